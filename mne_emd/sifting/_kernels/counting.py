"""Extrema and zero crossings, counted as the sift counts them."""

import numpy as np
from numpy.typing import NDArray

from ..._numba.compile import inline, kernel, step
from ..._numba.pointers import Pointer, advance, pointer
from ..._utils.checks import FloatArray

# A step is flat if it is below this share of the signal's range. Otherwise rounding,
# and so a change of unit, could make or move extrema.
FLAT = 1e-12


@inline
def sign(value: float, tolerance: float) -> int:
    """Return 1, -1, or 0 within ``tolerance`` of zero."""
    return int(value > tolerance) - int(value < -tolerance)


@step
def count_extrema(signal: Pointer, n: int, tolerance: float, enough: int) -> int:
    """Count the changes of direction, up to ``enough``."""
    count, heading = 0, 0
    for i in range(n - 1):
        direction = sign(signal[i + 1] - signal[i], tolerance)
        count += int(direction * heading < 0)
        if count == enough:
            break
        if direction != 0:
            heading = direction
    return count


@step
def count_crossings(signal: Pointer, n: int, tolerance: float) -> int:
    """Count the changes of sign."""
    count, last = 0, 0
    for i in range(n):
        side = sign(signal[i], tolerance)
        count += int(side * last < 0)
        if side != 0:
            last = side
    return count


@kernel
def count_turns(signals: FloatArray, counts: NDArray[np.int64]) -> None:
    """Fill ``counts`` (2, n_signals) for signals that lie between -1 and 1."""
    n = signals.shape[1]
    for row in range(signals.shape[0]):
        signal = advance(pointer(signals), row * n)
        counts[0, row] = count_extrema(signal, n, 2 * FLAT, n)
        counts[1, row] = count_crossings(signal, n, 2 * FLAT)
