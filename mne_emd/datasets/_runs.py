"""Separate stretches of a recording, joined into one Raw."""

from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np

from .._signal.runs import find_runs
from .._utils.checks import FloatArray


class Trial(NamedTuple):
    """A cue within a run."""

    sample: int
    label: str
    artifact: bool = False


class Run(NamedTuple):
    """A continuous recording in volts, (n_channels, n_times), and its cues."""

    data: FloatArray
    trials: list[Trial]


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
