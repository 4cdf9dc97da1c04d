"""Many recordings in one command."""

import hashlib
import json
import re
import shutil
import warnings
from pathlib import Path, PureWindowsPath

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_emd import read_imfs, viz
from mne_emd.commands import _results as _results_module
from mne_emd.commands import main

_MONTAGE = mne.channels.make_dig_montage(
    {"C3": [-0.07, 0, 0.07], "C4": [0.07, 0, 0.07]}, coord_frame="head"
)
_METADATA = pd.DataFrame({"trial": range(60)})


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def _record(name, seed=0, n_times=400, **options):
    data = np.random.default_rng(seed).normal(size=(2, n_times)) * 1e-5
    raw = mne.io.RawArray(data, mne.create_info(["C3", "C4"], 100, "eeg"))
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    inst = mne.make_fixed_length_epochs(raw) if "epo" in name else raw
    inst.save(name, fmt="double", overwrite=True, verbose="error", **options)
    return data


@pytest.fixture
def _quick_reports(monkeypatch):
    def add_method(report, out):
        report.add_html(f"{out.n_imfs} modes", "Modes")
        return report

    monkeypatch.setattr(viz, "add_to_report", add_method)


def _run(words):
    with warnings.catch_warnings(action="default"):
        return main(["decompose", *words.split()])


def _results(folder="out"):
    return {path.name: path.stat().st_ino for path in Path(folder).iterdir()}


def _assert_made_from(name, data):
    assert_allclose(read_imfs(f"out/{name}").get_imfs().sum(-2), data, 0, 1e-18)


def test_a_broken_file_is_passed_over_and_a_rerun_catches_up(capsys):
    first = _record("a_raw.fif")
    _record("c-epo.fif")
    Path("b_raw.fif").write_text("broken")
    words = "a_raw.fif b_raw.fif c-epo.fif --out-dir out"
    assert _run(words) == 1
    out, err = capsys.readouterr()
    assert "[3/3] c-epo.fif" in out
    assert err.splitlines()[-1].endswith("1 of 3 failed: b_raw.fif")
    finished = _results()
    assert set(finished) == {"a_imfs_raw.fif", "c_imfs-epo.fif"}

    second = _record("b_raw.fif", seed=1)
    assert _run(words) == 0
    assert "1 written, 2 skipped, 0 failed" in capsys.readouterr().out
    assert finished.items() < _results().items()
    _assert_made_from("a_imfs_raw.fif", first)
    _assert_made_from("b_imfs_raw.fif", second)


@pytest.mark.parametrize(
    "names",
    [
        {"s1/eeg.fif": "s1_eeg", "s2/eeg.fif": "s2_eeg", "s2/rest.fif": "rest"},
        {"x.fif": "x", "x_raw.fif": "x_raw"},
        {"x.fif": "x_fif", "x.fif.gz": "x_fif_gz"},
        {"a/X.fif": "a_X", "b/x.fif": "b_x"},
    ],
)
def test_no_two_inputs_share_a_result(names):
    data = [_record(name, seed) for seed, name in enumerate(names)]
    assert _run(f"{' '.join(names)} ./{next(iter(names))} --out-dir out") == 0
    assert len(_results()) == len(names)
    for name, recorded in zip(names.values(), data, strict=True):
        _assert_made_from(f"{name}_imfs_raw.fif", recorded)


def test_inputs_on_two_drives_of_windows_get_their_letters(monkeypatch):
    monkeypatch.setattr(_results_module, "place_of", lambda path: path)
    monkeypatch.setattr(_results_module, "header_of", lambda path: None)
    paths = [PureWindowsPath(f"{drive}:/eeg/rest.edf") for drive in "CD"]
    names = _results_module.name_results(paths, Path("out"), "imfs")
    assert [stems[0] for stems in names.values()] == ["C_eeg_rest", "D_eeg_rest"]


def _add_subject(number):
    paths = [f"sub{number}/ses{session}/rest.fif" for session in (1, 2)]
    return {path: _record(path, 2 * number + i) for i, path in enumerate(paths)}


def test_a_study_that_grows_keeps_its_finished_results(capsys):
    first = _add_subject(1)
    assert _run(f"{' '.join(first)} --out-dir out") == 0
    both = " ".join(first | _add_subject(2))
    for words, summary in [
        (both, "2 written, 2 skipped"),
        ("sub2/ses1/rest.fif", "0 written, 1 skipped"),
        (f"{both} --overwrite", "4 written"),
    ]:
        assert _run(f"{words} --out-dir out") == 0
        out, err = capsys.readouterr()
        assert summary in out
        assert (err, len(_results())) == ("", 4)


