"""Scores on days or people that an estimator has not seen."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._utils import log
from .._utils.checks import check_count, check_flag


@log.warns_once
def cross_group_score(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    groups: ArrayLike,
    n_calibration: int = 20,
    labelled: bool = False,
    *,
    verbose: log.Verbose = None,
) -> pd.DataFrame:
    """Score a classifier on each day or person, after a short calibration.

    Each group is left out in turn. The estimator is fitted on the others, adapted on
    the group's first trials, and scored on the rest.

    Parameters
    ----------
    estimator : sklearn.base.BaseEstimator
        A classifier or a pipeline. Whatever has an ``adapt`` method, as
        :class:`~mne_emd.decoding.IMFDecoder` and :class:`~mne_emd.decoding.Aligner` do,
        gets the groups in ``fit`` and is adapted. The rest is used as trained.
    X : ndarray | mne.Epochs | list
        The trials. Those of a group must be in the order of their recording.
    y : array-like, shape (n_epochs,)
        The classes.
    groups : array-like, shape (n_epochs,)
        The day or the person of each trial.
    n_calibration : int
        The number of trials to adapt on. They are not scored. Zero adapts nothing.
    labelled : bool
        Whether their classes are known. A classifier that has no ``adapt`` is then
        fitted again, with them among its training trials.
    verbose : bool | str | int | None
        Whether to show progress. ``None`` follows MNE's log level.

    Returns
    -------
    pandas.DataFrame
        A row for each group: the ``accuracy`` after the calibration, the accuracy on
        the same trials without it (``unadapted``), the share of the most frequent
        class (``chance``), and the number of trials that were scored (``n_test``).

    Examples
    --------
    >>> from mne_emd.datasets import simulate_motor_imagery
    >>> from mne_emd.decoding import IMFDecoder
    >>> from mne_emd.evaluation import cross_group_score
    >>> epochs = simulate_motor_imagery(n_trials=20, ch_names=["C3", "C4"], rng=0)
    >>> days = ["Monday"] * 20 + ["Friday"] * 20
    >>> table = cross_group_score(IMFDecoder(), epochs, epochs.events[:, 2], days, 10)
    >>> table["n_test"].to_dict()
    {'Monday': 10, 'Friday': 10}
    """
    count = check_count("n_calibration", n_calibration, minimum=0)
    labelled = check_flag("labelled", labelled)
    labels, (numbers, names) = np.asarray(y), _read_groups(groups, count)
    if not labels.shape == numbers.shape == (len(X),):
        raise ValueError(
            f"X has {len(X)} trials, y has shape {labels.shape} and groups "
            f"{numbers.shape}. Give one class and one group for each trial."
        )
    found = []
    with log.progress_bar(len(names), "Scoring", verbose, unit="group") as bar:
        for number in range(len(names)):
            train = np.flatnonzero(numbers != number)
            first, test = np.split(np.flatnonzero(numbers == number), [count])
            adapted = trained = _fit(
                estimator, _take(X, train), labels[train], numbers[train]
            )
            if count and labelled and not _adapts(trained[-1]):
                rows = np.append(train, first)
                adapted = _fit(estimator, _take(X, rows), labels[rows], numbers[rows])
            if count:
                adapted = _adapt(
                    adapted, _take(X, first), labels[first] if labelled else None
                )
            with log.muted():  # that the data differ from training is the very question
                before = _predict(trained, _take(X, test)) == labels[test]
            after = _predict(adapted, _take(X, test)) == labels[test]
            chance = np.unique(labels[test], return_counts=True)[1].max() / len(test)
            found.append((after.mean(), before.mean(), chance, len(test)))
            bar.update()
    columns = ["accuracy", "unadapted", "chance", "n_test"]
    return pd.DataFrame(found, pd.Index(names, name="group"), columns)


def _read_groups(
    groups: ArrayLike, n_calibration: int
) -> tuple[NDArray[np.intp], list[Any]]:
    numbers, names = pd.factorize(np.ravel(np.asarray(groups, object)))
    if len(names) < 2 or numbers.min() < 0:
        raise ValueError(
            "groups must name the day or the person of every trial, and two or more "
            "in all. Within one, use scikit-learn's cross_val_score."
        )
    sizes = np.bincount(numbers)
    if sizes.min() <= n_calibration:
        raise ValueError(
            f"Group {names[sizes.argmin()]!r} has {sizes.min()} trials, so none is "
            f"left to score after {n_calibration}. Lower n_calibration."
        )
    return numbers, list(names)


def _take(X: Any, rows: NDArray[np.intp]) -> Any:
    if isinstance(X, list | tuple):
        return [X[row] for row in rows]
    return X.iloc[rows] if hasattr(X, "iloc") else X[rows]


def _steps(estimator: Any) -> list[Any]:
    if isinstance(estimator, Pipeline):
        return [inner for _, step in estimator.steps for inner in _steps(step)]
    return [] if estimator in (None, "passthrough") else [estimator]


def _adapts(step: Any) -> bool:
    return callable(getattr(step, "adapt", None))


def _fit(
    estimator: Any, X: Any, y: NDArray[Any], groups: NDArray[np.intp]
) -> list[Any]:
    """Return the fitted steps; one by one, they need no metadata routing."""
    steps = _steps(clone(estimator))
    for step in steps:
        given = {"groups": groups} if _adapts(step) else {}
        X = (step.fit if step is steps[-1] else step.fit_transform)(X, y, **given)
    return steps


def _adapt(steps: list[Any], X: Any, y: NDArray[Any] | None) -> list[Any]:
    step, *later = steps
    step = step.adapt(X, y) if _adapts(step) else step
    if any(map(_adapts, later)):
        later = _adapt(later, step.transform(X), y)
    return [step, *later]


def _predict(steps: list[Any], X: Any) -> NDArray[Any]:
    for step in steps[:-1]:
        X = step.transform(X)
    return steps[-1].predict(X)
