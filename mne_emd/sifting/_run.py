"""Running a plan over the data: chunks, threads, progress and Ctrl-C."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import FloatArray
from .._utils.log import Verbose, is_verbose, progress_bar, warn
from .._utils.parallel import map_here, map_processes, threads, uses_processes
from ..exceptions import SiftConvergenceWarning
from ._batch import Batch, Control, make_batch
from ._kernels.scaling import restore
from ._memd import count_groups
from ._plan import Plan
from ._signals import Chunk, Signals, index

# Work is counted in passes over a sample, each about 2 ns.
_CHUNK_SAMPLES = 2**18  # of output: about the size of a core's cache
_CHUNK_WORK = 2**25  # a larger task holds up Ctrl-C and the progress bar
_LEAST_WORK = 2**18  # a smaller one is not worth a thread
_REMOTE_SAMPLES = 2**21  # of output: enough to be worth a message to another machine

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Result(NamedTuple):
    """The modes of a chunk; None if they are already in their place."""

    modes: FloatArray | None
    n_found: int
    capped: Any
    freqs: FloatArray


def sift_block(
    method: Callable[[Batch], int],
    data: FloatArray,
    room: int,
    group: int,
    control: Control,
    target: FloatArray | None = None,
) -> Result:
    """Decompose the rows of ``data``. Every method's contract is kept here."""
    in_place = target is not None and target.flags.c_contiguous and target.flags.aligned
    if target is not None and in_place:
        modes = np.asarray(target)
        if np.may_share_memory(data, modes):
            data = data.copy()
    else:
        modes = np.empty((len(data), room + 1, data.shape[1]))
    batch = make_batch(data, modes, group, control)
    n_found = method(batch) if batch.scales.any() else 0
    control.check()
    restore(data, batch.scales, modes)
    if target is not None and not in_place:
        target[...] = modes
    return Result(modes if target is None else None, n_found, batch.capped, batch.freqs)


class Runner:
    """Sifts all chunks of the data."""

    def __init__(
        self, signals: Signals, plan: Plan, n_jobs: int, verbose: Verbose
    ) -> None:
        self.signals, self.plan, self.n_jobs = signals, plan, n_jobs
        self.room = plan.room(signals.n_times)
        self._method, self._verbose = plan.bind(), is_verbose(verbose)
        self._remote = n_jobs > 1 and uses_processes()
        self._samples = signals.n_rows * sum(b - a for a, b in signals.spans)
        self._effort = self.room * plan.effort
        self._cancel = np.zeros(1, np.uint8)
        self._capped = np.zeros(signals.n_rows, np.uint8)
        self._bar: Any = None
        self.freqs: list[FloatArray] = []  # the masks or centres of each chunk

    def fill(self, out: FloatArray) -> None:
        """Write the modes to ``out``."""

        def keep(chunk: Chunk, result: Result) -> None:
            if result.modes is not None:
                out[place(out, chunk)] = result.modes

        self.run(keep, out)

    def run(
        self, keep: Callable[[Chunk, Result], None], out: FloatArray | None = None
    ) -> None:
        """Hand each chunk's result to ``keep``; threads write straight to ``out``."""
        chunks = list(self.signals.chunks(self._chunk_samples()))
        with self._workers(chunks) as (over_chunks, over_members):
            if over_chunks is not map_here and self._remote:
                tasks = (self._remote_task(chunk) for chunk in chunks)
                results = over_chunks(sift_block, tasks)
            else:
                tasks = ((chunk, out, over_members) for chunk in chunks)
                results = over_chunks(self._sift_chunk, tasks)
            for chunk, result in zip(chunks, results, strict=True):
                self._capped[chunk.rows] |= result.capped
                self.freqs.append(result.freqs)
                keep(chunk, result)
                if self._bar is not None and self._remote and over_members is map_here:
                    self._bar.update(math.prod(chunk.shape))

    def warn_if_capped(self) -> None:
        """Say once how many signals never met the stop rule."""
        if count := np.count_nonzero(self._capped):
            warn(
                self.plan.explain_capped(int(count), self.signals.n_rows),
                SiftConvergenceWarning,
            )

    def _chunk_samples(self) -> float:
        share = self._samples / self.n_jobs if self.n_jobs > 1 else math.inf
        if self._remote:
            return min(share / 4, _REMOTE_SAMPLES / (self.room + 1))
        return min(
            # Many chunks for each thread, so that none waits long for the last.
            max(share / 12, _LEAST_WORK / self._effort),
            _CHUNK_SAMPLES / (self.room + 1),
            _CHUNK_WORK / self._effort,
        )

    def _splits_signals(self, n_chunks: int) -> bool:
        """Tell whether workers should share each signal, for want of signals."""
        if self.n_jobs == 1 or n_chunks >= 4 * self.n_jobs:
            return False
        if self.plan.n_members:
            return n_chunks % self.n_jobs > 0
        if self._remote or callable(self.plan.method):
            return False
        if not (n_directions := self.plan.options.get("n_directions")):
            return False
        n_groups = count_groups(self.signals.group, self.signals.longest, n_directions)
        return n_groups >= max(2, min(self.n_jobs, n_chunks))

    @contextmanager
    def _workers(self, chunks: list[Chunk]) -> Iterator[tuple[Any, Any]]:
        """Yield the ways to map over chunks and over members or directions."""
        largest = max((math.prod(chunk.shape) for chunk in chunks), default=0)
        by_member, effort = self._splits_signals(len(chunks)), self._effort
        if by_member and not self.plan.n_members:
            effort = self.plan.options["n_directions"]  # a task is a part of one sift
        is_long = largest * effort > 4 * _CHUNK_WORK
        with ExitStack() as stack:
            if self._verbose and self._samples * self._effort > _CHUNK_WORK:
                self._bar = stack.enter_context(
                    progress_bar(self._samples, "Sifting", True, bar_format=_BAR)
                )
            if callable(self.plan.method):
                stack.enter_context(warnings.catch_warnings())
                # emd's sifts raise this one under NumPy 2.4, to no effect.
                warnings.filterwarnings("ignore", "'where' used without 'out'")
            mapper: Any = map_here
            if self._remote:
                mapper = partial(map_processes, n_jobs=self.n_jobs)
            elif by_member or is_long or min(self.n_jobs, len(chunks)) > 1:
                # Even one long task goes to a thread: this one must be free to hear
                # Ctrl-C, and to raise the flag that the kernels watch.
                mapper = stack.enter_context(threads(self.n_jobs))
            try:
                yield (map_here, mapper) if by_member else (mapper, map_here)
            except BaseException:
                self._cancel[0] = 1
                raise

    def _remote_task(self, chunk: Chunk) -> tuple[Any, ...]:
        data = self.signals.read(chunk)
        return self._method, data, self.room, self.signals.group, Control()

    def _sift_chunk(self, chunk: Chunk, out: FloatArray | None, mapper: Any) -> Result:
        size, done = math.prod(chunk.shape), 0

        def report(share: float) -> None:
            nonlocal done
            step = min(int(share * size), size - done)
            done += step
            self._bar.update(step)

        control = Control(self._cancel, mapper, None if self._bar is None else report)
        data, group = self.signals.read(chunk), self.signals.group
        target = None if out is None else _view(out, chunk)
        result = sift_block(self._method, data, self.room, group, control, target)
        control.advance(1.0)
        return result


def place(out: FloatArray, chunk: Chunk) -> tuple[Any, ...]:
    """Return the index of a chunk's modes in the output."""
    return (*index(out, 2, chunk.rows), slice(None), chunk.times)


def _view(out: FloatArray, chunk: Chunk) -> FloatArray | None:
    if out.flags.c_contiguous:
        out = out.reshape(-1, *out.shape[-2:])
    where = place(out, chunk)
    return None if isinstance(where[0], np.ndarray) else out[where]
