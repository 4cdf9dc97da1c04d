"""The masks, and the measure of frequency that chooses them."""

import math

from ..._numba.compile import kernel
from ..._numba.pointers import advance, pointer
from ..._numba.simd import (
    absolute,
    count_up,
    like,
    load4,
    load8,
    minimum,
    store,
    total,
    where_above,
)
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


@kernel
def sum_differences(signals: FloatArray, weights: FloatArray, sums: FloatArray) -> None:
    """Fill (2, n_signals) with the summed sizes of the first and second differences.

    The samples' ``weights`` have one row for all signals, or one for each.
    """
    n_signals, n = signals.shape
    for row in range(n_signals):
        x = advance(pointer(signals), row * n)
        w = advance(pointer(weights), row * n if len(weights) > 1 else 0)
        slopes = bends = like(load4(x, 0), 0.0)
        whole = (n - 2) & ~3
        for i in range(0, whole, 4):
            rise, weight = load4(x, i + 1) - load4(x, i), load4(w, i + 1)
            slopes = slopes + absolute(rise) * minimum(load4(w, i), weight)
            bends = bends + absolute(load4(x, i + 2) - load4(x, i + 1) - rise) * weight
        slope, bend = total(slopes), total(bends)
        for i in range(whole, n - 1):
            slope += abs(x[i + 1] - x[i]) * min(w[i], w[i + 1])
        for i in range(whole, n - 2):
            bend += abs(x[i + 2] - x[i + 1] - (x[i + 1] - x[i])) * w[i + 1]
        sums[0, row], sums[1, row] = slope, bend
