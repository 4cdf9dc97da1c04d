"""The decoder's classifier: Bayesian ridge regression on several views of the epochs.

A view has shape (n_epochs, n_features) and is centred on the training epochs. Every
class counts the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import helmert, lapack, solve_triangular
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import log_softmax, softmax

from ..._utils.checks import FloatArray
from ..._utils.training import Codes

_ENTRY = 4.0  # log likelihood that a second model must bring for each unit of gain
_RIDGES = 2.0 ** np.arange(-3, 3)  # relative to the mean variance of an epoch
_NEGLIGIBLE = 30.0  # log likelihood below the best, where a model's weight is rounding
_LARGEST = 2000  # unknowns, in the largest system that is factored
# Days and people differ by more than their epochs' noise, which is all that the
# marginal likelihood sees. So a model for a new one takes a ridge this much larger.
_TRANSFER = 4.0
# How far a new day or person is expected to depart from the model: in the factor on its
# scores, and in the log odds of a typical epoch.
_GAIN_SD, _ODDS_SD = 1.0, 2.0


@dataclass
class Readout:
    """A linear model of the log probabilities, and what each part gave to it.

    The parts are the views and, last, a second model whose scores are added.
    """

    coefs: list[FloatArray]  # for each view, (n_classes, n_features)
    intercept: FloatArray
    second_gain: float
    weights: FloatArray  # each part's share
    accuracies: FloatArray  # of each part alone, on epochs that were left out

    def personalised(
        self, views: Sequence[FloatArray], second: FloatArray, members: FloatArray
    ) -> Self:
        """Return a logistic regression on new epochs, with this model as its prior.

        The views are centred so that every class counts the same.
        """
        n_classes = members.shape[1]
        shares = self.weights[:-1] / self.weights[:-1].sum()
        balance = members @ (1 / members.mean(axis=0)) / n_classes
        old = self.intercept + self.second_gain * second
        old += sum(view @ coef.T for view, coef in zip(views, self.coefs, strict=True))
        offset = balance @ old / len(members)
        old -= offset
        pairs = list(zip(shares * _ODDS_SD**2 / 2, views, strict=True))
        values, vectors = np.linalg.eigh(sum(w * view @ view.T for w, view in pairs))
        kept = values > 1e-9 * values[-1]
        basis = vectors[:, kept] * np.sqrt(values[kept])

        def loss(x: FloatArray) -> tuple[float, FloatArray]:
            new = basis @ x[1:].reshape(-1, n_classes)
            logs = log_softmax((1 + _GAIN_SD * x[0]) * old + new, axis=1)
            errors = balance[:, np.newaxis] * (np.exp(logs) - members)
            slope = np.append(_GAIN_SD * np.vdot(errors, old), basis.T @ errors)
            return x @ x / 2 - balance @ np.vecdot(members, logs), x + slope

        x = minimize(
            loss,
            np.zeros(1 + kept.sum() * n_classes),
            jac=True,
            method="L-BFGS-B",
            tol=1e-12,
        ).x
        gain = 1 + _GAIN_SD * x[0]
        duals = basis / values[kept] @ x[1:].reshape(-1, n_classes)
        return replace(
            self,
            coefs=[
                gain * coef + w * duals.T @ view
                for coef, (w, view) in zip(self.coefs, pairs, strict=True)
            ],
            intercept=gain * (self.intercept - offset),
            second_gain=gain * self.second_gain,
        )


def fit_readout(
    views: Sequence[FloatArray],
    prior: FloatArray,
    second: FloatArray,
    members: FloatArray,
    folds: Codes,
    is_transfer: bool,
) -> Readout:
    """Fit to views with these expected shares, and a second model's left-out scores.

    ``members``, (n_epochs, n_classes), holds each epoch's weight in its class; their
    mean is one. The views are centred and weighted in place.
    """
    counts, averaging = members.sum(axis=1), members / members.sum(axis=0)
    roots = np.sqrt(counts)[:, np.newaxis]
    targets = (averaging - averaging.mean(axis=1, keepdims=True)) / roots
    targets /= np.sqrt(np.mean(targets**2))
    means = [counts @ view / len(view) for view in views]
    for view, mean in zip(views, means, strict=True):
        view -= mean
        view *= roots
    sizes = np.array([mean_square_norm(view) for view in views])

    is_large = min(len(targets), sum(view.shape[1] for view in views)) > _LARGEST
    if is_large:  # a sample is enough to weigh the views
        rows = np.random.default_rng(0).permutation(len(targets))[: _LARGEST // 2]
        *sample, aims = (x[rows] - x[rows].mean(axis=0) for x in (*views, targets))
    model = Ridge(sample, aims) if is_large else Ridge(views, targets)
    weights, ridge = _weigh(model, prior, sizes)
    ridge *= _TRANSFER if is_transfer else 1.0

    def solve(k: int | None) -> tuple[list[FloatArray], FloatArray]:
        """Fit all views, or one alone; that only gives an accuracy, less exactly."""
        own = views if k is None else views[k : k + 1]
        scales = weights / sizes if k is None else 1 / sizes[[k]]
        if is_large or is_transfer:
            rtol = 1e-7 if k is None else 1e-3
            return solve_by_folds(own, targets, scales, ridge, folds, rtol)
        return (model if k is None else model.alone(k)).solve(scales, ridge, counts)

    coefs, left_out = solve(None)
    left_out = left_out / roots
    offset = (averaging.T @ left_out).mean(axis=0)
    gain, second_gain = _calibrate(np.array([left_out - offset, second]), averaging)
    offset += sum(coef @ mean for coef, mean in zip(coefs, means, strict=True))
    shares = np.append(gain * weights, second_gain) / (gain + second_gain)
    alone = [solve(k)[1] / roots for k in range(len(views))]
    accuracies = np.array([_accuracy(scores, averaging) for scores in (*alone, second)])
    coefs = [gain * coef for coef in coefs]
    return Readout(coefs, -gain * offset, second_gain, shares, accuracies)


def mean_square_norm(view: FloatArray) -> float:
    """Return the divisor that gives a view unit size, or silences an empty one."""
    size = float(np.vdot(view, view)) / len(view)
    # Logarithms have no unit: so little variation is rounding, as in an absent IMF.
    return size if size > 1e-20 else np.inf


def _weigh(
    model: "Ridge", prior: FloatArray, sizes: FloatArray
) -> tuple[FloatArray, float]:
    """Average view weights and ridges by their marginal likelihood.

    The candidates are the prior, and the prior with any one view in the lead. A few
    epochs leave the average near the prior; many let it follow the data.
    """
    candidates = np.vstack([prior, 0.4 * prior + 0.6 * np.eye(len(prior))])
    evidence = np.full((len(candidates), len(_RIDGES)), -np.inf)
    start = len(_RIDGES) // 2
    for row, weights in zip(evidence, candidates / sizes, strict=True):
        # Each ridge costs a factorisation: walk each way only while one could count.
        row[start] = model.log_evidence(weights, _RIDGES[start])
        for step, stop in ((1, len(_RIDGES)), (-1, -1)):
            for k in range(start + step, stop, step):
                last = row[k - step]
                if last < row.max() and last < evidence.max() - _NEGLIGIBLE:
                    break
                row[k] = model.log_evidence(weights, _RIDGES[k])
        start = int(row.argmax())
    posterior = softmax(evidence)
    ridge = np.exp(posterior.sum(axis=0) @ np.log(_RIDGES))
    return posterior.sum(axis=1) @ candidates, float(ridge)


def _accuracy(scores: FloatArray, averaging: FloatArray) -> float:
    """Return the balanced accuracy."""
    guesses = (scores - (averaging.T @ scores).mean(axis=0)).argmax(axis=1)
    return float(averaging[np.arange(len(scores)), guesses].sum() / scores.shape[1])


def _calibrate(scores: FloatArray, averaging: FloatArray) -> FloatArray:
    """Return the factors that make log probabilities of two models' left-out scores.

    The square penalty keeps a few epochs that separate by luck from seeming certain.
    The linear one leaves the second model out unless it clearly helps.
    """
    members = averaging > 0
    balance = averaging.sum(axis=1) * len(averaging) / averaging.shape[1]
    gains = np.array([0.5, 0.0])
    lowest, entry = np.array([0.1, 0.0]), np.array([0.0, _ENTRY])
    # Newton's steps, a gain at a time, reach the minimum to rounding. A general
    # optimiser stops early, and then a change of unit shows in the probabilities.
    steps = np.ones(2)
    for k in [0, 1] * 40:
        chances = softmax(np.tensordot(gains, scores, 1), axis=1)
        deviations = scores[k] - np.vecdot(chances, scores[k])[:, np.newaxis]
        slope = 2 * gains[k] + entry[k] - balance @ np.vecdot(members, deviations)
        bend = 2 + balance @ np.vecdot(chances, deviations**2)
        steps[k] = min(max(slope / bend, -0.25), 0.25, gains[k] - lowest[k])
        gains[k] = max(gains[k] - steps[k], lowest[k])
        if np.abs(steps).max() < 1e-14:
            break
    return gains


class Ridge:
    """Ridge regression on any weighting of views, in the smaller of its two forms.

    With ``Z`` the views side by side, each times the root of its weight, the primal
    form factors ``Z'Z + ridge`` and the dual form ``ZZ' + ridge``. Rows come centred,
    and multiplied by the root of their epoch's weight.
    """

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
