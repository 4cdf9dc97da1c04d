"""The modes of decomposed data: their traces, their spectra and their maps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy.fft import rfftfreq

from .._input import Recording
from .._utils import log
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_band,
    check_choice,
    check_count,
    check_flag,
    mode_indices,
)
from ._figure import (
    SIGNAL_COLOR,
    by_type,
    check_epoch,
    choose_window,
    describe_epoch,
    draw_topomap,
    figure_docs,
    finish,
    get_axes,
    highlight,
    legend_beside,
    literal,
    mean_psd,
    mode_styles,
    select,
    shade,
    tidy,
    title_of,
    units_of,
)

MAX_CHANNELS = 12  # that are shown one by one


@figure_docs
@log.warns_once
def plot_imfs(
    inst: Any,
    picks: Any = None,
    *,
    imfs: ImfSelection = None,
    epoch: int = 0,
    tmin: float | None = None,
    tmax: float | None = None,
    same_scale: bool = True,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot a signal above its IMFs and residual.

    Parameters
    ----------
    $inst
    picks : str | array-like | slice | None
        Up to 12 decomposed channels, a column for each. ``None`` takes the first
        good one.
    $modes
    epoch : int
        The index of the epoch, for IMFEpochs.
    tmin, tmax : float | None
        The times to show, in seconds. A Raw shows ten seconds unless both are
        given, and its BAD spans are grey.
    same_scale : bool
        Whether the rows of a column have one scale, so that heights can be
        compared. Otherwise each mode fills its row.
    axes : array-like of matplotlib.axes.Axes, shape (n_modes + 1, n_channels) | None
        Where to draw. ``None`` makes a figure.
    $show

    $returns
    """
    data = select(inst, picks, at_most=1)
    indices = mode_indices("all" if imfs is None else imfs, data.require_modes())
    n_rows, n_columns = len(indices) + 1, len(data.names)
    if n_columns > MAX_CHANNELS:
        raise ValueError(
            f"picks={picks!r} holds {n_columns} channels, and each takes a column. "
            f"Pick {MAX_CHANNELS} or fewer, or browse them all with inst.plot()."
        )
    check_flag("same_scale", same_scale)
    epoch = check_epoch(data.n_epochs, epoch)
    window = choose_window(data, tmin, tmax)
    times, good = data.times[window], data.good_samples()[window]
    styles = [("Signal", SIGNAL_COLOR), *(mode_styles(data)[i] for i in indices)]
    shown = [data.channel_modes(name)[epoch, :, window].copy() for name in data.names]
    what = "the signal and each mode, row by row, for each channel"
    size = max(7.0 / n_columns, 3.5), 0.8
    grid = get_axes(
        axes, n_rows * n_columns, what, size, n_columns=n_columns, margin=(0, 0.7)
    )
    for at, (name, unit) in enumerate(units_of(data.info).items()):
        column = grid[at::n_columns]
        modes = np.where(np.isfinite(shown[at]), shown[at], np.nan) * unit.scale
        traces = np.vstack([modes.sum(axis=0), modes[indices]])
        for ax, trace, (label, color) in zip(column, traces, styles, strict=True):
            ax.plot(times, trace, color=color, lw=0.8)
            ax.set(xlim=times[[0, -1]], ylabel=f"{label}\n({unit.name})")
            ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            ax.tick_params(labelsize="small", labelbottom=ax is column[-1])
            shade(ax, times, ~good)
            tidy(ax)
        _set_limits(column, traces[:, good], same_scale)
        title = literal(name + describe_epoch(data, epoch))
        column[0].set_title(title, fontsize="medium")
        column[-1].set_xlabel("Time (s)")
        if axes is None:
            for ax in column[1:]:
                ax.sharex(column[0])
            column[0].figure.align_ylabels(column)
    return finish(grid[0], show)


def _set_limits(column: list[Axes], traces: FloatArray, same_scale: bool) -> None:
    """Centre each row on its trace, so that an offset wastes no height."""
    traces = traces[:, np.isfinite(traces).all(axis=0)]
    if not traces.size:
        return
    low, high = traces.min(axis=1), traces.max(axis=1)
    heights = high - low
    if same_scale:
        heights[:] = heights.max()
    for ax, middle, height in zip(column, (low + high) / 2, heights, strict=True):
        if height > 1e-12 * abs(middle):
            ax.set_ylim(middle - 0.55 * height, middle + 0.55 * height)


