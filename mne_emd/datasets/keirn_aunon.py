"""The mental-task recordings of Keirn and Aunon (1990)."""

import hashlib
import json
import re
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._io.files import PathLike
from .._utils.checks import FloatArray
from .._utils.log import Verbose, info, warn, warns_once
from ..exceptions import IncompleteDataWarning
from ._download import (
    BadFile,
    BaseUrl,
    Source,
    Store,
    dataset_docs,
    head,
    named_file,
    read_cells,
    reading,
    unpacked,
)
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
_FIRST_SAMPLES = {
    (1, "baseline", 1): 1.345,
    (2, "counting", 3): -20.507,
    (3, "multiplication", 2): 11.169,
    (7, "counting", 5): -6.204,
}


class _Key(NamedTuple):
    """What a trial is known by."""

    subject: int
    task: str
    trial: int

    def __str__(self) -> str:
        return f"subject {self.subject}, {self.task}, trial {self.trial}"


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
    """Return the folder of the Keirn-Aunon data, downloading them (23 MB) if needed.

    Parameters
    ----------
    $fetch

    Returns
    -------
    pathlib.Path
        The folder ``MNE-keirn-aunon-data``.
    """
    store = Store(_NAME, path, download, verbose, force_update, base_url)
    if download:
        store.gather(_get(store))
    store.remember(update_path)
    return store.folder


@dataset_docs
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
    store = Store(_NAME, path, download, verbose, force_update, base_url)
    file = _get(store)
    store.remember(update_path)
    return [file]


@warns_once
@dataset_docs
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
    file = named_file(path) or _get(Store(_NAME, path, download, verbose))
    trials = _read_trials(file, [subject])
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


@dataset_docs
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


def _get(store: Store) -> Path:
    def check(path: Path) -> None:
        if not _is_published_mat(path):
            _read_trials(path, subjects=())
            if _is_mat(path):
                message = f"Using {path}, which differs from the published file."
                info(message, store.verbose)

    # No size is published. The samples take 22.75 MB in binary, and about 8 bytes each
    # as text, which a server may send unpacked.
    versions = (
        (_MAT, _MAT_URLS, 25 * 10**6, _is_published_mat),
        (_TEXT, _TEXT_URLS, 70 * 10**6, _is_published_text),
    )
    sources = [
        Source(url, name, max_bytes, is_published=is_published)
        for name, public, max_bytes, is_published in versions
        for url in store.urls(name, public)
    ]
    names = (_MAT, _TEXT, _TEXT.removesuffix(".gz"))
    files = [place / name for place in (store.folder, store.root) for name in names]
    return store.get(files, check, sources)


def _is_published_mat(path: Path) -> bool:
    blob = b"blob %d\0" % path.stat().st_size + path.read_bytes()
    return hashlib.sha1(blob, usedforsecurity=False).hexdigest() == _BLOB_ID


def _is_published_text(path: Path) -> bool:
    try:
        trials = _read_trials(path, _TRIALS_PER_TASK)
    except BadFile:
        return False
    return np.shape(list(trials.values())) == _SHAPE and all(
        key in trials and abs(trials[key][0, 0] - value) < 2e-3
        for key, value in _FIRST_SAMPLES.items()
    )


def _is_mat(path: Path) -> bool:
    return path.suffix.lower() == ".mat" or head(path).startswith(b"MATLAB ")


def _read_trials(path: Path, subjects: Container[int]) -> dict[Any, FloatArray]:
    """Check the whole file, and return these subjects' trials in microvolts."""
    found: dict[_Key, FloatArray] = {}
    with reading(path, "the Keirn-Aunon data"):
        trials = _read_mat(path) if _is_mat(path) else _read_text(path, subjects)
        for key, rows in trials:
            if key in found:
                raise BadFile(f"{path} has {key} more than once. Keep one.")
            found[key] = np.asarray(rows, float)
            expected = (7, next(iter(found.values())).shape[-1])
            if found[key].shape != expected:
                raise BadFile(
                    f"{path} is damaged or cut short: {key} has shape "
                    f"{found[key].shape}, not {expected}. Replace the file."
                )
    if not found:
        raise BadFile(
            f"{path} has no trial. Each must follow a title such as "
            "'subject 1, baseline, trial 1'."
        )
    return {key: data for key, data in found.items() if key.subject in subjects}


def _parse_title(text: str, path: Path) -> _Key | None:
    pattern = r"subject\s*(\d+)\s*,\s*([^,]+?)\s*,\s*trial\s*(\d+)"
    if not (match := re.fullmatch(pattern, text.strip(), re.IGNORECASE)):
        return None
    task = re.sub(r"[\s_]+", "-", match[2].lower())
    if task not in TASKS:
        raise BadFile(
            f"{path} names an unknown task, {match[2]!r}. The tasks are "
            f"{', '.join(TASKS)}."
        )
    return _Key(int(match[1]), task, int(match[3]))


def _read_mat(path: Path) -> Iterator[tuple[_Key, Any]]:
    for cell in read_cells(path):
        *words, data = cell.ravel()
        title = ",".join(word.item() for word in words)
        if not (key := _parse_title(title, path)):
            raise BadFile(f"{path} has a trial with the unknown title {title!r}.")
        yield key, data


def _read_text(path: Path, subjects: Container[int]) -> list[tuple[_Key, Any]]:
    """Return each trial's rows; converting is slow, so other subjects get zeros."""
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):  # browsers unpack a file and keep its name
        with unpacked(path) as (file,):
            content = file.read_bytes()
    # Only the readme can hold anything but ASCII, so its code page does not matter.
    text = content.decode(json.detect_encoding(content), errors="replace")
    trials: list[tuple[_Key, list[Any]]] = []
    for number, line in enumerate(text.splitlines(), start=1):
        if title := _parse_title(line, path):
            trials.append((title, []))
        elif trials and line.strip(" \t\xa0\x1a"):
            (key, rows), values = trials[-1], line.split()
            if rows and len(values) != len(rows[0]):
                raise BadFile(
                    f"{path} is damaged or cut short: line {number} has {len(values)} "
                    f"values, but {key} began with {len(rows[0])}. Replace it."
                )
            try:
                wanted = values if key.subject in subjects else np.zeros(len(values))
                rows.append(np.array(wanted, float))
            except ValueError as error:
                raise BadFile(
                    f"{path}, line {number}: {str(error)[:70]}. Values need a decimal "
                    "point, and spaces between them."
                ) from error
        elif re.fullmatch(r"[-+.\deE\s]{100,}", line) and line.strip():
            raise BadFile(
                f"{path}, line {number}: samples come before any title such as "
                "'subject 1, baseline, trial 1'. Mend the title above them."
            )
    return trials
