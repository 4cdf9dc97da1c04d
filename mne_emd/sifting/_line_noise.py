"""Line noise that the sift turns into false power at a lower frequency.

With few samples a cycle, the samples miss the line's peaks by varying amounts. The
envelopes wobble at an alias of one of its harmonics: at 20 Hz for 60 Hz sampled at
160 Hz. One mode gains that wave and another cancels it, so the modes together have
power there that the data lack. With many samples a cycle, the background adds extrema
at some of the line's crests and not at others, to the same effect. And a mode that
holds a line with its harmonics has an instantaneous frequency that swings far down.
Sampling may also fold a harmonic itself onto a rhythm.
"""

from functools import lru_cache

import numpy as np

from .._signal.line_noise import (
    Line,
    find_line_noise,
    harmonics,
    possible_lines,
    subtract_lines,
)
from .._signal.outliers import Mask
from .._signal.psd import welch
from .._utils.checks import FloatArray
from .._utils.log import warn
from ..exceptions import LineNoiseWarning
from ._signals import Chunk, Signals, index

_DOMINANT = 0.4  # the share of the differences' energy with which lines set extrema
_N_SUSPECTS, _N_SECONDS = 4, 16  # the most signals, and seconds of each, to examine


def find_suspects(
    signals: Signals, sfreq: float, line_freq: float | None
) -> list[Chunk]:
    """Return the stretches of single signals in which lines set most extrema.

    This must be cheap, so it looks at the first quarter of each second.
    """
    waves, hop = _screen(sfreq, line_freq)
    found: list[tuple[float, Chunk]] = []
    most = min(1 + signals.data.size // 4096, _N_SUSPECTS)  # little time for few data
    for chunk in signals.ungrouped_chunks():
        n_rows, n_times = chunk.shape
        if (length := min(round(sfreq), n_times)) <= len(waves) * hop:
            continue
        seconds = signals.read(chunk)[:, : n_times // length * length]
        starts = seconds.reshape(n_rows, -1, length)[..., : len(waves) * hop + 1 : hop]
        steps = (starts[..., 1:] - starts[..., :-1]).reshape(-1, len(waves))
        with np.errstate(all="ignore"):  # flat seconds, and units that overflow
            terms = steps @ waves
            shares = np.vecdot(terms, terms) / np.vecdot(steps, steps)
        if not np.count_nonzero(is_dominant := shares > _DOMINANT):  # as in most data
            continue
        totals = np.where(is_dominant, shares, 0).reshape(n_rows, -1).cumsum(axis=1)
        count = min(totals.shape[1], _N_SECONDS)
        totals[:, count:] -= totals[:, :-count].copy()
        means = totals[:, count - 1 :] / count
        for row in np.argsort(means.max(axis=1))[-most:].tolist():
            if (share := means[row].max()) > _DOMINANT * (1 / 2 + 1 / count):
                start = chunk.times.start + length * int(means[row].argmax())
                rows = slice(chunk.rows.start + row, chunk.rows.start + row + 1)
                found.append((share, Chunk(rows, slice(start, start + length * count))))
        found = sorted(found, key=lambda pair: -pair[0])[:most]
        if len(found) == most and found[-1][0] > 2 * _DOMINANT:  # none is much worse
            break
    return [suspect for _, suspect in found]


def warn_of_line_noise(
    modes: FloatArray,
    suspects: list[Chunk],
    sfreq: float | None,
    line_freq: float | None,
) -> None:
    """Warn if the modes of a suspect hold power that the data without lines lack."""
    for rows, times in suspects:
        assert sfreq
        own = modes[index(modes, 2, rows)][0, :, times].astype(float)
        own /= abs(own).max()  # lest squares overflow
        lines = find_line_noise(own.sum(axis=0), sfreq, line_freq)
        if lines and (found := _false_power(own, lines, sfreq)):
            freq, aliases = found
            freqs = sorted({round(x.freq, 1) for x in [*lines, *aliases]})
            notch = ", ".join(f"{each:g}" for each in freqs)
            notch = f"[{notch}]" if freqs[1:] else notch
            other_cure = ", or with a low-pass filter"
            if aliases:
                other_cure = (
                    f". What lies at {aliases[0].freq:.4g} Hz keeps in step with the "
                    "line, so it is taken for an alias, which no low-pass removes"
                )
            warn(
                f"The data hold strong line noise at {lines[0].freq:.4g} Hz, which "
                f"gives the modes false power around {freq:.0f} Hz. Remove it first, "
                f"as in raw.notch_filter({notch}){other_cure}. "
                "Add skip_by_annotation=('edge', 'bad') if spans are marked BAD.",
                LineNoiseWarning,
            )
            return


@lru_cache(maxsize=16)
def _screen(sfreq: float, line_freq: float | None) -> tuple[FloatArray, int]:
    """Return a cosine and a sine for each line, and the hop between their samples."""
    lines = possible_lines(sfreq, line_freq)
    freqs = [x.freq for x in lines if x.harmonic <= 3 and not x.is_ambiguous]
    hop = max(int(sfreq / (5 * (line_freq or 50))), 1)  # five samples a cycle will do
    times = np.arange(max(round(sfreq / hop / 4), 16)) * hop / sfreq
    waves = np.exp(2j * np.pi * np.outer(times, freqs))
    return waves.view(float) * np.sqrt(2 / len(times)), hop


def _false_power(
    modes: FloatArray, lines: list[Line], sfreq: float
) -> tuple[float, list[Line]] | None:
    """Return a peak in whose octave the lines add twice the true power, if any.

    Also return the aliases of the lines that outweigh the rest at their frequencies.
    """
    signal, length = modes.sum(axis=0), min(round(sfreq), modes.shape[1])
    freqs, spectra = np.fft.rfftfreq(length, 1 / sfreq), welch(modes, length)
    true = power = welch(signal, length)

    def near(some: list[Line]) -> Mask:
        return (abs(freqs - np.c_[[x.freq for x in some]]) < 1.5 * freqs[1]).any(axis=0)

    family, own = harmonics(lines[0].line_freq, sfreq), power @ near(lines)
    # Envelopes cannot follow a faster wave, and a slower one is a trend.
    bins = np.flatnonzero((freqs > 3) & (freqs < 0.6 * lines[0].freq))
    octaves = abs(np.log2(np.maximum(freqs, freqs[1] / 2) / freqs[bins, None])) < 0.5
    # Only the removal, which takes time, tells a large alias from a rhythm. And for a
    # few seconds a rhythm, too, may keep in step with the line.
    is_large = octaves @ (power * near(family)) > 0.6 * octaves @ power
    if is_large.any() and len(signal) >= 8 * length:
        true = welch(subtract_lines([signal], sfreq, lines)[0], length)
    aliases = [
        x for x in family if x.is_ambiguous and (power - 2 * true) @ near([x]) > 0
    ]
    # Between pure tones there is no background, and a trace of false power is no harm.
    background = true * ~near(family[:3])
    least = octaves @ background + 0.01 * background[bins].sum() + 1e-6 * own
    shares = spectra @ near(lines) / spectra.sum(axis=1).clip(1e-300)
    holders = modes[shares >= min(shares.max(), 0.5)]
    for false in (spectra.sum(axis=0) - true, _hilbert_power(holders, length)):
        total = octaves @ false
        # It is a small part of the lines; any other excess has another cause.
        if (found := (total > 2 * least) & (total < own / 2)).any():
            return freqs[bins[np.argmax(found * false[bins] / least)]], aliases
    return None


def _hilbert_power(modes: FloatArray, length: int) -> FloatArray:
    """Return the marginal spectrum, in the bins of a periodogram of this length."""
    from .._signal.hilbert import analytic_signal

    inner = analytic_signal(modes)[:, length // 8 : -length // 8]
    steps = inner[:, 1:] * inner[:, :-1].conj()
    bins = np.rint(np.angle(steps).clip(0) * length / (2 * np.pi)).astype(int)
    power = np.bincount(bins.ravel(), abs(steps).ravel(), length // 2 + 1)
    return power[: length // 2 + 1] / (2 * steps.shape[1])
