"""What the mental-task papers share: trials to windows to features to two scores."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._utils.checks import FloatArray
from .._utils.log import warn
from .._utils.training import Codes, deal_folds, z_scores
from ..datasets import cut_windows
from ..evaluation import task_combinations
from ..exceptions import IncompleteDataWarning
from ._runner import Arrays, Runner, Step
from ._score_table import (
    GROUPED,
    PAPER,
    Row,
    add_published,
    describe,
    make_table,
    read_published,
    scores,
)
from ._subjects import Name, Source, Trials, column, stack

Tasks = tuple[str, ...]
#: Takes features, class codes and trials (None to ignore them); gives confusions.
Scorer = Callable[[FloatArray, NDArray[Any], NDArray[Any] | None], Arrays]


class Experiment(NamedTuple):
    """Some classifiers, scored together on one set of features and of tasks."""

    methods: Sequence[str]
    features: FloatArray
    tasks: Tasks
    scorer: Scorer
    protocol: str
    #: Makes further columns of the scorer's result under the paper's protocol.
    columns: Callable[[Arrays], Row] | None = None


class Design(NamedTuple):
    """One paper's way from trials to experiments."""

    subjects: Sequence[int]
    trial_filter: Any
    #: In seconds: the windows, their overlap, and what is cut from each end first.
    duration: float
    overlap: float
    trim: float
    #: Returns the steps that sift the windows and give named sets of features.
    features: Callable[[Trials, Runner], Sequence[Step]]
    experiments: Callable[[Arrays, Sequence[str], Runner], Iterable[Experiment]]
    #: The formula of kappa's standard error.
    error: str = "delta"


def run_windowed(design: Design, source: Source, runner: Runner) -> pd.DataFrame:
    """Score every subject under the paper's protocol and the trial-grouped one."""
    public = source.data is None
    score = partial(_score_subject, design, runner, public)
    rows = runner.score_subjects(source.mental_tasks(design.subjects), score)
    add_published(rows, read_published(runner.study), same_data=public)
    return make_table(rows)


def choose_tasks(classes: Sequence[str], size: int, quick: bool) -> list[Tasks]:
    """Return the combinations of ``size`` classes; a quick run takes two."""
    return task_combinations(classes, size)[: 2 if quick else None]


def ten_fold(runner: Runner, n_repeats: int, **options: Any) -> tuple[Scorer, str]:
    """Return :func:`k_fold` with 10 folds, or 3 once if quick, and its name."""
    n_folds, n_repeats = (3, 1) if runner.quick else (10, n_repeats)
    options |= {"n_folds": n_folds, "n_repeats": n_repeats, "seed": runner.seed}
    return partial(k_fold, **options), f"{n_folds}-fold x {n_repeats}"


def k_fold(
    features: FloatArray,
    codes: Codes,
    trials: NDArray[Any] | None,
    *,
    selector: Any = None,
    classifiers: Sequence[Any],
    n_folds: int,
    n_repeats: int,
    seed: int,
) -> Arrays:
    """Return each classifier's confusions, summed over stratified folds and repeats.

    With ``trials``, no trial is divided, not by a classifier's own search either.
    Without, the folds of both are random. The classifiers share the z-scores of the
    features, or of those that ``selector`` keeps. ``"selected"`` holds the share of
    the folds that kept each feature.
    """
    n_classes = codes.max() + 1
    confusions = np.zeros((len(classifiers), n_classes, n_classes), dtype=int)
    rng, selections = np.random.default_rng(seed), []
    classifiers = clone(list(classifiers))
    searches = [has_fit_parameter(one, "groups") for one in classifiers]
    units = rng.permutation(len(codes)) if trials is None else trials
    for _ in range(n_repeats):
        folds = deal_folds(codes, n_folds, units, rng)
        for fold in range(folds.max() + 1):
            test, train = folds == fold, folds != fold
            ready = z_scores(features, features[train])
            kept = np.ones(ready.shape[1], dtype=bool)
            if selector is not None:
                kept = clone(selector).fit(ready[train], codes[train]).get_support()
                ready = ready[:, kept]
            selections.append(kept)
            for k, classifier in enumerate(classifiers):
                if hasattr(classifier, "random_state"):
                    # Not drawn from rng, so that the folds do not depend on it.
                    classifier.random_state = (seed + len(selections)) % 2**32
                extra = {"groups": units[train]} if searches[k] else {}
                classifier.fit(ready[train], codes[train], **extra)
                guesses = classifier.predict(ready[test])
                np.add.at(confusions[k], (codes[test], guesses), 1)
    return {"confusions": confusions, "selected": np.mean(selections, axis=0)}


