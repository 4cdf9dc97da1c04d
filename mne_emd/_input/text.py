"""Tables in text files: their layout, their columns, and a copy with new signals."""

import codecs
import csv
import gzip
import io
import os
import re
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import filterfalse, pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._io.memory import check_fits
from .columns import SHAPE, STREAM, Column

_HEAD = 2**18  # characters from which the layout is judged
_LINE_END = re.compile(r"\r\n|\r|\n")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?((\d+([.,]\d+|\.)?|\.\d+)(e[-+]?\d+)?|nan|inf)", re.I)
# Empty lines, comments, and the sums that a spreadsheet puts below a table.
_NO_ROW = re.compile(
    r'[ \t,;|"\0\x1a]*|[ \t"]*(?:#(?!N/A|[A-Z/0]+[!?])|%|//'
    r'|(?i:total|sum|mean|average):?"?[\t,;] *"?[-\d,;\t]).*'
)
# Numbers as accountants write them: 1,234.5 or (1.5) or 1.5-, or with a long minus.
_DECORATED = re.compile(r"-?\d+(\W\d{3})+[.,]\d+|\(\d[\d.,]*\)|\d[\d.,]*-|\u2212\d.*")
_COMMENT_MARK = re.compile(r"^\s*(#|%|//)+\s*")
_UNIT = re.compile(r"[(\[]?([mnuµμ]?[vs]|\w*volts?|sec\w*|g|hz|%|-|)[)\]]?", re.I)
_RATE_NAME = r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|\b(?:srate|sfreq|fs)\b)"
_RATE = re.compile(
    rf"(?:{_RATE_NAME}|sampling(?=\s*[:=])|^\W*rate\b)"
    r"[^\d\n]{0,12}(\d+(?:\.\d+)?)\s*(khz)?",
    re.I | re.M,
)

# The place and the text of the cell that marks the rows of EEG among other streams.
Stream = tuple[int, str] | None


def _open(path: Path, encoding: str | None = None, **options: Any) -> IO[Any]:
    opener: Any = gzip.open if path.suffix.lower() == ".gz" else open
    return opener(path, "rt" if encoding else "rb", encoding=encoding, **options)


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator.strip(" ") or None)]
    cells = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(cells)]


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _is_other_stream(line: str, separator: str, stream: Stream) -> bool:
    """Tell a row that names another stream, and goes on with that one's values."""
    if stream is None:
        return False
    name, value, *_ = *_split(line, separator)[stream[0] :], "", ""
    return bool(value) and name not in ("", stream[1])


