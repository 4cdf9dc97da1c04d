"""Good stretches of data, cut into pieces and made ready for filtering.

Time is counted in frames of about 50 ms. Those of all the stretches lie end to end on
one axis, which the detector's powers and marks share.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._signal.flat_segments import find_flat_segments, is_flat
from .._signal.line_noise import remove_line_noise
from .._signal.outliers import Mask, typical, widen
from .._utils.checks import FloatArray

_PIECE = 600  # frames
CONTEXT = 60  # frames on each side of a piece: longer than the slowest mode's window
_SPIKE = 8  # times the typical step between samples; noise stays under half of it


class Stretch(NamedTuple):
    """An epoch, or the samples of a Raw between two BAD spans."""

    epoch: int
    start: int
    stop: int
    frames: slice


class Piece(NamedTuple):
    """Some frames of a stretch, counted from its start."""

    stretch: Stretch
    first: int
    last: int

    @property
    def frames(self) -> slice:
        """Where the piece lies among all frames."""
        offset = self.stretch.frames.start
        return slice(offset + self.first, offset + self.last)


class Pieces:
    """Signals of shape (n_epochs, n_channels, n_times), and how they are cut."""

    def __init__(
        self,
        recorded: FloatArray,
        spans: Sequence[tuple[int, int]],
        sfreq: float,
        line_freq: float | None,
    ) -> None:
        self.recorded, self.spans = recorded, spans
        self.sfreq, self.line_freq, self.hop = sfreq, line_freq, frame_length(sfreq)
        self.frame_rate = sfreq / self.hop
        self.signals, self.spikes = mend_spikes(recorded, spans)
        self.stretches: list[Stretch] = []
        self.n_frames = 0
        for epoch in range(len(recorded)):
            for start, stop in spans:
                end = self.n_frames + -((start - stop) // self.hop)
                frames, self.n_frames = slice(self.n_frames, end), end
                self.stretches.append(Stretch(epoch, start, stop, frames))

    def __iter__(self) -> Iterator[Piece]:
        for stretch in self.stretches:
            n_frames = stretch.frames.stop - stretch.frames.start
            for first in range(0, n_frames, _PIECE):
                yield Piece(stretch, first, min(first + _PIECE, n_frames))

    def ranges(self) -> FloatArray:
        """Return each channel's largest peak-to-peak amplitude in a stretch."""
        parts = (self.signals[..., start:stop] for start, stop in self.spans)
        return np.max([np.ptp(part, axis=2).max(axis=0) for part in parts], axis=0)

    def slow_sensors(self) -> Mask:
        """Mark the channels whose slope, even where quiet, varies at under 4 Hz."""
        start, stop = max(self.spans, key=lambda span: span[1] - span[0])
        found = np.zeros(self.signals.shape[1], bool)
        for k in range(len(found) * (stop - start > 2)):
            steps = np.diff(self.signals[:, k, start:stop])
            some = slice(None, None, 1 + steps.size // 5000)
            slopes, bends = steps.ravel()[some], np.diff(steps).ravel()[some]
            slope = typical(np.abs(slopes - np.median(slopes)), 0.25)
            found[k] = typical(np.abs(bends), 0.25) * self.sfreq < 2 * np.pi * 4 * slope
        return found & ~found.all()

    def samples(self, piece: Piece, margin: int = 0) -> slice:
        """Return the samples of a piece, and of ``margin`` frames on each side."""
        _, start, stop, _ = piece.stretch
        return slice(
            start + max(piece.first - margin, 0) * self.hop,
            min(start + (piece.last + margin) * self.hop, stop),
        )

    def flat_frames(self, piece: Piece) -> Mask:
        """Mark the frames that lie in a flat segment, (n_channels, n_frames)."""
        data = self.signals[piece.stretch.epoch, :, self.samples(piece, CONTEXT)]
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
        data = self.signals[piece.stretch.epoch, :, self.samples(piece, CONTEXT)]
        data = (data - data[:, :1]) / np.where(scales > 0, scales, np.inf)[:, None]
        # Line noise goes first, because it would fold into the frames of the drift.
        data = remove_line_noise(data, self.sfreq, self.line_freq)
        data = remove_drift(data, self.sfreq)
        n_frames = fft.next_fast_len(piece.last - piece.first + 2 * CONTEXT, real=True)
        before = max(CONTEXT - piece.first, 0) * self.hop
        after = n_frames * self.hop - before - data.shape[1]
        return np.pad(data, ((0, 0), (before, after)), "symmetric")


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
            spikes = _find_spikes(signals[:, channel, start:stop])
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


def _find_spikes(rows: FloatArray) -> Mask:
    """Mark up to three samples in a row that jump away from the rest, and back.

    The steps beside them count too, so that a burst of muscle is no row of spikes.
    """
    spikes, last = np.zeros(rows.shape, bool), rows.shape[1] - 1
    if last < 12:
        return spikes
    steps = np.abs(np.diff(rows, prepend=rows[:, 1:2]))
    usual = typical(steps[:, :: 1 + last // 2000])
    row, at = np.nonzero(widen(steps > _SPIKE / 2 * usual[:, None]))
    times = last - np.abs(last - np.abs(at[:, None] + np.arange(-12, 13)))  # mirrored
    near = rows[row[:, None], times]
    scale = np.maximum(usual[row], np.sort(np.abs(np.diff(near)))[:, 17])
    spikes[row, at] = abs(near[:, 12] - np.sort(near[:, 9:16])[:, 3]) > _SPIKE * scale
    return spikes
