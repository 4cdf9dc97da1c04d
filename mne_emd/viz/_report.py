"""The sections of an MNE report: on the IMFs, and on a cleaning."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace as with_fields
from functools import partial
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from .._input import Recording, read
from .._utils.checks import FloatArray
from .._utils.docs import documented
from .._utils.log import muted, warns_once
from ..containers import describe_methods
from ..spectra import imf_significance
from ._cleaning import plot_cleaning
from ._feature import MAX_CLASSES, plot_imf_feature
from ._figure import (
    BANDS,
    Unit,
    by_type,
    check_residual,
    mode_styles,
    select,
    title_of,
    units_of,
)
from ._imfs import (
    MAX_CHANNELS,
    located_channels,
    plot_imf_psd,
    plot_imf_topomap,
    plot_imfs,
)
from ._spectrogram import plot_hht

_MAX_SPANS = 200
_section_docs = documented(
    title="""title : str
    The title of the section.""",
    section="""tags : str | list of str
    The tags of the section.
replace : bool
    Whether to replace the entries of the same names in a section of this title.

Returns
-------
mne.Report
    The same report.""",
)


@_section_docs
@warns_once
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
    $title
    picks : str | array-like | slice | None
        Up to 12 channels to show one by one. ``None`` takes, of each type, the one
        whose IMFs have the median power. The summary, the spectra and the maps
        always cover all good channels.
    $section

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
    data = select(inst, None)
    names = None if picks is None else select(inst, picks).names
    if names and len(names) > MAX_CHANNELS:
        raise ValueError(
            f"picks={picks!r} holds {len(names)} channels, and each gets its own "
            f"figures. Pick {MAX_CHANNELS} or fewer."
        )
    measures = _measure_modes(data)
    names = names or _typical_channels(data, measures)
    place = {"section": title, "tags": tags, "replace": replace}
    with _own_figures():
        figures, notes = [], _residual_notes(data)
        for name, caption, plot in _entries(data, names):
            try:
                figures.append((plot(inst, show=False), name, caption))
            except ValueError as error:
                notes.append(f"Left out: {name}. {error}")
        if not located_channels(data):
            notes.append("No maps: they need three channels with known positions.")
        summary = _summary_html(data, measures, names, notes)
        report.add_html(summary, "Summary", **place)
        report.add_html(_paragraphs(describe_methods(inst)), "Methods", **place)
        for figure, name, caption in figures:
            report.add_figure(figure, name, caption=caption, **place)
    return report


@_section_docs
def add_cleaning_to_report(
    report: mne.Report,
    before: Any,
    after: Any,
    log: Any,
    *,
    title: str = "Artifact removal",
    tags: str | Sequence[str] = ("artifacts",),
    replace: bool = False,
) -> mne.Report:
    """Add a section on a cleaning to an MNE report.

    It holds the shares of time and power removed, the data before and after around
    the largest change, the repaired spans in the figure's times, and the methods. MEG
    reference sensors are left out, unless nothing else was cleaned.

    Parameters
    ----------
    report : mne.Report
        The report, which is changed in place.
    before : mne.io.Raw | mne.Epochs | array_like
        The data as recorded.
    after : mne.io.Raw | mne.Epochs | array_like
        The cleaned data.
    log : mne_emd.cleaning.CleaningLog
        What ``remove_artifacts(before, return_log=True)`` returned with them.
    $title
    $section
    """
    if not isinstance(report, mne.Report) or not hasattr(log, "power_share"):
        raise TypeError(
            "Pass an mne.Report, the data before, the data after, and the log of "
            "remove_artifacts(..., return_log=True), in that order."
        )
    place = {"section": title, "tags": tags, "replace": replace}
    picks = list(log.power_share) if hasattr(before, "ch_names") else None
    old = read(before, picks=picks, sfreq=log.sfreq, stored=False, name="before")
    if "ref_meg" in old.types:
        picks = [name for name in select(old, None).names if name in log.power_share]
        log = with_fields(log, power_share={n: log.power_share[n] for n in picks})
    shares = 100 * pd.Series(log.power_share, name="Power removed (%)")
    table = partial(html_table, index=False, float_format="{:.2f}".format)
    summary = _paragraphs(str(log)) + table(shares.rename_axis("Channel").reset_index())
    with _own_figures():
        figure = plot_cleaning(before, after, sfreq=log.sfreq, picks=picks, show=False)
        report.add_html(summary, "What was removed", **place)
        caption = "The channels and the time that changed most."
        report.add_figure(figure, "Before and after", caption=caption, **place)
    spans = log.to_data_frame().rename(columns=lambda name: name.capitalize())
    spans["Onset"] += old.times[0]  # the log counts from an epoch's first sample
    note = f"<p>{min(len(spans), _MAX_SPANS)} of {len(spans)}; times in seconds.</p>"
    report.add_html(note + table(spans[:_MAX_SPANS]), "Repaired spans", **place)
    report.add_html(_paragraphs(describe_methods(log)), "Methods", **place)
    return report


def html_table(table: Any, **options: Any) -> str:
    """Return a DataFrame in the style of MNE's reports, with its text escaped."""
    style = {"classes": "table table-sm w-auto", "border": 0, "justify": "left"}
    return table.to_html(**style, **options)


def _paragraphs(text: str) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in text.splitlines() if line)


