"""The reader: it alone decides the channels, the spans and where modes come from."""

import math
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._compat.mne_private import Inst, kind_of
from .._io.memory import check_fits
from .._utils import log
from .._utils.checks import check_positive, check_real_array, numbered_channels, quote
from ..exceptions import FileWarning, ModeMismatchWarning
from ..sifting import as_asked, warn_if_transposed
from .layout import Layout, find_record
from .loading import data_shape, usable_data
from .recording import Part, Recording
from .spans import SKIPPED, check_prefixes, good_spans
from .table import is_table, read_frame


def read(
    inst: Any,
    *,
    picks: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    skip_by_annotation: str | Sequence[str] | None = None,
    stored: bool = True,
    epochs_only: bool = False,
    allow_empty: bool = False,
    name: str = "inst",
) -> Recording:
    """Check any input, without changing it.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | list | array_like | DataFrame
        MNE data, loaded or not, with stored modes or not; a list of Epochs; signals
        of shape ([n_epochs, ][n_channels, ]n_times); modes of shape (n_epochs,
        n_channels, n_imfs + 1, n_times); or a table with a column for each channel.
    picks : str | list | slice | None
        The channels of MNE data, as ``Layout.good_channels`` understands it.
    sfreq : float | None
        The sampling rate of an array. That of MNE data must agree with it.
    ch_names : list of str | None
        The names of an array's channels.
    skip_by_annotation : str | list of str | None
        What to leave out of a Raw. None is what its stored modes left out, or else
        what ``decompose`` does.
    stored : bool
        False reads the recorded channels as if they carried no modes.
    epochs_only : bool
        Whether to refuse all but Epochs, lists of them, and arrays of epochs.
    allow_empty : bool
        Whether Epochs with modes may hold no epoch.
    name : str
        What to call the input in messages.
    """
    if isinstance(inst, Recording):  # one public function calls another
        return inst if picks is None else inst.take(picks)
    if sfreq is not None:
        sfreq = check_positive("sfreq", sfreq)
    is_list = isinstance(inst, list | tuple) and hasattr(next(iter(inst), None), "info")
    items = list(inst) if is_list else [inst]
    kind = kind_of(items[0])
    if is_list and {kind_of(item) for item in items} != {"epochs"}:
        raise TypeError(
            f"{name} may be a list of Epochs, but not of {type(items[-1]).__name__} "
            "or of mixed kinds. Pass one at a time."
        )
    if kind == "array":
        return _from_array(inst, picks, sfreq, ch_names, epochs_only, name)
    if epochs_only and kind != "epochs":
        raise TypeError(
            f"{name} must be Epochs or an array, got {type(inst).__name__}. Cut a "
            "recording into trials with mne.Epochs or mne.make_fixed_length_epochs."
        )
    if ch_names is not None:
        raise ValueError(
            "Epochs, Raw and Evoked name their own channels. Choose some with picks."
        )
    check_rate(items[0].info["sfreq"], sfreq)
    if is_list:  # cross-validation hands a fold single epochs, some of them empty
        items = [item for item in items if len(item.events)] or items[:1]
    if not allow_empty and kind == "epochs" and not len(items[0].events):
        usable_data(items[0])
    found = [_from_mne(item, picks, skip_by_annotation, stored) for item in items]
    return _join(found, name) if is_list else found[0]


def read_study(
    insts: Sequence[Any], picks: Any, sfreq: float | None, options: dict[str, Any]
) -> tuple[float | None, list[Callable[[], tuple[Any, Any]]]]:
    """Return the recordings' rate, and functions that load their signals and spans."""
    skipped = options.pop("skip_by_annotation", SKIPPED)
    arguments = {"picks": picks, "sfreq": sfreq, "skip_by_annotation": skipped}
    first, *others = (read(x, stored=False, name="data", **arguments) for x in insts)
    for other in others:
        check_rate(other.rate, first.rate, "the first are at", "Resample them alike.")
        if options.get("whiten") is True:
            check_channels(other.names, first.names, "whiten=True needs like channels")

    def load(data: Recording) -> tuple[Any, Any]:
        data = data.in_order()
        signals = data.check_finite(data.signals())
        scales = data.type_scales(signals, options)
        return signals if scales is None else signals / scales, data.spans

    return first.sfreq or sfreq, [partial(load, data) for data in (first, *others)]


