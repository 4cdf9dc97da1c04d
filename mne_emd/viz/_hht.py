"""The Hilbert-Huang spectrum as an image."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._signal.spectral import bin_edges
from .._utils import log
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_count,
    check_flag,
    check_real_array,
    suggest,
)
from ..exceptions import FlatSegmentWarning
from ..spectra import compute_hht
from ._figure import finish, get_axes, literal
from ._selection import (
    Selection,
    Unit,
    by_type,
    check_epoch,
    check_residual,
    choose_window,
    describe_epoch,
    mean_psd,
    select,
    shade,
    types_of,
    units_of,
)

_N_COLUMNS = 1500  # of the image, at least, before samples are merged
_OPTIONS = ("method", "smooth_time", "smooth_freq", "decim", "periodic")
_DEPTH = 25.0  # decibels shown
_N_BINS, _MAX_BINS = 80, 320  # of the default frequencies
_WIDE = 128.0  # Hz; in a longer axis, so many bins would blur theta and alpha
_NARROW = 40.0  # Hz; a cut axis still holds beta, however strong slow waves are


@log.warns_once
def plot_hht(
    inst: Any,
    freqs: ArrayLike | None = None,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    epoch: int | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    baseline: tuple[float | None, float | None] | None = None,
    dB: bool = True,
    vlim: tuple[float | None, float | None] = (None, None),
    axes: Any = None,
    show: bool = True,
    **options: Any,
) -> Figure:
    """Plot the Hilbert-Huang spectrum, or its change from a baseline.

    Parameters
    ----------
    inst : IMFEpochs | IMFRaw | IMFEvoked
        The decomposed data.
    freqs : array-like, shape (n_freqs,) | None
        The centres of the bins in Hz. ``None`` spans the IMFs of the channels, or
        the bulk of their summed power if they reach beyond 128 Hz. It warns if theta,
        alpha or beta lies in the residual.
    picks : str | array-like | slice | None
        Decomposed channels, a panel for each. ``None`` takes the first good one.
    imfs : int | str | list | None
        The modes, counted from 1, or ``"residual"``. ``None`` takes every IMF.
    epoch : int | None
        The index of one epoch. ``None`` averages them all.
    tmin, tmax : float | None
        The times to show, in seconds. A Raw shows ten seconds unless both are
        given. BAD spans and a channel's dead stretches are grey, and count neither in
        the baseline nor in the colour scale.
    baseline : tuple | None
        The interval, in seconds, whose mean power at each frequency is the
        reference. ``None`` inside it is the start or the end of the data.
    dB : bool
        Whether to show decibels. Otherwise power is shown as it is, and its change
        in per cent.
    vlim : tuple
        The ends of the colour scale, in the unit shown. ``None`` is automatic, and
        the same for all channels of a type.
    axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
        One for each channel. ``None`` makes a figure.
    show : bool
        Whether to show the figure.
    **options : dict
        ``method``, ``periodic``, ``smooth_time``, ``smooth_freq`` and ``decim``, as in
        :func:`~mne_emd.spectra.compute_hht`. A single signal without a baseline is
        smoothed over less than a cycle by default, so that its IMFs stay visible.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    selection = select(inst, picks, imfs, at_most=1)
    check_flag("dB", dB)
    _check_arguments(freqs, vlim, options)
    window = choose_window(selection, tmin, tmax)
    reference = None
    if baseline is not None:
        reference = selection.good_samples(*_check_pair("baseline", baseline))
    if freqs is None and max(selection.indices) == selection.require_modes() - 1:
        check_residual(selection).warn()
    caption = f", mean of {selection.n_epochs} epochs" if selection.is_epochs else ""
    if epoch is not None:
        epoch = check_epoch(selection, epoch)
        caption = describe_epoch(selection, epoch)
        selection = selection.one_epoch(epoch) if selection.is_epochs else selection
    centres = _span(selection) if freqs is None else check_real_array("freqs", freqs)
    if baseline is None and selection.n_epochs == 1 and np.ndim(centres) == 1:
        lowest = np.diff(centres)[:1].sum() / 2 or 1.0  # 0 Hz has no period
        options.setdefault("smooth_time", 0.75 / np.maximum(centres, lowest))
    first, last = _needed(selection, window, reference)
    options.setdefault("decim", max((window.stop - window.start) // _N_COLUMNS, 1))
    options |= {
        "tmin": selection.times[first],
        "tmax": selection.times[last],
        "imfs": imfs,
    }
    options |= {"average": selection.is_epochs, "fill_value": np.nan, "verbose": False}
    samples = np.arange(first, last + 1, check_count("decim", options["decim"]))
    shown = (samples >= window.start) & (samples < window.stop)
    base = None if reference is None else reference[samples]
    if not shown.any() or not (base is None or base.any()):
        raise ValueError("No time is left to show or for the baseline. Lower decim.")

    # Of frequencies that nobody asked for, only the usual bands may raise a warning.
    with log.muted() if freqs is None else nullcontext():
        tfr = compute_hht(selection, centres, picks=selection.names, **options)
    types, units = types_of(selection), units_of(selection)
    power = dict(zip(tfr.ch_names, tfr.data, strict=True))
    images = {
        name: _values(name, power[name], shown, base, units[ch_type], dB)
        for name, ch_type in types.items()
    }
    times = tfr.times[shown]
    half = 0.5 / tfr.sfreq
    grid = get_axes(
        axes, len(types), "one for each channel", _size(len(types)), n_columns=3
    )
    for ax, (name, ch_type) in zip(grid, types.items(), strict=True):
        alike = [images[other] for other in types if types[other] == ch_type]
        mesh = ax.pcolormesh(
            np.r_[times - half, times[-1] + half],
            bin_edges(tfr.freqs),
            images[name],
            norm=_norm(np.array(alike), vlim, baseline is not None, dB),
            cmap="magma" if baseline is None else "RdBu_r",
            rasterized=True,
        )
        shade(ax, times, np.isnan(power[name][0, shown]), half)
        if times[0] < 0 < times[-1]:
            ax.axvline(0, color="w" if baseline is None else "k", lw=0.8, ls=":")
        ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
        ax.set_title(literal(name + caption), fontsize="medium")
        label = _label(units[ch_type], baseline is not None, dB)
        ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.02, extend="both")
    return finish(grid[0], show)


def _check_arguments(freqs: Any, vlim: Any, options: dict[str, Any]) -> None:
    if freqs is not None and np.asarray(freqs).dtype.kind == "U":
        raise TypeError(f"freqs comes first. For channels, write picks={freqs!r}.")
    low, high = _check_pair("vlim", vlim)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"vlim must rise, got {vlim}.")
    for name in options.keys() - _OPTIONS:
        raise TypeError(f"plot_hht() has no option {name!r}.{suggest(name, _OPTIONS)}")


