"""Another day is another mixture of the same sources; adapting must undo it."""

import lzma
import pickle
import tracemalloc
from pathlib import Path

import mne
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.geometry.mean import mean_riemann
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline

from mne_emd import decompose, describe_methods
from mne_emd.decoding import IMFCSP, Aligner, IMFDecoder, IMFTangentSpace, Sifter
from mne_emd.exceptions import (
    CalibrationWarning,
    FlatSegmentWarning,
    TrainingMismatchWarning,
)

Y = np.arange(140) % 2
OLD, FIRST, LATER = np.s_[:60], np.s_[60:80], np.s_[80:]
INFO = mne.create_info(list("abcdefgh"), 160, "eeg")
GAINS = np.array([1.5, 0.6, 1, 8, 0.8, 1.2, 1, 0.7])[:, None]
CHANGES = {
    "gains": lambda X: X * GAINS,
    "unit": lambda X: X * 1e6,
    "reference": lambda X: X - X.mean(axis=1, keepdims=True),
    "interpolation": lambda X: np.hstack([X[:, :7], X[:, 4:7].mean(1, keepdims=True)]),
}


@pytest.fixture(scope="module")
def X(planted):
    return planted(Y, n_channels=8, depth=0.5)


@pytest.fixture(scope="module")
def decoder(X):
    return IMFDecoder().fit(mne.EpochsArray(X[OLD], INFO), Y[OLD])


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_the_recording_is_undone(decoder, X, change):
    today = CHANGES[change](X)
    found = decoder.adapt(today[FIRST]).score(today[LATER], Y[LATER])
    retrained = IMFDecoder(160).fit(today[OLD], Y[OLD])
    assert found > max(retrained.score(today[LATER], Y[LATER]) - 4 / 60, 0.8)


@pytest.mark.parametrize("change", ["reference", "interpolation"])
def test_another_mixture_gets_a_warning_that_names_adapt(decoder, X, change):
    for epochs in (X[LATER], X[:1]):
        with pytest.warns(TrainingMismatchWarning, match="adapt"):
            decoder.predict(CHANGES[change](epochs))


def test_a_reference_that_only_training_had_is_warned_of_and_undone(X):
    common = X + 10 * X[::-1, :1]
    decoder = IMFDecoder(160).fit(CHANGES["reference"](common[OLD]), Y[OLD])
    with pytest.warns(TrainingMismatchWarning, match="adapt"):
        decoder.predict(common[LATER])
    assert decoder.adapt(common[FIRST]).score(common[LATER], Y[LATER]) > 0.85


def test_adapt_leaves_the_decoder_alone_and_survives_pickling(decoder, X):
    saved, today = pickle.dumps(decoder), X * GAINS
    adapted = decoder.adapt(today[FIRST], Y[FIRST])
    assert pickle.dumps(decoder) == saved
    expected = adapted.decision_function(today[LATER])
    loaded = pickle.loads(saved).adapt(today[FIRST], Y[FIRST])
    for model in (loaded, pickle.loads(pickle.dumps(adapted))):
        assert_allclose(model.decision_function(today[LATER]), expected, atol=1e-6)
    assert_allclose(adapted.decision_function(today[[81]]), expected[1], rtol=1e-8)
    assert "Zanini" in describe_methods(adapted)


def test_the_last_calibration_alone_counts(decoder, X):
    twice = decoder.adapt(X[OLD] * GAINS).adapt(X[FIRST])
    expected = decoder.adapt(X[FIRST]).decision_function(X[LATER])
    assert_allclose(twice.decision_function(X[LATER]), expected, atol=1e-8)


def test_a_raw_counts_as_its_good_stretches(decoder, X):
    signals = np.hstack([*X[FIRST], np.full((8, 240), np.nan)])
    raw = mne.io.RawArray(signals, INFO).set_annotations(
        mne.Annotations(30, 1.5, "BAD")
    )
    expected = decoder.adapt(X[FIRST]).decision_function(X[LATER])
    for given in (raw, signals[:, :-240]):
        assert_allclose(decoder.adapt(given).decision_function(X[LATER]), expected)


def test_labels_teach_sources_that_training_did_not_have(decoder, X):
    today = X[:, [4, 5, 6, 7, 0, 1, 2, 3]]
    unlabelled = decoder.adapt(today[FIRST]).score(today[LATER], Y[LATER])
    labelled = decoder.adapt(today[FIRST], Y[FIRST]).score(today[LATER], Y[LATER])
    afresh = IMFDecoder(160).fit(today[FIRST], Y[FIRST]).score(today[LATER], Y[LATER])
    assert labelled > max(unlabelled + 0.1, afresh - 0.1)


