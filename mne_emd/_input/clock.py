"""A column of time stamps: the sampling rate that it implies, and its gaps.

Wireless headsets stamp a sample when its packet arrives, so single steps say little.
What counts is the lag of the stamps behind a steady clock. Jitter and bursts raise the
lag for a moment, and a gap raises it for good.
"""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from .._utils.checks import FloatArray

LOWEST_RATE = 20  # Hz; band powers and other summaries come more slowly
_UNIX = 5e8  # a later time, in seconds, is a date
_LONGEST_BURST = 2  # seconds
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024)
_UNITS = {
    "s|secs?|seconds?": 1.0,
    "ms|msec|millis[a-z]*": 1e-3,
    "us|µs|micros[a-z]*": 1e-6,
    "ns|nanos[a-z]*": 1e-9,
}


class Clock(NamedTuple):
    """What the time stamps of a recording say."""

    sfreq: float
    gaps: NDArray[np.intp]  # the first sample after each
    start: float | None  # Unix time, if the stamps are dates
    error: float  # of sfreq, as a share of it


def are_dates(stamps: FloatArray) -> bool:
    """Tell whether numbers are large enough for Unix time, in seconds or less."""
    return bool(stamps[len(stamps) // 2] > _UNIX)


def parse_times(column: Any) -> FloatArray:
    """Return dates, times of day or durations in seconds."""
    import pandas as pd

    if column.dtype.kind not in "mM":
        with warnings.catch_warnings(action="ignore"):
            dates = pd.to_datetime(
                column, errors="coerce", utc=True, format="ISO8601", cache=False
            )
        if dates.count() < 0.9 * column.count():
            return _times_of_day(column)
        column = dates
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0, tz=column.dt.tz)
    return column.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)


def _times_of_day(column: Any) -> FloatArray:
    """Read the time alone, which spares a guess at the order of day and month."""
    pattern = r"(?:(\d+):)?(\d+):(\d\d)(?:[.,:](\d+))?"
    parts = column.astype(str).str.extract(pattern)
    parts[3] = "0." + parts[3]
    values = parts.astype(float)
    seconds = (values.fillna({0: 0, 3: 0}) @ [3600, 60, 1, 1]).to_numpy(copy=True)
    # A clock of 12 or 24 hours starts again, and spreadsheets cut off the hours.
    period, known = 3600 * (12 if values[0].count() else 1), np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=period)
    return seconds


