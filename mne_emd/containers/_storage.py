"""Room for the output, in memory or in a file."""

import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from .._io.files import PathLike, check_target
from .._io.mapped import work_in_file
from .._io.memory import check_fits, check_fits_on_disk, check_mappable
from .._utils.checks import FloatArray

Preload = bool | PathLike
T = TypeVar("T")


def check_room(shape: tuple[int, ...], preload: Preload, ways_out: str) -> Path | None:
    """Raise unless an array of this shape fits; return its file if it gets one."""
    n_bytes = 8 * math.prod(shape)
    if preload is True or (isinstance(preload, str) and preload == "auto"):
        check_mappable(n_bytes)
        check_fits(n_bytes, ways_out)
        return None
    if not isinstance(preload, str | os.PathLike):
        raise TypeError(
            "preload must be True, or the path of a file to map the data to, got "
            f"{preload!r}. Modes cannot be loaded on demand."
        )
    path = check_target(preload, overwrite=True)
    if path.exists() and path.stat().st_size:
        raise FileExistsError(
            f"{path} exists, and mapping data to it would destroy it. Give preload "
            "the name of a new file, or delete this one."
        )
    check_fits_on_disk(n_bytes, path.parent)
    return path


def allocate_filled(
    shape: tuple[int, ...],
    preload: Preload,
    ways_out: str,
    fill: Callable[[FloatArray], object],
) -> FloatArray:
    """Return zeros that ``fill`` has filled. If it fails, their file is removed.

    ``fill`` must not keep the array, or the file could not be closed first.
    """
    path = check_room(shape, preload, ways_out)
    if path is None:
        fill(data := np.zeros(shape))
        return data
    with ExitStack() as stack:
        stack.callback(_undoing(path))
        work_in_file(path, shape, fill)
        data = np.memmap(path, np.float64, "r+", shape=shape)
        stack.pop_all()
    return data


def borrow(
    shape: tuple[int, ...],
    preload: Preload,
    ways_out: str,
    work: Callable[[FloatArray], T],
) -> T:
    """Return what ``work`` makes of zeros that it does not keep."""
    path = check_room(shape, preload, ways_out)
    if path is None:
        return work(np.zeros(shape))
    with ExitStack() as stack:
        stack.callback(_undoing(path))
        return work_in_file(path, shape, work)


def _undoing(path: Path) -> Callable[[], None]:
    """Return a function that leaves the file as it is now: absent, or empty."""
    if path.exists():
        return partial(os.truncate, path, 0)
    return partial(path.resolve().unlink, missing_ok=True)
