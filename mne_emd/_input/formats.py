"""Open any recording: MNE's formats, tables in text, and XDF."""

import inspect
import logging
import re
import sys
import warnings
from collections.abc import Callable
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._compat.mne_private import Inst
from .._io.files import PathLike
from .._io.memory import check_fits
from .._utils import log
from .._utils.checks import FloatArray, check_choice, check_positive, quote
from .._utils.docs import documented
from ..exceptions import FileWarning
from .clock import LOWEST_RATE
from .columns import SIGNALS, Column, marker_text
from .fif import ENDINGS, open_fif, reading
from .layout import resolve_picks
from .reader import check_rate
from .table import Table, check_unit, mark_gaps, read_columns, set_units
from .text import TextFile, inspect_text

_TEXT = re.compile(r"\.(csv|tsv|txt)(\.gz)?$", re.I)
_READERS = [name[9:] for name in dir(mne.io) if name.startswith("read_raw_")]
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


class Opened(NamedTuple):
    """The data of a file. The rest is known only of text and XDF."""

    inst: Inst
    table: Table | None = None
    text: TextFile | None = None


@log.warns_once
@documented()
def read_recording(
    path: PathLike,
    sfreq: float | None = None,
    picks: Any = None,
    unit: str | None = None,
    *,
    verbose: log.Verbose = None,
) -> mne.io.BaseRaw:
    """Read a recording from a text file, an XDF file or any format that MNE reads.

    One line of the log says which columns were taken for EEG, and gives the sampling
    rate, the unit and the number of gaps. Check it when you first use a new device.

    Parameters
    ----------
    path : path-like
        The file. A text file, such as CSV, has a row for each sample. XDF needs
        pyxdf.
    sfreq : float | None
        The sampling rate in Hz. ``None`` takes the rate that the file states, or else
        that of its clock.
    picks : str | list | slice | None
        The channels to keep. Picked columns of a text or XDF file become EEG, whatever
        their names. For XDF, the first item may be the name of a stream. ``None``
        keeps all channels.
    unit : "V" | "mV" | "uV" | "nV" | None
        The unit of the EEG in a text or XDF file. ``None`` takes the unit that the
        file states, or else the one in which the signals have the size of EEG.
    $verbose

    Returns
    -------
    mne.io.Raw
        The loaded data, in volts. Markers are annotations. Counters, sensors and other
        columns of numbers are misc channels. Each gap has the annotations
        ``"BAD boundary"`` and ``"EDGE boundary"``, and takes no time in the Raw.

    Notes
    -----
    The name of a column decides first whether it is a clock, a marker, a sensor or an
    electrode. Otherwise its values decide. A column that keeps rising is a counter or
    a clock, and one that changes a third as often as the others is a slow sensor.
    Without a header, the EEG is the first block of signals that stand side by side,
    and ``"ch0"`` is the file's first column.

    A gap is a lasting jump of the clock: forward by 2.5 samples more than its jitter,
    or back by more than 2 s. A rate within 0.5 percent of a usual one, such as 256 Hz,
    is taken for that; with much jitter, within 2 percent. A stated rate must agree with
    the clock within 2 percent, or there is a warning. A file with fewer than 20 rows a
    second is refused.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pandas as pd
    >>> from mne_emd import read_recording
    >>> eeg = 20 * np.random.default_rng(0).normal(size=1000)
    >>> table = pd.DataFrame({"time": np.arange(1000) / 250, "Cz": eeg, "battery": 80})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table.to_csv(f"{folder}/headband.csv", index=False)
    ...     raw = read_recording(f"{folder}/headband.csv", verbose=False)
    >>> raw.info["sfreq"], raw.get_channel_types()
    (250.0, ['eeg', 'misc'])
    """
    path = Path(path).expanduser()
    raw, table, _ = open_file(
        path, sfreq, picks, unit, only_picks=True, verbose=verbose
    )
    if not isinstance(raw, mne.io.BaseRaw):
        raise ValueError(
            f"{path} holds epochs or an average, and no continuous recording. Read it "
            "with MNE, as with mne.read_epochs()."
        )
    if table is None:
        if picks is not None:
            raw.pick(resolve_picks(raw.info, picks, with_bads=True), verbose="error")
        check_fits(8 * raw.info["nchan"] * int(raw.n_times), "Give fewer picks.")
        raw.load_data(verbose="error")
        log.info(_describe(path, raw, "the file's own units"), verbose)
    return raw


