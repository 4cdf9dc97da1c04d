"""Data set 2a of BCI Competition IV: four classes of motor imagery."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from importlib.resources import files
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
import pooch
from numpy.typing import NDArray
from scipy.io import loadmat

from .._io.files import PathLike
from .._utils.log import Verbose, info, warn, warns_once
from ..exceptions import IncompleteDataWarning
from ._download import (
    BadFile,
    BaseUrl,
    Source,
    Store,
    dataset_docs,
    named_file,
    read_cells,
    reading,
    unpacked,
)
from ._trials import (
    MOTOR_CHANNELS,
    MOTOR_CLASSES,
    Run,
    Trial,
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
_SFREQ = 250.0
_KIND = "a recording of BCI IV-2a"
# GDF events, by the text that MNE gives them; a cue's value is its class.
_CUES = {"769": 1, "770": 2, "771": 3, "772": 4, "783": 0}
_TRIAL_START, _REJECTED, _NEW_RUN = "768", "1023", "32766"


@dataset_docs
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
    store = Store(_NAME, path, download, verbose, force_update, base_url)
    if download:
        for file in _get_all(store, None, None):
            if file.suffix == ".mat":
                store.gather(file)
    store.remember(update_path)
    return store.folder


@dataset_docs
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
    store = Store(_NAME, path, download, verbose, force_update, base_url)
    found = _get_all(store, subjects, sessions)
    store.remember(update_path)
    return found


@dataset_docs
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
@dataset_docs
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


def _get_all(store: Store, subjects: Any, sessions: Any) -> list[Path]:
    return [
        _get(store, f"A{subject:02}{session}")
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


def _get(store: Store, stem: str) -> Path:
    size, sha256 = _CHECKSUMS[stem]

    def check(path: Path) -> None:
        if path.stat().st_size == size:
            if pooch.file_hash(str(path)) != sha256:
                raise BadFile(f"{path} is corrupt: its checksum is wrong.")
            return
        with reading(path, _KIND):
            if path.suffix == ".gdf":
                _gdf_trials(_open_gdf(path), path)
                return
            read_cells(path)
        info(f"Using {path}, which differs from the published file.", store.verbose)

    name = f"{stem}.mat"
    public = [url.format(stem=stem, size=size, sha256=sha256) for url in _URLS]
    sources = [Source(url, name, size, sha256) for url in store.urls(name, public)]
    return store.get(_candidates(store, stem), check, sources)


def _read(
    subject: int, session: str, path: PathLike | None, download: bool, verbose: Verbose
) -> tuple[mne.io.RawArray, list[Run]]:
    subject = check_one("subject", subject, _SUBJECTS)
    session = check_one("session", session, _SESSIONS)
    stem = f"A{subject:02}{session}"
    file = named_file(path) or _get(Store(_NAME, path, download, verbose), stem)
    if re.fullmatch(r"A0\d[TE]", file.stem) and file.stem != stem:
        raise ValueError(
            f"{file} is not subject {subject}, session {session}. Pass its folder as "
            "path, or the subject and session in its name."
        )
    with reading(file, _KIND):
        runs = _read_gdf(file) if file.suffix.lower() == ".gdf" else _read_mat(file)
    if not runs:
        raise BadFile(f"{file} has no trials. Replace it.")
    if any(not 0 <= t.sample < run.data.shape[1] for run in runs for t in run.trials):
        raise BadFile(f"{file} has a cue outside its run. Replace it.")
    layout = make_info(MOTOR_CHANNELS, _SFREQ, ["EOG-left", "EOG-central", "EOG-right"])
    layout["line_freq"] = 50.0
    layout["description"] = f"BCI IV-2a, subject {subject}, from {file.name}"
    return join_runs(runs, layout, duration=4.0), runs


def _check_layout(path: Path, n_channels: int, sfreq: float) -> None:
    if (n_channels, sfreq) != (25, _SFREQ):
        raise BadFile(
            f"{path} has {n_channels} channels at {sfreq:g} Hz, but {_KIND} has "
            f"25 at {_SFREQ:g} Hz. Use the original file."
        )


def _make_trials(cues: Any, codes: Any, artifacts: Any, path: Path) -> list[Trial]:
    names = {code: name for name, code in MOTOR_CLASSES.items()}
    if unknown := set(codes.ravel().tolist()) - set(names):
        raise BadFile(f"{path} has labels other than 1 to 4: {unknown}. Replace it.")
    return [
        Trial(int(cue), names[code], bool(artifact))
        for cue, code, artifact in zip(cues, codes.flat, artifacts.flat, strict=True)
    ]


def _read_mat(path: Path) -> list[Run]:
    """Return the runs that have trials; the others calibrate the EOG."""
    runs = []
    for cell in read_cells(path):
        run = cell.ravel()[0] if isinstance(cell, np.ndarray) else cell
        if run["trial"].size:
            _check_layout(path, run["X"].shape[1], float(run["fs"].item()))
            # MATLAB counts from 1, and the cue comes 500 samples after the cross.
            cues = run["trial"].ravel().astype(np.int64) - 1 + 500
            trials = _make_trials(cues, run["y"], run["artifacts"], path)
            runs.append(Run(run["X"].T.astype(float) * 1e-6, trials))
    return runs


def _open_gdf(path: Path) -> mne.io.BaseRaw:
    # MNE 1.10 calls np.fromstring, which NumPy deprecated and then removed.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The binary mode of fromstring")
        try:
            raw = mne.io.read_raw_gdf(path, verbose="error")  # the names repeat
        except ValueError as error:
            if "fromstring" not in str(error):
                raise
            raise ImportError(
                f"MNE {mne.__version__} cannot read {path.name} with NumPy "
                f"{np.__version__}. Upgrade MNE."
            ) from error
    _check_layout(path, len(raw.ch_names), raw.info["sfreq"])
    return raw


def _samples(raw: mne.io.BaseRaw, *texts: str) -> NDArray[np.int64]:
    chosen = np.isin(list(raw.annotations.description), texts)
    return np.rint(raw.annotations.onset[chosen] * _SFREQ).astype(np.int64)


def _gdf_trials(raw: mne.io.BaseRaw, path: Path) -> list[Trial]:
    cues = _samples(raw, *_CUES)
    if not len(cues):
        raise BadFile(f"{path} has no cues; it is probably cut short. Replace it.")
    codes = np.array([_CUES[t] for t in raw.annotations.description if t in _CUES])
    if not codes.all():
        codes = _true_labels(path, len(cues))
    starts = _samples(raw, _TRIAL_START)
    own_starts = starts[np.searchsorted(starts, cues, side="right") - 1]
    rejected = np.isin(own_starts, _samples(raw, _REJECTED))
    return _make_trials(cues, codes, rejected, path)


def _true_labels(gdf: Path, n_cues: int) -> NDArray[Any]:
    """Find the labels that were published after the competition."""
    name = f"{gdf.stem}.mat"
    places = (f"true_labels/{name}", "true_labels.zip", name)
    for folder, place in product((gdf.parent, gdf.parent.parent), places):
        file = folder / place
        if file.is_file() and (labels := _read_labels(file, name)) is not None:
            if len(labels) != n_cues:
                raise BadFile(
                    f"{file} has {len(labels)} labels, but {gdf} has {n_cues} cues. "
                    "Use the labels of data set 2a."
                )
            return labels
    raise BadFile(
        f"{gdf} does not name the classes of its cues. Put the competition's "
        f"true_labels.zip, or the {name} from it, in {gdf.parent}."
    )


def _read_labels(file: Path, name: str) -> NDArray[Any] | None:
    opened = unpacked(file) if file.suffix == ".zip" else nullcontext([file])
    with reading(file, "a label file of BCI IV-2a"), opened as members:
        own = [one for one in members if one.name == name]
        variables = loadmat(own[0], variable_names=["classlabel"]) if own else {}
    return variables["classlabel"].ravel() if "classlabel" in variables else None


def _read_gdf(path: Path) -> list[Run]:
    raw = _open_gdf(path)
    trials, data = _gdf_trials(raw, path), raw.get_data(verbose="error")
    # GDF stores a missing sample as the lowest value of every channel. One such sample
    # alone may be the trough of an artifact.
    eeg = data[: len(MOTOR_CHANNELS)]
    lowest = (eeg == np.fmin.reduce(eeg, axis=1, keepdims=True)).all(axis=0)
    padded = np.pad(lowest, 1)
    gaps = (lowest & (padded[:-2] | padded[2:])) | np.isnan(eeg).all(axis=0)
    data[:, gaps] = np.nan
    bounds = np.unique([0, *_samples(raw, _NEW_RUN), data.shape[1]])
    runs = []
    for start, stop in pairwise(bounds):
        if own := [trial for trial in trials if start <= trial.sample < stop]:
            first, last = start + np.flatnonzero(~gaps[start:stop])[[0, -1]]
            own = [trial._replace(sample=int(trial.sample - first)) for trial in own]
            runs.append(Run(data[:, first : last + 1], own))
    return runs
