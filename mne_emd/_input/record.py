"""How the modes were made: one line of JSON after the user's description."""

import json
import re
from functools import cache
from importlib.metadata import version
from typing import Any

import mne

from .. import __version__

FORMAT_VERSION = 1

Record = dict[str, Any]

_MARK = "[mne-emd] "
_START = re.compile(r"\n?" + re.escape(_MARK) + r"(?=\{)")
_version = cache(version)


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
