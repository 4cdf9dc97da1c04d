"""The Hilbert-Huang spectrum, and the power of IMFs, as time-frequency objects."""

from itertools import product
from numbers import Real
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray, BaseTFR, EpochsTFRArray, RawTFRArray
from numpy.typing import ArrayLike, NDArray

from .._io.memory import check_fits
from .._utils.checks import FloatArray, ImfSelection, check_count, check_flag
from .._utils.log import Verbose, warn, warns_once
from ..exceptions import EmptyBinsWarning
from ._grid import Grid
from ._instantaneous import BLOCK
from ._smooth import Smoother, check_widths, frequency_spread
from ._source import Source, spectrum_docs

_PER_SAMPLE = 24  # values that a transform holds at worst: periodic, of prime length


@spectrum_docs
@warns_once
def compute_hht(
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
    smooth_time: ArrayLike | str = "auto",
    smooth_freq: ArrayLike | str = "auto",
    decim: int = 1,
    average: bool = False,
    fill_value: float = 0.0,
    backend: str | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> BaseTFR:
    """Compute the Hilbert-Huang spectrum: power by time and frequency.

    At each sample, each IMF puts half its squared amplitude into the bin of its
    instantaneous frequency [1]_.

    Parameters
    ----------
    $inst
    freqs : array-like, shape (n_freqs,)
        The centres of the bins in Hz, rising. Bins meet half way between centres,
        and the outer two reach as far out as in. Power at frequencies outside them
        is left out, not piled into the outer bins.
    $picks
    $imfs
    $transform
    tmin, tmax : float | None
        The times to keep, in seconds. The transform still sees the whole signal, so
        this can leave out its less certain ends.
    smooth_time : float | array-like, shape (n_freqs,) | "auto"
        The full width at half maximum of a Gaussian along time, in seconds.
        ``"auto"`` is three cycles of each frequency; 0 is no smoothing.
    smooth_freq : float | array-like, shape (n_freqs,) | "auto"
        The same along frequency, in Hz. ``"auto"`` is a tenth of each frequency.
    decim : int
        Keep every ``decim``-th time, as the mean of the samples nearest to it.
    average : bool
        Average over epochs, without holding the spectra of them all. Each time
        averages the epochs that have modes there.
    fill_value : float
        The power at times without modes: BAD spans, and a channel's flat segments.
        ``np.nan`` leaves them blank in figures, and shows up any mean over them.
    $sift
    $verbose

    Returns
    -------
    mne.time_frequency.BaseTFR
        An EpochsTFR, a RawTFR or an AverageTFR, of shape
        ``([n_epochs,] n_channels, n_freqs, n_times)``. It holds power density
        (V²/Hz for EEG) under the channels' original names.

    See Also
    --------
    compute_marginal_spectrum : Its mean over time.
    compute_imf_power : The power of each IMF over time.

    Notes
    -----
    $leak

    If ``imfs`` leaves IMFs out, the others seldom visit some bins, where a ratio to a
    baseline is biased. That warns, for bins in which no chosen IMF has 3 % of its
    power per octave.

    A ``ResidualWarning`` names each octave of which the IMFs hold under half of the
    signal's power, or under a third in one channel. It spares octaves with under 1 % of
    the power, and what lies below 4 Hz unless that is over a third of ``freqs``.

    With ``smooth_time=0, smooth_freq=0`` this is the classical spectrum, which is
    mostly zeros. Smoothing keeps the total energy, and spreads a millionth of it
    evenly over each epoch, so that ratios to a baseline and logarithms are finite.

    References
    ----------
    .. [1] N. E. Huang et al. (1998). The empirical mode decomposition and the Hilbert
       spectrum for nonlinear and non-stationary time series analysis. Proceedings of
       the Royal Society of London A 454, 903-995. doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> import mne_emd
    >>> epochs = mne_emd.datasets.simulate_motor_imagery(n_trials=5, rng=0)
    >>> out = mne_emd.decompose(epochs, picks=["C3", "C4"], verbose=False)
    >>> mne_emd.spectra.compute_hht(out, range(6, 31), decim=5).shape
    (10, 2, 25, 251)
    """
    source = Source(
        inst, freqs, picks, imfs, method, periodic, n_shifts, backend, n_jobs
    )
    data, bins, decim = source.data, source.bins, check_count("decim", decim)
    seconds = check_widths("smooth_time", smooth_time, 3 * bins.periods)
    grid = Grid(bins, source.transform, source.chosen, data.window(tmin, tmax), decim)
    power = _allocate(source, grid, average, fill_value)
    smoother = Smoother(bins, seconds * data.rate / decim, smooth_freq)
    _fill(power, source, grid, smoother, average, fill_value, verbose)
    if (empty := _empty_bins(source, smooth_freq)).any():
        held = bins.centers[~empty.any(axis=0)]
        cure = f"Keep to {held[0]:g}-{held[-1]:g} Hz" if held[1:].size else "Add IMFs"
        warn(
            f"The chosen IMFs seldom visit {len(bins) - held.size} of the {len(bins)} "
            "frequencies, where even steady noise seems to change from a baseline. "
            f"{cure}, or take the power of each IMF with compute_imf_power().",
            EmptyBinsWarning,
        )
    return _as_tfr(power, source, grid, average)


@spectrum_docs
@warns_once
def compute_imf_power(
    inst: Any,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    method: str = "hilbert",
    periodic: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    average: bool = False,
    fill_value: float = 0.0,
    verbose: Verbose = None,
) -> BaseTFR:
    """Compute the power of each IMF over time, as an MNE time-frequency object.

    The power is half the squared instantaneous amplitude. Baselines,
    :func:`mne.grand_average`, cluster tests and MNE's plots work on the result.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw | mne.Evoked
        The result of :func:`mne_emd.decompose`, or what MNE has made of it. To
        compare conditions or subjects, decompose them all with the same masks.
    $picks
    $imfs
    method : {"hilbert", "normalized"}
        See :func:`instantaneous`.
    periodic : bool
        Whether the transform joins each end to its start.
    tmin, tmax : float | None
        The times to keep, in seconds.
    decim : int
        Keep every ``decim``-th time, as the mean of the samples nearest to it.
    average : bool
        Whether to average over epochs. Do so before a ratio to a baseline.
    fill_value : float
        The power at times without modes, as in :func:`compute_hht`.
    $verbose

    Returns
    -------
    mne.time_frequency.BaseTFR
        Power (V² for EEG) of shape ``([n_epochs,] n_channels, n_modes, n_times)``.
        **Its** ``freqs`` **are the numbers of the IMFs, not hertz**, so
        ``fmin=3, fmax=3`` chooses IMF 3. They rise, and the residual has the number
        after the last IMF. :func:`mne_emd.viz.plot_hht` labels them as IMFs.

    Examples
    --------
    >>> import mne_emd
    >>> epochs = mne_emd.datasets.simulate_motor_imagery(n_trials=5, rng=0)
    >>> out = mne_emd.decompose(epochs, picks=["C3", "C4"], verbose=False)
    >>> out.compute_imf_power(decim=5).shape
    (10, 2, 4, 251)
    """
    source = Source(inst, None, picks, imfs, method, periodic)
    window, decim = source.data.window(tmin, tmax), check_count("decim", decim)
    grid = Grid(None, source.transform, sorted(source.chosen), window, decim)
    power = _allocate(source, grid, average, fill_value)
    _fill(power, source, grid, None, average, fill_value, verbose)
    return _as_tfr(power, source, grid, average)


def find_empty_bins(
    inst: Any, freqs: ArrayLike, imfs: ImfSelection, **options: Any
) -> NDArray[np.bool_]:
    """Mark the bins of which ``compute_hht`` warns, (n_channels, n_freqs)."""
    transform = options.get("method", "hilbert"), options.get("periodic", False)
    source = Source(inst, freqs, None, imfs, *transform, options.get("n_shifts"))
    return _empty_bins(source, options.get("smooth_freq", "auto"))


def _empty_bins(source: Source, smooth_freq: ArrayLike | str) -> NDArray[np.bool_]:
    """Mark the bins outside the bands of the chosen IMFs, if others are left out."""
    data, bins = source.data, source.bins
    if not source.is_partial:
        return np.zeros((len(data.names), len(bins)), bool)
    # Each mode counts alike, however weak.
    power = np.zeros((len(data.names), len(source.chosen), len(bins)))
    total = np.zeros((*power.shape[:2], 1))
    for channel, modes, runs in source.each("", False):
        for (epochs, spans), (row, index) in product(runs, enumerate(source.chosen)):
            grid = Grid(bins, source.transform, [index], slice(0, data.n_times))
            power[channel, row] += grid.mean(modes[epochs], spans).sum(axis=0)
            samples = modes[epochs, index][:, grid.covered(spans)]
            total[channel, row] += np.sum(samples**2) / max(samples.shape[1], 1)
    power = power @ frequency_spread(bins, smooth_freq).T
    octaves = bins.widths * bins.periods / np.log(2)
    return (power <= 0.03 * octaves * total).all(axis=1) & total.any(axis=1)


def _allocate(source: Source, grid: Grid, average: bool, fill_value: Any) -> FloatArray:
    """Check the options, and return the result's zeros if the workspace fits too."""
    data, (n_rows, n_kept) = source.data, grid.shape
    if check_flag("average", average) and not data.is_epochs:
        raise ValueError("average=True needs IMFEpochs, or other Epochs.")
    if not isinstance(fill_value, Real):
        raise TypeError(f"fill_value must be a number or np.nan, got {fill_value!r}.")
    n_epochs, n_channels = 1 if average else data.n_epochs, len(data.names)
    result = n_epochs * (n_channels + (average or source.n_sifts > 1)) * n_rows * n_kept
    modes = data.n_epochs * ((data.n_imfs or 0) + 4) * data.n_times  # if copied
    transform = _PER_SAMPLE * max(data.n_times, BLOCK)
    check_fits(
        8 * (result + modes + transform + 6 * n_rows**2),
        "Raise decim, ask for fewer channels, frequencies or times, or pass "
        "average=True for epochs.",
    )
    return np.zeros((n_epochs, n_channels, n_rows, n_kept))


def _fill(
    result: FloatArray,
    source: Source,
    grid: Grid,
    smoother: Smoother | None,
    average: bool,
    fill_value: float,
    verbose: Verbose,
) -> None:
    """Turn zeros, (n_epochs or 1, n_channels, n_rows, n_kept), into the power."""
    is_mean = average or source.n_sifts > 1
    for channel, modes, runs in source.each("Hilbert transform", verbose):
        counts: Any = 1  # of the epochs behind each time
        if average:
            counts = sum(len(modes[run]) * grid.covered(spans) for run, spans in runs)
        for epochs, spans in runs:
            out = result[slice(1) if average else epochs, channel]
            power = np.zeros(out.shape) if is_mean else out
            grid.add(modes[epochs], spans, power)
            if smoother:  # which is linear, so a sum of epochs is smoothed once
                smoother.smooth(power, grid.kept(spans))
            if is_mean:
                power /= np.maximum(counts, 1) * source.n_sifts
            if smoother:
                smoother.add_floor(power)
            if is_mean:
                out += power
            if fill_value:
                out[..., counts == 0 if average else ~grid.covered(spans)] = fill_value
        del modes, power  # before the next are read


def _as_tfr(power: FloatArray, source: Source, grid: Grid, average: bool) -> BaseTFR:
    data, info, decim = source.data, source.data.info, grid.decim
    if decim > 1:  # MNE lets only its own methods lower the sampling rate
        blank = np.zeros((info["nchan"], decim + 1))
        evoked = mne.EvokedArray(blank, info, verbose="error")
        info = evoked.decimate(decim, verbose="error").info
    method = "hilbert-huang" if grid.bins else "imf-power"
    freqs = grid.bins.centers if grid.bins else np.add(grid.chosen, 1.0)
    axes = np.ascontiguousarray(data.times[grid.window][::decim]), freqs
    if data.is_raw:
        return RawTFRArray(info, power[0], *axes, method=method)
    if data.is_epochs and not average:
        labels = data.labels.of_epochs()
        return EpochsTFRArray(info, power, *axes, method=method, **labels)
    labels = data.labels.of_average()
    return AverageTFRArray(info, power[0], *axes, method=method, **labels)
