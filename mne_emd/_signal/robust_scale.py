"""The SD that a signal would have without its artifacts.

Masks and noise are sized by it. It is the plain SD unless a signal has a fault far
beyond what blinks and slow waves do to EEG, so that clean data are not touched.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._utils.checks import FloatArray
from .flat_segments import find_runs
from .outliers import (
    LONGEST,
    N_BLOCKS,
    SHORTEST,
    Mask,
    block_size,
    cut,
    grow,
    to_samples,
    typical,
    widen,
)

# Blocks are judged against the upper quartile of their SDs.
_WILD, _RAISED, _DEAD = 10.0, 2.0, 1 / 40
_ROUGH = 7.0  # times the median block's roughness, in a burst
_MATTERS, _FAINT = 1.2, 100.0  # bursts count if they raise the SD by a factor between
_PATCHED = 1.07  # a smooth stretch counts if it changes the SD by this factor
_SMOOTH = 1 / 5  # of the usual SD about a parabola, in such a stretch
_LONE = 7.0  # is wild in a long signal, for a block with a third of all the variance
# It drifts if its SD is _DRIFT times that about parabolas through _PIECE samples.
_DRIFT, _PIECE = 3.0, 512
_FEW_BLOCKS = 1.6  # short signals vary more, and both limits are this much higher
_PLATEAU = 1.5  # without drift, pieces four times as long gain less than this in SD
_FEWEST_TURNS = 32  # in a piece, or the parabola would take the oscillation itself


@dataclass(frozen=True)
class RobustScale:
    """Where and how to measure a signal that has a fault."""

    kept: Mask  # the samples away from artifacts, steps and dead stretches
    piece: int | None = None  # drift is a parabola through this many samples
    slope: float = 0.0  # the drift's steepest, per sample

    def sd(self, signal: FloatArray) -> float:
        """Return the SD of the kept stretches, each about its own level or drift."""
        squares = 0.0
        for start, stop in find_runs(self.kept):
            part = signal[start:stop]
            if self.piece is None:
                squares += len(part) * part.var()
            else:
                squares += len(part) * _variances(cut(part, self.piece))[2].mean()
        return float(np.sqrt(squares / self.kept.sum()))

    def around(self, mode: FloatArray) -> "RobustScale":
        """Leave out also what the artifacts have spread to in a mode of the signal."""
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

        return signal - savgol_filter(signal, (min(LONGEST, len(signal)) - 1) | 1, 2)


def robust_shares(signals: FloatArray, faults: dict[int, RobustScale]) -> FloatArray:
    """Return the robust SD of standardized signals: exactly 1 if they have no fault."""
    shares = np.ones(len(signals))
    for row, calm in faults.items():
        shares[row] = calm.sd(signals[row])
    return shares


def common_sd(sds: FloatArray) -> FloatArray:
    """Return the RMS over the last axis, which holds channels, without wild ones."""
    usual = typical(sds, 0.5)[..., None]
    kept = sds / (_WILD * _FEW_BLOCKS) <= usual
    return np.hypot.reduce(sds * kept, axis=-1) / np.sqrt(kept.sum(axis=-1))


def outlying_signals(signals: FloatArray, sds: FloatArray) -> Mask:
    """Find the standardized signals that are artifact throughout, given robust SDs.

    They are rough as well as large, which those in another unit are not.
    """
    wild = sds / _WILD > typical(sds, 0.5)
    if wild.any():
        roughness = np.abs(np.diff(signals, 2)).mean(axis=1)
        wild &= roughness > _ROUGH * typical(roughness[~wild], 0.5)
    return wild


def find_artifacts(signals: FloatArray) -> dict[int, RobustScale]:
    """Return how to measure those rows of standardized signals that have a fault."""
    n_times = signals.shape[1]
    if n_times < 4 * SHORTEST:
        return {}
    leeway, fewest_dead = _limits(n_times)
    wild, dead, raised = _judge_blocks(signals)
    broken = wild.any(axis=1) | (dead.sum(axis=1) >= fewest_dead)
    fast = _variances(cut(signals, _PIECE))[2].mean(axis=-1)
    faults = {}
    for row in np.flatnonzero(broken | (fast < (leeway * _DRIFT) ** -2)):
        signal = signals[row]
        if not (broken[row] or (signal.any() and not _is_random_walk(signal))):
            continue
        kept = _calm_samples(signal, wild[row], dead[row], raised[row])
        if kept.any():
            calm = _without_drift(signal, RobustScale(kept))
            if (
                0
                < calm.sd(signal)
                < (np.inf if broken[row] else 1 / (leeway * _RAISED))
            ):
                faults[int(row)] = calm
    return faults


def _limits(n_times: int) -> tuple[float, int]:
    """Return the factor on the limits, and the fewest blocks in a dead stretch."""
    return (1.0, 1) if n_times >= N_BLOCKS * LONGEST else (_FEW_BLOCKS, 2)


def _judge_blocks(signals: FloatArray) -> tuple[Mask, Mask, Mask]:
    """Return which blocks are wild, which dead, and which raised, as in a tail."""
    n_times = signals.shape[1]
    leeway, fewest_dead = _limits(n_times)
    blocks = cut(signals, block_size(n_times))
    sds, bends, ripples = sizes = np.sqrt(_variances(blocks))
    usual, bursts = typical(sizes)[..., None], np.zeros(sds.shape, bool)
    smooth = ripples < _SMOOTH * usual[2]
    median = np.sort(sds)[:, (sds.shape[1] - 1) // 2, None]
    if smooth.any() or (sds > leeway * _RAISED * median).any():  # else spare the time
        roughness = _roughness(blocks)
        bursts = _bursts(sds, roughness, leeway)
        usual = typical(np.array([*sizes, roughness]) * ~bursts)[..., None]
        smooth = (ripples < _SMOOTH * usual[2]) & (roughness < _DEAD * usual[3])
    wild, dead = bursts | (sds > leeway * _WILD * usual[0]), bends < _DEAD * usual[1]
    if leeway == 1:
        dominant = 3 * sds**2 > (sds**2).sum(axis=1, keepdims=True)
        wild |= dominant & (sds > _LONE * usual[0])
    # The slow end of a chirp is as smooth as a patch, but as large as the rest.
    for row in np.flatnonzero(smooth.sum(axis=1) >= fewest_dead):
        others = signals[row, ~to_samples(smooth[row], n_times)]
        if not 1 / _PATCHED < others.std() < _PATCHED:
            dead[row] |= smooth[row]
    return wild, dead, sds > _RAISED * usual[0]


def _roughness(blocks: FloatArray) -> FloatArray:
    """Return each block's largest second difference."""
    bends = np.diff(blocks, 2)
    return np.abs(bends, out=bends).max(axis=-1)


