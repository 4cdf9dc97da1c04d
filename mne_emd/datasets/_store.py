"""Where a data set lives, and how a file of it is found or fetched."""

import shutil
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne

from .._io.files import PathLike, make_folder, staged
from .._utils.checks import check_flag
from .._utils.log import Verbose, info
from ._download import BadFile, Source, download, hide_password, set_aside

BaseUrl = str | Sequence[str] | None

#: The parameters of ``data_path`` and ``load_data``, and those of the readers.
FETCH = """\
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
    Whether to show messages and progress; ``None`` follows MNE's log level."""
READ = """\
path : path-like | None
    The parent of the data set's folder (see :func:`data_path`), or a data file
    itself, in any format that :func:`load_data` names.
download : bool
    If False, never use the network.
verbose : bool | str | int | None
    Whether to show messages and progress; ``None`` follows MNE's log level."""
RAISES = """\
FileNotFoundError
    If a file is missing and ``download`` is False.
ConnectionError
    If no address delivers it. Each gets up to three tries, which end after 10 s
    without a connection or 30 s without data. A server that asks for a pause gets
    it, up to two minutes. Both errors say where to get the file and to put it."""


@dataclass(frozen=True)
class Store:
    """The folder of one data set, and what the user allows to be done to fill it."""

    name: str  # such as "keirn-aunon"
    path: PathLike | None
    force_update: bool = False
    download: bool = True
    verbose: Verbose = None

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
                set_aside(target, scratch, self.verbose)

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
        faults = []
        for candidate in () if self.force_update else candidates:
            if candidate.is_file():
                try:
                    check(candidate)
                except BadFile as fault:
                    info(f"Not used: {fault}", self.verbose)
                    faults.append(f"{fault} ")
                else:
                    return candidate
        name, found = sources[0].name, "".join(faults)
        if not self.download:
            raise FileNotFoundError(
                f"{found}There is no usable {name}, and downloading is off. Allow it, "
                f"or put the file in {self.folder} yourself, from one of: "
                + ", ".join(hide_password(source.url) for source in sources)
            )
        try:
            return download(sources, self.folder, self.verbose)
        except ConnectionError as error:
            raise ConnectionError(
                f"{found}Could not download {name}. Get it by other means and put it "
                f"in {self.folder} (or try again later). Tried: {error}"
            ) from None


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


def mirror_urls(base_url: BaseUrl, name: str, public: Sequence[str]) -> list[str]:
    """Return the file's addresses: on the user's mirrors if any, else ``public``."""
    if base_url is None:
        return list(public)
    bases = [base_url] if isinstance(base_url, str) else list(base_url)
    shown = [hide_password(base) for base in bases]
    if not bases or not all(s.lower().startswith(("http:", "https:")) for s in shown):
        raise ValueError(
            f"base_url must be one or more http(s) addresses, got {shown}. "
            "Pass a local folder as path."
        )
    return [f"{base.rstrip('/')}/{name}" for base in bases]
