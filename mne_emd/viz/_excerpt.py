"""The epoch and the times that a figure shows."""

from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._signal.runs import find_runs
from .._utils.checks import FloatArray
from ._channels import Selection

RAW_SECONDS = 10.0


def check_epoch(selection: Selection, epoch: Any) -> int:
    """Return the index of an epoch, from 0."""
    count = selection.n_epochs
    if isinstance(epoch, bool) or not isinstance(epoch, Integral):
        raise TypeError(f"epoch must be the index of one epoch, got {epoch!r}.")
    if not -count <= int(epoch) < count:
        raise ValueError(f"There is no epoch {epoch}. Choose from 0 to {count - 1}.")
    return int(epoch) % count


def choose_window(
    selection: Selection, tmin: float | None, tmax: float | None
) -> slice:
    """Return the samples to show; of a Raw, ten seconds unless both ends are given."""
    window = selection.window(tmin, tmax)
    if selection.is_raw and (tmin is None or tmax is None):
        size = round(RAW_SECONDS * selection.rate) + 1
        if tmax is not None:
            window = slice(max(window.stop - size, 0), window.stop)
        else:
            longest = max(selection.spans, key=lambda s: min(s[1] - s[0], size))
            start = longest[0] if tmin is None else window.start
            start = min(start, max(window.stop - size, 0)) if tmin is None else start
            window = slice(start, min(start + size, window.stop))
    if window.stop - window.start < 2:
        raise ValueError("A figure needs two samples or more. Widen tmin and tmax.")
    return window


def shade(ax: Axes, times: FloatArray, marks: np.ndarray, margin: float = 0.0) -> None:
    """Grey the marked times, which have no modes, and ``margin`` on either side."""
    for start, stop in find_runs(marks):
        ends = times[start] - margin, times[stop - 1] + margin
        ax.axvspan(*ends, color="0.88", lw=0, zorder=1.5)


def describe_epoch(selection: Selection, epoch: int) -> str:
    """Return ", epoch 3 (left)", or nothing if the data are not epochs."""
    if not selection.is_epochs:
        return ""
    return f", epoch {epoch} ({selection.labels.conditions()[epoch]})"
