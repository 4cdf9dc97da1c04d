"""The Hilbert-Huang spectrum, and the power of IMFs, as time-frequency objects."""

from itertools import groupby, product
from numbers import Real
from operator import itemgetter
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray, BaseTFR, EpochsTFRArray, RawTFRArray
from numpy.typing import ArrayLike, NDArray

from .._input import Recording
from .._io.memory import check_fits
from .._utils.checks import FloatArray, ImfSelection, check_count, check_flag
from .._utils.log import Verbose, warn, warns_once
from ..exceptions import EmptyBinsWarning
from ._grid import Grid
from ._instantaneous import BLOCK
from ._kernels import N_LANES, part_lanes
from ._smooth import Smoother, aligned_zeros, check_widths, frequency_spread
from ._source import Blocks, Source, spectrum_docs

_PER_SAMPLE = 24  # values that a transform holds at worst: periodic, of prime length
_SHORT = 1024  # samples; shorter epochs go in greater numbers, to make fewer calls
METHOD, IMF_POWER = "hilbert-huang", "imf-power"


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
    seconds = check_widths("smooth_time", smooth_time, 3 * bins.periods)
    decim = check_count("decim", decim)
    grid = Grid(bins, data.window(tmin, tmax), decim, source.transform, source.chosen)
    _check_result(source, grid, average, fill_value)
    smoother = Smoother(bins, seconds * data.rate / decim, smooth_freq)
    power = _compute(source, grid, smoother, average, fill_value, verbose)
    if (empty := _empty_bins(source, smooth_freq)).any():
        held = bins.centers[~empty.any(axis=0)]
        cure = f"Keep to {held[0]:g}-{held[-1]:g} Hz" if held[1:].size else "Add IMFs"
        warn(
            f"The chosen IMFs seldom visit {len(bins) - held.size} of the {len(bins)} "
            "frequencies, where even steady noise seems to change from a baseline. "
            f"{cure}, or take the power of each IMF with compute_imf_power().",
            EmptyBinsWarning,
        )
    return _as_tfr(data, grid, power, bins.centers, average, METHOD)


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
    data, chosen, decim = (
        source.data,
        sorted(source.chosen),
        check_count("decim", decim),
    )
    grid = Grid(None, data.window(tmin, tmax), decim, source.transform, chosen)
    _check_result(source, grid, average, fill_value)
    power = _compute(source, grid, None, average, fill_value, verbose)
    return _as_tfr(data, grid, power, np.add(chosen, 1.0), average, IMF_POWER)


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
    # The last row is all of a mode's power; each mode counts alike, however weak.
    shares = np.zeros((len(data.names), len(source.chosen), len(bins) + 1))
    for channel, modes, blocks in source.each(data.n_epochs, "", False):
        for (epochs, spans), (row, index) in product(blocks, enumerate(source.chosen)):
            grid = Grid(bins, slice(0, data.n_times), 1, source.transform, [index])
            shares[channel, row, :-1] += grid.mean(modes[epochs], spans).sum(axis=0)
            mode = modes[epochs, index]
            samples = np.hstack([mode[:, :0], *(mode[:, a:b] for a, b in spans)])
            shares[channel, row, -1] += np.sum(samples**2) / max(samples.shape[1], 1)
    power, total = (
        shares[..., :-1] @ frequency_spread(bins, smooth_freq).T,
        shares[..., -1:],
    )
    octaves = bins.widths * bins.periods / np.log(2)
    return (power <= 0.03 * octaves * total).all(axis=1) & total.any(axis=1)


def _shape(data: Recording, grid: Grid, average: bool) -> tuple[int, int, int, int]:
    n_kept = len(range(grid.window.start, grid.window.stop, grid.decim))
    return 1 if average else data.n_epochs, len(data.names), grid.n_rows, n_kept


