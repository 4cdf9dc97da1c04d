"""The features inside the real mne-features."""

import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from mne_features import feature_extraction
from mne_features.bivariate import compute_phase_lock_val, get_bivariate_func_names
from mne_features.univariate import get_univariate_func_names
from numpy.testing import assert_allclose
from sklearn.base import clone

import mne_emd
from mne_emd import features
from mne_emd.features import ALIASES, selected_funcs

NAMES = ["C3", "C4", "P4"]
PARAMS = {
    "imf_rms__n_imfs": 2,
    "imf_mean__imfs": [3, "residual"],
    "imf_std__ddof": 0,
    "imf_variance__sift_options": {"stop": "rilling"},
    "imf_band_power__freq_bands": {"mu": (8, 13), "beta": (13, 30)},
    "imf_corr__pairs": [(2, 0)],
}
theirs = partial(feature_extraction.extract_features, separator="__")


@pytest.mark.parametrize(("params", "n_jobs"), [(None, 1), (PARAMS, 2)])
def test_both_routes_give_the_same_numbers_under_the_same_names(X, params, n_jobs):
    funcs = ["std", *selected_funcs(ALIASES, 250)]
    table = theirs(X, 250, funcs, params, n_jobs, NAMES, return_as_df=True)
    ours = mne_emd.extract_features(X, ALIASES, 250, params, 4, True, ch_names=NAMES)
    assert_allclose(table["std"], X.std(axis=-1, ddof=1))
    assert_allclose(table.iloc[:, 3:], ours, rtol=1e-9)
    for (alias, rest), name in zip(table.columns[3:], ours.columns, strict=True):
        channel, imf, *band = rest.split("__")
        assert ("_".join([alias, *band]), channel, imf) == name


@pytest.mark.parametrize("alias", ALIASES)
def test_each_compute_function_gives_one_named_row(X, alias):
    func = compute = getattr(features, f"compute_{alias}")
    if compute.__code__.co_varnames[0] == "sfreq":
        func = partial(compute, 250)
    params = {f"{alias}__n_imfs": 3}
    table = theirs(X, 250, [(alias, func)], params, return_as_df=True)
    assert_allclose(table, mne_emd.extract_features(X, alias, 250, n_imfs=3), rtol=1e-9)
    assert table.columns[-1][1].split("__")[1] == "IMF3"
    assert func(X[0]).shape == (len(compute.get_feature_names(X[0])),)


def test_values_are_channel_major(X):
    modes = mne_emd.sift(X[0], n_imfs=2)[:, :2]
    expected = np.sqrt(np.mean(modes**2, axis=-1)).ravel()
    assert_allclose(features.compute_imf_rms(X[0], n_imfs=2), expected)


def test_feature_extractor_survives_cloning_and_pickling_with_its_names(X):
    extractor = feature_extraction.FeatureExtractor(
        sfreq=250,
        selected_funcs=selected_funcs(
            ["imf_max_freq", "imf_plv"], 250, n_imfs=2, ch_names=NAMES
        ),
        params={"imf_plv__pairs": "homologous"},
        ch_names=NAMES,
        separator="__",
    )
    extractor = pickle.loads(pickle.dumps(clone(extractor)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Default separator")  # its own transform's
        values = extractor.fit_transform(X)
    arguments = (X, ["imf_max_freq", "imf_plv"], 250, extractor.params, 2)
    assert_allclose(values, mne_emd.extract_features(*arguments, ch_names=NAMES))
    names = features.get_feature_names(*arguments, ch_names=NAMES)
    assert extractor.get_feature_names_out() == names
    assert names[-1] == "C3-C4__IMF2__imf_plv"


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mask", "mask_freqs": [40, 20]},
        {"method": "eemd", "n_ensembles": 4, "rng": 0},
        {"method": "memd", "n_directions": 8},
    ],
)
def test_both_routes_agree_on_other_sifts(X, options):
    modes = mne_emd.sift(X, n_imfs=2, sfreq=250, **options)
    expected = modes[:, :, :2].std(axis=-1, ddof=1).reshape(5, -1)
    funcs = selected_funcs("imf_std", 250, n_imfs=2, **options)
    assert_allclose(theirs(X, 250, funcs), expected)
    assert_allclose(mne_emd.extract_features(X, funcs), expected)
    ours = mne_emd.extract_features(X, "imf_std", 250, n_imfs=2, **options)
    assert_allclose(ours, expected)


@pytest.mark.filterwarnings("ignore:Much of the band")  # half is left in the residual
@pytest.mark.parametrize("route", ["theirs", "ours"])
def test_each_signal_is_sifted_once_for_all_features(X, route):
    calls = []

    def halves(signal):
        calls.append(signal)
        return np.column_stack([signal, signal]) / 2

    if route == "ours":
        mne_emd.extract_features(X, ALIASES, 250, n_imfs=1, method=halves)
    else:
        funcs = selected_funcs(ALIASES, 250, n_imfs=1, method=halves)
        theirs(X, 250, clone(funcs, safe=False))
    assert len(calls) == 5 * 3


