"""Support vector machines that share work between the fits of a cross-validation.

The solver is sequential minimal optimisation on a ready kernel matrix, with the
second-order choice of pairs of Fan, Chen and Lin (2005). A sample's weight is its
multiplier times its label, and its residual is its label minus its decision value
without the intercept. Label 0 holds a sample out: its weight stays zero while its
residual is kept up to date, so that cross-validation needs neither a sub-matrix nor a
prediction step.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, check_X_y, validate_data

from .._compat.pickles import Versioned
from .._io.memory import check_fits
from .._numba.compile import compiled, inline, step
from .._utils.checks import FloatArray, check_count, check_positive
from .._utils.log import warn
from .._utils.public import public
from .._utils.training import (
    Codes,
    ScoreClassifier,
    deal_folds,
    encode_classes,
    z_scores,
)

Vector = NDArray[np.floating[Any]]
Mask = NDArray[np.int32]  # all ones or all zeros for each sample


@public("mne_emd.classifiers")
class GridSearchSVC(Versioned, ScoreClassifier):
    r"""One Gaussian SVM a class, with C and gamma chosen by cross-validation.

    This is the model of a grid search over one-against-rest
    :class:`~sklearn.svm.SVC`, fitted much faster: the distances are computed once for
    all folds, classes and grid points, and each C starts from the solution of the
    last. It holds two ``n_samples`` by ``n_samples`` matrices.

    Parameters
    ----------
    Cs : sequence of float
        The costs of a margin violation to try.
    gammas : sequence of float
        The kernel's :math:`\gamma` to try, in units of one over the summed variances
        of the features. Standardise features of different kinds first.
    cv : int
        The number of inner folds; fewer if a class is too small. Each holds a run
        of neighbours from every class.
    tol : float
        The largest violation of the optimality conditions in the final fit.
    search_tol : float
        The same in the search, which needs only the signs of decisions.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The classes.
    C_ : float
        The chosen cost. Ties go to the smallest gamma, then the smallest cost.
    gamma_ : float
        The chosen :math:`\gamma` of :math:`\exp(-\gamma \|x - x'\|^2)`.
    cv_scores_ : ndarray, shape (n_gammas, n_Cs)
        The inner accuracies, both axes ascending. They are NaN, and the middle of
        the grid is used, if there was no choice to make or a class had one group.
    support_vectors_ : ndarray, shape (n_support, n_features)
        The samples that any of the machines uses.
    dual_coef_ : ndarray, shape (n_machines, n_support)
        Their signed weights. Two classes need one machine.
    intercept_ : ndarray, shape (n_machines,)
        The constant of each machine.
    n_features_in_ : int
        The number of features seen in ``fit``.

    References
    ----------
    Fan, Chen and Lin (2005). Working set selection using second order information
    for training support vector machines. JMLR 6.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from mne_emd.classifiers import GridSearchSVC
    >>> X, y = load_iris(return_X_y=True)
    >>> GridSearchSVC().fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9
    True
    """

    def __init__(
        self,
        Cs: Sequence[float] = (1.0, 10.0, 100.0),
        gammas: Sequence[float] = (0.25, 1.0, 4.0),
        *,
        cv: int = 3,
        tol: float = 1e-3,
        search_tol: float = 0.1,
    ) -> None:
        self.Cs = Cs
        self.gammas = gammas
        self.cv = cv
        self.tol = tol
        self.search_tol = search_tol

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Search the grid, then fit the best point to all the samples.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features.
        y : array-like, shape (n_samples,)
            The classes.
        groups : array-like, shape (n_samples,) | None
            Samples of one group, such as a trial's windows, stay in one inner fold.

        Returns
        -------
        GridSearchSVC
            This classifier.
        """
        costs, gammas = _check_grid("Cs", self.Cs), _check_grid("gammas", self.gammas)
        tol = check_positive("tol", self.tol)
        search_tol = check_positive("search_tol", self.search_tol)
        features, y = validate_data(self, X, y, dtype=np.float64)
        self.classes_, codes = encode_classes(y)
        folds = _inner_folds(codes, check_count("cv", self.cv, minimum=2), groups)
        check_fits(8 * len(codes) ** 2, "Use fewer samples, or sklearn.svm.SVC.")

        self._centre = features.mean(axis=0)
        centred = features - self._centre
        variance = float(np.vdot(centred, centred)) / len(centred) or 1.0
        scaled = (centred / np.sqrt(variance)).astype(np.float32)
        distances = _squared_distances(scaled, scaled)
        positives = np.arange(len(self.classes_))[len(self.classes_) == 2 :]
        labels = np.where(codes == positives[:, None], 1, -1).astype(np.float32)

        kernel = np.empty_like(distances)
        self.cv_scores_ = np.full((len(gammas), len(costs)), np.nan)
        row, column = len(gammas) // 2, len(costs) // 2
        if self.cv_scores_.size > 1 and folds is not None:
            for scores, gamma in zip(self.cv_scores_, gammas, strict=True):
                _gaussian(distances, gamma, out=kernel)
                held = [_held_out(kernel, y, folds, costs, search_tol) for y in labels]
                guesses = np.argmax(held, axis=0) if len(held) > 1 else held[0] > 0
                scores[:] = (guesses == codes).mean(axis=-1)
            row, column = divmod(int(self.cv_scores_.argmax()), len(costs))
        self.C_, self.gamma_ = float(costs[column]), float(gammas[row]) / variance

        _gaussian(distances, gammas[row], out=kernel)
        weights = np.zeros_like(labels)
        intercepts = [
            _solve(kernel, y, self.C_, tol, own, y.copy())
            for y, own in zip(labels, weights, strict=True)
        ]
        if np.isnan(intercepts).any():
            warn("The SVM did not converge. Raise tol or lower Cs.", ConvergenceWarning)
        support = weights.any(axis=0)
        self.support_vectors_ = features[support]
        self.dual_coef_ = weights[:, support].astype(np.float64)
        self.intercept_ = np.nan_to_num(intercepts)
        return self

    def _scores(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float64, reset=False)
        distances = _squared_distances(
            self.support_vectors_ - self._centre, features - self._centre
        )
        kernel = _gaussian(distances, self.gamma_, out=distances)
        decisions = (self.dual_coef_ @ kernel).T + self.intercept_
        is_binary = len(self.classes_) == 2  # one machine, positive for the second
        return np.hstack([0 * decisions, decisions]) if is_binary else decisions


