"""The rhythm that stands highest above the background of a spectrum.

Frequencies here are in cycles per sample, unless a function takes ``sfreq``.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._signal.aperiodic import LogSpectrum, mean_spectrum
from .._signal.filters import low_pass
from .._signal.hilbert import analytic_signal
from .._signal.line_noise import (
    bridge_lines,
    find_line_noise,
    may_be_alias,
    possible_lines,
    subtract_lines,
)
from .._utils.checks import FloatArray
from ._harmonics import is_locked, unit

_FALSE_ALARMS = 0.001  # in a whole spectrum of noise, were its background known
_LOWEST_PEAK = 1.5  # over the background: in long records, any ripple beats chance
_HINT = 1.5  # the factor by which a hint may be off
_WIDTH = 1.4  # the factor to either side that counts towards the centre of a peak
_FOOT = 16  # bins to either side, in which a broad peak must come down
_STOPPED = 30  # times below the power law, a peak is a ripple in a filter's stop band
_TROUGH = 10  # times below both, the spectrum parts two rhythms


class Peak(NamedTuple):
    """A rhythm's frequency, and the troughs between it and any strong neighbour."""

    freq: float
    is_clear: bool  # False if noise would give as much
    low: float = 0.0
    high: float = np.inf
    may_be_alias: bool = False

    @property
    def clearance(self) -> float:
        """The distance to the nearer trough."""
        return min(self.freq - self.low, self.high - self.freq)


def find_rhythm(
    pieces: list[FloatArray], sfreq: float, line_freq: float | None, hint: float | None
) -> tuple[list[FloatArray], Peak, Callable[[float], float]]:
    """Return the pieces without line noise, their peak and their background."""
    longest = round(max(8 * sfreq, 1024, 32 * sfreq / (hint or np.inf)))
    epochs, least = [piece[:, np.newaxis] for piece in pieces], 0.0
    found = find_line_noise(epochs, sfreq, line_freq)
    if lines := [line for line in found if not line.is_near(hint)]:
        # Peaks this far below the line may be what its removal has left.
        least = 1e-8 * mean_spectrum(pieces, longest)[1].max()
        pieces = [each[:, 0] for each in subtract_lines(epochs, sfreq, lines)]
    spectrum, power = mean_spectrum(pieces, longest)
    freqs = np.arange(len(power)) / spectrum.n_fft * sfreq
    lines = possible_lines(sfreq, line_freq)
    lines = [line for line in lines if not (line.is_ambiguous or line.is_near(hint))]
    bridged = bridge_lines(freqs, power, lines) + least
    law = spectrum.power_law(spectrum.binned(bridged))
    peak = _find_peak(spectrum, bridged, law, pieces, hint and hint / sfreq)
    is_named = hint is not None and abs(peak.freq * sfreq / hint - 1) <= 0.1
    if peak.is_clear and not is_named:
        fine = freqs, power, spectrum.at(freqs / sfreq, law)
        if may_be_alias(peak.freq * sfreq, fine, sfreq, line_freq):
            peak = peak._replace(may_be_alias=True)
    return pieces, peak, lambda freq: float(spectrum.at(np.array(freq), law))


