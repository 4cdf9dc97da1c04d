"""The loops that smooth a spectrum, (n_freqs, n_cells, n_lanes); this imports numba."""

import numpy as np
from numpy.typing import NDArray

from .._numba.compile import inline, kernel, step
from .._numba.pointers import Pointer, advance, pointer
from .._numba.simd import like, load8, store
from .._utils.checks import FloatArray

N_LANES = 8  # values in a cache line
N_FILTERED = 32  # values that a filter gives at once, and so may run past its last
N_MIXED = 4 * N_FILTERED  # values of each bin that are mixed at once


@kernel
def mix_bins(
    power: FloatArray, shares: FloatArray, reach: NDArray[np.intp], work: FloatArray
) -> None:
    """Multiply (n_freqs, n_values) by a banded matrix in place, some columns at once.

    Row i of the matrix is ``shares[i, :count]`` from the column ``first`` on, where
    ``first, count = reach[i]``. ``work`` is (n_freqs + 1, N_MIXED).
    """
    n_freqs, n_values = power.shape
    copies = pointer(work)
    spare = advance(copies, n_freqs * N_MIXED)
    for start in range(0, n_values, N_MIXED):
        part, size = advance(pointer(power), start), min(N_MIXED, n_values - start)
        for row in range(n_freqs):
            _copy(advance(part, row * n_values), advance(copies, row * N_MIXED), size)
        for row in range(n_freqs):
            band = advance(copies, reach[row, 0] * N_MIXED)
            _filter(band, N_MIXED, shares[row][: reach[row, 1]], False, spare, size)
            _copy(spare, advance(part, row * n_values), size)


@kernel
def filter_twice(cells: FloatArray, taps: FloatArray, work: FloatArray) -> None:
    """Convolve (n_cells, n_lanes), mirrored at the ends, twice with a filter, in place.

    The filter is symmetric, and so smooth that the first pass needs only every
    ``hop``-th result. ``taps[phase]`` is every ``hop``-th tap, so that both passes run
    over neighbours.
    """
    (hop, n_taps), (n_cells, lanes) = taps.shape, cells.shape
    n_coarse = -(-n_cells // hop) + n_taps - 1
    values, coarse, fine = pointer(cells), pointer(work[0]), pointer(work[1])
    for phase in range(hop):
        for index in range(n_coarse + n_taps - 1):
            cell = _mirror((index - n_taps + 1) * hop + phase, n_cells)
            _copy(advance(values, cell * lanes), advance(fine, index * lanes), lanes)
        _filter(fine, lanes, taps[phase], phase > 0, coarse, n_coarse * lanes)
    for phase in range(hop):
        count = -((phase - n_cells) // hop)
        _filter(coarse, lanes, taps[phase, ::-1], False, fine, count * lanes)
        for index in range(count):
            cell = index * hop + phase
            _copy(advance(fine, index * lanes), advance(values, cell * lanes), lanes)


@kernel
def part_lanes(power: FloatArray, offsets: FloatArray, out: FloatArray) -> None:
    """Write each lane, plus its offset, to (n_lanes, n_freqs, n_cells)."""
    n_freqs, n_cells, lanes = power.shape
    for row in range(n_freqs):
        for start in range(0, n_cells, N_MIXED):  # to read from the fastest cache
            cells = advance(pointer(power), (row * n_cells + start) * lanes)
            for lane in range(lanes):
                line, offset = out[lane, row, start : start + N_MIXED], offsets[lane]
                for cell in range(len(line)):
                    line[cell] = cells[cell * lanes + lane] + offset


@inline
def _mirror(index: int, size: int) -> int:
    while np.uint64(index) >= np.uint64(size):
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index


@inline
def _copy(source: Pointer, target: Pointer, count: int) -> None:
    if count == N_LANES:  # the commonest needs no loop
        store(target, 0, load8(source, 0))
        return
    for i in range(0, count - 7, 8):
        store(target, i, load8(source, i))
    for i in range(count & ~7, count):
        target[i] = source[i]


@step
def _filter(
    x: Pointer, stride: int, taps: FloatArray, add: bool, out: Pointer, size: int
) -> None:
    """Write or add to each ``out[i]`` the sum of ``taps[k] * x[i + k * stride]``."""
    for i in range(0, size, N_FILTERED):
        # Four sums, so that none waits for its last addition.
        a = b = c = d = like(load8(out, i), 0.0)
        if add:
            a, b = load8(out, i), load8(out, i + 8)
            c, d = load8(out, i + 16), load8(out, i + 24)
        if stride == N_LANES:  # each vector serves all four, and is loaded once
            p, q, r = load8(x, i), load8(x, i + 8), load8(x, i + 16)
            for k, tap in enumerate(taps):
                s = load8(x, i + 24 + k * N_LANES)
                a, b, c, d = a + tap * p, b + tap * q, c + tap * r, d + tap * s
                p, q, r = q, r, s
        else:
            for k, tap in enumerate(taps):
                at = advance(x, i + k * stride)
                a, b = a + tap * load8(at, 0), b + tap * load8(at, 8)
                c, d = c + tap * load8(at, 16), d + tap * load8(at, 24)
        store(out, i, a)
        store(out, i + 8, b)
        store(out, i + 16, c)
        store(out, i + 24, d)