def _check_pair(name: str, pair: Any) -> tuple[Any, Any]:
    if np.shape(pair) != (2,):
        raise TypeError(f"{name} must be a pair, such as (None, 0); got {pair!r}.")
    return pair[0], pair[1]


def _needed(
    selection: Selection, window: slice, reference: np.ndarray | None
) -> tuple[int, int]:
    """Return the first and last sample to compute; of a Raw, as few as will do."""
    if not selection.is_raw:
        return 0, len(selection.times) - 1
    baseline = [] if reference is None else np.flatnonzero(reference)[[0, -1]].tolist()
    ends = [window.start, window.stop - 1, *baseline]
    return min(ends), max(ends)


def _size(count: int) -> tuple[float, float]:
    return (7.0 if count == 1 else 4.6), 3.2


def _span(selection: Selection) -> FloatArray:
    """Return frequencies that reach past nearly all of each mode's power.

    At a high sampling rate the first IMFs are faint noise, far above the rhythms. Then
    the range and the width of the bins follow the modes' summed power.
    """
    longest = max(stop - start for start, stop in selection.spans)
    n_per_seg = min(longest, max(2048, round(selection.rate)))
    top, bulk, median = 0.0, 0.0, np.inf
    for names in by_type(selection).values():
        freqs, psd = mean_psd(selection, names, n_per_seg)
        if (total := psd[1:].sum(axis=0)).any():
            top = max(top, freqs[_quantile(psd[1:], 0.95).max()])
            bulk = max(bulk, freqs[_quantile(total, 0.95)])
            median = min(median, freqs[max(_quantile(total, 0.5), 1)])
    top, n_bins = min(1.25 * top or np.inf, selection.rate / 2), _N_BINS
    if top > _WIDE and bulk:
        top = min(top, max(2 * bulk, _NARROW))
        n_bins = int(np.clip(4 * top / median, _N_BINS, _MAX_BINS))
    return np.linspace(0, top, n_bins + 1)[1:]


def _quantile(psd: FloatArray, share: float) -> Any:
    """Return the bin at which each spectrum reaches a share of its power."""
    below = np.cumsum(psd, axis=-1)
    return (below < share * below[..., -1:]).sum(axis=-1)


def _values(
    name: str,
    power: FloatArray,
    shown: np.ndarray,
    base: np.ndarray | None,
    unit: Unit,
    decibels: bool,
) -> FloatArray:
    """Return what the colours stand for; NaN where that is undefined."""
    values = power[:, shown]
    if base is None:
        values = values * unit.scale**2
    elif (alive := base & ~np.isnan(power[0])).any():
        level = power[:, alive].mean(axis=1, keepdims=True)
        values = values / np.where(level > 0, level, np.nan)
    else:
        log.warn(
            f"Channel {name!r} is dead throughout the baseline, so its panel is blank. "
            "Choose another baseline.",
            FlatSegmentWarning,
        )
        values = np.full(values.shape, np.nan)
    if decibels:
        return 10 * np.log10(np.where(values > 0, values, np.nan))
    return values if base is None else 100 * (values - 1)


def _norm(values: FloatArray, vlim: Any, change: bool, decibels: bool) -> Normalize:
    """Return a colour scale that a few extreme values do not set."""
    values = values[np.isfinite(values)]
    low, high = 0.0, 1.0
    if values.size and change:
        high = float(np.quantile(np.abs(values), 0.995)) or 1.0
        high = high if decibels else min(high, 100.0)
        low = -high
    elif values.size:
        high = float(np.quantile(values, 0.999))
        low = high - _DEPTH if decibels else 0.0
    return Normalize(
        low if vlim[0] is None else vlim[0], high if vlim[1] is None else vlim[1]
    )


def _label(unit: Unit, change: bool, decibels: bool) -> str:
    if change:
        return f"Change from baseline ({'dB' if decibels else '%'})"
    return f"Power ({'dB re 1 ' if decibels else ''}{unit.squared}/Hz)"
