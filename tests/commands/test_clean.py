"""mne-emd clean."""

import warnings
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_emd.cleaning import remove_artifacts
from mne_emd.commands import main


@pytest.fixture
def raw(tmp_path, monkeypatch):
    """Noise with one blink, saved as in_raw.fif in the working folder."""
    monkeypatch.chdir(tmp_path)
    data = np.random.default_rng(0).normal(size=(2, 6000)) * 1e-5
    data[:, 3000:3080] += 4e-4 * np.hanning(80)
    raw = mne.io.RawArray(data, mne.create_info(["Fp1", "Fp2"], 200, "eeg"))
    raw.save("in_raw.fif", fmt="double")
    return raw


def _run(words):
    return main(["clean", *words.split()])


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        (
            "--strength 2 --method filter_bank --picks Fp2 --no-annotate",
            {"strength": 2, "method": "filter_bank", "picks": "Fp2", "annotate": False},
        ),
    ],
)
def test_the_file_holds_what_python_gives(raw, words, options):
    assert _run(f"in_raw.fif out_raw.fif {words}") == 0
    saved, expected = mne.io.read_raw("out_raw.fif"), remove_artifacts(raw, **options)
    assert_array_equal(saved.get_data(), expected.get_data())
    assert len(saved.annotations) == len(expected.annotations)
    assert saved.get_data("Fp2").max() < raw.get_data("Fp2").max() / 2


def test_the_backend_reaches_the_cleaner(raw, capsys):
    assert _run("in_raw.fif out_raw.fif --method filter_bank --backend emd") == 1
    assert "filter_bank" in capsys.readouterr().err


def test_names_that_fif_cannot_hold_are_escaped(raw, capsys):
    raw.rename_channels({"Fp1": "é"}).to_data_frame().to_csv("in.csv", index=False)
    with warnings.catch_warnings(action="default"):
        assert _run("in.csv out_raw.fif") == 0
    assert "saved as \\xe9" in capsys.readouterr().err
    assert mne.io.read_raw("out_raw.fif").ch_names == ["\\xe9", "Fp2"]


def test_only_its_own_result_is_replaced(raw):
    assert _run("in_raw.fif out_raw.fif") == 0
    assert _run("in_raw.fif out_raw.fif") == 1
    assert _run("in_raw.fif out_raw.fif --overwrite --strength 2") == 0
    raw.crop(1).save("other_raw.fif")
    assert _run("other_raw.fif out_raw.fif --overwrite") == 1
    assert main(["decompose", "in_raw.fif", "out_raw.fif", "--overwrite"]) == 1


def test_a_study_is_skipped_when_finished_and_can_get_reports_later(raw, capsys):
    mne.make_fixed_length_epochs(raw, 2).save("cut-epo.fif")
    for summary in ("2 written", "2 skipped"):
        assert _run("in_raw.fif cut-epo.fif --out-dir out") == 0
        assert summary in capsys.readouterr().out
    assert len(mne.read_epochs("out/cut_clean-epo.fif")) == 15
    assert _run("in_raw.fif --out-dir out --report") == 0
    assert "<img" in Path("out/in_clean_raw.html").read_text(encoding="utf-8")
