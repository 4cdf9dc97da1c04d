"""The same awkward inputs give the same channels and modes through every function.

Each entry point is reduced to the RMS of each IMF of each channel, or to a result that
must equal the one for a plain container of the expected modes.
"""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mne_emd import IMFEpochs, decompose, extract_features, sift, spectra, viz
from mne_emd.decoding import (
    IMFCSP,
    IMFFeatures,
    IMFReconstructor,
    IMFTangentSpace,
    Sifter,
)

SFREQ = 100.0
TYPES = ["mag", "eeg", "misc", "mag", "eeg", "ref_meg", "eeg", "stim"]
NAMES = ["M1", "E1", "X", "M2", "BAD", "REF", "E2", "STI"]
GOOD = ["M1", "E1", "M2", "REF", "E2"]
EVENTS = np.column_stack([np.arange(6) * 200, np.zeros(6, int), np.arange(6) % 2 + 1])
Y = EVENTS[:, 2]
MASKS = {
    "n_imfs": 2,
    "method": "mask",
    "mask_freqs": [30, 14],
    "mask_reference": "channels",
}


@pytest.fixture(scope="module")
def raw():
    noise = np.random.default_rng(0).standard_normal((len(NAMES), 1200))
    units = [{"mag": 1e-13, "ref_meg": 1e-11, "eeg": 1e-5}.get(t, 1) for t in TYPES]
    data = lfilter([1], [1, -0.8], noise) * np.array(units)[:, None]
    raw = mne.io.RawArray(data, mne.create_info(NAMES, SFREQ, TYPES))
    raw.info["bads"] = ["BAD"]
    return raw


def cut(raw, preload=True):
    return mne.Epochs(raw, EVENTS, tmin=0, tmax=1.99, baseline=None, preload=preload)


def singly(epochs):
    return [epochs[index] for index in range(len(epochs))]


def saved(epochs, folder):
    epochs.save(folder / "x-epo.fif", fmt="double")
    return mne.read_epochs(folder / "x-epo.fif", preload=False)


def bad_since(raw):
    raw = raw.copy()
    raw.info["bads"] = []
    out = decompose(raw, picks=[*GOOD, "BAD"], n_imfs=2, method="mask")
    out.info["bads"] = ["BAD"]
    return out


def rms(modes):
    return np.sqrt(np.mean(modes[:, :, :-1] ** 2, axis=-1)).reshape(len(modes), -1)


SIGNALS = {
    "loaded": lambda raw, folder: cut(raw),
    "unloaded": lambda raw, folder: cut(raw, preload=False),
    "file": lambda raw, folder: saved(cut(raw), folder),
    "list": lambda raw, folder: singly(cut(raw)),
    "other modes": lambda raw, folder: decompose(cut(raw), n_imfs=3),
    "other modes, no class": lambda raw, folder: cut(decompose(raw, n_imfs=3)),
}
SIFTS = {
    "decompose": lambda X: rms(decompose(X, **MASKS).get_imfs()),
    "extract_features": lambda X: extract_features(X, ["imf_rms"], **MASKS),
    "Sifter": lambda X: rms(Sifter(**MASKS).fit_transform(X)),
    "IMFReconstructor": lambda X: np.stack(
        [np.sqrt(np.mean(reconstruct(X, imf) ** 2, axis=-1)) for imf in (1, 2)], -1
    ).reshape(len(Y), -1),
}


def reconstruct(X, imf):
    options = {name: MASKS[name] for name in ("mask_freqs", "mask_reference")}
    model = IMFReconstructor(imfs=imf, n_imfs=2, method="mask", sift_options=options)
    return model.fit_transform(X)


@pytest.mark.parametrize("entry", SIFTS)
@pytest.mark.parametrize("form", SIGNALS)
def test_every_function_sifts_alike(raw, tmp_path, form, entry):
    signals = cut(raw).get_data(GOOD)
    expected = np.empty((len(Y), len(GOOD), 3, 200))
    for rows in ([0, 2], [1, 4], [3]):  # each type on its own
        expected[:, rows] = sift(signals[:, rows], sfreq=SFREQ, **MASKS)
    found = SIFTS[entry](SIGNALS[form](raw, tmp_path))
    assert_allclose(found, rms(expected), rtol=1e-6)


STORED = {
    "container": lambda out, folder: IMFEpochs(cut(out).get_data(), out.info, EVENTS),
    "no class": lambda out, folder: cut(out),
    "unloaded": lambda out, folder: cut(out, preload=False),
    "file": lambda out, folder: saved(cut(out), folder),
    "list": lambda out, folder: singly(cut(out)),
}
FREQS = np.arange(14, 40, 2)
USES = {
    "extract_features": lambda X: extract_features(X, ["imf_rms"]),
    "IMFFeatures": lambda X: IMFFeatures(["imf_rms"]).fit_transform(X),
    "IMFCSP": lambda X: IMFCSP(n_components=2).fit_transform(X, Y),
    "IMFTangentSpace": lambda X: IMFTangentSpace().fit_transform(X, Y),
    "compute_hht": lambda X: spectra.compute_hht(X, FREQS).data,
    "marginal": lambda X: spectra.compute_marginal_spectrum(X, FREQS).data,
    "holospectrum": lambda X: spectra.compute_holospectrum(X, FREQS, [2, 4])["power"],
    "cycles": lambda X: spectra.compute_cycles(X).select_dtypes(float),
    "phase_aligned": lambda X: spectra.compute_phase_aligned(X).frequency,
    "significance": lambda X: spectra.imf_significance(X, rng=0, n_surrogates=19),
    "plot_imfs": lambda X: viz.plot_imfs(X, epoch=3).axes[2].lines[0].get_ydata(),
    "plot_hht": lambda X: (
        viz.plot_hht(X, FREQS, epoch=3).axes[0].collections[0].get_array()
    ),
}


