"""Results on disk: their names, their formats, and the origins that they state.

An origin is a line in a result's description and in its report. It holds checksums and
no path, since file names often name the patient.
"""

import hashlib
import json
import math
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from itertools import combinations, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._compat.mne_private import Inst
from .._input.fif import (
    ENDINGS,
    escape,
    later_parts,
    stored_info,
    warn_of_names,
    write_fif,
)
from .._input.formats import Opened, header_of, open_file
from .._input.layout import Layout, find_record
from .._input.loading import data_shape
from .._io.files import place_of, staged
from .._utils.checks import csv_text

_TEXT = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_KIND = re.compile(r"[-_](raw|epo|ave)$")
_PART = re.compile(r"-\d+\.(fif|gz)$|_split-\d+_")
_LINE = re.compile(r"\n?\[mne-emd (\w+)\] file (\w+), data (\w+), settings (\w+)")
_TAIL = 200  # bytes at the end of a report that hold the line
_BLOCK = 2**22  # samples that are read at once
# What Raw, Epochs and Evoked hand on to a result, beside their Info and samples.
_ATTRIBUTES = (
    *("first_samp", "annotations", "tmin", "baseline", "comment", "nave", "kind"),
    *("events", "event_id", "selection", "drop_log", "metadata"),
)


class Origin(NamedTuple):
    """The subcommand, and checksums of what decides its result."""

    command: str
    file: str  # where the input lies, seen from the result, and when it was recorded
    data: str  # all that the input holds
    settings: str

    def __str__(self) -> str:
        return "[mne-emd {}] file {}, data {}, settings {}".format(*self)

    def write(self, info: mne.Info) -> None:
        """Put the line in the description, in place of any other."""
        text = _LINE.sub("", info["description"] or "")
        info["description"] = f"{text}\n{self}" if text else str(self)

    def shares_recording(self, other: "Origin | None") -> bool:
        """Tell whether both are of one recording, which may be moved or edited."""
        return (
            other is not None
            and other.command == self.command
            and (other.file == self.file or other.data == self.data)
        )

    def has_settings(self, options: dict[str, Any], defaults: dict[str, Any]) -> bool:
        """Tell whether the options were these, with any ``defaults`` spelled out."""
        return any(
            self.settings == _settings(options | dict(spelled))
            for count in range(len(defaults) + 1)
            for spelled in combinations(defaults.items(), count)
        )


def origin_of(path: Path) -> Origin | None:
    """Return the origin that a result or a report states, if any."""
    if path.suffix == ".html" and os.access(path, os.R_OK) and path.is_file():
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _TAIL))
            return _parse(file.read().decode("latin1"))
    return _parse(_description(path))


def origin_for_report(result: Path) -> Origin | None:
    """Return what a report of this very result states, down to a seed it drew."""
    text = _description(result)
    found = _parse(text)
    return found and found._replace(settings=_checksum(text))


def find_origin(
    command: str, inst: Inst, options: dict[str, Any], source: Path, folder: Path
) -> Origin:
    """Return the origin of a result in ``folder``, for which all samples are read."""
    try:
        route = Path(os.path.relpath(source.resolve(), folder.resolve()))
    except ValueError:  # on another of Windows' drives
        route = source.resolve()
    # One file may hold several Evoked.
    file = route.as_posix(), inst.info["meas_date"], getattr(inst, "comment", None)
    info = {
        key: value
        for key, value in inst.info.items()
        if value is not None and key not in ("file_id", "meas_id")  # new with each save
    }
    header = info, [getattr(inst, name, None) for name in _ATTRIBUTES]
    data = _checksum(header, sample_blocks(inst, source))
    return Origin(command, _checksum(file), data, _settings(options))


def sample_blocks(inst: Inst, path: Path) -> Iterator[bytes]:
    """Yield all samples in blocks, first the last, which a file cut short lacks."""
    if isinstance(inst, mne.Evoked):
        yield inst.data.tobytes()
        return
    is_raw = isinstance(inst, mne.io.BaseRaw)
    shape = data_shape(inst, inst.info["nchan"])
    size, *others = shape[::-1] if is_raw else shape
    step = math.ceil(_BLOCK / math.prod(others))
    for stop in range(size, 0, -step):
        start = max(0, stop - step)
        try:
            if is_raw:
                yield inst.get_data(start=start, stop=stop).tobytes()
            else:
                yield inst.get_data(item=slice(start, stop)).tobytes()
        except Exception as error:
            raise ValueError(
                f"MNE cannot read the samples of {path} ({error}). Check that the file "
                "is whole."
            ) from error


