"""The tables at the head of the report."""

from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._utils import log
from .._utils.checks import FloatArray
from ..spectra import imf_significance
from ._figure import html_table, mode_styles
from ._selection import (
    BANDS,
    Selection,
    Unit,
    by_type,
    check_residual,
    title_of,
    units_of,
)


def measure_modes(selection: Selection) -> dict[str, FloatArray]:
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


def residual_notes(selection: Selection) -> list[str]:
    """Say which of the usual bands lie mostly in the residual."""
    if not (missing := check_residual(selection).missing()):
        return []
    labels = [f"{name} ({low}-{high} Hz)" for name, (low, high) in BANDS.items()]
    return [
        f"Much of {' and '.join(labels[band] for band in missing.bands)} lies in the "
        f"residual{missing.channels}, which the maps and Hilbert spectra leave out. "
        f"{missing.advice}{' (--fmin in the command)' * missing.needs_more_imfs}."
    ]


def summary_html(
    selection: Selection,
    measures: dict[str, FloatArray],
    shown: list[str],
    notes: list[str],
) -> str:
    """Describe the sift and its modes. Every text in the result is escaped."""
    facts = pd.Series(_facts(selection)).to_frame()
    parts = [_table(facts, header=False)]
    for ch_type, names in by_type(selection).items():
        values = np.array([measures[name] for name in names])
        table = _modes_table(values, units_of(selection)[ch_type])
        heading = f"{title_of(ch_type)}: medians over {len(names)} channel(s)"
        parts += [f"<h6>{escape(heading)}</h6>", _table(table, header=True)]
    try:
        heading, table = _significance_table(selection.take(shown))
        parts += [f"<h6>{escape(heading)}</h6>", _table(table, header=True)]
    except ValueError as error:
        notes = [*notes, f"No test of significance. {error}"]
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


def _table(table: pd.DataFrame, *, header: bool) -> str:
    return html_table(table, header=header, float_format="{:.3g}".format)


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
