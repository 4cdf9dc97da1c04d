"""How a study runs: in steps that go in parallel, and are done only once."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar
from zipfile import BadZipFile

import joblib
import mne
import numpy as np
import pandas as pd
import sklearn
from numpy.typing import NDArray

from .. import __version__
from .._io.files import PathLike, make_folder, staged
from .._utils.checks import check_flag, check_seed
from .._utils.docs import fill_docstring
from .._utils.log import Verbose, info, progress_bar, warns_once
from .._utils.parallel import resolve_n_jobs
from ._score_table import Row
from ._subjects import Data, Name, Readers, Source, Subjects

Arrays = dict[str, NDArray[Any]]
#: A partial of a module's function, whose arguments decide its result.
Step = Callable[[], Arrays]
Key = TypeVar("Key", bound=Hashable)

_PARAMETERS = """\
data : mne.Epochs | path-like | list | None
    Your own Epochs or their files, one a subject; see :ref:`studies-own-data`.
    ``None`` takes the study's public data set.
subjects : int | str | list | None
    The subjects to score. ``None`` takes all that the study used.
quick : bool
    Whether to run a small part, on one subject unless ``subjects`` names more. Of
    the mental tasks it takes two sets of each size, 3 folds and ensembles of 10.
path : path-like | None
    The folder of MNE's data sets.
download : bool
    Whether to fetch the data set if it is not there.
base_url : str | sequence of str | None
    Mirrors to fetch it from, in place of the public addresses.
cache : path-like | None
    A folder for finished steps. A run that was interrupted resumes from it.
rng : int | numpy.random.Generator | None
    The seed of all that is random. Resuming needs the same seed.
n_jobs : int | None
    The number of processes, as in MNE.
verbose : bool | str | int | None
    Whether to show progress, as in MNE."""
_BAR = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"


class Runner:
    """Runs the steps of one study, and holds the options that they share.

    A finished step is saved under the version and a hash of its function and
    arguments, data included, so other code, data or options never meet an old result.
    """

    def __init__(
        self,
        study: str,
        quick: bool,
        cache: PathLike | None,
        rng: int | np.random.Generator | None,
        n_jobs: int | None,
        verbose: Verbose,
    ) -> None:
        self.study = study
        self.quick = check_flag("quick", quick)
        source = rng if isinstance(rng, np.random.Generator) else check_seed(rng)
        self.seed = int(np.random.default_rng(source).integers(2**31 - 1))
        self._n_jobs = resolve_n_jobs(n_jobs)
        self._verbose = verbose
        self._n_reused = 0
        self._folder = None if cache is None else make_folder(cache).absolute()

    def score_subjects(
        self, readers: Readers, score: Callable[[Name, list[Any]], list[Row]]
    ) -> list[Row]:
        """Return the rows that ``score`` makes of each subject's Epochs."""
        saved = [] if self._folder is None else self._folder.glob(f"{self.study}-*.npz")
        if n_old := sum(f"-{__version__}-" not in file.name for file in saved):
            info(
                f"{n_old} steps in {self._folder} are from another version of mne-emd, "
                "whose results may differ. They are kept, but not reused.",
                self._verbose,
            )
        with progress_bar(
            len(readers), self.study, self._verbose, bar_format=_BAR, smoothing=0
        ) as self._bar:
            rows = [row for name in readers for row in score(name, readers[name]())]
        if self._n_reused:
            info(f"Reused {self._n_reused} steps from {self._folder}", self._verbose)
        return rows

    def map(
        self, steps: Mapping[Key, Step], label: str, share: float = 1.0
    ) -> dict[Key, Arrays]:
        """Return the result of each step; together they are ``share`` of a subject."""
        self._bar.set_postfix_str(label, refresh=False)
        files = {key: self._file(step) for key, step in steps.items()}
        done = {key: saved for key, file in files.items() if (saved := _load(file))}
        self._n_reused += len(done)
        self._advance(share * len(done) / len(steps))
        run = joblib.delayed(_run)
        if waiting := [run(k, steps[k], files[k]) for k in steps if k not in done]:
            pool = joblib.Parallel(
                self._n_jobs, return_as="generator_unordered", max_nbytes=None
            )
            with closing(pool(waiting)) as results:
                for key, result in results:
                    done[key] = result
                    self._advance(share / len(steps))
        return {key: done[key] for key in steps}

    def _advance(self, amount: float) -> None:
        self._bar.update(min(amount, self._bar.total - self._bar.n))

    def _file(self, step: Step) -> Path | None:
        if self._folder is None:
            return None
        return self._folder / f"{self.study}-{__version__}-{joblib.hash(step)}.npz"


def experiment(
    body: Callable[[Source, Runner], pd.DataFrame],
) -> Callable[..., pd.DataFrame]:
    """Make a study's public ``run``, with the parameters that all studies share."""

    def run(
        data: Data = None,
        *,
        subjects: Subjects = None,
        quick: bool = False,
        path: PathLike | None = None,
        download: bool = True,
        base_url: str | Sequence[str] | None = None,
        cache: PathLike | None = None,
        rng: int | np.random.Generator | None = 0,
        n_jobs: int | None = None,
        verbose: Verbose = None,
    ) -> pd.DataFrame:
        study = body.__module__.rpartition(".")[2]
        runner = Runner(study, quick, cache, rng, n_jobs, verbose)
        fetch = {"path": path, "download": download, "base_url": base_url}
        return body(Source(data, subjects, quick, fetch | {"verbose": verbose}), runner)

    run.__module__, run.__qualname__ = body.__module__, body.__qualname__
    run.__doc__ = fill_docstring(body.__doc__, {"run": _PARAMETERS})
    return warns_once(run)


def _run(key: Key, step: Step, file: Path | None) -> tuple[Key, Arrays]:
    # The data were checked when read, and small fits spend much of their time checking.
    with mne.use_log_level("warning"), sklearn.config_context(assume_finite=True):
        result = step()
    if file is not None:
        with staged(file) as scratch:
            np.savez(scratch, **result)  # type: ignore[arg-type]
    return key, result


def _load(file: Path | None) -> Arrays | None:
    if file is None:
        return None
    try:
        with file.open("rb") as stream, np.load(stream) as saved:
            return dict(saved)
    except (OSError, ValueError, EOFError, BadZipFile):
        return None  # absent or damaged: do it again
