"""The table that every study returns, and the analyses that are made of it."""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..evaluation import bits_per_trial, kappa

Row = dict[str, Any]

PAPER, GROUPED = "paper_protocol", "trial_grouped"
#: The values of ``published_for``.
SAME_DATA, OTHER_DATA = "this row", "the paper's own subjects"
_KEYS = ["method", "subject", "tasks", "n_classes", "metric"]
_SCORES = [PAPER, GROUPED, "published"]


class Plot(NamedTuple):
    """How to draw a long table. Each field from ``x`` to ``columns`` names a column."""

    kind: str  # "bar" and "line" show the mean of y, and "box" its quartiles
    x: str
    y: str
    series: str
    rows: str | None = None  # of panels
    columns: str | None = None
    x_label: str | None = None
    y_label: str | None = None


class Analysis(NamedTuple):
    """A further table or figure of a paper. A study's ``analyses`` yields them."""

    name: str  # ends the names of its files
    title: str
    table: pd.DataFrame
    plot: Plot | None = None
    own_methods: Sequence[str] = ()  # which the mean scores need not repeat


def scores(
    protocol: str, confusion: NDArray[Any], n_trials: int, error: str = "delta"
) -> Row:
    """Return the columns of one confusion matrix, with kappa's ``error`` formula."""
    accuracy = float(np.trace(confusion) / confusion.sum())
    agreement = kappa(confusion, n_trials=n_trials, method=error)
    return {
        protocol: accuracy,
        f"{protocol}_kappa": agreement.kappa,
        f"{protocol}_kappa_se": agreement.standard_error,
        f"{protocol}_bits": bits_per_trial(accuracy, len(confusion)),
        f"{protocol}_confusion": confusion.tolist(),
    }


def describe(method: str, subject: Any, classes: Iterable[str], protocol: str) -> Row:
    """Return the columns that name a problem."""
    tasks = sorted(set(classes))
    return {
        "method": method,
        "subject": subject,
        "tasks": " vs ".join(tasks),
        "n_classes": len(tasks),
        "metric": "accuracy",
        "protocol": protocol,
    }


def read_published(name: str) -> pd.DataFrame:
    """Return a paper's figures, with a row for each subject in place of a column."""
    with (files(__package__) / "published" / f"{name}.csv").open() as stream:
        wide = pd.read_csv(stream)
    keys = [column for column in wide if not column.isdigit()]
    if keys == list(wide):
        return wide
    long = wide.melt(keys, var_name="subject", value_name="published")
    long["subject"] = long["subject"].astype(int)
    if "tasks" in long:  # accuracies in per cent
        long["n_classes"] = long["tasks"].str.len()
        long["published"] = (long["published"] / 100).round(4)
    return long


def make_table(rows: list[Row], paper: pd.DataFrame, same_data: bool) -> pd.DataFrame:
    """Give each row the paper's figure for it or, on other data, the paper's mean.

    The names come first, then our scores and the published one, then the rest.
    """
    keys = ["method", "subject", "tasks"] if same_data else ["method", "n_classes"]
    keys = [key for key in keys if key in paper]
    table = pd.DataFrame(rows).join(paper.groupby(keys)["published"].mean(), on=keys)
    scope = SAME_DATA if same_data else OTHER_DATA
    table["published_for"] = np.where(table["published"].notna(), scope, "")
    first = [name for name in [*_KEYS, *_SCORES, "published_for"] if name in table]
    return table[[*first, *table.columns.drop(first)]]


def summarize(table: pd.DataFrame, *, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """Average a study's table over its subjects and sets of tasks.

    Parameters
    ----------
    table : pandas.DataFrame
        What a study's ``run`` returned, or its CSV file read back.
    by : str | sequence of str
        Further columns to keep apart, such as ``"subject"``.

    Returns
    -------
    pandas.DataFrame
        A row for each number of classes and method, with the number of problems and
        their mean score: ours under each protocol, and the published one. The last
        is NaN unless every problem has one.
    """
    further = [by] if isinstance(by, str) else list(by)
    check_table(table, ["n_classes", "method", PAPER, "published", *further])
    groups = table.sort_values("n_classes", kind="stable").groupby(
        list(dict.fromkeys(["n_classes", "method", *further])), sort=False
    )
    summary = groups[[name for name in _SCORES if name in table]].agg(
        lambda values: values.mean(skipna=False)
    )
    summary.insert(0, "n_problems", groups.size())
    return summary


def long_scores(table: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """Return a row for each accuracy of some methods, which ``label`` names anew.

    The paper's own count only if it gives one for each of those rows.
    """
    rows = pd.concat([table[table["method"] == method] for method in labels])
    names = [name for name in (PAPER, GROUPED) if name in table]
    if (rows["published_for"] == SAME_DATA).all():
        names.append("published")
    long = rows.melt(_KEYS[:-1], names, "scores", "accuracy").dropna()
    return long.assign(label=long["method"].map(labels))


def check_table(table: Any, columns: Sequence[str]) -> None:
    """Refuse what is not a study's table with these columns."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be the DataFrame from run(), got {type(table).__name__}."
        )
    if missing := [name for name in columns if name not in table]:
        raise ValueError(
            f"table has no column {missing[0]!r}, only {', '.join(map(str, table))}. "
            "Pass what this study's run() returned."
        )
