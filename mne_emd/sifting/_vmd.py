"""VMD (Dragomiretskiy and Zosso 2014) and multivariate VMD (Rehman and Aftab 2019).

The mirrored signal's spectrum is a cosine transform, and real. Centres come
in cycles per sample, and the work is done in its bins, two for each cycle in the
signal. The default start, which suits 1/f data with artifacts, is at spectral peaks.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._numba.pointers import Flags
from .._signal.filters import cosine_filters, cosine_freqs, detrend
from .._signal.flat_segments import find_runs
from .._signal.outliers import (
    LONGEST,
    SHORTEST,
    Mask,
    batches,
    find_transients,
    typical,
)
from .._signal.psd import cosine_power
from .._utils.checks import FloatArray
from ._batch import Batch
from ._kernels import variational

USUAL_SFREQ = 250.0  # Hz: at any higher rate, modes start where they would at this
_END_SPAN = 2  # over the narrowest bandwidth: as far as the ends matter
_LOWEST = 4  # bins; less than two cycles are a trend
_PER_OCTAVE = 24  # points at which the spectrum is smoothed
_FEWEST_BINS = 5  # in a smoothed point
_OUTLIER = 6.0  # times the variance of the typical block
_FLOOR = 1e-4  # of the mean density: below it lie stop bands and rounding
_OCTAVES = 7  # below the top of the spectrum, over which modes are laid
_MOST_PER_OCTAVE = 2  # modes, unless there are more peaks
_CERTAIN = 3.0  # a peak this many times higher than chance is a rhythm
_TONE_BINS, _PURE = 16, 0.93  # a few tones have that share of the power in so many bins
_TALLEST = 100.0  # times the background; a taller peak would draw other modes in


class Fit(NamedTuple):
    """The centres in cycles per sample, fastest first, and how they were reached."""

    centres: FloatArray  # (n_modes,)
    gains: FloatArray | None = None  # (n_modes, n_times); None for the settled ones
    n_iterations: int = 0
    converged: bool = True


def vmd(batch: Batch, **options: Any) -> int:
    """Filter each signal into narrow bands, whose centres its channels share."""
    solver, most = Solver(**options), 0
    varies = batch.scales > 0
    spectra = solver.spectra(batch.signals, batch.tolerances, varies)
    for start in range(0, len(batch.signals), batch.n_channels):
        rows = start + np.flatnonzero(varies[start : start + batch.n_channels])
        if not len(rows):
            continue
        signals = batch.signals[rows]
        fit = solver.fit(islice(spectra, len(rows)), batch.n_imfs, batch.control.cancel)
        batch.freqs[rows, : len(fit.centres)] = fit.centres
        batch.capped[rows] = not fit.converged
        for k, mode in enumerate(solver.modes(signals, fit)):
            batch.modes[rows, k] = mode
            batch.control.check()
        most = max(most, len(fit.centres))
        batch.control.advance(batch.n_channels / len(batch.signals))
    return most


@dataclass(frozen=True)
class Solver:
    """The options of VMD, and the ways from signals to the gains of their modes."""

    bandwidth: float | None  # in Hz
    alpha: float | None
    tau: float
    tol: float
    max_iterations: int
    init: str
    centre_freqs: FloatArray | None
    sfreq: float | None

    @property
    def _oversampling(self) -> float:
        return max((self.sfreq or 0) / USUAL_SFREQ, 1)

    def spectra(
        self, signals: FloatArray, tolerances: FloatArray, rows: Mask
    ) -> Iterator[FloatArray]:
        """Yield the power spectra of some rows of unit SD, as ``fit`` takes them."""
        if not rows.all():
            signals, tolerances = signals[rows], tolerances[rows]
        if self.init == "peaks":
            block = round(LONGEST * self._oversampling)
            yield from _typical_powers(signals, tolerances, block)
        else:
            yield from map(cosine_power, signals)

    def fit(self, spectra: Iterable[FloatArray], n_modes: int, cancel: Flags) -> Fit:
        """Find one set of modes for the signals that have these spectra."""
        if self.centre_freqs is not None:
            return Fit(self.centre_freqs[0, :n_modes])
        if self.init != "peaks":  # as published
            power = np.asarray(sum(spectra))
            spacing = len(power) / n_modes if self.init == "uniform" else 0.0
            starts = spacing * np.arange(n_modes, dtype=np.float64)
            widths = self._widths(starts, len(power))
            return self._iterate(power, starts, widths, np.zeros(n_modes), cancel)
        usual = 1 / self._oversampling
        centres, flattened = _find_start(spectra, n_modes, self._widths, usual)
        starts, widths = self._with_trend(centres, len(flattened))
        # As much as a mode gathers from the background, so that it takes more to move.
        pulls = np.where(starts > 0, np.pi / 4 * widths, np.inf)
        return self._iterate(flattened, starts, widths, pulls, cancel)

    def modes(self, signals: FloatArray, fit: Fit) -> Iterator[FloatArray]:
        """Yield each mode of all signals, through the same linear filter."""
        n_times = signals.shape[1]
        if self.init == "peaks":
            narrowest = self._widths(fit.centres, 0.5).min()
            span = int(min(_END_SPAN / narrowest + 1, n_times))
            signals = _continue_ends(signals, fit.centres, span)
        first = (signals.shape[1] - n_times) // 2
        gains = fit.gains
        if gains is None:
            gains = self._settled_gains(fit.centres, signals.shape[1])
        for mode in cosine_filters(signals, gains):
            yield mode[:, first : first + n_times]

    def _widths(self, centres: FloatArray, n_bins: float) -> FloatArray:
        """Return the full width at half gain of a mode at each of ``centres``."""
        if self.bandwidth is None and self.alpha is None and self.init == "peaks":
            return centres / 2
        width = 2 / np.sqrt(self.alpha or 2000.0)  # the usual penalty
        if self.bandwidth and self.sfreq:
            width = self.bandwidth / self.sfreq
        return np.full(len(centres), width * 2 * n_bins)

    def _with_trend(
        self, centres: FloatArray, n_bins: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return centres and widths, with a last mode at 0 Hz that takes up drift."""
        widths = self._widths(centres, n_bins)
        return np.array([*centres, 0.0]), np.array([*widths, centres.min()])

    def _iterate(
        self,
        power: FloatArray,
        starts: FloatArray,
        widths: FloatArray,
        pulls: FloatArray,
        cancel: Flags,
    ) -> Fit:
        n_bins, centres = len(power), starts.copy()
        padded = np.append(power, np.zeros(-n_bins % variational.LANES))
        work = np.zeros((len(starts) + 2, len(padded)))
        rule = self.tau, self.tol, self.max_iterations
        outcome = variational.iterate(
            padded, centres, (2 / widths) ** 2, starts, pulls, *rule, work, cancel
        )
        centres /= 2 * n_bins
        if self.init == "peaks":  # without the trend
            return Fit(np.sort(centres[:-1])[::-1], None, *outcome)
        order = np.argsort(-centres, kind="stable")
        return Fit(centres[order], work[order, :n_bins], *outcome)

    def _settled_gains(self, centres: FloatArray, n_bins: int) -> FloatArray:
        """Return the gains that the iteration tends to while the centres stay."""
        bins, centres = np.arange(n_bins), centres * 2 * n_bins
        n_modes, widths = len(centres), self._widths(centres, n_bins)
        if self.init == "peaks":
            centres, widths = self._with_trend(centres, n_bins)
        claims = (bins - centres[:, None]) * (2 / widths[:, None])
        claims *= claims
        np.reciprocal(np.add(claims, 1e-100, out=claims), out=claims)
        # Without the multiplier, the residual has a claim of 1 at every frequency.
        claims /= claims.sum(axis=0) + (self.tau == 0)
        return claims[:n_modes]


