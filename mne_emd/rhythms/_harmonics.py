"""A wave rebuilt from its fundamental and the harmonics that are locked to it.

Frequencies here are in cycles per sample. Signals come as blocks, a list of arrays of
shape (n_pieces, n_times). All pieces share their filters, but none of their samples.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import softmax

from .._signal.filters import low_pass, low_pass_gain, resample
from .._signal.hilbert import analytic_signal
from .._utils.checks import FloatArray

ComplexArray = NDArray[np.complex128]
Blocks = Sequence[ComplexArray]

# These four are shares of the rhythm's frequency.
_CARRIER = 0.12  # how fast the carrier's frequency may change
_TRACKED = 0.35  # how far from the carrier the fundamental is looked for
_OWN = 0.5  # how far from a harmonic its own band extends
_SIDEBANDS = 0.8  # how far a shape that changes at every cycle widens it

_N_PASSES = 6
_HIGHEST_HARMONIC = 12
_N_MISSES = 2  # harmonics in a row that end the search; a square wave lacks every other
_STEADY = 10  # noise makes a mean stand out so far in about 3 series of 1000
_PAUSE = 0.7  # of its RMS, below which the fundamental is pausing
_N_SLOW = 16  # cosine terms that a mean is compared with

_N_BINS = 48  # of the distance from a harmonic, up to the next one
_OFFSETS = (np.arange(_N_BINS) + 0.5) / _N_BINS
_AXES = np.exp(2j * np.pi * np.arange(24) / 24)  # squared directions, over half a turn
# The candidate spectra of the changes along an axis, over that of the noise: from no
# change to clean data, and from changes over 25 cycles to new ones at each.
_MODELS = (
    np.geomspace(0.3, 1e6, 36)[:, None]
    / (1 + (_OFFSETS / np.geomspace(0.04, 0.64, 11)[:, None, None]) ** 2 / 4) ** 4
).reshape(-1, _N_BINS)
# Wiener's gain (1) has the least error, but blunts the fastest changes of shape. Its
# square root keeps their power, and more noise.
_GAIN_EXPONENT = 0.75


def rebuild(
    signals: Blocks,
    carriers: Blocks,
    freq: float,
    clearance: float,
    noise: Callable[[float], float],
) -> tuple[list[FloatArray], list[int]]:
    """Return the rhythm in each block, and the numbers of the harmonics that it has.

    ``signals`` are analytic, and ``carriers`` come from :func:`track`. The fundamental
    stays within ``clearance`` of its carrier. ``noise`` is the background's spectrum.
    """
    shifted = [x * carrier.conj() for x, carrier in zip(signals, carriers, strict=True)]
    width = min(_OWN * freq, clearance)
    slow = _denoise(shifted, None, freq, width, noise(freq))
    waves = [z * carrier for z, carrier in zip(slow, carriers, strict=True)]
    sizes, backs = [np.abs(wave) for wave in waves], [unit(w).conj() for w in waves]
    phasors, numbers = backs, [1]
    width *= _SIDEBANDS / _OWN
    for number in range(2, min(_HIGHEST_HARMONIC, int(0.49 / freq)) + 1):
        if number > numbers[-1] + _N_MISSES:
            break
        phasors = [p * back for p, back in zip(phasors, backs, strict=True)]
        shifted = [(x - w) * p for x, w, p in zip(signals, waves, phasors, strict=True)]
        if is_locked(shifted, sizes, freq):
            slow = _denoise(shifted, sizes, freq, width, noise(number * freq))
            for wave, z, phasor in zip(waves, slow, phasors, strict=True):
                wave += z * phasor.conj()
            numbers.append(number)
    return [wave.real for wave in waves], numbers


def is_locked(shifted: Blocks, sizes: Sequence[FloatArray], freq: float) -> bool:
    """Tell whether a harmonic, shifted to 0 Hz, keeps to a direction or to an axis.

    It keeps to an axis if the shape goes back and forth between opposites. The
    directions count by the ``sizes`` of the fundamental, so that pauses do not.
    """
    step = max(int(0.25 / freq), 1)
    directions, weights = [], []
    for z, size in zip(shifted, sizes, strict=True):
        n_out = -(-z.shape[1] // step)
        gain = low_pass_gain(n_out, _OWN * freq * z.shape[1] / n_out)
        directions.append(unit(resample(z, n_out, gain)).ravel())
        weights.append(size[:, (2 * np.arange(n_out) + 1) * z.shape[1] // (2 * n_out)])
    direction, weight = np.concatenate(directions), np.concatenate(weights, axis=None)
    # Time is stretched by the weight. That leaves a burst no slow terms of its own.
    elapsed = np.cumsum(weight**2)
    even = (np.arange(len(weight)) + 0.5) / len(weight) * elapsed[-1]
    direction = direction[np.searchsorted(elapsed, even)]
    n_steps = elapsed[-1] ** 2 / (np.sum(weight**4) + np.finfo(float).tiny)
    n_slow = int(np.clip(freq * step * n_steps, 1, _N_SLOW))  # the rest is filtered out
    power = np.abs(fft.dct([direction, direction**2])) ** 2
    chance = np.median(power[:, 1 : n_slow + 1], axis=1) / np.log(2)
    return bool(np.any(power[:, 0] / 2 > _STEADY * chance))


def unit(values: ComplexArray) -> ComplexArray:
    """Return the directions of complex numbers; 0 has none."""
    return values * (1 / np.maximum(np.abs(values), np.finfo(float).tiny))


def track(
    coarse: FloatArray, guess: FloatArray, freq: float, clearance: float, n_times: int
) -> ComplexArray:
    """Return a smooth carrier that follows the fundamental, out of its mode too.

    The signals and the ``guess`` of their fundamental were resampled from ``n_times``.
    The frequencies and the carrier are at the original rate.
    """
    # Analytic signals need half as many samples.
    every = 2 if coarse.shape[1] < n_times else 1
    signal, wave = (analytic_signal(x)[:, ::every] for x in (coarse, guess))
    step = every * n_times / coarse.shape[1]
    places = (np.arange(signal.shape[1]) + 0.5 / every) * step - 0.5
    rate, width = freq * step, min(_TRACKED * freq, clearance) * step
    for _ in range(_N_PASSES):
        steps = wave * np.roll(wave, 1, axis=1).conj()
        steps[:, 0] = steps[:, 1]  # which keeps the length that the FFT is fast at
        carrier = np.cumprod(unit(low_pass(steps, _CARRIER * rate, 1)), axis=1)
        shifted = signal * carrier.conj()
        wave = low_pass(shifted, width, 3) * carrier
    # Turn it so that changes of amplitude lie along one axis, and of phase the other.
    carrier *= unit(low_pass(shifted, _CARRIER * rate / 2, 2))
    # What the phase gains on a steady wave changes slowly, and can be interpolated.
    gained = np.unwrap(np.angle(carrier) - 2 * np.pi * freq * places)
    times = np.arange(n_times)
    at = (times - places[0]) / step
    left = at.astype(int).clip(0, len(places) - 2)
    gained = gained[:, left] + np.diff(gained)[:, left] * (at - left)
    return np.exp(1j * (gained + 2 * np.pi * freq * times))


def _denoise(
    shifted: Blocks,
    sizes: Sequence[FloatArray] | None,
    freq: float,
    width: float,
    noise: float,
) -> list[ComplexArray]:
    """Return each piece's mean, and those changes about it that are not noise.

    A harmonic's mean grows and fades with the ``sizes`` of the fundamental. Its
    changes fade in the pauses, where they would make cycles of their own.
    """
    means = [z.mean(axis=1, keepdims=True) for z in shifted]
    for index, size in enumerate(sizes or ()):
        energy = np.sum(size**2, axis=1, keepdims=True) + np.finfo(float).tiny
        means[index] = size * (np.sum(shifted[index] * size, 1, keepdims=True) / energy)
    terms, offsets = [], []
    for z, mean in zip(shifted, means, strict=True):
        # What lies four harmonics away is filtered out in any case.
        near = fft.dct(z - mean, norm="ortho")[:, : int(8 * z.shape[1] * freq) + 1]
        terms.append(near)
        offsets.append(np.arange(near.shape[1]) / (2 * z.shape[1] * freq))
    # An analytic signal has four times the density, half of it along each axis.
    same, mirrored = _fit_gains(
        *_spectra(terms, offsets), 2 * noise, width / freq, sizes is not None
    )
    changes = []
    for z, term, offset in zip(shifted, terms, offsets, strict=True):
        kept = np.interp(offset, _OFFSETS, same) * term
        kept += np.interp(offset, _OFFSETS, mirrored) * term.conj()
        kept *= low_pass_gain(len(offset), width * z.shape[1] / len(offset))
        changes.append(fft.idct(kept, n=z.shape[1], norm="ortho"))
    if sizes is not None:
        usual = _PAUSE**2 * np.mean(np.concatenate(sizes, axis=None) ** 2)
        for change, size in zip(changes, sizes, strict=True):
            change *= np.minimum(size**2 / usual, 1)
    return [mean + change for mean, change in zip(means, changes, strict=True)]


def _spectra(
    terms: Blocks, offsets: Sequence[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Return the energy along each axis in each bin, and the bins' counts of terms."""
    sums = np.zeros((4, _N_BINS))
    for term, offset in zip(terms, offsets, strict=True):
        near = slice(1, np.searchsorted(offset, 1))
        bins, term = (offset[near] * _N_BINS).astype(int), term[:, near]
        squares = term**2
        parts = np.abs(squares), squares.real, squares.imag, np.ones(term.shape)
        sums += [np.bincount(bins, part.sum(axis=0), _N_BINS) for part in parts]
    energy, real, imag, counts = sums
    return (energy + np.outer(_AXES.conj(), real + 1j * imag).real) / 2, counts


