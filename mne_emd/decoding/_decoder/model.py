"""The decoder's steps after conditioning: how they are fitted, adapted and applied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._signal.outliers import batches
from ..._utils.checks import FloatArray
from ..._utils.training import Codes, deal_folds
from ...sifting import learn_options
from .._alignment import Group
from .._covariance import mean_eigenvalue, pack, positive_log, unpack
from .band_sift import BandSift
from .readout import Readout, fit_readout
from .views import JOINT_VIEWS, View, blank_views, undamp, view_covariances

_N_FOLDS = 5


@dataclass
class CspLda:
    """A second opinion, for effects that lie in a few sources: CSP and LDA.

    It scores whitened covariances, which come as upper triangles, by the log power of
    two filters for each class.
    """

    filters: FloatArray
    centre: FloatArray
    coef: FloatArray

    @classmethod
    def fit(cls, covs: FloatArray, logs: FloatArray, members: FloatArray) -> Self:
        """Fit, given each epoch's weight in its class, (n_epochs, n_classes)."""
        n_classes, averaging = members.shape[1], (members / members.sum(axis=0)).T
        # Means of logarithms, unlike those of covariances, are not led by artifacts.
        means = undamp(unpack(averaging @ logs))
        means -= means.mean(axis=0)
        # Two classes have the same filters, so the first gives them all.
        n_sets, count = (1, 4) if n_classes == 2 else (n_classes, 2)
        values, vectors = np.linalg.eigh(means[:n_sets])
        order = np.argsort(-np.abs(values), axis=1)[..., np.newaxis]
        ranked = np.take_along_axis(vectors.mT, order, axis=1)
        filters = ranked[:, :count].reshape(-1, means.shape[-1])

        powers = _log_power(filters, covs)
        centres = averaging @ powers
        within = powers - centres[members.argmax(axis=1)]
        centre = centres.mean(axis=0)
        centres -= centre
        total = within.T * members.sum(axis=1) @ within / members.sum()
        total += centres.T @ centres / n_classes
        total += 0.05 * (mean_eigenvalue(total) * np.eye(len(total)) - total)
        inverse = np.linalg.pinv(total, hermitian=True)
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


@dataclass
class Model:
    """Scores sources, as its front end gives them."""

    front: BandSift
    views: list[View]
    csp: CspLda
    readout: Readout

    def to_state(self) -> list[Any]:
        """Return the parts as dicts, so that a pickle names no private class."""
        views = [vars(view) for view in self.views]
        return [vars(self.front), views, vars(self.csp), vars(self.readout)]

    @classmethod
    def from_state(cls, state: list[Any]) -> Self:
        """Undo ``to_state``."""
        front, views, csp, readout = state
        views = [View(**view) for view in views]
        return cls(BandSift(**front), views, CspLda(**csp), Readout(**readout))

    @cached_property
    def weights(self) -> list[FloatArray]:
        """The readout's coefficients as a matrix for each view and class."""
        pairs = zip(self.views, self.readout.coefs, strict=True)
        return [view.weights(coefs) for view, coefs in pairs]

    def scores(self, signals: FloatArray, n_jobs: int | None) -> FloatArray:
        """Return the log probabilities of conditioned signals, up to a constant."""
        imfs = self.front.imfs(self.front.whitener @ signals, n_jobs)
        covs = view_covariances(imfs, self.views[-1])
        parts = map(View.scores, self.views, covs, self.weights)
        scores = sum(parts, self.readout.intercept)
        if gain := self.readout.second_gain:
            scores += gain * self.csp.scores(pack(self.views[-2].whiten(covs[-2])))
        return scores

    def adapted(
        self,
        signals: FloatArray,
        group: Group,
        mean: FloatArray,
        members: FloatArray | None,
        n_jobs: int | None,
    ) -> Self:
        """Return the model for the day of these signals, of covariance ``mean``."""
        front = self.front.aligned(mean)
        stacks = _covariances(front, front.whitener @ signals, self.views, n_jobs)
        views, total = _centre(self.views, stacks, [group], [front.missing(mean)])
        readout = self.readout
        if members is not None:
            pairs = zip(views, stacks, strict=True)
            features = [view.features(unpack(logs)) for view, logs in pairs]
            readout = readout.personalised(features, self.csp.scores(total), members)
        return replace(self, front=front, views=views, readout=readout)