def read_clock(stamps: FloatArray, words: str, sfreq: float | None) -> Clock | None:
    """Return what ``stamps`` say, or None if they do not advance as a clock does.

    Their unit is taken from the ``words`` of their name, else from their size, else it
    is the one that comes closest to ``sfreq``, or gives a rate that EEG may have.
    """
    known = np.isfinite(stamps)
    if known.sum() < 2:
        return None
    if is_date := are_dates(stamps[known]):
        known &= stamps > 0  # zero stands for a stamp that is missing
    if not known.all():
        stamps = np.interp(np.arange(len(stamps)), np.flatnonzero(known), stamps[known])
    # The median takes out single wrong stamps, and leaves a rising series as it is.
    times = median_filter(stamps - stamps[0], 3, mode="nearest")
    steps = np.diff(times)
    restarts = np.flatnonzero(steps < -np.ptp(times) / 2)
    steps[restarts] = 0
    times[1:] = np.cumsum(steps)
    period, is_steady = _guess_period(steps[: 10**5])
    if period <= 0:
        return None
    named = [unit for text, unit in _UNITS.items() if re.search(rf"\b({text})$", words)]
    if named:
        unit = named[0]
    elif is_date:
        unit = 1e-3 ** int(np.log10(stamps[0] / _UNIX) // 3)
    elif sfreq:
        if period == 1 and sfreq != 1000:
            return None  # it counts samples
        unit = min(_UNITS.values(), key=lambda u: abs(np.log(period * u * sfreq)))
    else:
        unit = 1e-3 ** int(np.searchsorted([1.5, 100, 1e5], period))
    lag = times / period - np.arange(len(times))
    gaps = _find_gaps(lag, _LONGEST_BURST / period / unit, is_steady)
    gaps = np.union1d(gaps, restarts + 1)
    period, error = _fit_period(times, gaps, period)
    start = float(stamps[0] * unit) if is_date else None
    return Clock(_nominal(1 / (period * unit), error), gaps, start, error)


def _guess_period(steps: FloatArray) -> tuple[float, bool]:
    """Return the time from sample to sample, and whether it is free of bursts."""
    if not (sizes := np.abs(steps[steps != 0])).size:
        return 0, False
    is_jump = np.abs(steps) > 3 * np.quantile(sizes, 0.998)
    times = np.cumsum(np.append(0, np.where(is_jump, 0, steps)))
    stride = int(np.clip(len(steps) // 8, 1, 2048))
    period = float(np.median(times[stride:] - times[:-stride]))
    if not period and len(sizes) > 2:  # a short recording, stamped in whole seconds
        return float(times[-1] / len(steps)), False
    step = np.median(steps)
    if step > 0.7 * period / stride > 0 and np.mean(steps < step / 2) < 1e-3:
        return float(steps[steps < 1.5 * step].mean()), True
    return period / stride, False


def _find_gaps(lag: FloatArray, burst: float, is_steady: bool) -> NDArray[np.intp]:
    """Return where the lag moves for good, and by more than its jitter.

    It is in samples, as is the longest ``burst``. A clock that is set back by less than
    that has only been corrected.
    """
    window = int(np.clip(burst, 1, max(1, len(lag) // 8)))
    size = min(window, 8) if is_steady else window
    blocks = lag[: len(lag) // size * size].reshape(-1, size)
    tolerance = np.quantile(np.ptp(blocks, axis=1), 0.25) + 2.5
    jumps = np.diff(lag, prepend=lag[0])
    setbacks = np.append(np.flatnonzero(jumps < -burst), len(lag))
    gaps = [0]
    for at in np.flatnonzero((jumps > tolerance) | (jumps < -burst)):
        # After a stall, the samples that waited take a while to catch up.
        stall = max(jumps[at], 0)
        stop = min(at + window + 4 * stall, setbacks[setbacks > at][0])
        after = lag[at : int(stop)].min()
        # Packets that came out of order have too low a lag.
        before = np.quantile(lag[max(at - window, gaps[-1]) : at], 0.1)
        if (after - before) * np.sign(jumps[at]) > tolerance + stall / 20:
            gaps.append(int(at))
    return np.array(gaps[1:], np.intp)


def _fit_period(
    times: FloatArray, gaps: NDArray[np.intp], guess: float
) -> tuple[float, float]:
    """Fit lines of one slope between the gaps; return it and its relative error."""
    xs, ys = [], []
    for piece in np.split(times, gaps):
        rows = np.arange(0, len(piece), 1 + len(piece) // 10**5)
        lag = piece[rows] - guess * rows
        off = np.abs(lag - np.median(lag))
        rows = rows[off <= 4 * np.median(off) + guess]  # leave out stalls
        xs.append(rows - rows.mean())
        ys.append(piece[rows] - piece[rows].mean())
    x, y = np.concatenate(xs), np.concatenate(ys)
    if (product := x @ y) <= 0:
        return guess, np.inf
    period = product / (x @ x)
    return period, np.std(y - period * x) / np.std(period * x)


def _nominal(sfreq: float, error: float) -> float:
    """Return the rate that a device was built for, if its clock is that close."""
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate - sfreq))
    if abs(usual / sfreq - 1) < np.clip(error, 0.005, 0.02):
        return float(usual)
    return float(
        round(sfreq) if abs(sfreq - round(sfreq)) < 1e-4 * sfreq else f"{sfreq:.6g}"
    )