def open_file(
    path: Path,
    sfreq: float | None = None,
    picks: Any = None,
    unit: str | None = None,
    *,
    only_picks: bool = False,
    reader: str | None = None,
    condition: str | None = None,
    verbose: log.Verbose = False,
) -> Opened:
    """Return a file's Raw, Epochs or Evoked, not loaded where the format allows it.

    ``picks`` only says which columns of text or XDF are the EEG.
    """
    sfreq = None if sfreq is None else check_positive("sfreq", sfreq)
    unit = None if unit is None else check_unit(unit)
    with reading(path):
        found = _open(path, reader, condition)
    if not isinstance(found, TextFile | None):
        check_rate(found.info["sfreq"], sfreq)
        if unit is not None:
            raise ValueError(f"{path} states its own units. Leave unit (--unit) out.")
        return Opened(found)
    markers = []
    if found is None:
        streams = _load_xdf(path)
        markers = list(filter(_holds_markers, streams))
        stream, picks = _choose_stream(streams, picks, path)
        columns, stated = _stream_columns(stream), _rate(stream) or None
    else:
        columns = found.read()
        stated = found.stated_rate(columns)
    table = read_columns(columns, sfreq or stated, picks, str(path))
    unit = set_units(table, unit, found.notes if found else "")
    raw = table.to_raw(only_picks and picks is not None)
    for stream in markers:
        _add_markers(raw, columns[-1].values[table.rows], stream)
    log.info(_describe(path, raw, unit), verbose)
    return Opened(raw, table, found)


def _describe(path: Path, raw: mne.io.BaseRaw, unit: str) -> str:
    names = [
        raw.ch_names[row] for row in mne.pick_types(raw.info, eeg=True, exclude=())
    ]
    n_gaps = list(raw.annotations.description).count("EDGE boundary")
    sfreq = raw.info["sfreq"]
    return (
        f"Read {path.name}: EEG {quote(names, 16) or 'none'} in {unit}, "
        f"{raw.n_times / sfreq:.1f} s at {sfreq:g} Hz, {n_gaps} gap(s), "
        f"{len(raw.ch_names) - len(names)} other channel(s)."
    )


def header_of(path: Path) -> Path | None:
    """Return the file beside ``path`` through which its data are opened, if any."""
    suffixes = _HEADERS.get(path.suffix.lower(), ())
    headers = (path.with_suffix(s) for low in suffixes for s in (low, low.upper()))
    return next((header for header in headers if header.is_file()), None)


def _open(path: Path, reader: str | None, condition: str | None) -> Any:
    """Return MNE's object, or the layout of a text file, or None for XDF."""
    name = path.name.lower()
    if reader == "fif" or (reader is None and name.endswith(ENDINGS)):
        return open_fif(path, condition, option="--condition")
    if condition is not None:
        raise ValueError(
            f"--condition chooses an Evoked of a FIF file, and {path} is none. Leave "
            "it out."
        )
    if reader is None:
        if header := header_of(path):
            raise ValueError(f"{path} is only a part of a recording. Give {header}.")
        if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
            return None
        text = inspect_text(path) if _TEXT.search(name) else None
        if text and not text.notes.startswith("BOXY"):  # which is one of MNE's formats
            return text
    errors = []
    for read in _readers(path, reader):
        try:
            return _read_with_gaps(read, path)
        except Exception as error:  # the readers raise anything on a damaged file
            errors.append(error)
    if reader is None and path.is_file() and (text := inspect_text(path)):
        return text
    raise ValueError(_explain(path, reader, errors)) from errors[0]


def _readers(path: Path, reader: str | None) -> tuple[Callable[..., Any], ...]:
    if reader is None:
        return _RAW_OR_EPOCHS.get(path.suffix.lower(), (mne.io.read_raw,))
    name = check_choice("--reader", reader, _READERS)
    read = getattr(mne.io, f"read_raw_{name}")
    needs_info = "info" in inspect.signature(read).parameters
    return (partial(read, info=None) if needs_info else read,)


