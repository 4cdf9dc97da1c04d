import copy
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.decoding import CSP
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import mne_emd
from mne_emd import exceptions
from mne_emd.decoding import IMFDecoder
from mne_emd.evaluation import score_over_time
from mne_emd.live import LiveDecoder

CLASSES = ["right_hand", "left_hand"]


class Spy(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_, self.trained_, self.asked_ = np.unique(y), X, []
        return self

    def predict(self, X):
        self.asked_ += list(X)
        return np.zeros(len(X), int)


def accuracy(decisions, raw):
    return score_over_time(decisions, raw, tmin=2.5, tmax=4)["accuracy"].mean()


def same(first, second):
    pd.testing.assert_frame_equal(first, second, rtol=1e-7, atol=1e-9)


@pytest.fixture(scope="module")
def adaptive(runs):
    live = LiveDecoder(step=0.5, adapt=True).fit(runs[:2], CLASSES)
    data = runs[2].get_data(tmax=40)
    data[1, 1000:1003] = np.nan
    return live, data, live.replay(data)


def test_a_left_out_run_is_decoded_at_every_step_in_the_order_of_event_id(live, runs):
    decisions = live.replay(runs[2])
    assert decisions.columns.tolist() == CLASSES
    assert_allclose(decisions.index, 2 + np.arange(581) / 10, atol=0.5 / 128)
    assert_allclose(decisions.sum(axis=1), 1)
    assert accuracy(decisions, runs[2]) > 0.85


@settings(max_examples=8)
@given(st.lists(st.integers(0, 5120), max_size=12))
def test_rows_do_not_depend_on_the_chunks(adaptive, cuts):
    live, data, expected = adaptive
    live = copy.deepcopy(live)
    parts = [live.push(chunk) for chunk in np.split(data, sorted(cuts), axis=1)]
    same(pd.concat(parts), expected)


@settings(max_examples=8)
@pytest.mark.filterwarnings("ignore:There has been no decision")
@given(st.integers(256, 5119), st.sampled_from([0.0, 1.0, np.nan]))
def test_a_row_depends_on_no_later_sample(adaptive, first, value):
    live, data, expected = adaptive
    changed = np.where(np.arange(5120) < first, data, value * data[::-1])
    same(live.replay(changed).loc[: first / 128], expected.loc[: first / 128])


def test_training_windows_are_those_that_a_stream_gives(runs):
    live = LiveDecoder(Spy(), step=0.5).fit(runs[0], CLASSES)
    live.estimator_.asked_.clear()
    live.replay(runs[0])
    asked, trained = np.array(live.estimator_.asked_), live.estimator_.trained_
    assert trained.shape == (2 * 10, 4, 256)
    for window in trained:
        assert np.abs(asked - window).max(axis=(1, 2)).min() < 1e-15


@pytest.mark.parametrize(
    ("rows", "length", "value"),
    [
        (slice(None), 64, 0.0),
        (slice(None), 1, np.nan),
        (2, 1, np.inf),
        (1, 640, 3e-3),
        (0, 1, 1e300),
        (0, 5, 5e-3),
    ],
)
def test_a_fault_voids_the_windows_that_hold_it_and_no_other(
    live, runs, rows, length, value
):
    data = runs[2].get_data(tmax=20)
    clean = live.replay(data)
    data[rows, 1000 : 1000 + length] = value
    found, ends = live.replay(data), np.round(clean.index * 128)
    held = np.minimum(ends, 1000 + length) - np.maximum(ends - 256, 1000)
    assert found[held >= min(length, 40)].isna().all(axis=None)
    same(found[held <= 0], clean[held <= 0])


@pytest.mark.parametrize("gain", [0.03, 5])
@pytest.mark.filterwarnings("ignore::mne_emd.exceptions.TrainingMismatchWarning")
def test_an_electrode_whose_contact_changes_does_not_stop_the_decisions(
    live, runs, gain
):
    data = runs[2].get_data(tmax=5) * np.array([[1], [1], [1], [gain]])
    assert live.replay(data).notna().all(axis=None)


def test_a_long_silence_is_explained_once(live, runs):
    with pytest.warns(exceptions.TrainingMismatchWarning, match="unit") as caught:
        rows = [live.push(1e6 * c) for c in np.split(runs[2].get_data(), 12, axis=1)]
    assert len(caught) == 1
    assert pd.concat(rows).isna().all(axis=None)


@pytest.mark.filterwarnings("ignore::mne_emd.exceptions.TrainingMismatchWarning")
def test_adaptation_follows_new_gains_and_is_not_spoilt_by_faults(live, runs):
    drifted = runs[2].get_data() * np.array([[1.8], [1], [0.6], [1]])
    faulty = drifted.copy()
    faulty[0, 1000:1100], faulty[2, 3000] = 1.0, np.nan
    fixed = accuracy(live.replay(drifted), runs[2])
    live.set_params(adapt=True).push(faulty)
    later = live.push(drifted)
    later.index -= 60
    assert accuracy(later, runs[2]) > max(fixed + 0.1, 0.85)


def test_what_is_kept_does_not_grow(runs):
    live = LiveDecoder(step=2.0, adapt=True).fit(runs[:2], CLASSES)
    sizes = []
    for _ in range(6):
        live.push(runs[2])
        sizes.append(len(pickle.dumps(live)))
    assert max(sizes[3:]) < 1.01 * sizes[2]


def test_replay_and_pickling_leave_the_stream_as_it_is(live, runs):
    data = runs[2].get_data(tmax=8)
    first = live.push(data[:, :500])
    whole = live.replay(data)
    rest = pickle.loads(pickle.dumps(live)).push(data[:, 500:])
    same(pd.concat([first, rest]), whole)
    same(live.reset().push(data), whole)
    assert b"mne_emd.live._" not in pickle.dumps(live)


def test_empty_chunks_are_taken_and_transposed_ones_noticed(live, runs):
    for empty in ([], np.empty((0, 4)), np.empty((4, 0))):
        assert live.push(empty).shape == (0, 2)
    data = runs[2].get_data(tmax=1)
    with pytest.raises(ValueError, match=r"chunk\.T"):
        live.push(data.T)
    with pytest.warns(exceptions.TransposedDataWarning):
        _ = [live.push(chunk) for chunk in np.split(data.T, 32)]


def test_channels_are_matched_by_name(live, runs):
    raw = runs[2].copy().crop(0, 5)
    other = raw.copy().reorder_channels(["Pz", "C4", "C3", "Cz"])
    same(live.replay(other.rename_channels("EEG {}..".format)), live.replay(raw))
    with pytest.raises(ValueError, match=r"needs the channels 'Pz'.*have 'C3'"):
        live.replay(raw.copy().drop_channels("Pz"))
    with pytest.raises(ValueError, match=r"100 Hz.*128 Hz"):
        live.replay(raw.resample(100))


def test_bad_and_flat_channels_are_left_out_and_may_still_be_pushed(runs):
    first, second = runs[0].copy(), runs[1].copy()
    second.info["bads"] = ["Cz"]
    for raw in (first, second):
        raw.apply_function(lambda x: 0 * x, "Pz")
    with pytest.warns(exceptions.FlatSegmentWarning, match="'Pz'"):
        live = LiveDecoder(step=1).fit([first, second], CLASSES)
    assert live.ch_names_ == ["C3", "C4"]
    same(live.push(runs[2].get_data()), live.replay(runs[2]))


def test_windows_under_bad_annotations_are_not_trained_on(runs):
    raw = runs[0].copy()
    raw.annotations.append(0, 13, "BAD_motion")
    assert len(LiveDecoder(Spy()).fit(raw, CLASSES).estimator_.trained_) == 2 * 8


@pytest.mark.parametrize(
    "estimator", [make_pipeline(CSP(2), SVC()), IMFDecoder(method="filter_bank")]
)
def test_any_classifier_of_epochs_serves_despite_drift(runs, estimator):
    drift = [r.copy().apply_function(lambda x, t=r.times: x + 2e-5 * t) for r in runs]
    live = LiveDecoder(estimator, step=0.5).fit(drift[:2], CLASSES)
    assert accuracy(live.replay(drift[2]), runs[2]) > 0.8
    assert not hasattr(estimator, "classes_")
    assert ("SVC()" in mne_emd.describe_methods(live)) == hasattr(estimator, "steps")


def test_the_methods_paragraph_gives_the_window(live):
    assert "every 0.1 s from the last 2 s" in mne_emd.describe_methods(live)


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({}, {"event_id": ["left_hand", "right_hnd"]}, "Did you mean 'right_hand'"),
        ({}, {"event_id": "left_hand"}, "two or more"),
        ({"window": 4}, {}, "No window of 4 s"),
        ({"step": 1e-3}, {}, "at least one sample"),
        ({}, {"tmin": 70, "tmax": 74}, "No trial of"),
        ({"estimator": Spy(), "adapt": True}, {}, "adapt method"),
        ({"band": "mu"}, {}, "band must be"),
    ],
)
def test_mistakes_name_their_cure(runs, options, arguments, message):
    with pytest.raises(ValueError, match=message):
        LiveDecoder(**options).fit(runs[0], **{"event_id": CLASSES} | arguments)


