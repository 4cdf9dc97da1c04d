"""What every estimator of epochs takes, refuses, and works inside."""

import pickle

import mne
import numpy as np
import pytest
from mne.decoding import SlidingEstimator, cross_val_multiscore
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_emd import decompose, describe_methods, sift
from mne_emd.decoding import IMFCSP, IMFDecoder, IMFFeatures, IMFReconstructor, Sifter

MEMD = {"n_imfs": 2, "method": "memd", "n_directions": 8}
LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.2)
OF_SIGNALS = {
    "decoder": IMFDecoder(128),
    "sifter": make_pipeline(Sifter(**MEMD), IMFCSP(2), LDA),
    "reconstructor": make_pipeline(
        IMFReconstructor(fmin=8, fmax=35, sfreq=128, n_imfs=3), mne.decoding.CSP(2), LDA
    ),
}
OF_MODES = {
    "csp": make_pipeline(IMFCSP(2), LDA),
    "features": make_pipeline(
        IMFFeatures(["imf_rms"]), StandardScaler(), LogisticRegression()
    ),
}


@pytest.fixture(params=OF_SIGNALS)
def model(request):
    return clone(OF_SIGNALS[request.param])


@pytest.fixture(params=OF_MODES)
def mode_model(request):
    return clone(OF_MODES[request.param])


@pytest.fixture
def y(imagery):
    return imagery.events[:, 2]


def test_arrays_epochs_and_imf_epochs_score_alike(model, imagery, y):
    expected = cross_val_score(model, imagery.get_data(), y, cv=2)
    assert expected.mean() > 0.8
    for X in (imagery, decompose(imagery, n_imfs=1)):
        assert_array_equal(cross_val_score(model, X, y, cv=2), expected)
    assert_allclose(cross_val_multiscore(model, imagery, y, cv=2), expected)


def test_modes_and_imf_epochs_score_alike(mode_model, imagery, y):
    imfs = decompose(imagery, **MEMD)
    folds = {"cv": 2, "scoring": "neg_log_loss"}
    expected = cross_val_score(mode_model, imfs.get_imfs(), y, **folds)
    assert_allclose(cross_val_score(mode_model, imfs, y, **folds), expected)
    plain = mne.EpochsArray(imfs.get_data(), imfs.info)
    assert_allclose(cross_val_multiscore(mode_model, plain, y, **folds), expected)


@pytest.mark.parametrize("scale", [1e6, 1e-8])
def test_units_do_not_matter(model, imagery, y, scale):
    X = imagery.get_data()
    expected = clone(model).fit(X, y).decision_function(X)
    found = model.fit(X * scale, y).decision_function(X * scale)
    assert_allclose(found, expected, atol=1e-5)


def test_a_pickled_model_predicts_alike_and_the_input_is_untouched(model, imagery, y):
    X = imagery.get_data()
    X.flags.writeable = False
    copy = pickle.loads(pickle.dumps(model.fit(X, y)))
    assert_array_equal(copy.predict_proba(X), model.predict_proba(imagery))


def test_sliding_over_imfs_finds_the_one_with_the_rhythm(planted):
    y = np.arange(40) % 2
    modes = sift(planted(y), n_imfs=3, method="mask", mask_freqs=52, sfreq=160)
    tasks = np.moveaxis(modes[:, :, [0, 2]], 2, -1)[:, :, np.newaxis]
    for model in OF_MODES.values():
        scores = cross_val_multiscore(SlidingEstimator(model), tasks, y, cv=2)
        fast, mu = scores.mean(axis=0)
        assert fast < 0.75 < mu
    sliding = SlidingEstimator(IMFDecoder(160)).fit(tasks[:, :, 0], y)
    assert sliding.score(tasks[:, :, 0], y)[1] > 0.9


def test_a_search_with_memory_sifts_each_training_fold_once(
    imagery, y, tmp_path, monkeypatch
):
    fits, fit = [], Sifter.fit
    monkeypatch.setattr(Sifter, "fit", lambda *args: fits.append(1) or fit(*args))
    pipeline = make_pipeline(Sifter(**MEMD), IMFCSP(), LDA, memory=str(tmp_path))
    grid = {"imfcsp__n_components": [1, 2, 3]}
    search = GridSearchCV(pipeline, grid, cv=2, refit=False).fit(imagery, y)
    assert len(fits) == 2
    assert search.best_score_ > 0.8


