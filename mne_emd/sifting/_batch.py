"""What a method is handed: a few unit-free signals, and room for their IMFs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .._numba.pointers import Flags
from .._utils.checks import FloatArray
from .._utils.parallel import map_here, threads
from ._kernels import scaling

T = TypeVar("T")


class Cancelled(Exception):
    """Ends a worker's task after the caller has given up."""


@dataclass
class Control:
    """A task's ties to the call that started it; the default has none."""

    cancel: Flags = field(default_factory=lambda: np.zeros(1, np.uint8))
    map: Callable[..., Iterator[Any]] = map_here  # for the members of an ensemble
    report: Callable[[float], None] | None = None

    def check(self) -> None:
        """Stop here if the call was interrupted."""
        if self.cancel[0]:
            raise Cancelled

    def wait_for(self, task: Callable[[], T]) -> T:
        """Run a task in another thread, so that this one hears Ctrl-C and ends it."""
        with threads(1) as map_in_thread:
            try:
                return next(map_in_thread(task, [()]))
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
    freqs: FloatArray  # (n_signals, n_imfs), masks or centres a sample; NaN if none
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


def make_batch(
    data: FloatArray, modes: FloatArray, n_channels: int, control: Control
) -> Batch:
    """Return a batch for the rows of ``data``, and clear the IMFs in ``modes``."""
    standardized, capped = standardize(data), np.zeros(len(data), np.uint8)
    modes[:, :-1] = 0
    freqs = np.full((len(data), modes.shape[1] - 1), np.nan)
    return Batch(*standardized, modes, capped, freqs, n_channels, control)


def standardize(data: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the signals, scales and tolerances of a batch for the rows of data."""
    result = np.empty(data.shape), np.empty(len(data)), np.empty(len(data))
    scaling.standardize(data, *result)
    return result
