"""read_recording on XDF, on EDF with gaps, and on MNE's formats."""

import re
import struct
import sys
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd import read_recording
from mne_emd.exceptions import FileWarning

EEG = 20 * np.random.default_rng(0).normal(size=(3, 1000)).astype("<f4")
TIMES = 500 + np.arange(1000) / 100
RAW = mne.io.RawArray(1e-6 * EEG, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"))


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_xdf(*streams):
    """Write (name, type, channels, times, rows) as the XDF specification has it."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def tags(**fields):
        return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, channels, times, rows) in enumerate(streams):
        is_text = isinstance(rows, list)
        header = tags(
            name=name,
            type=kind,
            channel_count=1 if is_text else rows.shape[1],
            nominal_srate=0 if is_text or "irregular" in name else 100,
            channel_format="string" if is_text else "float32",
            desc=tags(channels="".join(tags(channel=tags(**c)) for c in channels)),
        )
        cells = [bytes([1, len(r)]) + r if is_text else r.tobytes() for r in rows]
        stamps = [struct.pack("<Bd", 8, time) for time in times]
        body = b"".join(map(bytes.__add__, stamps, cells))
        content += chunk(2, struct.pack("<I", number) + tags(info=header).encode())
        content += chunk(3, struct.pack("<IBI", number, 4, len(rows)) + body)
    Path("x.xdf").write_bytes(content)


def test_xdf_has_its_types_units_gaps_and_markers():
    channels = [
        {"label": "C3", "unit": "millivolts", "type": "EEG"},
        {"label": "left eye", "type": "EOG"},
        {"label": "Right AUX", "type": "EEG"},
    ]
    write_xdf(
        ("cues", "Markers", [], [400, 502, 566], [b"early", b"left", b"right"]),
        ("motion", "ACC", [], TIMES, EEG.T),
        ("cap", "EEG", channels, TIMES + 60 * (TIMES >= 505), EEG.T),
    )
    raw = read_recording("x.xdf")
    assert raw.get_channel_types() == ["eeg", "eog", "misc"]
    assert_allclose(raw.get_data(), EEG * [[1e-3], [1e-3], [1]])
    found = dict(zip(raw.annotations.description, raw.annotations.onset, strict=True))
    gap = {"BAD boundary": 5, "EDGE boundary": 5}
    assert found == pytest.approx({"left": 2, "right": 6} | gap)


def test_one_of_two_streams_is_chosen_with_picks():
    write_xdf(
        ("ann", "EEG", [], TIMES, EEG[:2].T),
        ("bob", "EEG", [{"label": "Oz"}], TIMES, EEG[2:].T),
    )
    with pytest.raises(ValueError, match=r"with picks.*'ann', 'bob'"):
        read_recording("x.xdf")
    for picks, rows in [("ann", [0, 1]), (["ann", "ch1"], [1]), (["Oz"], [2])]:
        raw = read_recording("x.xdf", picks=picks)
        assert_allclose(raw.get_data(), 1e-6 * EEG[rows], rtol=1e-6)


def test_eeg_may_be_irregular_and_slow_streams_are_none():
    write_xdf(
        ("irregular powers", "EEG", [], TIMES[::20], EEG.T[::20]),
        ("irregular raw", "EEG", [], TIMES, EEG[:1].T),
    )
    raw = read_recording("x.xdf")
    assert raw.info["sfreq"] == 100
    assert_allclose(raw.get_data(), 1e-6 * EEG[:1], rtol=1e-6)


def test_a_stream_of_markers_at_rest_marks_nothing():
    codes = np.zeros((1000, 1), "<f4")
    codes[300:310] = 7
    write_xdf(
        ("cap", "EEG", [], TIMES, EEG.T),
        ("port", "Markers", [], TIMES, codes),
        ("cues", "Markers", [], [501, 502], [b"", b"0"]),
    )
    notes = read_recording("x.xdf").annotations
    assert (notes.onset.tolist(), notes.description.tolist()) == ([2, 3], ["0", "7"])


def test_xdf_that_is_cut_short_gives_what_is_whole_and_a_warning():
    write_xdf(("cap", "EEG", [], TIMES, EEG.T), ("motion", "ACC", [], TIMES, EEG.T))
    Path("x.xdf").write_bytes(Path("x.xdf").read_bytes()[:-99])
    with pytest.warns(FileWarning, match="cut short"):
        assert read_recording("x.xdf").n_times == 1000


def test_without_pyxdf_the_error_says_how_to_install_it(monkeypatch):
    write_xdf()
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(ImportError, match="pip install pyxdf"):
        read_recording("x.xdf")


def test_a_gap_in_edf_is_a_boundary_and_later_annotations_keep_their_samples():
    signal = edfio.EdfSignal(EEG[0], 25, label="C3", physical_dimension="uV")
    notes = [(2.5, None, "before"), (37.25, 1, "after")]
    edfio.Edf([signal], annotations=map(edfio.EdfAnnotation._make, notes)).write(
        "x.edf"
    )
    content = Path("x.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    # The last ten records, of one second each, start 60 s later.
    Path("x.edf").write_bytes(re.sub(rb"\+3(\d\x14\x14|7\.25)", rb"+9\1", content))
    raw = read_recording("x.edf")
    assert [(a["onset"], a["duration"], a["description"]) for a in raw.annotations] == [
        (2.5, 0, "before"),
        (30, 0, "BAD boundary"),
        (30, 0, "EDGE boundary"),
        (37.25, 1, "after"),
    ]


def test_formats_of_mne_are_loaded_and_keep_their_own_rate_and_unit():
    RAW.save("x_raw.fif", fmt="double")
    raw = read_recording("x_raw.fif", 100, ["C4"])
    assert raw.preload
    assert_allclose(raw.get_data(), RAW.get_data(["C4"]))
    with pytest.raises(ValueError, match="100 Hz, but sfreq is 250"):
        read_recording("x_raw.fif", 250)
    with pytest.raises(ValueError, match="its own units"):
        read_recording("x_raw.fif", unit="mV")
    mne.make_fixed_length_epochs(RAW).save("x-epo.fif")
    with pytest.raises(ValueError, match="read_epochs"):
        read_recording("x-epo.fif")
