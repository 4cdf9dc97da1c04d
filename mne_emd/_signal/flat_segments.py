"""The segments in which a signal is flat, railed, held or linearly interpolated."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._utils.checks import FloatArray

# A segment must be so long that rounding cannot have put it on a line, and must outlast
# two of the signal's cycles. The sift's kernels apply the same limits.
MIN_SAMPLES, MIN_CYCLES = 32, 2
RELATIVE_STEP = 1e-12  # a step below this share of a signal's size is no step
_ROUNDING = 1e-6  # of the peak: above that of a file in single precision
_SMOOTH = 1e-3  # of the mean bend, lest a large offset make every bend look small
_ABRUPT = 30  # times that limit, a bend at one end: a wave that fades away is not flat


def find_runs(marks: ArrayLike) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of True in (n_times,)."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def is_flat(signals: FloatArray) -> NDArray[np.bool_]:
    """Tell which of (..., n_times) are constant throughout, but for rounding."""
    top, bottom = signals.max(axis=-1), signals.min(axis=-1)
    return top - bottom <= RELATIVE_STEP * np.maximum(top, -bottom)


@np.errstate(invalid="ignore")  # BAD spans may hold inf
def find_flat_segments(
    signals: FloatArray, shortest: int = MIN_SAMPLES
) -> NDArray[np.bool_] | None:
    """Mark where (..., n_times) lie on a straight line; None if that is nowhere.

    A signal that is flat throughout gets no mark: see :func:`is_flat`. Of modes, pass
    the sum: the IMFs of most methods ring, or hold added noise. A segment has at least
    ``shortest`` samples, which must be 8 or more.
    """
    n_times = signals.shape[-1]
    if n_times <= shortest or not signals.size:
        return None
    rows = signals.reshape(-1, n_times)
    block = (shortest - 2) // 2  # a segment holds a whole block of bends, anywhere
    if not _may_be_straight(rows, block):
        return None
    middle, bends = rows[:, 1:-1], rows[:, :-2] + rows[:, 2:]
    bends -= middle  # in place, as a channel may be long
    bends -= middle
    np.abs(bends, out=bends)
    known = np.isfinite(bends)
    where = bool(known.all()) or known  # a mask is slow
    top, bottom = (f(middle, 1, where=where, initial=0) for f in (np.max, np.min))
    usual = bends.sum(axis=1, where=where) / n_times
    limits = np.minimum(_ROUNDING * np.maximum(top, -bottom), _SMOOTH * usual)
    straight = bends <= limits[:, None]
    blocks = straight[:, : (n_times - 2) // block * block]
    suspects = blocks.reshape(len(rows), -1, block).all(axis=2).any(axis=1)
    flat, kinks = np.zeros(rows.shape, bool), _ABRUPT * limits
    for row in np.flatnonzero(suspects):
        steps = np.diff(rows[row])
        moving = np.r_[~straight[row], True] & (steps != 0)
        n_cycles = np.count_nonzero(np.diff(steps[moving] > 0)) / 2
        for start, stop in find_runs(straight[row]):
            length = stop + 2 - start
            if length < shortest or length * n_cycles < MIN_CYCLES * (n_times - length):
                continue
            if not (bends[row, max(start - 3, 0) : stop + 3] <= kinks[row]).all():
                flat[row, start : stop + 2] = True
        if np.count_nonzero(~flat[row]) < shortest // 2:
            flat[row] = False
    return flat.reshape(signals.shape) if flat.any() else None


def find_dropouts(signals: FloatArray, window: int) -> NDArray[np.bool_]:
    """Mark flat signals, and flat segments of a fifth of ``window`` samples or more.

    A segment at the signals' extreme may be a clipped crest, and must last a window.
    """
    marks = np.repeat(is_flat(signals)[..., np.newaxis], signals.shape[-1], axis=-1)
    if (brief := find_flat_segments(signals, max(window // 5, 8))) is not None:
        is_crest = np.isin(signals, (signals.min(), signals.max())) & (signals != 0)
        marks |= brief & ~is_crest
        if (long := find_flat_segments(signals, window)) is not None:
            marks |= long
    return marks


def _may_be_straight(rows: FloatArray, block: int) -> bool:
    """Look at the first bends of each block, which clears most data in less memory."""
    n_blocks = (rows.shape[1] - 2) // block
    starts = rows[:, : n_blocks * block].reshape(len(rows), n_blocks, block)[..., :5]
    peaks = np.fmax(np.fmax.reduce(rows, axis=1), -np.fmin.reduce(rows, axis=1))
    limits = 2 * _ROUNDING * peaks[:, None, None]
    return bool((np.abs(np.diff(starts, 2)) <= limits).all(axis=2).any())
