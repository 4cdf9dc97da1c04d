"""The alignment of a day or a person with others, from its mean covariance.

A group is the epochs of one day or person.
"""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from .._input import Recording, read
from .._input.mixin import EpochsInputMixin, SignalTransformer
from .._signal.outliers import batches, usual_epochs
from .._utils.checks import FloatArray, check_real_array, quote
from .._utils.docs import documented
from .._utils.log import warn, warns_once
from .._utils.public import public
from .._utils.training import Codes
from ..exceptions import CalibrationWarning, FlatSegmentWarning
from ._covariance import (
    LOADING,
    map_eigenvalues,
    mode_covariances,
    positive_log,
    principal_whitener,
)
from ._mismatch import CHANNEL_LIMIT, OUTLIER_DOCS, check_outlier_ratio
from ._spatial_transformer import known_method, note_method

ALIGNMENT_DOCS = {
    "zanini": """Zanini, Congedo, Jutten, Said and Berthoumieu (2018). Transfer
learning: a Riemannian geometry framework with applications to brain-computer
interfaces. IEEE Trans. Biomed. Eng. 65(5), 1107-1116.
https://doi.org/10.1109/TBME.2017.2742541""",
}
_FEW_EPOCHS = 5  # the mean of fewer tells more of their classes than of their day
_GAIN_LIMIT = 2.0  # the ratio of power by which a channel may differ between heads


