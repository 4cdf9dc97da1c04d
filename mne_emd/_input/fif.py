"""FIF files of Raw, Epochs or Evoked: opened by content, and replaced whole."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne._fiff.open import _get_next_fname, fiff_open
from mne._fiff.tag import find_tag
from mne._fiff.tree import dir_tree_find
from mne.io.constants import FIFF

from .._compat.mne_private import Inst, as_plain, kind_of, samples
from .._io.files import PathLike, staged, sweep
from .._utils import log
from .._utils.checks import check_choice, quote
from ..exceptions import FileWarning
from .layout import Layout, Record, split_description, write_record

ENDINGS = (".fif", ".fif.gz")
_ALWAYS_SPLIT = 2**32  # bytes: twice the largest FIF file
_FIF_BLOCKS = {
    "epochs": (FIFF.FIFFB_MNE_EPOCHS,),
    "evoked": (FIFF.FIFFB_EVOKED,),
    "raw": (FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA),
}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Have MNE's readers refuse a file that is cut short, and accept any name."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    with warnings.catch_warnings(), mne.use_log_level("warning"):
        warnings.filterwarnings("ignore", "This filename .* does not conform")
        # MNE reads metadata with a keyword that pandas 3.1 deprecates.
        warnings.filterwarnings("ignore", "The inplace keyword in DataFrame")
        warnings.filterwarnings("error", "Invalid tag with only")
        try:
            yield
        except RuntimeWarning as warning:
            if not str(warning).startswith("Invalid tag"):
                raise
            raise ValueError(
                f"{path} is cut short or damaged. Copy or save it again."
            ) from warning


def open_fif(
    path: Path, condition: int | str | None = None, *, option: str = "condition"
) -> Inst:
    """Open the Raw, Epochs or Evoked of a FIF file, and apply no projector.

    ``option`` is the name by which the user gives the condition.
    """
    try:
        with _blocks(path) as (_, tree):
            kind = _kind(tree)
    except Exception as error:  # MNE raises anything on what is not FIF
        raise ValueError(
            f"Cannot read {path} as FIF: it is of another format, cut short or "
            f"damaged ({error}). Copy or save it again."
        ) from error
    if kind is None:
        raise ValueError(
            f"{path} holds no Raw, Epochs or Evoked data, or is cut short. Give the "
            "file of a whole recording."
        )
    if kind == "evoked":
        return _open_evoked(path, condition, option)
    if condition is not None:
        raise ValueError(
            f"{option} chooses an Evoked, but {path} holds none. Leave it out."
        )
    if kind == "raw":
        return mne.io.read_raw_fif(path, allow_maxshield=True)
    epochs = mne.read_epochs(path, proj=False, preload=False)
    epochs._projector = None  # else active projectors are applied a second time
    return epochs


@contextmanager
def _blocks(path: Path) -> Iterator[tuple[Any, Any]]:
    """Yield an open FIF file, and the tree of its blocks."""
    file, tree, _ = fiff_open(path, verbose="error")
    with file:
        yield file, tree


def _kind(tree: Any) -> str | None:
    """Return "raw", "epochs" or "evoked": what a FIF file holds, whatever its name."""
    for kind, blocks in _FIF_BLOCKS.items():
        if any(dir_tree_find(tree, block) for block in blocks):
            return kind
    return None


def _open_evoked(path: Path, condition: int | str | None, option: str) -> Inst:
    found = mne.read_evokeds(path, proj=False)
    if condition is None and len(found) == 1:
        return found[0]
    comments = quote(evoked.comment for evoked in found)
    choose = f"Choose one with {option}, by its name or its index from 0."
    if condition is None:
        raise ValueError(f"{path} holds several Evoked: {comments}. {choose}")
    named = [evoked for evoked in found if evoked.comment == condition]
    if named:  # a standard error has the comment of its average
        return min(named, key=lambda evoked: evoked.kind != "average")
    with suppress(ValueError, IndexError):
        return found[int(condition)]
    raise ValueError(f"{path} has no Evoked {condition!r}, only {comments}. {choose}")


def stored_info(path: Path) -> mne.Info | None:
    """Return the header of a FIF file, even one cut short; None if it has none."""
    with suppress(Exception):  # MNE raises anything on what is not FIF
        return mne.io.read_info(path, verbose="error")
    return None


def later_parts(first: Path) -> list[Path]:
    """Return the files that continue a split one, as far as they can be followed."""
    parts = [first]
    with suppress(Exception):
        while True:
            with _blocks(parts[-1]) as (file, tree):
                part = _get_next_fname(file, parts[-1], tree)
            if not part or part in parts or not part.is_file():
                break
            parts.append(part)
    return parts[1:]


def write_fif(
    inst: Inst,
    fname: PathLike,
    record: Record | None,
    *,
    overwrite: bool,
    verbose: log.Verbose = None,
    **options: Any,
) -> list[Path]:
    """Save loaded data whole or not at all, and return the files written.

    Only the ``record`` of a decomposition can bring back text that FIF cannot hold.
    """
    if not str(fname).endswith(ENDINGS):
        raise ValueError(
            f"The data are saved as FIF, so {fname} must end in .fif or .fif.gz: "
            "name_raw.fif, name-epo.fif or name-ave.fif."
        )
    if kind_of(inst) != "evoked":
        check_choice("fmt", options.setdefault("fmt", "double"), ("double", "single"))
    elif options.pop("fmt", "single") != "single":
        raise ValueError("MNE saves Evoked in single precision only: omit fmt.")
    if options.get("picks") is not None:
        options["picks"] = Layout(inst.info).rows_with_modes(options["picks"])
    inst = _stand_in(inst)
    escapes = _escape_text(inst)
    if record:
        write_record(inst.info, record | escapes)
    elif names := escapes.get("ch_names"):
        warn_of_names("FIF", {old: new for new, old in names.items()})
    path = Path(fname).expanduser()
    sweep(path.resolve().parent)  # a killed write may have moved the old parts aside
    old = _old_parts(path, options.get("split_naming") == "bids") if overwrite else []
    with staged(path, overwrite=overwrite, old_parts=old) as scratch:
        # MNE's messages would name the scratch folder.
        level = "warning" if log.is_verbose(verbose) else verbose
        with warnings.catch_warnings(record=True, action="always") as caught:
            written = inst.save(scratch, verbose=level, **options) or [scratch]
        paths = [path.with_name(Path(part).name) for part in written]
        _check_neighbours([part for part in paths if part not in old], path)
    for warning in caught:
        message = str(warning.message).replace(str(scratch), str(fname))
        log.warn(message, warning.category)
    log.info(f"Wrote {', '.join(map(str, paths))}", verbose)
    return paths


def _stand_in(inst: Inst) -> Inst:
    """Return a plain object that MNE's writer may change."""
    # MNE calibrates Epochs in place while it writes them, unless it splits the file.
    is_touched = (
        kind_of(inst) == "epochs"
        and any(channel["cal"] != 1 for channel in inst.info["chs"])
        and samples(inst).nbytes <= _ALWAYS_SPLIT
    )
    plain = as_plain(inst, share_data=not is_touched)
    # FIF stores calibrations in single precision: scale by what will be read back.
    for channel in plain.info["chs"]:
        for key in ("cal", "range"):
            channel[key] = float(np.float32(channel[key]))
    return plain


