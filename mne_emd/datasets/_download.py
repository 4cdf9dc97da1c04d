"""Where a data set lives, and how a whole file of it is found or fetched by pooch."""

import filecmp
import gzip
import re
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mne
import pooch
import requests
from numpy.typing import NDArray
from scipy.io import loadmat

from .._io.files import PathLike, make_folder, staged
from .._io.memory import format_size
from .._utils.checks import check_flag
from .._utils.docs import documented
from .._utils.log import Verbose, info, progress_bar

BaseUrl = str | Sequence[str] | None

_TIMEOUT = (10.0, 30.0)  # seconds to connect, and of silence after that
_PAUSES = (0.0, 1.0, 3.0)  # seconds before each round of the mirrors
_LONGEST_WAIT = 120.0  # seconds; a mirror that asks for more is given up
_MAX_UNPACKED = 2**28  # bytes: all of Keirn-Aunon as text, even in UTF-32

#: Fills in what the fetchers and readers of both data sets describe alike.
dataset_docs = documented(
    fetch="""\
path : path-like | None
    The parent of the data set's folder. ``None`` takes the first that is set of
    ``MNE_DATASETS_KEIRN_AUNON_PATH`` or ``MNE_DATASETS_BCI_IV_2A_PATH``,
    ``MNE_DATA`` and ``~/mne_data``. A folder that a variable names must exist.
force_update : bool
    Download even the files that are there.
update_path : bool | None
    If True, store ``path`` in MNE's configuration.
download : bool
    If False, never use the network. :func:`data_path` then only names the folder,
    which may not exist yet.
base_url : str | sequence of str | None
    Mirrors to use in place of the public addresses.
verbose : bool | str | int | None
    Whether to show messages and progress; ``None`` follows MNE's log level.""",
    read="""\
path : path-like | None
    The parent of the data set's folder (see :func:`data_path`), or a data file
    itself, in any format that :func:`load_data` names.
download : bool
    If False, never use the network.
verbose : bool | str | int | None
    Whether to show messages and progress; ``None`` follows MNE's log level.""",
    raises="""\
FileNotFoundError
    If a file is missing and ``download`` is False.
ConnectionError
    If no address delivers it. Each gets up to three tries, which end after 10 s
    without a connection or 30 s without data. A server that asks for a pause gets
    it, up to two minutes. Both errors say where to get the file and to put it.""",
)


class BadFile(ValueError):
    """A file is not what its name promises; the message names it and says why."""


class Source(NamedTuple):
    """An address, the name to save under, and the tests of what it must serve."""

    url: str
    name: str
    max_bytes: int
    sha256: str | None = None
    #: For a file of which no hash is published that pooch knows.
    is_published: Callable[[Path], bool] | None = None


class _Refused(Exception):
    """A source did not deliver. It might if ``retry``, after ``wait`` seconds."""

    def __init__(self, reason: str, *, retry: bool = False, wait: float = 0) -> None:
        super().__init__(f"{reason}, try again in {wait:.0f} s" if wait else reason)
        self.retry, self.until = retry, time.monotonic() + wait


