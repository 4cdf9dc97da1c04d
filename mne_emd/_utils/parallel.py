"""Work spread over threads, or over the joblib backend that the user chose."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from numbers import Integral
from typing import Any, TypeVar

T = TypeVar("T")


def resolve_n_jobs(n_jobs: int | None) -> int:
    """Return the number of workers, as MNE counts them.

    ``None`` is one, unless ``joblib.parallel_config`` says otherwise; -1 is every
    core, -2 all but one, and so on.
    """
    if n_jobs is not None:
        if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral):
            raise TypeError(f"n_jobs must be an integer or None, got {n_jobs!r}.")
        if n_jobs == 0:
            raise ValueError("n_jobs cannot be 0. Use 1, or -1 for every core.")
        if n_jobs > 0:
            return int(n_jobs)
    elif "joblib" not in sys.modules:  # so there is no configuration to ask for
        return 1
    import joblib

    backend, configured = joblib.parallel.get_active_backend()
    n_jobs = int(n_jobs or configured or getattr(backend, "default_n_jobs", 1))
    if n_jobs > 0:
        return n_jobs
    if uses_processes():
        return max(1, joblib.effective_n_jobs(n_jobs))
    return max(1, joblib.cpu_count() + 1 + n_jobs)


def uses_processes() -> bool:
    """Tell whether ``joblib.parallel_config`` asks for processes or a cluster."""
    if "joblib" not in sys.modules:
        return False
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend(prefer="threads")
    return not getattr(backend, "supports_sharedmem", False)


def map_here(function: Callable[..., T], tasks: Iterable[tuple]) -> Iterator[T]:
    """Yield ``function(*task)`` for each task, in this thread."""
    return (function(*task) for task in tasks)


def map_processes(
    function: Callable[..., T], tasks: Iterable[tuple], *, n_jobs: int
) -> Iterator[T]:
    """Yield ``function(*task)`` in order, from the active joblib backend."""
    from joblib import Parallel, delayed, parallel

    streams = parallel.get_active_backend()[0].supports_return_generator
    # max_nbytes=None: joblib would hand large arrays over as read-only memory maps.
    pool = Parallel(
        n_jobs=n_jobs, return_as="generator" if streams else "list", max_nbytes=None
    )
    return iter(pool(delayed(function)(*task) for task in tasks))


@contextmanager
def threads(n_jobs: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """Yield a map over threads, which gives results in order and holds few at a time.

    Tasks begin in order. On leaving, those that have not begun are dropped, and the
    others awaited. joblib's threads poll every 10 ms, which is longer than many sifts.
    """
    pool = ThreadPoolExecutor(n_jobs, thread_name_prefix="mne-emd")

    def map_threads(function: Callable[..., T], tasks: Iterable[tuple]) -> Iterator[T]:
        waiting: deque[Future[T]] = deque()
        for task in tasks:
            waiting.append(pool.submit(copy_context().run, function, *task))
            if len(waiting) > 3 * n_jobs:
                yield _result(waiting.popleft())
        while waiting:
            yield _result(waiting.popleft())

    try:
        pool.submit(int)
        has_thread = True
    except RuntimeError:  # the system or Python's exit forbids a thread
        has_thread = False
    try:
        yield map_threads if has_thread else map_here
    finally:
        pool.shutdown(cancel_futures=True)


def _result(future: Future[T]) -> T:
    while not future.done():
        wait([future], 0.2)  # on Windows, Ctrl-C does not end a wait without a limit
    return future.result()