def check_rate(
    rate: float,
    expected: float | None,
    source: str = "sfreq is",
    cure: str = "Leave sfreq out.",
) -> None:
    """Raise unless the data's sampling rate is the one that ``source`` names."""
    # FIF files round the rate to single precision.
    if expected is not None and not math.isclose(rate, expected, rel_tol=1e-6):
        raise ValueError(
            f"The data have a sampling rate (sfreq) of {rate:g} Hz, but {source} "
            f"{expected:g} Hz. {cure}"
        )


def check_channels(names: list[str], expected: list[str], fault: str) -> None:
    """Raise, with ``fault`` and what differs, unless the channels are the same."""
    if names == expected:
        return
    missing = [name for name in expected if name not in names]
    extra = [name for name in names if name not in expected]
    faults = [f"{quote(missing)} missing or marked bad"] * bool(missing)
    faults += [f"{quote(extra)} extra"] * bool(extra)
    raise ValueError(
        f"{fault}: {'; '.join(faults) or 'their order differs'}. Give the same good "
        "channels in the same order, with pick() or reorder_channels()."
    )


def check_ch_names(ch_names: Sequence[str] | None, n_channels: int) -> list[str]:
    """Return one distinct name for each channel; by default as mne-features has it."""
    if ch_names is None:
        return numbered_channels(n_channels)
    names = [ch_names] if isinstance(ch_names, str) else list(map(str, ch_names))
    if len(names) != n_channels:
        raise ValueError(
            f"ch_names has {len(names)} names for {n_channels} channels. Name each."
        )
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"ch_names has {name!r} twice. Give each its own name.")
    return names


def _from_array(
    data: Any,
    picks: Any,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    epochs_only: bool,
    name: str,
) -> Recording:
    given, spans = data, None
    if is_table(data) and not epochs_only:
        given = read_frame(data, sfreq, picks, name)
        data, sfreq, spans = given.signals(), given.sfreq, given.spans
        ch_names = given.ch_names if ch_names is None else ch_names
    elif picks is not None and not is_table(data):
        raise ValueError(f"picks needs Epochs, Raw or Evoked. Index {name} instead.")
    array = _check_array(data, name, epochs_only)
    if array.ndim < 4 and spans is None:
        warn_if_transposed(array)
    array = array[(np.newaxis,) * (3 - array.ndim)]
    n_epochs, n_channels, *n_modes, n_times = array.shape
    return Recording(
        kind="array",
        names=check_ch_names(ch_names, n_channels),
        types=["misc"] * n_channels,
        sfreq=sfreq,
        n_epochs=n_epochs,
        n_times=n_times,
        spans=spans or [(0, n_times)],
        n_imfs=n_modes[0] - 1 if n_modes else None,
        has_names=ch_names is not None,
        given=given,
        held_signals=None if n_modes else array,
        held_modes=array if n_modes else None,
    )


