"""What keeps the decoders of earlier releases loading and predicting alike."""

from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.fft import dct, idct

from ..._signal.new_line_noise import KnownLines, find_new_lines, locate_line, waves
from ..._utils.checks import FloatArray


def upgrade(state: dict[str, Any], version: int) -> dict[str, Any]:
    """Return today's state."""
    state = _from_0_1(state) if "_rhythms" in state else state
    if "_parts" not in state:  # it was not fitted
        return state
    first, *_, delayed = state["_parts"][1]
    delayed["n_copies"] = len(delayed["metric"]) // len(first["metric"])
    return state if version else _from_0_2(state)


def _from_0_1(state: dict[str, Any]) -> dict[str, Any]:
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


def _from_0_2(state: dict[str, Any]) -> dict[str, Any]:
    """Add what ``adapt`` needs, all of which follows from the front end."""
    front, *others = state["_parts"]
    reference = front["mixing"] @ front["mixing"].T
    return state | {
        "_parts": [front | {"reference": reference}, *others],
        "_usual_whitener": front["whitener"],
        "_n_times": round(16 * front["sfreq"] / front["fmin"]),
        "_is_released": True,
        "bads_": [],
        "_notes": {},
    }


def without_lines_as_0_2(
    data: FloatArray, sfreq: float, known: KnownLines
) -> FloatArray:
    """Remove new line noise by the fit that the decoders of 0.2 were trained behind."""
    cleaned, n_times = data.copy(), data.shape[-1]
    envelopes = legvander(np.linspace(-1, 1, n_times), 1 + int(n_times / sfreq))
    for index, lines, clearest in find_new_lines(data, sfreq, known) if known else ():
        epoch, grid = cleaned[index], lines[0].line_freq
        freq = locate_line(epoch, sfreq, grid, clearest)[0]
        sines = waves(
            freq * np.array([line.harmonic for line in lines]), sfreq, n_times
        )
        basis = np.vstack([sines.real, sines.imag])[:, np.newaxis] * envelopes.T
        basis = basis.reshape(-1, n_times)
        weights = np.linalg.lstsq(np.diff(basis).T, np.diff(epoch).T, rcond=1e-6)[0]
        epoch += np.outer(known[grid][-1], sines[0]).real - weights.T @ basis
    return cleaned


def old_bandpass(sources: FloatArray, rate: float, edges: FloatArray) -> FloatArray:
    """Split as ``IMFDecoder(method="bandpass")`` did, for one that was fitted so."""
    freqs = np.arange(sources.shape[-1]) * rate / (2 * sources.shape[-1])
    above = 1 - 1 / (1 + (freqs / edges[:, np.newaxis]) ** 10)
    gains = np.diff(above, axis=0, prepend=0, append=1)
    return idct(dct(sources)[:, :, np.newaxis] * gains)
