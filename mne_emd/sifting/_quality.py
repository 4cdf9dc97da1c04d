"""Measures: how good a decomposition is, and the SD that sizes masks and noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._signal.robust_scale import find_artifacts, robust_shares
from .._utils.checks import FloatArray, check_positive, check_real_array
from ._batch import standardize
from ._kernels.counting import count_waves
from ._sift import sift


class IMFConditions(NamedTuple):
    """How well each IMF meets the definition.

    Attributes
    ----------
    n_extrema : ndarray of int, shape (..., n_imfs)
        The number of maxima and minima.
    n_zero_crossings : ndarray of int, shape (..., n_imfs)
        The number of changes of sign.
    envelope_mean : ndarray, shape (..., n_imfs)
        The RMS of the mean envelope, as a share of the IMF's RMS.
    is_imf : ndarray of bool, shape (..., n_imfs)
        Whether the counts differ by at most one and the mean envelope is small.
    """

    n_extrema: NDArray[np.int64]
    n_zero_crossings: NDArray[np.int64]
    envelope_mean: FloatArray
    is_imf: NDArray[np.bool_]


def orthogonality_index(modes: ArrayLike) -> FloatArray:
    """Compute the index of orthogonality of Huang et al. (1998).

    It is the sum of the inner products of all ordered pairs of different modes,
    the residual included, over the signal's energy.

    Parameters
    ----------
    modes : array_like, shape (..., n_imfs + 1, n_times)
        A decomposition.

    Returns
    -------
    ndarray, shape (...)
        Zero if the modes' energies add up to the signal's, and for a zero signal.

    Examples
    --------
    >>> from mne_emd.sifting import orthogonality_index
    >>> float(orthogonality_index([[1, -1, 1, -1], [1, 1, 1, 1]]))
    0.0
    """
    array = _unit_free(_check_modes(modes), axis=(-2, -1))
    energy = (array.sum(axis=-2) ** 2).sum(axis=-1)
    return _ratio(energy - (array**2).sum(axis=(-2, -1)), energy)


def mode_mixing(modes: ArrayLike) -> FloatArray:
    """Measure how much each IMF shares with the next.

    This is the pseudo mode splitting index, ``max(a . b, 0) / (a . a + b . b)``.

    Parameters
    ----------
    modes : array_like, shape (..., n_imfs + 1, n_times)
        A decomposition.

    Returns
    -------
    ndarray, shape (..., n_imfs - 1)
        From 0 for orthogonal or absent IMFs to 0.5 for one oscillation that is split
        evenly between the two.

    Examples
    --------
    >>> from mne_emd.sifting import mode_mixing
    >>> mode_mixing([[1, -1, 1], [1, -1, 1], [0, 0, 0]])
    array([0.5])
    """
    imfs = _unit_free(_check_modes(modes)[..., :-1, :], axis=(-2, -1))
    energy = (imfs**2).sum(axis=-1)
    shared = (imfs[..., :-1, :] * imfs[..., 1:, :]).sum(axis=-1)
    return _ratio(np.maximum(shared, 0), energy[..., :-1] + energy[..., 1:])


def imf_conditions(modes: ArrayLike, *, tolerance: float = 0.1) -> IMFConditions:
    """Test the two conditions that define an IMF.

    Its extrema and zero crossings differ in number by at most one, and the mean of
    its envelopes is zero.

    Parameters
    ----------
    modes : array_like, shape (..., n_imfs + 1, n_times)
        A decomposition. The residual is not tested.
    tolerance : float
        The largest ``envelope_mean`` that counts as zero.

    Returns
    -------
    IMFConditions
        The counts, the mean envelope and the verdict, each of shape (..., n_imfs).
        An absent IMF has zeros and meets both conditions; one with too few extrema
        for envelopes has an ``envelope_mean`` of 1.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.sifting import imf_conditions
    >>> tone = np.sin(np.arange(200) / 3)
    >>> imf_conditions([tone, tone + 2, 0 * tone]).is_imf
    array([ True, False])
    """
    tolerance = check_positive("tolerance", tolerance)
    imfs = _unit_free(_check_modes(modes)[..., :-1, :], axis=-1)
    rows = np.ascontiguousarray(imfs).reshape(-1, imfs.shape[-1])
    counts = np.zeros((2, len(rows)), np.int64)
    count_waves(rows, counts)
    extrema, crossings = counts.reshape(2, *imfs.shape[:-1])
    local_mean = sift(imfs, n_imfs=1, n_sifts=1, verbose=False)[..., -1, :]
    mean = np.sqrt(_ratio((local_mean**2).sum(axis=-1), (imfs**2).sum(axis=-1)))
    is_imf = (np.abs(extrema - crossings) <= 1) & (mean <= tolerance)
    return IMFConditions(extrema, crossings, mean, is_imf)


def robust_sd(data: ArrayLike) -> FloatArray:
    """Compute each signal's SD without its large artifacts, steps and drift.

    This is the SD that sizes masks and the noise of ensembles; see :ref:`dirty`.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        Finite signals in any unit.

    Returns
    -------
    ndarray, shape (...)
        The plain SD of a signal that has no such artifact and no flat segment, and zero
        for one that does not oscillate.

    Notes
    -----
    The signal is cut into blocks of a sixteenth of its length, from 16 to 256 samples.
    These are left out, with their neighbours:

    - outliers, with 10 times the SD of the upper quartile of the blocks;
    - muscle and pops, with twice the SD and 7 times the second differences of the
      median block;
    - flat blocks, with a fortieth of the upper quartile's SD or second differences.

    A signal drifts if its SD is 3 times that about parabolas through 512 samples,
    unless it is a random walk. Its SD is then taken about the drift.

    The result moves gradually from the plain SD, at a limit, to the robust one, at 1.3
    times that limit. Under 4096 samples the limits for large blocks are 1.6 times as
    high, and that for drift 2.6 times. Under 64 samples the SD is always the plain one.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.sifting import robust_sd
    >>> signal = np.random.default_rng(0).standard_normal(5000)
    >>> signal[100] = 1e4
    >>> float(robust_sd(signal).round(1))
    1.0
    """
    array = np.asarray(check_real_array("data", data), float)
    if not array.ndim or not array.shape[-1] or not np.isfinite(array).all():
        raise ValueError(
            "data must be finite, with at least one sample on its last axis. Cut the "
            "BAD spans out first."
        )
    rows = np.array(array.reshape(-1, array.shape[-1]), order="C")
    signals, scales, _ = standardize(rows)
    sds = scales * robust_shares(signals, find_artifacts(signals))
    return sds.reshape(array.shape[:-1])


def _check_modes(modes: ArrayLike) -> FloatArray:
    array = np.asarray(check_real_array("modes", modes), float)
    if array.ndim < 2 or 0 in array.shape[-2:]:
        raise ValueError(
            f"modes must have shape (..., n_imfs + 1, n_times), got {array.shape}. "
            "Pass the result of sift or get_imfs."
        )
    if not np.isfinite(array).all():
        raise ValueError("modes has NaN or infinity. Cut the BAD spans out first.")
    return array


def _unit_free(array: FloatArray, axis: int | tuple[int, ...]) -> FloatArray:
    return _ratio(array, np.abs(array).max(axis=axis, keepdims=True, initial=0))


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return top / np.where(bottom > 0, bottom, np.inf)
