"""Multivariate EMD (Rehman and Mandic 2010), also noise-assisted (2011).

References
----------
Rehman and Mandic (2010), Proc. R. Soc. A 466, 1291-1302. doi:10.1098/rspa.2009.0502
Rehman and Mandic (2011), IEEE Trans. Signal Process. 59, 2421-2426.
doi:10.1109/TSP.2011.2106779
"""

import threading
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._signal.flat_segments import find_runs
from .._signal.robust_scale import RobustScale, find_artifacts, robust_shares
from .._utils.checks import FloatArray
from ._batch import Batch, Control, standardize
from ._ensembles import signal_seed
from ._kernels import multivariate
from ._kernels.gaps import count_gaps
from ._kernels.knots import MIN_EXTREMA
from ._kernels.multivariate import GOING, Tally, Task
from ._kernels.overshoots import mark_channel_overshoots
from ._kernels.stopping import Rule
from ._kernels.univariate import ABSENT, CAPPED

# Directions are summed in groups that depend on the shape alone, so that no result
# depends on n_jobs. Each group's sums must move between the caches of the cores.
_GROUP_DIRECTIONS = 8
_GROUP_WORK = {4: 2**25, 2: 2**22}  # the least that is worth so many groups
_RETRIES = 4
# Components below this share of the largest variance are rounding error, even that
# of float32, and are not blown up by whitening.
_RANK_TOLERANCE = 1e-10


def memd(
    batch: Batch,
    *,
    rule: Rule,
    n_directions: int,
    directions: FloatArray | None,
    whiten: bool | FloatArray,
    n_noise_channels: int = 0,
    noise_std: float = 0.0,
    seed: int = 0,
) -> int:
    """Sift the channels of each signal together."""
    most, n_channels = 0, batch.n_channels
    artifacts = {} if isinstance(whiten, np.ndarray) else find_artifacts(batch.signals)
    for start in range(0, len(batch.signals), n_channels):
        rows = slice(start, start + n_channels)
        signals, scales = batch.signals[rows], batch.scales[rows]
        if not scales.any():
            continue
        own = {k - start: one for k, one in artifacts.items() if start <= k < rows.stop}
        mixing = _mixing(signals, scales, own, whiten, drop_flat=directions is None)
        noise = np.empty((n_noise_channels, batch.n_times))
        if n_noise_channels:
            rng = np.random.default_rng(signal_seed(seed, signals[scales > 0]))
            rng.standard_normal(out=noise)
            # The noise's axes make up noise_std of a typical projection.
            size = noise_std * np.sqrt(len(mixing) / n_noise_channels)
            mixing = np.pad(mixing, (0, n_noise_channels))
            np.fill_diagonal(mixing[-n_noise_channels:, -n_noise_channels:], size)
        vectors = (
            sphere(n_directions, len(mixing)) if directions is None else directions
        )
        most = max(most, _decompose(batch, rows, noise, vectors @ mixing, rule))
    return most


def _decompose(
    batch: Batch, rows: slice, noise: FloatArray, directions: FloatArray, rule: Rule
) -> int:
    rest, modes, n_channels = batch.signals[rows], batch.modes[rows], batch.n_channels
    tolerances, limits = batch.tolerances[rows], np.ptp(rest, axis=1)
    current = modes  # an IMF is sifted in the residual's place, which is still free
    if len(noise):
        rest = np.vstack([rest, noise])
        current = np.empty((len(rest), 1, batch.n_times))
    sifter = _Sifter(current, directions, tolerances, limits, rule, batch.control)
    for k in range(batch.n_imfs):
        if (outcome := sifter.extract_imf(rest)) == ABSENT:
            return k
        batch.capped[rows] |= outcome == CAPPED
        rest -= current[:, -1]
        for channel in range(n_channels):  # one by one, or NumPy makes a copy
            modes[channel, k] = current[channel, -1]
        batch.control.advance(n_channels / (len(batch.signals) * batch.n_imfs))
    return batch.n_imfs


def _mixing(
    signals: FloatArray,
    scales: FloatArray,
    artifacts: dict[int, RobustScale],
    whiten: bool | FloatArray,
    drop_flat: bool,
) -> FloatArray:
    """Return the map from standardized channels to the space of the directions.

    There, each axis has unit SD away from artifacts.
    """
    if isinstance(whiten, np.ndarray):
        return whiten * scales
    mixing = (
        whitening(signals, artifacts)
        if whiten
        else np.diag(1 / robust_shares(signals, artifacts))
    )
    return mixing[scales > 0] if drop_flat else mixing


def whitening(signals: FloatArray, artifacts: dict[int, RobustScale]) -> FloatArray:
    """Return the matrix that whitens standardized channels, away from artifacts."""
    if not artifacts:
        return _inverse_root(signals)
    # All channels are treated alike where that leaves enough, which keeps their rank.
    if drift := next((robust for robust in artifacts.values() if robust.piece), None):
        signals = np.array([drift.level(signal) for signal in signals])
    shared = np.logical_and.reduce([robust.kept for robust in artifacts.values()])
    if shared.sum() >= max(len(shared) / 4, 4 * len(signals)):
        clean_parts = _centred(signals, shared)[:, shared]
    else:
        clean_parts = signals - signals.mean(axis=1, keepdims=True)
        for row, robust in artifacts.items():
            clean_parts[row] = (
                _centred(signals[row], robust.kept) / robust.kept.mean() ** 0.5
            )
    unit, sds, _ = standardize(np.ascontiguousarray(clean_parts))
    return _inverse_root(unit) / np.where(sds > 0, sds, np.inf)


def _centred(signals: FloatArray, kept: NDArray[np.bool_]) -> FloatArray:
    """Return each kept stretch about its own level, and zeros between them."""
    result = np.zeros_like(signals)
    for start, stop in find_runs(kept):
        part = signals[..., start:stop]
        result[..., start:stop] = part - part.mean(axis=-1, keepdims=True)
    return result


def _inverse_root(signals: FloatArray) -> FloatArray:
    """Return standardized signals' symmetric whitener, zero outside their span."""
    variances, axes = np.linalg.eigh(signals @ signals.T / signals.shape[1])
    kept = variances > _RANK_TOLERANCE * variances[-1]
    return axes[:, kept] / np.sqrt(variances[kept]) @ axes[:, kept].T


@lru_cache(maxsize=16)
def sphere(n_directions: int, n_dimensions: int) -> FloatArray:
    """Return unit vectors that cover the sphere evenly, always the same ones."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    sampler = qmc.Sobol(n_dimensions, bits=52, rng=0)
    points = sampler.random_base2((n_directions - 1).bit_length())[:n_directions]
    # A direction serves as its opposite too, so half the sphere is enough.
    points[:, 0] = (1 + points[:, 0]) / 2
    vectors = ndtri(points)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def count_groups(n_channels: int, n_times: int, n_directions: int) -> int:
    """Return the number of threads that one signal can keep busy."""
    work = max(n_channels, 8) * n_times * n_directions
    for count, least in _GROUP_WORK.items():
        if work >= least and n_directions >= count * _GROUP_DIRECTIONS:
            return count
    return 1


class _Sifter:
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
            tallies = self._control.map(self._add_group, tasks)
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
