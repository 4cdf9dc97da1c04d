"""The places where cubic envelopes have put into an IMF what the signal lacks.

Beside a spike, a step or a sudden change of pace, a spline swings wide. Each sift
feeds on the swing of the one before, and it grows and spreads. Such places are
marked, and the IMF is sifted anew with envelopes that cannot overshoot there.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._numba.compile import inline, kernel, step
from ..._numba.pointers import Pointer, advance, pointer
from ..._numba.simd import absolute, bits_above, gather4, maximum, slide
from ..._utils.checks import FloatArray
from .counting import count_extrema
from .knots import MIRRORED, Knots
from .scaling import extent

# A peak overshoots if it is _LARGEST times the range that the unsifted signal has
# within _KNOTS knots of it. EEG and noise stay below 1.1.
_KNOTS, _LARGEST = 4, 1.5
_CYCLES = _KNOTS // 2
_USUAL = 4.0  # times an IMF's mean size, up to which no peak is an overshoot


@step
def mark_overshoots(
    imf: Knots, unsifted: Pointer, n: int, limit: float, marks: Pointer
) -> bool:
    """Set ``marks`` to 1 around each overshoot, and each peak above ``limit``.

    Returns whether any mark is new.
    """
    if imf.size == 0:
        low, high = extent(imf.signal, n)
        return _mark(imf, max(-low, high), unsifted, 0, n, limit, marks)
    is_new, stop = False, imf.size - MIRRORED + 1
    values = gather4(unsifted, imf.sources, MIRRORED - 1)
    for first in range(MIRRORED - 1, stop, 4):
        # The next two swings alone clear nearly all peaks, four at a time.
        following = gather4(unsifted, imf.sources, first + 4)
        swing = maximum(
            absolute(slide(values, following, 1) - values),
            absolute(slide(values, following, 2) - values),
        )
        peaks, values = absolute(gather4(imf.signal, imf.sources, first)), following
        suspects = bits_above(peaks, _LARGEST * swing) | bits_above(peaks, limit)
        for j in range(first, min(first + 4, stop) if suspects else first):
            if suspects >> (j - first) & 1:
                start = max(0, math.ceil(imf.times[max(j - _KNOTS, 0)]))
                end = min(n, math.floor(imf.times[min(j + _KNOTS, imf.size - 1)]) + 1)
                peak = abs(imf.signal[imf.sources[j]])
                is_new |= _mark(imf, peak, unsifted, start, end, limit, marks)
    return is_new


@inline
def _mark(
    imf: Knots,
    peak: float,
    unsifted: Pointer,
    start: int,
    end: int,
    limit: float,
    marks: Pointer,
) -> bool:
    low, high = extent(advance(unsifted, start), end - start)
    is_new = False
    if peak > min(_LARGEST * (high - low), limit) + imf.tolerance:
        for i in range(start, end):
            is_new |= marks[i] == 0
            marks[i] = 1
    return is_new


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
            first = max(0, start - _CYCLES * cycle)
            last = min(n, start + (_CYCLES + 1) * cycle)
            low, high = extent(advance(signal, first), last - first)
            if peak > min(_LARGEST * (high - low), limits[channel]) + tolerance:
                for i in range(first, last):
                    is_new |= not marks[i]
                    marks[i] = True
    return is_new
