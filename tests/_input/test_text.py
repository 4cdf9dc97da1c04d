"""read_recording on text files: layouts, columns, clocks and units."""

import gzip
import io
import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_emd import read_recording
from mne_emd.exceptions import FileWarning, TimingWarning

N, SFREQ, UNIX = 3000, 250, 1.7e9
RNG = np.random.default_rng(0)
EEG = lfilter([8], [1, -0.9], RNG.normal(size=(4, N))).round(3)
NAMES = ["TP9", "AF7", "AF8", "TP10"]
ROWS = np.arange(N)
TIMES = ROWS / SFREQ
SIGNALS = dict(zip(NAMES, EEG, strict=True))
TEXT = pd.DataFrame({"time": TIMES} | SIGNALS).to_csv(index=False, float_format="%.3f")
HEADER, BODY = TEXT.split("\n", 1)
LINES = TEXT.splitlines(keepends=True)


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, *, above="", header=True, encoding="utf-8", **options):
    if not isinstance(content, str):
        content = pd.DataFrame(content).to_csv(index=False, header=header)
    Path("x.csv").write_text(above + content, encoding, newline="")
    return read_recording("x.csv", **options)


def gaps(raw):
    is_gap = raw.annotations.description == "EDGE boundary"
    return raw.time_as_index(raw.annotations.onset[is_gap], use_rounding=True).tolist()


def assert_right(raw, eeg=EEG, at=()):
    assert_allclose(raw.get_data("eeg"), 1e-6 * eeg, rtol=0, atol=1e-12)
    assert raw.info["sfreq"] == SFREQ
    assert gaps(raw) == list(at)


