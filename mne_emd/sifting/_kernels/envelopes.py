"""Both envelopes of one signal, fitted side by side and evaluated as one curve.

Entry ``j`` of each array belongs to the piece from knot ``j`` to knot ``j + 2``,
the next of the same envelope. Only ``reduced``, ``couplings`` and ``minors`` are in
the order of elimination: two knots from the front, then two from the back.
"""

from typing import NamedTuple

from ..._numba.compile import inline, step
from ..._numba.pointers import SLACK, Pointer, advance
from ..._numba.simd import (
    Lanes,
    count_bits,
    count_up,
    expand,
    gather4,
    less_product,
    like,
    load4,
    load8,
    load_pairs,
    slide,
    store,
    store_pairs,
    where_above,
)
from .cubics import (
    RESCALE,
    Cubic,
    combine,
    evaluate,
    hermite,
    next_minor,
    pchip_slope,
    shift,
)
from .knots import MIRRORED

_TILE = 248  # intervals whose cubics are held at once, to stay in the fastest cache
_ROW = _TILE + SLACK
TILE_SIZE = 4 * _ROW


class Envelopes(NamedTuple):
    """Where the knots and the fit of both envelopes are kept."""

    times: Pointer
    sources: Pointer
    extrema: Pointer
    values: Pointer
    inverses: Pointer
    secants: Pointer
    slopes: Pointer
    reduced: Pointer
    couplings: Pointer
    minors: Pointer
    tile: Pointer


@step
def fit_envelopes(signal: Pointer, count: int, pchip: bool, fit: Envelopes) -> None:
    """Find both envelopes' value and slope at each of ``count`` knots."""
    values = gather4(signal, fit.sources, 0)
    for j in range(0, count, 4):
        following = gather4(signal, fit.sources, j + 4)
        inverse = 1.0 / (load4(fit.times, j + 2) - load4(fit.times, j))
        store(fit.values, j, values)
        store(fit.inverses, j, inverse)
        store(fit.secants, j, (slide(values, following, 2) - values) * inverse)
        values = following
    if pchip:
        # The outermost knots are left out: their pieces lie beyond the signal.
        for j in range(2, count - 2, 4):
            store(fit.slopes, j, _pchip_slopes(j, fit))
    else:
        _spline_slopes(count, fit)


@step
def tame_envelopes(marks: Pointer, count: int, fit: Envelopes) -> None:
    """Give the knots on marked samples the slopes that cannot overshoot."""
    for j in range(2, count - 2, 4):
        marked, slope = gather4(marks, fit.sources, j), load4(fit.slopes, j)
        store(fit.slopes, j, where_above(marked, 0.0, _pchip_slopes(j, fit), slope))


@inline
def _pchip_slopes(j: int, fit: Envelopes) -> Lanes:
    return pchip_slope(
        load4(fit.secants, j - 2),
        load4(fit.secants, j),
        load4(fit.inverses, j - 2),
        load4(fit.inverses, j),
    )


