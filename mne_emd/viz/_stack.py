"""A signal above its modes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._utils import log
from .._utils.checks import FloatArray, ImfSelection, check_flag
from ._figure import SIGNAL_COLOR, finish, get_axes, literal, mode_styles, tidy
from ._selection import (
    check_epoch,
    choose_window,
    describe_epoch,
    select,
    shade,
    types_of,
    units_of,
)

_MAX_COLUMNS = 12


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
    inst : IMFEpochs | IMFRaw | IMFEvoked
        The decomposed data.
    picks : str | array-like | slice | None
        Up to 12 decomposed channels, a column for each. ``None`` takes the first
        good one.
    imfs : int | str | list | None
        The modes, counted from 1, or ``"residual"``. ``None`` takes all, with the
        residual.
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
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    selection = select(inst, picks, imfs, at_most=1, with_residual=True)
    indices = selection.indices
    n_rows, n_columns = len(indices) + 1, len(selection.names)
    if n_columns > _MAX_COLUMNS:
        raise ValueError(
            f"picks={picks!r} holds {n_columns} channels, and each takes a column. "
            f"Pick {_MAX_COLUMNS} or fewer, or browse them all with inst.plot()."
        )
    check_flag("same_scale", same_scale)
    epoch = check_epoch(selection.n_epochs, epoch)
    window = choose_window(selection, tmin, tmax)
    times = selection.times[window]
    good = selection.good_samples()[window]
    all_styles = mode_styles(selection.require_modes())
    styles = [("Signal", SIGNAL_COLOR), *(all_styles[index] for index in indices)]
    data = [
        selection.channel_modes(n)[epoch, :, window].copy() for n in selection.names
    ]
    grid = get_axes(
        axes,
        n_rows * n_columns,
        "the signal and each mode, row by row, for each channel",
        (max(7.0 / n_columns, 3.5), 0.8),
        n_columns=n_columns,
        margin=(0, 0.7),
    )
    for at, (name, ch_type) in enumerate(types_of(selection).items()):
        column, unit = grid[at::n_columns], units_of(selection)[ch_type]
        modes = np.where(np.isfinite(data[at]), data[at], np.nan) * unit.scale
        traces = np.vstack([modes.sum(axis=0), modes[indices]])
        for ax, trace, (label, color) in zip(column, traces, styles, strict=True):
            ax.plot(times, trace, color=color, lw=0.8)
            ax.set(xlim=times[[0, -1]], ylabel=f"{label}\n({unit.name})")
            ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            ax.tick_params(labelsize="small", labelbottom=ax is column[-1])
            shade(ax, selection.times[window], ~selection.good_samples()[window])
            tidy(ax)
        _set_limits(column, traces[:, good], same_scale)
        title = literal(name + describe_epoch(selection, epoch))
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
