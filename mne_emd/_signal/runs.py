"""The stretches in which a mask is set."""

import numpy as np
from numpy.typing import ArrayLike


def find_runs(marks: ArrayLike) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of True in (n_times,)."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