def leave_one_out_svc(
    X: ArrayLike, y: ArrayLike, *, degree: int = 3, C: float = 1.0
) -> NDArray[Any]:
    """Predict each sample by a standardised polynomial SVM of all the others.

    This equals fitting ``StandardScaler`` and ``SVC(kernel="poly", gamma="auto",
    coef0=1)`` anew without each sample. It is fast because each fit starts from the
    solution for all samples, which the problem's convexity makes harmless.

    Parameters
    ----------
    X : array-like, shape (n_samples, n_features)
        The features, in any units.
    y : array-like, shape (n_samples,)
        Two classes, of at least two samples each.
    degree : int
        The degree of the kernel.
    C : float
        The cost of a margin violation.

    Returns
    -------
    ndarray, shape (n_samples,)
        The predicted classes.

    Examples
    --------
    >>> from mne_emd.classifiers import leave_one_out_svc
    >>> leave_one_out_svc([[0], [1], [2], [7], [8], [9]], [0, 0, 0, 1, 1, 1])
    array([0, 0, 0, 1, 1, 1])
    """
    degree, cost = check_count("degree", degree), check_positive("C", C)
    features, y = check_X_y(X, y, dtype=np.float64)
    classes, codes = encode_classes(y)
    if len(classes) > 2 or np.bincount(codes).min() < 2:
        raise ValueError(
            "y must hold two classes of at least two samples each. For others, use "
            "sklearn.model_selection.cross_val_predict."
        )
    check_fits(16 * len(codes) ** 2, "Use fewer samples.")
    labels = 2.0 * codes - 1
    kernel = np.empty((len(codes), len(codes)))
    _fill_kernel(kernel, features, features, degree)
    start = np.zeros(len(codes))
    _solve(kernel, labels, cost, 1e-3, start, labels.copy())
    guesses = np.empty_like(codes)
    for left_out, code in enumerate(codes):
        _fill_kernel(kernel, features, np.delete(features, left_out, axis=0), degree)
        known, weights = labels.copy(), start.copy()
        known[left_out] = weights[left_out] = 0
        # The other class gives up as much weight, so that the weights sum to zero.
        rivals = codes != code
        weights[rivals] *= max(0, 1 + start[left_out] / start[rivals].sum())
        residuals = known - kernel @ weights
        intercept = _solve(kernel, known, cost, 1e-3, weights, residuals)
        guesses[left_out] = intercept > residuals[left_out]
    return classes[guesses]


