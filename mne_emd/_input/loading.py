"""Samples out of MNE objects and into new ones, held in memory or in a file."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._compat.mne_private import (
    Inst,
    is_complex,
    read_raw_into,
    rebuild,
    samples,
)
from .._io.files import PathLike, check_target
from .._io.memory import check_fits, check_fits_on_disk, check_mappable, work_in_file
from .._utils.checks import FloatArray
from .layout import Layout, write_record

_N_BATCHES = 16
_ROUNDING = 1e-14  # of a signal's peak
_SINGLE = float(np.finfo(np.float32).eps)

Preload = bool | PathLike


def data_shape(inst: Inst, n_channels: int) -> tuple[int, ...]:
    """Return the shape of the data of ``inst``, had it that many channels."""
    if isinstance(inst, mne.BaseEpochs):
        return len(inst.events), n_channels, len(inst.times)
    if isinstance(inst, mne.io.BaseRaw):
        return n_channels, int(inst.n_times)
    return n_channels, len(inst.times)


def usable_data(inst: Inst) -> Inst:
    """Return real data that are not empty; unloaded Epochs as a copy, less bad ones."""
    if isinstance(inst, mne.BaseEpochs):
        if not inst.preload and len(inst.events):
            inst = inst.copy()
            inst.drop_bad(verbose="error")
        if not len(inst.events):
            raise ValueError(
                "The Epochs are empty. Their drop_log says why each epoch was dropped."
            )
    if is_complex(inst):
        raise TypeError(
            "The data are complex, as after apply_hilbert(), but IMFs are real. Use "
            "the real signal."
        )
    return inst


def as_slice(rows: Sequence[int]) -> slice | None:
    """Return the slice that takes these rows without a copy, if there is one."""
    start, stop = rows[0], rows[-1] + 1
    return slice(start, stop) if list(rows) == list(range(start, stop)) else None


def copy_rows(data: FloatArray, rows: Sequence[int], out: FloatArray) -> FloatArray:
    """Copy channels of an array into ``out``, with no second copy on the way."""
    for position, row in enumerate(rows):
        out[..., position, :] = data[..., row, :]
    return out


def copy_channels(inst: Inst, rows: Sequence[int], out: FloatArray) -> None:
    """Copy channels, loaded or not, into the zeros of ``out``."""
    if inst.preload:
        copy_rows(samples(inst), rows, out)
    elif isinstance(inst, mne.io.BaseRaw):
        read_raw_into(inst, rows, out)
    else:
        step = math.ceil(len(out) / _N_BATCHES)
        for start in range(0, len(out), step):
            batch = slice(start, start + step)
            copy_rows(inst.get_data(item=batch, verbose="error"), rows, out[batch])


def stored_modes(
    inst: Inst, layout: Layout, name: str, *, as_stored: bool = False
) -> FloatArray:
    """Return a copy of one channel's modes, (..., n_imfs + 1, n_times).

    They sum to the channel: the residual takes up a baseline shift and the rounding
    of a single-precision file. ``as_stored`` leaves that out, and may give a view.
    """
    if is_complex(inst):
        raise ValueError(
            "The modes are stale: the data have become complex, as after "
            "apply_hilbert(). Use mne_emd.spectra on the real modes instead."
        )
    data, rows = samples(inst), layout.mode_rows(name)
    channel, view = data[..., layout.recorded[name], :], as_slice(rows)
    modes = data[..., view, :] if as_stored and view else data.take(rows, -2)
    with np.errstate(invalid="ignore"):  # BAD spans may hold inf
        gap = modes.sum(axis=-2)
        gap -= channel
        moved = ~(np.abs(gap).max(axis=-1) <= _ROUNDING * _peak(channel))
        if not moved.any():
            return modes
        stale = _is_stale(channel, modes, gap)
    if stale.any():
        where = f" in epoch {stale.argmax()}" if stale.ndim else ""
        raise ValueError(
            f"The modes of {name!r} are stale: they no longer sum to the channel"
            f"{where}. Filters, references, projectors (mne.Epochs applies them "
            "unless proj=False), detrending, interpolation and ICA change a "
            "channel but not its modes. Call mne_emd.decompose() again."
        )
    if not as_stored:
        residual = channel - modes[..., :-1, :].sum(axis=-2)
        np.copyto(modes[..., -1, :], residual, where=moved[..., np.newaxis])
    return modes


def _is_stale(channel: FloatArray, modes: FloatArray, gap: FloatArray) -> np.ndarray:
    """Tell for each signal if the gap between it and its modes' sum is no constant."""
    # NaN is in order where both sides have it, as in BAD spans.
    known = np.isfinite(channel)
    broken = (known != np.isfinite(modes).all(axis=-2)).any(axis=-1)
    drift, swing = _range(gap, known), _range(channel, known)
    each = known[..., np.newaxis, :]
    size = _peak(channel, known) + _peak(modes, each).sum(axis=-1)
    # A file's rounding grows with the offset of the signal. The cap keeps a huge
    # offset from hiding a real change.
    rounding = np.minimum(2 * _SINGLE * size, 0.05 * _range(modes, each).sum(axis=-1))
    return broken | (drift > rounding + 1e-5 * swing + 1e-13 * size)


