"""The Hilbert-Huang spectrum as an image."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mne.time_frequency import BaseTFR
from numpy.typing import ArrayLike
from scipy.fft import rfftfreq

from .._input import Recording
from .._signal.psd import bin_edges
from .._utils import log
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_flag,
    check_real_array,
    mode_indices,
    suggest,
)
from ..exceptions import EmptyBinsWarning, FlatSegmentWarning, ResidualWarning
from ..spectra import compute_hht, find_empty_bins
from ._figure import (
    by_type,
    check_epoch,
    check_residual,
    choose_window,
    describe_epoch,
    figure_docs,
    finish,
    get_axes,
    literal,
    mean_psd,
    select,
    shade,
    units_of,
)

_N_COLUMNS = 1500  # of the image, at least, before samples are merged
_OPTIONS = {"method", "periodic", "smooth_time", "smooth_freq", "decim"}
_OPTIONS |= {"n_shifts", "backend", "n_jobs"}
_N_BINS, _MAX_BINS = 80, 320  # of the default frequencies
_WIDE = 128.0  # Hz; in a longer axis, so many bins would blur theta and alpha
_NARROW = 40.0  # Hz; a cut axis still holds beta, however strong slow waves are


@figure_docs
@log.warns_once
def plot_hht(
    inst: Any,
    freqs: ArrayLike | None = None,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    epoch: int | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    baseline: tuple[float | None, float | None] | None = None,
    dB: bool = True,
    vlim: tuple[float | None, float | None] = (None, None),
    axes: Any = None,
    show: bool = True,
    **options: Any,
) -> Figure:
    """Plot the Hilbert-Huang spectrum, or its change from a baseline.

    Frequencies that the chosen IMFs seldom visit are left blank.

    Parameters
    ----------
    inst : IMFEpochs | IMFRaw | IMFEvoked | mne.time_frequency.BaseTFR
        The decomposed data. Or a result of ``compute_hht`` or ``compute_imf_power``,
        such as a grand average, which takes no ``freqs``, ``imfs`` or ``options``. If
        it has had a baseline, or holds a difference, its values are shown as they are.
    freqs : array-like, shape (n_freqs,) | None
        The centres of the bins in Hz. ``None`` spans the IMFs of the channels, or
        the bulk of their summed power if they reach beyond 128 Hz. It warns if theta,
        alpha or beta lies in the residual. Plain data, with ``n_shifts``, need them.
    picks : str | array-like | slice | None
        Decomposed channels, a panel for each. ``None`` takes the first good one.
    $imfs
    epoch : int | None
        The index of one epoch. ``None`` averages them all.
    tmin, tmax : float | None
        The times to show, in seconds. A Raw shows ten seconds unless both are
        given. BAD spans and a channel's flat segments are grey, and count neither in
        the baseline nor in the colour scale.
    baseline : tuple | None
        The interval, in seconds, whose mean power at each frequency is the
        reference. ``None`` inside it is the start or the end of the data.
    dB : bool
        Whether to show decibels. Otherwise power is shown as it is, and its change
        in per cent.
    vlim : tuple
        The ends of the colour scale, in the unit shown. ``None`` is automatic, and
        the same for all channels of a type.
    axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
        One for each channel. ``None`` makes a figure.
    $show
    **options : dict
        ``n_shifts``, ``method``, ``periodic``, ``smooth_time``, ``smooth_freq``,
        ``decim``, ``backend`` and ``n_jobs``, as in
        :func:`~mne_emd.spectra.compute_hht`. A single signal without a baseline is
        smoothed over less than a cycle by default, so that its IMFs stay visible.

    $returns
    """
    check_flag("dB", dB)
    _check_arguments(freqs, vlim, options)
    times: Any = tmin, tmax
    baseline = None if baseline is None else _check_pair("baseline", baseline)
    if not isinstance(inst, BaseTFR):
        data = select(inst, picks, at_most=1)
        times = data.times[choose_window(data, *times)][[0, -1]]
        tfr, caption = _compute(data, freqs, imfs, epoch, times, baseline, options)
    elif freqs is None and imfs is None and not options:
        tfr, caption = _excerpt(inst, picks, epoch)
    else:
        raise TypeError(
            "This spectrum is computed already, so freqs, imfs and options cannot "
            "apply. Choose frequencies with its crop()."
        )
    if baseline is not None and _is_change(tfr):
        raise ValueError("This spectrum holds a change already. Leave baseline out.")
    shown = _between(tfr, *times)
    reference = None if baseline is None else _between(tfr, *baseline)
    size = (4.6 if tfr.ch_names[1:] else 7.0), 3.2
    grid = get_axes(axes, len(tfr.ch_names), "one for each channel", size, n_columns=3)
    _draw(grid, tfr, caption, shown, reference, dB, vlim)
    return finish(grid[0], show)


def _compute(
    data: Recording,
    freqs: Any,
    imfs: ImfSelection,
    epoch: int | None,
    times: Any,
    baseline: Any,
    options: dict[str, Any],
) -> tuple[BaseTFR, str]:
    """Return the Hilbert spectrum of MNE data, with NaN where it says nothing."""
    caption = f", mean of {data.n_epochs} epochs" if data.is_epochs else ""
    indices = mode_indices(imfs, data.require_modes()) if freqs is None else []
    if indices and not options.get("n_shifts") and max(indices) + 1 == data.n_imfs:
        check_residual(data).warn()
    if epoch is not None:
        epoch = check_epoch(data.n_epochs, epoch)
        caption = describe_epoch(data, epoch)
        data = data.one_epoch(epoch) if data.is_epochs else data
    centres = _span(data, indices) if indices else check_real_array("freqs", freqs)
    if baseline is None and data.n_epochs == 1 and np.ndim(centres) == 1:
        lowest = np.diff(centres)[:1].sum() / 2 or 1.0  # 0 Hz has no period
        options.setdefault("smooth_time", 0.75 / np.maximum(centres, lowest))
    n_samples = round((times[1] - times[0]) * data.rate) + 1
    options.setdefault("decim", max(n_samples // _N_COLUMNS, 1))
    if baseline is not None:
        times = [*times, *data.times[data.good_samples(*baseline)][[0, -1]]]
    if data.is_raw:  # compute as little as will do
        options |= {"tmin": min(times), "tmax": max(times)}
    options |= {"average": data.is_epochs, "fill_value": np.nan, "verbose": False}
    with log.muted() as held:
        tfr = compute_hht(data, centres, imfs=imfs, **options)
        if EmptyBinsWarning in held.values():
            tfr.data[find_empty_bins(data, centres, imfs, **options)] = np.nan
    for text, cause in held.items():
        # Nobody asked for the default frequencies, so they cannot be at fault.
        if freqs is not None or cause not in (ResidualWarning, EmptyBinsWarning):
            log.warn(text, cause)
    return tfr, caption


def _excerpt(tfr: BaseTFR, picks: Any, epoch: int | None) -> tuple[BaseTFR, str]:
    """Return some channels of a computed spectrum, for one epoch or their mean."""
    if np.iscomplexobj(tfr.data):
        raise TypeError("This spectrum is complex. Compute its power instead.")
    if picks is None:
        picks = [n for n in tfr.ch_names if n not in tfr.info["bads"]][:1] or [0]
    tfr, caption = tfr.copy().pick(picks, exclude="bads"), ""
    if hasattr(tfr, "events"):
        caption = f", mean of {len(tfr)} epochs"
        if epoch is not None:
            epoch = check_epoch(len(tfr), epoch)
            tfr, caption = tfr[epoch], f", epoch {epoch}"
        tfr = tfr.average()
    elif epoch is not None:
        check_epoch(1, epoch)
    return tfr, caption


def _between(tfr: BaseTFR, start: float | None, stop: float | None) -> np.ndarray:
    slack = 0.5 / tfr.sfreq
    inside = tfr.times >= (-np.inf if start is None else start - slack)
    inside &= tfr.times < (np.inf if stop is None else stop + slack)
    if not inside.any():
        raise ValueError(
            f"No sample lies between {start} and {stop} s. The spectrum runs from "
            f"{tfr.times[0]:g} to {tfr.times[-1]:g} s."
        )
    return inside


def _is_change(tfr: BaseTFR) -> bool:
    return tfr.baseline is not None or bool((tfr.data < 0).any())


def _draw(
    grid: list[Any],
    tfr: BaseTFR,
    caption: str,
    shown: np.ndarray,
    baseline: np.ndarray | None,
    decibels: bool,
    vlim: Any,
) -> None:
    types, units = np.array(tfr.get_channel_types()), units_of(tfr.info)
    is_ready, by_imf = _is_change(tfr), tfr.method == "imf-power"
    is_change = is_ready or baseline is not None
    images = tfr.data[..., shown]
    for row, name in enumerate([] if is_ready else tfr.ch_names):
        power = tfr.data[row] * units[name].scale ** 2
        images[row] = _values(name, power, shown, baseline, decibels)
    times, half = tfr.times[shown], 0.5 / tfr.sfreq
    edges = np.arange(len(tfr.freqs) + 1) - 0.5 if by_imf else bin_edges(tfr.freqs)
    cells = np.r_[times - half, times[-1] + half], edges
    # Grey tells what is blank from what is unchanged, which is white.
    cmap = colormaps["RdBu_r" if is_change else "magma"].with_extremes(bad="0.88")
    for row, (ax, name) in enumerate(zip(grid, tfr.ch_names, strict=True)):
        norm = _norm(images[types == types[row]], vlim, is_change, decibels or is_ready)
        mesh = ax.pcolormesh(*cells, images[row], norm=norm, cmap=cmap, rasterized=True)
        shade(ax, times, np.isnan(tfr.data[row][:, shown]).all(axis=0), half)
        if times[0] < 0 < times[-1]:
            ax.axvline(0, color="k" if is_change else "w", lw=0.8, ls=":")
        ax.set(xlabel="Time (s)", ylabel="IMF" if by_imf else "Frequency (Hz)")
        if by_imf:
            ax.set_yticks(edges[1:] - 0.5, [f"{number:g}" for number in tfr.freqs])
            ax.set_ylim(edges[-1], edges[0])
        ax.set_title(literal(name + caption), fontsize="medium")
        unit_name = units[name].squared + ("" if by_imf else "/Hz")
        label = f"Power ({'dB re 1 ' if decibels else ''}{unit_name})"
        if is_change:
            label = f"Change from baseline ({'dB' if decibels else '%'})"
        label = "Change" if is_ready else label
        ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.02, extend="both")


def _check_arguments(freqs: Any, vlim: Any, options: dict[str, Any]) -> None:
    if freqs is not None and np.asarray(freqs).dtype.kind == "U":
        raise TypeError(f"freqs comes first. For channels, write picks={freqs!r}.")
    low, high = _check_pair("vlim", vlim)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"vlim must rise, got {vlim}.")
    for name in options.keys() - _OPTIONS:
        raise TypeError(f"plot_hht() has no option {name!r}.{suggest(name, _OPTIONS)}")


def _check_pair(name: str, pair: Any) -> tuple[Any, Any]:
    if np.shape(pair) != (2,):
        raise TypeError(f"{name} must be a pair, such as (None, 0); got {pair!r}.")
    return pair[0], pair[1]


def _span(data: Recording, indices: list[int]) -> FloatArray:
    """Return frequencies that reach past nearly all of each mode's power.

    At a high sampling rate the first IMFs are faint noise, far above the rhythms. Then
    the range and the width of the bins follow the modes' summed power.
    """
    longest = max(stop - start for start, stop in data.spans)
    n_per_seg = min(longest, max(2048, round(data.rate)))
    top, bulk, median = 0.0, 0.0, np.inf
    freqs = rfftfreq(n_per_seg, 1 / data.rate)
    for names in by_type(data).values():
        psd = mean_psd(data.take(names), indices, n_per_seg)
        if (total := psd[1:].sum(axis=0)).any():
            top = max(top, freqs[_quantile(psd[1:], 0.95).max()])
            bulk = max(bulk, freqs[_quantile(total, 0.95)])
            median = min(median, freqs[max(_quantile(total, 0.5), 1)])
    top, n_bins = min(1.25 * top or np.inf, data.rate / 2), _N_BINS
    if top > _WIDE and bulk:
        top = min(top, max(2 * bulk, _NARROW))
        n_bins = int(np.clip(4 * top / median, _N_BINS, _MAX_BINS))
    return np.linspace(0, top, n_bins + 1)[1:]


def _quantile(psd: FloatArray, share: float) -> Any:
    """Return the bin at which each spectrum reaches a share of its power."""
    below = np.cumsum(psd, axis=-1)
    return (below < share * below[..., -1:]).sum(axis=-1)


def _values(
    name: str, power: FloatArray, shown: np.ndarray, base: Any, decibels: bool
) -> FloatArray:
    """Return what the colours stand for; NaN where that is undefined."""
    values = power[:, shown]
    if base is not None and (alive := base & ~np.isnan(power).all(axis=0)).any():
        level = power[:, alive].mean(axis=1, keepdims=True)
        values = values / np.where(level > 0, level, np.nan)
    elif base is not None:
        log.warn(
            f"Channel {name!r} is flat throughout the baseline, so its panel is blank. "
            "Choose another baseline.",
            FlatSegmentWarning,
        )
        values = np.full(values.shape, np.nan)
    if decibels:
        return 10 * np.log10(np.where(values > 0, values, np.nan))
    return values if base is None else 100 * (values - 1)


def _norm(values: FloatArray, vlim: Any, change: bool, decibels: bool) -> Normalize:
    """Return a colour scale that a few extreme values do not set."""
    values = values[np.isfinite(values)]
    low, high = 0.0, 1.0
    if values.size and change:
        high = float(np.quantile(np.abs(values), 0.995)) or 1.0
        high = high if decibels else min(high, 100.0)
        low = -high
    elif values.size:
        high = float(np.quantile(values, 0.999))
        low = high - 25 if decibels else 0.0
    return Normalize(
        low if vlim[0] is None else vlim[0], high if vlim[1] is None else vlim[1]
    )
