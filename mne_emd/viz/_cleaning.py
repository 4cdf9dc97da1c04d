"""Data before and after a cleaning, drawn over each other."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from .._input import read
from .._utils.checks import FloatArray
from ._figure import (
    SIGNAL_COLOR,
    check_epoch,
    choose_window,
    colors,
    figure_docs,
    finish,
    get_axes,
    highlight,
    literal,
    select,
    tidy,
    units_of,
)


@figure_docs
def plot_cleaning(
    before: Any,
    after: Any,
    *,
    sfreq: float | None = None,
    picks: Any = None,
    epoch: int | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw cleaned data over the recorded, and shade the time that was changed.

    Parameters
    ----------
    before : mne.io.Raw | mne.Epochs | array_like
        The data as recorded.
    after : mne.io.Raw | mne.Epochs | array_like
        The same data, cleaned by :func:`mne_emd.remove_artifacts` or any other means.
    sfreq : float | None
        The sampling rate of arrays, in Hz.
    picks : str | list | slice | None
        The channels of MNE data. Of more than eight, those that changed most are drawn.
        MEG reference sensors are left out unless you name them.
    epoch : int | None
        The index of the epoch. ``None`` takes the one that changed most.
    tmin, tmax : float | None
        The times in seconds. Without both, 10 s are drawn; without either, those
        around the largest change.
    axes : list of matplotlib.axes.Axes | None
        One for each channel. ``None`` makes a figure.
    $show

    $returns
    """
    old = select(before, picks, sfreq=sfreq, stored=False, name="before")
    picks = None if old.kind == "array" else old.names
    new = read(after, picks=picks, sfreq=old.rate, stored=False, name="after")
    recorded, cleaned = old.signals(), new.signals()
    if recorded.shape != cleaned.shape:
        raise ValueError(
            "before and after must have the same epochs, channels and times, got "
            f"{recorded.shape} and {cleaned.shape}. Crop and pick them alike."
        )
    by_channel, by_time = _changes(recorded, cleaned)
    epoch = by_time.sum(axis=1).argmax() if epoch is None else epoch
    epoch = check_epoch(old.n_epochs, epoch)
    peak = int(uniform_filter1d(by_time[epoch], round(old.rate) or 1).argmax())
    window = choose_window(old, tmin, tmax, centre=peak)
    times, changed = old.times[window], by_time[epoch, window] > 0
    rows = np.sort(np.argsort(-by_channel, kind="stable")[:8])
    units = units_of(old.info)
    panels = get_axes(
        axes, len(rows), "one for each channel", (9, 1.1), n_columns=1, margin=(0, 1)
    )
    for ax, row in zip(panels, rows, strict=True):
        unit = units[old.names[row]]
        for data, color, label in (
            (recorded, colors(2)[1], "Before"),
            (cleaned, SIGNAL_COLOR, "After"),
        ):
            values = unit.scale * data[epoch, row, window]
            ax.plot(times, values, color=color, linewidth=0.7, label=label)
        highlight(ax, times, changed, "Changed")
        ax.set_ylabel(f"{literal(old.names[row])}\n({unit.name})")
        ax.margins(x=0)
        ax.tick_params(labelbottom=ax is panels[-1])
        tidy(ax)
    panels[0].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    panels[0].set_title(f"Epoch {epoch}" if old.is_epochs else "", loc="left")
    panels[-1].set_xlabel("Time (s)")
    return finish(panels[0], show)


def _changes(before: FloatArray, after: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the squared change, in SDs, summed for each channel and each sample."""
    by_channel, by_time = np.zeros(before.shape[1]), np.zeros(before.shape[::2])
    for row in range(before.shape[1]):
        valid = np.isfinite(before[:, row]) & np.isfinite(after[:, row])
        change = np.zeros(by_time.shape)
        np.subtract(before[:, row], after[:, row], where=valid, out=change)
        if change.any():
            change = (change / (after[:, row][valid].std() or change.std() or 1)) ** 2
            by_channel[row] = change.sum()
            by_time += change
    return by_channel, by_time
