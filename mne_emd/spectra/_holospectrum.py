"""The holospectrum: power by carrier frequency and by rate of modulation."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._input import Recording
from .._io.memory import check_fits
from .._utils.checks import FloatArray, ImfSelection, check_count, check_positive
from .._utils.log import Verbose, warns_once
from ..sifting import sift
from ._grid import Bins
from ._instantaneous import Transform
from ._source import Source, spectrum_docs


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
    starts = [part.start for part in windows]
    power = np.zeros(shape)
    for channel, modes, blocks in source.each(1, "Holospectrum", verbose):
        for epoch, (_, spans) in enumerate(blocks):
            total, counts = np.zeros(shape[2:]), np.zeros(len(windows))
            for start, stop in spans:
                cells = np.searchsorted(starts, np.arange(start, stop), "right") - 1
                counts += np.bincount(cells, minlength=len(windows))
                for index in source.chosen:
                    mode = modes[epoch, index, start:stop]
                    _add_layer(mode, cells, transform, n_am_imfs, bins, total)
            counts = np.maximum(counts, 1) * source.n_sifts
            power[channel, epoch] += total / counts[:, None, None]
    labels = {
        "channel": data.names,
        "epoch": range(data.n_epochs),
        "time": [data.times[part].mean() for part in windows],
        "freq": bins[0].centers,
        "am_freq": bins[1].centers,
    }
    rows = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return data.labels.add_to(
        rows.to_frame(False).assign(power=power.ravel()), metadata
    )


def _windows(data: Recording, window: float | None) -> list[slice]:
    size = data.n_times
    if window is not None:
        size = max(round(check_positive("window", window) * data.rate), 1)
    # Epochs include both tmin and tmax: that one extra sample is no window.
    bounds = [*range(0, max(data.n_times - 1, 1), size), data.n_times]
    return [slice(*pair) for pair in pairwise(bounds)]


def _add_layer(
    mode: FloatArray,
    cells: NDArray[np.intp],
    transform: Transform,
    n_am_imfs: int,
    bins: tuple[Bins, Bins],
    total: FloatArray,
) -> None:
    """Add the modulation of one mode to (n_windows, n_freqs, n_am_freqs)."""
    amplitude, _, carrier = transform(mode[np.newaxis])
    depth, _, rate = transform(sift(amplitude[0], n_imfs=n_am_imfs, verbose=False)[:-1])
    windows, rows, columns = np.broadcast_arrays(
        cells,
        np.searchsorted(bins[0].edges, carrier, "right") - 1,
        np.searchsorted(bins[1].edges, rate, "right") - 1,
    )
    inside = (
        (rows >= 0) & (rows < len(bins[0])) & (columns >= 0) & (columns < len(bins[1]))
    )
    where = windows[inside], rows[inside], columns[inside]
    np.add.at(
        total.reshape(-1),
        np.ravel_multi_index(where, total.shape),
        depth[inside] ** 2 / 2,
    )
