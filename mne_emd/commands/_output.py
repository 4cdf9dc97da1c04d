"""Save a result as FIF, EDF or text, whole or not at all."""

import warnings
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np

from .._compat.mne_private import Inst
from .._input.fif import ENDINGS, escape, stored_info, warn_of_names, write_fif
from .._input.formats import Opened, open_file
from .._input.layout import Layout, find_record
from .._io.files import staged
from .._utils.checks import csv_text

_TEXT = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def check_format(path: Path, inst: Inst) -> None:
    """Raise unless such data can be saved under this name."""
    if path.name.endswith(ENDINGS):
        return
    if not isinstance(inst, mne.io.BaseRaw):
        raise ValueError(f"Epochs and averages are saved as FIF. End {path} in .fif.")
    if (suffix := path.suffix.lower()) not in (*_TEXT, ".edf"):
        raise ValueError(
            f"OUT must end in .fif, .csv or .edf, and {path} does not. If it is a "
            "second recording, add --out-dir DIR."
        )
    if suffix == ".edf" and not find_spec("edfio"):
        raise ImportError("Writing EDF needs edfio. Run: pip install edfio")


def is_other_recording(path: Path, opened: Opened) -> bool:
    """Tell whether a file may be somebody's only copy of a recording."""
    if not path.is_file():
        return False
    if path.name.endswith(ENDINGS):
        return bool((info := stored_info(path)) and not Layout(info).modes)
    # Text and EDF cannot state their origin, but a result rises and falls as its input.
    sfreq = opened.inst.info["sfreq"]
    try:
        with warnings.catch_warnings(action="ignore"):
            other = open_file(
                path, sfreq if path.suffix.lower() in _TEXT else None
            ).inst
    except (ValueError, OSError):
        return False
    lag = max(1, round(sfreq / 10))
    stop = min(other.n_times, opened.inst.n_times, 10**4)
    names = Layout(opened.inst.info).good_channels(None, stored=False)
    old, new = other.get_data(stop=stop), opened.inst.get_data(names, stop=stop)
    old, new = (np.sign(x[:, lag:] - x[:, :-lag]) for x in (old, new))
    return bool((old @ new.T).max() < old.shape[1] / 2)


def save(
    result: Inst, opened: Opened, path: Path, single: bool, overwrite: bool
) -> list[Path]:
    """Save what was made of an opened file, and return the files written."""
    if path.name.endswith(ENDINGS):
        fmt = {"fmt": "single"} if single else {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename .* does not conform")
            return write_fif(
                result, path, find_record(result), overwrite=overwrite, **fmt
            )
    with staged(path, overwrite=overwrite) as scratch:
        if path.suffix.lower() == ".edf":
            _export_edf(result, scratch)
        elif opened.text:
            _rewrite(result, opened, scratch)
        else:
            _write_table(result, scratch)
    return [path]


def _export_edf(raw: Inst, path: Path) -> None:
    names = {}
    for row, name in enumerate(raw.ch_names):
        if len(label := escape(name)) > 16:  # the end tells channels and modes apart
            label = f"{label[: 9 - len(str(row))]}{row}~{label[-6:]}"
        if label != name:
            names[name] = label
    if names:
        warn_of_names("EDF", names)
        raw = raw.copy().rename_channels(names)  # the report looks for the first names
    sfreq, end = raw.info["sfreq"], raw.times[-1]
    # MNE fills the last record of about a second only if the rate is whole.
    if sfreq % 1 and (lacking := -raw.n_times % int(sfreq)):
        tail = raw.copy().crop(raw.times[-lacking]).set_annotations(None)
        raw = mne.concatenate_raws([raw.copy(), tail])
        raw.annotations.append(
            raw.first_time + end + 1 / sfreq, (lacking - 0.4) / sfreq, "BAD_ACQ_SKIP"
        )
    mne.export.export_raw(path, raw, "edf", physical_range="channelwise")


def _rewrite(raw: Inst, opened: Opened, path: Path) -> None:
    """Copy a text file with the samples that changed, and with any modes."""
    inst, table, text = opened
    assert table
    assert text

    def in_rows(row: int) -> np.ndarray:
        values = np.full(len(table.having("eeg")[0].values), np.nan)
        values[table.rows] = raw.get_data([row])[0]
        return values

    changes = {}
    for row, column in enumerate(table.having("eeg")):
        new = in_rows(row)
        new[~(np.abs(new - column.values * column.volts) > 0)] = np.nan
        changes[table.columns.index(column)] = new / column.volts
    added = {}
    for row, name in list(enumerate(raw.ch_names))[inst.info["nchan"] :]:
        parent = table.having("eeg")[inst.ch_names.index(name.rpartition("-")[0])]
        added[csv_text(name)] = in_rows(row) / parent.volts
    text.rewrite(path, changes, added)


def _write_table(raw: Inst, path: Path) -> None:
    """Write seconds, the channels in MNE's units for tables (µV), and the markers."""
    table, notes = raw.to_data_frame(), raw.annotations
    if len(notes):
        rows = np.round((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
        markers = [""] * len(table)
        for row, note in zip(rows.clip(0, len(table) - 1), notes, strict=True):
            markers[row] += "; " * bool(markers[row]) + note["description"]
        table.insert(table.shape[1], "marker", list(map(csv_text, markers)), True)
    separator = _TEXT[path.suffix.lower()]
    table.rename(columns=csv_text).to_csv(path, sep=separator, index=False)
