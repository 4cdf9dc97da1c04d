import pickle

import pytest

from mne_emd.datasets import simulate_motor_run
from mne_emd.live import LiveDecoder

CLASSES = ["right_hand", "left_hand"]


@pytest.fixture(scope="session")
def runs():
    """Three runs of a minute, of one simulated person who decodes well."""
    raw = simulate_motor_run(
        n_trials=15, ch_names=["C3", "Cz", "C4", "Pz"], sfreq=128, effect=3, rng=0
    )
    return [raw.copy().crop(60 * k, 60 * k + 60, include_tmax=False) for k in range(3)]


@pytest.fixture(scope="session")
def saved_decoder(runs):
    return pickle.dumps(LiveDecoder().fit(runs[:2], CLASSES))


@pytest.fixture
def live(saved_decoder):
    return pickle.loads(saved_decoder)
