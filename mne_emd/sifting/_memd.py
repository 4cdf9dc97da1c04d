"""Multivariate EMD (Rehman and Mandic 2010), also noise-assisted (2011).

References
----------
Rehman and Mandic (2010), Proc. R. Soc. A 466, 1291-1302. doi:10.1098/rspa.2009.0502
Rehman and Mandic (2011), IEEE Trans. Signal Process. 59, 2421-2426.
doi:10.1109/TSP.2011.2106779
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._signal.runs import find_runs
from .._utils.checks import FloatArray
from ._batch import Batch, standardize
from ._joint import JointSifter
from ._kernels.stopping import Rule
from ._kernels.univariate import ABSENT, CAPPED
from ._noise import signal_seed
from ._spread import Calm, calm_shares, find_faults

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
    faults = {} if isinstance(whiten, np.ndarray) else find_faults(batch.signals)
    for start in range(0, len(batch.signals), n_channels):
        rows = slice(start, start + n_channels)
        signals, scales = batch.signals[rows], batch.scales[rows]
        if not scales.any():
            continue
        own = {k: faults[start + k] for k in range(n_channels) if start + k in faults}
        mixing = _mixing(signals, scales, own, whiten, drop_flat=directions is None)
        noise = np.empty((n_noise_channels, batch.n_times))
        if n_noise_channels:
            rng = np.random.default_rng(signal_seed(seed, signals[scales > 0]))
            rng.standard_normal(out=noise)
            mixing = _with_noise(mixing, n_noise_channels, noise_std)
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
    sifter = JointSifter(current, directions, tolerances, limits, rule, batch.control)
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
    faults: dict[int, Calm],
    whiten: bool | FloatArray,
    drop_flat: bool,
) -> FloatArray:
    """Return the map from standardized channels to the space of the directions.

    There, each axis has unit SD away from artifacts.
    """
    if isinstance(whiten, np.ndarray):
        return whiten * scales
    mixing = (
        whitening(signals, faults)
        if whiten
        else np.diag(1 / calm_shares(signals, faults))
    )
    return mixing[scales > 0] if drop_flat else mixing


def whitening(signals: FloatArray, faults: dict[int, Calm]) -> FloatArray:
    """Return the matrix that whitens standardized channels, away from their faults."""
    if not faults:
        return inverse_root(signals @ signals.T / signals.shape[1])
    # All channels are treated alike where that leaves enough, which keeps their rank.
    if drift := next((calm for calm in faults.values() if calm.piece), None):
        signals = np.array([drift.level(signal) for signal in signals])
    shared = np.logical_and.reduce([calm.kept for calm in faults.values()])
    if shared.sum() >= max(len(shared) / 4, 4 * len(signals)):
        calm_parts = _centred(signals, shared)[:, shared]
    else:
        calm_parts = signals - signals.mean(axis=1, keepdims=True)
        for row, calm in faults.items():
            calm_parts[row] = (
                _centred(signals[row], calm.kept) / calm.kept.mean() ** 0.5
            )
    unit, sds, _ = standardize(np.ascontiguousarray(calm_parts))
    root = inverse_root(unit @ unit.T / unit.shape[1])
    return np.divide(root, sds, out=np.zeros_like(root), where=sds > 0)


def _centred(signals: FloatArray, kept: NDArray[np.bool_]) -> FloatArray:
    """Return each kept stretch about its own level, and zeros between them."""
    result = np.zeros_like(signals)
    for start, stop in find_runs(kept):
        part = signals[..., start:stop]
        result[..., start:stop] = part - part.mean(axis=-1, keepdims=True)
    return result


def _with_noise(mixing: FloatArray, n_noise: int, noise_std: float) -> FloatArray:
    """Add noise axes that make up ``noise_std`` of a typical projection."""
    wider = np.pad(mixing, (0, n_noise))
    wider[-n_noise:, -n_noise:] = np.eye(n_noise)
    wider[-n_noise:] *= noise_std * np.sqrt(len(mixing) / n_noise)
    return wider


def inverse_root(correlation: FloatArray) -> FloatArray:
    """Return the symmetric whitening matrix, zero outside the data's span."""
    variances, axes = np.linalg.eigh(correlation)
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