def _continue_ends(signals: FloatArray, centres: FloatArray, span: int) -> FloatArray:
    """Add at least ``span`` samples at each end of the signals.

    A mirror turns a rhythm's phase back, and the narrow filter then loses it near the
    end. So sines at the centres and a slope are fitted there, and carried on instead.
    """
    from scipy.fft import next_fast_len

    n_times = signals.shape[1]
    length = next_fast_len(n_times + 2 * span)
    while (length - n_times) % 2:
        length = next_fast_len(length + 1)
    pad = (length - n_times) // 2
    places = np.arange(-pad, n_times + pad) % (2 * n_times)
    longer = signals.take(np.minimum(places, 2 * n_times - 1 - places), axis=1)
    times = np.arange(span) + 0.5  # from the mirror
    angles = 2 * np.pi * centres[:, None] * times
    fade, n_odd = np.cos(np.pi / 2 * times / span), len(centres) + 1
    waves = np.sin(angles), [4 * times / span], np.cos(angles), np.ones((1, span))
    basis = np.concatenate(waves) * fade
    # The ridge keeps sines that are hard to tell apart from cancelling at great size.
    gram = basis @ basis.T + 1e-3 * span * np.eye(len(basis))
    basis *= fade
    weights = 2 * np.linalg.inv(gram)[:n_odd] @ basis
    for view in (longer, longer[:, ::-1]):
        sizes = view[:, pad : pad + span] @ weights.T
        view[:, pad - span : pad][:, ::-1] -= sizes @ basis[:n_odd]
    return longer


