"""What each column of a table holds, judged by its name and then by its values."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray
from .clock import are_dates

# Roles by the words of a name. The first that matches counts.
_ROLES = {
    "misc": r"\b(event (date|duration)|end time|sampl[a-z]+ (rate|freq[a-z]*))\b",
    "clock": r"\b(time(?! series)|timestamps?|date(time)?|clock|unix|elapsed)\b"
    r"|^(times|t|ts|t m?s|ms|millis|secs?|seconds)$",
    "marker": r"\b(markers?|events?|trig(gers?)?|stim(ulus)?|sti|annotations?)\b",
    "label": r"\b(labels?|class|condition|target)\b",
    "epoch": r"^(epoch|trial)s?$",
    "counter": r"^samples?( (index|number|count|id))?$"
    r"|\b(counter|index|n? ?seq|sequence|packet|package)\b",
    "device": r"\b(aux[a-z]*|acc(el[a-z]*)?[xyz]?|gyro[a-z]*|batt[a-z]*)\b"
    r"|^[agm][xyz]$",
    "eog": r"\b[hv]?eog\b",
    "ecg": r"\be[ck]g\b",
    "emg": r"\bemg\b",
    "sensor": r"\b(ppg|optics?|heart|gsr|eda|resp[a-z]*|temp(erature)?|drl|analog"
    r"|digital|other|mot|magnetometer|cq|eq|hsi|quality|impedance|pow|power"
    r"|delta|theta|alpha|beta|gamma|attention|meditation)\b",
}
_ELECTRODE = re.compile(
    r"(?<![a-z\d])((Fp|AF|F[CT]|[CT]P|PO|[FCTPO])(\d\d?|z)h?|[AM]\d\d?|[IN]z|^[LR]E$)"
    r"(?![a-z\d])",
    re.I,
)
_EEG = re.compile(r"\b(eeg|exg|ch|chan|channel|electrode|raw)\b")
# The name of a column, and a cell, that say to which channel or stream a row belongs.
_CHANNEL = re.compile(r"(ch|chan|channel|electrode|variable)s?([ _](name|id))?", re.I)
STREAM = re.compile(r"(\S*/)?eeg", re.I)
SHAPE = "It must have a row for each sample, and a column for each channel."
SIGNALS = ("eeg", "eog", "ecg", "emg")


def _words(name: str) -> str:
    """Return "eeg raw value" for "eegRawValue" or "EEG.Raw_Value 2"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+", spaced)).lower()


def marker_text(value: Any) -> str:
    """Return a marker as the description of an annotation."""
    return (
        f"{value:.15g}"
        if isinstance(value, float | np.floating)
        else str(value).strip()
    )


