"""Arrays that live in files: room is reserved first, and maps are closed in time."""

import errno
import gc
import math
import os
import traceback
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np

from .._utils.checks import FloatArray
from .memory import format_size

T = TypeVar("T")

_BLOCK = 2**20
_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


def work_in_file(
    path: Path, shape: tuple[int, ...], work: Callable[[FloatArray], T]
) -> T:
    """Append zeros to a file, and return what ``work`` makes of them as an array.

    Afterwards the file is no longer mapped, so Windows too can rename or delete it.
    That is why ``work`` is a function, and must not keep the array.
    """
    offset = _reserve(path, 8 * math.prod(shape))
    if not math.prod(shape):
        return work(np.zeros(shape))
    mapped: FloatArray | None = np.memmap(path, np.float64, "r+", offset, shape)
    in_use = weakref.ref(mapped)
    try:
        return work(np.asarray(mapped))
    except BaseException as error:
        # A map ends with its last view: closing it by force would leave views that
        # crash Python. They linger in cycles, and in the frames of a traceback.
        mapped, chain = None, _clear_frames(error)
        gc.collect()
        # Even a cleared frame holds its function's closure.
        for link in chain if in_use() is not None else ():
            frames = traceback.format_tb(link.__traceback__)
            link.add_note("".join(["Raised in:\n", *frames]))
            link.__traceback__ = None
        raise
    finally:
        mapped = None
        if in_use() is not None:
            gc.collect()


@contextmanager
def unmapping() -> Iterator[None]:
    """Let go of the maps that functions called in the block have made."""
    try:
        yield
    except BaseException as error:
        _clear_frames(error)
        raise
    finally:
        gc.collect()


def _clear_frames(error: BaseException) -> list[BaseException]:
    """Drop the variables of an error and of those that led to it; return them all."""
    chain = [error]
    for link in chain:
        traceback.clear_frames(link.__traceback__)
        earlier = (link.__cause__, link.__context__)
        chain.extend(e for e in earlier if e is not None and e not in chain)
    return chain


def _reserve(path: Path, n_bytes: int) -> int:
    """Append real blocks of zeros, and return where they start.

    A sparse file takes its blocks as they are written. If there are none left then,
    the process dies of SIGBUS.
    """
    try:
        with path.open("ab") as file:
            start = file.tell()
            try:
                os.posix_fallocate(file.fileno(), start, n_bytes)
            except (AttributeError, OSError) as error:  # not every system can
                if getattr(error, "errno", None) in _FULL:
                    raise
                file.truncate(start)
                for done in range(0, n_bytes, _BLOCK):
                    file.write(bytes(min(_BLOCK, n_bytes - done)))
    except OSError as error:
        if error.errno not in _FULL:
            raise
        raise OSError(
            error.errno,
            f"The data take {format_size(n_bytes)}, and there is no room for "
            f"{path.name} ({error.strerror}). Choose a path on a larger disk.",
        ) from error
    return start
