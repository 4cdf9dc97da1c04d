from functools import partial
from itertools import combinations

import mne
import numpy as np
import pandas as pd
import pytest
from mne_features.univariate import compute_hjorth_mobility, compute_spect_edge_freq
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mne_emd import decompose, extract_features, features, sift

FUNCS = ["imf_rms", "imf_central_freq", "imf_corr"]
NAMES = ["C3", "C4", "Cz"]
table_of = partial(extract_features, return_as_df=True)


@pytest.fixture
def epochs(X):
    info = mne.create_info([*NAMES, "EOG"], 250, ["eeg"] * 3 + ["eog"])
    return mne.EpochsArray(np.concatenate([X, X[:, :1]], axis=1), info)


def test_arrays_modes_epochs_and_imf_epochs_agree(X, epochs):
    expected = table_of(X, FUNCS, 250, n_imfs=3, ch_names=NAMES)
    assert_frame_equal(table_of(epochs, FUNCS, n_imfs=3), expected, atol=0)
    assert_frame_equal(table_of(decompose(epochs, n_imfs=3), FUNCS), expected, atol=0)
    assert_allclose(extract_features(sift(X, n_imfs=3), FUNCS, 250), expected)


def test_a_list_of_epochs_is_joined_not_taken_for_modes(epochs):
    assert_allclose(
        extract_features([epochs[0], epochs[1]]), extract_features(epochs[:2])
    )
    with pytest.raises(ValueError, match="order differs"):
        extract_features([epochs, epochs.copy().reorder_channels(NAMES[::-1])])


def test_stored_modes_serve_without_their_class_unless_a_sift_is_asked_for(epochs):
    out = decompose(epochs, n_imfs=5, method="filter_bank")
    plain = mne.EpochsArray(out.get_data(), out.info)
    expected = extract_features(epochs, n_imfs=5, method="filter_bank")
    for options in ({}, {"n_imfs": None}, {"backend": "numba"}):
        assert_allclose(extract_features(plain, **options), expected)
    assert len(features.get_feature_names(plain)) == expected.shape[1]
    anew = extract_features(plain, method="emd", stop="fixed", n_imfs=4)
    assert_allclose(anew, extract_features(epochs))


def test_spelling_out_the_default_method_keeps_the_stored_modes(epochs):
    out = decompose(epochs, envelope="pchip")
    expected = extract_features(epochs, envelope="pchip")
    assert_allclose(extract_features(out, method="emd"), expected)
    out = decompose(epochs, method="filter_bank")
    with pytest.warns(RuntimeWarning, match="made by 'filter_bank'") as seen:
        found = extract_features(out, method="emd")
    assert len(seen) == 1
    assert str(seen[0].message).count("stored modes") == 1
    assert_allclose(found, extract_features(epochs, method="filter_bank"))


def test_a_lone_mode_is_the_signal_itself(X):
    assert_allclose(extract_features(X[:, :, None], "imf_std"), X.std(axis=-1, ddof=1))


def test_metadata_follow_their_epochs(epochs):
    epochs.metadata = pd.DataFrame({"side": list("ababa"), "rt": np.arange(5.0)})
    table = table_of(epochs.drop(1), metadata=True)
    assert table["rt"].tolist() == [0, 2, 3, 4]
    assert table["side"].tolist() == list("aaba")
    assert table["condition"].tolist() == ["1"] * 4
    assert_frame_equal(table["imf_rms"], table_of(epochs)["imf_rms"])
    assert "side" not in table_of(epochs, metadata="rt")


def test_modes_and_pairs_may_come_from_iterators(X):
    params = {"imf_corr__pairs": combinations(range(3), 2)}
    found = extract_features(X, funcs_params=params, imfs=iter([1, 2, 3, 4]))
    assert_array_equal(found, extract_features(X))


def test_columns_say_what_they_hold(X, epochs):
    table, modes = table_of(epochs, FUNCS, imfs=[2, "residual"]), sift(X)
    assert table.columns.names == ["feature", "channel", "imf"]
    residual = np.sqrt(np.mean(modes[:, 1, -1] ** 2, axis=-1))
    assert_allclose(table["imf_rms", "C4", "RES"], residual)
    assert table["imf_corr", "C3-Cz"].loc[4, "IMF2"] == pytest.approx(
        np.corrcoef(modes[4, :, 1])[0, 2]
    )
    names = features.get_feature_names(epochs, FUNCS, imfs=[2, "residual"])
    assert names == [f"{channel}__{imf}__{name}" for name, channel, imf in table]


@pytest.mark.parametrize("prepare", [lambda epochs: epochs, decompose])
def test_bad_channels_are_left_out_unless_named(X, epochs, prepare):
    inst = prepare(epochs)
    inst.info["bads"] = ["C4"]
    assert_allclose(extract_features(inst), extract_features(X[:, [0, 2]]))
    assert_allclose(extract_features(inst, picks="eeg"), extract_features(inst))
    table = table_of(inst, "imf_rms", picks=["C4", "C3"])
    assert list(table.columns.unique("channel")) == ["C4", "C3"]
    assert_allclose(table, extract_features(X[:, [1, 0]], "imf_rms"))


