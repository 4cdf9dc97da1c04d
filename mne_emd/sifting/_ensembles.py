"""The methods that average the IMFs of noisy copies of a signal.

EEMD is by Wu and Huang (2009), and its paired noise by Yeh et al. (2010). CEEMDAN is
by Torres et al. (2011), and its improved form by Colominas et al. (2014). Those two
take one IMF at a time from a residual that all members share, and add ever slower
modes of the same noise.

References
----------
Wu and Huang (2009), Adv. Adapt. Data Anal. 1, 1-41. doi:10.1142/S1793536909000047
Yeh et al. (2010), Adv. Adapt. Data Anal. 2, 135-156. doi:10.1142/S1793536910000422
Torres et al. (2011), Proc. IEEE ICASSP, 4144-4147. doi:10.1109/ICASSP.2011.5947265
Colominas et al. (2014), Biomed. Signal Process. Control 14, 19-29.
doi:10.1016/j.bspc.2014.06.009
"""

import hashlib
import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._numba.pointers import Flags
from .._signal.robust_scale import find_artifacts, robust_shares
from .._utils.checks import FloatArray
from ._batch import Batch, Control
from ._emd import add_imfs
from ._kernels.scaling import silence_residuals
from ._kernels.stopping import Rule

# The most draws and samples from one generator, and the most samples in one task.
# They are fixed, so that neither the noise nor its sums depend on n_jobs.
_GROUP, _GROUP_SAMPLES = 5, 2**15


def eemd(
    batch: Batch,
    *,
    rule: Rule,
    seed: int,
    n_ensembles: int,
    noise_std: float,
    paired: bool,
) -> int:
    """Average the IMFs of noisy copies of each signal."""
    most, control = 0, batch.control
    rows = np.flatnonzero(batch.scales)
    amplitudes = noise_std * robust_shares(batch.signals, find_artifacts(batch.signals))
    for row in rows:
        signal, amplitude = batch.signals[row], amplitudes[row]
        groups = _ensemble(seed, signal, n_ensembles, paired)
        signal = signal - amplitude * _mean_noise(groups, control)
        noisy = _Noisy(signal, batch.tolerances[row], amplitude, rule, control.cancel)
        tasks = ((members, batch.n_imfs) for members in groups)
        for total, capped in control.map(noisy.sum_imfs, tasks):
            batch.modes[row, : len(total)] += total
            batch.capped[row] |= capped
            most = max(most, len(total))
            control.advance(1 / (len(rows) * len(groups)))
        batch.modes[row, :most] /= n_ensembles
    return most


def ceemdan(
    batch: Batch,
    *,
    rule: Rule,
    seed: int,
    n_ensembles: int,
    noise_std: float,
    paired: bool,
    improved: bool = False,
) -> int:
    """Decompose each signal, one IMF of the whole ensemble at a time."""
    most, control = 0, batch.control
    rows = np.flatnonzero(batch.scales).tolist()
    artifacts = find_artifacts(batch.signals)
    for row in rows:
        residual, tolerance = batch.signals[row], batch.tolerances[row : row + 1]
        groups = _ensemble(seed, residual, n_ensembles, paired, joined=True)
        leftovers: list[FloatArray | None] = []
        for k, imf in enumerate(batch.modes[row, :-1]):
            if not silence_residuals(residual[None], tolerance):
                break
            if row in artifacts:
                robust = artifacts[row].around(residual) if k else artifacts[row]
                amplitude = noise_std * robust.sd(residual)
            else:
                amplitude = noise_std * residual.std()
            start = residual
            if k == 0 and not improved:
                start = residual - amplitude * _mean_noise(groups, control)
            noisy = _Noisy(start, tolerance[0], amplitude, rule, control.cancel)
            tasks = ((*pair, k, improved) for pair in zip_longest(groups, leftovers))
            leftovers = []
            for total, leftover, capped in control.map(noisy.sum_stage, tasks):
                imf += total
                leftovers.append(leftover)
                batch.capped[row] |= capped
                control.advance(1 / (len(rows) * batch.n_imfs * len(groups)))
            imf /= n_ensembles
            residual -= imf
            most = max(most, k + 1)
    return most


def kept_samples(n_times: int) -> int:
    """Return the most samples of noise that are held from one IMF to the next.

    That is the 50 draws of a default ensemble, within bounds. Other draws are made and
    sifted anew, with the same result.
    """
    return min(max(2**18, 50 * n_times), 2**21)


