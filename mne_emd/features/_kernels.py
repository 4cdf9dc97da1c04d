"""The loops that NumPy cannot vectorise. Importing this module imports numba."""

import numpy as np
from numpy.typing import NDArray

from .._numba.compile import compiled
from .._utils.checks import FloatArray


@compiled
def count_phrases(symbols: NDArray[np.intp], n_levels: int) -> NDArray[np.int64]:
    """Count the Lempel-Ziv (1976) phrases of each row.

    A phrase grows until it has no earlier occurrence. All earlier positions are
    tried at once, 64 to a word: bit p of ``ends`` says that the phrase so far also
    ends at sample p, and bit p of ``seen[s]`` that sample p is the symbol s.
    """
    n_rows, n_times = symbols.shape
    zero, one, top = np.uint64(0), np.uint64(1), np.uint64(63)
    counts = np.zeros(n_rows, np.int64)
    ends = np.zeros(n_times // 64 + 1, np.uint64)
    seen = np.zeros((n_levels, len(ends)), np.uint64)
    for row in range(n_rows):
        seen[:] = zero
        ends[:] = zero
        starting = True
        for time in range(n_times):
            symbol = symbols[row, time]
            anywhere = ~zero if starting else zero
            carry = alive = zero
            for word in range(time // 64 + 1):
                before = ends[word]
                ends[word] = ((before << one) | carry | anywhere) & seen[symbol, word]
                carry = before >> top
                alive |= ends[word]
            counts[row] += starting
            starting = alive == zero
            seen[symbol, time // 64] |= one << np.uint64(time % 64)
    return counts


@compiled
def _rescaled_range(block: FloatArray, min_sd: float) -> float:
    """Return R/S, or zero if the block is constant."""
    mean = block.mean()
    walk = low = high = squares = 0.0
    for value in block:
        walk += value - mean
        squares += (value - mean) ** 2
        low, high = min(low, walk), max(high, walk)
    sd = np.sqrt(squares / len(block))
    return (high - low) / sd if sd > min_sd else 0.0


@compiled
def mean_rescaled_ranges(
    rows: FloatArray, sizes: NDArray[np.intp], min_sd: float
) -> FloatArray:
    """Average R/S over the blocks of each size that are not constant."""
    means = np.zeros((len(rows), len(sizes)))
    for row in range(len(rows)):
        for column, size in enumerate(sizes):
            total, count = 0.0, 0
            for start in range(0, rows.shape[1] - size + 1, size):
                value = _rescaled_range(rows[row, start : start + size], min_sd)
                total += value
                count += value > 0
            means[row, column] = total / max(count, 1)
    return means
