"""Functions of covariance matrices, on stacks of them."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray

# Relative amplitude below which a channel is flat. It is far below the ratio of
# tesla to volts, so that mixed channel types keep their place.
_FLAT = 1e-12
# Relative variance below which a direction holds nothing but single-precision
# rounding, as the one that an average reference removes does.
_NULL = 1e-9
# Coarser rounding, as in an EDF file, fills such a direction with noise. It shows as
# variances that are both small and far below all the others, which EEG's never are.
_SMALL, _GAP = 1e-3, 20.0
LOADING = 0.02  # of the mean covariance, added to an epoch's before its logarithm


def covariances(signals: FloatArray) -> FloatArray:
    """Return the mean products of (..., n_channels, n_times), without centring."""
    return signals @ signals.mT / signals.shape[-1]


def centred(signals: FloatArray) -> FloatArray:
    """Remove each signal's mean."""
    # Taking off the first sample leaves a constant at exactly zero; its mean may not.
    shifted = signals - signals[..., :1]
    shifted -= shifted.mean(axis=-1, keepdims=True)
    return shifted


def mode_covariances(modes: FloatArray, chosen: Iterable[int]) -> FloatArray:
    """Return (n_epochs, n_chosen, n_channels, n_channels), about each signal's mean."""
    return np.stack([covariances(centred(modes[:, :, k])) for k in chosen], axis=1)


def map_eigenvalues(
    matrices: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """Return a function, such as the logarithm, of symmetric matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., np.newaxis, :]) @ vectors.mT


def inverse_root(matrix: FloatArray) -> FloatArray:
    """Return the symmetric whitener of a positive definite matrix."""
    return map_eigenvalues(matrix, lambda values: values**-0.5)


def principal_axes(covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the variances and the filters of the directions that hold a signal.

    They are the principal components of the standardised channels, largest first,
    so that neither the rank nor the result depends on any channel's unit.
    """
    sd = np.sqrt(np.diag(covariance))
    scale = 1 / np.where(sd > _FLAT * sd.max(), sd, np.inf)
    values, vectors = np.linalg.eigh(covariance * scale * scale[:, np.newaxis])
    kept = np.flatnonzero(values > _NULL * values[-1])[::-1]
    kept = kept[: _rank_above_rounding(values[kept])]
    return values[kept], vectors[:, kept].T * scale


def principal_whitener(covariance: FloatArray) -> FloatArray:
    """Return the filters of ``principal_axes``, scaled to give unit variance."""
    variances, axes = principal_axes(covariance)
    return axes / np.sqrt(variances)[:, np.newaxis]


def _rank_above_rounding(variances: FloatArray) -> int:
    """Count the falling variances of standardised channels down to the last gap."""
    is_gap = (variances[1:] < _SMALL) & (variances[:-1] > _GAP * variances[1:])
    # A gap after only a few is the foot of a large artifact.
    ranks = [k for k in np.flatnonzero(is_gap) + 1 if k > min(len(variances) / 2, 7)]
    return int(max(ranks, default=len(variances)))


def pack(matrices: FloatArray) -> FloatArray:
    """Return the upper triangles of symmetric matrices as vectors of the same norm."""
    upper, _, factors = _triangle(matrices.shape[-1])
    return matrices.reshape(*matrices.shape[:-2], -1).take(upper, axis=-1) * factors


def unpack(vectors: FloatArray) -> FloatArray:
    """Undo ``pack``."""
    _, places, factors = _triangle(math.isqrt(2 * vectors.shape[-1]))
    return (vectors / factors).take(places, axis=-1)


@lru_cache(maxsize=8)
def _triangle(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp], FloatArray]:
    """Return the triangle's places in a matrix, the reverse, and their weights."""
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * size + columns, places, np.where(rows == columns, 1.0, np.sqrt(2))


def mean_eigenvalue(matrices: FloatArray) -> FloatArray:
    """Return the mean of each matrix's diagonal, shaped to broadcast against it."""
    return np.einsum("...ii", matrices)[..., None, None] / matrices.shape[-1]


def positive_log(values: FloatArray) -> FloatArray:
    """Return the log of whitened variances, which rounding may have made negative."""
    return np.log(np.maximum(values, 1e-6))
