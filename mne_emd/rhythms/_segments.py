"""The segments of a channel in which a rhythm is sought: not flat, and no outliers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._signal.flat_segments import find_flat_segments, find_runs, is_flat
from .._signal.outliers import find_outliers
from .._utils.checks import FloatArray

_POP = 8  # times the typical range of a window, or its typical largest step


class Block(NamedTuple):
    """Segments of one length, and where each came from."""

    signals: FloatArray  # (n_pieces, n_times)
    places: list[tuple[int, int]]  # the epoch and the first sample


def cut(
    epochs: FloatArray, spans: Sequence[tuple[int, int]], window: int, shortest: int
) -> tuple[list[Block], bool, float]:
    """Return the segments between dropouts and pops.

    Also tell whether there is a pop, and what share of the spans dropouts take.
    """
    usable = np.zeros(epochs.shape, bool)
    for a, b in spans:
        usable[:, a:b] = ~_dropouts(epochs[:, a:b], window)
    segments = [
        (epoch, np.linspace(a, b, max((b - a) // window, 1) + 1).astype(int))
        for epoch, marks in enumerate(usable)
        for a, b in find_runs(marks)
        if b - a >= shortest
    ]
    if not segments:
        return [], False, 1.0
    n_usable = sum(edges[-1] - edges[0] for _, edges in segments)
    flat = 1 - n_usable / (len(epochs) * sum(b - a for a, b in spans))
    sizes = [_sizes(epochs[epoch], edges) for epoch, edges in segments]
    large = find_outliers(np.hstack(sizes), _POP).any(axis=0)
    ends = np.cumsum([size.shape[1] for size in sizes])
    places: dict[int, list[tuple[int, int]]] = {}
    has_pop = False
    for (epoch, edges), marks in zip(segments, np.split(large, ends), strict=False):
        kept = np.ones(len(marks), bool)
        for first, stop in find_runs(marks):
            if not _oscillates(epochs[epoch, edges[first] : edges[stop]]):
                has_pop = True
                kept[max(first - 1, 0) : stop + 1] = False  # its tails too
        for first, stop in find_runs(kept):
            length = int(edges[stop] - edges[first])
            places.setdefault(length, []).append((epoch, int(edges[first])))
    blocks = [
        Block(
            np.array([epochs[e, start : start + length] for e, start in group]), group
        )
        for length, group in places.items()
    ]
    return blocks, has_pop, flat


def _dropouts(epochs: FloatArray, window: int) -> NDArray[np.bool_]:
    """Mark the flat segments of (n_epochs, n_times), but for clipped crests."""
    marks = np.repeat(is_flat(epochs)[:, np.newaxis], epochs.shape[1], axis=1)
    if (brief := find_flat_segments(epochs, max(window // 5, 8))) is not None:
        marks |= brief & (
            ~np.isin(epochs, (epochs.min(), epochs.max())) | (epochs == 0)
        )
        if (long := find_flat_segments(epochs, window)) is not None:
            marks |= long
    return marks


def _sizes(signal: FloatArray, edges: NDArray[np.intp]) -> FloatArray:
    """Return each window's range and its largest step, (2, n_windows)."""
    signal = signal[edges[0] : edges[-1]]
    steps = np.abs(np.diff(signal, prepend=signal[0]))
    top, bottom, step = (
        np.maximum.reduceat(v, edges[:-1] - edges[0]) for v in (signal, -signal, steps)
    )
    return np.array([top + bottom, step])


def _oscillates(signal: FloatArray) -> bool:
    """Tell a burst from a pop: it swings across its range at least four times."""
    centred = signal - (signal.max() + signal.min()) / 2
    signs = np.sign(centred[np.abs(centred) > centred.max() / 2])
    return bool(np.count_nonzero(np.diff(signs)) >= 4)