@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_a_loop_over_subjects_leaves_a_result_for_each_recording(capsys, flag):
    subjects = [_add_subject(1), _add_subject(2)]
    for files in subjects * 2:
        assert _run(f"{' '.join(files)} --out-dir out {flag}") == 0
    assert capsys.readouterr().err.count("so its result is out") == 2
    assert len(_results()) == 4
    _assert_made_from("ses1_rest_imfs_raw.fif", subjects[0]["sub1/ses1/rest.fif"])
    _assert_made_from("sub2_ses1_rest_imfs_raw.fif", subjects[1]["sub2/ses1/rest.fif"])


def test_modes_of_unknown_origin_are_not_replaced():
    data = _record("s1/eeg.fif", 1)
    _record("s2/eeg.fif", 2)
    Path("out").mkdir()
    assert _run("s1/eeg.fif out/eeg_imfs_raw.fif") == 0
    assert _run("s2/eeg.fif --out-dir out --overwrite") == 0
    _assert_made_from("eeg_imfs_raw.fif", data)


def test_copies_of_a_recording_each_get_a_result(capsys):
    _record("s1/eeg.fif")
    shutil.copytree("s1", "s2")
    assert _run("s2/eeg.fif --out-dir out") == 0
    for summary in ("1 written, 1 skipped", "0 written, 2 skipped"):
        assert _run("s1/eeg.fif s2/eeg.fif --out-dir out") == 0
        assert summary in capsys.readouterr().out


def test_a_recording_that_was_moved_or_saved_again_is_finished(capsys):
    _record("s1/eeg.fif")
    assert _run("s1/eeg.fif --out-dir out") == 0
    _record("moved/eeg.fif")
    assert _run("moved/eeg.fif --out-dir out --n-jobs 2") == 0
    assert "0 written, 1 skipped" in capsys.readouterr().out


def _zero_one_sample(data):
    data[..., data.shape[-1] // 3] = 0
    return data


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("a_raw.fif", lambda raw: raw.set_montage(_MONTAGE)),
        ("a_raw.fif", lambda raw: raw.set_eeg_reference(projection=True)),
        ("a_raw.fif", lambda raw: raw.annotations.append(1, 0, "go")),
        ("a_raw.fif", lambda raw: raw.info["bads"].append("C3")),
        ("a_raw.fif", lambda raw: raw.apply_function(_zero_one_sample)),
        ("a-epo.fif", lambda epochs: epochs.apply_function(_zero_one_sample)),
        ("a-epo.fif", lambda epochs: epochs.shift_time(-0.2)),
        ("a-epo.fif", lambda epochs: setattr(epochs, "event_id", {"left": 1})),
        ("a-epo.fif", lambda epochs: np.add.at(epochs.events, (20, 0), 1)),
        ("a-epo.fif", lambda epochs: setattr(epochs, "metadata", _METADATA)),
    ],
)
def test_any_edit_of_the_input_outdates_its_result(capsys, name, edit):
    _record(name, n_times=6000)
    assert _run(f"{name} --out-dir out") == 0
    inst = (mne.read_epochs if "epo" in name else mne.io.read_raw)(name, preload=True)
    edit(inst)
    inst.save(name, fmt="double", overwrite=True)
    assert _run(f"{name} --out-dir out") == 1
    assert "before its input changed" in capsys.readouterr().err
    assert _run(f"{name} --out-dir out --overwrite") == 0
    assert "is replaced" in capsys.readouterr().err
    assert _run(f"{name} --out-dir out") == 0
    assert len(_results()) == 1


@pytest.mark.parametrize("name", ["a_raw.fif", "a-epo.fif"])
def test_the_first_sample_of_a_large_input_counts_too(capsys, name):
    data = np.random.default_rng(0).normal(size=(64, 70000))
    for status in (0, 1):
        data[0, 0] = status
        raw = mne.io.RawArray(data, mne.create_info(64, 100, "eeg"))
        inst = mne.make_fixed_length_epochs(raw, 100) if "epo" in name else raw
        inst.save(name, overwrite=True)
        assert _run(f"{name} --out-dir out --picks 9 --single") == status
    assert "before its input changed" in capsys.readouterr().err


@pytest.mark.usefixtures("_quick_reports")
@pytest.mark.parametrize(
    ("first", "second"), [("", "--n-imfs 2"), ("--method eemd --n-ensembles 2",) * 2]
)
def test_the_report_of_an_earlier_result_is_renewed(capsys, first, second):
    _record("a.fif")
    assert _run(f"a.fif --out-dir out {first} --report") == 0
    assert _run(f"a.fif --out-dir out {second} --overwrite") == 0
    assert "shows an earlier result. Add --report" in capsys.readouterr().err
    for line in ("a_imfs_raw.html\n1 written", "1 skipped"):
        assert _run(f"a.fif --out-dir out {second} --report") == 0
        assert line in capsys.readouterr().out


