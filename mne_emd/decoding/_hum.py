"""Mains hum that an estimator did not meet in training."""

from collections.abc import Sequence
from itertools import compress
from operator import itemgetter

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike, NDArray
from scipy.fft import rfft

from .._signal.spectral import fold
from .._utils.checks import FloatArray
from .._utils.log import warn
from ..exceptions import LineNoiseWarning

Phasors = NDArray[np.complex128]
#: For each mains frequency: the prominence for each second of an epoch that is no news,
#: the same outside the usual hum's spatial pattern and for each harmonic, and that
#: hum's phasor by channel.
KnownHum = dict[float, tuple[float, float, FloatArray, Phasors]]

_MAINS = (50.0, 60.0)
_DRIFT = 0.015  # how far a grid or a clock may be off, as a share of the frequency
_HARMONICS = np.arange(2, 6)
_LOWEST = 25.0  # Hz; an alias below this cannot be told from a rhythm
_DOUBLINGS = 4  # of the envelope's degree, after which it follows about 5 Hz
_MOST_TERMS = 256  # of a fit with a doubled degree, for the sake of time
_WORTH = 3.0  # times what a term gains by chance
_STEADY = 0.4  # hum that falls below this share of its peak comes and goes
_FAINT = 0.2  # of the power of the differences; fainter hum is not warned of
_BLOCK = 2**18  # samples


