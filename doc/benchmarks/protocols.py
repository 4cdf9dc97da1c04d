"""The two real-EEG protocols on which the benchmarks score classifiers.

``motor`` uses the EEG Motor Movement/Imagery data set (Schalk et al. 2004) and
``arithmetic`` uses EEG During Mental Arithmetic Tasks (Zyma et al. 2019), both from
PhysioNet (Goldberger et al. 2000). ``MNE_EMD_TEST_DATA`` names the folder that holds
``motor/S001R03.edf``, ... and ``arithmetic/Subject00_1.edf``, ...
"""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from scipy import signal
from sklearn.base import BaseEstimator
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

from mne_emd import evaluation

MOTOR_SFREQ = 160.0
MOTOR_CHANNELS = (
    *("FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6"),
    *("C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6"),
)
IMAGINED_RUNS = (4, 8, 12)
EXECUTED_RUNS = (3, 7, 11)

ARITHMETIC_SFREQ = 250.0
ARITHMETIC_CHANNELS = ("C3", "C4", "P3", "P4", "O1", "O2")
POWER_BANDS = ((0, 3), (4, 7), (8, 13), (14, 20), (23, 37), (40, 100))


class Problem(NamedTuple):
    """Trials in volts, their classes, and the groups that no split may divide."""

    X: np.ndarray
    y: np.ndarray
    groups: np.ndarray


def data_folder() -> Path:
    """Return the folder of recordings, or exit saying how to name it."""
    folder = os.environ.get("MNE_EMD_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set MNE_EMD_TEST_DATA to the folder of real recordings.")
    return Path(folder)


def fist_problem(
    files: Sequence[Path],
    *,
    band: tuple[float, float] | None = (4, 40),
    channels: Sequence[str] | None = MOTOR_CHANNELS,
    sfreq: float = MOTOR_SFREQ,
) -> Problem:
    """Cut left (0) and right (1) fist trials, 0.5-3.5 s; a run is a group."""
    trials, classes, runs = [], [], []
    for file in files:
        raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
        mne.datasets.eegbci.standardize(raw)
        raw.pick(list(channels or raw.ch_names))
        with mne.use_log_level("error"):
            if sfreq != raw.info["sfreq"]:
                raw.resample(sfreq)
            if band is not None:
                raw.filter(*band)
            cues, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
            epochs = mne.Epochs(raw, cues, None, 0.5, 3.5, None, preload=True)
        trials.extend(epochs.get_data())
        classes.extend(epochs.events[:, 2])
        runs.extend([int(file.stem[-2:])] * len(epochs))
    return Problem(np.array(trials), np.array(classes), np.array(runs))


def motor(
    *,
    band: tuple[float, float] | None = (4, 40),
    channels: Sequence[str] = MOTOR_CHANNELS,
    sfreq: float = MOTOR_SFREQ,
) -> list[Problem]:
    """Return two problems a subject: imagined movement, then executed."""
    folder = data_folder() / "motor"
    subjects = sorted({file.name[:4] for file in folder.glob("S*R*.edf")})
    return [
        fist_problem(
            [folder / f"{subject}R{run:02}.edf" for run in runs],
            band=band,
            channels=channels,
            sfreq=sfreq,
        )
        for subject in subjects
        for runs in (IMAGINED_RUNS, EXECUTED_RUNS)
    ]


def _frames(file: Path) -> np.ndarray:
    """Return (6 blocks of 10 s, 19 half-overlapping frames, channels, 1 s)."""
    raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
    raw.pick([f"EEG {name}" for name in ARITHMETIC_CHANNELS])
    raw.resample(ARITHMETIC_SFREQ, verbose="error")
    second = round(ARITHMETIC_SFREQ)
    blocks = raw.get_data(stop=60 * second).reshape(-1, 6, 10 * second)
    frames = np.lib.stride_tricks.sliding_window_view(blocks, second, axis=-1)
    return frames[:, :, :: second // 2].transpose(1, 2, 0, 3)


def arithmetic() -> list[Problem]:
    """Return one problem a subject: rest (0) or subtraction (1); a block is a group."""
    problems = []
    for rest in sorted((data_folder() / "arithmetic").glob("*_1.edf")):
        task = rest.with_stem(rest.stem[:-1] + "2")
        frames = np.array([_frames(rest), _frames(task)])
        classes, blocks, _ = np.indices(frames.shape[:3]).reshape(3, -1)
        problems.append(Problem(frames.reshape(-1, *frames.shape[3:]), classes, blocks))
    return problems


def score(model: BaseEstimator, problems: Iterable[Problem]) -> np.ndarray:
    """Return each problem's accuracy, leaving out one group at a time."""
    return np.array(
        [
            cross_val_score(
                model, X, y, groups=groups, cv=LeaveOneGroupOut(), error_score="raise"
            ).mean()
            for X, y, groups in problems
        ]
    )


def paired_interval(
    scores: np.ndarray, reference: np.ndarray, *, per_subject: int = 1
) -> tuple[float, float, float]:
    """Return the mean difference and the ends of its 95 % t interval.

    One subject's problems are not independent, so each run of ``per_subject``
    consecutive problems is averaged first.
    """
    by_subject = (x.reshape(-1, per_subject).mean(axis=1) for x in (scores, reference))
    return evaluation.paired_interval(*by_subject)[:3]


def log_band_power(X: np.ndarray) -> np.ndarray:
    """Return the features of the arithmetic baseline, for a scaled RBF SVM."""
    freqs, density = signal.welch(X, ARITHMETIC_SFREQ, nperseg=X.shape[-1])
    members = np.array([(low <= freqs) & (freqs <= high) for low, high in POWER_BANDS])
    return np.log(members @ density.swapaxes(1, 2)).reshape(len(X), -1)


def show(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table as the pages hold it."""
    lines = [
        ", ".join(f'"{cell}"' if "," in cell else cell for cell in row).rstrip()
        for row in (header, *rows)
    ]
    print(f".. csv-table::\n   :header: {lines[0]}\n")
    print("".join(f"   {line}\n" for line in lines[1:]), flush=True)
