"""Open any recording that MNE reads, or say what would open the file."""

import inspect
import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne

from .._compat.mne_private import Inst
from .._input.fif import ENDINGS, open_fif, reading
from .._input.loading import data_shape
from .._utils.checks import check_choice
from ._plain_numbers import advice_to_load

_PREFIX = "read_raw_"
_BLOCK = 2**22  # samples that are read at once
# Formats that can hold epochs, which mne.io.read_raw does not try.
_RAW_OR_EPOCHS: dict[str, tuple[Callable[..., Any], ...]] = {
    ".set": (mne.io.read_raw_eeglab, mne.read_epochs_eeglab),
    ".mat": (
        partial(mne.io.read_raw_fieldtrip, info=None),
        partial(mne.read_epochs_fieldtrip, info=None),
    ),
}
# Files that are opened through another of the same name.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
}


def header_of(path: Path) -> Path | None:
    """Return the file beside ``path`` through which its data are opened, if any."""
    suffixes = _HEADERS.get(path.suffix.lower(), ())
    headers = (path.with_suffix(s) for low in suffixes for s in (low, low.upper()))
    return next((header for header in headers if header.is_file()), None)


def read_recording(
    path: Path, reader: str | None, condition: str | None, function: str
) -> Inst:
    """Return the file's data, not loaded where the format allows it.

    ``function`` is the one to call in Python on data that are no recording.
    """
    with reading(path):
        is_fif = reader is None and path.name.lower().endswith(ENDINGS)
        if is_fif or condition is not None:
            if not is_fif and reader != "fif":
                raise ValueError(
                    f"--condition chooses an Evoked of a FIF file, and {path} is none. "
                    "Leave it out."
                )
            return open_fif(path, condition, option="--condition")
        if reader is None and (header := header_of(path)):
            raise ValueError(f"{path} is only a part of a recording. Give {header}.")
        errors = []
        for read in _readers(path, reader):
            try:
                return read(path)
            except Exception as error:  # the readers raise anything on a damaged file
                errors.append(error)
    if reader is None and (cure := _cure_for_format(path, function)):
        raise ValueError(cure) from errors[0]
    reasons = dict.fromkeys(str(error) or type(error).__name__ for error in errors)
    if any(reason.startswith("Unsupported file type") for reason in reasons):
        raise ValueError(
            f"The name of {path} does not tell its format. Give that with --reader, "
            f"one of {', '.join(_reader_names())}."
        ) from errors[0]
    raise ValueError(
        f"MNE cannot read {path}: {' / '.join(reasons).rstrip('.')}. Check that the "
        f"file is whole{' and of that format' if reader else ''}, and that any files "
        "that belong to it are beside it."
    ) from errors[0]


def sample_blocks(inst: Inst, path: Path) -> Iterator[bytes]:
    """Yield all samples in blocks, first the last, which a file cut short lacks."""
    if isinstance(inst, mne.Evoked):
        yield inst.data.tobytes()
        return
    is_raw, shape = (
        isinstance(inst, mne.io.BaseRaw),
        data_shape(inst, inst.info["nchan"]),
    )
    size, *others = shape[::-1] if is_raw else shape
    step = math.ceil(_BLOCK / math.prod(others))
    for stop in range(size, 0, -step):
        start = max(0, stop - step)
        part = (
            {"start": start, "stop": stop} if is_raw else {"item": slice(start, stop)}
        )
        try:
            yield inst.get_data(**part).tobytes()
        except Exception as error:
            raise ValueError(
                f"MNE cannot read the samples of {path} ({error}). Check that the file "
                "is whole."
            ) from error


def _reader_names() -> list[str]:
    return [n.removeprefix(_PREFIX) for n in dir(mne.io) if n.startswith(_PREFIX)]


def _readers(path: Path, reader: str | None) -> tuple[Callable[..., Any], ...]:
    if reader is None:
        return _RAW_OR_EPOCHS.get(path.suffix.lower(), (mne.io.read_raw,))
    read = getattr(mne.io, _PREFIX + check_choice("--reader", reader, _reader_names()))
    needs_info = "info" in inspect.signature(read).parameters
    return (partial(read, info=None) if needs_info else read,)


def _cure_for_format(path: Path, function: str) -> str | None:
    suffix = path.suffix.lower()
    if path.is_dir() and not suffix:
        return f"{path} is a folder. Give the files in it, and --out-dir."
    if suffix == ".raw":
        return f"Several formats end in .raw. If {path} is EGI's, add --reader egi."
    if suffix in (".eeg", ".vmrk", ".fdt"):
        header = path.with_suffix(_HEADERS[suffix][0])
        other = " (or, if from Nihon Kohden, it is damaged)" * (suffix == ".eeg")
        return (
            f"{path} is only a part of a recording{other}. Put {header.name} beside "
            "it, and give that."
        )
    advice = advice_to_load(path, function)
    if advice and suffix == ".mat" and not find_spec("pymatreader"):
        return f"If it is FieldTrip's, install pymatreader. Otherwise, {advice}"
    return advice
