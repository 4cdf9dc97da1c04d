"""The IMFs' section of an MNE report."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

from .._utils import log
from .._utils.checks import FloatArray
from ..containers import describe_methods
from ._feature import MAX_CLASSES, plot_imf_feature
from ._hht import plot_hht
from ._psd import plot_imf_psd
from ._selection import Selection, by_type, select, title_of
from ._stack import plot_imfs
from ._summary import measure_modes, residual_notes, summary_html
from ._topomap import located_channels, plot_imf_topomap

_MAX_CHANNELS = 12
_INSIDE_THE_HEAD = ("seeg", "dbs", "ecog")


class _Entry(NamedTuple):
    title: str
    caption: str
    plot: Callable[..., Figure]


@log.warns_once
def add_to_report(
    report: mne.Report,
    inst: Any,
    *,
    title: str = "IMFs",
    picks: Any = None,
    tags: str | Sequence[str] = ("imfs",),
    replace: bool = False,
) -> mne.Report:
    """Add a section on the IMFs to an MNE report.

    The section holds a summary with a test of each IMF against the 1/f background,
    the text of :func:`mne_emd.describe_methods`, the stack of modes, their spectra,
    maps of their power, Hilbert spectra and, for epochs of several classes, their RMS
    by class.
    A figure that the data do not allow, such as a map without sensor positions, is
    left out, and the summary says why.

    Parameters
    ----------
    report : mne.Report
        The report, which is changed in place.
    inst : IMFEpochs | IMFRaw | IMFEvoked
        The decomposed data.
    title : str
        The title of the section.
    picks : str | array-like | slice | None
        Up to 12 channels to show one by one. ``None`` takes, of each type, the one
        whose IMFs have the median power. The summary, the spectra and the maps
        always cover all good channels.
    tags : str | list of str
        The tags of the section.
    replace : bool
        Whether to replace the entries of the same names in a section of this title.

    Returns
    -------
    mne.Report
        The same report.

    Examples
    --------
    >>> import mne
    >>> import mne_emd
    >>> epochs = mne_emd.datasets.simulate_motor_imagery(n_trials=5, rng=0)
    >>> out = mne_emd.decompose(epochs, verbose=False)
    >>> report = mne_emd.viz.add_to_report(mne.Report(verbose=False), out)
    >>> report.save("imfs.html")  # doctest: +SKIP
    """
    if not isinstance(report, mne.Report):
        raise TypeError(
            f"report must be an mne.Report, got {type(report).__name__}. The report "
            "comes first, then the data."
        )
    selection = select(inst, None, None, with_residual=True)
    names = None if picks is None else select(inst, picks, "residual").names
    if names and len(names) > _MAX_CHANNELS:
        raise ValueError(
            f"picks={picks!r} holds {len(names)} channels, and each gets its own "
            f"figures. Pick {_MAX_CHANNELS} or fewer."
        )
    measures = measure_modes(selection)
    names = names or _typical_channels(selection, measures)
    place = {"section": title, "tags": tags, "replace": replace}
    with _own_figures():
        figures, notes = _draw(list(_entries(selection, names)), inst)
        notes = residual_notes(selection) + notes
        if not located_channels(selection):
            notes.append("No maps: they need three channels with known positions.")
        report.add_html(
            summary_html(
                selection, measures, [n for n in names if n in measures], notes
            ),
            "Summary",
            **place,
        )
        lines = [line for line in describe_methods(inst).splitlines() if line]
        methods = "".join(f"<p>{escape(line)}</p>" for line in lines)
        report.add_html(methods, "Methods", **place)
        for entry, figure in figures:
            report.add_figure(figure, entry.title, caption=entry.caption, **place)
    return report


def _typical_channels(
    selection: Selection, measures: dict[str, FloatArray]
) -> list[str]:
    """Return, for each type, the channel whose IMFs have the median power."""
    power = {name: values[0, :-1].sum() for name, values in measures.items()}
    typical = []
    for names in by_type(selection).values():
        alive = [name for name in names if power[name] > 0] or names
        typical.append(sorted(alive, key=power.__getitem__)[len(alive) // 2])
    return typical


def _entries(selection: Selection, names: list[str]) -> Iterator[_Entry]:
    for name in names:
        yield _Entry(
            f"Modes of {name}",
            "The IMFs and the residual sum to the signal. All rows have one scale.",
            partial(plot_imfs, picks=[name]),
        )
    yield _Entry(
        "Spectrum of each mode",
        "Welch's method, on the good channels. Modes sum to the signal, but their "
        "powers do not: where a mode lies above the signal, as below a high-pass "
        "filter (grey), other modes cancel it, and that power is not in the data.",
        plot_imf_psd,
    )
    for ch_type in located_channels(selection):
        if ch_type not in _INSIDE_THE_HEAD:
            yield _Entry(
                f"Power of each IMF: {title_of(ch_type)}",
                "The mean square over time. IMFs differ in power, so each map has its "
                "own scale.",
                partial(plot_imf_topomap, ch_type=ch_type),
            )
    yield _Entry(
        f"Hilbert spectrum of {', '.join(names)}",
        "The power of the IMFs at their instantaneous frequencies, smoothed. Channels "
        "of one type share their axes and colours. Masks, filters and VMD gather power "
        "in stripes, which are no sign of a rhythm.",
        log.muted()(partial(plot_hht, picks=names)),  # the summary names lost bands
    )
    if (
        selection.is_epochs
        and 1 < len(set(selection.labels.conditions())) <= MAX_CLASSES
    ):
        yield _Entry(
            "RMS of each IMF by class",
            "A dot is an epoch; a box holds the middle half of its class.",
            partial(plot_imf_feature, picks=names),
        )


def _draw(
    entries: list[_Entry], inst: Any
) -> tuple[list[tuple[_Entry, Figure]], list[str]]:
    """Return the figures that these data allow, and why the others are missing."""
    figures, notes = [], []
    for entry in entries:
        try:
            figures.append((entry, entry.plot(inst, show=False)))
        except ValueError as error:
            notes.append(f"Left out: {entry.title}. {error}")
    return figures, notes


@contextmanager
def _own_figures() -> Iterator[None]:
    """Keep new figures off the screen, and close them afterwards."""
    before = set(plt.get_fignums())
    try:
        with plt.ioff(), plt.rc_context({"figure.max_open_warning": 0}):
            yield
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
