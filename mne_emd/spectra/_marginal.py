"""Spectra that average over time: the marginal spectrum, and the holospectrum."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import (
    EpochsSpectrum,
    EpochsSpectrumArray,
    Spectrum,
    SpectrumArray,
)
from numpy.typing import ArrayLike

from .._input import Recording
from .._io.memory import check_fits
from .._utils.checks import FloatArray, ImfSelection, check_count, check_positive
from .._utils.log import Verbose, warns_once
from ..sifting import sift
from ._grid import Bins, Grid
from ._smooth import frequency_spread
from ._source import Source, spectrum_docs

_EMPTY = 1e-7  # of the modes' mean density, in a bin that no sample reached


@spectrum_docs
@warns_once
def compute_marginal_spectrum(
    inst: Any,
    freqs: ArrayLike,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    n_shifts: int | None = None,
    method: str = "hilbert",
    periodic: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    smooth_freq: ArrayLike | str = 0.0,
    backend: str | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> EpochsSpectrum | Spectrum:
    """Compute the marginal spectrum: the Hilbert-Huang spectrum's mean over time.

    Parameters
    ----------
    $inst
    freqs : array-like, shape (n_freqs,)
        The centres of the bins in Hz, as in :func:`compute_hht`. Power at
        frequencies outside the bins is left out.
    $picks
    $imfs
    $transform
    tmin, tmax : float | None
        The times to average over, in seconds. The transform still sees the whole
        signal, so this can leave out its less certain ends.
    smooth_freq : float | array-like, shape (n_freqs,) | "auto"
        The full width at half maximum of a Gaussian along frequency, in Hz.
        ``"auto"`` is a tenth of each frequency; 0 is no smoothing.
    $sift
    $verbose

    Returns
    -------
    mne.time_frequency.EpochsSpectrum | mne.time_frequency.Spectrum
        Power density (V²/Hz for EEG, as from ``compute_psd``) of shape
        ``([n_epochs,] n_channels, n_freqs)``, under the channels' original names.

    Notes
    -----
    $leak

    Times without modes are left out: the BAD spans of a Raw, and flat segments.

    Short data leave some bins empty, and MNE takes a zero for a flat channel. Such a
    bin holds 1e-7 of the modes' mean density instead. ``smooth_freq="auto"``
    gives a steadier curve.

    Examples
    --------
    >>> import mne_emd
    >>> epochs = mne_emd.datasets.simulate_motor_imagery(n_trials=5, rng=0)
    >>> mne_emd.spectra.compute_marginal_spectrum(
    ...     epochs, range(6, 31), picks=["C3", "C4"], n_shifts=4, verbose=False
    ... ).shape
    (10, 2, 25)
    """
    source = Source(
        inst, freqs, picks, imfs, method, periodic, n_shifts, backend, n_jobs
    )
    data, bins = source.data, source.bins
    data.good_samples(tmin, tmax)  # there must be some
    shape = (data.n_epochs, len(data.names), len(bins))
    check_fits(
        8 * len(bins) * (3 * shape[0] * shape[1] + 6 * len(bins)),
        "Ask for fewer frequencies.",
    )
    spread = frequency_spread(bins, smooth_freq)
    grid = Grid(bins, source.transform, source.chosen, data.window(tmin, tmax))
    power, floor = np.zeros(shape), np.zeros((*shape[:2], 1))
    for channel, modes, runs in source.each("Marginal spectrum", verbose):
        for epochs, spans in runs:
            power[epochs, channel] += grid.mean(modes[epochs], spans)
            for (start, stop), index in product(spans, source.chosen):
                part = (epochs, index, slice(start, stop))
                floor[epochs, channel, 0] += np.vecdot(modes[part], modes[part])
        del modes  # before the next are read
    density = power @ spread.T / (bins.widths * source.n_sifts)
    floor *= _EMPTY / (data.n_times * source.n_sifts * data.rate / 2)
    return _as_spectrum(np.where(density > 0, density, floor), data, bins)


def _as_spectrum(power: FloatArray, data: Recording, bins: Bins) -> Any:
    # The array constructors refuse channels such as EOG, and forget that there are
    # epochs (to_data_frame then fails). The classes' pickled state can say both.
    stand_in = mne.create_info(data.names, data.rate, "eeg")
    state = {"info": data.info, "method": "hilbert-huang"}
    if data.is_epochs:
        spectrum = EpochsSpectrumArray(power, stand_in, bins.centers)
        state |= {"inst_type_str": "Epochs", **data.labels.of_epochs()}
    else:
        spectrum = SpectrumArray(power[0], stand_in, bins.centers)
        state |= {"inst_type_str": "Raw" if data.is_raw else "Evoked"}
    spectrum.__setstate__(spectrum.__getstate__() | state)
    return spectrum


@spectrum_docs
@warns_once
def compute_holospectrum(
    inst: Any,
    freqs: ArrayLike,
    am_freqs: ArrayLike,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    n_shifts: int | None = None,
    method: str = "hilbert",
    periodic: bool = False,
    n_am_imfs: int = 5,
    window: float | None = None,
    metadata: bool | str | Sequence[str] = False,
    backend: str | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Compute how much each carrier frequency is modulated at each rate.

    The amplitude of each IMF is sifted in turn, with plain EMD, and the power of this
    second layer is binned [1]_. BAD spans and flat segments are left out.

    Parameters
    ----------
    $inst
    freqs : array-like, shape (n_freqs,)
        The centres of the bins of carrier frequency in Hz, as in
        :func:`compute_hht`. Power outside the bins is left out.
    am_freqs : array-like, shape (n_am_freqs,)
        The same for the frequency of the amplitude modulation.
    $picks
    $imfs
    $transform
    n_am_imfs : int
        The number of IMFs of each amplitude.
    window : float | None
        The length in seconds of the consecutive windows to average over; the last
        may be shorter. ``None`` is the whole epoch or recording.
    metadata : bool | str | list of str
        Whether to add the epochs' metadata to each row, or which columns of it.
    $sift
    $verbose

    Returns
    -------
    pandas.DataFrame
        One row for each ``channel``, ``epoch`` (with its ``condition``; Epochs
        only), ``time`` (the middle of the window), ``freq`` and ``am_freq``.
        ``power`` is the mean square of the modulation in that bin (V² for EEG).

    References
    ----------
    .. [1] N. E. Huang et al. (2016). On Holo-Hilbert spectral analysis: a full
       informational spectral representation for nonlinear and non-stationary data.
       Philosophical Transactions of the Royal Society A 374(2065), 20150206.
       doi:10.1098/rsta.2015.0206
    """
    source = Source(
        inst, freqs, picks, imfs, method, periodic, n_shifts, backend, n_jobs
    )
    data, transform = source.data, source.transform
    bins = source.bins, Bins(am_freqs, data.rate, "am_freqs")
    n_am_imfs = check_count("n_am_imfs", n_am_imfs)
    if metadata is not False:
        data.labels.metadata(metadata)  # fail before the work
    good = data.good_samples()
    windows = [part for part in _windows(data, window) if good[part].any()]
    shape = (len(data.names), data.n_epochs, len(windows), len(bins[0]), len(bins[1]))
    check_fits(
        64 * (math.prod(shape) + (n_am_imfs + 2) * data.n_times),
        "Pick fewer channels or bins, a longer window, or a lower n_am_imfs.",
    )
    bounds = np.array([*(part.start for part in windows), data.n_times])
    power = np.zeros(shape)
    for channel, modes, runs in source.each("Holospectrum", verbose):
        for epochs, spans in runs:
            times = [np.arange(*span) for span in spans]
            counts = np.histogram(np.hstack([[], *times]), bounds)[0]
            share = 1 / (np.maximum(counts, 1)[:, None, None] * source.n_sifts)
            rows = range(data.n_epochs)[epochs]
            for epoch, index, span in product(rows, source.chosen, times):
                amplitude, carrier = transform(modes[epoch, index, span][np.newaxis])
                layer = sift(amplitude[0], n_imfs=n_am_imfs, verbose=False)[:-1]
                depth, rate = transform(layer)
                places = [x.ravel() for x in np.broadcast_arrays(span, carrier, rate)]
                first, stop = bounds.searchsorted(span[[0, -1]], "right") - [1, 0]
                edges: Any = bounds[first : stop + 1], bins[0].edges, bins[1].edges
                squares, _ = np.histogramdd(places, edges, weights=depth.ravel() ** 2)
                power[channel, epoch, first:stop] += share[first:stop] * squares / 2
    labels = {
        "channel": data.names,
        "epoch": range(data.n_epochs),
        "time": [data.times[part].mean() for part in windows],
        "freq": bins[0].centers,
        "am_freq": bins[1].centers,
    }
    table = pd.MultiIndex.from_product(labels.values(), names=labels).to_frame(False)
    return data.labels.add_to(table.assign(power=power.ravel()), metadata)


def _windows(data: Recording, window: float | None) -> list[slice]:
    size = data.n_times
    if window is not None:
        size = max(round(check_positive("window", window) * data.rate), 1)
    # Epochs include both tmin and tmax: that one extra sample is no window.
    bounds = [*range(0, max(data.n_times - 1, 1), size), data.n_times]
    return [slice(*pair) for pair in pairwise(bounds)]
