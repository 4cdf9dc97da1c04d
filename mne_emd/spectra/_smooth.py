"""Gaussian smoothing of a spectrum that neither adds nor loses energy."""

import math
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from .._signal.filters import cosine_filter
from .._utils.checks import FloatArray, check_real_array
from ._grid import Bins
from ._kernels import N_FILTERED, N_LANES, N_MIXED, filter_twice, mix_bins

_FWHM = np.sqrt(8 * np.log(2))  # of a Gaussian, in standard deviations
_FLOOR = 1e-6  # the share of the power that keeps every bin above zero
_MOST_TAPS = 62  # in a phase of _half_gaussian, just before its hop becomes 2


def check_widths(name: str, value: ArrayLike | str, auto: FloatArray) -> FloatArray:
    """Return a full width at half maximum for each frequency."""
    if isinstance(value, str) and value == "auto":
        return auto
    if value is None or isinstance(value, str | bool):
        raise TypeError(f"{name} must be 'auto', a width, or 0 for none: {value!r}.")
    widths = check_real_array(name, value).astype(np.float64)
    if widths.shape not in ((), auto.shape):
        raise ValueError(
            f"{name} must be one width, or one for each of the {auto.size} "
            f"frequencies; got shape {widths.shape}."
        )
    if not (np.isfinite(widths).all() and (widths >= 0).all()):
        raise ValueError(f"{name} must be finite and zero or more, got {value}.")
    return np.broadcast_to(widths, auto.shape)


def frequency_spread(bins: Bins, value: ArrayLike | str) -> FloatArray:
    """Return the matrix whose column i shares the power of bin i among the bins."""
    widths = check_widths("smooth_freq", value, bins.centers / 10)
    sigmas = np.maximum(widths / _FWHM, bins.widths * 1e-3)
    centers, edges = bins.centers, bins.edges
    # Mirror images fold the tails back in, so that the outer bins are not dimmed.
    images = (centers, 2 * edges[0] - centers, 2 * edges[-1] - centers)
    shares = sum(
        np.diff(ndtr((edges[:, None] - image) / sigmas), axis=0) for image in images
    )
    return shares / np.sum(shares, axis=0)


class Smoother:
    """Turn power per bin, (n_freqs, n_cells, n_lanes), into a smooth density.

    Along time it applies the discrete Gaussian, mirrored at the ends. That equals two
    Gaussians of half the variance, between which most cells can be skipped.
    """

    def __init__(self, bins: Bins, cells: FloatArray, hertz: ArrayLike | str) -> None:
        spread = frequency_spread(bins, hertz)
        self._floor = _FLOOR if cells.any() or (spread.diagonal() < 1).any() else 0.0
        self._widths, self._sigmas = bins.widths, (cells / _FWHM).tolist()
        self._bands = _bands(spread * (1 - self._floor) / bins.widths[:, None])
        self._taps = cache(_half_gaussian)

    def smooth(self, power: FloatArray, spans: list[slice]) -> None:
        """Smooth in place, each span alone, and set the floor's share aside."""
        work = aligned_zeros(len(power) + 1, N_MIXED)
        mix_bins(power.reshape(len(power), -1), *self._bands, work)
        size = (power.shape[1] + 2 * _MOST_TAPS) * power.shape[2]
        work = aligned_zeros(2, (size // N_FILTERED + 2) * N_FILTERED)
        for span, (row, sigma) in product(spans, zip(power, self._sigmas, strict=True)):
            n_cells = len(cells := row[span])
            if sigma > n_cells / 2:  # the filter would be far longer than the span
                gain = _gain(sigma, np.pi * np.arange(n_cells) / n_cells)
                np.maximum(cosine_filter(cells.T, gain).T, 0, out=cells)
            elif sigma:
                filter_twice(cells, self._taps(sigma), work)

    def floors(self, density: FloatArray) -> FloatArray:
        """Return that share for each lane, as an even density."""
        by_cell = self._widths @ density.reshape(len(density), -1)
        total = np.einsum("ij->j", by_cell.reshape(density.shape[1:]))
        level = total / self._widths.sum() / density.shape[1]
        return self._floor / (1 - self._floor) * level


def _bands(matrix: FloatArray) -> tuple[FloatArray, NDArray[np.intp]]:
    """Return the part of each row that is above rounding, as ``mix_bins`` wants it."""
    felt = matrix > 1e-14 * matrix.max(axis=1, keepdims=True)
    first, stop = felt.argmax(axis=1), len(felt) - felt[:, ::-1].argmax(axis=1)
    counts = stop - first
    shares = np.zeros((len(matrix), counts.max()))
    for row, (a, b) in enumerate(zip(first, stop, strict=True)):
        shares[row, : b - a] = matrix[row, a:b]
    return shares, np.column_stack([first, counts])


def aligned_zeros(*shape: int) -> FloatArray:
    """Return zeros that start a cache line: a load across two costs double."""
    spare = np.zeros(math.prod(shape) + N_LANES)
    first = -spare.ctypes.data // spare.itemsize % N_LANES
    return spare[first : first + spare.size - N_LANES].reshape(shape)


def _gain(sigma: float, angles: NDArray[np.floating]) -> FloatArray:
    return np.exp(-2 * (sigma * np.sin(angles / 2)) ** 2)


def _half_gaussian(sigma: float) -> FloatArray:
    """Return the taps of half the variance, as ``filter_twice`` wants them.

    The hop and the length keep what is aliased and what is cut off near rounding.
    """
    hop = max(int(0.41 * sigma), 1)
    n_taps = math.ceil((10.8 * sigma + 9) / hop)
    size = hop * n_taps
    gains = _gain(sigma / np.sqrt(2), 2 * np.pi / size * np.arange(size // 2 + 1))
    taps = np.sqrt(hop) * np.fft.irfft(gains, size)  # for the results that are skipped
    return np.roll(taps, size // 2).clip(0).reshape(n_taps, hop).T.copy()
