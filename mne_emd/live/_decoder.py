"""A classifier of epochs, slid over a recording while it runs."""

import copy
import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from .._compat.pickles import Versioned
from .._input import kind_of
from .._signal.outliers import is_within, trusted_range
from .._utils import log
from .._utils.checks import FloatArray, check_band, check_flag, check_positive, quote
from .._utils.public import public
from ..decoding import IMFDecoder
from ..exceptions import TrainingMismatchWarning
from ..sifting import check_chunk, watch_chunks
from ._sliding import (
    band_pass,
    check_classes,
    check_trials,
    cut_trials,
    match_channels,
    read_channels,
    read_runs,
    working_channels,
)

_BATCH = 2**18  # samples of windows that are held at a time
# In seconds. The memory spans many trials, so that their classes even out.
_UPDATE, _MEMORY, _PATIENCE = 15.0, 120.0, 20.0


@public("mne_emd.live")
class LiveDecoder(Versioned, BaseEstimator):
    """Decide between classes at every step of a recording, while it runs.

    Each decision is made from the latest window alone. It depends on no later
    sample, and not on how the samples were cut into chunks.

    Parameters
    ----------
    estimator : classifier | None
        Any scikit-learn classifier of arrays of shape (n_epochs, n_channels, n_times).
        An ``sfreq`` that is left at ``None`` is filled in. One without
        ``predict_proba`` gives 0 or 1. ``None`` is an
        :class:`~mne_emd.decoding.IMFDecoder` that saves time: it keeps 32 components,
        and sifts twice, with masks at two phases.
    window : float
        The seconds of data behind each decision.
    step : float
        The seconds from one decision to the next.
    adapt : bool
        Whether to follow the drift of the signal, without labels. Every 15 s, the
        estimator's ``adapt`` is given the last two minutes that had a decision.
    band : tuple of float | "auto" | None
        The band in Hz to which each window is filtered. ``"auto"`` is 8-30 Hz, or no
        filter for an IMFDecoder, which has its own.
    picks : str | list | slice | None
        The channels. ``None`` takes the data channels that are good in every run.

    Attributes
    ----------
    estimator_ : classifier
        The fitted estimator, before any adaptation.
    classes_ : ndarray of str, shape (n_classes,)
        The classes, in the order of ``event_id`` and of the columns.
    ch_names_ : list of str
        The channels, in the order that :meth:`push` takes.
    sfreq_ : float
        The sampling rate.

    Notes
    -----
    A window gets NaN in place of a decision if a channel is not finite, has a flat
    segment, or has a peak far from those in training: over ten times their upper
    quartile, or under a hundredth of their median. After 20 s without a decision, a
    warning names the channels.

    Examples
    --------
    >>> from mne_emd.datasets import simulate_motor_run
    >>> from mne_emd.live import LiveDecoder
    >>> raw = simulate_motor_run(n_trials=5, ch_names=["C3", "C4"], rng=0)
    >>> live = LiveDecoder().fit(raw, ["left_hand", "right_hand"])
    >>> live.push(raw.get_data(tmax=2.2)).index.tolist()
    [2.0, 2.1, 2.2]
    """

    def __init__(
        self,
        estimator: Any = None,
        window: float = 2.0,
        step: float = 0.1,
        adapt: bool = False,
        *,
        band: tuple[float, float] | str | None = "auto",
        picks: Any = None,
    ) -> None:
        self.estimator = estimator
        self.window = window
        self.step = step
        self.adapt = adapt
        self.band = band
        self.picks = picks

    @log.warns_once
    def fit(
        self,
        raws: Any,
        event_id: Iterable[str],
        tmin: float = 0.5,
        tmax: float = 4.0,
    ) -> Self:
        """Train on windows that are cut from the trials, and start a new stream.

        Parameters
        ----------
        raws : mne.io.Raw | list of mne.io.Raw
            The training runs, unfiltered, with an annotation at each cue.
        event_id : list of str
            The annotations that are classes. Of a dict, the keys count.
        tmin, tmax : float
            The seconds after a cue between which the task is done. The fewest windows
            that cover them are used, but none that is marked BAD or would get NaN.

        Returns
        -------
        LiveDecoder
            This decoder.
        """
        runs = read_runs(raws, self.picks)
        classes, sfreq = check_classes(event_id, runs), runs[0].rate
        model = self._make_estimator(sfreq)
        band, filters = self._choose_band(model, sfreq)
        window = check_positive("window", self.window)
        if check_positive("step", self.step) * sfreq < 1:
            raise ValueError(f"step must be at least one sample, {1 / sfreq:g} s.")
        windows, y = cut_trials(runs, classes, tmin, tmax, window)
        filtered, peaks = band_pass(windows, sfreq, band)
        rows = working_channels(peaks, runs[0].names)
        limits = trusted_range(peaks[..., rows])
        good = is_within(peaks[..., rows], limits).all(axis=1)
        X, y = (filtered if filters else windows)[good], check_trials(y[good], classes)

        self.estimator_, self.classes_ = model.fit(X[:, rows], y), np.array(classes)
        self.ch_names_, self.sfreq_ = [runs[0].names[row] for row in rows], sfreq
        self._recorded = list(runs[0].parts[0].inst.ch_names)
        self._columns = pd.Index(classes)  # making it takes a tenth of a step
        self._length, self._hop = windows.shape[2], self.step * sfreq
        self._band, self._filters, self._limits = band, filters, limits
        self._warm_up()
        return self.reset()

    def reset(self) -> Self:
        """Start a new stream: forget the samples so far, and any adaptation.

        Returns
        -------
        LiveDecoder
            This decoder.
        """
        check_is_fitted(self)
        self._buffer = np.empty((len(self.ch_names_), 0))
        self._n_samples = self._n_rows = 0
        self._model = self.estimator_
        self._recent: list[FloatArray] = []
        self._last_kept = self._last_update = self._last_decision = 0
        self._warned: list[str] = []
        self._first_chunks: list[FloatArray] | None = []
        return self

    @log.warns_once
    def push(self, chunk: Any) -> pd.DataFrame:
        """Take the next samples, and return the decisions that they complete.

        Parameters
        ----------
        chunk : array_like, shape (n_channels, n_times) | mne.io.Raw
            Any number of samples, in the unit of training. The rows are ``ch_names_``,
            or all channels of the first training run. Give NaN for lost samples.

        Returns
        -------
        pandas.DataFrame, shape (n_steps, n_classes)
            The probabilities. The index is the time at which each window ends, in
            seconds from the first sample of the stream.
        """
        check_is_fitted(self)
        data = np.hstack([self._buffer, self._read_chunk(chunk)])
        offset = self._n_samples - self._buffer.shape[1]
        total = offset + data.shape[1]
        steps = np.arange(self._n_rows, (total - self._length + 1) / self._hop)
        ends = self._length + np.round(steps * self._hop).astype(int)
        ends = ends[ends <= total]
        rows = np.full((len(ends), len(self.classes_)), np.nan)
        size = max(_BATCH // (len(data) * self._length), 1)
        with log.muted() as held:
            for start in range(0, len(ends), size):
                some = ends[start : start + size]
                windows = [data[:, end - self._length : end] for end in some - offset]
                self._decide(np.array(windows), some, rows[start : start + size])
        for message, cause in held.items():  # once in a stream, not at every step
            if cause.__name__ not in self._warned:
                self._warned = [*self._warned, cause.__name__]
                log.warn(message, cause)
        self._buffer = data[:, -self._length :].copy()
        self._n_samples, self._n_rows = total, self._n_rows + len(ends)
        times = pd.Index(ends / self.sfreq_, name="time")
        return pd.DataFrame(rows, times, self._columns.copy(), copy=False)

    @log.warns_once
    def replay(self, raw: Any) -> pd.DataFrame:
        """Return the decisions that a new stream would make on a whole recording.

        Parameters
        ----------
        raw : mne.io.Raw | array_like, shape (n_channels, n_times)
            The recording. Its annotations are not used, as a stream has none.

        Returns
        -------
        pandas.DataFrame, shape (n_steps, n_classes)
            As from :meth:`push`, whose own stream is left as it is.
        """
        return copy.copy(self).reset().push(raw)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if hasattr(self, "estimator_"):
            self._warm_up()

    def _describe_methods(self) -> list[Any]:
        check_is_fitted(self)
        low, high = self._band
        text = (
            f"A decision was made every {self._hop / self.sfreq_:.3g} s from the last "
            f"{self._length / self.sfreq_:.3g} s of data"
        )
        text += f", filtered to {low:g}-{high:g} Hz" * self._filters
        text += f", and the decoder was adapted every {_UPDATE:g} s" * self.adapt
        return [text + ".", self.estimator_]

    def _make_estimator(self, sfreq: float) -> Any:
        model = clone(default_estimator() if self.estimator is None else self.estimator)
        if check_flag("adapt", self.adapt) and not hasattr(model, "adapt"):
            raise ValueError(
                f"adapt=True needs an estimator with an adapt method, which "
                f"{type(model).__name__} lacks. Use IMFDecoder, or adapt=False."
            )
        unset = [key for key, value in model.get_params().items() if value is None]
        rates = {key: sfreq for key in unset if key.rpartition("__")[2] == "sfreq"}
        return model.set_params(**rates)

    def _choose_band(self, model: Any, sfreq: float) -> tuple[Any, bool]:
        """Return the band in which windows are judged, and whether to filter to it."""
        if self.band is None or (isinstance(self.band, str) and self.band == "auto"):
            if isinstance(model, IMFDecoder):
                return check_band(model.fmin, model.fmax), False
            return (8.0, 30.0), self.band is not None  # mu and beta
        if np.shape(self.band) != (2,) or not 0 < float(self.band[0]) < sfreq / 2:
            raise ValueError(
                f"band must be 'auto', None, or two edges in Hz such as (8, 30) that "
                f"begin between 0 and {sfreq / 2:g} Hz, got {self.band!r}."
            )
        return check_band(*self.band), True

    def _read_chunk(self, chunk: Any) -> FloatArray:
        if kind_of(chunk) == "raw":
            return read_channels(chunk, self.ch_names_, self.sfreq_)
        if np.ndim(chunk) == 2 and len(chunk) == len(self._recorded):
            rows = match_channels(self.ch_names_, self._recorded)
            if len(rows) < len(chunk):
                chunk = np.asarray(chunk)[rows]
        chunk = check_chunk(chunk, (len(self.ch_names_),))
        self._first_chunks = watch_chunks(self._first_chunks, chunk)
        return np.asarray(chunk, float)

    def _decide(self, windows: FloatArray, ends: NDArray, rows: FloatArray) -> None:
        """Fill the rows of the good windows, and adapt between them where it is due."""
        filtered, peaks = band_pass(windows, self.sfreq_, self._band)
        faults = ~is_within(peaks, self._limits)
        X, waiting = filtered if self._filters else windows, []
        for row, end in enumerate(ends.tolist()):
            if faults[row].any():
                self._explain(faults[row], end)
                continue
            self._last_decision = end
            waiting.append(row)
            if self.adapt and self._keep(X[row], end):
                rows[waiting], waiting = _probabilities(self._model, X[waiting]), []
                with log.muted():
                    self._model = self.estimator_.adapt(np.array(self._recent))
        if waiting:
            rows[waiting] = _probabilities(self._model, X[waiting])

    def _keep(self, window: FloatArray, end: int) -> bool:
        """Remember a window that repeats no sample, and tell whether to adapt now."""
        if end - self._last_kept < self._length:
            return False
        count = math.ceil(_MEMORY * self.sfreq_ / self._length)
        self._recent, self._last_kept = [*self._recent, window.copy()][-count:], end
        self._last_update += self._length
        if self._last_update < _UPDATE * self.sfreq_:
            return False
        self._last_update = 0
        return True

    def _explain(self, faults: NDArray[np.bool_], end: int) -> None:
        if end - self._last_decision > _PATIENCE * self.sfreq_:
            names = quote(np.array(self.ch_names_)[faults].tolist())
            log.warn(
                f"There has been no decision for {_PATIENCE:g} s, because {names} are "
                "missing, flat or far from their size in training. Check those "
                "electrodes, and that the data have the unit of training.",
                TrainingMismatchWarning,
            )

    def _warm_up(self) -> None:
        """Load or compile the sift now, so that the first step is as fast as any."""
        shape = (1, len(self.ch_names_), self._length)
        noise = np.random.default_rng(0).standard_normal(shape)
        with log.muted():
            noise *= self._limits[1, 0, :, np.newaxis]
            band_pass(noise, self.sfreq_, self._band)
            _probabilities(self.estimator_, noise)


def default_estimator(method: str = "mask", backend: str = "numba") -> IMFDecoder:
    """Return the model that ``estimator=None`` stands for."""
    options = {"n_sifts": 2} if method == "mask" else None
    return IMFDecoder(
        method=method, sift_options=options, n_components=32, backend=backend
    )


def _probabilities(model: Any, X: FloatArray) -> FloatArray:
    if hasattr(model, "predict_proba"):
        return model.predict_proba(X)
    return (model.predict(X)[:, np.newaxis] == model.classes_).astype(float)
