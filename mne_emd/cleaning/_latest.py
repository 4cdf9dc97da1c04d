"""Cleaning the latest seconds of a recording that is still running."""

import numpy as np

from .._signal.flat_segments import find_flat_segments
from .._signal.line_noise import remove_line_noise
from .._utils.checks import FloatArray
from ._checks import check_like_fit
from ._detector import Powers, Survey, detect, measure
from ._pieces import bridge, frame_length, mend_spikes, remove_drift
from ._remover import ArtifactRemover

_FILTERED = 80  # frames; the later half of them is measured anew and repaired


def clean_latest(
    remover: ArtifactRemover, recorded: FloatArray, past: FloatArray, check: bool
) -> tuple[FloatArray, FloatArray]:
    """Return the last two seconds cleaned, and the powers up to their end.

    ``recorded`` is (n_channels, n_times), in whole frames, and may hold NaN, which
    stays. ``past`` has the powers of the same frames from the last call, with any
    values for the newest. With ``check``, warn of data unlike those of ``fit``.
    """
    model, sfreq = remover._model, remover.sfreq_
    hop, levels = frame_length(sfreq), model.levels
    units = np.where(levels.units > 0, levels.units, np.inf)[:, None]
    missing = ~(np.abs(recorded) < 1e50 * units)  # NaN, or too large to be squared
    known = np.where(missing, 0, recorded)
    flat = find_flat_segments(known)
    gaps = missing if flat is None else missing | flat
    for row in np.flatnonzero(gaps.any(axis=1)):
        bridge(known[row], gaps[row])
    mended = mend_spikes(known[None], [(0, known.shape[1])])[0][0]
    data = remove_drift((mended - mended[:, :1]) / units, sfreq)[:, -_FILTERED * hop :]
    data = remove_line_noise(data, sfreq, remover.line_freq_)
    data = np.pad(data, ((0, 0), (_FILTERED * hop - data.shape[1], 0)), "symmetric")

    n_frames = min(past.shape[2], _FILTERED // 2)
    latest = np.s_[:, -n_frames * hop :]
    blank = gaps[latest].reshape(len(gaps), n_frames, hop).all(axis=2)
    found = measure(data, sfreq)[..., -n_frames:] * np.nan_to_num(levels.eeg)
    past = np.dstack([past[..., :-n_frames], np.where(blank, np.nan, found)])
    marks = detect(Powers(*past), levels, [slice(None)], sfreq)
    if check:
        check_like_fit(remover.ch_names_, Survey(Powers(*past), levels, marks), sfreq)

    cleaned = np.where(gaps, recorded, mended)[latest]
    if marks.either[-_FILTERED // 8 - 2 :].any():
        weights = 1.0 * (np.arange(data.shape[1])[::-1] < n_frames * hop)
        marks = marks.take(np.arange(-_FILTERED, 0).clip(-past.shape[2]))
        artifact = model.estimate(
            data, mended[:, -data.shape[1] :], sfreq, marks, weights
        )
        cleaned -= artifact[latest]
    return cleaned, past
