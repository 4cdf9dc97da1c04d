"""The gaps between extrema that hold no oscillation.

A spline leaves a knot with the slope of the oscillation there. Across a flat, railed
or interpolated stretch, that slope would carry it far beyond the data. Such a gap is
cut out of the IMF, and its two sides are sifted as signals of their own.

Gap ``j`` lies between knots ``j`` and ``j + 1``, and only the knots near it decide.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._numba.compile import inline, kernel, step
from ..._numba.pointers import SLACK, Pointer, advance, as_int32, pointer
from ..._numba.simd import Lanes, bits_above, load8, minimum
from ..._signal.flat_segments import MIN_CYCLES, MIN_SAMPLES
from ..._utils.checks import FloatArray
from .knots import MIRRORED, Knots, find_knots

# A gap is cut if it is LONGEST times the mean of the NEARBY intervals on one side,
# which is twice the most that EEG and noise reach.
NEARBY, LONGEST = 8, 48.0
# A straight one is cut if it is a flat segment, judged by the cycles beside it.
_STRAIGHT = 1e-5  # of the swings beside it: above the rounding of float32


@step
def next_gap(knots: Knots, after: int) -> tuple[int, int, int]:
    """Find the next gap to cut; start with ``after=0``.

    Returns its number, or 0 if there is none, and its first and past-the-last sample.
    """
    times, stop = knots.times, knots.size - MIRRORED
    for first in range(max(after + 1, MIRRORED - 1), stop, 8):
        # Their lengths alone clear nearly all gaps, eight at a time.
        length = load8(times, first + 1) - load8(times, first)
        suspects = bits_above(length, MIN_CYCLES * _shortest_cycle(times, first))
        suspects &= bits_above(length, MIN_SAMPLES)
        for j in range(first, min(first + 8, stop) if suspects else first):
            if suspects >> (j - first) & 1:
                start, end = _straight_part(knots, j)
                if start < end or _is_long(knots, j):
                    start = min(start, _imf_end(knots, j, 1) + 1)
                    return j, start, max(end, _imf_end(knots, j + 1, -1))
    return 0, 0, 0


@inline
def _shortest_cycle(times: Pointer, j: int) -> Lanes:
    """Return the shortest of the four envelope pieces that adjoin eight gaps."""
    shortest = load8(times, j - 1) - load8(times, j - 3)
    for k in (j - 2, j + 1, j + 2):
        shortest = minimum(shortest, load8(times, k + 2) - load8(times, k))
    return shortest


@inline
def _is_long(knots: Knots, j: int) -> bool:
    times, side = knots.times, math.inf
    if j >= NEARBY:
        side = times[j] - times[j - NEARBY]
    if j + 1 + NEARBY < knots.size:
        side = min(side, times[j + 1 + NEARBY] - times[j + 1])
    return (times[j + 1] - times[j]) * NEARBY > LONGEST * side


@inline
def _value(knots: Knots, j: int) -> float:
    return knots.signal[knots.sources[j]]


@step
def _straight_part(knots: Knots, j: int) -> tuple[int, int]:
    """Return the samples on one line with the middle half of a gap, if that is one.

    If it is not, the pair is the wrong way round.
    """
    signal, low, high = knots.signal, knots.times[j], knots.times[j + 1]
    first, last = math.ceil((3 * low + high) / 4), math.floor((low + 3 * high) / 4)
    slope = (signal[last] - signal[first]) / (last - first)
    swings = abs(_value(knots, j - 1) - _value(knots, j - 2))
    swings += abs(_value(knots, j + 2) - _value(knots, j + 3))
    limit = _STRAIGHT * swings + knots.tolerance
    start, end = first, first
    while (
        end <= high
        and abs(signal[end] - signal[first] - slope * (end - first)) <= limit
    ):
        end += 1
    if end <= last:
        return math.ceil(high), math.floor(low)
    while (
        start - 1 >= low
        and abs(signal[start - 1] - signal[first] - slope * (start - 1 - first))
        <= limit
    ):
        start -= 1
    return start, end


@step
def _imf_end(knots: Knots, j: int, inward: int) -> int:
    """Follow the signal from knot ``j`` into its gap, to where the IMF would be zero.

    That is the last sample before it passes the middle of its latest swing, and no
    further on than that swing took. One step is always allowed, so that the knot
    stays an extremum, unless it is a jump to a rail.
    """
    times, peak = knots.times, _value(knots, j)
    swing = peak - _value(knots, j - inward)
    farthest = min(
        abs(times[j] - times[j - inward]), abs(times[j + inward] - times[j]) / 4
    )
    i, allowed = inward * math.floor(inward * times[j]), 4 * abs(swing)
    while (
        abs(i + inward - times[j]) <= farthest
        and abs(knots.signal[i + inward] - peak) < allowed - knots.tolerance
    ):
        i, allowed = i + inward, abs(swing) / 2
    return i


@kernel
def count_gaps(
    signals: FloatArray,
    tolerances: FloatArray,
    memory: FloatArray,
    counts: NDArray[np.int32],
) -> int:
    """Find the samples that lie in a gap of every channel that oscillates.

    At those ``counts`` gets the number that is returned; 0 says that there are none.
    """
    n, seen = signals.shape[1], 0
    row, times = pointer(memory), advance(pointer(memory), n + SLACK)
    sources = as_int32(advance(times, n + SLACK + 2 * MIRRORED))
    for channel in range(len(tolerances)):
        for i in range(n):  # knots are sought past a row's end
            row[i] = signals[channel, i]
        knots = find_knots(row, n, tolerances[channel], times, sources)
        if knots.size == 0:
            continue
        is_shared = False
        gap, first, last = next_gap(knots, 0)
        while gap:
            for i in range(first, last):
                if counts[i] == seen:
                    counts[i], is_shared = seen + 1, True
            gap, first, last = next_gap(knots, gap)
        if not is_shared:
            return 0
        seen += 1
    return seen
