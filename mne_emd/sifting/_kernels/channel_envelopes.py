"""The two envelopes of eight channels, one in each lane, through shared knots.

All channels share the knots of a direction, so the spline system is factored once.
The envelopes of many directions are then added up in one of two ways: drawn sample by
sample, or, much faster, as the kinks of their third derivative. ``columns`` is the
signal, as one vector for each sample.
"""

import math
from typing import NamedTuple

from ..._numba.compile import inline, step
from ..._numba.pointers import Pointer, advance, as_int32
from ..._numba.simd import Lanes, like, load2, load4, load8, store
from .cubics import (
    RESCALE,
    RUN,
    Cubic,
    combine,
    evaluate,
    hermite,
    next_minor,
    pchip_slope,
    shift,
)
from .knots import MIRRORED

LANES = 8


class Fit(NamedTuple):
    """The knots of a direction, and a vector of slopes for each."""

    times: Pointer
    sources: Pointer
    inverses: Pointer
    pivots: Pointer
    ratios: Pointer
    openers: Pointer  # for each run, the last knot that is not after its start
    slopes: Pointer


@inline
def lay_out_fit(base: Pointer, size: int) -> Fit:
    """Divide ``(6 + LANES) * size`` numbers."""
    return Fit(
        base,
        as_int32(advance(base, size)),
        advance(base, 2 * size),
        advance(base, 3 * size),
        advance(base, 4 * size),
        as_int32(advance(base, 5 * size)),
        advance(base, 6 * size),
    )


@step
def factor(count: int, fit: Fit) -> None:
    """Eliminate the two spline systems of ``envelopes._spline_slopes``, one a lane.

    It runs from one end only: the channels already fill the vectors that use it.
    """
    for j in range(0, count, 4):
        store(fit.inverses, j, 1.0 / (load4(fit.times, j + 2) - load4(fit.times, j)))
    fit.inverses[count - 2] = fit.inverses[count - 1] = 0.0
    before = older = like(load2(fit.inverses, 0), 0.0)
    minor = like(older, 1.0)
    for j in range(0, count, 2):
        inverse = load2(fit.inverses, j)
        older, minor = minor, next_minor(minor, older, before, inverse)
        pivot = older / minor
        store(fit.pivots, j, pivot)
        store(fit.ratios, j, inverse * pivot)
        before = inverse
        if j & RESCALE == RESCALE:
            older, minor = pivot, like(pivot, 1.0)


@inline
def _value(j: int, columns: Pointer, fit: Fit) -> Lanes:
    return load8(columns, fit.sources[j] * LANES)


@inline
def _secant(j: int, columns: Pointer, fit: Fit) -> Lanes:
    rise = _value(j + 2, columns, fit) - _value(j, columns, fit)
    return rise * fit.inverses[j]


@step
def fit_splines(count: int, columns: Pointer, fit: Fit) -> None:
    """Find the slopes of both natural splines."""
    inverses, slopes = fit.inverses, fit.slopes
    # Pairs hold the state of this knot's envelope, then of the other.
    zero = like(load8(slopes, 0), 0.0)
    carried = (zero, zero)
    for j in range(count):
        pull = _secant(j, columns, fit) * (3.0 * inverses[j])
        # Multiplied out, so that only one operation waits for the knot before.
        reduced = carried[0] * fit.pivots[j] + pull * fit.pivots[j]
        store(slopes, j * LANES, reduced)
        carried = (carried[1], pull - inverses[j] * reduced)
    following = (zero, zero)
    for j in range(count - 1, -1, -1):
        slope = load8(slopes, j * LANES) - fit.ratios[j] * following[0]
        store(slopes, j * LANES, slope)
        following = (following[1], slope)


@inline
def tame(j: int, columns: Pointer, fit: Fit) -> None:
    """Give a knot the slope that cannot overshoot."""
    before, after = _secant(j - 2, columns, fit), _secant(j, columns, fit)
    slope = pchip_slope(before, after, fit.inverses[j - 2], fit.inverses[j])
    store(fit.slopes, j * LANES, slope)


