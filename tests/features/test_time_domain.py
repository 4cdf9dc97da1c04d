"""Moments, entropy, complexity and the Hurst exponent, against other sources."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_features import univariate
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_emd import extract_features

SINE = 3 * np.sin(2 * np.pi * 10 * np.arange(250) / 250)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("mean", {}, 1.0),
        ("rms", {}, np.sqrt(1 + 4.5)),
        ("variance", {"ddof": 0}, 4.5),
        ("variance", {}, 4.5 * 250 / 249),
        ("std", {"ddof": 0}, np.sqrt(4.5)),
        ("skewness", {}, 0.0),
        ("kurtosis", {}, 1.5),
        ("kurtosis", {"excess": True}, -1.5),
    ],
)
def test_moments_of_a_raised_sine(feature, name, options, expected):
    assert feature(name, SINE + 1, **options) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name", ["mean", "rms", "variance", "std", "skewness", "kurtosis"]
)
def test_default_moments_are_those_of_mne_features(feature, noise, name):
    assert_allclose(feature(name, noise), getattr(univariate, f"compute_{name}")(noise))


@pytest.mark.parametrize(("n_bins", "base"), [(16, 2), (7, np.e), (1000, 10)])
def test_entropy_is_scipys_of_numpys_histogram(feature, noise, n_bins, base):
    expected = [stats.entropy(np.histogram(x, n_bins)[0], base=base) for x in noise]
    assert_allclose(feature("entropy", noise, n_bins=n_bins, base=base), expected)


def test_a_ramp_has_the_largest_entropy(feature):
    assert feature("entropy", np.arange(256)) == pytest.approx(4)
    assert feature("entropy", np.arange(256), normalize=True) == pytest.approx(1)


def test_a_textbook_string_has_six_phrases(feature):
    symbols = list(map(int, "0001101001000101"))  # 0.001.10.100.1000.101
    assert feature("lempel_ziv", symbols, normalize=False) == 6
    assert feature("lempel_ziv", symbols) == pytest.approx(6 * 4 / 16)


def count_phrases(text):
    count = start = 0
    for stop in range(1, len(text) + 1):
        if text[start:stop] not in text[: stop - 1] or stop == len(text):
            count, start = count + 1, stop
    return count


@pytest.mark.parametrize("n_levels", [2, 3, 10, 1000])
def test_phrases_are_those_of_a_plain_string_search(feature, n_levels):
    @given(st.lists(st.integers(0, n_levels - 1), max_size=150), st.integers(1, 4))
    def check(motif, repeats):
        symbols = [0, n_levels - 1, *motif * repeats]
        options = {"n_levels": n_levels, "quantizer": "uniform", "normalize": False}
        expected = count_phrases("".join(map(chr, symbols)))
        assert feature("lempel_ziv", symbols, **options) == expected

    check()


def test_lempel_ziv_matches_antropy(feature, noise, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("numba.config.DISABLE_JIT", True)  # saves 10 s of compiling
        from antropy import lziv_complexity

    for n_levels in (2, 5):
        shares = np.arange(1, n_levels) / n_levels
        symbols = [np.searchsorted(np.quantile(x, shares), x) for x in noise]
        expected = [lziv_complexity(row, normalize=True) for row in symbols]
        assert_allclose(feature("lempel_ziv", noise, n_levels=n_levels), expected)


def test_hurst_orders_rough_white_and_persistent_noise(feature):
    white = np.random.default_rng(0).standard_normal((20, 4096))
    assert feature("hurst", np.diff(white)).mean() < 0.2
    assert feature("hurst", white).mean() == pytest.approx(0.55, abs=0.03)
    assert feature("hurst", white.cumsum(axis=1)).mean() == pytest.approx(1, abs=0.03)


def test_hurst_of_a_ramp_follows_its_closed_form(feature):
    sizes = 2.0 ** np.arange(3, 9)
    ranges = (sizes**2 / 8) / np.sqrt((sizes**2 - 1) / 12)
    slope = np.polyfit(np.log(sizes), np.log(ranges), 1)[0]
    assert feature("hurst", np.arange(256)) == pytest.approx(slope)


def test_the_correction_brings_short_white_noise_to_a_half(feature):
    white = np.random.default_rng(0).standard_normal((2000, 125))
    assert feature("hurst", white).mean() > 0.55
    corrected = feature("hurst", white, corrected=True).mean()
    assert corrected == pytest.approx(0.5, abs=0.02)


def test_hurst_rises_with_persistence_as_that_of_mne_features_does(feature):
    white = np.random.default_rng(0).standard_normal(8192)
    colours = np.array([signal.lfilter([1], [1, -a], white) for a in (0, 0.8, 0.99)])
    # mne-features averages R/S within each block too, which lowers all its values.
    theirs = univariate.compute_hurst_exp(colours)
    ours = feature("hurst", colours, corrected=True)
    assert_allclose(ours - ours[0], theirs - theirs[0], atol=0.03)


def test_relative_energy_shares_out_the_imfs_or_all_modes():
    modes = np.array([[[SINE, 2 * SINE, 0 * SINE, 0 * SINE + np.sqrt(22.5)]]])
    alias = "imf_relative_energy"
    assert_allclose(extract_features(modes, alias), [[0.2, 0.8, 0]])
    assert_allclose(extract_features(modes, alias, imfs=2), [[0.8]])
    params = {f"{alias}__include_residual": True}
    assert_allclose(extract_features(modes, alias, None, params), [[0.1, 0.4, 0]])
    assert_allclose(extract_features(modes, alias, imfs=[1, "residual"]), [[0.1, 0.5]])


@pytest.mark.parametrize("name", ["median", "max", "min"])
def test_order_statistics_are_numpy_s(feature, noise, name):
    assert_allclose(feature(name, noise), getattr(np, name)(noise, axis=-1))


def test_the_mode_is_the_centre_of_the_fullest_bin(feature, noise):
    for row, found in zip(noise, feature("mode", noise, n_bins=9), strict=True):
        counts, edges = np.histogram(row, 9)
        assert found == pytest.approx(edges[counts.argmax() :][:2].mean())