@pytest.mark.parametrize("entry", USES)
@pytest.mark.parametrize("form", STORED)
@pytest.mark.filterwarnings("ignore::mne_emd.exceptions.FixedBandsWarning")
def test_every_function_uses_the_stored_modes_of_the_good_channels(
    raw, tmp_path, form, entry
):
    out = bad_since(raw)
    plain = STORED["container"](out.copy().pick_with_imfs(GOOD), tmp_path)
    expected = USES[entry](plain)
    if entry in ("extract_features", "IMFFeatures"):
        modes = sift(raw.get_data(GOOD), n_imfs=2, method="mask")
        epochs = np.moveaxis(modes.reshape(len(GOOD), 3, len(Y), 200), 2, 0)
        assert_allclose(expected, rms(epochs), rtol=1e-9)
    assert_allclose(USES[entry](STORED[form](out, tmp_path)), expected, rtol=1e-6)


@pytest.mark.parametrize("imfs", [None, 1, "residual"])
def test_a_lone_mode_is_the_whole_signal(raw, imfs):
    X = cut(raw).get_data(["E1", "E2"])[:, :, None]
    expected = np.sqrt(np.mean(X[:, :, 0] ** 2, axis=-1))
    assert_allclose(extract_features(X, ["imf_rms"], imfs=imfs), expected)
    assert_allclose(IMFFeatures(["imf_rms"], imfs=imfs).fit_transform(X), expected)
    assert IMFCSP(n_components=2, imfs=imfs).fit_transform(X, Y).shape == (6, 2)
    assert IMFTangentSpace(imfs=imfs).fit_transform(X, Y).shape == (6, 3)


@pytest.mark.parametrize("n_modes", [1, 5])
@pytest.mark.parametrize("cls", [IMFCSP, IMFFeatures, IMFTangentSpace])
def test_an_imf_that_is_not_there_is_refused(cls, n_modes):
    X = np.random.default_rng(0).standard_normal((6, 4, n_modes, 100))
    with pytest.raises(ValueError, match="no IMF 7"):
        cls(imfs=7).fit_transform(X, Y)


def test_figures_skip_reference_sensors_unless_asked(raw):
    out = decompose(raw.copy().reorder_channels(["REF", "M1", "M2"]))
    for picks, title in [
        (None, "M1"),
        ("meg", "M1"),
        ("ref_meg", "REF"),
        ("REF", "REF"),
    ]:
        assert viz.plot_imfs(out, picks).axes[0].get_title() == title


# The BTi file's head shape lies off centre, which MNE points out. The KIT file has a
# channel whose power is mostly line noise, at 120 Hz.
@pytest.mark.filterwarnings("ignore:.* from head frame origin")
@pytest.mark.filterwarnings("ignore::mne_emd.exceptions.LineNoiseWarning")
@pytest.mark.parametrize("name", ["kit.sqd", "bti_raw.fif"])
def test_real_meg_gets_its_maps_and_report(data_dir, name):
    raw = mne.io.read_raw(data_dir / "meg" / name, verbose="error")
    out = decompose(raw.crop(0, min(0.5, raw.times[-1])), n_imfs=2)
    assert out.plot_imf_topomap(show=False).axes[0].get_title() == "IMF 1"
    report = viz.add_to_report(mne.Report(), out)
    html = "".join(report.html)
    assert "Power of each IMF: Magnetometers" in html
    assert "Reference" not in html


@pytest.mark.parametrize("method", ["memd", "na_memd", "mvmd"])
def test_the_order_of_picks_changes_no_mode(raw, method):
    picks, options = ["E2", "M1", "E1"], {"method": method, "rng": 0, "n_imfs": 2}
    modes = decompose(cut(raw), picks=picks, **options).get_imfs(picks)
    found = extract_features(cut(raw), ["imf_rms"], picks=picks, **options)
    assert_allclose(found, rms(modes), rtol=1e-9)


def test_listed_epochs_that_differ_are_not_joined_in_silence(raw):
    plain, shifted = cut(raw), cut(raw).shift_time(-1)
    with pytest.raises(ValueError, match="start at different times"):
        decompose([plain, shifted])
    first, freqs = decompose(plain), [20, 30]
    with pytest.warns(RuntimeWarning, match="start at -1 to 0 s"):
        spectra.compute_hht([first, decompose(shifted)], freqs)
    with pytest.warns(RuntimeWarning, match="'emd', 'filter_bank'"):
        spectra.compute_hht([first, decompose(plain, method="filter_bank")], freqs)
