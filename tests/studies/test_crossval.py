"""The experiments cross-validate the pipelines, and learn nothing outside the folds."""

from itertools import permutations

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import LeaveOneOut, PredefinedSplit, cross_val_predict

from mne_emd.classifiers import GridSearchSVC, leave_one_out_svc
from mne_emd.studies import diez, gupta, rahman


def windows(n_trials, n_each, n_times, n_channels=2, effect=0.15):
    """Noise at 100 Hz, in windows that know their trial."""
    classes = np.repeat(np.arange(len(n_trials)), n_trials)
    trials = np.repeat(np.arange(len(classes)), n_each)
    X = np.random.default_rng(0).normal(size=(len(trials), n_channels, n_times))
    X *= 1e-5 * (1 + effect * classes[trials, None, None])
    events = np.column_stack([np.arange(len(X)), 0 * trials, classes[trials]])
    metadata = pd.DataFrame({"trial_index": trials})
    info = mne.create_info(n_channels, 100.0, "eeg")
    return mne.EpochsArray(X, info, events, metadata=metadata), classes[trials], trials


@pytest.mark.parametrize(
    ("kernel", "degree"), [("linear", 1), ("quadratic", 2), ("polynomial", 3)]
)
def test_the_fast_leave_one_out_equals_refitting_the_pipeline(kernel, degree):
    y = np.arange(61) % 2
    X = np.random.default_rng(0).standard_t(3, size=(61, 12)) + 0.3 * y[:, None]
    X *= np.logspace(-12, 2, 12)
    model = rahman.make_pipeline(250, kernel=kernel)[-2:]
    expected = cross_val_predict(model, X, y, cv=LeaveOneOut())
    np.testing.assert_array_equal(leave_one_out_svc(X, y, degree=degree), expected)


@pytest.mark.parametrize("study", [diez, gupta])
def test_a_run_equals_cross_validating_the_pipeline(study):
    epochs, y, trials = windows([2, 2], 25, 100 if study is diez else 50)
    model = study.make_pipeline(100, **({"method": "emd"} if study is gupta else {}))
    n_fixed = list(model.named_steps).index("scale")
    X = model[:n_fixed].fit_transform(epochs)
    params = {"classify__groups": trials} if study is gupta else {}
    possible = []  # a fold holds either trial of each class
    for order in permutations([0, 1]):
        folds = PredefinedSplit(np.array([0, 1, *order])[trials])
        guesses = cross_val_predict(model[n_fixed:], X, y, cv=folds, params=params)
        possible.append(confusion_matrix(y, guesses).tolist())
    assert study.run(epochs, quick=True)["trial_grouped_confusion"][0] in possible


def test_selection_among_noise_stays_at_chance():
    epochs, y, _ = windows([2, 2], 12, 100, n_channels=8, effect=0)
    assert diez.run(epochs, quick=True)["paper_protocol"][0] < 0.65
    model = diez.make_pipeline(100)
    selected_before = model[:-1].fit_transform(epochs, y)
    assert np.mean(cross_val_predict(model[-1], selected_before, y) == y) > 0.8


@pytest.mark.parametrize("n_trials", [(2, 7), (5, 3), (8, 4)])
def test_folds_hold_whole_trials_and_a_share_of_each_class(n_trials, monkeypatch):
    seen, fit = [], GridSearchSVC.fit

    def spy(self, X, y, groups=None):
        seen.append(pd.crosstab(groups, y))
        return fit(self, X, y, groups)

    monkeypatch.setattr(GridSearchSVC, "fit", spy)
    gupta.run(windows(n_trials, 3, 50, n_channels=1)[0], quick=True)
    grouped = [counts for counts in seen if counts.max(axis=None) > 1]
    assert len(grouped) == 3 * min(3, *n_trials)  # sifts by folds
    assert all(set(counts.sum(axis=1)) == {3} for counts in grouped)
    held_out = n_trials - np.array([(counts > 0).sum() for counts in grouped])
    assert held_out.sum(axis=0).tolist() == [3 * n for n in n_trials]
    assert np.ptp(held_out, axis=0).max() <= 1
