"""What the cleaner refuses, and what it warns of."""

from typing import Any

import numpy as np

from .._input import Recording, read
from .._io.memory import check_fits
from .._signal.outliers import Mask
from .._utils import log
from .._utils.checks import (
    FloatArray,
    check_choice,
    check_positive,
    numbered_channels,
    quote,
)
from ..exceptions import CalibrationWarning, TrainingMismatchWarning
from ..sifting import METHODS, describe_options
from ._detector import LONG, STEP, Survey, lasting, usual
from ._pieces import Pieces, frame_length
from ._wiener import sift_options


def check_settings(strength: Any, method: Any, backend: Any) -> float:
    """Return the strength, if it and the sift are valid."""
    describe_options(
        **sift_options(50, check_choice("method", method, METHODS), backend)
    )
    return check_positive("strength", strength)


def read_pieces(
    inst: Any, picks: Any, sfreq: float | None, name: str = "inst"
) -> tuple[Recording, Pieces]:
    """Read the recorded channels of data that can be cleaned."""
    recording = read(inst, picks=picks, sfreq=sfreq, stored=False, name=name)
    if recording.kind == "evoked":
        raise TypeError(
            "An Evoked cannot be cleaned: its response would be taken for an artifact. "
            "Clean the Raw or the Epochs, then average."
        )
    if recording.n_imfs is not None:
        raise ValueError(
            f"{name} has four axes, as modes do. Pass the signals: {name}.sum(axis=2)."
        )
    if recording.rate < 50:
        raise ValueError(
            "Cleaning needs a sampling rate of 50 Hz or more, got "
            f"{recording.rate:g}. Check sfreq, or clean before you resample."
        )
    n_channels, n_times = len(recording.names), recording.n_times
    if n_times < recording.rate / 5:
        raise ValueError(
            f"{name} has {n_channels} channel(s) of {n_times} samples, and "
            "cleaning needs 0.2 s or more. Time must be the last axis; clean a Raw "
            "before you cut it."
        )
    size = 8 * recording.n_epochs * n_channels * n_times
    check_fits(2 * size, "Crop the data, or pick fewer channels.")
    signals = recording.check_finite(recording.signals())
    return recording, Pieces(
        signals, recording.spans, recording.rate, recording.line_freq
    )


def check_clean_time(
    recording: Recording, pieces: Pieces, found: Survey, verbose: log.Verbose
) -> float:
    """Return the seconds of clean data, and warn if they are too few to learn from."""
    n_channels, usable = len(recording.names), found.usable
    if n_channels > 32:
        log.info(
            f"With {n_channels} channels, consider mne.preprocessing.ICA, which can "
            "also remove the heartbeat and artifacts too small to be marked.",
            verbose,
        )
    seconds = float((usable & ~found.marks.either).sum() / pieces.frame_rate)
    total = usable.sum() / pieces.frame_rate
    needed = max(5, n_channels / 4, min(total / 5, 60))
    if total and seconds < needed:
        message = (
            f"Too little clean data to learn from: {seconds:.1f} s of {total:.1f} s, "
            f"where {needed:.0f} s are needed. "
        )
        if tonic := _name(recording.names, found.levels.tonic[:, 0]):
            message += (
                f"Muscle is active throughout in {tonic}, where some of the EEG above "
                "16 Hz goes with it. To keep that EEG, leave those channels out."
            )
        else:
            message += (
                "Artifacts may stay, and EEG may go. Pass a longer recording, or fit "
                "an ArtifactRemover on a cleaner one."
            )
    elif larger := _name(recording.names, _find_larger(found, pieces.frame_rate)):
        message = (
            f"Long stretches of {larger} are larger than the rest in all bands alike, "
            "and were taken for artifact. They may be EEG after a change of gain or "
            "contact. If so, clean the parts apart, or annotate the small ones as BAD."
        )
    elif doubtful := _name(recording.names, _find_doubtful(found)):
        message = (
            f"There may be too little clean data to learn from in {doubtful}. Most of "
            "the time has ten times the power of the quietest part, and was taken for "
            "clean. If it is artifact, fit an ArtifactRemover on a cleaner recording."
        )
    else:
        return seconds
    log.warn(message, CalibrationWarning)
    return seconds


def check_like_fit(names: list[str] | None, found: Survey, sfreq: float) -> None:
    """Warn of channels that the levels of other data do not describe."""
    # At an eighth of the power, an ordinary blink raises no mark.
    rate = sfreq / frame_length(sfreq)
    fall = 8 if len(found.marks.slow) >= LONG * rate else 100**2
    for flags, size, harm in (
        (_find_larger(found, rate), "larger", "EEG is removed"),
        (_gains(found).max(axis=1) < 1 / fall, "smaller", "artifacts stay"),
    ):
        if flags.any():
            log.warn(
                f"The amplitude of {_name(names, flags)} is {size} than in fit in "
                f"all bands alike, so {harm}. Give the data in the same unit, or fit "
                "again on data like these.",
                TrainingMismatchWarning,
            )
    woken = np.isnan(found.levels.eeg[:, 0]) & np.isfinite(found.powers.slow).any(1)
    if woken.any():
        log.warn(
            f"Artifacts stay in {_name(names, woken)}, which fit saw flat. Fit "
            "again on data in which every channel records.",
            TrainingMismatchWarning,
        )


def _find_doubtful(found: Survey) -> Mask:
    """Mark channels whose quietest moments show that their usual power is artifact."""
    powers, levels, _ = found
    slow = levels.slow > 10 * usual(powers.slow, share=0.03)
    fast = levels.fast > 10 * usual(powers.fast, share=0.03)
    slow &= levels.slow > levels.eeg / 2
    return (slow | fast & (levels.fast > levels.eeg) & ~levels.tonic).ravel()


def _find_larger(found: Survey, frame_rate: float) -> Mask:
    """Mark the channels in which much of the marked time is just larger than usual.

    An artifact raises slow or fast power far more than that of the rhythms between
    them, and seldom for long. A change of gain or contact moves all bands, and lasts.
    """
    levels, marked = found.levels, found.marks.either
    if len(marked) < LONG * frame_rate:  # another unit, if no artifact is so large
        return _gains(found).min(axis=1) > 300**2
    slow, rhythms, fast = lasting(found.powers, frame_rate)
    gain = rhythms / levels.rhythms
    # Alike, in decibels: within half of the rhythms' rise. A noise floor need not rise.
    larger = (gain > 2) & (slow / levels.slow > gain**0.5)
    larger &= (slow <= levels.slow * gain**1.5) & (fast <= levels.fast * gain**1.5)
    seconds = (larger & marked[::STEP]).sum(axis=1) * STEP / frame_rate
    return seconds > np.clip(0.1 * len(marked) / frame_rate, LONG / 2, 60)


def _gains(found: Survey) -> FloatArray:
    """Return the usual slow and rhythmic power over the levels, (n_channels, 2)."""
    powers, levels, _ = found
    return np.c_[
        usual(powers.slow) / levels.slow, usual(powers.rhythms) / levels.rhythms
    ]


def _name(names: list[str] | None, flags: Mask) -> str:
    """Quote the flagged channels; nothing if there are none."""
    chosen = np.array(names or numbered_channels(len(flags)))[flags].tolist()
    return quote(chosen) if chosen else ""
