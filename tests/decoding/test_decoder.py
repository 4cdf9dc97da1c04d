import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.decoding import get_coef
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import balanced_accuracy_score, log_loss
from sklearn.model_selection import (
    GridSearchCV,
    cross_val_score,
)

from mne_emd.decoding import IMFDecoder
from mne_emd.sifting import METHODS, describe_options

Y = np.arange(60) % 2


def held_out(X, y=Y, sfreq=160, **options):
    half = len(y) // 2
    decoder = IMFDecoder(sfreq, **options).fit(X[:half], y[:half])
    return balanced_accuracy_score(y[half:], decoder.predict(X[half:]))


@pytest.fixture(scope="module")
def X(planted):
    return planted(Y)


@pytest.mark.parametrize("sfreq", [64, 250, 1000])
def test_defaults_follow_the_sampling_rate(planted, sfreq):
    assert held_out(planted(Y, sfreq=sfreq, n_channels=3), sfreq=sfreq) > 0.9


@pytest.mark.parametrize("method", [*METHODS, "bandpass"])
def test_every_sift_decodes(X, method):
    own = describe_options(method=method) if method in METHODS else {}
    small = {"n_ensembles": 2, "n_directions": 8}
    options = {name: value for name, value in small.items() if name in own}
    assert held_out(X, method=method, sift_options=options, random_state=0) > 0.8


def test_it_decodes_from_the_imfs_and_nothing_else(X):
    def all_residual(x):
        return np.column_stack([0 * x, x])

    decoder = IMFDecoder(160, method=all_residual, n_imfs=1).fit(X[:10], Y[:10])
    assert_allclose(decoder.predict_proba(X[10:14]), 0.5)


@pytest.mark.parametrize(
    ("band", "imf"), [((9, 12), "IMF3"), ((15, 19), "IMF2"), ((25, 31), "IMF1")]
)
def test_it_names_the_imf_and_band_that_it_relies_on(planted, band, imf):
    reliance = IMFDecoder(160).fit(planted(Y, band), Y).reliance_
    assert_allclose(reliance["weight"].sum(), 1)
    singles = reliance.filter(like="IMF", axis=0)
    assert singles["weight"].idxmax() == singles["accuracy"].idxmax() == imf
    assert reliance["fmin"][imf] < np.mean(band) < reliance["fmax"][imf]


def test_the_leading_patterns_lie_over_the_hand_areas(imagery):
    decoder = IMFDecoder().fit(imagery, imagery.events[:, 2])
    patterns = get_coef(decoder, "patterns_")[2]
    assert {imagery.ch_names[abs(row).argmax()] for row in patterns[:2]} == {"C3", "C4"}
    assert_allclose(decoder.filters_[2] @ patterns.T, np.eye(5), atol=1e-9)


@pytest.mark.parametrize(
    "shape",
    [np.ones_like, lambda t: t, lambda t: np.sin(2 * t), lambda t: np.sin(12 * t + 1)],
    ids=["offset", "ramp", "0.3 Hz", "2 Hz"],
)
def test_slow_signals_that_give_the_class_away_are_not_used(planted, shape):
    y = np.arange(120) % 2
    X = planted(y, depth=0)
    X[y == 1, 0] += 30 * X.std() * shape(np.arange(X.shape[-1]) / 160)
    assert held_out(X, y) < 0.66


def test_shuffled_labels_are_at_chance_and_not_trusted(X):
    rng = np.random.default_rng(0)
    accuracies, losses = [], []
    for _ in range(10):
        y = np.concatenate([rng.permutation(Y[:30]), rng.permutation(Y[30:])])
        probabilities = IMFDecoder(160).fit(X[:30], y[:30]).predict_proba(X[30:])
        accuracies.append(np.mean(probabilities.argmax(axis=1) == y[30:]))
        losses.append(log_loss(y[30:], probabilities))
    assert abs(np.mean(accuracies) - 0.5) < 3 * 0.5 / np.sqrt(300)
    assert np.mean(losses) < 1.1 * np.log(2)


def test_an_epoch_is_judged_alone(X):
    decoder = IMFDecoder(160).fit(X[:30], Y[:30])
    batch = np.concatenate([X[30:33], 3 * X[33:]])
    alone = decoder.decision_function(X[[31]])
    assert_allclose(decoder.decision_function(batch)[1], alone, rtol=1e-8)


def test_four_named_classes(planted):
    codes = np.arange(80) % 4
    X, y = planted(codes), np.array(["left", "right", "feet", "tongue"])[codes]
    decoder = IMFDecoder(160).fit(X[:48], y[:48])
    probabilities = decoder.predict_proba(X[48:])
    assert_allclose(probabilities.sum(axis=1), 1)
    assert_array_equal(
        decoder.classes_[probabilities.argmax(1)], decoder.predict(X[48:])
    )
    assert decoder.score(X[48:], y[48:]) > 0.85
    assert log_loss(y[48:], probabilities) < 0.5 * np.log(4)


def test_csp_joins_only_where_it_clearly_helps(planted):
    y = np.arange(120) % 4
    clear, none = (
        IMFDecoder(160).fit(planted(y, depth=depth, n_channels=12), y).reliance_
        for depth in (0.5, 0)
    )
    assert clear["weight"]["sum, CSP"] > 0.1
    assert none["weight"]["sum, CSP"] == 0


def test_a_rare_class_is_not_neglected(planted):
    y = np.r_[np.arange(48) % 8 == 0, np.arange(48) % 2].astype(int)
    assert held_out(planted(y), y) > 0.85


