"""Windows that remember their trial."""

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_positive
from ..containers import IMFEpochs, as_imfs


def cut_windows(
    epochs: mne.BaseEpochs, duration: float, *, overlap: float = 0.0
) -> mne.BaseEpochs:
    """Cut each trial into windows that remember which trial they came from.

    Windows of one trial are alike, so a score is honest only if they stay on one
    side of every split: pass ``windows.metadata["trial_index"]`` as ``groups``.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials. Crop them first to leave out a baseline. Decomposed trials give
        windows of their modes, which spares each window its own end effects.
    duration : float
        The length of a window in seconds. What is left of a trial after its last
        whole window is dropped.
    overlap : float
        The overlap of consecutive windows in seconds, as in
        :func:`mne.make_fixed_length_epochs`.

    Returns
    -------
    mne.EpochsArray | IMFEpochs
        The windows, trial by trial, each starting at time 0 and with its trial's
        event code and metadata. Three columns are added: ``trial_index`` (the
        trial's position in ``epochs``, from 0; kept if the column exists already),
        ``window`` (the position in the trial, from 0) and ``window_start`` (seconds,
        on the trial's time axis).

    Examples
    --------
    >>> from mne_emd.datasets import cut_windows, simulate_mental_tasks
    >>> trials = simulate_mental_tasks(n_trials=1, rng=0)
    >>> windows = cut_windows(trials, 1.0, overlap=0.5)
    >>> windows.get_data().shape
    (95, 6, 250)
    >>> windows.metadata["trial_index"].nunique()
    5
    """
    if not isinstance(epochs, mne.BaseEpochs):
        raise TypeError(
            f"epochs must be Epochs, got {type(epochs).__name__}. Use mne.EpochsArray "
            "for an array, or mne.make_fixed_length_epochs for Raw."
        )
    n_times, sfreq = len(epochs.times), epochs.info["sfreq"]
    length = round(check_positive("duration", duration) * sfreq)
    step = (duration - check_positive("overlap", overlap, or_zero=True)) * sfreq
    if not 1 <= length <= n_times:
        raise ValueError(
            f"duration must be between one sample ({1 / sfreq:g} s) and the length of "
            f"a trial ({n_times / sfreq:g} s), got {duration}. It is in seconds."
        )
    if round(step, 6) < 1:
        raise ValueError(
            f"overlap ({overlap} s) must be at least a sample shorter than duration "
            f"({duration} s). It is in seconds, not a fraction."
        )
    # Each start is rounded by itself, so that a fractional step does not drift.
    steps = (round(index * step) for index in range(int(n_times / step) + 1))
    starts = [start for start in steps if start + length <= n_times]

    if not epochs.preload:  # loading drops bad epochs, in place
        epochs = epochs.copy().load_data()
    if not len(epochs):
        raise ValueError("epochs is empty. See epochs.drop_log for the reason.")
    trials = epochs.get_data(copy=False)
    data = np.stack([trials[..., start : start + length] for start in starts], axis=1)

    parents = np.repeat(np.arange(len(epochs)), len(starts))
    metadata = pd.DataFrame(epochs.metadata).reset_index(drop=True)
    if "trial_index" not in metadata:
        metadata = metadata.assign(trial_index=np.arange(len(epochs)))
    metadata = metadata.iloc[parents].assign(
        window=np.tile(np.arange(len(starts)), len(epochs)),
        window_start=np.tile(epochs.times[starts], len(epochs)),
    )
    events = epochs.events[parents]
    events[:, 0] = np.arange(len(events)) * length  # the trials' own may overlap
    windows = mne.EpochsArray(
        data.reshape(len(events), -1, length),
        epochs.info,
        events,
        event_id=epochs.event_id,
        proj=False,
        on_missing="ignore",
        metadata=metadata.reset_index(drop=True),
        verbose="error",
    )
    return as_imfs(windows) if isinstance(epochs, IMFEpochs) else windows
