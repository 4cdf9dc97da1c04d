"""The user's data: checked for type, shape and orientation, and cut into chunks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._utils.checks import FloatArray, check_count, check_real_array
from .._utils.log import warn
from ..exceptions import TransposedDataWarning
from ._kernels.knots import MIN_EXTREMA
from ._options import MULTIVARIATE_METHODS
from ._plan import Plan

Span = tuple[int, int]

_CACHED = 2**17  # samples that fit a core's cache
_SHORTEST = MIN_EXTREMA + 2  # samples that can hold an IMF


class Chunk(NamedTuple):
    """Some rows of the data, as if all leading axes were one, and some samples."""

    rows: slice
    times: slice

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of samples."""
        return self.rows.stop - self.rows.start, self.times.stop - self.times.start


def index(array: NDArray[Any], n_trailing: int, rows: slice) -> tuple[Any, ...]:
    """Return the index of ``rows`` over the leading axes; of a view if it can be."""
    leading = array.shape[:-n_trailing]
    if not leading:
        return (None,)
    outer, first = divmod(rows.start, leading[-1])
    last = first + rows.stop - rows.start
    if last <= leading[-1]:
        place = np.unravel_index(outer, leading[:-1]) if leading[:-1] else ()
        return (*place, slice(first, last))
    return np.unravel_index(np.arange(rows.start, rows.stop), leading)


