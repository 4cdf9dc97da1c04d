"""The mental-task recordings of Keirn and Aunon (1990)."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from .._io.files import PathLike
from .._utils.docs import documented
from .._utils.log import Verbose, info, warn, warns_once
from ..exceptions import IncompleteDataWarning
from ._download import BadFile, Source
from ._keirn_aunon_formats import Key, is_mat, read_trials
from ._store import FETCH, RAISES, READ, BaseUrl, Store, mirror_urls, named_file
from ._trials import (
    TASK_CHANNELS,
    TASKS,
    Run,
    Trial,
    check_one,
    check_several,
    join_runs,
    make_epochs,
    make_info,
    task_metadata,
)

__all__ = ["data_path", "load_data", "read_epochs", "read_raw"]

_SFREQ = 250.0
_TRIALS_PER_TASK = {1: 10, 2: 5, 3: 10, 4: 10, 5: 15, 6: 10, 7: 5}

_NAME = "keirn-aunon"
_MAT, _TEXT = "eegdata.mat", "alleegdata.ascii.gz"
_GITHUB = "https://raw.githubusercontent.com"
_MAT_URLS = (
    f"https://www.cs.colostate.edu/eeg/data/{_MAT}",  # inferred from the text's
    f"{_GITHUB}/Wingie/EEG_SVM_LVQ_classifiers/600400d62b899fc381e53a705965c52efb592f39/{_MAT}",
    f"{_GITHUB}/ErikRamses/EEG-mental-tasks/4f303e64d36e8e4e73b3f6ecb8d035aa226d42f5/{_MAT}",
    f"{_GITHUB}/delpiero2001/signals/e7e74318ea07ba7419a28308e273722ca0a29bd0/{_MAT}",
)
_TEXT_URLS = (f"http://www.cs.colostate.edu/eeg/data/{_TEXT}",)
# No SHA-256 is published. Copies made from 2012 to 2022 share this git blob id.
_BLOB_ID = "08df11c3d01e275a99a036d0a04e8dd6da340a57"
# The text has no checksum at all, so it is known by its size and first samples of C3.
_SHAPE = (325, 7, 2500)
# Nor is a size in bytes. The samples take 22.75 MB in binary, and about 8 bytes each
# as text, which a server may send unpacked.
_MAT_BYTES, _TEXT_BYTES = 25 * 10**6, 70 * 10**6
_FIRST_SAMPLES = {
    Key(1, "baseline", 1): 1.345,
    Key(2, "counting", 3): -20.507,
    Key(3, "multiplication", 2): 11.169,
    Key(7, "counting", 5): -6.204,
}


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
    """Return the folder of the Keirn-Aunon data, downloading them (23 MB) if needed.

    Parameters
    ----------
    $fetch

    Returns
    -------
    pathlib.Path
        The folder ``MNE-keirn-aunon-data``.
    """
    store = Store(_NAME, path, force_update, download, verbose)
    if download:
        store.gather(_get(store, base_url))
    store.remember(update_path)
    return store.folder


@documented(fetch=FETCH, raises=RAISES)
def load_data(
    *,
    path: PathLike | None = None,
    force_update: bool = False,
    update_path: bool | None = None,
    download: bool = True,
    base_url: BaseUrl = None,
    verbose: Verbose = None,
) -> list[Path]:
    """Find or download the one file (23 MB) that holds all seven subjects.

    A whole file in the data set's folder or its parent is used: ``eegdata.mat``,
    ``alleegdata.ascii.gz`` or ``alleegdata.ascii``. The text may have any line ends,
    and is in UTF-8 unless it has a byte-order mark.

    Parameters
    ----------
    $fetch

    Returns
    -------
    list of pathlib.Path
        The file, in a list of one.

    Raises
    ------
    $raises
    """
    store = Store(_NAME, path, force_update, download, verbose)
    file = _get(store, base_url)
    store.remember(update_path)
    return [file]


@warns_once
@documented(read=READ)
def read_epochs(
    subject: int,
    *,
    classes: Sequence[str] | None = None,
    path: PathLike | None = None,
    download: bool = True,
    verbose: Verbose = None,
) -> mne.EpochsArray:
    """Read one subject's 10 s trials of five mental tasks.

    Subjects 1 to 7 have 10, 5, 10, 10, 15, 10 and 5 trials a task, five on each day
    (``session``). The set states no unit, and is read as microvolts.

    Parameters
    ----------
    subject : int
        From 1 to 7.
    classes : sequence of str | None
        Any of ``"baseline"``, ``"multiplication"``, ``"letter-composing"``,
        ``"rotation"`` and ``"counting"``, whose event codes are 1 to 5. ``None``
        gives all.
    $read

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
    subject = check_one("subject", subject, _TRIALS_PER_TASK)
    classes = check_several("classes", classes, TASKS)
    file = named_file(path) or _get(Store(_NAME, path, False, download, verbose), None)
    trials = read_trials(file, [subject])
    keys = [key for key in trials if key.task in classes]
    keys.sort(key=lambda key: (TASKS[key.task], key.trial))
    if not keys:
        raise ValueError(
            f"{file} has no trial of subject {subject} doing {', '.join(classes)}. "
            "Use a complete copy."
        )
    if len(keys) < (expected := _TRIALS_PER_TASK[subject] * len(classes)):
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


@documented(read=READ)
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
    $read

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


def _get(store: Store, base_url: BaseUrl) -> Path:
    def check(path: Path) -> None:
        if not is_mat(path):
            read_trials(path, subjects=())
        elif not _is_published_mat(path):
            read_trials(path, subjects=())
            info(f"Using {path}, which differs from the published file.", store.verbose)

    versions = (
        (_MAT, _MAT_URLS, _MAT_BYTES, _is_published_mat),
        (_TEXT, _TEXT_URLS, _TEXT_BYTES, _is_published_text),
    )
    sources = [
        Source(url, name, max_bytes, is_published=is_published)
        for name, public, max_bytes, is_published in versions
        for url in mirror_urls(base_url, name, public)
    ]
    names = (_MAT, _TEXT, _TEXT.removesuffix(".gz"))
    files = [place / name for place in (store.folder, store.root) for name in names]
    return store.get(files, check, sources)


def _is_published_mat(path: Path) -> bool:
    blob = b"blob %d\0" % path.stat().st_size + path.read_bytes()
    return hashlib.sha1(blob, usedforsecurity=False).hexdigest() == _BLOB_ID


def _is_published_text(path: Path) -> bool:
    try:
        trials = read_trials(path, _TRIALS_PER_TASK)
    except BadFile:
        return False
    return np.shape(list(trials.values())) == _SHAPE and all(
        key in trials and abs(trials[key][0, 0] - value) < 2e-3
        for key, value in _FIRST_SAMPLES.items()
    )
