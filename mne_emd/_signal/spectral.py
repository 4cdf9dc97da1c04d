"""Frequency bins, and where a mode's power lies by the cosine transform.

That transform mirrors the ends, so a trend leaks little power upwards.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray


def fold(freq: float, sfreq: float) -> float:
    """Return the frequency that sampling turns ``freq`` into."""
    return abs(freq - sfreq * round(freq / sfreq))


def bin_edges(centres: FloatArray) -> FloatArray:
    """Return edges half way between centres; the outer bins reach as far out as in."""
    first, last = centres[[0, -1]] * 1.5 - centres[[1, -2]] / 2
    return np.r_[max(first, 0), (centres[1:] + centres[:-1]) / 2, last]


def cosine_freqs(n_times: int, sfreq: float) -> FloatArray:
    """Return the frequency in Hz of each coefficient of a cosine transform."""
    return np.arange(n_times) * sfreq / (2 * n_times)


def cosine_power(signals: FloatArray) -> FloatArray:
    """Return the energy in each coefficient, along the last axis."""
    from scipy.fft import dct

    return dct(signals, norm="ortho") ** 2


def mean_frequency(
    signals: FloatArray, sfreq: float, spans: Sequence[tuple[int, int]] | None = None
) -> FloatArray:
    """Return the power-weighted mean frequency within the spans; 0 for no power."""
    moment, total = np.zeros((2, *signals.shape[:-1]))
    for start, stop in [(0, signals.shape[-1])] if spans is None else spans:
        piece = signals[..., start:stop]
        power = cosine_power(np.where(np.isfinite(piece), piece, 0.0))
        moment = moment + power @ cosine_freqs(stop - start, sfreq)
        total = total + power.sum(axis=-1)
    return moment / np.where(total > 0, total, 1.0)


def in_band(
    modes: FloatArray,
    sfreq: float,
    band: tuple[float, float],
    spans: Sequence[tuple[int, int]] | None = None,
) -> NDArray[np.bool_]:
    """Tell which modes have their mean frequency in the band, ``low <= f < high``."""
    mean = mean_frequency(modes, sfreq, spans)
    return (mean >= band[0]) & (mean < band[1])