def test_lazy_epochs_are_read_without_being_changed(X):
    X[1] *= 100
    raw = mne.io.RawArray(np.hstack(X), mne.create_info(NAMES, 250, "eeg"))
    events = mne.make_fixed_length_events(raw)
    epochs = mne.Epochs(raw, events, None, 0, 0.996, None, reject={"eeg": 1e-3})
    assert_allclose(extract_features(epochs), extract_features(X[[0, 2, 3, 4]]))
    assert len(epochs.events) == 5


def test_fewer_imfs_of_sifted_data_are_those_of_a_shorter_sift(X):
    modes, chosen = sift(X, n_imfs=5), {"n_imfs": 4, "imfs": [4, "residual"]}
    assert extract_features(modes, "imf_rms").shape == (5, 3 * 5)
    assert_allclose(extract_features(modes, **chosen), extract_features(X, **chosen))


def test_n_imfs_none_takes_all_of_the_richest_signal(X):
    X[0] = np.linspace(0, 1, 250)
    expected = extract_features(sift(X, n_imfs=None))
    assert_array_equal(extract_features(X, n_imfs=None), expected)
    assert len(features.get_feature_names(X, n_imfs=None)) == expected.shape[1]


@pytest.mark.parametrize(
    "options",
    [
        lambda: {"method": "eemd", "n_ensembles": 2, "rng": 0},
        lambda: {"method": "eemd", "n_ensembles": 2, "rng": np.random.default_rng(0)},
        lambda: {"method": "mask", "shared_masks": True},
        lambda: {"method": "memd", "n_directions": 8, "whiten": True},
    ],
)
def test_data_too_large_to_sift_at_once_give_the_same_features(options):
    X = np.random.default_rng(0).standard_normal((5, 3, 20_000))
    asked = {"n_imfs": 60, "n_sifts": 1}  # 140 MiB of modes
    expected = extract_features(sift(X, **asked, **options()), imfs=[1, 2])
    assert_allclose(extract_features(X, imfs=[1, 2], **asked, **options()), expected)


def test_the_papers_feature_counts_on_real_eeg(real_epochs):
    epochs = real_epochs.pick(["C3", "C4", "P3", "P4", "O1", "O2"]).crop(0.5, 1.5)
    six = ["rms", "variance", "entropy", "lempel_ziv", "central_freq", "max_freq"]
    diez = table_of(epochs, [f"imf_{name}" for name in six], n_imfs=5, stop="rilling")
    assert diez.shape == (15, 180)
    falling = diez["imf_central_freq", "C3"].median()
    assert falling.is_monotonic_decreasing
    assert 13 < falling["IMF1"] < 40
    rahman = ["imf_corr", "imf_rms", "imf_std", "imf_entropy"]
    assert extract_features(epochs, rahman, n_imfs=3).shape == (15, 99)


def test_a_built_in_can_be_used_twice_under_two_aliases(X):
    edge = ("edge", partial(features.compute_imf_max_freq, 250, edge=0.5))
    table = table_of(X, ["imf_central_freq", edge], 250)
    assert_array_equal(table["edge"], table["imf_central_freq"])


def test_a_users_function_gets_each_mode_and_its_options(X):
    def compute_quantiles(data, shares=(0.5,)):
        values = np.quantile(data, shares, axis=-1).T.ravel()
        data[:] = 0  # must harm nothing else
        return values

    params = {"quantiles__shares": [0, 1], "quantiles__imfs": [2, 1]}
    modes = sift(X)
    table = table_of(modes, [compute_quantiles, "imf_rms"], None, params)
    assert_array_equal(table["quantiles_0", "ch2", "IMF1"], modes[:, 2, 0].min(axis=-1))
    assert_array_equal(table["quantiles_1", "ch0", "IMF2"], modes[:, 0, 1].max(axis=-1))
    assert_array_equal(table["imf_rms"], extract_features(X, "imf_rms"))


def test_functions_of_mne_features_run_on_the_modes(X):
    table = table_of(X, [compute_hjorth_mobility, compute_spect_edge_freq], 250)
    table, first = table.xs("IMF1", axis=1, level="imf"), sift(X)[0, :, 0]
    assert_allclose(table["hjorth_mobility"].loc[0], compute_hjorth_mobility(first))
    assert_allclose(
        table["spect_edge_freq"].loc[0], compute_spect_edge_freq(250, first)
    )


def test_a_value_for_the_whole_head_belongs_to_all_channels(X):
    table = table_of(X, [("peak", lambda data: data.max())], n_imfs=1)
    assert_array_equal(table["peak", "all", "IMF1"], sift(X)[:, :, 0].max(axis=(1, 2)))


