"""Everything that needs MNE's private names, so that a change there is met here."""

import copy
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import mne
import numpy as np
from mne._fiff.pick import _picks_to_idx
from mne.io.constants import FIFF
from numpy.typing import NDArray

from .._utils.checks import FloatArray

# Raw, Epochs or Evoked. MNE gives them no common base class.
Inst = Any

_KINDS = {"epochs": mne.BaseEpochs, "raw": mne.io.BaseRaw, "evoked": mne.Evoked}
_PLAIN = {"epochs": mne.EpochsArray, "raw": mne.io.RawArray, "evoked": mne.EvokedArray}
_EPOCH_ATTRIBUTES = (
    *("events", "event_id", "selection", "drop_log", "_metadata", "_annotations"),
    *("baseline", "_raw_sfreq", "_do_delayed_proj"),
    *("reject", "flat", "reject_tmin", "reject_tmax", "_reject_time"),
)


def kind_of(inst: Any) -> str:
    """Return "epochs", "raw" or "evoked", or "array" for all that is not MNE's."""
    kinds = (kind for kind, cls in _KINDS.items() if isinstance(inst, cls))
    return next(kinds, "array")


def pick_indices(info: mne.Info, picks: Any, *, with_bads: bool = False) -> list[int]:
    """Resolve ``picks`` as MNE does; ``None`` is the data channels."""
    exclude = () if with_bads else "bads"
    return _picks_to_idx(info, picks, "data", exclude, allow_empty=True).tolist()


def samples(inst: Inst) -> NDArray[Any]:
    """Return the data array of a loaded instance itself, not a copy."""
    if not inst.preload:
        raise ValueError("The data are not loaded. Call load_data() first.")
    return np.asarray(inst._data)


def is_complex(inst: Inst) -> bool:
    """Tell whether the data are complex, without loading them."""
    if inst.preload:
        return np.iscomplexobj(inst._data)
    if isinstance(inst, mne.io.BaseRaw):
        return np.dtype(inst._dtype).kind == "c"
    return np.iscomplexobj(inst.get_data(item=[0], verbose="error"))


def read_raw_into(raw: Inst, rows: Sequence[int], out: FloatArray) -> None:
    """Read channels from disk straight into ``out``, which must hold zeros."""
    raw._read_segment(sel=np.asarray(rows), data_buffer=out)


def append_misc_channels(info: mne.Info, sources: dict[str, int]) -> None:
    """Add a misc channel of each name, with the record of the channel at its index.

    They get no position: ``Evoked.plot`` fails on misc channels that have one.
    """
    with info._unlock(update_redundant=True):
        for name, index in sources.items():
            own = {"ch_name": name, "kind": FIFF.FIFFV_MISC_CH}
            info["chs"].append(info["chs"][index] | own | {"loc": np.full(12, np.nan)})


def unchecked(info: mne.Info) -> AbstractContextManager[None]:
    """Spare an Info that is known to be sound MNE's slow checks, where MNE allows."""
    return getattr(info, "_skip_checks", nullcontext)()


def rebuild(
    like: Inst, data: FloatArray, info: mne.Info, cls: type | None = None
) -> Inst:
    """Return a ``cls`` that owns ``data`` and ``info`` and is otherwise ``like``.

    The default is MNE's own array class. Its constructor would apply projectors and
    the baseline again, move annotations, round the times and refuse repeated events.
    """
    kind = kind_of(like)
    new: Inst = object.__new__(cls or _PLAIN[kind])
    init = {"epochs": _init_epochs, "raw": _init_raw, "evoked": _init_evoked}[kind]
    with mne.use_log_level("error"), unchecked(info):
        init(new, like, data, info)
    if kind != "raw":
        new._set_times(like.times)
        new._raw_times = like.times.copy()
    return new


def _init_epochs(new: Inst, like: Inst, data: FloatArray, info: mne.Info) -> None:
    events = np.ones((len(data), 3), int)
    events[:, 0] = np.arange(len(data))
    mne.BaseEpochs.__init__(
        new,
        info,
        data,
        events,
        tmin=0.0,
        tmax=(data.shape[-1] - 1) / info["sfreq"],
        baseline=None,
        proj=False,
        drop_log=((),) * len(data),
    )
    for name in _EPOCH_ATTRIBUTES:
        value = getattr(like, name)
        setattr(new, name, value if name == "drop_log" else copy.deepcopy(value))
    new._bad_dropped = True


def _init_raw(new: Inst, like: Inst, data: FloatArray, info: mne.Info) -> None:
    mne.io.BaseRaw.__init__(
        new,
        info,
        data,
        first_samps=(int(like.first_samp),),
        buffer_size_sec=like.buffer_size_sec,
    )
    new._annotations = like.annotations.copy()
    new._annotations._prune_ch_names(info, on_missing="ignore")
    new._cropped_samp = like._cropped_samp
    units = like._orig_units or {}
    new._orig_units = {name: units[name] for name in info["ch_names"] if name in units}


def _init_evoked(new: Inst, like: Inst, data: FloatArray, info: mne.Info) -> None:
    mne.EvokedArray.__init__(
        new, data, info, like.times[0], like.comment, like.nave, like.kind
    )
    new.baseline = like.baseline


def as_plain(inst: Inst, *, share_data: bool = True) -> Inst:
    """Return a plain MNE object that shares at most its data with ``inst``."""
    data = samples(inst) if share_data else samples(inst).copy()
    return rebuild(inst, data, inst.info.copy())
