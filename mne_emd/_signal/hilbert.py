"""The Hilbert transform, with the ends continued by linear prediction.

The FFT joins a signal's end to its start. So a gap is put between the two, across
which the forecast from the end fades into the backward forecast from the start. A
signal of whole cycles needs none, and is exact without.

Importing this module imports numba.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, fftpack

from .._numba.compile import kernel, step
from .._utils.checks import FloatArray

_ORDER = 4  # of the predictor: a tone needs two, and real IMFs gain little from more
_CYCLES = 4.3  # in the gap, at least; not a round number, so that no tone is a tie
_SHORTEST_GAP = 64
_LONGEST_GAP = 16  # times the length of the signal, before rounding up
_LIMIT = 2.0  # of a forecast, over the peak that it was fitted to: trends run away
_SMOOTH = 0.02  # the roughest seam, over the peak: in noise any seam would pass
_ROUNDING = 1e-16  # errors of prediction with this share of the power are not fitted


def hilbert_transform(signals: FloatArray, *, periodic: bool = False) -> FloatArray:
    """Return the imaginary part of the analytic signals of (..., n_times).

    The signals must be finite. No signal's result depends on the others, or on the
    unit. ``periodic`` leaves the ends as they are, as ``scipy.signal.hilbert`` does.
    """
    n_times = signals.shape[-1]
    rows = np.require(signals, np.float64, ["C", "W"]).reshape(-1, n_times)
    if periodic or n_times <= _ORDER:
        return _delay(rows.copy()).reshape(signals.shape)
    result, gaps = np.empty(rows.shape), _gaps(rows)
    for gap in set(gaps.tolist()):
        chosen = np.flatnonzero(gaps == gap)
        size = fft.next_fast_len(n_times + gap, real=True) if gap else n_times
        extended = np.empty((len(chosen), size)) if gap else rows[chosen]
        if gap:
            _extend(rows, chosen, np.empty((3, min(gap, n_times))), extended)
        result[chosen] = _delay(extended)[:, :n_times]
    return result.reshape(signals.shape)


def analytic_signal(signals: FloatArray) -> NDArray[np.complex128]:
    """Return the signals plus 1j times their :func:`hilbert_transform`."""
    return signals + 1j * hilbert_transform(signals)


def _delay(rows: FloatArray) -> FloatArray:
    """Return the rows, which are overwritten, each frequency a quarter cycle late."""
    terms = fftpack.rfft(rows, overwrite_x=True)  # scipy.fft's cannot work in place
    # Pairs of real and imaginary parts lie between 0 Hz and, if it is there, Nyquist.
    stop = (rows.shape[1] - 1) // 2 * 2 + 1
    pairs = terms[:, 1:stop].view(np.complex128)
    pairs *= -1j
    terms[:, 0] = terms[:, stop:] = 0.0
    return fftpack.irfft(terms, overwrite_x=True)


def _gaps(rows: FloatArray) -> NDArray[np.intp]:
    """Return each row's gap: none, or a power of two so that rows share an FFT."""
    cosines, closed = np.empty(len(rows)), np.empty(len(rows), bool)
    _survey(rows, cosines, closed)
    # The fade must be slow beside the distance to 0 Hz and to Nyquist.
    rates = np.arccos(np.abs(cosines)) / (2 * np.pi)
    gaps = _CYCLES / np.maximum(rates, _CYCLES / (_LONGEST_GAP * rows.shape[1]))
    gaps = 2 ** np.ceil(np.log2(np.maximum(gaps, _SHORTEST_GAP)))
    return np.where(closed, 0, gaps).astype(np.intp)


@kernel
def _survey(rows: FloatArray, cosines: FloatArray, closed: NDArray[np.bool_]) -> None:
    for index in range(len(rows)):
        cosines[index] = _cosine(rows[index], _peak(rows[index]))
        closed[index] = _closes(rows[index], cosines[index])


