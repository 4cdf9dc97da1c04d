"""Options that are refused or warned of, and IMFs down to a frequency."""

import numpy as np
import pytest

from mne_emd import sift
from mne_emd.sifting import describe_options, learn_options

NOISE = np.random.default_rng(0).standard_normal(2000)


@pytest.mark.parametrize(
    ("method", "name", "usual"),
    [
        ("emd", "n_imfs", 30),
        ("eemd", "n_ensembles", 10_000),
        ("memd", "n_directions", 2048),
        ("mask", "n_phases", 64),
        ("na_memd", "n_noise_channels", 128),
        ("filter_bank", "filter_order", 16),
        ("vmd", "tau", 1),
    ],
)
def test_a_huge_option_is_refused_by_name(method, name, usual):
    assert describe_options(method=method, **{name: usual})[name] == usual
    with pytest.raises(ValueError, match=f"{name} must be at most"):
        sift([NOISE, NOISE], method=method, **{name: 10**30})


@pytest.mark.parametrize(
    ("options", "name"),
    [({"stop": "sd"}, "max_sifts"), ({"method": "vmd"}, "max_iterations")],
)
def test_a_cap_on_steps_may_be_out_of_reach(options, name):
    uncapped = sift(NOISE, **options, **{name: 10**30})
    np.testing.assert_array_equal(uncapped, sift(NOISE, **options))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "filter_bank", "edges": [8]}, ValueError, "edges are in Hz"),
        ({"method": "filter_bank", "edges": 50, "sfreq": 100}, ValueError, "Nyquist"),
        ({"method": "filter_bank", "edges": [8, 8], "sfreq": 99}, ValueError, "twice"),
        ({"method": "filter_bank", "n_sifts": 3}, TypeError, "no stop rule"),
        ({"edges": [8], "sfreq": 100}, TypeError, "set method to 'filter_bank'"),
        ({"method": "vmd", "bandwidth": 4}, ValueError, "bandwidth is in Hz"),
        ({"method": "vmd", "bandwidth": 2000, "sfreq": 250}, ValueError, "alpha"),
        ({"method": "vmd", "bandwidth": 4, "alpha": 9}, ValueError, "one of them"),
        ({"method": "vmd", "init": "zero", "n_imfs": None}, ValueError, "Pass n_imfs"),
        ({"method": "vmd", "K": 3}, TypeError, "Did you mean 'n_imfs'"),
        ({"method": "mask", "mask_reference": -1.0}, ValueError, "mask_reference"),
    ],
)
def test_a_bad_option_names_its_cure(options, error, message):
    with pytest.raises(error, match=message):
        sift(NOISE, **options)


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("mask", "mask_freqs"),
        ("iterated_mask", "mask_freqs"),
        ("filter_bank", "edges"),
        ("vmd", "centre_freqs"),
    ],
)
def test_fractions_of_the_sampling_rate_are_noticed(method, name):
    options = {"method": method, "sfreq": 250, "n_imfs": 2}
    with pytest.warns(RuntimeWarning, match=rf"{name}=\[50.0, 25.0\]") as caught:
        sift(NOISE, **options, **{name: [0.2, 0.1]})
    assert len(caught) == 1
    assert sift(NOISE, **options, **{name: [50.0, 25.0]}).any(axis=-1).all()
    assert sift(NOISE, **options | {"sfreq": 1, name: [0.2, 0.1]}).any(axis=-1).all()


def test_masks_that_fit_no_cycle_are_noticed():
    with pytest.warns(RuntimeWarning, match="whole cycle in signals of 0.4 s"):
        sift(NOISE[:100], method="mask", sfreq=250, mask_freqs=2)


@pytest.mark.parametrize("fmin", [1, 2.9, 8])
@pytest.mark.parametrize(
    ("method", "options"), [("filter_bank", {}), ("mask", {"mask_freqs": 60})]
)
def test_fixed_bands_go_down_to_fmin(method, options, fmin):
    tone = np.sin(2 * np.pi * fmin * np.arange(5000) / 250)
    options = learn_options(NOISE, fmin=fmin, method=method, sfreq=250, **options)
    modes = sift(tone, **options)[:, 1000:-1000]
    assert modes[-1].std() < 0.25 * tone.std()
    assert modes[-3:].sum(axis=0).std() > 0.9 * tone.std()


def test_a_given_edge_at_fmin_is_the_last():
    given = {"method": "filter_bank", "sfreq": 250, "edges": [30, 13, 8, 4]}
    assert learn_options(NOISE, fmin=8, **given)["edges"] == [30, 13, 8]


def test_slow_masks_learnt_without_a_rate_are_no_mistake():
    x = np.sin(2 * np.pi * np.arange(4000) / 250 + np.arange(3)[:, None])
    modes = sift(x, method="mask", shared_masks=True, n_imfs=1)
    assert np.corrcoef(modes[0, 0], x[0])[0, 1] > 0.99
