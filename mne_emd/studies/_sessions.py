"""What the motor-imagery papers share: train on one session, test on the next."""

from collections.abc import Sequence

import mne
import numpy as np
from numpy.typing import NDArray

from .._utils.log import warn
from ..exceptions import IncompleteDataWarning
from ._subjects import Name, Trials, column, stack


def split(
    name: Name, parts: Sequence[mne.BaseEpochs]
) -> tuple[Trials, NDArray[np.bool_], str]:
    """Return the trials, which of them train, and the name of that protocol.

    The first session trains. With only one, the earlier half of each class does.
    """
    trials = stack(parts)
    columns = [column(part, "session") for part in parts]
    sessions = [str(one) for own in columns if own is not None for one in own]
    order = list(dict.fromkeys(sessions))
    if len(order) > 1:
        first = "T" if "T" in order else order[0]  # whichever file came first
        train = np.array(sessions) == first
        protocol = f"session {first} to {', '.join(s for s in order if s != first)}"
    else:
        train = np.zeros(len(trials.labels), dtype=bool)
        for task in np.unique(trials.labels):
            own = np.flatnonzero(trials.labels == task)
            train[own[: len(own) // 2]] = True
        protocol = "first half to second"
    for task in np.unique(trials.labels).tolist():
        n_test, n_train = np.bincount(train[trials.labels == task], minlength=2)
        if n_train < 3 or not n_test:
            raise ValueError(
                f"Subject {name} has {n_train} training and {n_test} test trials of "
                f"{task!r} ({protocol}). Give at least 3 and 1, or leave the class out."
            )
    return trials, train, protocol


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
