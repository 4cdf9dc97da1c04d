"""Each subject's trials, from a public data set or from the user's Epochs."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import mne
import numpy as np
from numpy.typing import NDArray

from .._input import read
from .._input.fif import reading
from .._io.files import PathLike
from .._utils.checks import FloatArray, suggest
from .._utils.log import warn
from ..datasets import bci_iv_2a, keirn_aunon
from ..exceptions import IncompleteDataWarning

Data: TypeAlias = mne.BaseEpochs | PathLike | Iterable[mne.BaseEpochs | PathLike] | None
Subjects = int | str | Iterable[int | str] | None
Name = int | str
#: Each subject's function that returns its Epochs, which may come in several parts.
Readers = dict[Name, Callable[[], list[mne.BaseEpochs]]]


class Trials(NamedTuple):
    """One subject's epochs as arrays."""

    data: FloatArray
    labels: NDArray[np.str_]
    ch_names: list[str]
    sfreq: float
    times: FloatArray


class Source(NamedTuple):
    """Where the subjects of a run come from."""

    data: Data
    subjects: Subjects
    quick: bool
    fetch: dict[str, Any]  # the options of load_data

    def mental_tasks(self, usual: Sequence[int]) -> Readers:
        """Return the user's subjects, or those of Keirn and Aunon."""
        if self.data is not None:
            return self._own()
        chosen = self._choose(range(1, 8), usual)
        keirn_aunon.load_data(**self.fetch)
        return {n: partial(self._read, keirn_aunon.read_epochs, [(n,)]) for n in chosen}

    def motor_imagery(self) -> Readers:
        """Return the user's subjects, or both sessions of those of BCI IV-2a."""
        if self.data is not None:
            return self._own()
        chosen = self._choose(range(1, 10), range(1, 10))
        bci_iv_2a.load_data(chosen, **self.fetch)
        read = partial(bci_iv_2a.read_epochs, tmin=-2)
        return {n: partial(self._read, read, [(n, "T"), (n, "E")]) for n in chosen}

    def _read(self, read: Any, parts: list[Any]) -> list[mne.BaseEpochs]:
        options = {"path": self.fetch["path"], "download": False, "verbose": False}
        return [_load(read(*part, **options)) for part in parts]

    def _own(self) -> Readers:
        found = _sort_by_subject(_open(self.data))
        chosen = self._choose(list(found), list(found))
        for name in chosen:
            _check_subject(name, found[name])
        return {name: partial(_load_all, name, found[name]) for name in chosen}

    def _choose(self, known: Sequence[Name], usual: Sequence[Name]) -> list[Any]:
        if self.subjects is None:
            return list(usual[:1] if self.quick else usual)
        asked = self.subjects
        asked = [asked] if isinstance(asked, str) or not np.iterable(asked) else asked
        by_text = {str(name): name for name in known}
        wanted = list(dict.fromkeys(map(str, asked)))
        if not wanted:
            raise ValueError("subjects is empty. Name some, or pass None for all.")
        for text in wanted:
            if text not in by_text:
                raise ValueError(
                    f"There is no subject {text}. Choose from {', '.join(by_text)}."
                    + suggest(text, by_text)
                )
        return [by_text[text] for text in wanted]


def stack(parts: Sequence[mne.BaseEpochs]) -> Trials:
    """Join the parts of one subject."""
    first = parts[0]
    labels = np.concatenate([_labels(part) for part in parts])
    data = read(list(parts), name="data").signals()
    return Trials(data, labels, first.ch_names, first.info["sfreq"], first.times)


def column(epochs: mne.BaseEpochs, name: str) -> NDArray[Any] | None:
    """Return a column of the metadata, if it is there and has no gaps."""
    metadata = epochs.metadata
    if metadata is None or name not in metadata or metadata[name].isna().any():
        return None
    return metadata[name].to_numpy()


