"""Spectra, filters, flat segments and outliers, against SciPy and mathematics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_emd._signal import filters, flat_segments, outliers, psd

NOISE = np.random.default_rng(0).standard_normal((3, 1000))


@pytest.mark.parametrize("window", ["hann", "hamming"])
@pytest.mark.parametrize("n_per_seg", [64, 101])
def test_welch_is_scipys(window, n_per_seg):
    expected = signal.welch(NOISE, 1, window, n_per_seg)[1] / n_per_seg
    assert_allclose(psd.welch(NOISE, n_per_seg, window=window), expected)


def test_a_high_pass_is_a_butterworth_filter_run_both_ways():
    (found,) = filters.high_passes(NOISE, [0.1], 4)
    expected = signal.sosfiltfilt(signal.butter(4, 0.2, "high", output="sos"), NOISE)
    assert_allclose(found[:, 200:-200], expected[:, 200:-200], atol=1e-9)


def test_resampling_keeps_a_slow_wave_in_its_place():
    def wave(n):
        return np.cos(7 * np.pi * (np.arange(n) + 0.5) / n)

    assert_allclose(filters.resample(wave(1000), 130), wave(130), atol=1e-12)


@pytest.mark.parametrize(("length", "shortest"), [(100, 32), (12, 8)])
def test_a_flat_segment_is_found_to_the_sample(length, shortest):
    x, expected = NOISE.copy(), np.zeros(NOISE.shape, bool)
    x[1, 300 : 300 + length], expected[1, 300 : 300 + length] = 5, True
    assert_array_equal(flat_segments.find_flat_segments(x, shortest), expected)
    assert flat_segments.find_flat_segments(NOISE, shortest) is None


def test_zeros_do_not_lower_the_typical_size():
    sizes = np.r_[np.zeros(20), 1, 1, 1, 2, 2, 30]
    assert np.flatnonzero(outliers.find_outliers(sizes, 10)).tolist() == [25]


@pytest.mark.parametrize("height", [1e10, 1e30])
def test_one_corrupt_value_does_not_become_the_typical_size(height):
    x = NOISE[:1].copy()
    x[0, 500] = height
    assert np.flatnonzero(outliers.find_spikes(x)).tolist() == [500]
    kept = outliers.without_pops(x, [(0, 0, 1000)], 50)
    assert kept == [(0, 0, 450), (0, 600, 1000)]


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_the_quantile_is_numpys_without_nan(share):
    x = np.where(NOISE > 1, np.nan, NOISE)
    assert_allclose(outliers.quantile(x, share), np.nanquantile(x, share, axis=1))
    assert np.isnan(outliers.quantile(x * np.nan, share)).all()


def test_marks_grow_within_their_row():
    seeds, through = np.array([[[0, 0, 1], [0, 0, 0]], [[0, 1, 0], [1, 1, 0]]], bool)
    assert_array_equal(outliers.grow(seeds, through), [[0, 1, 1], [0, 0, 0]])
