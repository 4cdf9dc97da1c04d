"""The SD that a signal would have without its artifacts, flat segments and drift.

Masks and noise are sized by it. It is the plain SD unless a signal is far beyond what
blinks and slow waves make of EEG, and leaves that value gradually. The functions take
standardized signals, (n_signals, n_times).
"""

from dataclasses import dataclass, replace

import numpy as np

from .._utils.checks import FloatArray
from .filters import polynomials
from .flat_segments import find_runs
from .outliers import (
    LONGEST,
    N_BLOCKS,
    Mask,
    block_size,
    cut,
    find_outliers,
    grow,
    to_samples,
    typical,
    widen,
)

# Ratios to a signal's typical block: of the SD, but _MUSCLE of second differences.
_OUTLIER, _RAISED, _FLAT, _MUSCLE = 10.0, 2.0, 1 / 40, 7.0
_DRIFT = 3.0  # a drifting signal's SD, over that about parabolas through two blocks
_SHORT = 1.6  # short signals vary more, and their limits are this much higher
_RAMP = 1.3  # a sign of an artifact counts in full at this multiple of its limit


@dataclass(frozen=True)
class RobustScale:
    """Where and how to measure a signal that has an artifact."""

    kept: Mask  # the samples away from outliers, steps and flat segments
    piece: int | None = None  # drift is a parabola through this many samples
    weight: float = 1.0  # from 0, for the plain SD, to 1
    slope: float = 0.0  # the drift's steepest, per sample

    def sd(self, signal: FloatArray) -> float:
        """Return the SD of the kept segments, each about its own level or drift."""
        squares = 0.0
        for start, stop in find_runs(self.kept):
            part = signal[start:stop]
            if self.piece is None:
                squares += len(part) * part.var()
            else:
                squares += len(part) * _variances(cut(part, self.piece))[2].mean()
        sd = np.sqrt(squares / self.kept.sum())
        return float(sd**self.weight * signal.std() ** (1 - self.weight))

    def around(self, mode: FloatArray) -> "RobustScale":
        """Leave out also where the artifacts still ring in a mode of the signal."""
        size = block_size(len(mode))
        lost = np.asarray(~cut(self.kept, size).all(axis=-1))
        sds = cut(mode, size).std(axis=-1)
        if lost.all() or not lost.any():
            return self
        raised = sds > _RAISED * typical(sds[~lost])
        kept = self.kept & ~to_samples(grow(lost, raised), len(mode))
        return replace(self, kept=kept) if kept.any() else self

    def level(self, signal: FloatArray) -> FloatArray:
        """Return the signal without its drift, and without its slowest waves."""
        if self.piece is None:
            return signal
        from scipy.signal import savgol_filter

        drift = savgol_filter(signal, (min(LONGEST, len(signal)) - 1) | 1, 2)
        return signal - self.weight * drift


def robust_shares(signals: FloatArray, artifacts: dict[int, RobustScale]) -> FloatArray:
    """Return each signal's robust SD: exactly 1 if it has no artifact."""
    shares = np.ones(len(signals))
    for row, scale in artifacts.items():
        shares[row] = scale.sd(signals[row])
    return shares


def common_sd(sds: FloatArray) -> FloatArray:
    """Return the RMS over the last axis, which holds channels, without outliers."""
    kept = sds / (_OUTLIER * _SHORT) <= typical(sds, 0.5)[..., None]
    return np.hypot.reduce(sds * kept, axis=-1) / np.sqrt(kept.sum(axis=-1))


def outlying_signals(signals: FloatArray, sds: FloatArray) -> Mask:
    """Find the signals that are artifact throughout, given their robust SDs.

    They are fast as well as large, which those in another unit are not.
    """
    found = sds / _OUTLIER > typical(sds, 0.5)
    if found.any():
        bends = np.abs(np.diff(signals, 2)).mean(axis=1)
        found &= bends > _MUSCLE * typical(bends[~found], 0.5)
    return found


