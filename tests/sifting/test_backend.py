"""backend="emd" gives what the emd package gives, under our conventions."""

import subprocess
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import decompose, read_imfs, sift
from mne_emd.exceptions import SiftConvergenceWarning

pytestmark = pytest.mark.filterwarnings("ignore:'where' used without 'out'")

X = np.sin(np.arange(300) / 4) + 0.5 * np.random.default_rng(0).standard_normal(300)
FIXED = {"imf_opts": {"stop_method": "fixed", "max_iters": 10}}
SMALL = {
    "emd": {},
    "eemd": {"n_ensembles": 2},
    "ceemdan": {"n_ensembles": 2},
    "mask": {},
    "iterated_mask": {"max_mask_iterations": 2},
}


@pytest.fixture(scope="module")
def emd():
    sift(X, n_imfs=1, backend="emd")  # imports it, and spares the other loggers
    return sys.modules["emd"]


def few_sifts(data, method, **options):
    options = {"n_imfs": 2, "rng": 0, "n_sifts": 2} | SMALL[method] | options
    return sift(data, method=method, backend="emd", **options)


@pytest.mark.parametrize(
    ("ours", "name", "theirs"),
    [
        ({}, "sift", FIXED),
        ({"stop": "sd", "sd_threshold": 0.1}, "sift", {}),
        (
            {"stop": "rilling", "envelope": "pchip"},
            "sift",
            {
                "imf_opts": {"stop_method": "rilling"},
                "envelope_opts": {"interp_method": "pchip"},
            },
        ),
        (
            {"method": "mask", "mask_freqs": [30, 10], "n_phases": 2},
            "mask_sift",
            {"mask_freqs": [0.3, 0.1, 0.05], "mask_amp": 2, "nphases": 2} | FIXED,
        ),
        (
            {"method": "mask", "mask_reference": 3.0},
            "mask_sift",
            {"mask_amp": 6, "mask_amp_mode": "abs"} | FIXED,
        ),
        (
            {"method": "iterated_mask", "max_mask_iterations": 2},
            "iterated_mask_sift",
            {"max_iter": 2, "mask_amp": 2, "mask_amp_mode": "ratio_sig"} | FIXED,
        ),
        (
            {"method": "eemd", "n_ensembles": 2, "noise_std": 0},
            "ensemble_sift",
            {"nensembles": 1, "ensemble_noise": 0} | FIXED,
        ),
        (
            {"method": "ceemdan", "n_ensembles": 1, "noise_std": 0},
            "complete_ensemble_sift",
            {"nensembles": 1, "ensemble_noise": 0} | FIXED,
        ),
    ],
)
def test_the_modes_are_those_of_emd(emd, ours, name, theirs):
    modes = sift(X, n_imfs=3, sfreq=100, backend="emd", **ours)
    expected = getattr(emd.sift, name)(X, max_imfs=3, **theirs)
    assert_allclose(modes[:3], expected.T[:3], atol=1e-6)
    assert_allclose(modes.sum(axis=0), X, atol=1e-12)


@pytest.mark.parametrize("method", SMALL)
def test_unit_threads_and_global_seed_do_not_matter(method):
    data = np.array([X, X[::-1]])
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    modes = few_sifts(data, method)
    assert_allclose(few_sifts(1e-13 * data, method) * 1e13, modes, atol=1e-6)
    assert_array_equal(few_sifts(data, method, n_jobs=2), modes)
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    assert np.allclose(few_sifts(data, method, rng=1), modes) != ("eemd" in method)


@pytest.mark.parametrize("method", SMALL)
def test_imfs_that_a_signal_lacks_are_zeros(method, capsys):
    data = np.array([X[:64], np.zeros(64), np.arange(64.0)])
    modes = few_sifts(data, method, n_imfs=9)
    assert modes.shape == (3, 10, 64)
    assert modes[0, :2].any(axis=-1).all()
    assert not modes[:, 7:9].any()
    assert not modes[1:, :9].any()
    assert_allclose(modes.sum(axis=1), data, atol=1e-12)
    assert not capsys.readouterr().out


def test_a_signal_that_emd_fails_on_is_reported():
    with pytest.warns(SiftConvergenceWarning, match="failed on 1 of 2 signals"):
        modes = sift([X[:150].repeat(2), X], backend="emd")
    assert modes[:, 0].any(axis=-1).tolist() == [False, True]
    with pytest.warns(SiftConvergenceWarning, match="flat segments"):
        sift(np.r_[X, np.zeros(200), X], backend="emd")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "memd"},
        {"method": "vmd"},
        {"method": "iceemdan"},
        {"method": "filter_bank"},
        {"method": np.atleast_2d},
        {"stop": "s_number"},
        {"method": "ceemdan", "paired": True},
        {"method": "eemd", "n_ensembles": 3, "paired": True},
        {"method": "mask", "mask_origin": "centre"},
        {"method": "mask", "shared_masks": True},
    ],
)
def test_what_emd_lacks_is_an_error(options):
    with pytest.raises(ValueError, match=f"backend='emd'.* {list(options)[-1]}="):
        sift([X, X], backend="emd", **options)


def test_the_backend_is_saved_and_emd_takes_the_modes(emd, tmp_path):
    info = mne.create_info(["C3", "C4"], 100, "eeg")
    epochs = mne.EpochsArray(1e-5 * np.array([[X, -X]] * 2), info, verbose=False)
    decompose(epochs, n_imfs=2, backend="emd").save(tmp_path / "a-epo.fif")
    out = read_imfs(tmp_path / "a-epo.fif")
    assert out.sift_options["backend"] == "emd"
    assert_allclose(sift(epochs.get_data(), **out.sift_options), out.get_imfs())
    modes = out.to_emd("C4")
    assert_array_equal(modes[:, :, 1], out.get_imfs()[1, 1].T)
    assert emd.spectra.frequency_transform(modes, 100, "hilbert")[1].shape == (
        300,
        3,
        2,
    )
    assert decompose(X, sfreq=100).to_emd("ch0", imfs="imfs").shape == (300, 4)
    with pytest.raises(ValueError, match="one channel"):
        out.to_emd("eeg")


def test_logging_is_left_as_it_was(tmp_path):
    script = """
import logging, sys, numpy as np, mne_emd
logging.basicConfig(filename=sys.argv[1], filemode="w", level="INFO", format="%(msg)s")
logger = logging.getLogger("mine")
mne_emd.sift(np.sin(np.arange(99.0)), n_imfs=1, backend="emd", verbose=False)
logger.info("still here")
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "log"], check=True)
    assert (tmp_path / "log").read_text().splitlines()[-1:] == ["still here"]
    assert "sift" not in (tmp_path / "log").read_text()
