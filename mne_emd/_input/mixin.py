"""What scikit-learn's estimators need to take epochs, and to hand signals on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._compat.pickles import Versioned
from .._utils.checks import numbered_channels
from .reader import check_channels, check_rate, read
from .recording import Recording


class EpochsInputMixin(Versioned):
    """Reads an estimator's input, and holds later input to what ``fit`` saw.

    An ``sfreq`` parameter, if the estimator has one, gives the rate of arrays.
    """

    _takes_modes = False
    _state_version = 2
    # Of estimators that adapt.
    _is_adapted = False
    _n_times: int  # of a training epoch
    bads_: list[str]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = not self._takes_modes
        return tags

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "_hum" in state:
            state["_lines"] = state.pop("_hum")
        return state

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
        data = self._load(X, None)
        if self._is_adapted:
            data = self._with_fitted_channels(data, self.bads_)
        return self._check_like_training(data)

    def _read_calibration(self, X: Any) -> Recording:
        """Return epochs to adapt on, with zeros in the channels that are marked bad.

        Continuous data are cut into epochs as long as those in training.
        """
        check_is_fitted(self)
        if isinstance(X, mne.io.BaseRaw) or (isinstance(X, np.ndarray) and X.ndim == 2):
            data = _cut(read(X, name="X"), self._n_times, self._takes_modes)
        else:
            data = self._load(X, None)
        bads = data.parts[0].inst.info["bads"] if data.parts else []
        return self._check_like_training(self._with_fitted_channels(data, bads))

    def _with_fitted_channels(
        self, data: Recording, absent: Sequence[str]
    ) -> Recording:
        """Put named channels in their fitted order, with zeros for the ``absent``."""
        if not data.parts:
            return data
        known, every = {*data.names, *absent}, data.parts[0].inst.info["ch_names"]
        names = self._ch_names() or [name for name in every if name in known]
        if names == data.names or not known.issuperset(names):
            return data
        held = data.modes() if self._takes_modes else data.signals()
        held = held[:, [data.names.index(n) if n in data.names else 0 for n in names]]
        held[:, np.isin(names, data.names, invert=True)] = 0.0
        return replace(data.holding(held), names=names)

    def _check_like_training(self, data: Recording) -> Recording:
        fitted = f"{type(self).__name__} was fitted on"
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
            return data.holding(data.check_finite(data.modes()))
        if data.held_modes is not None:
            raise ValueError(
                "X must have shape (n_epochs, n_channels, n_times), got "
                f"{data.held_modes.shape}. Pass the signals, not their modes: "
                "X.sum(axis=2)."
            )
        # An array of single precision is not converted yet, which would double it.
        signals = data.signals() if data.held_signals is None else data.held_signals
        return data.holding(data.check_finite(signals))

    def _require_sfreq(self) -> float:
        if self.sfreq_ is None:
            raise ValueError(
                f"{type(self).__name__} needs the sampling rate of an array. Set sfreq "
                "in Hz, or pass Epochs."
            )
        return self.sfreq_

    def _ch_names(self) -> list[str] | None:
        return None if self.info_ is None else self.info_["ch_names"]


def _cut(data: Recording, n_times: int, as_modes: bool) -> Recording:
    """Return the good spans of a recording as epochs that do not overlap."""
    whole = data.check_finite(data.modes() if as_modes else data.signals())[0]
    starts = [k for a, b in data.spans for k in range(a, b - n_times + 1, n_times)]
    if not starts:
        raise ValueError(
            f"X has no good stretch of {n_times} samples, the length of an epoch in "
            "training. Give a longer recording, with time on the last axis."
        )
    epochs = np.stack([whole[..., start : start + n_times] for start in starts])
    data = replace(data, n_epochs=len(starts), n_times=n_times, spans=[(0, n_times)])
    return data.holding(epochs)


class SignalTransformer(TransformerMixin, BaseEstimator):
    """A transformer whose output keeps its channel and time axes."""

    n_features_in_: int
    _ch_names: Callable[[], list[str] | None]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(auto_wrap_output_keys=None, **options)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing: signals stay arrays in a pipeline that returns tables.

        Parameters
        ----------
        transform : str | None
            Ignored.

        Returns
        -------
        object
            This transformer.
        """
        return self

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Name the channels.

        Parameters
        ----------
        input_features : array_like of str | None
            The names to use if the data of ``fit`` had none.

        Returns
        -------
        ndarray of str, shape (n_channels,)
            The names in the Epochs; for arrays, those given or ``"ch0"`` and so on.
        """
        check_is_fitted(self)
        if input_features is None:
            input_features = numbered_channels(self.n_features_in_)
        return np.array(self._ch_names() or input_features, dtype=object)
