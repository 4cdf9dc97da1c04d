"""Artifact removal on chunks, as they arrive."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._compat.pickles import Versioned
from .._utils import log
from .._utils.checks import FloatArray, check_positive
from .._utils.docs import documented
from .._utils.public import public
from ..cleaning import DOCS, ArtifactRemover, clean_latest, frame_length
from ..sifting import check_chunk, watch_chunks

_KEPT = 200  # frames of 50 ms, for the drift and for the runs that artifacts come in


@public("mne_emd.live")
@documented(**DOCS)
class LiveCleaner(Versioned, BaseEstimator):
    """Remove artifacts from a running recording, with a fixed delay.

    It learns and cleans as :class:`~mne_emd.cleaning.ArtifactRemover` does, but sees
    only ``delay`` seconds ahead. See :doc:`/how_to/clean_live`.

    Parameters
    ----------
    sfreq : float | None
        The sampling rate of arrays, in Hz.
    delay : float
        The seconds by which the output lags, from 0.1 to 0.5. A shorter delay leaves
        more of each artifact, and takes more computing time.
    $strength
    $method
    $picks
    $verbose
    $backend

    Attributes
    ----------
    n_delay_ : int
        The delay in samples, rounded down.
    delay_ : float
        The same in seconds.
    remover_ : mne_emd.cleaning.ArtifactRemover
        What was learned. Its ``ch_names_`` are the channels that are cleaned.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.live import LiveCleaner
    >>> eeg = np.random.default_rng(0).normal(size=(2, 16000))
    >>> live = LiveCleaner(sfreq=250).fit(eeg[:, :15000])
    >>> out = live.push(eeg[:, 15000:])
    >>> live.n_delay_, np.array_equal(out[:, 125:], eeg[:, 15000:-125])
    (125, True)
    """

    _first_chunks: list[Any] | None

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        delay: float = 0.5,
        strength: float = 1.0,
        method: str = "mask",
        picks: Any = None,
        verbose: log.Verbose = False,
        backend: str = "numba",
    ) -> None:
        self.sfreq = sfreq
        self.delay = delay
        self.strength = strength
        self.method = method
        self.picks = picks
        self.verbose = verbose
        self.backend = backend

    @log.warns_once
    def fit(self, raw: Any) -> Self:
        """Learn what clean data look like, and wait for the first chunk.

        Parameters
        ----------
        raw : mne.io.Raw | array_like
            About a minute, which may hold some artifacts. An array has the shape
            (n_channels, n_times).

        Returns
        -------
        LiveCleaner
            This instance.
        """
        options = self.get_params()
        if not 0.1 <= check_positive("delay", options.pop("delay")) <= 0.5:
            raise ValueError(f"delay must be 0.1 to 0.5 seconds, got {self.delay}.")
        self.remover_ = remover = ArtifactRemover(**options).fit(raw)
        self.n_delay_ = int(self.delay * remover.sfreq_ + 1e-9)
        self.delay_ = self.n_delay_ / remover.sfreq_
        cleaned = list(remover.get_feature_names_out())
        names = list(getattr(raw, "ch_names", cleaned))
        self._n_recorded, self._rows = len(names), [names.index(n) for n in cleaned]
        self._n_seen = 0
        return self

    @log.warns_once
    def push(self, chunk: Any) -> FloatArray:
        """Take the next samples, and return as many cleaned ones.

        Parameters
        ----------
        chunk : array_like, shape (n_channels, n_times)
            Any number of samples, none included, in the unit of ``fit``: volts for a
            Raw. Give either all channels of that Raw or the cleaned ones alone. Mark
            lost samples with NaN.

        Returns
        -------
        ndarray, shape (n_channels, n_times)
            The cleaned data, ``n_delay_`` samples late; until then, the first sample.
            Other channels and NaN are only delayed. The values do not depend on how
            the data were cut into chunks.

        Warns
        -----
        mne_emd.exceptions.TrainingMismatchWarning
            Once, if the stream has another unit or gain than the data of ``fit``.
        """
        check_is_fitted(self)
        n_channels = len(self._ready) if self._n_seen else self._n_recorded
        if not self._n_seen and np.shape(chunk)[:-1] == (len(self._rows),):
            n_channels = len(self._rows)
        is_row = n_channels == 1 and np.ndim(chunk) == 1
        chunk = check_chunk([chunk] if is_row else chunk, (n_channels,))
        out, done = np.array(chunk, float), 0
        if not out.size:
            return out
        if not self._n_seen:
            self._start(out[:, :1])
        self._first_chunks = watch_chunks(self._first_chunks, chunk)
        step = self._ready.shape[1]
        while done < out.shape[1]:
            at = self._n_seen % step
            part = out[:, done : done + step - at]
            place = np.s_[:, at : at + part.shape[1]]
            self._recorded[:, -step:][place], part[:] = part, self._ready[place]
            done, self._n_seen = done + part.shape[1], self._n_seen + part.shape[1]
            if not self._n_seen % step:
                self._advance(step)
        return out

    def flush(self) -> FloatArray:
        """End the recording; the next chunk begins a new one.

        Returns
        -------
        ndarray, shape (n_channels, n_times)
            The last ``n_delay_`` samples, which were still held back.
        """
        check_is_fitted(self)
        if not self._n_seen:
            return self.push([])
        out = self.push(np.full((len(self._ready), self.n_delay_), np.nan))
        self._n_seen = 0
        return out

    def _start(self, first: FloatArray) -> None:
        hop = frame_length(self.remover_.sfreq_)
        self._recorded = first.repeat(_KEPT * hop, axis=1)
        # What goes out during this step, and this step's view of the frame after it.
        self._ready = first.repeat(max(round(self.n_delay_ / hop) // 2, 1) * hop, 1)
        self._overlap, self._warned = first[:, :0], False
        self._powers: FloatArray | None = None
        self._first_chunks = []

    def _advance(self, step: int) -> None:
        """Clean the samples that go out during the next step."""
        recorded, hop = self._recorded, frame_length(self.remover_.sfreq_)
        rows = self._rows if len(recorded) == self._n_recorded else slice(None)
        # Look at the unit after 2 s, and at the gain every 10 s.
        check = not self._warned and (self._n_seen - 40 * hop) % (_KEPT * hop) < step
        with log.muted() as warnings:
            latest, self._powers = clean_latest(
                self.remover_,
                recorded[rows, -self._n_seen :],
                self._powers,
                step,
                check,
            )
        for message, category in warnings.items():
            log.warn(message, category)
            self._warned = True
        cleaned = recorded[:, -self.n_delay_ :].copy()
        cleaned[rows, -latest.shape[1] :] = latest[:, -self.n_delay_ :]
        # Each step sees further than the last, and fades in from its view.
        now = cleaned[:, : self._overlap.shape[1]]
        with np.errstate(invalid="ignore", over="ignore"):
            change = (self._overlap - now) * np.linspace(1, 0, now.shape[1] + 2)[1:-1]
        np.add(now, change, out=now, where=np.isfinite(change))
        self._ready, self._overlap = cleaned[:, :step], cleaned[:, step : step + hop]
        self._recorded = np.roll(recorded, -step, axis=1)

    def _describe_methods(self) -> list[Any]:
        check_is_fitted(self)
        return [self.remover_, f"This ran live, with a delay of {self.delay_:.3g} s."]