@dataclass(eq=False)
class Column:
    """A column, and the role that has been found for it so far.

    In the end that is a channel type, "clock", "marker", "label", "epoch" or "empty".
    """

    label: Any
    series: Any
    role: str = ""
    prefix: str = ""  # put before a label that is a number
    unit: str = ""  # as a file states it
    volts: float = 1.0  # in that unit
    rank: int = 0  # its place among the picks

    @property
    def name(self) -> str:
        """The name of its channel."""
        return self.prefix * isinstance(self.label, int) + str(self.label)

    @cached_property
    def words(self) -> str:
        """The words of the name; none if it is a number or made up by pandas."""
        return _words(str(self.label)).removeprefix("unnamed")

    @cached_property
    def values(self) -> FloatArray:
        """The numbers, with NaN for all else."""
        import pandas as pd

        series = self.series
        if series.dtype.kind in "mMc":
            return np.full(len(series), np.nan)
        if series.dtype.kind not in "biuf":
            series = pd.to_numeric(series.astype(object), errors="coerce")
        return series.to_numpy(np.float64, na_value=np.nan)

    @cached_property
    def first_cells(self) -> Any:
        """The first thousand cells that are filled."""
        head = self.series.head(1000)
        return self.series.dropna().head(1000) if head.hasnans else head

    @cached_property
    def is_text(self) -> bool:
        """Whether most of the cells that are filled hold no number."""
        if self.series.dtype.kind in "biuf":
            return False
        numbers = Column("", self.first_cells).values
        return bool(2 * np.isfinite(numbers).sum() < len(numbers))

    @cached_property
    def excerpt(self) -> FloatArray:
        """Runs of finite values from all over the column: enough to judge it by."""
        values, n_runs = self.values, len(self.values) // 1000
        if n_runs > 32:
            values = values[: 1000 * n_runs].reshape(n_runs, -1)[:: n_runs // 16]
        return values[np.isfinite(values)]

    @cached_property
    def steps(self) -> FloatArray:
        """The changes from row to row."""
        return np.diff(self.excerpt)

    @cached_property
    def level(self) -> float:
        """The usual size of the values, offset included."""
        return float(np.median(np.abs(self.excerpt))) if self.excerpt.size else 0.0

    @property
    def is_whole(self) -> bool:
        """Whether all values are whole numbers."""
        return bool((self.excerpt == np.round(self.excerpt)).all())

    @property
    def is_flat(self) -> bool:
        """Whether it is always zero, or nearly always at one other level."""
        share = np.mean(np.abs(self.excerpt) == self.level)
        return bool(share > 0.9 if self.level else share == 1)

    @property
    def is_electrode(self) -> bool:
        """Whether the name is that of an electrode, and says no more."""
        return bool(_ELECTRODE.search(self.name)) and not self.family

    @property
    def family(self) -> str:
        """The name without its electrode or number, as "raw" for "RAW_TP9"."""
        return _words(_ELECTRODE.sub("", str(self.label)))

    def sorts_rows(self, rows: NDArray[np.intp]) -> bool:
        """Tell whether it deals ``rows`` out to channels or streams: a long format."""
        is_named = bool(_CHANNEL.fullmatch(self.name))
        if not (is_named or (self.role == "marker" and self.is_text)):
            return False
        codes, values = self.series.iloc[rows].factorize()
        if len(values) < 2 or codes.min() < 0:  # an empty cell
            return False
        counts, changes = np.bincount(codes), np.mean(np.diff(codes) != 0)
        texts = list(map(marker_text, values))
        if any(map(STREAM.fullmatch, texts)):
            return bool(changes > 0.01)
        # Markers such as "T1" look like electrodes too, but do not change in every row.
        is_named |= changes > 0.9 and any(map(_ELECTRODE.search, texts))
        return bool(is_named and counts.min() > max(10, 0.9 * counts.max()))


def assign_roles(columns: list[Column], *, in_memory: bool) -> None:
    """Give a role to each column that has none.

    A table ``in_memory`` that shows no sign of a device holds plain signals, and all
    its numbers are channels.
    """
    for column in columns:
        column.role = column.role or _role_by_name(column)
    is_first = True
    for column in columns:
        if not column.role and len(columns) > 1:
            column.role = _role_of_rising(column, is_first)
        is_first &= column.role == "device"
    roles = {column.role for column in columns}
    is_plain = in_memory and not roles & {"device", "marker"}
    if not is_plain:
        _find_eeg([column for column in columns if not column.role])
    for column in columns:
        if is_plain and column.role in ("", "rising", "sensor", *SIGNALS):
            column.role = "eeg"
        elif column.role == "rising":
            column.role = "misc" if "clock" in roles else "clock"
        elif not column.role and _are_pulses(column):
            column.role = "marker"
        elif column.role in ("", "device", "sensor"):
            column.role = "misc"


def _role_by_name(column: Column) -> str:
    role = next((r for r, text in _ROLES.items() if re.search(text, column.words)), "")
    if column.is_text:
        if column.is_electrode or column.series.dtype.kind == "c":
            return "eeg"  # a faulty channel, which must not be left out in silence
        first = column.first_cells.head(9).astype(str)
        is_time = first.str.contains(r"(?<!\d)\d\d?:\d\d(?!\d)").mean() > 0.5
        if is_time or column.series.dtype.kind in "mM":
            return "clock" if role != "misc" else "empty"
        return "empty" if role in ("clock", "misc") else "marker"
    if not (column.excerpt.size or np.isfinite(column.values).any()):
        return "empty"
    if column.is_electrode:
        return ""
    # Names mislead: a "target" may be a signal, and "alpha" a wave or its power.
    is_signal = 3 * np.count_nonzero(column.steps) > len(column.steps)
    if role in ("marker", "label") and is_signal and not column.is_whole:
        return "sensor"
    x = column.excerpt
    is_wave = all(4 * np.count_nonzero(x[lag:] < x[:-lag]) > len(x) for lag in (1, 8))
    if role in ("clock", "epoch", "counter") and is_wave:
        return role if re.match(r"(?i)time(stamp)?s?\b", column.name) else "sensor"
    is_device = role == "counter" or (role == "sensor" and not is_signal)
    return "device" if is_device else role


def _role_of_rising(column: Column, is_first: bool) -> str:
    """Tell a counter, which may start again, and a clock without a known name."""
    steps = column.steps
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if rises <= 8 * (falls or 1) or _ELECTRODE.search(column.name):
        return ""
    if are_dates(column.excerpt):
        return "clock"
    if column.is_whole and (falls or np.median(steps[steps > 0]) == 1):
        return "device"
    return "rising" if is_first and not falls else ""


def _find_eeg(columns: list[Column]) -> None:
    """Mark the EEG among the columns whose names gave them no other role."""
    most = max((int(np.count_nonzero(c.steps)) for c in columns), default=0)
    sampled = [column for column in columns if _is_sampled(column, most)]
    named = [c for c in sampled if _ELECTRODE.search(c.name) or _EEG.search(c.words)]
    if 2 * len(named) > len(sampled):
        families = {column.family for column in named}
        # An electrode that is off or saturated is known by the names of the others.
        alike = [c for c in columns if c.family in families]
        eeg = [c for c in alike if c in named or _ELECTRODE.search(c.name)]
        eeg += [c for c in alike if c not in eeg and c.words and c.is_flat]
        # One with an unusual name is known by its neighbours.
        eeg += sampled[sampled.index(named[0]) : sampled.index(named[-1])]
    else:
        eeg = [*named, *_first_block(columns, sampled)]
    for column in eeg:
        column.role = "" if _is_copy(column, eeg[0]) else "eeg"


def _is_copy(column: Column, other: Column) -> bool:
    """Tell a signal that is given again in another unit, and named otherwise."""
    a, b = column.steps, other.steps
    is_alike = len(a) == len(b) and bool((a @ b) ** 2 > 0.9999 * (a @ a) * (b @ b))
    return is_alike and column.family.startswith(f"{other.family} ")


def _is_sampled(column: Column, most_changes: int) -> bool:
    """Tell a signal from states, and from slow sensors whose values are repeated."""
    changes = column.steps != 0
    if column.is_whole and len(np.unique(column.excerpt)) < min(5, most_changes / 4):
        return False
    # An electrode that is saturated most of the time still has stretches of signal.
    in_a_row = np.count_nonzero(changes[:-2] & changes[1:-1] & changes[2:])
    return bool(max(3 * changes.sum(), 50 * in_a_row) > most_changes)


def _first_block(columns: list[Column], sampled: list[Column]) -> list[Column]:
    """Return the first signals that stand side by side, as an amplifier's do."""
    block: list[Column] = []
    waiting: list[Column] = []
    sizes: list[float] = []
    highest = max((column.level for column in sampled), default=np.inf)
    for column in columns:
        is_code = column.is_whole and column.level < 1000
        is_saturated = highest <= column.level < 1e5 * highest and not is_code
        if column in sampled:
            sizes.append(np.median(np.abs(column.steps[column.steps != 0])))
            is_counts = column.is_whole and not any(c.is_whole for c in block)
            if len(sizes) > 2 and (is_counts or 200 * sizes[-1] < min(sizes[:-1])):
                break  # another quantity, such as acceleration or an auxiliary input
        if column in sampled or is_saturated:
            block += [*waiting * bool(block), column]
            waiting = []
        elif not column.excerpt.any():
            waiting.append(column)  # switched off, if more signals follow
        elif block:
            break
    return block


def _are_pulses(column: Column) -> bool:
    """Tell whether a column is zero but for a few whole numbers."""
    codes = column.values[np.abs(column.values) > 0]
    return 0 < 25 * len(codes) < len(column.values) and not (codes % 1).any()
