import mne
import numpy as np
import pytest
from mne.decoding import CSP
from numpy.testing import assert_array_equal
from scipy.stats import kurtosis
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from mne_emd.datasets import (
    cut_windows,
    simulate_mental_tasks,
    simulate_motor_imagery,
    simulate_motor_run,
)

both = pytest.mark.parametrize(
    "simulate", [simulate_motor_imagery, simulate_mental_tasks]
)


@pytest.fixture(scope="module")
def motor():
    return simulate_motor_imagery(rng=0)


def log_power(epochs, fmin, fmax):
    spectrum = epochs.compute_psd("welch", fmin, fmax, n_fft=250)
    return np.log(spectrum.get_data().mean(-1))


@both
def test_the_seed_decides_the_data(simulate):
    first, same, other = (simulate(n_trials=1, rng=rng).get_data() for rng in (0, 0, 1))
    assert_array_equal(first, same)
    assert not np.allclose(first, other)


@both
@pytest.mark.parametrize("sfreq", [100, 512.5])
def test_amplitudes_are_those_of_eeg_at_any_rate(simulate, sfreq):
    epochs = simulate(n_trials=2, ch_names=["Cz", "O1"], sfreq=sfreq, rng=0)
    assert 5e-6 < epochs.get_data().std() < 20e-6
    assert epochs.get_montage().ch_names == ["Cz", "O1"]
    assert_array_equal(
        epochs.metadata["label"].map(epochs.event_id), epochs.events[:, 2]
    )


def test_runs_are_balanced():
    epochs = simulate_motor_imagery(
        n_trials=6, classes=["feet", "tongue"], n_runs=3, tmin=0, tmax=0.1, rng=0
    )
    assert epochs.event_id == {"feet": 3, "tongue": 4}
    assert epochs.metadata.value_counts(["run", "label"]).tolist() == [2] * 6


def test_rhythms_burst_over_a_falling_background(motor):
    low, theta, mu, gamma = (
        log_power(motor, f - 1, f + 1)[:, 7].mean() for f in (2, 7, 11, 40)
    )
    assert low > theta > gamma
    assert mu > theta
    alpha = motor.copy().pick("POz").filter(7, 12).get_data()
    assert kurtosis(alpha, axis=-1).mean() > 0.3  # 0 for steady Gaussian noise


def test_mu_weakens_opposite_the_hand_after_the_cue(motor):
    def laterality(tmin, tmax):
        power = log_power(motor.copy().pick(["C3", "C4"]).crop(tmin, tmax), 9, 13)
        return np.mean((power[:, 0] - power[:, 1]) * (3 - 2 * motor.events[:, 2]))

    assert laterality(1, 4) > 0.15 > abs(laterality(-1, 0))


@pytest.mark.parametrize(("effect", "low", "high"), [(1, 0.7, 0.95), (0, 0.3, 0.65)])
def test_imagery_is_decodable_but_not_trivially(effect, low, high):
    epochs = simulate_motor_imagery(effect=effect, sfreq=100, rng=0).filter(8, 30)
    model = make_pipeline(CSP(4), LinearDiscriminantAnalysis())
    X, y = epochs.get_data(tmin=0.5), epochs.events[:, 2]
    assert low < cross_val_score(model, X, y).mean() < high


@pytest.mark.parametrize(("effect", "low", "high"), [(1, 0.4, 0.9), (0, 0.1, 0.3)])
def test_tasks_are_decodable_but_not_trivially(effect, low, high):
    windows = cut_windows(simulate_mental_tasks(effect=effect, rng=0), 1)
    X = np.hstack([log_power(windows, *band) for band in ((4, 7), (8, 13), (14, 30))])
    folds = GroupKFold().split(X, groups=windows.metadata["trial_index"])
    scores = cross_val_score(
        LinearDiscriminantAnalysis(), X, windows.events[:, 2], cv=folds
    )
    assert low < scores.mean() < high


@both
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_trials": 0}, "at least 1"),
        ({"classes": ["left"]}, "classes must be one of"),
        ({"ch_names": ["CZ"]}, "Did you mean 'Cz'"),
        ({"ch_names": ["Cz", "Cz"]}, "each once"),
        ({"sfreq": 20}, "at least 60 Hz"),
        ({"effect": -1}, "zero or more"),
    ],
)
def test_bad_options_are_named(simulate, options, message):
    with pytest.raises(ValueError, match=message):
        simulate(**options)


def test_a_run_is_continuous_and_mu_weakens_after_its_cues():
    raw = simulate_motor_run(n_trials=8, ch_names=["C3", "C4"], effect=4, rng=0)
    assert_array_equal(raw.annotations.onset, np.arange(2, 98, 6))
    assert raw.annotations.count() == {"left_hand": 8, "right_hand": 8}
    steps = np.diff(raw.get_data())
    assert abs(steps).max() < 8 * steps.std()
    epochs = mne.Epochs(raw.filter(9, 13), tmin=-1, tmax=4, baseline=None)
    for name, opposite in [("left_hand", "C4"), ("right_hand", "C3")]:
        mu = epochs[name].get_data(opposite)
        assert mu[..., 500:].std() < 0.8 * mu[..., :250].std()
