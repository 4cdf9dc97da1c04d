"""Features of the instantaneous amplitude and frequency."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import spectra
from .._utils.checks import FloatArray, ImfSelection, check_flag
from ._epoch import Method, SiftOptions, feature_function, one_epoch
from ._modes import Modes, mean_product, ratio


def analytic(modes: Modes, periodic: bool) -> Any:
    """Return the instantaneous values of the modes, in units of each one's SD."""
    scaled = ratio(modes.data, modes.sd[..., None])
    return spectra.instantaneous(scaled, modes.sfreq, periodic=periodic)


def _power_mean(amplitude: FloatArray, values: FloatArray) -> FloatArray:
    """Average over time, with the squared amplitude as the weight."""
    power = amplitude**2
    return ratio(mean_product(power, values), power.mean(axis=-1))


def inst_amplitude(modes: Modes, periodic: bool) -> FloatArray:
    return modes.shared(analytic, periodic).amplitude.mean(axis=-1) * modes.sd


def inst_freq(modes: Modes, weighted: bool, periodic: bool) -> FloatArray:
    amplitude, _, frequency = modes.shared(analytic, periodic)
    if check_flag("weighted", weighted):
        return _power_mean(amplitude, frequency)
    return np.where(modes.flat, 0.0, frequency.mean(axis=-1))


def am_bandwidth(modes: Modes, periodic: bool) -> FloatArray:
    amplitude = modes.shared(analytic, periodic).amplitude
    slope = np.diff(amplitude, axis=-1, prepend=amplitude[..., :1])
    change = ratio(mean_product(slope, slope), mean_product(amplitude, amplitude))
    return np.sqrt(change) * modes.sfreq / (2 * np.pi)


def fm_bandwidth(modes: Modes, periodic: bool) -> FloatArray:
    amplitude, _, frequency = modes.shared(analytic, periodic)
    deviation = frequency - _power_mean(amplitude, frequency)[..., None]
    return np.sqrt(_power_mean(amplitude, deviation**2))


@feature_function
def compute_imf_inst_amplitude(
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
    periodic: bool = False,
) -> FloatArray:
    """Compute the mean instantaneous amplitude of each IMF.

    This is the mean of the Hilbert envelope, in the unit of the data. A flat mode
    gives 0.
    """
    return one_epoch(inst_amplitude, **locals())


@feature_function
def compute_imf_inst_freq(
    sfreq: float,
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    weighted: bool = True,
    method: Method = "emd",
    sift_options: SiftOptions = None,
    periodic: bool = False,
) -> FloatArray:
    """Compute the mean instantaneous frequency of each IMF, in Hz.

    The frequency is that of :func:`mne_emd.spectra.instantaneous`. A flat mode
    gives 0.

    Parameters
    ----------
    weighted : bool
        Whether to weight by the squared amplitude, which discounts the moments when
        the mode is too weak to have a frequency.
    """
    return one_epoch(inst_freq, **locals())


@feature_function
def compute_imf_am_bandwidth(
    sfreq: float,
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
    periodic: bool = False,
) -> FloatArray:
    """Compute the bandwidth that each IMF owes to amplitude modulation, in Hz.

    With A the Hilbert envelope, this is ``sqrt(mean(A'**2) / mean(A**2)) / (2 pi)``.
    Its square and that of the FM bandwidth add up to the variance of the mode's
    spectrum. A flat mode gives 0.
    """
    return one_epoch(am_bandwidth, **locals())


@feature_function
def compute_imf_fm_bandwidth(
    sfreq: float,
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    method: Method = "emd",
    sift_options: SiftOptions = None,
    periodic: bool = False,
) -> FloatArray:
    """Compute the bandwidth that each IMF owes to frequency modulation, in Hz.

    This is the SD of the instantaneous frequency, weighted by the squared
    amplitude. A flat mode gives 0.
    """
    return one_epoch(fm_bandwidth, **locals())
