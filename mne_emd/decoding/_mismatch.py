"""Epochs that are unlike those of training: the limit in a fit, warnings after it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._signal.outliers import median
from .._utils.checks import FloatArray, check_positive, quote
from .._utils.log import warn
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
