"""The papers' filters, and the steps that follow band power through a trial."""

from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import signal
from scipy.special import softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.validation import check_is_fitted

from .._compat.pickles import Versioned
from .._input.mixin import EpochsInputMixin, SignalTransformer
from .._signal.flat_segments import is_flat
from .._utils.checks import FloatArray, check_positive
from .._utils.public import public
from .._utils.training import ScoreClassifier, read_classes
from ..features import extract_features

_BANDS = {"mu": (8, 13), "beta": (13, 30)}
_FRAME, _STEP, _SEGMENT = 1.0, 0.25, 0.5  # seconds


class _Filter(EpochsInputMixin, SignalTransformer):
    """Runs the sections of ``_design`` forwards and backwards over each epoch."""

    def _design(self, sfreq: float) -> FloatArray | None:
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Design the filter."""
        self._read_training(X)
        self.sections_ = self._design(self._require_sfreq())
        return self

    def transform(self, X: Any) -> FloatArray:
        """Filter the epochs."""
        data = self._read(X).signals()
        if self.sections_ is None:
            return data
        padding = min(data.shape[-1] - 1, round(self._require_sfreq()))
        filtered = signal.sosfiltfilt(self.sections_, data, padlen=padding)
        # Of a flat signal only rounding error is left, which would be sifted.
        return np.where(is_flat(data)[..., np.newaxis], 0.0, filtered)


@public("mne_emd.studies.diez")
class BandPass(_Filter):
    """A Butterworth filter with ``order`` poles at each edge that the rate allows."""

    def __init__(
        self, low: float, high: float, *, order: int, sfreq: float | None = None
    ) -> None:
        self.low = low
        self.high = high
        self.order = order
        self.sfreq = sfreq

    def _design(self, sfreq: float) -> FloatArray:
        if self.low >= sfreq / 2:
            raise ValueError(
                f"At sfreq={sfreq:g} Hz nothing is left of the {self.low:g}-"
                f"{self.high:g} Hz band. Check that sfreq is in Hz."
            )
        if self.high >= sfreq / 2:
            return signal.butter(self.order, self.low, "high", fs=sfreq, output="sos")
        band = [self.low, self.high]
        return signal.butter(self.order, band, "band", fs=sfreq, output="sos")


@public("mne_emd.studies.rahman")
class Notch(_Filter):
    """A notch 2 Hz wide; no filter if ``freq`` is None or too high for the rate."""

    def __init__(self, freq: float | None, *, sfreq: float | None = None) -> None:
        self.freq = freq
        self.sfreq = sfreq

    def _design(self, sfreq: float) -> FloatArray | None:
        if self.freq is None or check_positive("line_freq", self.freq) >= sfreq / 2:
            return None
        return signal.tf2sos(*signal.iirnotch(self.freq, self.freq / 2, fs=sfreq))


class _ArrayStep(Versioned, SignalTransformer):
    """A later step, which gets arrays and learns its channels' names from before."""

    def _ch_names(self) -> None:
        return None

    def fit(self, X: FloatArray, y: Any = None) -> Self:
        """Count the channels."""
        self.n_features_in_ = X.shape[1]
        return self


@public("mne_emd.studies.rahman")
class OneMode(_ArrayStep):
    """Stands in place of a sift: the whole signal is the only mode."""

    def transform(self, X: FloatArray) -> FloatArray:
        """Add the axis of the modes."""
        return X[:, :, np.newaxis]


def _band_power(signals: FloatArray, sfreq: float) -> FloatArray:
    """Return Welch's mu and beta power in place of the time axis."""
    power = extract_features(
        signals.reshape(len(signals), -1, 1, signals.shape[-1]),
        ["imf_band_power"],
        sfreq,
        {
            "imf_band_power__freq_bands": _BANDS,
            "imf_band_power__n_per_seg": round(_SEGMENT * sfreq),
        },
        imfs="residual",
        verbose=False,
    )
    return np.reshape(power, (*signals.shape[:-1], len(_BANDS)))


