"""The MATLAB files of BNCI Horizon 2020, and the competition's own GDF files."""

import warnings
from contextlib import nullcontext
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, whosmat

from .._utils.checks import FloatArray
from ._download import BadFile, check_mat, reading, unpacked
from ._trials import MOTOR_CHANNELS, MOTOR_CLASSES, Run, Trial

SFREQ = 250.0

_KIND = "a recording of BCI IV-2a"
_N_CHANNELS = len(MOTOR_CHANNELS) + 3
_CUE_DELAY = 500  # samples from the fixation cross
_NAMES = {code: name for name, code in MOTOR_CLASSES.items()}
# GDF events, by the text that MNE gives them; a cue's value is its class.
_CUES = {"769": 1, "770": 2, "771": 3, "772": 4, "783": 0}
_TRIAL_START, _REJECTED, _NEW_RUN = "768", "1023", "32766"


def check_file(path: Path) -> None:
    """Check that a file is whole and has labels, without loading its samples."""
    with reading(path, _KIND):
        if path.suffix.lower() == ".gdf":
            _gdf_trials(_open_gdf(path), path)
            return
        check_mat(path)
        variables = [name for name, _, _ in whosmat(path)]
    if "data" not in variables:
        content = "only labels" if "classlabel" in variables else "no variable 'data'"
        raise BadFile(f"{path} holds {content}, not the recording.")


def read_runs(path: Path) -> list[Run]:
    """Return the runs that have trials; the others calibrate the EOG."""
    with reading(path, _KIND):
        runs = _read_gdf(path) if path.suffix.lower() == ".gdf" else _read_mat(path)
    if not runs:
        raise BadFile(f"{path} has no trials. Replace it.")
    for data, trials in runs:
        if not all(0 <= trial.sample < data.shape[1] for trial in trials):
            raise BadFile(f"{path} has a cue outside its run. Replace it.")
    return runs


def _check_layout(path: Path, n_channels: int, sfreq: float) -> None:
    if (n_channels, sfreq) != (_N_CHANNELS, SFREQ):
        raise BadFile(
            f"{path} has {n_channels} channels at {sfreq:g} Hz, but {_KIND} has "
            f"{_N_CHANNELS} at {SFREQ:g} Hz. Use the original file."
        )


def _make_trials(cues: Any, codes: Any, artifacts: Any, path: Path) -> list[Trial]:
    if unknown := set(np.asarray(codes).tolist()) - set(_NAMES):
        raise BadFile(f"{path} has labels other than 1 to 4: {unknown}. Replace it.")
    return [
        Trial(int(cue), _NAMES[code], bool(artifact))
        for cue, code, artifact in zip(cues, codes, artifacts, strict=True)
    ]


def _read_mat(path: Path) -> list[Run]:
    check_file(path)
    runs = []
    for cell in loadmat(path, variable_names=["data"])["data"].ravel():
        run = cell.ravel()[0] if isinstance(cell, np.ndarray) else cell
        if run["trial"].size:
            _check_layout(path, run["X"].shape[1], float(run["fs"].item()))
            cues = run["trial"].ravel().astype(np.int64) - 1 + _CUE_DELAY
            trials = _make_trials(
                cues, run["y"].ravel(), run["artifacts"].ravel(), path
            )
            runs.append(Run(run["X"].T.astype(float) * 1e-6, trials))
    return runs


def _open_gdf(path: Path) -> mne.io.BaseRaw:
    # MNE 1.10 calls np.fromstring, which NumPy deprecated and then removed.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The binary mode of fromstring")
        try:
            raw = mne.io.read_raw_gdf(path, verbose="error")  # the names repeat
        except ValueError as error:
            if "fromstring" not in str(error):
                raise
            raise ImportError(
                f"MNE {mne.__version__} cannot read {path.name} with NumPy "
                f"{np.__version__}. Upgrade MNE."
            ) from error
    _check_layout(path, len(raw.ch_names), raw.info["sfreq"])
    return raw


def _samples(raw: mne.io.BaseRaw, *texts: str) -> NDArray[np.int64]:
    chosen = np.isin(list(raw.annotations.description), texts)
    return np.rint(raw.annotations.onset[chosen] * SFREQ).astype(np.int64)


def _gdf_trials(raw: mne.io.BaseRaw, path: Path) -> list[Trial]:
    cues = _samples(raw, *_CUES)
    if not len(cues):
        raise BadFile(f"{path} has no cues; it is probably cut short. Replace it.")
    codes = np.array([_CUES[t] for t in raw.annotations.description if t in _CUES])
    if not codes.all():
        codes = _true_labels(path, len(cues))
    starts = _samples(raw, _TRIAL_START)
    own_starts = starts[np.searchsorted(starts, cues, side="right") - 1]
    return _make_trials(
        cues, codes, np.isin(own_starts, _samples(raw, _REJECTED)), path
    )


def _true_labels(gdf: Path, n_cues: int) -> NDArray[Any]:
    """Find the labels that were published after the competition."""
    name = f"{gdf.stem}.mat"
    places = (f"true_labels/{name}", "true_labels.zip", name)
    for folder, place in product((gdf.parent, gdf.parent.parent), places):
        file = folder / place
        if file.is_file() and (labels := _read_labels(file, name)) is not None:
            if len(labels) != n_cues:
                raise BadFile(
                    f"{file} has {len(labels)} labels, but {gdf} has {n_cues} cues. "
                    "Use the labels of data set 2a."
                )
            return labels
    raise BadFile(
        f"{gdf} does not name the classes of its cues. Put the competition's "
        f"true_labels.zip, or the {name} from it, in {gdf.parent}."
    )


def _read_labels(file: Path, name: str) -> NDArray[Any] | None:
    opened = unpacked(file) if file.suffix == ".zip" else nullcontext([file])
    with reading(file, "a label file of BCI IV-2a"), opened as members:
        own = [one for one in members if one.name == name]
        variables = loadmat(own[0], variable_names=["classlabel"]) if own else {}
    return variables["classlabel"].ravel() if "classlabel" in variables else None


def _gaps(data: FloatArray) -> NDArray[np.bool_]:
    """Find missing samples, which GDF stores as the lowest value of every channel."""
    eeg = data[: len(MOTOR_CHANNELS)]
    lowest = (eeg == np.fmin.reduce(eeg, axis=1, keepdims=True)).all(axis=0)
    padded = np.pad(lowest, 1)
    # One such sample alone may be the trough of an artifact.
    return (lowest & (padded[:-2] | padded[2:])) | np.isnan(eeg).all(axis=0)


def _read_gdf(path: Path) -> list[Run]:
    raw = _open_gdf(path)
    trials, data = _gdf_trials(raw, path), raw.get_data(verbose="error")
    gaps = _gaps(data)
    data[:, gaps] = np.nan
    bounds = np.unique([0, *_samples(raw, _NEW_RUN), data.shape[1]])
    runs = []
    for start, stop in pairwise(bounds):
        if own := [trial for trial in trials if start <= trial.sample < stop]:
            first, last = start + np.flatnonzero(~gaps[start:stop])[[0, -1]]
            own = [trial._replace(sample=int(trial.sample - first)) for trial in own]
            runs.append(Run(data[:, first : last + 1], own))
    return runs
