"""Mains hum that the sift turns into power at a lower frequency.

With few samples a cycle, the samples miss the hum's peaks by turns. The envelopes
wobble, and their mean holds an odd harmonic of the hum folded down by the sampling
rate: a ghost, at 20 Hz for 60 Hz sampled at 160 Hz. One mode gains it and another
cancels it, so the modes together have power there that the data lack.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._utils.checks import FloatArray
from .._utils.log import warn
from ..exceptions import LineNoiseWarning
from ._kernels.lines import find_lines
from ._signals import Chunk, Signals, index

_MAINS, _HARMONICS = (50, 60), (1, 2, 3)
_SLOWEST = 35.0  # Hz: a line that is aliased below this may as well be a brain rhythm
_MOST_SAMPLES = 5.5  # a cycle; with more, a ghost has under 0.5 % of the hum's power
_SEGMENT = 0.25  # s: the hum may be a hertz off and still be found
_PIECE = 16.0  # s: the longest stretch that is judged as a whole
_SUSPECTS = 8  # the most stretches whose modes are examined
_HARM = 2.0  # the modes' power round the ghost over that of the data


class Line(NamedTuple):
    """A hum, as it shows after sampling, and its ghost; all in Hz."""

    mains: int
    freq: float
    ghost: float
    order: int  # the multiple of the sampling rate that folds the ghost down


class Suspect(NamedTuple):
    """A stretch of one signal whose extrema are those of a hum."""

    line: Line
    chunk: Chunk
    share: float


def find_hum(signals: Signals, sfreq: float | None) -> list[Suspect]:
    """Return the stretches that a hum rules most, if it is one that has a ghost."""
    if sfreq is None or not (lines := _lines(sfreq)):
        return []
    waves, found = _waves(sfreq), []
    for chunk in signals.ungrouped_chunks():
        n_rows, n_times = chunk.shape
        shares = np.empty((n_rows, math.ceil(n_times / (_PIECE * sfreq)), len(lines)))
        if find_lines(signals.read(chunk), waves, shares):
            found += _strongest(shares, chunk, lines)
    return sorted(found, reverse=True, key=lambda suspect: suspect.share)[:_SUSPECTS]


def warn_of_ghosts(modes: FloatArray, suspects: list[Suspect], sfreq: float) -> None:
    """Warn if the modes of a suspect show the ghost; those of linear filters do not."""
    for line, chunk, _ in suspects:
        (own,) = modes[(*index(modes, 2, chunk.rows), slice(None), chunk.times)]
        if _shows_ghost(own, line, sfreq):
            origin = "" if line.freq == line.mains else f" (from {line.mains} Hz mains)"
            warn(
                f"The data hold strong hum at {line.freq:.4g} Hz{origin}. Sampled at "
                f"{sfreq:.4g} Hz, it gives the modes false power around "
                f"{line.ghost:.0f} Hz. Remove it first with a notch filter, as in "
                f"raw.notch_filter({line.freq:.4g}), or with a low-pass filter. "
                "Add skip_by_annotation=('edge', 'bad') if spans are marked BAD.",
                LineNoiseWarning,
            )
            return


@lru_cache(maxsize=16)
def _lines(sfreq: float) -> list[Line]:
    lines: dict[float, Line] = {}
    for harmonic in _HARMONICS:
        for mains in _MAINS:
            freq = abs(math.remainder(harmonic * mains, sfreq))
            if freq < _SLOWEST:
                continue
            # Near the Nyquist frequency even the weaker ghosts of higher order count.
            n_orders = 5 if 3 * freq > sfreq else int(_MOST_SAMPLES * freq > sfreq)
            for order in range(1, n_orders + 1):
                ghost = abs(math.remainder(order * sfreq - freq, 2 * freq))
                # Envelopes cannot follow a faster one, and a slower one is a trend.
                if 1 < ghost < 0.6 * freq:
                    lines.setdefault(freq, Line(mains, freq, ghost, order))
    return list(lines.values())


@lru_cache(maxsize=16)
def _waves(sfreq: float) -> FloatArray:
    times = np.arange(8 * math.ceil(_SEGMENT * sfreq / 8)) / sfreq
    phases = 2 * np.pi * np.outer([line.freq for line in _lines(sfreq)], times)
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=1)
    return waves / np.linalg.norm(waves, axis=2, keepdims=True)


def _strongest(shares: FloatArray, chunk: Chunk, lines: list[Line]) -> list[Suspect]:
    """Return the pieces of a chunk with the largest shares."""
    n_pieces, suspects = shares.shape[1], []
    edges = chunk.times.start + chunk.shape[1] * np.arange(n_pieces + 1) // n_pieces
    places = np.argwhere(shares)
    for row, piece, line in places[np.argsort(shares[shares > 0])[-_SUSPECTS:]]:
        first = chunk.rows.start + row
        place = Chunk(slice(first, first + 1), slice(*edges[piece : piece + 2]))
        suspects.append(Suspect(lines[line], place, shares[row, piece, line]))
    return suspects


def _shows_ghost(modes: FloatArray, line: Line, sfreq: float) -> bool:
    """Compare the modes (n_modes, n_times) with their sum, in the ghost's octave."""
    length = min(modes.shape[1], round(sfreq))
    windows = modes[:, : modes.shape[1] // length * length]
    windows = windows.reshape(len(modes), -1, length)
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    spectra = np.fft.rfft(windows * np.hanning(length))
    octave = (freqs > line.ghost / 2**0.5) & (freqs < line.ghost * 2**0.5)
    apart = (np.abs(spectra[..., octave]) ** 2).sum()
    power = (np.abs(spectra.sum(axis=0)) ** 2).sum(axis=0)
    hum = power[np.abs(freqs - line.freq) < 2 * freqs[1]].sum()
    excess = apart - power[octave].sum()
    # A ghost is a small part of the hum; any other excess has another cause.
    is_ghost = hum / 2 > excess > hum / (1000 * line.order**4)
    return bool(is_ghost and apart > _HARM * power[octave].sum())
