"""Several sifts of the same data, whose masks lie a fraction of an octave apart.

One set of masks gathers the power of each band at its centre. In the mean over the
sets, every frequency lies at a centre as often as at an edge.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from .._input import Recording
from .._signal.line_noise import find_line_noise, fit_line_noise, subtract_lines
from .._utils import log
from .._utils.checks import FloatArray, check_count
from .._utils.parallel import resolve_n_jobs
from ..exceptions import LineNoiseWarning, ResidualWarning
from ..sifting import sift
from ._grid import Bins

# The option that places a method's bands, and its value over the mask's frequency.
SHIFTED = {"mask": ("mask_freqs", 1.0), "filter_bank": ("edges", 2 / 3)}
_HIGHEST = 0.45  # mask, over the sampling rate


def shifted_masks(band: tuple[float, float], sfreq: float, n_shifts: int) -> FloatArray:
    """Return sets of masks in Hz, (n_shifts, n_imfs), that each cover the band.

    They start at the top of the spectrum, as a mask holds slower rhythms out of its
    IMF only once the faster ones are gone. All lie on one grid, whatever the rate.
    """
    if check_count("n_shifts", n_shifts) > 64:
        raise ValueError(f"n_shifts must be at most 64, got {n_shifts}. Four will do.")
    # The first band is no octave, and must lie above the bins; upsampling gives room.
    factor = math.ceil(2.75 * band[1] / (_HIGHEST * sfreq))
    top = math.floor(n_shifts * math.log2(_HIGHEST * sfreq * factor))
    tops = 2 ** ((top - np.arange(n_shifts)) / n_shifts)
    return tops[:, None] / 2 ** np.arange(math.ceil(math.log2(tops[0] / band[0])) + 1)


def sift_shifted(
    data: Recording, bins: Bins, masks: FloatArray, method: str, options: dict[str, Any]
) -> Iterator[tuple[int, FloatArray]]:
    """Yield each channel's index and modes, once for each set of masks."""
    seconds = max(stop - start for start, stop in data.spans) / data.rate
    if bins.band[0] * seconds < 1:
        log.warn(
            f"Signals of {seconds:.3g} s hold no cycle of {bins.band[0]:g} Hz, so the "
            "slowest power stays in the residual and is missing here. Start freqs at "
            f"{2 / seconds:.2g} Hz, or pass longer signals.",
            ResidualWarning,
        )
    # Upsample until the masks lie below the Nyquist frequency.
    factor = math.ceil(masks.max() / (_HIGHEST * data.rate))
    spans = [(start * factor, (stop - 1) * factor + 1) for start, stop in data.spans]
    option, scale = SHIFTED[method]
    n_jobs = resolve_n_jobs(options.get("n_jobs"))
    size = max(2**18 // (data.n_epochs * data.n_times * factor), n_jobs)
    causes: dict[type[Warning], str] = {}
    for first in range(0, len(data.names), size):
        part = data.take(data.names[first : first + size])
        signals = _upsample(_without_line_noise(part, bins), spans, factor)
        for freqs in masks:
            with log.muted() as held:
                modes = sift(
                    signals,
                    n_imfs=len(freqs),
                    method=method,
                    sfreq=data.rate * factor,
                    spans=spans,
                    ch_names=part.names,
                    verbose=False,
                    **{option: scale * freqs} | options,
                )
            causes = {cause: text for text, cause in held.items()} | causes
            for row in range(len(part.names)):
                yield first + row, modes[:, row, :, ::factor]
            del modes  # before the next sift
    for cause, text in causes.items():
        log.warn(text, cause)


def _without_line_noise(data: Recording, bins: Bins) -> FloatArray:
    """Return the signals less the lines outside the bins, which beat with the masks."""
    signals = data.check_finite(data.signals()).copy()
    for start, stop in data.spans:
        piece = signals[..., start:stop]
        lines = find_line_noise(piece, data.rate, data.line_freq)
        inside = [x for x in lines if bins.edges[0] <= x.freq < bins.edges[-1]]
        if outside := [x for x in lines if x not in inside]:
            piece[...] = subtract_lines([piece], data.rate, outside)[0]
        if inside:
            noise = fit_line_noise(piece, data.rate, inside).var(axis=-1)
            if (2 * noise > piece.var(axis=-1)).any():
                log.warn(
                    f"Line noise at {inside[0].freq:g} Hz is stronger than the rest of "
                    "the signal, and gives false power at other frequencies. Remove "
                    "it with notch_filter(), or end freqs below it.",
                    LineNoiseWarning,
                )
    return signals


def _upsample(
    signals: FloatArray, spans: list[tuple[int, int]], factor: int
) -> FloatArray:
    """Interpolate with a spline, which keeps the samples, and flat segments flat."""
    if factor == 1:
        return signals
    fine = np.zeros((*signals.shape[:2], (signals.shape[2] - 1) * factor + 1))
    for start, stop in spans:
        times = [np.arange(stop - start) / factor]
        for row in np.ndindex(signals.shape[:2]):
            piece = signals[row][start // factor : (stop - 1) // factor + 1]
            map_coordinates(piece, times, fine[row][start:stop], 5, "mirror")
    return fine
