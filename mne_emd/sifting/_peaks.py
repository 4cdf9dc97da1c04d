"""Where a signal's rhythms lie: the start of VMD on 1/f data with artifacts.

Frequencies here are bins of a cosine transform, two for each cycle in the signal.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._signal.runs import find_runs
from .._utils.checks import FloatArray
from ._rough import find_rough

_LOWEST = 4  # bins; less than two cycles are a trend
_PER_OCTAVE = 24  # points at which the spectrum is smoothed
_FEWEST_BINS = 5  # in a smoothed point
_BLOCK = 256  # samples, at most, that are judged dead or wild together
_OUTLIER = 6.0  # times the variance that four in five blocks stay below
_FLOOR = 1e-4  # of the mean density: below it lie stop bands and rounding
_OCTAVES = 7  # below the top of the spectrum, over which modes are spread
_MOST_PER_OCTAVE = 2  # modes, unless there are more peaks
_CERTAIN = 3.0  # a peak this many times higher than chance is a rhythm
_TALLEST = 100.0  # times the background; a taller peak would draw other modes in


class Start(NamedTuple):
    """The first centres, slowest first, and the spectrum over its background."""

    centres: FloatArray
    flattened: FloatArray


def typical_power(signal: FloatArray, tolerance: float) -> FloatArray:
    """Return the power spectrum of the ordinary stretches, and its lasting part.

    The shape is (2, n_times), and the spectrum's mean is near 1.
    """
    from scipy.fft import dct

    kept = np.zeros_like(signal)
    stretches, variance = _ordinary_stretches(signal, tolerance)
    for start, stop in stretches:
        part = _detrend(signal[start:stop], min(1 + (stop - start) // _BLOCK // 2, 6))
        n_ramp = min(len(part) // 8, _BLOCK)
        ramp = np.sin(np.linspace(0, np.pi / 2, n_ramp + 2)[1:-1]) ** 2
        part[: len(ramp)] *= ramp
        part[::-1][: len(ramp)] *= ramp
        kept[start:stop] = part
    power = dct(kept, norm="ortho") ** 2 / variance
    return np.array([power, power * _lasting_share(kept)])


def _lasting_share(signal: FloatArray) -> FloatArray:
    """Return the share of each bin's power that is not owed to a few blocks.

    In a filter's stop band, the faintest noise would else be the top of the spectrum.
    """
    blocks = _blocks(signal)[1]
    blocks = blocks[blocks.any(axis=1)]
    if not len(blocks):
        return np.ones(len(signal))
    powers = np.abs(np.fft.rfft(blocks * np.hanning(blocks.shape[1] + 2)[1:-1])) ** 2
    usual, mean = np.sort(powers, axis=0)[len(powers) * 4 // 5], powers.mean(axis=0)
    shares = np.divide(usual, mean, out=np.ones(len(mean)), where=usual < mean)
    freqs = np.arange(len(signal)) / (2 * len(signal))
    return np.interp(freqs, np.fft.rfftfreq(blocks.shape[1]), shares)


def _blocks(signal: FloatArray) -> tuple[Any, FloatArray]:
    """Return the starts of blocks that cover the signal, and the blocks, detrended."""
    n_times = len(signal)
    size = min(max(n_times // 32, 16), _BLOCK, n_times)
    starts = np.arange(0, min((n_times + 1) // 2, n_times - size + 1), size)
    starts = np.append(starts, n_times - size - starts)  # the same in reversed time
    return starts, _detrend(signal[starts[:, None] + np.arange(size)], 1)


def _ordinary_stretches(
    signal: FloatArray, tolerance: float
) -> tuple[list[tuple[int, int]], float]:
    """Return the stretches of usual size and roughness, and their overall variance."""
    starts, blocks = _blocks(signal)
    n_times, size = len(signal), blocks.shape[1]
    variances = np.vecdot(blocks, blocks) / size
    live = np.sort(variances[variances > tolerance**2])
    usual = live[len(live) * 4 // 5] if len(live) else 1.0
    odd = (variances > _OUTLIER * usual) | (variances <= tolerance**2)
    good = np.ones(n_times, bool)
    for start in starts[odd]:  # with its neighbours, in which the damage begins
        good[max(start - size, 0) : start + 2 * size] = False
    for rough in find_rough(signal[None], peaks=True).values():
        good &= ~rough
    if not good.any():
        return [(0, n_times)], usual
    return find_runs(good), usual * good.mean()


def _detrend(signals: FloatArray, degree: int) -> FloatArray:
    powers = np.vander(np.linspace(-1, 1, signals.shape[-1]), degree + 1)
    return signals - signals @ powers @ np.linalg.pinv(powers.T @ powers) @ powers.T


def find_start(
    powers: FloatArray, n_modes: int, bandwidth: Callable[[FloatArray], FloatArray]
) -> Start:
    """Spread modes evenly over the octaves in use, and move the nearest onto peaks.

    A mode goes only as far as its peak is certain, so that a small change in the data
    seldom makes a large one in the modes.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.optimize import linear_sum_assignment

    power, lasting = powers
    bins = np.arange(len(power))
    n_points = int(_PER_OCTAVE * np.log2(len(power) / _LOWEST)) + 2
    grid = np.geomspace(_LOWEST, bins[-1], n_points)
    widths = np.maximum(np.minimum(bandwidth(grid), grid) / 4, _FEWEST_BINS)
    density = _smooth(power + _FLOOR, grid, widths)
    background = np.exp(_background(np.log(density)))
    bottom, top = _occupied_range(power, lasting)

    # What noise can do, and more where a recording's filters and drift make humps.
    outside = np.maximum(np.sqrt(4 * bottom / grid), np.minimum(2 * grid / top, 3) ** 2)
    chance = 2 * np.sqrt(2 / widths) + np.log(np.maximum(outside, 1))
    peaks, certainty = _find_peaks(np.log(density / background), chance)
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


