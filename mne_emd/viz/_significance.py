"""The report's table of which IMFs hold a rhythm."""

from dataclasses import replace

import pandas as pd

from .._utils import log
from ..spectra import imf_significance
from ._figure import mode_styles
from ._selection import Selection

_N_EPOCHS = 20
_N_SAMPLES = 2**14  # of a recording; each is sifted a hundred times
_LEVEL = 0.05


def significance_table(selection: Selection) -> tuple[str, pd.DataFrame]:
    """Test an excerpt of each channel; return what the table holds, and the table."""
    options = selection.options or {}
    if {"n_ensembles", "n_directions"} & set(options):
        raise ValueError(
            f"It sifts a hundred times, which takes long with {options['method']!r}: "
            "call mne_emd.spectra.imf_significance() yourself."
        )
    n_epochs = min(selection.n_epochs, _N_EPOCHS)
    start, stop = selection.longest_span
    stop = min(stop, start + _N_SAMPLES)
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
        values = 100 * (p < _LEVEL).mean(axis=0)
        heading += f"Per cent of {n_epochs} epochs with p < {_LEVEL}; chance gives 5."
    else:
        values = p[0]
        seconds = (stop - start) / selection.rate
        heading += f"p-values from {seconds:.3g} s; the least possible is 0.01."
    labels = [label for label, _ in mode_styles(p.shape[-1])[:-1]]
    return heading, pd.DataFrame(values.T, index=labels, columns=selection.names)