def _range(x: FloatArray, where: Any) -> FloatArray:
    return np.subtract(*_extremes(x, where))


def _peak(x: FloatArray, where: Any = True) -> FloatArray:
    return np.maximum(*np.abs(_extremes(x, where)))


def _extremes(x: FloatArray, where: Any) -> list[FloatArray]:
    where = bool(np.all(where)) or where  # a mask is slow
    return [f.reduce(x, -1, initial=np.nan, where=where) for f in (np.fmax, np.fmin)]


def shift_residuals(inst: Inst, layout: Layout) -> None:
    """Add to the stored residuals the constant by which their channels have moved."""
    data = samples(inst)
    for name in layout.complete():
        rows = layout.mode_rows(name)
        with np.errstate(invalid="ignore"):
            channel = data[..., layout.recorded[name], :]
            gap = channel - data[..., rows, :].sum(axis=-2)
        known = np.isfinite(gap)
        count = np.maximum(known.sum(axis=-1, keepdims=True), 1)
        shift = gap.sum(axis=-1, keepdims=True, where=known) / count
        is_rounding = np.abs(shift) <= _ROUNDING * _peak(channel)[..., np.newaxis]
        data[..., rows[-1], :] += np.where(is_rounding, 0.0, shift)


def check_room(shape: tuple[int, ...], preload: Preload) -> Path | None:
    """Raise unless an array of this shape fits; return its file if it gets one."""
    n_bytes = 8 * math.prod(shape)
    if preload is True or (isinstance(preload, str) and preload == "auto"):
        check_mappable(n_bytes)
        check_fits(
            n_bytes,
            "Pass preload='a/new/file.dat' to keep the result on disk, or ask for "
            "less: fewer picks or n_imfs, or crop or resample first.",
        )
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


def work_in(
    shape: tuple[int, ...],
    preload: Preload,
    work: Callable[[FloatArray], Any],
    *,
    keep: bool = True,
) -> Any:
    """Have ``work`` fill zeros, and return them; or, unless ``keep``, its result.

    ``work`` must not hold on to the array, or its file could not be closed. The file
    is left as it was found, absent or empty, unless it is kept.
    """
    if (path := check_room(shape, preload)) is None:
        result = work(data := np.zeros(shape))
        return data if keep else result
    with ExitStack() as undo:
        if path.exists():
            undo.callback(os.truncate, path, 0)
        else:
            undo.callback(path.resolve().unlink, missing_ok=True)
        result = work_in_file(path, shape, work)
        if keep:
            result = np.memmap(path, np.float64, "r+", shape=shape)
            undo.pop_all()
    return result


def make_info(
    names: list[str], sfreq: float, ch_types: str | Sequence[str] | None = None
) -> mne.Info:
    """Return the Info of an array's channels.

    Without types they are EEG, since MNE's spectra and figures pass over misc
    channels, but have no unit.
    """
    types = "eeg" if ch_types is None else ch_types
    info = mne.create_info(names, sfreq, types, verbose="error")
    if ch_types is None:
        for channel in info["chs"]:
            channel["unit"] = FIFF.FIFF_UNIT_NONE
    return info


def pick_info(info: mne.Info, names: Sequence[str]) -> mne.Info:
    """Return a new Info of some channels, without the record of a decomposition."""
    rows = {name: row for row, name in enumerate(info["ch_names"])}
    picked = mne.pick_info(info, [rows[name] for name in names], verbose="error")
    write_record(picked, None)
    return picked


def mne_like(
    inst: Inst,
    layout: Layout,
    names: Sequence[str],
    signals: FloatArray,
    keep_others: bool,
) -> Inst:
    """Return plain MNE data that hold ``signals`` under ``names``."""
    if keep_others and list(names) != list(layout.recorded):
        kept = list(dict.fromkeys([*layout.recorded, *names]))
        data = np.zeros(data_shape(inst, len(kept)))
        copy_channels(inst, [layout.rows[name] for name in kept], data)
        data[..., [kept.index(name) for name in names], :] = signals
        names, signals = kept, data
    out = rebuild(inst, signals, pick_info(inst.info, names))
    if isinstance(out, mne.BaseEpochs):
        out.reject = out.flat = None  # they may name types that are gone
    return out
