"""Where the modes go: a new array, the caller's, or a file."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._io.files import check_target, staged
from .._io.mapped import work_in_file
from .._io.memory import check_fits, check_fits_on_disk, check_mappable
from .._utils.checks import FloatArray
from ._signals import Signals

_WAYS_OUT = (
    "Ask for fewer IMFs, sift fewer channels or epochs at a time, decimate first, or "
    "write to a memory-mapped file with out='modes.npy'."
)


def check_output(out: Any, signals: Signals, n_imfs: int) -> None:
    """Refuse, before any work, an output that cannot take the modes."""
    shape = _shape(signals, n_imfs)
    n_bytes = 8 * math.prod(shape)
    if out is None:
        check_mappable(n_bytes)
        check_fits(n_bytes, _WAYS_OUT)
    elif isinstance(out, str | os.PathLike):
        check_fits_on_disk(n_bytes, check_target(out, overwrite=False).parent)
    elif not (
        isinstance(out, np.ndarray)
        and (out.shape, out.dtype, out.flags.writeable) == (shape, np.float64, True)
    ):
        raise ValueError(
            f"out must be a path, or a writable float64 array of shape {shape}."
        )
    elif np.shares_memory(out, signals.data) and not _is_residual(signals.data, out):
        raise ValueError("out overlaps data, which would be lost. Pass another array.")


def write_output(
    out: Any, signals: Signals, n_imfs: int, fill: Callable[[FloatArray], None]
) -> FloatArray:
    """Have ``fill`` write the modes, and return them.

    It gets an array with all that is not sifted already in the residual, and must not
    keep it: a file is closed before it takes its name, and then mapped anew.
    """
    shape = _shape(signals, n_imfs)
    if not isinstance(out, str | os.PathLike):
        modes = _fill_gaps(np.empty(shape) if out is None else out, signals)
        fill(modes)
        return modes
    with staged(out, overwrite=False) as scratch:
        with scratch.open("wb") as file:
            header = {"descr": np.dtype(float).str, "fortran_order": False}
            np.lib.format.write_array_header_1_0(
                file, header | {"shape": tuple(map(int, shape))}
            )
        work_in_file(scratch, shape, lambda modes: fill(_fill_gaps(modes, signals)))
    return np.load(Path(out).expanduser(), mmap_mode="r+")


def _shape(signals: Signals, n_imfs: int) -> tuple[int, ...]:
    return (*signals.data.shape[:-1], n_imfs + 1, signals.n_times)


def _is_residual(data: FloatArray, out: FloatArray) -> bool:
    residual = out[..., -1, :]
    same_start = data.ctypes.data == residual.ctypes.data and data.dtype == out.dtype
    return same_start and data.squeeze().strides == residual.squeeze().strides


def _fill_gaps(out: FloatArray, signals: Signals) -> FloatArray:
    for gap in signals.gaps():
        out[..., :-1, gap] = 0
        out[..., -1, gap] = signals.data[..., gap]
    return out