def test_the_shared_sift_is_never_stale(X):
    (_, rms), (_, std) = selected_funcs(["imf_rms", "imf_std"], 250)
    epoch = X[0].copy()
    rms(epoch)
    epoch[:] = X[1]
    assert_allclose(std(epoch), features.compute_imf_std(X[1]))
    ((_, noisy),) = selected_funcs("imf_rms", 250, method="eemd", n_ensembles=2)
    assert not np.array_equal(noisy(epoch), noisy(epoch))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: features.compute_imf_rms(X), "mne_emd.extract_features"),
        (lambda X: features.compute_imf_rms(X[0, 0]), r"data\[None\]"),
        (lambda X: features.compute_imf_rms(X[0], None), "own number of columns"),
        (lambda X: features.compute_imf_max_freq(X[0], 250), "sfreq comes first"),
        (lambda X: features.compute_imf_rms(X[0], sift_options="sd"), "be a dict"),
        (lambda X: selected_funcs(["rms"], 250), "Did you mean 'imf_rms'"),
        (lambda X: selected_funcs(["imf_rms"], 250, n_imf=3), "n_imf"),
        (lambda X: selected_funcs(["imf_rms"], 250, imfs=5), "no IMF 5"),
        (lambda X: selected_funcs([], 250), "empty"),
    ],
)
def test_mistakes_name_their_cure(X, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(X)


# In mne-features 0.3.2, spect_slope itself fails under NumPy 2.4.
THEIR_NAMES = {*get_univariate_func_names(), *get_bivariate_func_names()} - {
    "spect_slope"
}


@pytest.mark.parametrize("alias", sorted(THEIR_NAMES))
def test_every_name_of_mne_features_gives_its_values_of_each_imf(X, alias):
    modes = mne_emd.sift(X[:1], n_imfs=2)
    table = mne_emd.extract_features(modes, alias, 250, return_as_df=True)
    for imf in (1, 2):
        expected = theirs(modes[:, :, imf - 1], 250, [alias])[0]
        found = table.xs(f"IMF{imf}", axis=1, level="imf").to_numpy()[0]
        assert_allclose(found, expected)


@pytest.mark.parametrize(
    "selected", ["phase_lock_val", ("phase_lock_val", compute_phase_lock_val)]
)
def test_bivariate_functions_are_labelled_by_pair_with_three_channels(X, selected):
    modes = mne_emd.sift(X, n_imfs=2)
    modes[:, 2] = modes[:, 0]
    table = mne_emd.extract_features(modes, selected, ch_names=NAMES, return_as_df=True)
    assert table.columns.unique("channel").tolist() == ["C3-C4", "C3-P4", "C4-P4"]
    assert_allclose(table["phase_lock_val"]["C3-P4"], 1)
    assert (table["phase_lock_val"]["C3-C4"] < 0.9).all(axis=None)


def test_eigenvalues_belong_to_no_pair(X):
    names = features.get_feature_names(X, "time_corr", n_imfs=1, ch_names=NAMES)
    assert names[2:4] == ["C4-P4__IMF1__time_corr", "all__IMF1__time_corr_eig0"]


def test_options_and_band_names_reach_mne_features():
    modes = np.sin(2 * np.pi * np.outer([10, 20], np.arange(500) / 250))[None, :, None]
    params = {
        "pow_freq_bands__freq_bands": {"mu": (7, 13), "beta": (17, 23)},
        "pow_freq_bands__ratios": "all",
    }
    table = mne_emd.extract_features(modes, "pow_freq_bands", 250, params, None, True)
    assert_allclose(table["pow_freq_bands_mu"], [[1, 0]], atol=0.01)
    assert_allclose(table["pow_freq_bands_beta"], [[0, 1]], atol=0.01)


@pytest.mark.parametrize("alias", ["samp_entropy", "higuchi_fd", "phase_lock_val"])
def test_an_absent_imf_gives_zero_and_leaves_the_others_alone(X, alias):
    modes = mne_emd.sift(X[:1], n_imfs=1)
    whole = mne_emd.extract_features(modes, alias)[0]
    modes[:, 0] = 0
    found = mne_emd.extract_features(modes, alias)[0]
    assert found[0] == 0
    assert found[2] == pytest.approx(whole[2])


def test_without_mne_features_its_names_say_how_to_install_it(X, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne_features", None)
    with pytest.raises(ValueError, match="pip install mne-features"):
        mne_emd.extract_features(X, "samp_entropy")


def test_features_pickled_by_the_last_release_still_run(X):
    path = Path(__file__).parents[1] / "released" / "0.2.0-selected_funcs.pickle"
    funcs = pickle.loads(path.read_bytes())
    expected = mne_emd.extract_features(X, [alias for alias, _ in funcs], 250, n_imfs=4)
    assert_allclose(theirs(X, 250, pickle.loads(pickle.dumps(funcs))), expected)