@dataclass
class TextFile:
    """How a table is laid out in a file."""

    path: Path
    encoding: str
    separator: str
    has_spaces: bool  # after the separators
    decimal: str
    above: list[str]  # the lines before the first row
    header: int | None  # which of them has the names
    names: list[str]  # empty where a column has none
    units: list[str]
    n_bytes_in_row: float
    stream: Stream

    @property
    def notes(self) -> str:
        """What stands above the table, but for its header."""
        return "\n".join(line for i, line in enumerate(self.above) if i != self.header)

    def _is_row(self, number: int, line: str) -> bool:
        """Tell a row from what stands above, from comments and from the header."""
        text = line.rstrip("\r\n")
        is_header = self.header is not None and text == self.above[self.header]
        if number < len(self.above) or is_header or _NO_ROW.fullmatch(text):
            return False
        return not _is_other_stream(text, self.separator, self.stream)

    def stated_rate(self, columns: list[Column]) -> float | None:
        """Return the rate that a comment, the clock's name or a column gives."""
        if found := _RATE.search(self.notes):
            return float(found[1]) * (1000 if found[2] else 1)
        for column in columns:
            if found := re.fullmatch(r"time\W*([\d.]+) ?hz\W?", column.name, re.I):
                return float(found[1])
            is_rate = re.fullmatch(f"{_RATE_NAME}( hz)?", column.words)
            if is_rate and column.values[0] > 0:
                return float(column.values[0])
        return None

    def read(self) -> list[Column]:
        """Return the columns. Those without a name are called "ch" and their place."""
        n_rows = self.path.stat().st_size / self.n_bytes_in_row
        check_fits(2 * 8 * n_rows * len(self.names), "Split the file into parts.")
        frame = self._parse_as_it_is()
        frame = self._parse_rows() if frame is None else frame
        frame = frame.iloc[: len(frame) - self._is_cut()]
        columns = []
        for position, name in enumerate(self.names):
            series = frame[position]
            if series.dtype.kind == "O" and self.decimal == ",":  # a stray word in it
                dotted = series.replace(",", ".", regex=True)
                series = series if Column("", dotted).is_text else dotted
            columns.append(
                Column(name or position, series, "", "ch", self.units[position])
            )
        return columns

    def _parse_as_it_is(self) -> Any:
        """Let pandas read alone, which is fastest; None if it meets more than rows."""
        if self.stream or any(line.count('"') % 2 for line in self.above):
            return None
        with suppress(ValueError, TypeError):
            frame = self._parse(self.path, self.encoding, len(self.above))
            first = np.asarray(frame[0])
            if first.dtype.kind == "O":  # dates
                return frame if "0" <= first.min() <= first.max() < ":" else None
            return None if np.isnan(first).any() else frame
        return None

    def _parse_rows(self) -> Any:
        with _open(self.path, self.encoding, errors="replace") as file:
            rows = io.BytesIO()
            rows.writelines(
                x.encode() for i, x in enumerate(file) if self._is_row(i, x)
            )
        rows.seek(0)
        try:
            return self._parse(rows, "utf-8", 0)
        except ValueError as error:
            raise ValueError(
                f"The rows of {self.path} do not all have {len(self.names)} cells. "
                "Mend or delete the faulty one. Counting rows of samples only, "
                f"pandas says: {str(error).rpartition('error: ')[2].strip()}."
            ) from error

    def _parse(self, source: Any, encoding: str, n_skipped: int) -> Any:
        import pandas as pd

        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                source,
                sep=self.separator.replace(" ", r"\s+"),
                decimal=self.decimal,
                names=range(len(self.names)),
                skiprows=n_skipped,
                encoding=encoding,
                encoding_errors="replace",
                # pandas' own list makes it look up most numbers too, which is slow.
                na_values=["", "nan", "NaN", "NA", "N/A", "n/a", "null", "None"],
                keep_default_na=False,
                skipinitialspace=self.has_spaces,  # which is slow
            )

    def _is_cut(self) -> bool:
        """Tell whether the last line lacks its end, and cells or many digits too."""
        with _open(self.path) as file:
            mark = file.read(2)  # of the byte order
            file.seek(max(2, file.seek(0, os.SEEK_END) - _HEAD))
            lines = _LINE_END.split(
                (mark + file.read()).decode(self.encoding, "replace")
            )
        if not self._is_row(len(self.above), lines[-1]):
            return False
        rows = [line for i, line in enumerate(lines) if self._is_row(i, line)][-200:]
        cells = [_split(line, self.separator) for line in rows]
        ends = [re.search(r"[.,]\S*$|\S?$", row[-1]) for row in cells]
        *widths, width = map(len, cells)
        *digits, count = (len(end[0]) if end else 0 for end in ends)
        return bool(
            widths and (width < min(widths) or count < min(digits) - np.ptp(digits))
        )

    def rewrite(
        self, path: Path, changes: dict[int, Any], added: dict[str, Any]
    ) -> None:
        """Copy the file, with new numbers in some columns and with further columns.

        Both give a number for each row. Where that is NaN, a cell stays as it is.
        """
        values = np.column_stack([*changes.values(), *added.values()])
        places = [*changes, *range(len(self.names), len(self.names) + len(added))]
        rows, n_rows = iter(values), 0
        options = {"errors": "surrogateescape", "newline": ""}
        with (
            _open(self.path, self.encoding, **options) as source,
            path.open("w", encoding=self.encoding, **options) as target,  # type: ignore[call-overload]
        ):
            for number, line in enumerate(source):
                text = line.rstrip("\r\n")
                new: dict[int, str] = {}
                if number == self.header:
                    new = dict(zip(places[len(changes) :], added, strict=True))
                elif self._is_row(number, text):
                    n_rows += 1
                    row = zip(places, next(rows, values[:0]).tolist(), strict=False)
                    new = {
                        place: f"{value:.10g}".replace(".", self.decimal)
                        for place, value in row
                        if value == value
                    }
                target.write(self._edit(text, new) + line[len(text) :] if new else line)
        if n_rows - len(values) not in (0, 1):  # the last may have been cut short
            raise ValueError(
                f"{self.path} has changed, or has a cell of several lines. Save the "
                "result as FIF or EDF."
            )

    def _edit(self, line: str, new: dict[int, str]) -> str:
        """Replace some cells of a line, and keep the quotes and spaces of the rest."""
        mark = self.separator
        pattern = (
            r' *(?:"[^"]*"|[^ \t]+)\s*'
            if mark == " "
            else rf'(?:"[^"]*"|[^{mark}])*[{mark}]'
        )
        cells = [cell[:-1] for cell in re.findall(pattern, line + mark)]
        cells += [""] * (max(new) + 1 - len(cells))
        for place, text in new.items():
            indent = cells[place][: len(cells[place]) - len(cells[place].lstrip(" "))]
            cells[place] = indent + (f'"{text}"' if mark in text else text)
        return mark.join(cells)


