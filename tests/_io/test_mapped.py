"""Results in files: their room is reserved, and no mapped file is moved or deleted."""

import errno
import os
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_emd import decompose, sift
from mne_emd._io.memory import work_in_file
from mne_emd.commands import main
from mne_emd.sifting import _run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

DATA = np.random.default_rng(0).normal(size=(8, 2000))
RAW = mne.io.RawArray(DATA, mne.create_info(8, 100, "eeg"))


def _command(**options):
    words = ["decompose", "../in_raw.fif", "out_raw.fif", "--on-disk", "--traceback"]
    words += [f"--option={name}={value}" for name, value in options.items()]
    if main(words) == 130:
        raise KeyboardInterrupt


CALLS = {
    "sift": lambda **options: sift(DATA, out="modes.npy", **options),
    "decompose": lambda **options: decompose(RAW, preload="modes.dat", **options),
    "command": _command,
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder in which, as on Windows, mapped files are locked."""
    RAW.save(tmp_path / "in_raw.fif")
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    # MNE 1.10 tries to delete a Raw's file by itself, and does not mind a refusal.
    monkeypatch.delattr(mne.io.BaseRaw, "__del__", raising=False)

    def refusing(function):
        def checked(path, *args, **kwargs):
            maps = Path("/proc/self/maps").read_text().splitlines()
            ours = [Path(line.split()[-1]).name for line in maps if str(folder) in line]
            assert Path(path).name not in ours
            return function(path, *args, **kwargs)

        return checked

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return folder


@pytest.mark.parametrize("n_imfs", [2, None])
@pytest.mark.parametrize("call", CALLS)
def test_a_file_is_closed_before_it_moves(folder, call, n_imfs):
    CALLS[call](n_imfs=n_imfs, n_jobs=2)
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("call", CALLS)
def test_a_failure_closes_the_file_and_removes_it(
    folder, monkeypatch, call, n_jobs, error
):
    def fail(*args):
        raise error

    monkeypatch.setattr(_run, "restore", fail)
    with pytest.raises(error):
        CALLS[call](n_jobs=n_jobs)
    assert not list(folder.iterdir())


def test_a_failed_save_closes_the_commands_file(folder, monkeypatch):
    monkeypatch.setattr(mne.io.BaseRaw, "save", lambda *args, **kwargs: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        _command()
    assert not list(folder.iterdir())


@pytest.mark.parametrize("call", CALLS)
def test_a_disk_that_fills_is_an_error_before_the_sift(folder, monkeypatch, call):
    def full(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", full)
    monkeypatch.setattr(_run, "restore", None)
    with pytest.raises(OSError, match=r"no room.*larger disk"):
        CALLS[call]()
    assert not list(folder.iterdir())


@pytest.mark.parametrize("can_allocate", [True, False])
def test_the_file_is_not_sparse(tmp_path, monkeypatch, can_allocate):
    if not can_allocate:
        monkeypatch.delattr(os, "posix_fallocate")
    (path := tmp_path / "x").write_bytes(b"headtext")
    taken = work_in_file(path, (3, 10**5), lambda zeros: path.stat().st_blocks * 512)
    assert taken >= 8 * 3 * 10**5
    assert path.read_bytes()[:8] == b"headtext"
    assert_array_equal(np.fromfile(path, offset=8), np.zeros(3 * 10**5))
