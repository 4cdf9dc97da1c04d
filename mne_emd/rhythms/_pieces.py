"""The stretches of a channel in which a rhythm is looked for: no gaps, and no pops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._signal.aperiodic import LogSpectrum
from .._signal.runs import find_runs
from .._utils.checks import FloatArray

_FEWEST_FLAT = 8  # equal samples in a row
_CHANCE = 0.001  # that a converter's steps give a run of half a dropout's length
_POP = 8  # times the usual range of a window, or its usual largest step, a pop spans
_USUAL = 0.75  # the quantile of the windows that counts as usual
_SWINGS = 4  # from end to end of its range make a large event a burst, and no pop


class Block(NamedTuple):
    """Stretches of one length, and where each came from."""

    signals: FloatArray  # (n_pieces, n_times)
    places: list[tuple[int, int]]  # the epoch and the first sample


def cut(
    epochs: FloatArray, spans: Sequence[tuple[int, int]], window: int, shortest: int
) -> tuple[list[Block], bool, float]:
    """Return the stretches between dropouts and pops.

    Also tell whether there is a pop, and what share of the spans dropouts take.
    """
    usable = np.zeros(epochs.shape, bool)
    for a, b in spans:
        usable[:, a:b] = ~_find_flat(epochs[:, a:b], window)
    stretches = [
        (epoch, np.linspace(a, b, max((b - a) // window, 1) + 1).astype(int))
        for epoch, marks in enumerate(usable)
        for a, b in find_runs(marks)
        if b - a >= shortest
    ]
    if not stretches:
        return [], False, 1.0
    alive = sum(edges[-1] - edges[0] for _, edges in stretches)
    flat = 1 - alive / (len(epochs) * sum(b - a for a, b in spans))
    sizes = [_sizes(epochs[epoch], edges) for epoch, edges in stretches]
    limits = _POP * np.quantile(np.hstack(sizes), _USUAL, axis=1, method="lower")
    places: dict[int, list[tuple[int, int]]] = {}
    has_pop = False
    for (epoch, edges), size in zip(stretches, sizes, strict=True):
        kept = np.ones(size.shape[1], bool)
        for first, stop in find_runs(np.any(size > limits[:, np.newaxis], axis=0)):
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


def _find_flat(epochs: FloatArray, window: int) -> NDArray[np.bool_]:
    """Mark the dropouts in (n_epochs, n_times): runs of equal samples.

    Any run of ``window`` samples is one. A coarse converter and clipping make shorter
    runs too. So those must be far longer than the others, be entered or left by more
    than one step of the converter, and not lie at an end of its range.
    """
    steps = np.abs(np.diff(epochs, prepend=np.nan)).ravel()
    starts = np.flatnonzero(steps != 0)
    lengths, levels = np.diff(starts, append=steps.size), epochs.ravel()[starts]
    flat = lengths >= min(window, epochs.shape[1])
    # How often a sample repeats the one before, the longest runs aside.
    repeats = 1 - 1 / np.minimum(lengths, max(np.quantile(lengths, 0.95), 2)).mean()
    if not flat.all() and repeats > 0:
        into = steps[starts]
        leaps = np.fmax(into, np.roll(into, -1)) > 1.5 * np.nanmin(into)
        clipped = np.isin(levels, (levels.min(), levels.max())) & (levels != 0)
        is_rare = len(starts) * repeats ** (lengths / 2) < _CHANCE
        flat |= (lengths >= _FEWEST_FLAT) & is_rare & leaps & ~clipped
    return np.repeat(flat, lengths).reshape(epochs.shape)


def _sizes(signal: FloatArray, edges: NDArray[np.intp]) -> FloatArray:
    """Return each window's range and its largest step, (2, n_windows)."""
    signal = signal[edges[0] : edges[-1]]
    steps = np.abs(np.diff(signal, prepend=signal[0]))
    top, bottom, step = (
        np.maximum.reduceat(v, edges[:-1] - edges[0]) for v in (signal, -signal, steps)
    )
    return np.array([top + bottom, step])


def _oscillates(signal: FloatArray) -> bool:
    centred = signal - (signal.max() + signal.min()) / 2
    signs = np.sign(centred[np.abs(centred) > centred.max() / 2])
    return bool(np.count_nonzero(np.diff(signs)) >= _SWINGS)


def welch(
    signals: Sequence[FloatArray], longest: int
) -> tuple[LogSpectrum, FloatArray]:
    """Return the bins and the mean periodogram of windows that overlap by half."""
    lengths = np.sort([block.shape[1] for block in signals for _ in block])
    half_of_all = np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)
    length = min(longest, int(lengths[half_of_all]))
    used = lengths[lengths >= length].sum() / length
    spectrum = LogSpectrum(length, [(0, length)], fewest=1, n_averaged=used)
    total, count = np.zeros(spectrum.n_fft // 2 + 1), 0
    for block in signals:
        if (spare := block.shape[1] - length) >= 0:
            starts = np.linspace(0, spare, -(-2 * spare // length) + 1).astype(int)
            windows = sliding_window_view(block, length, axis=1)[:, starts]
            total += spectrum.periodogram(windows).sum(axis=(0, 1))
            count += len(block) * len(starts)
    return spectrum, total / count
