"""Write a container as ordinary FIF, whole or not at all."""

from pathlib import Path
from typing import Any

import mne

from .._compat.mne_private import Inst, as_plain, samples
from .._input.fif import check_fif_name, escape_description, escape_names, write_fif
from .._input.layout import Layout
from .._input.record import Record, split_description, write_record
from .._io.files import PathLike
from .._utils import log
from .._utils.checks import check_choice

_ALWAYS_SPLIT = 2**32  # bytes: twice the largest FIF file


def save_fif(
    inst: Inst,
    record: Record,
    fname: PathLike,
    *,
    overwrite: bool,
    verbose: log.Verbose,
    **options: Any,
) -> list[Path]:
    """Save with MNE's own writer, and return the files written."""
    check_fif_name(fname)
    options = _writer_options(inst, options)
    plain = _stand_in(inst)
    write_record(plain.info, record | _escape_text(plain))
    return write_fif(plain, fname, overwrite=overwrite, verbose=verbose, **options)


def _writer_options(inst: Inst, options: dict[str, Any]) -> dict[str, Any]:
    if isinstance(inst, mne.Evoked):
        if options.get("fmt", "single") != "single":
            raise ValueError("MNE saves Evoked in single precision only: omit fmt.")
        return {name: value for name, value in options.items() if name != "fmt"}
    options = {"fmt": "double"} | options
    check_choice("fmt", options["fmt"], ("double", "single"))
    if options.get("picks") is not None:
        options["picks"] = Layout(inst.info).rows_with_modes(options["picks"])
    return options


def _stand_in(inst: Inst) -> Inst:
    """Return a plain object that MNE's writer may change."""
    # MNE calibrates Epochs in place while it writes them, unless it splits the file.
    is_touched = (
        isinstance(inst, mne.BaseEpochs)
        and any(channel["cal"] != 1 for channel in inst.info["chs"])
        and samples(inst).nbytes <= _ALWAYS_SPLIT
    )
    return as_plain(inst, share_data=not is_touched)


def _escape_text(inst: Inst) -> Record:
    """Make names and description ASCII for FIF; return what undoes it."""
    undo: Record = {}
    layout = Layout(inst.info)
    if renames := escape_names([*layout.recorded, *layout.owners.values()]):
        rename_with_modes(inst, renames)
        undo["ch_names"] = {new: old for old, new in renames.items()}
    text, _ = split_description(inst.info)
    if text and not text.isascii():
        inst.info["description"] = escape_description(text)
        undo["description"] = {inst.info["description"]: text}
    return undo


def restore_text(inst: Inst, record: Record) -> Record:
    """Undo the escapes of a saved file; return the record without them."""
    record = dict(record)
    if renames := record.pop("ch_names", None):
        rename_with_modes(inst, renames)
    if texts := record.pop("description", None):
        text, _ = split_description(inst.info)
        inst.info["description"] = texts.get(text, text)
    return record


def rename_with_modes(inst: Inst, renames: dict[str, str]) -> None:
    """Rename those of the channels that are there, and their modes."""
    renames = Layout(inst.info).with_modes(renames)
    present = {old: new for old, new in renames.items() if old in inst.ch_names}
    inst.rename_channels(present)
