import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfreqz, welch
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.utils import estimator_checks

from mne_emd import sift
from mne_emd.datasets import cut_windows
from mne_emd.studies import diez, elkafrawy, gupta, mental_task_pipeline, rahman, trad

SIX = ["C3", "C4", "P3", "P4", "O1", "O2"]
every_study = pytest.mark.parametrize(
    "study", [diez, rahman, gupta, trad, elkafrawy], ids=lambda m: m.__name__[16:]
)


def light(study, sfreq):
    return study.make_pipeline(sfreq, **({"n_ensembles": 2} if study is gupta else {}))


def tones(n_channels, n_times, sfreq, n=24):
    """Noise, and in the second class a 12 Hz rhythm on the first channel."""
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(n, n_channels, n_times)), np.arange(n) % 2
    phases = 2 * np.pi * (12 * np.arange(n_times) / sfreq + rng.random((n, 1)))
    X[:, 0] = (1 + 3 * y[:, None]) * (X[:, 0] + y[:, None] * np.sin(phases))
    return X, np.array(["rest", "task"])[y]


@pytest.mark.parametrize(
    ("pipeline", "n_channels", "n_features"),
    [
        (diez.make_pipeline(250), 6, 180),
        (diez.make_pipeline(250, features=["RMS", "LZ"]), 6, 60),
        (gupta.make_pipeline(250, method="emd"), 6, 192),
        (elkafrawy.make_pipeline(250), 8, 96),
        (rahman.make_pipeline(250), 6, 99),
        (rahman.make_pipeline(250, pairs="left-right", ch_names=SIX), 6, 81),
        (rahman.make_pipeline(250, features="EF3"), 6, 72),
        (rahman.make_pipeline(250, features="EF8"), 6, 192),
        (rahman.make_pipeline(250, features="PAR4", ch_names=SIX), 6, 60),
        (rahman.make_pipeline(250, features="PAR5", ch_names=SIX), 6, 75),
        (rahman.make_pipeline(250, features="PAR6", ch_names=SIX), 6, 90),
    ],
)
def test_the_papers_numbers_of_features(pipeline, n_channels, n_features):
    X, _ = tones(n_channels, 250, 250, n=2)
    stop = list(pipeline.named_steps).index("features") + 1
    assert pipeline[:stop].fit_transform(X).shape == (2, n_features)


@every_study
@pytest.mark.parametrize(
    ("n_channels", "n_times", "sfreq"), [(1, 200, 64), (5, 90, 100.5), (2, 400, 1000)]
)
def test_any_shape_rate_and_unit(study, n_channels, n_times, sfreq):
    X, y = tones(n_channels, n_times, sfreq, n=32)
    guesses = [
        light(study, sfreq).fit(unit * X[:22], y[:22]).predict(unit * X[22:])
        for unit in (1, 1e-13)
    ]
    np.testing.assert_array_equal(*guesses)
    assert np.mean(guesses[0] == y[22:]) >= 0.8


@every_study
def test_a_channel_in_tesla_counts_beside_others_in_volts(study):
    X, y = tones(5, 128, 128, n=60)
    X *= np.array([1e-13, 1e-5, 1e-5, 1e-5, 1e-5])[:, None]
    assert light(study, 128).fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.75


@every_study
def test_flat_channels_and_epochs_do_no_harm(study):
    X, y = tones(5, 128, 128, n=60)
    X[:, 1], X[:, 2], X[2] = 0, 3.3, 0
    assert light(study, 128).fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.75


@every_study
def test_epochs_score_as_their_array_does(study, tasks):
    windows = cut_windows(tasks.pick(["P4", "O2"]), 1.0)
    y, model = windows.events[:, 2], light(study, 250)
    scores = cross_val_score(model, windows, y, cv=2)
    assert list(scores) == list(cross_val_score(model, windows.get_data(), y, cv=2))
    fitted = pickle.loads(pickle.dumps(clone(model).fit(windows, y)))
    with pytest.raises(ValueError, match="sampling rate"):
        fitted.predict(windows.copy().resample(125))
    with pytest.raises(ValueError, match="sampling rate"):
        light(study, 160).fit(windows, y)


@pytest.mark.parametrize("freq", [3, 6, 20, 40, 60])
def test_diez_filters_forwards_and_backwards_with_ten_poles(freq):
    sine = np.sin(2 * np.pi * freq * np.arange(2500) / 250)
    filtered = diez.make_pipeline(250)[0].fit_transform(sine[None, None])[0, 0]
    sos = butter(5, [6, 40], "band", fs=250, output="sos")
    gain = abs(sosfreqz(sos, [freq], fs=250)[1]) ** 2
    np.testing.assert_allclose(filtered[1000:1500], gain * sine[1000:1500], atol=1e-6)


def test_rahman_removes_line_noise_and_keeps_alpha():
    alpha, line = np.sin(2 * np.pi * np.outer([10, 60], np.arange(2500) / 250))
    filtered = rahman.make_pipeline(250)[0].fit_transform((alpha + line)[None, None])
    np.testing.assert_allclose(filtered[0, 0, 500:2000], alpha[500:2000], atol=1e-3)


def test_trad_keeps_the_imfs_of_beta_and_mu_and_drops_a_larger_drift():
    waves = np.sin(2 * np.pi * np.outer([24, 9, 1.5], np.arange(2000) / 250))
    X = ([1, 1, 5] @ waves)[None, None]
    front = trad.make_pipeline(250)[1:3]
    rebuilt = front.fit_transform(X)[0, 0]
    assert front["rebuild"].imfs_.tolist() == [1, 2]
    np.testing.assert_allclose(rebuilt[250:-250], waves[:2, 250:-250].sum(0), atol=0.3)


