"""Whole files, whatever happens while they are written."""

import errno
import os
import stat
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from mne_emd._io.files import check_target, make_folder, scratch_folder, staged, sweep

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")

OLD = dict.fromkeys(["a.fif", "a-1.fif", "a-2.fif"], "old")
NEW = dict.fromkeys(["a.fif", "a-1.fif"], "new")
# Replaces OLD by NEW, and dies without any clean-up at the given rename.
KILLED = """
import itertools, os, sys
from pathlib import Path
from mne_emd._io.files import staged

replace, count, step = Path.replace, itertools.count(), int(sys.argv[1])
Path.replace = lambda *a: os._exit(9) if next(count) == step else replace(*a)
with staged("a.fif", old_parts=[Path("a-1.fif"), Path("a-2.fif")]) as scratch:
    for name in ("a.fif", "a-1.fif"):
        scratch.with_name(name).write_text("new")
"""
N_RENAMES = 1 + len(OLD) + len(NEW)  # the first is the journal's


def _write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)


def _read(folder):
    return {p.name: p.is_file() and p.read_text() for p in folder.iterdir()}


def _replace(folder, files=NEW, old=(), **options):
    old_parts = [folder / name for name in old]
    with staged(folder / "a.fif", old_parts=old_parts, **options) as scratch:
        _write(scratch.parent, files)


def _mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    _write(tmp_path, OLD)

    def write():
        with staged(tmp_path / "a.fif") as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert _read(tmp_path) == OLD


def test_parts_move_with_the_file_and_old_ones_go(tmp_path):
    _write(tmp_path, OLD | {"a-7.fif": "another"})
    _replace(tmp_path, old=OLD)
    assert _read(tmp_path) == NEW | {"a-7.fif": "another"}


def test_no_part_is_replaced_unless_asked(tmp_path):
    _write(tmp_path, {"a-1.fif": "old"})
    with pytest.raises(FileExistsError, match=r"a-1\.fif"):
        _replace(tmp_path, overwrite=False)
    assert _read(tmp_path) == {"a-1.fif": "old"}


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("step", range(N_RENAMES))
def test_a_failed_rename_brings_all_old_parts_back(tmp_path, monkeypatch, step, error):
    _write(tmp_path, OLD)
    replace, calls = Path.replace, []

    def failing(*paths):
        calls.append(paths)
        if len(calls) == step + 1:
            raise error
        return replace(*paths)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(error):
        _replace(tmp_path, old=OLD)
    assert _read(tmp_path) == OLD


@pytest.mark.parametrize("step", range(N_RENAMES))
def test_a_kill_leaves_no_mixture_and_the_next_write_mends_it(tmp_path, step):
    _write(tmp_path, OLD)
    killed = subprocess.run([sys.executable, "-c", KILLED, str(step)], cwd=tmp_path)
    assert killed.returncode == 9
    visible = {name: text for name, text in _read(tmp_path).items() if text}
    assert visible == OLD or "a.fif" not in visible
    assert len(set(visible.values())) <= 1
    with staged(tmp_path / "b.fif") as scratch:
        scratch.write_text("other")
    assert _read(tmp_path) == OLD | {"b.fif": "other"}


def test_what_was_written_after_a_kill_is_not_undone(tmp_path):
    _write(tmp_path, OLD)
    subprocess.run([sys.executable, "-c", KILLED, "5"], cwd=tmp_path)
    _write(tmp_path, dict.fromkeys(NEW, "later"))
    sweep(tmp_path)
    assert _read(tmp_path) == dict.fromkeys(NEW, "later")


def test_a_scratch_folder_in_use_is_not_swept(tmp_path):
    with scratch_folder(tmp_path) as folder:
        for path in (*folder.iterdir(), folder):
            os.utime(path, (0, 0))
        sweep(tmp_path)
        assert folder.exists()
    assert _read(tmp_path) == {}


def test_another_hosts_scratch_folder_is_swept_only_when_old(tmp_path):
    (folder := tmp_path / ".mne-emd-x").mkdir()
    (folder / ".lock").write_text("another host")
    sweep(tmp_path)
    assert folder.exists()
    for path in (folder / ".lock", folder):
        os.utime(path, (0, 0))
    sweep(tmp_path)
    assert not folder.exists()


def test_data_that_do_not_reach_the_disk_replace_nothing(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.EIO, "Input/output error")

    _write(tmp_path, OLD)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="Input/output"):
        _replace(tmp_path)
    assert _read(tmp_path) == OLD


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_are_kept_and_reach_new_parts(tmp_path, mode):
    _write(tmp_path, {"a.fif": "old"})
    (tmp_path / "a.fif").chmod(mode)
    os.utime(tmp_path / "a.fif", (0, 0))
    _replace(tmp_path)
    assert [_mode(tmp_path / name) for name in NEW] == [mode, mode]
    assert (tmp_path / "a.fif").stat().st_mtime > 0


@posix
def test_unfinished_files_are_private(tmp_path):
    with staged(tmp_path / "a.fif"):
        assert [_mode(path) for path in tmp_path.iterdir()] == [0o700]


@posix
@pytest.mark.parametrize("files", [{"a.fif": "new"}, NEW])
def test_a_link_is_written_through(tmp_path, files):
    links, store = make_folder(tmp_path / "links"), make_folder(tmp_path / "store")
    _write(store, dict.fromkeys(files, "old"))
    (links / "a.fif").symlink_to("../store/a.fif")
    _replace(links, files)
    assert (links / "a.fif").is_symlink()
    assert _read(links) == _read(store) == files


@posix
def test_what_must_not_be_replaced_is_refused(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="pipe"):
        check_target(tmp_path / "pipe", overwrite=True)
    _write(tmp_path, OLD)
    monkeypatch.setattr(os, "access", lambda *args: False)  # root may write anything
    with pytest.raises(PermissionError, match="write-protected"):
        check_target(tmp_path / "a.fif", overwrite=True)


def test_folders_are_made_or_explained(tmp_path):
    assert make_folder(tmp_path / "a/b").is_dir()
    _write(tmp_path, OLD)
    with pytest.raises(NotADirectoryError, match="is a file"):
        make_folder(tmp_path / "a.fif")
    with pytest.raises(PermissionError, match="Cannot make"):
        make_folder(tmp_path / "a.fif/below")


@pytest.mark.parametrize(("platform", "mode"), [("linux", 0o700), ("win32", 0o755)])
def test_the_scratch_folder_is_private_only_where_files_do_not_inherit_that(
    tmp_path, monkeypatch, platform, mode
):
    monkeypatch.setattr("mne_emd._io.files.sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr("mne_emd._io.files._try_lock", lambda lock: True)
    previous = os.umask(0o022)
    try:
        with scratch_folder(tmp_path) as folder:
            assert folder.stat().st_mode & 0o777 == mode
    finally:
        os.umask(previous)
