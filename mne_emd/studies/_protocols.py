"""The papers' two protocols: cross-validated windows, and one session to the next."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._input import read
from .._utils.checks import FloatArray
from .._utils.log import warn
from .._utils.training import Codes, deal_folds, z_scores
from ..datasets import cut_windows
from ..evaluation import task_combinations
from ..exceptions import IncompleteDataWarning
from ._runner import Arrays, Name, Parts, Runner, Step, column, read_labels
from ._score_table import GROUPED, PAPER, Row, describe, scores

Tasks = tuple[str, ...]
#: Takes features, class codes and trials (None to ignore them); gives confusions.
Scorer = Callable[[FloatArray, Codes, NDArray[Any] | None], Arrays]


class Windows(NamedTuple):
    """One subject's windows of mental tasks, and the trial that each came from."""

    data: FloatArray
    labels: NDArray[np.str_]
    trials: NDArray[Any]
    classes: list[str]
    ch_names: list[str]
    sfreq: float


class Trials(NamedTuple):
    """One subject's trials of motor imagery, and which of them train."""

    data: FloatArray
    labels: NDArray[np.str_]
    train: NDArray[np.bool_]
    protocol: str
    ch_names: list[str]
    sfreq: float
    times: FloatArray


class Experiment(NamedTuple):
    """Some classifiers, scored together on one set of features and of tasks."""

    methods: Sequence[str]
    features: FloatArray
    tasks: Tasks
    scorer: Scorer
    protocol: str
    #: Makes further columns of the scorer's result under the paper's protocol.
    columns: Callable[[Arrays], Row] | None = None


