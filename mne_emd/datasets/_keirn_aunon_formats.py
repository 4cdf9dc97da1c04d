"""The MATLAB and the text version of the recordings."""

import codecs
import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

from .._utils.checks import FloatArray
from ._download import BadFile, check_mat, head, is_web_page, reading, unpacked
from ._trials import TASKS

_N_ROWS = 7
_TITLE = re.compile(
    r"subject\s*(\d+)\s*,\s*([^,]+?)\s*,\s*trial\s*(\d+)", re.IGNORECASE
)
_ENCODINGS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


class Key(NamedTuple):
    """What a trial is known by."""

    subject: int
    task: str
    trial: int

    def __str__(self) -> str:
        return f"subject {self.subject}, {self.task}, trial {self.trial}"


Trials = Iterator[tuple[Key, tuple[int, ...], FloatArray | None]]


def is_mat(path: Path) -> bool:
    """Tell the MATLAB version from the text."""
    return path.suffix.lower() == ".mat" or head(path).startswith(b"MATLAB ")


def read_trials(path: Path, subjects: Container[int]) -> dict[Key, FloatArray]:
    """Check the whole file, and return these subjects' trials in microvolts."""
    with reading(path, "the Keirn-Aunon data"):
        trials = list(_read_mat(path) if is_mat(path) else _read_text(path, subjects))
    if not trials:
        raise BadFile(
            f"{path} has no trial. Each must follow a title such as "
            "'subject 1, baseline, trial 1'."
        )
    found, expected = {}, (_N_ROWS, trials[0][1][-1])
    for key, shape, data in trials:
        if key in found:
            raise BadFile(f"{path} has {key} more than once. Keep one.")
        found[key] = data if key.subject in subjects else None
        if shape != expected:
            raise BadFile(
                f"{path} is damaged or cut short: {key} has shape {shape}, "
                f"not {expected}. Replace the file."
            )
    return {key: data for key, data in found.items() if data is not None}


def _parse_title(text: str, path: Path) -> Key | None:
    match = _TITLE.fullmatch(text.strip())
    if not match:
        return None
    task = re.sub(r"[\s_]+", "-", match[2].lower())
    if task not in TASKS:
        raise BadFile(
            f"{path} names an unknown task, {match[2]!r}. The tasks are "
            f"{', '.join(TASKS)}."
        )
    return Key(int(match[1]), task, int(match[3]))


def _read_mat(path: Path) -> Trials:
    check_mat(path)
    for cell in loadmat(path, variable_names=["data"])["data"].ravel():
        *words, data = cell.ravel()
        title = ",".join(word.item() for word in words)
        key = _parse_title(title, path)
        if key is None:
            raise BadFile(f"{path} has a trial with the unknown title {title!r}.")
        yield key, data.shape, data.astype(float)


def _decode(path: Path) -> str:
    if is_web_page(path):
        raise BadFile(f"{path} is a web page, not data.")
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):  # browsers unpack a file and keep its name
        with unpacked(path) as (text,):
            content = text.read_bytes()
    marked = (name for marks, name in _ENCODINGS.items() if content.startswith(marks))
    # Only the readme can hold anything but ASCII, so its code page does not matter.
    return content.decode(next(marked, "utf-8-sig"), errors="replace")


def _read_text(path: Path, subjects: Container[int]) -> Trials:
    """Yield every trial's shape; converting is slow, so only these subjects' data."""
    blocks: list[tuple[Key, dict[int, str]]] = []
    for number, line in enumerate(_decode(path).splitlines(), start=1):
        if key := _parse_title(line, path):
            blocks.append((key, {}))
        elif blocks and line.strip(" \t\xa0\x1a"):
            blocks[-1][1][number] = line
        elif re.fullmatch(r"[-+.\deE\s]{100,}", line) and line.strip():
            raise BadFile(
                f"{path}, line {number}: samples come before any title such as "
                "'subject 1, baseline, trial 1'. Mend the title above them."
            )
    for key, lines in blocks:
        rows = {number: line.split() for number, line in lines.items()}
        n_times = len(next(iter(rows.values()), []))
        for number, row in rows.items():
            if len(row) != n_times:
                raise BadFile(
                    f"{path} is damaged or cut short: line {number} has {len(row)} "
                    f"values, but the first row of {key} has {n_times}. Replace it."
                )
        data = _to_numbers(rows, path) if key.subject in subjects else None
        yield key, (len(rows), n_times), data


def _to_numbers(rows: dict[int, list[str]], path: Path) -> FloatArray:
    numbers = []
    for number, row in rows.items():
        try:
            numbers.append(np.array(row, float))
        except ValueError as error:
            raise BadFile(
                f"{path}, line {number}: {str(error)[:70]}. Values need a decimal "
                "point, and spaces between them."
            ) from error
    return np.array(numbers)