def _check_result(source: Source, grid: Grid, average: bool, fill_value: float) -> None:
    """Check the options, and that the result and its workspace fit in memory."""
    data = source.data
    if check_flag("average", average) and not data.is_epochs:
        raise ValueError("average=True needs IMFEpochs, or other Epochs.")
    if not isinstance(fill_value, Real):
        raise TypeError(f"fill_value must be a number or np.nan, got {fill_value!r}.")
    n_epochs, n_channels, n_rows, n_kept = _shape(data, grid, average)
    result = n_epochs * (n_channels + (source.n_sifts > 1)) * n_rows * n_kept
    modes = data.n_epochs * ((data.n_imfs or 0) + 4) * data.n_times  # if copied
    transform = _PER_SAMPLE * max(data.n_times, 2 * BLOCK)
    lanes = average * n_kept + BLOCK * n_kept // data.n_times
    check_fits(
        8 * (result + modes + transform + n_rows * (6 * n_rows + lanes)),
        "Raise decim, ask for fewer channels, frequencies or times, or pass "
        "average=True for epochs.",
    )


def _compute(
    source: Source,
    grid: Grid,
    smoother: Smoother | None,
    average: bool,
    fill_value: float,
    verbose: Verbose,
) -> FloatArray:
    """Return the power, (n_epochs or 1, n_channels, n_rows, n_kept)."""
    result = np.zeros(shape := _shape(source.data, grid, average))
    # Epochs are worked on side by side, in a copy that is small beside the result.
    n_lanes = N_LANES * max(_SHORT // source.data.n_times, 1)
    size = N_LANES if average else min(n_lanes, shape[0] * shape[1] // 8)
    fill = _fill_average if average else _fill_epochs
    for channel, modes, blocks in source.each(size, "Hilbert transform", verbose):
        power = result[:, channel]
        part = power if source.n_sifts == 1 else np.zeros(power.shape)
        fill(part, modes, blocks, grid, smoother, fill_value)
        if part is not power:
            power += np.divide(part, source.n_sifts, out=part)
        del modes, part  # before the next are read
    return result


def _fill_epochs(
    power: FloatArray,
    modes: FloatArray,
    blocks: Blocks,
    grid: Grid,
    smoother: Smoother | None,
    fill_value: float,
) -> None:
    """Turn zeros, (n_epochs, n_freqs, n_times), into the spectra of one channel."""
    for epochs, spans in blocks:
        out = power[epochs]
        is_alone = len(out) == 1  # then it may be long, and is worked on in place
        lanes = (
            out[0, ..., None] if is_alone else aligned_zeros(*out.shape[1:], len(out))
        )
        grid.add(modes[epochs], spans, lanes)
        if smoother:
            smoother.smooth(lanes, grid.kept(spans))
        floors = smoother.floors(lanes) if smoother else np.zeros(len(out))
        part_lanes(lanes, floors, out)
        if fill_value:
            out[..., ~grid.covered(spans)] = fill_value


def _fill_average(
    power: FloatArray,
    modes: FloatArray,
    blocks: Blocks,
    grid: Grid,
    smoother: Smoother | None,
    fill_value: float,
) -> None:
    """Turn zeros, (1, n_freqs, n_times), into the mean spectrum of one channel."""
    mean = power[0, ..., None]
    counts, spans_of = np.zeros(power.shape[-1]), itemgetter(1)
    # Smoothing is linear, so the epochs that have the same spans can share it.
    for spans, alike in groupby(sorted(blocks, key=spans_of), spans_of):
        total = np.zeros(mean.shape)
        for epochs, _ in alike:
            grid.add(modes[epochs], spans, total)
            counts += len(modes[epochs]) * grid.covered(spans)
        if smoother:
            smoother.smooth(total, grid.kept(spans))
        mean += total
    power /= np.maximum(counts, 1)
    if smoother:
        power += smoother.floors(mean)
    if fill_value:
        power[..., counts == 0] = fill_value


def _as_tfr(
    data: Recording,
    grid: Grid,
    power: FloatArray,
    freqs: FloatArray,
    average: bool,
    method: str,
) -> BaseTFR:
    info, decim = data.info, grid.decim
    if decim > 1:  # MNE lets only its own methods lower the sampling rate
        blank = np.zeros((info["nchan"], decim + 1))
        evoked = mne.EvokedArray(blank, info, verbose="error")
        info = evoked.decimate(decim, verbose="error").info
    axes = np.ascontiguousarray(data.times[grid.window][::decim]), freqs
    if data.is_raw:
        return RawTFRArray(info, power[0], *axes, method=method)
    if data.is_epochs and not average:
        labels = data.labels.of_epochs()
        return EpochsTFRArray(info, power, *axes, method=method, **labels)
    labels = data.labels.of_average()
    return AverageTFRArray(info, power[0], *axes, method=method, **labels)