@dataclass(frozen=True)
class Signals:
    """An array of any real type and layout, and the spans of it to sift."""

    data: NDArray[Any]
    spans: list[Span]
    group: int  # rows in a row that must be sifted together

    @property
    def n_rows(self) -> int:
        """The number of signals."""
        return math.prod(self.data.shape[:-1])

    @property
    def n_times(self) -> int:
        """The number of samples in each."""
        return self.data.shape[-1]

    @property
    def longest(self) -> int:
        """The number of samples in the longest span."""
        return max((stop - start for start, stop in self.spans), default=0)

    def modes_shape(self, n_imfs: int) -> tuple[int, ...]:
        """Return the shape of all signals' modes."""
        return (*self.data.shape[:-1], n_imfs + 1, self.n_times)

    def ungrouped_chunks(self) -> Iterator[Chunk]:
        """Cut the spans into chunks that fit the cache, for a look at each row."""
        return self.chunks(_CACHED, group=1)

    def chunks(self, n_samples: float, group: int | None = None) -> Iterator[Chunk]:
        """Cut the spans into whole groups of rows, about ``n_samples`` at a time."""
        n_rows, group = self.n_rows, group or self.group
        for start, stop in self.spans:
            size = group * max(1, int(n_samples / (group * (stop - start))))
            # A chunk within one epoch is a view, which a thread can read and fill.
            epoch = self.data.shape[-2] if self.data.ndim > 2 else 0
            block = epoch if 4 * epoch >= size else max(n_rows, 1)
            for offset in range(0, n_rows, block):
                for first in range(offset, offset + block, size):
                    rows = slice(first, min(first + size, offset + block))
                    yield Chunk(rows, slice(start, stop))

    def gaps(self) -> list[slice]:
        """Return the stretches of time between the spans."""
        edges = [0, *(edge for span in self.spans for edge in span), self.n_times]
        return [
            slice(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b
        ]

    def read(self, chunk: Chunk) -> FloatArray:
        """Return a chunk as the kernels take it, shape (n_rows, n_times)."""
        block = self.data[(*index(self.data, 1, chunk.rows), chunk.times)]
        block = np.ascontiguousarray(block, np.float64)
        return block if block.flags.carray else block.copy()  # aligned and writable

    def check_finite(self, ch_names: Sequence[str] | None = None) -> None:
        """Name the first NaN or infinity within the spans."""
        if self.data.size <= _CACHED and np.isfinite(self.data).all():  # at one look
            return
        for chunk in self.ungrouped_chunks() if self.data.dtype.kind == "f" else ():
            finite = np.isfinite(block := self.read(chunk))
            if finite.all():
                continue
            row, sample = np.argwhere(~finite)[0]
            place = _describe(chunk.rows.start + row, self.data.shape[:-1], ch_names)
            raise ValueError(
                f"The data must be finite, but {place}sample "
                f"{chunk.times.start + sample} is "
                f"{'NaN' if np.isnan(block[row, sample]) else 'infinite'}. Drop that "
                "epoch or channel, interpolate the gap, or mark it BAD in a Raw."
            )


def _describe(
    row: int, leading: tuple[int, ...], ch_names: Sequence[str] | None
) -> str:
    if not leading:
        return ""
    *outer, channel = map(int, np.unravel_index(row, leading))
    name = channel if ch_names is None else repr(ch_names[channel])
    epoch = f"epoch {outer[0] if len(outer) == 1 else tuple(outer)}, " if outer else ""
    return f"{epoch}channel {name}, "


def as_signals(data: ArrayLike, spans: Sequence[Span] | None, plan: Plan) -> Signals:
    """Check the type and shape of ``data`` for a plan."""
    if hasattr(data, "info") and hasattr(data, "ch_names"):
        raise TypeError(
            f"sift takes arrays, got {type(data).__name__}. Call mne_emd.decompose on "
            "MNE objects."
        )
    array = check_real_array("data", data)
    if array.ndim == 0 or not 0 < array.shape[-1] < 2**31:
        raise ValueError(
            f"data must have time on its last axis, with 1 to 2**31 samples, got "
            f"shape {array.shape}."
        )
    if plan.method in MULTIVARIATE_METHODS:
        _check_channels(array.shape, plan)
    group = max(1, array.shape[-2]) if plan.joins_channels and array.ndim > 1 else 1
    return Signals(array, _check_spans(spans, array.shape[-1]), group)


def _check_channels(shape: tuple[int, ...], plan: Plan) -> None:
    n_noise = plan.options.get("n_noise_channels", 0)
    if len(shape) < 2 or shape[-2] + n_noise < 2:
        raise ValueError(
            f"method={plan.method!r} sifts several channels together and needs shape "
            f"(..., n_channels, n_times), got {shape}. For one channel use 'emd', or "
            "'na_memd' with shape (1, n_times)."
        )
    whiten = plan.options.get("whiten", False)
    directions = plan.options.get("directions")
    if np.ndim(whiten) and whiten.shape != (shape[-2],) * 2:
        raise ValueError(
            f"whiten must have shape {(shape[-2],) * 2} for {shape[-2]} channels, got "
            f"{whiten.shape}."
        )
    if directions is not None and directions.shape[1] != shape[-2] + n_noise:
        raise ValueError(
            f"directions must have a column for each of {shape[-2]} channels and "
            f"{n_noise} noise channels, got shape {directions.shape}."
        )


def _check_spans(spans: Sequence[Span] | None, n_times: int) -> list[Span]:
    if spans is None:
        return [(0, n_times)]
    checked, reached = [], 0
    for span in spans:
        edges = [check_count("spans", edge, minimum=0) for edge in np.ravel(span)]
        if len(edges) != 2 or not reached <= edges[0] < edges[1] <= n_times:
            raise ValueError(
                f"spans must be (start, stop) pairs within {n_times} samples, in "
                f"order and without overlap, got {span!r}."
            )
        checked.append((edges[0], reached := edges[1]))
    return checked


def warn_if_transposed(data: NDArray[Any]) -> None:
    """Warn if time seems to run along the axis before the last."""
    if data.ndim < 2 or not data.size:
        return
    n_rows, n_times = data.shape[-2:]
    if n_rows <= max(100, 4 * n_times):  # so many channels are usual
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
    start = max(0, len(matrix) // 2 - 256)
    x = np.array(matrix[start : start + 512, :32], float)  # an excerpt will do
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
    is_extreme = len(matrix) > 1000 and matrix.shape[1] <= 32
    return _has_memory(across.T) or (is_extreme and not _has_memory(across))


def _is_smooth(x: FloatArray) -> bool:
    """Tell whether the rows have few extrema; two samples in three of noise are."""
    steps = np.diff(x)
    return bool(np.mean(steps[:, 1:] * steps[:, :-1] < 0) < 0.42)


def _has_memory(x: FloatArray) -> bool:
    """Tell whether a row's values are more alike at some distance than at another."""
    lags = [lag for lag in (1, 2, 3, 4, 5, 8, 16) if lag < x.shape[1]]
    changes = [np.abs(x[:, lag:] - x[:, :-lag]).mean() for lag in lags]
    return bool(min(changes) < 0.9 * max(changes))


def _is_even(x: FloatArray) -> bool:
    """Tell whether each step is about as large as the next, as steps in time are."""
    steps = np.abs(np.diff(x))
    # By rank, so that no row outweighs the others.
    sizes = steps.argsort(axis=1).argsort(axis=1).mean(axis=0)
    return bool(np.abs(np.diff(sizes)).mean() < 0.135 * sizes.mean())
