"""One subject's trials as Epochs or Raw."""

from collections.abc import Sequence

import mne
import numpy as np

from ..._io.files import PathLike
from ..._utils.log import Verbose, info, warn
from ...exceptions import IncompleteDataWarning
from .._checks import check_one, check_several
from .._layouts import TASK_CHANNELS, TASKS, make_epochs, make_info, task_metadata
from .._runs import Run, Trial, join_runs
from .._store import named_file
from ._fetch import TRIALS_PER_TASK, load_data
from ._formats import read_trials

_SFREQ = 250.0


def read_epochs(
    subject: int,
    *,
    classes: Sequence[str] | None = None,
    path: PathLike | None = None,
    download: bool = True,
    verbose: Verbose = None,
) -> mne.EpochsArray:
    """Read one subject's 10 s trials of five mental tasks.

    Parameters
    ----------
    subject : int
        From 1 to 7.
    classes : sequence of str | None
        Any of ``"baseline"``, ``"multiplication"``, ``"letter-composing"``,
        ``"rotation"`` and ``"counting"``, whose event codes are 1 to 5. ``None``
        gives all.
    path : path-like | None
        The parent of ``MNE-keirn-aunon-data`` (see :func:`data_path`), or the data
        file itself: MATLAB or text, gzipped or not.
    download : bool
        If False, never use the network.
    verbose : bool | str | int | None
        Whether to show messages and progress; ``None`` follows MNE's log level.

    Returns
    -------
    mne.EpochsArray
        C3, C4, P3, P4, O1, O2 and EOG at 250 Hz, in volts, task by task. The metadata
        has the columns ``subject``, ``session``, ``run``, ``trial`` (counted within
        each task), ``label`` and ``artifact`` (False: the set marks none). A trial
        with NaN, as subject 4 has one, is dropped with a message. If the file
        lacks some of the subject's trials, there is a warning.

    See Also
    --------
    mne_emd.datasets.cut_windows : Cut the trials into short windows.

    References
    ----------
    Keirn and Aunon (1990), IEEE Transactions on Biomedical Engineering 37(12).
    """
    subject = check_one("subject", subject, TRIALS_PER_TASK)
    classes = check_several("classes", classes, TASKS)
    file = (
        named_file(path) or load_data(path=path, download=download, verbose=verbose)[0]
    )
    trials = read_trials(file, [subject])
    keys = [key for key in trials if key.task in classes]
    keys.sort(key=lambda key: (TASKS[key.task], key.trial))
    if not keys:
        raise ValueError(
            f"{file} has no trial of subject {subject} doing {', '.join(classes)}. "
            "Use a complete copy."
        )
    if len(keys) < (expected := TRIALS_PER_TASK[subject] * len(classes)):
        warn(
            f"{file} has only {len(keys)} of the {expected} trials published for "
            f"subject {subject}, so it may be cut short. Use a complete copy, such as "
            "load_data(force_update=True) fetches.",
            IncompleteDataWarning,
        )

    layout = make_info(TASK_CHANNELS, _SFREQ, eog=["EOG"])
    layout["line_freq"] = 60.0
    layout["description"] = f"Keirn-Aunon, subject {subject}, from {file.name}"
    data = np.array([trials[key] for key in keys]) * 1e-6
    metadata = task_metadata(subject, [k.trial for k in keys], [k.task for k in keys])
    epochs = make_epochs(data, layout, metadata, TASKS)
    missing = np.flatnonzero(~np.isfinite(data).all(axis=(1, 2)))
    for index in missing:
        info(f"Dropped {keys[index]}: it has missing samples (NaN).", verbose)
    return epochs.drop(missing, reason="NaN", verbose="error")


def read_raw(
    subject: int,
    *,
    path: PathLike | None = None,
    download: bool = True,
    verbose: Verbose = None,
) -> mne.io.RawArray:
    """Read one subject's trials end to end, for browsing or for tools that need Raw.

    Parameters
    ----------
    subject : int
        From 1 to 7.
    path : path-like | None
        The parent of ``MNE-keirn-aunon-data``, or the data file itself.
    download : bool
        If False, never use the network.
    verbose : bool | str | int | None
        Whether to show messages and progress; ``None`` follows MNE's log level.

    Returns
    -------
    mne.io.RawArray
        The trials of :func:`read_epochs`, each annotated with its task. They are
        separate recordings, so edge annotations stand between them.
    """
    epochs = read_epochs(subject, path=path, download=download, verbose=verbose)
    pairs = zip(epochs.get_data(), epochs.metadata["label"], strict=True)
    runs = [Run(data, [Trial(0, label)]) for data, label in pairs]
    return join_runs(runs, epochs.info, len(epochs.times) / _SFREQ)