def _check_grid(name: str, values: Any) -> FloatArray:
    if np.ndim(values) != 1 or not len(values):
        raise ValueError(f"{name} must be a list of numbers to try, got {values!r}.")
    return np.sort([check_positive(name, value) for value in values])


def _inner_folds(codes: Codes, cv: int, groups: ArrayLike | None) -> Codes | None:
    """Return the folds, or None if some fold would have to train without a class."""
    if groups is not None and np.shape(groups) != codes.shape:
        raise ValueError(
            f"groups must have one entry a sample, {len(codes)}, "
            f"got shape {np.shape(groups)}."
        )
    folds = deal_folds(codes, cv, groups)
    is_divided = all(np.ptp(folds[codes == k]) for k in range(codes.max() + 1))
    return folds if is_divided else None


def _squared_distances(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """Return |a|^2 + |b|^2 - 2 a.b for all pairs of rows, as one matrix product."""
    norms_a, norms_b = np.vecdot(a, a), np.vecdot(b, b)
    left = np.column_stack([-2 * a, norms_a, np.ones_like(norms_a)])
    return left @ np.column_stack([b, np.ones_like(norms_b), norms_b]).T


def _gaussian(distances: NDArray[Any], gamma: float, out: NDArray[Any]) -> NDArray[Any]:
    np.multiply(distances, -float(gamma), out=out)
    if out.min(initial=0) < -50:  # keep out subnormal numbers: processors crawl on them
        out.clip(min=-50, out=out)
    return np.exp(out, out=out)


def _fill_kernel(
    kernel: FloatArray, features: FloatArray, training: FloatArray, degree: int
) -> None:
    """Write (1 + z.z' / n_features) ** degree, for z-scores by ``training``."""
    scaled = np.ones((len(features), features.shape[1] + 1))
    scaled[:, 1:] = z_scores(features, training) / np.sqrt(features.shape[1])
    np.matmul(scaled, scaled.T, out=kernel)
    if degree > 1:
        kernel *= kernel ** (degree - 1)


@compiled
def _held_out(
    kernel: Vector, labels: Vector, folds: Codes, costs: Vector, tol: float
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
            intercept = _solve(kernel, known, cost, tol, weights, residuals)
            for t in held_out:
                decisions[c, t] = intercept - residuals[t]
    return decisions


@compiled
def _solve(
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
    can_rise = -(weights < upper).astype(np.int32)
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


@step
def _best_partner(
    first: int,
    row: Vector,
    diagonal: Vector,
    residuals: Vector,
    can_fall: Mask,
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
    can_rise: Mask,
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
def _extremes(residuals: Vector, can_rise: Mask, can_fall: Mask) -> tuple[int, int]:
    """Return the pair of samples that most violates the optimality conditions."""
    top = bottom = -1
    for t in range(len(residuals)):
        if can_rise[t] and (top < 0 or residuals[t] > residuals[top]):
            top = t
        if can_fall[t] and (bottom < 0 or residuals[t] < residuals[bottom]):
            bottom = t
    return top, bottom


@inline
def _key(score: float, index: int, index_bits: np.int32) -> np.int32:
    """Pack an index into a score's last bits, so that max() finds an argmax.

    Positive floats order as their bit patterns do, and the compiler vectorises the
    maximum of integers, but neither that of floats nor an argmax.
    """
    bits = np.float32(score).view(np.int32)
    return np.int32((bits & ~index_bits) | np.int32(index))