def test_labels_correct_a_calibration_that_favours_one_class(decoder, X):
    rows = np.r_[60:80:2, 61, 63]
    guesses = decoder.adapt(X[rows], Y[rows]).predict(X[LATER])
    assert guesses.mean() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("fault", ["flat", "faint", "marked"])
def test_a_channel_that_fails_today_is_left_out(decoder, X, fault):
    today = mne.EpochsArray(X.copy(), INFO)
    noise = np.random.default_rng(0).standard_normal(X[:, 5].shape) * 1e-9
    today.get_data(copy=False)[:, 5] = {"flat": 0.1, "faint": noise}.get(fault, np.nan)
    today.info["bads"] = ["f"] * (fault == "marked")
    with pytest.warns(FlatSegmentWarning, match="'f'") as caught:
        adapted = decoder.adapt(today[FIRST])
    assert (len(caught), adapted.bads_) == (1, ["f"])
    found = adapted.decision_function(today[LATER])
    assert np.mean((found > 0) == Y[LATER]) > decoder.score(X[LATER], Y[LATER]) - 0.05
    assert_allclose(adapted.decision_function(X[LATER]), found, atol=1e-6)


def test_a_channel_that_was_bad_in_training_is_ignored_today(X):
    epochs = mne.EpochsArray(X, INFO.copy())
    epochs.info["bads"] = ["f"]
    decoder = IMFDecoder().fit(epochs[:20], Y[:20])
    expected = decoder.adapt(epochs[FIRST]).decision_function(epochs[:2])
    epochs.info["bads"] = []
    assert_allclose(
        decoder.adapt(epochs[FIRST]).decision_function(epochs[:2]), expected
    )


def test_a_decoder_of_arrays_follows_the_marks_of_epochs(X):
    epochs = mne.EpochsArray(X, INFO.copy())
    epochs.info["bads"] = ["f"]
    with pytest.warns(FlatSegmentWarning, match="'f'"):
        today = IMFDecoder(160).fit(X[:20], Y[:20]).adapt(epochs[FIRST])
    assert_allclose(today.predict_proba(epochs[:2]), today.predict_proba(X[:2]))


def test_an_outlier_in_the_calibration_does_no_harm(decoder, X):
    spoilt = X[FIRST] * np.r_[1000, 0, np.ones(18)][:, None, None]
    expected = decoder.adapt(spoilt[2:]).decision_function(X[LATER])
    assert_allclose(decoder.adapt(spoilt).decision_function(X[LATER]), expected)


@pytest.mark.parametrize(
    ("rows", "y", "message"),
    [([0, 1], None, "only 2"), (np.s_[:12:2], [0] * 6, "no trial of 1")],
)
def test_a_poor_calibration_is_warned_of(decoder, X, rows, y, message):
    with pytest.warns(CalibrationWarning, match=message):
        decoder.adapt(X[rows], y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, X: d.adapt(X[:6], [0, 1]), "6 epochs, and y has 2"),
        (lambda d, X: d.adapt(X[:2], [0, 7]), "y holds 7"),
        (lambda d, X: d.adapt(X[0], [0]), "continuous"),
        (lambda d, X: d.adapt(X[0, :, :100]), "no good stretch"),
        (lambda d, X: d.adapt(X[:, :3]), "3 channels"),
        (lambda d, X: d.adapt(0 * X[:9]), "Every channel is flat"),
        (lambda d, X: IMFDecoder(160).fit(X, Y, [0, 1]), "groups has shape"),
        (lambda d, X: IMFDecoder(160).fit(X, Y, None, Y), "every class"),
    ],
)
def test_bad_input_is_named(decoder, X, call, message):
    with pytest.raises(ValueError, match=message):
        call(decoder, X)


@pytest.mark.parametrize("estimator", [IMFDecoder(160), Aligner()], ids=repr)
def test_adapt_needs_a_fit(estimator, X):
    with pytest.raises(NotFittedError):
        estimator.adapt(X)


def test_groups_are_aligned_before_they_are_pooled(X):
    days = np.repeat(["Mon", "Tue", "Wed"], 20)
    mixed = np.vstack([X[:20] * 1e6, X[20:40] * GAINS, CHANGES["reference"](X[40:60])])
    decoder = IMFDecoder(160).fit(mixed, Y[OLD], groups=days)
    assert not decoder.outliers_.size
    assert decoder.adapt(X[FIRST]).score(X[LATER], Y[LATER]) > 0.85
    with pytest.warns(CalibrationWarning, match="2 of 2 groups lack a class"):
        IMFDecoder(160).fit(X[:12], Y[:12], groups=Y[:12])


