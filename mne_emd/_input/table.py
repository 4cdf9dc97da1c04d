"""A table as a recording: the one set of rules for DataFrames, text and XDF files."""

import re
import sys
from collections.abc import Iterable
from itertools import count
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._utils import log
from .._utils.checks import FloatArray, check_choice, quote
from ..exceptions import FileWarning, TimingWarning
from .clock import LOWEST_RATE, Clock, parse_times, read_clock
from .columns import SHAPE, SIGNALS, Column, assign_roles, marker_text
from .layout import resolve_picks

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
# The roles that become channels, in their order.
_VOLTAGES = ("eeg", "unpicked", *SIGNALS[1:])
_CHANNELS = (*_VOLTAGES, "misc", "label", "epoch")


class Table:
    """The columns of a table with their roles, and the rows that are samples.

    ``given`` is the DataFrame or Series, if the table is no file.
    """

    def __init__(
        self,
        columns: list[Column],
        sfreq: float | None,
        picks: Any,
        name: str,
        given: Any = None,
    ) -> None:
        self.columns, self.sfreq, self.name, self.given = columns, sfreq, name, given
        self.rows = np.arange(len(columns[0].series) if columns else 0)
        self.clock: Clock | None = None
        if picks is not None:
            self._apply_picks(picks)
        if self.ch_names:
            self.rows = self._sample_rows()
        if key := next((c for c in columns if c.sorts_rows(self.rows)), None):
            raise ValueError(
                f"The rows of {name} belong to several channels or streams, which "
                f"{key.name!r} tells apart. {SHAPE} Keep the rows of one, or give "
                "each a column with pandas' pivot()."
            )
        self._read_clock()

    @property
    def ndim(self) -> int:
        """The number of axes of the DataFrame or Series."""
        return self.given.ndim

    @property
    def ch_names(self) -> list[str]:
        """The names of the EEG columns."""
        return [column.name for column in self.having("eeg")]

    @property
    def gaps(self) -> list[int]:
        """The first sample after each gap."""
        if self.clock:
            return self.clock.gaps.tolist()
        changes = [np.diff(c.values[self.rows]) != 0 for c in self.having("epoch")]
        return (np.flatnonzero(np.any(changes, axis=0)) + 1).tolist()

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The start and stop of the stretches between the gaps."""
        return list(zip([0, *self.gaps], [*self.gaps, len(self.rows)], strict=True))

    def having(self, *roles: str) -> list[Column]:
        """Return the columns of some roles, role by role."""
        ranked = sorted(self.columns, key=lambda column: column.rank)
        return [column for role in roles for column in ranked if column.role == role]

    def signals(self, columns: list[Column] | None = None) -> FloatArray:
        """Return the EEG, or other columns, with shape (n_channels, n_times)."""
        columns = self.having("eeg") if columns is None else columns
        data = np.empty((len(columns), len(self.rows)))
        for row, column in zip(data, columns, strict=True):
            rows = self.rows if len(row) < len(column.values) else slice(None)
            np.multiply(column.values[rows], column.volts, out=row)
        return data

    def with_signals(self, signals: FloatArray) -> Any:
        """Return a copy of the DataFrame or Series in which the EEG is replaced."""
        frame = self.given.to_frame() if self.ndim == 1 else self.given.copy()
        for column, signal in zip(self.having("eeg"), signals, strict=True):
            values = column.values.copy()
            values[self.rows] = signal
            frame.isetitem(self.columns.index(column), values)
        return frame.iloc[:, 0].rename(self.given.name) if self.ndim == 1 else frame

    def complete(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Add the other columns, the markers and the gaps to a Raw of the EEG."""
        others = self.having(*_CHANNELS[1:])
        # Sample numbers say nothing that the Raw does not.
        others = [c for c in others if not re.fullmatch("samples?( index)?", c.words)]
        if others:
            info = _make_info(others, raw.info["sfreq"], taken=raw.ch_names)
            data = self.signals(others)
            _fill_missing(data)
            more = mne.io.RawArray(data, info, verbose="error")
            raw.add_channels([more], force_update_info=True)
        self._annotate(raw)
        return raw

    def to_raw(self, only_eeg: bool) -> mne.io.BaseRaw:
        """Return the Raw of a file."""
        assert self.sfreq is not None
        columns = self.having("eeg") if only_eeg else self.having(*_CHANNELS)
        data = self.signals(columns)
        missing = _fill_missing(data[: len(self.ch_names)])
        _fill_missing(data[len(self.ch_names) :])
        raw = mne.io.RawArray(data, _make_info(columns, self.sfreq), verbose="error")
        if self.clock and self.clock.start and self.clock.start < 2**31:  # as FIF holds
            raw.set_meas_date(self.clock.start)
        self._annotate(raw)
        if missing.any():
            edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
            onsets, ends = edges.reshape(-1, 2).T / self.sfreq
            raw.annotations.append(onsets, ends - onsets, "BAD_missing")
            log.warn(
                f"In {missing.sum()} rows of {self.name} a channel holds no number, "
                f"first at {onsets[0]:.3f} s. They are interpolated and marked "
                "BAD_missing.",
                FileWarning,
            )
        return raw

    def _apply_picks(self, picks: Any) -> None:
        """Make the picked columns the EEG, in their order, and no others."""
        choices = [c for c in self.having(*_CHANNELS, "marker") if not c.is_text]
        listed = np.atleast_1d(picks)
        labels = {column.label: column.name for column in self.columns}
        if listed.dtype.kind in "iu" and all(pick in labels for pick in listed):
            picks = [labels[pick] for pick in listed]  # the columns have no other names
        picked = [choices[row] for row in resolve_picks(_make_info(choices, 1), picks)]
        for column in self.having("eeg"):
            column.role = "unpicked"
        for rank, column in enumerate(picked):
            column.role, column.rank = "eeg", rank

    def _sample_rows(self) -> NDArray[np.intp]:
        """Leave out rows without EEG, if they are events or a clock shows the gap."""
        first, *others = self.having("eeg")
        is_empty = np.isnan(first.values)
        for column in others if is_empty.any() else ():
            is_empty &= np.isnan(column.values)
        if is_empty.all() or not is_empty.any():
            return np.arange(len(is_empty))
        is_file, is_lost = self.given is None, is_empty & (not self.having("clock"))
        # A clock with jitter hides a short loss, but the sensors' cells show it.
        for column in self.having("misc") if is_file else ():
            is_filled = np.isfinite(column.values)
            is_lost |= is_filled & is_filled[~is_empty].all()
        for column in self.having("marker"):
            is_lost &= ~(column.is_text & column.series.notna().to_numpy())
        if is_file:  # which may have notes above and below the samples
            start, stop = np.flatnonzero(~is_empty)[[0, -1]]
            is_lost[:start] = is_lost[stop:] = False
        return np.flatnonzero(~is_empty | is_lost)

    def _read_clock(self) -> None:
        """Take the first clock that advances; it gives the rate, or checks it."""
        # Numbers come first, since dates are slow to parse.
        for column in sorted(self.having("clock"), key=lambda column: column.is_text):
            stamps = parse_times(column.series) if column.is_text else column.values
            words = "s" if column.is_text else column.words
            if clock := read_clock(stamps[self.rows], words, self.sfreq):
                self.clock = clock
                break
        else:
            return
        if self.sfreq is None:
            self.sfreq = None if clock.sfreq == 1 else clock.sfreq  # 1: maybe a counter
            if clock.error > 0.1 and clock.sfreq > LOWEST_RATE:
                log.warn(
                    f"The clock of {self.name} is too coarse or uneven to be sure of "
                    f"its rate, {clock.sfreq:g} Hz. Give that with sfreq (--sfreq).",
                    TimingWarning,
                )
        elif abs(clock.sfreq / self.sfreq - 1) > 0.02 + 2 * clock.error:
            log.warn(
                f"The clock of {self.name}, {column.name!r}, gives {clock.sfreq:g} Hz, "
                f"but the data are taken to have {self.sfreq:g} Hz. Check sfreq. If it "
                "is right, the clock is wrong or many samples were lost.",
                TimingWarning,
            )

    def _annotate(self, raw: mne.io.BaseRaw) -> None:
        sfreq = raw.info["sfreq"]
        mark_gaps(raw, np.divide(self.gaps, sfreq))
        found = [(c, *_marked_runs(c)) for c in self.having("marker", "label")]
        found = [runs for runs in found if len(runs[1])]
        numbered = [column for column, *_ in found if not column.is_text]
        for column, starts, stops, texts in found:
            starts, stops = np.searchsorted(self.rows, [starts, stops])
            lengths = np.where(stops - starts > 1, stops - starts, 0)
            prefix = f"{column.name}/" * (len(numbered) > 1 and column in numbered)
            onsets = np.minimum(starts, len(self.rows) - 1) / sfreq
            raw.annotations.append(onsets, lengths / sfreq, [prefix + t for t in texts])