def _cut(parts: list[mne.BaseEpochs], design: Design) -> tuple[Trials, NDArray[Any]]:
    """Return the filtered windows, and the trial that each came from."""
    cut, trials = [], []
    for number, epochs in enumerate(parts):
        sfreq = epochs.info["sfreq"]
        if design.trial_filter is not None:
            apply = design.trial_filter(sfreq=sfreq).fit_transform
            epochs.apply_function(apply, "all", channel_wise=False, verbose="error")
        length = min(round(design.duration * sfreq), len(epochs.times))
        _trim(epochs, length, round(design.trim * sfreq))
        if column(epochs, "trial_index") is None:
            with mne.use_log_level("error"):
                epochs.metadata = None
        overlap = design.overlap / design.duration * length
        cut.append(cut_windows(epochs, length / sfreq, overlap=overlap / sfreq))
        own = pd.factorize(cut[-1].metadata["trial_index"])[0]
        trials.append(own * len(parts) + number)
    return stack(cut), np.concatenate(trials)


def _trim(epochs: mne.BaseEpochs, length: int, margin: int) -> None:
    """Drop the time before the event and the margins, while a window still fits."""
    start, stop = int(np.searchsorted(epochs.times, 0)), len(epochs.times)
    if stop - start < length:
        start = 0
    if stop - max(start, margin) - margin >= length:
        start, stop = max(start, margin), stop - margin
    epochs.crop(epochs.times[start], epochs.times[stop - 1], verbose="error")


def _score_subject(
    design: Design, runner: Runner, public: bool, name: Name, parts: list[Any]
) -> list[Row]:
    windows, trials = _cut(parts, design)
    n_trials = _count_trials(name, windows.labels, trials)
    sifts = dict(enumerate(design.features(windows, runner)))
    sifted = runner.map(sifts, f"subject {name}, sifting", share=0.05)
    features = {key: value for part in sifted.values() for key, value in part.items()}
    experiments = list(design.experiments(features, list(n_trials), runner))
    steps: dict[tuple[int, str], Step] = {}
    # The longest come last in the table; started first, they keep all workers busy.
    for index, one in sorted(enumerate(experiments), key=lambda e: -len(e[1].tasks)):
        step = partial(_score, one.scorer, one.features, windows.labels, one.tasks)
        steps[index, PAPER] = partial(step, None)
        if min(n_trials[task] for task in one.tasks) > 1:
            steps[index, GROUPED] = partial(step, trials)
    results = runner.map(steps, f"subject {name}, scoring", share=0.95)
    rows = []
    for index, one in enumerate(experiments):
        own = {key[1]: result for key, result in results.items() if key[0] == index}
        shared = {
            "protocol": one.protocol,
            "n_windows": (n_windows := int(np.isin(windows.labels, one.tasks).sum())),
            "n_features": one.features.shape[1],
            "n_features_used": float(own[PAPER]["selected"].sum()),
            GROUPED: np.nan,
            **(one.columns(own[PAPER]) if one.columns else {}),
        }
        for k, method in enumerate(one.methods):
            row = describe(method, name, one.tasks, public) | shared
            for split, result in own.items():
                row |= scores(split, result["confusions"][k], n_windows, design.error)
            rows.append(row)
    return rows


def _count_trials(
    name: Name, labels: NDArray[np.str_], trials: NDArray[Any]
) -> dict[str, int]:
    """Return the number of trials in each class, if there are enough."""
    if len(set(zip(labels, trials, strict=True))) > len(set(trials)):
        raise ValueError(
            f"Subject {name} has a trial_index with windows of several classes. Give "
            "each trial a number of its own."
        )
    counts = {}
    for task in np.unique(labels).tolist():
        own = trials[labels == task]
        counts[task] = len(set(own))
        if len(own) < 4:
            raise ValueError(
                f"Subject {name} has only {len(own)} windows of {task!r}, too few to "
                "cross-validate. Give at least 4, or leave that class out."
            )
        if counts[task] == 1:
            warn(
                f"Subject {name} has one trial of {task!r}, so there is no "
                "trial-grouped score for it. Cut the recording into several trials.",
                IncompleteDataWarning,
            )
    return counts


def _score(
    scorer: Scorer,
    features: FloatArray,
    labels: NDArray[np.str_],
    tasks: Tasks,
    trials: NDArray[Any] | None,
) -> Arrays:
    chosen = np.isin(labels, tasks)
    codes = np.searchsorted(tasks, labels[chosen])
    return scorer(features[chosen], codes, None if trials is None else trials[chosen])
