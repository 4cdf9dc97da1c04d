"""Folders for unfinished files, and moves out of them that can be undone."""

import json
import os
import platform
import secrets
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PREFIX = ".mne-emd-"
_LOCK, _JOURNAL = ".lock", ".moves"
_DAY = 24 * 3600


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


def move_together(moves: Sequence[tuple[Path, Path]], folder: Path) -> None:
    """Rename files; unless the last arrives, leaving ``folder`` puts all back."""
    journal = [[os.path.relpath(path, folder) for path in move] for move in moves]
    draft = folder / f"{_JOURNAL}.draft"
    draft.write_text(json.dumps(journal))
    draft.replace(folder / _JOURNAL)
    for source, target in moves:
        source.replace(target)


def sweep(parent: Path) -> None:
    """Undo and remove what this user's killed processes left in ``parent``."""
    for folder in list(parent.glob(f"{_PREFIX}*")):
        with suppress(OSError):
            if _is_ours(folder) and _is_abandoned(folder):
                _discard(folder)


def _discard(folder: Path) -> None:
    # If the old files cannot be put back, the folder stays: it has their only copy.
    with suppress(OSError, ValueError):
        _undo_moves(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _undo_moves(folder: Path) -> None:
    journal = folder / _JOURNAL
    if not journal.exists():
        return
    moves = [
        [folder / name for name in move] for move in json.loads(journal.read_text())
    ]
    last_source, last_target = moves[-1]
    # The last target is there if the moves have not begun or are complete, or if
    # another program has written it since.
    if last_source.exists() and not last_target.exists():
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.replace(source)
    journal.unlink()


def _is_ours(folder: Path) -> bool:
    is_own = sys.platform == "win32" or folder.lstat().st_uid == os.geteuid()
    return is_own and folder.is_dir() and not folder.is_symlink()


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
