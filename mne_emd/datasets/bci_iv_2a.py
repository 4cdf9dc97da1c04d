"""Data set 2a of BCI Competition IV: four classes of motor imagery."""

import re
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
import pooch

from .._io.files import PathLike
from .._utils.docs import documented
from .._utils.log import Verbose, info, warn, warns_once
from ..exceptions import IncompleteDataWarning
from ._bci_iv_2a_formats import SFREQ, check_file, read_runs
from ._download import BadFile, Source
from ._store import FETCH, RAISES, READ, BaseUrl, Store, mirror_urls, named_file
from ._trials import (
    MOTOR_CHANNELS,
    MOTOR_CLASSES,
    Run,
    check_one,
    check_several,
    check_times,
    join_runs,
    make_info,
)

__all__ = ["data_path", "load_data", "read_epochs", "read_raw"]

_SUBJECTS = range(1, 10)
_SESSIONS = ("T", "E")

_NAME = "bci-iv-2a"
_URLS = (
    "https://lampx.tugraz.at/~bci/database/001-2014/{stem}.mat",
    "https://bnci-horizon-2020.eu/database/data-sets/001-2014/{stem}.mat",
    "https://nemar.s3.us-east-2.amazonaws.com/nm000139/objects/SHA256E-s{size}--{sha256}.mat",
)
_MOABB_FOLDERS = (
    "MNE-bnci-data/database/data-sets/001-2014",
    "MNE-bnci-data/~bci/database/001-2014",
    "NEMAR/nm000139/sourcedata",
)
#: The size in bytes and the SHA-256 of each published file.
_CHECKSUMS = {
    stem: (int(size), sha256)
    for line in (files(__package__) / "bci_iv_2a.txt").read_text().splitlines()
    for stem, size, sha256 in [line.split()]
}
_EOG = ("EOG-left", "EOG-central", "EOG-right")
_IMAGERY = 4.0  # seconds from the cue


@documented(fetch=FETCH)
def data_path(
    path: PathLike | None = None,
    force_update: bool = False,
    update_path: bool | None = None,
    download: bool = True,
    *,
    base_url: BaseUrl = None,
    verbose: Verbose = None,
) -> Path:
    """Return the folder of BCI IV-2a, downloading all of it (780 MB) if needed.

    Use :func:`load_data` to get only some subjects.

    Parameters
    ----------
    $fetch

    Returns
    -------
    pathlib.Path
        The folder ``MNE-bci-iv-2a-data``. MATLAB files found elsewhere, such as
        MOABB's, are copied into it.
    """
    store = Store(_NAME, path, force_update, download, verbose)
    if download:
        for file in _get_all(store, None, None, base_url):
            if file.suffix == ".mat":
                store.gather(file)
    store.remember(update_path)
    return store.folder


@documented(fetch=FETCH, raises=RAISES)
def load_data(
    subjects: int | Iterable[int] | None = None,
    sessions: str | Iterable[str] | None = None,
    *,
    path: PathLike | None = None,
    force_update: bool = False,
    update_path: bool | None = None,
    download: bool = True,
    base_url: BaseUrl = None,
    verbose: Verbose = None,
) -> list[Path]:
    """Find or download the files (about 43 MB each) of some subjects and sessions.

    MOABB's copies are used where they lie, also under ``MNE_DATASETS_BNCI_PATH``. So
    are whole files in the data set's folder or its parent: ``A01T.mat``, or
    ``A01T.gdf``, loose or in ``BCICIV_2a_gdf``. The GDF files of session E need the
    competition's ``true_labels.zip`` beside them, packed or not.

    Parameters
    ----------
    subjects : int | iterable of int | None
        From 1 to 9; ``None`` gives all.
    sessions : str | iterable of str | None
        ``"T"`` (training) or ``"E"`` (evaluation); ``None`` gives both.
    $fetch

    Returns
    -------
    list of pathlib.Path
        One file for each session, subject by subject.

    Raises
    ------
    $raises
    """
    store = Store(_NAME, path, force_update, download, verbose)
    found = _get_all(store, subjects, sessions, base_url)
    store.remember(update_path)
    return found


