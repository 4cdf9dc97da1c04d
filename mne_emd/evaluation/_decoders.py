"""Scores of a decoder in use: on other days or people, and through the trial."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._input import kind_of
from .._utils import log
from .._utils.checks import FloatArray, check_count, check_flag, quote
from ._scores import kappa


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


def score_over_time(
    decisions: pd.DataFrame, raw: Any, *, tmin: float = 0.0, tmax: float | None = None
) -> pd.DataFrame:
    """Score the decisions at each time after the cue, as the BCI competitions do.

    Parameters
    ----------
    decisions : pandas.DataFrame, shape (n_steps, n_classes)
        Probabilities, as from :meth:`mne_emd.live.LiveDecoder.replay`. The index is
        the time in seconds from the first sample of ``raw``.
    raw : mne.io.Raw
        The recording. Its annotations that are named as the columns are the cues.
    tmin : float
        The first time to score, in seconds after the cue.
    tmax : float | None
        The last time. ``None`` is the median time from one cue to the next.

    Returns
    -------
    pandas.DataFrame, shape (n_times, 4)
        For each time after the cue, ``accuracy`` and ``kappa`` of the latest decision.
        They count the ``n_trials`` that had a decision then, and not the
        ``n_undecided`` that had NaN.

    See Also
    --------
    mne_emd.viz.plot_score_over_time : The figure.

    Notes
    -----
    The best of many times is better than the decoder is. Choose the time beforehand,
    or report the mean over the task.
    """
    if not isinstance(decisions, pd.DataFrame) or kind_of(raw) != "raw":
        raise TypeError("Pass the table of LiveDecoder.replay(raw), and then that Raw.")
    times, classes = decisions.index.to_numpy(float), [*map(str, decisions.columns)]
    if len(times) < 2 or not (np.diff(times) > 0).all():
        raise ValueError(
            "decisions must have two or more rows, indexed by rising times. Score one "
            "recording at a time, and read a CSV file with index_col=0."
        )
    onsets, y = find_cues(raw, classes)
    if not len(y):
        texts = raw.annotations.description.tolist()
        raise ValueError(
            f"raw has no annotation {quote(classes)}. It has "
            f"{quote(sorted(set(texts)), 12) or 'none'}; name the cues as the columns."
        )
    if tmax is None:
        tmax = np.median(np.diff(onsets)) if len(y) > 1 else times[-1] - onsets[0]
    if not tmin <= tmax < np.inf:
        raise ValueError(f"tmin must not lie after tmax, got {tmin} and {tmax:g}.")
    step, slack = float(f"{np.diff(times).mean():.3g}"), 0.5 / raw.info["sfreq"]
    lags = np.arange(tmin, tmax + slack, step).round(9)
    values = decisions.to_numpy(float)
    guesses = np.where(np.isnan(values).any(axis=1), -1, values.argmax(axis=1))
    scores = []
    for lag in lags:
        rows = np.searchsorted(times, onsets + lag + slack) - 1
        inside = (rows >= 0) & (onsets + lag < times[-1] + step)
        scores.append(_score(y[inside], guesses[rows[inside]], len(classes)))
    columns = ["accuracy", "kappa", "n_trials", "n_undecided"]
    table = pd.DataFrame(scores, pd.Index(lags, name="time"), columns)
    table.attrs["chance"] = 1 / len(classes)
    return table


def find_cues(raw: Any, classes: list[str]) -> tuple[FloatArray, NDArray[np.intp]]:
    """Return the seconds from the first sample to each cue, and its class's index."""
    notes = raw.annotations
    codes = pd.Index(classes).get_indexer(notes.description.tolist())
    onsets, is_cue = notes.onset - raw.first_time, codes >= 0
    if is_cue.any():  # crop() moves the onset of a trial that it cuts to the start
        is_short = notes.duration < np.median(notes.duration[is_cue])
        is_cue &= ~(is_short & (onsets < 0.5 / raw.info["sfreq"]))
    return onsets[is_cue], codes[is_cue]


def _score(y: Any, guesses: Any, n_classes: int) -> tuple[float, float, int, int]:
    decided = guesses >= 0
    counts = np.zeros((n_classes, n_classes), int)
    np.add.at(counts, (y[decided], guesses[decided]), 1)
    total = int(counts.sum())
    accuracy = counts.trace() / total if total else np.nan
    agreement = kappa(counts).kappa if counts.diagonal().max() < total else np.nan
    return accuracy, agreement, total, len(y) - total
