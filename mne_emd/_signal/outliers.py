"""Typical sizes, and what stands out: spikes, pops, transients and whole epochs."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._utils.checks import FloatArray
from .flat_segments import find_runs

Mask = NDArray[np.bool_]
Segment = tuple[int, int, int]  # a row, its first sample, and that after its last

N_BLOCKS, SHORTEST, LONGEST = 16, 16, 256  # their usual number, and limits in samples
_OUTLIER = 6.0  # times the upper quartile of the blocks' energies
_POP = 8  # times the typical step between samples or range; noise stays under half
_NARROW = 0.5  # the greatest width of a rhythm; noise has several times as much
_PURE = 1 / 80  # the width of some 40 steady cycles, more than a brain's bursts have


def median(values: FloatArray) -> FloatArray:
    """Return the median over the last axis; NumPy's is slow for few values."""
    ordered, n = np.sort(values), values.shape[-1]
    return (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2


def quantile(values: FloatArray, share: float, fewest: int = 1) -> FloatArray:
    """Return NumPy's ``nanquantile`` over the last axis, faster; NaN for too few."""
    ordered = np.sort(values)
    count = np.sum(~np.isnan(ordered), axis=-1, keepdims=True)
    place = share * np.maximum(count - 1, 0)
    low, high = (
        np.take_along_axis(ordered, rounded(place).astype(int), -1)
        for rounded in (np.floor, np.ceil)
    )
    return np.where(count >= fewest, low + (high - low) * (place % 1), np.nan)[..., 0]


def usual_power(power: FloatArray, share: float = 0.3) -> FloatArray:
    """Return, as a column, a quantile low enough that most may be artifact.

    Zeros and NaN stand for flat data. They do not count, and a row of them gives NaN.
    """
    return quantile(np.where(power > 0, power, np.nan), share)[..., np.newaxis]


def typical(sizes: FloatArray, share: float = 0.75) -> FloatArray:
    """Return a quantile over the last axis, of the sizes that are not just rounding."""
    ordered, last = np.sort(sizes), sizes.shape[-1] - 1
    if not (ordered[..., 0] < 1e-9 * ordered[..., -1]).any():  # spare the time
        return ordered[..., int(share * last + 0.5)]
    # Beside the few largest, which may be corrupt, all else could pass for rounding.
    n_few = (np.count_nonzero(ordered, axis=-1, keepdims=True) + 8) // 16
    large = np.take_along_axis(ordered, last - n_few, axis=-1)
    n_flat = (ordered < 1e-9 * large).sum(axis=-1, keepdims=True)
    place = n_flat + (share * (last - n_flat) + 0.5).astype(int)
    return np.take_along_axis(ordered, place, axis=-1)[..., 0]


def find_outliers(sizes: FloatArray, ratio: float, share: float = 0.75) -> Mask:
    """Mark the sizes that are over ``ratio`` times the typical one of the last axis."""
    return sizes > ratio * typical(sizes, share)[..., np.newaxis]


def trusted_range(sizes: FloatArray) -> FloatArray:
    """Return the least and the greatest amplitude to trust, from (n_examples, ...).

    The range is wide, so that an electrode whose contact changes stays within it.
    """
    middle, upper = np.nanquantile(sizes, [0.5, 0.75], axis=0)
    return np.array([middle / 100, upper * 10])


def is_within(sizes: FloatArray, limits: FloatArray) -> Mask:
    """Tell where all sizes along axis 1 lie in a :func:`trusted_range`; NaN do not."""
    return np.logical_and.reduce((sizes > limits[0]) & (sizes < limits[1]), axis=1)


def widen(marks: Mask, n: int = 1) -> Mask:
    """Add ``n`` neighbours on each side of the marks, along the last axis."""
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(marks, 2 * n + 1, mode="constant")


def grow(seeds: Mask, through: Mask) -> Mask:
    """Extend each seed over the run of ``through`` that it touches, in each row."""
    either = seeds | through
    starts = ~either
    starts[..., 0] = True
    runs = np.cumsum(starts).reshape(either.shape)
    return either & np.isin(runs, runs[seeds])


def batches(epochs: NDArray, count: int | None = None) -> Iterator[slice]:
    """Cut the first axis, or ``count`` such epochs, into parts that fit in a cache."""
    size = max(1, 2**17 // epochs[0].size)
    return (slice(k, k + size) for k in range(0, count or len(epochs), size))


def block_size(n_times: int) -> int:
    """Return the most samples in a block."""
    return min(max(-(-n_times // N_BLOCKS), SHORTEST), LONGEST)


def _tiling(n_times: int, size: int) -> tuple[int, int]:
    """Return the number and the length of blocks of at most ``size`` samples.

    Half of them are laid from each end, so that reversing time changes nothing. The
    two in the middle may overlap.
    """
    number = 1 if n_times <= size else 2 * -(-n_times // (2 * size))
    return number, -(-n_times // number)


def cut(signals: NDArray, size: int) -> NDArray:
    """Return blocks, shape (..., n_blocks, at most size)."""
    number, length = _tiling(signals.shape[-1], size)
    if number * length > signals.shape[-1]:
        half = number // 2 * length
        signals = np.concatenate([signals[..., :half], signals[..., -half:]], axis=-1)
    return signals.reshape(*signals.shape[:-1], number, length)


def to_samples(blocks: Mask, n_times: int) -> Mask:
    """Return the samples that lie in any of the chosen blocks."""
    repeated = blocks.repeat(_tiling(n_times, block_size(n_times))[1])
    samples, half = np.zeros(n_times, bool), len(repeated) // 2
    samples[:half] = repeated[:half]
    samples[-half:] |= repeated[half:]
    return samples


def find_spikes(rows: FloatArray) -> Mask:
    """Mark up to three samples in a row that jump away from the rest, and back.

    The steps beside them count too, so that a burst of muscle is no row of spikes.
    """
    spikes, last = np.zeros(rows.shape, bool), rows.shape[1] - 1
    if last < 12:
        return spikes
    steps = np.abs(np.diff(rows, prepend=rows[:, 1:2]))
    usual = typical(steps[:, :: 1 + last // 2000])
    row, at = np.nonzero(widen(steps > _POP / 2 * usual[:, None]))
    times = last - np.abs(last - np.abs(at[:, None] + np.arange(-12, 13)))  # mirrored
    near = rows[row[:, None], times]
    scale = np.maximum(usual[row], np.sort(np.abs(np.diff(near)))[:, 17])
    spikes[row, at] = abs(near[:, 12] - median(near[:, 9:16])) > _POP * scale
    return spikes


def without_pops(
    rows: FloatArray, segments: list[Segment], window: int
) -> list[Segment]:
    """Cut the pops and jumps out of segments, with a window on each side for tails.

    They are windows whose range or largest step is an outlier, unless they oscillate.
    """
    edges = [
        np.linspace(start, stop, max((stop - start) // window, 1) + 1).astype(int)
        for _, start, stop in segments
    ]
    signals = [rows[row] for row, _, _ in segments]
    sizes = list(map(_ranges_and_steps, signals, edges))
    large = np.logical_or(*find_outliers(np.hstack(sizes), _POP))
    kept = []
    for (row, _, _), at in zip(segments, edges, strict=True):
        pops, large = large[: len(at) - 1], large[len(at) - 1 :]
        for first, stop in find_runs(pops):
            pops[first:stop] = not _oscillates(rows[row, at[first] : at[stop]])
        kept += [(row, int(at[a]), int(at[b])) for a, b in find_runs(~widen(pops))]
    return kept


def _ranges_and_steps(signal: FloatArray, edges: NDArray[np.intp]) -> FloatArray:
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


def find_transients(
    signals: FloatArray,
    *,
    share: float = 0.0,
    pooled: bool = False,
    peaks: bool = False,
) -> dict[int, Mask]:
    """Mark spikes, steps, muscle and bursts of line noise, in the rows that have any.

    They may be too small to show in the SD, and still hold most high frequencies. So
    blocks are judged by the energy of their second differences. Outliers count only if
    they hold over ``share`` of it, in their row or if ``pooled`` in all rows. With
    ``peaks``, a block's largest second difference stands for it, which shows smaller
    spikes.
    """
    n_rows, n_times = signals.shape
    if n_times < 4 * SHORTEST:
        return {}
    steps, bends = signals[:, 1:] - signals[:, :-1], np.zeros(signals.shape)
    np.subtract(steps[:, 1:], steps[:, :-1], out=bends[:, 1:-1])
    blocks, size = cut(bends, block_size(n_times)), n_rows if pooled else 1
    energy = (blocks**2).max(axis=-1) if peaks else np.vecdot(blocks, blocks)
    energy = energy.reshape(n_rows // size, -1)
    usual = _usual(energy)
    found: dict[int, Mask] = {}
    odd = energy > _OUTLIER * usual[:, None]
    for group in np.flatnonzero(odd.any(axis=1)).tolist():
        own, rows = energy[group], slice(group * size, (group + 1) * size)
        # In a chirp, for one, no energy is usual.
        steady = usual[group] < _OUTLIER * _usual(own, 0.5)
        if steady and own @ odd[group] > share * own.sum():
            artifacts = _artifacts(
                steps[rows], bends[rows], odd[group].reshape(size, -1)
            )
            found.update((rows.start + row, lost) for row, lost in artifacts)
    return found


def _usual(energies: FloatArray, share: float = 0.75) -> FloatArray:
    return typical(np.sqrt(energies), share) ** 2


def _artifacts(
    steps: FloatArray, bends: FloatArray, odd: Mask
) -> Iterator[tuple[int, Mask]]:
    """Yield rows, and the samples in and beside their odd blocks but for rhythms."""
    n_times = bends.shape[1]
    marked = np.array([to_samples(row, n_times) for row in odd])
    clean = bends[~marked]
    pace = clean @ clean / (steps[~(marked[:, 1:] | marked[:, :-1])] ** 2).sum()
    for row in np.flatnonzero(odd.any(axis=1)).tolist():
        runs, samples = find_runs(marked[row]), np.zeros(n_times, bool)
        widths = [_width(bends[row, start:stop], clean, pace) for start, stop in runs]
        # Narrow bursts are a fast rhythm, and signal; a lone tone is line noise.
        lone = sum(width < _NARROW for width in widths) == 1
        for (start, stop), width in zip(runs, widths, strict=True):
            samples[start:stop] = width >= _NARROW or (lone and width < _PURE)
        if samples.any():
            lost = odd[row] & cut(samples, block_size(n_times)).any(axis=-1)
            yield row, to_samples(widen(lost), n_times)


def _width(bends: FloatArray, clean: FloatArray, pace: float) -> float:
    """Return the relative interquartile width of what a segment adds to the spectrum.

    ``clean`` holds the second differences of the ordinary samples, and ``pace`` their
    frequency as the power gain of a difference. Below twice that frequency the spectrum
    fades, or the slow waves' own variation would decide.
    """
    n_bins, n_pieces = 4 * len(bends), min(len(clean) // len(bends), 32)
    starts = np.linspace(0, len(clean) - len(bends), n_pieces).round().astype(int)
    pieces = clean[starts[:, None] + np.arange(len(bends))]
    power, background = (
        np.abs(np.fft.rfft(part, 2 * n_bins)[..., 1:-1]) ** 2
        for part in (bends, pieces)
    )
    excess = np.maximum(power - _OUTLIER / 2 * background.mean(axis=0), 0)
    halves = np.pi / 2 * np.arange(1, n_bins) / n_bins
    below = np.cumsum(excess / (4 * np.sin(halves) ** 2 + 4 * pace) ** 2)
    low, high = halves[np.searchsorted(below, below[-1] * np.array([0.25, 0.75]))]
    # The tangent stretches the top octave, where noise would else look narrow.
    return float(np.tan(high) / np.tan(low) - 1)


def usual_epochs(
    covs: FloatArray, codes: NDArray[np.intp], ratio: float | None
) -> Mask:
    """Tell which epochs to keep, from (n_epochs, n_modes, n_channels, n_channels).

    The usual sizes span the quartiles of every class, so that a class which is
    large or small as a whole is kept, however rare.
    """
    everything = np.ones(len(covs), bool)
    if ratio is None:
        return everything
    classes = [codes == code for code in np.unique(codes)]
    large, small = ~everything, everything.copy()
    for sizes in map(_largest_powers, covs.swapaxes(0, 1)):
        present = [own for one in classes if len(own := sizes[one & (sizes > 0)])]
        if present:
            high = max(np.quantile(own, 0.75, method="lower") for own in present)
            low = min(np.quantile(own, 0.25, method="higher") for own in present)
            large |= sizes > high * ratio
            small &= sizes < low / ratio
    usual = ~(large | small)
    return usual if all(usual[one].mean() >= 0.5 for one in classes) else everything


def _largest_powers(covs: FloatArray) -> FloatArray:
    """Return each epoch's largest power, where the usual epoch is white."""
    variances = np.diagonal(covs, axis1=1, axis2=2)
    start = np.quantile(variances, 0.75, axis=0, method="lower")
    start = np.where(start > 0, start, variances.max(axis=0))
    whitener = np.diag(np.where(start > 0, start, np.inf) ** -0.5)
    # Each epoch counts by its shape alone, as in Tyler's estimator.
    for _ in range(3):
        traces = np.tensordot(covs, whitener.T @ whitener)
        shape = np.tensordot(1 / np.where(traces > 0, traces, np.inf), covs, 1)
        sd = np.sqrt(np.diag(shape))
        scale = np.diag(1 / np.where(sd > 0, sd, np.inf))
        loaded = scale @ shape @ scale + 1e-3 * np.eye(len(sd))
        whitener = np.linalg.inv(np.linalg.cholesky(loaded)) @ scale
    white = (whitener @ covs[rows] @ whitener.T for rows in batches(covs))
    return np.concatenate([np.linalg.eigvalsh(part)[:, -1] for part in white])
