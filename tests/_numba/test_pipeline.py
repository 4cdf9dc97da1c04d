"""Kernels give what Python gives, by the short way through numba or by its own."""

import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd import sift
from mne_emd._compat import numba_pipeline, numba_private
from mne_emd._numba.compile import inline, kernel, step


@pytest.fixture(autouse=True)
def _nothing_cached(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.fixture
def short_way_only(monkeypatch):
    """Fail where a numba that has changed would only make compiling slow."""
    if "pipeline_class" not in numba_private.bare_options():
        pytest.skip("this numba is newer than the short pipeline")
    monkeypatch.setattr(numba_pipeline, "Compiler", None)


def mixture(start, stop, stride, x):
    result = 0.0
    for i in range(start, stop, stride):
        result = result / 2 + min(i, x) * max(i % 3, 1) + int(x * i) // 2 + i**2
    for i, j in enumerate(range(stop)):
        result += i * j + int(i > x)
    return result


def test_loops_and_arithmetic_are_those_of_python(short_way_only):
    part = step(mixture)
    whole = kernel(lambda *args: part(*args))
    for bounds in [(0, 9, 1), (3, 20, 4), (7, -8, -3), (5, 5, 1), (2, 6, -1)]:
        for x in (-2.5, 3.25):
            assert whole(*bounds, x) == pytest.approx(mixture(*bounds, x))


def test_a_part_is_compiled_once_for_all_constants(short_way_only):
    part = inline(lambda n: 2 * n)
    assert kernel(lambda n: part(1) + part(2) + part(n))(3) == 12
    assert len(part.signatures) == 1


def test_an_error_in_a_part_reaches_python(short_way_only):
    @step
    def check(n):
        if n < 0:
            raise ValueError("negative")

    twice = inline(lambda n: (check(n), 2 * n)[1])
    whole = kernel(lambda n: twice(n))
    assert whole(2) == 4
    with pytest.raises(ValueError, match="negative"):
        whole(-1)


def test_a_kernel_may_use_more_of_numba_than_the_basics():
    part = step(lambda x: np.mean(x) + min(x[0], x[1], x[2]))
    assert kernel(lambda x: part(x))(np.array([3.0, 2, 10])) == 7


@pytest.mark.parametrize("name", ["_Typing", "_KernelLibrary", "_PartLibrary"])
def test_a_change_in_numba_only_costs_time(monkeypatch, name):
    monkeypatch.setattr(getattr(numba_pipeline, name), "__init__", None)
    part = step(mixture)
    assert kernel(lambda n: part(0, n, 1, 0.5))(5) == mixture(0, 5, 1, 0.5)


def test_compiling_leaves_numba_and_the_collector_as_they_were():
    assert kernel(lambda x: x + 1)(1) == 2
    assert gc.isenabled()
    assert numba.njit(lambda text: text.upper())("a") == "A"


def _run(code, cache):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True)


def test_the_first_sift_says_so_once_and_gives_what_later_ones_give(tmp_path):
    code = """
import sys, numpy, mne_emd
print(mne_emd.sift(numpy.sin(numpy.arange(99.0) ** 1.2)).tobytes().hex())
is_short = "mne_emd._compat.numba_pipeline" in sys.modules
assert not (is_short and "numba.np.linalg" in sys.modules)
"""
    first, second = _run(code, tmp_path), _run(code, tmp_path)
    assert first.stdout == second.stdout
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")


def test_kernels_compile_if_numba_drops_its_private_option(tmp_path):
    code = """
from numba.core.cpu import CPUTargetOptions
del next(c for c in CPUTargetOptions.__mro__ if "_nrt" in vars(c))._nrt
import numpy
from mne_emd._numba.compile import kernel
from mne_emd._numba.pointers import pointer
from mne_emd._numba.simd import load4, total
print(kernel(lambda x: total(load4(pointer(x), 0)))(numpy.arange(4.0)))
"""
    assert _run(code, tmp_path).stdout == "6.0\n"


def test_an_untested_numba_compiles_its_own_way_to_the_same_modes(tmp_path):
    x = np.random.default_rng(0).standard_normal((3, 601)).round(1)
    x[0, 100:300], x[1, 450] = 0, 1000
    np.save(tmp_path / "x.npy", x)
    code = f"""
import sys, numba, numpy, mne_emd
numba.version_info = numba.version_info._replace(short=(99, 0))
file = {str(tmp_path / "x.npy")!r}
numpy.save(file, mne_emd.sift(numpy.load(file)))
assert "mne_emd._compat.numba_pipeline" not in sys.modules
"""
    _run(code, tmp_path)
    assert_allclose(np.load(tmp_path / "x.npy"), sift(x), atol=1e-9)
