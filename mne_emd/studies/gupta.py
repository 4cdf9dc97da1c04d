"""Gupta et al.: EMD, EEMD and CEEMDAN compared, with eight features and an SVM.

See :doc:`/studies/gupta` for the steps that the paper leaves open.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .._utils.checks import FloatArray, check_choice
from ..classifiers import GridSearchSVC
from ..decoding import IMFFeatures, Sifter
from ..evaluation import compare_ranks, friedman
from ._protocols import Experiment, choose_tasks, cross_validate, cut, ten_fold
from ._runner import Arrays, Name, Parts, Runner, experiment
from ._score_table import (
    GROUPED,
    PAPER,
    SAME_DATA,
    Analysis,
    Plot,
    check_table,
    long_scores,
    make_table,
    read_published,
)

__all__ = ["make_pipeline", "rank_methods", "run"]

_METHODS = ("emd", "eemd", "ceemdan")
_FEATURES = (
    *("imf_rms", "imf_variance", "imf_skewness", "imf_kurtosis", "imf_hurst"),
    *("imf_central_freq", "imf_max_freq", "imf_entropy"),
)


def make_pipeline(
    sfreq: float,
    *,
    method: str = "eemd",
    n_ensembles: int = 100,
    random_state: int | None = 0,
    backend: str = "numba",
) -> Pipeline:
    """Make the paper's classifier, for epochs of about half a second.

    The features are RMS, variance, skewness, kurtosis, the Hurst exponent, central and
    maximum frequency, and entropy. ``classify__Cs`` and ``classify__gammas`` set the
    SVM's grid.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    method : str
        ``"emd"``, ``"eemd"``, which did best in the paper, or ``"ceemdan"``.
    n_ensembles : int
        The members of the ensemble, for the last two.
    random_state : int | None
        The seed of their noise. As in the paper, each member of EEMD has noise of its
        own, where :func:`mne_emd.sift` would add each noise with both signs.
    backend : "numba" | "emd"
        Who runs the sift, as in :func:`mne_emd.sift`.

    Returns
    -------
    sklearn.pipeline.Pipeline
        A classifier of Epochs or of ``(n_epochs, n_channels, n_times)``, with the
        steps ``sift``, ``features``, ``scale`` and ``classify``.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.studies import gupta
    >>> X = np.random.default_rng(0).standard_normal((4, 6, 125))
    >>> gupta.make_pipeline(250)[:2].fit_transform(X).shape
    (4, 192)
    """
    sifter = Sifter(
        4,
        method=check_choice("method", method, _METHODS),
        sfreq=sfreq,
        n_ensembles=None if method == "emd" else n_ensembles,
        paired=False if method == "eemd" else None,
        random_state=random_state,
        backend=backend,
    )
    options = {"imf_variance__ddof": 0}
    return Pipeline(
        [
            ("sift", sifter),
            ("features", IMFFeatures(_FEATURES, sfreq=sfreq, funcs_params=options)),
            ("scale", StandardScaler()),
            ("classify", GridSearchSVC()),
        ]
    )


@experiment("keirn-aunon", (1, 2, 3, 5, 6, 7))
def run(subjects: dict[Name, Parts], runner: Runner) -> pd.DataFrame:
    """Run Tables 1 to 10 of the paper on six subjects of Keirn and Aunon.

    Parameters
    ----------
    $run

    Returns
    -------
    pandas.DataFrame
        The :ref:`table <studies-table>` of accuracies, by 10-fold cross-validation
        repeated 10 times, of three sifts on every set of two to five tasks.

    See Also
    --------
    rank_methods : Tables 13 and 14, from this one.
    """
    rows, n_ensembles = [], 10 if runner.quick else 100
    scoring = ten_fold(runner, 10, classifiers=[GridSearchSVC()])
    for name, parts in subjects.items():
        windows = cut(name, parts, 0.5)
        step = partial(_features, windows.data, windows.sfreq, n_ensembles, runner.seed)
        steps = {method: partial(step, method) for method in reversed(_METHODS)}
        sifted = runner.map(steps, f"subject {name}, sifting", share=0.05)
        experiments = [
            Experiment([method.upper()], sifted[method][method], tasks, *scoring)
            for size in range(2, min(len(windows.classes), 5) + 1)
            for tasks in choose_tasks(windows.classes, size, runner.quick)
            for method in _METHODS
        ]
        rows += cross_validate(runner, name, windows, experiments)
    return make_table(rows, read_published("gupta"), runner.is_public)


def rank_methods(table: pd.DataFrame) -> pd.DataFrame:
    """Rank the sifts by Friedman's method, and test each against the best.

    Parameters
    ----------
    table : pandas.DataFrame
        What :func:`run` returned. A subject's set of tasks is one problem.

    Returns
    -------
    pandas.DataFrame
        A row for each column of scores, number of classes and method, with
        ``n_problems``, Friedman's ``friedman_p``, and the columns of
        :func:`mne_emd.evaluation.compare_ranks`. The best method has only a rank.
    """
    check_table(table, ["method", "subject", "tasks", "n_classes", PAPER])
    columns = [name for name in (PAPER, GROUPED) if name in table]
    if "published_for" in table and (table["published_for"] == SAME_DATA).any():
        columns.append("published")
    blocks = {}
    for name in columns:
        for n_classes, rows in table.groupby("n_classes"):
            wide = rows.pivot_table(name, ["subject", "tasks"], "method", sort=False)
            if len(wide := wide.dropna()):
                blocks[name, n_classes] = _rank(wide)
    return pd.concat(blocks, names=["scores", "n_classes", "method"])


def analyses(table: pd.DataFrame) -> Iterator[Analysis]:
    """Yield the paper's Figures 3 to 6, and its rank tests."""
    long = long_scores(table, {name.upper(): name.upper() for name in _METHODS})
    long["problem"] = [f"{n} classes" for n in long["n_classes"]]
    keys = ["scores", "problem", "subject", "method"]
    yield Analysis(
        "by-subject",
        "Mean accuracy by subject (Figures 3 to 6)",
        long.groupby(keys, sort=False, as_index=False)["accuracy"].mean(),
        Plot("bar", "subject", "accuracy", "method", "scores", "problem"),
    )
    title = "Friedman ranks, and p-values against the best (Tables 13 and 14)"
    yield Analysis("ranks", title, rank_methods(table))


def _rank(scores: pd.DataFrame) -> pd.DataFrame:
    result = friedman(scores)
    block = compare_ranks(result.ranks, result.n_problems).reindex(scores.columns)
    block["rank"] = result.ranks
    block.insert(0, "n_problems", result.n_problems)
    block.insert(1, "friedman_p", result.p_value)
    return block


def _features(
    data: FloatArray, sfreq: float, n_ensembles: int, seed: int, method: str
) -> Arrays:
    pipeline = make_pipeline(
        sfreq, method=method, n_ensembles=n_ensembles, random_state=seed
    )
    return {method: pipeline[:2].fit_transform(data)}
