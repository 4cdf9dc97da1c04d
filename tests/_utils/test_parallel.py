import itertools
import os
import subprocess
import sys
import threading

import joblib
import pytest

from mne_emd._utils.parallel import resolve_n_jobs, threads, uses_processes


def test_n_jobs_counts_as_in_mne():
    cores = joblib.cpu_count()
    counts = [resolve_n_jobs(n_jobs) for n_jobs in (None, 3, -1, -2, -1000)]
    assert counts == [1, 3, cores, max(1, cores - 1), 1]
    with joblib.parallel_config(n_jobs=5):
        assert (resolve_n_jobs(None), resolve_n_jobs(2)) == (5, 2)


@pytest.mark.parametrize(
    ("backend", "expected"), [("threading", False), ("loky", True)]
)
def test_processes_are_used_only_when_asked_for(backend, expected):
    assert not uses_processes()
    with joblib.parallel_config(backend=backend):
        assert uses_processes() == expected


def test_threads_run_each_task_once_and_keep_the_order():
    calls = []

    def square(number):
        calls.append(number)
        return number**2

    with threads(3) as mapper:
        results = list(mapper(square, [(k,) for k in range(200)]))
    assert results == [k**2 for k in range(200)]
    assert sorted(calls) == list(range(200))


def test_two_threads_work_at_once():
    both = threading.Barrier(2, timeout=60)
    with threads(2) as mapper:
        assert sorted(mapper(both.wait, [(), ()])) == [0, 1]


def test_tasks_are_drawn_as_results_are_taken():
    tasks = ((k,) for k in itertools.count())
    with threads(2) as mapper:
        assert next(mapper(abs, tasks)) == 0
    assert next(tasks) < (20,)


def test_an_error_in_a_task_reaches_the_caller_and_no_thread_is_left():
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError), threads(2) as mapper:
        list(mapper(divmod, [(1, k) for k in range(-20, 20)]))
    assert threading.active_count() <= before


def test_the_caller_works_alone_if_no_thread_can_be_had(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with threads(2) as mapper:
        assert set(mapper(threading.get_ident, [()] * 9)) == {threading.get_ident()}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_threads_work_after_a_fork_and_at_exit():
    script = """
import atexit, os
from mne_emd._utils.parallel import threads
def work(place):
    with threads(2) as mapper:
        print(place, sum(mapper(abs, [(-k,) for k in range(10)])), flush=True)
work("before")
if not os.fork():
    work("child")
    os._exit(0)
os.wait()
atexit.register(work, "exit")
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=60, check=True
    )
    assert done.stdout.splitlines() == ["before 45", "child 45", "exit 45"]