def _explain(path: Path, reader: str | None, errors: list[Exception]) -> str:
    """Say why no reader opened the file, and what would."""
    suffix = path.suffix.lower() if reader is None else None
    reasons = " / ".join(dict.fromkeys(str(e) or type(e).__name__ for e in errors))
    if path.is_dir() and suffix == "":
        return f"{path} is a folder. Give the files in it."
    if reader is None and _TEXT.search(path.name):
        return f"{path} holds no rows of numbers. Check that it is the recording."
    if suffix == ".raw":
        return f"Several formats end in .raw. If {path} is EGI's, add --reader egi."
    if suffix in (".eeg", ".vmrk", ".fdt"):
        other = " (or, if from Nihon Kohden, it is damaged)" * (suffix == ".eeg")
        return (
            f"{path} is only a part of a recording{other}. Put "
            f"{path.with_suffix(_HEADERS[suffix][0]).name} beside it, and give that."
        )
    if suffix in (".npy", ".npz", ".mat"):
        return (
            f"{path} is no recording that MNE reads ({reasons.partition('. ')[0]}). "
            "Check that the file is whole. If it holds an array, load that in Python "
            "and pass it with sfreq, and with time as the last axis."
        )
    if reasons.startswith("Unsupported file type"):
        return (
            f"The name of {path} does not tell its format. Give that with --reader, "
            f"one of {', '.join(_READERS)}."
        )
    return (
        f"MNE cannot read {path}: {reasons.rstrip('.')}. Check that the file is "
        f"whole{' and of that format' if reader else ''}, and that any files that "
        "belong to it are beside it."
    )


def _read_with_gaps(read: Callable[..., Any], path: Path) -> Inst:
    """Read a file, and mark the gaps of EDF+D, which MNE joins without a word."""
    starts = _record_starts(path)
    if starts is None:
        return read(path)
    with warnings.catch_warnings():  # they are read again below
        warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        raw = read(path)
    length = raw.n_times / raw.info["sfreq"] / len(starts)
    lost = starts - starts[0] - length * np.arange(len(starts))
    notes = mne.read_annotations(path)

    def without_gaps(times: Any) -> Any:
        record = np.maximum(np.searchsorted(starts - starts[0], times, "right") - 1, 0)
        return np.minimum(times - lost[record], (record + 1) * length)

    onsets, ends = without_gaps(notes.onset), without_gaps(notes.onset + notes.duration)
    moved = mne.Annotations(
        onsets, ends - onsets, notes.description, None, notes.ch_names
    )
    raw.set_annotations(moved, verbose="error")
    after = np.flatnonzero(np.abs(np.diff(lost)) > 0.5 / raw.info["sfreq"]) + 1
    mark_gaps(raw, after * length)
    return raw


def _record_starts(path: Path) -> Any:
    """Return the time of each record of a discontinuous EDF or BDF file, else None."""
    if path.suffix.lower() not in (".edf", ".bdf"):
        return None
    with path.open("rb") as file:
        header = file.read(256)
        if header[192:197] not in (b"EDF+D", b"BDF+D"):
            return None
        n = int(header[252:256])
        fields = file.read(256 * n)
        sizes = np.frombuffer(fields, "S8", n, 216 * n).astype(int)
        edges = np.cumsum([0, *sizes]) * (2 if header[192:193] == b"E" else 3)
        # Each record's first annotation is its time.
        first = fields.index(b"DF Annotations") // 16
        starts = []
        while len(record := file.read(edges[-1])) == edges[-1]:
            starts.append(float(record[edges[first] :].partition(b"\x14")[0]))
    return np.array(starts)


def _load_xdf(path: Path) -> list[Any]:
    """Return the streams of an XDF file that hold samples."""
    try:
        import pyxdf
    except ImportError as error:
        raise ImportError(
            f"Reading {path} needs pyxdf. Run: pip install pyxdf"
        ) from error
    check_fits(4 * path.stat().st_size, "Split the file into parts.")
    # pyxdf only logs that a file is damaged, among notes of no consequence.
    logger, notes = logging.getLogger("pyxdf"), BufferingHandler(sys.maxsize)
    logger.addHandler(notes)
    try:
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises anything on a damaged file
        raise ValueError(
            f"Cannot read {path} as XDF ({error}). Check that the file is whole."
        ) from error
    finally:
        logger.removeHandler(notes)
    if any(note.levelno >= logging.ERROR for note in notes.buffer):
        log.warn(f"{path} is cut short or damaged. Samples may be lost.", FileWarning)
    return [stream for stream in streams if len(stream["time_stamps"])]


