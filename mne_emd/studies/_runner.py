"""How a study runs: subject by subject, in steps that are done only once."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar
from zipfile import BadZipFile

import joblib
import mne
import numpy as np
import pandas as pd
import sklearn
from numpy.typing import NDArray

from .. import __version__
from .._input.fif import reading
from .._io.files import PathLike, make_folder, staged
from .._utils.checks import check_choice, check_flag, check_seed
from .._utils.docs import fill_docstring
from .._utils.log import Verbose, info, progress_bar, warns_once
from .._utils.parallel import resolve_n_jobs
from ..datasets import bci_iv_2a, keirn_aunon

Data: TypeAlias = mne.BaseEpochs | PathLike | Iterable[mne.BaseEpochs | PathLike] | None
Name = int | str
#: A subject's Epochs, one for each file or session. They are read when first used.
Parts: TypeAlias = Iterable[mne.BaseEpochs]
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


@dataclass
class Runner:
    """Runs the steps of one study, and holds the options that they share.

    A finished step is saved under the version and a hash of its function and
    arguments, data included, so other code, data or options never meet an old result.
    """

    study: str
    quick: bool
    is_public: bool  # whether the data are the study's public set
    seed: int
    n_jobs: int
    folder: Path | None
    bar: Any
    n_reused: int = 0

    def map(
        self, steps: Mapping[Key, Step], label: str, share: float = 1.0
    ) -> dict[Key, Arrays]:
        """Return the result of each step; together they are ``share`` of a subject."""
        self.bar.set_postfix_str(label, refresh=False)
        files = {key: self._file(step) for key, step in steps.items()}
        done = {key: saved for key, file in files.items() if (saved := _load(file))}
        self.n_reused += len(done)
        self._advance(share * len(done) / len(steps))
        run = joblib.delayed(_run)
        if waiting := [run(k, steps[k], files[k]) for k in steps if k not in done]:
            pool = joblib.Parallel(
                self.n_jobs, return_as="generator_unordered", max_nbytes=None
            )
            with closing(pool(waiting)) as results:
                for key, result in results:
                    done[key] = result
                    self._advance(share / len(steps))
        return {key: done[key] for key in steps}

    def _advance(self, amount: float) -> None:
        self.bar.update(min(amount, self.bar.total - self.bar.n))

    def _file(self, step: Step) -> Path | None:
        if self.folder is None:
            return None
        return self.folder / f"{self.study}-{__version__}-{joblib.hash(step)}.npz"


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


def experiment(dataset: str, usual: Sequence[int]) -> Callable[..., Any]:
    """Return a decorator that gives a study's ``run`` the parameters that all share.

    It hands on the subjects and a runner. ``usual`` are the paper's in ``dataset``.
    """
    return partial(_make_run, dataset, usual)


def _make_run(
    dataset: str,
    usual: Sequence[int],
    body: Callable[[dict[Name, Parts], Runner], pd.DataFrame],
) -> Callable[..., pd.DataFrame]:
    study = body.__module__.rpartition(".")[2]

    def run(
        data: Data = None,
        *,
        subjects: Name | Iterable[Name] | None = None,
        quick: bool = False,
        path: PathLike | None = None,
        download: bool = True,
        base_url: str | Sequence[str] | None = None,
        cache: PathLike | None = None,
        rng: int | np.random.Generator | None = 0,
        n_jobs: int | None = None,
        verbose: Verbose = None,
    ) -> pd.DataFrame:
        source = rng if isinstance(rng, np.random.Generator) else check_seed(rng)
        seed = int(np.random.default_rng(source).integers(2**31 - 1))
        quick, n_jobs = check_flag("quick", quick), resolve_n_jobs(n_jobs)
        folder = None if cache is None else make_folder(cache).absolute()
        if data is None:
            known = range(1, 8 if dataset == "keirn-aunon" else 10)
            names = _choose(subjects, known, usual, quick)
            fetch = {"download": download, "base_url": base_url, "verbose": verbose}
            found = _public_subjects(dataset, names, path, fetch)
        else:
            own = _sort_by_subject(_open(data))
            names = _choose(subjects, own, list(own), quick)
            found = {name: _check_classes(name, own[name]) for name in names}
        saved = [] if folder is None else folder.glob(f"{study}-*.npz")
        if n_old := sum(f"-{__version__}-" not in file.name for file in saved):
            info(
                f"{n_old} steps in {folder} are from another version of mne-emd, "
                "whose results may differ. They are kept, but not reused.",
                verbose,
            )
        style = {"bar_format": "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"}
        with progress_bar(len(found), study, verbose, smoothing=0, **style) as bar:
            runner = Runner(study, quick, data is None, seed, n_jobs, folder, bar)
            table = body(found, runner)
        if runner.n_reused:
            info(f"Reused {runner.n_reused} steps from {folder}", verbose)
        return table

    run.__module__, run.__qualname__ = body.__module__, body.__qualname__
    run.__doc__ = fill_docstring(body.__doc__, {"run": _PARAMETERS})
    return warns_once(run)


def _choose(
    asked: Any, known: Iterable[Name], usual: Sequence[Name], quick: bool
) -> list[Any]:
    """Return the subjects asked for; the command gives even their numbers as text."""
    if asked is None:
        return list(usual[:1] if quick else usual)
    asked = [asked] if isinstance(asked, str) or not np.iterable(asked) else asked
    by_text = {str(name): name for name in known}
    wanted = dict.fromkeys(map(str, asked))
    if not wanted:
        raise ValueError("subjects is empty. Name some, or pass None for all.")
    return [by_text[check_choice("Each of subjects", text, by_text)] for text in wanted]


def _public_subjects(
    dataset: str, names: list[int], path: PathLike | None, fetch: dict[str, Any]
) -> dict[Name, Parts]:
    """Fetch all the files now, and read each when its subject's turn comes."""
    options: dict[str, Any] = {"path": path, "download": False, "verbose": False}
    if dataset == "keirn-aunon":
        keirn_aunon.load_data(path=path, **fetch)
        return {n: map(partial(keirn_aunon.read_epochs, **options), [n]) for n in names}
    bci_iv_2a.load_data(names, path=path, **fetch)
    read = partial(bci_iv_2a.read_epochs, tmin=-2, **options)
    return {n: map(read, [n, n], "TE") for n in names}


