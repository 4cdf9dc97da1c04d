"""Files that are written whole or not at all."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .scratch import move_together, scratch_folder, sweep

PathLike = str | os.PathLike[str]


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
    folder = _behind_link(path).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"The folder {folder} does not exist. Make it.")
    _check_writable(folder)
    return path


def recover(path: Path) -> None:
    """Put back what a killed write has moved aside, before looking at what is there."""
    sweep(_behind_link(path).parent.resolve())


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
    with scratch_folder(_behind_link(path).parent.resolve()) as folder:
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
            if is_absent and behind != _absolute(target):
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
    arrivals = [(part, _absolute(_behind_link(name))) for part, name in new.items()]
    first, *later = (target for _, target in arrivals)
    spare = [_absolute(part) for part in old_parts if part not in new.values()]
    leaving = [path for path in (first, *spare, *later) if path.exists()]
    if leaving:
        for part, target in arrivals:
            _flush(part)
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
    move_together([*departures, *reversed(arrivals)], folder)


def _behind_link(path: Path) -> Path:
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def _absolute(path: Path) -> Path:
    return path.parent.resolve() / path.name


def _check_writable(folder: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise PermissionError(
            f"Cannot write in {folder} ({error.strerror}). Choose another folder."
        ) from error


def _flush(path: Path) -> None:
    """Have the data on the disk, or hear why not, before the old ones are given up."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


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