def _find_peak(
    spectrum: LogSpectrum,
    periodogram: FloatArray,
    law: FloatArray,
    signals: Sequence[FloatArray],
    hint: float | None,
) -> Peak:
    """Return the highest peak, near the ``hint`` if there is one."""
    power, freqs = spectrum.binned(periodogram), spectrum.freqs
    background = spectrum.background(power, law)
    chance = np.maximum(spectrum.chance(1 - _FALSE_ALARMS / len(freqs)), _LOWEST_PEAK)
    clear = power > background * chance
    # A rhythm that drifts far fills its own flanks, and is judged by the feet beyond.
    clear |= power > _LOWEST_PEAK * chance * np.maximum(law, _feet(power, law))
    # A peak has lower ground on both sides, unlike a drift or a rise to Nyquist.
    clear &= power > np.minimum.accumulate(power)
    clear &= power > np.minimum.accumulate(power[::-1])[::-1] * _LOWEST_PEAK
    clear &= power > law / _STOPPED
    heights = np.log(power / (law * chance))
    if hint is not None:
        distance = np.abs(np.log(freqs / hint)) / np.log(_HINT)
        near = clear & (distance <= 1)
        if not near.any():
            return Peak(hint, False)
        # Of two peaks, a hint that lies on the lower one means that one.
        heights = (1 + np.maximum(heights, 0)) * np.exp(-4 * distance**2)
    elif not (near := clear).any():
        best = 2 + np.argmax((power / background / chance)[2:])
        return Peak(float(freqs[best]), False)
    top = _climb(power, int(np.argmax(np.where(near, heights, -np.inf))))
    peak = _measure(spectrum, periodogram, power, law, top)
    for number in () if hint is not None else (4, 3, 2):
        slower = np.flatnonzero(clear & (np.abs(number * freqs / peak.freq - 1) < 0.12))
        if len(slower) and power[slower].max() > power[top]:
            at = _climb(power, int(slower[power[slower].argmax()]))
            fundamental = _measure(spectrum, periodogram, power, law, at)
            if _has_harmonic(signals, fundamental.freq, number):
                return fundamental
    return peak


def _feet(power: FloatArray, law: FloatArray) -> FloatArray:
    """Return the higher of the low levels to the left and to the right of each bin."""
    sides = []
    for values, step in ((power, 1), (power / law, -1)):
        padded = np.r_[np.full(_FOOT, np.inf), values[::step][:-1]]
        ordered, at = np.sort(sliding_window_view(padded, _FOOT)), np.arange(len(power))
        sides.append(ordered[at, np.minimum(at, _FOOT) // 4][::step])
    feet = np.maximum(sides[0], sides[1] * law)
    feet[[0, 1, -2, -1]] = np.inf
    return feet


def _climb(power: FloatArray, at: int) -> int:
    """Return the highest of a bin and its neighbours."""
    first = max(at - 1, 1)
    return first + int(power[first : at + 2].argmax())


def _measure(
    spectrum: LogSpectrum,
    periodogram: FloatArray,
    power: FloatArray,
    law: FloatArray,
    top: int,
) -> Peak:
    """Return the centre of the peak at a bin, and the troughs that bound it."""
    excess, bounds = np.where(power > 4 * law, power, 0), [0.0, np.inf]
    for side, outwards in enumerate((slice(top, None, -1), slice(top, None))):
        ahead, freqs = power[outwards], spectrum.freqs[outwards]
        floor = _TROUGH * np.minimum.accumulate(ahead)
        rivals = excess[outwards] > np.maximum(floor, power[top] / _TROUGH)
        rivals &= (floor < power[top]) & (np.abs(np.log2(freqs / freqs[0])) < 0.9)
        if rivals.any():
            rival = np.flatnonzero(rivals)[ahead[rivals].argmax()]
            bounds[side] = float(freqs[0] + freqs[rival]) / 2
    freqs = np.arange(len(periodogram)) / spectrum.n_fft
    weights = np.maximum(periodogram - spectrum.at(freqs, law), 0)
    weights *= (freqs > bounds[0]) & (freqs < bounds[1])
    centre = float(spectrum.freqs[top])
    for _ in range(3):
        near = weights * ((freqs > centre / _WIDTH) & (freqs < centre * _WIDTH))
        centre = float(near @ freqs / near.sum()) if near.any() else centre
    return Peak(centre, True, bounds[0], bounds[1])


def _has_harmonic(signals: Sequence[FloatArray], freq: float, number: int) -> bool:
    shifted, sizes = [], []
    for signal in map(analytic_signal, signals):
        carrier = np.exp(2j * np.pi * freq * np.arange(signal.shape[1]))
        wave = low_pass(signal / carrier, freq / 3) * carrier
        shifted.append((signal - wave) * unit(wave).conj() ** number)
        sizes.append(np.abs(wave))
    return is_locked(shifted, sizes, freq)
