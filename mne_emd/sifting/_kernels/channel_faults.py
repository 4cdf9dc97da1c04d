"""Gaps and overshoots, as in ``gaps`` and ``overshoots``, of a multichannel signal."""

import numpy as np
from numpy.typing import NDArray

from ..._numba.compile import kernel
from ..._numba.pointers import SLACK, advance, as_int32, pointer
from ..._utils.checks import FloatArray
from .counting import count_extrema
from .gaps import next_gap
from .knots import MIRRORED, Knots, find_knots
from .overshoots import LARGEST
from .scaling import extent

_REACH = 2  # cycles on either side, over which the unsifted range is taken
_USUAL = 4.0  # times an IMF's mean size, up to which no peak is an overshoot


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
        size = find_knots(row, n, tolerances[channel], times, sources)
        if size == 0:
            continue
        knots, is_shared = Knots(row, tolerances[channel], size, times, sources), False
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


@kernel
def mark_channel_overshoots(
    modes: FloatArray,
    unsifted: FloatArray,
    tolerances: FloatArray,
    limits: FloatArray,
    marks: NDArray[np.bool_],
) -> bool:
    """Mark the cycles in which an IMF, ``modes[:, -1]``, outgrows its channel.

    Other channels set the knots, so that a channel's own extrema say little here.
    Returns whether any mark is new.
    """
    n_modes, n, is_new = modes.shape[1], modes.shape[2], False
    for channel in range(len(limits)):
        imf = advance(pointer(modes), ((channel + 1) * n_modes - 1) * n)
        signal, tolerance = advance(pointer(unsifted), channel * n), tolerances[channel]
        cycle, size = 2 * n // (count_extrema(imf, n, tolerance, n) + 1), 0.0
        for i in range(n):
            size += abs(imf[i])
        usual = min(_USUAL * size / n, limits[channel]) + tolerance
        for start in range(0, n, cycle):
            low, high = extent(advance(imf, start), min(cycle, n - start))
            peak = max(-low, high)
            if peak <= usual:
                continue
            first = max(0, start - _REACH * cycle)
            last = min(n, start + (_REACH + 1) * cycle)
            low, high = extent(advance(signal, first), last - first)
            if peak > min(LARGEST * (high - low), limits[channel]) + tolerance:
                for i in range(first, last):
                    is_new |= not marks[i]
                    marks[i] = True
    return is_new