def test_with_groups_the_stated_accuracy_is_that_on_a_new_group(X):
    y = np.r_[Y[:30], 1 - Y[30:60]]
    reliance = IMFDecoder(160).fit(X[OLD], y, np.arange(60) // 30).reliance_
    assert reliance["accuracy"]["sum"] < 0.25


def test_groups_and_weights_are_routed_when_asked_for(X):
    data = {
        "groups": np.arange(60) // 20,
        "sample_weight": 1.0 + Y[OLD] * np.arange(60),
    }
    with sklearn.config_context(enable_metadata_routing=True):
        for asked in (True, False):
            model = IMFDecoder(160).set_fit_request(sample_weight=True)
            model.set_score_request(sample_weight=False)
            if asked:
                model.set_fit_request(groups=True)
            found = cross_validate(
                model,
                X[OLD, :2],
                Y[OLD],
                cv=GroupKFold(3),
                params=data,
                return_estimator=True,
                return_indices=True,
            )
            rows = found["indices"]["train"][0]
            groups, weights = (values[rows] for values in data.values())
            direct = IMFDecoder(160).fit(
                X[rows, :2], Y[rows], groups if asked else None, weights
            )
            assert_array_equal(found["estimator"][0].reliance_, direct.reliance_)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_decoder_of_an_earlier_release_adapts(release, planted):
    pytest.importorskip("pandas", minversion="3")  # which pickled their tables
    with lzma.open(Path(__file__).parents[1] / f"released/{release}.pickle.xz") as file:
        old = pickle.loads(pickle.load(file)[1]["decoder"])[0]
    X = planted(Y[:60], sfreq=128, n_channels=3)
    y = old.classes_[Y[:60]]
    assert old.adapt(X[:30], y[:30]).score(X[30:], y[30:]) > 0.8


def test_more_channels_than_the_delayed_copies_hold_adapt_without_one(planted):
    X = planted(Y, n_channels=30)
    decoder = IMFDecoder(160).fit(X[OLD], Y[OLD])
    assert decoder.power_changes_.shape == (6, 2, 30)
    X[:, 5] = 0
    with pytest.warns(FlatSegmentWarning):
        today = decoder.adapt(X[FIRST], Y[FIRST])
    assert today.score(X[LATER], Y[LATER]) > 0.8


def test_thousands_of_epochs_take_under_four_times_their_memory():
    y = np.arange(2100) % 2
    X = np.random.default_rng(0).standard_normal((2100, 22, 160))
    X[y == 1, 0] *= 1.2
    decoder = IMFDecoder(160, method="filter_bank").fit(X[:4], y[:4])
    tracemalloc.start()
    decoder.fit(X[:2020], y[:2020])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * X[:2020].nbytes
    stated = decoder.reliance_["accuracy"].max()
    assert decoder.score(X[2020:], y[2020:]) > max(stated - 0.1, 0.7)


@pytest.mark.parametrize("as_modes", [False, True])
def test_the_aligner_brings_each_riemannian_mean_to_the_identity(X, as_modes):
    days = np.arange(60) // 30
    data = X[OLD] * np.where(days[:, None, None], GAINS, 1)
    data = Sifter(1, method="filter_bank").fit_transform(data) if as_modes else data
    aligned = Aligner().fit_transform(data, groups=days)
    assert aligned.shape == data.shape
    for day in np.split(aligned[:, :, 0] if as_modes else aligned, 2):
        mean = mean_riemann(np.array([np.cov(epoch) for epoch in day]))
        assert_allclose(mean, np.eye(8), atol=0.05)


@pytest.mark.parametrize("features", [IMFCSP(2), IMFTangentSpace()], ids=repr)
def test_an_adapted_aligner_carries_a_pipeline_to_another_day(X, features):
    masks = {"method": "mask", "mask_freqs": [24, 12], "mask_reference": "channels"}
    old, today = (
        decompose(mne.EpochsArray(x, INFO), n_imfs=2, **masks)
        for x in (X[OLD], X * GAINS.clip(0, 2))
    )
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    pipeline = make_pipeline(Aligner(), features, lda).fit(
        old, Y[OLD], aligner__groups=np.arange(60) // 30
    )
    aligner = pipeline[0].adapt(today[FIRST])
    assert_allclose(aligner.transform(today[80]), aligner.transform(today)[[80]])
    assert pipeline[1:].score(aligner.transform(today[LATER]), Y[LATER]) > 0.85
