"""Formulas for piecewise cubics, on vectors of any width.

An envelope is held as its value and slope at each knot. Between two knots,
``inverse`` is one over their distance and ``secant`` the slope of the straight line.
"""

from ..._numba.compile import inline
from ..._numba.simd import Lanes, where_above

Cubic = tuple[Lanes, Lanes, Lanes, Lanes]  # coefficients of 1, u, u**2 and u**3

# Minors shrink geometrically, and are scaled back to one at knots with these bits.
RESCALE = 30
# Kinks are integrated over so many samples, and rounding errors grow with the cube.
RUN = 32


@inline
def hermite(
    value: Lanes, slope: Lanes, next_slope: Lanes, secant: Lanes, inverse: Lanes
) -> Cubic:
    """Return the cubic from one knot to the next, with ``u = 0`` at the first."""
    bend = slope + next_slope - 2.0 * secant
    return value, slope, (secant - slope - bend) * inverse, bend * inverse * inverse


@inline
def shift(cubic: Cubic, by: Lanes) -> Cubic:
    """Return the same curve with its origin moved ``by`` samples to the right."""
    c0, c1, c2, c3 = cubic
    d2 = c2 + by * c3
    d1 = c1 + by * d2
    e2 = d2 + by * c3
    return c0 + by * d1, d1 + by * e2, e2 + by * c3, c3


@inline
def combine(one: Cubic, other: Cubic, sign: float) -> Cubic:
    """Return ``one + sign * other``, for cubics with the same origin."""
    return (
        one[0] + sign * other[0],
        one[1] + sign * other[1],
        one[2] + sign * other[2],
        one[3] + sign * other[3],
    )


@inline
def evaluate(cubic: Cubic, u: Lanes) -> Lanes:
    """Return the cubic's value at ``u``."""
    c0, c1, c2, c3 = cubic
    return ((c3 * u + c2) * u + c1) * u + c0


@inline
def next_minor(minor: Lanes, older: Lanes, before: Lanes, inverse: Lanes) -> Lanes:
    """Return the next leading minor of a natural spline's system of equations.

    Pivots are ratios of these, so that no step has to wait for a division.
    """
    half = before + inverse
    return (half + half) * minor - before * before * older


@inline
def pchip_slope(
    before: Lanes, after: Lanes, inverse_before: Lanes, inverse_after: Lanes
) -> Lanes:
    """Return the shape-preserving slope between two secants.

    It is their weighted harmonic mean, or zero where they differ in sign.
    """
    left = 2.0 * inverse_before + inverse_after
    right = inverse_before + 2.0 * inverse_after
    product = before * after
    mean = (left + right) * product / (left * after + right * before)
    return where_above(product, 0.0, mean, 0.0)
