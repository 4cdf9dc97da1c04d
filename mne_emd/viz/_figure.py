"""What all the figures share: axes, colours, labels, scalp maps and tables."""

from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from scipy.spatial import QhullError

from .._utils.checks import FloatArray
from .._utils.docs import documented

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


def colors(count: int) -> list[Any]:
    """Return ``count`` distinct colours."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return list(plt.get_cmap("turbo")(np.linspace(0.05, 0.95, count)))


def mode_styles(n_imfs: int) -> list[tuple[str, Any]]:
    """Return the label and the colour of each mode, the same in every figure."""
    labels = [f"IMF {number}" for number in range(1, n_imfs + 1)]
    return [*zip(labels, colors(n_imfs), strict=True), ("Residual", "0.5")]


def literal(text: object) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def html_table(table: Any, **options: Any) -> str:
    """Return a DataFrame in the style of MNE's reports, with its text escaped."""
    style = {"classes": "table table-sm w-auto", "border": 0, "justify": "left"}
    return table.to_html(**style, **options)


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
