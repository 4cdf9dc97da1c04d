"""How far back from a sample the sift still feels what happens there.

A spline forgets by a fixed factor at each knot, so the distance is counted in extrema
and not in samples.
"""

from ..._numba.compile import inline, kernel
from ..._numba.pointers import Pointer, advance, pointer
from ..._utils.checks import FloatArray
from .counting import sign
from .univariate import Flags


@inline
def _walk_back(
    imf: Pointer,
    fastest: Pointer,
    stop: int,
    count: float,
    spacing: float,
    tolerance: float,
) -> tuple[int, bool]:
    heading, is_live = 0, True
    for i in range(stop - 1, 0, -1):
        if abs(imf[i]) <= tolerance and abs(fastest[i]) <= tolerance:
            count, is_live = count - 1 / spacing, False
        else:
            direction = sign(imf[i] - imf[i - 1], tolerance)
            count -= direction * heading < 0
            heading = direction if direction else heading
        if count <= 0:
            return stop - i, is_live
    return stop, False


@kernel
def count_back(
    modes: FloatArray,
    stop: int,
    count: float,
    spacings: FloatArray,
    tolerances: FloatArray,
    lengths: FloatArray,
    live: Flags,
) -> None:
    """Find how many samples before ``stop`` hold ``count`` extrema of every IMF.

    A dead stretch has none, and counts as if it had one every ``spacings`` samples.
    ``live`` is set for the signals that had their extrema without meeting one.
    """
    n_modes, n = modes.shape[1], modes.shape[2]
    for row in range(modes.shape[0]):
        fastest = advance(pointer(modes), row * n_modes * n)
        lengths[row], live[row] = 0, True
        for k in range(n_modes - 1):
            imf = advance(fastest, k * n)
            length, is_live = _walk_back(
                imf, fastest, stop, count, spacings[row], tolerances[row]
            )
            lengths[row] = max(lengths[row], length)
            live[row] &= is_live
