import pickle

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

from mne_emd.live import LiveDecoder

CLASSES = ["right_hand", "left_hand"]


@pytest.fixture(scope="session")
def runs():
    """Three runs of a minute, with a cue every 6 s. Each hand weakens one source."""
    rng, times = np.random.default_rng(0), np.arange(180 * 128) / 128
    onsets, y = np.arange(30) * 6 + 2, np.tile([0, 1, 1, 0, 0, 1, 0, 1, 1, 0], 3)
    sources = lfilter([0.3], [1, -0.97], rng.standard_normal((4, len(times))))
    for code, row in enumerate((0, 2)):
        since = times - onsets[y == code, np.newaxis]
        size = np.where(((since > 0.3) & (since < 4.2)).any(axis=0), 0.6, 1.2)
        sources[row] += size * np.sin(2 * np.pi * (10.7 + code / 3) * times)
    info = mne.create_info(["C3", "Cz", "C4", "Pz"], 128, "eeg")
    raw = mne.io.RawArray(1e-5 * (np.eye(4) + 0.1) @ sources, info)
    raw.set_annotations(mne.Annotations(onsets, 3.9, np.array(CLASSES)[y]))
    return [raw.copy().crop(60 * k, 60 * k + 60, include_tmax=False) for k in range(3)]


@pytest.fixture(scope="session")
def saved_decoder(runs):
    return pickle.dumps(LiveDecoder().fit(runs[:2], CLASSES))


@pytest.fixture
def live(saved_decoder):
    return pickle.loads(saved_decoder)
