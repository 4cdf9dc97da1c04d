"""Modes in an Info: their channels' names, and one line of JSON in the description."""

import json
import re
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from itertools import count
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .. import __version__
from .._compat.mne_private import pick_indices
from .._utils.checks import mode_names, quote, suggest

_MODE_NAME = re.compile(r"(.+)-(?:IMF([1-9][0-9]{0,3})|RES)", re.DOTALL)
FORMAT_VERSION = 1
Record = dict[str, Any]
_MARK = "[mne-emd] "
_START = re.compile(r"\n?" + re.escape(_MARK) + r"(?=\{)")
_version = cache(version)


def mode_channel_names(ch_name: str, n_imfs: int) -> list[str]:
    """Return "C3-IMF1", ..., "C3-RES" for "C3"."""
    return [f"{ch_name}-{label}" for label in mode_names(n_imfs)]


class Layout:
    """The modes among the channels of ``info``: misc channels named as modes.

    ``n_imfs`` is the number known to have been made, so that the loss of every
    channel's last IMF is noticed.
    """

    def __init__(self, info: mne.Info, n_imfs: int = 0) -> None:
        self.info = info
        self.n_imfs = n_imfs
        self.rows = {name: row for row, name in enumerate(info["ch_names"])}
        self.recorded: dict[str, int] = {}  # the row of each channel that is no mode
        self.modes: dict[str, int] = {}  # the row of each mode
        self.owners: dict[str, str] = {}  # the channel that each mode came from
        for row, channel in enumerate(info["chs"]):
            name = channel["ch_name"]
            match = channel["kind"] == FIFF.FIFFV_MISC_CH and _MODE_NAME.fullmatch(name)
            if match:
                self.modes[name] = row
                self.owners[name] = match[1]
                self.n_imfs = max(self.n_imfs, int(match[2] or 0))
            else:
                self.recorded[name] = row
        owners = set(self.owners.values())
        self.decomposed = [name for name in self.recorded if name in owners]

    def require_modes(self) -> None:
        """Raise unless some channel is here together with a mode of its own."""
        if self.decomposed:
            return
        if self.modes:
            raise ValueError(
                f"There are modes of {quote(dict.fromkeys(self.owners.values()))}, but "
                "those channels are missing: they were dropped or renamed. Keep each "
                "channel beside its modes with pick_with_imfs(), or restore its name."
            )
        raise ValueError(
            "The IMFs are missing: no misc channel is named like 'C3-IMF1'. MNE's "
            "pick() and average() leave them out; use pick_with_imfs() or "
            "average(picks='all'), or call mne_emd.decompose() on these data."
        )

    def choose(self, picks: Any) -> list[str]:
        """Return the decomposed channels that ``picks`` asks for."""
        self.require_modes()
        if picks is None:
            return self.decomposed
        names, decomposed = self._picked(picks, with_bads=True), set(self.decomposed)
        found = [name for name in names if name in decomposed]
        if not found or (len(found) < len(names) and self._is_explicit(picks)):
            raise ValueError(
                f"The IMFs of {quote(n for n in names if n not in decomposed)} are "
                f"missing. Choose from imf_ch_names ({quote(self.decomposed)}), or "
                "call mne_emd.decompose() with these picks."
            )
        return found

    def good_channels(self, picks: Any, *, stored: bool = True) -> list[str]:
        """Return the channels to work on. This is the one rule for ``picks``.

        None is the decomposed channels if ``stored`` modes count, else the data
        channels, else the misc ones. Bad channels are left out unless they are named.
        """
        decomposed = self.decomposed if stored else []
        if picks is None:
            names = decomposed or self._of_type(None) or self._of_type("misc")
            names = [name for name in names if name not in self.info["bads"]]
            if not names:
                raise ValueError(
                    "picks=None matches no good data channel. Check info['bads'], "
                    "give the channels a type such as 'eeg' with set_channel_types(), "
                    f"or name some in picks: {quote(self.info['ch_names'])}."
                )
            return names
        names = self._picked(picks, with_bads=False)
        if decomposed and not self._is_explicit(picks):
            return [name for name in names if name in decomposed] or names
        return names

    def _picked(self, picks: Any, *, with_bads: bool) -> list[str]:
        rows = resolve_picks(self.info, picks, with_bads=with_bads)
        return [self.info["ch_names"][row] for row in rows]

    def _of_type(self, picks: str | None) -> list[str]:
        rows = pick_indices(self.info, picks, with_bads=True)
        names = (self.info["ch_names"][row] for row in rows)
        return [name for name in names if name in self.recorded]

    def _is_explicit(self, picks: Any) -> bool:
        """Tell names and indices, which must all have modes, from types and slices."""
        if isinstance(picks, slice):
            return False
        is_list = isinstance(picks, Iterable) and not isinstance(picks, str)
        first = next(iter(picks)) if is_list else picks
        return not isinstance(first, str) or first in self.info["ch_names"]

    def mode_rows(self, ch_name: str) -> list[int]:
        """Return the rows of a channel's IMFs and residual."""
        names = mode_channel_names(ch_name, self.n_imfs)
        if missing := [name for name in names if name not in self.modes]:
            raise ValueError(
                f"Modes of {ch_name!r} are missing: {quote(missing)} were dropped, "
                "renamed or given a type other than misc. Leave the channel out with "
                "picks, or call mne_emd.decompose() again."
            )
        return [self.modes[name] for name in names]

    def modes_of(self, ch_name: str) -> list[str]:
        """Return the names of those modes of a channel that are here."""
        names = mode_channel_names(ch_name, self.n_imfs)
        return [name for name in names if name in self.modes]

    def rows_with_modes(self, picks: Any) -> list[int]:
        """Return the rows of the picked recorded channels, then of their modes."""
        kept = [n for n in self._picked(picks, with_bads=True) if n in self.recorded]
        if not kept:
            raise ValueError(f"picks={picks!r} holds only modes. Pick their channels.")
        modes = [self.modes[mode] for name in kept for mode in self.modes_of(name)]
        return [self.recorded[name] for name in kept] + modes

    def complete(self) -> list[str]:
        """Return the channels that have all their modes."""
        return [n for n in self.decomposed if len(self.modes_of(n)) > self.n_imfs]

    def is_whole(self) -> bool:
        """Tell whether every mode belongs to a full set beside its channel."""
        return len(self.modes) == len(self.complete()) * (self.n_imfs + 1)

    def mistyped_rows(self) -> list[int]:
        """Return the rows of whole sets of modes that have lost the type misc."""
        rows: list[int] = []
        for name in self.rows:
            if f"{name}-RES" in self.rows and f"{name}-IMF1" in self.rows:
                n_imfs = next(
                    k for k in count(1) if f"{name}-IMF{k + 1}" not in self.rows
                )
                names = mode_channel_names(name, n_imfs)
                rows += [self.rows[mode] for mode in names if mode not in self.modes]
        return rows

    def with_modes(self, renames: Mapping[str, str]) -> dict[str, str]:
        """Extend a renaming of channels to their modes."""
        return dict(renames) | {
            name: f"{renames[owner]}{name.removeprefix(owner)}"
            for name, owner in self.owners.items()
            if owner in renames
        }