@public("mne_emd.decoding")
@documented(**OUTLIER_DOCS, **ALIGNMENT_DOCS)
class Aligner(EpochsInputMixin, SignalTransformer):
    """Whiten each day or person by their own mean covariance.

    This is the step by which :class:`IMFDecoder` carries over to another day, for
    pipelines of your own. After a :class:`Sifter` it aligns each mode alone. Before
    one it aligns the signals, which should then be band-pass filtered.

    Parameters
    ----------
    $outlier_ratio

    Attributes
    ----------
    whitener_ : ndarray, shape ([n_imfs + 1, ]n_channels, n_channels)
        The matrix that :meth:`transform` applies. After a fit it belongs to the mean
        of all groups, and after :meth:`adapt` to the new group.
    bads_ : list of str
        The channels that :meth:`adapt` left out. They come out as zeros.
    sfreq_ : float | None
        The sampling rate, if fitted on Epochs.
    info_ : mne.Info | None
        The channels used, if fitted on Epochs.
    n_features_in_ : int
        The number of channels.

    References
    ----------
    $zanini

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.decoding import Aligner
    >>> monday, friday = np.random.default_rng(0).standard_normal((2, 20, 3, 500))
    >>> today = Aligner().fit(monday).adapt(5 * friday[:10])
    >>> print(today.transform(5 * friday[10:]).std().round(1))
    1.0
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}

    def __init__(self, *, outlier_ratio: float | None = 100.0) -> None:
        self.outlier_ratio = outlier_ratio

    @warns_once
    def fit(self, X: Any, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Find the mean covariance of all groups.

        Parameters
        ----------
        X : ndarray | mne.Epochs | IMFEpochs | list
            Signals, (n_epochs, n_channels, n_times), or modes, (n_epochs, n_channels,
            n_imfs + 1, n_times). IMFEpochs give their modes.
        y : None
            Ignored.
        groups : array-like, shape (n_epochs,) | None
            The day or the person of each epoch. With metadata routing, ask for them by
            ``set_fit_request(groups=True)``.

        Returns
        -------
        Aligner
            This transformer.
        """
        self.fit_transform(X, y, groups)
        return self

    @warns_once
    def fit_transform(
        self, X: Any, y: Any = None, groups: ArrayLike | None = None
    ) -> FloatArray:
        """Fit, and whiten each group by its own mean.

        Parameters
        ----------
        X : ndarray | mne.Epochs | IMFEpochs | list
            Signals or modes, as in :meth:`fit`.
        y : None
            Ignored.
        groups : array-like, shape (n_epochs,) | None
            The day or the person of each epoch.

        Returns
        -------
        ndarray
            The aligned signals or modes, which have no unit.
        """
        ratio = check_outlier_ratio(self.outlier_ratio)
        self._takes_modes = read(X, epochs_only=True, name="X").n_imfs is not None
        data = self._read_training(X)
        self._n_times, self._is_adapted, self.bads_ = data.n_times, False, []
        numbers, covs = read_groups(groups, data.n_epochs), self._covariances(data)
        codes, ones = np.zeros_like(numbers), np.ones(len(covs))
        usual = usual_in_groups(covs, codes, numbers, ones, ratio)
        parts = split_groups(numbers[usual], codes[usual], ones[usual])
        by_mode = covs[usual].swapaxes(0, 1)
        means = np.array([[group_mean(own, part) for own in by_mode] for part in parts])
        self._references = common_reference(means)
        self.whitener_ = self._whitener(self._references, data)[0]
        aligned = self._signals(data).copy()
        for number, own in enumerate(means):
            rows = numbers == number
            aligned[rows] = _apply(self._whitener(own, data)[0], aligned[rows])
        return note_method(aligned, known_method(data))

    @warns_once
    def adapt(self, X: Any, y: Any = None) -> Self:
        """Return an aligner for another day or person; this one stays as it is.

        Parameters
        ----------
        X : ndarray | mne.Epochs | IMFEpochs | mne.io.Raw | IMFRaw
            A calibration of about 20 trials or a minute or two: signals if signals
            were fitted, and modes if modes were.
        y : None
            Ignored.

        Returns
        -------
        Aligner
            A new fitted transformer, whose output the later steps know.
        """
        data, new = self._read_calibration(X), copy.copy(self)
        covs = self._covariances(data)
        usual, group = calibration_group(covs, None, self.outlier_ratio)
        means = np.array([group_mean(own, group) for own in covs[usual].swapaxes(0, 1)])
        new._is_adapted = True
        new.whitener_, new.bads_ = self._whitener(means, data)
        return new

    @warns_once
    def transform(self, X: Any) -> FloatArray:
        """Whiten each epoch by the mean that was fitted or adapted to.

        Parameters
        ----------
        X : ndarray | mne.Epochs | IMFEpochs | list
            Signals or modes, as in :meth:`fit`.

        Returns
        -------
        ndarray
            The aligned signals or modes. None depends on the other epochs.
        """
        data = self._read(X)
        aligned = _apply(self.whitener_, self._signals(data))
        return note_method(aligned, known_method(data))

    def _describe_methods(self) -> list[str]:
        check_is_fitted(self)
        return [
            "The data of each day or person were whitened by their geometric mean "
            "covariance (Zanini et al., 2018)."
        ]

    def _signals(self, data: Recording) -> FloatArray:
        return data.modes() if self._takes_modes else data.signals()

    def _covariances(self, data: Recording) -> FloatArray:
        """Return (n_epochs, n_modes, n_channels, n_channels); signals are one mode."""
        modes = data.modes() if self._takes_modes else data.signals()[:, :, np.newaxis]
        return mode_covariances(modes, range(modes.shape[2]))

    def _whitener(
        self, means: FloatArray, data: Recording
    ) -> tuple[FloatArray, list[str]]:
        """Return the whitener of each mode's mean, and the channels left out."""
        names = self._ch_names() or data.names
        used, bads = usable_part(means[0], self._references[0], names)
        pairs = zip(means * (used != 0), self._references, strict=True)
        whiteners = np.array([whitener_towards(*pair) for pair in pairs])
        return whiteners if self._takes_modes else whiteners[0], bads


def _apply(whitener: FloatArray, data: FloatArray) -> FloatArray:
    if whitener.ndim == 2:
        return whitener @ data
    return np.ascontiguousarray((whitener @ data.swapaxes(1, 2)).swapaxes(1, 2))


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


