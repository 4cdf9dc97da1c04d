"""Cleaning the latest seconds of a recording that is still running."""

import numpy as np

from .._signal.flat_segments import find_flat_segments
from .._signal.line_noise import remove_line_noise
from .._signal.outliers import Mask
from .._utils.checks import FloatArray
from ._detector import Powers, Survey, check_like_fit, detect, measure
from ._pieces import bridge, frame_length, interpolate_frames, mend_spikes, smooth
from ._remover import ArtifactRemover

_FILTERED = 80  # frames; the later half of them is measured anew and repaired


def clean_latest(
    remover: ArtifactRemover,
    recorded: FloatArray,
    past: FloatArray | None,
    n_new: int,
    check: bool,
) -> tuple[FloatArray, FloatArray]:
    """Return the last two seconds cleaned, and the detector's powers up to their end.

    ``recorded`` is (n_channels, n_times), in whole frames, and may hold NaN, which
    stays. ``past`` are the powers of the last call, since which ``n_new`` samples have
    come. With ``check``, warn of data unlike those of ``fit``.
    """
    model, sfreq = remover._model, remover.sfreq_
    hop, levels = frame_length(sfreq), model.levels
    units = np.where(levels.units > 0, levels.units, np.inf)[:, None]
    known, gaps = _bridge_gaps(recorded, units)
    means = ((known - known[:, :1]) / units).reshape(len(known), -1, hop).mean(axis=2)
    drift, recent = _drift(means), known[:, -_FILTERED * hop :]
    mended = mend_spikes(recent[None], [(0, recent.shape[1])])[0][0]
    data = (mended - known[:, :1]) / units
    data -= interpolate_frames(drift[:, -_FILTERED:], hop, data.shape[1])
    data = remove_line_noise(data, sfreq, remover.line_freq_)
    data = np.pad(data, ((0, 0), (_FILTERED * hop - data.shape[1], 0)), "symmetric")

    n_frames = min(means.shape[1], _FILTERED // 2)
    latest, powers = np.s_[:, -n_frames * hop :], measure(data, sfreq)[..., -n_frames:]
    # A slow wave that has only begun has no cycle yet, but lies far from the drift.
    # That says little of a channel that always wanders.
    away = (means - drift) ** 2
    away = smooth(away / (1 + np.median(away, axis=1, keepdims=True) ** 2), 5)
    powers[:2, :, -10:] = np.maximum(powers[:2, :, -10:], away[:, -10:])
    powers *= levels.eeg
    powers[:, gaps[latest].reshape(len(gaps), n_frames, hop).all(axis=2)] = np.nan
    if past is not None:
        kept = past[..., : past.shape[2] + n_new // hop - n_frames]
        powers = np.dstack([kept, powers])[..., -means.shape[1] :]
    # No later artifact can confirm a small one, so less has to do.
    levels = levels._replace(peak=levels.peak * 2 / 3)
    marks = detect(Powers(*powers), levels, [slice(None)], sfreq)
    if check:
        check_like_fit(remover.ch_names_, Survey(Powers(*powers), levels, marks), sfreq)

    cleaned = np.where(gaps[latest], recorded[latest], mended[latest])
    if marks.either[-_FILTERED // 6 :].any():  # within the longest delay
        weights = (np.arange(data.shape[1])[::-1] < n_frames * hop).astype(float)
        marks = marks.take(np.arange(-_FILTERED, 0).clip(-len(marks.slow)))
        cleaned -= model.estimate(data, mended, sfreq, marks, weights)[latest]
    return cleaned, powers


def _bridge_gaps(recorded: FloatArray, units: FloatArray) -> tuple[FloatArray, Mask]:
    """Return the data with lines over lost samples and flat segments, and where."""
    gaps = ~(np.abs(recorded) < 1e50 * units)  # NaN, or too large to be squared
    known = np.where(gaps, 0, recorded)
    if (flat := find_flat_segments(np.where(gaps, np.nan, recorded))) is not None:
        gaps |= flat
    for row in np.flatnonzero(gaps.any(axis=1)):
        bridge(known[row], gaps[row])
    return known, gaps


def _drift(means: FloatArray) -> FloatArray:
    """Return a line through each row, which an artifact at its end cannot bend.

    It slopes only as far as the rises over half of the row agree.
    """
    frames, lag = np.arange(means.shape[1]), means.shape[1] // 2
    rises = means[:, lag:] - means[:, : len(frames) - lag]
    low, rise, high = np.quantile(rises, [0.25, 0.5, 0.75], axis=1, keepdims=True)
    line = rise**3 / (rise**2 + (high - low) ** 2).clip(1e-30) / max(lag, 1) * frames
    return line + np.median(means - line, axis=1, keepdims=True)
