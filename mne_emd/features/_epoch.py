"""The convention of mne-features: one epoch in, one row of named values out."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import sifting
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_count,
    check_positive,
    check_real_array,
    mode_indices,
    mode_names,
    numbered_channels,
)
from .._utils.log import warns_once
from .._utils.public import public
from .._utils.sift_options import Method, check_sift_options
from ._bands import BandCheck, resolve_bands
from ._docs import feature_docs
from ._modes import Modes, without_gaps
from ._pairs import resolve_pairs


class Label(NamedTuple):
    """What one column of a feature describes."""

    channel: str  # "C3", or "C3-C4" for a pair
    imf: str  # "IMF1" or "RES"
    part: str  # a band, or "" if the feature has one value for each mode


def chosen_modes(imfs: ImfSelection, n_imfs: int) -> dict[int, str]:
    """Return the index and the name of each mode that ``imfs`` chooses."""
    names = mode_names(n_imfs)
    return {index: names[index] for index in mode_indices(imfs, n_imfs)}


def column_labels(
    options: Mapping[str, Any],
    shown: Sequence[str],
    ch_names: Sequence[str] | None,
    modes: Sequence[str],
) -> list[Label]:
    """Label a built-in feature, whose ``pairs`` and ``freq_bands`` set its shape.

    ``shown`` is what to call the channels; ``ch_names`` is what ``pairs`` calls them.
    """
    rows = list(shown)
    if "pairs" in options:
        pairs = resolve_pairs(options["pairs"], len(shown), ch_names)
        rows = [f"{shown[first]}-{shown[second]}" for first, second in pairs]
    bands = options.get("freq_bands")
    parts = [""] if bands is None else list(resolve_bands(bands))
    return [Label(*label) for label in product(rows, modes, parts)]


SiftOptions = Mapping[str, Any] | None
Kernel = Callable[..., FloatArray]

_Compute = TypeVar("_Compute", bound=Callable[..., FloatArray])


def reusable(option: Any) -> Any:
    """Turn an iterator, such as a ``zip`` of pairs, into a list to read again."""
    return list(option) if isinstance(option, Iterator) else option


def defaults_of(func: Callable[..., Any]) -> dict[str, Any]:
    """Return the options of a function: its parameters that have a default."""
    parameters = inspect.signature(func).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


def feature_function(compute: _Compute) -> _Compute:
    """Complete a function's docstring, and give it names for mne-features."""
    public("mne_emd.features")(feature_docs(compute))
    names = partial(epoch_names, defaults_of(compute), None)
    compute.get_feature_names = names  # type: ignore[attr-defined]
    return compute


def epoch_names(
    defaults: Mapping[str, Any],
    ch_names: Sequence[str] | None,
    data: ArrayLike,
    **options: Any,
) -> list[str]:
    """Return "ch0__IMF1", ...; mne-features puts in the real channel names."""
    options = {**defaults, **options}
    modes = chosen_modes(options["imfs"], check_n_imfs(options["n_imfs"]))
    shown = numbered_channels(np.shape(data)[0])
    labels = column_labels(options, shown, ch_names, list(modes.values()))
    return ["__".join(filter(None, label)) for label in labels]


def check_n_imfs(n_imfs: Any) -> int:
    """Return ``n_imfs`` if it gives every epoch the same columns."""
    if n_imfs is None:
        raise ValueError(
            "n_imfs=None would give each epoch its own number of columns. Give a "
            "number, or use mne_emd.extract_features, which sees all the epochs."
        )
    return check_count("n_imfs", n_imfs)


def sift_arguments(
    n_imfs: int | str | None,
    method: Method | None,
    sift_options: SiftOptions,
    sfreq: float | None,
) -> dict[str, Any]:
    """Gather the keyword arguments of the sift."""
    options = check_sift_options(sift_options, taken=("n_imfs", "method"))
    return {"n_imfs": n_imfs, "method": method, "sfreq": sfreq, **options}


def same_arguments(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Tell whether two sets of arguments ask for the same sift."""
    return first.keys() == second.keys() and all(
        value is second[name] or np.array_equal(value, second[name])
        for name, value in first.items()
    )


def check_epoch(data: ArrayLike) -> FloatArray:
    """Return ``data`` if it is one epoch."""
    data = check_real_array("data", data)
    if data.ndim != 2 or not data.size:
        raise ValueError(
            f"data must be one epoch of shape (n_channels, n_times), got {data.shape}. "
            "Pass one signal as data[None], and many epochs to "
            "mne_emd.extract_features."
        )
    return data


def sift_epoch(data: FloatArray, arguments: Mapping[str, Any]) -> FloatArray:
    """Return the modes of one epoch, with an epoch axis in front."""
    check_n_imfs(arguments["n_imfs"])
    return sifting.sift(data, **{"verbose": False, **arguments})[None]


@warns_once
def one_epoch(
    kernel: Kernel,
    data: ArrayLike,
    n_imfs: int,
    imfs: ImfSelection,
    method: Method,
    sift_options: SiftOptions,
    **options: Any,
) -> FloatArray:
    """Sift an epoch and return one feature of it, channel-major."""
    sfreq = None
    if "sfreq" in options:
        if np.ndim(options["sfreq"]):
            raise TypeError("sfreq comes first, as in mne-features: (sfreq, data).")
        sfreq = check_positive("sfreq", options.pop("sfreq"))
    data = check_epoch(data)
    imfs, options = reusable(imfs), {k: reusable(v) for k, v in options.items()}
    chosen_modes(imfs, check_n_imfs(n_imfs))
    every = sift_epoch(data, sift_arguments(n_imfs, method, sift_options, sfreq))
    return describe_epoch(kernel, every, imfs, sfreq, None, options, method)


def describe_epoch(
    kernel: Kernel,
    every: FloatArray,
    imfs: ImfSelection,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    options: Mapping[str, Any],
    method: Method,
) -> FloatArray:
    """Return one feature of the modes of one epoch."""
    chosen = list(chosen_modes(imfs, every.shape[2] - 1))
    values = without_gaps(kernel, Modes(every, chosen, sfreq, ch_names), options)
    check = BandCheck(options, sfreq, method)
    check.add(every, chosen, ch_names or numbered_channels(every.shape[1]))
    check.warn()
    return values.ravel()
