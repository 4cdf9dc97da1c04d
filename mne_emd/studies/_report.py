"""A study's results as text, CSV files and a figure."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._io.files import PathLike, make_folder, staged
from . import gupta, trad
from ._table import GROUPED, PAPER, summarize

_BARS: dict[str, tuple[str, dict[str, Any]]] = {
    PAPER: ("ours, the paper's protocol", {"color": "#0072B2"}),
    GROUPED: ("ours, grouped by trial", {"color": "#E69F00"}),
    "published": ("published", {"fill": False, "edgecolor": "0.3", "hatch": "////"}),
}


def format_results(study: str, table: pd.DataFrame) -> str:
    """Write a study's mean scores as text, with the rank tests of Gupta et al.

    Parameters
    ----------
    study : str
        The name of the study's module, such as ``"diez"``.
    table : pandas.DataFrame
        What its ``run`` returned.

    Returns
    -------
    str
        What ``mne-emd reproduce`` prints.
    """
    summary = summarize(table).to_string(float_format="{:.3f}".format, na_rep="-")
    parts = [_title(study, table), summary]
    if (table["published_for"] == "the paper's own subjects").any():
        parts.append(
            "published: the paper's mean over its own subjects and recordings."
        )
    if study == "gupta":
        ranks = gupta.rank_methods(table)
        parts += [
            "Friedman ranks, and p-values against the best",
            ranks.to_string(float_format="{:.3g}".format, na_rep="-"),
        ]
    return "\n\n".join(parts)


def save_results(study: str, table: pd.DataFrame, stem: PathLike) -> list[Path]:
    """Save a study's tables as CSV files and its figure as a PNG file.

    Parameters
    ----------
    study : str
        The name of the study's module, such as ``"diez"``.
    table : pandas.DataFrame
        What its ``run`` returned.
    stem : path-like
        The files' path without an ending. Files that are there are replaced.

    Returns
    -------
    list of pathlib.Path
        The files.
    """
    stem = Path(stem).expanduser()
    make_folder(stem.parent)
    tables = {".csv": table}
    if study == "gupta":
        tables["-ranks.csv"] = gupta.rank_methods(table).reset_index()
    if study == "trad":
        tables["-over-time.csv"] = trad.accuracy_over_time(table)
    files = [stem.with_name(stem.name + ending) for ending in (*tables, ".png")]
    for file, content in zip(files, tables.values(), strict=False):
        with staged(file) as scratch:
            content.map(_defuse).to_csv(scratch, index=False)
    with staged(files[-1]) as scratch:
        draw(study, table).savefig(scratch, dpi=150)
    return files


def draw(study: str, table: pd.DataFrame) -> Figure:
    """Draw the mean scores, and for Trad et al. the accuracy over time."""
    summary = summarize(table)
    n_panels = 1 + (study == "trad")
    size = (4 + 4.5 * n_panels, max(3.8, 1.6 + 0.42 * len(summary)))
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(_title(study, table))
    axes = figure.subplots(1, n_panels, squeeze=False)[0]
    _draw_bars(axes[0], summary, table["metric"].iloc[0])
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    if study == "trad":
        curves = trad.accuracy_over_time(table).pivot_table(
            "accuracy", "time", "method"
        )
        axes[1].set_prop_cycle(color=["0.4", "#009E73"])
        axes[1].plot(curves.index, curves.to_numpy(), label=list(curves.columns))
        axes[1].set(xlabel="End of the frame (s from the cue)", ylabel="Accuracy")
        axes[1].legend(frameon=False)
    return figure


def _draw_bars(ax: Axes, summary: pd.DataFrame, metric: str) -> None:
    shown = [name for name in _BARS if name in summary and summary[name].notna().any()]
    rows, height = np.arange(len(summary)), 0.8 / len(shown)
    for k, name in enumerate(shown):
        label, style = _BARS[name]
        centres = rows - 0.4 + (k + 0.5) * height
        ax.barh(centres, summary[name], height, label=label, **style)
    n_classes = summary.index.get_level_values("n_classes").to_numpy()
    chance = 1 / n_classes if metric == "accuracy" else 0 * rows
    ax.vlines(chance, rows - 0.5, rows + 0.5, "k", ":", label="chance")
    ax.set_yticks(rows, [f"{method} ({n} classes)" for n, method in summary.index])
    ax.set_xlim(min(0, summary[shown].min(axis=None)), 1)
    ax.set(xlabel=metric.capitalize(), ylim=(len(rows) - 0.5, -0.5))


def _title(study: str, table: pd.DataFrame) -> str:
    n_subjects = table["subject"].nunique()
    return (
        f"{study}: mean {table['metric'].iloc[0]} of {n_subjects} "
        f"subject{'s' * (n_subjects > 1)}, {'; '.join(table['protocol'].unique())}"
    ).replace("$", "")


def _defuse(cell: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell
