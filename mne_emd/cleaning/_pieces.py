"""Good stretches of data, cut into pieces and made ready for filtering.

Time is counted in frames of about 50 ms. Those of all the stretches lie end to end on
one axis, which the detector's powers and marks share.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .._input import Recording, read
from .._io.memory import check_fits
from .._signal.flat_segments import find_flat_segments, is_flat
from .._signal.line_noise import remove_line_noise
from .._signal.outliers import Mask, find_spikes, typical
from .._utils.checks import FloatArray

_PIECE = 600  # frames
CONTEXT = 60  # frames on each side of a piece: longer than the slowest mode's window


class Piece(NamedTuple):
    """Some or all frames of a stretch: an epoch, or a Raw between two BAD spans."""

    epoch: int
    start: int  # the stretch's samples
    stop: int
    hop: int  # the samples in a frame
    offset: int  # the frames of earlier stretches
    first: int  # the piece's frames within the stretch
    last: int

    @property
    def frames(self) -> slice:
        """Where the piece lies among all frames."""
        return slice(self.offset + self.first, self.offset + self.last)

    def frames_around(self, before: int, after: int) -> NDArray[np.intp]:
        """Return its frames and some on each side, held at the stretch's ends."""
        frames = np.arange(self.first - before, self.last + after)
        return self.offset + frames.clip(0, (self.stop - self.start - 1) // self.hop)

    def samples(self, margin: int = 0) -> tuple[int, slice, slice]:
        """Return the index of its samples, and of ``margin`` frames on each side."""
        start = self.start + max(self.first - margin, 0) * self.hop
        stop = min(self.start + (self.last + margin) * self.hop, self.stop)
        return self.epoch, slice(None), slice(start, stop)


class Pieces:
    """The signals of ``inst``, (n_epochs, n_channels, n_times), and their cuts."""

    def __init__(
        self, inst: Any, picks: Any, sfreq: float | None, name: str = "inst"
    ) -> None:
        self.data = data = read(inst, picks=picks, sfreq=sfreq, stored=False, name=name)
        _check(data, name)
        self.sfreq, self.line_freq, self.spans = data.rate, data.line_freq, data.spans
        self.recorded = data.check_finite(data.signals())
        self.signals, self.spikes = mend_spikes(self.recorded, self.spans)
        self.hop, self.n_frames = frame_length(self.sfreq), 0
        self.frame_rate = self.sfreq / self.hop
        self.stretches: list[Piece] = []
        for epoch, (start, stop) in product(range(data.n_epochs), self.spans):
            n = math.ceil((stop - start) / self.hop)
            self.stretches += [Piece(epoch, start, stop, self.hop, self.n_frames, 0, n)]
            self.n_frames += n

    def __iter__(self) -> Iterator[Piece]:
        for whole in self.stretches:
            for first in range(0, whole.last, _PIECE):
                yield whole._replace(first=first, last=min(first + _PIECE, whole.last))

    def ranges(self) -> FloatArray:
        """Return each channel's largest peak-to-peak amplitude in a stretch."""
        parts = (self.signals[..., start:stop] for start, stop in self.spans)
        return np.max([np.ptp(part, axis=2).max(axis=0) for part in parts], axis=0)

    def slow_sensors(self) -> Mask:
        """Mark the channels whose slope, even where quiet, varies at under 4 Hz."""
        start, stop = max(self.spans, key=lambda span: span[1] - span[0])
        found = np.zeros(self.signals.shape[1], bool)
        for k in range(len(found)) if stop - start > 2 else ():
            steps = np.diff(self.signals[:, k, start:stop])
            some = slice(None, None, 1 + steps.size // 5000)
            slopes, bends = steps.ravel()[some], np.diff(steps).ravel()[some]
            slope = typical(np.abs(slopes - np.median(slopes)), 0.25)
            found[k] = typical(np.abs(bends), 0.25) * self.sfreq < 2 * np.pi * 4 * slope
        return found & ~found.all()

    def flat_frames(self, piece: Piece) -> Mask:
        """Mark the frames that lie in a flat segment, (n_channels, n_frames)."""
        data = self.signals[piece.samples(CONTEXT)]
        bulk = np.quantile(data, [0.01, 0.99], axis=1).T  # without stray samples
        flat = np.broadcast_to(is_flat(bulk)[:, None], data.shape)
        if (segments := find_flat_segments(data)) is not None:
            flat = flat | segments
        frames = np.logical_and.reduceat(flat, range(0, data.shape[1], self.hop), 1)
        return frames[:, min(piece.first, CONTEXT) :][:, : piece.last - piece.first]

    def load(self, piece: Piece, scales: FloatArray) -> FloatArray:
        """Return a piece with ``CONTEXT`` frames before it, and as many or more after.

        The data are in units of ``scales`` (zeros where that is zero), and free of
        drift and line noise. The context is mirrored where the stretch has none.
        """
        data = self.signals[piece.samples(CONTEXT)]
        data = (data - data[:, :1]) / np.where(scales > 0, scales, np.inf)[:, None]
        # Line noise goes first, because it would fold into the frames of the drift.
        data = remove_line_noise(data, self.sfreq, self.line_freq)
        data = remove_drift(data, self.sfreq)
        n_frames = fft.next_fast_len(piece.last - piece.first + 2 * CONTEXT, real=True)
        before = max(CONTEXT - piece.first, 0) * self.hop
        after = n_frames * self.hop - before - data.shape[1]
        return np.pad(data, ((0, 0), (before, after)), "symmetric")


def _check(data: Recording, name: str) -> None:
    """Refuse what cannot be cleaned."""
    if data.kind == "evoked":
        raise TypeError(
            "An Evoked cannot be cleaned: its response would be taken for an artifact. "
            "Clean the Raw or the Epochs, then average."
        )
    if data.n_imfs is not None:
        raise ValueError(
            f"{name} has four axes, as modes do. Pass the signals: {name}.sum(axis=2)."
        )
    if data.rate < 50:
        raise ValueError(
            "Cleaning needs a sampling rate of 50 Hz or more, got "
            f"{data.rate:g}. Check sfreq, or clean before you resample."
        )
    n_channels, n_times = len(data.names), data.n_times
    if n_times < data.rate / 5:
        raise ValueError(
            f"{name} has {n_channels} channel(s) of {n_times} samples, and "
            "cleaning needs 0.2 s or more. Time must be the last axis; clean a Raw "
            "before you cut it."
        )
    size = 8 * data.n_epochs * n_channels * n_times
    check_fits(2 * size, "Crop the data, or pick fewer channels.")


def frame_length(sfreq: float) -> int:
    """Return the number of samples in a frame."""
    return round(sfreq / 20)


@lru_cache(maxsize=64)
def hann(width: float) -> FloatArray:
    """Return a Hann window of an odd length near ``width``, with a sum of one."""
    window = np.hanning((round(width) | 1) + 2)[1:-1]
    return window / window.sum()


def smooth(values: FloatArray, width: float) -> FloatArray:
    """Return the rows' local means under a Hann window of ``width`` steps."""
    return ndimage.convolve1d(values, hann(width), mode="reflect")


def local_power(data: FloatArray, sfreq: float, seconds: float) -> FloatArray:
    """Return the rows' power in each frame, smoothed over ``seconds``."""
    frames = data.reshape(len(data), -1, hop := frame_length(sfreq))
    return smooth(np.vecdot(frames, frames) / hop, seconds * sfreq / hop)


def interpolate_frames(values: FloatArray, hop: int, n_times: int) -> FloatArray:
    """Return the rows at each sample, from their values at the frames' centres."""
    centres = np.arange(values.shape[1]) * hop + (hop - 1) / 2
    return np.array([np.interp(np.arange(n_times), centres, row) for row in values])


def remove_drift(data: FloatArray, sfreq: float) -> FloatArray:
    """Subtract the median of 10 s, which unlike a low-pass holds no part of a blink."""
    hop, n_times = frame_length(sfreq), data.shape[1]
    if n_times < 2 * sfreq:  # too short to tell a slope from an artifact
        return data - np.median(data, axis=1, keepdims=True)
    n_frames, width = n_times // hop, round(10 * sfreq / hop)
    means = data[:, : n_frames * hop].reshape(len(data), n_frames, hop).mean(axis=2)
    centres, lag = np.arange(n_frames) * hop + (hop - 1) / 2, n_frames // 2
    # The slope goes first, because mirrored ends would bend it.
    slopes = np.median(means[:, lag:] - means[:, :-lag], axis=1) / (lag * hop)
    levels = [
        ndimage.median_filter(row, min(width, n_frames) | 1, mode="reflect")
        for row in means - np.outer(slopes, centres)
    ]
    drift = interpolate_frames(smooth(np.array(levels), width / 2), hop, n_times)
    return data - np.outer(slopes, np.arange(n_times)) - drift


def mend_spikes(
    signals: FloatArray, spans: Sequence[tuple[int, int]]
) -> tuple[FloatArray, Mask]:
    """Interpolate over corrupt samples, each of which a filter would smear over many.

    Return (n_epochs, n_channels, n_times), a copy only if any sample was mended, and
    the mended times, (n_epochs, n_times).
    """
    mended, times = signals, np.zeros(signals.shape[::2], bool)
    for start, stop in spans:
        for channel in range(signals.shape[1]):
            spikes = find_spikes(signals[:, channel, start:stop])
            for epoch in np.flatnonzero(spikes.any(axis=1)):
                mended = signals.copy() if mended is signals else mended
                bridge(mended[epoch, channel, start:stop], spikes[epoch])
                times[epoch, start:stop] |= spikes[epoch]
    return mended, times


def bridge(signal: FloatArray, gaps: Mask) -> None:
    """Draw straight lines over the gaps of a signal, in place."""
    known = np.flatnonzero(~gaps)
    if known.size:
        signal[gaps] = np.interp(np.flatnonzero(gaps), known, signal[known])