def resolve_picks(info: mne.Info, picks: Any, *, with_bads: bool = False) -> list[int]:
    """Return the channel indices that ``picks`` means in MNE; never none or repeats."""
    if isinstance(picks, set | frozenset):
        picks = sorted(picks)
    names, known = info["ch_names"], set(info["ch_names"])
    is_list = isinstance(picks, list | tuple | np.ndarray) and np.iterable(picks)
    words = [str(x) for x in (picks if is_list else [picks]) if isinstance(x, str)]
    unknown = [word for word in words if word not in known]
    if 0 < len(unknown) < len(words):
        raise ValueError(
            f"There is no channel {quote(unknown)} for picks."
            f"{_suggest_channel(unknown[0], names)} Give channel types alone, or "
            f"names alone: {quote(names)}."
        )
    if not (indices := pick_indices(info, picks, with_bads=with_bads)):
        hint = _suggest_channel(unknown[0], names) if unknown else ""
        raise ValueError(
            f"picks={picks!r} matches no channel.{hint} Give channel types, such as "
            f"{info.get_channel_types()[0]!r}, or names: {quote(names)}."
        )
    if len(set(indices)) < len(indices):
        raise ValueError(f"picks={picks!r} names a channel twice. Name each once.")
    return indices


def _suggest_channel(word: str, ch_names: list[str]) -> str:
    """Prefer a name that differs only by case and padding, as "C3.." does from "c3"."""
    padded = [name for name in ch_names if name.strip(". ").lower() == word.lower()]
    return f" Did you mean {padded[0]!r}?" if padded else suggest(word, ch_names)


def new_record(n_imfs: int, options: dict[str, Any] | None) -> Record:
    """Return the record of a decomposition; ``options`` is None if unknown."""
    names = ["mne", "emd"] if "backend" in (options or {}) else ["mne"]
    return {
        "format": FORMAT_VERSION,
        "written_by": __version__,
        "versions": {name: _version(name) for name in names if options},
        "n_imfs": n_imfs,
        "sift": options,
    }


def split_description(info: mne.Info) -> tuple[str | None, Record | None]:
    """Return the user's own description, and the record if there is a sound one."""
    text = info["description"]
    for start in _START.finditer(text or ""):
        try:
            record, end = json.JSONDecoder().raw_decode(text, start.end())
        except ValueError:
            continue
        if _is_record(record):
            return (text[: start.start()] + text[end:]) or None, record
    return text, None


def _is_record(record: Record) -> bool:
    version = record.get("format")
    if not isinstance(version, int):
        return False
    if version > FORMAT_VERSION:
        raise ValueError(
            f"These IMFs are in format version {version}, from mne-emd "
            f"{record.get('written_by')}; mne-emd {__version__} reads up to version "
            f"{FORMAT_VERSION}. Upgrade mne-emd. Plain MNE still opens the file."
        )
    return isinstance(record.get("n_imfs"), int)


def write_record(info: mne.Info, record: Record | None) -> None:
    """Put ``record`` in the description in place of any other; None removes it."""
    text, _ = split_description(info)
    if record is not None:
        line = _MARK + json.dumps(record, separators=(",", ":"))
        text = f"{text}\n{line}" if text else line
    info["description"] = text


def find_record(inst: Any) -> Record | None:
    """Return the record of a container, or of MNE data that have lost the class."""
    return getattr(inst, "_imf_record", None) or split_description(inst.info)[1]
