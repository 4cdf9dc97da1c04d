import os
import signal
import subprocess
import sys
import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import mne_emd
from mne_emd import IMFEpochs, IMFRaw, decompose, read_imfs, sift
from mne_emd.commands import main

DATA = np.random.default_rng(0).normal(size=(3, 400)) * 1e-5


@pytest.fixture
def raw(tmp_path, monkeypatch):
    """A recording, saved as in_raw.fif in the working folder."""
    monkeypatch.chdir(tmp_path)
    raw = mne.io.RawArray(DATA, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"))
    raw.save("in_raw.fif", fmt="double")
    return raw


def _run(*arguments):
    return main(["decompose", *map(str, arguments)])


def _files():
    return sorted(os.listdir())  # noqa: PTH208


def test_a_real_edf_becomes_a_fif_whose_modes_sum_to_it(eegbci_files, tmp_path, capsys):
    with warnings.catch_warnings(action="default"):
        assert _run(eegbci_files[0], tmp_path / "out_raw.fif") == 0
    out, err = capsys.readouterr()
    assert "4 IMFs and a residual for 64 channels" in out
    assert "--notch 60" in err  # this recording has line noise
    assert "skip_by_annotation" not in err
    modes = read_imfs(tmp_path / "out_raw.fif").get_imfs()
    recording = mne.io.read_raw(eegbci_files[0]).get_data()
    assert modes.shape == (64, 5, recording.shape[1])
    assert modes[:, :4].std(axis=-1).min() > 0.05 * recording.std(axis=-1).min()
    assert_allclose(modes.sum(1), recording, 0, 1e-12 * np.abs(recording).max())


def test_the_notch_that_the_warning_advises_ends_it(eegbci_files, tmp_path, capsys):
    path = tmp_path / "out_raw.fif"
    assert _run(eegbci_files[0], path, "--notch", 60, "--quiet") == 0
    assert capsys.readouterr().err == ""
    before, after = (
        mne.io.read_raw(file).compute_psd(picks=[8], n_fft=160).get_data()[0]
        for file in (eegbci_files[0], path)
    )
    assert after[60] < before[60] / 20
    assert_allclose(after[1:50], before[1:50], rtol=0.02)


def test_epochs_are_known_by_content_not_by_name(raw):
    epochs = mne.make_fixed_length_epochs(raw, preload=True)
    epochs.save("é x.fif", fmt="double", verbose="error")
    assert _run("é x.fif", "out é.fif") == 0
    out = read_imfs("out é.fif")
    assert type(out) is IMFEpochs
    assert_allclose(out.get_imfs(), sift(epochs.get_data()), 0, 1e-18)


def test_eeglab_epochs_are_read(raw):
    data = DATA.reshape(3, 4, 100).transpose(0, 2, 1) * 1e6
    events = [("go", 1 + 100 * i, i + 1) for i in range(4)]
    eeg = {"data": data, "nbchan": 3, "pnts": 100, "trials": 4, "srate": 100.0}
    eeg |= {"xmin": 0.0, "xmax": 0.99}
    eeg["chanlocs"] = np.rec.fromarrays(
        [np.array(raw.ch_names, object)], names="labels"
    )
    eeg["event"] = np.array(events, [("type", "O"), ("latency", "O"), ("epoch", "O")])
    eeg["epoch"] = np.array([("go",)] * 4, [("eventtype", "O")])
    savemat("in.set", {"EEG": eeg})
    assert _run("in.set", "out-epo.fif") == 0
    summed = read_imfs("out-epo.fif").get_imfs().sum(2)
    assert_allclose(np.hstack(summed), DATA, rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("--n-imfs 2 --n-sifts 3 --n-jobs 2", {"n_imfs": 2, "n_sifts": 3}),
        ("--n-imfs all --on-disk --reader fif", {"n_imfs": None}),
        (
            "--method filter_bank --edges 20 8 --filter-order 2",
            {"method": "filter_bank", "edges": [20, 8], "filter_order": 2},
        ),
        (
            "--method vmd --bandwidth 5 --max-iterations 9 --centre-freqs 30 20 9 3",
            {"method": "vmd", "bandwidth": 5, "max_iterations": 9}
            | {"centre_freqs": [30, 20, 9, 3]},
        ),
        (
            "--backend emd --n-imfs 1 --n-sifts 2",
            {"backend": "emd", "n_imfs": 1, "n_sifts": 2},
        ),
        ("--method mask --mask-freqs 20", {"method": "mask", "mask_freqs": 20}),
        (
            "--method eemd --n-ensembles 3 --seed 1 --option paired=false",
            {"method": "eemd", "n_ensembles": 3, "rng": 1, "paired": False},
        ),
    ],
)
def test_options_reach_the_sift(raw, capsys, arguments, options):
    assert _run("in_raw.fif", "out_raw.fif", "--quiet", *arguments.split()) == 0
    assert capsys.readouterr() == ("", "")
    assert _files() == ["in_raw.fif", "out_raw.fif"]
    modes = read_imfs("out_raw.fif").get_imfs()
    assert_allclose(modes, sift(DATA, sfreq=100, **options), 0, 1e-18)


