"""The loops from the analytic signal to a smooth spectrum; this imports numba.

Spectra are worked on as (n_freqs, n_cells, n_lanes), with an epoch in each lane: then
neighbours in time are whole vectors apart.
"""

import numpy as np
from numpy.typing import NDArray

from .._numba.compile import inline, kernel, step
from .._numba.pointers import Pointer, advance, pointer
from .._numba.simd import like, load8, store
from .._utils.checks import FloatArray

N_LANES = 8  # values in a cache line
N_FILTERED = 32  # values that a filter gives at once, and so may run past its last
N_MIXED = 4 * N_FILTERED  # values of each bin that are mixed at once
_U = np.uint64  # as an index it spares the test for counting from the end


@kernel
def to_modulus(real: FloatArray, imaginary: FloatArray) -> None:
    """Replace ``imaginary``, (n_signals, n_times), with the modulus."""
    for row in range(len(real)):
        for t in range(real.shape[1]):
            x, y = abs(real[row, t]), abs(imaginary[row, t])
            # Unlike hypot() this is vectorised, and no square can overflow either.
            large, small = max(x, y), min(x, y)
            share = small / large if large > 0 else 0.0
            imaginary[row, t] = large * np.sqrt(1 + share * share)


@kernel
def differentiate(phase: FloatArray, sfreq: float) -> None:
    """Replace a wrapped phase with its rate: central, and one-sided at the ends."""
    last = phase.shape[1] - 1
    for row in range(len(phase)):
        x = phase[row]
        for t in range(last):
            cycles = (x[t + 1] - x[t]) / (2 * np.pi)
            x[t] = (cycles - np.rint(cycles)) * sfreq
        x[last] = x[last - 1] if last else 0.0
        for t in range(1, last):
            x[_U(last - t)] = (x[_U(last - t - 1)] + x[_U(last - t)]) / 2


@kernel
def add_power(
    amplitude: FloatArray,
    frequency: FloatArray,
    samples: tuple[int, int, int, int],
    kept: tuple[int, int],
    edges: FloatArray,
    power: FloatArray,
) -> None:
    """Add (n_epochs * n_modes, n_times) to the ``kept`` cells; epochs may share a lane.

    ``samples`` is the first, the end of the first cell, the length of the next cells,
    and the end of the last. A cell gets the mean power of its samples.
    """
    (first, lead, decim, last), low, high = samples, edges[0], edges[-1]
    per_hertz = (len(edges) - 1) / (high - low)
    for row in range(len(amplitude)):
        lane = _U(row * power.shape[2] // len(amplitude))
        start, stop, sizes, rates = first, lead, amplitude[row], frequency[row]
        for cell in range(kept[0], kept[1]):
            stop = last if cell == kept[1] - 1 else stop
            weight = 0.5 / (stop - start)
            for t in range(_U(start), _U(stop)):
                if low <= rates[t] < high:
                    value = weight * sizes[t] ** 2
                    power[_find_bin(edges, rates[t], per_hertz), _U(cell), lane] += (
                        value
                    )
            start, stop = stop, stop + decim


@inline
def _find_bin(edges: FloatArray, value: float, per_hertz: float) -> np.uint64:
    """Try where evenly spaced bins would have ``value``, and else bisect."""
    low = _U(min((value - edges[0]) * per_hertz, len(edges) - 2.0))
    if edges[low] <= value < edges[low + _U(1)]:
        return low
    low, size = _U(0), _U(len(edges) - 1)
    while size > _U(1):
        half = size >> _U(1)
        low = low + half if edges[low + half] <= value else low
        size -= half
    return low


@kernel
def mix_bins(
    power: FloatArray, shares: FloatArray, bands: NDArray[np.intp], work: FloatArray
) -> None:
    """Multiply (n_freqs, n_values) by a banded matrix in place, some columns at once.

    Row i of the matrix is ``shares[i, :count]`` from the column ``first`` on, where
    ``first, count = bands[i]``. ``work`` is (n_freqs + 1, N_MIXED).
    """
    n_freqs, n_values = power.shape
    copies = pointer(work)
    spare = advance(copies, n_freqs * N_MIXED)
    for start in range(0, n_values, N_MIXED):
        part, size = advance(pointer(power), start), min(N_MIXED, n_values - start)
        for row in range(n_freqs):
            _copy(advance(part, row * n_values), advance(copies, row * N_MIXED), size)
        for row in range(n_freqs):
            band = advance(copies, bands[row, 0] * N_MIXED)
            _filter(band, N_MIXED, shares[row][: bands[row, 1]], False, spare, size)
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
