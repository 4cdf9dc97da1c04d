"""``mne-emd train`` and ``live``, on files and on LSL streams of this machine."""

import re
import signal
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_emd.commands import main

EVENTS = ["--events", "right_hand", "left_hand"]
PATIENCE = 120  # seconds; only a failure waits that long


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch, saved_decoder):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.pkl").write_bytes(saved_decoder)


@pytest.fixture
def files(runs):
    for number, raw in enumerate(runs):
        raw.save(f"{number}_raw.fif", fmt="double")
    return [f"{number}_raw.fif" for number in range(3)]


@pytest.fixture
def lsl():
    from mne_lsl import lsl

    return lsl


@pytest.fixture
def amplifier(lsl):
    """Make outlets of one name, with the channels reversed and one more."""

    def make(names=("AUX", "Pz", "C4", "Cz", "C3"), sfreq=128, unit="microvolts"):
        info = lsl.StreamInfo(make.name, "EEG", len(names), sfreq, "float64", "")
        info.set_channel_names(names)
        if unit:
            info.set_channel_units(unit)
        return lsl.StreamOutlet(info)

    make.name = uuid.uuid4().hex
    return make


def send(outlet, data, start):
    assert outlet.wait_for_consumers(PATIENCE)
    samples = np.vstack([data, data[:1]])[::-1].T.copy()
    outlet.push_chunk(samples, start + np.arange(len(samples)) / 128)


def receive(inlet, count):
    deadline, rows = time.monotonic() + PATIENCE, []
    while len(rows) < count and time.monotonic() < deadline:
        rows += inlet.pull_chunk(0.05)[0].tolist()
    return np.array(rows)


def run_beside(thread_work, *arguments):
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(thread_work)
        status = main(["live", "model.pkl", "--out", "out.csv", *arguments])
        done.result()
    assert status == 0
    return pd.read_csv("out.csv", index_col="time")


def test_train_scores_left_out_runs_and_live_replays(files, live, runs, capsys):
    assert main(["train", *files[:2], *EVENTS, "--out", "new.pkl"]) == 0
    score = re.search(
        r"runs: (\S+) \(20 trials\). Chance is 0.50", capsys.readouterr().out
    )
    assert float(score[1]) > 0.75
    assert main(["live", "new.pkl", "--replay", files[2], "--out", "out.csv"]) == 0
    assert len(re.findall(r" s  \w+_hand \d", capsys.readouterr().out)) == 581
    assert_allclose(pd.read_csv("out.csv", index_col=0), live.replay(runs[2]))


def test_one_run_is_scored_by_halves(files, capsys):
    assert main(["train", files[0], *EVENTS, "--out", "new.pkl", "--step", "0.5"]) == 0
    assert "left-out halves of the run" in capsys.readouterr().out


def test_class_names_stay_text_in_the_csv(runs):
    raw = runs[0].copy()
    raw.annotations.rename({"left_hand": "=1+1"})
    raw.save("a_raw.fif")
    events = ["--events", "=1+1", "right_hand", "--step", "1"]
    assert main(["train", "a_raw.fif", *events, "--out", "new.pkl"]) == 0
    assert main(["live", "new.pkl", "--replay", "a_raw.fif", "--out", "out.csv"]) == 0
    assert pd.read_csv("out.csv").columns.tolist() == ["time", "'=1+1", "right_hand"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train 0_raw.fif --events T1 T2 --out new.pkl", "They have 'left_hand'"),
        ("train 0_raw.fif --events a b --out model.pkl", "exists"),
        ("train 0_raw.fif 0_raw.fif --events a b --out new.pkl", "named twice"),
        ("live 0_raw.fif --replay 1_raw.fif", "no trained LiveDecoder"),
        ("live model.pkl --replay 1_raw.fif --out 1_raw.fif --overwrite", "an input"),
    ],
)
def test_mistakes_are_one_line(files, capsys, command, message):
    assert main(command.split()) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": 250}, "250 Hz, but the decoder was trained at 128 Hz"),
        (
            {"names": ("C3", "C4", "Oz")},
            "'Cz', 'Pz', but the data have 'C3', 'C4', 'Oz'",
        ),
    ],
)
def test_a_stream_that_does_not_fit_is_refused(amplifier, capsys, options, message):
    outlet = amplifier(**options)
    assert main(["live", "model.pkl", "--stream", outlet.name]) == 1
    assert message in capsys.readouterr().err


def test_a_missing_stream_names_those_that_were_found(amplifier, capsys):
    outlet = amplifier()
    assert main(["live", "model.pkl", "--stream", "none such", "--timeout", "0.2"]) == 1
    assert outlet.name in capsys.readouterr().err


@pytest.mark.parametrize(("unit", "scale"), [("0", 1), ("mV", 1e3), (None, 1e6)])
def test_a_stream_gives_the_rows_of_a_replay_and_nan_for_lost_samples(
    amplifier, live, runs, unit, scale
):
    outlet, data = amplifier(unit=unit), runs[2].get_data(tmax=10)
    data[:, 512:640] = np.nan

    def play():
        send(outlet, scale * data[:, :512], 100)
        send(outlet, scale * data[:, 640:], 105)

    found = run_beside(play, "--stream", outlet.name, "--duration", "10")
    assert_allclose(found, live.replay(data), atol=1e-9)
    assert found.loc[4.1:6.9].isna().all(axis=None)


def test_a_stream_that_pauses_loses_nothing(amplifier, live, runs):
    outlet, data = amplifier(unit="volts"), runs[2].get_data(tmax=4)

    def play():
        send(outlet, data[:, :300], 100)
        time.sleep(3.5)
        send(outlet, data[:, 300:], 100 + 300 / 128)

    found = run_beside(play, "--stream", outlet.name, "--duration", "4")
    assert_allclose(found, live.replay(data), atol=1e-9)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_decisions_are_published_across_a_restart_and_kept_at_ctrl_c(
    lsl, amplifier, live, runs
):
    outlet, data, name = amplifier(), 1e6 * runs[2].get_data(tmax=4), uuid.uuid4().hex
    command = f"live model.pkl --stream {outlet.name} --publish {name} --out out.csv"
    with subprocess.Popen(
        [sys.executable, "-m", "mne_emd", *command.split()],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            inlet = lsl.StreamInlet(*lsl.resolve_streams(PATIENCE, name=name))
            inlet.open_stream(PATIENCE)
            assert inlet.get_sinfo().get_channel_names() == EVENTS[1:]
            send(outlet, data, 100)
            assert_allclose(receive(inlet, 21), live.replay(1e-6 * data), atol=1e-6)
            del outlet
            outlet = amplifier()
            send(outlet, data, 7)  # its clock starts anew
            rows = receive(inlet, 1)
            while np.isfinite(rows).all(axis=1).sum() < 15:
                more = receive(inlet, 1)
                assert len(more)
                rows = np.vstack([rows, more])
            assert np.isnan(rows[:20]).all()
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 130
        finally:
            process.kill()
    saved = pd.read_csv("out.csv", index_col="time")
    assert_allclose(saved.iloc[:21], live.replay(1e-6 * data))
    assert len(saved) >= 21 + len(rows)
