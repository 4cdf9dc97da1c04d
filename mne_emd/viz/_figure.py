"""What the figures share: the choice of data, units, axes, colours and scalp maps."""

from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from mne.defaults import DEFAULTS
from mne.io.constants import FIFF
from scipy.spatial import QhullError

from .._input import Recording, read
from .._input.residual import ResidualCheck
from .._signal.flat_segments import find_runs
from .._signal.psd import welch
from .._utils.checks import FloatArray
from .._utils.docs import documented

BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C6D31")
SIGNAL_COLOR = "0.1"

figure_docs = documented(
    inst="""inst : IMFEpochs | IMFRaw | IMFEvoked
    The decomposed data.""",
    modes="""imfs : int | str | list | None
    The modes, counted from 1, or ``"residual"``. ``None`` takes all, with the
    residual.""",
    show="""show : bool
    Whether to show the figure.""",
    returns="""Returns
-------
matplotlib.figure.Figure
    The figure.""",
)


class Unit(NamedTuple):
    """A unit of display, and the factor from SI to it."""

    name: str = "AU"
    scale: float = 1.0

    @property
    def squared(self) -> str:
        """The unit of power."""
        return f"({self.name})²" if "/" in self.name else f"{self.name}²"


def units_of(info: mne.Info) -> dict[str, Unit]:
    """Return the unit in which MNE shows each channel; an array's is arbitrary."""
    names, scales, units = DEFAULTS["units"], DEFAULTS["scalings"], {}
    for ch, kind in zip(info["chs"], info.get_channel_types(), strict=True):
        is_known = kind in names.keys() & scales and ch["unit"] != FIFF.FIFF_UNIT_NONE
        units[ch["ch_name"]] = Unit(names[kind], scales[kind]) if is_known else Unit()
    return units


def title_of(ch_type: str) -> str:
    """Return MNE's heading for a type of channel."""
    return DEFAULTS["titles"].get(ch_type, ch_type)


def select(
    inst: Any, picks: Any, at_most: int | None = None, **options: Any
) -> Recording:
    """Read the channels of a figure, by default the first ``at_most``.

    MEG reference sensors are left out, unless ``picks`` names them or their type.
    """
    data = read(inst, picks=picks, **options)
    names = data.names
    if "ref_meg" in data.types and not isinstance(picks, slice):
        named = picks if np.iterable(picks) and not isinstance(picks, str) else [picks]
        if set(named) <= {None, "all", "data", "meg", *data.types} - {"ref_meg"}:
            references = by_type(data)["ref_meg"]
            names = [name for name in names if name not in references] or names
    names = names[:at_most] if picks is None else names
    return data if names == data.names else data.take(names)


def by_type(data: Recording) -> dict[str, list[str]]:
    """Group the chosen channels by their type."""
    groups: dict[str, list[str]] = {}
    for name, ch_type in zip(data.names, data.types, strict=True):
        groups.setdefault(ch_type, []).append(name)
    return groups


def check_epoch(count: int, epoch: Any) -> int:
    """Return the index of an epoch, from 0."""
    if isinstance(epoch, bool) or not isinstance(epoch, Integral):
        raise TypeError(f"epoch must be the index of one epoch, got {epoch!r}.")
    if not -count <= int(epoch) < count:
        raise ValueError(f"There is no epoch {epoch}. Choose from 0 to {count - 1}.")
    return int(epoch) % count


def describe_epoch(data: Recording, epoch: int) -> str:
    """Return ", epoch 3 (left)", or nothing if the data are not epochs."""
    if not data.is_epochs:
        return ""
    return f", epoch {epoch} ({data.labels.conditions()[epoch]})"


def check_residual(data: Recording) -> ResidualCheck:
    """Measure how much of the usual bands the IMFs hold."""
    check = ResidualCheck(list(BANDS.values()), data.rate, data.method)
    for name in data.names:
        modes = data.channel_modes(name)
        check.add(modes, name, data.spans, data.unsifted)
    return check


def choose_window(
    data: Recording, tmin: float | None, tmax: float | None, centre: int | None = None
) -> slice:
    """Return the samples to show.

    Unless both ends are given, that is ten seconds of a Raw, or around a ``centre``.
    """
    window, size = data.window(tmin, tmax), round(10 * data.rate) + 1
    start, stop = window.start, window.stop
    if data.is_raw or centre is not None:
        if tmin is None:
            longest = max(data.spans, key=lambda span: min(span[1] - span[0], size))
            best = longest[0] if centre is None else centre - size // 2
            start = max(min(best if tmax is None else stop, stop - size), 0)
        stop = min(start + size, stop) if tmax is None else stop
    if stop - start < 2:
        raise ValueError("A figure needs two samples or more. Widen tmin and tmax.")
    return slice(start, stop)


