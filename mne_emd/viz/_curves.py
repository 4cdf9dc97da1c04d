"""Pairs of curves from a table of results: the mean cycle, and a score over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._utils.checks import check_choice
from ..rhythms import PhaseAligned
from ._figure import colors, figure_docs, finish, get_axes, literal, tidy

_MAX_LINES = 12
_REFERENCE: dict[str, Any] = {"color": "0.45", "linestyle": "--", "linewidth": 1}


@figure_docs
def plot_mean_cycle(
    aligned: PhaseAligned, *, by: str | None = None, axes: Any = None, show: bool = True
) -> Figure:
    """Plot the mean cycle beside a sine, and its frequency against phase.

    Each cycle is scaled to its own amplitude and duration. The bands hold the middle
    half of the cycles.

    Parameters
    ----------
    aligned : mne_emd.rhythms.PhaseAligned
        The result of :func:`mne_emd.rhythms.compute_phase_aligned`.
    by : str | None
        A column of ``aligned.cycles``, such as ``"condition"``, to draw a line for
        each value of. Channels and IMFs always have their own.
    axes : list of matplotlib.axes.Axes | None
        Two axes to draw in.
    $show

    $returns
    """
    if not isinstance(aligned, PhaseAligned):
        raise TypeError(
            f"aligned must be a PhaseAligned, got {type(aligned).__name__}. Call "
            "mne_emd.rhythms.compute_phase_aligned() first."
        )
    groups = _groups(aligned, by)
    wave_ax, speed_ax = get_axes(axes, 2, "the cycle and its frequency", (4.5, 3.5))
    share = (aligned.phase + np.pi / 2) / (2 * np.pi)
    speeds = aligned.frequency / aligned.cycles["freq"].to_numpy()[:, np.newaxis]
    for (label, rows), color in zip(groups.items(), colors(len(groups)), strict=True):
        wave, speed = aligned.waveform[rows], speeds[rows]
        # The harmonic mean is the speed of the mean cycle; a fast leap cannot sway it.
        for ax, values, mean in (
            (wave_ax, wave, wave.mean(axis=0)),
            (speed_ax, speed, 1 / np.mean(1 / speed, axis=0)),
        ):
            low, high = np.quantile(values, [0.25, 0.75], axis=0)
            ax.fill_between(share, low, high, color=color, alpha=0.15, linewidth=0)
            ax.plot(share, mean, color=color, label=f"{label} ({len(rows)} cycles)")
    wave_ax.plot(share, np.sin(2 * np.pi * share), label="Sine", **_REFERENCE)
    wave_ax.set(xlabel="Time / duration of the cycle", ylabel="Wave / amplitude")
    wave_ax.legend(frameon=False, fontsize="small", loc="lower left")
    speed_ax.axhline(1, **_REFERENCE)
    speed_ax.set_xticks(
        np.linspace(0, 1, 5), ["rise", "crest", "fall", "trough", "rise"]
    )
    speed_ax.set(xlabel="Phase", ylabel="Frequency / that of the cycle")
    low, high = speed_ax.get_ylim()
    speed_ax.set_ylim(min(low, 0.9), max(high, 1.1))  # so that a sine looks level
    for ax in (wave_ax, speed_ax):
        ax.set_xlim(0, 1)
        tidy(ax)
    return finish(wave_ax, show)


def _groups(aligned: PhaseAligned, by: str | None) -> dict[str, Any]:
    """Return the rows of each line, by its label."""
    table = aligned.cycles
    if table.empty:
        raise ValueError("There is no good cycle to plot. Choose other or longer data.")
    keys = ["channel", "imf"] if table["imf"].max() > 1 else ["channel"]
    if by is not None and check_choice("by", by, table.columns) not in keys:
        keys.append(by)
    groups = table.groupby(keys, dropna=False, observed=True, sort=False)
    if groups.ngroups > _MAX_LINES:
        raise ValueError(
            f"That makes {groups.ngroups} lines, and {_MAX_LINES} fit. Choose fewer "
            f'cycles, as in aligned["channel == {table["channel"].iloc[0]!r}"].'
        )
    lines = {}
    for values, group in groups:
        words = [
            f"IMF {v}" if k == "imf" else str(v)
            for k, v in zip(keys, values, strict=True)
        ]
        lines[literal(", ".join(words))] = table.index.get_indexer(group.index)
    return lines


@figure_docs
def plot_score_over_time(
    scores: Any, *, chance: float | None = None, axes: Any = None, show: bool = True
) -> Figure:
    """Plot accuracy and kappa against the time since the cue.

    Parameters
    ----------
    scores : pandas.DataFrame
        The result of :func:`mne_emd.evaluation.score_over_time`.
    chance : float | None
        The accuracy of guessing. ``None`` is one over the number of classes.
    axes : list of matplotlib.axes.Axes | None
        Two axes, for the accuracy and for kappa.
    $show

    Returns
    -------
    matplotlib.figure.Figure
        The figure. The dashed lines are chance.
    """
    if not {"accuracy", "kappa"} <= set(getattr(scores, "columns", ())):
        raise TypeError("Pass the result of mne_emd.evaluation.score_over_time().")
    levels = (scores.attrs.get("chance") if chance is None else chance), 0.0
    both = get_axes(axes, 2, "accuracy and kappa", (3.75, 2.75))
    for ax, name, level in zip(both, ("accuracy", "kappa"), levels, strict=True):
        ax.plot(scores.index, scores[name], color=colors(1)[0])
        if level is not None:
            ax.axhline(level, **_REFERENCE)
        ax.set(xlabel="Time since the cue (s)", ylabel=name.capitalize())
        ax.set_ylim(top=1.02)
        tidy(ax)
    return finish(ax, show)
