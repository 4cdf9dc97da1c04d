"""Gaussian smoothing of a spectrum that neither adds nor loses energy."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from .._numba.compile import inline, kernel
from .._numba.pointers import Pointer, advance, pointer
from .._numba.simd import like, load8, store, total
from .._signal.filters import cosine_filter
from .._utils.checks import FloatArray, check_real_array
from ._grid import Bins

_FWHM = np.sqrt(8 * np.log(2))  # of a Gaussian, in standard deviations
_FLOOR = 1e-6  # the share of the power that keeps every bin above zero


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
    """Turn power per bin, (n_epochs, n_freqs, n_cells), into a smooth density.

    Along time it applies the discrete Gaussian, mirrored at the ends. That equals two
    Gaussians of half the variance, between which most cells can be skipped.
    """

    def __init__(self, bins: Bins, cells: FloatArray, hertz: ArrayLike | str) -> None:
        spread = frequency_spread(bins, hertz)
        self._floor = _FLOOR if cells.any() or (spread.diagonal() < 1).any() else 0.0
        self._mix = spread * (1 - self._floor) / bins.widths[:, None]
        felt = spread > 1e-14 * spread.max(axis=1, keepdims=True)
        self._bands = felt.argmax(axis=1), len(felt) - felt[:, ::-1].argmax(axis=1)
        self._widths, self._sigmas = bins.widths, (cells / _FWHM).tolist()
        self._taps = cache(_half_gaussian)

    def smooth(self, power: FloatArray, spans: list[slice]) -> None:
        """Smooth in place, each span alone, and set the floor's share aside."""
        work = _aligned_zeros(len(self._mix) + 1, 128)
        _mix_bins(power, self._mix, self._bands, work)
        for span in spans:
            n_cells = span.stop - span.start
            # A wider filter would be far longer than the span.
            filters = {s: self._taps(s) for s in self._sigmas if 0 < s <= n_cells / 2}
            margin = max((taps.shape[1] for taps, _ in filters.values()), default=0)
            work = _aligned_zeros(2, math.ceil(n_cells / 8) * 8 + 2 * margin)
            for row, sigma in enumerate(self._sigmas):
                cells = power[:, row, span]
                if sigma in filters:
                    _filter_twice(cells, *filters[sigma], work)
                elif sigma:
                    gain = _gain(sigma, np.pi * np.arange(n_cells) / n_cells)
                    np.maximum(cosine_filter(cells, gain), 0, out=cells)

    def add_floor(self, density: FloatArray) -> None:
        """Add that share to each epoch, as an even density."""
        energy = np.einsum("eft->ef", density) @ self._widths
        level = energy / self._widths.sum() / density.shape[-1]
        density += self._floor / (1 - self._floor) * level[:, None, None]


def _gain(sigma: float, angles: NDArray[np.floating]) -> FloatArray:
    return np.exp(-2 * (sigma * np.sin(angles / 2)) ** 2)


def _half_gaussian(sigma: float) -> tuple[FloatArray, int]:
    """Return four copies of the taps of half the variance, a hop apart, and the hop.

    The hop and the length keep what is aliased and what is cut off near rounding.
    """
    hop, size = max(int(0.41 * sigma), 1), math.ceil(10.8 * sigma + 9)
    gains = _gain(sigma / np.sqrt(2), 2 * np.pi * np.fft.rfftfreq(size))
    taps = np.sqrt(hop) * np.fft.irfft(gains, size)  # for the results that are skipped
    taps = np.roll(taps, size // 2).clip(0)
    copies = _aligned_zeros(4, math.ceil((size + 3 * hop) / 8) * 8)
    for index, copy in enumerate(copies):
        copy[index * hop : index * hop + size] = taps
    return copies, hop


def _aligned_zeros(*shape: int) -> FloatArray:
    """Return zeros that start a cache line: a load across two costs double."""
    spare = np.zeros(math.prod(shape) + 8)
    return spare[-spare.ctypes.data // 8 % 8 :][: spare.size - 8].reshape(shape)


@kernel
def _mix_bins(
    power: FloatArray, mix: FloatArray, bands: tuple[NDArray, NDArray], work: FloatArray
) -> None:
    """Multiply each epoch by a matrix in place, through a copy of some cells at a time.

    ``bands`` is where the part of each row that is above rounding starts, and stops.
    """
    (n_epochs, n_freqs, n_cells), step = power.shape, work.shape[1]
    sums = pointer(work[n_freqs])
    for epoch in range(n_epochs):
        for start in range(0, n_cells, step):
            size = min(step, n_cells - start)
            for row in range(n_freqs):
                _copy(pointer(power[epoch, row, start:]), pointer(work[row]), size)
            for row in range(n_freqs):
                for t in range(0, size, 32):  # four sums, so that none has to wait
                    a = b = c = d = like(load8(sums, 0), 0.0)
                    for column in range(bands[0][row], bands[1][row]):
                        share, x = mix[row, column], advance(pointer(work[column]), t)
                        a, b = a + share * load8(x, 0), b + share * load8(x, 8)
                        c, d = c + share * load8(x, 16), d + share * load8(x, 24)
                    store(sums, t, a)
                    store(sums, t + 8, b)
                    store(sums, t + 16, c)
                    store(sums, t + 24, d)
                _copy(sums, pointer(power[epoch, row, start:]), size)


@kernel
def _filter_twice(
    cells: FloatArray, taps: FloatArray, hop: int, work: FloatArray
) -> None:
    """Convolve each row, mirrored at the ends, twice with a symmetric filter, in place.

    The first pass gives only every ``hop``-th result, and the second spreads each of
    them out again. Four results share each vector that is loaded or stored.
    """
    n_cells, size = cells.shape[1], taps.shape[1]
    h0, h1, h2, h3 = pointer(taps), pointer(taps[1]), pointer(taps[2]), pointer(taps[3])
    x, y = pointer(work[0, size:]), pointer(work[1, size:])  # with room at either end
    for epoch in range(len(cells)):
        row = pointer(cells[epoch])
        for t in range(n_cells):
            x[t], y[t] = row[t], 0.0
        for t in range(size):
            x[-1 - t], x[n_cells + t] = x[t], x[n_cells - 1 - t]
        for start in range(4 * hop - size, n_cells, 4 * hop):
            a = b = c = d = like(load8(h0, 0), 0.0)
            for k in range(0, size, 8):
                values = load8(x, start + k)
                a, b = a + values * load8(h0, k), b + values * load8(h1, k)
                c, d = c + values * load8(h2, k), d + values * load8(h3, k)
            p, q, r, s = total(a), total(b), total(c), total(d)
            for k in range(max(-start, 0) & ~7, min(size, n_cells - start), 8):
                values = load8(y, start + k) + p * load8(h0, k) + q * load8(h1, k)
                store(y, start + k, values + r * load8(h2, k) + s * load8(h3, k))
        _copy(y, row, n_cells)


@inline
def _copy(source: Pointer, target: Pointer, count: int) -> None:
    for t in range(count):
        target[t] = source[t]