def calibration_group(
    covs: FloatArray, codes: Codes | None, ratio: float | None
) -> tuple[NDArray[np.bool_], Group]:
    """Return the epochs to use, and those as a group in which classes count alike."""
    codes = np.zeros(len(covs), np.intp) if codes is None else codes
    usual = usual_epochs(covs, codes, ratio)
    if usual.sum() < _FEW_EPOCHS:
        warn(
            f"The calibration holds only {usual.sum()} usable epochs, so adapting may "
            "do more harm than good. Give 15 or more, with every class among them.",
            CalibrationWarning,
        )
    shares = 1 / np.bincount(codes[usual])[codes[usual]]
    return usual, Group(np.arange(len(shares)), shares / shares.sum())


def group_mean(covs: FloatArray, group: Group, *, geometric: bool = True) -> FloatArray:
    """Return a group's mean covariance; artifacts move the geometric one less."""
    rows, shares = group
    parts = list(batches(covs, len(rows)))
    mean = np.sum([np.tensordot(shares[p], covs[rows[p]], 1) for p in parts], axis=0)
    if not geometric or not mean.any():
        return mean
    whitener = principal_whitener(mean)
    loading = LOADING * np.eye(len(whitener))
    step = np.zeros_like(loading)  # the mean logarithm of the whitened covariances
    for part in parts:
        white = whitener @ covs[rows[part]] @ whitener.T + loading
        step += np.tensordot(shares[part], map_eigenvalues(white, positive_log), 1)
    mixing = mean @ whitener.T
    return mixing @ map_eigenvalues(step, np.exp) @ mixing.T


def common_reference(means: FloatArray) -> FloatArray:
    """Return the mean of the groups' covariances, each brought to the same size."""
    if len(means) == 1:
        return means[0]
    powers = np.diagonal(means, axis1=-2, axis2=-1).reshape(len(means), -1)
    if not powers.any(axis=1).all():
        raise ValueError("Every channel of a group is flat. Leave that group out.")
    sizes = np.array([np.median(own[own > 0]) for own in powers])
    return np.tensordot(np.exp(np.log(sizes).mean()) / sizes, means, 1) / len(means)


def usable_part(
    mean: FloatArray, reference: FloatArray, names: Sequence[str]
) -> tuple[FloatArray, list[str]]:
    """Return a group's covariance, zero in the channels to leave out, and those."""
    gains = _gains(mean, reference)
    if not gains.any():
        raise ValueError("Every channel is flat or marked bad. Check the data.")
    usable = (gains > 1 / CHANNEL_LIMIT) & (gains < CHANNEL_LIMIT)
    if lost := np.array(names)[~usable & (np.diag(reference) > 0)].tolist():
        warn(
            f"The alignment leaves out {quote(lost)}: flat, marked bad, or far from "
            "the size of the other channels. If that is not expected, check the data.",
            FlatSegmentWarning,
        )
    return mean * np.outer(usable, usable), np.array(names)[~usable].tolist()


def whitener_towards(mean: FloatArray, reference: FloatArray) -> FloatArray:
    """Return the symmetric whitener, with each channel on the reference's scale.

    Channels differ somewhat between heads, but a large difference is one of the gain,
    and is undone first. Otherwise the whitener would mix up the channels.
    """
    if not mean.any():
        return mean
    gains = _gains(mean, reference)
    whitener = principal_whitener(mean)
    scales = np.sqrt(np.diag(mean) / gains.clip(1 / _GAIN_LIMIT, _GAIN_LIMIT))
    # Of all whiteners, this is the one whose output is most like the scaled channels.
    patterns = mean @ whitener.T / np.where(scales > 0, scales, np.inf)[:, np.newaxis]
    left, _, right = np.linalg.svd(patterns, full_matrices=False)
    return left @ right @ whitener


def _gains(mean: FloatArray, reference: FloatArray) -> FloatArray:
    """Return each channel's power over that in the reference, with a median of one."""
    known = np.diag(reference)
    gains = np.diag(mean) / np.where(known > 0, known, np.inf)
    return gains / np.median(gains[gains > 0]) if gains.any() else gains
