"""The convention of mne-features: one epoch in, one row of named values out."""

import inspect
import re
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
from .._utils.docs import SHARED, fill_docstring
from .._utils.log import warns_once
from .._utils.public import public
from .._utils.sift_options import Method, check_sift_options
from ._bands import BandCheck, resolve_bands
from ._modes import Modes, without_gaps
from ._pairs import resolve_pairs

_PARAMETERS = f"""sfreq : float
    The sampling rate in Hz.
data : ndarray, shape (n_channels, n_times)
    One epoch.
n_imfs : int
    The number of IMFs to sift.
{SHARED["imfs"]}
method : str | callable
    The sift, as in :func:`mne_emd.sift`; ``"filter_bank"`` is the control.
sift_options : dict | None
    Other arguments of :func:`mne_emd.sift`, such as ``stop`` and ``rng``.
periodic : bool
    Whether the Hilbert transform joins the end to the start, as SciPy's does,
    instead of continuing both. See :func:`mne_emd.spectra.instantaneous`.
ddof : int
    The sum of squares is divided by ``n_times - ddof``.
n_fft : int
    The length of the transform. A shorter mode is padded with zeros, and a longer
    one is transformed whole.
n_per_seg : int | None
    The samples in each of Welch's segments, which overlap by half and have a
    Hamming window. ``None`` is one second. A shorter mode is one segment, padded
    with zeros to this length.
pairs : list of tuple | str | None
    The channels to compare, by index or by name. ``None`` takes all pairs, in
    upper-triangle order. ``"left-right"`` pairs every left channel with every
    right one, and ``"homologous"`` each with its mirror image (C3 with C4). Names
    and these two rules need the ``ch_names`` of :func:`mne_emd.extract_features` or
    :func:`selected_funcs`.
"""
_BANDS = """    Edges in Hz (``[8, 13, 30]``), rows (``[(8, 13), (18, 26)]``) or
    named rows (``{"mu": (8, 13)}``). A band holds ``low <= f < high``."""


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
    if text := fill_docstring(compute.__doc__, {"bands": _BANDS}):
        compute.__doc__ = _complete(text, list(inspect.signature(compute).parameters))
    public("mne_emd.features")(compute)
    names = partial(epoch_names, defaults_of(compute), None)
    compute.get_feature_names = names  # type: ignore[attr-defined]
    return compute


def _complete(docstring: str, names: list[str]) -> str:
    """Add the parameters that a feature shares with others, and its Returns."""
    text, *references = docstring.rstrip().partition("\n\nReferences\n")
    text, _, own = text.partition(heading := "\n\nParameters\n----------\n")
    entries = re.split(r"\n(?=\w)", (_PARAMETERS + own).rstrip())
    by_name = {entry.partition(" ")[0]: entry for entry in entries}
    row = "pair" if "pairs" in names else "channel"
    size, order = "", f"The first {row}'s modes, then the second's, and so on."
    if "freq_bands" in names:
        size, order = " * n_bands", f"Ordered by {row}, then mode, then band."
    text += heading + "\n".join(by_name[name] for name in names) + "\n\nReturns\n"
    text += f"-------\nndarray, shape (n_{row}s * n_modes{size},)\n    {order}"
    return "".join([text, *references, "\n"])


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
    imfs, options = reusable(imfs), {k: reusable(v) for k, v in options.items()}
    chosen_modes(imfs, check_n_imfs(n_imfs))
    arguments = sift_arguments(n_imfs, method, sift_options, sfreq)
    every = sift_epoch(check_epoch(data), arguments)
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
