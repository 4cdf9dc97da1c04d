"""Files that are written whole or not at all, by way of scratch folders."""

import json
import os
import platform
import secrets
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

PathLike = str | os.PathLike[str]

_PREFIX = ".mne-emd-"
_LOCK, _JOURNAL = ".lock", ".moves"
_DAY = 24 * 3600


def make_folder(path: PathLike) -> Path:
    """Return ``path`` as a folder that exists and can be written."""
    folder = Path(path).expanduser()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Give the name of a folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PermissionError(
            f"Cannot make the folder {folder} ({error.strerror}). Choose another path."
        ) from error
    _check_writable(folder)
    return folder


def check_target(path: PathLike, *, overwrite: bool) -> Path:
    """Return ``path`` if a file can be written there; call it before long work."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.exists():
        if not overwrite:
            raise FileExistsError(
                f"{path} exists. Choose another name, or ask to overwrite it."
            )
        if not path.is_file():
            raise OSError(f"{path} is a device or a pipe. Give the name of a file.")
        if not os.access(path, os.W_OK):
            raise PermissionError(
                f"{path} is write-protected. Choose another name, or make it writable."
            )
    folder = (path.resolve() if path.is_symlink() else path).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"The folder {folder} does not exist. Make it.")
    _check_writable(folder)
    return path


def _check_writable(folder: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise PermissionError(
            f"Cannot write in {folder} ({error.strerror}). Choose another folder."
        ) from error


@contextmanager
def staged(
    path: PathLike, *, overwrite: bool = True, old_parts: Sequence[Path] = ()
) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it into place on success.

    Files written beside it, such as the parts of a split FIF file, move too, and
    ``old_parts``, given first to last, go. A file that is replaced hands on its
    permissions, and a symbolic link is written through.
    """
    path = check_target(path, overwrite=overwrite)
    with scratch_folder(path.resolve().parent) as folder:
        (written := folder / "new").mkdir()
        yield written / path.name
        # The first part is the named one, or else BIDS's "split-01".
        parts = sorted(
            written.iterdir(),
            key=lambda part: (part.name != path.name, len(part.name), part.name),
        )
        targets = [path.with_name(part.name) for part in parts]
        for target in targets:
            # Readers look for parts beside the link, or beside the file behind it.
            behind = folder.parent / target.name
            is_absent = not os.path.lexists(target) and target != path
            if is_absent and behind != place_of(target):
                target.symlink_to(check_target(behind, overwrite=overwrite))
        for target in (*targets, *old_parts):
            check_target(target, overwrite=overwrite)
        if parts:
            _commit(dict(zip(parts, targets, strict=True)), old_parts, folder)


def _commit(new: dict[Path, Path], old_parts: Sequence[Path], folder: Path) -> None:
    """Put the new files in place, such that no reader can meet old and new together.

    All old parts leave before a new one comes. The first part, which leads to the
    others, is the first to leave and the last to come.
    """
    arrivals = [(part, name.resolve()) for part, name in new.items()]
    first, *later = (target for _, target in arrivals)
    spare = [place_of(part) for part in old_parts if part not in new.values()]
    leaving = [path for path in (first, *spare, *later) if path.exists()]
    for part, target in arrivals if leaving else ():
        # Have the data on the disk, or hear why not, before the old ones are given up.
        with part.open("r+b") as file:
            os.fsync(file.fileno())
        _inherit(part, target if target.exists() else leaving[0])
    if not (later or spare):
        arrivals[0][0].replace(first)
        return
    for path in (first, *spare, *later):
        if path.parent.stat().st_dev != folder.stat().st_dev:
            raise OSError(
                f"Links put the parts of {next(iter(new.values()))} on several disks, "
                "where they cannot be replaced together. Choose another name."
            )
    (old := folder / "old").mkdir()
    departures = [(path, old / f"{i}-{path.name}") for i, path in enumerate(leaving)]
    moves = [*departures, *reversed(arrivals)]
    # Unless the last one arrives, the journal lets _discard put them all back.
    journal = [[os.path.relpath(path, folder) for path in move] for move in moves]
    (draft := folder / f"{_JOURNAL}.draft").write_text(json.dumps(journal))
    draft.replace(folder / _JOURNAL)
    for source, target in moves:
        source.replace(target)


def place_of(path: Path) -> Path:
    """Return one spelling of a path. A link keeps its own name."""
    return path.parent.resolve() / path.name


def _inherit(new: Path, old: Path) -> None:
    """Give ``new`` the owner, mode and access list of ``old``, as far as allowed."""
    status = old.stat()
    if sys.platform != "win32":
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, *owner)
    with suppress(OSError):  # some file systems have no permissions
        shutil.copystat(old, new)
        os.utime(new)
        if new.stat().st_gid != status.st_gid:
            new.chmod(stat.S_IMODE(status.st_mode) & ~stat.S_IRWXG)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder in ``parent``, and remove it afterwards.

    A process that is killed cannot, so it is left to the next :func:`sweep`.
    """
    sweep(parent)
    folder = (parent / f"{_PREFIX}{secrets.token_hex(6)}").absolute()
    # On Windows a file keeps the permissions of the folder in which it was made.
    folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
    try:
        with (folder / _LOCK).open("wb", buffering=0) as lock:
            if _try_lock(lock):
                lock.write(platform.node().encode())
            yield folder
    finally:
        _discard(folder)


def sweep(parent: Path) -> None:
    """Undo and remove what this user's killed processes left in ``parent``."""
    for folder in list(parent.glob(f"{_PREFIX}*")):
        with suppress(OSError):
            status = folder.lstat()
            is_own = sys.platform == "win32" or status.st_uid == os.geteuid()
            if is_own and stat.S_ISDIR(status.st_mode) and _is_abandoned(folder):
                _discard(folder)


def _discard(folder: Path) -> None:
    # If the old files cannot be put back, the folder stays: it has their only copy.
    with suppress(OSError, ValueError):
        if (journal := folder / _JOURNAL).exists():
            _undo(
                [(folder / a, folder / b) for a, b in json.loads(journal.read_text())]
            )
            journal.unlink()
        shutil.rmtree(folder, ignore_errors=True)


def _undo(moves: list[tuple[Path, Path]]) -> None:
    last_source, last_target = moves[-1]
    # The last target is there if the moves have not begun or are complete, or if
    # another program has written it since.
    if last_source.exists() and not last_target.exists():
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.replace(source)


def _is_abandoned(folder: Path) -> bool:
    with suppress(FileNotFoundError), (folder / _LOCK).open("r+b") as lock:
        # The host is written once the lock is held, so until then it is not tried.
        if host := lock.read():
            if not _try_lock(lock):
                return False
            if host == platform.node().encode():
                return True
    # Some network file systems do not show one host's locks to another.
    touched = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - touched > _DAY


def _try_lock(file: IO[bytes]) -> bool:
    """Take a lock that ends when the file is closed or its process dies."""
    file.seek(0)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
