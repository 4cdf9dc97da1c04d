"""The way from an epoch to one feature of its modes, which all features share.

A feature is a public function in the convention of mne-features, which passes its
arguments and a kernel to :func:`describe`. The kernel takes ``Modes`` and the feature's
own options, and returns (n_epochs, n_channels or n_pairs, n_modes[, n_bands]).
"""

import inspect
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import binary_opening

from .._input.residual import ResidualCheck
from .._signal.flat_segments import RELATIVE_STEP, find_flat_segments
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_count,
    check_positive,
    check_real_array,
    check_sift_options,
    mode_indices,
    mode_names,
    numbered_channels,
)
from .._utils.docs import SHARED, fill_docstring
from .._utils.log import warns_once
from .._utils.public import public
from ..sifting import sift
from ._axes import DEFAULT_BANDS, column_labels, resolve_bands, resolve_pairs

SiftOptions = Mapping[str, Any] | None
Kernel = Callable[..., FloatArray]
_Compute = TypeVar("_Compute", bound=Kernel)
_Result = TypeVar("_Result")

_SETTINGS = ("n_imfs", "imfs", "method", "sift_options")  # that every feature has
_SHORTEST = 16  # samples, of a gap and of what it leaves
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


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> FloatArray:
    """Divide, with zero where the denominator is zero."""
    denominator = np.asarray(denominator)
    return np.divide(numerator, np.where(denominator == 0, np.inf, denominator))


def mean_product(first: FloatArray, second: FloatArray) -> FloatArray:
    """Average the product of two arrays over time, without storing it."""
    return np.einsum("...t,...t->...", first, second) / first.shape[-1]


class Modes:
    """The chosen modes of some epochs, standardised once for all features.

    Features are computed from ``z``, whose size does not depend on the unit, so
    that nothing overflows and no threshold is absolute.

    Attributes
    ----------
    every : ndarray, shape (n_epochs, n_channels, n_imfs + 1, n_times)
        All the modes, chosen or not.
    peak : ndarray, shape (n_epochs, n_channels, 1)
        The largest magnitude in any mode of the channel.
    data, z : ndarray, shape (n_epochs, n_channels, n_chosen, n_times)
        The chosen modes, and their z-scores (zeros for a flat mode).
    mean, sd, flat : ndarray, shape (n_epochs, n_channels, n_chosen)
        The mean, the SD (over N), and whether the mode is constant.
    """

    def __init__(
        self,
        every: FloatArray,
        chosen: Sequence[int],
        sfreq: float | None,
        ch_names: Sequence[str] | None,
    ) -> None:
        self.every = np.asarray(every, dtype=np.float64)
        self.chosen = list(chosen)
        self.ch_names = ch_names
        self.n_channels, self.n_times = every.shape[1], every.shape[-1]
        self.sfreq = sfreq or 1.0  # features that need the rate are refused without
        self._results: dict[Hashable, Any] = {}

        low, high = self.every.min(axis=-1), self.every.max(axis=-1)
        self.peak = np.maximum(high, -low).max(axis=-1, keepdims=True)
        self.every_flat = high - low <= RELATIVE_STEP * self.peak
        self.flat = self.every_flat[..., self.chosen]
        self.data = self.every.take(self.chosen, axis=2)
        self.mean = self.data.mean(axis=-1)

        span = np.where(self.flat, 0.0, (high - low)[..., self.chosen])
        self.z = ratio(self.data - self.mean[..., None], span[..., None])
        sd = np.sqrt(mean_product(self.z, self.z))
        self.z *= ratio(1.0, sd)[..., None]
        self.sd = sd * span

    def shared(self, func: Callable[..., _Result], *args: Hashable) -> _Result:
        """Return ``func(self, *args)``, computed once for all who ask."""
        if (func, args) not in self._results:
            self._results[func, args] = func(self, *args)
        return self._results[func, args]


@warns_once
def describe(kernel: Kernel, data: Any, **arguments: Any) -> FloatArray:
    """Return one feature of an epoch, channel-major.

    Who computes several features from one sift passes ``Modes`` in place of the epoch.
    """
    arguments = {name: reusable(value) for name, value in arguments.items()}
    if not isinstance(data, Modes):
        sfreq = None
        if "sfreq" in arguments:
            if np.ndim(arguments["sfreq"]):
                raise TypeError("sfreq comes first, as in mne-features: (sfreq, data).")
            sfreq = check_positive("sfreq", arguments["sfreq"])
        data = sift_epoch(check_epoch(data), arguments, sfreq)
    own = {k: v for k, v in arguments.items() if k not in ("sfreq", *_SETTINGS)}
    return _without_gaps(kernel, data, own).ravel()


def sift_epoch(
    data: FloatArray,
    arguments: Mapping[str, Any],
    sfreq: float | None,
    ch_names: Sequence[str] | None = None,
    sift: Callable[..., FloatArray] = sift,
) -> Modes:
    """Return the modes that a feature's arguments ask for, and warn of lost bands."""
    chosen = mode_indices(arguments["imfs"], check_n_imfs(arguments["n_imfs"]))
    every = sift(data, **{"verbose": False} | sift_arguments(arguments, sfreq))[None]
    check = BandCheck(arguments, sfreq, arguments["method"])
    check.add(every, ch_names or numbered_channels(len(data)))
    check.warn()
    return Modes(every, chosen, sfreq, ch_names)