@public("mne_emd.studies.trad")
class RhythmModes(_ArrayStep):
    """Sum the IMFs that hold at least ``share`` of the IMFs' mu or beta power."""

    def __init__(self, sfreq: float, share: float = 0.05) -> None:
        self.sfreq = sfreq
        self.share = share

    def fit(self, X: FloatArray, y: Any = None) -> Self:
        """Choose ``imfs_``, counted from 1, for all channels and trials."""
        power = _band_power(X[:, :, :-1], self.sfreq).sum(axis=(0, 1))
        active = (power >= self.share * power.sum(axis=0)).any(axis=1)
        self.imfs_ = np.flatnonzero(active) + 1
        return super().fit(X)

    def transform(self, X: FloatArray) -> FloatArray:
        """Rebuild the signals."""
        check_is_fitted(self)
        return X[:, :, self.imfs_ - 1].sum(axis=2)


def frame_spans(n_times: int, sfreq: float) -> NDArray[np.intp]:
    """Return each frame's first sample and the one after its last, (2, n_frames)."""
    length = min(round(_FRAME * sfreq), n_times)
    steps = np.arange(int(n_times / sfreq / _STEP) + 1)
    starts = np.round(steps * _STEP * sfreq).astype(np.intp)
    starts = starts[starts + length <= n_times]
    return np.array([starts, starts + length])


@public("mne_emd.studies.trad")
class BandPowerFrames(_ArrayStep):
    """Give log mu and beta power in frames: (n_epochs, n_features, n_frames)."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq

    def _power(self, X: FloatArray) -> FloatArray:
        starts, stops = frame_spans(X.shape[-1], self.sfreq)
        frames = sliding_window_view(X, int(stops[0]), axis=-1)[:, :, starts]
        power = _band_power(frames, self.sfreq)
        return power.swapaxes(2, 3).reshape(len(X), -1, len(starts))

    def fit(self, X: FloatArray, y: Any = None) -> Self:
        """Learn each feature's scale, which keeps the log of a flat frame finite."""
        mean = self._power(X).mean(axis=(0, 2))[:, None]
        self.scale_ = np.where(mean > 0, mean, np.inf)
        return super().fit(X)

    def transform(self, X: FloatArray) -> FloatArray:
        """Compute the frames."""
        check_is_fitted(self)
        return np.log(self._power(X) / self.scale_ + 1e-6)

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Name the features, such as ``"C3__mu"``."""
        names = super().get_feature_names_out(input_features)
        return np.array([f"{one}__{band}" for one in names for band in _BANDS], object)


@public("mne_emd.studies.trad")
class FrameLDA(Versioned, ScoreClassifier):
    """One LDA a frame; a trial's class is that with the best mean score."""

    def fit(self, X: FloatArray, y: Any) -> Self:
        """Fit the frames."""
        self.classes_, codes = read_classes(y, len(X))
        self.models_ = [
            LinearDiscriminantAnalysis("lsqr", shrinkage="auto").fit(frame, codes)
            for frame in np.moveaxis(X, -1, 0)
        ]
        return self

    def frame_scores(self, X: FloatArray) -> FloatArray:
        """Return log posteriors up to a constant, (n_frames, n_epochs, n_classes)."""
        check_is_fitted(self)
        if X.shape[-1] != len(self.models_):
            raise ValueError(
                f"These epochs make {X.shape[-1]} frames, but those in fit made "
                f"{len(self.models_)}. Crop both to the same times."
            )
        scores = np.array(
            [model.decision_function(X[..., k]) for k, model in enumerate(self.models_)]
        )
        return scores if scores.ndim == 3 else np.stack([0 * scores, scores], axis=-1)

    def predict_proba(self, X: FloatArray) -> FloatArray:
        """Return the probability of each class."""
        return softmax(self._scores(X), axis=1)

    def _scores(self, X: FloatArray) -> FloatArray:
        return self.frame_scores(X).mean(axis=0)
