"""Room for arrays, in memory or in a mapped file, and refusal of what cannot fit."""

import errno
import gc
import math
import os
import re
import shutil
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from .._utils.checks import FloatArray

T = TypeVar("T")

_BLOCK = 2**20
_ALWAYS_FITS = 2**26
_PROC = Path("/proc")
# By file system: the files of the limit and the use, and the prefix of the counters.
_CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def format_size(n_bytes: float) -> str:
    """Write a number of bytes for people."""
    if n_bytes >= 1e18:
        return "over a million TB"
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if n_bytes >= size:
            return f"{n_bytes / size:.1f} {unit}"
    return f"{n_bytes / 1e6:.1f} MB"


def available_memory() -> float:
    """Return the bytes that can still be had, or infinity where that is unknown."""
    limits = [_address_space(), _left_under("RLIMIT_DATA", "VmData")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    limits.append(1024 * _counters(_PROC / "meminfo").get("MemAvailable", math.inf))
    with suppress(ValueError):
        limits.extend(_left_in_cgroup(*group) for group in set(_cgroups()))
    return max(0, min(limits))


def check_fits(n_bytes: float, ways_out: str) -> None:
    """Raise MemoryError, with the size and ``ways_out``, unless ``n_bytes`` fit."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (available := available_memory()):
        is_capped = n_bytes > _address_space()
        note = " (ulimit -v is set, and counts mapped files too)" if is_capped else ""
        raise MemoryError(
            f"This needs {format_size(n_bytes)} of memory, and "
            f"{format_size(available)} are available{note}. {ways_out}"
        )


def check_fits_on_disk(n_bytes: float, folder: Path) -> None:
    """Raise, with the size, unless a file of ``n_bytes`` can be made and mapped."""
    if n_bytes > (free := shutil.disk_usage(folder).free):
        raise OSError(
            f"The data take {format_size(n_bytes)}, and {folder} has "
            f"{format_size(free)} free. Choose a path on a larger disk."
        )
    check_mappable(n_bytes)


def check_mappable(n_bytes: float) -> None:
    """Raise if not even a file would help; call it before advising one."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (left := _address_space()):
        raise MemoryError(
            f"The data take {format_size(n_bytes)}, and ulimit -v, which counts mapped "
            f"files too, leaves {format_size(max(0, left))}. Raise that limit, or ask "
            "for less: fewer channels or n_imfs, or shorter data."
        )


def _address_space() -> float:
    return _left_under("RLIMIT_AS", "VmSize")


def _left_under(limit_name: str, use_name: str) -> float:
    """Return what a limit of the process, as ``ulimit`` sets it, still allows."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit, _ = resource.getrlimit(getattr(resource, limit_name))
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return limit - 1024 * _counters(_PROC / "self/status").get(use_name, 0)


def _cgroups() -> Iterator[tuple[Path, str]]:
    """Yield the folder and kind of our control group and of each that holds it."""
    groups = {}
    for line in _read(_PROC / "self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _read(_PROC / "self/mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        kind = system.partition(" ")[0]
        if kind in groups and (kind == "cgroup2" or "memory" in system):
            # A container sees only a branch of the tree, which starts at `root`.
            root, top = mount.split()[3:5]
            is_inside = groups[kind].is_relative_to(root)
            branch = groups[kind].relative_to(root) if is_inside else Path()
            yield from ((top / part, kind) for part in (branch, *branch.parents))


def _left_in_cgroup(folder: Path, kind: str) -> float:
    limit_file, use_file, prefix = _CGROUP_FILES[kind]
    if not (text := _read(folder / limit_file)).isdecimal():
        return math.inf  # no such controller here, or "max"
    counters = _counters(folder / "memory.stat")
    limit = min(int(text), counters.get("hierarchical_memory_limit", math.inf))
    # Cached files count as used, but give way.
    cached = sum(counters.get(f"{prefix}{s}_file", 0) for s in ("active", "inactive"))
    return limit - max(0, int(_read(folder / use_file) or 0) - cached)


def _counters(path: Path) -> dict[str, float]:
    """Read lines of a name and a number."""
    return {
        name: int(n) for name, n in re.findall(r"(?m)^(\w+):?\s+(\d+)", _read(path))
    }


def _read(path: Path) -> str:
    """Return the text of a file that this system may not have."""
    with suppress(OSError):
        return path.read_text(errors="replace").strip()
    return ""


def work_in_file(
    path: Path, shape: tuple[int, ...], work: Callable[[FloatArray], T]
) -> T:
    """Append zeros to a file, and return what ``work`` makes of them as an array.

    Afterwards the file is no longer mapped, so Windows too can rename or delete it.
    That is why ``work`` is a function, and must not keep the array.
    """
    offset = _reserve(path, 8 * math.prod(shape))
    if not math.prod(shape):
        return work(np.zeros(shape))
    return call_and_unmap(
        lambda: work(np.asarray(np.memmap(path, np.float64, "r+", offset, shape)))
    )


def call_and_unmap(work: Callable[[], T]) -> T:
    """Call ``work``, and let go of the maps that it has made, even if it fails.

    A map ends with its last view: closing it by force would leave views that crash
    Python. They linger in cycles, and in the frames of a traceback.
    """
    try:
        return work()
    except BaseException as error:
        chain = [error]
        for link in chain:
            frames = traceback.format_tb(link.__traceback__)
            link.add_note("".join(["Raised in:\n", *frames]))
            traceback.clear_frames(link.__traceback__)
            link.__traceback__ = None  # even a cleared frame holds its closure
            earlier = (link.__cause__, link.__context__)
            chain.extend(e for e in earlier if e is not None and e not in chain)
        raise
    finally:
        gc.collect()


def _reserve(path: Path, n_bytes: int) -> int:
    """Append real blocks of zeros, and return where they start.

    A sparse file takes its blocks as they are written. If there are none left then,
    the process dies of SIGBUS.
    """
    full = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
    try:
        with path.open("ab") as file:
            start = file.tell()
            try:
                os.posix_fallocate(file.fileno(), start, n_bytes)
            except (AttributeError, OSError) as error:  # not every system can
                if getattr(error, "errno", None) in full:
                    raise
                file.truncate(start)
                for done in range(0, n_bytes, _BLOCK):
                    file.write(bytes(min(_BLOCK, n_bytes - done)))
    except OSError as error:
        if error.errno not in full:
            raise
        raise OSError(
            error.errno,
            f"The data take {format_size(n_bytes)}, and there is no room for "
            f"{path.name} ({error.strerror}). Choose a path on a larger disk.",
        ) from error
    return start