def _settings(options: dict[str, Any]) -> str:
    return _checksum(repr(sorted(options.items())))


def _description(path: Path) -> str:
    info = stored_info(path)
    return (info and info["description"]) or ""


def _parse(text: str) -> Origin | None:
    found = _LINE.search(text)
    return Origin(*found.groups()) if found else None


def _checksum(value: Any, blocks: Iterable[bytes] = ()) -> str:
    digest = hashlib.sha256(json.dumps(value, sort_keys=True, default=_plain).encode())
    for block in blocks:
        digest.update(block)
    return digest.hexdigest()[:16]


def _plain(value: Any) -> Any:
    """Spell out for JSON what ``str`` would abridge."""
    if isinstance(value, mne.Annotations):
        return list(value)
    for method in ("tolist", "toarray", "to_csv"):
        if hasattr(value, method):
            return getattr(value, method)()
    return str(value)


def name_results(
    paths: Sequence[Path], folder: Path, tag: str
) -> dict[Path, list[str]]:
    """Return each recording with the names that its result may have, best first.

    They lack the tag and the ending, and no two first names are the same.
    A pattern such as ``*.fif`` also catches later parts of split files, companion
    files and earlier results. Those are left out.
    """
    inputs = {place_of(path): path for path in paths}
    covered = {place for place in inputs if header_of(place) in inputs}
    if any(_PART.search(place.name) for place in inputs):
        covered.update(part for place in inputs for part in later_parts(place))
    here = [place for place in inputs if place.parent == folder.resolve()]
    covered.update(p for p in here if f"_{tag}" in p.name and origin_of(p))
    places = [place for place in inputs if place not in covered] or list(inputs)
    return {
        inputs[place]: [name, *_other_names(place, name)]
        for place, name in _unique(places).items()
    }


def _unique(places: list[Path]) -> dict[Path, str]:
    """Lengthen the names that clash: by their folders, then by their endings."""
    names = {place: _bare(place) for place in places}
    for spell in (_bare, _stem, _with_suffix):
        for group in _clashes(names):
            levels = zip(*map(_folders, group), strict=False)
            shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
            for place in group:
                names[place] = "_".join([*_folders(place)[shared:], spell(place)])
    for first, second, *_ in _clashes(names):
        raise ValueError(
            f"{first} and {second} would give results of one name. Rename one of them."
        )
    return names


def _other_names(place: Path, first: str) -> list[str]:
    """Return what else :func:`_unique` may call it; those ending in ``first`` lead."""
    folders = _folders(place)
    names = dict.fromkeys(
        "_".join([*folders[start:], spell(place)])
        for start in range(len(folders), -1, -1)
        for spell in (_bare, _stem, _with_suffix)
    )
    names.pop(first, None)
    return sorted(names, key=lambda name: not name.endswith(f"_{first}"))


def _folders(path: Path) -> list[str]:
    """Return the folders of a path; on Windows its drive is the first."""
    drive = re.sub(r"\W+", "_", path.drive).strip("_")
    return [drive] * bool(drive) + list(path.parent.parts[1:])


def _clashes(names: dict[Path, str]) -> list[list[Path]]:
    groups = defaultdict(list)
    for place, name in names.items():
        groups[name.casefold()].append(place)  # many disks ignore case
    return [group for group in groups.values() if len(group) > 1]


def _bare(path: Path) -> str:
    return _KIND.sub("", _stem(path))


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _with_suffix(path: Path) -> str:
    return path.name.replace(".", "_")


def check_format(path: Path, inst: Inst) -> None:
    """Raise unless such data can be saved under this name."""
    if path.name.endswith(ENDINGS):
        return
    if not isinstance(inst, mne.io.BaseRaw):
        raise ValueError(f"Epochs and averages are saved as FIF. End {path} in .fif.")
    if (suffix := path.suffix.lower()) not in (*_TEXT, ".edf"):
        raise ValueError(
            f"OUT must end in .fif, .csv or .edf, and {path} does not. If it is a "
            "second recording, add --out-dir DIR."
        )
    if suffix == ".edf" and not find_spec("edfio"):
        raise ImportError("Writing EDF needs edfio. Run: pip install edfio")


