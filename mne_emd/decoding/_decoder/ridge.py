"""Ridge regression on weighted views, in whichever of its two forms is smaller.

With ``Z`` the views side by side, each times the root of its weight, the primal form
factors ``Z'Z + ridge`` and the dual form ``ZZ' + ridge``. Both need centred data.
Rows come multiplied by the root of their epoch's weight, whose mean is one.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import helmert, lapack, solve_triangular
from scipy.sparse.linalg import LinearOperator, cg

from ..._utils.checks import FloatArray
from ..._utils.training import Codes


class Ridge:
    """Holds the products of some views, from which any weighting is solved."""

    def __init__(
        self,
        views: Sequence[FloatArray],
        targets: FloatArray,
        kernels: FloatArray | None = None,
    ) -> None:
        self.views, self.targets = views, targets
        self.widths = [view.shape[1] for view in views]
        self.is_primal = sum(self.widths) < len(targets)
        if self.is_primal:
            self.features = np.hstack(views)
            self.gram = self.features.T @ self.features
            self.moments = self.features.T @ targets
        elif kernels is None:
            self.kernels = np.empty((len(views), len(targets), len(targets)))
            for view, kernel in zip(views, self.kernels, strict=True):
                np.matmul(view, view.T, out=kernel)
        else:
            self.kernels = kernels

    def alone(self, k: int) -> "Ridge":
        """Return the regression on view ``k`` alone."""
        kernels = None if self.is_primal else self.kernels[k : k + 1]
        return Ridge(self.views[k : k + 1], self.targets, kernels)

    def log_evidence(self, weights: FloatArray, ridge: float) -> float:
        """Return the log marginal likelihood, up to a constant."""
        factor = self._factor(weights, ridge)
        if self.is_primal:
            moments = self._roots(weights)[:, np.newaxis] * self.moments
            explained = np.sum(_forward(factor, moments) ** 2)
            misfit = (np.sum(self.targets**2) - explained) / ridge
        else:
            misfit = np.sum(_forward(factor, self.targets) ** 2)
        n_free = len(self.targets) - 1  # the intercept takes one
        log_det = 2 * np.log(np.diag(factor)).sum()
        log_det += (n_free - len(factor)) * np.log(ridge)
        return -(log_det + n_free * np.log(misfit)) * (self.targets.shape[1] - 1) / 2

    def solve(
        self, weights: FloatArray, ridge: float, counts: FloatArray
    ) -> tuple[list[FloatArray], FloatArray]:
        """Return the coefficients, and each epoch's scores by a fit to the others.

        ``weights`` are those of the views, and ``counts`` those of the epochs.
        """
        factor, targets = self._factor(weights, ridge), self.targets
        if self.is_primal:
            root = _forward(factor, (self.features * self._roots(weights)).T)
            duals = (targets - root.T @ (root @ targets)) / ridge
            diagonal = (1 - np.einsum("fe,fe->e", root, root)) / ridge
        else:
            root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
            duals = root.T @ (root @ targets)
            diagonal = np.einsum("fe,fe->e", root, root)
        diagonal -= counts / (ridge * len(targets))  # frees the intercept
        scores = targets - duals / diagonal[:, np.newaxis]
        # Without an epoch the mean target leans away from its class; take that out.
        scores += targets * (counts / (len(targets) - counts))[:, np.newaxis]
        pairs = zip(weights, self.views, strict=True)
        return [weight * duals.T @ view for weight, view in pairs], scores

    def _roots(self, weights: FloatArray) -> FloatArray:
        return np.repeat(np.sqrt(weights), self.widths)

    def _factor(self, weights: FloatArray, ridge: float) -> FloatArray:
        """Return the lower Cholesky factor."""
        if self.is_primal:
            roots = self._roots(weights)
            matrix = self.gram * roots
            matrix *= roots[:, np.newaxis]
        else:
            matrix = np.tensordot(weights, self.kernels, 1)
        matrix.flat[:: len(matrix) + 1] += ridge
        return lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0]


def solve_by_folds(
    views: Sequence[FloatArray],
    targets: FloatArray,
    weights: FloatArray,
    ridge: float,
    folds: Codes,
    rtol: float,
) -> tuple[list[FloatArray], FloatArray]:
    """Do as ``Ridge.solve``, but leave out whole folds, and form no square matrix.

    Each step of conjugate gradients takes time in proportion to the epochs. It serves
    the fit without each fold and, last, the fit to all.
    """
    n_fits = folds.max() + 2
    seen = (folds != np.arange(n_fits)[:, np.newaxis])[:, np.newaxis]
    # The targets of an epoch sum to zero, so one direction needs no fit.
    contrasts = helmert(targets.shape[1])
    shape = (n_fits, len(contrasts), len(targets))

    def coefs(duals: FloatArray) -> list[FloatArray]:
        rows = (duals.reshape(shape) * seen).reshape(-1, len(targets))
        return [w * (rows @ view) for w, view in zip(weights, views, strict=True)]

    def scores(duals: FloatArray) -> FloatArray:
        pairs = zip(coefs(duals), views, strict=True)
        return np.reshape(sum(coef @ view.T for coef, view in pairs), shape)

    goal = (contrasts @ targets.T * seen).ravel()
    system = LinearOperator(
        (len(goal),) * 2, lambda x: (scores(x) * seen).ravel() + ridge * x, dtype=float
    )
    duals = cg(system, goal, rtol=rtol)[0]
    left_out = scores(duals)[folds, :, np.arange(len(folds))] @ contrasts
    return [contrasts.T @ own[-len(contrasts) :] for own in coefs(duals)], left_out


def _forward(factor: FloatArray, right: FloatArray) -> FloatArray:
    return solve_triangular(factor, right, lower=True, check_finite=False)