def _occupied_range(power: FloatArray, lasting: FloatArray) -> tuple[float, float]:
    """Return the bins between which the signal lies; drift changes neither."""
    top = max(_quantile(lasting * np.arange(len(power)) ** 2, 0.99), _LOWEST)
    lowest = max(top >> _OCTAVES, _LOWEST)
    return min(lowest + _quantile(power[lowest:], 0.01), top), top


def _find_peaks(heights: FloatArray, chance: FloatArray) -> tuple[Any, FloatArray]:
    """Return the places of peaks, and a certainty that grows from 0 to 1 with each."""
    from scipy.signal import find_peaks

    # Rounded, or rounding errors would choose among the points of a level top.
    peaks, found = find_peaks(heights.round(6), height=chance, prominence=chance)
    margin = np.minimum(found["peak_heights"], found["prominences"]) - chance[peaks]
    return peaks, np.minimum(margin / np.log(_CERTAIN), 1)


def _smooth(power: FloatArray, grid: FloatArray, widths: FloatArray) -> FloatArray:
    """Return the mean of ``power`` over a band about each point of ``grid``."""
    # Summed from the top, where the numbers are small.
    above = np.append(np.cumsum(power[::-1])[::-1], 0.0)
    borders = np.arange(len(above)) - 0.5
    low, high = grid - widths / 2, np.minimum(grid + widths / 2, borders[-1])
    inside = np.interp(low, borders, above) - np.interp(high, borders, above)
    return inside / (high - low)


def _background(levels: FloatArray) -> FloatArray:
    """Return the running median over three octaves, taken about the general slope."""
    from scipy.ndimage import median_filter

    lag = min(_PER_OCTAVE, len(levels) - 1)
    slope = np.median(levels[lag:] - levels[:-lag]) / lag * np.arange(len(levels))
    # Padded here: SciPy 1.15 writes past its buffer if the window outgrows the data.
    reach = 3 * _PER_OCTAVE // 2
    padded = np.pad(levels - slope, reach, mode="edge")
    return slope + median_filter(padded, 2 * reach + 1)[reach:-reach]


def _quantile(power: FloatArray, share: float) -> int:
    below = np.cumsum(power)
    return int(np.searchsorted(below, share * below[-1]))
