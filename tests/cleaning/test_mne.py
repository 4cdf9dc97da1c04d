"""Raw, Epochs and tables in, the same kind out; the transformer; the figures."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulated_artifacts import SFREQ, as_raw, blink, eeg, left
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mne_emd
from mne_emd.cleaning import ArtifactRemover, remove_artifacts
from mne_emd.viz import add_cleaning_to_report, plot_cleaning

TRUTH = eeg()
BLINK = blink(TRUTH, 11)
DIRTY = TRUTH + BLINK


def cut(raw, **options):
    return mne.make_fixed_length_epochs(raw, 2, verbose=False, **options)


@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_annotations_cover_the_change_and_cost_no_epoch(meas_date, tmp_path):
    raw = as_raw(DIRTY, first_samp=1234).set_meas_date(meas_date)
    raw.set_annotations(mne.Annotations([2], [0], ["cue"]))
    cleaned, log = remove_artifacts(raw, return_log=True)
    assert_array_equal(raw.get_data(), DIRTY)
    assert list(raw.annotations.description) == ["cue"]
    cleaned.save(tmp_path / "clean_raw.fif", fmt="double")
    cleaned = mne.io.read_raw_fif(tmp_path / "clean_raw.fif")
    assert list(cleaned.annotations.description) == ["cue", "repaired/slow"]
    onsets = cleaned.annotations.onset - cleaned.first_time
    changed = raw.times[(cleaned.get_data() != DIRTY).any(axis=0)]
    expected = [2, changed[0], np.ptp(changed)]
    assert_allclose([*onsets, cleaned.annotations.duration[1]], expected, atol=0.02)
    assert log.to_data_frame().onset[0] == pytest.approx(onsets[1], abs=1e-3)
    assert len(cut(cleaned).drop_bad()) == 15
    assert len(remove_artifacts(raw, annotate=False).annotations) == 1


def test_mixed_types_are_cleaned_and_other_channels_pass_through():
    units = np.array([[1e-5], [1e-13], [1e-11], [1e-5]])
    data = np.vstack([DIRTY * units, DIRTY[:3]])
    raw = as_raw(data, ["eeg", "mag", "grad", "eeg", "eog", "stim", "eeg"])
    raw.info["bads"] = ["E6"]
    cleaned = remove_artifacts(raw).get_data()
    assert_allclose(cleaned[:4] / units, remove_artifacts(DIRTY, SFREQ), atol=1e-7)
    assert_array_equal(cleaned[4:], data[4:])
    one = remove_artifacts(raw, picks="E0").get_data()
    assert np.flatnonzero((one != data).any(axis=1)).tolist() == [0]


def test_bad_spans_stay_as_they_are_nan_included():
    data = DIRTY.copy()
    data[:, 2400:3000], data[:, 3003:3200] = np.nan, 1e6
    raw = as_raw(data).set_annotations(mne.Annotations([12, 15.015], [3, 1], "BAD"))
    cleaned = remove_artifacts(raw).get_data()
    assert_array_equal(cleaned[:, 2400:], data[:, 2400:])
    assert left(cleaned[:, :2400], TRUTH[:, :2400], BLINK) < 0.35


def test_unloaded_epochs_keep_their_events_and_metadata():
    epochs = cut(as_raw(DIRTY))
    epochs.metadata = pd.DataFrame({"trial": range(15)})
    cleaned, log = remove_artifacts(epochs, return_log=True)
    assert not epochs.preload
    assert_array_equal(cleaned.events, epochs.events)
    assert cleaned.metadata.equals(epochs.metadata)
    assert [span.epoch for span in log.spans] == [5]
    assert left(np.hstack(cleaned.get_data()), TRUTH, BLINK) < 0.35


def test_stored_modes_are_dropped_rather_than_left_stale():
    raw = as_raw(DIRTY)
    cleaned = remove_artifacts(mne_emd.decompose(raw, n_imfs=2, picks=["E0"]))
    assert not isinstance(cleaned, mne_emd.IMFRaw)
    assert cleaned.ch_names == raw.ch_names
    assert_array_equal(cleaned.get_data(), remove_artifacts(raw).get_data())


def test_a_table_and_a_single_signal_come_back_as_such():
    table = pd.DataFrame(DIRTY.T, columns=list("abcd"))
    cleaned, log = remove_artifacts(table, SFREQ, return_log=True)
    assert_allclose(cleaned.to_numpy().T, remove_artifacts(DIRTY, SFREQ), atol=1e-9)
    assert list(log.power_share) == list("abcd")
    assert remove_artifacts(DIRTY[0], SFREQ).shape == (6000,)


def test_an_evoked_is_refused():
    with pytest.raises(TypeError, match="then average"):
        remove_artifacts(cut(as_raw(DIRTY)).average())


def test_real_blinks_go_from_fp1(real_raw):
    raw = real_raw.pick(["Fp1"]).filter(0.5, 40)
    before, after = raw.get_data()[0], remove_artifacts(raw).get_data()[0]
    peaks = np.abs(before) > 200e-6
    assert peaks.any()
    assert np.abs(after[peaks]).mean() < 0.25 * np.abs(before[peaks]).mean()


def test_fitting_and_applying_is_the_function():
    raw = as_raw(DIRTY)
    remover = pickle.loads(pickle.dumps(ArtifactRemover().fit(raw)))
    expected, log = remove_artifacts(raw, return_log=True)
    cleaned, applied = remover.apply(raw, return_log=True)
    assert applied == log
    assert cleaned.annotations == expected.annotations
    assert_array_equal(remover.transform(raw), expected.get_data())


def test_each_epoch_is_cleaned_with_the_statistics_of_fit_alone():
    remover = ArtifactRemover(SFREQ).fit(eeg(seed=5))
    truth = np.stack(np.split(TRUTH, 15, axis=1))
    artifact = np.broadcast_to(blink(truth[0], 1), truth.shape)  # in every epoch
    cleaned = remover.transform(truth + artifact)
    assert left(cleaned, truth, artifact) < 0.35
    assert_array_equal(remover.transform((truth + artifact)[3:4]), cleaned[3:4])


def test_cross_validation_of_epochs():
    labels = np.arange(15) % 2
    data = np.stack(np.split(DIRTY, 15, axis=1))
    data[labels == 1, 3] += 3 * np.sin(2 * np.pi * 11 * np.arange(400) / SFREQ)
    epochs = mne.EpochsArray(data, as_raw(DIRTY).info)
    power = FunctionTransformer(lambda X: np.log(X.var(axis=2)))
    pipeline = make_pipeline(ArtifactRemover(), power, LogisticRegression())
    assert (
        cross_val_score(pipeline, epochs, labels, cv=2, error_score="raise").min() == 1
    )


def test_the_transformer_stands_in_a_pipeline_that_returns_tables():
    steps = (
        ArtifactRemover(),
        mne_emd.decoding.Sifter(1),
        mne_emd.decoding.IMFFeatures(),
    )
    pipeline = make_pipeline(*steps).set_output(transform="pandas")
    epochs = mne.make_fixed_length_epochs(as_raw(DIRTY), 5, preload=True)
    assert len(pipeline.fit_transform(epochs).index) == len(epochs)
    assert list(pipeline[0].get_feature_names_out()) == epochs.ch_names


def test_data_unlike_those_of_fit_are_noticed():
    raw = as_raw(DIRTY)
    with pytest.raises(NotFittedError):
        ArtifactRemover().transform(raw)
    remover = ArtifactRemover().fit(raw)
    with pytest.raises(ValueError, match="order differs"):
        remover.transform(raw.copy().reorder_channels(raw.ch_names[::-1]))
    with pytest.raises(ValueError, match="100 Hz, but fit saw 200"):
        remover.transform(raw.copy().resample(100))
    with pytest.raises(ValueError, match="2 channels, but fit saw 4"):
        remover.transform(DIRTY[:2])
    with pytest.warns(RuntimeWarning, match="same unit"):
        remover.transform(DIRTY * 1e-6)
    with pytest.raises(ValueError, match="flat"):
        ArtifactRemover(SFREQ).fit(0 * DIRTY)


@pytest.mark.parametrize(
    ("gain", "size"), [(3, "larger"), (10, "larger"), (50, "larger"), (0.2, "smaller")]
)
def test_a_channel_with_another_gain_than_in_fit_warns(gain, size):
    remover = ArtifactRemover(SFREQ).fit(TRUTH)
    with pytest.warns(RuntimeWarning, match=f"of 'ch1' is {size} than in fit"):
        remover.transform(TRUTH * [[1], [gain], [1], [1]])


@pytest.mark.parametrize("gain", [1e-6, 1e3])
def test_another_unit_is_noticed_in_one_short_epoch(gain):
    with pytest.warns(RuntimeWarning, match="same unit"):
        ArtifactRemover(SFREQ).fit(TRUTH).transform(gain * TRUTH[None, :, :400])


@pytest.mark.parametrize("height", [10, 150])
def test_one_short_epoch_that_is_all_artifact_is_cleaned_without_a_warning(height):
    truth, artifact = TRUTH[None, :, :400], height * eeg(seed=3)[None, :, :400]
    cleaned = ArtifactRemover(SFREQ).fit(TRUTH).transform(truth + artifact)
    assert left(cleaned, truth, artifact) < 0.6


def test_a_channel_that_was_flat_in_fit_warns_once_it_is_live():
    flat = DIRTY * [[0], [1], [1], [1]]
    remover = ArtifactRemover(SFREQ).fit(flat)
    remover.transform(flat)
    with pytest.warns(RuntimeWarning, match="'ch0', which fit saw flat"):
        remover.transform(DIRTY)


def test_the_figure_shows_the_largest_change_in_microvolts():
    raw = as_raw(DIRTY * 1e-5)
    cleaned = remove_artifacts(raw)
    figure = plot_cleaning(raw, cleaned)
    assert len(figure.axes) == 4
    for line, inst in zip(figure.axes[0].lines, (raw, cleaned), strict=True):
        times, values = line.get_data()
        assert times.mean() == pytest.approx(11, abs=0.5)
        assert_allclose(values, inst.get_data()[0, np.isin(raw.times, times)] * 1e6)
    figure = plot_cleaning(cut(raw), cut(cleaned), picks="E0")
    assert figure.axes[0].get_title("left") == "Epoch 5"
    with pytest.raises(ValueError, match="same epochs, channels and times"):
        plot_cleaning(raw, cleaned.crop(0, 5))


@pytest.mark.parametrize("data", [DIRTY, TRUTH], ids=["dirty", "clean"])
def test_the_report_gives_the_shares_and_keeps_names_as_text(data):
    raw = as_raw(data[:1]).rename_channels({"E0": "<b>$_$"})
    cleaned, log = remove_artifacts(raw, return_log=True)
    report = add_cleaning_to_report(mne.Report(), raw, cleaned, log)
    html = "".join(report.html)
    assert len(report) == 4
    assert "Somers" in html
    assert f"<td>{100 * log.power_share['<b>$_$']:.2f}</td>" in html
    assert "&lt;b&gt;$_$" in html
    assert "<b>$" not in html


def test_the_line_frequency_in_info_is_believed():
    truth = TRUTH + 30 * np.sin(2 * np.pi * 16.7 * np.arange(6000) / SFREQ)
    raw = as_raw(truth + BLINK)
    raw.info["line_freq"] = 16.7
    assert left(remove_artifacts(raw).get_data(), truth, BLINK) < 0.35
    remover = ArtifactRemover().fit(raw)
    assert left(remover.transform(truth + BLINK), truth, BLINK) < 0.35


def test_emd_can_run_the_sift():
    dirty, truth = DIRTY[:1, 1000:3000:2], TRUTH[:1, 1000:3000:2]
    cleaned = remove_artifacts(dirty, SFREQ / 2, backend="emd")
    assert left(cleaned, truth, dirty - truth) < 0.35
    with pytest.raises(ValueError, match="filter_bank"):
        remove_artifacts(TRUTH, SFREQ, method="filter_bank", backend="emd")


def test_the_methods_are_described_with_their_references():
    text = mne_emd.describe_methods(ArtifactRemover(strength=0.5).fit(as_raw(DIRTY)))
    assert "strength 0.5" in text
    assert text.count("Somers") == 2


def test_the_transformer_picks_the_columns_of_a_table():
    table = pd.DataFrame(DIRTY.T, columns=list("abcd"))
    cleaned = ArtifactRemover(SFREQ, picks=["a", "b"]).fit(table).apply(table)
    assert (cleaned != table).any().tolist() == [True, True, False, False]
