"""Finding or downloading the recordings."""

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import mne

from ..._io.files import PathLike
from ..._utils.log import Verbose, info
from .._checks import check_several
from .._download import Source
from .._integrity import BadFile
from .._store import BaseUrl, Store, mirror_urls
from ._checksums import CHECKSUMS
from ._formats import check_file

SUBJECTS = range(1, 10)
SESSIONS = ("T", "E")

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
    path : path-like | None
        The parent of ``MNE-bci-iv-2a-data``. ``None`` takes the first that is set of
        ``MNE_DATASETS_BCI_IV_2A_PATH``, ``MNE_DATA`` and ``~/mne_data``.
    force_update : bool
        Download even the files that are there.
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
        The folder ``MNE-bci-iv-2a-data``. MATLAB files found elsewhere, such as
        MOABB's, are copied into it.
    """
    store = Store(_NAME, path, force_update, download, verbose)
    if download:
        files = [_get(store, stem, base_url) for stem in _stems(None, None)]
        store.gather(file for file in files if file.suffix == ".mat")
    store.remember(update_path)
    return store.folder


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

    MOABB's copies are used where they lie. So are files placed by hand, if they are
    whole: ``A01T.mat``, or ``A01T.gdf`` with the competition's ``true_labels.zip``.

    Parameters
    ----------
    subjects : int | iterable of int | None
        From 1 to 9; ``None`` gives all.
    sessions : str | iterable of str | None
        ``"T"`` (training) or ``"E"`` (evaluation); ``None`` gives both.
    path : path-like | None
        The parent of ``MNE-bci-iv-2a-data``; see :func:`data_path`.
    force_update : bool
        Download even the files that are there.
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
        One file for each session, subject by subject.

    Raises
    ------
    FileNotFoundError
        If a file is missing and ``download`` is False.
    ConnectionError
        If no address delivers it. Both errors say where to get it and to put it.
    """
    store = Store(_NAME, path, force_update, download, verbose)
    files = [_get(store, stem, base_url) for stem in _stems(subjects, sessions)]
    store.remember(update_path)
    return files


def _stems(
    subjects: int | Iterable[int] | None, sessions: str | Iterable[str] | None
) -> list[str]:
    return [
        f"A{subject:02}{session}"
        for subject in check_several("subjects", subjects, SUBJECTS)
        for session in check_several("sessions", sessions, SESSIONS)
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


def _get(store: Store, stem: str, base_url: BaseUrl) -> Path:
    size, sha256 = CHECKSUMS[stem]

    def is_published(path: Path) -> bool:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == sha256

    def check(path: Path) -> None:
        if path.stat().st_size == size:
            if not is_published(path):
                raise BadFile(f"{path} is corrupt: its checksum is wrong.")
            return
        check_file(path)
        if path.suffix == ".mat":
            info(f"Using {path}, which differs from the published file.", store.verbose)

    name = f"{stem}.mat"
    public = [url.format(stem=stem, size=size, sha256=sha256) for url in _URLS]
    sources = [
        Source(url, name, size, is_published)
        for url in mirror_urls(base_url, name, public)
    ]
    return store.get(_candidates(store, stem), check, sources)
