"""Read saved IMFs."""

from pathlib import Path

from .._input.fif import open_fif, reading
from .._io.files import PathLike
from .._utils import log
from ._classes import IMFEpochs, IMFEvoked, IMFRaw
from ._convert import as_imfs
from ._storage import Preload


def read_imfs(
    fname: PathLike,
    *,
    condition: int | str | None = None,
    preload: Preload = True,
    verbose: log.Verbose = None,
) -> IMFEpochs | IMFRaw | IMFEvoked:
    """Read IMFs from a FIF file.

    Parameters
    ----------
    fname : path-like
        The file, or the first part of a split one.
    condition : int | str | None
        The index or comment of the Evoked to read, if the file has several.
    preload : True | "auto" | path-like
        Where to keep the data, as in :func:`decompose`.
    verbose : bool | str | int | None
        Whether to say what was read. ``None`` follows MNE's log level.

    Returns
    -------
    IMFEpochs | IMFRaw | IMFEvoked
        Whichever the file holds. Projectors that were not applied stay so.
    """
    path = Path(fname).expanduser()
    with reading(path):
        inst = open_fif(path, condition)
    out = as_imfs(inst, preload=preload)
    log.info(f"Read {out.n_imfs} IMFs a channel from {path}", verbose)
    return out
