"""Getting whole files: pooch downloads and unpacks, and damaged ones are refused."""

import filecmp
import gzip
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pooch
import requests

from .._io.files import make_folder, staged
from .._io.memory import format_size
from .._utils.log import Verbose, info, progress_bar

_TIMEOUT = (10.0, 30.0)  # seconds to connect, and of silence after that
_PAUSES = (0.0, 1.0, 3.0)  # seconds before each round of the mirrors
_LONGEST_WAIT = 120.0  # seconds; a mirror that asks for more is given up
_MAX_UNPACKED = 2**28  # bytes: all of Keirn-Aunon as text, even in UTF-32
_MAT_HEADER = 128  # bytes


class BadFile(ValueError):
    """A file is not what its name promises; the message names it and says why."""


class Source(NamedTuple):
    """An address, the name to save under, and the tests of what it must serve."""

    url: str
    name: str
    max_bytes: int
    known_hash: str | None = None
    #: For a file of which no hash is published that pooch knows.
    is_published: Callable[[Path], bool] | None = None


class _Refused(Exception):
    """A source did not deliver. It might if ``retry``, after ``wait`` seconds."""

    def __init__(self, reason: str, *, retry: bool = False, wait: float = 0) -> None:
        super().__init__(f"{reason}, try again in {wait:.0f} s" if wait else reason)
        self.retry, self.until = retry, time.monotonic() + wait


def hide_password(url: object) -> str:
    """Return an address as it may be shown, even if it is malformed."""
    return re.sub(r"(?s)^(\s*\w+://)?+([^/]*:.*|[^/]*)@", r"\1***@", str(url))


def download(sources: Sequence[Source], folder: Path, verbose: Verbose) -> Path:
    """Try the sources in turn, then again those that may recover.

    The ConnectionError lists each address with what went wrong there.
    """
    make_folder(folder)
    failures: dict[Source, _Refused] = {}
    busy_until: dict[str, float] = {}
    for pause in _PAUSES:
        hopeful = [s for s in sources if s not in failures or failures[s].retry]
        if hopeful:
            time.sleep(pause)
        for source in hopeful:
            mirror = source.url.rpartition("/")[0]
            wait = busy_until.get(mirror, 0) - time.monotonic()
            if wait > _LONGEST_WAIT:
                failures.setdefault(source, _Refused("busy", wait=wait))
                continue
            time.sleep(max(wait, 0))
            info(f"Downloading {hide_password(source.url)}", verbose)
            try:
                return _retrieve(source, folder / source.name, verbose)
            except _Refused as failure:
                info(f"    Failed: {failure}", verbose)
                failures[source], busy_until[mirror] = failure, failure.until
    raise ConnectionError(
        ", ".join(f"{hide_password(s.url)} ({why})" for s, why in failures.items())
    )


@contextmanager
def unpacked(path: Path) -> Iterator[list[Path]]:
    """Yield the files in a zip or gzip archive, in a folder that is then removed."""
    with tempfile.TemporaryDirectory() as folder, _quiet_pooch():
        if path.suffix == ".zip":
            files = pooch.Unzip(extract_dir=folder)(str(path), "download", None)
        else:
            with gzip.open(path) as stream:  # pooch would fill the disk
                if stream.seek(_MAX_UNPACKED + 1) > _MAX_UNPACKED:
                    raise BadFile(
                        f"{path} unpacks to far more than the data set. Replace it."
                    )
            unpack = pooch.Decompress("gzip", name=str(Path(folder, path.stem)))
            files = [unpack(str(path), "download", None)]
        yield sorted(map(Path, files))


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


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    """Drop pooch's messages, which ignore ``verbose`` and name scratch files."""
    pooch.get_logger().addFilter(drop := lambda record: False)
    try:
        yield
    finally:
        pooch.get_logger().removeFilter(drop)


def _retrieve(source: Source, target: Path, verbose: Verbose) -> Path:
    # Into an empty folder, since without a known hash pooch replaces no file.
    with staged(target) as new, _quiet_pooch():
        try:
            pooch.retrieve(
                hide_password(source.url),
                source.known_hash,
                new.name,
                new.parent,
                downloader=partial(_downloader, source, verbose),
            )
        except ValueError:
            raise _Refused("wrong checksum", retry=True) from None
        set_aside(target, new, verbose)
    return target


def _downloader(source: Source, verbose: Verbose, _: str, to: str, __: Any) -> None:
    """Save for pooch what the source serves, and stop as soon as that is too much."""
    path = Path(to)
    path.unlink()  # pooch made it for its owner alone; a new file follows the umask
    try:
        with requests.get(
            source.url, stream=True, timeout=_TIMEOUT, hooks={"response": _skip_body}
        ) as response:
            response.raise_for_status()
            # Only for the bar: what the server announces may be absent or nonsense.
            length = response.headers.get("Content-Length", "")
            total = int(length) if length.isdecimal() and len(length) < 16 else None
            options = {"unit": "B", "unit_scale": True, "leave": False, "delay": 0}
            bar = progress_bar(total, source.name, verbose, **options)
            with bar, path.open("wb") as file:
                for block in response.iter_content(2**16):
                    if file.tell() + len(block) > source.max_bytes:
                        size = format_size(source.max_bytes)
                        raise _Refused(f"larger than the expected {size}")
                    bar.update(file.write(block))
    except (requests.RequestException, ValueError) as error:
        raise _explain(error) from None
    if is_web_page(path):
        raise _Refused("a web page came in place of the data")
    if source.is_published and not source.is_published(path):
        raise _Refused("wrong checksum", retry=True)


def _skip_body(response: requests.Response, **_: Any) -> None:
    if response.is_redirect:  # requests would read its body, however long
        response.close()


def _explain(error: Exception) -> _Refused:
    """Put nested exceptions, whose own text may hold a password, into a few words."""
    response = getattr(error, "response", None)
    status = getattr(response, "status_code", 0)
    if status == 407 or "Tunnel connection failed: 407" in str(error):
        return _Refused("HTTP 407: the proxy needs a valid user name and password")
    if response is not None and status >= 400:
        if status < 500 and status not in (408, 429):
            return _Refused(f"HTTP {status}")
        wait = _seconds(response.headers.get("Retry-After", "0").strip())
        return _Refused(f"HTTP {status}", retry=True, wait=wait)
    if isinstance(error, requests.exceptions.SSLError):
        return _Refused("TLS failed, or the certificate is not trusted")
    if isinstance(error, requests.exceptions.ProxyError):
        return _Refused("no connection through the proxy", retry=True)
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return _Refused("timed out", retry=True)
    if isinstance(error, requests.ConnectionError):
        return _Refused("no connection", retry=True)
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return _Refused("cut off", retry=True)
    return _Refused(f"a malformed answer or address: {type(error).__name__}")


def _seconds(retry_after: str) -> float:
    """Read the pause that a server asks for, which is a count or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    except (ValueError, OverflowError):
        return 0