def learn_hum(data: FloatArray, sfreq: float, up_to: float = np.inf) -> KnownHum:
    """Allow twice the most hum of any of these epochs, but none above ``up_to``."""
    absent, scale = np.zeros(data.shape[1], complex), 2 * sfreq / data.shape[-1]
    known: KnownHum = {}
    for mains in _MAINS:
        if fold(mains, sfreq) > up_to:
            known[mains] = 0.0, 0.0, np.zeros(len(_HARMONICS)), absent
        elif fold(mains, sfreq) > _LOWEST:
            found = _prominence(data, sfreq, [mains, *mains * _HARMONICS])
            means = found.mean(axis=2)
            middle, usual = np.argsort(means[0])[len(data) // 2], absent
            if means[0, middle] > _chance(data.shape[1]) / 3:
                clearest = found[0, middle].argmax()
                usual = _find_line(data[middle], sfreq, mains, clearest)[1]
            limits = scale * means.max(axis=1)
            outer = scale * _outside_pattern(data, sfreq, mains, usual).max()
            known[mains] = limits[0], outer, limits[1:], usual
    return known


def without_new_hum(
    data: FloatArray, sfreq: float, known: KnownHum, *, follow: bool = False
) -> FloatArray:
    """Bring hum that is over a limit back to that of training; ``data`` if none is.

    A model that was trained with hum is as much misled by none as by more. ``follow``
    is for models that read the band around the line: it fits hum that swells and fades
    too, and warns if some is left.
    """
    given, duration = data, data.shape[-1] / sfreq
    prominences = _prominence(data, sfreq, list(known))
    chance, is_left = _chance(data.shape[1]), np.zeros(len(data), bool)
    for mains, found in zip(known, prominences, strict=True):
        limit, outer_limit, harmonic_limits, usual = known[mains]
        outside = _outside_pattern(given, sfreq, mains, usual)
        is_new = found.mean(axis=1) > max(limit * duration, chance)
        is_new |= outside > max(outer_limit * duration, chance)
        for index in np.flatnonzero(is_new):
            data = data.copy() if data is given else data
            line, _ = _find_line(data[index], sfreq, mains, found[index].argmax())
            hum, is_all = _fit_hum(data[index], sfreq, line, harmonic_limits, follow)
            is_left[index] |= not is_all
            data[index] -= hum
            data[index] += np.outer(usual, _waves(line, sfreq, data.shape[-1])).real
    if is_left.any():
        warn(
            f"{is_left.sum()} of {len(data)} epochs (first: {is_left.argmax()}) have "
            "mains hum that training had not, and that starts or stops within them. "
            "Some of it stays, so their results mean little. Drop them, or fit and "
            "predict on data that are low-passed well below the mains.",
            LineNoiseWarning,
        )
    return data


def _outside_pattern(
    data: FloatArray, sfreq: float, mains: float, usual: Phasors
) -> FloatArray:
    """Return each epoch's mean prominence where the usual hum cancels; 0 without one.

    Spatial filters learn to cancel that hum, so a weak line of another pattern harms.
    """
    if not usual.any() or len(usual) < 3:
        return np.zeros(len(data))
    pattern = np.column_stack([usual.real, usual.imag])
    rest = data - pattern @ (np.linalg.pinv(pattern) @ data)
    return _prominence(rest, sfreq, [mains])[0].mean(axis=1)


def _chance(n_channels: int) -> float:
    """Return a mean prominence that noise very seldom reaches."""
    return 15 + 60 / n_channels


def _taper(n_times: int) -> FloatArray:
    return np.sin(np.pi * np.arange(n_times) / n_times) ** 2


def _prominence(data: FloatArray, sfreq: float, freqs: Sequence[float]) -> FloatArray:
    """Return each line's power over that beside it, (n_freqs, n_epochs, n_channels)."""
    n_times, size = data.shape[-1], max(1, _BLOCK // data[0].size)
    bins = [_bins(n_times, sfreq, freq) for freq in freqs]
    found = np.zeros((len(freqs), *data.shape[:2]))
    for start in range(0, len(data) if freqs else 0, size):
        spectra = rfft(data[start : start + size] * _taper(n_times))
        rounding = 1e-12 * abs(spectra[..., 0])  # of an offset
        for out, (line, *sides) in zip(
            found[:, start : start + size], bins, strict=True
        ):
            if sides:  # the higher one counts, so that the edge of a filter is no line
                levels = [np.median(abs(spectra[..., side]), axis=-1) for side in sides]
                floor = np.max([*levels, rounding], axis=0)
                peak = abs(spectra[..., line]).max(axis=-1, initial=0)
                np.divide(peak, floor, out=out, where=floor > 0)
    return found**2


def _bins(n_times: int, sfreq: float, freq: float) -> list[NDArray[np.bool_]]:
    """Mark the bins of a line, then those on each side of it that has any."""
    step = sfreq / n_times
    away = np.arange(n_times // 2 + 1) - fold(freq, sfreq) / step
    reach = max(_DRIFT * freq / step, 0.51)
    beside = (abs(away) > reach + 2) & (abs(away) < reach + max(8, 5 / step))
    sides = beside & (away < 0), beside & (away > 0)
    return [abs(away) <= reach, *filter(np.any, sides)]


def _waves(freqs: ArrayLike, sfreq: float, n_times: int) -> Phasors:
    return np.exp(2j * np.pi * np.multiply.outer(freqs, np.arange(n_times) / sfreq))


def _find_line(
    epoch: FloatArray, sfreq: float, mains: float, clearest: int
) -> tuple[float, Phasors]:
    """Return the hum's frequency in its clearest channel, and its phasor in each."""
    taper = _taper(epoch.shape[-1])
    tried = mains * (1 + np.linspace(-_DRIFT, _DRIFT, 31))
    probes = _waves(-tried, sfreq, len(taper)) * (2 * taper / taper.sum())
    centred = epoch - epoch.mean(axis=-1, keepdims=True)
    best = abs(probes @ centred[clearest]).argmax()
    return tried[best], centred @ probes[best]


def _fit_hum(
    epoch: FloatArray, sfreq: float, line: float, limits: FloatArray, follow: bool
) -> tuple[FloatArray, bool]:
    """Return the line with its harmonics that are over a limit, and if that is all."""
    n_times, harmonics = epoch.shape[-1], (line * _HARMONICS).tolist()
    found = _prominence(epoch[np.newaxis], sfreq, harmonics).mean(axis=(1, 2))
    is_new = found > np.maximum(limits * n_times / sfreq, _chance(len(epoch)) / 3)
    # One whose alias falls on a mains frequency is judged as that line.
    freqs = [line] + [
        freq
        for freq in compress(harmonics, is_new)
        if (alias := fold(freq, sfreq)) > _LOWEST
        and all(abs(alias - mains) > _DRIFT * mains for mains in _MAINS)
    ]
    waves = np.ascontiguousarray(_waves(freqs, sfreq, n_times).T).view(np.float64)
    degrees = [(1 + int(n_times / sfreq)) << k for k in range(1 + follow * _DOUBLINGS)]
    most = min(_MOST_TERMS, n_times // 2) // waves.shape[1]
    fits = [_fit_waves(epoch, waves, d) for d in degrees if d <= max(most, degrees[0])]
    hum, _, sizes = min(fits, key=itemgetter(1))
    sizes = sizes[n_times // 10 : -n_times // 10]  # the ends are the least certain
    is_faint = np.diff(hum).var() < _FAINT * np.diff(epoch).var()
    return hum, bool(not follow or is_faint or sizes.min() > _STEADY * sizes.max())


def _fit_waves(
    epoch: FloatArray, waves: FloatArray, degree: int
) -> tuple[FloatArray, float, FloatArray]:
    """Fit waves under polynomial envelopes; return the fit, its cost and its size.

    The cost is the error, raised for the EEG that so many terms take by chance.
    """
    envelopes = legvander(np.linspace(-1, 1, len(waves)), degree)
    basis = (waves[..., np.newaxis] * envelopes[:, np.newaxis]).reshape(len(waves), -1)
    # Fitted to the differences, in which offsets and slow waves are small.
    weights = np.linalg.lstsq(np.diff(basis, axis=0), np.diff(epoch).T, rcond=1e-6)[0]
    hum = (basis @ weights).T
    cost = np.sum(np.diff(epoch - hum) ** 2) * np.exp(
        _WORTH * len(weights) / len(waves)
    )
    line = envelopes @ weights[: 2 * (degree + 1)].reshape(2, degree + 1, -1)
    return hum, float(cost), np.sqrt(np.sum(line**2, axis=(0, 2)))
