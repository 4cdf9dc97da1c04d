"""What the transformers that mix the channels of each mode share."""

from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from .._input import Recording
from .._input.mixin import EpochsInputMixin
from .._io.memory import check_fits
from .._signal.outliers import usual_epochs
from .._utils.checks import FloatArray, ImfSelection, mode_indices, mode_names
from .._utils.log import warn
from .._utils.training import Codes
from ..exceptions import ModeMismatchWarning
from ._covariance import centred, covariances, principal_whitener
from ._mismatch import (
    OUTLIER_DOCS,
    check_outlier_ratio,
    power_range,
    warn_of_other_sizes,
)

SPATIAL_DOCS = OUTLIER_DOCS | {
    "imfs": """imfs : int | str | list | None
    The modes to use, counted from 1, with ``"residual"`` for the residual. ``None``
    takes every IMF, or the only mode.""",
    "fitted": """mode_names_ : list of str
    The chosen modes, such as ``["IMF1", "IMF2"]``.
sfreq_ : float | None
    The sampling rate, if fitted on IMFEpochs.
info_ : mne.Info | None
    The channels used, if fitted on IMFEpochs.
n_features_in_ : int
    The number of channels.""",
}
_EACH_ALONE = ("emd", "eemd", "ceemdan", "iceemdan")
_MANY_CHANNELS = 8

# An array cannot carry a record of its sift, but a pipeline hands the very array on.
_UNMATCHED: "WeakValueDictionary[int, FloatArray]" = WeakValueDictionary()


class SpatialTransformer(EpochsInputMixin, TransformerMixin, BaseEstimator):
    """Chooses modes and training epochs, and warns of input that cannot decode."""

    imfs: ImfSelection
    outlier_ratio: float | None
    _takes_modes = True
    _power_range: FloatArray | None

    def _choose_modes(self, data: Recording) -> None:
        check_outlier_ratio(self.outlier_ratio)
        n_imfs, n_channels = data.require_modes(), len(data.names)
        self._chosen = mode_indices(self.imfs, n_imfs)
        self._n_imfs = n_imfs or 1  # a lone mode counts as IMF 1
        self.mode_names_ = [mode_names(self._n_imfs)[i] for i in self._chosen]
        check_fits(
            8 * 5 * (data.n_epochs + 2) * len(self._chosen) * n_channels**2,
            f"Choose fewer modes with imfs, or fewer than {n_channels} channels.",
        )
        warn_if_unmatched(data)

    def _choose_epochs(
        self, modes: FloatArray, covs: FloatArray, codes: Codes
    ) -> NDArray[np.bool_]:
        usual = usual_epochs(covs, codes, self.outlier_ratio)
        self.outliers_ = np.flatnonzero(~usual)
        self._power_range = power_range(self._channel_power(modes)[usual])
        return usual

    def _read_modes(self, X: Any) -> FloatArray:
        data = self._read(X)
        modes = data.modes()
        warn_of_other_sizes(self._channel_power(modes), self._power_range, data.names)
        return modes

    def _channel_power(self, modes: FloatArray) -> FloatArray:
        # With IMF 1, which only a flat signal lacks.
        indices = sorted({0, *self._chosen})
        return np.sum([centred(modes[:, :, k]).var(axis=-1) for k in indices], axis=0)


def source_projector(modes: FloatArray, usual: NDArray[np.bool_]) -> FloatArray:
    """Return the matrix that removes the directions in which the signals are empty.

    A reference or ICA leaves such directions. A sift fills them with its errors, and
    new data that were cleaned a little differently with far more.
    """
    whole = covariances(centred(modes.sum(axis=2)))[usual].mean(axis=0)
    whitener = principal_whitener(whole)
    if len(whitener) == np.count_nonzero(np.diag(whole)):
        return np.eye(len(whole))
    return whole @ whitener.T @ whitener


def note_method(modes: FloatArray, method: object) -> FloatArray:
    """Remember, while the array lives, if each of its channels was sifted alone."""
    if method in _EACH_ALONE:
        _UNMATCHED[id(modes)] = modes
    return modes


def known_method(data: Recording) -> object:
    """Return the method of the modes, as far as it is known."""
    return "emd" if id(data.given) in _UNMATCHED else data.method


def warn_if_unmatched(data: Recording, method: object = None) -> None:
    """Warn if the modes are known to come from such a sift, or ``method`` is one."""
    is_alone = (method or known_method(data)) in _EACH_ALONE
    if is_alone and len(data.names) >= _MANY_CHANNELS:
        warn(
            f"The modes do not match across these {len(data.names)} channels: plain "
            "EMD and its ensembles sift each alone, and spatial filters of such modes "
            "decode near chance. Before one, sift with method='memd', or with "
            "method='mask' and the option mask_reference='channels'.",
            ModeMismatchWarning,
        )