@pytest.mark.parametrize("sifted", [False, True])
def test_a_nan_is_reported_with_its_channel_and_epoch(X, sifted):
    data = sift(X) if sifted else X
    data[3, 1, ..., 7] = np.nan
    with pytest.raises(ValueError, match=r"(?s)(?=.*C4)(?=.*epoch 3)"):
        extract_features(data, ch_names=NAMES)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("imf_std__dof", 0, "Did you mean 'ddof'"),
        ("imf_std__ddof", 250, "no degree of freedom"),
        ("imf_sdt__ddof", 0, "Did you mean 'imf_std'"),
        ("ddof", 0, "alias__option"),
        ("imf_rms__imfs", 0, "count from 1"),
        ("imf_entropy__n_bins", 1, "at least 2"),
        ("imf_entropy__base", 1, "above 1"),
        ("imf_lempel_ziv__quantizer", "median", "'quantile', 'uniform'"),
        ("imf_max_freq__edge", 95, "such as 0.95"),
        ("imf_band_power__freq_bands", [13, 8], "low < high"),
        ("imf_band_power__freq_bands", "alpha", "must be edges"),
        ("imf_band_power__freq_bands", {"mu": 8, "beta": 13}, "must be edges"),
        ("imf_band_power__freq_bands", [130, 140], "above the Nyquist"),
        ("imf_band_power__freq_bands", [10.2, 10.8], "raise n_per_seg"),
    ],
)
def test_a_bad_option_is_refused_before_any_sift(X, key, value, message):
    def never(signal):
        pytest.fail("The data were sifted first.")

    with pytest.raises(ValueError, match=message):
        extract_features(X, features.ALIASES, 250, {key: value}, method=never)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: extract_features(X[0]), r"inst\[None\]"),
        (lambda X: extract_features("x-epo.fif"), "read_imfs"),
        (lambda X: extract_features(X[:0]), "empty"),
        (lambda X: extract_features(X, 250), "comes before sfreq"),
        (lambda X: extract_features(X, 250, ["imf_rms"]), "comes before sfreq"),
        (lambda X: extract_features(X, []), "empty"),
        (lambda X: extract_features(X, ["imf_rms"] * 2), "twice"),
        (lambda X: extract_features(X, ["kurtosys"]), "Did you mean 'imf_kurtosis'"),
        (lambda X: extract_features(X, ["imf_max_freq"]), "Pass sfreq"),
        (lambda X: extract_features(X, picks=[0]), "picks needs Epochs"),
        (lambda X: extract_features(X, ch_names=["C3"]), "1 names for 3"),
        (lambda X: extract_features(X, ch_names=["a", "a", "b"]), "'a' twice"),
        (lambda X: extract_features(X, stpo="sd"), "stpo"),
        (lambda X: extract_features(X[..., :9], "imf_hurst"), "at least 16 samples"),
        (lambda X: extract_features(X, metadata=True), "return_as_df=True"),
        (lambda X: table_of(X, metadata=True), "no metadata"),
        (lambda X: extract_features(sift(X), n_imfs=6), "sifted into 4"),
        (lambda X: extract_features(sift(X), method="eemd"), "sifted already"),
        (lambda X: extract_features(X, [lambda x: x[x > 0]]), "same number of values"),
        (lambda X: extract_features(X, [lambda x: None]), "real numbers"),
    ],
)
def test_mistakes_name_their_cure(X, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(X)


def test_mistakes_with_mne_objects_name_their_cure(epochs):
    with pytest.raises(ValueError, match="of 250 Hz"):
        extract_features(epochs, sfreq=160)
    with pytest.raises(ValueError, match="bound to sfreq=160"):
        extract_features(epochs, features.selected_funcs("imf_max_freq", 160))
    with pytest.raises(TypeError, match="make_fixed_length_epochs"):
        extract_features(epochs.average())


def test_a_window_describes_those_times_of_the_whole_epoch_s_modes(X):
    epochs = mne.EpochsArray(X, mne.create_info(3, 250, "eeg"), tmin=-0.2)
    expected = sift(X)[:, :, :4, 50:151].std(axis=-1, ddof=1).reshape(5, -1)
    for data in (epochs, decompose(epochs)):
        assert_allclose(extract_features(data, "imf_std", tmin=0, tmax=0.4), expected)
    with pytest.raises(ValueError, match="No sample lies between"):
        extract_features(epochs, tmin=3)


def test_epochs_without_metadata_still_give_their_condition(X):
    events = np.column_stack([np.arange(5), [0] * 5, [1, 2, 1, 2, 2]])
    info, names = mne.create_info(3, 250, "eeg"), {"rest": 1, "task": 2}
    table = table_of(mne.EpochsArray(X, info, events, event_id=names), metadata=True)
    assert table["condition"].tolist() == ["rest", "task", "rest", "task", "task"]
