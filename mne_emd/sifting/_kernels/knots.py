"""The knots of both envelopes: the extrema, and their mirror images past the ends.

Maxima and minima alternate, so one list holds both. The even entries belong to one
envelope and the odd entries to the other; the sift never needs to know which is the
upper. Knot ``j`` lies at ``times[j]`` and takes the value of sample ``sources[j]``.
"""

from typing import NamedTuple

import numpy as np

from ..._numba.compile import inline, step
from ..._numba.pointers import Pointer, advance, as_bytes, as_words
from ..._numba.simd import (
    bits_above,
    count_bits,
    count_up,
    like,
    load8,
    load8_int32,
    store,
    store_set_bits,
)
from .counting import sign

MIN_EXTREMA = 3  # with fewer there is no oscillation, and the signal is a residual
MIRRORED = 4  # knots added at each end, two for each envelope


class Knots(NamedTuple):
    """A signal, and what ``find_knots`` has listed for it."""

    signal: Pointer
    tolerance: float
    size: int
    times: Pointer
    sources: Pointer
    has_plateaus: bool  # else all knots lie on samples


@step
def find_knots(
    signal: Pointer,
    n: int,
    tolerance: float,
    times: Pointer,
    sources: Pointer,
    extrema: Pointer = None,
) -> Knots:
    """List the knots of ``signal``; a residual has none.

    Steps no larger than ``tolerance`` are flat. The bytes of ``extrema``, if given, get
    a bit for each sample, which is set for the first one at or after each extremum.
    """
    inner_times, inner_sources = advance(times, MIRRORED), advance(sources, MIRRORED)
    # Until it is filled, ``times`` has room for two bits a sample.
    rises, falls = as_words(times), as_words(advance(times, (n >> 6) + 1))
    found = rises if extrema is None else as_words(extrema)
    _mark_steps(signal, n, tolerance, as_bytes(rises), as_bytes(falls))
    upwards = _starts_upwards(signal, n, tolerance)
    has_plateaus = _mark_extrema(rises, falls, n - 1, upwards, found)
    count = _list_extrema(as_bytes(found), n, inner_sources)
    if count < MIN_EXTREMA:
        return Knots(signal, tolerance, 0, times, sources, False)
    for j in range(0, count, 8):
        store(inner_times, j, load8_int32(inner_sources, j))
    if has_plateaus:
        _centre_plateaus(signal, count, tolerance, inner_times, inner_sources, extrema)
    _mirror(signal, 0, MIRRORED, 1, times, sources)
    _mirror(signal, n - 1, MIRRORED + count - 1, -1, times, sources)
    count += 2 * MIRRORED
    # Harmless knots for the vectors that run past the last.
    store(times, count, count_up(load8(times, 0)) + (times[count - 1] + 1.0))
    for j in range(8):
        sources[count + j] = 0
    return Knots(signal, tolerance, count, times, sources, has_plateaus)


@inline
def _mark_steps(
    signal: Pointer, n: int, tolerance: float, rises: Pointer, falls: Pointer
) -> None:
    """Set a bit for each sample from which the signal rises, or falls."""
    for k in range((n + 7) >> 3):
        steps = load8(signal, 8 * k + 1) - load8(signal, 8 * k)
        rises[k] = bits_above(steps, tolerance)
        falls[k] = bits_above(like(steps, -tolerance), steps)


@inline
def _starts_upwards(signal: Pointer, n: int, tolerance: float) -> bool:
    """Tell whether the first step that is not flat rises."""
    first = 0
    while first < n - 2 and not _heading(signal, first, tolerance):
        first += 1
    return signal[first + 1] > signal[first]


@inline
def _mark_extrema(
    rises: Pointer, falls: Pointer, n_steps: int, upwards: bool, extrema: Pointer
) -> bool:
    """Mark the samples from which the signal goes the other way, 64 at a time.

    Returns whether any of them ends a flat stretch.
    """
    none, one = np.uint64(0), np.uint64(1)
    rose, was_flat, plateaus = np.uint64(upwards), none, none
    for k in range((n_steps >> 6) + 1):
        inside = ~none if k < n_steps >> 6 else (one << (n_steps & 63)) - one
        up, flat = rises[k], ~(rises[k] | falls[k])
        # Flat steps after a rise count as rises: a carry runs through each row.
        up |= flat & ~(flat + (flat & (up << 1 | rose)))
        extrema[k] = found = (up ^ (up << 1 | rose)) & inside
        plateaus |= found & (flat << 1 | was_flat)
        rose, was_flat = up >> 63, flat >> 63
    return plateaus != none


@inline
def _list_extrema(extrema: Pointer, n: int, sources: Pointer) -> int:
    """List the marked samples, eight at a time, and return their number."""
    count = 0
    for k in range((n + 7) >> 3):
        found = np.int64(extrema[k])
        store_set_bits(sources, count, found, 8 * k)
        count += count_bits(found)
    return count


@inline
def _heading(signal: Pointer, i: int, tolerance: float) -> int:
    return sign(signal[i + 1] - signal[i], tolerance)


@step
def _centre_plateaus(
    signal: Pointer,
    count: int,
    tolerance: float,
    times: Pointer,
    sources: Pointer,
    extrema: Pointer,
) -> None:
    """Move the extremum of each flat peak or trough from its end to its centre."""
    for j in range(count):
        start = end = sources[j]
        while not _heading(signal, start - 1, tolerance):
            start -= 1
        if start < end:
            times[j], sources[j] = (start + end) / 2, (start + end) >> 1
            if extrema is not None:
                centre = (start + end + 1) >> 1
                extrema[end >> 3] ^= 1 << (end & 7)
                extrema[centre >> 3] ^= 1 << (centre & 7)


@inline
def _mirror(
    signal: Pointer, end: int, first: int, inward: int, times: Pointer, sources: Pointer
) -> None:
    """Reflect the three extrema nearest to sample ``end``, from knot ``first`` on.

    The reflection makes the end an extremum of the other kind than its neighbour. It
    takes the value of the nearest one of that kind, unless it lies further out.
    """
    near, other = sources[first], sources[first + inward]
    if signal[near] > signal[other]:
        outside = signal[end] < signal[other]
    else:
        outside = signal[end] > signal[other]
    times[first - inward] = end
    sources[first - inward] = end if outside else other
    for k in range(MIRRORED - 1):
        original, image = first + k * inward, first - (k + 2) * inward
        times[image] = 2 * end - times[original]
        sources[image] = sources[original]
