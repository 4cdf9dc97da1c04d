"""Zero-phase filters by the cosine transform, which takes the ends as mirrored.

Frequencies are in cycles per sample, unless a function takes ``sfreq``.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray

_SLOPE_CYCLES = 2  # of an edge, over which the slope at an end is measured


def cosine_freqs(n_times: int, sfreq: float = 1.0) -> FloatArray:
    """Return the frequency of each coefficient of a cosine transform."""
    return np.arange(n_times) * sfreq / (2 * n_times)


def cosine_filter(signals: NDArray, gain: FloatArray) -> NDArray:
    """Apply a gain, given at the :func:`cosine_freqs`, along the last axis."""
    return next(cosine_filters(signals, [gain]))


def cosine_filters(signals: NDArray, gains: Iterable[FloatArray]) -> Iterator[NDArray]:
    """Yield the signals under each gain in turn, from one forward transform."""
    from scipy.fft import dct, idct

    terms = dct(signals)
    for gain in gains:
        yield idct(terms * gain, overwrite_x=True)


def low_pass_gain(n_times: int, cutoff: float, order: int = 4) -> FloatArray:
    """Return the gain of an analogue Butterworth filter, run both ways."""
    squares = powers = (cosine_freqs(n_times) / cutoff) ** 2
    for _ in range(order - 1):  # many times as fast as a power
        powers = powers * squares
    return 1 / (1 + powers)


def low_pass(signals: NDArray, cutoff: float, order: int = 4) -> NDArray:
    """Apply :func:`low_pass_gain` to real or complex signals."""
    return cosine_filter(signals, low_pass_gain(signals.shape[-1], cutoff, order))


def resample(signals: NDArray, n_out: int, gain: FloatArray | float = 1.0) -> NDArray:
    """Return fewer samples over the same time; ``gain`` is for the terms kept."""
    from scipy.fft import dct, idct

    return idct(dct(signals, norm="forward")[..., :n_out] * gain, norm="forward")


def edge_gain(n_times: int, edge: float, octaves: float) -> FloatArray:
    """Return a gain that rises smoothly from 0 to 1, over octaves about an edge."""
    freqs = np.arange(n_times).clip(0.01) / (2 * n_times)
    rise = np.clip(np.log2(freqs / edge) / octaves + 0.5, 0, 1)
    return rise * rise * (3 - 2 * rise)


def high_passes(
    signals: FloatArray, edges: Iterable[float], order: int
) -> Iterator[FloatArray]:
    """Yield (n_signals, n_times) above each edge, by Butterworth filters run both ways.

    Mirroring gives a slow wave a kink at each end. What the filter makes of that kink
    is known from the slope, and is taken back.
    """
    n_times, edges = signals.shape[1], list(edges)
    gains = (_high_pass_gain(n_times, edge, order) for edge in edges)
    for edge, above in zip(edges, cosine_filters(signals, gains), strict=True):
        # By then the filter's ringing is below rounding.
        length = int(min(n_times, 32 * order / np.sin(2 * np.pi * edge)))
        make = _end_terms if length < 2**13 else _end_terms.__wrapped__
        weights, kink = make(length, edge, order)
        for ahead in (np.s_[:, :], np.s_[:, ::-1]):
            slopes = (signals[ahead][:, : len(weights)] * weights).sum(axis=1)
            above[ahead][:, : len(kink)] -= slopes[:, None] * kink
        yield above


def detrend(signals: FloatArray, degree: int = 1) -> FloatArray:
    """Subtract the polynomial that fits best along the last axis."""
    basis = polynomials(signals.shape[-1], degree)
    return signals - signals @ basis.T @ basis


def polynomials(n_times: int, degree: int) -> FloatArray:
    """Return orthonormal rows: a constant, a line and so on. Do not change them."""
    return (_polynomials if n_times < 2**13 else _polynomials.__wrapped__)(
        n_times, degree
    )


@lru_cache(maxsize=64)
def _polynomials(n_times: int, degree: int) -> FloatArray:
    powers = np.vander(np.linspace(-1, 1, n_times), degree + 1, increasing=True)
    return np.ascontiguousarray(np.linalg.qr(powers)[0].T, float)


def _high_pass_gain(n_times: int, edge: float, order: int) -> FloatArray:
    ratios = np.tan(np.pi * np.arange(n_times) / (2 * n_times)) / np.tan(np.pi * edge)
    with np.errstate(over="ignore"):
        return 1 - 1 / (1 + ratios ** (2 * order))


@lru_cache(maxsize=64)
def _end_terms(n_times: int, edge: float, order: int) -> tuple[FloatArray, FloatArray]:
    """Return the weights that give the slope at the start, and a unit slope's kink."""
    times = np.arange(n_times) + 0.5  # from the mirror
    parabola = times - times**2 / (2 * n_times)  # level at the other end
    kink = cosine_filter(parabola, _high_pass_gain(n_times, edge, order))
    length = min(n_times, int(_SLOPE_CYCLES / edge) + 1)
    near = times[:length] / length
    taper = np.cos(np.pi / 2 * near)
    fit = np.linalg.pinv(np.vander(near, 3, increasing=True) * taper[:, None])
    return fit[1] * taper / length, kink
