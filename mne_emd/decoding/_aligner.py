"""The alignment of days or people as a scikit-learn transformer."""

import copy
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._input import Recording, read
from .._input.mixin import EpochsInputMixin
from .._input.signal_output import SignalTransformer
from .._utils.checks import FloatArray
from .._utils.docs import documented
from .._utils.log import warns_once
from .._utils.public import public
from ._alignment import (
    ALIGNMENT_DOCS,
    calibration_group,
    common_reference,
    group_mean,
    read_groups,
    split_groups,
    usable_part,
    usual_in_groups,
    whitener_towards,
)
from ._covariance import mode_covariances
from ._mismatch import OUTLIER_DOCS, check_outlier_ratio
from ._spatial_transformer import known_method, note_method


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
