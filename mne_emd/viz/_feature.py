"""A feature of each mode, class by class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from .._input import Recording
from .._utils import log
from .._utils.checks import FloatArray, ImfSelection
from ..features import FEATURES, extract_features
from ._figure import (
    Unit,
    colors,
    figure_docs,
    finish,
    get_axes,
    legend_beside,
    literal,
    select,
    tidy,
    units_of,
)

_MAX_PANELS = 36
MAX_CLASSES = 12


@figure_docs
@log.warns_once
def plot_imf_feature(
    inst: Any,
    feature: Any = "imf_rms",
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    y: ArrayLike | None = None,
    funcs_params: Mapping[str, Any] | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot a feature of each IMF by class: a dot for each epoch, over its quartiles.

    Parameters
    ----------
    inst : IMFEpochs
        The decomposed epochs.
    feature : str | tuple
        An alias, or ``(alias, function)``, as in :func:`mne_emd.extract_features`.
    picks : str | array-like | slice | None
        Decomposed channels. Each, or each pair, has a panel for each band of the
        feature. ``None`` takes the first two good ones.
    $imfs
    y : array-like, shape (n_epochs,) | None
        The class of each epoch. ``None`` takes the names of the events.
    funcs_params : dict | None
        The feature's options, as in :func:`mne_emd.extract_features`.
    axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
        One for each panel. ``None`` makes a figure.
    $show

    $returns
    """
    data = select(inst, picks, at_most=2)
    data.require_modes()
    classes = _classes(data, y)
    if isinstance(feature, list):
        raise TypeError(f"feature takes one feature, got {feature}. Plot each in turn.")
    table: Any = extract_features(
        data, [feature], funcs_params=funcs_params, imfs=imfs, return_as_df=True
    )
    panels = list(dict.fromkeys(column[:2] for column in table.columns))
    if len(panels) > _MAX_PANELS:
        raise ValueError(
            f"That makes {len(panels)} panels. Pick fewer channels, pairs or bands, "
            f"for {_MAX_PANELS} or fewer."
        )
    alias = feature if isinstance(feature, str) else feature[0]
    modes = table.columns.unique("imf")
    labels = [mode.replace("IMF", "IMF ").replace("RES", "Residual") for mode in modes]
    size = (max(0.8 + len(labels) * max(0.65, 0.22 * len(classes)), 2.5), 3.0)
    grid = get_axes(axes, len(panels), "one for each panel", size, margin=(1, 0))
    units, alike = units_of(data.info), dict[tuple[str, str], Axes]()
    for ax, (name, channel) in zip(grid, panels, strict=True):
        label, scale = _axis(alias, units.get(channel, Unit()), funcs_params or {})
        if axes is None and alike.setdefault((name, label), ax) is not ax:
            ax.sharey(alike[name, label])
        _draw(ax, table[name][channel].to_numpy() * scale, classes)
        ax.set_xticks(range(len(labels)), labels)
        ax.set_ylabel(literal(label))
        band = name.removeprefix(alias).replace("_", ", ", 1)
        ax.set_title(literal(channel + band), fontsize="medium")
    top_right = max(grid, key=lambda ax: tuple(ax.get_position().p1[::-1]))
    legend_beside(
        top_right,
        [Patch(facecolor=(c, 0.4), edgecolor=c) for c in colors(len(classes))],
        [literal(f"{name} (n = {mask.sum()})") for name, mask in classes.items()],
    )
    return finish(grid[0], show)


def _classes(data: Recording, y: ArrayLike | None) -> dict[Any, np.ndarray]:
    """Return the mask of each class's epochs."""
    if not data.is_epochs:
        raise TypeError("Classes need IMFEpochs. Cut a Raw with mne.Epochs first.")
    if y is not None and np.shape(y) != (data.n_epochs,):
        raise ValueError(
            f"y must hold a class for each of the {data.n_epochs} epochs, got "
            f"shape {np.shape(y)}."
        )
    labels = np.asarray(data.labels.conditions() if y is None else y).astype(str)
    names = sorted(set(labels), key=lambda name: (len(name) * name.isdigit(), name))
    if len(names) > MAX_CLASSES:
        raise ValueError(
            f"There are {len(names)} classes. Group them into {MAX_CLASSES} or fewer "
            "with y."
        )
    return {name: labels == name for name in names}


def _axis(alias: str, unit: Unit, params: Mapping[str, Any]) -> tuple[str, float]:
    """Return the label of the axis, and the factor from SI to its unit."""
    _, title, dimension = FEATURES.get(alias, (None, alias, ""))
    if alias == "imf_band_power" and params.get("imf_band_power__normalize"):
        return "Relative band power", 1.0
    if isinstance(dimension, str):
        return f"{title} ({dimension})" if dimension else title, 1.0
    name = unit.name if dimension == 1 else unit.squared
    return f"{title} ({name})", unit.scale**dimension


def _draw(ax: Axes, values: FloatArray, classes: dict[Any, np.ndarray]) -> None:
    width, palette = 0.8 / len(classes), colors(len(classes))
    for at, (mask, color) in enumerate(zip(classes.values(), palette, strict=True)):
        places = np.arange(values.shape[1]) - 0.4 + width * (at + 0.5)
        ax.boxplot(
            values[mask],
            positions=places,
            widths=0.8 * width,
            showfliers=False,
            showcaps=False,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": (color, 0.2), "edgecolor": color},
            whiskerprops={"color": color},
            medianprops={"color": color, "linewidth": 2},
        )
        # Steps of the golden ratio scatter the dots evenly, the same every time.
        jitter = ((np.arange(mask.sum()) * 0.618 + 0.5) % 1 - 0.5) * 0.55 * width
        ax.scatter(
            places + jitter[:, None], values[mask], s=7, color=color, alpha=0.6, lw=0
        )
    ax.set_xlim(-0.55, values.shape[1] - 0.45)
    tidy(ax)
