"""The places where cubic envelopes have put into an IMF what the signal lacks.

Beside a spike, a step or a sudden change of pace, a spline swings wide. Each sift
feeds on the swing of the one before, and it grows and spreads. Such places are
marked, and the IMF is sifted anew with envelopes that cannot overshoot there.
"""

import math

from ..._numba.compile import inline, step
from ..._numba.pointers import Pointer, advance
from ..._numba.simd import absolute, bits_above, gather4, maximum, slide
from .knots import MIRRORED, Knots
from .scaling import extent

# A peak overshoots if it is LARGEST times the range that the unsifted signal has
# within REACH knots of it. EEG and noise stay below 1.1.
REACH, LARGEST = 4, 1.5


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
        suspects = bits_above(peaks, LARGEST * swing) | bits_above(peaks, limit)
        for j in range(first, min(first + 4, stop) if suspects else first):
            if suspects >> (j - first) & 1:
                start = max(0, math.ceil(imf.times[max(j - REACH, 0)]))
                end = min(n, math.floor(imf.times[min(j + REACH, imf.size - 1)]) + 1)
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
    if peak > min(LARGEST * (high - low), limit) + imf.tolerance:
        for i in range(start, end):
            is_new |= marks[i] == 0
            marks[i] = 1
    return is_new