def test_trads_frames_are_log_welch_power():
    X, _ = tones(2, 384, 128, n=4)
    frames = trad.make_pipeline(128)["features"].fit_transform(X)
    freqs, density = welch(X[:, 1, 64:192], 128, "hamming", 64)
    mu = np.log(density[:, (freqs >= 8) & (freqs < 13)].sum(axis=1))
    np.testing.assert_allclose(np.diff(frames[:, 2, 2]), np.diff(mu), atol=1e-4)


def test_trads_lda_needs_the_length_that_it_learnt():
    X, y = tones(1, 256, 128)
    with pytest.raises(ValueError, match="Crop both"):
        trad.make_pipeline(128).fit(X, y).predict(X[..., :128])


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (diez, {"classifier": "lda"}, "Did you mean 'LDA'"),
        (diez, {"features": ["rms"]}, "Did you mean 'RMS'"),
        (rahman, {"kernel": "rbf"}, "kernel must be"),
        (rahman, {"features": "EF3", "pairs": [(0, 1)]}, "compares no channels"),
        (gupta, {"method": "memd"}, "method must be"),
        (trad, {"classifier": "SVM"}, "classifier must be"),
    ],
)
def test_bad_options_are_named(study, options, message):
    with pytest.raises(ValueError, match=message):
        study.make_pipeline(250, **options)


PIPELINES = {
    "diez": (diez.make_pipeline(250), "P4__IMF1__imf_rms"),
    "gupta": (gupta.make_pipeline(250, method="emd"), "P4__IMF1__imf_rms"),
    "rahman": (rahman.make_pipeline(250), "P4__IMF1__imf_rms"),
    "rahman, PAR4": (rahman.make_pipeline(250, features="PAR4"), "P4__"),
    "trad": (trad.make_pipeline(250), "P4__beta"),
    "trad without EMD": (trad.make_pipeline(250, emd=False), "P4__beta"),
    "elkafrawy": (elkafrawy.make_pipeline(250), "P4__IMF1__imf_rms"),
    "mental tasks": (mental_task_pipeline(250), ""),
}


@pytest.mark.parametrize("name", PIPELINES)
def test_pipelines_name_their_features_and_return_tables(name, tasks):
    windows, (pipeline, expected) = cut_windows(tasks, 1.0), PIPELINES[name]
    y = windows.events[:, 2]
    plain = clone(pipeline).fit(windows, y)
    named = clone(pipeline).set_output(transform="pandas").fit(windows, y)
    np.testing.assert_array_equal(named.predict(windows), plain.predict(windows))
    features, names = named[:-1].transform(windows), named[:-1].get_feature_names_out()
    np.testing.assert_allclose(features, plain[:-1].transform(windows), atol=1e-9)
    assert len(set(names)) == features.shape[1]
    if features.ndim == 2:  # Trad's have an axis of frames
        assert isinstance(features, pd.DataFrame)
        assert list(features) == list(names)
    if "features__ch_names" in plain.get_params():
        plain.set_params(features__ch_names=windows.ch_names).fit(windows, y)
    last = "tangent" if name == "mental tasks" else "features"
    front = plain[: list(plain.named_steps).index(last) + 1]
    assert any(one.startswith(expected) for one in front.get_feature_names_out())


@pytest.mark.parametrize("name", PIPELINES)
def test_steps_follow_scikit_learn_and_save_a_version(name):
    for step in PIPELINES[name][0].named_steps.values():
        if type(step).__module__.startswith("mne_emd"):
            estimator_checks.check_no_attributes_set_in_init(name, clone(step))
            estimator_checks.check_get_params_invariance(name, step)
            estimator_checks.check_estimator_cloneable(name, step)
            assert "_state_version" in step.__getstate__()


def test_diez_puts_the_residual_after_the_last_imf_and_zeros_after_that():
    times = np.arange(250) / 250
    noise = np.random.default_rng(0).normal(size=(20, 250))
    X = np.vstack([np.sin(2 * np.pi * 10 * times) + times, noise])[:, None]
    found = diez.make_pipeline(250)["sift"].fit_transform(X)[:, 0]
    counts = set()
    for signal, modes in zip(X[:, 0], found, strict=True):
        natural = sift(signal, n_imfs=None, stop="rilling")  # IMFs, then the residual
        counts.add(len(natural))
        expected = np.vstack([natural, np.zeros((5, 250))])[:5]
        np.testing.assert_allclose(modes[:5], expected, atol=1e-9)
    assert min(counts) < 5 < max(counts)


def test_guptas_eemd_adds_unpaired_noise():
    X, _ = tones(1, 125, 250, n=2)
    sifter = gupta.make_pipeline(250, n_ensembles=4)["sift"]
    options = {"method": "eemd", "n_imfs": 4, "n_ensembles": 4}
    modes, seed = sifter.fit_transform(X), sifter.options_["rng"]
    np.testing.assert_allclose(modes, sift(X, **options, paired=False, rng=seed))
    assert not np.allclose(modes, sift(X, **options, rng=seed))


@pytest.mark.parametrize("make", [gupta.make_pipeline, mental_task_pipeline])
def test_the_emd_package_can_run_the_sift(make):
    X, _ = tones(1, 125, 250, n=2)
    assert make(250, backend="emd")["sift"].fit(X).options_["backend"] == "emd"