def split(
    name: Name, parts: Sequence[mne.BaseEpochs]
) -> tuple[Trials, NDArray[np.bool_], str]:
    """Return the trials, which of them train, and the name of that protocol.

    The first session trains. With only one, the earlier half of each class does.
    """
    trials = stack(parts)
    columns = [column(part, "session") for part in parts]
    sessions = [str(one) for own in columns if own is not None for one in own]
    order = list(dict.fromkeys(sessions))
    if len(order) > 1:
        first = "T" if "T" in order else order[0]  # whichever file came first
        train = np.array(sessions) == first
        protocol = f"session {first} to {', '.join(s for s in order if s != first)}"
    else:
        train, protocol = earlier_half(trials.labels), "first half to second"
    for task in np.unique(trials.labels).tolist():
        n_test, n_train = np.bincount(train[trials.labels == task], minlength=2)
        if n_train < 3 or not n_test:
            raise ValueError(
                f"Subject {name} has {n_train} training and {n_test} test trials of "
                f"{task!r} ({protocol}). Give at least 3 and 1, or leave the class out."
            )
    return trials, train, protocol


def earlier_half(labels: NDArray[np.str_]) -> NDArray[np.bool_]:
    """Mark the earlier half of each class."""
    marks = np.zeros(len(labels), dtype=bool)
    for task in np.unique(labels):
        own = np.flatnonzero(labels == task)
        marks[own[: len(own) // 2]] = True
    return marks


def pick(name: Name, trials: Trials, wanted: Sequence[str]) -> Trials:
    """Keep the paper's channels, or all if any of those is missing."""
    rows = {
        own.upper().removeprefix("EEG").strip(" .-_"): row
        for row, own in enumerate(trials.ch_names)
    }
    if missing := [one for one in wanted if one.upper() not in rows]:
        warn(
            f"Subject {name} has no good channel {', '.join(missing)}, so the paper's "
            f"method gets all {len(trials.ch_names)} channels.",
            IncompleteDataWarning,
        )
        return trials
    kept = [rows[one.upper()] for one in wanted]
    return trials._replace(data=trials.data[:, kept], ch_names=list(wanted))


def _labels(epochs: mne.BaseEpochs) -> NDArray[np.str_]:
    names = {code: name for name, code in epochs.event_id.items()}
    return np.array([names[code] for code in epochs.events[:, 2]], dtype=str)


def _load(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return a plain copy of the good data channels, in memory."""
    with mne.use_log_level("error"):
        epochs = epochs.copy().load_data()
        good = read(epochs, name="data")
        return mne.EpochsArray(
            good.check_finite(good.signals()),
            good.info,
            epochs.events,
            epochs.tmin,
            epochs.event_id,
            proj=False,
            on_missing="ignore",
            metadata=epochs.metadata,
        )


def _load_all(name: Name, parts: list[mne.BaseEpochs]) -> list[mne.BaseEpochs]:
    try:
        return [_load(part) for part in parts]
    except ValueError as error:
        raise ValueError(f"Subject {name}: {error}") from error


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
    claims = defaultdict(list)
    for item, epochs in items.items():
        subjects = column(epochs, "subject")
        if subjects is None or not len(subjects):
            claims[item].append((item, epochs))
            continue
        names = list(dict.fromkeys(subjects.tolist()))
        for name in names:
            own = epochs if len(names) == 1 else epochs[subjects == name]
            claims[name].append((item if len(names) == 1 else f"{item}/{name}", own))
    found: dict[Name, list[Any]] = {}
    for name, claimed in claims.items():
        parts = [epochs for _, epochs in claimed]
        if len(parts) == 1 or _are_distinct_sessions(parts):
            found[name] = parts
        else:
            found |= {item: [epochs] for item, epochs in claimed}
    return found


def _are_distinct_sessions(parts: list[mne.BaseEpochs]) -> bool:
    seen: list[Any] = []
    for part in parts:
        sessions = column(part, "session")
        if sessions is None:
            return False
        seen += set(sessions.tolist())
    return len(set(seen)) == len(seen)


def _check_subject(name: Name, parts: list[mne.BaseEpochs]) -> None:
    labels = np.concatenate([_labels(part) for part in parts])
    classes = np.unique(labels)
    if len(classes) < 2:
        raise ValueError(
            f"Subject {name} has {len(labels)} epochs, of the classes "
            f"{classes.tolist()}. Give Epochs with at least two kinds of event."
        )
