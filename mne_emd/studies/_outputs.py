"""A study's results as text, CSV files and figures."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._io.files import PathLike, make_folder, staged
from .._utils.checks import csv_text
from .._utils.docs import documented
from ._score_table import GROUPED, OTHER_DATA, PAPER, Analysis, Plot, summarize

_STUDIES = ("diez", "rahman", "gupta", "trad", "elkafrawy")
_LABELS = {
    PAPER: "ours, the paper's protocol",
    GROUPED: "ours, grouped by trial",
    "published": "published in the paper",
}
_RESULTS = """\
study : str
    The name of the study's module, such as ``"diez"``.
table : pandas.DataFrame
    What its ``run`` returned. Read back from its CSV file, the table gives all but
    Rahman's running times and Trad's IMFs, which travel in ``table.attrs``."""


@documented(results=_RESULTS)
def format_results(study: str, table: pd.DataFrame) -> str:
    """Write a study's mean scores, and the paper's further analyses, as text.

    Parameters
    ----------
    $results

    Returns
    -------
    str
        What ``mne-emd reproduce`` prints.
    """
    summary, analyses = _analyse(study, table)
    parts = [_title(study, table), summary.to_string(float_format="%.3f", na_rep="-")]
    if (table["published_for"] == OTHER_DATA).any():
        parts += ["published: the paper's mean over its own subjects and recordings."]
    for _, title, shown, plot, _ in analyses:
        if plot and plot.kind == "bar":
            index = [name for name in (plot.columns, plot.x) if name]
            columns = [name for name in (plot.rows, plot.series) if name]
            shown = shown.pivot_table(plot.y, index, columns, sort=False)
        if not plot or plot.kind == "bar":
            text = shown.to_string(float_format="%.4g", na_rep="-", line_width=120)
            parts += [title, text]
    return "\n\n".join(parts)


@documented(results=_RESULTS)
def save_results(study: str, table: pd.DataFrame, stem: PathLike) -> list[Path]:
    """Save a study's tables as CSV files and its figures as PNG files.

    Parameters
    ----------
    $results
    stem : path-like
        The files' path without an ending. Each further analysis adds its name, as in
        ``STEM-ranks.csv``. Files that are there are replaced.

    Returns
    -------
    list of pathlib.Path
        The CSV files, then the figures. The last is that of the mean scores.
    """
    summary, analyses = _analyse(study, table)
    stem = Path(stem).expanduser()
    make_folder(stem.parent)
    contents: dict[str, Any] = {".csv": table}
    for name, _, own, plot, _ in analyses:
        contents[f"-{name}.csv"] = own if plot else own.reset_index()
    with rc_context({"text.parse_math": False}):  # names are the user's own
        for name, title, own, plot, _ in analyses:
            if plot:
                contents[f"-{name}.png"] = _draw_panels(title, own, plot)
        metric = table["metric"].iloc[0]
        contents[".png"] = _draw_summary(_title(study, table), summary, metric)
        for ending, content in contents.items():
            with staged(f"{stem}{ending}") as scratch:
                if isinstance(content, Figure):
                    content.savefig(scratch, dpi=120)
                else:
                    content.map(csv_text).to_csv(scratch, index=False)
    return [Path(f"{stem}{ending}") for ending in contents]


def _analyse(study: str, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Analysis]]:
    """Return the mean scores that no analysis takes over, and the analyses."""
    summary, analyses = summarize(table), []
    if study in _STUDIES:
        found = import_module(f".{study}", __package__).analyses(table)
        analyses = [analysis for analysis in found if len(analysis.table)]
    taken = [method for analysis in analyses for method in analysis.own_methods]
    return summary[~summary.index.isin(taken, level="method")], analyses


def _style(label: str, number: int) -> dict[str, Any]:
    if label.startswith("published"):
        return {"facecolor": "none", "edgecolor": "0.3", "hatch": "////"}
    return {"facecolor": f"C{number}"}


def _draw_summary(title: str, summary: pd.DataFrame, metric: str) -> Figure:
    height = max(3.8, 1.6 + 0.42 * len(summary))
    figure = Figure(figsize=(8.5, height), layout="constrained")
    figure.suptitle(title)
    ax = figure.subplots()
    scores = summary.drop(columns="n_problems").dropna(axis=1, how="all")
    rows, height = np.arange(len(summary)), 0.8 / scores.shape[1]
    for k, name in enumerate(scores):
        centres, label = rows - 0.4 + (k + 0.5) * height, _LABELS.get(name, name)
        ax.barh(centres, scores[name], height, label=label, **_style(name, k))
    n_classes = summary.index.get_level_values("n_classes").to_numpy()
    chance = 1 / n_classes if metric == "accuracy" else 0 * rows
    ax.vlines(chance, rows - 0.5, rows + 0.5, "k", ":", label="chance")
    ax.set_yticks(rows, [f"{method} ({n} classes)" for n, method in summary.index])
    ax.set_xlim(min(0, scores.min(axis=None)), 1)
    ax.set(xlabel=metric.capitalize(), ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_panels(title: str, table: pd.DataFrame, plot: Plot) -> Figure:
    rows, columns = (
        table[name].astype(str) if name else pd.Series("", table.index)
        for name in (plot.rows, plot.columns)
    )
    shape = rows.nunique(), columns.nunique()
    size = max(8.5, 3.3 * shape[1]), 1.5 + min(2.8 * shape[0], 9)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    sharey: Any = "row" if plot.kind == "line" else "all"
    axes = figure.subplots(*shape, sharey=sharey, squeeze=False)
    series = table[plot.series].unique().tolist()
    for (i, j), ax in np.ndenumerate(axes):
        row, column = rows.unique()[i], columns.unique()[j]
        _draw_panel(ax, table[(rows == row) & (columns == column)], plot, series)
        ax.set_title(column * (i == 0), fontsize="medium")
        ax.set_ylabel(_LABELS.get(row, row) * (j == 0))
    figure.supylabel(plot.y_label or plot.y.capitalize(), fontsize="medium")
    for ax in axes[-1]:
        ax.set_xlabel(plot.x_label or plot.x.capitalize())
    if len(series) > 1:
        keys = [Patch(label=name, **_style(name, k)) for k, name in enumerate(series)]
        ncols = 3 if len("".join(series)) > 60 else len(series)
        figure.legend(
            handles=keys, loc="outside lower center", ncols=ncols, frameon=False
        )
    return figure


def _draw_panel(ax: Axes, table: pd.DataFrame, plot: Plot, series: list[str]) -> None:
    ticks = pd.Index(table[plot.x].unique())
    if plot.kind != "line":
        slanted = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        is_long = sum(len(str(tick)) + 1 for tick in ticks) > 30
        ax.set_xticks(range(len(ticks)), ticks, **(slanted if is_long else {}))  # type: ignore[arg-type]
    for name, own in table.groupby(plot.series, sort=False):
        k, width = series.index(name), 0.8 / len(series)
        groups = own.groupby(plot.x, sort=False)[plot.y]
        means = groups.mean()
        places = ticks.get_indexer(means.index) - 0.4 + (k + 0.5) * width
        if plot.kind == "line":
            ax.plot(means.sort_index(), color=f"C{k}", linewidth=1)
        elif plot.kind == "bar":
            ax.bar(places, means, width, **_style(name, k))
        else:
            ax.boxplot(
                [values for _, values in groups],
                positions=places,
                widths=0.8 * width,
                patch_artist=True,
                boxprops=_style(name, k),
                medianprops={"color": "k"},
                manage_ticks=False,
            )


def _title(study: str, table: pd.DataFrame) -> str:
    n_subjects = table["subject"].nunique()
    return (
        f"{study}: mean {table['metric'].iloc[0]} of {n_subjects} "
        f"subject{'s' * (n_subjects > 1)}, {'; '.join(table['protocol'].unique())}"
    )
