"""Noise that depends on the seed and the signal, and on nothing else."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._utils.checks import FloatArray
from ._batch import Control

_LEVELS_PER_SD = 256
# The most draws and samples from one generator, and the most samples in one task.
# They are fixed, so that neither the noise nor its sums depend on n_jobs.
_GROUP, _GROUP_SAMPLES = 5, 2**15


def signal_seed(seed: int, signal: FloatArray) -> int:
    """Mix the user's seed with the shape of a standardized signal.

    A signal then gets the same noise in any unit and wherever it stands in the data,
    and different signals get independent noise. The shape is taken coarsely, on a
    grid that round numbers do not sit on, so that rounding does not change it.
    """
    levels = np.floor(signal * _LEVELS_PER_SD + 1 / math.pi).astype("<i4")
    digest = hashlib.blake2b(levels.data, digest_size=16, key=seed.to_bytes(32))
    return int.from_bytes(digest.digest())


@dataclass(frozen=True)
class Members:
    """A few members of an ensemble, which can be drawn again at any time."""

    seed: int
    number: int
    n_draws: int
    signs: tuple[float, ...]  # each draw is added with each of these
    group: int  # this many draws share a generator

    def draw(self, n_times: int) -> FloatArray:
        """Return white noise of unit variance, shape (n_draws, n_times)."""
        noise = np.empty((self.n_draws, n_times))
        for start in range(0, self.n_draws, self.group):
            rng = np.random.default_rng([self.number + start, self.seed])
            rng.standard_normal(out=noise[start : start + self.group])
        return noise


class Ensemble:
    """The members for one signal, in groups that are made as they are needed.

    An odd member out of pairs gets no noise. Small groups keep all threads busy to the
    end; ``joined`` gives the same members in larger ones, at least two, for tasks that
    would else spend their time in Python.
    """

    def __init__(
        self,
        seed: int,
        signal: FloatArray,
        n_ensembles: int,
        paired: bool,
        *,
        joined: bool = False,
    ) -> None:
        self._seed, self._n_times = signal_seed(seed, signal), len(signal)
        self._signs = (1.0, -1.0) if paired else (1.0,)
        self.n_draws, self._odd = divmod(n_ensembles, len(self._signs))
        size = self._group = min(_GROUP, max(1, _GROUP_SAMPLES // len(signal)))
        if joined and self.n_draws:
            most = max(1, _GROUP_SAMPLES // (size * len(signal)))
            n_tasks = 2 * math.ceil(self.n_draws / (2 * most * size))
            size *= math.ceil(self.n_draws / (n_tasks * size))
        self._starts = range(0, self.n_draws, size)

    def __len__(self) -> int:
        return len(self._starts) + self._odd

    def __iter__(self) -> Iterator[Members]:
        for start in self._starts:
            n_draws = min(self._starts.step, self.n_draws - start)
            yield Members(self._seed, start, n_draws, self._signs, self._group)
        if self._odd:
            yield Members(self._seed, self.n_draws, 1, (0.0,), 1)

    def mean_noise(self, control: Control) -> FloatArray | float:
        """Return the mean of the noise, which would else stay in the residual."""
        if len(self._signs) == 2:
            return 0.0
        total = np.zeros(self._n_times)
        for members in self:
            control.check()
            total += members.draw(self._n_times).sum(axis=0)
        return total / self.n_draws
