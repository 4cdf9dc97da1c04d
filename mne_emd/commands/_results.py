"""Which result belongs to which recording: their names, and the origins they state.

An origin is a line in a result's description and in its report. It holds checksums and
no path, since file names often name the patient.
"""

import hashlib
import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import mne

from .._compat.mne_private import Inst
from .._input.fif import later_parts, stored_info
from .._input.formats import header_of
from .._input.loading import data_shape
from .._io.files import place_of

_KIND = re.compile(r"[-_](raw|epo|ave)$")
_PART = re.compile(r"-\d+\.(fif|gz)$|_split-\d+_")
_LINE = re.compile(r"\n?\[mne-emd (\w+)\] file (\w+), data (\w+), settings (\w+)")
_TAIL = 200  # bytes at the end of a report that hold the line
_BLOCK = 2**22  # samples that are read at once
_NEW_WITH_EACH_SAVE = ("file_id", "meas_id")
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
        if value is not None and key not in _NEW_WITH_EACH_SAVE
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
