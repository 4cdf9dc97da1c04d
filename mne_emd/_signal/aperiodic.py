"""The aperiodic background of a spectrum: what is left without its peaks.

Frequencies here are in cycles per sample.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, special

from .._utils.checks import FloatArray
from .outliers import median, quantile

BINS_PER_OCTAVE = 8
_FLANK = 8  # bins on either side, from which the background is judged
_GUARD = 1  # bins between a bin and its flanks
_EXPONENTS = (-4.0, 1.0)  # of a background; anything steeper is a filter's edge
PASSBAND = 1e3  # times below the highest, filters have emptied the power per octave
_DIP = 0.005  # a bin that chance makes so low this rarely has been filtered out
_SURELY = 0.95  # the quantile of chance that a lower bound of the power allows for
_ROUNDING = 1e-24  # of the highest power


class LogSpectrum:
    """Power in bins of an eighth of an octave, of signals with the same good spans.

    A bin holds at least ``fewest`` Fourier terms. The spectra that the methods take
    are means of ``n_averaged`` independent ones.
    """

    def __init__(
        self,
        n_times: int,
        spans: Sequence[tuple[int, int]],
        *,
        fewest: int = 2,
        n_averaged: float = 1,
    ) -> None:
        from scipy.signal.windows import tukey

        self.spans = spans
        self.taper = np.zeros(n_times)
        for start, stop in spans:
            self.taper[start:stop] = tukey(stop - start + 2, 0.3)[1:-1]
        self.n_fft = fft.next_fast_len(n_times, real=True)
        # Short spans blur the spectrum, so that narrower bins would tell nothing new.
        lengths = np.diff(spans).ravel()
        blur = self.n_fft * lengths.sum() / (lengths @ lengths)
        edges = [round(blur)]
        while (edge := edges[-1]) <= self.n_fft // 2:
            wider = max(edge * 2 ** (1 / BINS_PER_OCTAVE), edge + fewest * blur)
            edges.append(round(wider))
        self.edges = np.minimum(edges, self.n_fft // 2 + 1)
        self.widths = np.diff(self.edges)
        self.freqs = np.sqrt(self.edges[:-1] * (self.edges[1:] - 1)) / self.n_fft
        # How many independent terms each bin is the mean of.
        share = np.sum(self.taper**2) ** 2 / np.sum(self.taper**4) / self.n_fft
        self.counts = np.maximum(self.widths * share, 1) * n_averaged

    @property
    def is_usable(self) -> bool:
        """Whether there are enough bins to tell a peak from the background."""
        return len(self.freqs) >= 5

    def periodogram(self, signals: FloatArray) -> FloatArray:
        """Return the power at each Fourier frequency; white noise has its variance."""
        terms = self.terms(signals)
        return (terms.real**2 + terms.imag**2) / (self.taper @ self.taper)

    def terms(self, signals: FloatArray) -> NDArray[np.complex128]:
        """Return the Fourier terms of the spans, each tapered and without its mean."""
        tapered = np.zeros((*signals.shape[:-1], self.n_fft))
        for start, stop in self.spans:
            piece, taper = signals[..., start:stop], self.taper[start:stop]
            mean = piece @ taper / taper.sum()
            tapered[..., start:stop] = (piece - mean[..., np.newaxis]) * taper
        return fft.rfft(tapered)

    def binned(self, periodogram: FloatArray) -> FloatArray:
        """Return the mean power in each bin, (..., n_bins), which is above zero."""
        sums = np.add.reduceat(periodogram, self.edges[:-1], axis=-1)
        least = _ROUNDING * sums.max(axis=-1, keepdims=True) + np.finfo(float).tiny
        return np.maximum(sums, least) / self.widths

    def power_law(self, power: FloatArray) -> FloatArray:
        """Return the straight line, on log axes, through the band that filters left."""
        x, y = np.log(self.freqs), self._levels(power)
        per_octave = quantile(_windows(x + y, _FLANK // 2), 0.5)
        passed = per_octave > per_octave.max(axis=-1, keepdims=True) - np.log(PASSBAND)
        y = np.where(passed, y, np.nan)
        lags = range(min(_FLANK // 2, len(x) // 2), min(2 * _FLANK + 1, len(x)), 2)
        slopes = np.concatenate(
            [(y[..., n:] - y[..., :-n]) / (x[n:] - x[:-n]) for n in lags], axis=-1
        )
        slopes[(slopes < _EXPONENTS[0]) | (slopes > _EXPONENTS[1])] = np.nan
        line = np.nan_to_num(quantile(slopes, 0.5))[..., np.newaxis] * x
        return np.exp(line + quantile(y - line, 0.5)[..., np.newaxis])

    def background(
        self, power: FloatArray, law: FloatArray | None = None
    ) -> FloatArray:
        """Return the power without its peaks, but with its bends, edges and notches.

        A peak stands above both of its flanks, once the power law is taken off. So
        the background is the higher flank, and the corner of a filter is no peak.
        Pass the :meth:`power_law` as ``law`` if it is at hand.
        """
        levels = self._levels(power)
        law = np.log(self.power_law(power) if law is None else law)
        around = _windows(levels - law, _FLANK + _GUARD)
        sides = np.array([around[..., :_FLANK], around[..., -_FLANK:]])
        flanks = quantile(sides, 0.5, fewest=3)
        # Where the spectrum levels out, as on a floor of white noise, the power law
        # falls too fast. A peak rises above the low ground before it, too.
        surely = np.log(power / self.chance(_SURELY))
        ground = np.sort(_windows(surely, _FLANK + _GUARD)[..., :_FLANK])[..., 1]
        level = np.exp(np.fmax(law + np.nan_to_num(np.fmax(*flanks)), ground))
        return np.minimum(level, power / self.chance(_DIP))

    def chance(self, share: float) -> FloatArray:
        """Return a quantile of the power of noise in each bin, over its mean."""
        return special.gammaincinv(self.counts, share) / self.counts

    def at(self, freqs: FloatArray, power: FloatArray) -> FloatArray:
        """Interpolate one spectrum on log axes; it is level beyond the outer bins."""
        x = np.log(np.maximum(freqs, self.freqs[0]))
        return np.exp(np.interp(x, np.log(self.freqs), np.log(power)))

    def _levels(self, power: FloatArray) -> FloatArray:
        """Return log power, shifted so that its median is the log of the mean."""
        return np.log(power / self.chance(0.5))


def mean_spectrum(
    signals: Sequence[FloatArray], longest: int
) -> tuple[LogSpectrum, FloatArray]:
    """Return bins and the mean periodogram of arrays (n_signals, any n_times).

    The windows overlap by about half, and cover every signal to its end.
    """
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


def running_background(levels: FloatArray, per_octave: int) -> FloatArray:
    """Return the running median of log power over three octaves, about its slope.

    The levels lie evenly on a log axis. Unlike a power law, this follows any bend.
    """
    from scipy.ndimage import median_filter

    lag, half = min(per_octave, len(levels) - 1), 3 * per_octave // 2
    slope = median(levels[lag:] - levels[:-lag]) / lag * np.arange(len(levels))
    # Padded here: SciPy 1.15 writes past its buffer if the window outgrows the data.
    padded = (levels - slope).take(np.arange(-half, len(levels) + half), mode="clip")
    return slope + median_filter(padded, 2 * half + 1)[half:-half]


def _windows(values: FloatArray, half: int) -> FloatArray:
    """Return the neighbours of each value along a new axis; NaN beyond the ends."""
    pads = [(0, 0)] * (values.ndim - 1) + [(half, half)]
    padded = np.pad(values, pads, constant_values=np.nan)
    return sliding_window_view(padded, 2 * half + 1, axis=-1)