@step
def fit_pchips(count: int, columns: Pointer, fit: Fit) -> None:
    """Give all knots but the outermost the slopes that cannot overshoot."""
    for j in range(2, count - 2):
        tame(j, columns, fit)
    # The last sample opens the piece that ends here: this slope must be a number.
    store(fit.slopes, (count - 2) * LANES, like(load8(fit.slopes, 0), 0.0))


@inline
def _piece(j: int, columns: Pointer, fit: Fit) -> Cubic:
    return hermite(
        _value(j, columns, fit),
        load8(fit.slopes, j * LANES),
        load8(fit.slopes, (j + 2) * LANES),
        _secant(j, columns, fit),
        fit.inverses[j],
    )


@inline
def _add(out: Pointer, index: int, vector: Lanes) -> None:
    store(out, index * LANES, load8(out, index * LANES) + vector)


@step
def draw(
    n: int, count: int, sign: float, columns: Pointer, fit: Fit, out: Pointer
) -> None:
    """Add one envelope and ``sign`` times the other, as ``subtract_envelopes`` does."""
    own, times = _piece(MIRRORED - 2, columns, fit), fit.times
    for j in range(MIRRORED - 1, count - MIRRORED + 1):
        own, other = _piece(j, columns, fit), shift(own, times[j] - times[j - 1])
        cubic = combine(own, other, sign)
        start = math.ceil(times[j])
        u = like(cubic[0], start - times[j])
        for i in range(start, min(n, math.ceil(times[j + 1]))):
            _add(out, i, evaluate(cubic, u))
            u = u + 1.0


@step
def find_openers(n: int, count: int, fit: Fit) -> None:
    """Fill ``fit.openers``."""
    n_runs = (n + RUN - 1) // RUN
    for run in range(n_runs):
        fit.openers[run] = MIRRORED - 1
    for j in range(MIRRORED, count - MIRRORED):
        fit.openers[(fit.sources[j] + RUN - 1) // RUN] = j
    latest = 0
    for run in range(n_runs):
        fit.openers[run] = latest = max(latest, fit.openers[run])


@step
def add_kinks(
    n: int, count: int, columns: Pointer, fit: Fit, kinks: Pointer, cubics: Pointer
) -> None:
    """Add both splines to a sum of splines, without drawing them.

    At a knot only the coefficient of ``u**3`` jumps. So the sum is known from these
    ``kinks``, and from its four coefficients at the start of each run, in ``cubics``.
    """
    cubes = (
        _piece(MIRRORED - 2, columns, fit)[3],
        _piece(MIRRORED - 1, columns, fit)[3],
    )
    for j in range(MIRRORED, count - MIRRORED):
        cube = _piece(j, columns, fit)[3]
        _add(kinks, fit.sources[j], cube - cubes[0])
        cubes = (cubes[1], cube)
    for run in range((n + RUN - 1) // RUN):
        j = fit.openers[run]
        own = shift(_piece(j, columns, fit), run * RUN - fit.times[j])
        other = shift(_piece(j - 1, columns, fit), run * RUN - fit.times[j - 1])
        c0, c1, c2, c3 = combine(own, other, 1.0)
        _add(cubics, 4 * run, c0)
        _add(cubics, 4 * run + 1, c1)
        _add(cubics, 4 * run + 2, c2)
        _add(cubics, 4 * run + 3, c3)


@step
def integrate(n: int, kinks: Pointer, cubics: Pointer) -> None:
    """Replace the kinks by the values of the sum."""
    for start in range(0, n, RUN):
        first = advance(cubics, 4 * LANES * (start // RUN))
        c0, c1 = load8(first, 0), load8(first, LANES)
        c2, c3 = load8(first, 2 * LANES), load8(first, 3 * LANES)
        store(kinks, start * LANES, c0)  # its cubic includes a kink on this sample
        for i in range(start + 1, min(n, start + RUN)):
            c0, c1, c2, c3 = shift((c0, c1, c2, c3), 1.0)
            c3 = c3 + load8(kinks, i * LANES)
            store(kinks, i * LANES, c0)