def _typical_channels(data: Recording, measures: dict[str, FloatArray]) -> list[str]:
    """Return, for each type, the channel whose IMFs have the median power."""
    power = {name: values[0, :-1].sum() for name, values in measures.items()}
    typical = []
    for names in by_type(data).values():
        alive = [name for name in names if power[name] > 0] or names
        typical.append(sorted(alive, key=power.__getitem__)[len(alive) // 2])
    return typical


def _entries(data: Recording, names: list[str]) -> Iterator[tuple[str, str, Any]]:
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
    for ch_type in located_channels(data):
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
        muted()(partial(plot_hht, picks=names)),  # the summary names lost bands
    )
    if data.is_epochs and 1 < len(set(data.labels.conditions())) <= MAX_CLASSES:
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


def _measure_modes(data: Recording) -> dict[str, FloatArray]:
    """Return each channel's (2, n_modes): variance, and zero crossings in Hz."""
    measures = {}
    for name in data.names:
        modes = data.channel_modes(name)
        total, count = np.zeros((2, modes.shape[1])), 0
        for start, stop in data.spans:
            piece = modes[..., start:stop]
            centered = piece - piece.mean(axis=-1, keepdims=True)
            total[0] += np.square(centered).sum(axis=(0, 2))
            total[1] += np.diff(centered > 0).sum(axis=(0, 2)) * data.rate / 2
            count += piece[:, 0].size
        measures[name] = total / count
    return measures


def _residual_notes(data: Recording) -> list[str]:
    """Say which of the usual bands lie mostly in the residual."""
    if not (missing := check_residual(data).missing()):
        return []
    labels = [f"{name} ({low}-{high} Hz)" for name, (low, high) in BANDS.items()]
    return [
        f"Much of {' and '.join(labels[band] for band in missing.bands)} lies in the "
        f"residual{missing.channels}, which the maps and Hilbert spectra leave out. "
        f"{missing.advice}{' (--fmin in the command)' * missing.needs_more_imfs}."
    ]


def _summary_html(
    data: Recording,
    measures: dict[str, FloatArray],
    shown: list[str],
    notes: list[str],
) -> str:
    """Describe the sift and its modes. Every text in the result is escaped."""
    facts, tables, units = pd.Series(_facts(data)).to_frame(), {}, units_of(data.info)
    for ch_type, names in by_type(data).items():
        values = np.array([measures[name] for name in names])
        heading = f"{title_of(ch_type)}: medians over {len(names)} channel(s)"
        tables[heading] = _modes_table(values, units[names[0]])
    try:
        tables |= _significance_table(data.take([n for n in shown if n in measures]))
    except ValueError as error:
        notes = [*notes, f"No test of significance. {error}"]
    parts = [html_table(facts, header=False)]
    for heading, table in tables.items():
        table.index = [label for label, _ in mode_styles(data)][: len(table)]
        parts.append(f"<h6>{escape(heading)}</h6>")
        parts.append(html_table(table, float_format="{:.3g}".format))
    return "\n".join([*parts, *map(_paragraphs, notes)])


def _facts(data: Recording) -> dict[str, Any]:
    options = data.options or {"method": "unknown"}
    seconds = len(data.times) / data.rate
    size = f"{seconds:.4g} s at {data.rate:g} Hz"
    if data.is_epochs:
        size = f"{data.n_epochs} epochs of {size}"
    if skipped := np.mean(~data.good_samples()):
        size += f", of which {skipped:.1%} is marked BAD and left out"
    return {
        "Data": size,
        "Decomposed channels": len(data.parts[0].layout.decomposed),
        "Modes": f"{data.n_imfs} IMFs and the residual",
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
    return pd.DataFrame({name: np.median(x, axis=0) for name, x in columns.items()})


def _significance_table(data: Recording) -> dict[str, pd.DataFrame]:
    """Test an excerpt of each channel; return the table under its heading."""
    options = data.options or {}
    if {"n_ensembles", "n_directions"} & set(options):
        raise ValueError(
            f"It sifts a hundred times, which takes long with {options['method']!r}: "
            "call mne_emd.spectra.imf_significance() yourself."
        )
    n_epochs = min(data.n_epochs, 20)  # each sample is sifted a hundred times
    start, stop = data.longest_span
    stop = min(stop, start + 2**14)
    modes = data.modes()[:n_epochs, ..., start:stop]
    excerpt = with_fields(
        data,
        n_epochs=n_epochs,
        n_times=stop - start,
        spans=[(0, stop - start)],
        held_modes=modes,
        held_signals=modes.sum(axis=2),
    )
    with muted():  # a flat channel has p = 1, which says enough
        p = imf_significance(excerpt, rng=0, n_surrogates=99, verbose=False)
    p = p.reshape(n_epochs, len(data.names), -1)
    heading = "Is it a rhythm, or what the channel's 1/f background gives anyway? "
    if n_epochs > 1:
        values = 100 * (p < 0.05).mean(axis=0)
        heading += f"Per cent of {n_epochs} epochs with p < 0.05; chance gives 5."
    else:
        values = p[0]
        seconds = (stop - start) / data.rate
        heading += f"p-values from {seconds:.3g} s; the least possible is 0.01."
    return {heading: pd.DataFrame(values.T, columns=data.names)}
