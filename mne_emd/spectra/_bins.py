"""Frequency bins."""

import numpy as np
from numpy.typing import ArrayLike

from .._signal.spectral import bin_edges
from .._utils.checks import FloatArray, check_real_array


class Bins:
    """Bins centred on ``freqs``, which meet half way between neighbours."""

    def __init__(self, freqs: ArrayLike, sfreq: float, name: str = "freqs") -> None:
        self.centers = centers = _check_freqs(name, freqs, sfreq)
        self.edges = bin_edges(centers)
        self.widths = np.diff(self.edges)
        self.periods = 1 / np.maximum(centers, self.widths / 2)  # finite at 0 Hz too

    def __len__(self) -> int:
        return self.centers.size

    @property
    def band(self) -> tuple[float, float]:
        """The lowest centre above 0 Hz, and the highest."""
        return float(self.centers[self.centers > 0][0]), float(self.centers[-1])


def _check_freqs(name: str, freqs: ArrayLike, sfreq: float) -> FloatArray:
    freqs = check_real_array(name, freqs).astype(np.float64)
    if freqs.ndim != 1 or freqs.size < 2:
        raise ValueError(
            f"{name} must list the centres of two bins or more, in Hz, such as "
            f"np.arange(4, 41); got an array of shape {freqs.shape}."
        )
    if not (np.isfinite(freqs).all() and freqs[0] >= 0 and (np.diff(freqs) > 0).all()):
        raise ValueError(f"{name} must be finite and rise from 0 Hz or more: {freqs}.")
    if freqs[-1] > sfreq / 2:
        raise ValueError(
            f"{name} reaches {freqs[-1]:g} Hz. Stop at {sfreq / 2:g} Hz, half the "
            "sampling rate."
        )
    return freqs