def _old_parts(path: Path, is_bids: bool) -> list[Path]:
    """Return the files of what is now saved under this name, first to last."""
    stem, _, modality = path.name.rpartition("_")
    firsts = [path, path.with_name(f"{stem}_split-01_{modality}")][: 1 + is_bids]
    parts = [
        part
        for first in firsts
        if first.is_file()
        for part in (first, *later_parts(first))
    ]
    # A first part that was copied or renamed still leads to another recording's parts.
    own = re.compile(
        rf"{re.escape(path.stem)}(-\d+)?{re.escape(path.suffix)}"
        rf"|{re.escape(stem)}_split-\d+_{re.escape(modality)}"
    )
    return [part for part in parts if own.fullmatch(part.name)]


def _check_neighbours(parts: list[Path], path: Path) -> None:
    """Refuse to replace a recording that only happens to be named like a part."""
    for part in parts:
        info = part.exists() and stored_info(part)
        if info and (not Layout(info).modes or _starts_a_raw(part)):
            raise FileExistsError(
                f"{path} is split, and a part would replace {part}, which is another "
                "recording. Choose another name."
            )


def _starts_a_raw(path: Path) -> bool:
    """Tell a Raw from a later part of one. The parts of Epochs bear no such mark."""
    with suppress(Exception), _blocks(path) as (file, tree):
        references = dir_tree_find(tree, FIFF.FIFFB_REF)
        roles = [find_tag(file, node, FIFF.FIFF_REF_ROLE) for node in references]
        return _kind(tree) == "raw" and not any(
            role.data == FIFF.FIFFV_ROLE_PREV_FILE for role in roles if role
        )
    return False


def escape(text: str, encoding: str = "ascii") -> str:
    """Spell out the characters that an encoding lacks."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def warn_of_names(kind: str, names: dict[str, str]) -> None:
    """Say under which new names a kind of file holds some channels."""
    log.warn(
        f"{kind} cannot hold the channel names {quote(names)}. They are saved as "
        f"{', '.join(names.values())}.",
        FileWarning,
    )


def _escape_text(inst: Inst) -> Record:
    """Make names and description ASCII for FIF; return what undoes it."""
    undo: Record = {}
    layout = Layout(inst.info)
    names = [*layout.recorded, *layout.owners.values()]
    if renames := {name: escape(name) for name in names if not name.isascii()}:
        _rename_with_modes(inst, renames)
        undo["ch_names"] = {new: old for old, new in renames.items()}
    text, _ = split_description(inst.info)
    if text and not text.isascii():
        inst.info["description"] = escape(text, "latin1")
        undo["description"] = {inst.info["description"]: text}
    return undo


def restore_text(inst: Inst, record: Record) -> Record:
    """Undo the escapes of a saved file; return the record without them."""
    record = dict(record)
    if renames := record.pop("ch_names", None):
        _rename_with_modes(inst, renames)
    if texts := record.pop("description", None):
        text, _ = split_description(inst.info)
        inst.info["description"] = texts.get(text, text)
    return record


def _rename_with_modes(inst: Inst, renames: dict[str, str]) -> None:
    """Rename those of the channels that are there, and their modes."""
    renames = Layout(inst.info).with_modes(renames)
    present = {old: new for old, new in renames.items() if old in inst.ch_names}
    inst.rename_channels(present)
