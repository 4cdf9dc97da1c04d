"""Power spectra: Welch's, and that of the cosine transform.

The cosine transform mirrors the ends, so a trend leaks little power upwards.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._utils.checks import FloatArray
from .filters import cosine_freqs

Window = Literal["hann", "hamming"]
Spans = Sequence[tuple[int, int]]


def periodogram(
    signals: FloatArray, n_fft: int | None = None, *, window: Window = "hann"
) -> FloatArray:
    """Return the power in each bin from 0 Hz to Nyquist; it sums to the mean square.

    Divide by the bins' width, ``sfreq / n_fft``, for SciPy's density.
    """
    from scipy.fft import rfft

    n_fft = n_fft or signals.shape[-1]
    shape = np.hanning if window == "hann" else np.hamming
    taper = shape(signals.shape[-1] + 1)[:-1]  # periodic, as SciPy's
    taper *= np.sqrt(2 / (n_fft * (taper @ taper)))
    terms = rfft(signals * taper, n_fft)
    power = terms.real**2
    power += terms.imag**2
    # These bins have no twin among the negative frequencies.
    power[..., 0] /= 2
    if n_fft % 2 == 0:
        power[..., -1] /= 2
    return power


def welch(
    signals: FloatArray,
    n_per_seg: int,
    *,
    window: Window = "hann",
    spans: Spans | None = None,
) -> FloatArray:
    """Return the mean :func:`periodogram` of centred segments that overlap by half.

    The shape is (..., n_per_seg // 2 + 1). Spans shorter than a segment are left out,
    unless all are: then the longest is padded with zeros.
    """
    if not spans and signals.shape[-1] == n_per_seg:
        return periodogram(
            signals - signals.mean(axis=-1, keepdims=True), window=window
        )
    spans = spans or [(0, signals.shape[-1])]
    length = min(n_per_seg, max(stop - start for start, stop in spans))
    total, count = np.zeros((*signals.shape[:-1], n_per_seg // 2 + 1)), 0
    at_once = max(2**20 * signals.shape[-1] // max(signals.size * length, 1), 1)
    for start, stop in spans:
        if stop - start >= length:
            segments = sliding_window_view(signals[..., start:stop], length, axis=-1)
            segments = segments[..., :: length - length // 2, :]
            for first in range(0, segments.shape[-2], at_once):  # to bound the memory
                some = segments[..., first : first + at_once, :]
                some = some - some.mean(axis=-1, keepdims=True)
                total += periodogram(some, n_per_seg, window=window).sum(axis=-2)
            count += segments.shape[-2]
    return total / count


def bin_edges(centres: FloatArray) -> FloatArray:
    """Return edges half way between centres; the outer bins extend as far out as in."""
    first, last = centres[[0, -1]] * 1.5 - centres[[1, -2]] / 2
    return np.r_[max(first, 0), (centres[1:] + centres[:-1]) / 2, last]


def cosine_power(signals: FloatArray) -> FloatArray:
    """Return the energy in each coefficient, along the last axis."""
    from scipy.fft import dct

    return dct(signals, norm="ortho") ** 2


def mean_frequency(
    signals: FloatArray, sfreq: float, spans: Spans | None = None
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
    spans: Spans | None = None,
) -> NDArray[np.bool_]:
    """Tell which modes have their mean frequency in the band, ``low <= f < high``."""
    mean = mean_frequency(modes, sfreq, spans)
    return (mean >= band[0]) & (mean < band[1])
