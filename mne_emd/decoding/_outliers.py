"""Epochs whose size is far from the others': left out of a fit, warned of after it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray, check_positive, quote
from .._utils.log import warn
from .._utils.training import Codes
from ..exceptions import FlatSegmentWarning, TrainingMismatchWarning

# Ratios of power to the range in training, beyond which no prediction is to be trusted.
_EPOCH_LIMIT, _CHANNEL_LIMIT = 30.0, 1000.0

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

    The usual sizes reach over the quartiles of every class, so that a class which is
    loud or quiet as a whole is kept, however rare.
    """
    everything = np.ones(len(covs), bool)
    if ratio is None:
        return everything
    classes = [codes == code for code in np.unique(codes)]
    loud, quiet = ~everything, everything.copy()
    for sizes in map(_sizes, covs.swapaxes(0, 1)):
        present = [own for one in classes if len(own := sizes[one & (sizes > 0)])]
        if present:
            high = max(np.quantile(own, 0.75, method="lower") for own in present)
            low = min(np.quantile(own, 0.25, method="higher") for own in present)
            loud |= sizes > high * ratio
            quiet &= sizes < low / ratio
    usual = ~(loud | quiet)
    return usual if all(usual[one].mean() >= 0.5 for one in classes) else everything


def _sizes(covs: FloatArray) -> FloatArray:
    """Return each epoch's largest power, where the usual epoch is white."""
    variances = np.diagonal(covs, axis1=1, axis2=2)
    typical = np.quantile(variances, 0.75, axis=0, method="lower")
    typical = np.where(typical > 0, typical, variances.max(axis=0))
    whitener = np.diag(np.where(typical > 0, typical, np.inf) ** -0.5)
    # Each epoch counts by its shape alone, as in Tyler's estimator.
    for _ in range(3):
        traces = np.tensordot(covs, whitener.T @ whitener)
        shape = np.tensordot(1 / np.where(traces > 0, traces, np.inf), covs, 1)
        sd = np.sqrt(np.diag(shape))
        scale = np.diag(1 / np.where(sd > 0, sd, np.inf))
        loaded = scale @ shape @ scale + 1e-3 * np.eye(len(sd))
        whitener = np.linalg.inv(np.linalg.cholesky(loaded)) @ scale
    return np.asarray(np.linalg.eigvalsh(whitener @ covs @ whitener.T)[:, -1], float)


def power_range(powers: FloatArray) -> FloatArray:
    """Return each channel's least and most power, from (n_epochs, n_channels)."""
    return np.array([powers.min(axis=0), powers.max(axis=0)])


def warn_of_strangers(
    powers: FloatArray, known: FloatArray | None, names: Sequence[str]
) -> None:
    """Warn of epochs that are flat, or far outside the ``power_range`` of training."""
    if known is None or not (used := known[1] > 0).any():
        return
    powers, (low, high) = powers[:, used], known[:, used]
    ratios = np.maximum(powers / high, 1)
    np.divide(powers, low, out=ratios, where=powers < low)
    overall = np.median(ratios, axis=1)
    flat = ~powers.any(axis=1)
    resized = ~flat & _beyond(overall, _EPOCH_LIMIT)
    odd = _beyond(ratios, _CHANNEL_LIMIT) & ~(flat | resized)[:, np.newaxis]
    if flat.any():
        warn(
            f"{_count(flat)} are flat, and hold nothing to decode. Drop them.",
            FlatSegmentWarning,
        )
    if resized.any():
        warn(
            f"{_count(resized)} are far from the size of any training epoch, by a "
            f"factor of {np.sqrt(overall[resized][0]):.2g} for that one, so their "
            "results mean little. Give data in the same unit as in fit, and remove "
            "large artifacts and mains hum.",
            TrainingMismatchWarning,
        )
    if odd.any():
        warn(
            f"{_count(odd.any(axis=1))} have channels that are flat or far from their "
            f"size in training, so their results mean little: "
            f"{quote(np.array(names)[used][odd.any(axis=0)].tolist())}. Check their "
            "unit, interpolate them, or fit without them.",
            TrainingMismatchWarning,
        )


def _beyond(ratios: FloatArray, limit: float) -> NDArray[np.bool_]:
    return (ratios > limit) | (ratios < 1 / limit)


def _count(marks: NDArray[np.bool_] | np.bool_) -> str:
    return f"{marks.sum()} of {marks.size} epochs (first: {marks.argmax()})"
