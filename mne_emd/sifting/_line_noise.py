"""Line noise that the sift turns into false power at a lower frequency.

With few samples a cycle, the samples miss the line's peaks by varying amounts. The
envelopes wobble at an alias of one of its harmonics: at 20 Hz for 60 Hz sampled at
160 Hz. One mode gains that wave and another cancels it, so the modes together have
power there that the data lack.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._signal.line_noise import Line, find_line_noise, possible_lines
from .._signal.psd import periodogram
from .._utils.checks import FloatArray
from .._utils.log import warn
from ..exceptions import LineNoiseWarning
from ._signals import Signals, index

_MOST_SAMPLES = 21  # a cycle; with more, the samples hardly miss a peak
_DOMINANT = 0.4  # the share of the differences' energy with which a line sets extrema
_N_SUSPECTS, _N_SECONDS = 4, 64  # the most signals, and seconds of each, to examine


class Suspect(NamedTuple):
    """The seconds of one signal in which a line sets most extrema."""

    share: float
    line: Line
    row: int
    samples: NDArray[np.intp]  # (n_seconds, n_samples)


def find_suspects(
    signals: Signals, sfreq: float | None, line_freq: float | None = None
) -> list[Suspect]:
    """Screen the data cheaply, by the first quarter of each second."""
    lines, waves = _screen(sfreq, line_freq)
    found: list[Suspect] = []
    most = min(1 + signals.data.size // 4096, _N_SUSPECTS)  # little time for few data
    for chunk in signals.ungrouped_chunks() if sfreq and lines else ():
        (n_rows, n_times), start = chunk.shape, chunk.times.start
        if (length := min(round(sfreq or 0), n_times)) <= len(waves):
            continue
        seconds = signals.read(chunk)[:, : n_times // length * length]
        seconds = seconds.reshape(n_rows, -1, length)
        steps = seconds[..., 1 : len(waves) + 1] - seconds[..., : len(waves)]
        steps = steps.reshape(-1, len(waves))
        with np.errstate(all="ignore"):  # flat seconds, and units that overflow
            terms = (waves.T @ steps.T) ** 2 / np.vecdot(steps, steps)
        shares = (terms[::2] + terms[1::2]).reshape(len(lines), n_rows, -1)
        if np.count_nonzero(shares > _DOMINANT) == 0:  # spare short signals the time
            continue
        count = min(shares.shape[2], _N_SECONDS)
        totals = np.where(shares > _DOMINANT, shares, 0) @ np.ones(shares.shape[2])
        places = np.argwhere(is_often := totals > _DOMINANT * (min(count, 32) / 2 + 1))
        for k, row in places[np.argsort(totals[is_often])[-most:]]:
            best = np.argsort(-shares[k, row])[:count]
            samples = start + length * best[:, None] + np.arange(length)
            share = np.nansum(shares[k, row, best]) / count
            found.append(Suspect(share, lines[k], chunk.rows.start + row, samples))
        found = sorted(found, key=lambda suspect: -suspect.share)[:most]
        if len(found) == most and found[-1].share > 2 * _DOMINANT:  # none is much worse
            break
    return found


def warn_of_line_noise(
    modes: FloatArray, suspects: list[Suspect], sfreq: float | None
) -> None:
    """Warn if the modes of a suspect hold false power; those of filters do not."""
    for _, line, row, samples in suspects if sfreq else ():
        assert sfreq
        (own,) = modes[index(modes, 2, slice(row, row + 1))]
        own = own[:, samples].astype(float)
        own /= abs(own).max()  # lest squares overflow
        if not (freq := _false_power(own, line, sfreq)):
            continue
        found = find_line_noise(own.sum(axis=0)[:, None], sfreq, line.line_freq)
        if line in found:
            freqs = sorted(float(f"{each.freq:.4g}") for each in found)
            notch = ", ".join(f"{each:g}" for each in freqs)
            warn(
                f"The data hold strong line noise at {line.freq:.4g} Hz, which gives "
                f"the modes false power around {freq:.0f} Hz. Remove it first, as in "
                f"raw.notch_filter({f'[{notch}]' if freqs[1:] else notch}), or with a "
                "low-pass filter. "
                "Add skip_by_annotation=('edge', 'bad') if spans are marked BAD.",
                LineNoiseWarning,
            )
            return


@lru_cache(maxsize=16)
def _screen(
    sfreq: float | None, line_freq: float | None
) -> tuple[list[Line], FloatArray]:
    """Return the lines with few samples a cycle, and a cosine and a sine for each."""
    lines = [
        line
        for line in (possible_lines(sfreq, line_freq) if sfreq else ())
        if line.harmonic <= 3
        and not line.is_ambiguous
        and _MOST_SAMPLES * line.freq > (sfreq or 0)
    ]
    if not sfreq or not lines:
        return [], np.empty(0)
    times = np.arange(max(round(sfreq / 4), 16)) / sfreq
    waves = np.exp(2j * np.pi * np.outer(times, [line.freq for line in lines]))
    return lines, waves.view(float) * np.sqrt(2 / len(times))


def _false_power(modes: FloatArray, line: Line, sfreq: float) -> float | None:
    """Return a peak in whose octave the modes have far more power than their sum."""
    freqs = np.fft.rfftfreq(modes.shape[-1], 1 / sfreq)
    rows = np.concatenate([modes.sum(axis=0, keepdims=True), modes])
    power, *apart = periodogram(rows - rows.mean(axis=-1, keepdims=True)).sum(axis=1)
    excess = sum(apart) - power
    own = power[abs(freqs - line.freq) < 2 * freqs[1]].sum()
    # Envelopes cannot follow a faster wave, and a slower one is a trend.
    bins = np.flatnonzero((freqs > 2) & (freqs < 0.6 * line.freq))
    octaves = abs(np.log2(np.maximum(freqs, freqs[1] / 2) / freqs[bins, None])) < 0.5
    # Twice is too much, or more beside a well sampled line, which is seldom the cause.
    least = max(sfreq / line.freq / 5, 1) ** 2 * (octaves @ power) + 1e-4 * own
    if not len(bins) or not own:
        return None
    peak = np.argmax(excess[bins] / least)
    # It is a small part of the line; any other excess has another cause.
    return freqs[bins[peak]] if least[peak] < octaves[peak] @ excess < own / 2 else None
