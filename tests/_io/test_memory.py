"""Available memory, as clusters limit it."""

import re
import subprocess
import sys
from functools import partial

import mne
import numpy as np
import pytest

from mne_emd import decompose, sift
from mne_emd._io import memory

GB = 10**9
V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
V2 = ("memory.max", "memory.current", "inactive_file")
LIMITED = """
import resource, sys
from pathlib import Path
from mne_emd._io import memory

used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2 * 10**8,) * 2)
assert 1.9e8 < memory.available_memory() <= 2e8
memory.check_fits(10**8, "")
for check, argument in (memory.check_fits, ""), (memory.check_fits_on_disk, Path()):
    try:
        check(3 * 10**8, argument)
    except MemoryError as error:
        print(error)
"""


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Stand-ins for /proc and a cgroup tree, on a host with 1 GB available."""
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    (tmp_path / "self").mkdir()
    (tmp_path / "meminfo").write_text(f"MemFree: 1 kB\nMemAvailable: {GB // 1024} kB\n")

    def machine(files, groups, root="/"):
        top, own = tmp_path / "cgroup", "/slurm/job/step"
        system = "cgroup2 cgroup2 rw" if files is V2 else "cgroup cgroup rw,memory"
        lines = f"0::{own}\n" if files is V2 else f"5:cpu:/\n4:memory:{own}\n0::/\n"
        (tmp_path / "self/cgroup").write_text(lines)
        (tmp_path / "self/mountinfo").write_text(
            f"1 0 8:1 / / rw - ext4 /dev/sda rw\n2 1 0:3 {root} {top} rw - {system}\n"
        )
        for name, (limit, used, cached) in groups.items():
            (top / name).mkdir(parents=True, exist_ok=True)
            (top / name / files[0]).write_text(f"{limit}\n")
            (top / name / files[1]).write_text(f"{used}\n")
            (top / name / "memory.stat").write_text(f"anon 5\n{files[2]} {cached}\n")
        return memory.available_memory()

    return machine


@pytest.mark.parametrize(("files", "none"), [(V1, 2**63 - 4096), (V2, "max")])
def test_the_tightest_enclosing_cgroup_counts(machine, files, none):
    groups = {
        "slurm": (9000, 500, 0),
        "slurm/job": (1000, 500, 200),
        "slurm/job/step": (none, 400, 200),
        "slurm/other": (10, 0, 0),
    }
    assert machine(files, groups) == 1000 - (500 - 200)


@pytest.mark.parametrize("files", [V1, V2])
def test_a_container_sees_its_own_group_at_the_top(machine, files):
    assert machine(files, {"step": (800, 100, 0)}, root="/slurm/job") == 700


def test_without_a_limit_the_hosts_memory_counts(machine):
    assert machine(V2, {"slurm": ("max", 5, 0)}) == pytest.approx(GB, abs=1024)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ulimit_v_counts_for_memory_and_for_mapped_files():
    done = subprocess.run(
        [sys.executable, "-c", LIMITED], capture_output=True, text=True, check=True
    )
    assert ["ulimit -v" in line for line in done.stdout.splitlines()] == [True, True]


def test_a_file_is_not_advised_where_it_could_not_be_mapped(monkeypatch):
    monkeypatch.setattr(memory, "_address_space", lambda: 10**8)
    data = np.random.default_rng(0).normal(size=10**5)
    raw = mne.io.RawArray(data[None], mne.create_info(1, 100, "eeg"))
    for call in (partial(sift, data), partial(decompose, raw)):
        with pytest.raises(MemoryError, match="ulimit -v") as caught:
            call(n_imfs=500)
        assert not re.search("out=|preload=", str(caught.value))


def test_any_size_can_be_refused():
    with pytest.raises(MemoryError, match=r"over a million TB.*Ask for less"):
        memory.check_fits(10**400, "Ask for less.")