def test_options_may_stand_between_the_files(raw):
    assert _run("in_raw.fif", "--n-imfs", "2", "out_raw.fif") == 0
    assert read_imfs("out_raw.fif").n_imfs == 2


def test_fmin_sets_the_number_of_imfs(raw):
    assert _run("in_raw.fif", "out_raw.fif", "--fmin", "0.5") == 0
    assert read_imfs("out_raw.fif").n_imfs == decompose(raw, fmin=0.5).n_imfs > 4


def test_the_advice_on_memory_is_a_flag_that_works(raw, monkeypatch, capsys):
    mne.io.RawArray(np.tile(DATA, 10), raw.info).save("long_raw.fif")
    monkeypatch.setattr(os, "sysconf", lambda name: 1000)  # a machine of 1 MB
    assert _run("long_raw.fif", "out_raw.fif", "--n-imfs", 1000) == 1
    message = capsys.readouterr().err
    assert "--on-disk" in message
    assert "preload" not in message


def test_picks_and_single_precision(raw):
    assert _run("in_raw.fif", "out_raw.fif", "--picks", "C4", "--single") == 0
    assert read_imfs("out_raw.fif").imf_ch_names == ["C4"]
    saved = mne.io.read_raw("out_raw.fif").get_data()
    assert_array_equal(saved[:3], DATA.astype(np.float32))


def test_the_report_is_written(raw, tmp_path):
    assert _run("in_raw.fif", "out_raw.fif", "--report", "out.html") == 0
    assert "<img" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_nothing_is_overwritten_unless_asked(raw, tmp_path, capsys):
    (tmp_path / "out_raw.fif").write_text("precious")
    assert _run("in_raw.fif", "out_raw.fif") == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "out_raw.fif").read_text() == "precious"
    assert _run("in_raw.fif", "out_raw.fif", "--overwrite") == 0
    assert type(read_imfs("out_raw.fif")) is IMFRaw


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("absent.edf o.fif", 1, "absent.edf does not exist"),
        ("junk.edf o.fif", 1, "MNE cannot read junk.edf"),
        ("junk.xyz o.fif", 1, "--reader"),
        ("in_raw.fif junk.xyz", 1, "add --out-dir"),
        ("in_raw.fif junk.edf o.fif", 2, "--out-dir"),
        ("in_raw.fif .", 2, "is a folder"),
        ("in_raw.fif --out-dir . --report o.html", 2, "without a name"),
        ("in_raw.fif o.fif --condition 0", 1, "Leave it out"),
        ("in_raw.fif o.fif --mask-freq 3", 2, "unrecognized arguments: --mask-freq"),
        ("in_raw.fif o.fif --edges 9", 1, "--method emd"),
        ("in_raw.fif o.fif --method vmd --backend emd", 1, "vmd"),
        ("junk.fif o.fif", 1, "junk.fif"),
        ("in_raw.fif o.bdf", 1, "must end in .fif"),
        ("in_raw.fif absent/o.fif", 1, "folder absent does not exist"),
        ("in_raw.fif in_raw.fif --overwrite", 1, "is the input"),
        ("in_raw.fif o.fif --report o.pdf", 1, "must end in .html"),
        ("in_raw.fif o.fif --method emdd", 1, "Did you mean 'emd'"),
        ("in_raw.fif o.fif --picks C5 --on-disk", 1, "C5"),
        ("in_raw.fif o.fif --noise-std 0.1", 1, "noise_std"),
        ("in_raw.fif o.fif --reader edff", 1, "Did you mean 'edf'"),
        ("in_raw.fif o.fif --n-imfs few", 2, "a number or 'all'"),
        ("in_raw.fif o.fif --option paired", 2, "NAME=VALUE"),
        ("in_raw.fif o.fif --option verbose=3", 2, "not an option of the sift"),
        ("in_raw.fif", 2, "OUT"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_file(
    raw, tmp_path, capsys, arguments, status, words
):
    for suffix in ("edf", "xyz", "fif"):
        (tmp_path / f"junk.{suffix}").write_text("not a recording\n" * 40)
    before = _files()
    assert _run(*arguments.split()) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mne-emd: error: ")
    assert words in line
    assert _files() == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_save_leaves_no_half_file(raw, monkeypatch, capsys, number):
    def write_half(self, fname, **options):
        fname.write_text("half")
        signal.raise_signal(number)

    monkeypatch.setattr(mne.io.BaseRaw, "save", write_half)
    # A test run in the background may have inherited an ignored SIGINT.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    status = _run("in_raw.fif", "out_raw.fif", "--on-disk")
    signal.signal(signal.SIGINT, previous)
    assert (status, capsys.readouterr().err) == (130, "mne-emd: error: interrupted\n")
    assert _files() == ["in_raw.fif"]


def test_a_traceback_can_be_asked_for(raw):
    with pytest.raises(FileNotFoundError):
        _run("absent.edf", "o.fif", "--traceback")


def test_the_version_is_printed(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"mne-emd {mne_emd.__version__}\n"


def test_help_lists_the_subcommands_without_heavy_imports():
    command = [sys.executable, "-X", "importtime", "-m", "mne_emd", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Decompose a recording" in result.stdout
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"mne", "numba", "scipy", "sklearn", "pandas", "matplotlib"}
