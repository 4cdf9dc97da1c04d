"""The way into and out of unit-free signals, which every method shares."""

import math

import numpy as np

from ..._numba.compile import kernel, step
from ..._numba.pointers import Pointer, advance, pointer
from ..._numba.simd import lane, like, load4, maximum, minimum, total
from ..._signal.flat_segments import RELATIVE_STEP
from ..._utils.checks import FloatArray
from .counting import count_extrema
from .knots import MIN_EXTREMA

# Were tiny steps not flat, rounding, and so a change of unit, could make extrema.
# Under a large offset, a step within a few roundings of it is flat too.
_ROUNDING = 8 * float(np.finfo(np.float64).eps)
_WIDEST = 0.999  # of the range, so that rounding takes no IMF beyond it


@step
def extent(signal: Pointer, n: int) -> tuple[float, float]:
    """Return the lowest and the highest value."""
    low = high = signal[0]
    if n < 4:
        for i in range(n):
            low, high = min(low, signal[i]), max(high, signal[i])
        return low, high
    lows = highs = load4(signal, n - 4)
    for i in range(0, n - 4, 4):
        lows, highs = minimum(lows, load4(signal, i)), maximum(highs, load4(signal, i))
    for i in range(4):
        low, high = min(low, lane(lows, i)), max(high, lane(highs, i))
    return low, high


@step
def _moment(signal: Pointer, n: int, centre: float, squared: bool) -> float:
    result = 0.0
    if n >= 4:
        sums = like(load4(signal, 0), 0.0)
        for i in range(0, n - 3, 4):
            value = load4(signal, i) - centre
            sums = sums + (value * value if squared else value)
        result = total(sums)
    for i in range(n & ~3, n):
        result += (signal[i] - centre) * (signal[i] - centre if squared else 1.0)
    return result / n


@step
def _oscillates(signal: Pointer, n: int, tolerance: float) -> bool:
    """Tell whether a signal has extrema enough for an IMF."""
    return count_extrema(signal, n, tolerance, MIN_EXTREMA) == MIN_EXTREMA


@kernel
def standardize(
    data: FloatArray, signals: FloatArray, scales: FloatArray, tolerances: FloatArray
) -> None:
    """Give each row of ``data`` zero mean and unit SD; zero those without an IMF."""
    n = data.shape[1]
    for row in range(data.shape[0]):
        raw = advance(pointer(data), row * n)
        signal = advance(pointer(signals), row * n)
        low, high = extent(raw, n)
        # Halves first, and squares only after scaling: nothing may overflow.
        middle, radius = low / 2 + high / 2, high / 2 - low / 2
        radius = radius if radius > 0 else 1.0
        for i in range(n):
            signal[i] = (raw[i] - middle) / radius
        tolerance = 2 * RELATIVE_STEP + _ROUNDING * (max(-low, high) / radius)
        mean = sd = gain = 0.0
        if _oscillates(signal, n, tolerance):
            mean = _moment(signal, n, 0.0, False)
            sd = math.sqrt(_moment(signal, n, mean, True))
            gain = 1 / sd
        for i in range(n):
            signal[i] = (signal[i] - mean) * gain
        scales[row], tolerances[row] = radius * sd, tolerance * gain


@kernel
def silence_residuals(signals: FloatArray, tolerances: FloatArray) -> int:
    """Zero the rows that have no IMF left, and return the number of the others."""
    n, remaining = signals.shape[1], 0
    for row in range(signals.shape[0]):
        signal = advance(pointer(signals), row * n)
        if _oscillates(signal, n, tolerances[row]):
            remaining += 1
        else:
            for i in range(n):
                signal[i] = 0.0
    return remaining


@kernel
def restore(data: FloatArray, scales: FloatArray, modes: FloatArray) -> None:
    """Give the IMFs their unit back, and make the last mode what they leave.

    No IMF leaves here larger than the data's range. Hardly any comes so: it takes a
    mask, or a remainder of earlier IMFs, that is wider than the data.
    """
    n_modes, n = modes.shape[1], modes.shape[2]
    for row in range(data.shape[0]):
        raw, scale = advance(pointer(data), row * n), scales[row]
        residual = advance(pointer(modes), ((row + 1) * n_modes - 1) * n)
        low, high = extent(raw, n)
        limit = _WIDEST * high - _WIDEST * low
        for i in range(n):
            residual[i] = raw[i]
        for k in range(n_modes - 1):
            imf = advance(pointer(modes), (row * n_modes + k) * n)
            for i in range(n):
                value = imf[i] * scale
                value = limit if value > limit else value
                imf[i] = value = -limit if value < -limit else value
                residual[i] -= value
