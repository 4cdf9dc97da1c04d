"""What a figure shows: the channels and their units, the modes, and the times."""

from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from mne.defaults import DEFAULTS
from mne.io.constants import FIFF
from scipy.fft import rfftfreq

from .._input import Recording, read
from .._input.residual import ResidualCheck
from .._signal.flat_segments import find_runs
from .._signal.psd import welch
from .._utils.checks import FloatArray, ImfSelection, mode_indices

BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


@dataclass(frozen=True, eq=False)
class Selection(Recording):
    """The channels of a figure, and the indices of its modes."""

    indices: list[int] = field(default_factory=list)


class Unit(NamedTuple):
    """A unit of display, and the factor from SI to it."""

    name: str
    scale: float

    @property
    def squared(self) -> str:
        """The unit of power."""
        return f"({self.name})²" if "/" in self.name else f"{self.name}²"


def unit_of(ch_type: str) -> Unit:
    """Return the unit in which MNE shows a type of channel."""
    if ch_type in DEFAULTS["units"] and ch_type in DEFAULTS["scalings"]:
        return Unit(DEFAULTS["units"][ch_type], DEFAULTS["scalings"][ch_type])
    return Unit("AU", 1.0)


def title_of(ch_type: str) -> str:
    """Return MNE's heading for a type of channel."""
    return DEFAULTS["titles"].get(ch_type, ch_type)


def select(
    inst: Any,
    picks: Any,
    imfs: ImfSelection,
    *,
    at_most: int | None = None,
    with_residual: bool = False,
    needs_modes: bool = True,
) -> Selection:
    """Choose channels, by default the first ``at_most``, and modes."""
    data = skip_references(read(inst, picks=picks), picks)
    if picks is None:
        data = data.take(data.names[:at_most])
    values = {item.name: getattr(data, item.name) for item in fields(Recording)}
    selection = Selection(**values)
    imfs = "all" if imfs is None and with_residual else imfs
    if needs_modes:
        selection.indices.extend(mode_indices(imfs, selection.require_modes()))
    return selection


def skip_references(data: Recording, picks: Any) -> Recording:
    """Leave out MEG reference sensors, unless ``picks`` names them or their type."""
    if "ref_meg" not in data.types or isinstance(picks, slice):
        return data
    named = set(picks) if np.iterable(picks) and not isinstance(picks, str) else {picks}
    if not named <= {None, "all", "data", "meg", *data.types} - {"ref_meg"}:
        return data
    heads = [name for name, kind in types_of(data).items() if kind != "ref_meg"]
    return data.take(heads or data.names)


def types_of(data: Recording) -> dict[str, str]:
    """Return the type of each chosen channel."""
    return dict(zip(data.names, data.types, strict=True))


def units_of(data: Any) -> dict[str, Unit]:
    """Return the unit of each type in a Recording or a TFR; an array's is arbitrary."""
    if isinstance(data, Recording) and not data.parts:
        return dict.fromkeys(data.types, unit_of("misc"))
    info = data.info
    return {
        ch_type: unit_of("misc" if ch["unit"] == FIFF.FIFF_UNIT_NONE else ch_type)
        for ch_type, ch in zip(info.get_channel_types(), info["chs"], strict=True)
    }


def by_type(selection: Recording) -> dict[str, list[str]]:
    """Group the chosen channels by their type."""
    groups: dict[str, list[str]] = {}
    for name, ch_type in types_of(selection).items():
        groups.setdefault(ch_type, []).append(name)
    return groups


def check_epoch(count: int, epoch: Any) -> int:
    """Return the index of an epoch, from 0."""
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
        size = round(10 * selection.rate) + 1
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


def check_residual(selection: Selection) -> ResidualCheck:
    """Measure how much of the usual bands the IMFs hold."""
    check = ResidualCheck(list(BANDS.values()), selection.rate, selection.method)
    for name in selection.names:
        modes = selection.channel_modes(name)
        check.add(modes, name, selection.spans, selection.unsifted)
    return check


def mean_psd(
    selection: Selection, names: list[str], n_per_seg: int
) -> tuple[FloatArray, FloatArray]:
    """Return frequencies, and Welch's density of the signal and each chosen mode.

    It is the mean over channels, epochs and the spans that hold a whole segment.
    """
    total: Any = 0.0
    for name in names:
        modes = selection.channel_modes(name)
        rows = np.hstack(
            [modes.sum(axis=1, keepdims=True), modes[:, selection.indices]]
        )
        total += welch(rows, n_per_seg, spans=selection.spans).mean(axis=0)
    freqs = rfftfreq(n_per_seg, 1 / selection.rate)
    return freqs, total / len(names) / (selection.rate / n_per_seg)
