"""Channels, classes and trials, as the readers and the simulators share them."""

from collections.abc import Iterable, Sequence
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._signal.flat_segments import find_runs
from .._utils.checks import FloatArray, check_choice

MOTOR_CHANNELS = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
MOTOR_CLASSES = {"left_hand": 1, "right_hand": 2, "feet": 3, "tongue": 4}
TASK_CHANNELS = ("C3", "C4", "P3", "P4", "O1", "O2")
TASKS = {
    "baseline": 1,
    "multiplication": 2,
    "letter-composing": 3,
    "rotation": 4,
    "counting": 5,
}


class Trial(NamedTuple):
    """A cue within a run."""

    sample: int
    label: str
    artifact: bool = False


class Run(NamedTuple):
    """A continuous recording in volts, (n_channels, n_times), and its cues."""

    data: FloatArray
    trials: list[Trial]


def check_one(name: str, value: Any, choices: Iterable[Any]) -> Any:
    """Return the choice that equals ``value``; True is not subject 1."""
    choices = list(choices)
    check_choice(name, str(value) if isinstance(value, bool) else value, choices)
    return choices[choices.index(value)]


def check_several(name: str, values: Any, choices: Iterable[Any]) -> list[Any]:
    """Return one or more distinct choices as a list; ``None`` stands for all."""
    choices = list(choices)
    if values is None:
        return choices
    if isinstance(values, str) or not np.iterable(values):
        values = [values]
    chosen = [check_one(f"Each of {name}", value, choices) for value in values]
    if not chosen:
        raise ValueError(f"{name} is empty. Name at least one.")
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} has a repeat: {chosen}. Name each once.")
    return chosen


def check_times(tmin: float, tmax: float) -> None:
    """Check the bounds of an epoch."""
    if not all(isinstance(time, Real) for time in (tmin, tmax)):
        raise TypeError(f"tmin and tmax must be numbers, got {tmin!r} and {tmax!r}.")
    if not -np.inf < tmin < tmax < np.inf:
        raise ValueError(f"tmin ({tmin}) must come before tmax ({tmax}), both finite.")


@cache
def standard_montage() -> mne.channels.DigMontage:
    """Return the 10-05 positions, which MNE 1.13 renamed."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )


def make_info(eeg: Sequence[str], sfreq: float, eog: Sequence[str] = ()) -> mne.Info:
    """Describe EEG channels at their standard positions, then EOG channels."""
    types = ["eeg"] * len(eeg) + ["eog"] * len(eog)
    info = mne.create_info([*eeg, *eog], sfreq, types)
    return info.set_montage(standard_montage(), verbose="error")


def make_epochs(
    data: FloatArray,
    info: mne.Info,
    metadata: pd.DataFrame,
    codes: dict[str, int],
    tmin: float = 0.0,
) -> mne.EpochsArray:
    """Lay trials end to end; ``metadata["label"]`` names the class of each."""
    events = np.zeros((len(data), 3), int)
    lead = max(0, -round(tmin * info["sfreq"]))  # samples before the cue
    events[:, 0] = np.arange(len(data)) * data.shape[-1] + lead
    events[:, 2] = metadata["label"].map(codes)
    event_id = {name: code for name, code in codes.items() if code in events[:, 2]}
    return mne.EpochsArray(
        data, info, events, tmin, event_id, metadata=metadata, verbose="error"
    )


def task_metadata(
    subject: int, trials: ArrayLike, labels: Sequence[str]
) -> pd.DataFrame:
    """Describe mental-task trials: five rounds (runs) of every task make a session."""
    trials = np.asarray(trials)
    session, run = np.divmod(trials - 1, 5)
    return pd.DataFrame(
        {"subject": subject, "session": session + 1, "run": run + 1, "trial": trials}
    ).assign(label=labels, artifact=False)


def join_runs(runs: Sequence[Run], info: mne.Info, duration: float) -> mne.io.RawArray:
    """Annotate trials of ``duration`` seconds, the joins, and missing samples."""
    data = np.hstack([run.data for run in runs])
    span, start = duration * info["sfreq"], 0
    marks: list[tuple[float, float, str]] = []  # onset and length in samples, text
    for run in runs:
        if start:
            marks += [(start, 0, "BAD boundary"), (start, 0, "EDGE boundary")]
        for sample, label, artifact in run.trials:
            length = min(span, run.data.shape[1] - sample)
            marks.append((start + sample, length, label))
            if artifact:
                marks.append((start + sample, length, "artifact"))
        start += run.data.shape[1]
    missing = ~np.isfinite(data).all(axis=0)
    for first, stop in find_runs(missing):
        # Epochs go by BAD; filters go by EDGE, and would smear NaN over the run.
        marks += [(first, stop - first, "BAD NaN"), (first, stop - first, "EDGE NaN")]

    onsets, lengths, texts = zip(*marks, strict=True)
    annotations = mne.Annotations(
        np.divide(onsets, info["sfreq"]), np.divide(lengths, info["sfreq"]), texts
    )
    raw = mne.io.RawArray(data, info, verbose="error")
    return raw.set_annotations(annotations, verbose="error")
