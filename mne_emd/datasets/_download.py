"""Downloads that are verified before they take a data file's name."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import requests

from .._io.files import make_folder, staged
from .._io.memory import format_size
from .._utils.log import Verbose, info, progress_bar
from ._integrity import is_web_page

_TIMEOUT = (10.0, 30.0)  # seconds to connect, and of silence after that
_PAUSES = (0.0, 1.0, 3.0)  # seconds before each round of the mirrors


class Source(NamedTuple):
    """An address, the name to save under, and the tests of what it must serve."""

    url: str
    name: str
    max_bytes: int
    is_published: Callable[[Path], bool]


class _Refused(Exception):
    """A source did not deliver; ``retry`` tells whether it might the next time."""

    def __init__(self, reason: str, *, retry: bool) -> None:
        super().__init__(reason)
        self.retry = retry


def download(sources: Sequence[Source], folder: Path, verbose: Verbose) -> Path:
    """Try the sources in turn, then again those that may recover.

    The ConnectionError lists each address with what went wrong there.
    """
    make_folder(folder)
    failures: dict[Source, _Refused] = {}
    for pause in _PAUSES:
        hopeful = [s for s in sources if s not in failures or failures[s].retry]
        if hopeful:
            time.sleep(pause)
        for source in hopeful:
            info(f"Downloading {source.url}", verbose)
            try:
                return _save(source, folder / source.name, verbose)
            except _Refused as failure:
                info(f"    Failed: {failure}", verbose)
                failures[source] = failure
    raise ConnectionError(
        ", ".join(f"{source.url} ({failure})" for source, failure in failures.items())
    )


def _save(source: Source, target: Path, verbose: Verbose) -> Path:
    with staged(target) as scratch:
        try:
            _transfer(source, scratch, verbose)
        except requests.RequestException as error:
            raise _explain(error) from error
        except ValueError as error:  # of a header, such as a redirect's address
            raise _Refused("a malformed answer", retry=False) from error
        if is_web_page(scratch):
            raise _Refused("a web page came in place of the data", retry=False)
        if not source.is_published(scratch):
            raise _Refused("wrong checksum", retry=True)
        if target.exists() and not source.is_published(target):
            set_aside(target, verbose)
    return target


def set_aside(path: Path, verbose: Verbose) -> None:
    """Rename a file that is about to be replaced, since it may be the user's own."""
    spare = path = path.resolve() if path.is_symlink() else path
    while spare.exists():
        spare = spare.with_name(f"{spare.name}.old")
    path.rename(spare)
    info(f"Kept the previous {path.name} as {spare}", verbose)


def _transfer(source: Source, path: Path, verbose: Verbose) -> None:
    """Save what the address serves, and stop as soon as that is too much."""
    with requests.get(
        source.url, stream=True, timeout=_TIMEOUT, hooks={"response": _skip_redirect}
    ) as response:
        response.raise_for_status()
        # Only for the bar: what the server announces may be absent or nonsense.
        length = response.headers.get("Content-Length", "")
        total = int(length) if length.isdecimal() and len(length) < 16 else None
        options = {"unit": "B", "unit_scale": True, "leave": False, "delay": 0}
        with (
            path.open("wb") as file,
            progress_bar(total, path.name, verbose, **options) as bar,
        ):
            for block in response.iter_content(2**16):
                if file.tell() + len(block) > source.max_bytes:
                    size = format_size(source.max_bytes)
                    raise _Refused(f"larger than the expected {size}", retry=False)
                bar.update(file.write(block))


def _skip_redirect(response: requests.Response, **_: Any) -> None:
    if response.is_redirect:  # requests would read its body, however long
        response.close()


def _explain(error: requests.RequestException) -> _Refused:
    """Put a page of nested exceptions into a few words."""
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        return _Refused(f"HTTP {status}", retry=status >= 500 or status in (408, 429))
    if isinstance(error, requests.exceptions.SSLError):
        return _Refused("TLS failed, or the certificate is not trusted", retry=False)
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return _Refused("timed out", retry=True)
    if isinstance(error, requests.ConnectionError):
        return _Refused("no connection", retry=True)
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return _Refused("cut off", retry=True)
    return _Refused(str(error), retry=False)
