"""Line noise: where it can lie, whether it is there, and its removal.

Frequencies are in Hz. Data have shape ([..., n_channels, ]n_times), and are finite.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from .._utils.checks import FloatArray
from .outliers import batches, median
from .psd import welch

TOLERANCE = 0.015  # the share by which a grid or a clock may be off
_SECONDS = 2.0  # of the segments in which a line is sought and fitted
_FASTEST = 5.0  # the fastest change of a line that is followed
_WORTH = 3.0  # times the background, a term of the fit must explain


class Line(NamedTuple):
    """A harmonic of the power grid, and the frequency at which the samples show it."""

    line_freq: float
    harmonic: int
    freq: float

    @property
    def is_ambiguous(self) -> bool:
        """Whether it is an alias at which a brain rhythm is as likely as a line."""
        lowest = 30.0 if self.harmonic == 1 else 45.0
        return self.freq < min(lowest, self.harmonic * self.line_freq)

    def is_near(self, freq: float | None) -> bool:
        """Tell whether an approximate frequency, if there is one, means this line."""
        return freq is not None and abs(self.freq / freq - 1) <= 0.1


def alias(freq: float, sfreq: float) -> float:
    """Return the frequency that sampling turns ``freq`` into."""
    return abs(freq - sfreq * round(freq / sfreq))


def grids(line_freq: float | None) -> tuple[float, ...]:
    """Return the line frequencies to expect: the stated one, or both usual ones."""
    return (line_freq,) if line_freq else (50.0, 60.0)


def harmonics(line_freq: float, sfreq: float) -> list[Line]:
    """Return the first six harmonics, from the fundamental on."""
    return [Line(line_freq, k, alias(k * line_freq, sfreq)) for k in range(1, 7)]


def possible_lines(sfreq: float, line_freq: float | None = None) -> list[Line]:
    """Return the harmonics of the :func:`grids`, the fundamentals first.

    Of those that share a frequency after sampling, only the first is given.
    """
    lines: dict[float, Line] = {}
    every = [line for grid in grids(line_freq) for line in harmonics(grid, sfreq)]
    for line in sorted(every, key=lambda line: line.harmonic):
        if line.freq >= 1:
            lines.setdefault(round(line.freq, 1), line)
    return list(lines.values())


def line_spectrum(data: FloatArray, sfreq: float) -> tuple[FloatArray, FloatArray]:
    """Return the frequencies, and each signal's power, in which lines are sought.

    Its segments have a fixed duration, so longer data change it only a little.
    """
    length = max(min(round(_SECONDS * sfreq), data.shape[-1]), 2)
    return np.arange(length // 2 + 1) * sfreq / length, welch(data, length)


def prominence(
    freqs: FloatArray, power: FloatArray, lines: Sequence[Line]
) -> FloatArray:
    """Return each line's power over that beside it, shape (n_lines, ...).

    The higher side counts, so that the edge of a filter is no line.
    """
    found = np.zeros((len(lines), *power.shape[:-1]))
    rounding = 1e-20 * power.max(axis=-1)
    for index, line in enumerate(lines):
        width, step = _width(line, freqs[1]), freqs[1]
        near, far = width + 2 * step, width + max(8 * step, _FASTEST)
        edges = line.freq + np.array([-far, -near, -width, width, near, far])
        edges += 1e-9 * np.array([1, -1, -1, 1, 1, -1])
        bins = freqs.searchsorted(edges).reshape(3, 2).tolist()
        below, own, above = (power[..., start:stop] for start, stop in bins)
        if levels := [median(side) for side in (below, above) if side.shape[-1]]:
            floor = np.maximum(np.maximum(levels[0], levels[-1]), rounding)
            peak = own.max(axis=-1, initial=0)
            found[index] = peak / np.where(floor > 0, floor, np.inf)
    return found


def chance_prominence(seconds: float, n_channels: int = 1) -> float:
    """Return a prominence, in the mean of channels, that noise very seldom reaches."""
    return 4 + (11 + 60 / n_channels) / max(seconds / _SECONDS, 1)


def find_line_noise(
    data: FloatArray | list[FloatArray], sfreq: float, line_freq: float | None = None
) -> list[Line]:
    """Return the lines that stand out in any channel, over all epochs.

    A list holds arrays of several lengths. Ambiguous aliases are left out. Unless
    ``line_freq`` is known, the first line of a grid must also be the highest peak of
    its octave: otherwise it may be a harmonic of a rhythm.
    """
    parts = [_as_epochs(part) for part in (data if isinstance(data, list) else [data])]
    length = min(max(part.shape[-1] for part in parts), round(_SECONDS * sfreq))
    if length < max(sfreq / 4, 16):
        return []
    parts = [part for part in parts if part.shape[-1] >= length]
    freqs = np.linspace(0, length // 2 * sfreq / length, length // 2 + 1)
    power = np.sum([x.shape[-1] * welch(x, length).sum(axis=0) for x in parts], axis=0)
    n_segments = sum(part[:, 0].size for part in parts) / length
    lines = [line for line in possible_lines(sfreq, line_freq) if not line.is_ambiguous]
    chance = chance_prominence(n_segments * _SECONDS)
    found: list[Line] = []
    for line, heights in zip(lines, prominence(freqs, power, lines), strict=True):
        channels, width = power[heights > chance], _width(line, freqs[1])
        if not line_freq and all(line.line_freq != other.line_freq for other in found):
            octave = (freqs > line.freq / 2) & (freqs < line.freq - _FASTEST)
            peaks = channels[:, abs(freqs - line.freq) <= width].max(axis=1, initial=0)
            channels = channels[peaks > channels[:, octave].max(axis=1, initial=0)]
        if len(channels) and all(abs(line.freq - o.freq) > width + 2 for o in found):
            found.append(line)
    return found


def remove_line_noise(
    data: FloatArray, sfreq: float, line_freq: float | None = None
) -> FloatArray:
    """Return the data without the lines that stand out; the same array if none does."""
    lines = find_line_noise(data, sfreq, line_freq)
    return subtract_lines([data], sfreq, lines)[0] if lines else data


def subtract_lines(
    parts: Sequence[FloatArray], sfreq: float, lines: Sequence[Line]
) -> list[FloatArray]:
    """Return each array without the lines, and without their ambiguous aliases.

    An alias goes only as far as it keeps in step with its fundamental. One size and
    phase serve all the data, so a rhythm at the same frequency is left whole.
    """
    epochs = [_as_epochs(part) for part in parts]
    noises = [fit_line_noise(part, sfreq, lines) for part in epochs]
    cleaned = [part - noise for part, noise in zip(epochs, noises, strict=True)]
    row = np.argmax(sum(np.vecdot(noise, noise).sum(axis=0) for noise in noises))
    for line in (line for line in lines if line.harmonic == 1):
        groups = defaultdict(list)  # harmonics that share a frequency
        for each in harmonics(line.line_freq, sfreq)[1:]:
            is_apart = all(abs(each.freq - other.freq) > 1 for other in lines)
            if each.is_ambiguous and each.freq > 1 and is_apart:
                groups[round(each.freq)].append(each.harmonic)
        if groups and any(x.shape[-1] > 1 for x in epochs):
            first = [line, *(other for other in lines if other != line)]
            waves = [_fit_jumping(x[:, [row]], sfreq, first, True) for x in epochs]
            for orders in groups.values():
                _subtract_locked(cleaned, epochs, row, waves, orders)
    return [x.reshape(part.shape) for x, part in zip(cleaned, parts, strict=True)]


def fit_line_noise(data: FloatArray, sfreq: float, lines: Sequence[Line]) -> FloatArray:
    """Return the lines as they swell, wander and jump, with the shape of the data.

    Each is a sine under a polynomial, whose degree grows with what it explains. The
    channels of an epoch share one linear filter, which keeps their reference and their
    rank. No epoch's result depends on another's.
    """
    if not lines or not data.size:
        return np.zeros(data.shape)
    return _fit_jumping(_as_epochs(data), sfreq, lines).reshape(data.shape)


def bridge_lines(freqs: FloatArray, power: FloatArray, lines: list[Line]) -> FloatArray:
    """Return a spectrum with straight lines drawn across the line noise."""
    kept = np.ones(len(freqs), bool)
    for line in lines:
        kept &= np.abs(freqs - line.freq) > max(1.0, 1.5 * freqs[1])
    return np.interp(freqs, freqs[kept], power[kept]) if kept.any() else power


def may_be_alias(
    freq: float,
    spectrum: tuple[FloatArray, FloatArray, FloatArray],
    sfreq: float,
    line_freq: float | None = None,
) -> bool:
    """Tell whether a peak may be an ambiguous alias that could not be removed.

    ``spectrum`` holds frequencies, power and its aperiodic part. The peak must be
    sharper than any rhythm, and a filter must have taken its fundamental away.
    """
    freqs, power, aperiodic = spectrum
    has_noise = np.quantile(power, 0.9) > 1e-6 * power.max()
    for line in possible_lines(sfreq, line_freq) if freqs[1] < 0.13 else ():
        if line.is_ambiguous and line.harmonic not in (4, 6) and line.is_near(freq):
            top = np.argmax(power * (abs(freqs - line.freq) <= line.harmonic * 0.1))
            away = abs(np.arange(len(freqs)) - top)
            is_sharp = power[top] > 20 * np.median(power[(away >= 3) & (away <= 8)])
            base = abs(freqs - alias(line.line_freq, sfreq)) <= 0.25
            is_gone = has_noise and _WORTH * np.mean((power / aperiodic)[base]) < 1
            if is_sharp and (is_gone or line.harmonic == 1):
                return True
    return False


def _as_epochs(data: FloatArray) -> FloatArray:
    return data.reshape(-1, *np.atleast_2d(data).shape[-2:])


def _subtract_locked(
    cleaned: list[FloatArray],
    given: list[FloatArray],
    row: np.intp,
    waves: list[NDArray],
    orders: list[int],
) -> None:
    """Regress harmonics of a line out of all channels, if they are there in ``row``.

    ``waves`` holds the line's analytic signal in each array.
    """
    from scipy.fft import dct

    def steps(parts: Iterable[NDArray]) -> NDArray:
        """Return the differences of all epochs in a row, (n_samples, n_channels)."""
        return np.hstack(
            [np.diff(x).swapaxes(0, 1).reshape(x.shape[1], -1) for x in parts]
        ).T

    def basis(ks: list[int]) -> list[FloatArray]:
        powers = np.array(ks)[:, np.newaxis]
        phasors = [z * (z / (abs(z) + 1e-300)) ** (powers - 1) for z in waves]
        return [np.concatenate([z.real, z.imag], axis=1) for z in phasors]

    def fit(columns: FloatArray, signals: FloatArray) -> FloatArray:
        return np.asarray(
            np.linalg.lstsq(columns.T @ columns, columns.T @ signals, 1e-6)[0], float
        )

    shapes, signals = basis(orders), steps(cleaned)
    weights = fit(columns := steps(shapes), signals)
    fitted = columns @ weights[:, row]
    # The steady part must outweigh the slow changes of what is left at its frequency.
    carrier = columns[:, 0] + 1j * columns[:, len(orders)]
    rest = dct((signals[:, row] - fitted) * carrier, norm="ortho")[:17]
    if 2 * np.vdot(rest, rest).real >= fitted @ fitted * np.mean(abs(carrier) ** 2):
        return
    largest = 1.0  # times the line
    if orders[0] in (4, 6):  # these stay below the second and the third
        own = steps(x[:, [row]] - w.real for x, w in zip(given, waves, strict=True))
        largest = min(np.hypot(*fit(steps(basis([k])), own)[:, 0]) for k in (2, 3))
    if np.linalg.norm(weights[:, row]) < largest:
        for part, shape in zip(cleaned, shapes, strict=True):
            part -= weights.T @ shape


def _fit_jumping(
    epochs: FloatArray, sfreq: float, lines: Sequence[Line], analytic: bool = False
) -> NDArray:
    """Fit the lines anew between their jumps; ``analytic`` returns the first alone."""
    cycles = tuple(line.freq / sfreq for line in lines)
    noise = _fit(epochs, sfreq, cycles, analytic)
    if epochs.shape[-1] < 2 * len(_jump_basis(cycles)[0]):
        return noise
    for epoch, fitted in zip(epochs, noise, strict=True):
        steps = np.diff(epoch).var(axis=1) + np.finfo(float).tiny
        clearest = np.argmax(np.diff(fitted).var(axis=1) / steps)
        if jumps := _find_jumps(epoch[clearest], cycles):
            for start, stop in pairwise([0, *jumps, None]):
                part = epoch[np.newaxis, :, start:stop]
                fitted[:, start:stop] = _fit(part, sfreq, cycles, analytic)
    return noise


def _width(line: Line, step: float) -> float:
    """Return how far from its place a line may lie, given the spectrum's step."""
    return max(TOLERANCE * line.line_freq * line.harmonic**0.5, 0.51 * step)


