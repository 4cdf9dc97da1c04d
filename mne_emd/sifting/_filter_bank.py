"""Fixed, linear bands: the control that shows what a sift adds.

Frequencies here are in cycles per sample.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._signal.filters import high_passes
from .._utils.checks import FloatArray
from ._batch import Batch

# On white noise, each IMF of plain EMD gives way to the next at this, halved again and
# again.
FIRST_EDGE = 0.19


def filter_bank(batch: Batch, *, edges: FloatArray | None, filter_order: int) -> int:
    """Give IMF k what lies between edge k and the edge before it."""
    faster: FloatArray | float = 0.0
    lower = octaves_from([FIRST_EDGE] if edges is None else edges[0], batch.n_imfs)
    for k, above in enumerate(high_passes(batch.signals, lower, filter_order)):
        np.subtract(above, faster, out=batch.modes[:, k])
        faster = above
        batch.control.advance(1 / batch.n_imfs)
        if lower[k] * batch.n_times < 1:  # what is slower is no oscillation
            return k + 1
    return batch.n_imfs


def octaves_from(freqs: ArrayLike, count: int) -> FloatArray:
    """Extend the last axis to ``count`` frequencies, each half the one before."""
    given = np.asarray(freqs, float)
    halves = given[..., -1:] * 0.5 ** np.arange(1, count - given.shape[-1] + 1)
    return np.concatenate([given, halves], axis=-1)[..., :count]
