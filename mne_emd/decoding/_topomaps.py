"""Scalp maps of what an estimator has learnt."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from .._input.layout import Layout
from .._utils.checks import (
    ImfSelection,
    check_choice,
    check_flag,
    mode_indices,
    mode_names,
)
from .._utils.docs import documented

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FALSE_ALARMS = 0.05  # how often a figure may show noise
_PARAMETERS = """info : mne.Info | None
    The channels and their positions; needed after a fit on arrays.
components : int | list of int | None
    The components, counted from 0. ``None`` gives the figure described above.
imfs : int | str | list | None
    Some of the fitted modes. ``None`` takes them all.
ch_type : str | None
    The channel type to draw. ``None`` takes the first channel's.
axes : array-like of matplotlib.axes.Axes | None
    One for each map, row by row.
show : bool
    Whether to show the figure.
**options : dict
    Passed to :func:`mne.viz.plot_topomap`. By default, colours are interpolated
    linearly and end near the outermost sensors."""


class ComponentMapsMixin:
    """Draws an estimator's ``patterns_`` and ``filters_``, mode by mode."""

    mode_names_: list[str]
    info_: mne.Info | None
    n_features_in_: int
    _n_imfs: int
    _n_components: int

    @documented(parameters=_PARAMETERS)
    def plot_patterns(
        self,
        info: mne.Info | None = None,
        components: ArrayLike | None = None,
        *,
        imfs: ImfSelection = None,
        ch_type: str | None = None,
        axes: Any = None,
        show: bool = True,
        **options: Any,
    ) -> "Figure":
        """Draw where on the scalp the classes differ.

        :class:`IMFCSP` draws a row of leading patterns for each mode, each with its
        own scale and an arbitrary sign. So does :class:`IMFDecoder`, if it is given
        ``components``. Such patterns look smooth even when they were fitted to noise.

        Otherwise the decoder draws ``power_changes_``: a map for each row of
        ``reliance_``, in dB on one scale, with its band, its weight and its accuracy
        on left-out epochs. A map stays empty unless that accuracy is above chance, by
        a z test at the 5 % level for the whole figure.

        Parameters
        ----------
        $parameters

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        return self._plot(
            "pattern", info, components, imfs, ch_type, axes, show, options
        )

    @documented(parameters=_PARAMETERS)
    def plot_filters(
        self,
        info: mne.Info | None = None,
        components: ArrayLike | None = None,
        *,
        imfs: ImfSelection = None,
        ch_type: str | None = None,
        axes: Any = None,
        show: bool = True,
        **options: Any,
    ) -> "Figure":
        """Draw the leading spatial filters, with a row of maps for each mode.

        Parameters
        ----------
        $parameters

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Only patterns, not filters, show where a source lies.
        """
        return self._plot(
            "filter", info, components, imfs, ch_type, axes, show, options
        )

    def _plot(
        self,
        kind: str,
        info: mne.Info | None,
        components: ArrayLike | None,
        imfs: ImfSelection,
        ch_type: str | None,
        axes: Any,
        show: bool,
        options: dict[str, Any],
    ) -> "Figure":
        from ..viz import draw_topomap, finish, get_axes

        check_is_fitted(self)
        show, names = check_flag("show", show), self._choose_maps(imfs)
        info = _matching_info(info, self.info_, self.n_features_in_)
        types = info.get_channel_types()
        ch_type = check_choice("ch_type", ch_type or types[0], dict.fromkeys(types))
        rows = np.flatnonzero(np.equal(types, ch_type))
        info = mne.pick_info(info, rows, verbose="error")
        if not any(np.nan_to_num(channel["loc"][:3]).any() for channel in info["chs"]):
            raise ValueError(
                "The channels have no positions. Call set_montage() first."
            )

        # As many axes as the leading components need ask for those.
        is_grid = axes is not None and np.size(axes) == len(names) * self._n_components
        has_changes = kind == "pattern" and hasattr(self, "power_changes_")
        if has_changes and components is None and not is_grid:
            chosen = None if imfs is None else names
            return finish(_draw_changes(self, chosen, rows, info, axes, options), show)

        maps = dict(zip(self.mode_names_, getattr(self, f"{kind}s_"), strict=True))
        components = range(self._n_components) if components is None else components
        numbers = _check_components(components, len(maps[names[0]]))
        shape, what = (len(names), len(numbers)), "one for each mode and component"
        axes = get_axes(axes, shape[0] * shape[1], what, (1.7, 1.7), n_columns=shape[1])
        for name, row in zip(names, np.reshape(axes, shape), strict=True):
            row[0].set_ylabel(name, fontsize="large")
            for values, ax in zip(maps[name][numbers][:, rows], row, strict=True):
                style = {"cmap": "RdBu_r", "vlim": (-1, 1)} | options
                draw_topomap(ax, values / (np.abs(values).max() or 1.0), info, style)
        for number, ax in zip(numbers, axes, strict=False):
            ax.set_title(f"{kind.capitalize()} {number}")
        return finish(axes[0], show)

    def _choose_maps(self, imfs: ImfSelection) -> list[str]:
        if imfs is None:
            return self.mode_names_
        every = mode_names(self._n_imfs)
        names = [every[index] for index in mode_indices(imfs, self._n_imfs)]
        if not set(names) <= set(self.mode_names_):
            raise ValueError(
                f"imfs={imfs!r} names a mode that was not fitted. Choose from "
                f"{', '.join(self.mode_names_)}."
            )
        return names


def _draw_changes(
    decoder: Any,
    names: list[str] | None,
    channels: NDArray[np.intp],
    info: mne.Info,
    axes: Any,
    options: dict[str, Any],
) -> Any:
    """Draw a decoder's views in columns and its classes in rows; return an Axes."""
    from ..viz import draw_topomap, get_axes

    table = decoder.reliance_
    classes = [str(c).replace("$", r"\$") for c in decoder.classes_]
    chance = 1 / len(classes)
    error = chance * np.sqrt(np.sum(chance * (1 - chance) / decoder._class_sizes))
    error *= 1.3  # as under shuffled labels: the folds share training epochs
    needed = chance - error * ndtri(_FALSE_ALARMS / len(table))
    is_real = table["accuracy"].to_numpy() > needed
    maps = decoder.power_changes_[..., channels].swapaxes(0, 1) * is_real[:, np.newaxis]
    labels = [f"{name} \N{MINUS SIGN} mean" for name in classes]
    if len(classes) == 2:
        maps = maps[1:] - maps[:1]
        labels = [f"{classes[1]} \N{MINUS SIGN} {classes[0]}"]
    views = table.index.get_indexer(names or table.index)
    shape, limit = (len(maps), len(views)), np.abs(maps[:, views]).max() or 1.0
    what = "one for each view and class, or for each view if there are two classes"
    axes = get_axes(
        axes, shape[0] * shape[1], what, (1.6, 1.6), n_columns=shape[1], margin=(1, 0.9)
    )
    style = {"cmap": "RdBu_r", "vlim": (-limit, limit), "contours": 0} | options
    for label, own, row in zip(labels, maps, np.reshape(axes, shape), strict=True):
        for k, ax in zip(views, row, strict=True):
            image = draw_topomap(ax, own[k], info, style)
        row[0].set_ylabel(label)
    for k, top, bottom in zip(views, axes, axes[-len(views) :], strict=False):
        view = table.iloc[k]
        band = f"{view['fmin']:.0f}\N{EN DASH}{view['fmax']:.0f} Hz"
        top.set_title(f"{view.name}\n{band}", fontsize="medium")
        verdict = "" if is_real[k] else "\nnot above chance"
        bottom.set_xlabel(
            f"weight {view['weight']:.0%}\naccuracy {view['accuracy']:.2f}{verdict}"
        )
    label, aspect = "Change of power (dB)", 12 * len(maps)
    axes[0].figure.colorbar(image, ax=axes, label=label, aspect=aspect, pad=0.02)
    return axes[0]


def _check_components(components: ArrayLike, count: int) -> list[int]:
    chosen = np.ravel(components)
    if chosen.dtype.kind not in "iu" or not np.isin(chosen, range(count)).all():
        raise ValueError(
            f"components must be numbers from 0 to {count - 1}, got {components!r}."
        )
    return chosen.tolist()


def _matching_info(
    info: mne.Info | None, fitted: mne.Info | None, n_channels: int
) -> mne.Info:
    """Return the part of ``info`` that describes the fitted channels."""
    info = fitted if info is None else info
    if not isinstance(info, mne.Info):
        raise ValueError(
            "Maps need the channels' positions, which arrays lack. Pass epochs.info."
        )
    if fitted is not None:
        names = info["ch_names"]
        rows = [names.index(name) for name in fitted["ch_names"] if name in names]
    elif info["nchan"] == n_channels:
        rows = list(range(n_channels))
    else:
        rows = [info["ch_names"].index(n) for n in Layout(info).good_channels(None)]
    if len(rows) != n_channels:
        raise ValueError(
            f"info has {len(rows)} matching channels, but the fit had {n_channels}. "
            "Pass the info of the epochs that were fitted."
        )
    return mne.pick_info(info, rows, verbose="error")