def mark_gaps(raw: mne.io.BaseRaw, onsets: FloatArray) -> None:
    """Annotate gaps as MNE does where it joins recordings: for epochs and filters."""
    for text in ("BAD boundary", "EDGE boundary") if len(onsets) else ():
        raw.annotations.append(raw.first_time + onsets, 0, text)


def find_unit(text: str) -> str | None:
    """Return the unit of voltage that a column's name or a comment states, if any."""
    prefixes = r"(milli|micro|nano|[mnuµμ]|(?=volt|v[])]))"
    found = re.search(rf"(?<![a-z]){prefixes}[- ]?v(olts?)?(?![a-z])", text.lower())
    return found and re.sub("micro|µ|μ", "u", found[1])[:1] + "V"


def guess_unit(signals: Iterable[FloatArray], sfreq: float) -> str:
    """Return the unit in which signals have the size of EEG."""
    # Changes over 0.1 s hold no offset, and no line noise of 50 or 60 Hz.
    lag = max(1, round(sfreq / 10))
    changes = (np.abs(signal[lag:] - signal[:-lag]) for signal in signals)
    sizes = [np.median(x[x > 0]) for x in changes if (x > 0).any()]
    return ("V", "mV", "uV")[np.searchsorted([3e-4, 0.3], np.median(sizes or 1))]


