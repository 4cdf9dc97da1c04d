"""Features that compare the same mode in two channels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._utils.checks import FloatArray, ImfSelection, Method
from ._axes import Bands, Pairs, resolve_pairs
from ._modes import Modes, SiftOptions, describe, feature_function, ratio
from ._spectral import analytic, unit_band_power


def _sides(modes: Modes, pairs: Pairs) -> NDArray[np.intp]:
    """Return the first and the second channel of each pair, shape (2, n_pairs)."""
    return np.array(resolve_pairs(pairs, modes.n_channels, modes.ch_names)).T


def _mean_products(signals: NDArray[Any], sides: NDArray[np.intp]) -> NDArray[Any]:
    """Average one channel times the conjugate of the other, for each pair and mode."""
    used, (first, second) = np.unique(sides), sides
    by_mode = signals[:, used].swapaxes(1, 2)
    products = by_mode @ by_mode.conj().swapaxes(2, 3)
    chosen = products[..., used.searchsorted(first), used.searchsorted(second)]
    return chosen.swapaxes(1, 2) / signals.shape[-1]


@feature_function
def compute_imf_corr(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    pairs: Pairs = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the correlation of the same IMF in pairs of channels.

    This is Pearson's coefficient, the inter-IMFCC of Rahman and Fattah. A pair with
    a flat mode gives 0.
    """
    return describe(_corr, **locals())


def _corr(modes: Modes, pairs: Pairs) -> FloatArray:
    return _mean_products(modes.z, _sides(modes, pairs)).clip(-1, 1)


@feature_function
def compute_imf_plv(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    pairs: Pairs = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
    periodic: bool = False,
) -> FloatArray:
    """Compute the phase locking of the same IMF in pairs of channels.

    This is the length of the mean over time of ``exp(1j * (phase_i - phase_j))``: 1
    for a constant lag, near 0 for none, and 0 for a pair with a flat mode.
    """
    return describe(_plv, **locals())


def _plv(modes: Modes, pairs: Pairs, periodic: bool) -> FloatArray:
    phasors = np.exp(1j * modes.shared(analytic, periodic).phase)
    phasors[modes.flat] = 0
    return np.abs(_mean_products(phasors, _sides(modes, pairs))).clip(0, 1)


@feature_function
def compute_imf_asymmetry(
    sfreq: float,
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    pairs: Pairs = None,
    freq_bands: Bands | None = None,
    n_per_seg: int | None = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the asymmetry ratio of each IMF's power in pairs of channels.

    This is ``(P_i - P_j) / (P_i + P_j)`` for each pair ``(i, j)``: 1 or -1 if one
    mode is flat, and 0 if both are. Pass ``pairs="left-right"`` for the ratios of
    left to right that Rahman and Fattah use.

    Parameters
    ----------
    freq_bands : array-like | dict | None
    $bands
        ``None`` takes the mode's variance as its power.
    """
    return describe(_asymmetry, **locals())


def _asymmetry(
    modes: Modes, pairs: Pairs, freq_bands: Bands | None, n_per_seg: int | None
) -> FloatArray:
    first, second = _sides(modes, pairs)
    largest = modes.sd.max(axis=1, keepdims=True)
    power = ratio(modes.sd, largest)[..., None] ** 2
    if freq_bands is not None:
        power = power * unit_band_power(modes, freq_bands, n_per_seg)[0]
    return ratio(power[:, first] - power[:, second], power[:, first] + power[:, second])
