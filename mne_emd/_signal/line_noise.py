"""Line noise: where it can lie, whether it is there, and its removal.

Frequencies are in Hz. Data have shape ([..., n_channels, ]n_times), and are finite.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from .._utils.checks import FloatArray
from .psd import welch

_N_HARMONICS = 6
_TOLERANCE = 0.015  # the share by which a grid or a clock may be off
_SECONDS = 2.0  # of the segments in which a line is sought and fitted
_LOWEST_ALIAS = 25.0  # below it, a peak may as well be a brain rhythm
_FASTEST = 5.0  # the fastest change of a line that is followed
_WORTH = 3.0  # times the background, a term of the fit must explain


class Line(NamedTuple):
    """A harmonic of the power grid, and the frequency at which the samples show it."""

    line_freq: float
    harmonic: int
    freq: float

    @property
    def is_ambiguous(self) -> bool:
        """Whether it is an alias that lies among the brain's rhythms."""
        return self.freq < min(_LOWEST_ALIAS, self.harmonic * self.line_freq)


def alias(freq: float, sfreq: float) -> float:
    """Return the frequency that sampling turns ``freq`` into."""
    return abs(freq - sfreq * round(freq / sfreq))


def possible_lines(sfreq: float, line_freq: float | None = None) -> list[Line]:
    """Return the harmonics of ``line_freq``, or of both 50 and 60 Hz, lowest first.

    Of those that share a frequency after sampling, only the first is given.
    """
    lines: dict[float, Line] = {}
    for harmonic in range(1, _N_HARMONICS + 1):
        for grid in (line_freq,) if line_freq else (50.0, 60.0):
            if (freq := alias(harmonic * grid, sfreq)) >= 1:
                lines.setdefault(round(freq, 1), Line(grid, harmonic, freq))
    return list(lines.values())


def line_spectrum(data: FloatArray, sfreq: float) -> tuple[FloatArray, FloatArray]:
    """Return the frequencies, and each signal's power, in which lines are sought.

    Its segments have a fixed duration, so longer data change it only a little.
    """
    length = max(min(round(_SECONDS * sfreq), data.shape[-1]), 2)
    return np.fft.rfftfreq(length, 1 / sfreq), welch(data, length)


def prominence(
    freqs: FloatArray, power: FloatArray, lines: Sequence[Line]
) -> FloatArray:
    """Return each line's power over that beside it, shape (n_lines, ...).

    The higher side counts, so that the edge of a filter is no line.
    """
    found = np.zeros((len(lines), *power.shape[:-1]))
    rounding = 1e-20 * power.max(axis=-1)
    for index, line in enumerate(lines):
        away, width = freqs - line.freq, _width(line, freqs[1])
        beside = (abs(away) > width + 2 * freqs[1]) & (
            abs(away) < width + max(8 * freqs[1], _FASTEST)
        )
        sides = [side for sign in (-1, 1) if (side := beside & (sign * away > 0)).any()]
        if sides:
            levels = [np.median(power[..., side], axis=-1) for side in sides]
            floor = np.max([*levels, rounding], axis=0)
            peak = power[..., abs(away) <= width].max(axis=-1, initial=0)
            found[index] = peak / np.where(floor > 0, floor, np.inf)
    return found


def chance_prominence(seconds: float, n_channels: int = 1) -> float:
    """Return a prominence, in the mean of channels, that noise very seldom reaches."""
    return 4 + (11 + 60 / n_channels) / max(seconds / _SECONDS, 1)


def find_line_noise(
    data: FloatArray, sfreq: float, line_freq: float | None = None
) -> list[Line]:
    """Return the lines that stand out in any channel, over all epochs.

    Ambiguous aliases are left out. Unless ``line_freq`` is known, a line must also be
    the highest peak of its octave: otherwise it may be a harmonic of a rhythm.
    """
    data = data.reshape(-1, *np.atleast_2d(data).shape[-2:])
    if data.shape[-1] < max(sfreq / 4, 16):
        return []
    freqs, power = line_spectrum(data, sfreq)
    power = power.mean(axis=0)
    lines = [line for line in possible_lines(sfreq, line_freq) if not line.is_ambiguous]
    seconds = len(data) * max(data.shape[-1] / sfreq, _SECONDS)
    stands_out = prominence(freqs, power, lines) > chance_prominence(seconds)
    found: list[Line] = []
    for line, channels in zip(lines, stands_out, strict=True):
        away, width = abs(freqs - line.freq), _width(line, freqs[1])
        if not line_freq and all(line.line_freq != other.line_freq for other in found):
            octave = (freqs > line.freq / 2) & (freqs < line.freq - _FASTEST)
            peaks = power[:, away <= width].max(axis=1, initial=0)
            channels = channels & (peaks > power[:, octave].max(axis=1, initial=0))
        if channels.any() and all(abs(line.freq - o.freq) > width for o in found):
            found.append(line)
    return found


def remove_line_noise(
    data: FloatArray, sfreq: float, line_freq: float | None = None
) -> FloatArray:
    """Return the data without the lines that stand out; the same array if none does."""
    lines = find_line_noise(data, sfreq, line_freq)
    return data - fit_line_noise(data, sfreq, lines) if lines else data