def signal_seed(seed: int, signal: FloatArray) -> int:
    """Mix the user's seed with the shape of a standardized signal.

    A signal then gets the same noise in any unit and wherever it stands in the data,
    and different signals get independent noise. The shape is taken in 256 levels
    an SD, on a grid that round numbers do not sit on, lest rounding change it.
    """
    levels = np.floor(signal * 256 + 1 / math.pi).astype("<i4")
    digest = hashlib.blake2b(levels.data, digest_size=16, key=seed.to_bytes(32))
    return int.from_bytes(digest.digest())


class _Members(NamedTuple):
    """A few members of an ensemble, which can be drawn again at any time."""

    seed: int
    number: int
    shape: tuple[int, int]  # (n_draws, n_times)
    signs: tuple[float, ...]  # each draw is added with each of these
    group: int  # this many draws share a generator

    def draw(self) -> FloatArray:
        """Return white noise of unit variance."""
        noise = np.empty(self.shape)
        for start in range(0, len(noise), self.group):
            rng = np.random.default_rng([self.number + start, self.seed])
            rng.standard_normal(out=noise[start : start + self.group])
        return noise


def _ensemble(
    seed: int, signal: FloatArray, n_members: int, paired: bool, joined: bool = False
) -> list[_Members]:
    """Return the members for one signal, in the groups that make one task each.

    An odd member out of pairs gets no noise. Small groups keep all threads busy to the
    end; ``joined`` gives the same members in larger ones, at least two, for tasks that
    would else spend their time in Python.
    """
    seed, n_times = signal_seed(seed, signal), len(signal)
    signs = (1.0, -1.0) if paired else (1.0,)
    n_draws, n_odd = divmod(n_members, len(signs))
    size = group = min(_GROUP, max(1, _GROUP_SAMPLES // n_times))
    if joined and n_draws:
        most = max(1, _GROUP_SAMPLES // (size * n_times))
        n_tasks = 2 * math.ceil(n_draws / (2 * most * size))
        size *= math.ceil(n_draws / (n_tasks * size))
    groups = [
        _Members(seed, start, (min(size, n_draws - start), n_times), signs, group)
        for start in range(0, n_draws, size)
    ]
    return groups + n_odd * [_Members(seed, n_draws, (1, n_times), (0.0,), 1)]


def _mean_noise(groups: list[_Members], control: Control) -> FloatArray | float:
    """Return the mean of unpaired noise, which would else stay in the residual."""
    if groups[0].signs != (1.0,):
        return 0.0
    total = np.zeros(groups[0].shape[1])
    for members in groups:
        control.check()
        total += members.draw().sum(axis=0)
    return total / sum(members.shape[0] for members in groups)


class _Noisy(NamedTuple):
    """A signal that is sifted with noise added. Its methods are a worker's tasks."""

    signal: FloatArray
    tolerance: float
    amplitude: float
    rule: Rule
    cancel: Flags

    def sum_imfs(
        self, members: _Members, n_imfs: int, noise: FloatArray | None = None
    ) -> tuple[FloatArray, int]:
        """Return the sums of the IMFs that the members have, and if one was capped."""
        total, capped = np.zeros((1, n_imfs, len(self.signal))), np.zeros(1, np.uint8)
        found = add_imfs(
            np.array(self.signal, ndmin=2),
            np.array([self.tolerance]),
            self.rule,
            total,
            capped,
            self.cancel,
            n_imfs=n_imfs,
            probes=(members.draw() if noise is None else noise)[None],
            gains=self.amplitude * np.array([members.signs]),
        )
        return total[0, :found], capped[0]

    def sum_stage(
        self, members: _Members, leftover: FloatArray | None, k: int, improved: bool
    ) -> tuple[FloatArray, FloatArray | None, int]:
        """Sum the first IMFs for stage ``k`` of CEEMDAN, which counts from 0.

        It adds IMF ``k`` of the noise, where 0 is the noise itself, and the improved
        form the next. ``leftover`` is what the last stage left of the noise, if kept.
        """
        noise = rest = members.draw() if leftover is None else leftover
        tolerances, ignored = np.full(len(rest), 1e-11), np.zeros(len(rest), np.uint8)
        for _ in range(k + improved if leftover is None else 1):
            noise = np.zeros(rest.shape)
            add_imfs(rest, tolerances, self.rule, noise[:, None], ignored, self.cancel)
            rest -= noise
        if (k == 0) if improved else (k > 0):
            sds = noise.std(axis=1, keepdims=True)
            noise *= 1 / np.where(sds > 0, sds, 1)
        imfs, capped = self.sum_imfs(members, 1, noise)
        total = imfs.sum(axis=0)  # zeros if no member has an IMF
        if improved and members.signs == (1.0,):
            # The residual minus a member's local mean is its IMF minus its noise.
            total -= self.amplitude * noise.sum(axis=0)
        is_kept = members.number * len(total) + rest.size <= kept_samples(len(total))
        return total, rest if is_kept else None, capped
