"""The power of each mode, in all and by frequency."""

import numpy as np
from scipy.fft import rfftfreq
from scipy.signal import welch

from .._input.residual import Reach
from .._utils.checks import FloatArray
from ._channels import Selection

BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


def band_reach(selection: Selection) -> Reach:
    """Measure how much of the usual bands the IMFs hold."""
    reach = Reach(list(BANDS.values()), selection.rate, selection.method)
    for name in selection.names:
        modes = selection.channel_modes(name)
        reach.add(modes, name, selection.spans, selection.unsifted)
    return reach


def mode_power(
    selection: Selection, tmin: float | None = None, tmax: float | None = None
) -> FloatArray:
    """Return the mean square of each chosen mode: (n_channels, n_modes)."""
    good = selection.good_samples(tmin, tmax)
    return np.array(
        [
            np.square(modes[..., good]).mean(axis=(0, 2))
            for modes in selection.each(selection.indices, "Power", False)
        ]
    )


def mean_psd(
    selection: Selection, names: list[str], n_per_seg: int
) -> tuple[FloatArray, FloatArray]:
    """Return frequencies, and Welch's density of the signal and each chosen mode.

    It is the mean over channels, epochs and the spans that hold a whole segment.
    """
    spans = [span for span in selection.spans if span[1] - span[0] >= n_per_seg]
    weights = [stop - start for start, stop in spans]
    freqs = rfftfreq(n_per_seg, 1 / selection.rate)
    total = np.zeros((len(selection.indices) + 1, freqs.size))
    for name in names:
        modes = selection.channel_modes(name)
        for (start, stop), weight in zip(spans, weights, strict=True):
            piece = modes[..., start:stop]
            signal = piece.sum(axis=1, keepdims=True)
            rows = np.concatenate([signal, piece[:, selection.indices]], axis=1)
            density = welch(rows, selection.rate, "hann", n_per_seg)[1]
            total += weight * density.mean(axis=0)
    return freqs, total / sum(weights) / len(names)
