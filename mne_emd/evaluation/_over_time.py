"""Scores of continuous decisions, against the time since the cue."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._input.reader import kind_of
from .._utils.checks import FloatArray, quote
from ._scores import kappa


def score_over_time(
    decisions: pd.DataFrame, raw: Any, *, tmin: float = 0.0, tmax: float | None = None
) -> pd.DataFrame:
    """Score the decisions at each time after the cue, as the BCI competitions do.

    Parameters
    ----------
    decisions : pandas.DataFrame, shape (n_steps, n_classes)
        Probabilities, as from :meth:`mne_emd.live.LiveDecoder.replay`. The index is
        the time in seconds from the first sample of ``raw``.
    raw : mne.io.Raw
        The recording. Its annotations that are named as the columns are the cues.
    tmin : float
        The first time to score, in seconds after the cue.
    tmax : float | None
        The last time. ``None`` is the median time from one cue to the next.

    Returns
    -------
    pandas.DataFrame, shape (n_times, 4)
        For each time after the cue, ``accuracy`` and ``kappa`` of the latest decision.
        They count the ``n_trials`` that had a decision then, and not the
        ``n_undecided`` that had NaN.

    See Also
    --------
    mne_emd.viz.plot_score_over_time : The figure.

    Notes
    -----
    The best of many times is better than the decoder is. Choose the time beforehand,
    or report the mean over the task.
    """
    if not isinstance(decisions, pd.DataFrame) or kind_of(raw) != "raw":
        raise TypeError("Pass the table of LiveDecoder.replay(raw), and then that Raw.")
    times, classes = decisions.index.to_numpy(float), [*map(str, decisions.columns)]
    if len(times) < 2 or not (np.diff(times) > 0).all():
        raise ValueError(
            "decisions must have two or more rows, indexed by rising times. Score one "
            "recording at a time, and read a CSV file with index_col=0."
        )
    onsets, y = find_cues(raw, classes)
    if not len(y):
        texts = raw.annotations.description.tolist()
        raise ValueError(
            f"raw has no annotation {quote(classes)}. It has "
            f"{quote(sorted(set(texts)), 12) or 'none'}; name the cues as the columns."
        )
    if tmax is None:
        tmax = np.median(np.diff(onsets)) if len(y) > 1 else times[-1] - onsets[0]
    if not tmin <= tmax < np.inf:
        raise ValueError(f"tmin must not lie after tmax, got {tmin} and {tmax:g}.")
    step, slack = float(f"{np.diff(times).mean():.3g}"), 0.5 / raw.info["sfreq"]
    lags = np.arange(tmin, tmax + slack, step).round(9)
    values = decisions.to_numpy(float)
    guesses = np.where(np.isnan(values).any(axis=1), -1, values.argmax(axis=1))
    scores = []
    for lag in lags:
        rows = np.searchsorted(times, onsets + lag + slack) - 1
        inside = (rows >= 0) & (onsets + lag < times[-1] + step)
        scores.append(_score(y[inside], guesses[rows[inside]], len(classes)))
    columns = ["accuracy", "kappa", "n_trials", "n_undecided"]
    table = pd.DataFrame(scores, pd.Index(lags, name="time"), columns)
    table.attrs["chance"] = 1 / len(classes)
    return table


def find_cues(raw: Any, classes: list[str]) -> tuple[FloatArray, NDArray[np.intp]]:
    """Return the seconds from the first sample to each cue, and its class's index."""
    notes = raw.annotations
    codes = pd.Index(classes).get_indexer(notes.description.tolist())
    onsets, is_cue = notes.onset - raw.first_time, codes >= 0
    if is_cue.any():  # crop() moves the onset of a trial that it cuts to the start
        is_short = notes.duration < np.median(notes.duration[is_cue])
        is_cue &= ~(is_short & (onsets < 0.5 / raw.info["sfreq"]))
    return onsets[is_cue], codes[is_cue]


def _score(y: Any, guesses: Any, n_classes: int) -> tuple[float, float, int, int]:
    decided = guesses >= 0
    counts = np.zeros((n_classes, n_classes), int)
    np.add.at(counts, (y[decided], guesses[decided]), 1)
    total = int(counts.sum())
    accuracy = counts.trace() / total if total else np.nan
    agreement = kappa(counts).kappa if counts.diagonal().max() < total else np.nan
    return accuracy, agreement, total, len(y) - total
