"""The way back: signals as the kind of data that went in."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._compat.mne_private import Inst, plain_class, rebuild
from .._utils.checks import FloatArray
from .layout import Layout, write_record
from .loading import copy_channels, data_shape
from .table import Table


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
    out = rebuild(plain_class(inst), inst, signals, pick_info(inst.info, names))
    if isinstance(out, mne.BaseEpochs):
        out.reject = out.flat = None  # they may name types that are gone
    return out


def array_like(given: Any, signals: FloatArray) -> Any:
    """Return (n_epochs, n_channels, n_times) as the array or table that was given."""
    if isinstance(given, Table):
        return given.with_signals(signals[0])
    return signals.reshape(signals.shape[max(3 - np.ndim(given), 0) :])
