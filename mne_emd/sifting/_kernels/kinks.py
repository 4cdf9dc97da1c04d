"""The mean of two splines, from the jumps of its third derivative.

At a knot only the coefficient of ``u**3`` jumps. Summing these kinks four times gives
the curve, in 0.6 of the time that drawing it takes. Rounding errors grow with the cube
of the distance, so the sums start anew in each run of samples. Four runs fill a vector.

The errors still come near the largest step that counts as flat. So this serves masks
and ensembles, which leave no part of a signal flat, and not plain EMD.
"""

from ..._numba.compile import inline, step
from ..._numba.pointers import Pointer, advance, as_int32
from ..._numba.simd import (
    Lanes,
    count_bits,
    count_up,
    gather4,
    like,
    load4,
    scatter4,
    slide,
    store,
    transpose,
)
from .cubics import RUN, Cubic, combine, hermite, shift
from .envelopes import Envelopes
from .knots import MIRRORED

# A curve at one sample: its value, its last step, and 2 c2 and c3 of its cubic.
Sums = tuple[Lanes, Lanes, Lanes, Lanes]


@step
def subtract_splines(
    signal: Pointer, n: int, count: int, fit: Envelopes, zeros: Pointer, out: Pointer
) -> None:
    """Do as ``subtract_envelopes``, for splines whose knots all lie on samples."""
    _place_kinks(n, count, fit, zeros)
    openers, j = as_int32(fit.tile), MIRRORED - 1  # the last knot before each run
    for first in range(0, n, 4 * RUN):
        size = min(RUN, (n - first + 31) >> 5 << 3)  # the last runs are shorter
        for run in range(4):
            openers[run] = j
            j += _count_marks(fit.extrema, first + run * size, size)
            j = min(j, count - MIRRORED - 1)
        starts = count_up(load4(out, 0)) * size + first
        own, other = _pieces(fit, openers, 0, starts), _pieces(fit, openers, -1, starts)
        c0, c1, c2, c3 = combine(own, other, 1.0)
        sums = c0, c1 - c2 + c3, c2 + c2, c3
        _integrate(signal, first, size, sums, zeros, out)


@inline
def _place_kinks(n: int, count: int, fit: Envelopes, kinks: Pointer) -> None:
    for j in range(count - MIRRORED, count):
        fit.sources[j] = n - 1  # the last vector spills over, to where no kink matters
    cubes = _cubes(fit, 0)
    for j in range(MIRRORED, count - MIRRORED, 4):
        before, cubes = cubes, _cubes(fit, j)
        scatter4(kinks, fit.sources, j, cubes - slide(before, cubes, 2))


@inline
def _cubes(fit: Envelopes, j: int) -> Lanes:
    slope, next_slope = load4(fit.slopes, j), load4(fit.slopes, j + 2)
    secant, inverse = load4(fit.secants, j), load4(fit.inverses, j)
    return hermite(slope, slope, next_slope, secant, inverse)[3]


@inline
def _count_marks(marks: Pointer, first: int, size: int) -> int:
    """Count up to 32 bits, from the start of a byte on."""
    byte = advance(marks, first >> 3)
    bits = byte[0] | byte[1] << 8 | byte[2] << 16 | byte[3] << 24
    return count_bits(bits & (1 << size) - 1)


@inline
def _pieces(fit: Envelopes, knots: Pointer, offset: int, origins: Lanes) -> Cubic:
    """Return the cubics that start at four ``knots + offset``, about new origins."""
    cubic = hermite(
        gather4(advance(fit.values, offset), knots, 0),
        gather4(advance(fit.slopes, offset), knots, 0),
        gather4(advance(fit.slopes, offset + 2), knots, 0),
        gather4(advance(fit.secants, offset), knots, 0),
        gather4(advance(fit.inverses, offset), knots, 0),
    )
    return shift(cubic, origins - gather4(advance(fit.times, offset), knots, 0))


@inline
def _integrate(
    signal: Pointer, first: int, size: int, sums: Sums, kinks: Pointer, out: Pointer
) -> None:
    """Go through four runs side by side, and leave zeros in place of their kinks."""
    for i in range(first, first + size, 4):
        j, k, m = i + size, i + 2 * size, i + 3 * size
        rows = load4(kinks, i), load4(kinks, j), load4(kinks, k), load4(kinks, m)
        jumps = transpose(rows)
        second = _next(sums, jumps[0])
        third = _next(second, jumps[1])
        fourth = _next(third, jumps[2])
        rows = transpose((sums[0], second[0], third[0], fourth[0]))
        sums = _next(fourth, jumps[3])
        _subtract(signal, i, rows[0], kinks, out)
        _subtract(signal, j, rows[1], kinks, out)
        _subtract(signal, k, rows[2], kinks, out)
        _subtract(signal, m, rows[3], kinks, out)


@inline
def _next(sums: Sums, kink: Lanes) -> Sums:
    value, rise, bend, cube = sums
    rise, cube = rise + (bend + kink), cube + kink
    return value + rise, rise, bend + 6.0 * cube, cube


@inline
def _subtract(
    signal: Pointer, i: int, both: Lanes, kinks: Pointer, out: Pointer
) -> None:
    store(out, i, load4(signal, i) - 0.5 * both)
    store(kinks, i, like(both, 0.0))
