"""What keeps the decoders of earlier releases loading and predicting alike."""

from typing import Any

import numpy as np
from scipy.fft import dct, idct

from ..._utils.checks import FloatArray


def upgrade_from_0_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state that 0.2 would have saved."""
    rhythms = vars(state.pop("_rhythms"))
    names = ("coefs", "intercept", "second_gain", "weights", "accuracies")
    readout = dict(zip(names, state.pop("_readout").fields, strict=False))
    views = [vars(view) for view in state.pop("_views")]
    del rhythms["rate"]
    for k, view in enumerate(views):  # its features held both triangles of a matrix
        n = len(view["metric"])
        rows, columns = np.triu_indices(n)
        whole, local = np.split(readout["coefs"][k], [n * n], axis=1)
        upper = whole[:, rows * n + columns] * np.where(rows == columns, 1, np.sqrt(2))
        readout["coefs"][k] = np.hstack([upper, local])
    parts = [rhythms, views, vars(state.pop("_few_sources")), readout]
    return state | {"_parts": parts}


def old_bandpass(sources: FloatArray, rate: float, edges: FloatArray) -> FloatArray:
    """Split as ``IMFDecoder(method="bandpass")`` did, for one that was fitted so."""
    freqs = np.arange(sources.shape[-1]) * rate / (2 * sources.shape[-1])
    above = 1 - 1 / (1 + (freqs / edges[:, np.newaxis]) ** 10)
    return idct(dct(sources)[:, :, np.newaxis] * np.diff(above, axis=0, prepend=0))