def _find_start(
    spectra: Iterable[FloatArray],
    n_modes: int,
    bandwidth: Callable[[FloatArray, int], FloatArray],
    usual: float,
) -> tuple[FloatArray, FloatArray]:
    """Lay modes evenly over the octaves in use, and move the nearest onto peaks.

    Above the ``usual`` share of all bins, only peaks or most of the power get modes.
    A mode goes only as far as its peak is certain, so that a small change in the data
    seldom makes a large one in the modes. Return the centres, slowest first, and the
    spectrum over its background.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.optimize import linear_sum_assignment

    from .._signal.aperiodic import running_background

    (power, lasting), n_signals = _pool(spectra)
    bins = np.arange(len(power))
    n_points = int(_PER_OCTAVE * np.log2(len(power) / _LOWEST)) + 2
    grid = _LOWEST * (bins[-1] / _LOWEST) ** (np.arange(n_points) / (n_points - 1))
    widths = np.maximum(np.minimum(bandwidth(grid, len(bins)), grid) / 4, _FEWEST_BINS)
    density = _smooth(power + _FLOOR, grid, widths)
    background = np.exp(running_background(np.log(density), _PER_OCTAVE))

    # The energy of the signal's differences tells how high it goes, whatever its drift.
    energy = lasting * bins**2
    edge = max(_quantile(energy, 0.99), _LOWEST)
    highest = max(usual * len(bins), 2 * (_LOWEST + _quantile(power[_LOWEST:], 0.5)))
    top = max(_quantile(energy[: int(highest)], 0.99), _LOWEST)
    lowest = max(top >> _OCTAVES, _LOWEST)
    bottom = min(lowest + _quantile(power[lowest:], 0.01), top)

    # What noise can do, and more where a recording's filters and drift make humps.
    outside = np.maximum(
        np.sqrt(4 * bottom / grid), np.minimum(2 * grid / edge, 3) ** 2
    )
    n_terms = widths * n_signals**0.5  # fewer than all, as channels are alike
    chance = 2 * np.sqrt(2 / n_terms) + np.log(np.maximum(outside, 1))
    peaks, certainty = _find_peaks(np.log(density / background), chance)
    if len(tones := _find_tones(power, density)) > certainty.sum() + 0.5:
        peaks, certainty = tones, np.ones(len(tones))
    strength = certainty * ((density - background) * widths)[peaks]
    strongest = np.argsort(-strength)[:n_modes]
    targets, certainty = np.log(grid[peaks[strongest]]), certainty[strongest]

    room = max(int(_MOST_PER_OCTAVE * np.log2(top / bottom)), len(targets), 1)
    places = np.linspace(np.log(bottom), np.log(top), 2 * min(n_modes, room) + 1)[1::2]
    costs = certainty[:, None] * (targets[:, None] - places) ** 2
    _, taken = linear_sum_assignment(costs)
    places[taken] += certainty * (targets - places[taken])

    nearby = maximum_filter1d(density, _PER_OCTAVE // 2 + 1)
    level = np.maximum(background, nearby / _TALLEST)
    flattened = power * np.interp(bins, grid, 1 / level, left=0)
    return np.exp(np.sort(places)), flattened


def _find_peaks(heights: FloatArray, chance: FloatArray) -> tuple[Any, FloatArray]:
    """Return the places of peaks, and a certainty that grows from 0 to 1 with each."""
    from scipy.signal import find_peaks

    # Rounded, or rounding errors would choose among the points of a level top.
    peaks, found = find_peaks(heights.round(6), height=chance, prominence=chance)
    margin = np.minimum(found["peak_heights"], found["prominences"]) - chance[peaks]
    return peaks, np.minimum(margin / np.log(_CERTAIN), 1)


def _find_tones(power: FloatArray, density: FloatArray) -> Any:
    """Return the places of the peaks, if a few bins hold nearly all the power.

    In a short signal, close tones fill the spectrum and would pass for its background.
    """
    from scipy.signal import find_peaks

    if np.sort(power[2 * _LOWEST :])[-_TONE_BINS:].sum() < _PURE * power.sum():
        return []
    levels = np.log(density / density.max()).round(6)
    return find_peaks(levels, height=-np.log(_TALLEST) / 2, prominence=0.5)[0]


def _smooth(power: FloatArray, grid: FloatArray, widths: FloatArray) -> FloatArray:
    """Return the mean of ``power`` over a band about each point of ``grid``."""
    # Summed from the top, where the numbers are small.
    above = np.append(np.cumsum(power[::-1])[::-1], 0.0)
    borders = np.arange(len(above)) - 0.5
    low, high = grid - widths / 2, np.minimum(grid + widths / 2, borders[-1])
    inside = np.interp(low, borders, above) - np.interp(high, borders, above)
    return inside / (high - low)


def _quantile(power: FloatArray, share: float) -> int:
    below = power.cumsum()
    return int(below.searchsorted(share * below[-1]))


def _typical_powers(
    signals: FloatArray, tolerances: FloatArray, block: int
) -> Iterator[FloatArray]:
    """Yield each signal's power spectrum without artifacts, and its lasting part.

    The shape is (2, n_times), and the spectrum's mean is near 1. Artifacts and drift
    are judged over at most ``block`` samples.
    """
    for rows in batches(signals):
        some = signals[rows]
        good, variances = _good_samples(some, tolerances[rows], block)
        kept = np.zeros_like(some)
        for signal, marks, out in zip(some, good, kept, strict=True):
            for start, stop in [(0, len(marks))] if marks.all() else find_runs(marks):
                out[start:stop] = _tapered(signal[start:stop], block)
        powers = cosine_power(kept) / variances[:, None]
        yield from np.stack([powers, powers * _lasting_shares(kept, block)], axis=1)


def _pool(spectra: Iterable[FloatArray]) -> tuple[FloatArray, int]:
    """Return the mean of spectra that are scaled to equal backgrounds, and the count.

    With equal variances, the stronger a channel's rhythm, the less it would count.
    """
    total: Any = 0.0
    weights = []
    for powers in spectra:
        octaves = 1 / np.arange(1, powers.shape[1] + 1)
        weights.append(np.exp(-np.log(powers[0] + _FLOOR) @ octaves / octaves.sum()))
        total = total + weights[-1] * powers
    return total / sum(weights), len(weights)


def _tapered(part: FloatArray, block: int) -> FloatArray:
    part = detrend(part, min(1 + len(part) // block // 2, 6))
    n_ramp = min(len(part) // 8, block)
    ramp = np.sin(np.arange(1, n_ramp + 1) * (np.pi / 2 / (n_ramp + 1))) ** 2
    part[:n_ramp] *= ramp
    part[::-1][:n_ramp] *= ramp
    return part


def _lasting_shares(signals: FloatArray, block: int) -> FloatArray:
    """Return the share of each bin's power that is not owed to a few blocks.

    In a filter's stop band, the faintest noise would else be the top of the spectrum.
    """
    blocks, freqs = _blocks(signals, block)[1], cosine_freqs(signals.shape[1])
    size, counts = blocks.shape[2], blocks.any(axis=2).sum(axis=1)
    sizes = np.abs(np.fft.rfft(blocks * np.hanning(size + 2)[1:-1]))
    usual = _typical_block(sizes.mT) ** 2
    mean = (sizes**2).sum(axis=1) / np.maximum(counts, 1)[:, None]
    shares = np.divide(usual, mean, out=np.ones(mean.shape), where=usual < mean)
    coarse = np.fft.rfftfreq(size)
    return np.array([np.interp(freqs, coarse, share) for share in shares])


def _typical_block(sizes: FloatArray) -> FloatArray:
    """Return the size that four in five blocks, along the last axis, stay below."""
    n_blocks = sizes.shape[-1]
    return typical(sizes, (4 * n_blocks // 5) / (n_blocks - 1))


def _blocks(signals: FloatArray, longest: int) -> tuple[Any, FloatArray]:
    """Return the starts of blocks that cover the signals, and the blocks, detrended."""
    n_times = signals.shape[1]
    size = min(max(n_times // 32, SHORTEST), longest, n_times)
    starts = np.arange(0, min((n_times + 1) // 2, n_times - size + 1), size)
    starts = np.append(starts, n_times - size - starts)  # the same in reversed time
    return starts, detrend(signals.take(starts[:, None] + np.arange(size), axis=1))


def _good_samples(
    signals: FloatArray, tolerances: FloatArray, block: int
) -> tuple[Mask, Any]:
    """Return the samples away from artifacts, and each signal's variance in them."""
    starts, blocks = _blocks(signals, block)
    size, good = blocks.shape[2], np.ones(signals.shape, bool)
    variances = np.vecdot(blocks, blocks) / size
    is_flat = variances <= tolerances[:, None] ** 2
    usual = _typical_block(np.sqrt(variances) * ~is_flat) ** 2
    usual[usual == 0] = 1.0
    for row, k in np.argwhere((variances > _OUTLIER * usual[:, None]) | is_flat):
        # With its neighbours, in which the artifact begins.
        good[row, max(starts[k] - size, 0) : starts[k] + 2 * size] = False
    for row, transients in find_transients(signals, peaks=True).items():
        good[row] &= ~transients
    good[~good.any(axis=1)] = True
    return good, usual * good.mean(axis=1)