def _fit(
    epochs: FloatArray, sfreq: float, cycles: tuple[float, ...], analytic: bool
) -> NDArray:
    """Fit the lines in segments that overlap by half, and fade into each other."""
    n_times, n_waves = epochs.shape[-1], 2 * len(cycles)
    length = min(round(_SECONDS * sfreq), n_times)
    # A polynomial of degree d follows about d / pi cycles. Those of two lines must not
    # overlap, or each would take a part of the other.
    gaps = np.diff(sorted(cycles))
    degree = round(np.pi * length * min(_FASTEST / sfreq, min(cycles) / 5, *gaps / 2))
    degree = min(max(degree, 4), length // (2 * n_waves) - 1)
    noise = np.zeros(epochs.shape, complex if analytic else float)
    if degree < 0:
        return noise
    analysis, synthesis = _basis(length, cycles, degree, analytic)
    fade, total = np.hanning(length + 2)[1:-1], np.zeros(n_times)
    starts = [*range(0, n_times - length, length // 2), n_times - length]
    for batch in batches(epochs[np.newaxis, ..., :length], len(starts)):
        some = starts[batch]
        segments = np.array([epochs[..., start : start + length] for start in some])
        terms = np.diff(segments).reshape(-1, length - 1) @ analysis
        terms = terms.reshape(-1, epochs.shape[1], degree + 1, n_waves)
        terms *= _gains(np.vecdot(terms, terms))[:, None, :, None]
        fitted = (terms.reshape(-1, len(synthesis)) @ synthesis).view(noise.dtype)
        fitted *= fade
        for start, part in zip(some, fitted.reshape(segments.shape), strict=True):
            noise[..., start : start + length] += part
            total[start : start + length] += fade
    noise /= total
    return noise


def _gains(energy: FloatArray) -> FloatArray:
    """Return how likely each degree is needed, from (n_epochs, n_channels, n_degrees).

    The highest degrees tell the background. The lowest two are always fitted.
    """
    background = median(energy[..., energy.shape[-1] // 2 :])[..., np.newaxis]
    background += 1e-20 * energy.max(axis=-1, keepdims=True) + np.finfo(float).tiny
    excess = np.minimum((energy / background).mean(axis=1), 1e3) - _WORTH
    excess[:, :2] = 1e3
    scores = np.cumsum(excess, axis=1)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.cumsum(odds[:, ::-1], axis=1)[:, ::-1] / odds.sum(axis=1, keepdims=True)


def _waves(length: int, cycles: tuple[float, ...], degree: int) -> FloatArray:
    """Return columns: a cosine and a sine for each line, under each degree in turn."""
    waves = np.exp(2j * np.pi * np.outer(np.arange(length), cycles)).view(float)
    envelopes = legvander(np.linspace(-1, 1, length), degree)
    return (envelopes[:, :, None] * waves[:, None]).reshape(length, -1)


@lru_cache(maxsize=8)
def _basis(
    length: int, cycles: tuple[float, ...], degree: int, analytic: bool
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
    if analytic:  # a cosine stands for the first line's phasor, and a sine lags it
        weights = np.r_[1, -1j, np.zeros(2 * len(cycles) - 2)]
        phasors = waves.view(complex)[:, :: len(cycles), np.newaxis]
        waves = (phasors * weights).reshape(waves.shape)
    return steps @ inverse.T, (inverse @ waves.T).view(float)


def _find_jumps(signal: FloatArray, cycles: tuple[float, ...]) -> list[int]:
    """Return the samples at which the lines jump in phase or size, start or stop."""
    from scipy.ndimage import maximum_filter1d

    smooth, jump = _jump_basis(cycles)
    signal = signal - signal.mean()
    energy = np.sum([np.correlate(signal, column) ** 2 for column in jump.T], axis=0)
    usual = median(energy) + 1e-12 * (signal @ signal) / len(signal)
    if not (is_large := energy > 10 * _WORTH * usual).any():
        return []
    is_peak = energy == maximum_filter1d(energy, len(jump) + 1)
    starts = np.flatnonzero(is_peak & is_large)
    jumps = []
    for start in starts.tolist():
        near = np.arange(max(start - 2, 0), min(start + 3, len(energy)))
        windows = sliding_window_view(signal, len(jump))[near]
        left = np.sum((windows - windows @ smooth @ smooth.T) ** 2, axis=1)
        best = np.argmin(left := left - energy[near])
        # A jump explains most of what the smooth fit leaves, unlike muscle or a spike.
        if energy[near[best]] > left[best]:
            jumps.append(int(near[best]) + len(jump) // 2)
    return jumps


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
