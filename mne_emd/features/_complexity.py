"""Entropy, Lempel-Ziv complexity and the Hurst exponent."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import entr

from .._numba.compile import compiled
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    Method,
    check_choice,
    check_count,
    check_flag,
    check_positive,
)
from ._modes import Modes, SiftOptions, describe, feature_function, mean_product, ratio

# Digitised samples often lie exactly on a boundary. This slack keeps rounding, and
# so the unit of the data, from deciding which side they fall on.
_SLACK = 1e-9
_SMALLEST_BLOCK = 8
_CONSTANT = 1e-7  # of the mode's SD: a block with less has no range


def _uniform_levels(z: FloatArray, n_levels: int) -> NDArray[np.intp]:
    """Cut each signal's range into equal steps; a boundary belongs to the upper."""
    low, high = z.min(axis=-1, keepdims=True), z.max(axis=-1, keepdims=True)
    position = z - (low - _SLACK)
    position *= ratio(n_levels, high - low)
    return np.minimum(position, n_levels - 1, out=position).astype(np.intp)


def _quantile_levels(z: FloatArray, n_levels: int) -> NDArray[np.intp]:
    """Count the quantiles that each sample is above."""
    ranks = (z.shape[-1] - 1) * np.arange(1, n_levels) // n_levels
    bounds = np.sort(z, axis=-1)[..., np.unique(ranks)] + _SLACK
    levels = np.zeros(z.shape, dtype=np.intp)
    for bound in np.moveaxis(bounds, -1, 0):
        levels += z > bound[..., None]
    return levels


def histogram(modes: Modes, n_bins: int) -> NDArray[np.intp]:
    """Count each mode's samples in equal bins, along a new last axis."""
    n_bins = check_count("n_bins", n_bins, minimum=2)
    bins = _uniform_levels(modes.z, n_bins).reshape(-1, modes.n_times)
    # One count for the whole block: each mode gets its own range of bins.
    bins += n_bins * np.arange(len(bins))[:, None]
    counts = np.bincount(bins.ravel(), minlength=n_bins * len(bins))
    return counts.reshape(*modes.flat.shape, n_bins)