def test_only_good_data_channels_are_used(imagery):
    imagery.set_channel_types({"P4": "eog"}).info["bads"] = ["Cz"]
    modes = Sifter(1).fit_transform(imagery)
    assert_allclose(modes.sum(axis=2), imagery.get_data(["C3", "C4", "P3"]), atol=1e-18)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda e: e.resample(100), "100 Hz.*128 Hz"),
        (lambda e: e.drop_channels("Cz"), "'Cz' missing"),
        (lambda e: e.rename_channels({"P3": "O1"}), "'P3' missing.*'O1' extra"),
        (lambda e: e.reorder_channels(e.ch_names[::-1]), "order differs"),
        (lambda e: e.get_data()[:, :3], "3 channels.*fitted on 5"),
        (lambda e: [e[0], e[1].drop_channels("C3")], "its first item has"),
        (lambda e: [e[0], e[1].crop(1, 2)], "differ in length"),
    ],
)
def test_other_data_at_predict_time_are_refused(model, imagery, y, change, message):
    model.fit(imagery[:8], np.arange(8) % 2)
    with pytest.raises(ValueError, match=message):
        model.predict(change(imagery))


def test_other_modes_at_predict_time_are_refused(mode_model, imagery, y):
    mode_model.fit(decompose(imagery, n_imfs=2), y)
    with pytest.raises(ValueError, match=r"3 IMFs.*fitted on 2"):
        mode_model.predict(decompose(imagery, n_imfs=3))
    with pytest.raises(ValueError, match="100 Hz"):
        mode_model.predict(decompose(imagery.resample(100), n_imfs=2))


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (np.ones((4, 99)), ValueError, r"X\[None\]"),
        (np.ones((4, 2, 3, 99)), ValueError, r"X.sum\(axis=2\)"),
        (np.ones((4, 0, 99)), ValueError, "empty"),
        (np.ones((4, 2, 99), complex), TypeError, "complex"),
        (np.ones((4, 2, 99), object), TypeError, "real numbers"),
        (mne.EvokedArray([[0]], mne.create_info(1, 9)), TypeError, "mne.Epochs"),
    ],
)
def test_what_is_not_epochs_is_refused(model, X, error, message):
    with pytest.raises(error, match=message):
        model.fit(X, [0, 1, 0, 1])


def test_signals_in_place_of_modes_point_to_the_sifter(mode_model, imagery, y):
    for X in (imagery, imagery.get_data()):
        with pytest.raises(ValueError, match="Sifter"):
            mode_model.fit(X, y)


def test_a_nan_is_named(model, imagery, y):
    imagery.get_data(copy=False)[3, 2, 7] = np.nan
    with pytest.raises(ValueError, match="'C4' of epoch 3"):
        model.fit(imagery, y)


def test_rate_and_labels_must_fit_the_epochs(imagery, y):
    with pytest.raises(ValueError, match="Leave sfreq out"):
        IMFDecoder(160).fit(imagery, y)
    with pytest.raises(ValueError, match="Set sfreq"):
        IMFDecoder().fit(imagery.get_data(), y)
    with pytest.raises(ValueError, match="24 epochs but y has 23"):
        IMFDecoder().fit(imagery, y[1:])
    with pytest.raises(NotFittedError):
        IMFDecoder().predict(imagery)


def test_the_methods_paragraph_names_each_step(model, imagery, y):
    with pytest.raises(NotFittedError):
        describe_methods(model)
    assert "intrinsic mode functions" in describe_methods(model.fit(imagery, y))


@pytest.mark.parametrize(
    "estimator",
    [Sifter(2), IMFReconstructor(n_imfs=2), IMFDecoder(method="emd")],
    ids=repr,
)
def test_the_backend_reaches_the_sift(estimator, imagery):
    estimator = clone(estimator).set_params(backend="emd")
    few = imagery[:2].pick(["C3"]).crop(1, 2)
    assert "emd package" in describe_methods(estimator.fit(few, [0, 1]))
    with pytest.raises(ValueError, match="filter_bank"):
        estimator.set_params(method="filter_bank").fit(few, [0, 1])