def _stream_columns(stream: Any) -> list[Column]:
    """Return a stream's channels and, last, its clock."""
    import pandas as pd

    channels = _channels(stream) + [{}] * stream["time_series"].shape[1]
    kinds = [_field(channel, "type").lower() for channel in channels]
    columns = []
    for place, values in enumerate(stream["time_series"].T):
        channel, kind = channels[place], kinds[place]
        # Many programs call all channels EEG, so those are judged like any column.
        is_other = "eeg" in kinds and not re.match("$|eeg|marker|trig|stim", kind)
        role = kind if kind in SIGNALS[1:] else "misc" * is_other
        label = _field(channel, "label") or _field(channel, "name") or place
        unit = _field(channel, "unit")
        columns.append(Column(label, pd.Series(values), role, "ch", unit))
    # Its rank puts it before any channel that holds a clock too.
    clock = Column("time (s)", pd.Series(stream["time_stamps"]), "clock", rank=-1)
    return [*columns, clock]


def _add_markers(raw: mne.io.BaseRaw, stamps: FloatArray, stream: Any) -> None:
    """Annotate a Raw whose samples have these time stamps."""
    texts = np.array(["/".join(map(marker_text, row)) for row in stream["time_series"]])
    stamps = np.maximum.accumulate(stamps)
    onsets = np.interp(stream["time_stamps"], stamps, raw.times, np.nan, np.nan)
    kept = np.isfinite(onsets) & (texts != "")
    if _rate(stream):  # a regular stream repeats its markers, and rests at zero
        kept &= (texts != "0") & np.append(True, texts[1:] != texts[:-1])
    raw.annotations.append(onsets[kept], 0, texts[kept])


def _choose_stream(streams: list[Any], picks: Any, path: Path) -> tuple[Any, Any]:
    """Return the stream to read, and the picks that choose among its channels."""
    signals = [stream for stream in streams if not _holds_markers(stream)]
    names = [_field(stream["info"], "name") for stream in signals]
    names = [
        f"{name}-{stream['info']['stream_id']}" if names.count(name) > 1 else name
        for name, stream in zip(names, signals, strict=True)
    ]
    listed = list(picks) if isinstance(picks, list | tuple) else [picks]
    if listed and isinstance(listed[0], str) and listed[0] in names:
        return signals[names.index(listed[0])], listed[1:] or None
    labelled = [
        stream
        for stream in signals
        if set(map(str, listed)) <= {_field(c, "label") for c in _channels(stream)}
    ]
    fast = list(filter(_is_fast, signals))
    if len(found := labelled or list(filter(_is_eeg, fast)) or fast or signals) == 1:
        return found[0], picks
    if not found:
        raise ValueError(f"{path} holds no stream of signals. Record the EEG too.")
    raise ValueError(
        f"{path} has several streams that may be the EEG. Name one with picks "
        f"(--picks): {quote(names, 12)}."
    )


def _rate(stream: Any) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _is_fast(stream: Any) -> bool:
    stamps = stream["time_stamps"]
    return max(_rate(stream), len(stamps) / (1 + np.ptp(stamps))) >= LOWEST_RATE


def _is_eeg(stream: Any) -> bool:
    return _field(stream["info"], "type").lower() in ("eeg", "exg")


def _holds_markers(stream: Any) -> bool:
    info = stream["info"]
    is_signal = _rate(stream) or _is_eeg(stream) or _field(info, "channel_count") != "1"
    is_text = _field(info, "channel_format") == "string"
    return is_text or "marker" in _field(info, "type").lower() or not is_signal


def _channels(stream: Any) -> list[Any]:
    try:
        return [c or {} for c in stream["info"]["desc"][0]["channels"][0]["channel"]]
    except (LookupError, TypeError):  # each level is optional
        return []


def _field(node: Any, key: str) -> str:
    return str((node.get(key) or [""])[0] or "").strip()