def align_sources(
    front: BandSift,
    signals: FloatArray,
    groups: Sequence[Group],
    means: Sequence[FloatArray],
) -> tuple[FloatArray, list[FloatArray]]:
    """Turn signals into sources in place; return them, and those each group lacks."""
    sources, missing = signals[:, : len(front.whitener)], []
    for (rows, _), mean in zip(groups, means, strict=True):
        own = front.aligned(mean) if len(groups) > 1 else front
        missing.append(own.missing(mean))
        for part in batches(signals, len(rows)):
            sources[rows[part]] = own.whitener @ signals[rows[part]]
    return sources, missing


def fit_model(
    front: BandSift,
    sources: FloatArray,
    members: FloatArray,
    groups: Sequence[Group],
    missing: Sequence[FloatArray],
    arguments: dict[str, Any],
    n_jobs: int | None,
) -> tuple[Model, FloatArray]:
    """Return the model, and each view's changes of power by class and channel."""
    front.options = learn_options(sources, **arguments)
    views = blank_views(front, sources.shape[-1], len(groups))
    stacks = _covariances(front, sources, views, n_jobs)
    views, total = _centre(views, stacks, groups, missing)
    folds = _folds(members, groups)
    csp, left_out = fit_csp_lda(total, stacks[-2], members, folds)
    features = [view.fit_features(stacks.pop(0)) for view in views]
    # The single IMFs start with half of the weight, and their sum with the rest.
    sizes = len(front.edges), len(JOINT_VIEWS)
    prior = np.repeat(0.5 / np.array(sizes), sizes)
    readout = fit_readout(features, prior, left_out, members, folds, len(groups) > 1)

    # The pattern of a linear discriminant is the difference of the class means (Haufe
    # et al., 2014). The readout has multiplied the features by their weights' roots.
    averaging = members.T / np.sqrt(members.sum(axis=1)) / members.sum(axis=0)[:, None]
    averaging -= averaging.mean(axis=0)
    pairs = zip(views, features, strict=True)
    maps = [view.power_changes(averaging @ own, front.mixing) for view, own in pairs]
    maps.append(maps[-2])  # CSP reads the sum
    return Model(front, views, csp, readout), np.array(maps)


def _covariances(
    front: BandSift, sources: FloatArray, views: Sequence[View], n_jobs: int | None
) -> list[FloatArray]:
    """Return the upper triangles of each view's covariances."""
    sizes = [len(view.metric) for view in views]
    stacks = [np.empty((len(sources), size * (size + 1) // 2)) for size in sizes]
    for rows in batches(sources):
        covs = view_covariances(front.imfs(sources[rows], n_jobs), views[-1])
        for stack, own in zip(stacks, covs, strict=True):
            stack[rows] = pack(own)
    return stacks


def _centre(
    views: Sequence[View],
    stacks: Sequence[FloatArray],
    groups: Sequence[Group],
    missing: Sequence[FloatArray],
) -> tuple[list[View], FloatArray]:
    """Centre each group's stacks in place; return the views and the whitened sum."""
    total, found = stacks[-2].copy(), []
    for group, lacks in zip(groups, missing, strict=True):
        pairs = zip(views, stacks, strict=True)
        found.append([view.centred(stack, group, lacks) for view, stack in pairs])
        for part in batches(total, len(group.rows)):
            rows = group.rows[part]
            total[rows] = pack(found[-1][-2].whiten(unpack(total[rows])))
    pooled = zip(views, zip(*found, strict=True), strict=True)
    return [view.between(own) for view, own in pooled], total


def _folds(members: FloatArray, groups: Sequence[Group]) -> Codes:
    """Keep each group in one fold, unless the others would then lack a class."""
    folds = np.empty(len(members), np.intp)
    for number, group in enumerate(groups):
        folds[group.rows] = number % _N_FOLDS
    if all(members[folds != fold].any(axis=0).all() for fold in np.unique(folds)):
        return folds
    return deal_folds(members.argmax(axis=1), _N_FOLDS)
