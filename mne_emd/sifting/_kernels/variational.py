"""The iteration of VMD (Dragomiretskiy and Zosso 2014) and MVMD.

Every step of it multiplies the spectrum by real numbers. So a mode is the signal
times a gain, and the gains depend on the signal through its power spectrum alone.
They are iterated here in place of the modes: once, however many channels share them.
"""

import numpy as np

from ..._numba.compile import inline, kernel
from ..._numba.pointers import Flags, Pointer, advance, is_set, pointer
from ..._numba.simd import count_up, like, load8, store, total
from ..._utils.checks import FloatArray

LANES = 8  # spectra are padded with zeros to a multiple of this


@inline
def _update_mode(
    gain: Pointer,
    rest: Pointer,
    power: Pointer,
    n: int,
    centre: float,
    penalty: float,
) -> tuple[float, float, float]:
    """Give a mode what the others leave, through a Wiener filter about its centre.

    Returns the mode's energy, its first moment about the centre, and the energy of
    its change.
    """
    energy = moment = change = like(load8(power, 0), 0.0)
    offsets = count_up(energy) - centre
    for j in range(0, n, LANES):
        offset, old = offsets + j, load8(gain, j)
        available = load8(rest, j) + old
        new = available / (1.0 + penalty * offset * offset)
        store(gain, j, new)
        store(rest, j, available - new)
        density = load8(power, j) * new * new
        energy = energy + density
        moment = moment + density * offset
        change = change + load8(power, j) * (new - old) * (new - old)
    return total(energy), total(moment), total(change)


@inline
def _ascend(dual: Pointer, rest: Pointer, n: int, tau: float) -> None:
    """Raise the multiplier by what the modes miss; ``rest`` includes half of it."""
    for j in range(0, n, LANES):
        rise = 0.5 * tau * (load8(rest, j) - load8(dual, j))
        store(dual, j, load8(dual, j) + rise)
        store(rest, j, load8(rest, j) + rise)


@kernel
def iterate(
    power: FloatArray,
    centres: FloatArray,
    penalties: FloatArray,
    starts: FloatArray,
    pulls: FloatArray,
    tau: float,
    tol: float,
    max_iterations: int,
    work: FloatArray,
    cancel: Flags,
) -> tuple[int, bool]:
    """Move ``centres`` until the modes settle; return the count and whether they did.

    Frequencies are in bins of ``power``. Each centre is drawn to its start as if by
    the energy ``pulls`` there; an infinite one holds it. ``work``, all zeros, has
    shape (n_modes + 2, len(power)), and its first rows become the gains.
    """
    n, n_modes = len(power), len(centres)
    rest, dual = (
        advance(pointer(work), n_modes * n),
        advance(pointer(work), (n_modes + 1) * n),
    )
    for j in range(n):
        rest[j] = 1.0
    for done in range(max_iterations):
        changes = 0.0
        for k in range(n_modes):
            energy, moment, change = _update_mode(
                advance(pointer(work), k * n),
                rest,
                pointer(power),
                n,
                centres[k],
                penalties[k],
            )
            if energy > 0 and pulls[k] < np.inf:
                moment += pulls[k] * (starts[k] - centres[k])
                centres[k] += moment / (energy + pulls[k])
                changes += change / energy
        if tau:
            _ascend(dual, rest, n, tau)
        if changes < tol or is_set(pointer(cancel)):
            return done + 1, True
    return max_iterations, False
