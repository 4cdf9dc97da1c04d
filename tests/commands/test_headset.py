"""From a headset's text file to FIF, to text and to EDF."""

import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mne_emd import read_recording, remove_artifacts, sift
from mne_emd.commands import main

ROWS = np.arange(20 * 128)
EEG = (10 * np.random.default_rng(0).normal(size=(2, len(ROWS))) + 800).round(3)
EEG[:, 1000:1050] += (400 * np.hanning(50)).round()
CLOCK = 1.7e9 + ROWS / 128 + 60 * (ROWS >= 2000)
TABLE = pd.DataFrame(
    {"timestamps": CLOCK, "Validation Indicator": "1.0", "AF7": EEG[0], "AF8": EEG[1]}
).assign(Marker=np.where(ROWS == 1020, "=left, go", ""), Counter=ROWS % 256)
NAMES = ["AF7", "AF8"]


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("in.csv", index=False)


def _run(words):
    with warnings.catch_warnings(action="default"):
        return main(words.split())


def _cleaned(**options):
    return remove_artifacts(read_recording("in.csv"), **options).get_data(NAMES)


def test_a_new_user_needs_no_option(capsys):
    assert _run("clean in.csv out.fif --report") == 0
    out, err = capsys.readouterr()
    assert "EEG 'AF7', 'AF8' in uV" in out
    assert not err
    saved = mne.io.read_raw("out.fif", verbose="error")
    assert_array_equal(saved.get_data("eeg"), _cleaned())
    assert np.ptp(saved.get_data("eeg")) < 2e-4
    assert {"=left, go", "EDGE boundary"} < set(saved.annotations.description)
    assert "<img" in Path("out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "encoding"),
    [
        ({}, "utf-8-sig"),
        ({"sep": ";", "decimal": ","}, "cp1252"),
        ({"sep": " "}, "utf-16"),
    ],
)
def test_a_text_file_comes_back_with_only_the_repairs_changed(options, encoding):
    table = TABLE.drop(columns="Marker") if options.get("sep") == " " else TABLE
    lines = table.to_csv(index=False, lineterminator="\n", **options).splitlines()
    lines = ["% µ-headband", *lines[:500], "", "# a note", *lines[500:]]
    Path("in.csv").write_text("\r\n".join(lines), encoding, newline="")
    assert _run("clean in.csv out.csv") == 0
    assert_allclose(read_recording("out.csv").get_data(NAMES), _cleaned(), atol=1e-12)
    written = Path("out.csv").read_bytes().decode(encoding).split("\r\n")
    changed = [
        row
        for row, pair in enumerate(zip(lines, written, strict=True))
        if len(set(pair)) > 1
    ]
    assert 800 < min(changed) < max(changed) < 1250
    how = {"skiprows": 1, "comment": "#", "dtype": str, "encoding": encoding} | options
    old, new = (pd.read_csv(name, **how) for name in ("in.csv", "out.csv"))
    assert_frame_equal(new.drop(columns=NAMES), old.drop(columns=NAMES))


def test_picks_leave_the_other_electrodes_as_they_are():
    assert _run("clean in.csv out.fif --picks AF8") == 0
    saved = mne.io.read_raw("out.fif", verbose="error")
    assert_array_equal(saved.get_data(NAMES), _cleaned(picks="AF8"))


def test_modes_are_added_to_a_text_file_in_its_unit():
    assert _run("decompose in.csv out.csv --n-imfs 1 --picks AF8") == 0
    out = pd.read_csv("out.csv")
    assert_frame_equal(out.iloc[:, :-2], pd.read_csv("in.csv"))
    modes = out[["AF8-IMF1", "AF8-RES"]].T.to_numpy()
    assert_allclose(modes[:, :2000], sift(EEG[1, :2000], n_imfs=1), atol=1e-6)


def test_edf_keeps_the_signals_and_annotations(capsys):
    assert _run("clean in.csv out.edf") == 0
    assert "cannot hold the channel names 'Validation" in capsys.readouterr().err
    saved = mne.io.read_raw("out.edf")
    assert_allclose(saved.get_data(NAMES), _cleaned(), rtol=0, atol=1e-8)
    assert {"=left, go", "EDGE boundary"} < set(saved.annotations.description)


def test_edf_takes_a_rate_that_is_not_whole():
    TABLE.assign(timestamps=ROWS / 173.61).to_csv("in.csv", index=False)
    assert _run("clean in.csv out.edf") == 0
    saved = mne.io.read_raw("out.edf")
    assert saved.info["sfreq"] == pytest.approx(173.61, rel=1e-6)
    good = saved.get_data(NAMES, reject_by_annotation="omit")
    assert_allclose(good, _cleaned(), rtol=0, atol=1e-8)


def test_other_formats_become_a_table_in_microvolts_whose_markers_stay_text():
    read_recording("in.csv").save("in_raw.fif", fmt="double")
    assert _run("clean in_raw.fif out.csv") == 0
    out = pd.read_csv("out.csv")
    assert_allclose(out[NAMES].T, 1e6 * _cleaned())
    assert out["marker"][1020].startswith("'=left, go")


@pytest.mark.parametrize("name", ["out.csv", "out.edf"])
def test_only_a_result_of_the_same_recording_is_replaced(name, capsys):
    assert _run(f"clean in.csv {name}") == 0
    assert _run(f"clean in.csv {name}") == 1
    assert _run(f"clean in.csv {name} --overwrite --notch 50") == 0
    TABLE.assign(AF7=EEG[0, ::-1], AF8=EEG[1, ::-1]).to_csv("other.csv")
    assert _run(f"clean other.csv {name} --overwrite") == 1
    assert "never replaced" in capsys.readouterr().err


def test_a_write_that_fails_leaves_the_old_file(monkeypatch):
    def write_half(path, *args, **options):
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(mne.export, "export_raw", write_half)
    Path("out.edf").write_text("old")
    assert _run("clean in.csv out.edf --overwrite") == 1
    assert Path("out.edf").read_text() == "old"
    assert {path.name for path in Path().iterdir()} == {"in.csv", "out.edf"}


def test_a_batch_of_text_files_is_skipped_when_finished(capsys):
    for flags, summary in [("", "1 written"), ("--sfreq 128 --unit uV", "1 skipped")]:
        assert _run(f"clean in.csv --out-dir out {flags}") == 0
        assert summary in capsys.readouterr().out