def _open(data: Any) -> dict[str, mne.BaseEpochs]:
    """Name each item: a file by its stem, and Epochs by their place in the list."""
    is_list = isinstance(data, list | tuple | Iterator)  # which Epochs are too
    items = list(data) if is_list and not isinstance(data, mne.BaseEpochs) else [data]
    if not items:
        raise ValueError("data is empty. Give Epochs, or None for the public data set.")
    found = []  # short name, full name, Epochs
    for number, item in enumerate(items, start=1):
        if isinstance(item, mne.BaseEpochs):
            (epochs := item.copy()).drop_bad(verbose="error")
            found.append((str(number), str(number), epochs))
        elif isinstance(item, str | os.PathLike):
            file = Path(item).expanduser()
            stem = file.name.removesuffix(".gz").removesuffix(".fif")
            stem = stem.removesuffix("-epo").removesuffix("_epo")
            found.append((stem, str(file), _read_file(file)))
        else:
            raise TypeError(
                f"data must be Epochs, a file of Epochs, or a list of them, got "
                f"{type(item).__name__}. Use mne.EpochsArray for an array, and "
                "mne.Epochs for Raw."
            )
    names, paths, opened = zip(*found, strict=True)
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise ValueError("data names a file twice. Name each once.")
    unique = names if len(set(names)) == len(names) else paths
    return dict(zip(unique, opened, strict=True))


def _read_file(file: Path) -> mne.BaseEpochs:
    if not file.is_file():
        found = "is a folder" if file.is_dir() else "does not exist"
        raise FileNotFoundError(f"{file} {found}. Give files such as x-epo.fif.")
    try:
        with reading(file):
            epochs = mne.read_epochs(file, preload=False, verbose="error")
        epochs[-1:].get_data(verbose="error")  # a file that was cut off fails here
    except Exception as error:  # MNE's reader raises many kinds
        raise ValueError(
            f"{file} is not a whole file of Epochs ({error}). Save one with "
            "epochs.save('x-epo.fif')."
        ) from error
    return epochs


def _sort_by_subject(items: dict[str, mne.BaseEpochs]) -> dict[Name, list[Any]]:
    """Split and join the items by the subjects and sessions of their metadata."""
    claims: dict[Name, dict[str, Any]] = defaultdict(dict)
    for item, epochs in items.items():
        subjects = column(epochs, "subject")
        names = list(dict.fromkeys(subjects)) or [item]
        if len(names) == 1:
            claims[names[0]][item] = epochs
        else:
            for name in names:
                own = np.array(subjects, object) == name
                claims[name][f"{item}/{name}"] = epochs[own]
    found: dict[Name, list[Any]] = {}
    for name, parts in claims.items():
        sessions = [set(column(epochs, "session")) for epochs in parts.values()]
        are_distinct = sum(map(len, sessions)) == len(set().union(*sessions))
        if len(parts) == 1 or (all(sessions) and are_distinct):
            found[name] = list(parts.values())
        else:
            found |= {item: [epochs] for item, epochs in parts.items()}
    return found


def _check_classes(name: Name, parts: Parts) -> Parts:
    labels = read_labels(parts)
    if len(classes := np.unique(labels).tolist()) < 2:
        raise ValueError(
            f"Subject {name} has {len(labels)} epochs, of the classes {classes}. Give "
            "Epochs with at least two kinds of event."
        )
    return parts


def column(epochs: mne.BaseEpochs, name: str) -> list[Any]:
    """Return a column of the metadata; it is empty if it is absent or has gaps."""
    metadata = epochs.metadata
    if metadata is None or name not in metadata or metadata[name].isna().any():
        return []
    return metadata[name].tolist()


def read_labels(parts: Parts) -> NDArray[np.str_]:
    """Return the name of each epoch's event."""
    labels = []
    for epochs in parts:
        names = {code: name for name, code in epochs.event_id.items()}
        labels += [names[code] for code in epochs.events[:, 2]]
    return np.array(labels, dtype=str)
