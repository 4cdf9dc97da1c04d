"""Epochs that are unlike the others: left out of a fit, and warned of after it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._signal.outliers import batches, median, typical
from .._utils.checks import FloatArray, check_positive, quote
from .._utils.log import warn
from .._utils.training import Codes
from ..exceptions import FlatSegmentWarning, TrainingMismatchWarning

# Ratios of power to the range in training, beyond which no prediction is to be trusted.
_EPOCH_LIMIT, CHANNEL_LIMIT = 30.0, 1000.0
# The same for one mixture of the channels, beside the others. A class may nearly
# silence a source, but cannot have much more than all of its power in training.
_LOST, _ADDED = 30.0, 10.0

OUTLIER_DOCS = {
    "outlier_ratio": """outlier_ratio : float | None
    Training epochs with this many times the usual power, in any mixture of the
    channels, are left out, and so are flat ones. ``None`` keeps all.""",
    "outliers_": """outliers_ : ndarray of int
    The training epochs that were left out.""",
}


def check_outlier_ratio(ratio: float | None) -> float | None:
    """Return an estimator's ``outlier_ratio``."""
    if ratio is not None and check_positive("outlier_ratio", ratio) <= 1:
        raise ValueError(f"outlier_ratio must be above 1, or None, got {ratio}.")
    return ratio


def usual_epochs(
    covs: FloatArray, codes: Codes, ratio: float | None
) -> NDArray[np.bool_]:
    """Tell which epochs to keep, from (n_epochs, n_modes, n_channels, n_channels).

    The usual sizes span the quartiles of every class, so that a class which is
    large or small as a whole is kept, however rare.
    """
    everything = np.ones(len(covs), bool)
    if ratio is None:
        return everything
    classes = [codes == code for code in np.unique(codes)]
    large, small = ~everything, everything.copy()
    for sizes in map(_sizes, covs.swapaxes(0, 1)):
        present = [own for one in classes if len(own := sizes[one & (sizes > 0)])]
        if present:
            lows, highs = zip(*map(_quartiles, present), strict=True)
            large |= sizes > max(highs) * ratio
            small &= sizes < min(lows) / ratio
    usual = ~(large | small)
    return usual if all(usual[one].mean() >= 0.5 for one in classes) else everything


def _quartiles(sizes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the quartiles, rounded inwards so that one of three can be an outlier."""
    last = len(sizes) - 1
    upper = (3 * last // 4) / max(last, 1)
    # As logarithms, or beside an epoch in another unit all others would count as flat.
    levels = np.log1p(sizes)
    return np.expm1(typical(levels, 1 - upper)), np.expm1(typical(levels, upper))


def _sizes(covs: FloatArray) -> FloatArray:
    """Return each epoch's largest power, where the usual epoch is white."""
    variances = np.diagonal(covs, axis1=1, axis2=2)
    start = np.quantile(variances, 0.75, axis=0, method="lower")
    start = np.where(start > 0, start, variances.max(axis=0))
    whitener = np.diag(np.where(start > 0, start, np.inf) ** -0.5)
    # Each epoch counts by its shape alone, as in Tyler's estimator.
    for _ in range(3):
        traces = np.tensordot(covs, whitener.T @ whitener)
        shape = np.tensordot(1 / np.where(traces > 0, traces, np.inf), covs, 1)
        sd = np.sqrt(np.diag(shape))
        scale = np.diag(1 / np.where(sd > 0, sd, np.inf))
        loaded = scale @ shape @ scale + 1e-3 * np.eye(len(sd))
        whitener = np.linalg.inv(np.linalg.cholesky(loaded)) @ scale
    white = (whitener @ covs[rows] @ whitener.T for rows in batches(covs))
    return np.concatenate([np.linalg.eigvalsh(part)[:, -1] for part in white])


def power_range(powers: FloatArray) -> FloatArray:
    """Return each channel's least and most power, from (n_epochs, n_channels)."""
    return np.array([powers.min(axis=0), powers.max(axis=0)])


def warn_of_other_sizes(
    powers: FloatArray, known: FloatArray | None, names: Sequence[str]
) -> bool:
    """Warn of epochs that are flat or far outside a ``power_range``; tell if so."""
    if known is None or not (used := known[1] > 0).any():
        return False
    powers, (low, high) = powers[:, used], known[:, used]
    ratios = np.maximum(powers / high, 1)
    np.divide(powers, low, out=ratios, where=powers < low)
    flat = ~powers.any(axis=1)
    if not (flat.any() or _beyond(ratios, _EPOCH_LIMIT).any()):
        return False
    overall = median(ratios)
    resized = ~flat & _beyond(overall, _EPOCH_LIMIT)
    odd = _beyond(ratios, CHANNEL_LIMIT) & ~(flat | resized)[:, np.newaxis]
    if flat.any():
        warn(
            f"{_count(flat)} are flat, and hold nothing to decode. Drop them.",
            FlatSegmentWarning,
        )
    if resized.any():
        warn(
            f"{_count(resized)} are far from the size of any training epoch, by a "
            f"factor of {np.sqrt(overall[resized][0]):.2g} for that one, so their "
            "results mean little. Give data in the same unit and reference as in fit, "
            "without large artifacts or line noise. On another day, call adapt().",
            TrainingMismatchWarning,
        )
    if odd.any():
        warn(
            f"{_count(odd.any(axis=1))} have channels that are flat or far from their "
            f"size in training, so their results mean little: "
            f"{quote(np.array(names)[used][odd.any(axis=0)].tolist())}. Check their "
            "unit, interpolate them, or leave them out with adapt().",
            TrainingMismatchWarning,
        )
    return bool(flat.any() or resized.any() or odd.any())


def warn_of_other_mixture(covs: FloatArray, n_samples: float) -> None:
    """Warn if epochs lack a mixture of the channels that training had, or add one.

    ``covs`` were the identity in training, and have ``n_samples`` independent samples.
    """
    n_epochs, size = covs.shape[:2]
    traces = np.trace(covs, axis1=1, axis2=2)
    mean = covs.T @ (1 / np.where(traces > 0, traces, np.inf))
    values = np.asarray(np.linalg.eigvalsh(mean), float)
    # Chance alone takes the least eigenvalue this low (Marchenko and Pastur, 1967).
    chance = max(1 - np.sqrt(size / (n_epochs * n_samples)), 0) ** 2
    is_lost = values[0] < chance * median(values) / _LOST - 1e-12
    is_added = False
    if n_epochs >= 5 and size > 2:  # an artifact adds one too, but not to every epoch
        axes = np.linalg.eigh(mean)[1].T
        powers = np.vecdot(axes @ covs, axes)
        added = powers[:, -1] > _ADDED * median(powers)
        is_added = added.mean() > 0.75
    if is_lost or is_added:
        warn(
            "The channels are mixed otherwise than in training, so the results mean "
            "little. Were the data referenced, interpolated or cleaned in another way? "
            "Treat them alike, or call adapt() on some of them and use its result.",
            TrainingMismatchWarning,
        )


def _beyond(ratios: FloatArray, limit: float) -> NDArray[np.bool_]:
    return (ratios > limit) | (ratios < 1 / limit)


def _count(marks: NDArray[np.bool_] | np.bool_) -> str:
    return f"{marks.sum()} of {marks.size} epochs (first: {marks.argmax()})"
