"""What a method is handed: a few unit-free signals, and room for their IMFs."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .._utils.checks import FloatArray
from .._utils.parallel import Threads, map_here
from ._kernels import scaling, univariate
from ._kernels.stopping import FIXED, Rule
from ._kernels.univariate import Flags

T = TypeVar("T")

_NO_PROBE = np.zeros((1, 1, 1))


class Cancelled(Exception):
    """Ends a worker's task after the caller has given up."""


@dataclass
class Control:
    """A task's ties to the call that started it; the default has none."""

    cancel: Flags = field(default_factory=lambda: np.zeros(1, np.uint8))
    spread: Callable[..., Iterator[Any]] = map_here  # for the members of an ensemble
    report: Callable[[float], None] | None = None

    def check(self) -> None:
        """Stop here if the call was interrupted."""
        if self.cancel[0]:
            raise Cancelled

    def wait_for(self, task: Callable[[], T]) -> T:
        """Run a task in another thread, so that this one hears Ctrl-C and ends it."""
        with closing(Threads(1)) as threads:
            try:
                return next(threads.map(task, [()]))
            except BaseException:
                self.cancel[0] = 1
                raise

    def advance(self, share: float) -> None:
        """Record that another share of the task is done."""
        self.check()
        if self.report:
            self.report(share)


@dataclass
class Batch:
    """Signals of zero mean and unit SD; all zeros for those that have no IMF.

    A method fills ``modes[:, :n_imfs]``, which starts as zeros, and returns the
    number of IMFs that it found. It may overwrite ``signals`` and the last mode.
    """

    signals: FloatArray  # (n_signals, n_times)
    scales: FloatArray  # (n_signals,), the SD that was divided out
    tolerances: FloatArray  # (n_signals,), the largest step that counts as flat
    modes: FloatArray  # (n_signals, n_imfs + 1, n_times)
    capped: Flags  # (n_signals,), set where a stop rule was never met
    n_channels: int  # rows in a row that form one multichannel signal
    control: Control

    @property
    def n_imfs(self) -> int:
        """The most IMFs to look for."""
        return self.modes.shape[1] - 1

    @property
    def n_times(self) -> int:
        """The number of samples in a signal."""
        return self.modes.shape[2]


def standardize(data: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the signals, scales and tolerances of a batch for the rows of data."""
    result = np.empty(data.shape), np.empty(len(data)), np.empty(len(data))
    scaling.standardize(data, *result)
    return result


def add_imfs(
    signals: FloatArray,
    tolerances: FloatArray,
    rule: Rule,
    totals: FloatArray,
    capped: Flags,
    cancel: Flags,
    *,
    n_imfs: int = 1,
    probes: FloatArray = _NO_PROBE,
    gains: FloatArray | None = None,
) -> int:
    """Call the univariate kernel; without probes that is plain EMD."""
    if gains is None:
        gains = np.zeros((len(signals), 1))
    memory = univariate.allocate(signals.shape[1])
    test = None if rule.stop == FIXED else rule.stop
    return univariate.add_imfs(
        signals,
        probes,
        gains,
        tolerances,
        rule,
        test,
        n_imfs,
        totals,
        capped,
        memory,
        cancel,
    )