def find_artifacts(signals: FloatArray) -> dict[int, RobustScale]:
    """Return how to measure those rows whose SD an artifact has changed."""
    if (n_times := signals.shape[1]) < 4 * N_BLOCKS:
        return {}
    leeway = 1.0 if n_times >= N_BLOCKS * LONGEST else _SHORT
    blocks = cut(signals, block_size(n_times))
    variances = _variances(blocks)
    # Most rows are cleared at once: no block is large, nor fitted well by a parabola.
    ordered, middle = np.sort(variances[::2]), (blocks.shape[1] - 1) // 2
    large = ordered[..., -1] / (leeway * _RAISED) ** 2 > ordered[..., middle]
    suspect = large[0] & large[1] | (
        ordered[0, :, -1] > _OUTLIER**2 * ordered[0, :, middle]
    )
    suspect |= 25 * ordered[1, :, 0] < ordered[1, :, -1 - middle // 2]
    limit = leeway**2 * _DRIFT
    suspect |= limit**2 * variances[2].mean(axis=1) < 1
    if not len(rows := np.flatnonzero(suspect)):
        return {}
    signals = signals[rows]
    severity, lost, flat = _judge_blocks(blocks[rows], variances[:2, rows], leeway)
    fast = _variances(cut(signals, 2 * LONGEST))[2].mean(axis=-1)
    drift = 1 / (limit * np.sqrt(np.where(fast > 0, fast, np.inf)))
    found = {}
    for row in np.flatnonzero((severity > 1) | (drift > 1)).tolist():
        signal, kept = signals[row], _kept_samples(signals[row], lost[row], flat[row])
        if not kept.any() or not (sd := (scale := _detrended(signal, kept)).sd(signal)):
            continue
        # Leaving blocks out is not worth a change of a few percent.
        change = abs(np.log(sd)) / np.log(1.02 if flat[row].any() else 1.2)
        evidence = min(severity[row], change)
        if evidence < _RAMP and drift[row] > 1:
            shrinks = 1 / (leeway * _RAISED * sd)
            evidence = max(evidence, min(drift[row], shrinks, _unlike_a_walk(signal)))
        if evidence > 1:
            weight = min(np.log(evidence) / np.log(_RAMP), 1.0)
            found[int(rows[row])] = replace(
                scale, weight=weight, slope=weight * scale.slope
            )
    return found


def _judge_blocks(
    blocks: FloatArray, variances: FloatArray, leeway: float
) -> tuple[FloatArray, Mask, Mask]:
    """Return how far each row's worst block is off; its outliers; its flat blocks."""
    sizes = np.array([*np.sqrt(variances), np.abs(np.diff(blocks, 2)).max(axis=-1)])
    # Muscle and pops are large and fast, and blinks only large. A signal that stands
    # out of an amplifier's noise is far larger, or the smoother of the two.
    sd, _, fast = _ratio(sizes, typical(sizes, 0.5)[..., None])
    muscle = np.minimum(sd / _RAISED, fast / _MUSCLE) / leeway
    muscle *= (_RAISED * fast > sd) & (sd < _OUTLIER**2)
    sd, sloped, fast = _ratio(sizes, typical(sizes * (muscle <= 1))[..., None])
    large = np.maximum(muscle, sd / (leeway * _OUTLIER))
    small = _FLAT / np.maximum(np.minimum(sloped, fast), _FLAT**2)
    # In a short signal, one block may be flat by chance.
    severity = np.maximum(large.max(1), np.sort(small)[:, -1 - (leeway > 1)])
    return severity, grow(large > 1, sd > _RAISED), small > 1


def _ratio(sizes: FloatArray, usual: FloatArray) -> FloatArray:
    return np.divide(sizes, usual, out=np.ones(sizes.shape), where=usual > 0)


def _kept_samples(signal: FloatArray, lost: Mask, flat: Mask) -> Mask:
    """Leave out these blocks, those with a step, and their neighbours."""
    steps = np.abs(np.diff(signal))
    steps = np.maximum(np.r_[0, steps], np.r_[steps, 0])
    jumps = find_outliers(cut(steps, block_size(len(signal))).max(axis=-1), _OUTLIER)
    return ~to_samples(widen(lost | flat | jumps), len(signal))


def _detrended(signal: FloatArray, kept: Mask) -> RobustScale:
    """Take out as little as removes the drift: lengthen the pieces until it shows."""

    def sd(piece: int | None) -> float:
        return RobustScale(kept, piece).sd(signal)

    # With fewer extrema in a piece, the parabola would take the oscillation itself.
    steps = np.diff(signal)
    n_extrema = np.count_nonzero(np.diff(steps[abs(steps) > 1e-12] > 0))
    piece = shortest = max(LONGEST, 32 * int(kept.sum()) // max(int(n_extrema), 1))
    if sd(None) <= _RAISED * sd(2 * piece):
        return RobustScale(kept)
    while piece < len(signal):
        if sd(4 * piece) > 1.5 * sd(piece):  # then step back from its first traces
            piece = max(piece // 2, shortest)
            break
        piece *= 4
    size = block_size(len(signal))
    levels, whole = cut(signal, size).mean(axis=-1), np.all(cut(kept, size), axis=-1)
    rise = np.abs(np.diff(levels))[whole[1:] & whole[:-1]].max(initial=0)
    return RobustScale(kept, piece, slope=rise / size)


def _unlike_a_walk(signal: FloatArray) -> float:
    """Return over 1 unless it is a random walk, which has no faster part to go by.

    A walk's changes have a mean square in proportion to their lag. This is the
    variance ratio test of Lo and MacKinlay (1988), at about five standard errors.
    """
    lags = 2 ** np.arange(int(np.log2(len(signal) / 4)) + 1)
    rates = np.array([np.mean((signal[n:] - signal[:-n]) ** 2) / n for n in lags])
    errors = np.sqrt(4 * lags / (3 * len(signal)))
    scores = 3 * (np.cbrt(rates / rates[0]) - 1) / errors  # nearly normal, as roots
    return float(abs(scores).max() / 5)


def _variances(blocks: FloatArray) -> FloatArray:
    """Return each block's variance about its mean, line and parabola, as 3 rows."""
    if (n := blocks.shape[-1]) < 3:  # a parabola fits exactly
        return np.zeros((3, *blocks.shape[:-1]))
    rows = blocks.reshape(-1, n)
    energy = np.vecdot(rows, rows)
    mean, line, parabola = (polynomials(n, 2) @ rows.T) ** 2
    left = np.array([left := energy - mean, left := left - line, left - parabola])
    left *= left > 1e-14 * energy  # the rest is rounding
    return (left / n).reshape(3, *blocks.shape[:-1])
