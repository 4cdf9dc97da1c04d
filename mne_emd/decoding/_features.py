"""Features of modes as a scikit-learn transformer."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._input.mixin import EpochsInputMixin
from .._utils.checks import FloatArray, ImfSelection
from .._utils.log import warns_once
from .._utils.public import public
from ..features import extract_features, get_feature_names


@public("mne_emd.decoding")
class IMFFeatures(EpochsInputMixin, TransformerMixin, BaseEstimator):
    """Describe each epoch by features of its modes.

    The columns are those of :func:`mne_emd.extract_features`, and
    ``set_output(transform="pandas")`` names them.

    Parameters
    ----------
    selected_funcs : list
        Aliases such as ``"imf_rms"``, those of mne-features, and ``(alias, function)``
        pairs for functions of your own.
    sfreq : float | None
        The sampling rate of arrays in Hz, for the features that need it.
    funcs_params : dict | None
        Options as ``{"alias__option": value}``.
    imfs : int | str | list | None
        The modes to describe, counted from 1, with ``"residual"`` for the residual.
        ``None`` takes every IMF, or the only mode.
    ch_names : list of str | None
        The names of an array's channels, such as a :class:`Sifter` hands on.
    periodic : bool
        Whether all Hilbert features join the end to the start, as SciPy's transform
        does, instead of continuing both.
    n_jobs : int | None
        The number of threads, as in MNE.

    Attributes
    ----------
    sfreq_ : float | None
        The sampling rate, if known.
    info_ : mne.Info | None
        The channels used, if fitted on IMFEpochs.
    n_features_in_ : int
        The number of channels.

    References
    ----------
    Rahman and Fattah (2017). Mental task classification scheme utilizing correlation
    coefficient extracted from interchannel intrinsic mode function.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from mne_emd.decoding import IMFFeatures, Sifter
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 200))
    >>> features = IMFFeatures(["imf_rms"], ch_names=["C3", "C4"])
    >>> make_pipeline(Sifter(n_imfs=2), features).fit_transform(X).shape
    (10, 4)
    >>> features.get_feature_names_out()[:2].tolist()
    ['C3__IMF1__imf_rms', 'C3__IMF2__imf_rms']
    """

    _takes_modes = True

    def __init__(
        self,
        selected_funcs: Iterable[Any] = ("imf_rms", "imf_corr"),
        *,
        sfreq: float | None = None,
        funcs_params: Mapping[str, Any] | None = None,
        imfs: ImfSelection = None,
        ch_names: Sequence[str] | None = None,
        periodic: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.selected_funcs = selected_funcs
        self.sfreq = sfreq
        self.funcs_params = funcs_params
        self.imfs = imfs
        self.ch_names = ch_names
        self.periodic = periodic
        self.n_jobs = n_jobs

    @warns_once
    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the selection, and name the columns.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).
        y : None
            Ignored.

        Returns
        -------
        IMFFeatures
            This transformer.
        """
        modes = self._read_training(X).modes()
        known = self._ch_names()
        if known and self.ch_names is not None and list(self.ch_names) != known:
            raise ValueError(
                "ch_names differs from the channels of the Epochs. Leave it out, and "
                "choose channels with pick_with_imfs()."
            )
        self._names = get_feature_names(modes, **self._arguments(modes))
        return self

    @warns_once
    def fit_transform(self, X: Any, y: Any = None) -> FloatArray:
        """Fit, and describe the same epochs.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).
        y : None
            Ignored.

        Returns
        -------
        ndarray, shape (n_epochs, n_features)
            As from :meth:`transform`.
        """
        return self.fit(X, y).transform(X)

    @warns_once
    def transform(self, X: Any) -> FloatArray:
        """Compute the features.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).

        Returns
        -------
        ndarray, shape (n_epochs, n_features)
            Ordered by feature, then channel (or pair), then mode, then band.
        """
        modes = self._read(X).modes()
        return np.asarray(extract_features(modes, **self._arguments(modes)))

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Name the columns.

        Parameters
        ----------
        input_features : None
            Ignored; ``ch_names`` names the channels.

        Returns
        -------
        ndarray of str, shape (n_features,)
            ``"<channel>__<imf>__<feature>"`` for each column.
        """
        check_is_fitted(self)
        return np.array(self._names, dtype=object)

    def _describe_methods(self) -> list[str]:
        check_is_fitted(self)
        aliases = [f if isinstance(f, str) else f[0] for f in self.selected_funcs]
        return [f"The modes were described by the features {', '.join(aliases)}."]

    def _arguments(self, modes: FloatArray) -> dict[str, Any]:
        return self.get_params(deep=False) | {
            "sfreq": self.sfreq_,
            "ch_names": self._ch_names() or self.ch_names,
        }