def _bursts(sds: FloatArray, roughness: FloatArray, leeway: float) -> Mask:
    """Find blocks that are large and rough, as muscle and pops are and blinks not."""
    sd, rough = typical(np.array([sds, roughness]), 0.5)[..., None]
    bursts = (sds > leeway * _RAISED * sd) & (roughness > leeway * _ROUGH * rough)
    if not bursts.any():
        return bursts
    # A signal that stands out of an amplifier's noise is much the smoother of the two.
    powers, roughs = (
        (bursts * part**2).sum(axis=1, keepdims=True) for part in (sds, roughness)
    )
    bursts &= _RAISED**2 * roughs * sd**2 > powers * rough**2
    calm = (~bursts * sds**2).sum(axis=1) / (~bursts).sum(axis=1)
    whole = (sds**2).mean(axis=1)
    matter = ((leeway * _MATTERS) ** 2 * calm < whole) & (whole < _FAINT**2 * calm)
    return bursts & matter[:, None]


def _calm_samples(signal: FloatArray, wild: Mask, dead: Mask, raised: Mask) -> Mask:
    """Leave out wild and dead blocks, those with a jump, and their neighbours."""
    steps = np.abs(np.diff(signal))
    steps = np.maximum(np.r_[0, steps], np.r_[steps, 0])
    jumps = cut(steps, block_size(len(signal))).max(axis=-1)
    wild = wild | (jumps > _WILD * typical(jumps))
    lost = grow(wild, raised) | dead
    return ~to_samples(widen(lost), len(signal))


def _without_drift(signal: FloatArray, calm: RobustScale) -> RobustScale:
    """Take out as little as removes the drift: lengthen the pieces until it shows."""
    steps = np.diff(signal)
    n_extrema = np.count_nonzero(np.diff(steps[abs(steps) > 1e-12] > 0))
    piece = max(LONGEST, _FEWEST_TURNS * int(calm.kept.sum()) // max(n_extrema, 1))
    if calm.sd(signal) <= _RAISED * replace(calm, piece=2 * piece).sd(signal):
        return calm
    shortest, sd = piece, replace(calm, piece=piece).sd(signal)
    while piece < len(signal):
        longer = replace(calm, piece=4 * piece).sd(signal)
        if longer > _PLATEAU * sd:
            piece = max(piece // 2, shortest)  # clear of the drift's first traces
            break
        piece, sd = 4 * piece, longer
    size = block_size(len(signal))
    levels, whole = (
        cut(signal, size).mean(axis=-1),
        np.asarray(cut(calm.kept, size).all(axis=-1)),
    )
    rise = np.abs(np.diff(levels))[whole[1:] & whole[:-1]].max(initial=0)
    return RobustScale(calm.kept, piece, rise / size)


def _is_random_walk(signal: FloatArray) -> bool:
    """Tell whether its steps are independent: then it has no faster part to go by."""
    lags = 2 ** np.arange(max(6, len(signal).bit_length() - 5))
    rates = [np.abs(signal[lag:] - signal[:-lag]).mean() / lag**0.5 for lag in lags]
    return max(rates) < 1.4 * min(rates)


def _variances(blocks: FloatArray) -> FloatArray:
    """Return each block's variance about its mean, line and parabola, as 3 rows."""
    n = blocks.shape[-1]
    times = np.arange(n) - (n - 1) / 2
    shapes = np.array([times, times**2 - np.mean(times**2)])
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + np.finfo(float).tiny
    centred = (blocks - blocks.mean(axis=-1, keepdims=True)).reshape(-1, n)
    energy, (line, parabola) = np.vecdot(centred, centred), (shapes @ centred.T) ** 2
    left = np.maximum([energy, energy - line, energy - line - parabola], 0) / n
    return left.reshape(3, *blocks.shape[:-1])