@documented(read=READ)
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
    $read

    Returns
    -------
    mne.io.RawArray
        22 EEG and 3 EOG channels at 250 Hz, in volts. The 4 s from each cue are
        annotated with the class, and with ``"artifact"`` if the trial is marked.
        Edge annotations stand between the runs and over any NaN. The EOG
        calibration runs are left out.
    """
    return _read(subject, session, path, download, verbose)[0]


@warns_once
@documented(read=READ)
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
    $read

    Returns
    -------
    mne.Epochs
        22 EEG and 3 EOG channels at 250 Hz, in volts, without baseline correction.
        The competition forbids decoding from the EOG: use ``epochs.pick("eeg")``.
        The metadata has the columns ``subject``, ``session``, ``run`` (1 to 6),
        ``trial`` (1 to 288), ``label`` and ``artifact``. Marked trials are kept,
        and ``epochs["not artifact"]`` leaves them out. A trial that holds NaN or
        extends beyond its run is dropped with a warning.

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
            "NaN or extend beyond their run. See epochs.drop_log.",
            IncompleteDataWarning,
        )
    return epochs


def _get_all(store: Store, subjects: Any, sessions: Any, urls: BaseUrl) -> list[Path]:
    return [
        _get(store, f"A{subject:02}{session}", urls)
        for subject in check_several("subjects", subjects, _SUBJECTS)
        for session in check_several("sessions", sessions, _SESSIONS)
    ]


def _candidates(store: Store, stem: str) -> Iterator[Path]:
    own = (store.folder, store.root)
    moabb_roots = (mne.get_config("MNE_DATASETS_BNCI_PATH"), store.root)
    yield from (folder / f"{stem}.mat" for folder in own)
    for root in filter(None, moabb_roots):
        for folder in _MOABB_FOLDERS:
            yield Path(root).expanduser() / folder / f"{stem}.mat"
    for place in own:
        yield place / f"{stem}.gdf"
        yield place / "BCICIV_2a_gdf" / f"{stem}.gdf"


def _get(store: Store, stem: str, base_url: BaseUrl = None) -> Path:
    size, sha256 = _CHECKSUMS[stem]

    def check(path: Path) -> None:
        if path.stat().st_size == size:
            if pooch.file_hash(str(path)) != sha256:
                raise BadFile(f"{path} is corrupt: its checksum is wrong.")
            return
        check_file(path)
        if path.suffix == ".mat":
            info(f"Using {path}, which differs from the published file.", store.verbose)

    name = f"{stem}.mat"
    public = [url.format(stem=stem, size=size, sha256=sha256) for url in _URLS]
    sources = [
        Source(url, name, size, f"sha256:{sha256}")
        for url in mirror_urls(base_url, name, public)
    ]
    return store.get(_candidates(store, stem), check, sources)


def _read(
    subject: int, session: str, path: PathLike | None, download: bool, verbose: Verbose
) -> tuple[mne.io.RawArray, list[Run]]:
    subject = check_one("subject", subject, _SUBJECTS)
    session = check_one("session", session, _SESSIONS)
    stem = f"A{subject:02}{session}"
    file = named_file(path) or _get(Store(_NAME, path, False, download, verbose), stem)
    if re.fullmatch(r"A0\d[TE]", file.stem) and file.stem != stem:
        raise ValueError(
            f"{file} is not subject {subject}, session {session}. Pass its folder as "
            "path, or the subject and session in its name."
        )
    runs = read_runs(file)
    layout = make_info(MOTOR_CHANNELS, SFREQ, _EOG)
    layout["line_freq"] = 50.0
    layout["description"] = f"BCI IV-2a, subject {subject}, from {file.name}"
    return join_runs(runs, layout, _IMAGERY), runs
