"""Telling samples by channels, which is the wrong way round, from short epochs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._utils.checks import FloatArray, check_real_array
from .._utils.log import warn
from ..exceptions import TransposedDataWarning
from ._kernels.knots import MIN_EXTREMA

_SHORTEST = MIN_EXTREMA + 2  # samples that can hold an IMF
_FEW_ROWS, _TALL = 100, 4  # so many channels, or channels a sample, are usual
_EXCERPT = 512, 32  # the most rows and columns to look at
_LAGS = (1, 2, 3, 4, 5, 8, 16)


def warn_if_transposed(data: NDArray[Any]) -> None:
    """Warn if time seems to run along the axis before the last."""
    if data.ndim < 2 or not data.size:
        return
    n_rows, n_times = data.shape[-2:]
    if n_rows <= max(_FEW_ROWS, _TALL * n_times):
        return
    if n_times < _SHORTEST:
        reason = f"{n_times} samples are too few for an IMF"
    elif _is_transposed(data[(0,) * (data.ndim - 2)]):
        reason = f"looks like {n_rows} samples of {n_times} channels"
    else:
        return
    cure = "data.T" if data.ndim == 2 else "data.swapaxes(-1, -2)"
    warn(
        f"data has shape {data.shape}, and {reason}. Time must be the last axis: pass "
        f"{cure}.",
        TransposedDataWarning,
    )


def check_chunk(chunk: ArrayLike, shape: tuple[int, ...] | None) -> NDArray[Any]:
    """Return a chunk of a stream as a real array of shape ``(*shape, n_times)``.

    Any empty chunk has no samples. ``shape`` is None while it is not known.
    """
    array = check_real_array("chunk", chunk)
    if shape is not None and not array.size:
        return np.empty((*shape, 0))
    if not array.ndim or shape not in (None, array.shape[:-1]):
        wanted = "".join(f"{size}, " for size in shape or ())
        cure = "Give the same channels each time, with time last also for one sample."
        if array.ndim == 2:
            cure += " LSL gives samples by channels: pass chunk.T."
        raise ValueError(
            f"chunk must have shape ({wanted}n_times), got {array.shape}. {cure}"
        )
    return array


def watch_chunks(seen: list[Any] | None, chunk: NDArray[Any]) -> list[Any] | None:
    """Warn if each of a stream's first chunks goes on from the last row before it.

    ``seen`` starts as an empty list. Keep the result in its place for the next call;
    it is None once the chunks have told their orientation.
    """
    if seen is None or not chunk.size or not np.isfinite(chunk).all():
        return seen
    if chunk.ndim != 2 or (seen and chunk.shape != seen[0].shape):
        return None
    if not seen and chunk.shape[1] >= _SHORTEST:
        warn_if_transposed(chunk)
    count, seen = len(seen) * chunk.shape[1], [*seen, chunk.astype(float)]
    if count < 32:
        return seen
    before, after = np.array(seen[:-1]), np.array(seen[1:])
    steps = (
        after[:, 0] - before[:, -1],
        after[:, :, 0] - before[:, :, -1],
        after[:, 0] - before[:, 0],
        after[:, -1] - before[:, -1],
    )
    down_the_rows, *others = (np.abs(step).mean() for step in steps)
    # By chance, the log of their ratio has an SD of about 1 / sqrt(count).
    if down_the_rows >= np.exp(-6 / np.sqrt(count)) * min(others):
        return seen if count < 256 else None
    warn(
        f"The chunks have shape {chunk.shape}, and look like samples by channels, as "
        "LSL gives them. Time must be the last axis: pass chunk.T.",
        TransposedDataWarning,
    )
    return None


def _is_transposed(matrix: NDArray[Any]) -> bool:
    """Tell whether the rows follow each other as samples do, and the columns do not.

    Smoothness alone cannot tell: electrodes side by side are as alike as samples are.
    """
    start = max(0, (len(matrix) - _EXCERPT[0]) // 2)
    x = np.array(matrix[start : start + _EXCERPT[0], : _EXCERPT[1]], float)
    if not np.isfinite(x).all() or not x.any():
        return False
    x /= np.abs(x).max()
    x -= x.mean(axis=1, keepdims=True)  # what all channels share says nothing
    if _is_smooth(x):
        return False
    across = x - x.mean(axis=0)
    if _has_memory(across) and _is_even(x):
        return False
    # Noise has no direction, and then only an extreme shape speaks.
    is_extreme = len(matrix) > 1000 and matrix.shape[1] <= _EXCERPT[1]
    return _has_memory(across.T) or (is_extreme and not _has_memory(across))


def _is_smooth(x: FloatArray) -> bool:
    """Tell whether the rows have few extrema; two samples in three of noise are."""
    steps = np.diff(x)
    return bool(np.mean(steps[:, 1:] * steps[:, :-1] < 0) < 0.42)


def _has_memory(x: FloatArray) -> bool:
    """Tell whether a row's values are more alike at some distance than at another."""
    changes = [
        np.abs(x[:, lag:] - x[:, :-lag]).mean() for lag in _LAGS if lag < len(x.T)
    ]
    return bool(min(changes) < 0.9 * max(changes))


def _is_even(x: FloatArray) -> bool:
    """Tell whether each step is about as large as the next, as steps in time are."""
    steps = np.abs(np.diff(x))
    # By rank, so that no row outweighs the others.
    sizes = steps.argsort(axis=1).argsort(axis=1).mean(axis=0)
    return bool(np.abs(np.diff(sizes)).mean() < 0.135 * sizes.mean())
