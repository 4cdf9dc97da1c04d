"""The IMFs' section of an MNE report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from .._utils import log
from .._utils.checks import FloatArray
from ..containers import describe_methods
from ..spectra import imf_significance
from ._feature import MAX_CLASSES, plot_imf_feature
from ._figure import html_table, mode_styles
from ._hht import plot_hht
from ._imfs import located_channels, plot_imf_psd, plot_imf_topomap, plot_imfs
from ._selection import (
    BANDS,
    Selection,
    Unit,
    by_type,
    check_residual,
    select,
    title_of,
    units_of,
)

_MAX_CHANNELS = 12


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
    measures = _measure_modes(selection)
    names = names or _typical_channels(selection, measures)
    place = {"section": title, "tags": tags, "replace": replace}
    with _own_figures():
        figures, notes = [], _residual_notes(selection)
        for name, caption, plot in _entries(selection, names):
            try:
                figures.append((plot(inst, show=False), name, caption))
            except ValueError as error:
                notes.append(f"Left out: {name}. {error}")
        if not located_channels(selection):
            notes.append("No maps: they need three channels with known positions.")
        summary = _summary_html(selection, measures, names, notes)
        report.add_html(summary, "Summary", **place)
        lines = [line for line in describe_methods(inst).splitlines() if line]
        methods = "".join(f"<p>{escape(line)}</p>" for line in lines)
        report.add_html(methods, "Methods", **place)
        for figure, name, caption in figures:
            report.add_figure(figure, name, caption=caption, **place)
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


def _entries(selection: Selection, names: list[str]) -> Iterator[tuple[str, str, Any]]:
    """Yield the title, the caption and the function of each figure."""
    for name in names:
        yield (
            f"Modes of {name}",
            "The IMFs and the residual sum to the signal. All rows have one scale.",
            partial(plot_imfs, picks=[name]),
        )
    yield (
        "Spectrum of each mode",
        "Welch's method, on the good channels. Modes sum to the signal, but their "
        "powers do not: where a mode lies above the signal, as below a high-pass "
        "filter (grey), other modes cancel it, and that power is not in the data.",
        plot_imf_psd,
    )
    for ch_type in located_channels(selection):
        if ch_type not in ("seeg", "dbs", "ecog"):  # inside the head
            yield (
                f"Power of each IMF: {title_of(ch_type)}",
                "The mean square over time. IMFs differ in power, so each map has its "
                "own scale.",
                partial(plot_imf_topomap, ch_type=ch_type),
            )
    yield (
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
        yield (
            "RMS of each IMF by class",
            "A dot is an epoch; a box holds the middle half of its class.",
            partial(plot_imf_feature, picks=names),
        )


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


def _measure_modes(selection: Selection) -> dict[str, FloatArray]:
    """Return each channel's (2, n_modes): variance, and zero crossings in Hz."""
    measures = {}
    for name in selection.names:
        modes = selection.channel_modes(name)
        total, count = np.zeros((2, modes.shape[1])), 0
        for start, stop in selection.spans:
            piece = modes[..., start:stop]
            centered = piece - piece.mean(axis=-1, keepdims=True)
            total[0] += np.square(centered).sum(axis=(0, 2))
            total[1] += np.diff(centered > 0).sum(axis=(0, 2)) * selection.rate / 2
            count += piece[:, 0].size
        measures[name] = total / count
    return measures


def _residual_notes(selection: Selection) -> list[str]:
    """Say which of the usual bands lie mostly in the residual."""
    if not (missing := check_residual(selection).missing()):
        return []
    labels = [f"{name} ({low}-{high} Hz)" for name, (low, high) in BANDS.items()]
    return [
        f"Much of {' and '.join(labels[band] for band in missing.bands)} lies in the "
        f"residual{missing.channels}, which the maps and Hilbert spectra leave out. "
        f"{missing.advice}{' (--fmin in the command)' * missing.needs_more_imfs}."
    ]