def _load(name: Name, epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return a plain copy of the good data channels, in memory."""
    with mne.use_log_level("error"):
        try:
            epochs = epochs.copy().load_data()
            good = read(epochs, name="data")
            signals = good.check_finite(good.signals())
        except ValueError as error:
            raise ValueError(f"Subject {name}: {error}") from error
        return mne.EpochsArray(
            signals,
            good.info,
            epochs.events,
            epochs.tmin,
            epochs.event_id,
            proj=False,
            on_missing="ignore",
            metadata=epochs.metadata,
        )


def cut(
    name: Name,
    parts: Parts,
    duration: float,
    *,
    overlap: float = 0.0,
    trim: float = 0.0,
    trial_filter: Any = None,
) -> Windows:
    """Filter the trials, drop ``trim`` seconds at each end, and cut windows."""
    parts = [_load(name, part) for part in parts]
    pieces, trials = [], []
    for number, epochs in enumerate(parts):
        sfreq = epochs.info["sfreq"]
        if trial_filter is not None:
            apply = trial_filter(sfreq=sfreq).fit_transform
            epochs.apply_function(apply, "all", channel_wise=False, verbose="error")
        length = min(round(duration * sfreq), len(epochs.times))
        _trim(epochs, length, round(trim * sfreq))
        if not column(epochs, "trial_index"):
            with mne.use_log_level("error"):
                epochs.metadata = None
        shared = overlap / duration * length
        pieces.append(cut_windows(epochs, length / sfreq, overlap=shared / sfreq))
        own = pd.factorize(pieces[-1].metadata["trial_index"])[0]
        trials.append(own * len(parts) + number)
    data, labels = read(pieces, name="data").signals(), read_labels(pieces)
    classes, groups = np.unique(labels).tolist(), np.concatenate(trials)
    _check_windows(name, labels, groups)
    return Windows(data, labels, groups, classes, pieces[0].ch_names, sfreq)


def _trim(epochs: mne.BaseEpochs, length: int, margin: int) -> None:
    """Drop the time before the event and the margins, while a window still fits."""
    start, stop = int(np.searchsorted(epochs.times, 0)), len(epochs.times)
    if stop - start < length:
        start = 0
    if stop - max(start, margin) - margin >= length:
        start, stop = max(start, margin), stop - margin
    epochs.crop(epochs.times[start], epochs.times[stop - 1], verbose="error")


def _check_windows(name: Name, labels: NDArray[np.str_], trials: NDArray[Any]) -> None:
    if len(set(zip(labels, trials, strict=True))) > len(set(trials)):
        raise ValueError(
            f"Subject {name} has a trial_index with windows of several classes. Give "
            "each trial a number of its own."
        )
    for task in np.unique(labels).tolist():
        own = trials[labels == task]
        if len(own) < 4:
            raise ValueError(
                f"Subject {name} has only {len(own)} windows of {task!r}, too few to "
                "cross-validate. Give at least 4, or leave that class out."
            )
        if len(set(own)) == 1:
            warn(
                f"Subject {name} has one trial of {task!r}, so there is no "
                "trial-grouped score for it. Cut the recording into several trials.",
                IncompleteDataWarning,
            )


def cross_validate(
    runner: Runner,
    name: Name,
    windows: Windows,
    experiments: Iterable[Experiment],
    error: str = "delta",
) -> list[Row]:
    """Score under the paper's protocol and the trial-grouped one.

    ``error`` names the formula of kappa's standard error.
    """
    experiments, labels, trials = list(experiments), windows.labels, windows.trials
    steps: dict[tuple[int, str], Step] = {}
    # The longest come last in the table; started first, they keep all workers busy.
    for index, one in sorted(enumerate(experiments), key=lambda e: -len(e[1].tasks)):
        step = partial(_score, one.scorer, one.features, labels, one.tasks)
        steps[index, PAPER] = partial(step, None)
        if all(len(set(trials[labels == task])) > 1 for task in one.tasks):
            steps[index, GROUPED] = partial(step, trials)
    results = runner.map(steps, f"subject {name}, scoring", share=0.95)
    rows = []
    for index, one in enumerate(experiments):
        own = {key[1]: result for key, result in results.items() if key[0] == index}
        shared = {
            "n_windows": (n_windows := int(np.isin(labels, one.tasks).sum())),
            "n_features": one.features.shape[1],
            "n_features_used": float(own[PAPER]["selected"].sum()),
            GROUPED: np.nan,
            **(one.columns(own[PAPER]) if one.columns else {}),
        }
        if runner.is_public:  # the papers' tasks go by their initials
            shared["tasks"] = "".join(task[0] for task in one.tasks).upper()
        for k, method in enumerate(one.methods):
            row = describe(method, name, one.tasks, one.protocol) | shared
            for protocol, result in own.items():
                row |= scores(protocol, result["confusions"][k], n_windows, error)
            rows.append(row)
    return rows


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


def split(name: Name, parts: Parts, classes: Sequence[str] = ()) -> Trials:
    """Train on the first session or, with only one, on each class's earlier half.

    Only ``classes`` are kept, if every part has them.
    """
    parts = [_load(name, part) for part in parts]
    if classes and all(set(classes) <= set(part.event_id) for part in parts):
        parts = [part[list(classes)] for part in parts]
    data, labels = read(parts, name="data").signals(), read_labels(parts)
    sessions = [str(one) for part in parts for one in column(part, "session")]
    order = list(dict.fromkeys(sessions))
    if len(order) > 1:
        first = "T" if "T" in order else order[0]  # whichever file came first
        train = np.array(sessions) == first
        protocol = f"session {first} to {', '.join(s for s in order if s != first)}"
    else:
        train, protocol = earlier_half(labels), "first half to second"
    for task in np.unique(labels).tolist():
        n_test, n_train = np.bincount(train[labels == task], minlength=2)
        if n_train < 3 or not n_test:
            raise ValueError(
                f"Subject {name} has {n_train} training and {n_test} test trials of "
                f"{task!r} ({protocol}). Give at least 3 and 1, or leave the class out."
            )
    ch_names, sfreq, times = parts[0].ch_names, parts[0].info["sfreq"], parts[0].times
    return Trials(data, labels, train, protocol, ch_names, sfreq, times)


def earlier_half(labels: NDArray[np.str_]) -> NDArray[np.bool_]:
    """Mark the earlier half of each class."""
    marks = np.zeros(len(labels), dtype=bool)
    for task in np.unique(labels):
        own = np.flatnonzero(labels == task)
        marks[own[: len(own) // 2]] = True
    return marks


def pick(name: Name, trials: Trials, wanted: Sequence[str]) -> Trials:
    """Keep the paper's channels, or all if any of those is missing."""
    rows = {
        own.upper().removeprefix("EEG").strip(" .-_"): row
        for row, own in enumerate(trials.ch_names)
    }
    if missing := [one for one in wanted if one.upper() not in rows]:
        warn(
            f"Subject {name} has no good channel {', '.join(missing)}, so the paper's "
            f"method gets all {len(trials.ch_names)} channels.",
            IncompleteDataWarning,
        )
        return trials
    kept = [rows[one.upper()] for one in wanted]
    return trials._replace(data=trials.data[:, kept], ch_names=list(wanted))