def test_it_must_be_fitted_and_on_a_raw(runs):
    with pytest.raises(NotFittedError):
        LiveDecoder().push([])
    with pytest.raises(TypeError, match="must be a Raw"):
        LiveDecoder().fit(mne.make_fixed_length_epochs(runs[0]), CLASSES)


def test_a_trial_that_crop_has_cut_is_no_cue(live, runs):
    cut = runs[2].copy().crop(4)
    assert len(cut.annotations) == 10
    assert score_over_time(live.replay(cut), cut).loc[3.0, "n_trials"] == 9


def test_scores_over_time_count_the_latest_decision_after_each_cue():
    raw = mne.io.RawArray(np.zeros((1, 4000)), mne.create_info(1, 100), first_samp=500)
    raw.set_annotations(mne.Annotations([0, 10, 20, 30, 35], 0, [*"abab", "rest"]))
    times = np.arange(1, 80) / 2
    is_a = np.where(times % 10 >= 2, times // 10 % 2 == 0, True).astype(float)
    is_a[times == 13] = np.nan
    scores = score_over_time(pd.DataFrame({"a": is_a, "b": 1 - is_a}, times), raw)
    assert scores.index[[0, -1]].tolist() == [0, 10]
    assert_array_equal(scores.loc[1.5], [0.5, 0, 4, 0])
    assert_array_equal(scores.loc[2.0], [1, 1, 4, 0])
    assert_array_equal(scores.loc[3.0], [1, 1, 3, 1])
    curve, chance = mne_emd.viz.plot_score_over_time(scores).axes[0].lines
    assert_array_equal(curve.get_ydata(), scores["accuracy"])
    assert chance.get_ydata()[0] == 0.5
    with pytest.raises(ValueError, match="no annotation 'c'"):
        score_over_time(pd.DataFrame({"c": is_a}, times), raw)
