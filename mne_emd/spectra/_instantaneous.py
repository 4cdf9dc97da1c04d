"""Instantaneous amplitude, phase and frequency of modes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from .._input import read
from .._numba.compile import kernel
from .._signal.hilbert import hilbert_transform
from .._utils.checks import (
    FloatArray,
    check_choice,
    check_flag,
    check_positive,
    check_real_array,
)
from .._utils.log import warns_once

TRANSFORMS = ("hilbert", "normalized")
BLOCK = 2**15  # samples worked on at once: the temporaries stay in the cache


class Instantaneous(NamedTuple):
    """Amplitude, phase and frequency at every sample, each shaped as the modes.

    Parameters
    ----------
    amplitude : ndarray, shape (..., n_times)
        In the unit of the modes.
    phase : ndarray, shape (..., n_times)
        In radians from -pi to pi: 0 at a crest, and pi at a trough.
    frequency : ndarray, shape (..., n_times)
        In Hz.
    """

    amplitude: FloatArray
    phase: FloatArray
    frequency: FloatArray


@warns_once
def instantaneous(
    modes: Any,
    sfreq: float | None = None,
    *,
    picks: Any = None,
    method: str = "hilbert",
    periodic: bool = False,
) -> Instantaneous:
    """Compute the instantaneous amplitude, phase and frequency of modes.

    Parameters
    ----------
    modes : array-like, shape (..., n_times) | mne.Epochs | mne.io.Raw | mne.Evoked
        Narrow-band signals, such as the result of :func:`mne_emd.sift` or of
        ``get_imf()``. Of decomposed data it takes the modes, shaped as ``get_imfs()``
        gives them. The BAD spans of a Raw give zeros.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels of MNE data. ``None`` takes the good data channels, or the good
        decomposed ones.
    method : {"hilbert", "normalized"}
        ``"hilbert"`` takes all three from the analytic signal. ``"normalized"``
        takes the amplitude from an envelope through the peaks, and the phase from
        the mode divided by that envelope [1]_. It is slower and conserves energy only
        roughly, but keeps changes of amplitude out of the frequency.
    periodic : bool
        Whether to join each signal's end to its start, as
        :func:`scipy.signal.hilbert` does, which distorts the ends of any signal that
        is not periodic. By default they are continued by linear prediction (Burg's
        method), which needs a smooth signal: sift or low-pass a noisy one first.

    Returns
    -------
    Instantaneous
        The named tuple ``(amplitude, phase, frequency)``. All three are zero for a
        mode of zeros.

    Notes
    -----
    The frequency is the central difference of the phase. It is not clipped: where
    the amplitude nearly vanishes it can be negative, so weight its averages by the
    squared amplitude.

    References
    ----------
    .. [1] N. E. Huang, Z. Wu, S. R. Long, K. C. Arnold, X. Chen and K. Blank (2009).
       On instantaneous frequency. Advances in Adaptive Data Analysis 1(2), 177-229.
       doi:10.1142/S1793536909000096

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.spectra import instantaneous
    >>> tone = 3 * np.cos(2 * np.pi * 10 * np.arange(250) / 250)
    >>> amplitude, phase, frequency = instantaneous(tone, 250)
    >>> print(amplitude[100].round(3), frequency[100].round(3))
    3.0 10.0
    """
    if not hasattr(modes, "ch_names") and picks is None:
        if sfreq is None:
            raise TypeError("An array has no sampling rate. Pass sfreq, in Hz.")
        return _in_blocks(_check_modes(modes), Transform(sfreq, method, periodic))
    data = read(modes, picks=picks, sfreq=sfreq)
    transform = Transform(data.rate, method, periodic)
    signals = data.check_finite(data.signals() if data.n_imfs is None else data.modes())
    found = np.zeros((3, *signals.shape))
    for start, stop in data.spans:
        found[..., start:stop] = _in_blocks(signals[..., start:stop], transform)
    return Instantaneous(*(found if data.is_epochs else found[:, 0]))


def _in_blocks(modes: np.ndarray, transform: "Transform") -> Instantaneous:
    signals = modes.reshape(-1, modes.shape[-1])
    step = max(BLOCK // modes.shape[-1], 1)
    amplitude, phase = np.empty(signals.shape), np.empty(signals.shape)
    for start in range(0, len(signals), step):
        rows = slice(start, start + step)
        amplitude[rows], phase[rows] = transform.polar(signals[rows])
    _differentiate(frequency := phase.copy(), transform.sfreq)
    found = amplitude, phase, frequency
    return Instantaneous(*(values.reshape(modes.shape) for values in found))


class Transform:
    """The checked options of :func:`instantaneous`, to apply to many blocks."""

    def __init__(self, sfreq: float, method: str, periodic: bool) -> None:
        self.sfreq = check_positive("sfreq", sfreq)
        self.method = check_choice("method", method, TRANSFORMS)
        self.periodic = check_flag("periodic", periodic)

    def __call__(self, signals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the amplitude and the frequency, which takes the phase's memory."""
        amplitude, phase = self.polar(signals)
        _differentiate(phase, self.sfreq)
        return amplitude, phase

    def polar(self, signals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the amplitude and phase of finite signals, (n_signals, n_times)."""
        carriers, envelopes = np.ascontiguousarray(signals, np.float64), {}
        if self.method == "normalized":
            found = enumerate(map(_find_envelope, carriers))
            envelopes = {row: curve for row, curve in found if curve is not None}
            carriers = carriers.copy()
        for row, envelope in envelopes.items():
            carriers[row] /= envelope
        quadrature = hilbert_transform(carriers, periodic=self.periodic)
        # Adding 0.0 turns -0.0, whose angle is pi, into 0.0.
        quadrature += 0.0
        phase = carriers + 0.0
        np.arctan2(quadrature, phase, out=phase)
        _to_modulus(carriers, amplitude := quadrature)
        for row, envelope in envelopes.items():
            amplitude[row] = envelope
        return amplitude, phase


def _check_modes(modes: ArrayLike) -> np.ndarray:
    modes = check_real_array("modes", modes)
    if modes.ndim == 0 or modes.shape[-1] == 0:
        raise ValueError(f"modes must have time as its last axis, got {modes.shape}.")
    finite = np.isfinite(modes)
    if not finite.all():
        where = tuple(map(int, np.unravel_index(finite.argmin(), modes.shape)))
        raise ValueError(
            f"modes has {modes[where]} at index {where}. Cut out or repair that span: "
            "the Hilbert transform would spread it over the whole signal."
        )
    return modes


@kernel
def _to_modulus(real: FloatArray, imaginary: FloatArray) -> None:
    """Replace ``imaginary``, (n_signals, n_times), with the modulus."""
    for row in range(len(real)):
        for t in range(real.shape[1]):
            x, y = abs(real[row, t]), abs(imaginary[row, t])
            # Unlike hypot() this is vectorised, and no square can overflow either.
            large, small = max(x, y), min(x, y)
            share = small / large if large > 0 else 0.0
            imaginary[row, t] = large * np.sqrt(1 + share * share)


@kernel
def _differentiate(phase: FloatArray, sfreq: float) -> None:
    """Replace a wrapped phase with its rate: central, and one-sided at the ends."""
    last = phase.shape[1] - 1
    for row in range(len(phase)):
        x = phase[row]
        for t in range(last):
            cycles = (x[t + 1] - x[t]) / (2 * np.pi)
            x[t] = (cycles - np.rint(cycles)) * sfreq
        x[last] = x[last - 1] if last else 0.0
        for t in range(1, last):
            at = np.uint64(last - t)  # spares the test for counting from the end
            x[at] = (x[np.uint64(last - t - 1)] + x[at]) / 2


def _find_envelope(signal: FloatArray) -> FloatArray | None:
    """Return the curve that divides ``signal`` into a carrier of amplitude one.

    A signal without two peaks has none.
    """
    # No crest lies further above the highest sample. Without this limit, the passes
    # would blow up beside the tiny half waves that noise makes at a slow zero crossing.
    envelope, ceiling = None, 2 * max(signal.max(), -signal.min())
    for _ in range(3):
        where, heights = _peaks(signal if envelope is None else signal / envelope)
        if where.size < 2:
            break
        # PCHIP cannot swing through zero between peaks, as a spline can.
        top = heights.max()
        curve = PchipInterpolator(where, heights / top)
        envelope = np.ones(signal.size) if envelope is None else envelope
        for start in range(0, signal.size, BLOCK):
            part = envelope[start : start + BLOCK]
            samples = np.arange(start, start + part.size)
            part *= top * curve(samples.clip(where[0], where[-1]))
            np.minimum(part, ceiling, out=part)
        del curve  # it is larger than a fast signal
    return envelope


def _peaks(signal: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the time and height of the crest or trough of each half wave."""
    half_wave = np.cumsum(np.diff(signal < 0, prepend=signal[0] < 0))
    size = np.abs(signal)
    starts = np.flatnonzero(np.diff(half_wave, prepend=-1))
    at = np.flatnonzero(size == np.maximum.reduceat(size, starts)[half_wave])
    at = at[np.diff(half_wave[at], prepend=-1) > 0]
    at = at[(at > 0) & (at < signal.size - 1) & (size[at] > 1e-9 * size.max())]
    del half_wave, starts
    # EEG has few samples a cycle, so the highest one falls well short of the crest.
    # Fit a sinusoid to three; the limits keep noise from inflating it.
    before, after = signal[at - 1] / signal[at], signal[at + 1] / signal[at]
    step = np.arccos(np.clip((before + after) / 2, -0.5, 1 - 1e-12))
    limit = np.tan(step / 2)  # the crest is within half a sample
    slope = np.clip((after - before) / 2 / np.sin(step), -limit, limit)
    where, heights = at + np.arctan(slope) / step, size[at] * np.hypot(1, slope)
    distinct = np.diff(where, prepend=-1) > 1e-6
    return where[distinct], heights[distinct]