@figure_docs
@log.warns_once
def plot_imf_psd(
    inst: Any,
    picks: Any = None,
    *,
    imfs: ImfSelection = None,
    fmin: float | None = None,
    fmax: float | None = None,
    n_per_seg: int | None = None,
    dB: bool = True,
    xscale: str = "log",
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the power spectral density of each IMF, beside the signal's.

    The densities are Welch's, with Hann windows that overlap by half, averaged over
    epochs and over the channels of each type. BAD spans are left out. Where the
    modes' densities add up to far more than the signal's, as outside the pass band of
    a filter, the background is grey: that power is made by the sift, and cancels in
    the sum of the modes.

    Parameters
    ----------
    $inst
    picks : str | array-like | slice | None
        Decomposed channels. ``None`` takes all the good ones.
    $modes
    fmin, fmax : float | None
        The frequencies to show, in Hz. ``None`` is the lowest above zero, and the
        highest.
    n_per_seg : int | None
        The samples in a window. ``None`` is four seconds but at least 256 samples,
        or all there is.
    dB : bool
        Whether to show decibels.
    xscale : {"log", "linear"}
        The frequency axis. IMFs lie about an octave apart.
    axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
        One for each type of channel. ``None`` makes a figure.
    $show

    $returns
    """
    data = select(inst, picks)
    indices = mode_indices("all" if imfs is None else imfs, data.require_modes())
    check_flag("dB", dB)
    check_choice("xscale", xscale, ("log", "linear"))
    n_per_seg = _segment_size(data, n_per_seg)
    freqs = rfftfreq(n_per_seg, 1 / data.rate)
    low, high = check_band(fmin, fmax)
    shown = (freqs > 0) & (freqs >= low) & (freqs <= high)
    if shown.sum() < 2:
        raise ValueError(
            f"Fewer than two frequencies lie between fmin={fmin} and fmax={fmax}. The "
            f"spectrum has {freqs.size - 1}, up to {freqs[-1]:g} Hz."
        )
    groups, units = by_type(data), units_of(data.info)
    spectra = [mean_psd(data.take(x), indices, n_per_seg) for x in groups.values()]
    styles = [mode_styles(data)[index] for index in indices]
    grid = get_axes(axes, len(groups), "one for each type", (7, 3.2), n_columns=1)
    for ax, (ch_type, names), psd in zip(grid, groups.items(), spectra, strict=True):
        unit = units[names[0]]
        _draw_psd(ax, freqs[shown], psd[:, shown] * unit.scale**2, styles, dB)
        ax.set(xscale=xscale, xlim=freqs[shown][[0, -1]], xlabel="Frequency (Hz)")
        if xscale == "log":
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
            ax.xaxis.set_minor_formatter(NullFormatter())
        density = f"{unit.squared}/Hz"
        ax.set_ylabel(f"Power (dB re 1 {density})" if dB else f"Power ({density})")
        title = f"{title_of(ch_type)}, mean of {len(names)} channels"
        ax.set_title(title if names[1:] else literal(names[0]), fontsize="medium")
    return finish(grid[0], show)


def _segment_size(data: Recording, n_per_seg: int | None) -> int:
    longest = max(stop - start for start, stop in data.spans)
    if n_per_seg is None:
        return min(max(round(4 * data.rate), 256), longest)
    if check_count("n_per_seg", n_per_seg, minimum=4) > longest:
        raise ValueError(
            f"n_per_seg={n_per_seg} is longer than the data. Choose {longest} or less."
        )
    return n_per_seg


def _draw_psd(
    ax: Axes, freqs: FloatArray, psd: FloatArray, styles: list[Any], decibels: bool
) -> None:
    if (cancels := psd[1:].sum(axis=0) > 4 * psd[0]).any():
        highlight(ax, freqs, cancels, "Modes cancel:\nnot in the signal")
    if decibels:
        psd = 10 * np.log10(np.where(psd > 0, psd, np.nan))
    ax.plot(freqs, psd[0], color=SIGNAL_COLOR, lw=1.8, label="Signal")
    for density, (label, color) in zip(psd[1:], styles, strict=True):
        ax.plot(freqs, density, color=color, lw=1.2, label=label)
    peaks = np.fmax.reduce(psd, axis=1)
    if not decibels:
        ax.set_ylim(bottom=0)
    elif np.isfinite(peaks).any():
        bottom = max(np.nanmin(peaks) - 30, np.nanmin(psd) - 1)
        ax.set_ylim(bottom, np.nanmax(peaks) + 3)
    legend_beside(ax)
    ax.grid(color="0.92", lw=0.6)
    tidy(ax)


@figure_docs
@log.warns_once
def plot_imf_topomap(
    inst: Any,
    picks: Any = None,
    *,
    imfs: ImfSelection = None,
    ch_type: str | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    dB: bool = False,
    axes: Any = None,
    show: bool = True,
    **options: Any,
) -> Figure:
    """Map the power of each IMF over the head.

    Power is the mean square over time and epochs, outside BAD spans. Each map has
    its own colour scale, unless you pass ``vlim``. Colours are interpolated linearly
    and end near the outermost sensors, so the strongest one is at a sensor.

    Parameters
    ----------
    inst : IMFEpochs | IMFRaw | IMFEvoked
        The decomposed data, with sensor positions.
    picks : str | array-like | slice | None
        Decomposed channels. ``None`` takes all the good ones. Those without a
        position are left out.
    $imfs
    ch_type : str | None
        The type of channel to map. ``None`` takes the first that has positions.
        Pairs of planar gradiometers are averaged.
    tmin, tmax : float | None
        The times to average over, in seconds.
    dB : bool
        Whether to show decibels.
    axes : list of matplotlib.axes.Axes | None
        One for each mode. ``None`` makes a figure.
    $show
    **options : dict
        Passed to :func:`mne.viz.plot_topomap`, such as ``cmap``, ``vlim`` and
        ``sphere``.

    $returns
    """
    asks_for_references = picks is None and ch_type == "ref_meg"
    data = select(inst, ch_type if asks_for_references else picks)
    indices = mode_indices(imfs, data.require_modes())
    check_flag("dB", dB)
    groups = located_channels(data)
    if not groups:
        raise ValueError(
            "A map needs three channels of one type at known, distinct positions. "
            "Pick more, or call inst.set_montage() first."
        )
    ch_type = next(iter(groups)) if ch_type is None else ch_type
    data = data.take(groups[check_choice("ch_type", ch_type, groups)])
    info, good = data.info, data.good_samples(tmin, tmax)
    info["bads"] = []  # those that are here were asked for
    unit = units_of(info)[data.names[0]]
    channels = (data.channel_modes(name)[:, indices] for name in data.names)
    power = np.array([np.square(x[..., good]).mean(axis=(0, 2)) for x in channels])
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    together = (places[:, None] == places).all(axis=-1)  # these get their mean
    power = together @ power / together.sum(axis=1, keepdims=True) * unit.scale**2
    if dB:
        power = 10 * np.log10(np.maximum(power, 1e-12 * (power.max() or 1.0)))
    grid = get_axes(axes, len(indices), "one for each mode", (1.75, 2.75), n_columns=6)
    for ax, values, index in zip(grid, power.T, indices, strict=True):
        low, high = values.min(), values.max()
        style: dict[str, Any] = {"cmap": "Reds", "vlim": (low, high)}
        if high - low <= 1e-9 * abs(high):  # an even map has no range and no contours
            style |= {"contours": 0, "vlim": (low, low + (abs(low) or 1.0))}
        image = draw_topomap(ax, values, info, style | options)
        ax.set_title(mode_styles(data)[index][0], fontsize="medium")
        bar = ax.figure.colorbar(
            image, ax=ax, location="bottom", shrink=0.8, aspect=14, pad=0.04
        )
        bar.set_label(f"dB re 1 {unit.squared}" if dB else f"Power ({unit.squared})")
        bar.locator = MaxNLocator(3)
        bar.ax.tick_params(labelsize="small")
    return finish(grid[0], show)


def located_channels(data: Recording) -> dict[str, list[str]]:
    """Return, for each type that can be mapped, its channels that have a position."""
    places = {ch["ch_name"]: ch["loc"][:3] for ch in data.info["chs"]}
    groups = {}
    for ch_type, names in by_type(data).items():
        known = [n for n in names if np.isfinite(places[n]).all() and places[n].any()]
        if len({tuple(places[name]) for name in known}) >= 3:
            groups[ch_type] = known
    return groups
