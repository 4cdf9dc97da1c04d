"""Running a plan over the data: memory, chunks, threads, progress and Ctrl-C."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._io.memory import check_fits
from .._utils.checks import FloatArray
from .._utils.log import Verbose, is_verbose, progress_bar, warn
from .._utils.parallel import map_here, map_processes, threads, uses_processes
from ..exceptions import SiftConvergenceWarning
from ._batch import Batch, Control, make_batch
from ._ensembles import kept_samples
from ._kernels import multivariate
from ._kernels.scaling import restore
from ._memd import count_groups
from ._plan import Plan
from ._signals import Chunk, Signals, index

# Work is counted in passes over a sample, each about 2 ns.
_CHUNK_SAMPLES = 2**18  # of output: about the size of a core's cache
_CHUNK_WORK = 2**25  # a larger task holds up Ctrl-C and the progress bar
_LEAST_WORK = 2**18  # a smaller one is not worth a thread
_REMOTE_SAMPLES = 2**21  # of output: enough to be worth a message to another machine
_COPIES = 6  # of the signals in hand: read, standardized, and a method's temporaries
_SHORT = 2**14  # samples whose workspace is not worth counting
_SIFT = 16  # buffers of the univariate kernel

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
        is_brief = self.n_jobs == 1 and self._samples * self._effort <= _CHUNK_WORK
        if is_brief and not callable(self.plan.method):  # it needs no bar or thread
            for chunk in chunks:
                keep(chunk, self._note(chunk, self._sift_chunk(chunk, out, map_here)))
            return
        with self._workers(chunks) as (over_chunks, over_members):
            if over_chunks is not map_here and self._remote:
                tasks = (self._remote_task(chunk) for chunk in chunks)
                results = over_chunks(sift_block, tasks)
            else:
                tasks = ((chunk, out, over_members) for chunk in chunks)
                results = over_chunks(self._sift_chunk, tasks)
            for chunk, result in zip(chunks, results, strict=True):
                keep(chunk, self._note(chunk, result))
                if self._bar is not None and self._remote and over_members is map_here:
                    self._bar.update(math.prod(chunk.shape))

    def warn_if_capped(self) -> None:
        """Say once how many signals never met the stop rule."""
        if count := np.count_nonzero(self._capped):
            warn(
                self.plan.explain_capped(int(count), self.signals.n_rows),
                SiftConvergenceWarning,
            )

    def _note(self, chunk: Chunk, result: Result) -> Result:
        self._capped[chunk.rows] |= result.capped
        self.freqs.append(result.freqs)
        return result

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
        if self._remote or not (n_directions := self.plan.options.get("n_directions")):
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


def check_workspace(signals: Signals, plan: Plan, n_jobs: int, in_memory: bool) -> None:
    """Refuse a sift that cannot fit, beside its output if that is ``in_memory``.

    A worker holds one signal at a time, or one set of channels. Ensembles and masks
    hold few members at once. Sizes are counts of float64.
    """
    is_joint = "n_directions" in plan.options
    if not is_joint and signals.group * signals.n_times < _SHORT:
        return
    n_units = signals.n_rows // signals.group * len(signals.spans)
    workers = max(1, min(n_jobs, n_units))
    by_option: dict[str, int]
    if not is_joint:
        basic, by_option = _separate(signals, plan, n_jobs // workers), {}
    else:
        basic, by_option = _joint(signals, plan, n_jobs // workers)
    if plan.n_imfs is None or signals.longest < signals.n_times:
        # The modes cannot be made in their place.
        basic += signals.group * (plan.room(signals.n_times) + 1) * signals.longest
    output = in_memory * signals.n_rows * ((plan.n_imfs or 1) + 1) * signals.n_times
    cures = [
        f"lower {name}={plan.options[name]}"
        for name, size in by_option.items()
        if size > basic / 4
    ]
    cures += [f"lower n_jobs={n_jobs}"] * (n_jobs > 1)
    cures += ["pass a number as n_imfs"] * (plan.n_imfs is None)
    cures += ["pick fewer channels"] * (signals.n_rows > 1)
    ways_out = ", ".join([*cures, "sift shorter stretches, or decimate first."])
    total = output + workers * (basic + sum(by_option.values()))
    check_fits(8 * total, ways_out.capitalize())


def _separate(signals: Signals, plan: Plan, n_threads: int) -> int:
    """Return the size for the methods that do not sift channels together."""
    buffers = _COPIES * signals.group
    if plan.n_members:
        # Each thread has a few results that wait to be added.
        n_sums = plan.room(signals.n_times) if plan.method == "eemd" else 1
        buffers += n_threads * (_SIFT + 2 * n_sums)
        if plan.method in ("ceemdan", "iceemdan"):
            kept = kept_samples(signals.longest) // signals.longest
            buffers += min(plan.n_members, kept)
    elif "stop" in plan.options:
        buffers += _SIFT
    elif "max_iterations" in plan.options:  # VMD: spectra, and a gain for each mode
        buffers += _COPIES * signals.group + plan.room(signals.n_times)
    return buffers * signals.longest


def _joint(signals: Signals, plan: Plan, n_threads: int) -> tuple[int, dict[str, int]]:
    """Return the size for MEMD's own channels, and what each option adds."""
    n_times, n_directions = signals.longest, plan.options["n_directions"]
    width = signals.group + plan.options.get("n_noise_channels", 0)
    n_memories = min(count_groups(width, n_times, n_directions), 1 + n_threads)
    alone, with_noise = (
        multivariate.columns_size(n_channels, n_times)
        + n_memories * multivariate.memory_size(n_channels, n_times)
        + n_channels * (n_times + 3 * n_channels)
        for n_channels in (signals.group, width)
    )
    by_option = {"n_directions": 5 * n_directions * width}
    if width > signals.group:
        by_option["n_noise_channels"] = with_noise - alone + 2 * width * n_times
    return alone, by_option