def is_other_recording(path: Path, opened: Opened) -> bool:
    """Tell whether a file may be somebody's only copy of a recording."""
    if not path.is_file():
        return False
    if path.name.endswith(ENDINGS):
        return bool((info := stored_info(path)) and not Layout(info).modes)
    # Text and EDF cannot state their origin, but a result rises and falls as its input.
    sfreq, is_text = opened.inst.info["sfreq"], path.suffix.lower() in _TEXT
    try:
        with warnings.catch_warnings(action="ignore"):
            other = open_file(path, sfreq if is_text else None).inst
    except (ValueError, OSError):
        return False
    lag = max(1, round(sfreq / 10))
    stop = min(other.n_times, opened.inst.n_times, 10**4)
    names = Layout(opened.inst.info).good_channels(None, stored=False)
    old, new = other.get_data(stop=stop), opened.inst.get_data(names, stop=stop)
    old, new = (np.sign(x[:, lag:] - x[:, :-lag]) for x in (old, new))
    return bool((old @ new.T).max() < old.shape[1] / 2)


def save(
    result: Inst, opened: Opened, path: Path, single: bool, overwrite: bool
) -> list[Path]:
    """Save what was made of an opened file, and return the files written."""
    if path.name.endswith(ENDINGS):
        fmt = {"fmt": "single"} if single else {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename .* does not conform")
            return write_fif(
                result, path, find_record(result), overwrite=overwrite, **fmt
            )
    with staged(path, overwrite=overwrite) as scratch:
        if path.suffix.lower() == ".edf":
            _export_edf(result, scratch)
        elif opened.text:
            _rewrite(result, opened, scratch)
        else:
            _write_table(result, scratch)
    return [path]


def _export_edf(raw: Inst, path: Path) -> None:
    names = {}
    for row, name in enumerate(raw.ch_names):
        if len(label := escape(name)) > 16:  # the end tells channels and modes apart
            label = f"{label[: 9 - len(str(row))]}{row}~{label[-6:]}"
        if label != name:
            names[name] = label
    if names:
        warn_of_names("EDF", names)
        raw = raw.copy().rename_channels(names)  # the report looks for the first names
    sfreq, end = raw.info["sfreq"], raw.times[-1]
    # MNE fills the last record of about a second only if the rate is whole.
    if sfreq % 1 and (lacking := -raw.n_times % int(sfreq)):
        tail = raw.copy().crop(raw.times[-lacking]).set_annotations(None)
        raw = mne.concatenate_raws([raw.copy(), tail])
        raw.annotations.append(
            raw.first_time + end + 1 / sfreq, (lacking - 0.4) / sfreq, "BAD_ACQ_SKIP"
        )
    mne.export.export_raw(path, raw, "edf", physical_range="channelwise")


def _rewrite(raw: Inst, opened: Opened, path: Path) -> None:
    """Copy a text file with the samples that changed, and with any modes."""
    inst, table, text = opened
    assert table
    assert text

    def in_rows(row: int) -> np.ndarray:
        values = np.full(len(table.having("eeg")[0].values), np.nan)
        values[table.rows] = raw.get_data([row])[0]
        return values

    changes = {}
    for row, column in enumerate(table.having("eeg")):
        new = in_rows(row)
        new[~(np.abs(new - column.values * column.volts) > 0)] = np.nan
        changes[table.columns.index(column)] = new / column.volts
    added = {}
    for row, name in list(enumerate(raw.ch_names))[inst.info["nchan"] :]:
        parent = table.having("eeg")[inst.ch_names.index(name.rpartition("-")[0])]
        added[csv_text(name)] = in_rows(row) / parent.volts
    text.rewrite(path, changes, added)


def _write_table(raw: Inst, path: Path) -> None:
    """Write seconds, the channels in MNE's units for tables (µV), and the markers."""
    table, notes = raw.to_data_frame(), raw.annotations
    if len(notes):
        rows = np.round((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
        markers = [""] * len(table)
        for row, note in zip(rows.clip(0, len(table) - 1), notes, strict=True):
            markers[row] += "; " * bool(markers[row]) + note["description"]
        table.insert(table.shape[1], "marker", list(map(csv_text, markers)), True)
    separator = _TEXT[path.suffix.lower()]
    table.rename(columns=csv_text).to_csv(path, sep=separator, index=False)