def _fit_gains(
    energy: FloatArray,
    counts: FloatArray,
    noise: float,
    width: float,
    is_harmonic: bool,
) -> tuple[FloatArray, ComplexArray]:
    """Return the gains of the terms and of their conjugates, in each bin.

    Shapes vary more along one axis than across it, and noise alike along all. Every
    axis and every model has a say in the gains, by its likelihood.
    """
    filled = counts > 0
    own = filled & (min(width, _OWN) > _OFFSETS)
    if not own.any():
        return np.zeros(_N_BINS), np.zeros(_N_BINS, complex)
    power = energy / np.maximum(counts, 1)
    # The lowest of the axes' medians falls short of the noise, by about 1.3.
    noise = max(min(noise, 1.3 * np.median(power[:, own], axis=1).min()), 1e-30)
    levels = np.ones(_N_BINS)
    if is_harmonic:
        # Changes of shape fall off with distance. What rises again is another rhythm.
        least = np.maximum(power.min(axis=0)[filled] / noise, 1)
        bumps = np.maximum(least - 3 * np.minimum.accumulate(least), 0)
        levels += np.interp(_OFFSETS, _OFFSETS[filled], bumps)
    total = (_MODELS + levels)[:, own]
    fits = -(energy[:, own] / noise @ (1 / total).T + np.log(total) @ counts[own]) / 2
    best = fits.max(axis=1)
    odds = np.exp(np.maximum(fits - best[:, np.newaxis], -100))  # underflow is slow
    evidence = best + np.log(odds.sum(axis=1))
    shares = softmax(evidence + np.roll(evidence, len(_AXES) // 2))
    wiener = odds / odds.sum(axis=1, keepdims=True) @ (_MODELS / (_MODELS + levels))
    if is_harmonic:  # slow changes, as between conditions, are kept at their true size
        wiener = (wiener / wiener[:, :1]) ** _GAIN_EXPONENT
    gains = 2 * shares[:, np.newaxis] * wiener
    # The part of z along the direction d is (z + d² conj(z)) / 2.
    return gains.sum(axis=0) / 2, _AXES @ gains / 2
