"""The decoder's second opinion: CSP and LDA, for effects that lie in a few sources.

Covariances and their logarithms come as upper triangles.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.covariance import shrunk_covariance

from ..._utils.checks import FloatArray
from ..._utils.training import Codes
from .._covariance import pack, positive_log, unpack
from .views import undamp


@dataclass
class CspLda:
    """Scores whitened covariances by the log power of two filters for each class."""

    filters: FloatArray
    centre: FloatArray
    coef: FloatArray

    @classmethod
    def fit(cls, covs: FloatArray, logs: FloatArray, members: FloatArray) -> Self:
        """Fit, given each epoch's weight in its class, (n_epochs, n_classes)."""
        n_classes, averaging = members.shape[1], (members / members.sum(axis=0)).T
        # Means of logarithms, unlike those of covariances, are not led by artifacts.
        means = undamp(unpack(averaging @ logs))
        values, vectors = np.linalg.eigh(means - means.mean(axis=0))
        order = np.argsort(-np.abs(values), axis=1)[..., np.newaxis]
        ranked = np.take_along_axis(vectors.mT, order, axis=1)
        # Two classes have the same filters, so the first gives them all.
        best = ranked[0, :4] if n_classes == 2 else ranked[:, :2]
        filters = best.reshape(-1, means.shape[-1])

        powers = _log_power(filters, covs)
        centres = averaging @ powers
        within = powers - centres[members.argmax(axis=1)]
        centre = centres.mean(axis=0)
        centres -= centre
        total = within.T * members.sum(axis=1) @ within / members.sum()
        total += centres.T @ centres / n_classes
        inverse = np.linalg.pinv(shrunk_covariance(total, 0.05), hermitian=True)
        # Logarithms have no unit: so little variation is rounding.
        coef = centres @ inverse * (total.trace() > 1e-20)
        return cls(filters, centre, coef / np.sqrt(n_classes - 1))

    def scores(self, covs: FloatArray) -> FloatArray:
        """Return (n_epochs, n_classes), on the scale of the ridge's scores."""
        return (_log_power(self.filters, covs) - self.centre) @ self.coef.T


def _log_power(filters: FloatArray, covs: FloatArray) -> FloatArray:
    return positive_log(covs @ pack(filters[:, :, None] * filters[:, None]).T)


def fit_csp_lda(
    covs: FloatArray, logs: FloatArray, members: FloatArray, folds: Codes
) -> tuple[CspLda, FloatArray]:
    """Return the model, and each epoch's scores by one that did not see its fold."""
    left_out = np.zeros(members.shape)
    for fold in np.unique(folds) if folds.any() else ():  # a class of one allows none
        model = CspLda.fit(covs, logs, members * (folds != fold)[:, np.newaxis])
        left_out[folds == fold] = model.scores(covs)[folds == fold]
    return CspLda.fit(covs, logs, members), left_out
