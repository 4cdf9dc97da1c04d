"""The kernels against a plain SciPy sift, written from the manual."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.signal import find_peaks

from mne_emd import sift


def peaks(x):
    steps = np.diff(x, prepend=x[0])
    _, found = find_peaks(np.cumsum(steps * (abs(steps) > 5e-12)), plateau_size=1)
    return (found["left_edges"] + found["right_edges"]) / 2


def mirrored(x, own, other):
    """Return the knots at or before sample 0, and the samples that they copy."""
    if own[0] < other[0]:
        return -own[1::-1], own[1::-1]
    return [-own[0], 0], [own[0], 0 if x[0] > x[int(own[0])] else own[0]]


def upper_envelope(x, values, envelope):
    last, own, other = len(x) - 1, peaks(x), peaks(-x)
    left, left_from = mirrored(x, own, other)
    right, right_from = mirrored(x[::-1], last - own[::-1], last - other[::-1])
    times = np.r_[left, own, last - np.flip(right)]
    knots = values[..., np.r_[left_from, own, last - np.flip(right_from)].astype(int)]
    if envelope == "pchip":
        return PchipInterpolator(times, knots, axis=-1)(np.arange(len(x)))
    return CubicSpline(times, knots, axis=-1, bc_type="natural")(np.arange(len(x)))


def n_extrema(x):
    return len(peaks(x)) + len(peaks(-x))


def mean_and_amplitude(h, directions, envelope):
    pairs = [
        (upper_envelope(x, h, envelope), upper_envelope(-x, h, envelope))
        for x in directions @ h
        if n_extrema(x) >= 3
    ]
    if not pairs:
        return None, None
    upper, lower = np.swapaxes(pairs, 0, 1)
    amplitude = np.linalg.norm(upper - lower, axis=1).mean(axis=0) / 2
    return (upper + lower).mean(axis=0) / 2, amplitude


def reference_imf(h, directions, stop, envelope):
    history = []
    for done in range(10 if stop == "fixed" else 1000):
        mean, amplitude = mean_and_amplitude(h, directions, envelope)
        if mean is None:
            return h if done else 0 * h
        ratio = np.linalg.norm(mean, axis=0) / amplitude
        if stop == "rilling" and (ratio > 0.05).mean() <= 0.05 and ratio.max() <= 0.5:
            break
        h, change = h - mean, (mean**2).sum() / (h**2).sum()
        if stop == "sd" and change < 0.2:
            break
        history.append((n_extrema(h[0]), np.count_nonzero(np.diff(h[0] > 0))))
        last = np.array(history[-4:])  # rows of (extrema, zero crossings)
        steady = all((abs(np.diff(last, axis=axis)) <= 1).all() for axis in (0, 1))
        if stop == "s_number" and len(last) == 4 and steady:
            break
    return h


def reference(x, n_imfs=4, stop="fixed", envelope="cubic", directions=((1.0,),)):
    rest, imfs = np.atleast_2d(x - x.mean(axis=-1, keepdims=True)), []
    for _ in range(n_imfs):
        imfs.append(reference_imf(rest, np.array(directions), stop, envelope))
        rest = rest - imfs[-1]
    return np.stack(imfs, axis=1).reshape(*x.shape[:-1], n_imfs, -1)


@pytest.mark.parametrize("envelope", ["cubic", "pchip"])
@pytest.mark.parametrize("stop", ["fixed", "rilling", "sd", "s_number"])
def test_each_stop_rule_matches_scipy(noisy_tone, stop, envelope):
    modes = sift(noisy_tone, stop=stop, envelope=envelope)
    expected = reference(noisy_tone, stop=stop, envelope=envelope)
    assert_allclose(modes[:-1], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("n_times", [*range(5, 35), 63, 64, 65, 129, 257, 5003])
def test_lengths_around_the_vector_and_tile_sizes_match_scipy(n_times):
    x = np.random.default_rng(n_times).standard_normal(n_times)
    assert_allclose(sift(x, n_imfs=6)[:-1], reference(x, 6), rtol=0, atol=1e-9)


@pytest.mark.parametrize("n_times", [*range(24, 40), *range(95, 164, 4), 257, 1003])
@pytest.mark.parametrize("freq", [0.41, 0.125])
def test_masks_match_scipy_at_lengths_around_the_runs_of_kinks(n_times, freq):
    x = np.random.default_rng(n_times).standard_normal(n_times)
    x[n_times // 2 - 3 : n_times // 2 + 4] = 0  # a mask's peak there is a plateau
    angles = 2 * np.pi * freq * (np.arange(n_times) - (n_times - 1) / 2)
    masks = [2 * np.cos(angles + k * np.pi / 2) for k in range(4)]
    expected = np.mean([reference(x + mask, 1)[0] for mask in masks], axis=0)
    options = {"mask_freqs": freq, "mask_amplitude": 2, "mask_reference": 1.0}
    modes = sift(x, n_imfs=1, method="mask", sfreq=1, **options)
    assert_allclose(modes[0], expected, rtol=0, atol=1e-9)


def test_the_densest_and_very_uneven_extrema_match_scipy():
    rng = np.random.default_rng(0)
    dense = (-1.0) ** np.arange(3001) * rng.uniform(1, 2, 3001)
    uneven = np.r_[dense[:300], np.linspace(0, 0.7, 20) ** 2, dense[:40]]
    for x in (dense, uneven):
        assert_allclose(sift(x, n_imfs=2)[:-1], reference(x, 2), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "flatten", [lambda x: x.clip(-0.6, 0.7), lambda x: x.repeat(2), np.round]
)
def test_a_plateau_is_one_extremum_at_its_centre(noisy_tone, flatten):
    x = flatten(noisy_tone)
    mean, _ = mean_and_amplitude(x[None], np.ones((1, 1)), "cubic")
    assert_allclose(sift(x, n_imfs=1, n_sifts=1)[-1], mean[0], rtol=0, atol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("level", [0.0, 2.0], ids=["shelf", "peak"])
@pytest.mark.parametrize("stop", range(63, 69))
def test_a_lone_flat_stretch_counts_across_words_of_turns(stop, level, sign):
    x = np.sin(0.5 * (np.arange(200) - stop + 2.2))
    x[stop - 3 : stop] = level
    x *= sign
    mean, _ = mean_and_amplitude(x[None], np.ones((1, 1)), "cubic")
    assert_allclose(sift(x, n_imfs=1, n_sifts=1)[-1], mean[0], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("n_channels", "stop", "envelope"),
    [
        (2, "fixed", "cubic"),
        (8, "sd", "cubic"),
        (11, "fixed", "pchip"),
        (11, "rilling", "cubic"),
    ],
)
def test_memd_matches_scipy(n_channels, stop, envelope):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((n_channels, 101))
    x /= x.std(axis=1, keepdims=True)
    options = {"stop": stop, "envelope": envelope, "n_imfs": 2}
    options["directions"] = rng.standard_normal((5, n_channels))
    modes = sift(x, method="memd", **options)
    assert_allclose(modes[:, :-1], reference(x, **options), rtol=0, atol=1e-9)
