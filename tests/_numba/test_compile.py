"""The disk cache saves time, and its failures cost nothing else."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.caching import CompileResultCacheImpl

from mne_emd._compat import numba_private

SOURCE = """
from mne_emd._numba.compile import kernel
from factor import FACTOR

@kernel
def scale(x):
    return FACTOR * x

def adding(n):
    return kernel(lambda x: x + n)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import a kernel and its neighbour anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "scaling.py").write_text(SOURCE)
    (tmp_path / "factor.py").write_text("FACTOR = 2")
    monkeypatch.syspath_prepend(tmp_path)

    def forget():
        numba_private._first_fingerprint.cache_clear()
        for name in ("scaling", "factor"):
            sys.modules.pop(name, None)

    def start():
        forget()
        return importlib.import_module("scaling")

    yield start
    forget()


@pytest.fixture
def load(start):
    """Run the kernel in a new process, and tell whether it came from the cache."""

    def load(factor=2):
        scale = start().scale
        assert scale(10) == 10 * factor
        return sum(scale.stats.cache_hits.values())

    return load


def _disk_full(*args, **kwargs):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_kernel_is_compiled_once(load):
    assert [load(), load()] == [0, 1]


def test_signatures_and_closures_are_kept_apart(start):
    for _ in range(2):
        module = start()
        assert (module.scale(1), module.scale(0.25)) == (2, 0.5)
        assert (module.adding(1)(0), module.adding(2)(0)) == (1, 2)
    assert sum(module.scale.stats.cache_hits.values()) == 2


@pytest.mark.parametrize("where", [0, 0.1, 0.5, 0.9, "cut", "empty"])
def test_a_damaged_kernel_is_replaced(load, tmp_path, where):
    load()
    (path,) = tmp_path.rglob("*.nbc")
    content = bytearray(path.read_bytes())
    if isinstance(where, str):
        del content[100 * (where == "cut") :]
    else:
        content[int(where * len(content))] ^= 1
    path.write_bytes(content)
    assert [load(), load()] == [0, 1]


def test_an_upgrade_replaces_the_old_code(load, tmp_path):
    load()
    (tmp_path / "factor.py").write_text("FACTOR = 3")
    assert [load(3), load(3)] == [0, 1]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


@pytest.mark.parametrize("failing", ["write_bytes", "replace"])
def test_old_code_does_not_run_after_a_failed_write(
    load, tmp_path, monkeypatch, failing
):
    load()
    (tmp_path / "factor.py").write_text("FACTOR = 3")
    with monkeypatch.context() as patch:
        patch.setattr(Path, failing, _disk_full)
        load(3)
    assert not list(tmp_path.rglob("*.tmp"))
    assert [load(3), load(3)] == [0, 1]


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code(start, load, tmp_path):
    old = start()
    (tmp_path / "factor.py").write_text("FACTOR = 3")
    assert old.scale(10) == 20
    assert load(3) == 0
    (tmp_path / "factor.py").write_text("FACTOR = 4")
    assert importlib.reload(sys.modules["scaling"]).scale(10) == 30
    assert load(4) == 0


def test_a_kernel_runs_where_no_cache_can_be_written(load, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", _disk_full)
    assert [load(), load()] == [0, 0]


@pytest.mark.parametrize("name", ["__init__", "reduce", "rebuild"])
def test_a_change_in_numba_only_costs_time(load, monkeypatch, name):
    monkeypatch.setattr(CompileResultCacheImpl, name, None)
    assert [load(), load()] == [0, 0]


def test_disabling_the_compiler_gives_an_error_that_names_the_variable():
    code = "import mne_emd, numpy; mne_emd.sift(numpy.sin(numpy.arange(99.0)))"
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.stderr.splitlines()[-1].startswith("RuntimeError: NUMBA_DISABLE_JIT")
