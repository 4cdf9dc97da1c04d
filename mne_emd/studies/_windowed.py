"""What the mental-task papers share: trials to windows to features to two scores."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._utils.checks import FloatArray
from .._utils.log import warn
from ..datasets import cut_windows
from ..evaluation import task_combinations
from ..exceptions import IncompleteDataWarning
from ._runner import Arrays, Runner, Step
from ._subjects import Name, Source, Trials, column, stack
from ._table import (
    GROUPED,
    PAPER,
    Row,
    add_published,
    describe,
    make_table,
    read_published,
    scores,
)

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


def run_windowed(design: Design, source: Source, runner: Runner) -> pd.DataFrame:
    """Score every subject under the paper's protocol and the trial-grouped one."""
    readers = source.mental_tasks(design.subjects, runner.quick)
    public = source.data is None
    rows = []
    with runner.start(len(readers)):
        for name, read in readers.items():
            windows, trials = _cut(read(), design)
            rows += _score_subject(name, windows, trials, design, runner, public)
    add_published(rows, read_published(runner.study), same_data=public)
    return make_table(rows)


def choose_tasks(classes: Sequence[str], size: int, quick: bool) -> list[Tasks]:
    """Return the combinations of ``size`` classes; a quick run takes two."""
    return task_combinations(classes, size)[: 2 if quick else None]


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
    name: Name,
    windows: Trials,
    trials: NDArray[Any],
    design: Design,
    runner: Runner,
    public: bool,
) -> list[Row]:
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
        n_windows = int(np.isin(windows.labels, one.tasks).sum())
        for k, method in enumerate(one.methods):
            row = describe(method, name, one.tasks, public)
            rows.append(row | _measures(one, own, k, n_windows))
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


def _measures(
    experiment: Experiment, results: Mapping[str, Arrays], k: int, n_windows: int
) -> Row:
    row: Row = {
        "protocol": experiment.protocol,
        "n_windows": n_windows,
        "n_features": experiment.features.shape[1],
        "n_features_used": float(results[PAPER]["n_used"]),
        GROUPED: np.nan,
    }
    for protocol, result in results.items():
        row |= scores(protocol, result["confusions"][k], n_windows)
    return row