@feature_function
def compute_imf_entropy(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    n_bins: int = 16,
    normalize: bool = False,
    base: float = 2,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the Shannon entropy of each IMF's histogram.

    The bins are of equal width and span the mode's own range, so the entropy does
    not depend on the unit. A flat mode gives 0.

    Parameters
    ----------
    n_bins : int
        The number of bins.
    normalize : bool
        Whether to divide by the largest possible entropy, ``log(n_bins)``, as Diez et
        al. do. The result is then between 0 and 1 in any base.
    base : float
        The base of the logarithm: 2 for bits, ``np.e`` for nats.
    """
    return describe(_entropy, **locals())


def _entropy(modes: Modes, n_bins: int, normalize: bool, base: float) -> FloatArray:
    if check_positive("base", base) <= 1:
        raise ValueError(f"base must be above 1, such as 2 or np.e, got {base}.")
    nats = entr(histogram(modes, n_bins) / modes.n_times).sum(axis=-1)
    return nats / np.log(n_bins if check_flag("normalize", normalize) else base)


@feature_function
def compute_imf_lempel_ziv(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    n_levels: int = 2,
    quantizer: str = "quantile",
    normalize: bool = True,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the Lempel-Ziv complexity of each IMF.

    The mode is turned into symbols and read from left to right; the complexity
    counts the phrases that have not occurred before [1]_. A flat
    mode gives 0.

    Parameters
    ----------
    n_levels : int
        The number of symbols.
    quantizer : str
        ``"quantile"`` makes the symbols equally common: with two, a sample is above
        the median or not. ``"uniform"`` cuts the mode's range into equal steps.
    normalize : bool
        Whether to multiply the count by ``log(n_times) / log(n_levels) / n_times``,
        which brings long white noise near 1.

    References
    ----------
    .. [1] A. Lempel and J. Ziv (1976). On the complexity of finite sequences. IEEE
       Transactions on Information Theory 22(1), 75-81. doi:10.1109/TIT.1976.1055501
    """
    return describe(_lempel_ziv, **locals())


def _lempel_ziv(
    modes: Modes, n_levels: int, quantizer: str, normalize: bool
) -> FloatArray:
    n_levels = check_count("n_levels", n_levels, minimum=2)
    quantizers = {"quantile": _quantile_levels, "uniform": _uniform_levels}
    quantize = quantizers[check_choice("quantizer", quantizer, quantizers)]
    symbols = quantize(modes.z, n_levels).reshape(-1, modes.n_times)
    if n_levels > modes.n_times:  # keep the kernel's table to the levels in use
        symbols = np.array([np.unique(row, return_inverse=True)[1] for row in symbols])
    counts = _count_phrases(symbols, min(n_levels, modes.n_times))
    phrases = np.where(modes.flat, 0.0, counts.reshape(modes.flat.shape))
    if check_flag("normalize", normalize):
        phrases *= np.log(modes.n_times) / np.log(n_levels) / modes.n_times
    return phrases


@compiled
def _count_phrases(symbols: NDArray[np.intp], n_levels: int) -> NDArray[np.int64]:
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


@feature_function
def compute_imf_hurst(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    corrected: bool = False,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the Hurst exponent of each IMF.

    This is the slope of log R/S against the log of the block's length, where R is
    the range of the summed deviations from the mean and S their SD. R/S is averaged
    over the whole mode, its halves, its quarters and so on, down to 8 samples, so
    the mode needs 16. A flat mode gives 0. The ``hurst_exp`` of mne-features also
    averages R/S within each block, and gives lower values.

    Parameters
    ----------
    corrected : bool
        Whether to remove the bias of short blocks [1]_, so
        that white noise gives 0.5 on average rather than a little more.

    References
    ----------
    .. [1] A. A. Anis and E. H. Lloyd (1976). The expected value of the adjusted
       rescaled Hurst range of independent normal summands. Biometrika 63(1), 111-116.
       doi:10.1093/biomet/63.1.111
    """
    return describe(_hurst, **locals())


def _hurst(modes: Modes, corrected: bool) -> FloatArray:
    n_times = modes.n_times
    if n_times < 2 * _SMALLEST_BLOCK:
        raise ValueError(
            f"The Hurst exponent needs at least {2 * _SMALLEST_BLOCK} samples, got "
            f"{n_times}. Use longer epochs."
        )
    sizes = n_times >> np.arange((n_times // _SMALLEST_BLOCK).bit_length())
    ranges = _mean_rescaled_ranges(modes.z.reshape(-1, n_times), sizes)
    if check_flag("corrected", corrected):
        ranges *= np.sqrt(sizes) / [_white_noise_range(size) for size in sizes]
    return _log_slope(np.log(sizes), ranges).reshape(modes.flat.shape)


def _white_noise_range(size: int) -> float:
    """Return the expected R/S of independent Gaussian samples (Anis and Lloyd)."""
    steps = np.arange(1, size)
    gammas = math.exp(math.lgamma((size - 1) / 2) - math.lgamma(size / 2))
    return gammas / math.sqrt(math.pi) * np.sqrt((size - steps) / steps).sum()


def _log_slope(log_sizes: FloatArray, ranges: FloatArray) -> FloatArray:
    """Fit log range against log size, over the sizes where there is a range."""
    used = ranges > 0
    x = log_sizes * used
    x -= ratio(x.sum(axis=-1), used.sum(axis=-1))[..., None] * used
    y = np.log(np.where(used, ranges, 1.0))
    return ratio(mean_product(x, y), mean_product(x, x))


@compiled
def _rescaled_range(block: FloatArray) -> float:
    """Return R/S, or zero if the block is constant."""
    mean = block.mean()
    walk = low = high = squares = 0.0
    for value in block:
        walk += value - mean
        squares += (value - mean) ** 2
        low, high = min(low, walk), max(high, walk)
    sd = np.sqrt(squares / len(block))
    return (high - low) / sd if sd > _CONSTANT else 0.0


@compiled
def _mean_rescaled_ranges(rows: FloatArray, sizes: NDArray[np.intp]) -> FloatArray:
    """Average R/S over the blocks of each size that are not constant."""
    means = np.zeros((len(rows), len(sizes)))
    for row in range(len(rows)):
        for column, size in enumerate(sizes):
            total, count = 0.0, 0
            for start in range(0, rows.shape[1] - size + 1, size):
                value = _rescaled_range(rows[row, start : start + size])
                total += value
                count += value > 0
            means[row, column] = total / max(count, 1)
    return means
