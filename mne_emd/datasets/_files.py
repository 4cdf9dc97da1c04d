"""Data files on disk: telling whole ones from damaged ones, and losing neither."""

import filecmp
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from .._io.files import PathLike
from .._utils.log import Verbose, info

_MAT_HEADER = 128  # bytes


class BadFile(ValueError):
    """A file is not what its name promises; the message names it and says why."""


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Name the file in whatever a parser raises, which can be nearly anything."""
    try:
        yield
    except (BadFile, ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:
        raise BadFile(
            f"{path} is damaged, or is not {kind} ({type(error).__name__}: {error}). "
            "Replace it, or download it again with force_update=True."
        ) from error


def head(path: Path) -> bytes:
    """Return the first bytes, which tell the format."""
    with path.open("rb") as file:
        return file.read(_MAT_HEADER)


def is_web_page(path: Path) -> bool:
    """Tell whether a file is markup, such as a login page or a server's error."""
    return head(path).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def check_mat(path: Path) -> None:
    """Check that a MATLAB 5 file is as long as its variables say, without loading."""
    header, size = head(path), path.stat().st_size
    if is_web_page(path):
        raise BadFile(f"{path} is a web page, not data.")
    if header.startswith(b"MATLAB 7.3"):
        raise BadFile(f"{path} is in MATLAB's HDF5 format. Save it again with -v7.")
    if header[126:] not in (b"IM", b"MI"):
        raise BadFile(f"{path} is not a MATLAB 5 file.")
    order: Literal["little", "big"] = "little" if header[126:] == b"IM" else "big"
    with path.open("rb") as file:
        file.seek(_MAT_HEADER)
        while len(tag := file.read(8)) == 8:  # a variable's type, then its length
            file.seek(int.from_bytes(tag[4:], order), os.SEEK_CUR)
        if file.tell() > size or size == _MAT_HEADER:
            raise BadFile(f"{path} is cut short.")


def set_aside(path: Path, new: Path, verbose: Verbose) -> None:
    """Rename a file that another will replace, since it may be the user's own."""
    if not path.exists() or filecmp.cmp(path, new, shallow=False):
        return
    spare = path = path.resolve() if path.is_symlink() else path
    while spare.exists():
        spare = spare.with_name(f"{spare.name}.old")
    path.rename(spare)
    info(f"Kept the previous {path.name} as {spare}", verbose)


def named_file(path: PathLike | None) -> Path | None:
    """Return ``path`` if it is a data file itself, and None if it is a root folder."""
    if path is None:
        return None
    file = Path(path).expanduser()
    if file.is_file():
        return file
    if (
        file.suffix.lower() in (".mat", ".gdf", ".gz", ".ascii", ".txt")
        and not file.is_dir()
    ):
        raise FileNotFoundError(f"{file} does not exist. Check the path.")
    return None
