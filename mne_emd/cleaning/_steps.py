"""The steps that the function and the transformer share."""

from typing import Any

import numpy as np

from .._input import Recording, read
from .._io.memory import check_fits
from .._utils import log
from .._utils.checks import FloatArray, check_choice, check_positive, quote
from ..exceptions import CalibrationWarning, TrainingMismatchWarning
from ..sifting import METHODS
from ._detect import Marks, find_doubtful
from ._gain import find_fainter, find_louder
from ._log import (
    CleaningLog,
    annotate_spans,
    find_spans,
    share_of_time,
    shares_of_power,
)
from ._model import Survey
from ._pieces import BoolArray, Pieces

DOCS: dict[str, str] = {
    "strength": """strength : float
    Trades cleaning against harm: the detector's thresholds are divided by it. At 0.5
    only large artifacts go; at 2 smaller ones do too, and so does more of the EEG.""",
    "method": """method : str
    How the data are split into modes: ``"mask"``, or ``"filter_bank"``, the control,
    with the same bands. The other methods of :func:`mne_emd.sift` run with their
    defaults and a fixed seed, and suit the spatial filter less.""",
    "picks": """picks : str | list | slice | None
    The channels of MNE data to clean, together. ``None`` takes the good data
    channels.""",
    "returned": """cleaned : mne.io.Raw | mne.Epochs | ndarray | DataFrame
    New data of the kind and shape of ``inst``. Channels that were not picked, BAD
    spans and all samples outside the repaired spans are the same bit for bit. Stored
    modes are left out, since they would be stale: decompose the result.
log : CleaningLog
    What was done, if ``return_log`` is true.""",
    "annotate": """annotate : bool
    Whether a Raw gains the annotations ``"repaired/slow"`` and
    ``"repaired/muscle"``. MNE rejects no data for them.
return_log : bool
    Whether to return the spans and the shares of time and power removed too.""",
}

_LOWEST_RATE = 50  # Hz
_FEWEST_SECONDS, _PLENTY, _LEAST_SHARE = 5, 60, 0.2  # of clean data
_DENSE = 32  # channels


def check_settings(strength: Any, method: Any) -> tuple[float, str]:
    """Return the strength and the method, if they are valid."""
    return check_positive("strength", strength), check_choice("method", method, METHODS)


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
    if recording.rate < _LOWEST_RATE:
        raise ValueError(
            f"Cleaning needs a sampling rate of {_LOWEST_RATE} Hz or more, got "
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
    return recording, Pieces(signals, recording.spans, recording.rate)


def check_clean_time(
    recording: Recording, pieces: Pieces, found: Survey, verbose: log.Verbose
) -> float:
    """Return the seconds of clean data, and warn if they are too few to learn from."""
    n_channels, usable = len(recording.names), found.usable
    if n_channels > _DENSE:
        log.info(
            f"With {n_channels} channels, consider mne.preprocessing.ICA, which can "
            "also remove the heartbeat and artifacts too small to be marked.",
            verbose,
        )
    seconds = float((usable & ~found.marks.either).sum() / pieces.frame_rate)
    total = usable.sum() / pieces.frame_rate
    tense = _name(recording, found.levels.tense.ravel())
    doubtful = _name(recording, find_doubtful(found.powers, found.levels))
    louder = find_louder(found.powers, found.levels, found.marks, pieces.frame_rate)
    needed = max(_FEWEST_SECONDS, n_channels / 4, min(_LEAST_SHARE * total, _PLENTY))
    cure = "Pass a longer recording, or fit an ArtifactRemover on a cleaner one."
    if total and seconds < needed:
        if tense:
            cure = (
                f"Muscle is active throughout in {tense}, where some of the "
                "EEG above 16 Hz goes with it; to keep that, leave those channels out "
                f"or lower strength. {cure}"
            )
        log.warn(
            f"Too little clean data to learn from: {seconds:.1f} s of {total:.1f} s, "
            f"where {needed:.0f} s are needed. Artifacts may stay, and EEG may go. "
            + cure,
            CalibrationWarning,
        )
    elif louder.any():
        log.warn(
            f"Long stretches of {_name(recording, louder)} are louder than the rest in "
            "all bands alike, and were taken for artifact. If they are EEG, as after a "
            "change of gain or contact, much of it goes: clean the loud and the quiet "
            "parts apart, or annotate the quiet ones as BAD.",
            CalibrationWarning,
        )
    elif doubtful:
        log.warn(
            f"There may be too little clean data to learn from in {doubtful}: "
            "most of the time has ten times the power of the quietest part, and was "
            "taken for clean. If it is artifact, fit an ArtifactRemover elsewhere.",
            CalibrationWarning,
        )
    return seconds


def check_like_fit(recording: Recording, pieces: Pieces, found: Survey) -> None:
    """Warn of channels that the levels of other data do not describe."""
    _, powers, levels, marks = found
    louder = find_louder(powers, levels, marks, pieces.frame_rate)
    fainter = find_fainter(powers, levels, pieces.frame_rate)
    for flags, size, harm in (
        (louder, "larger", "EEG is removed as artifact"),
        (fainter, "smaller", "artifacts stay"),
    ):
        if flags.any():
            log.warn(
                f"The amplitude of {_name(recording, flags)} is {size} than in fit in "
                f"all bands alike, so {harm}. Give the data in the same unit, or fit "
                "again on data like these.",
                TrainingMismatchWarning,
            )
    woken = np.isnan(levels.eeg[:, 0]) & np.isfinite(powers.slow).any(axis=1)
    if woken.any():
        log.warn(
            f"Artifacts stay in {_name(recording, woken)}, which fit saw flat. Fit "
            "again on data in which every channel records.",
            TrainingMismatchWarning,
        )


def _name(recording: Recording, flags: BoolArray) -> str:
    """Quote the flagged channels; nothing if there are none."""
    names = [recording.names[row] for row in np.flatnonzero(flags)]
    return quote(names) if names else ""


def give_back(
    recording: Recording,
    pieces: Pieces,
    marks: Marks,
    cleaned: FloatArray,
    *,
    annotate: bool,
    verbose: log.Verbose,
    **facts: Any,
) -> tuple[Any, CleaningLog]:
    """Return the cleaned data as the kind that went in, and the log."""
    spans = find_spans(pieces, marks)
    shares = shares_of_power(pieces, cleaned) if spans else np.zeros(cleaned.shape[1])
    done = CleaningLog(
        spans=spans,
        time_share=share_of_time(pieces, spans),
        power_share=dict(zip(recording.names, map(float, shares), strict=True)),
        sfreq=pieces.sfreq,
        **facts,
    )
    out = recording.like(cleaned, keep_others=True)
    if annotate and recording.is_raw:
        annotate_spans(out, done)
    log.info(str(done), verbose)
    return out, done
