"""The Hilbert-Huang spectrum as an MNE time-frequency object."""

import math
from itertools import groupby
from numbers import Real
from operator import itemgetter
from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray, BaseTFR, EpochsTFRArray, RawTFRArray
from numpy.typing import ArrayLike

from .._input import Recording
from .._io.memory import check_fits
from .._utils.checks import FloatArray, ImfSelection, check_count, check_flag
from .._utils.log import Verbose, warns_once
from ._bins import Bins
from ._grid import Grid
from ._instantaneous import BLOCK, Transform
from ._smooth import Smoother, aligned_zeros, check_widths
from ._smooth_kernels import N_LANES, part_lanes
from ._source import Blocks, each_channel, read_modes, spectrum_docs

_AUTO_CYCLES = 3
_PER_SAMPLE = 24  # values that a transform holds at worst: periodic, of prime length
_SHORT = 1024  # samples; shorter epochs go in greater numbers, to make fewer calls
METHOD = "hilbert-huang"


@spectrum_docs
@warns_once
def compute_hht(
    inst: Any,
    freqs: ArrayLike,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    method: str = "hilbert",
    periodic: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    smooth_time: ArrayLike | str = "auto",
    smooth_freq: ArrayLike | str = "auto",
    decim: int = 1,
    average: bool = False,
    fill_value: float = 0.0,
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
        The power at times without modes: BAD spans, and a channel's dead stretches.
        ``np.nan`` leaves them blank in figures, and shows up any mean over them.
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

    Notes
    -----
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
    data, chosen = read_modes(inst, picks, imfs)
    bins, transform = Bins(freqs, data.rate), Transform(data.rate, method, periodic)
    decim = check_count("decim", decim)
    if check_flag("average", average) and not data.is_epochs:
        raise ValueError("average=True needs IMFEpochs, or other Epochs with modes.")
    if not isinstance(fill_value, Real):
        raise TypeError(f"fill_value must be a number or np.nan, got {fill_value!r}.")
    seconds = check_widths("smooth_time", smooth_time, _AUTO_CYCLES * bins.periods)
    window = data.window(tmin, tmax)
    n_kept = len(range(window.start, window.stop, decim))
    shape = (1 if average else data.n_epochs, len(data.names), len(bins), n_kept)
    check_fits(
        8 * (math.prod(shape) + _workspace(data, bins, n_kept, average)),
        "Raise decim, ask for fewer channels, frequencies or times, or pass "
        "average=True for epochs.",
    )
    smoother = Smoother(bins, seconds * data.rate / decim, smooth_freq)
    grid = Grid(bins, window, decim, transform, chosen)
    # Epochs are worked on side by side, in a copy that is small beside the result.
    n_lanes = min(N_LANES * max(_SHORT // data.n_times, 1), shape[0] * shape[1] // 8)
    size = N_LANES if average else n_lanes
    fill = _fill_average if average else _fill_epochs
    result, channel = np.zeros(shape), 0
    channels = each_channel(data, chosen, bins, size, "Hilbert spectrum", verbose)
    for modes, blocks in channels:
        fill(result[:, channel], modes, blocks, grid, smoother, fill_value)
        channel += 1  # noqa: SIM113, for enumerate() would hold on to the modes
        del modes  # before the next are read
    info = _decimated(data.info, decim)
    times = np.ascontiguousarray(data.times[window][::decim])
    return _as_tfr(data, info, result, (times, bins.centers), average)


def _workspace(data: Recording, bins: Bins, n_kept: int, average: bool) -> int:
    """Return the most values that are held beside the result."""
    modes = data.n_epochs * (data.require_modes() + 4) * data.n_times  # if copied
    transform = _PER_SAMPLE * max(data.n_times, 2 * BLOCK)
    lanes = average * n_kept + BLOCK * n_kept // data.n_times
    return modes + transform + len(bins) * (6 * len(bins) + lanes)


def _fill_epochs(
    power: FloatArray,
    modes: FloatArray,
    blocks: Blocks,
    grid: Grid,
    smoother: Smoother,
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
        smoother.smooth(lanes, grid.kept(spans))
        part_lanes(lanes, smoother.floors(lanes), out)
        if fill_value:
            out[..., ~grid.covered(spans)] = fill_value


def _fill_average(
    power: FloatArray,
    modes: FloatArray,
    blocks: Blocks,
    grid: Grid,
    smoother: Smoother,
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
        smoother.smooth(total, grid.kept(spans))
        mean += total
    power /= np.maximum(counts, 1)
    power += smoother.floors(mean)
    if fill_value:
        power[..., counts == 0] = fill_value


def _as_tfr(
    data: Recording,
    info: mne.Info,
    power: FloatArray,
    axes: tuple[FloatArray, FloatArray],
    average: bool,
) -> BaseTFR:
    if data.is_raw:
        return RawTFRArray(info, power[0], *axes, method=METHOD)
    if data.is_epochs and not average:
        labels = data.labels.of_epochs()
        return EpochsTFRArray(info, power, *axes, method=METHOD, **labels)
    labels = data.labels.of_average()
    return AverageTFRArray(info, power[0], *axes, method=METHOD, **labels)


def _decimated(info: mne.Info, decim: int) -> mne.Info:
    """Lower the sampling rate, which MNE lets only its own methods do."""
    if decim == 1:
        return info
    blank = mne.EvokedArray(np.zeros((info["nchan"], decim + 1)), info, verbose="error")
    return blank.decimate(decim, verbose="error").info
