"""DataFrames follow the rules of text files, and plain signals are all channels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mne_emd import decompose, remove_artifacts, sift
from mne_emd.exceptions import TimingWarning

ROWS = np.arange(7500)
EEG = 10 * np.random.default_rng(0).normal(size=(2, len(ROWS)))
EEG[:, 4000:4075] += 400 * np.hanning(75)
TABLE = pd.DataFrame(
    {"timestamp": 1.7e9 + ROWS / 250, "Counter": ROWS % 256, "C3": EEG[0], "C4": EEG[1]}
).assign(Marker=2 * (ROWS % 1000 == 30), subject="s1")


def test_the_other_columns_come_back_as_they_were():
    before = TABLE.copy()
    cleaned = remove_artifacts(TABLE)
    assert_frame_equal(TABLE, before)
    eeg = ["C3", "C4"]
    assert_frame_equal(cleaned.drop(columns=eeg), TABLE.drop(columns=eeg))
    assert_array_equal(cleaned[eeg].T, remove_artifacts(EEG, 250))


def test_picks_leave_the_other_signals_alone():
    cleaned = remove_artifacts(TABLE, picks="C4")
    assert_array_equal(cleaned["C3"], EEG[0])
    assert_array_equal(cleaned["C4"], remove_artifacts(EEG[1], 250))


def test_a_row_that_holds_only_an_event_is_no_sample():
    event = pd.DataFrame({"timestamp": 1.7e9 + 4, "note": "blink"}, index=[999.5])
    table = pd.concat([TABLE, event]).sort_index()
    cleaned = remove_artifacts(table)
    assert cleaned["C3"].isna().tolist() == (table.index == 999.5).tolist()
    assert_array_equal(cleaned["C3"].dropna(), remove_artifacts(EEG, 250)[0])


def test_a_container_has_the_markers_and_other_columns():
    out = decompose(TABLE, n_imfs=1)
    assert (out.imf_ch_names, out.info["sfreq"]) == (["C3", "C4"], 250)
    assert_array_equal(out.get_data("Counter")[0], ROWS % 256)
    assert_allclose(out.annotations.onset, ROWS[30::1000] / 250)
    assert decompose(TABLE, n_imfs=1, picks="C4").imf_ch_names == ["C4"]


@pytest.mark.parametrize("as_index", [False, True])
def test_each_side_of_a_gap_is_sifted_alone(as_index):
    table = TABLE[["timestamp", "C3", "C4"]].copy()
    table.iloc[5000:] += [600, 2000, -1500]
    if as_index:
        table.index = pd.to_datetime(table.pop("timestamp"), unit="s")
    sides = np.split(table[["C3", "C4"]].to_numpy().T, [5000], axis=1)
    expected = np.concatenate([sift(side) for side in sides], axis=-1)
    assert_allclose(decompose(table, sfreq=250).get_imfs(), expected, atol=1e-9)


def test_a_rate_that_the_clock_contradicts_gets_both_in_a_warning():
    with pytest.warns(TimingWarning, match="250 Hz.*200 Hz"):
        decompose(TABLE, sfreq=200, n_imfs=1)


WAVE = np.sin(ROWS[:500] / 5)
PLAIN = {
    "drift": np.sqrt(ROWS[:500]),
    "alpha": WAVE,
    "target": WAVE,
    "t": WAVE,
    "time_course": WAVE,
    "trial1": WAVE,
    "sample2": WAVE,
    "other": WAVE,
    "EOG": WAVE,
    "resp": WAVE / 1e6,
    "flat": 0 * WAVE,
    "square": np.sign(WAVE),
    "trend": ROWS[:500] / 7,
    "counts": np.round(99 * WAVE).astype(int),
    3: WAVE,
}


@pytest.mark.parametrize(
    "clock", [{}, {"time": ROWS[:500] / 100}, {"time": ROWS[:500]}]
)
def test_every_column_of_plain_signals_is_a_channel(clock):
    out = decompose(pd.DataFrame(clock | PLAIN), sfreq=100, n_imfs=1, verbose="error")
    assert out.imf_ch_names == list(map(str, PLAIN))
    assert_allclose(out.get_imfs().sum(axis=1), list(PLAIN.values()), atol=1e-12)


def test_a_table_of_sensors_alone_is_taken_as_it_is():
    table = pd.DataFrame({"acc_x": EEG[0], "acc_y": EEG[1]})
    assert decompose(table, sfreq=250, n_imfs=1).imf_ch_names == ["acc_x", "acc_y"]


@pytest.mark.parametrize("table", [TABLE[:0], TABLE[["timestamp"]], pd.DataFrame()])
def test_a_table_without_samples_is_an_error(table):
    with pytest.raises(ValueError, match="is empty"):
        decompose(table, sfreq=250)


def test_a_word_or_a_hole_in_a_channel_is_an_error():
    table = TABLE[["C3", "C4"]].astype(object)
    table.loc[5, "C4"] = "lost"
    with pytest.raises(TypeError, match="'C4' holds no real numbers"):
        decompose(table.infer_objects(), sfreq=250)
    table.loc[5] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        decompose(table.astype(float), sfreq=250)


def test_a_long_format_is_an_error():
    long = decompose(TABLE, n_imfs=1).to_data_frame(["C3", "C4"], long_format=True)
    streams = TABLE.assign(source=np.where(ROWS % 5, "/muse/eeg", "/muse/acc"))
    for table, column in [(long, "channel"), (streams, "source")]:
        with pytest.raises(ValueError, match=f"several channels.*'{column}'"):
            decompose(table)
