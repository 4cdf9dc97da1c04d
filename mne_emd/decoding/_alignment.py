"""The alignment of a day or a person with others, from its mean covariance.

A group is the epochs of one day or person.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._input import Recording
from .._utils.checks import FloatArray, check_real_array, quote
from .._utils.log import warn
from .._utils.training import Codes
from ..exceptions import CalibrationWarning, FlatSegmentWarning
from ._covariance import batches
from ._mismatch import CHANNEL_LIMIT, usual_epochs

ALIGNMENT_DOCS = {
    "zanini": """Zanini, Congedo, Jutten, Said and Berthoumieu (2018). Transfer learning: a
Riemannian geometry framework with applications to brain-computer interfaces. IEEE
Trans. Biomed. Eng. 65(5), 1107-1116. https://doi.org/10.1109/TBME.2017.2742541""",
}
_FEW_EPOCHS = 5  # the mean of fewer tells more of their classes than of their day


class Group(NamedTuple):
    """The indices of a group's epochs, and their shares of its mean."""

    rows: Codes
    shares: FloatArray


def read_groups(groups: ArrayLike | None, n_epochs: int) -> Codes:
    """Return each epoch's group as a number from 0; without groups there is one."""
    if groups is None:
        return np.zeros(n_epochs, np.intp)
    if np.shape(groups) != (n_epochs,):
        raise ValueError(
            f"X has {n_epochs} epochs but groups has shape {np.shape(groups)}. Give "
            "the day or the person of each epoch."
        )
    codes = pd.factorize(np.asarray(groups, object))[0]
    if codes.min() < 0:
        raise ValueError(f"groups has no value for epoch {codes.argmin()}. Give one.")
    return codes


def read_weights(sample_weight: ArrayLike | None, codes: Codes) -> FloatArray:
    """Return each epoch's weight."""
    if sample_weight is None:
        return np.ones(len(codes))
    weights = check_real_array("sample_weight", sample_weight).astype(float)
    if weights.shape != codes.shape:
        raise ValueError(
            f"X has {len(codes)} epochs but sample_weight has shape {weights.shape}. "
            "Give one weight for each epoch."
        )
    is_valid = np.isfinite(weights).all() and weights.min() >= 0
    if not (is_valid and np.bincount(codes, weights).all()):
        raise ValueError(
            "sample_weight must be finite and not negative, with a weight above zero "
            "in every class. Check the weights."
        )
    return weights


def read_calibration_classes(
    y: ArrayLike | None, data: Recording, classes: NDArray[Any]
) -> Codes | None:
    """Return each epoch's index among the fitted classes, if all of them occur."""
    if y is None:
        return None
    labels = np.ravel(y)
    if not data.is_epochs or len(labels) != data.n_epochs:
        held = f"{data.n_epochs} epochs" if data.is_epochs else "continuous data"
        raise ValueError(
            f"X holds {held}, and y has {len(labels)} labels. Give epochs with one "
            "label each, or leave y out."
        )
    codes = pd.Index(classes).get_indexer(labels)
    if codes.min() < 0:
        raise ValueError(
            f"y holds {labels.tolist()[codes.argmin()]!r}, but the classes in training "
            f"were {quote(classes.tolist())}. Label the trials as in training."
        )
    if absent := np.delete(classes, codes).tolist():
        warn(
            f"The calibration has no trial of {quote(absent)}, so its labels are not "
            "used, and predictions will lean away from its classes. Give every class.",
            CalibrationWarning,
        )
        return None
    return codes


def usual_in_groups(
    covs: FloatArray,
    codes: Codes,
    groups: Codes,
    weights: FloatArray,
    ratio: float | None,
) -> NDArray[np.bool_]:
    """Tell which epochs have a weight, and are no outliers in their own group."""
    usual = weights > 0
    for group in np.unique(groups[usual]):
        rows = np.flatnonzero(usual & (groups == group))
        own = covs if len(rows) == len(covs) else covs[rows]
        usual[rows] = usual_epochs(own, codes[rows], ratio)
    return usual


def split_groups(groups: Codes, codes: Codes, weights: FloatArray) -> list[Group]:
    """Return the groups, each weighted so that it mixes the classes as all epochs do.

    Otherwise the alignment would take a surplus of one class for a trait of the day.
    """
    overall, found, n_poor = np.bincount(codes, weights), [], 0
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        own = np.bincount(codes[rows], weights[rows], len(overall))
        shares = weights[rows] * overall[codes[rows]] / own[codes[rows]]
        found.append(Group(rows, shares / shares.sum()))
        n_poor += len(rows) < _FEW_EPOCHS or not own.all()
    if n_poor and len(found) > 1:
        warn(
            f"{n_poor} of {len(found)} groups lack a class or have very few epochs, so "
            "aligning them also removes differences between the classes. Let each "
            "group be a whole day or person, or fit without groups.",
            CalibrationWarning,
        )
    return found


def group_mean(covs: FloatArray, group: Group) -> FloatArray:
    """Return the weighted mean of a group's covariances."""
    parts = batches(covs, len(group.rows))
    return np.sum(
        [np.tensordot(group.shares[p], covs[group.rows[p]], 1) for p in parts], axis=0
    )


def calibration_mean(
    covs: FloatArray, codes: Codes | None, ratio: float | None
) -> tuple[NDArray[np.bool_], FloatArray]:
    """Return the epochs to use, and their mean, in which known classes count alike."""
    codes = np.zeros(len(covs), np.intp) if codes is None else codes
    usual = usual_epochs(covs[:, np.newaxis], codes, ratio)
    if usual.sum() < _FEW_EPOCHS:
        warn(
            f"The calibration holds only {usual.sum()} usable epochs, so adapting may do "
            "more harm than good. Give 15 or more, with every class among them.",
            CalibrationWarning,
        )
    shares = usual / np.bincount(codes, usual)[codes]
    return usual, np.tensordot(shares / shares.sum(), covs, 1)


def common_reference(means: Sequence[FloatArray]) -> FloatArray:
    """Return the mean of the groups' covariances, in which a large one counts no more."""
    if len(means) == 1:
        return means[0]
    powers = [np.diag(mean) for mean in means]
    sizes = np.array([np.median(own[own > 0]) if own.any() else 0 for own in powers])
    if not sizes.all():
        raise ValueError("Every channel of a group is flat. Leave that group out.")
    return np.tensordot(np.exp(np.log(sizes).mean()) / sizes, means, 1) / len(means)


def usable_part(
    mean: FloatArray, reference: FloatArray, names: Sequence[str]
) -> FloatArray:
    """Return a group's covariance, with zeros for the channels to leave out."""
    known = np.diag(reference) > 0
    gains = np.diag(mean) / np.where(known, np.diag(reference), np.inf)
    if not gains.any():
        raise ValueError("Every channel is flat or marked bad. Check the data.")
    gains /= np.median(gains[gains > 0])
    usable = (gains > 1 / CHANNEL_LIMIT) & (gains < CHANNEL_LIMIT)
    if (lost := known & ~usable).any():
        listed = np.array(names)[lost].tolist()
        warn(
            f"The alignment leaves out {quote(listed)}: flat, marked bad, or far from "
            "the size of the other channels. The other channels are used in full.",
            FlatSegmentWarning,
        )
    return mean * np.outer(usable, usable)
