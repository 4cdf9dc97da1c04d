"""Where a signal's rhythms lie: the start of VMD on 1/f data with artifacts.

Frequencies here are bins of a cosine transform, two for each cycle in the signal.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._signal.filters import cosine_freqs, detrend
from .._signal.flat_segments import find_runs
from .._signal.outliers import SHORTEST, Mask, find_transients
from .._signal.psd import cosine_power
from .._utils.checks import FloatArray

_LOWEST = 4  # bins; less than two cycles are a trend
_PER_OCTAVE = 24  # points at which the spectrum is smoothed
_FEWEST_BINS = 5  # in a smoothed point
_OUTLIER = 6.0  # times the variance that four in five blocks stay below
_FLOOR = 1e-4  # of the mean density: below it lie stop bands and rounding
_OCTAVES = 7  # below the top of the spectrum, over which modes are laid
_MOST_PER_OCTAVE = 2  # modes, unless there are more peaks
_CERTAIN = 3.0  # a peak this many times higher than chance is a rhythm
_TONE_BINS, _PURE = 16, 0.93  # a few tones have that share of the power in so many bins
_TALLEST = 100.0  # times the background; a taller peak would draw other modes in


class Start(NamedTuple):
    """The first centres, slowest first, and the spectrum over its background."""

    centres: FloatArray
    flattened: FloatArray


def typical_powers(
    signals: FloatArray, tolerances: FloatArray, block: int
) -> Iterator[FloatArray]:
    """Yield each signal's power spectrum without artifacts, and its lasting part.

    The shape is (2, n_times), and the spectrum's mean is near 1. Artifacts and drift
    are judged over at most ``block`` samples.
    """
    at_once = max(1, 2**16 // signals.shape[1])
    for first in range(0, len(signals), at_once):
        some = signals[first : first + at_once]
        good, variances = _good_samples(
            some, tolerances[first : first + at_once], block
        )
        kept = np.zeros_like(some)
        for signal, marks, out in zip(some, good, kept, strict=True):
            for start, stop in [(0, len(marks))] if marks.all() else find_runs(marks):
                out[start:stop] = _tapered(signal[start:stop], block)
        powers = cosine_power(kept) / variances[:, None]
        yield from np.stack([powers, powers * _lasting_shares(kept, block)], axis=1)


def _pool(spectra: Iterable[FloatArray]) -> tuple[FloatArray, int]:
    """Return the mean of spectra that are scaled to equal backgrounds, and the count.

    With equal variances, the stronger a channel's rhythm, the less it would count.
    """
    total: Any = 0.0
    weights = []
    for powers in spectra:
        octaves = 1 / np.arange(1, powers.shape[1] + 1)
        weights.append(np.exp(-np.log(powers[0] + _FLOOR) @ octaves / octaves.sum()))
        total = total + weights[-1] * powers
    return total / sum(weights), len(weights)


def _tapered(part: FloatArray, block: int) -> FloatArray:
    part = detrend(part, min(1 + len(part) // block // 2, 6))
    n_ramp = min(len(part) // 8, block)
    ramp = np.sin(np.arange(1, n_ramp + 1) * (np.pi / 2 / (n_ramp + 1))) ** 2
    part[:n_ramp] *= ramp
    part[::-1][:n_ramp] *= ramp
    return part


def _lasting_shares(signals: FloatArray, block: int) -> FloatArray:
    """Return the share of each bin's power that is not owed to a few blocks.

    In a filter's stop band, the faintest noise would else be the top of the spectrum.
    """
    blocks, freqs = _blocks(signals, block)[1], cosine_freqs(signals.shape[1])
    size, counts = blocks.shape[2], blocks.any(axis=2).sum(axis=1)
    powers = np.abs(np.fft.rfft(blocks * np.hanning(size + 2)[1:-1])) ** 2
    usual, mean = _usual(powers, counts), powers.sum(1) / np.maximum(counts, 1)[:, None]
    shares = np.divide(usual, mean, out=np.ones(mean.shape), where=usual < mean)
    coarse = np.fft.rfftfreq(size)
    return np.array([np.interp(freqs, coarse, share) for share in shares])


def _usual(sizes: FloatArray, counts: Any) -> FloatArray:
    """Return what four in five of each row's ``counts`` largest sizes stay below."""
    places = np.minimum(counts * 4 // 5 - counts, -1)
    return np.sort(sizes, axis=1)[np.arange(len(sizes)), places]


def _blocks(signals: FloatArray, longest: int) -> tuple[Any, FloatArray]:
    """Return the starts of blocks that cover the signals, and the blocks, detrended."""
    n_times = signals.shape[1]
    size = min(max(n_times // 32, SHORTEST), longest, n_times)
    starts = np.arange(0, min((n_times + 1) // 2, n_times - size + 1), size)
    starts = np.append(starts, n_times - size - starts)  # the same in reversed time
    return starts, detrend(signals.take(starts[:, None] + np.arange(size), axis=1))


def _good_samples(
    signals: FloatArray, tolerances: FloatArray, block: int
) -> tuple[Mask, Any]:
    """Return the samples away from artifacts, and each signal's variance in them."""
    starts, blocks = _blocks(signals, block)
    size, good = blocks.shape[2], np.ones(signals.shape, bool)
    variances = np.vecdot(blocks, blocks) / size
    is_flat = variances <= tolerances[:, None] ** 2
    usual = np.where(
        is_flat.all(axis=1), 1.0, _usual(variances, (~is_flat).sum(axis=1))
    )
    for row, k in np.argwhere((variances > _OUTLIER * usual[:, None]) | is_flat):
        # With its neighbours, in which the artifact begins.
        good[row, max(starts[k] - size, 0) : starts[k] + 2 * size] = False
    for row, transients in find_transients(signals, peaks=True).items():
        good[row] &= ~transients
    good[~good.any(axis=1)] = True
    return good, usual * good.mean(axis=1)


def find_start(
    spectra: Iterable[FloatArray],
    n_modes: int,
    bandwidth: Callable[[FloatArray, int], FloatArray],
    usual: float,
) -> Start:
    """Lay modes evenly over the octaves in use, and move the nearest onto peaks.

    Above the ``usual`` share of all bins, only peaks or most of the power get modes.
    A mode goes only as far as its peak is certain, so that a small change in the data
    seldom makes a large one in the modes.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.optimize import linear_sum_assignment

    from .._signal.aperiodic import running_background

    (power, lasting), n_signals = _pool(spectra)
    bins = np.arange(len(power))
    n_points = int(_PER_OCTAVE * np.log2(len(power) / _LOWEST)) + 2
    grid = _LOWEST * (bins[-1] / _LOWEST) ** (np.arange(n_points) / (n_points - 1))
    widths = np.maximum(np.minimum(bandwidth(grid, len(bins)), grid) / 4, _FEWEST_BINS)
    density = _smooth(power + _FLOOR, grid, widths)
    background = np.exp(running_background(np.log(density), _PER_OCTAVE))

    # The energy of the signal's differences tells how high it goes, whatever its drift.
    energy = lasting * bins**2
    edge = max(_quantile(energy, 0.99), _LOWEST)
    highest = max(usual * len(bins), 2 * (_LOWEST + _quantile(power[_LOWEST:], 0.5)))
    top = max(_quantile(energy[: int(highest)], 0.99), _LOWEST)
    lowest = max(top >> _OCTAVES, _LOWEST)
    bottom = min(lowest + _quantile(power[lowest:], 0.01), top)

    # What noise can do, and more where a recording's filters and drift make humps.
    outside = np.maximum(
        np.sqrt(4 * bottom / grid), np.minimum(2 * grid / edge, 3) ** 2
    )
    n_terms = widths * n_signals**0.5  # fewer than all, as channels are alike
    chance = 2 * np.sqrt(2 / n_terms) + np.log(np.maximum(outside, 1))
    peaks, certainty = _find_peaks(np.log(density / background), chance)
    if len(tones := _find_tones(power, density)) > certainty.sum() + 0.5:
        peaks, certainty = tones, np.ones(len(tones))
    strength = certainty * ((density - background) * widths)[peaks]
    strongest = np.argsort(-strength)[:n_modes]
    targets, certainty = np.log(grid[peaks[strongest]]), certainty[strongest]

    room = max(int(_MOST_PER_OCTAVE * np.log2(top / bottom)), len(targets), 1)
    places = np.linspace(np.log(bottom), np.log(top), 2 * min(n_modes, room) + 1)[1::2]
    costs = certainty[:, None] * (targets[:, None] - places) ** 2
    _, taken = linear_sum_assignment(costs)
    places[taken] += certainty * (targets - places[taken])

    nearby = maximum_filter1d(density, _PER_OCTAVE // 2 + 1)
    level = np.maximum(background, nearby / _TALLEST)
    flattened = power * np.interp(bins, grid, 1 / level, left=0)
    return Start(np.exp(np.sort(places)), flattened)


def _find_peaks(heights: FloatArray, chance: FloatArray) -> tuple[Any, FloatArray]:
    """Return the places of peaks, and a certainty that grows from 0 to 1 with each."""
    from scipy.signal import find_peaks

    # Rounded, or rounding errors would choose among the points of a level top.
    peaks, found = find_peaks(heights.round(6), height=chance, prominence=chance)
    margin = np.minimum(found["peak_heights"], found["prominences"]) - chance[peaks]
    return peaks, np.minimum(margin / np.log(_CERTAIN), 1)


def _find_tones(power: FloatArray, density: FloatArray) -> Any:
    """Return the places of the peaks, if a few bins hold nearly all the power.

    In a short signal, close tones fill the spectrum and would pass for its background.
    """
    from scipy.signal import find_peaks

    if np.sort(power[2 * _LOWEST :])[-_TONE_BINS:].sum() < _PURE * power.sum():
        return []
    levels = np.log(density / density.max()).round(6)
    return find_peaks(levels, height=-np.log(_TALLEST) / 2, prominence=0.5)[0]


def _smooth(power: FloatArray, grid: FloatArray, widths: FloatArray) -> FloatArray:
    """Return the mean of ``power`` over a band about each point of ``grid``."""
    # Summed from the top, where the numbers are small.
    above = np.append(np.cumsum(power[::-1])[::-1], 0.0)
    borders = np.arange(len(above)) - 0.5
    low, high = grid - widths / 2, np.minimum(grid + widths / 2, borders[-1])
    inside = np.interp(low, borders, above) - np.interp(high, borders, above)
    return inside / (high - low)


def _quantile(power: FloatArray, share: float) -> int:
    below = power.cumsum()
    return int(below.searchsorted(share * below[-1]))
