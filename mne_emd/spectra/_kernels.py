"""The loops from the analytic signal to power in bins; this imports numba.

Spectra are worked on as (n_freqs, n_cells, n_lanes), with an epoch in each lane: then
neighbours in time are whole vectors apart.
"""

import numpy as np

from .._numba.compile import inline, kernel
from .._utils.checks import FloatArray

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
            turns = (x[t + 1] - x[t]) / (2 * np.pi)
            x[t] = (turns - np.rint(turns)) * sfreq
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