def sift_arguments(settings: Mapping[str, Any], sfreq: float | None) -> dict[str, Any]:
    """Gather the keyword arguments of the sift."""
    general = {name: settings[name] for name in ("n_imfs", "method")}
    options = check_sift_options(settings["sift_options"], taken=general)
    return {**general, "sfreq": sfreq, **options}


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


def check_n_imfs(n_imfs: Any) -> int:
    """Return ``n_imfs`` if it gives every epoch the same columns."""
    if n_imfs is None:
        raise ValueError(
            "n_imfs=None would give each epoch its own number of columns. Give a "
            "number, or use mne_emd.extract_features, which sees all the epochs."
        )
    return check_count("n_imfs", n_imfs)


def reusable(option: Any) -> Any:
    """Turn an iterator, such as a ``zip`` of pairs, into a list to read again."""
    return list(option) if isinstance(option, Iterator) else option


def defaults_of(func: Callable[..., Any]) -> dict[str, Any]:
    """Return the options of a function: its parameters that have a default."""
    parameters = inspect.signature(func).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


def chosen_names(imfs: ImfSelection, n_imfs: int) -> list[str]:
    """Return the name of each mode that ``imfs`` chooses."""
    return [mode_names(n_imfs)[index] for index in mode_indices(imfs, n_imfs)]


class BandCheck:
    """Warns if one of the ``freq_bands`` of a feature lies in the residual."""

    def __init__(
        self, arguments: Mapping[str, Any], sfreq: float | None, method: object
    ) -> None:
        self._bands, self._imfs = arguments.get("freq_bands"), arguments["imfs"]
        self._check, self._has_few = None, False
        if sfreq and self._bands is not None:
            limits = list(resolve_bands(self._bands).values())
            self._check = ResidualCheck(limits, sfreq, method)

    def add(
        self, every: FloatArray, names: Sequence[str], unsifted: Any = None
    ) -> None:
        """Look at (n_epochs, n_channels, n_imfs + 1, n_times)."""
        n_imfs = every.shape[2] - 1
        # If the last IMF is not the last chosen, more IMFs would change nothing.
        if self._check and max(mode_indices(self._imfs, n_imfs)) == n_imfs - 1:
            self._has_few = n_imfs < 4
            for modes, name in zip(every.swapaxes(0, 1), names, strict=True):
                self._check.add(modes, name, unsifted=unsifted)

    def warn(self) -> None:
        """Warn, with the cures."""
        if self._check:
            # Who asks for few IMFs and names no band knows that the slow ones are cut.
            self._check.warn(
                " or a larger n_imfs, or add 'residual' to imfs",
                wholly=self._bands is DEFAULT_BANDS and self._has_few,
            )


def _without_gaps(kernel: Kernel, modes: Modes, options: dict[str, Any]) -> FloatArray:
    """Compute a built-in feature as if each signal's gaps had been cut out.

    They would pass for low power, high kurtosis and perfect phase locking. A
    pair of channels leaves out the gaps of the one that has lost more.
    """
    values = kernel(modes, **options)
    if not (found := modes.shared(_find_gaps)):
        return values
    values, sides = values.copy(), np.arange(modes.n_channels)[:, None]
    if "pairs" in options:
        sides = np.array(resolve_pairs(options["pairs"], len(sides), modes.ch_names))
    for epoch, gaps in found.items():
        worse = sides[np.arange(len(sides)), gaps.sum(axis=-1)[sides].argmax(axis=1)]
        for gap in {gap.tobytes(): gap for gap in gaps if gap.any()}.values():
            rows, live = (gaps == gap).all(axis=-1)[worse], ~gap
            cut = modes.every[epoch : epoch + 1].compress(live, axis=-1)
            shorter = Modes(cut, modes.chosen, modes.sfreq, modes.ch_names)
            values[epoch, rows] = kernel(shorter, **options)[0, rows]
    return values


def _find_gaps(modes: Modes) -> dict[int, NDArray[np.bool_]]:
    """Mark where a channel is flat or has no IMFs, (n_channels, n_times), by epoch."""
    imfs, found = modes.every[:, :, :-1], {}
    if not imfs.size:
        return {}
    flat = find_flat_segments(modes.every.sum(axis=-2))
    suspects = np.count_nonzero(imfs[:, :, 0] == 0, axis=-1) >= _SHORTEST
    if flat is not None:
        suspects |= flat.any(axis=-1)
    for epoch in np.flatnonzero(suspects.any(axis=1)).tolist():
        gaps = binary_opening(~imfs[epoch].any(axis=1), np.ones((1, _SHORTEST)))
        if flat is not None:
            gaps |= flat[epoch]
        gaps[(~gaps).sum(axis=-1) < _SHORTEST] = False
        if gaps.any():
            found[epoch] = gaps
    return found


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
    modes = chosen_names(options["imfs"], check_n_imfs(options["n_imfs"]))
    shown = numbered_channels(np.shape(data)[0])
    labels = column_labels(options, shown, ch_names, modes)
    return ["__".join(filter(None, label)) for label in labels]
