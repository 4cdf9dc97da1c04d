"""Instantaneous amplitude, phase and frequency of modes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._signal.hilbert import hilbert_transform
from .._utils.checks import (
    FloatArray,
    check_choice,
    check_flag,
    check_positive,
    check_real_array,
)
from ._kernels import differentiate, to_modulus
from ._normalize import find_envelope

_METHODS = ("hilbert", "normalized")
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


def instantaneous(
    modes: ArrayLike, sfreq: float, *, method: str = "hilbert", periodic: bool = False
) -> Instantaneous:
    """Compute the instantaneous amplitude, phase and frequency of modes.

    Parameters
    ----------
    modes : array-like, shape (..., n_times)
        Narrow-band signals, such as the result of :func:`mne_emd.sift`.
    sfreq : float
        The sampling rate in Hz.
    method : {"hilbert", "normalized"}
        ``"hilbert"`` takes all three from the analytic signal. ``"normalized"``
        takes the amplitude from an envelope through the peaks, and the phase from
        the mode divided by that envelope [1]_. It is slower, and keeps changes of
        amplitude out of the frequency.
    periodic : bool
        Whether to join each signal's end to its start, as
        :func:`scipy.signal.hilbert` does, which distorts the ends of any signal that
        is not periodic. By default they are continued by linear prediction.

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
    modes = _check_modes(modes)
    transform = Transform(sfreq, method, periodic)
    n_times = modes.shape[-1]
    signals = modes.reshape(-1, n_times)
    step = max(BLOCK // n_times, 1)
    if len(signals) <= step:
        return Instantaneous(*(x.reshape(modes.shape) for x in transform(signals)))
    found = np.empty((3, *signals.shape))
    for start in range(0, len(signals), step):
        found[:, start : start + step] = transform(signals[start : start + step])
    return Instantaneous(*found.reshape(3, *modes.shape))


class Transform:
    """The checked options of :func:`instantaneous`, to apply to many blocks."""

    def __init__(self, sfreq: float, method: str, periodic: bool) -> None:
        self.sfreq = check_positive("sfreq", sfreq)
        self.method = check_choice("method", method, _METHODS)
        self.periodic = check_flag("periodic", periodic)

    def __call__(self, signals: FloatArray) -> Instantaneous:
        """Transform finite signals, (n_signals, n_times)."""
        amplitude, phase = self._polar(signals)
        differentiate(frequency := phase.copy(), self.sfreq)
        return Instantaneous(amplitude, phase, frequency)

    def without_phase(self, signals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the amplitude and the frequency, which takes the phase's memory."""
        amplitude, phase = self._polar(signals)
        differentiate(phase, self.sfreq)
        return amplitude, phase

    def _polar(self, signals: FloatArray) -> tuple[FloatArray, FloatArray]:
        polar = _polar if self.method == "hilbert" else _normalized_polar
        return polar(np.ascontiguousarray(signals, np.float64), self.periodic)


def _check_modes(modes: ArrayLike) -> np.ndarray:
    if hasattr(modes, "ch_names"):  # NumPy would take all channels for modes
        raise TypeError(
            f"modes must be an array, got {type(modes).__name__}. Pass "
            "inst.get_imfs() of decomposed data."
        )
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


def _polar(signals: FloatArray, periodic: bool) -> tuple[FloatArray, FloatArray]:
    """Return the modulus and the angle of the analytic signal."""
    quadrature = hilbert_transform(signals, periodic=periodic)
    # Adding 0.0 turns -0.0, whose angle is pi, into 0.0.
    quadrature += 0.0
    phase = signals + 0.0
    np.arctan2(quadrature, phase, out=phase)
    to_modulus(signals, quadrature)
    return quadrature, phase


def _normalized_polar(
    signals: FloatArray, periodic: bool
) -> tuple[FloatArray, FloatArray]:
    """Return the envelope and the angle of the carrier's analytic signal."""
    envelopes = [find_envelope(signal) for signal in signals]
    carriers = signals.copy()
    for carrier, envelope in zip(carriers, envelopes, strict=True):
        if envelope is not None:
            carrier /= envelope
    amplitude, phase = _polar(carriers, periodic)
    for row, envelope in enumerate(envelopes):
        if envelope is not None:
            amplitude[row] = envelope
    return amplitude, phase
