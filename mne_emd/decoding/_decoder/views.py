"""The decoder's features: covariances of IMFs, in the tangent space at their mean.

Stacks of matrices are held as their upper triangles, and are changed in place, so that
many epochs take little more memory than their features.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._signal.outliers import batches
from ..._utils.checks import FloatArray
from .._alignment import Group, group_mean
from .._covariance import (
    LOADING,
    covariances,
    inverse_root,
    map_eigenvalues,
    mean_eigenvalue,
    pack,
    positive_log,
    unpack,
)
from .band_sift import BandSift
from .readout import mean_square_norm

JOINT_VIEWS = ("sum", "sum, delayed")

_BURST = 40  # samples: a quarter of a second at the default working rate
_DELAY = 2  # samples: a quarter of a cycle in the middle of the band
_MOST_ROWS = 48  # of the delayed copies together
_DAMPING = 0.7  # the share of the overall log power that is taken out


def blank_views(front: BandSift, n_times: int, n_groups: int) -> list["View"]:
    """Return a view for each IMF, then the ``JOINT_VIEWS``.

    Ten delayed copies span a cycle of mu, and so resolve the rhythms within an IMF,
    given several groups. Their matrix must stay small enough for one epoch to estimate
    it: so many sources get two copies, and only the leading ones.
    """
    n = len(front.whitener)
    n_copies = int(np.clip(min(_MOST_ROWS, n_times // 8) // n, 2, 10))
    n_copies = n_copies if n_groups > 1 else 2
    views = [View.blank(n, sensors=front.sensors) for _ in front.edges]
    return [*views, View.blank(n), View.blank(min(n, _MOST_ROWS // 2), n_copies)]


def view_covariances(imfs: FloatArray, delayed: "View") -> list[FloatArray]:
    """Return the epochs' covariances of each IMF, then of the ``JOINT_VIEWS``.

    Beside delayed copies of itself, the sum also shows how a rhythm's frequency
    changes, and which source leads which.
    """
    signals = _level_bursts(np.moveaxis(imfs, 2, 0))
    starts = range(_DELAY * (delayed.n_copies - 1), -1, -_DELAY)
    leading, length = signals[-1, :, : delayed.n_sources], imfs.shape[-1] - starts[0]
    copies = [leading[..., start : start + length] for start in starts]
    return [*covariances(signals), covariances(np.concatenate(copies, axis=1))]


def _level_bursts(signals: FloatArray) -> FloatArray:
    """Weight down, in place, the moments that are large for their epoch.

    This is one step of Tyler's estimator, with distances smoothed over time. It
    keeps each epoch's overall size, and lets artifacts count little.
    """
    own = covariances(signals)
    size = mean_eigenvalue(own)
    own += np.where(size > 0, 0.003 * size, 1.0) * np.eye(own.shape[-1])
    distances = np.einsum("...ct,...ct->...t", signals, np.linalg.inv(own) @ signals)
    distances = uniform_filter1d(distances, _BURST)
    typical = distances.mean(axis=-1, keepdims=True)
    relative = distances / np.where(typical > 0, typical, 1.0)
    signals *= 1 / np.sqrt(np.maximum(relative, 0.05))[..., np.newaxis, :]
    return signals


@dataclass
class View:
    """Turns one kind of covariance into features, centred on one day or person.

    ``sensors``, (n_channels, n_sources), adds each channel's own log power as a
    second half. Rhythms are local, so those few numbers carry much of the signal.
    """

    loading: FloatArray
    whitener: FloatArray
    centre: FloatArray
    metric: FloatArray
    sensors: FloatArray
    n_copies: int = 1

    @classmethod
    def blank(
        cls, n_sources: int, n_copies: int = 1, sensors: FloatArray | None = None
    ) -> Self:
        """Return the view that has learnt nothing yet."""
        one = np.eye(n_sources * n_copies)
        sensors = one[:0] if sensors is None else sensors
        return cls(0 * one, one, 0 * one, one, sensors, n_copies)

    @property
    def n_sources(self) -> int:
        """The number of leading sources that it reads."""
        return len(self.metric) // self.n_copies

    def centred(self, stack: FloatArray, group: Group, missing: FloatArray) -> Self:
        """Return the view at a group's mean, and turn its covariances into logarithms.

        ``missing`` projects on the sources that the group lacks. They are made
        constant, or the sift's errors in them would be whitened into features.
        """
        rows, shares = group
        parts = list(batches(stack, len(rows)))
        mean = unpack(group_mean(stack, group, geometric=False))
        size, identity = mean_eigenvalue(mean), np.eye(len(mean))
        mean += (1e-9 * size if mean.any() else 1.0) * identity
        missing = missing[: self.n_sources, : self.n_sources]
        filling = size * np.kron(np.eye(self.n_copies), missing)
        loading, mean = LOADING * mean + filling, mean + filling
        # One step from there towards the mean under the Stein divergence (Cherian et
        # al., 2013) comes close to the Riemannian mean, and takes no logarithms.
        root, total = inverse_root(mean), np.zeros_like(mean)
        for part in parts:
            inverses = np.linalg.inv(unpack(stack[rows[part]]) + (loading + mean))
            total += np.tensordot(shares[part], inverses, 1)
        step = inverse_root(root @ np.linalg.inv(total) @ root - identity)
        view = replace(self, loading=loading, whitener=step @ root)
        for part in parts:
            stack[rows[part]] = pack(view._damped_log(unpack(stack[rows[part]])))
        centre = group_mean(stack, group, geometric=False)
        for part in parts:
            stack[rows[part]] -= centre
        view.centre = unpack(centre)
        return view

    def between(self, views: Sequence[Self]) -> Self:
        """Return the view at the mean of these groups' views."""
        if len(views) == 1:
            return views[0]
        means = [np.linalg.inv(view.whitener.T @ view.whitener) for view in views]
        mean = np.mean(means, axis=0)
        return replace(self, loading=LOADING * mean, whitener=inverse_root(mean))

    def fit_features(self, stack: FloatArray) -> FloatArray:
        """Learn the metric from centred logarithms, and return their features."""
        parts = list(batches(stack))
        scatter = np.zeros_like(self.metric)
        for part in parts:
            rows = unpack(stack[part]).reshape(-1, len(scatter))
            scatter += rows.T @ rows
        self.metric = _steady_metric(scatter)
        local = np.empty((len(stack), len(self.sensors)))
        for part in parts:
            stack[part], local[part] = self._halves(unpack(stack[part]))
        whole_size, local_size = mean_square_norm(stack), mean_square_norm(local)
        self.metric = self.metric / whole_size**0.25
        self.sensors = self.sensors / local_size**0.25
        stack /= whole_size**0.5
        return np.hstack([stack, local / local_size**0.5]) if local.size else stack

    def scores(self, covs: FloatArray, weights: FloatArray) -> FloatArray:
        """Return (n_epochs, n_classes), without forming the features."""
        logs = self._damped_log(covs) - self.centre
        return logs.reshape(len(logs), -1) @ weights.reshape(len(weights), -1).T

    def features(self, logs: FloatArray) -> FloatArray:
        """Return the features of centred logarithms."""
        return np.concatenate(self._halves(logs), axis=1)

    def weights(self, coefs: FloatArray) -> FloatArray:
        """Return what coefficients of the features are for the centred logarithms."""
        whole, local = np.split(coefs, [coefs.shape[1] - len(self.sensors)], axis=1)
        weights = self.metric @ unpack(whole) @ self.metric
        return weights + (self.sensors.T * local[:, np.newaxis]) @ self.sensors

    def filters(self, weights: FloatArray) -> FloatArray:
        """Return the filters, in rows, whose log power is weighted the most."""
        weights = _damp(weights)
        directions = np.linalg.eigh((weights @ weights).sum(axis=0))[1]
        return directions.T[::-1] @ self.whitener

    def power_changes(self, changes: FloatArray, mixing: FloatArray) -> FloatArray:
        """Return what changes of the features do to each channel's power, in dB."""
        whole = changes[:, : changes.shape[1] - len(self.sensors)]
        inverse = np.linalg.pinv(self.metric, hermitian=True)
        logs = undamp(inverse @ unpack(whole) @ inverse)
        # Of delayed copies, the first stands for all.
        n = self.n_sources
        patterns = mixing[:, :n] @ np.linalg.inv(self.whitener)[:n]
        after = np.vecdot(patterns @ map_eigenvalues(logs, np.exp), patterns)
        before = np.vecdot(patterns, patterns)
        ratios = np.divide(after, before, out=np.ones_like(after), where=before > 0)
        return 10 * np.log10(ratios)

    def whiten(self, covs: FloatArray) -> FloatArray:
        """Return the covariances relative to their group's geometric mean."""
        return self.whitener @ (covs + self.loading) @ self.whitener.T

    def _damped_log(self, covs: FloatArray) -> FloatArray:
        """Return ``_damp`` of the logarithm, which is cheapest on the eigenvalues."""

        def damped(values: FloatArray) -> FloatArray:
            logs = positive_log(values)
            return logs - _DAMPING / logs.shape[-1] * logs.sum(axis=-1, keepdims=True)

        return map_eigenvalues(self.whiten(covs), damped)

    def _halves(self, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        whole = pack(self.metric @ logs @ self.metric)
        return whole, np.vecdot(self.sensors @ logs, self.sensors)


def _damp(logs: FloatArray, share: float = _DAMPING) -> FloatArray:
    """Shrink what all sources share, which follows arousal more than the task."""
    return logs - share * mean_eigenvalue(logs) * np.eye(logs.shape[-1])


def undamp(logs: FloatArray) -> FloatArray:
    """Give centred logarithms their overall power back."""
    return _damp(logs, _DAMPING / (_DAMPING - 1))


def _steady_metric(scatter: FloatArray) -> FloatArray:
    """Return a matrix that damps the sources whose power varies most anyway.

    This is half of the whitening that a matrix-normal model of the noise implies.
    """
    if not scatter.any():
        return np.eye(len(scatter))
    return map_eigenvalues(scatter, lambda v: np.maximum(v / v.mean(), 0.01) ** -0.25)