def _check_array(data: Any, name: str, epochs_only: bool) -> NDArray[Any]:
    """Return a real array of signals (up to three axes) or of modes (four)."""
    if isinstance(data, str | os.PathLike):
        raise TypeError(
            f"{name} must be MNE data or an array, not the path {str(data)!r}. Read "
            "the file first, with mne_emd.read_recording() or mne_emd.read_imfs()."
        )
    if type(data).__module__.startswith("scipy.sparse"):
        raise TypeError(f"{name} must be a dense array, got a sparse one.")
    if hasattr(data, "vertices"):
        raise TypeError(
            f"{name} is a source estimate. Call mne_emd.decompose_sources() on it, or "
            "pass its data and sfreq."
        )
    if is_table(data):
        raise TypeError(
            f"{name} must hold epochs, and a table has none. Cut some from it with "
            f"mne.make_fixed_length_epochs(mne_emd.decompose({name}, sfreq=...))."
        )
    array = check_real_array(name, data)
    if not (3 if epochs_only else 1) <= array.ndim <= 4:
        leading = (
            "n_epochs, n_channels, " if epochs_only else "[n_epochs, ][n_channels, ]"
        )
        raise ValueError(
            f"{name} must have shape ({leading}n_times), or (n_epochs, n_channels, "
            f"n_imfs + 1, n_times) for modes, got {array.shape}. Reshape your data: "
            f"one epoch is {name}[None], one channel {name}[:, None]."
        )
    if not array.size:
        raise ValueError(
            f"{name} is empty, with shape {array.shape}. Check what dropped its data."
        )
    return array


def _from_mne(
    inst: Inst, picks: Any, skipped: str | Sequence[str] | None, stored: bool
) -> Recording:
    record = find_record(inst)
    layout = Layout(inst.info, record["n_imfs"] if record else 0)
    # A container that has lost its modes is not taken for plain data.
    has_modes = stored and bool(layout.decomposed or hasattr(inst, "_imf_record"))
    names = layout.good_channels(picks, stored=stored)
    rows = [layout.rows[name] for name in names]
    if not has_modes and stored and set(layout.mistyped_rows()) & set(rows):
        log.warn(
            "Some channels are named like IMFs but are not of type misc, as after an "
            "export, and are taken for recorded ones. Call mne_emd.as_imfs() first.",
            FileWarning,
        )
    options = record.get("sift") if record and has_modes else None
    options = options and as_asked(options)
    if not (has_modes and inst.preload):  # complex data with modes are stale instead
        inst = usable_data(inst)
    *outer, _, n_times = shape = data_shape(inst, inst.info["nchan"])
    if has_modes and not inst.preload:
        check_fits(8 * math.prod(shape), "Crop the data, or keep fewer channels.")
        with mne.use_log_level("error"):
            inst = inst.copy().load_data()
    kind, spans = kind_of(inst), [(0, n_times)]
    if kind == "raw":
        if skipped is None:
            skipped = (options or {}).get("skip_by_annotation", SKIPPED)
        spans = good_spans(inst, check_prefixes(skipped), rows)
    return Recording(
        kind=kind,
        names=names,
        types=[mne.channel_type(inst.info, row) for row in rows],
        sfreq=float(inst.info["sfreq"]),
        n_epochs=outer[0] if outer else 1,
        n_times=n_times,
        spans=spans,
        n_imfs=layout.n_imfs if has_modes else None,
        options=options,
        parts=(Part(inst, layout),),
    )


def _join(found: Sequence[Recording], name: str) -> Recording:
    first, differ = found[0], f"The Epochs in {name} differ"
    for other in found[1:]:
        fault = f"{differ} in channels from those that its first item has"
        check_channels(other.names, first.names, fault)
        check_rate(other.rate, first.rate, f"{differ}: the first are at", "Resample.")
        if (other.n_times, other.n_imfs) != (first.n_times, first.n_imfs):
            raise ValueError(
                f"{differ} in length or in their number of IMFs. Crop and decompose "
                "them alike."
            )
    methods = {item.options["method"] for item in found if item.options}
    if len(methods) > 1:
        log.warn(
            f"{differ} in the method of their modes ({quote(sorted(methods))}), so one "
            "IMF's number means different things. Decompose them alike.",
            ModeMismatchWarning,
        )
    return replace(
        first,
        n_epochs=sum(other.n_epochs for other in found),
        parts=tuple(part for other in found for part in other.parts),
        is_list=True,
    )
