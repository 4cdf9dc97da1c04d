"""Compiled loops over single cycles.

They take a wave as ``sine`` and ``cosine``: its analytic signal, rotated so that the
angle is 0 at the rise through zero. Places are in samples.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._numba.compile import kernel, step
from .._utils.checks import FloatArray

# The rows of the result of describe_cycles.
BEGIN, END, AMPLITUDE, PEAK, FALL, TROUGH, IS_GOOD = range(7)

_TURN = 2 * math.pi
_FALL_STEPS = 999  # between two samples, on which emd places the fall through zero


@kernel
def find_rises(sine: FloatArray, cosine: FloatArray, rises: NDArray[np.intp]) -> int:
    """Write the flat indices at which a row's phase has passed 0; return how many."""
    (n_rows, n_times), count = sine.shape, 0
    for row in range(n_rows):
        y, x = sine[row], cosine[row]
        for t in range(1, n_times):
            # Without a branch: in a fast IMF, rises come at random.
            rises[count] = row * n_times + t
            count += (y[t - 1] < 0) & (y[t] >= 0) & (x[t - 1] * y[t] > y[t - 1] * x[t])
    return count


@kernel
def describe_cycles(
    waves: FloatArray,
    sine: FloatArray,
    cosine: FloatArray,
    amplitude: FloatArray,
    firsts: NDArray[np.intp],
    stops: NDArray[np.intp],
    out: FloatArray,
) -> None:
    """Fill ``out`` from AMPLITUDE on. All arrays are flat, and so are the places."""
    for cycle in range(len(firsts)):
        first, stop = firsts[cycle], stops[cycle]
        total, advances = 0.0, stop - first > 2
        for t in range(first, stop):
            total += amplitude[t]
            ahead = cosine[t - 1] * sine[t] > sine[t - 1] * cosine[t]
            # A leap from the first half of the turn to the second counts as forwards.
            advances &= ahead | ((sine[t - 1] >= 0) & (sine[t] < 0))
        peak = _extreme(waves, first, stop, 1.0)
        trough = _extreme(waves, first, stop, -1.0)
        fall = _fall(waves, first, stop)
        in_order = out[BEGIN, cycle] < peak < fall < trough < out[END, cycle]
        out[AMPLITUDE, cycle] = total / (stop - first)
        out[PEAK, cycle], out[FALL, cycle], out[TROUGH, cycle] = peak, fall, trough
        out[IS_GOOD, cycle] = advances and in_order


@step
def _extreme(wave: FloatArray, first: int, stop: int, sign: float) -> float:
    """Return the place of the highest crest, by a parabola through three samples."""
    place, highest = math.nan, -math.inf
    for t in range(first, stop):
        up, down = sign * (wave[t] - wave[t - 1]), sign * (wave[t] - wave[t + 1])
        if (up > 0) & (down >= 0):
            shift = (up - down) / (2 * (up + down))
            height = sign * wave[t] + (up - down) * shift / 4
            if height > highest:
                place, highest = t + shift, height
    return place


@step
def _fall(wave: FloatArray, first: int, stop: int) -> float:
    """Return the place of the first fall through zero."""
    for t in range(first, stop - 1):
        if (wave[t] > 0) & (wave[t + 1] <= 0):
            share = wave[t] / (wave[t] - wave[t + 1])
            return t + math.floor(share * _FALL_STEPS + 0.5) / _FALL_STEPS
    return math.nan


@kernel
def align_cycles(
    phase: FloatArray,
    amplitude: FloatArray,
    firsts: NDArray[np.intp],
    stops: NDArray[np.intp],
    angles: FloatArray,
    passes: FloatArray,
    waves: FloatArray,
) -> None:
    """Fill in where each cycle passes even steps of phase, and its wave at even times.

    ``phase`` runs from 0 to a turn. Where it steps back, it is put in order, which
    keeps the time that the cycle spends in each step. ``angles`` is room for the
    longest cycle and two more samples.
    """
    n_phases = waves.shape[1]
    for cycle in range(len(firsts)):
        first, stop = firsts[cycle], stops[cycle]
        for i in range(stop - first + 2):  # an insertion sort: few are out of order
            angle = phase[first - 1 + i] + _TURN * (int(i > stop - first) - int(i == 0))
            t = i
            while t and angles[t - 1] > angle:
                angles[t] = angles[t - 1]
                t -= 1
            angles[t] = angle
        t = 0
        for edge in range(n_phases + 1):
            angle = _TURN * edge / n_phases
            while t < stop - first and angles[t + 1] < angle:
                t += 1
            low, high = angles[t], angles[t + 1]
            passes[cycle, edge] = first - 1 + t + (angle - low) / (high - low)
        begin, length = passes[cycle, 0], passes[cycle, n_phases] - passes[cycle, 0]
        for point in range(n_phases):
            # Amplitude and phase change slowly, so that few samples a cycle are enough.
            place = begin + length * (point + 0.5) / n_phases
            t = int(place)
            gain = (phase[t + 1] - phase[t] + math.pi) % _TURN - math.pi
            size = amplitude[t] + (place - t) * (amplitude[t + 1] - amplitude[t])
            waves[cycle, point] = size * math.sin(phase[t] + (place - t) * gain)
