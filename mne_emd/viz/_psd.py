"""The power spectrum of each mode."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from scipy.fft import rfftfreq

from .._utils import log
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_band,
    check_choice,
    check_count,
    check_flag,
)
from ._figure import SIGNAL_COLOR, finish, get_axes, literal, mode_styles, tidy
from ._selection import Selection, by_type, mean_psd, select, title_of, units_of

_SECONDS = 4.0  # of a segment, by default
_CANCELLING = 4.0  # the modes' power over the signal's
_DEPTH = 30.0  # decibels shown below the weakest mode's peak


@log.warns_once
def plot_imf_psd(
    inst: Any,
    picks: Any = None,
    *,
    imfs: ImfSelection = None,
    fmin: float | None = None,
    fmax: float | None = None,
    n_per_seg: int | None = None,
    dB: bool = True,
    xscale: str = "log",
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the power spectral density of each IMF, beside the signal's.

    The densities are Welch's, with Hann windows that overlap by half, averaged over
    epochs and over the channels of each type. BAD spans are left out. Where the
    modes' densities add up to far more than the signal's, as outside the pass band of
    a filter, the background is grey: that power is made by the sift, and cancels in
    the sum of the modes.

    Parameters
    ----------
    inst : IMFEpochs | IMFRaw | IMFEvoked
        The decomposed data.
    picks : str | array-like | slice | None
        Decomposed channels. ``None`` takes all the good ones.
    imfs : int | str | list | None
        The modes, counted from 1, or ``"residual"``. ``None`` takes all, with the
        residual.
    fmin, fmax : float | None
        The frequencies to show, in Hz. ``None`` is the lowest above zero, and the
        highest.
    n_per_seg : int | None
        The samples in a window. ``None`` is four seconds but at least 256 samples,
        or all there is.
    dB : bool
        Whether to show decibels.
    xscale : {"log", "linear"}
        The frequency axis. IMFs lie about an octave apart.
    axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
        One for each type of channel. ``None`` makes a figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    selection = select(inst, picks, imfs, with_residual=True)
    check_flag("dB", dB)
    check_choice("xscale", xscale, ("log", "linear"))
    n_per_seg = _segment_size(selection, n_per_seg)
    shown = _band(rfftfreq(n_per_seg, 1 / selection.rate), fmin, fmax)
    groups = by_type(selection)
    spectra = [mean_psd(selection, names, n_per_seg) for names in groups.values()]
    styles = [
        mode_styles(selection.require_modes())[index] for index in selection.indices
    ]
    grid = get_axes(axes, len(groups), "one for each type", (7, 3.2), n_columns=1)
    for ax, (ch_type, names), (freqs, psd) in zip(
        grid, groups.items(), spectra, strict=True
    ):
        unit = units_of(selection)[ch_type]
        _draw(ax, freqs[shown], psd[:, shown] * unit.scale**2, styles, dB)
        _frequency_axis(ax, freqs[shown], xscale)
        density = f"{unit.squared}/Hz"
        ax.set_ylabel(f"Power (dB re 1 {density})" if dB else f"Power ({density})")
        title = f"{title_of(ch_type)}, mean of {len(names)} channels"
        ax.set_title(title if names[1:] else literal(names[0]), fontsize="medium")
    return finish(grid[0], show)


def _segment_size(selection: Selection, n_per_seg: int | None) -> int:
    longest = max(stop - start for start, stop in selection.spans)
    if n_per_seg is None:
        return min(max(round(_SECONDS * selection.rate), 256), longest)
    if check_count("n_per_seg", n_per_seg, minimum=4) > longest:
        raise ValueError(
            f"n_per_seg={n_per_seg} is longer than the data. Choose {longest} or less."
        )
    return n_per_seg


def _band(freqs: FloatArray, fmin: float | None, fmax: float | None) -> np.ndarray:
    low, high = check_band(fmin, fmax)
    shown = (freqs > 0) & (freqs >= low) & (freqs <= high)
    if shown.sum() < 2:
        raise ValueError(
            f"Fewer than two frequencies lie between fmin={fmin} and fmax={fmax}. The "
            f"spectrum has {freqs.size - 1}, up to {freqs[-1]:g} Hz."
        )
    return shown


def _draw(
    ax: Axes,
    freqs: FloatArray,
    psd: FloatArray,
    styles: list[tuple[str, Any]],
    decibels: bool,
) -> None:
    if (cancels := psd[1:].sum(axis=0) > _CANCELLING * psd[0]).any():
        ax.fill_between(
            freqs,
            0,
            1,
            where=cancels,
            step="mid",
            color="0.93",
            lw=0,
            zorder=0,
            transform=ax.get_xaxis_transform(),
            label="Modes cancel:\nnot in the signal",
        )
    if decibels:
        psd = 10 * np.log10(np.where(psd > 0, psd, np.nan))
    ax.plot(freqs, psd[0], color=SIGNAL_COLOR, lw=1.8, label="Signal")
    for density, (label, color) in zip(psd[1:], styles, strict=True):
        ax.plot(freqs, density, color=color, lw=1.2, label=label)
    peaks = np.fmax.reduce(psd, axis=1)
    if not decibels:
        ax.set_ylim(bottom=0)
    elif np.isfinite(peaks).any():
        bottom = max(np.nanmin(peaks) - _DEPTH, np.nanmin(psd) - 1)
        ax.set_ylim(bottom, np.nanmax(peaks) + 3)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    ax.grid(color="0.92", lw=0.6)
    tidy(ax)


def _frequency_axis(ax: Axes, freqs: FloatArray, xscale: str) -> None:
    ax.set(xscale=xscale, xlim=freqs[[0, -1]], xlabel="Frequency (Hz)")
    if xscale == "log":
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        ax.xaxis.set_minor_formatter(NullFormatter())