@dataclass(frozen=True)
class Store:
    """The folder of one data set, and what the user allows to be done to fill it."""

    name: str  # such as "keirn-aunon"
    path: PathLike | None
    download: bool
    verbose: Verbose
    force_update: bool = False
    base_url: BaseUrl = None

    def __post_init__(self) -> None:
        check_flag("download", self.download)
        if check_flag("force_update", self.force_update) and not self.download:
            raise ValueError("force_update=True needs download=True. Drop one of them.")
        if self.root.is_file():
            raise NotADirectoryError(f"{self.root} is a file. Give a folder as path.")

    @property
    def _key(self) -> str:
        return f"MNE_DATASETS_{self.name.upper().replace('-', '_')}_PATH"

    @property
    def root(self) -> Path:
        """The parent of the data set's folder, by MNE's order of precedence."""
        chosen = self.path or mne.get_config(self._key) or mne.get_config("MNE_DATA")
        root = Path(chosen or "~/mne_data").expanduser().absolute()
        # What data_path() returned is a natural thing to pass back.
        return root.parent if root.name == f"MNE-{self.name}-data" else root

    @property
    def folder(self) -> Path:
        """The folder that downloads go to."""
        return self.root / f"MNE-{self.name}-data"

    def remember(self, update_path: bool | None) -> None:
        """Write the root to MNE's configuration, if asked."""
        if update_path is not None and check_flag("update_path", update_path):
            with warnings.catch_warnings(), mne.use_log_level("error"):
                warnings.filterwarnings("ignore", "Setting non-standard config")
                mne.set_config(self._key, str(self.root), set_env=False)

    def gather(self, file: Path) -> None:
        """Copy a file into the folder, if it was found elsewhere."""
        if not file.is_relative_to(self.folder):
            with staged(target := make_folder(self.folder) / file.name) as scratch:
                shutil.copyfile(file, scratch)
                self._set_aside(target, scratch)

    def urls(self, name: str, public: Sequence[str]) -> list[str]:
        """Return a file's addresses: on the user's mirrors if any, else ``public``."""
        if (given := self.base_url) is None:
            return list(public)
        bases = [given] if isinstance(given, str) else list(given)
        shown = [_hide_password(base) for base in bases]
        if not bases or not all(re.match("https?:", url.lower()) for url in shown):
            raise ValueError(
                f"base_url must be one or more http(s) addresses, got {shown}. "
                "Pass a local folder as path."
            )
        return [f"{base.rstrip('/')}/{name}" for base in bases]

    def get(
        self,
        candidates: Iterable[Path],
        check: Callable[[Path], None],
        sources: Sequence[Source],
    ) -> Path:
        """Return the first candidate that passes ``check``, or else a download."""
        if not self.path and not self.root.exists():
            key = self._key if mne.get_config(self._key) else "MNE_DATA"
            if mne.get_config(key):  # perhaps a disk that is not mounted
                raise FileNotFoundError(
                    f"{self.root}, which {key} names, does not exist. Mount its disk, "
                    f"make the folder, or change {key}."
                )
        name, faults = sources[0].name, ""
        for candidate in () if self.force_update else filter(Path.is_file, candidates):
            try:
                check(candidate)
                return candidate
            except BadFile as fault:
                info(f"Not used: {fault}", self.verbose)
                faults += f"{fault} "
        if not self.download:
            raise FileNotFoundError(
                f"{faults}There is no usable {name}, and downloading is off. Allow it, "
                f"or put the file in {self.folder} yourself, from one of: "
                + ", ".join(_hide_password(source.url) for source in sources)
            )
        return self._download(sources, faults)

    def _download(self, sources: Sequence[Source], faults: str) -> Path:
        """Try the sources in turn, then again those that may recover."""
        make_folder(self.folder)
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
                info(f"Downloading {_hide_password(source.url)}", self.verbose)
                try:
                    return self._retrieve(source)
                except _Refused as failure:
                    info(f"    Failed: {failure}", self.verbose)
                    failures[source], busy_until[mirror] = failure, failure.until
        tried = (f"{_hide_password(s.url)} ({why})" for s, why in failures.items())
        raise ConnectionError(
            f"{faults}Could not download {sources[0].name}. Get it by other means and "
            f"put it in {self.folder} (or try again later). Tried: {', '.join(tried)}"
        )

    def _retrieve(self, source: Source) -> Path:
        url, save = _hide_password(source.url), partial(_save, source, self.verbose)
        # Into an empty folder, since without a known hash pooch replaces no file.
        with staged(target := self.folder / source.name) as new, _quiet_pooch():
            try:
                pooch.retrieve(
                    url, source.sha256, new.name, new.parent, downloader=save
                )
            except ValueError:
                raise _Refused("wrong checksum", retry=True) from None
            self._set_aside(target, new)
        return target

    def _set_aside(self, path: Path, new: Path) -> None:
        """Rename a file that another will replace, since it may be the user's own."""
        if path.exists() and not filecmp.cmp(path, new, shallow=False):
            spare = path = path.resolve() if path.is_symlink() else path
            while spare.exists():
                spare = spare.with_name(f"{spare.name}.old")
            path.rename(spare)
            info(f"Kept the previous {path.name} as {spare}", self.verbose)


def _save(source: Source, verbose: Verbose, _: str, to: str, __: Any) -> None:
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
    if _is_web_page(path):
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


def _hide_password(url: object) -> str:
    """Return an address as it may be shown, even if it is malformed."""
    return re.sub(r"(?s)^(\s*\w+://)?+([^/]*:.*|[^/]*)@", r"\1***@", str(url))


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    """Drop pooch's messages, which ignore ``verbose`` and name scratch files."""
    pooch.get_logger().addFilter(drop := lambda record: False)
    try:
        yield
    finally:
        pooch.get_logger().removeFilter(drop)


def named_file(path: PathLike | None) -> Path | None:
    """Return ``path`` if it is a data file itself, and None if it is a root folder."""
    if path is None:
        return None
    file = Path(path).expanduser()
    if file.is_file():
        return file
    is_data = file.suffix.lower() in (".mat", ".gdf", ".gz", ".ascii", ".txt")
    if is_data and not file.is_dir():
        raise FileNotFoundError(f"{file} does not exist. Check the path.")
    return None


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
        if _is_web_page(path):
            raise BadFile(f"{path} is a web page, not data.")
        yield
    except (BadFile, ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:
        raise BadFile(
            f"{path} is damaged, cut short, or not {kind} ({type(error).__name__}: "
            f"{error}). Replace it, or download it again with force_update=True."
        ) from error


def head(path: Path) -> bytes:
    """Return as much as a MATLAB file's header, which tells the format."""
    with path.open("rb") as file:
        return file.read(128)


def _is_web_page(path: Path) -> bool:
    """Tell whether a file is markup, such as a login page or a server's error."""
    return head(path).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def read_cells(path: Path) -> NDArray[Any]:
    """Return the cells of a MATLAB file's variable ``data``, which both sets have."""
    if (header := head(path)).startswith(b"MATLAB 7.3"):
        raise BadFile(f"{path} is in MATLAB's HDF5 format. Save it again with -v7.")
    if header[126:] not in (b"IM", b"MI"):  # SciPy would try anything as version 4
        raise BadFile(f"{path} is not a MATLAB 5 file.")
    variables = loadmat(path, variable_names=["data", "classlabel"])
    if "data" not in variables:
        content = "only labels" if "classlabel" in variables else "no variable 'data'"
        raise BadFile(f"{path} holds {content}, not the recording. Replace it.")
    return variables["data"].ravel()
