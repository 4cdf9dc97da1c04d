import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from mne_emd.datasets import cut_windows, simulate_mental_tasks
from mne_emd.studies import mental_task_pipeline

TWO = ["baseline", "rotation"]


def split(duration=1.0, **options):
    """Windows of the first session to train on, and of the second to test on."""
    trials = simulate_mental_tasks(**{"duration": 4, "effect": 2, "rng": 0, **options})
    windows = cut_windows(trials, duration)
    return windows["session == 1"], windows["session == 2"]


def labels(windows):
    return windows.metadata["label"].to_numpy()


def score(train, test):
    model = mental_task_pipeline(train.info["sfreq"]).fit(train, labels(train))
    return model.score(test, labels(test))


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({}, 0.55),  # five classes
        ({"classes": TWO, "sfreq": 64}, 0.8),
        ({"classes": TWO, "sfreq": 1000}, 0.8),
        ({"classes": TWO, "ch_names": ["P4"]}, 0.7),
    ],
)
def test_it_decodes_other_trials_at_any_rate_and_size(options, least):
    assert score(*split(**options)) > least


def test_many_channels_are_cut_to_a_size_that_lda_can_solve():
    names = [row + column for row in ("F", "C", "CP", "P") for column in "531z246"]
    train, test = split(classes=TWO, ch_names=names)
    model = mental_task_pipeline(250).fit(train, labels(train))
    assert model["lda"].n_features_in_ == 512
    assert model.score(test, labels(test)) > 0.8


@pytest.mark.parametrize("method", ["filter_bank", "vmd", "mvmd"])
def test_other_methods_take_the_place_of_the_masks(method):
    train, test = split(classes=TWO)
    model = mental_task_pipeline(250, method=method).fit(train, labels(train))
    assert model["sift"].options_["method"] == method
    assert model.score(test, labels(test)) > 0.8


def test_without_an_effect_it_is_at_chance():
    assert score(*split(effect=0)) < 0.35


def test_an_average_reference_and_a_flat_channel_do_no_harm():
    parts = [part.set_eeg_reference() for part in split(classes=TWO)]
    assert score(*parts) > 0.8
    assert score(*(part.apply_function(lambda x: 0 * x, "C3") for part in parts)) > 0.8


def test_units_batches_and_pickling_do_not_matter():
    train, test = split(classes=TWO)
    X, y, new = train.get_data(), labels(train), test.get_data()
    model = mental_task_pipeline(250)
    expected = clone(model).fit(X, y).decision_function(new)
    model = pickle.loads(pickle.dumps(model.fit(X * 1e6, y)))
    assert_allclose(model.decision_function(new[:3] * 1e6), expected[:3], rtol=1e-5)


def test_a_tone_lands_in_the_mode_of_its_octave():
    tones = np.sin(2 * np.pi * np.outer([56, 28, 14, 7], np.arange(500) / 250))
    modes = mental_task_pipeline(250)["sift"].fit_transform(tones[:, None])
    assert_array_equal(modes[:, 0].var(axis=-1).argmax(axis=-1), range(4))


@pytest.mark.parametrize("sfreq", [0, 0.004, np.nan])
def test_an_impossible_rate_is_refused(sfreq):
    with pytest.raises(ValueError, match="sfreq must be"):
        mental_task_pipeline(sfreq)
