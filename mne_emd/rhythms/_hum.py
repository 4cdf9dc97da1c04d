"""Mains hum, where it belongs and where sampling has folded it below Nyquist.

Frequencies here are in Hz.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._signal.spectral import fold
from .._utils.checks import FloatArray
from ._harmonics import ComplexArray, analytic, low_pass, unit

_MAINS = (50.0, 60.0)
_N_LINES = 6  # multiples of each; above them, a line may as well be a rhythm
_WANDER = 0.1  # how far the mains may be off
_LINE = 10  # times the power around it, a line stands
_SHARP = 20  # the same, three to eight Fourier terms away
_NOTCH = 1.0  # to either side of hum
_NAMED = 0.1  # the share of a line's frequency within which a hint means that line
_BRAIN = 45.0  # below it, an alias needs more proof than a line in the spectrum
_GAMMA = 30.0  # from here on, that is enough for the alias of the fundamental itself
_FINE = 0.13  # the resolution at which a line is sharper than any alpha peak
_STOPPED = 3  # times below the background, a frequency has been filtered out
_N_SLOW = 16  # cosine terms of its changes, which the steady part of hum outweighs


class Hum(NamedTuple):
    """What :func:`remove_hum` found."""

    lines: list[float]  # where no rhythm is to be looked for
    removed: list[float]
    doubts: list[tuple[float, int]]  # a mains and its multiple, which may be left


@dataclass
class Spectrum:
    """A periodogram, and its power law at the same frequencies."""

    sfreq: float
    freqs: FloatArray
    power: FloatArray
    law: FloatArray

    def fold(self, freq: float) -> float:
        """Return the frequency that sampling turns ``freq`` into."""
        return fold(freq, self.sfreq)

    def is_sharp(self, mains: float, number: int) -> bool:
        """Tell whether a multiple of the mains is a line as narrow as the window's."""
        step = self.freqs[1]
        off = np.abs(self.freqs - self.fold(number * mains))
        top = np.argmax(self.power * (off <= max(number * _WANDER, step)))
        away = np.abs(np.arange(len(off)) - top)
        flanks = self.power[(away >= 3) & (away <= 8)]
        return bool(len(flanks) and self.power[top] > _SHARP * np.median(flanks))

    def is_stopped(self, freq: float) -> bool:
        """Tell whether a filter has taken a frequency out of the background."""
        near = np.abs(self.freqs - freq) <= max(_NOTCH / 4, self.freqs[1])
        has_noise = np.quantile(self.power, 0.9) > 1e-6 * self.power.max()
        return bool(has_noise and np.mean((self.power / self.law)[near]) < 1 / _STOPPED)

    def hum(self, lines: list[float]) -> list[float]:
        """Return the lines that stand out, and are no harmonic of a stronger rhythm."""
        hum, power, width = [], self.power.copy(), max(0.5, self.freqs[1])
        for line in lines:
            distance = np.abs(self.freqs - line)
            below = power[(self.freqs > 0.45 * line) & (self.freqs < line - 3 * width)]
            around = np.median(power[distance <= 10 * width])
            if power[distance <= width].max() > below.max(initial=_LINE * around):
                hum.append(line)
                power[distance <= 10 * width] = around
        return hum


def remove_hum(
    pieces: Sequence[FloatArray], spectrum: Spectrum, hint: float | None
) -> Hum:
    """Take hum out of the pieces, in place, but for a line that ``hint`` names."""
    sfreq, found = spectrum.sfreq, set()
    aliases: dict[float, dict[float, list[int]]] = {
        m: defaultdict(list) for m in _MAINS
    }
    for mains in _MAINS:
        for number in range(1, _N_LINES + 1):
            line = spectrum.fold(number * mains)
            if number * mains < sfreq / 2:
                found.add(line)
            elif line < (_GAMMA if number == 1 else _BRAIN):
                aliases[mains][round(line, 6)].append(number)
            elif spectrum.is_sharp(mains, number):
                found.add(line)
    lines = sorted(line for line in found if not is_near(line, hint))
    notched = spectrum.hum(lines)
    removed, doubts = list(notched), []
    for mains, own in aliases.items():
        base, fundamental = spectrum.fold(mains), None
        if own and base in notched:
            waves = [_line(piece, base / sfreq, sfreq) for piece in pieces]
            fundamental = np.concatenate(waves, axis=None)
        for line, numbers in reversed(own.items()):  # the third is needed until last
            if any(abs(line - other) < _NOTCH for other in (0, *notched)):
                continue
            # Even multiples are weak: beyond the third, they need it and stay below it.
            cap = 3 if numbers[0] in (4, 6) else 1
            if fundamental is not None and (cap == 1 or spectrum.is_sharp(mains, cap)):
                if _remove_locked(pieces, fundamental, numbers, cap):
                    removed.append(line)
                doubts.append((mains, numbers[0]))
            elif numbers[0] == 1 or (cap == 1 and spectrum.is_stopped(base)):
                doubts.append((mains, numbers[0]))
    for line in notched:
        for piece in pieces:
            piece -= _line(piece, line / sfreq, sfreq).real
    return Hum(lines, removed, doubts)


def may_be_hum(freq: float, hum: Hum, spectrum: Spectrum) -> bool:
    """Tell whether a peak, in what is left, is a line at a doubted alias."""
    return spectrum.freqs[1] < _FINE and any(
        is_near(spectrum.fold(mains * number), freq)
        and spectrum.is_sharp(mains, number)
        for mains, number in hum.doubts
    )


def is_near(line: float, freq: float | None) -> bool:
    """Tell whether a frequency, if there is one, means a line."""
    return freq is not None and abs(line / freq - 1) <= _NAMED


def _line(pieces: FloatArray, freq: float, sfreq: float) -> ComplexArray:
    """Return the analytic signal of a line; ``freq`` is in cycles per sample."""
    turn = np.exp(2j * np.pi * freq * np.arange(pieces.shape[1]))
    return low_pass(analytic(pieces) / turn, _NOTCH / sfreq) * turn


def _remove_locked(
    pieces: Sequence[FloatArray],
    fundamental: ComplexArray,
    numbers: list[int],
    cap: int,
) -> bool:
    """Subtract multiples of the fundamental if they are there, and tell if they were.

    They must keep in step with it, and be weaker than its multiple ``cap``. One size
    and phase serve all pieces, so a rhythm at the same frequency is left whole.
    """
    signal, turn = np.concatenate(pieces, axis=None), unit(fundamental)

    def fit(multiples: list[int]) -> FloatArray:
        waves = np.abs(fundamental) * turn ** np.array(multiples)[:, np.newaxis]
        basis = np.concatenate([waves.real, waves.imag]).T
        return basis @ np.linalg.lstsq(basis, signal, rcond=None)[0]

    hum = fit(numbers)
    rest = fft.dct((signal - hum) / turn ** numbers[0], norm="ortho")[: _N_SLOW + 1]
    if not 2 * np.sum(np.abs(rest) ** 2) < hum @ hum < np.sum(fit([cap]) ** 2):
        return False
    parts = np.split(hum, np.cumsum([piece.size for piece in pieces]))
    for piece, part in zip(pieces, parts, strict=False):
        piece -= part.reshape(piece.shape)
    return True
