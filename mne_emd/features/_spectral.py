"""Features of the spectrum, and of the instantaneous amplitude and frequency."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import spectra
from .._signal.psd import periodogram, welch
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    Method,
    check_count,
    check_flag,
    check_positive,
)
from ._axes import DEFAULT_BANDS, Bands, resolve_bands
from ._modes import Modes, SiftOptions, describe, feature_function, mean_product, ratio


def _welch(modes: Modes, n_per_seg: int) -> FloatArray:
    return welch(modes.z, n_per_seg, window="hamming")


def _band_bins(freq_bands: Bands, sfreq: float, n_fft: int) -> FloatArray:
    """Return which bins each band holds, shape (n_bins, n_bands)."""
    freqs = np.arange(n_fft // 2 + 1) * sfreq / n_fft
    columns = []
    for name, (low, high) in resolve_bands(freq_bands).items():
        if low >= sfreq / 2:
            raise ValueError(
                f"The band {name} lies above the Nyquist frequency, {sfreq / 2:g} Hz. "
                "Check sfreq, or leave the band out of freq_bands."
            )
        columns.append((freqs >= low) & ((freqs < high) | (high >= sfreq / 2)))
        if not columns[-1].any():
            raise ValueError(
                f"The band {name} falls between bins {sfreq / n_fft:g} Hz apart. "
                "Widen it, or raise n_per_seg."
            )
    return np.column_stack(columns).astype(float)


def unit_band_power(
    modes: Modes, freq_bands: Bands, n_per_seg: int | None
) -> tuple[FloatArray, FloatArray]:
    """Return the power of the z-scores in each band, and in all frequencies."""
    if n_per_seg is None:
        n_per_seg = max(round(modes.sfreq), 2)
    n_per_seg = check_count("n_per_seg", n_per_seg, minimum=2)
    bins = _band_bins(freq_bands, modes.sfreq, n_per_seg)
    power = modes.shared(_welch, n_per_seg)
    return power @ bins, power.sum(axis=-1, keepdims=True)


@feature_function
def compute_imf_band_power(
    sfreq: float,
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    freq_bands: Bands = DEFAULT_BANDS,
    n_per_seg: int | None = None,
    normalize: bool = False,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the power of each IMF in frequency bands, by Welch's method.

    This is the integral of the density over the band [1]_, in the data's unit
    squared: a sine of amplitude A gives A**2 / 2. A band that reaches the Nyquist
    frequency ends there, and includes it. A flat mode gives 0.

    There is a warning if a band lies in the residual. Delta beside the usual faster
    bands is not checked, and four IMFs hold little of it. With the default bands and
    fewer than four IMFs, there is a warning only if all bands are lost.

    Parameters
    ----------
    freq_bands : array-like | dict
    $bands
    normalize : bool
        Whether to divide by the mode's power at all frequencies.

    References
    ----------
    .. [1] P. D. Welch (1967). The use of fast Fourier transform for the estimation of
       power spectra. IEEE Transactions on Audio and Electroacoustics 15(2), 70-73.
       doi:10.1109/TAU.1967.1161901
    """
    return describe(_band_power, **locals())


def _band_power(
    modes: Modes, freq_bands: Bands, n_per_seg: int | None, normalize: bool
) -> FloatArray:
    power, total = unit_band_power(modes, freq_bands, n_per_seg)
    if check_flag("normalize", normalize):
        return ratio(power, total)
    return power * modes.sd[..., None] ** 2


def _cumulative_power(modes: Modes, n_fft: int) -> FloatArray:
    return periodogram(modes.z, n_fft, window="hamming").cumsum(axis=-1)


@feature_function
def compute_imf_central_freq(
    sfreq: float,
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    n_fft: int = 512,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the frequency that halves each IMF's energy, in Hz.

    This is the first bin at which the summed Hamming periodogram reaches half its
    total. The mode's mean is removed first. A flat mode gives 0.
    """
    return describe(_max_freq, edge=0.5, **locals())


@feature_function
def compute_imf_max_freq(
    sfreq: float,
    data: ArrayLike,
    n_imfs: int = 4,
    imfs: ImfSelection = None,
    edge: float = 0.95,
    n_fft: int = 512,
    method: Method = "emd",
    sift_options: SiftOptions = None,
) -> FloatArray:
    """Compute the frequency below which 95 % of each IMF's energy lies, in Hz.

    This is the first bin at which the summed Hamming periodogram reaches ``edge``
    times its total. The mode's mean is removed first. A flat mode gives 0.

    Parameters
    ----------
    edge : float
        The share of the energy, between 0 and 1.
    """
    return describe(_max_freq, **locals())


def _max_freq(modes: Modes, edge: float, n_fft: int) -> FloatArray:
    if check_positive("edge", edge) >= 1:
        raise ValueError(f"edge must be a fraction below 1, such as 0.95, got {edge}.")
    n_fft = max(check_count("n_fft", n_fft), modes.n_times)
    below = modes.shared(_cumulative_power, n_fft)
    return (below >= edge * below[..., -1:]).argmax(axis=-1) * (modes.sfreq / n_fft)


def analytic(modes: Modes, periodic: bool) -> Any:
    """Return the instantaneous values of the modes, in units of each one's SD."""
    scaled = ratio(modes.data, modes.sd[..., None])
    return spectra.instantaneous(scaled, modes.sfreq, periodic=periodic)


def _power_mean(amplitude: FloatArray, values: FloatArray) -> FloatArray:
    """Average over time, with the squared amplitude as the weight."""
    power = amplitude**2
    return ratio(mean_product(power, values), power.mean(axis=-1))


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
    return describe(_inst_amplitude, **locals())


def _inst_amplitude(modes: Modes, periodic: bool) -> FloatArray:
    return modes.shared(analytic, periodic).amplitude.mean(axis=-1) * modes.sd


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
    return describe(_inst_freq, **locals())


def _inst_freq(modes: Modes, weighted: bool, periodic: bool) -> FloatArray:
    amplitude, _, frequency = modes.shared(analytic, periodic)
    if check_flag("weighted", weighted):
        return _power_mean(amplitude, frequency)
    return np.where(modes.flat, 0.0, frequency.mean(axis=-1))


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
    return describe(_am_bandwidth, **locals())


def _am_bandwidth(modes: Modes, periodic: bool) -> FloatArray:
    amplitude = modes.shared(analytic, periodic).amplitude
    slope = np.diff(amplitude, axis=-1, prepend=amplitude[..., :1])
    change = ratio(mean_product(slope, slope), mean_product(amplitude, amplitude))
    return np.sqrt(change) * modes.sfreq / (2 * np.pi)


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
    return describe(_fm_bandwidth, **locals())


def _fm_bandwidth(modes: Modes, periodic: bool) -> FloatArray:
    amplitude, _, frequency = modes.shared(analytic, periodic)
    deviation = frequency - _power_mean(amplitude, frequency)[..., None]
    return np.sqrt(_power_mean(amplitude, deviation**2))