@inline
def _spline_slopes(count: int, fit: Envelopes) -> None:
    """Solve for the slopes d of two natural cubic splines.

    With inverses w and secants s, both zero beyond the outermost knots,
    ``w[k-1] d[k-1] + 2 (w[k-1] + w[k]) d[k] + w[k] d[k+1]
    = 3 (w[k-1] s[k-1] + w[k] s[k])``.

    Each step of Gaussian elimination waits for the one before. So it runs from both
    ends to the middle at once, and the four lanes are two envelopes by two ends.
    """
    # The harmless knots that fill the last vector form a system of their own.
    fit.inverses[count - 2] = fit.inverses[count - 1] = 0.0
    size = (count + 3) & ~3
    fit.inverses[size] = fit.inverses[size + 1] = 0.0
    _eliminate(size, fit)
    slope = _middle_slopes(size - 4, fit)
    for j in range(size // 2 - 2, -1, -2):
        # Dividing here, and not while eliminating, fills the wait for the last slope.
        scale = 1.0 / load4(fit.minors, 2 * j)
        own = 3.0 * load4(fit.reduced, 2 * j) * scale
        slope = less_product(own, load4(fit.couplings, 2 * j) * scale, slope)
        store_pairs(fit.slopes, j, size - 2 - j, slope)


@inline
def _middle_slopes(last: int, fit: Envelopes) -> Lanes:
    """Solve the last equation of each half with the other half's, by Cramer's rule."""
    minor, coupling = load4(fit.minors, last), load4(fit.couplings, last)
    opposite = load_pairs(fit.couplings, last + 2, last)
    slope = load_pairs(fit.reduced, last + 2, last) * minor
    slope = slope - opposite * load4(fit.reduced, last)
    determinant = load_pairs(fit.minors, last + 2, last) * minor - opposite * coupling
    return 3.0 * slope / determinant


@inline
def _eliminate(size: int, fit: Envelopes) -> None:
    """Reduce each equation to ``minor d = 3 reduced - coupling * (next d inwards)``."""
    inverse_before = load_pairs(fit.inverses, size, size - 2)
    pull_before = reduced = older = like(inverse_before, 0.0)
    minor = like(older, 1.0)
    for j in range(0, size // 2, 2):
        inverse = load_pairs(fit.inverses, j, size - 4 - j)
        pull = inverse * load_pairs(fit.secants, j, size - 4 - j)
        reduced = less_product((pull_before + pull) * minor, inverse_before, reduced)
        older, minor = minor, next_minor(minor, older, inverse_before, inverse)
        store(fit.minors, 2 * j, minor)
        store(fit.reduced, 2 * j, reduced)
        store(fit.couplings, 2 * j, inverse * older)
        inverse_before, pull_before = inverse, pull
        if j & RESCALE == RESCALE:
            scale = 1.0 / minor
            reduced, older, minor = reduced * scale, older * scale, like(older, 1.0)


@inline
def _pieces(fit: Envelopes, j: int) -> Cubic:
    """Return the cubics that start at eight knots."""
    return hermite(
        load8(fit.values, j),
        load8(fit.slopes, j),
        load8(fit.slopes, j + 2),
        load8(fit.secants, j),
        load8(fit.inverses, j),
    )


@inline
def _merge(fit: Envelopes, first: int, size: int, sign: float) -> None:
    """Fill the tile with the sum of both cubics in each interval after ``first``."""
    times = zero = like(load8(fit.times, first), 0.0)
    before = (zero, zero, zero, zero)
    for i in range(0, size, 8):
        own = _pieces(fit, first + i)
        earlier, times = times, load8(fit.times, first + i)
        other = (
            slide(before[0], own[0], 7),
            slide(before[1], own[1], 7),
            slide(before[2], own[2], 7),
            slide(before[3], own[3], 7),
        )
        other = shift(other, times - slide(earlier, times, 7))
        cubic, before = combine(own, other, sign), own
        store(fit.tile, i, cubic[0])
        store(fit.tile, i + _ROW, cubic[1])
        store(fit.tile, i + 2 * _ROW, cubic[2])
        store(fit.tile, i + 3 * _ROW, cubic[3])


@step
def subtract_envelopes(
    signal: Pointer, n: int, count: int, sign: float, fit: Envelopes, out: Pointer
) -> None:
    """Write ``signal - (one envelope + sign * the other) / 2``.

    From one knot to the next both envelopes are cubics, so their sum is one too. The
    envelopes swap roles at each knot: of a difference, only the size has a meaning.
    Eight samples are drawn at once, each lane with the cubic of its own interval.
    """
    block, n_blocks, j, tile = 0, (n + 7) >> 3, MIRRORED - 1, fit.tile
    samples = count_up(load8(tile, 0))
    while block < n_blocks:
        first = (j - 1) & ~7  # the start of a cache line
        _merge(fit, first, min(_TILE + 8, count - MIRRORED - first), sign)
        times, interval = advance(fit.times, first), j - first
        while block < n_blocks and interval < _TILE:
            extrema = int(fit.extrema[block])
            place = interval + (extrema & 1)
            cubic = (
                expand(tile, place, extrema),
                expand(tile, place + _ROW, extrema),
                expand(tile, place + 2 * _ROW, extrema),
                expand(tile, place + 3 * _ROW, extrema),
            )
            both = evaluate(cubic, samples - expand(times, place, extrema))
            store(out, 8 * block, load8(signal, 8 * block) - 0.5 * both)
            block, samples = block + 1, samples + 8.0
            interval += count_bits(extrema)
        j = first + interval
