"""The EEG stream of an XDF file as columns, and its streams of markers."""

import logging
import re
import sys
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._io.memory import check_fits
from .._utils import log
from .._utils.checks import FloatArray, quote
from ..exceptions import FileWarning
from .clock import LOWEST_RATE
from .columns import SIGNALS, Column, marker_text


class Stream(NamedTuple):
    """What an XDF file holds of one stream of EEG."""

    columns: list[Column]  # the last is the clock
    sfreq: float | None
    picks: Any  # those that are left once the stream is chosen
    markers: list[tuple[FloatArray, NDArray[np.str_]]]  # times and texts


def read_xdf(path: Path, picks: Any) -> Stream:
    """Read the stream of EEG, or the one that ``picks`` or its first item names."""
    import pandas as pd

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
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    stream, picks = _choose(streams, picks, path)
    channels = _channels(stream) + [{}] * stream["time_series"].shape[1]
    kinds = [_field(channel, "type").lower() for channel in channels]
    columns = []
    for place, values in enumerate(stream["time_series"].T):
        channel, kind = channels[place], kinds[place]
        # Many programs call all channels EEG, so those are judged like any column.
        is_other = "eeg" in kinds and not re.match("$|eeg|marker|trig|stim", kind)
        role = kind if kind in SIGNALS[1:] else "misc" * is_other
        label = _field(channel, "label") or _field(channel, "name") or place
        columns.append(
            Column(label, pd.Series(values), role, "ch", _field(channel, "unit"))
        )
    columns.append(
        Column("time (s)", pd.Series(stream["time_stamps"]), "clock", rank=-1)
    )
    markers = [_markers(other) for other in streams if _holds_markers(other)]
    return Stream(columns, _rate(stream) or None, picks, markers)


def _choose(streams: list[Any], picks: Any, path: Path) -> tuple[Any, Any]:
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
    fast = [
        stream
        for stream in signals
        if _rate(stream) >= LOWEST_RATE
        or len(stream["time_stamps"])
        >= LOWEST_RATE * (1 + np.ptp(stream["time_stamps"]))
    ]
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


def _is_eeg(stream: Any) -> bool:
    return _field(stream["info"], "type").lower() in ("eeg", "exg")


def _holds_markers(stream: Any) -> bool:
    info = stream["info"]
    is_signal = _rate(stream) or _is_eeg(stream) or _field(info, "channel_count") != "1"
    is_text = _field(info, "channel_format") == "string"
    return is_text or "marker" in _field(info, "type").lower() or not is_signal


def _markers(stream: Any) -> tuple[FloatArray, NDArray[np.str_]]:
    """Return the times and texts. A regular stream repeats them, and rests at zero."""
    rows = stream["time_series"]
    texts = np.array(["/".join(map(marker_text, row)) for row in rows])
    kept = texts != ""
    if _rate(stream):
        kept &= (texts != "0") & np.append(True, texts[1:] != texts[:-1])
    return stream["time_stamps"][kept], texts[kept]


def _channels(stream: Any) -> list[Any]:
    try:
        return [c or {} for c in stream["info"]["desc"][0]["channels"][0]["channel"]]
    except (LookupError, TypeError):  # each level is optional
        return []


def _field(node: Any, key: str) -> str:
    return str((node.get(key) or [""])[0] or "").strip()
