"""Extrema and zero crossings, counted as the sift counts them."""

import numpy as np
from numpy.typing import NDArray

from ..._numba.compile import inline, kernel, step
from ..._numba.pointers import Flags, Pointer, advance, pointer
from ..._numba.simd import absolute, bits_above, count_bits, load8
from ..._signal.flat_segments import RELATIVE_STEP
from ..._utils.checks import FloatArray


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
    for first in range(0, n, 8):
        is_whole = last != 0 and first + 8 <= n
        # Eight at a time, if none of them is zero.
        if is_whole and bits_above(absolute(load8(signal, first)), tolerance) == 255:
            above = bits_above(load8(signal, first), 0.0)
            count += count_bits((above ^ (above << 1 | (last > 0))) & 255)
            last = 1 if above >> 7 else -1
            continue
        for i in range(first, min(first + 8, n)):
            side = sign(signal[i], tolerance)
            count += int(side * last < 0)
            last = side if side else last
    return count


@kernel
def count_waves(signals: FloatArray, counts: NDArray[np.int64]) -> None:
    """Fill (2, n_signals) with the extrema and crossings of signals within -1 and 1."""
    n = signals.shape[1]
    for row in range(signals.shape[0]):
        signal = advance(pointer(signals), row * n)
        counts[0, row] = count_extrema(signal, n, 2 * RELATIVE_STEP, n)
        counts[1, row] = count_crossings(signal, n, 2 * RELATIVE_STEP)


@inline
def _walk_back(
    imf: Pointer,
    fastest: Pointer,
    stop: int,
    count: float,
    spacing: float,
    tolerance: float,
) -> tuple[int, bool]:
    heading, is_whole = 0, True
    for i in range(stop - 1, 0, -1):
        if abs(imf[i]) <= tolerance and abs(fastest[i]) <= tolerance:
            count, is_whole = count - 1 / spacing, False
        else:
            direction = sign(imf[i] - imf[i - 1], tolerance)
            count -= direction * heading < 0
            heading = direction if direction else heading
        if count <= 0:
            return stop - i, is_whole
    return stop, False


@kernel
def count_back(
    modes: FloatArray,
    stop: int,
    count: float,
    spacings: FloatArray,
    tolerances: FloatArray,
    lengths: FloatArray,
    whole: Flags,
) -> None:
    """Find how many samples before ``stop`` hold ``count`` extrema of every IMF.

    A spline forgets by a fixed factor at each knot, so the sift feels a sample for a
    number of extrema. A flat segment counts as if it had one every ``spacings``
    samples. ``whole`` is set for the signals that had theirs without meeting one.
    """
    n_modes, n = modes.shape[1], modes.shape[2]
    for row in range(modes.shape[0]):
        fastest = advance(pointer(modes), row * n_modes * n)
        lengths[row], whole[row] = 0, True
        for k in range(n_modes - 1):
            imf = advance(fastest, k * n)
            length, is_whole = _walk_back(
                imf, fastest, stop, count, spacings[row], tolerances[row]
            )
            lengths[row] = max(lengths[row], length)
            whole[row] &= is_whole
