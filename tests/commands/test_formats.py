"""A file that cannot be opened gets a cure, and the cure works."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from mne_emd import read_imfs
from mne_emd.commands import main

DATA = np.random.default_rng(0).normal(size=(3, 400))
TABLE = pd.DataFrame(DATA.T, columns=["C3", "Cz", "C4"])


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def refusal(*words):
        assert main(["decompose", *words, "out.fif"]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refusal


@pytest.mark.parametrize("name", ["x.npy", "x.mat"])
def test_an_array_is_sent_to_python(refusal, name):
    np.save("x.npy", DATA)
    savemat("x.mat", {"eeg": DATA})
    assert "load that in Python" in refusal(name)


def test_a_table_without_a_clock_asks_for_the_flag_that_opens_it(refusal):
    TABLE.to_csv("x.csv", index=False)
    assert "--sfreq" in refusal("x.csv")
    assert (
        main(["decompose", "x.csv", "out.fif", "--sfreq", "100", "--unit", "mV"]) == 0
    )
    assert_allclose(read_imfs("out.fif").get_imfs().sum(-2), DATA / 1000)


def test_a_matlab_file_that_is_cut_short_is_called_so(refusal):
    savemat("x.mat", {"EEG": {"data": DATA}})
    Path("x.mat").write_bytes(Path("x.mat").read_bytes()[:-500])
    assert "Check that the file is whole" in refusal("x.mat")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ("x.eeg x.vhdr", "Give x.vhdr"),
        ("x.eeg", "Put x.vhdr beside it"),
        ("x.fdt x.set", "Give x.set"),
        ("x.raw", "--reader egi"),
        ("x.xyz", "--reader, one of"),
    ],
)
def test_the_message_names_the_file_or_reader_to_use(refusal, files, words):
    for name in files.split():
        Path(name).write_bytes(bytes(range(256)) * 20)
    assert words in refusal(files.split()[0])


def test_a_reader_that_failed_is_not_advised_again(refusal):
    Path("x.raw").write_bytes(bytes(range(256)) * 20)
    assert "--reader" not in refusal("--reader", "egi", "x.raw")


@pytest.mark.parametrize(("condition", "row"), [("left", 0), ("1", 1), ("0", 2)])
def test_one_of_several_evoked_is_chosen_by_name_or_index(refusal, condition, row):
    info = mne.create_info(["C3"], 100, "eeg")
    evokeds = [
        mne.EvokedArray(data[None], info, comment=comment)
        for data, comment in zip(DATA, ["left", "right", "0"], strict=True)
    ]
    mne.write_evokeds("x-ave.fif", evokeds)
    assert "'left', 'right', '0'. Choose one with --condition" in refusal("x-ave.fif")
    assert "only 'left'" in refusal("--condition", "up", "x-ave.fif")
    words = f"decompose x-ave.fif --condition {condition} --out-dir ."
    assert main(words.split()) == 0
    modes = read_imfs(f"x_{condition}_imfs-ave.fif").get_imfs()
    assert_allclose(modes.sum(-2)[0], DATA[row], atol=1e-5)
