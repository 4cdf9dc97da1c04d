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

from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from .._numba.pointers import Flags
from .._signal.robust_scale import find_artifacts, robust_shares
from .._utils.checks import FloatArray
from ._batch import Batch
from ._emd import add_imfs
from ._kernels.scaling import silence_residuals
from ._kernels.stopping import Rule
from ._noise import Ensemble, Members

# What is left of the noise is kept from one stage to the next for the draws of a
# default ensemble, within these bounds on the samples. Other draws are made and sifted
# anew, with the same result.
_KEPT_DRAWS, _KEPT_SAMPLES = 50, (2**18, 2**21)
_NOISE_TOLERANCE = 1e-11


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
        groups = Ensemble(seed, batch.signals[row], n_ensembles, paired)
        signal = batch.signals[row] - amplitudes[row] * groups.mean_noise(control)
        shared = (signal, batch.tolerances[row], amplitudes[row], batch.n_imfs, rule)
        tasks = ((group, *shared, control.cancel) for group in groups)
        for total, capped in control.map(_sum_imfs, tasks):
            batch.modes[row, : len(total)] += total
            batch.capped[row] |= capped
            most = max(most, len(total))
            control.advance(1 / (len(rows) * len(groups)))
        batch.modes[row, :most] /= n_ensembles
    return most


def _sum_imfs(
    members: Members,
    signal: FloatArray,
    tolerance: float,
    amplitude: float,
    n_imfs: int,
    rule: Rule,
    cancel: Flags,
) -> tuple[FloatArray, int]:
    total, capped = np.zeros((1, n_imfs, len(signal))), np.zeros(1, np.uint8)
    found = add_imfs(
        signal[None],
        np.array([tolerance]),
        rule,
        total,
        capped,
        cancel,
        n_imfs=n_imfs,
        probes=members.draw(len(signal))[None],
        gains=amplitude * np.array([members.signs]),
    )
    return total[0, :found], capped[0]


class _Stage(NamedTuple):
    residual: FloatArray
    tolerance: float
    noise_mode: int  # the IMF of the noise to add, or 0 for the noise itself
    amplitude: float
    normalize: bool  # whether that IMF is first scaled to unit SD
    improved: bool
    rule: Rule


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
    rows, artifacts = (
        np.flatnonzero(batch.scales).tolist(),
        find_artifacts(batch.signals),
    )
    for row in rows:
        residual, tolerance = batch.signals[row], batch.tolerances[row : row + 1]
        groups = Ensemble(seed, residual, n_ensembles, paired, joined=True)
        leftovers: list[FloatArray] = []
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
                start = residual - amplitude * groups.mean_noise(control)
            normalize = k == 0 if improved else k > 0
            stage = _Stage(
                start,
                tolerance[0],
                k + improved,
                amplitude,
                normalize,
                improved,
                rule,
            )
            tasks = zip(
                repeat(stage),
                groups,
                chain(leftovers, repeat(None)),
                repeat(control.cancel),
            )
            leftovers = []
            for total, leftover, capped in control.map(_sum_stage, tasks):
                imf += total
                leftovers += [] if leftover is None else [leftover]
                batch.capped[row] |= capped
                control.advance(1 / (len(rows) * batch.n_imfs * len(groups)))
            imf /= n_ensembles
            residual -= imf
            most = max(most, k + 1)
    return most


def kept_samples(n_times: int) -> int:
    """Return the most samples of noise that are held from one IMF to the next."""
    least, most = _KEPT_SAMPLES
    return min(max(least, _KEPT_DRAWS * n_times), most)


def _sum_stage(
    stage: _Stage, members: Members, leftover: FloatArray | None, cancel: Flags
) -> tuple[FloatArray, FloatArray | None, int]:
    n_times = len(stage.residual)
    noise, leftover = _noise_mode(stage, members, leftover, cancel)
    if stage.normalize:
        sds = noise.std(axis=1, keepdims=True)
        noise *= 1 / np.where(sds > 0, sds, 1)
    total, capped = np.zeros((1, 1, n_times)), np.zeros(1, np.uint8)
    add_imfs(
        np.array(stage.residual, ndmin=2),
        np.array([stage.tolerance]),
        stage.rule,
        total,
        capped,
        cancel,
        probes=noise[None],
        gains=stage.amplitude * np.array([members.signs]),
    )
    if stage.improved and members.signs == (1.0,):
        # The residual minus a member's local mean is its IMF minus its noise.
        total -= stage.amplitude * noise.sum(axis=0)
    keep = (members.number + members.n_draws) * n_times <= kept_samples(n_times)
    return total[0, 0], leftover if keep else None, capped[0]


def _noise_mode(
    stage: _Stage, members: Members, leftover: FloatArray | None, cancel: Flags
) -> tuple[FloatArray, FloatArray]:
    """Return this stage's mode of each draw, and the rest in ``leftover``'s place."""
    steps = stage.noise_mode if leftover is None else 1
    rest = members.draw(len(stage.residual)) if leftover is None else leftover
    mode = rest
    tolerances = np.full(len(rest), _NOISE_TOLERANCE)
    ignored = np.zeros(len(rest), np.uint8)
    for _ in range(steps):
        mode = np.zeros(rest.shape)
        add_imfs(rest, tolerances, stage.rule, mode[:, None], ignored, cancel)
        rest -= mode
    return mode, rest
