"""The power of each mode over the head."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._utils import log
from .._utils.checks import FloatArray, ImfSelection, check_choice, check_flag
from ._figure import draw_topomap, finish, get_axes, mode_styles
from ._selection import Selection, by_type, select, units_of


@log.warns_once
def plot_imf_topomap(
    inst: Any,
    picks: Any = None,
    *,
    imfs: ImfSelection = None,
    ch_type: str | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    dB: bool = False,
    axes: Any = None,
    show: bool = True,
    **options: Any,
) -> Figure:
    """Map the power of each IMF over the head.

    Power is the mean square over time and epochs, outside BAD spans. Each map has
    its own colour scale, unless you pass ``vlim``. Colours are interpolated linearly
    and end near the outermost sensors, so the strongest one is at a sensor.

    Parameters
    ----------
    inst : IMFEpochs | IMFRaw | IMFEvoked
        The decomposed data, with sensor positions.
    picks : str | array-like | slice | None
        Decomposed channels. ``None`` takes all the good ones. Those without a
        position are left out.
    imfs : int | str | list | None
        The modes, counted from 1, or ``"residual"``. ``None`` takes every IMF.
    ch_type : str | None
        The type of channel to map. ``None`` takes the first that has positions.
        Pairs of planar gradiometers are averaged.
    tmin, tmax : float | None
        The times to average over, in seconds.
    dB : bool
        Whether to show decibels.
    axes : list of matplotlib.axes.Axes | None
        One for each mode. ``None`` makes a figure.
    show : bool
        Whether to show the figure.
    **options : dict
        Passed to :func:`mne.viz.plot_topomap`, such as ``cmap``, ``vlim`` and
        ``sphere``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    asks_for_references = picks is None and ch_type == "ref_meg"
    selection = select(inst, ch_type if asks_for_references else picks, imfs)
    check_flag("dB", dB)
    groups = located_channels(selection)
    if not groups:
        raise ValueError(
            "A map needs three channels of one type at known, distinct positions. "
            "Pick more, or call inst.set_montage() first."
        )
    ch_type = next(iter(groups)) if ch_type is None else ch_type
    selection = selection.take(groups[check_choice("ch_type", ch_type, groups)])
    unit, info = units_of(selection)[ch_type], selection.info
    info["bads"] = []  # those that are here were asked for
    good = selection.good_samples(tmin, tmax)
    channels = selection.each(selection.indices, "Power", False)
    power = np.array([np.square(x[..., good]).mean(axis=(0, 2)) for x in channels])
    power = _share(power, info) * unit.scale**2
    if dB:
        power = 10 * np.log10(np.maximum(power, 1e-12 * (power.max() or 1.0)))
    grid = get_axes(
        axes, len(selection.indices), "one for each mode", (1.75, 2.75), n_columns=6
    )
    for ax, values, index in zip(grid, power.T, selection.indices, strict=True):
        image = _draw(ax, values, info, options)
        ax.set_title(
            mode_styles(selection.require_modes())[index][0], fontsize="medium"
        )
        bar = ax.figure.colorbar(
            image, ax=ax, location="bottom", shrink=0.8, aspect=14, pad=0.04
        )
        bar.set_label(f"dB re 1 {unit.squared}" if dB else f"Power ({unit.squared})")
        bar.locator = MaxNLocator(3)
        bar.ax.tick_params(labelsize="small")
    return finish(grid[0], show)


def located_channels(selection: Selection) -> dict[str, list[str]]:
    """Return, for each type that can be mapped, its channels that have a position."""
    places = {ch["ch_name"]: ch["loc"][:3] for ch in selection.info["chs"]}
    groups = {}
    for ch_type, names in by_type(selection).items():
        known = [n for n in names if np.isfinite(places[n]).all() and places[n].any()]
        if len({tuple(places[name]) for name in known}) >= 3:
            groups[ch_type] = known
    return groups


def _share(power: FloatArray, info: mne.Info) -> FloatArray:
    """Give the channels at one place their mean."""
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    together = (places[:, None] == places).all(axis=-1)
    return together @ power / together.sum(axis=1, keepdims=True)


def _draw(ax: Any, values: FloatArray, info: mne.Info, options: dict[str, Any]) -> Any:
    low, high = values.min(), values.max()
    if high - low <= 1e-9 * abs(high):  # an even map has no range and no contours
        options = {"contours": 0, **options}
        high = low + (abs(low) or 1.0)
    style = {"cmap": "Reds", "vlim": (low, high)} | options
    return draw_topomap(ax, values, info, style)
