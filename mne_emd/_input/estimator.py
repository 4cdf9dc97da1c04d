"""The reader as scikit-learn's estimators use it."""

from dataclasses import replace
from typing import Any, ClassVar

from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._compat.pickles import Versioned
from .reader import check_channels, check_rate, read
from .recording import Recording


class EpochsInputMixin(Versioned):
    """Reads an estimator's input, and holds later input to what ``fit`` saw.

    An ``sfreq`` parameter, if the estimator has one, gives the rate of arrays.
    """

    _takes_modes: ClassVar[bool] = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = not self._takes_modes
        return tags

    def _read_training(self, X: Any) -> Recording:
        """Return the data, and set ``info_``, ``sfreq_`` and ``n_features_in_``."""
        data = self._load(X, getattr(self, "sfreq", None))
        self.info_ = data.info if data.parts else None
        self.sfreq_, self.n_features_in_ = data.sfreq, len(data.names)
        self._mode_axis = data.modes().shape[2:3] if self._takes_modes else ()
        return data

    def _read(self, X: Any) -> Recording:
        """Return the data, if they are of the kind that ``fit`` saw."""
        check_is_fitted(self)
        data, fitted = self._load(X, None), f"{type(self).__name__} was fitted on"
        if data.parts:
            check_rate(data.rate, self.sfreq_, f"{fitted} data at", "Resample.")
            if names := self._ch_names():
                fault = f"X does not have the channels that {fitted}"
                check_channels(data.names, names, fault)
        if len(data.names) != self.n_features_in_:
            raise ValueError(
                f"X has {len(data.names)} channels, but {fitted} "
                f"{self.n_features_in_}. Give the same channels, in the same order."
            )
        if self._takes_modes and data.n_imfs != self._mode_axis[0] - 1:
            raise ValueError(
                f"X has {data.n_imfs} IMFs, but {fitted} {self._mode_axis[0] - 1}. "
                "Sift with the same n_imfs."
            )
        return data

    def _load(self, X: Any, sfreq: float | None) -> Recording:
        """Read epochs, and hold their finite signals or modes in memory."""
        data = read(X, sfreq=sfreq, epochs_only=True, name="X")
        if self._takes_modes:
            if data.n_imfs is None:
                raise ValueError(
                    "X must hold modes, and holds signals. Put a Sifter first in the "
                    "pipeline, or pass the result of mne_emd.decompose(). Reshape "
                    "your data to X[:, :, None] if they are a single mode."
                )
            return replace(data, held_modes=data.check_finite(data.modes()))
        if data.held_modes is not None:
            raise ValueError(
                "X must have shape (n_epochs, n_channels, n_times), got "
                f"{data.held_modes.shape}. Pass the signals, not their modes: "
                "X.sum(axis=2)."
            )
        return replace(data, held_signals=data.check_finite(data.signals()))

    def _require_sfreq(self) -> float:
        if self.sfreq_ is None:
            raise ValueError(
                f"{type(self).__name__} needs the sampling rate of an array. Set sfreq "
                "in Hz, or pass Epochs."
            )
        return self.sfreq_

    def _ch_names(self) -> list[str] | None:
        return None if self.info_ is None else self.info_["ch_names"]