def mean_psd(data: Recording, indices: list[int], n_per_seg: int) -> FloatArray:
    """Return Welch's density of the signal and of some modes, (n_modes + 1, n_freqs).

    It is the mean over channels, epochs and the spans that hold a whole segment.
    """
    total: Any = 0.0
    for name in data.names:
        modes = data.channel_modes(name)
        rows = np.hstack([modes.sum(axis=1, keepdims=True), modes[:, indices]])
        total += welch(rows, n_per_seg, spans=data.spans).mean(axis=0)
    return total / len(data.names) / (data.rate / n_per_seg)


def colors(count: int) -> list[Any]:
    """Return ``count`` distinct colours."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return list(plt.get_cmap("turbo")(np.linspace(0.05, 0.95, count)))


def mode_styles(data: Recording) -> list[tuple[str, Any]]:
    """Return the label and the colour of each mode, the same in every figure."""
    labels = [f"IMF {index + 1}" for index in range(data.require_modes())]
    return [*zip(labels, colors(len(labels)), strict=True), ("Residual", "0.5")]


def literal(text: object) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def get_axes(
    axes: Any,
    count: int,
    what: str,
    size: tuple[float, float],
    *,
    n_columns: int = 4,
    margin: tuple[float, float] = (0.0, 0.0),
) -> list[Axes]:
    """Return the user's axes, or new ones of ``size`` inches each, row by row."""
    if axes is not None:
        given = list(np.ravel(axes))
        if not all(isinstance(ax, Axes) for ax in given):
            raise TypeError(f"axes must be Matplotlib Axes, got {axes!r}.")
        if len(given) != count:
            raise ValueError(f"axes must hold {count} ({what}), got {len(given)}.")
        return given
    n_rows = -(-count // n_columns)
    n_columns = -(-count // n_rows)
    inches = np.multiply(size, (n_columns, n_rows)) + margin
    # mne.Report shears a figure whose width falls just short of a whole pixel.
    figsize = tuple(np.round(inches * 4) / 4)
    figure = plt.figure(figsize=figsize, layout=ConstrainedLayoutEngine(w_pad=0.08))
    return [figure.add_subplot(n_rows, n_columns, 1 + at) for at in range(count)]


def tidy(ax: Axes) -> None:
    """Drop the frame's top and right side."""
    ax.spines[["top", "right"]].set_visible(False)


def shade(ax: Axes, times: FloatArray, marks: np.ndarray, margin: float = 0.0) -> None:
    """Grey the marked times, which have no modes, and ``margin`` on either side."""
    for start, stop in find_runs(marks):
        ends = times[start] - margin, times[stop - 1] + margin
        ax.axvspan(*ends, color="0.88", lw=0, zorder=1.5)


def highlight(ax: Axes, x: FloatArray, marks: np.ndarray, label: str) -> None:
    """Give the marked places a pale background, which the legend explains."""
    style: dict[str, Any] = {"color": "0.93", "lw": 0, "zorder": 0, "label": label}
    whole_height = ax.get_xaxis_transform()
    ax.fill_between(x, 0, 1, where=marks, step="mid", transform=whole_height, **style)


def legend_beside(ax: Axes, *entries: Any) -> None:
    """Put the legend to the right of the axes."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    ax.legend(*entries, frameon=False, fontsize="small", **place)


def finish(ax: Axes, show: bool) -> Figure:
    """Return the figure, after showing it if asked and if there is a screen."""
    files_only = backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)
    if show and plt.get_backend().lower() not in files_only:
        plt.show()
    figure: Any = ax.figure
    return figure.figure  # the root, if the axes are in a subfigure


def draw_topomap(
    ax: Any, values: FloatArray, info: mne.Info, options: dict[str, Any]
) -> Any:
    """Draw a value for each channel, and return the image. ``options`` are MNE's."""
    # Cubics and extrapolation to the scalp's edge would invent peaks between sensors.
    extent = "local" if _has_outline(info) else "head"
    options = {"image_interp": "linear", "extrapolate": extent, "res": 128} | options
    draw = partial(mne.viz.plot_topomap, values, axes=ax, show=False, **options)
    try:
        image, contours = draw(info)
    except QhullError:  # the sensors lie exactly on a line or a circle
        info, rng = info.copy(), np.random.default_rng(0)
        for channel in info["chs"]:  # move them by too little to see
            channel["loc"][:3] += rng.uniform(-1e-5, 1e-5, 3)
        image, contours = draw(info)
    if contours is not None:
        contours.set(linewidth=0.4, alpha=0.5)
    return image


def _has_outline(info: mne.Info) -> bool:
    """Tell whether MNE can outline the sensors; of three, or a row, it makes shards."""
    places = np.unique(np.nan_to_num([ch["loc"][:2] for ch in info["chs"]]), axis=0)
    if len(places) < 4:
        return False
    length, width = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    return bool(width > 0.1 * length)