@pytest.mark.usefixtures("_quick_reports")
def test_a_report_without_its_result_is_replaced_only_by_its_own_recording():
    _record("s1/a.fif")
    _record("s2/a.fif", 1)
    assert _run("s1/a.fif --out-dir out --report") == 0
    Path("out/a_imfs_raw.fif").unlink()
    left = _results()
    assert _run("s2/a.fif --out-dir out --report --overwrite") == 0
    assert left.items() < _results().items()
    assert _run("s1/a.fif --out-dir out --n-imfs 2 --report") == 0
    assert "2 modes" in Path("out/a_imfs_raw.html").read_text(encoding="utf-8")


def test_a_result_of_other_options_does_not_count_as_finished(capsys):
    _record("a.fif")
    assert _run("a.fif --out-dir out") == 0
    assert _run("a.fif --out-dir out --n-imfs 2") == 1
    assert "pass --overwrite" in capsys.readouterr().err
    assert _run("a.fif --out-dir out --n-imfs 2 --overwrite") == 0
    assert read_imfs("out/a_imfs_raw.fif").n_imfs == 2


DEFAULTS = "--n-imfs 4 --stop fixed --n-sifts 10 --envelope cubic --backend numba"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("", f"{DEFAULTS} --skip-by-annotation edge bad boundary"),
        (DEFAULTS, ""),
        ("--stop sd", "--stop sd --option sd_threshold=0.2"),
        ("--method eemd --n-ensembles 2", "--method eemd --n-ensembles 2 --n-imfs 4"),
    ],
)
def test_a_default_that_is_spelled_out_is_no_other_option(capsys, first, second):
    _record("a.fif")
    assert _run(f"a.fif --out-dir out {first}") == 0
    assert _run(f"a.fif --out-dir out {second}") == 0
    assert "0 written, 1 skipped" in capsys.readouterr().out


@pytest.mark.parametrize("spelled", [{}, {"n_imfs": 4, "envelope": "cubic"}])
def test_results_of_release_0_2_are_finished_too(capsys, spelled):
    """It took the checksum of the options as they were given."""
    _record("a.fif")
    assert _run("a.fif --out-dir out") == 0
    options = {"method": "emd", "single": False, "notch": None} | spelled
    text = json.dumps(repr(sorted(options.items())))
    settings = f"settings {hashlib.sha256(text.encode()).hexdigest()[:16]}"
    result = Path("out/a_imfs_raw.fif")
    result.write_bytes(re.sub(rb"settings \w+", settings.encode(), result.read_bytes()))
    for words in ("", "--n-imfs 4"):
        assert _run(f"a.fif --out-dir out {words}") == 0
        assert "0 written, 1 skipped" in capsys.readouterr().out


def test_a_result_that_was_cut_short_is_made_again():
    data = _record("a.fif")
    _run("a.fif --out-dir out")
    result = Path("out/a_imfs_raw.fif")
    result.write_bytes(result.read_bytes()[:-5000])
    assert _run("a.fif --out-dir out") == 0
    _assert_made_from(result.name, data)


def test_a_pattern_may_catch_later_parts_and_earlier_results(capsys):
    data = _record("out/a_raw.fif", n_times=70000, split_size="2MB")
    assert set(_results()) == {"a_raw.fif", "a_raw-1.fif"}
    for summary in ("1 written, 0 skipped", "0 written, 1 skipped"):
        assert (
            _run(" ".join(f"out/{name}" for name in _results()) + " --out-dir out") == 0
        )
        assert summary in capsys.readouterr().out
    _assert_made_from("a_imfs_raw.fif", data)


def test_an_input_that_is_named_like_a_result_is_used_and_kept(capsys):
    _record("a.fif")
    _run("a.fif a_imfs_raw.fif")
    before = _results(".")
    assert _run("a.fif a_imfs_raw.fif --out-dir . --overwrite") == 0
    assert "is taken, so its result is" in capsys.readouterr().err
    assert before.items() < _results(".").items()


def test_a_report_can_be_added_to_a_finished_study():
    _record("a.fif")
    _run("a.fif --out-dir out")
    finished = _results()
    assert _run("a.fif --out-dir out --report") == 0
    assert finished.items() < _results().items()
    assert "<img" in Path("out/a_imfs_raw.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["decompose", "clean"])
@pytest.mark.parametrize("flag", [[], ["--overwrite"]])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_second_recording_is_never_taken_for_the_output(
    capsys, command, flag, is_cut
):
    _record("a.fif")
    _record("b.fif", 1)
    content = Path("b.fif").read_bytes()[: -2000 if is_cut else None]
    Path("b.fif").write_bytes(content)
    assert main([command, "a.fif", "b.fif", *flag]) == 1
    message = capsys.readouterr().err
    assert "--out-dir" in message
    assert "--overwrite" not in message
    assert Path("b.fif").read_bytes() == content
