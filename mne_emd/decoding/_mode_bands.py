"""The frequencies that modes occupy, over all epochs and channels."""

import numpy as np

from .._signal.filters import cosine_freqs
from .._signal.psd import cosine_power
from .._utils.checks import FloatArray


def power_shares(modes: FloatArray) -> FloatArray:
    """Return each mode's mean spectrum, shape (n_modes, n_times), summing to one.

    Every signal counts the same, whatever its unit or size. A mode that is absent
    everywhere gives NaN.
    """
    shares = np.zeros(modes.shape[2:])
    for epoch in modes:
        power = cosine_power(epoch)
        total = power.sum(axis=-1, keepdims=True)
        shares += (power / np.where(total > 0, total, 1.0)).sum(axis=0)
    total = shares.sum(axis=-1, keepdims=True)
    return shares / np.where(total > 0, total, np.nan)


def mean_freqs(modes: FloatArray, sfreq: float) -> FloatArray:
    """Return each mode's power-weighted mean frequency."""
    return power_shares(modes) @ cosine_freqs(modes.shape[-1], sfreq)


def power_bands(modes: FloatArray, sfreq: float) -> FloatArray:
    """Return the frequencies below which lie 10 % and 90 % of each mode's power."""
    freqs = cosine_freqs(modes.shape[-1], sfreq)
    below = power_shares(modes).cumsum(axis=-1)
    bands = freqs[(below[:, np.newaxis] >= [[0.1], [0.9]]).argmax(axis=-1)]
    return np.where(np.isnan(below[:, :1]), np.nan, bands)