def fit_line_noise(data: FloatArray, sfreq: float, lines: Sequence[Line]) -> FloatArray:
    """Return the lines as they swell, wander and jump, with the shape of the data.

    Each is a sine under a polynomial, whose degree grows with what it explains. The
    channels of an epoch share one linear filter, which keeps their reference and their
    rank. No epoch's result depends on another's.
    """
    epochs = data.reshape(-1, *np.atleast_2d(data).shape[-2:])
    cycles = tuple(line.freq / sfreq for line in lines)
    if not cycles or not data.size:
        return np.zeros(data.shape)
    noise = _fit(epochs, sfreq, cycles)
    for epoch, fitted in zip(epochs, noise, strict=True):
        steps = np.diff(epoch).var(axis=1) + np.finfo(float).tiny
        clearest = np.argmax(np.diff(fitted).var(axis=1) / steps)
        if jumps := _find_jumps(epoch[clearest], cycles):
            for start, stop in pairwise([0, *jumps, None]):
                fitted[:, start:stop] = _fit(epoch[None, :, start:stop], sfreq, cycles)
    return noise.reshape(data.shape)


def _width(line: Line, step: float) -> float:
    """Return how far from its place a line may lie, given the spectrum's step."""
    return max(_TOLERANCE * line.line_freq * line.harmonic**0.5, 0.51 * step)


def _fit(epochs: FloatArray, sfreq: float, cycles: tuple[float, ...]) -> FloatArray:
    """Fit the lines in segments that overlap by half, and fade into each other."""
    n_times, n_waves = epochs.shape[-1], 2 * len(cycles)
    length = min(round(_SECONDS * sfreq), n_times)
    # A polynomial of degree d follows about d / pi cycles.
    degree = round(np.pi * length * min(_FASTEST / sfreq, min(cycles) / 5))
    degree = min(max(degree, 4), length // (2 * n_waves) - 1)
    noise, total = np.zeros(epochs.shape), np.zeros(n_times)
    if degree < 0:
        return noise
    analysis, synthesis = _basis(length, cycles, degree)
    fade = np.hanning(length + 2)[1:-1]
    for start in (*range(0, n_times - length, length // 2), n_times - length):
        times = slice(start, start + length)
        terms = np.diff(epochs[..., times]).reshape(-1, length - 1) @ analysis
        terms = terms.reshape(*epochs.shape[:2], degree + 1, n_waves)
        terms *= _gains(np.vecdot(terms, terms))[:, None, :, None]
        fitted = terms.reshape(-1, len(synthesis)) @ synthesis
        noise[..., times] += (fitted * fade).reshape(*epochs.shape[:2], length)
        total[times] += fade
    noise /= total
    return noise


def _gains(energy: FloatArray) -> FloatArray:
    """Return how likely each degree is needed, from (n_epochs, n_channels, n_degrees).

    The highest degrees tell the background. The lowest two are always fitted.
    """
    background = np.median(energy[..., energy.shape[-1] // 2 :], axis=-1, keepdims=True)
    background += 1e-20 * energy.max(axis=-1, keepdims=True) + np.finfo(float).tiny
    excess = np.minimum((energy / background).mean(axis=1), 1e3) - _WORTH
    excess[:, :2] = 1e3
    scores = np.cumsum(excess, axis=1)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.cumsum(odds[:, ::-1], axis=1)[:, ::-1] / odds.sum(axis=1, keepdims=True)


def _waves(length: int, cycles: ArrayLike, degree: int) -> FloatArray:
    """Return columns: a cosine and a sine for each line, under each degree in turn."""
    waves = np.exp(2j * np.pi * np.outer(np.arange(length), cycles)).view(float)
    envelopes = legvander(np.linspace(-1, 1, length), degree)
    return (envelopes[:, :, None] * waves[:, None]).reshape(length, -1)


@lru_cache(maxsize=8)
def _basis(
    length: int, cycles: tuple[float, ...], degree: int
) -> tuple[FloatArray, FloatArray]:
    """Return the matrices from a segment's differences to terms, and from those back.

    Drift is small in the differences. The terms are orthogonal there, so that leaving
    out the last ones gives the fit of a lower degree.
    """
    waves = _waves(length, cycles, degree)
    steps = np.diff(waves, axis=0)
    steps -= steps.mean(axis=0)
    gram = steps.T @ steps
    gram += 1e-10 * gram.max() * np.eye(len(gram))  # at Nyquist, a line has no sine
    inverse = np.linalg.inv(np.linalg.cholesky(gram))
    return steps @ inverse.T, inverse @ waves.T


def _find_jumps(signal: FloatArray, cycles: tuple[float, ...]) -> list[int]:
    """Return the samples at which the lines jump in phase or size, start or stop."""
    from scipy.ndimage import maximum_filter1d

    smooth, jump = _jump_basis(cycles)
    if len(signal) < 2 * len(jump):
        return []
    signal = signal - signal.mean()
    energy = sum(np.correlate(signal, column) ** 2 for column in jump.T)
    usual = np.median(energy) + 1e-12 * signal.var()
    is_peak = energy == maximum_filter1d(energy, len(jump) + 1)
    starts = np.flatnonzero(is_peak & (energy > 10 * _WORTH * usual))
    # A jump explains most of what the smooth fit leaves, unlike muscle or a spike.
    windows = sliding_window_view(signal, len(jump))[starts]
    left = windows - windows @ smooth @ smooth.T
    is_jump = 2 * np.asarray(energy)[starts] > np.vecdot(left, left)
    return (starts[is_jump] + len(jump) // 2).tolist()


@lru_cache(maxsize=8)
def _jump_basis(cycles: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Return orthonormal columns for smooth lines, and for a jump in their middle."""
    half = max(round(5 / min(cycles)), 12 * len(cycles))
    slow = legvander(np.linspace(-1, 1, 2 * half), 10)
    smooth = _orthonormal(np.hstack([slow, _waves(2 * half, cycles, 2)]))
    jump = _waves(2 * half, cycles, 0) * (np.arange(2 * half) >= half)[:, None]
    return smooth, _orthonormal(jump - smooth @ (smooth.T @ jump))


def _orthonormal(columns: FloatArray) -> FloatArray:
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > 1e-8 * sizes[0]]
