"""Finding or downloading the recordings."""

from pathlib import Path

import numpy as np

from ..._io.files import PathLike
from ..._utils.log import Verbose, info
from .._download import Source
from .._integrity import BadFile, git_blob_id
from .._store import BaseUrl, Store, mirror_urls
from ._formats import Key, is_mat, read_trials

TRIALS_PER_TASK = {1: 10, 2: 5, 3: 10, 4: 10, 5: 15, 6: 10, 7: 5}

_NAME = "keirn-aunon"
_MAT, _TEXT = "eegdata.mat", "alleegdata.ascii.gz"
_GITHUB = "https://raw.githubusercontent.com"
_MAT_URLS = (
    f"https://www.cs.colostate.edu/eeg/data/{_MAT}",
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
    path : path-like | None
        The parent of ``MNE-keirn-aunon-data``. ``None`` takes the first that is set
        of ``MNE_DATASETS_KEIRN_AUNON_PATH``, ``MNE_DATA`` and ``~/mne_data``.
    force_update : bool
        Download even if the file is there.
    update_path : bool | None
        If True, store ``path`` in MNE's configuration.
    download : bool
        If False, only name the folder, which may not exist yet.
    base_url : str | sequence of str | None
        Mirrors to use in place of the public addresses.
    verbose : bool | str | int | None
        Whether to show messages and progress; ``None`` follows MNE's log level.

    Returns
    -------
    pathlib.Path
        The folder ``MNE-keirn-aunon-data``.
    """
    store = Store(_NAME, path, force_update, download, verbose)
    if download:
        store.gather([_get(store, base_url)])
    store.remember(update_path)
    return store.folder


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

    A file placed by hand is used if it is whole: ``eegdata.mat``,
    ``alleegdata.ascii.gz`` or ``alleegdata.ascii``.

    Parameters
    ----------
    path : path-like | None
        The parent of ``MNE-keirn-aunon-data``; see :func:`data_path`.
    force_update : bool
        Download even if the file is there.
    update_path : bool | None
        If True, store ``path`` in MNE's configuration.
    download : bool
        If False, never use the network.
    base_url : str | sequence of str | None
        Mirrors to use in place of the public addresses.
    verbose : bool | str | int | None
        Whether to show messages and progress; ``None`` follows MNE's log level.

    Returns
    -------
    list of pathlib.Path
        The file, in a list of one.

    Raises
    ------
    FileNotFoundError
        If the file is missing and ``download`` is False.
    ConnectionError
        If no address delivers it. Both errors say where to get it and to put it.
    """
    store = Store(_NAME, path, force_update, download, verbose)
    file = _get(store, base_url)
    store.remember(update_path)
    return [file]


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
        Source(url, name, max_bytes, is_published)
        for name, public, max_bytes, is_published in versions
        for url in mirror_urls(base_url, name, public)
    ]
    names = (_MAT, _TEXT, _TEXT.removesuffix(".gz"))
    places = (store.folder, store.root)
    return store.get(
        (place / name for place in places for name in names), check, sources
    )


def _is_published_mat(path: Path) -> bool:
    return git_blob_id(path) == _BLOB_ID


def _is_published_text(path: Path) -> bool:
    try:
        trials = read_trials(path, TRIALS_PER_TASK)
    except BadFile:
        return False
    return np.shape(list(trials.values())) == _SHAPE and all(
        key in trials and abs(trials[key][0, 0] - value) < 2e-3
        for key, value in _FIRST_SAMPLES.items()
    )
