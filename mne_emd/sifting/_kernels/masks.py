"""The sines that masked EMD adds to a signal."""

import math

from ..._numba.compile import kernel
from ..._numba.pointers import advance, pointer
from ..._numba.simd import count_up, like, load8, store, where_above
from ..._utils.checks import FloatArray


@kernel
def fill_masks(
    freqs: FloatArray, phases: FloatArray, origin: float, masks: FloatArray
) -> None:
    """Fill (n_freqs, n_phases, n_times) with cosines; phases are those at ``origin``.

    A cosine costs as much as five sifts, so eight samples are rotated on from the
    eight before. Up to seven numbers are written past the end of ``masks``.
    """
    n_freqs, n_phases, n = masks.shape
    for row in range(n_freqs):
        rate = 2 * math.pi * freqs[row]
        along, across = math.cos(8 * rate), math.sin(8 * rate)
        for phase in range(n_phases):
            mask = advance(pointer(masks), (row * n_phases + phase) * n)
            cosine = sine = like(load8(mask, 0), 0.0)
            for i in range(8):
                angle, lanes = rate * (i - origin) + phases[phase], count_up(sine)
                cosine = where_above(lanes, i - 0.5, math.cos(angle), cosine)
                sine = where_above(lanes, i - 0.5, math.sin(angle), sine)
            for i in range(0, n, 8):
                store(mask, i, cosine)
                cosine, sine = (
                    cosine * along - sine * across,
                    sine * along + cosine * across,
                )