def inspect_text(path: Path) -> TextFile | None:
    """Return the layout of the table in a file, or None if it holds none."""
    with _open(path) as file:
        head = file.read(_HEAD)
    encoding = _find_encoding(head)
    lines = _LINE_END.split(head.decode(encoding, "replace"))
    rows = list(filterfalse(_NO_ROW.fullmatch, lines[:-1] or lines))
    sample = rows[len(rows) // 2 :][:40]
    if not sample or "\0" in sample[0]:
        return None
    separator = max(_SEPARATORS, key=lambda mark: _share_of_numbers(sample, mark))
    if not _share_of_numbers(sample, separator):
        return None
    if all(separator not in line.strip() for line in sample):
        # Only a header can tell "12,5" as one number from two.
        has_commas = "," in "".join(sample)
        if has_commas and _is_number(rows[0]):
            raise ValueError(
                f"The commas in {path} may mark decimals, or separate two columns. Add "
                "a first line that names each column."
            )
        separator = ";" if has_commas and "," not in rows[0] else ","
    stream = _find_stream(rows[len(rows) // 2 :][:500], separator)
    rows = [row for row in rows if not _is_other_stream(row, separator, stream)]
    sample = rows[len(rows) // 2 :][:40]
    cells = [_split(line, separator) for line in sample]
    if odd := next((c for row in cells for c in row if _DECORATED.fullmatch(c)), None):
        raise ValueError(
            f"{path} has numbers such as {odd!r}. Save it with a plain minus sign, and "
            "with no separator of thousands."
        )
    if re.fullmatch(r"(?=.*[A-F])([\dA-F]{2,}(, ?|$))+", ",".join(sample)):
        raise ValueError(
            f"{path} has hexadecimal numbers, as a board writes them to its SD card. "
            "Convert it with the headset's program."
        )
    numeric = [
        place
        for place in range(min(map(len, sorted(cells, key=len)[len(cells) // 2 :])))
        if 2 * sum(_is_number("".join(row[place : place + 1])) for row in cells)
        > len(cells)
    ]
    n_above, header, names, units = _find_header(lines, separator, numeric)
    first = [line for line in lines[n_above:][:9] if line in rows[:999]]
    width = max(len(_split(line, separator)) for line in first[:1] + sample)
    if width > max(len(rows), 2000):
        raise ValueError(f"{path} has {width} columns. {SHAPE}")
    if len(names) == width - 1 and all(re.fullmatch(r'"\w+"\W.*', x) for x in sample):
        names.insert(0, "")  # R gives no name to its row names
    if not names and (found := re.search(r"labels:([^,]+)", "".join(lines[:n_above]))):
        names = found[1].split() if len(found[1].split()) >= len(numeric) else []
    width = max(width, len(names))
    has_commas = any("," in cell and _is_number(cell) for row in cells for cell in row)
    return TextFile(
        path,
        encoding,
        separator,
        any(f"{separator} " in line for line in sample),
        "," if has_commas else ".",
        lines[:n_above],
        header,
        names + [""] * (width - len(names)),
        units + [""] * (width - len(units)),
        len(head) / len(lines),
        stream,
    )


def _find_encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else "utf-8"


def _share_of_numbers(lines: list[str], separator: str) -> float:
    cells = [cell for line in lines for cell in _split(line, separator) if cell]
    return sum(map(_is_number, cells)) / max(len(cells), 1)


def _find_stream(rows: list[str], separator: str) -> Stream:
    """Find a cell such as "/muse/eeg" that keeps coming and going from row to row."""
    cells = [set(enumerate(_split(row, separator))) for row in rows]
    changes = Counter(cell for a, b in pairwise(cells) for cell in a ^ b)
    frequent = (cell for cell, count in changes.items() if count > 2 + len(rows) / 100)
    return next((cell for cell in frequent if STREAM.fullmatch(cell[1])), None)


def _find_header(
    lines: list[str], separator: str, numeric: list[int]
) -> tuple[int, int | None, list[str], list[str]]:
    """Return the number of lines above the rows, the header's, the names and units."""
    found: list[tuple[int, list[str]]] = []
    for number, line in enumerate(lines):
        is_comment = bool(_NO_ROW.fullmatch(line))
        cells = _split(_COMMENT_MARK.sub("", line) if is_comment else line, separator)
        cells = [cell.strip("'") for cell in cells]
        filled = [cells[at] for at in numeric if at < len(cells) and cells[at]]
        if 2 * len(filled) <= len(numeric):
            continue
        numbers = list(filter(_is_number, filled))
        # pandas numbers the columns that have no names.
        counts = [[str(k + first) for k in range(len(numbers))] for first in (0, 1)]
        if len(numbers) > 1 and numbers in counts and not found:
            found.append((number, [cell * (cell not in numbers) for cell in cells]))
        elif 2 * len(numbers) > len(filled) and not is_comment:
            break
        elif 2 * len(re.findall("[=:{]", line)) > len(filled) * (not is_comment):
            continue  # settings, such as "rate: 250"
        elif len(numeric) > 1 or not is_comment:
            found.append((number, cells))
    if not found:
        return number, None, [], []
    units = []
    if len(found) > 1 and all(map(_UNIT.fullmatch, found[-1][1][1:] or found[-1][1])):
        units = found[-1][1]
    header, names = found[-1 - bool(units)]
    return found[-1][0] + 1, header, names, units
