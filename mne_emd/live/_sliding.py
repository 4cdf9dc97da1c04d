"""The windows that a live decoder sees: their channels, their cues and their faults."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input import Recording, check_rate, kind_of, read
from .._signal.filters import cosine_filters, detrend, low_pass_gain
from .._signal.flat_segments import find_flat_segments, is_flat
from .._utils import log
from .._utils.checks import FloatArray, quote, suggest
from ..evaluation import find_cues
from ..exceptions import FlatSegmentWarning


def match_channels(wanted: list[str], found: list[str]) -> list[int]:
    """Return where each channel is; case, dots and a leading "EEG" need not agree."""

    def plain(name: str) -> str:
        return name.lower().removeprefix("eeg").strip(" ._-")

    rows = {plain(name): row for row, name in enumerate(found)}
    rows |= {name: row for row, name in enumerate(found) if name in wanted}
    matched = [rows.get(name, rows.get(plain(name), -1)) for name in wanted]
    if missing := [name for name, row in zip(wanted, matched, strict=True) if row < 0]:
        raise ValueError(
            f"The decoder needs the channels {quote(missing, 8)}, but the data have "
            f"{quote(found, 32)}. Rename them, or train without those."
        )
    return matched


def read_channels(raw: Any, ch_names: list[str], sfreq: float) -> FloatArray:
    """Return a decoder's channels from a Raw that has its sampling rate."""
    check_rate(raw.info["sfreq"], sfreq, "the decoder was trained at", "Resample.")
    return raw.get_data(match_channels(ch_names, raw.ch_names))


def read_runs(raws: Any, picks: Any) -> list[Recording]:
    """Return the runs, with the channels that are good in all of them."""
    raws = list(raws) if isinstance(raws, list | tuple) else [raws]
    if {kind_of(raw) for raw in raws} != {"raw"}:
        raise TypeError(
            "raws must be a Raw, or a list of them. Pass the continuous runs, "
            "with their cues as annotations."
        )
    runs = [read(raw, picks=picks, stored=False) for raw in raws]
    for run in runs:
        check_rate(run.rate, runs[0].rate, "the first run has", "Resample them.")
    names = [n for n in runs[0].names if all(n in run.names for run in runs)]
    if not names:
        raise ValueError("The runs share no good channel. Name them alike.")
    return [run.take(names) for run in runs]


def check_classes(event_id: Iterable[str], runs: list[Recording]) -> list[str]:
    """Return two or more names that the runs' annotations have."""
    given = [event_id] if np.isscalar(event_id) else event_id
    classes = list(dict.fromkeys(map(str, given)))
    texts = (run.parts[0].inst.annotations.description.tolist() for run in runs)
    known = sorted({text for own in texts for text in own})
    if missing := [name for name in classes if name not in known]:
        cure = "none: add the cues with mne.annotations_from_events()"
        raise ValueError(
            f"The runs have no annotation {quote(missing)}."
            f"{suggest(missing[0], known)} They have {quote(known, 12) or cure}."
        )
    if len(classes) < 2:
        raise ValueError(f"event_id must name two or more of {quote(known, 12)}.")
    return classes


def cut_trials(
    runs: list[Recording], classes: list[str], tmin: float, tmax: float, window: float
) -> tuple[FloatArray, NDArray[np.intp]]:
    """Return the fewest windows that cover each trial's good spans, and their classes.

    More would repeat the same samples, and a classifier takes each for new evidence.
    """
    if not tmin + window <= tmax + 1e-9 < math.inf:
        raise ValueError(
            f"No window of {window:g} s fits between tmin={tmin} and tmax={tmax}. "
            "Widen these, or shorten the window."
        )
    ends = np.linspace(tmin + window, tmax, math.ceil((tmax - tmin) / window - 1e-9))
    length, windows, codes = round(window * runs[0].rate), [], []
    for run in runs:
        data = run.signals()[0]
        for onset, code in zip(*find_cues(run.parts[0].inst, classes), strict=True):
            for end in np.round((onset + ends) * run.rate).astype(int):
                if any(start + length <= end <= stop for start, stop in run.spans):
                    windows.append(data[:, end - length : end].copy())
                    codes.append(code)
    return np.array(windows), check_trials(np.array(codes, int), classes)


def check_trials(y: NDArray[np.intp], classes: list[str]) -> NDArray[np.intp]:
    """Return the codes of the windows, if every class has some."""
    if missing := [name for code, name in enumerate(classes) if code not in y]:
        raise ValueError(
            f"No trial of {quote(missing)} has a window to train on. Check that tmin "
            "and tmax lie within the runs, and that the data there are good."
        )
    return y


def working_channels(peaks: FloatArray, names: list[str]) -> NDArray[np.intp]:
    """Return the channels that record most of the time; others would void every row."""
    broken = np.isnan(peaks[:, 0]).mean(axis=0) > 0.5
    if broken.all():
        raise ValueError("Every channel is flat or NaN in most trials. Check the runs.")
    if broken.any():
        log.warn(
            f"{quote(np.array(names)[broken].tolist())} are flat or NaN in most "
            "trials, and are left out. Mark them bad to silence this.",
            FlatSegmentWarning,
        )
    return np.flatnonzero(~broken)


@np.errstate(all="ignore")  # a broken sample may be as large as a float can be
def band_pass(
    windows: FloatArray, sfreq: float, band: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """Filter each window alone, so that no fault outlasts the windows that hold it.

    Also return each channel's peak in the band, and with the slow waves, of shape
    (n_windows, 2, n_channels). They are NaN where it is not finite or has a flat
    segment.
    """
    is_finite = np.isfinite(windows).all(axis=-1, keepdims=True)
    windows = np.where(is_finite, windows, 0.0)
    flat = is_flat(windows)
    if (segments := find_flat_segments(windows)) is not None:
        flat |= segments.any(axis=-1)
    parts = [*cosine_filters(detrend(windows), _gains(windows.shape[-1], sfreq, band))]
    peaks = np.stack([np.abs(part).max(axis=-1) for part in parts], axis=1)
    return parts[0], np.where(flat[:, np.newaxis], np.nan, peaks)


@lru_cache(maxsize=8)
def _gains(length: int, sfreq: float, band: tuple[float, float]) -> list[FloatArray]:
    slow, wide = (low_pass_gain(length, edge / sfreq) for edge in band)
    return [wide * (1 - slow), wide]