def held(every=10, scale=1.0):
    return np.repeat(scale * RNG.normal(size=N // every + 1), every)[:N]


def on_arrival(packet, rng=RNG):
    late = np.repeat(rng.uniform(0, packet / SFREQ, N // packet + 1), packet)[:N]
    return ROWS // packet * packet / SFREQ + late


def with_line(line):
    return "".join([*LINES[:900], line, *LINES[900:]])


LAYOUTS = {
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": pd.DataFrame({"time": TIMES} | SIGNALS).to_csv(
        decimal=","
    ),
    "tabs": TEXT.replace(",", "\t"),
    "aligned": " " + TEXT.replace(",", "   ").replace("\n", "\n "),
    "padded": TEXT.replace(",", " , "),
    "carriage returns": TEXT.replace("\n", "\r"),
    "a quote in the title": 'Session 3,"eyes closed\n' + TEXT,
    "windows": TEXT.replace("\n", "\r\n"),
    "trailing separator": TEXT.replace("\n", ",\n"),
    "trailing separator in the rows": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "title": "Session 3, eyes closed\n\nSubject,7,,,\n" + TEXT,
    "comments": "# made by, hand\n% 1, 2, 3, 4, 5\n" + with_line("# a,b,c,d,e,f,g\n"),
    "header as comment": "# " + TEXT,
    "units row": HEADER + "\ns,uV,uV,uV,uV\n" + BODY,
    "no header": BODY,
    "numbered header": "time,1,2,3,4\n" + BODY,
    "row numbers": pd.DataFrame(np.vstack([TIMES, EEG]).T).to_csv(),
    "empty rows": with_line("\n,,,,\n  \n") + "\n\n",
    "header again": with_line(HEADER + "\n"),
    "no last line end": TEXT[:-1],
    "cut between cells": TEXT + "12.000,1.125,2.",
    "cut in the last cell": TEXT + "12.000,1.125,2.125,3.125,4.1",
    "cut in an exponent": pd.read_csv(io.StringIO(TEXT)).to_csv(float_format="%.8e")
    + "3000,1.2e+01,1.0e+00,1.0e+00,1.0e+00,1.12500000",
    "footer": TEXT + "End of recording\n",
    "total": TEXT + "Total,4000.1,-3000.2,17,18\n",
    "quoted names and units": "'Time','O1','O2','C3','C4'\n'm:ss','uV','uV','uV','uV'\n"
    + BODY,
}


LONG = pd.DataFrame({"time": TIMES} | SIGNALS).melt("time")
DATED = pd.DataFrame({"time": pd.to_datetime(TIMES, unit="s")} | SIGNALS)
LAYOUTS["dates and a total"] = DATED.to_csv(index=False) + "Total,1.5,2.5,3.5,4.5\n"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_reads_as_the_clean_file(layout):
    assert_right(read(LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_encoding_reads_as_the_clean_file(encoding):
    raw = read(TEXT.replace("TP9", "TP9 (µV)"), encoding=encoding)
    assert_right(raw)
    assert raw.ch_names[0] == "TP9 (µV)"


@pytest.mark.parametrize("name", ["x.csv.gz", "x.dat", "X.TXT"])
def test_text_is_known_under_other_names(name):
    Path(name).write_bytes((gzip.compress if "gz" in name else bytes)(TEXT.encode()))
    assert_right(read_recording(name))


@pytest.mark.parametrize("text", ["Cz\n{}", "{}", "Cz\n{commas}"])
def test_one_column_is_one_channel(text):
    lines = "".join(f"{value:.3f}\n" for value in EEG[0])
    raw = read(text.format(lines, commas=lines.replace(".", ",")), sfreq=SFREQ)
    assert_right(raw, EEG[:1])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Unnamed: 0", ROWS),
        ("", 2 * ROWS),
        ("Nr", ROWS // 2 % 100),
        ("EEG.Counter", ROWS % 128),
        ("Right AUX", EEG[0, ::-1]),
        ("AccX", EEG[0, ::-1]),
        ("GYROY", EEG[0, ::-1]),
        ("PPG_IR", EEG[0, ::-1]),
        ("Lux", EEG[0, ::-1]),
        ("Battery", 80 - ROWS // 1000),
        ("Alpha_TP9", held(25)),
        ("Fit_TP9", held(25)),
        ("CQ.AF7", RNG.integers(0, 5, N)),
        ("eyeDetection", ROWS // 700 % 2),
        ("class", ROWS // 700 % 2),
    ],
)
def test_other_numbers_are_misc_channels_in_their_own_unit(name, values):
    raw = read({name: values, "time": TIMES} | SIGNALS)
    assert_right(raw)
    assert_allclose(raw.get_data("misc")[0], values)


def test_electrodes_that_are_off_or_named_like_a_clock_stay_eeg():
    eeg = np.vstack([EEG[:2], np.zeros(N), np.where(ROWS > 300, 1000, EEG[3])])
    for names in (["T7", "T8.", "Oz", "A1"], [f"EXG Channel {k}" for k in range(4)]):
        assert_right(read({"t": TIMES} | dict(zip(names, eeg, strict=True))), eeg)


def test_two_columns_of_whole_numbers_are_not_one_with_decimal_commas():
    counts = (EEG[:1] + 512).astype(int)
    assert_right(read({"millis": 4 * ROWS, "value": counts[0]}), counts)


@pytest.mark.parametrize("names", ["AF3 P O1 O2", "LE C3 C4 Iz"])
def test_an_electrode_may_have_an_unusual_name(names):
    eeg = EEG + 7e5 * (ROWS == 898)  # which makes them all but equal
    assert_right(read({"t": TIMES} | dict(zip(names.split(), eeg, strict=True))), eeg)


def test_a_saturated_channel_stays_eeg_after_a_first_row_of_zeros():
    eeg = np.vstack([EEG + 6e4, SATURATED]) * (ROWS > 0)
    columns = {f"EXG Channel {k}": signal for k, signal in enumerate(eeg)}
    assert_right(read({"t": TIMES} | columns), eeg)


def test_a_signal_that_is_given_again_in_volts_is_one_channel():
    counts = EEG[0].round()
    columns = {"eegRawValue": counts, "eegRawValueVolts": counts * 2.2e-7}
    assert_right(read({"timestampMs": 1e3 * TIMES} | columns), counts[None])


def test_eyes_and_heart_get_their_types_and_units():
    raw = read({"time": TIMES, "VEOG": EEG[0], "Cz": EEG[1], "ECG (mV)": EEG[2] / 1e3})
    assert raw.get_channel_types() == ["eeg", "eog", "ecg"]
    assert_allclose(raw.get_data(), 1e-6 * EEG[[1, 0, 2]])


SATURATED = np.full(N, -187500.02)
PULSES = 3 * (ROWS % 1000 == 500)


@pytest.mark.parametrize(
    ("before", "eeg", "after"),
    [
        ([ROWS % 256], EEG, [held(), held(), 192 + 0 * ROWS, UNIX + TIMES, PULSES]),
        ([ROWS % 256], [*EEG, SATURATED], [held() * (ROWS % 10 == 0), UNIX + TIMES]),
        (
            [ROWS % 256],
            [SATURATED, EEG[0] + 6e4, 0 * ROWS, EEG[1]],
            [0 * ROWS, UNIX + TIMES],
        ),
        ([], EEG, [1 + EEG[0] / 5000, EEG[1] / 50, ROWS + 77, 1e3 * (UNIX + TIMES)]),
        ([ROWS % 256], EEG, [RNG.integers(300, 320, N), UNIX + TIMES]),
        ([4 * ROWS, ROWS % 16, 0 * ROWS + 1], EEG, [ROWS // 700 % 2]),
    ],
)
def test_without_a_header_the_eeg_is_the_first_block_of_signals(before, eeg, after):
    assert_right(read(np.array([*before, *eeg, *after]).T, header=False), np.array(eeg))


def test_markers_and_rows_of_events_become_annotations():
    table = pd.DataFrame({"time": TIMES} | SIGNALS | {"Marker": PULSES, "Note": ""})
    table.loc[1000:1249, "Note"] = "eyes closed"
    table.loc[249.5] = {"time": 1.0, "Note": "blink"}
    raw = read(table.sort_index())
    assert_right(raw)
    assert raw.ch_names == NAMES
    found = [(a["onset"], a["duration"], a["description"]) for a in raw.annotations]
    assert found == [
        (1, 0, "blink"),
        (2, 0, "3"),
        (4, 1, "eyes closed"),
        (6, 0, "3"),
        (10, 0, "3"),
    ]


def test_a_clock_that_states_its_rate_and_numbered_blocks():
    events = {"Event Id": "", "Event Date": np.nan, "Event Duration": np.nan}
    table = pd.DataFrame({"Time:250Hz": TIMES, "Epoch": ROWS // 32} | SIGNALS | events)
    table.loc[500, list(events)] = ["32769:769", 2.0, 0.0]
    raw = read(table)
    assert_right(raw)
    assert raw.annotations.description.tolist() == ["32769:769"]


def test_rows_of_other_streams_are_no_samples():
    lines = [f"{UNIX}, /muse/config, " + '{"a":1,"b":2,"c":3,"d":4,"e":5,"f":6}']
    for row, (time, cells) in enumerate(zip(UNIX + on_arrival(12), EEG.T, strict=True)):
        lines.append(f"{time:.6f}, /muse/eeg, {', '.join(map(str, cells))}")
        lines += [f"{time:.6f}, /muse/acc, 3.5, -999.2, {row % 7}"] * (row % 5 == 0)
        lines += [f"{time:.6f}, /muse/fft{', 0.5' * 129}"] * (row % 25 == 0)
    raw = read("\n".join(lines) + "\n")
    assert_right(raw)
    assert not raw.annotations


def test_rows_of_events_stay_in_a_named_stream():
    table = pd.DataFrame({"time": TIMES, "kind": "eeg"} | SIGNALS)
    table.loc[249.5] = {"time": 1.0, "kind": "blink"}
    raw = read(table.sort_index())
    assert_right(raw)
    assert "blink" in raw.annotations.description


@pytest.mark.parametrize(
    "cells",
    [
        np.where(ROWS < 1600, "s1/eeg", "s2/eeg"),
        np.array(["T0", "T1", "T2"])[ROWS // 250 % 3],
        np.array(["odd", "even"])[ROWS % 2],
    ],
)
def test_other_text_in_every_row_is_no_long_format(cells):
    assert_right(read({"time": TIMES, "kind": cells} | SIGNALS))


def test_trials_are_not_joined():
    trials = {"trial": ROWS // 1000} | SIGNALS
    assert_right(read(trials, sfreq=SFREQ), at=[1000, 2000])
    assert_right(read(trials | {"time": ROWS % 250 / SFREQ}), at=range(250, N, 250))


def dates(form, start="2024-01-31 23:59:55"):
    return (pd.Timestamp(start) + pd.to_timedelta(TIMES, "s")).strftime(form)


CLOCKS = {
    "Time (ms)": 1e3 * TIMES,
    "timestamp_us": 1e6 * TIMES + 12345,
    "time": 1e3 * TIMES,
    "Zeit": TIMES,
    "timestampMs": np.round(1e3 * (UNIX + on_arrival(12))),
    "lsl_timestamp": 91234 + TIMES + RNG.normal(0, 0.003, N),
    "TIME_STAMP_s": np.floor(UNIX + TIMES),
    "Timestamp": np.where(ROWS % 10, np.nan, UNIX + TIMES),
    "timestamps": np.where(ROWS, UNIX + TIMES, 0),
    "steps back": UNIX + on_arrival(12) + ROWS % 12 / SFREQ,
    "packets swapped": UNIX
    + TIMES
    + 0.048 * (ROWS // 12 == 50)
    - 0.048 * (ROWS // 12 == 51),
    "is corrected": UNIX + TIMES + 0.2 * np.exp(-(ROWS // 12) / 4),
    "stalls": UNIX + np.where((ROWS > 1000) & (ROWS < 1750), 7, TIMES),
    "TimeStamp": dates("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "Datum": dates("%d.%m.%Y %H:%M:%S,%f"),
    "when": dates("%b %d %Y %I:%M:%S.%f %p"),
    "Timestamp (Formatted)": dates("%H:%M:%S.%f"),
    "spreadsheet": dates("%M:%S.%f").str[:-5],
}


@pytest.mark.parametrize("name", CLOCKS)
def test_a_clock_gives_the_rate_and_its_jitter_is_no_gap(name):
    raw = read({name: CLOCKS[name]} | SIGNALS)
    slack = 0.01 * (name == "TIME_STAMP_s")
    assert raw.info["sfreq"] == pytest.approx(SFREQ, rel=slack)
    assert (raw.ch_names, gaps(raw)) == (NAMES, [])


def test_a_few_whole_seconds_are_too_coarse_to_trust():
    table = pd.DataFrame({"time": np.floor(UNIX + TIMES)} | SIGNALS)[:1200]
    with pytest.warns(TimingWarning, match="too coarse"):
        read(table)
    assert_right(read(table, sfreq=SFREQ), EEG[:, :1200])


@pytest.mark.parametrize("line_end", ["\n", ",\n"])
def test_names_may_stand_in_a_title(line_end):
    above = f"title:a, sampling:250, labels:COUNTER {' '.join(NAMES)} RAW_CQ, chan:6\n"
    table = pd.DataFrame(np.vstack([ROWS % 128, EEG, EEG[0]]).T)
    rows = table.to_csv(index=False, header=False, lineterminator="\n")
    raw = read(above + rows.replace("\n", line_end))
    assert_right(raw)
    assert raw.ch_names[:4] == NAMES


def test_a_rate_that_is_not_round_is_kept_and_a_date_is_the_start():
    raw = read({"time": UNIX + ROWS / 173.61} | SIGNALS)
    assert raw.info["sfreq"] == pytest.approx(173.61)
    assert raw.info["meas_date"].timestamp() == UNIX


@settings(max_examples=25, deadline=None, derandomize=True, phases=[Phase.generate])
@given(
    packet=st.sampled_from([1, 4, 12, 25]),
    at=st.sets(st.integers(1, 9).map(lambda k: 300 * k), max_size=3).map(sorted),
    lost=st.sampled_from([0.5, 3, 700, -30]),
    seed=st.integers(0, 99),
)
def test_each_lasting_jump_of_the_clock_is_a_gap(packet, at, lost, seed):
    clock = UNIX + on_arrival(packet, np.random.default_rng(seed))
    clock += lost * np.searchsorted(at, ROWS, "right")
    raw = read({"time": clock, "Cz": EEG[0]})
    assert gaps(raw) == at
    assert raw.info["sfreq"] == pytest.approx(SFREQ, rel=0.005)


def test_a_late_packet_just_before_a_gap_is_no_second_gap():
    clock = UNIX + TIMES + 0.2 * (ROWS // 12 == 123) + 9 * (ROWS >= 1500)
    assert_right(read({"time": clock} | SIGNALS), at=[1500])


def test_a_steady_clock_shows_every_lost_packet():
    raw = read({"time": (TIMES + 0.048 * (ROWS // 200)).round(3)} | SIGNALS)
    assert_right(raw, at=range(200, N, 200))


def test_nothing_is_filtered_or_cut_across_a_gap():
    step = 5000 * (ROWS >= 1625)
    raw = read({"time": TIMES + 0.048 * (ROWS >= 1625), "Cz": EEG[0] + step})
    assert np.abs(raw.filter(2, None).get_data()).max() < 1e-4
    assert len(mne.make_fixed_length_epochs(raw, 1, preload=True)) == 11


@pytest.mark.parametrize(
    "above",
    [
        "%Sample Rate = 250.0 Hz\n",
        '# {"device": {"sampling rate": 250, "resolution": [4, 1, 10]}}\n',
        "title:a, sampling rate:eeg_250;mot_32, samples:3000\n",
        "Sampling frequency (kHz),0.25 kHz\n",
    ],
)
def test_a_rate_may_be_stated_above_the_table(above):
    assert_right(read(SIGNALS, above=above))


def test_a_rate_that_the_clock_contradicts_is_used_with_a_warning():
    with pytest.warns(TimingWarning, match="250 Hz.*200 Hz"):
        assert read(TEXT, sfreq=200).info["sfreq"] == 200


@pytest.mark.parametrize(
    ("factor", "name", "options"),
    [
        (1e-6, "Cz", {}),
        (1e-3, "Cz", {}),
        (1e3, "Cz [nV]", {}),
        (1e3, "Cz", {"above": "# EEG in nanovolts\n"}),
        (1e3, "Cz (uV)", {"unit": "nV"}),
        (1, "Cz", {"unit": "µV"}),
        (1, "Cz", {"above": "Subject: MV\n"}),
    ],
)
def test_the_unit_is_given_or_stated_or_judged_by_size(factor, name, options):
    eeg = EEG[:1] + 5e4 + 900 * np.sin(2 * np.pi * 60 * TIMES)
    assert_right(read({"time": TIMES, name: factor * eeg[0]}, **options), eeg)


def test_picks_choose_the_eeg():
    columns = {"time": TIMES} | SIGNALS | {"AUX": EEG[0], "Marker": PULSES}
    raw = read(columns, picks=["AUX", "AF8"])
    assert_right(raw, EEG[[0, 2]])
    assert (raw.ch_names, len(raw.annotations)) == (["AUX", "AF8"], 3)
    assert read(columns, picks="eeg").ch_names == NAMES
    assert read(BODY, picks=[1, 3]).ch_names == ["ch1", "ch3"]


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "#DIV/0!", "lost"])
@pytest.mark.parametrize("row", [0, 900])
def test_a_cell_without_a_number_is_marked_bad(cell, row):
    table = pd.DataFrame(SIGNALS).astype(object)
    table.iloc[row, 0] = cell
    with pytest.warns(FileWarning, match="BAD_missing"):
        raw = read(table, sfreq=SFREQ)
    assert_allclose(np.delete(raw.get_data(), row, 1), 1e-6 * np.delete(EEG, row, 1))
    is_bad = np.isnan(raw.get_data(reject_by_annotation="NaN")[0])
    assert_array_equal(np.flatnonzero(is_bad), [row])


def test_a_lost_packet_is_marked_bad_though_the_jitter_hides_it():
    table = pd.DataFrame({"time": UNIX + on_arrival(12), "Battery": 80} | SIGNALS)
    table.loc[1000:1011, NAMES] = np.nan
    with pytest.warns(FileWarning, match="In 12 rows"):
        assert read(table).n_times == N


def test_the_log_says_what_was_taken(capsys):
    read({"time": TIMES + 9 * (ROWS > 999)} | SIGNALS, verbose=True)
    (line,) = capsys.readouterr().out.splitlines()
    for words in ("'TP9', 'AF7', 'AF8', 'TP10'", "250 Hz", "uV", "1 gap"):
        assert words in line


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (SIGNALS, {}, "with sfreq"),
        ({"time": UNIX + ROWS} | SIGNALS, {}, "no raw EEG"),
        ({"time": UNIX + ROWS} | SIGNALS, {"sfreq": 256}, "no raw EEG"),
        ({"time": ROWS} | SIGNALS, {}, "no raw EEG.*give sfreq"),
        ({"time": TIMES, "Alpha": held(), "Battery": 80}, {}, "with picks"),
        (TEXT, {"picks": ["TP9", "AF9"]}, "no channel 'AF9'"),
        (TEXT, {"unit": "kV"}, "unit must be"),
        (TEXT, {"sfreq": 0}, "sfreq must be"),
        (EEG, {"sfreq": SFREQ}, "a row for each sample"),
        (LONG, {}, "several channels.*'variable'.*pivot"),
        (LONG.sort_values("time").set_axis(["t", "site", "uV"], axis=1), {}, "'site'"),
        ({"t": ROWS // 2 / SFREQ, "channel": ROWS % 2, "x": EEG[0]}, {}, "'channel'"),
        (with_line("1,2,3,4,5,6,7\n"), {}, "do not all have 5 cells"),
        (TEXT.replace("-", "\N{MINUS SIGN}"), {}, "plain minus"),
        ("12,5\n-3,25\n" * 100, {}, "names each column"),
        ("08,1239BD,123924\n09,123910,123925\n" * 99, {}, "hexadecimal"),
        ("", {}, "no rows of numbers"),
        (HEADER + "\n", {}, "no rows of numbers"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_known_is_refused_with_its_cure(content, options, words):
    with pytest.raises(ValueError, match=words):
        read(content, **options)


def test_a_file_that_cannot_fit_is_refused_before_it_is_parsed(monkeypatch):
    Path("x.csv").write_text(HEADER + "\n" + 3 * BODY)
    os.truncate("x.csv", 10**8)
    monkeypatch.setattr(os, "sysconf", lambda name: 1000)  # a machine of 1 MB
    monkeypatch.delattr(pd, "read_csv")
    with pytest.raises(MemoryError, match="Split the file"):
        read_recording("x.csv")