@step
def _closes(row: FloatArray, cosine: float) -> bool:
    """Tell whether the end runs into the start as smoothly as the row runs nearby."""
    near = min(_SHORTEST_GAP, len(row) - 2)
    seam = nearby = peak = 0.0
    for t in range(-near, near):  # negative indices wrap round
        # What is left after the row's own tone has been notched out twice.
        rest = row[t - 2] + row[t + 2] - 4 * cosine * (row[t - 1] + row[t + 1])
        rest = abs(rest + (2 + 4 * cosine**2) * row[t])
        if -2 <= t < 2:
            seam = max(seam, rest)
        else:
            nearby, peak = max(nearby, rest), max(peak, abs(row[t]))
    return seam <= min(2 * nearby + 1e-9 * peak, _SMOOTH * peak)


@kernel
def _extend(
    rows: FloatArray, chosen: NDArray[np.intp], work: FloatArray, out: FloatArray
) -> None:
    """Write the chosen rows, each followed by a bridge from its end to its start."""
    n_times, n_fitted = rows.shape[1], work.shape[1]
    for place in range(len(chosen)):
        row, extended, past = rows[chosen[place]], out[place], work[0]
        for t in range(n_times):
            extended[t] = row[t]
        bridge = extended[n_times:]
        bridge[:] = 0.0
        for t in range(n_fitted):
            past[t] = row[n_times - n_fitted + t]
        _add_forecast(work, bridge, 0, 1)
        for t in range(n_fitted):
            past[t] = row[n_fitted - 1 - t]
        _add_forecast(work, bridge, len(bridge) - 1, -1)


@step
def _add_forecast(work: FloatArray, bridge: FloatArray, first: int, way: int) -> None:
    """Add the fading continuation of ``work[0]`` to the bridge, from one end."""
    past = work[0]
    peak = _peak(past)
    if peak == 0:
        return
    for t in range(len(past)):
        past[t] = work[1, t] = work[2, t] = past[t] / peak
    a1, a2, a3, a4 = _fit(past, work[1], work[2])
    x4, x3, x2, x1 = past[-4], past[-3], past[-2], past[-1]
    pace = 1 / (len(bridge) + 1)
    for t in range(len(bridge)):
        x4, x3, x2, x1 = x3, x2, x1, -(a4 * x4 + a3 * x3 + a2 * x2) - a1 * x1
        u = (t + 1) * pace
        fade = 1 - u**4 * (35 - u * (84 - u * (70 - 20 * u)))  # the two add up to 1
        bridge[first + way * t] += peak * fade * min(max(x1, -_LIMIT), _LIMIT)


@step
def _fit(
    signal: FloatArray, forward: FloatArray, backward: FloatArray
) -> tuple[float, float, float, float]:
    """Fit a stable predictor by Burg's method; the other two arrays are copies."""
    # Burg's own first step would detune a tone, by an amount that its phase sets.
    a1 = -_cosine(signal, 1.0)
    a2 = _next_order(forward[1:], backward[:-1], a1)
    a3 = _next_order(forward[2:], backward[:-2], a2)
    a4 = _next_order(forward[3:], backward[:-3], a3)
    a1 += a2 * a1  # Levinson's recursion
    a1, a2 = a1 + a3 * a2, a2 + a3 * a1
    return a1 + a4 * a3, a2 + a4 * a2, a3 + a4 * a1, a4


@step
def _next_order(forward: FloatArray, backward: FloatArray, reflection: float) -> float:
    """Lower the errors of prediction by one reflection, and return the best next."""
    for t in range(len(forward)):
        f, b = forward[t], backward[t]
        forward[t], backward[t] = f + reflection * b, b + reflection * f
    forward, backward = forward[1:], backward[:-1]
    cross, power = 0.0, _ROUNDING * len(forward)
    for t in range(len(forward)):
        cross += 2 * forward[t] * backward[t]
        power += forward[t] ** 2 + backward[t] ** 2
    return -cross / power


@step
def _cosine(signal: FloatArray, peak: float) -> float:
    """Return the cosine of the mean step of phase, which is exact for any tone."""
    scale = 1 / max(peak, 1e-300)  # so that no square overflows
    lagged = power = 0.0
    for t in range(len(signal) - 2):
        middle = signal[t + 1] * scale
        lagged += (signal[t] * scale + signal[t + 2] * scale) * middle
        power += 2 * middle**2
    return min(max(lagged / power, -1.0), 1.0) if power > 0 else 0.0


@step
def _peak(signal: FloatArray) -> float:
    peak = 0.0
    for t in range(len(signal)):
        peak = max(peak, abs(signal[t]))
    return peak
