"""The stretches in which a signal is flat, railed, held or linearly interpolated."""

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray
from .runs import find_runs

# As for the sift, a stretch must be so long that rounding cannot have put it on a
# line, and must outlast two of the signal's cycles.
_SAMPLES, _CYCLES = 32, 2
_ROUNDING = 1e-6  # of the peak: above that of a file in single precision
_SMOOTH = 1e-3  # of the mean bend, lest a large offset make every bend look small
_ABRUPT = 30  # times that limit, a bend at one end: a wave that fades away is not dead
_BLOCK = (_SAMPLES - 2) // 2  # bends; a stretch holds a whole block, wherever it lies


@np.errstate(invalid="ignore")  # BAD spans may hold inf
def dead_samples(modes: FloatArray) -> NDArray[np.bool_] | None:
    """Mark where the sum of (..., n_modes, n_times) is dead; None if it is nowhere.

    The IMFs do not tell: those of most methods ring, or hold added noise. A signal
    that is dead throughout gets no mark.
    """
    n_times = modes.shape[-1]
    if n_times <= _SAMPLES or not modes.size:
        return None
    rows = modes.sum(axis=-2).reshape(-1, n_times)
    if not _may_be_straight(rows):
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
    blocks = straight[:, : (n_times - 2) // _BLOCK * _BLOCK]
    suspects = blocks.reshape(len(rows), -1, _BLOCK).all(axis=2).any(axis=1)
    dead, kinks = np.zeros(rows.shape, bool), _ABRUPT * limits
    for row in np.flatnonzero(suspects):
        steps = np.diff(rows[row])
        moving = np.r_[~straight[row], True] & (steps != 0)
        n_cycles = np.count_nonzero(np.diff(steps[moving] > 0)) / 2
        for start, stop in find_runs(straight[row]):
            length = stop + 2 - start
            if length < _SAMPLES or length * n_cycles < _CYCLES * (n_times - length):
                continue
            if not (bends[row, max(start - 3, 0) : stop + 3] <= kinks[row]).all():
                dead[row, start : stop + 2] = True
        if np.count_nonzero(~dead[row]) < _SAMPLES // 2:
            dead[row] = False
    return dead.reshape(*modes.shape[:-2], n_times) if dead.any() else None


def _may_be_straight(rows: FloatArray) -> bool:
    """Look at the first bends of each block, which clears most data at little cost."""
    n_blocks = (rows.shape[1] - 2) // _BLOCK
    starts = rows[:, : n_blocks * _BLOCK].reshape(len(rows), n_blocks, _BLOCK)[..., :5]
    peaks = np.fmax(np.fmax.reduce(rows, axis=1), -np.fmin.reduce(rows, axis=1))
    limits = 2 * _ROUNDING * peaks[:, None, None]
    return bool((np.abs(np.diff(starts, 2)) <= limits).all(axis=2).any())
