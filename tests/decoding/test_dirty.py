"""Faults of real recordings cost under five points, or get one warning."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from mne_emd import decompose, sift
from mne_emd.decoding import (
    IMFCSP,
    IMFDecoder,
    IMFReconstructor,
    IMFTangentSpace,
    Sifter,
)
from mne_emd.studies import mental_task_pipeline

SFREQ = 160
Y = np.arange(120) % 2
MASKS = {"method": "mask", "mask_freqs": [24, 12], "mask_reference": "channels"}
LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
MODELS = {
    "decoder": IMFDecoder(SFREQ),
    "csp": make_pipeline(Sifter(2, sfreq=SFREQ, **MASKS), IMFCSP(2), LDA),
    "tangent": make_pipeline(
        Sifter(2, sfreq=SFREQ, method="filter_bank", edges=[15, 7]),
        IMFTangentSpace(),
        LDA,
    ),
    "mental": mental_task_pipeline(SFREQ),
}


@pytest.fixture(scope="module")
def X(planted):
    return planted(Y, depth=0.6)


@pytest.fixture(scope="module", params=MODELS)
def fitted(request, X):
    return clone(MODELS[request.param]).fit(X[:60], Y[:60])


def assert_little_lost(model, X, found):
    clean = model.score(X[60:], Y[60:])
    assert clean > 0.85
    assert found > clean - 0.05


def line_noise(X, freq, size, harmonics=0.0):
    """Return a line with its own phase in each epoch and channel."""
    rng = np.random.default_rng(0)
    phases = 2 * np.pi * freq * np.arange(X.shape[-1]) / SFREQ
    phases = phases + rng.uniform(0, 7, (len(X), 1, 1)) + rng.random((X.shape[1], 1))
    waves = np.sin(phases) + harmonics * np.sin(2 * phases)
    return size * X.std() * rng.uniform(0.3, 1, (X.shape[1], 1)) * waves


@pytest.mark.parametrize(
    ("where", "factor", "epochs"),
    [
        (np.s_[3], 1000, [3]),
        (np.s_[[2, 5, 9]], 20, [2, 5, 9]),
        (np.s_[4, 2, 100:110], 500, [4]),
        (np.s_[7], 0, [7]),
    ],
    ids=["one", "three", "pop", "flat"],
)
def test_outlying_training_epochs_are_left_out(fitted, X, where, factor, epochs):
    outlying = X[:60].copy()
    outlying[where] *= factor
    model = clone(fitted).fit(outlying, Y[:60])
    assert_array_equal(
        (model[1] if hasattr(model, "steps") else model).outliers_, epochs
    )
    assert_little_lost(fitted, X, model.score(X[60:], Y[60:]))


@pytest.mark.parametrize(("n_epochs", "factor"), [(6, 100), (40, 1e12)])
def test_an_outlier_is_found_among_few_epochs_and_at_any_size(X, n_epochs, factor):
    modes = X[:n_epochs, :, None].copy()
    modes[3] *= factor
    assert IMFCSP().fit(modes, Y[:n_epochs]).outliers_.tolist() == [3]


def test_a_large_rare_class_is_no_outlier_and_the_ratio_can_be_lifted(X):
    y = np.arange(40) < 6
    large = X[:40, :, None] * np.where(y, 30, 1)[:, None, None, None]
    for step in (IMFCSP(), IMFTangentSpace()):
        assert not step.fit(large, y).outliers_.size
        assert step.fit(large, Y[:40]).outliers_.tolist() == [0, 1, 2, 3, 4, 5]
        assert not step.set_params(outlier_ratio=None).fit(large, Y[:40]).outliers_.size


def test_rounding_does_not_pass_for_a_component_that_ica_removed(fitted, X):
    def without(X, v):
        return X - v[:, None] * (v @ X)[:, None] / (v @ v)

    v = np.array([0, 0, 1, -1, 0.5])
    exact = without(X[:60], v), without(X[60:], v + np.array([1, -1, 1, 1, -1]) / 20)
    expected, found = (
        clone(fitted).fit(train, Y[:60]).score(test, Y[60:])
        for train, test in (exact, [part.round(7) for part in exact])
    )
    assert expected > 0.8
    assert found > expected - 0.05


@pytest.mark.parametrize("line", [(50, 30), (60.3, 300, 0.2), (49.8, 1)], ids=str)
def test_line_noise_may_start_after_training(fitted, X, line):
    assert_little_lost(
        fitted, X, fitted.score(X[60:] + line_noise(X[60:], *line), Y[60:])
    )


@pytest.mark.parametrize("freq", [50.1, 59.9])
def test_new_line_noise_leaves_the_line_noise_of_training_as_it_was(X, freq):
    usual = X[:12] + line_noise(X[:12], 60, 1)
    sifter = Sifter(1, sfreq=SFREQ, method="filter_bank", edges=[40]).fit(usual)
    before, after = (
        sifter.transform(data)[:, :, 0].var(axis=-1).mean(axis=0)
        for data in (usual, usual + line_noise(X[:12], freq, 50))
    )
    assert_allclose(after, before, rtol=0.25)


def test_line_noise_that_swells_is_followed_and_so_is_line_noise_that_starts(X):
    sifter = Sifter(1, sfreq=SFREQ, new_hum="drop").fit(X[:12])
    line, times = line_noise(X[:12], 50, 100), np.arange(X.shape[-1]) / SFREQ
    swelling = X[:12] + line * (1 + 0.2 * np.sin(2 * np.pi * 1.5 * times))
    assert (sifter.transform(swelling).sum(axis=2) - X[:12]).std() < 0.01 * line.std()
    starting = X[:12] + line * (times > 0.7)
    assert (sifter.transform(starting).sum(axis=2) - X[:12]).std() < 0.02 * line.std()


def test_the_line_frequency_of_the_recording_is_believed(X):
    info = mne.create_info(5, SFREQ, "eeg")
    info["line_freq"] = 16.7
    line = line_noise(X[:8], 16.7, 30)
    sifter = Sifter(1, new_hum="drop").fit(mne.EpochsArray(X[:8], info))
    assert (
        sifter.transform(X[:8] + line).sum(axis=2) - X[:8]
    ).std() < 0.02 * line.std()


def test_new_line_noise_leaves_a_harmonic_that_training_had(X):
    harmonic = line_noise(X[:12], 120, 1)
    sifter = Sifter(1, sfreq=SFREQ, new_hum="drop").fit(X[:12] + harmonic)
    kept = sifter.transform(X[:12] + harmonic + line_noise(X[:12], 60, 50)).sum(axis=2)
    share = np.vdot(kept - X[:12], harmonic) / np.vdot(harmonic, harmonic)
    assert share == pytest.approx(1, abs=0.05)


def test_a_weak_line_of_another_pattern_is_found_beside_strong_usual_line_noise(X):
    usual = X[:12] + line_noise(X[:12], 60, 100)
    sifter = Sifter(1, sfreq=SFREQ, method="filter_bank", edges=[40]).fit(usual)
    line = line_noise(X[:12], 60, 10)[::-1] * np.array([[1], [-1], [0], [1], [-1]])
    before, after = (sifter.transform(x)[:, :, 0] for x in (usual, usual + line))
    weakest = np.linalg.svd(np.hstack(list(before)), full_matrices=False)[0].T[2:]
    assert (weakest @ (before + line)).var() > 10 * (weakest @ before).var()
    assert (weakest @ after).var() < 2 * (weakest @ before).var()


def test_only_new_line_noise_is_kept_from_the_sift(X):
    clean, line = X[:8], line_noise(X[:8], 50, 30)
    options = {"n_imfs": 2, "sfreq": SFREQ, "method": "filter_bank"}
    sifter = Sifter(**options).fit(clean)
    modes = sifter.transform(clean + line)
    assert_allclose(modes.sum(axis=2), clean + line, atol=1e-15)
    error = modes[:, :, 0] - sift(clean, **options)[:, :, 0]
    assert error.std() < 0.01 * line.std()
    dropped = sifter.set_params(new_hum="drop").transform(clean + line)
    assert (dropped.sum(axis=2) - clean).std() < 0.01 * line.std()
    plain = sift(clean + line, **options)
    assert_array_equal(sifter.set_params(new_hum="sift").transform(clean + line), plain)
    assert_array_equal(Sifter(**options).fit_transform(clean + line), plain)
    rebuilt = IMFReconstructor(1, **options).fit(clean).transform(clean + line)
    assert_allclose(rebuilt, modes[:, :, 0])


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (0, "2 of 2 epochs .* are flat"),
        (1e6, "same unit"),
        (1e-3, "same unit"),
        (np.array([[1], [0], [1], [1], [1]]), "flat or far .* 'ch1'"),
    ],
    ids=["flat", "microvolts", "smaller", "flat channel"],
)
def test_what_cannot_be_judged_gets_one_warning(fitted, X, factor, message):
    with pytest.warns(RuntimeWarning, match=message) as caught:
        probabilities = fitted.predict_proba(X[60:62] * factor)
    assert len(caught) == 1
    assert np.isfinite(probabilities).all()


def test_a_flat_epoch_is_no_evidence_for_the_decoder(X):
    decoder = IMFDecoder(SFREQ).fit(X[:30], Y[:30])
    with pytest.warns(RuntimeWarning, match="flat"):
        assert_array_equal(decoder.predict_proba(0 * X[:1] + 0.01), 0.5)


@pytest.mark.parametrize("step", [IMFCSP(), IMFTangentSpace()], ids=repr)
def test_plain_emd_before_a_spatial_filter_warns_on_many_channels(step, planted):
    X, y = planted(Y[:10], n_channels=12), Y[:10]
    epochs = mne.EpochsArray(X, mne.create_info(12, SFREQ, "eeg"))
    with pytest.warns(RuntimeWarning, match="do not match across these 12"):
        make_pipeline(Sifter(2), step).fit(X, y)
    with pytest.warns(RuntimeWarning, match="do not match across these 12"):
        step.fit(decompose(epochs, n_imfs=2), y)
    make_pipeline(Sifter(2), step).fit(X[:, :3], y)
    make_pipeline(Sifter(2, sfreq=SFREQ, **MASKS), step).fit(X, y)
    step.fit(decompose(epochs, n_imfs=2, method="memd", n_directions=8), y)


def test_mixed_types_scale_as_in_decompose_also_for_later_arrays(X):
    data = X[:4] * np.array([1e-8, 1e-8, 1, 1, 1])[:, None]
    epochs = mne.EpochsArray(data, mne.create_info(5, SFREQ, 2 * ["mag"] + 3 * ["eeg"]))
    expected = decompose(epochs, n_imfs=2, **MASKS).get_imfs()
    sifter = Sifter(2, **MASKS).fit(epochs)
    for given in (epochs, data):
        assert_allclose(sifter.transform(given), expected, rtol=1e-7, atol=1e-24)


RARE = (np.arange(30) % 6 == 0).astype(int)


@pytest.mark.parametrize(
    "y",
    [None, RARE + 0.5, RARE[:, None], np.eye(2)[RARE]],
    ids=["none", "measure", "column", "one-hot"],
)
def test_rare_large_epochs_keep_their_features_under_any_target(X, y):
    modes = (X[:30] * (1 + 4 * RARE[:, None, None]))[:, :, None]
    model = IMFTangentSpace()
    assert_allclose(model.fit_transform(modes, y), model.transform(modes))
