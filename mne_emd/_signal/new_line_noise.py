"""Line noise that an estimator did not meet in training."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray
from .line_noise import (
    TOLERANCE,
    Line,
    chance_prominence,
    fit_line_noise,
    grids,
    harmonics,
    line_spectrum,
    prominence,
)
from .outliers import batches

Phasors = NDArray[np.complex128]
#: For each line frequency: the prominence for each second of a segment that training
#: allows, the same outside the usual spatial pattern and for each harmonic from the
#: second, and the usual line's phasor in each channel.
KnownLines = dict[float, tuple[float, float, FloatArray, Phasors]]

_N_HARMONICS = 5
_LOWEST = 25.0  # Hz; below it, a harmonic's alias is left to the rhythms that it hits


def learn_lines(
    data: FloatArray, sfreq: float, line_freq: float | None, up_to: float = np.inf
) -> KnownLines:
    """Allow twice the most line noise of these epochs, but none above ``up_to``."""
    absent, known = np.zeros(data.shape[1], complex), {}
    for grid in grids(line_freq):
        lines = harmonics(grid, sfreq)[:_N_HARMONICS]
        if lines[0].freq > up_to:
            known[grid] = 0.0, 0.0, np.zeros(len(lines) - 1), absent
        elif not lines[0].is_ambiguous:
            found, seconds = _prominence(data, sfreq, lines)
            means = found.mean(axis=2)
            middle, usual = np.argsort(means[0])[len(data) // 2], absent
            if means[0, middle] > chance_prominence(seconds, data.shape[1]) / 3:
                clearest = found[0, middle].argmax()
                usual = locate_line(data[middle], sfreq, grid, clearest)[1]
            limits = 2 * means.max(axis=1) / seconds
            outer = 2 * _outside_pattern(data, sfreq, lines[0], usual).max() / seconds
            known[grid] = limits[0], outer, limits[1:], usual
    return known


def find_new_lines(
    data: FloatArray, sfreq: float, known: KnownLines
) -> Iterator[tuple[int, list[Line], int]]:
    """Yield an epoch, one grid's lines over their limits, and the clearest channel."""
    families = [harmonics(grid, sfreq)[:_N_HARMONICS] for grid in known]
    freqs, power = line_spectrum(data, sfreq)
    seconds = 1 / freqs[1]
    chance = chance_prominence(seconds, data.shape[1])
    firsts = prominence(freqs, power, [family[0] for family in families])
    for (line, *higher), limits, found in zip(
        families, known.values(), firsts, strict=True
    ):
        limit, outer_limit, harmonic_limits, usual = limits
        is_new = found.mean(axis=1) > max(limit * seconds, chance)
        if usual.any() and not is_new.all():
            outside = _outside_pattern(data, sfreq, line, usual)
            is_new |= outside > max(outer_limit * seconds, chance)
        if not (epochs := np.flatnonzero(is_new)).size:
            continue
        # A harmonic that falls on a grid's own frequency is judged as that line.
        own = [family[0].freq for family in families]
        others = [h for h in higher if h.freq > _LOWEST and h.freq not in own]
        sizes = prominence(freqs, power[epochs], others).mean(axis=2).T
        allowed = harmonic_limits[[other.harmonic - 2 for other in others]] * seconds
        for epoch, marks in zip(
            epochs, sizes > np.maximum(allowed, chance / 3), strict=True
        ):
            new = [other for other, mark in zip(others, marks, strict=True) if mark]
            yield int(epoch), [line, *new], found[epoch].argmax()


def without_new_lines(data: FloatArray, sfreq: float, known: KnownLines) -> FloatArray:
    """Bring line noise that is over a limit back to that of training.

    A model that was trained with line noise is as much misled by none as by more. If
    no epoch has too much, the same array comes back.
    """
    cleaned = data
    for rows in batches(data) if known else ():
        alike: dict[tuple[Line, ...], list[int]] = {}
        for epoch, lines, _ in find_new_lines(data[rows], sfreq, known):
            alike.setdefault(tuple(lines), []).append(rows.start + epoch)
        for new, epochs in alike.items():
            cleaned = data.copy() if cleaned is data else cleaned
            cleaned[epochs] -= fit_line_noise(cleaned[epochs], sfreq, new)
            if (usual := known[grid := new[0].line_freq][-1]).any():
                wave = waves(grid, sfreq, data.shape[-1])
                cleaned[epochs] += np.outer(usual, wave).real
    return cleaned


def locate_line(
    epoch: FloatArray, sfreq: float, grid: float, clearest: int
) -> tuple[float, Phasors]:
    """Return a line's frequency in its clearest channel, and its phasor in each."""
    taper = np.hanning(epoch.shape[-1] + 1)[:-1]
    tried = grid * np.linspace(1 - TOLERANCE, 1 + TOLERANCE, 31)
    probes = waves(-tried, sfreq, len(taper)) * (2 * taper / taper.sum())
    centred = epoch - epoch.mean(axis=-1, keepdims=True)
    best = abs(probes @ centred[clearest]).argmax()
    return tried[best], centred @ probes[best]


def waves(freqs: float | FloatArray, sfreq: float, n_times: int) -> Phasors:
    """Return a complex sine for each frequency."""
    return np.exp(2j * np.pi * np.multiply.outer(freqs, np.arange(n_times) / sfreq))


def _prominence(
    data: FloatArray, sfreq: float, lines: list[Line], mixing: FloatArray | None = None
) -> tuple[FloatArray, float]:
    """Return (n_lines, n_epochs, n_channels), and the seconds of a segment."""
    found = []
    for rows in batches(data):
        signals = data[rows] if mixing is None else mixing @ data[rows]
        freqs, power = line_spectrum(signals, sfreq)
        found.append(prominence(freqs, power, lines))
    return np.concatenate(found, axis=1), 1 / freqs[1]


def _outside_pattern(
    data: FloatArray, sfreq: float, line: Line, usual: Phasors
) -> FloatArray:
    """Return each epoch's mean prominence where the usual line cancels; 0 without one.

    Spatial filters learn to cancel that line, so a weak one of another pattern harms.
    """
    if not usual.any() or len(usual) < 3:
        return np.zeros(len(data))
    pattern = np.column_stack([usual.real, usual.imag])
    projector = np.eye(len(usual)) - pattern @ np.linalg.pinv(pattern)
    return _prominence(data, sfreq, [line], projector)[0][0].mean(axis=1)
