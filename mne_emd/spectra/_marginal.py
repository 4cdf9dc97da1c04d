"""The marginal Hilbert spectrum as an MNE spectrum."""

from itertools import product
from typing import Any

import mne
import numpy as np
from mne.time_frequency import (
    EpochsSpectrum,
    EpochsSpectrumArray,
    Spectrum,
    SpectrumArray,
)
from numpy.typing import ArrayLike

from .._input import Recording
from .._io.memory import check_fits
from .._utils.checks import FloatArray, ImfSelection
from .._utils.log import Verbose, warns_once
from ._grid import Bins, Grid
from ._hht import METHOD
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
        inst,
        freqs,
        picks,
        imfs,
        method,
        periodic,
        n_shifts,
        backend=backend,
        n_jobs=n_jobs,
    )
    data, bins = source.data, source.bins
    data.good_samples(tmin, tmax)  # there must be some
    shape = (data.n_epochs, len(data.names), len(bins))
    check_fits(
        8 * len(bins) * (3 * shape[0] * shape[1] + 6 * len(bins)),
        "Ask for fewer frequencies.",
    )
    spread = frequency_spread(bins, smooth_freq)
    grid = Grid(bins, data.window(tmin, tmax), 1, source.transform, source.chosen)
    power, floor = np.zeros(shape), np.zeros((*shape[:2], 1))
    for channel, modes, blocks in source.each(shape[0], "Marginal spectrum", verbose):
        for epochs, spans in blocks:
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
    state = {"info": data.info, "method": METHOD}
    if data.is_epochs:
        spectrum = EpochsSpectrumArray(power, stand_in, bins.centers)
        state |= {"inst_type_str": "Epochs", **data.labels.of_epochs()}
    else:
        spectrum = SpectrumArray(power[0], stand_in, bins.centers)
        state |= {"inst_type_str": "Raw" if data.is_raw else "Evoked"}
    spectrum.__setstate__(spectrum.__getstate__() | state)
    return spectrum
