"""MEMD and NA-MEMD of long signals, and of damaged ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_emd import sift

METHODS = ["memd", "na_memd"]


def eeg(n_channels, n_times, seed=0):
    """Red noise and a rhythm of 25 samples a cycle."""
    noise = np.random.default_rng(seed).standard_normal((n_channels, n_times))
    return lfilter([1], [1, -0.9], noise) + 3 * np.sin(np.arange(n_times) / 4)


def imfs(x, method, **options):
    options = {"n_directions": 16, "rng": 0} | options
    return sift(x, method=method, **options)[:, :-1]


@pytest.mark.parametrize(
    ("options", "n_copies"),
    [({"stop": stop}, 48) for stop in ("fixed", "rilling", "sd", "s_number")]
    + [({"n_sifts": 2}, 320)],
)
def test_directions_in_groups_give_the_same_modes_on_any_threads(options, n_copies):
    x, directions = eeg(11, 300), eeg(32, 11, seed=1)
    whole = imfs(x, "memd", n_imfs=2, directions=directions, **options)
    # Copies change no mean, but are work enough to be shared by two or four threads.
    options = options | {"n_imfs": 2, "directions": np.tile(directions, (n_copies, 1))}
    grouped = imfs(x, "memd", **options)
    assert_allclose(grouped, whole, rtol=0, atol=1e-9)
    assert (grouped != whole).any()  # the sums were taken in another order
    for n_jobs in (2, 5):
        assert_array_equal(imfs(x, "memd", n_jobs=n_jobs, **options), grouped)


def test_knots_between_samples_may_come_in_any_direction():
    x = eeg(2, 400)
    x[0] = x[0, ::2].repeat(2)  # so that only the last direction has plateaus
    directions = np.array([[1.0, 1], [1, -1], [1, 0]])
    forth, back = (
        imfs(x, "memd", directions=d) for d in (directions, directions[::-1])
    )
    assert_allclose(forth, back, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [0, 1500, 3000])
@pytest.mark.parametrize(
    "fill", [0.0, 40.0, np.linspace(-2, 3, 1000)], ids=["0", "rail", "line"]
)
def test_a_stretch_dead_in_all_channels_has_no_imfs(method, start, fill):
    x = eeg(3, 4000)
    x[:, start : start + 1000] = fill
    found = imfs(x, method)
    assert not found[..., start + 50 : start + 950].any()
    assert np.abs(found).max() < 15


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(["rail", "hold", "line", "curve", "step", "pop"]),
    n_damaged=st.sampled_from([1, 3]),
    method=st.sampled_from(METHODS),
)
def test_damage_leaves_imfs_within_each_channels_range(seed, kind, n_damaged, method):
    x, rng = eeg(3, 1200, seed), np.random.default_rng(seed)
    length = rng.integers(10, 700)
    start, u = rng.choice([0, 300, 1200 - length]), np.linspace(0, 1, length)
    for part in x[:n_damaged, start : start + length]:
        part[:] = {
            "rail": 30,
            "hold": part[0],
            "line": part[0] + (part[-1] - part[0]) * u,
            "curve": part[0] + 9 * u * (1 - u),
            "step": part + 1000,
            "pop": part + 1000 * np.exp(-8 * u),
        }[kind]
    largest = np.abs(imfs(x, method, n_imfs=6)).max(axis=(1, 2))
    # Well within: an IMF that had to be clipped would reach the range itself.
    assert (largest < 0.9 * np.ptp(x, axis=1)).all()


FAULTS = {
    "pop": 5000 * np.exp(-(((np.arange(8000) - 500) / 20) ** 2)),
    "step": 3000.0 * (np.arange(8000) > 500),
    "drift": np.linspace(0, 300, 8000),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("n_damaged", [1, 2])
@pytest.mark.parametrize(
    ("method", "whiten"), [("memd", False), ("memd", True), ("na_memd", False)]
)
def test_an_artifact_leaves_distant_power_alone(method, whiten, n_damaged, fault):
    x = eeg(2, 8000)
    x[0] += 3 * np.sin(np.arange(8000) / 1.5)  # found only if this channel has a say
    clean = imfs(x, method, whiten=whiten, n_imfs=3)[..., 2000:].var(axis=-1)
    x[:n_damaged] += FAULTS[fault]
    found = imfs(x, method, whiten=whiten, n_imfs=3)[..., 2000:].var(axis=-1)
    assert_allclose(found, clean, rtol=0.15)
