"""A quick search for spectral lines that are strong enough to set the extrema."""

from ..._numba.compile import inline, kernel
from ..._numba.pointers import Pointer, advance, pointer
from ..._numba.simd import like, load8, total
from ..._utils.checks import FloatArray

_RULES = 0.4  # the share of the steps' energy from which a line rules a segment
_OFTEN = 0.2  # the mean share from which that is no chance


@inline
def _share(segment: Pointer, wave: Pointer, length: int) -> float:
    """Return a line's share of the steps between samples, or 0 unless it rules them."""
    cosine = sine = squares = like(load8(wave, 0), 0.0)
    for i in range(0, length, 8):
        steps = load8(segment, i + 1) - load8(segment, i)
        cosine = cosine + steps * load8(wave, i)
        sine = sine + steps * load8(wave, length + i)
        squares = squares + steps * steps
    a, b, energy = total(cosine), total(sine), total(squares)
    return (a * a + b * b) / energy if a * a + b * b > _RULES * energy else 0.0


@kernel
def find_lines(signals: FloatArray, waves: FloatArray, shares: FloatArray) -> bool:
    """Tell whether a line often rules the segments of any piece of any signal.

    ``waves`` (n_lines, 2, length) holds a cosine and a sine of unit norm for each
    line, with a length that eight divides. ``shares`` (n_signals, n_pieces, n_lines)
    gets the mean share where that is so, and zero elsewhere.
    """
    n_signals, n_pieces, n_lines = shares.shape
    n, length, found = signals.shape[1], waves.shape[2], False
    for row in range(n_signals):
        for piece in range(n_pieces):
            start, stop = n * piece // n_pieces, n * (piece + 1) // n_pieces
            count = (stop - start - 1) // length
            for line in range(n_lines):
                wave, summed = advance(pointer(waves), 2 * line * length), 0.0
                for i in range(start, stop - length, length):
                    summed += _share(
                        advance(pointer(signals), row * n + i), wave, length
                    )
                is_often = summed > _OFTEN * count + _RULES
                shares[row, piece, line] = summed / count if is_often else 0.0
                found |= is_often
    return found
