"""Line noise that the sift turns into false power at a lower frequency.

With few samples a cycle, the samples miss the line's peaks by varying amounts. The
envelopes wobble at an alias of one of its harmonics: at 20 Hz for 60 Hz sampled at
160 Hz. One mode gains that wave and another cancels it, so the modes together have
power there that the data lack. With many samples a cycle, the background adds extrema
at some of the line's crests and not at others, to the same effect. And a mode that
holds a line with its harmonics has an instantaneous frequency that swings far down.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._signal.line_noise import Line, find_line_noise, harmonics, possible_lines
from .._signal.psd import periodogram
from .._utils.checks import FloatArray
from .._utils.log import warn
from ..exceptions import LineNoiseWarning
from ._signals import Signals, index

_PER_CYCLE = 5  # samples that the screen looks at, so that the rate does not matter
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
    lines, waves, hop = _screen(sfreq, line_freq)
    found: list[Suspect] = []
    most = min(1 + signals.data.size // 4096, _N_SUSPECTS)  # little time for few data
    for chunk in signals.ungrouped_chunks() if sfreq and lines else ():
        (n_rows, n_times), start = chunk.shape, chunk.times.start
        if (length := min(round(sfreq or 0), n_times)) <= len(waves) * hop:
            continue
        seconds = signals.read(chunk)[:, : n_times // length * length]
        seconds = seconds.reshape(n_rows, -1, length)[..., ::hop]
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
) -> tuple[list[Line], FloatArray, int]:
    """Return the lines, a cosine and a sine for each, and the hop between samples."""
    lines = possible_lines(sfreq, line_freq) if sfreq else []
    lines = [line for line in lines if line.harmonic <= 3 and not line.is_ambiguous]
    if not sfreq or not lines:
        return [], np.empty(0), 1
    hop = max(int(sfreq / (_PER_CYCLE * lines[0].line_freq)), 1)
    times = np.arange(max(round(sfreq / hop / 4), 16)) * hop / sfreq
    waves = np.exp(2j * np.pi * np.outer(times, [line.freq for line in lines]))
    return lines, waves.view(float) * np.sqrt(2 / len(times)), hop


def _false_power(modes: FloatArray, line: Line, sfreq: float) -> float | None:
    """Return a peak in whose octave the modes add twice the power of their sum."""
    freqs = np.fft.rfftfreq(modes.shape[-1], 1 / sfreq)
    rows = np.concatenate([modes.sum(axis=0, keepdims=True), modes])
    spectra = periodogram(rows - rows.mean(axis=-1, keepdims=True)).sum(axis=1)
    power, excess = spectra[0], spectra[1:].sum(axis=0) - spectra[0]
    own, *shares = spectra[:, abs(freqs - line.freq) < 2 * freqs[1]].sum(axis=1)
    # Envelopes cannot follow a faster wave, and a slower one is a trend.
    bins = np.flatnonzero((freqs > 3) & (freqs < 0.6 * line.freq))
    if not len(bins) or not own:
        return None
    octaves = abs(np.log2(np.maximum(freqs, freqs[1] / 2) / freqs[bins, None])) < 0.5
    # The aliases of the line's harmonics are no background to judge by.
    for harmonic in harmonics(line.line_freq, sfreq)[:3]:
        power[abs(freqs - harmonic.freq) < 1.5 * freqs[1]] = 0
    # Between pure tones there is no background, and a trace of false power is no harm.
    least = octaves @ power + 0.01 * power[bins].sum() + 1e-6 * own
    for false in (excess, _hilbert_power(modes[np.argmax(shares)])):
        total = octaves @ false
        # It is a small part of the line; any other excess has another cause.
        if (found := (total > 2 * least) & (total < own / 2)).any():
            return freqs[bins[np.argmax(found * false[bins] / least)]]
    return None


def _hilbert_power(mode: FloatArray) -> FloatArray:
    """Return the marginal spectrum of (n_seconds, n_times), as a periodogram's sum."""
    from .._signal.hilbert import analytic_signal

    n_times = mode.shape[-1]
    inner = analytic_signal(mode)[:, n_times // 8 : -n_times // 8]
    steps = inner[:, 1:] * inner[:, :-1].conj()
    bins = np.rint(np.angle(steps).clip(0) * n_times / (2 * np.pi)).astype(int)
    power = np.bincount(bins.ravel(), abs(steps).ravel(), n_times // 2 + 1)
    return power[: n_times // 2 + 1] / (2 * steps.shape[1])
