"""Data before and after a cleaning, as a figure and as a section of a report."""

from collections.abc import Sequence
from dataclasses import replace as with_fields
from html import escape
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from .._input import Recording, read
from .._utils.checks import FloatArray, check_count
from ..containers import describe_methods
from ._figure import (
    SIGNAL_COLOR,
    colors,
    finish,
    get_axes,
    html_table,
    literal,
    tidy,
)
from ._report import _own_figures
from ._selection import skip_references, unit_of

_MAX_CHANNELS, _SECONDS, _MAX_SPANS = 8, 10.0, 200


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
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    old, new = _read_pair(before, after, picks, sfreq)
    recorded, cleaned = old.signals(), new.signals()
    by_channel, by_time = _changes(recorded, cleaned)
    if epoch is None:
        epoch = int(by_time.sum(axis=1).argmax())
    elif check_count("epoch", epoch, minimum=0) >= old.n_epochs:
        raise ValueError(f"epoch must be below {old.n_epochs}, got {epoch}.")
    window = _window(old, by_time[epoch], tmin, tmax)
    times, changed = old.times[window], by_time[epoch, window] > 0
    rows = np.sort(np.argsort(-by_channel, kind="stable")[:_MAX_CHANNELS])
    panels = get_axes(
        axes, len(rows), "one for each channel", (9, 1.1), n_columns=1, margin=(0, 1)
    )
    for ax, row in zip(panels, rows, strict=True):
        unit = unit_of(old.types[row])
        for data, color, label in (
            (recorded, colors(2)[1], "Before"),
            (cleaned, SIGNAL_COLOR, "After"),
        ):
            values = unit.scale * data[epoch, row, window]
            ax.plot(times, values, color=color, linewidth=0.7, label=label)
        ax.fill_between(
            times,
            0,
            1,
            where=changed,
            transform=ax.get_xaxis_transform(),
            color="0.92",
            linewidth=0,
            label="Changed",
        )
        ax.set_ylabel(f"{literal(old.names[row])}\n({unit.name})")
        ax.margins(x=0)
        ax.tick_params(labelbottom=ax is panels[-1])
        tidy(ax)
    panels[0].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    panels[0].set_title(f"Epoch {epoch}" if old.is_epochs else "", loc="left")
    panels[-1].set_xlabel("Time (s)")
    return finish(panels[0], show)


def add_cleaning_to_report(
    report: mne.Report,
    before: Any,
    after: Any,
    log: Any,
    *,
    title: str = "Artifact removal",
    tags: str | Sequence[str] = ("artifacts",),
    replace: bool = False,
) -> mne.Report:
    """Add a section on a cleaning to an MNE report.

    It holds the shares of time and power removed, the data before and after around
    the largest change, the repaired spans in the figure's times, and the methods. MEG
    reference sensors are left out, unless nothing else was cleaned.

    Parameters
    ----------
    report : mne.Report
        The report, which is changed in place.
    before : mne.io.Raw | mne.Epochs | array_like
        The data as recorded.
    after : mne.io.Raw | mne.Epochs | array_like
        The cleaned data.
    log : mne_emd.cleaning.CleaningLog
        What ``remove_artifacts(before, return_log=True)`` returned with them.
    title : str
        The title of the section.
    tags : str | list of str
        The tags of the section.
    replace : bool
        Whether to replace the entries of the same names in a section of this title.

    Returns
    -------
    mne.Report
        The same report.
    """
    if not isinstance(report, mne.Report) or not hasattr(log, "power_share"):
        raise TypeError(
            "Pass an mne.Report, the data before, the data after, and the log of "
            "remove_artifacts(..., return_log=True), in that order."
        )
    place = {"section": title, "tags": tags, "replace": replace}
    picks = list(log.power_share) if hasattr(before, "ch_names") else None
    old = read(before, picks=picks, sfreq=log.sfreq, stored=False, name="before")
    if "ref_meg" in old.types:
        picks = [n for n in skip_references(old, None).names if n in log.power_share]
        log = with_fields(log, power_share={n: log.power_share[n] for n in picks})
    with _own_figures():
        figure = plot_cleaning(before, after, sfreq=log.sfreq, picks=picks, show=False)
        report.add_html(_summary_html(log), "What was removed", **place)
        caption = "The channels and the time that changed most."
        report.add_figure(figure, "Before and after", caption=caption, **place)
    spans = log.to_data_frame().rename(columns=lambda name: name.capitalize())
    spans["Onset"] += old.times[0]  # the log counts from an epoch's first sample
    note = f"<p>{min(len(spans), _MAX_SPANS)} of {len(spans)}; times in seconds.</p>"
    report.add_html(note + _table(spans[:_MAX_SPANS]), "Repaired spans", **place)
    lines = filter(None, describe_methods(log).splitlines())
    report.add_html("".join(f"<p>{escape(x)}</p>" for x in lines), "Methods", **place)
    return report


def _read_pair(
    before: Any, after: Any, picks: Any, sfreq: float | None
) -> tuple[Recording, Recording]:
    old = read(before, picks=picks, sfreq=sfreq, stored=False, name="before")
    old = skip_references(old, picks)
    picks = None if old.kind == "array" else old.names
    new = read(after, picks=picks, sfreq=old.rate, stored=False, name="after")
    shapes = [(each.n_epochs, len(each.names), each.n_times) for each in (old, new)]
    if shapes[0] != shapes[1]:
        raise ValueError(
            "before and after must have the same epochs, channels and times, got "
            f"{shapes[0]} and {shapes[1]}. Crop and pick them alike."
        )
    return old, new


def _changes(before: FloatArray, after: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the squared change, in SDs, summed for each channel and each sample."""
    by_channel, by_time = np.zeros(before.shape[1]), np.zeros(before.shape[::2])
    for row in range(before.shape[1]):
        valid = np.isfinite(before[:, row]) & np.isfinite(after[:, row])
        change = np.subtract(
            before[:, row], after[:, row], where=valid, out=0 * by_time
        )
        if change.any():
            change = (change / (after[:, row][valid].std() or change.std() or 1)) ** 2
            by_channel[row] = change.sum()
            by_time += change
    return by_channel, by_time


def _window(
    data: Recording, change: FloatArray, tmin: float | None, tmax: float | None
) -> slice:
    length = round(_SECONDS * data.rate)
    if tmin is None and tmax is None:
        peak = int(uniform_filter1d(change, round(data.rate) or 1).argmax())
        start = max(min(peak - length // 2, data.n_times - length), 0)
        return slice(start, start + length)
    start, stop, _ = data.window(tmin, tmax).indices(data.n_times)
    if tmin is None:
        start = max(stop - length, 0)
    return slice(start, start + length if tmax is None else stop)


def _summary_html(log: Any) -> str:
    shares = pd.DataFrame(
        {
            "Channel": list(log.power_share),
            "Power removed (%)": [100 * share for share in log.power_share.values()],
        }
    )
    return f"<p>{escape(str(log))}</p>{_table(shares)}"


def _table(table: pd.DataFrame) -> str:
    return html_table(table, index=False, float_format="{:.2f}".format)
