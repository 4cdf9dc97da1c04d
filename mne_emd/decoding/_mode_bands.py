"""The frequencies that modes occupy, over all epochs and channels."""

import numpy as np

from .._signal.filters import cosine_freqs
from .._signal.psd import cosine_power
from .._utils.checks import FloatArray


def power_bands(modes: FloatArray, sfreq: float) -> FloatArray:
    """Return the frequencies below which lie 10 % and 90 % of each mode's power.

    Every signal counts the same, whatever its unit or size. A mode that is absent
    everywhere gives NaN.
    """
    shares = np.zeros(modes.shape[2:])
    for epoch in modes:
        power = cosine_power(epoch)
        total = power.sum(axis=-1, keepdims=True)
        shares += (power / np.where(total > 0, total, 1.0)).sum(axis=0)
    below, freqs = shares.cumsum(axis=-1), cosine_freqs(modes.shape[-1], sfreq)
    bands = [freqs[own.searchsorted(own[-1] * np.array([0.1, 0.9]))] for own in below]
    return np.where(below[:, -1:] > 0, bands, np.nan)