def set_units(table: Table, unit: str | None, notes: str) -> str:
    """Give each voltage the ``unit``, or the one stated or likely; say which it is."""
    eeg = table.having("eeg")
    stated = {c: find_unit(f"({c.unit}) {c.name}") for c in table.having(*_VOLTAGES)}
    # In free text, "MV" may be somebody's initials.
    noted = find_unit(" ".join(re.findall(r"\b[mnuµμ]V\b|\w*[- ]?[vV]olts?\b", notes)))
    common = unit or next(filter(None, map(stated.get, eeg)), noted)
    how = "" if common else " (judged by its size)"
    common = common or guess_unit((c.excerpt for c in eeg), table.sfreq or 0)
    for column in stated:
        column.volts = VOLTS[unit or stated[column] or common]
    return common + how


def check_unit(unit: Any) -> str:
    """Return "V", "mV", "uV" or "nV" for any usual spelling."""
    is_word = isinstance(unit, str) and unit.isalpha()
    return check_choice("unit", (is_word and find_unit(f"({unit})")) or unit, VOLTS)


def is_table(data: Any) -> bool:
    """Tell whether ``data`` is a DataFrame or a Series, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series)


def read_frame(given: Any, sfreq: float | None, picks: Any, name: str) -> Table:
    """Read a DataFrame or Series that was passed as the argument ``name``."""
    frame = given
    if given.ndim == 1:
        frame = given.to_frame("ch0" if given.name is None else given.name)
    columns = [Column(label, series) for label, series in frame.items()]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        column = Column(level.name, level.to_series())
        if level.dtype.kind in "mM" or re.match("time|(epoch|trial)s?$", column.words):
            columns.append(column)
    assign_roles(columns, in_memory=True)
    if not any(column.role == "eeg" for column in columns):
        for column in columns[: frame.shape[1]]:  # then they are the signals
            if not column.is_text and (column.role != "clock" or given.ndim == 1):
                column.role = "eeg"
    table = Table(columns, sfreq, picks, name, given)
    is_cut = table.gaps or not table.clock
    for column in (c for c in columns if re.fullmatch("(epoch|trial)s?", c.words)):
        is_signal = column.role in ("eeg", "unpicked")
        if is_cut and not is_signal and column.series.nunique() > 1:
            raise ValueError(
                f"The epochs that {column.name!r} numbers in {name} would be joined "
                "end to end. Pass the Epochs, or an array of shape (n_epochs, "
                "n_channels, n_times). If the data are continuous, drop "
                f"{column.name!r}."
            )
    text = [c.name for c in table.having("eeg") if c.series.dtype.kind not in "biuf"]
    if text and len(frame):
        raise TypeError(
            f"A channel of {name} must hold numbers, but {quote(text)} holds no real "
            "numbers in some cells. Mend them; pandas.to_numeric() names the first."
        )
    return table


def read_columns(
    columns: list[Column], sfreq: float | None, picks: Any, name: str
) -> Table:
    """Read the columns of the file ``name``."""
    assign_roles(columns, in_memory=False)
    table = Table(columns, sfreq, picks, name)
    for column in table.having("clock"):
        column.series = None  # dates as text take as much memory as ten channels
    rates = [rate for rate in (sfreq, table.clock and table.clock.sfreq) if rate]
    if rates and min(rates) < LOWEST_RATE:
        hint = " If its clock counts samples, give sfreq (--sfreq)." * (rates == [1])
        raise ValueError(
            f"{name} has {min(rates):.2g} row(s) a second, so it holds no raw EEG. Set "
            f"the headset's program to save every sample.{hint}"
        )
    if not table.ch_names:
        raise ValueError(
            f"No column of {name} looks like raw EEG. If some are, name them with "
            f"picks (--picks): {quote((column.name for column in columns), 12)}."
        )
    if len(table.rows) <= len(table.ch_names):
        raise ValueError(f"{name} has only {len(table.rows)} row(s). {SHAPE}")
    if not rates:
        raise ValueError(
            f"{name} has no clock and states no sampling rate. Give the rate in Hz "
            "with sfreq (--sfreq)."
        )
    return table


def _make_info(columns: list[Column], sfreq: float, taken: Any = ()) -> mne.Info:
    """Return the Info of some columns; a name that is repeated gets a number."""
    names = list(taken)
    for column in columns:
        options = (f"{column.name}.{k}" if k else column.name for k in count())
        names.append(next(name for name in options if name not in names))
    roles = (column.role.replace("unpicked", "eeg") for column in columns)
    types = [role if role in SIGNALS else "misc" for role in roles]
    return mne.create_info(names[len(taken) :], sfreq, types, verbose="error")


def _fill_missing(data: FloatArray) -> NDArray[np.bool_]:
    """Interpolate in place what is not finite, and mark the times that had any."""
    missing = np.zeros(data.shape[1], bool)
    for row in data:
        if (holes := ~np.isfinite(row)).any():
            at, known = np.flatnonzero(holes), np.flatnonzero(~holes)
            row[holes] = known.size and np.interp(at, known, row[known])
            missing |= holes
    return missing


def _marked_runs(column: Column) -> tuple[NDArray[Any], NDArray[Any], list[str]]:
    """Return the first row, the end and the text of each run of one marker."""
    codes, values = column.series.factorize()
    starts = np.flatnonzero(np.diff(codes, prepend=-1, append=-1))
    texts = list(map(marker_text, values))
    is_marker = np.array([text not in ("", "0", "False") for text in texts] + [False])
    kept = is_marker[codes[starts[:-1]]] & (np.diff(starts) < len(codes))
    # What never changes marks no time, and nor does what changes all the time.
    kept &= 2 * kept.sum() < len(codes)
    first = starts[:-1][kept]
    return first, starts[1:][kept], [texts[code] for code in codes[first]]
