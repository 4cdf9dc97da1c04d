"""The tests that end the sifting of one IMF."""

import math
from typing import NamedTuple

from ..._numba.compile import inline, step
from ..._numba.pointers import Pointer

FIXED: int = 0
RILLING: int = 1
SD: int = 2
S_NUMBER: int = 3

# A rule's ``stop``, but None if that is FIXED: numba then compiles none of the tests.
Test = int | None


class Rule(NamedTuple):
    """How one IMF is sifted, in the form that the kernels take."""

    stop: int
    max_sifts: int
    pchip: bool
    threshold: float = 0.0
    ceiling: float = 0.0
    fraction: float = 0.0
    as_kinks: bool = False  # see ``kinks``


@step
def rilling_holds(mean: Pointer, amplitude: Pointer, n: int, rule: Rule) -> bool:
    """Tell whether the mean envelope is small beside the amplitude.

    It must be below ``threshold`` for all but ``fraction`` of the time, and below
    ``ceiling`` throughout (Rilling, Flandrin and Goncalves 2003).
    """
    above, far_above = 0, 0
    for i in range(n):
        above += int(math.fabs(mean[i]) > rule.threshold * math.fabs(amplitude[i]))
        far_above += int(math.fabs(mean[i]) > rule.ceiling * math.fabs(amplitude[i]))
    return far_above == 0 and above <= rule.fraction * n


@inline
def extend_streak(
    streak: tuple[int, int, int], extrema: int, crossings: int, is_imf: bool
) -> tuple[int, int, int]:
    """Count the sifts in a row that gave an IMF with steady counts.

    A count may move by one: an extremum next to an end can come and go for ever.
    """
    length, last_extrema, last_crossings = streak
    if not (
        -1 <= extrema - last_extrema <= 1 and -1 <= crossings - last_crossings <= 1
    ):
        length = 0
    return (length + 1 if is_imf else 0), extrema, crossings
