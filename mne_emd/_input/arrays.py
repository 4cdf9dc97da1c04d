"""Arrays: their shape, their names, and MNE objects made of them."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

import mne
from mne.io.constants import FIFF
from numpy.typing import NDArray

from .._utils.checks import check_real_array, numbered_channels


def is_table(data: Any) -> bool:
    """Tell whether ``data`` is a DataFrame or a Series, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series)


def read_array(data: Any, name: str, epochs_only: bool) -> NDArray[Any]:
    """Return a real array of signals (up to three axes) or of modes (four)."""
    if isinstance(data, str | os.PathLike):
        raise TypeError(
            f"{name} must be MNE data or an array, not the path {str(data)!r}. Read "
            "the file first, with mne_emd.read_recording() or mne_emd.read_imfs()."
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
