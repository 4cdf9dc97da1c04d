"""Which of many files are recordings, and a name of its own for each one's result."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import mne

from .._compat.mne_private import Inst
from .._input.fif import later_parts
from .._input.formats import header_of
from ._origin import origin_of

_ENDINGS = {mne.BaseEpochs: "-epo.fif", mne.Evoked: "-ave.fif", object: "_raw.fif"}
_KIND = re.compile(r"[-_](raw|epo|ave)$")
_PART = re.compile(r"-\d+\.(fif|gz)$|_split-\d+_")


def ending(inst: Inst) -> str:
    """Return how MNE wants the name of such data to end."""
    return next(end for kind, end in _ENDINGS.items() if isinstance(inst, kind))


def name_results(
    paths: Sequence[Path], folder: Path, tag: str
) -> dict[Path, list[str]]:
    """Return each recording with the names that its result may have, best first.

    They lack the tag and the :func:`ending`, and no two first names are the same.
    A pattern such as ``*.fif`` also catches later parts of split files, companion
    files and earlier results. Those are left out.
    """
    inputs = {_place(path): path for path in paths}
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


def _place(path: Path) -> Path:
    """Return one spelling of a path. A link keeps its name, which the user chose."""
    return path.parent.resolve() / path.name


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