def _summary_html(
    selection: Selection,
    measures: dict[str, FloatArray],
    shown: list[str],
    notes: list[str],
) -> str:
    """Describe the sift and its modes. Every text in the result is escaped."""
    facts, tables = pd.Series(_facts(selection)).to_frame(), {}
    parts = [html_table(facts, header=False)]
    for ch_type, names in by_type(selection).items():
        values = np.array([measures[name] for name in names])
        heading = f"{title_of(ch_type)}: medians over {len(names)} channel(s)"
        tables[heading] = _modes_table(values, units_of(selection)[ch_type])
    try:
        heading, table = _significance_table(
            selection.take([n for n in shown if n in measures])
        )
        tables[heading] = table
    except ValueError as error:
        notes = [*notes, f"No test of significance. {error}"]
    for heading, table in tables.items():
        parts.append(f"<h6>{escape(heading)}</h6>")
        parts.append(html_table(table, float_format="{:.3g}".format))
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in notes)])


def _facts(selection: Selection) -> dict[str, Any]:
    options = selection.options or {"method": "unknown"}
    seconds = len(selection.times) / selection.rate
    size = f"{seconds:.4g} s at {selection.rate:g} Hz"
    if selection.is_epochs:
        size = f"{selection.n_epochs} epochs of {size}"
    if skipped := np.mean(~selection.good_samples()):
        size += f", of which {skipped:.1%} is marked BAD and left out"
    return {
        "Data": size,
        "Decomposed channels": len(selection.parts[0].layout.decomposed),
        "Modes": f"{selection.n_imfs} IMFs and the residual",
        "Method": options["method"],
        "Options": ", ".join(
            f"{name}={str(value)[:80]}"
            for name, value in options.items()
            if name not in ("method", "n_imfs", "sfreq")
        ),
    }


def _modes_table(measures: FloatArray, unit: Unit) -> pd.DataFrame:
    variance, frequency = measures[:, 0], measures[:, 1]
    total = variance.sum(axis=1, keepdims=True)
    columns = {
        "Frequency, from zero crossings (Hz)": frequency,
        f"Standard deviation ({unit.name})": np.sqrt(variance) * unit.scale,
        "Share of the modes' variance (%)": 100 * variance / np.where(total, total, 1),
    }
    return pd.DataFrame(
        {name: np.median(values, axis=0) for name, values in columns.items()},
        index=[label for label, _ in mode_styles(variance.shape[1] - 1)],
    )


def _significance_table(selection: Selection) -> tuple[str, pd.DataFrame]:
    """Test an excerpt of each channel; return what the table holds, and the table."""
    options = selection.options or {}
    if {"n_ensembles", "n_directions"} & set(options):
        raise ValueError(
            f"It sifts a hundred times, which takes long with {options['method']!r}: "
            "call mne_emd.spectra.imf_significance() yourself."
        )
    n_epochs = min(selection.n_epochs, 20)  # each sample is sifted a hundred times
    start, stop = selection.longest_span
    stop = min(stop, start + 2**14)
    modes = selection.modes()[:n_epochs, ..., start:stop]
    excerpt = replace(
        selection,
        n_epochs=n_epochs,
        n_times=stop - start,
        spans=[(0, stop - start)],
        held_modes=modes,
        held_signals=modes.sum(axis=2),
    )
    with log.muted():  # a flat channel has p = 1, which says enough
        p = imf_significance(excerpt, rng=0, n_surrogates=99, verbose=False)
    p = p.reshape(n_epochs, len(selection.names), -1)
    heading = "Is it a rhythm, or what the channel's 1/f background gives anyway? "
    if n_epochs > 1:
        values = 100 * (p < 0.05).mean(axis=0)
        heading += f"Per cent of {n_epochs} epochs with p < 0.05; chance gives 5."
    else:
        values = p[0]
        seconds = (stop - start) / selection.rate
        heading += f"p-values from {seconds:.3g} s; the least possible is 0.01."
    labels = [label for label, _ in mode_styles(p.shape[-1])[:-1]]
    return heading, pd.DataFrame(values.T, index=labels, columns=selection.names)
