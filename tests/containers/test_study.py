"""One sift for all recordings of a study, and the record of what was run."""

import json
import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import mne_emd
from mne_emd import decompose, describe_methods, learn_options, sift
from mne_emd.containers import imf_frequencies
from mne_emd.exceptions import ModeMismatchWarning

SFREQ = 200


def recording(*freqs, n_channels=2, n_times=2000):
    """Return one tone at each frequency, in random phases."""
    phases = np.random.default_rng(n_times).uniform(0, 7, (len(freqs), n_channels, 1))
    angles = np.multiply.outer(freqs, 2 * np.pi * np.arange(n_times) / SFREQ)
    data = 1e-5 * np.sin(angles[:, np.newaxis] + phases).sum(axis=0)
    return mne.io.RawArray(data, mne.create_info(n_channels, SFREQ, "eeg"))


@pytest.mark.parametrize(
    "options",
    [{"method": "mask"}, {"method": "vmd"}, {"method": "memd", "whiten": True}],
)
def test_epochs_teach_what_their_array_does(epochs, options):
    found = mne_emd.sifting.learn_options(epochs, **options)
    data, sfreq = epochs.get_data("data"), epochs.info["sfreq"]
    np.testing.assert_equal(found, learn_options(data, sfreq=sfreq, **options))
    assert_allclose(decompose(epochs, **found).get_imfs(), sift(data, **found))


@pytest.mark.parametrize("method", ["iterated_mask", "vmd"])
def test_recordings_that_differ_get_the_frequencies_that_they_share(method):
    raws = [recording(31, 8), recording(29, 8, n_channels=3, n_times=1500)]
    raws[0][0, 1200:1300] = np.nan
    raws[0].annotations.append(6, 0.5, "BAD")
    options = learn_options(raws, n_imfs=2, method=method)
    freqs = options.get("mask_freqs") or options["centre_freqs"]
    assert_allclose(freqs, [30, 8], rtol=0.1)
    table = imf_frequencies({k: decompose(x, **options) for k, x in enumerate(raws, 1)})
    assert_allclose(table.loc[[1, 2], ["IMF1", "IMF2"]], [[31, 8], [29, 8]], rtol=0.1)


@pytest.mark.parametrize("depth", [{"fmin": 2}, {"n_imfs": None}])
def test_all_get_the_imfs_of_the_one_that_needs_most(depth):
    raws = [recording(3), recording(40, 11, 3), recording(11, 3)]
    counts = [decompose(raw, **depth).n_imfs for raw in raws]
    assert counts[0] < max(counts) == learn_options(raws, **depth)["n_imfs"]


def test_recordings_that_cannot_share_a_sift_are_refused():
    with pytest.raises(ValueError, match="Resample"):
        learn_options([recording(8), recording(8).resample(100)])
    with pytest.raises(ValueError, match="'2' extra"):
        learn_options(
            [recording(8), recording(8, n_channels=3)], method="memd", whiten=True
        )


def test_imfs_that_do_not_line_up_are_named():
    outs = (decompose(recording(freq, 3), n_imfs=2) for freq in (40, 15))
    with pytest.warns(ModeMismatchWarning, match="in IMF1, which"):
        assert_allclose(imf_frequencies(outs), [[40, 3], [15, 3]], rtol=0.1)


@pytest.mark.parametrize(
    ("options", "name", "expected"),
    [
        ({"method": "filter_bank"}, "edges", [38, 19]),
        ({"method": "mask", "mask_freqs": 40}, "mask_freqs", [40, 20]),
        ({"method": "mask"}, "mask_freqs", [30, 8]),
        ({"method": "mask", "shared_masks": True}, "mask_freqs", [30, 8]),
        ({"method": "iterated_mask", "mask_freqs": [40, 10]}, "mask_freqs", [30, 8]),
        ({"method": "iterated_mask", "shared_masks": True}, "mask_freqs", [30, 8]),
        ({"method": "mask", "backend": "emd", "n_sifts": 2}, "mask_freqs", [30, 15]),
        ({"method": "vmd"}, "centre_freqs", [30, 8]),
        ({"method": "mvmd"}, "centre_freqs", [30, 8]),
    ],
)
def test_the_record_has_the_frequencies_and_repeats_the_sift(options, name, expected):
    raw = recording(30, 8, n_times=1000)
    out = decompose(raw, n_imfs=2, **options)
    recorded = json.loads(json.dumps(out.sift_options))
    assert_allclose(recorded[name], expected, rtol=0.1)
    assert_allclose(decompose(raw, **recorded).get_imfs(), out.get_imfs(), atol=1e-15)
    assert f"{recorded[name][0]:.4g} and " in describe_methods(out)


def test_the_record_gives_the_range_of_what_the_signals_chose():
    data = [recording(freq).get_data()[0] for freq in (10, 20, 40)]
    options = decompose(data, sfreq=SFREQ, n_imfs=1, method="vmd").sift_options
    chosen = [options["chosen_per_signal"][key] for key in ("min", "median", "max")]
    assert_allclose(chosen, [[10], [20], [40]], rtol=0.02)
    other = decompose(data, **options | {"centre_freqs": [15]}).sift_options
    assert other["centre_freqs"] == [15]


@pytest.mark.parametrize("method", mne_emd.sifting.METHODS)
def test_the_paragraph_lists_just_what_it_cites(method):
    out = decompose(recording(30, 8, n_times=200), n_imfs=2, method=method, rng=7)
    text, _, *references = describe_methods(out).splitlines()
    cited = set(re.findall(r"(\w+)(?: et al\.| and \w+), (\d{4})", text))
    assert cited == {re.match(r"(\w+).*?\((\d{4})\)", x).groups() for x in references}
    assert f"mne-emd {mne_emd.__version__} and MNE-Python {mne.__version__}" in text
    assert ("seed was 7" in text) == ("eemd" in method or method == "na_memd")
    assert ("IMF" in text) == (method in mne_emd.sifting.SIFTING_METHODS)
    assert "None" not in text


def test_the_paragraph_says_only_what_is_known():
    raw = recording(30, 8, n_times=200)
    text = describe_methods(decompose(raw, backend="emd", stop="sd", sd_threshold=0.3))
    assert all(part in text for part in ("criterion of 0.3", "10.21105/joss.02977"))
    plain = mne.io.RawArray((out := decompose(raw)).get_data(), out.info)
    plain.info["description"] = None
    assert "not recorded" in describe_methods(plain)
    for wrong in (raw, LogisticRegression(), np.zeros(3)):
        with pytest.raises(TypeError, match="decompose"):
            describe_methods(wrong)


def test_a_pipeline_is_described_step_by_step(epochs):
    sifter = mne_emd.decoding.Sifter(2, method="mask", mask_freqs=[24, 12])
    classifier = LogisticRegression(max_iter=300)
    model = make_pipeline(sifter, mne_emd.decoding.IMFCSP(1), classifier)
    with pytest.raises(NotFittedError):
        describe_methods(model)
    text = describe_methods(model.fit(epochs, np.arange(len(epochs)) % 2))
    parts = "24 and 12 Hz", "(max_iter=300)", "Scikit-learn: "
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
