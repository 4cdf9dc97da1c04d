"""The training runs of a live decoder: their channels, classes and trials."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input import Recording, check_rate, read
from .._input.reader import kind_of
from .._utils import log
from .._utils.checks import (
    FloatArray,
    quote,
    suggest,
)
from ..evaluation import find_cues
from ..exceptions import FlatSegmentWarning
from ._sliding import cut


def read_runs(raws: Any, picks: Any) -> list[Recording]:
    """Return the runs, with the channels that are good in all of them."""
    raws = list(raws) if isinstance(raws, list | tuple) else [raws]
    if {kind_of(raw) for raw in raws} != {"raw"}:
        raise TypeError(
            "raws must be a Raw, or a list of them. Pass the continuous runs, "
            "with their cues as annotations."
        )
    runs = [read(raw, picks=picks, stored=False) for raw in raws]
    for run in runs:
        check_rate(run.rate, runs[0].rate, "the first run has", "Resample them.")
    names = [n for n in runs[0].names if all(n in run.names for run in runs)]
    if not names:
        raise ValueError("The runs share no good channel. Name them alike.")
    return [run.take(names) for run in runs]


def check_classes(event_id: Iterable[str], runs: list[Recording]) -> list[str]:
    given = [event_id] if np.isscalar(event_id) else event_id
    classes = list(dict.fromkeys(map(str, given)))
    texts = (run.parts[0].inst.annotations.description.tolist() for run in runs)
    known = sorted({text for own in texts for text in own})
    if missing := [name for name in classes if name not in known]:
        others = (
            f"They have {quote(known, 12)}."
            if known
            else ("They have none: add the cues with mne.annotations_from_events().")
        )
        hint = suggest(missing[0], known)
        raise ValueError(
            f"The runs have no annotation {quote(missing)}.{hint} {others}"
        )
    if len(classes) < 2:
        raise ValueError(f"event_id must name two or more of {quote(known, 12)}.")
    return classes


def trial_windows(
    run: Recording, classes: list[str], ends: FloatArray, length: int
) -> Iterator[tuple[FloatArray, int]]:
    """Yield each window that lies within a good span, and the index of its class."""
    data = run.signals()[0]
    for onset, code in zip(*find_cues(run.parts[0].inst, classes), strict=True):
        for end in np.round((onset + ends) * run.rate).astype(int):
            if any(start + length <= end <= stop for start, stop in run.spans):
                yield cut(data, [end], length)[0], code


def check_trials(y: NDArray[np.intp], classes: list[str]) -> None:
    if missing := [name for code, name in enumerate(classes) if code not in y]:
        raise ValueError(
            f"No trial of {quote(missing)} has a window to train on. Check that tmin "
            "and tmax lie within the runs, and that the data there are good."
        )


def working_channels(peaks: FloatArray, names: list[str]) -> NDArray[np.intp]:
    """Return the channels that record most of the time; others would void every row."""
    broken = np.isnan(peaks[:, 0]).mean(axis=0) > 0.5
    if broken.all():
        raise ValueError("Every channel is flat or NaN in most trials. Check the runs.")
    if broken.any():
        log.warn(
            f"{quote(np.array(names)[broken].tolist())} are flat or NaN in most "
            "trials, and are left out. Mark them bad to silence this.",
            FlatSegmentWarning,
        )
    return np.flatnonzero(~broken)
