"""Arrays and DataFrames: their shape, their names, and MNE objects made of them."""

import os
import re
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from .._utils import log
from .._utils.checks import check_real_array, numbered_channels, quote
from ..exceptions import TimingWarning

# What a table calls its clock: "time", "Time (s)", "timestamp", "Sample Index", ...
_CLOCK = re.compile(r"(times?|timestamps?|samples?( index)?)([ _]*[(\[].*|_m?s)?", re.I)
_EPOCH = re.compile(r"(epoch|trial)s?", re.I)


def is_table(data: Any) -> bool:
    """Tell whether ``data`` is a DataFrame or a Series, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series)


def channel_columns(table: Any) -> list[int]:
    """Return the positions of a DataFrame's channels: all columns but its clock."""
    return [
        position
        for position, (label, dtype) in enumerate(table.dtypes.items())
        if dtype.kind not in "mM" and not _CLOCK.fullmatch(str(label).strip())
    ]


def read_table(
    table: Any, name: str, sfreq: float | None
) -> tuple[NDArray[Any], list[str]]:
    """Return the channels of a DataFrame as rows, and their names."""
    if table.ndim == 1:
        table = table.to_frame("ch0" if table.name is None else table.name)
    _refuse_epochs(table, name)
    if sfreq is not None and "time" in table and table["time"].dtype.kind == "f":
        step = table["time"].diff().median() * sfreq  # in samples, if in seconds
        if min(abs(step - 1), abs(step / 1000 - 1)) > 0.02:
            log.warn(
                f"The column 'time' does not step as sfreq={sfreq:g} Hz would, in "
                "seconds or milliseconds. Check sfreq, or drop that column.",
                TimingWarning,
            )
    table = table.iloc[:, channel_columns(table)]
    if text := [
        str(c) for c, dtype in table.dtypes.items() if dtype.kind not in "biuf"
    ]:
        raise TypeError(
            f"Each column of {name} is taken for a channel, but {quote(text)} holds no "
            f"real numbers. Leave out labels with {name}.drop(columns=[...]), and mend "
            "the stray cells of a channel, which pandas.to_numeric() names."
        )
    return table.to_numpy(np.float64, na_value=np.nan).T, list(map(str, table.columns))


def _refuse_epochs(table: Any, name: str) -> None:
    levels = map(table.index.get_level_values, range(table.index.nlevels))
    for values in (*levels, *(column for _, column in table.items())):
        if _EPOCH.fullmatch(str(values.name).strip()) and values.nunique() > 1:
            raise ValueError(
                f"The epochs that {values.name!r} numbers in {name} would be joined "
                "end to end. Pass the Epochs, or an array of shape (n_epochs, "
                "n_channels, n_times). If the data are continuous, drop "
                f"{values.name!r}."
            )


def read_array(data: Any, name: str, epochs_only: bool) -> NDArray[Any]:
    """Return a real array of signals (up to three axes) or of modes (four)."""
    if isinstance(data, str | os.PathLike):
        raise TypeError(
            f"{name} must be MNE data or an array, not the path {str(data)!r}. Read "
            "the file first, as with mne.read_epochs() or mne_emd.read_imfs()."
        )
    if type(data).__module__.startswith("scipy.sparse"):
        raise TypeError(f"{name} must be a dense array, got a sparse one.")
    if hasattr(data, "vertices"):
        raise TypeError(
            f"{name} is a source estimate. Call mne_emd.decompose_sources() on it, or "
            "pass its data and sfreq."
        )
    if is_table(data):
        raise TypeError(
            f"{name} must hold epochs, and a table has none. Cut some from it with "
            f"mne.make_fixed_length_epochs(mne_emd.decompose({name}, sfreq=...))."
        )
    array = check_real_array(name, data)
    if not (3 if epochs_only else 1) <= array.ndim <= 4:
        leading = (
            "n_epochs, n_channels, " if epochs_only else "[n_epochs, ][n_channels, ]"
        )
        raise ValueError(
            f"{name} must have shape ({leading}n_times), or (n_epochs, n_channels, "
            f"n_imfs + 1, n_times) for modes, got {array.shape}. Reshape your data: "
            f"one epoch is {name}[None], one channel {name}[:, None]."
        )
    if not array.size:
        raise ValueError(
            f"{name} is empty, with shape {array.shape}. Check what dropped its data."
        )
    return array


def check_ch_names(ch_names: Sequence[str] | None, n_channels: int) -> list[str]:
    """Return one distinct name for each channel; by default as mne-features has it."""
    if ch_names is None:
        return numbered_channels(n_channels)
    names = [ch_names] if isinstance(ch_names, str) else list(map(str, ch_names))
    if len(names) != n_channels:
        raise ValueError(
            f"ch_names has {len(names)} names for {n_channels} channels. Name each."
        )
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"ch_names has {name!r} twice. Give each its own name.")
    return names


def make_info(
    names: list[str], sfreq: float, ch_types: str | Sequence[str] | None = None
) -> mne.Info:
    """Return the Info of an array's channels.

    Without types they are EEG, since MNE's spectra and figures pass over misc
    channels, but have no unit.
    """
    types = "eeg" if ch_types is None else ch_types
    info = mne.create_info(names, sfreq, types, verbose="error")
    if ch_types is None:
        for channel in info["chs"]:
            channel["unit"] = FIFF.FIFF_UNIT_NONE
    return info
