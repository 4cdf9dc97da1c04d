"""Statistics of the values of each mode, and its share of the energy."""

import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import FloatArray, ImfSelection, Method, check_count, check_flag
from ._complexity import histogram
from ._modes import Modes, SiftOptions, describe, feature_function, mean_product, ratio


@feature_function
def compute_imf_mean(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the mean of each IMF, in the unit of the data."""
    return describe(lambda modes: modes.mean, **locals())


@feature_function
def compute_imf_median(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the median of each IMF, in the unit of the data."""
    return describe(lambda modes: np.median(modes.data, axis=-1), **locals())


@feature_function
def compute_imf_mode(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    n_bins: int = 16,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the most common value of each IMF, in the unit of the data.

    This is the centre of the fullest bin of the histogram.

    Parameters
    ----------
    n_bins : int
        The number of equal bins from the minimum to the maximum.
    """
    return describe(_mode, **locals())


def _mode(modes: Modes, n_bins: int) -> FloatArray:
    fullest = histogram(modes, n_bins).argmax(axis=-1)
    width = np.ptp(modes.data, axis=-1)
    return modes.data.min(axis=-1) + width * (fullest + 0.5) / n_bins


@feature_function
def compute_imf_max(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the maximum of each IMF, in the unit of the data."""
    return describe(lambda modes: modes.data.max(axis=-1), **locals())


@feature_function
def compute_imf_min(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the minimum of each IMF, in the unit of the data."""
    return describe(lambda modes: modes.data.min(axis=-1), **locals())


@feature_function
def compute_imf_rms(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the root mean square of each IMF, in the unit of the data."""
    return describe(lambda modes: np.hypot(modes.mean, modes.sd), **locals())


@feature_function
def compute_imf_variance(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    ddof: int = 1,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the variance of each IMF.

    The default divides by N - 1, as mne-features and Diez et al. do; Gupta et al.
    divide by N (``ddof=0``).
    """
    return describe(lambda modes, ddof: _std(modes, ddof) ** 2, **locals())


@feature_function
def compute_imf_std(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    ddof: int = 1,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the standard deviation of each IMF.

    The default divides by N - 1, as mne-features does; Rahman and Fattah divide by
    N (``ddof=0``).
    """
    return describe(_std, **locals())


def _std(modes: Modes, ddof: int) -> FloatArray:
    freedom = modes.n_times - check_count("ddof", ddof, minimum=0)
    if freedom < 1:
        raise ValueError(
            f"ddof={ddof} leaves no degree of freedom in {modes.n_times} samples. "
            "Use longer epochs, or ddof=0."
        )
    return modes.sd * np.sqrt(modes.n_times / freedom)


@feature_function
def compute_imf_skewness(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the skewness of each IMF.

    This is the mean third power of the z-scores, and 0 for a flat mode.
    """
    return describe(lambda modes: mean_product(modes.z**2, modes.z), **locals())


@feature_function
def compute_imf_kurtosis(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    excess: bool = False,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the kurtosis of each IMF.

    This is the mean fourth power of the z-scores: 1.5 for a sine, 3 for Gaussian
    noise, and 0 for a flat mode.

    Parameters
    ----------
    excess : bool
        Whether to subtract 3. A flat mode gives 0 either way.
    """
    return describe(_kurtosis, **locals())


def _kurtosis(modes: Modes, excess: bool) -> FloatArray:
    squares = modes.z**2
    offset = 3.0 if check_flag("excess", excess) else 0.0
    return np.where(modes.flat, 0.0, mean_product(squares, squares) - offset)


@feature_function
def compute_imf_relative_energy(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    include_residual: bool = False,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute each IMF's share of the energy of all its channel's IMFs.

    Energy is the sum of squares. The shares of all the IMFs add up to 1, or to 0 in
    a channel that has none.

    Parameters
    ----------
    include_residual : bool
        Whether the residual, which holds any offset and drift, counts towards the
        total. It always does if ``imfs`` names it.
    """
    return describe(_relative_energy, **locals())


def _relative_energy(modes: Modes, include_residual: bool) -> FloatArray:
    scaled = ratio(modes.every, modes.peak[..., None])
    energy = mean_product(scaled, scaled)
    energy[..., :-1][modes.every_flat[..., :-1]] = 0.0  # absent, but for rounding
    residual = energy.shape[-1] - 1
    whole = check_flag("include_residual", include_residual) or residual in modes.chosen
    total = energy[..., : residual + whole].sum(axis=-1, keepdims=True)
    return ratio(energy[..., modes.chosen], total)