def with_artifacts(X):
    X = X.copy()
    X[:30:7, :, 100:110] += 100 * X.std() * np.arange(5)[:, None]
    return X


FAULTS = {
    "constant channel": lambda X: np.concatenate([X, 0 * X[:, :1] + 0.01], axis=1),
    "repeated channel": lambda X: X[:, [0, 0, 1, 2, 3, 4]],
    "silent epoch": lambda X: X * (np.arange(60) > 0)[:, None, None],
    "mixed units": lambda X: X * np.array([1e-8, 1e-6, 1, 1, 1])[:, None],
    "mains": lambda X: X + 20 * X.std() * np.sin(2 * np.pi * 50 / 160 * np.arange(240)),
    "artifacts": with_artifacts,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_degenerate_data_still_decode(X, fault):
    assert held_out(FAULTS[fault](X)) > 0.85


def test_single_precision_does_not_hide_an_average_reference(X):
    X = X - X.mean(axis=1, keepdims=True)
    single, double = (IMFDecoder(160).fit(X.astype(kind), Y) for kind in ("f4", "f8"))
    assert single.filters_.shape == (3, 4, 5)
    assert_allclose(single.predict_proba(X), double.predict_proba(X), atol=1e-3)


def test_power_that_changes_everywhere_decodes_even_from_one_channel(planted):
    X = planted(Y, depth=0) * (1 + Y[:, None, None])
    assert held_out(X) > 0.9
    assert held_out(X[:, :1]) > 0.9


def test_epochs_may_be_shorter_at_predict_time(X):
    assert IMFDecoder(160).fit(X[:30], Y[:30]).score(X[30:, :, :160], Y[30:]) > 0.85


@settings(max_examples=15)
@given(st.integers(2, 6), st.integers(1, 30), st.integers(40, 90), st.integers(1, 4))
def test_probabilities_are_finite_for_any_size(n_epochs, n_channels, n_times, n_imfs):
    X = np.random.default_rng(0).standard_normal((n_epochs + 1, n_channels, n_times))
    decoder = IMFDecoder(160, n_imfs=n_imfs).fit(X[1:], Y[:n_epochs])
    assert_allclose(decoder.predict_proba(X).sum(axis=1), 1)


def test_a_search_finds_the_band(planted):
    grid = [{"fmin": [8], "fmax": [30]}, {"fmin": [40], "fmax": [70]}]
    search = GridSearchCV(IMFDecoder(160), grid, cv=2).fit(planted(Y, (50, 56)), Y)
    assert search.best_params_["fmin"] == 40


def test_the_accuracy_of_a_view_is_that_on_unseen_epochs(planted):
    y = np.arange(400) % 2
    X = planted(y, depth=0.15, n_channels=6)
    decoder = IMFDecoder(160).fit(X[:100], y[:100])
    stated = decoder.reliance_["accuracy"].max()
    assert stated == pytest.approx(decoder.score(X[100:], y[100:]), abs=0.1)
    assert decoder.score(X[:100], y[:100]) > stated


def test_weights_of_one_change_nothing_and_zero_drops_an_epoch(X):
    def fitted(rows, weights=None):
        decoder = IMFDecoder(160).fit(X[rows], Y[rows], sample_weight=weights)
        return decoder.decision_function(X[40:])

    expected = fitted(np.s_[:20])
    assert_allclose(fitted(np.s_[:20], np.full(20, 7.0)), expected, atol=1e-9)
    assert_allclose(fitted(np.s_[:30], np.arange(30) < 20), expected, atol=1e-9)


def test_the_heavier_epochs_decide(X):
    y = np.r_[Y[:20], 1 - Y[20:40]]
    for first, expected in ((20, 1), (0.05, 0)):
        weights = np.repeat([first, 1], 20)
        decoder = IMFDecoder(160).fit(X[:40], y, sample_weight=weights)
        assert decoder.score(X[40:], Y[40:]) == pytest.approx(expected, abs=0.2)


def test_bandpass_is_the_filter_bank(X):
    models = (IMFDecoder(160, method=name) for name in ("bandpass", "filter_bank"))
    assert_array_equal(*(m.fit(X[:30], Y[:30]).predict_proba(X[30:]) for m in models))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": 10}, "half of sfreq"),
        ({"sfreq": 16000}, "two cycles"),
        ({"fmin": 40}, "below both fmax"),
        ({"method": "masks"}, "Did you mean 'mask'"),
        ({"sift_options": {"n_sift": 2}}, "n_sifts"),
        ({"method": "bandpass", "sift_options": {"n_sifts": 2}}, "no sift_options"),
    ],
)
def test_bad_options_are_named(X, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        IMFDecoder(**{"sfreq": 160} | options).fit(X, Y)


def test_flat_data_and_a_single_class_are_refused(X):
    with pytest.raises(ValueError, match="flat"):
        IMFDecoder(160).fit(np.ones_like(X), Y)
    with pytest.raises(ValueError, match="one class"):
        IMFDecoder(160).fit(X, 0 * Y)


def test_real_unfiltered_imagery_of_an_easy_subject(eegbci_files):
    raw = mne.concatenate_raws([mne.io.read_raw_edf(file) for file in eegbci_files])
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    central = [name for name in raw.ch_names if name.startswith(("C", "Fc"))]
    epochs = mne.Epochs(raw, events, None, 0.5, 3.5, None, central, preload=True)
    assert (
        cross_val_score(IMFDecoder(), epochs, epochs.events[:, 2], cv=3).mean() > 0.85
    )
