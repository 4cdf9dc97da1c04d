"""The windows of a running recording: where they lie, and whether to trust them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._signal.filters import cosine_filters, detrend, low_pass_gain
from .._signal.flat_segments import find_flat_segments, is_flat
from .._utils.checks import FloatArray

_OUTLIER = 10.0  # of amplitudes; IMFDecoder leaves out epochs at 100 of power


def trial_ends(tmin: float, tmax: float, window: float) -> FloatArray:
    """Return the ends of the fewest windows that cover a trial.

    More would repeat the same samples, and a classifier takes each for new evidence.
    """
    count = int(np.ceil((tmax - tmin) / window - 1e-9))
    return np.linspace(tmin + window, tmax, count)


def cut(data: FloatArray, ends: Sequence[int], length: int) -> FloatArray:
    """Return (n_windows, n_channels, length), each up to a sample, which it lacks."""
    return np.stack([data[:, end - length : end] for end in ends])


@np.errstate(all="ignore")  # a broken sample may be as large as a float can be
def band_pass(
    windows: FloatArray, sfreq: float, band: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """Filter each window alone, so that no fault outlasts the windows that hold it.

    Also return each channel's peak in the band, and with the slow waves, of shape
    (n_windows, 2, n_channels). They are NaN where it is not finite or has a flat
    segment.
    """
    is_finite = np.isfinite(windows).all(axis=-1, keepdims=True)
    windows = np.where(is_finite, windows, 0.0)
    flat = is_flat(windows)
    if (segments := find_flat_segments(windows)) is not None:
        flat |= segments.any(axis=-1)
    parts = [*cosine_filters(detrend(windows), _gains(windows.shape[-1], sfreq, band))]
    peaks = np.stack([np.abs(part).max(axis=-1) for part in parts], axis=1)
    return parts[0], np.where(flat[:, np.newaxis], np.nan, peaks)


@lru_cache(maxsize=8)
def _gains(length: int, sfreq: float, band: tuple[float, float]) -> list[FloatArray]:
    slow, wide = (low_pass_gain(length, edge / sfreq) for edge in band)
    return [wide * (1 - slow), wide]


def peak_limits(peaks: FloatArray) -> FloatArray:
    """Return the lowest and the highest peaks to trust, (2, 2, n_channels).

    They are wide, so that an electrode whose contact changes does not stop the BCI.
    """
    middle, upper = np.nanquantile(peaks, [0.5, 0.75], axis=0)
    return np.array([middle / _OUTLIER**2, upper * _OUTLIER])


def find_faults(peaks: FloatArray, limits: FloatArray) -> NDArray[np.bool_]:
    """Mark the (n_windows, n_channels) whose peaks are missing or beyond the limits."""
    return ~((peaks > limits[0]) & (peaks < limits[1])).all(axis=1)
