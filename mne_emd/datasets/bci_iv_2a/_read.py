"""One session as Raw or Epochs."""

import re
from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from ..._io.files import PathLike
from ..._utils.log import Verbose, warn
from ...exceptions import IncompleteDataWarning
from .._checks import check_one, check_several, check_times
from .._layouts import MOTOR_CHANNELS, MOTOR_CLASSES, make_info
from .._runs import Run, join_runs
from .._store import named_file
from ._fetch import SESSIONS, SUBJECTS, load_data
from ._formats import SFREQ, read_runs

_EOG = ("EOG-left", "EOG-central", "EOG-right")
_IMAGERY = 4.0  # seconds from the cue


def read_raw(
    subject: int,
    session: str,
    *,
    path: PathLike | None = None,
    download: bool = True,
    verbose: Verbose = None,
) -> mne.io.RawArray:
    """Read the six motor-imagery runs of one session.

    Parameters
    ----------
    subject : int
        From 1 to 9.
    session : str
        ``"T"`` (training) or ``"E"`` (evaluation).
    path : path-like | None
        The parent of ``MNE-bci-iv-2a-data`` (see :func:`data_path`), or the
        session's own ``.mat`` or ``.gdf`` file.
    download : bool
        If False, never use the network.
    verbose : bool | str | int | None
        Whether to show messages and progress; ``None`` follows MNE's log level.

    Returns
    -------
    mne.io.RawArray
        22 EEG and 3 EOG channels at 250 Hz, in volts. The 4 s from each cue are
        annotated with the class, and with ``"artifact"`` if the trial is marked.
        Edge annotations stand between the runs and over any NaN. The EOG
        calibration runs are left out.
    """
    return _read(subject, session, path, download, verbose)[0]


def read_epochs(
    subject: int,
    session: str,
    *,
    classes: Sequence[str] | None = None,
    tmin: float = 0.0,
    tmax: float = 4.0,
    path: PathLike | None = None,
    download: bool = True,
    verbose: Verbose = None,
) -> mne.Epochs:
    """Read the 288 trials of one session, with time zero at the cue.

    Parameters
    ----------
    subject : int
        From 1 to 9.
    session : str
        ``"T"`` (training) or ``"E"`` (evaluation).
    classes : sequence of str | None
        Any of ``"left_hand"``, ``"right_hand"``, ``"feet"`` and ``"tongue"``, whose
        event codes are 1 to 4. ``None`` gives all.
    tmin, tmax : float
        The first and last time, in seconds. The fixation cross appears at -2, and
        the imagery lasts from 0 to 4.
    path : path-like | None
        The parent of ``MNE-bci-iv-2a-data`` (see :func:`data_path`), or the
        session's own ``.mat`` or ``.gdf`` file.
    download : bool
        If False, never use the network.
    verbose : bool | str | int | None
        Whether to show messages and progress; ``None`` follows MNE's log level.

    Returns
    -------
    mne.Epochs
        22 EEG and 3 EOG channels at 250 Hz, in volts, without baseline correction.
        The competition forbids decoding from the EOG: use ``epochs.pick("eeg")``.
        The metadata has the columns ``subject``, ``session``, ``run`` (1 to 6),
        ``trial`` (1 to 288), ``label`` and ``artifact``. Marked trials are kept;
        one that holds NaN or reaches beyond its run is dropped with a warning.

    References
    ----------
    Brunner et al. (2008) and Tangermann et al. (2012). The data are under CC BY-ND 4.0.
    """
    classes = check_several("classes", classes, MOTOR_CLASSES)
    check_times(tmin, tmax)
    raw, runs = _read(subject, session, path, download, verbose)
    starts = np.cumsum([0, *(run.data.shape[1] for run in runs)])
    trials = pd.DataFrame(
        {"run": index + 1, **trial._asdict(), "sample": starts[index] + trial.sample}
        for index, run in enumerate(runs)
        for trial in run.trials
    )
    trials = trials.assign(
        subject=int(subject), session=session, trial=trials.index + 1
    )
    trials = trials[trials["label"].isin(classes)]
    if trials.empty:
        raise ValueError(f"The file has no trial of {classes}. Use a complete copy.")
    codes = trials["label"].map(MOTOR_CLASSES)
    epochs = mne.Epochs(
        raw,
        np.column_stack([trials["sample"], np.zeros_like(codes), codes]),
        {name: MOTOR_CLASSES[name] for name in classes if name in set(trials["label"])},
        tmin,
        tmax,
        baseline=None,
        preload=True,
        metadata=trials[["subject", "session", "run", "trial", "label", "artifact"]],
        verbose="error",
    )
    if not len(epochs):
        raise ValueError(
            f"No trial fits in its run from {tmin} to {tmax}. These are seconds from "
            "the cue: choose a shorter span."
        )
    if len(epochs) < len(trials):
        warn(
            f"Dropped {len(trials) - len(epochs)} of {len(trials)} trials, which hold "
            "NaN or reach beyond their run. See epochs.drop_log.",
            IncompleteDataWarning,
        )
    return epochs


def _read(
    subject: int, session: str, path: PathLike | None, download: bool, verbose: Verbose
) -> tuple[mne.io.RawArray, list[Run]]:
    subject = check_one("subject", subject, SUBJECTS)
    session = check_one("session", session, SESSIONS)
    file = named_file(path)
    if file is None:
        (file,) = load_data(
            subject, session, path=path, download=download, verbose=verbose
        )
    named = re.fullmatch(r"A0(\d)([TE])", file.stem)
    if named and named.groups() != (str(subject), session):
        raise ValueError(
            f"{file} is not subject {subject}, session {session}. Pass its folder as "
            "path, or the subject and session in its name."
        )
    runs = read_runs(file)
    layout = make_info(MOTOR_CHANNELS, SFREQ, _EOG)
    layout["line_freq"] = 50.0
    layout["description"] = f"BCI IV-2a, subject {subject}, from {file.name}"
    return join_runs(runs, layout, _IMAGERY), runs
