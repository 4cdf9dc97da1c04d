"""Noise that grows and fades as the background of a signal does."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._signal.aperiodic import LogSpectrum
from .._utils.checks import FloatArray

_SMOOTHING = 12  # the SD of the envelope's Gaussian, in independent samples
_CHANCE = 1 / (np.sqrt(np.pi) * _SMOOTHING)  # the variance that even noise gives it
_UNEVEN = 2  # times that variance, an envelope is no longer chance
_PASSBAND = 1e-3  # of the highest power per octave; filters have emptied the rest
_BINS_PER_BAND = 8
_COVER = 0.05  # of the taper's full weight: the least that says anything of the power


class Loudness(NamedTuple):
    """A slow envelope of mean power 1, and the share of each bin that follows it."""

    envelope: FloatArray  # (n_times,)
    shares: FloatArray  # (n_bins,)


def find_loudness(
    signal: FloatArray, spectrum: LogSpectrum, background: FloatArray
) -> Loudness | None:
    """Return how the background's power changes, or None if no more than by chance.

    The signal is whitened first, peaks and all. That leaves a rhythm only its narrow
    band's part in the envelope, so that its bursts are not taken for noise.
    """
    n_times, taper = len(signal), spectrum.taper
    per_octave = background * spectrum.freqs
    passed = per_octave > _PASSBAND * per_octave.max()
    terms = spectrum.terms(signal)
    bins = np.repeat(np.arange(-1, len(passed)), [spectrum.edges[0], *spectrum.widths])
    terms *= (passed / np.sqrt(spectrum.binned(np.abs(terms) ** 2)))[bins] * (bins >= 0)
    width = _SMOOTHING * len(terms) / spectrum.widths[passed].sum()
    weights = taper**2 / (taper @ taper)

    def power(chosen: NDArray[np.bool_], width: float = width) -> FloatArray:
        squares = fft.irfft(terms * chosen, spectrum.n_fft)[:n_times] ** 2
        gain = np.exp(-((np.pi * width * np.arange(n_times) / n_times) ** 2) / 2)
        local, cover = fft.idct(fft.dct([squares, weights]) * gain)
        local = np.maximum(local, 0) / np.maximum(cover, _COVER * weights.max())
        return local / max(local @ weights, np.finfo(float).tiny)

    level = power(bins >= 0)
    spread = (level - 1) ** 2 @ weights
    if spread < _UNEVEN * _CHANCE or not level.any():
        return None
    # Muscle is loud in the fast bands alone, and must not hide a slow rhythm.
    bands = (len(passed) - 1 - np.arange(len(passed))) // _BINS_PER_BAND
    slopes = [
        (power(bands[bins] == band) * (level - 1)) @ weights / spread
        for band in range(bands[0] + 1)
    ]
    # Blur would spread a burst and make the test lax, whereas noise makes it strict.
    return Loudness(np.sqrt(power(bins >= 0, width / 3)), np.clip(slopes, 0, 1)[bands])
