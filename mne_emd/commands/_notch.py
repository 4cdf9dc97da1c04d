"""The filter of ``--notch``."""

from typing import Any

import mne
import numpy as np

from .._compat.mne_private import Inst, samples
from .._input import read

_HALF_WIDTH = 1.0  # Hz


def remove_hum(inst: Inst, freq: float, picks: Any, skip_by_annotation: Any) -> None:
    """Load the data, and filter in place just what will be sifted, span by span."""
    sfreq = inst.info["sfreq"]
    if not _HALF_WIDTH < freq < sfreq / 2 - _HALF_WIDTH:
        raise ValueError(
            f"--notch must lie between {_HALF_WIDTH:g} and "
            f"{sfreq / 2 - _HALF_WIDTH:g} Hz for this recording, got {freq:g}."
        )
    if not inst.preload:
        inst.load_data()
    found = read(inst, picks=picks, skip_by_annotation=skip_by_annotation, stored=False)
    rows = [inst.ch_names.index(name) for name in found.names]
    edges = freq + _HALF_WIDTH, freq - _HALF_WIDTH  # a band with swapped edges stops
    design = mne.filter.create_filter(None, sfreq, *edges, method="iir")
    for start, stop in found.spans:
        for row in rows:
            piece = samples(inst)[..., row, start:stop]
            if np.isfinite(piece).all():  # else the sift will say where it is not
                piece[...] = mne.filter.filter_data(
                    piece, sfreq, *edges, method="iir", iir_params=design
                )
