"""The dual problem of a support vector machine, on a ready kernel matrix.

Sequential minimal optimisation with the second-order choice of pairs of Fan, Chen and
Lin (2005). A sample's weight is its multiplier times its label, and its residual is
its label minus its decision value without the intercept. Label 0 holds a sample out:
its weight stays zero while its residual is kept up to date, so that cross-validation
needs neither a sub-matrix nor a prediction step.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numba.compile import compiled, inline, step

Vector = NDArray[np.floating[Any]]


@inline
def _key(score: float, index: int, index_bits: np.int32) -> np.int32:
    """Pack an index into a score's last bits, so that max() finds an argmax.

    Positive floats order as their bit patterns do, and the compiler vectorises the
    maximum of integers, but neither that of floats nor an argmax.
    """
    bits = np.float32(score).view(np.int32)
    return np.int32((bits & ~index_bits) | np.int32(index))


@step
def _best_partner(
    first: int,
    row: Vector,
    diagonal: Vector,
    residuals: Vector,
    can_fall: NDArray[np.int32],
    index_bits: np.int32,
) -> int | np.int32:
    """Return the sample whose weight best gives way to that of ``first``, or -1."""
    top, own = residuals[first], diagonal[first]
    least_curvature = np.float32(1e-6) * own + np.float32(1e-30)
    best = np.int32(0)
    for t in range(len(row)):
        gap = top - residuals[t]
        curvature = max(own + diagonal[t] - row[t] - row[t], least_curvature)
        key = _key(gap * abs(gap) / curvature, t, index_bits)
        best = max(best, np.int32(key & can_fall[t]))
    return best & index_bits if best > index_bits else -1


@step
def _move(
    amount: float,
    rising: Vector,
    falling: Vector,
    residuals: Vector,
    floor: float,
    can_rise: NDArray[np.int32],
    index_bits: np.int32,
) -> int | np.int32:
    """Update the residuals; return the largest above ``floor`` that can rise, or -1."""
    best = np.int32(0)
    for t in range(len(residuals)):
        residual = residuals[t] - amount * (rising[t] - falling[t])
        residuals[t] = residual
        best = max(best, np.int32(_key(residual - floor, t, index_bits) & can_rise[t]))
    return best & index_bits if best > index_bits else -1


@step
def _extremes(
    residuals: Vector, can_rise: NDArray[np.int32], can_fall: NDArray[np.int32]
) -> tuple[int, int]:
    """Return the pair of samples that most violates the optimality conditions."""
    top = bottom = -1
    for t in range(len(residuals)):
        if can_rise[t] and (top < 0 or residuals[t] > residuals[top]):
            top = t
        if can_fall[t] and (bottom < 0 or residuals[t] < residuals[bottom]):
            bottom = t
    return top, bottom


@compiled
def solve(
    kernel: Vector,
    labels: Vector,
    cost: float,
    tol: float,
    weights: Vector,
    residuals: Vector,
) -> float:
    """Improve feasible ``weights`` and their ``residuals``; return the intercept.

    All arrays have the kernel's type, and both labels must occur. A cold start has
    zero weights and the labels as residuals. The intercept is NaN if the solver
    gave up.
    """
    n = len(labels)
    index_bits = np.int32(2 ** int(np.ceil(np.log2(n))) - 1)
    diagonal = np.diag(kernel).copy()
    upper = (cost * (labels > 0)).astype(kernel.dtype)
    lower = (-cost * (labels < 0)).astype(kernel.dtype)
    can_rise = -(weights < upper).astype(np.int32)  # masks of all ones or all zeros
    can_fall = -(weights > lower).astype(np.int32)
    i = _extremes(residuals, can_rise, can_fall)[0]
    for _ in range(10_000_000):
        j = -1
        if i >= 0:
            j = _best_partner(i, kernel[i], diagonal, residuals, can_fall, index_bits)
        if j < 0 or residuals[i] - residuals[j] < tol / 2:
            i, j = _extremes(residuals, can_rise, can_fall)
            if residuals[i] - residuals[j] < tol:
                return (residuals[i] + residuals[j]) / 2
        curvature = diagonal[i] + diagonal[j] - 2.0 * kernel[i, j]
        room_i, room_j = upper[i] - weights[i], weights[j] - lower[j]
        newton = (residuals[i] - residuals[j]) / curvature if curvature > 0 else np.inf
        amount = kernel.dtype.type(min(newton, room_i, room_j))
        weights[i] = upper[i] if amount >= room_i else weights[i] + amount
        weights[j] = lower[j] if amount >= room_j else weights[j] - amount
        for t in (i, j):
            can_rise[t] = -1 if weights[t] < upper[t] else 0
            can_fall[t] = -1 if weights[t] > lower[t] else 0
        floor = residuals[j]
        i = _move(amount, kernel[i], kernel[j], residuals, floor, can_rise, index_bits)
    return np.nan


@compiled
def held_out_decisions(
    kernel: Vector, labels: Vector, folds: NDArray[np.intp], costs: Vector, tol: float
) -> Vector:
    """Return cross-validated decision values, shape (n_costs, n_samples).

    The costs ascend, so that each solution is a feasible start for the next.
    """
    decisions = np.empty((len(costs), len(labels)), dtype=kernel.dtype)
    for fold in range(folds.max() + 1):
        held_out = np.flatnonzero(folds == fold)
        known = labels.copy()
        known[held_out] = 0
        weights, residuals = np.zeros_like(known), known.copy()
        for c, cost in enumerate(costs):
            intercept = solve(kernel, known, cost, tol, weights, residuals)
            for t in held_out:
                decisions[c, t] = intercept - residuals[t]
    return decisions
