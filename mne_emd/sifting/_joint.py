"""One IMF of channels that are sifted together: its stretches, retries and threads."""

import threading

import numpy as np

from .._signal.runs import find_runs
from .._utils.checks import FloatArray
from ._batch import Control
from ._kernels import multivariate
from ._kernels.channel_faults import count_gaps, mark_channel_overshoots
from ._kernels.knots import MIN_EXTREMA
from ._kernels.multivariate import GOING, Tally, Task
from ._kernels.stopping import Rule
from ._kernels.univariate import ABSENT

# Directions are summed in groups that depend on the shape alone, so that no result
# depends on n_jobs. Each group's sums must move between the caches of the cores.
_GROUP_DIRECTIONS = 8
_GROUP_WORK = {4: 2**25, 2: 2**22}  # the least that is worth so many groups
_RETRIES = 4


def count_groups(n_channels: int, n_times: int, n_directions: int) -> int:
    """Return the number of threads that one signal can keep busy."""
    work = max(n_channels, 8) * n_times * n_directions
    for count, least in _GROUP_WORK.items():
        if work >= least and n_directions >= count * _GROUP_DIRECTIONS:
            return count
    return 1


class JointSifter:
    """Takes IMFs from a signal, each into ``modes[:, -1]``.

    ``tolerances`` and ``limits``, the largest values that an IMF may have, belong to
    the first channels; any others are noise.
    """

    def __init__(
        self,
        modes: FloatArray,
        directions: FloatArray,
        tolerances: FloatArray,
        limits: FloatArray,
        rule: Rule,
        control: Control,
    ) -> None:
        self._modes, self._directions, self._rule = modes, directions, rule
        self._tolerances, self._limits, self._control = tolerances, limits, control
        self._tolerance = tolerances.max() * np.abs(directions).sum(axis=1).max()
        self._columns = np.empty(multivariate.columns_size(*modes.shape[::2]))
        self._memory = np.empty(multivariate.memory_size(*modes.shape[::2]))
        self._spares: list[FloatArray] = []

    def extract_imf(self, rest: FloatArray) -> int:
        """Sift ``rest``, anew while that finds overshoots; return the outcome."""
        imf, n_times = self._modes[:, -1], rest.shape[1]
        stretches = self._between_gaps(rest)
        marks, marked = np.zeros(n_times, bool), np.zeros(n_times + 1, np.int32)
        outcomes = dict.fromkeys(stretches, ABSENT)
        imf[:] = 0
        for retry in range(_RETRIES + 1):
            for start, stop in stretches:
                task = Task(
                    self._modes,
                    self._columns,
                    start,
                    stop,
                    self._tolerance,
                    marked,
                    self._control.cancel,
                )
                multivariate.load(task, rest)
                outcomes[start, stop] = self._sift(task)
                if outcomes[start, stop] == ABSENT:
                    imf[:, start:stop] = 0
            self._control.check()
            is_new = mark_channel_overshoots(
                self._modes, rest, self._tolerances, self._limits, marks
            )
            if not is_new or self._rule.pchip:
                break
            marks |= retry == _RETRIES - 1  # the last try tames all
            before, marked = marked, np.cumsum(np.r_[False, marks], dtype=np.int32)
            gained = marked - before
            stretches = [(a, b) for a, b in stretches if gained[b] > gained[a]]
        if is_new or retry:
            # What earlier IMFs have left can itself be wider than the data.
            own, limits = imf[: len(self._limits)], self._limits[:, None]
            np.clip(own, -limits, limits, out=own)
        return max(outcomes.values(), default=ABSENT)

    def _between_gaps(self, rest: FloatArray) -> list[tuple[int, int]]:
        """Return the stretches in which some channel oscillates."""
        counts = np.zeros(rest.shape[1], np.int32)
        if not (number := count_gaps(rest, self._tolerances, self._memory, counts)):
            return [(0, len(counts))]
        return [(a, b) for a, b in find_runs(counts < number) if b - a > MIN_EXTREMA]

    def _sift(self, task: Task) -> int:
        directions, rule, memory = self._directions, self._rule, self._memory
        count = count_groups(len(task.modes), task.stop - task.start, len(directions))
        if count == 1:
            return multivariate.extract_imf(task, directions, rule, memory)
        groups = np.array_split(directions, count)
        outcome, done, streak = GOING, 0, (0, 0, 0)
        while outcome == GOING:
            added = [threading.Event() for _ in groups]
            tasks = [
                (task, group, number, added) for number, group in enumerate(groups)
            ]
            tallies = self._control.spread(self._add_group, tasks)
            tally = tuple(map(sum, zip(*tallies, strict=True)))
            self._control.check()
            outcome, streak = multivariate.take_mean(
                task, tally, done, streak, rule, memory
            )
            done += 1
        return outcome

    def _add_group(
        self,
        task: Task,
        directions: FloatArray,
        number: int,
        added: list[threading.Event],
    ) -> Tally:
        """Sum a group's envelopes, and add them to those of the groups before it."""
        try:
            memory = self._spare() if number else self._memory
            tally = multivariate.sum_envelopes(task, directions, self._rule, memory)
            if number:
                while not added[number - 1].wait(0.2):
                    self._control.check()
                multivariate.add_sums(task, memory, self._memory)
                self._spares.append(memory)
        finally:
            added[number].set()
        return tally

    def _spare(self) -> FloatArray:
        try:
            return self._spares.pop()
        except IndexError:
            return np.empty_like(self._memory)
