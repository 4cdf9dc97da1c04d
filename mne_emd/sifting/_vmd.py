"""VMD (Dragomiretskiy and Zosso 2014) and multivariate VMD (Rehman and Aftab 2019).

The mirrored signal's spectrum is a cosine transform, and real. Centres come
in cycles per sample, and the work is done in its bins.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._numba.pointers import Flags
from .._signal.filters import cosine_filters
from .._signal.outliers import LONGEST, Mask
from .._signal.psd import cosine_power
from .._utils.checks import FloatArray
from ._batch import Batch, Control
from ._kernels import variational
from ._peaks import find_start, typical_powers

_RELATIVE_BANDWIDTH = 0.5  # of a mode's centre frequency, if no other is given
_USUAL_ALPHA = 2000.0
_USUAL_SFREQ = 250.0  # Hz: at any higher rate, modes start where they would at this
_END_SPAN = 2  # over the narrowest bandwidth: as far as the ends matter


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
        fit = solver.fit(islice(spectra, len(rows)), batch.n_imfs, batch.control)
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
        return max((self.sfreq or 0) / _USUAL_SFREQ, 1)

    def spectra(
        self, signals: FloatArray, tolerances: FloatArray, rows: Mask
    ) -> Iterator[FloatArray]:
        """Yield the power spectra of some rows of unit SD, as ``fit`` takes them."""
        if not rows.all():
            signals, tolerances = signals[rows], tolerances[rows]
        if self.init == "peaks":
            block = round(LONGEST * self._oversampling)
            yield from typical_powers(signals, tolerances, block)
        else:
            yield from map(cosine_power, signals)

    def fit(self, spectra: Iterable[FloatArray], n_modes: int, control: Control) -> Fit:
        """Find one set of modes for the signals that have these spectra."""
        if self.centre_freqs is not None:
            return Fit(self.centre_freqs[0, :n_modes])
        if self.init != "peaks":
            return self._as_published(np.asarray(sum(spectra)), n_modes, control.cancel)
        return self._from_peaks(spectra, n_modes, control.cancel)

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

    def _as_published(self, power: FloatArray, n_modes: int, cancel: Flags) -> Fit:
        spacing = len(power) / n_modes if self.init == "uniform" else 0.0
        starts = spacing * np.arange(n_modes, dtype=np.float64)
        widths = self._widths(starts, len(power))
        fit = self._iterate(power, starts, widths, np.zeros(n_modes), cancel)
        order = np.argsort(-fit.centres, kind="stable")
        assert fit.gains is not None
        return fit._replace(centres=fit.centres[order], gains=fit.gains[order])

    def _from_peaks(
        self, spectra: Iterable[FloatArray], n_modes: int, cancel: Flags
    ) -> Fit:
        start = find_start(spectra, n_modes, self._widths, 1 / self._oversampling)
        n_bins = len(start.flattened)
        starts, widths = self._with_trend(start.centres, n_bins)
        # As much as a mode gathers from the background, so that it takes more to move.
        pulls = np.where(starts > 0, np.pi / 4 * widths, np.inf)
        fit = self._iterate(start.flattened, starts, widths, pulls, cancel)
        return fit._replace(centres=np.sort(fit.centres[:-1])[::-1], gains=None)

    def _widths(self, centres: FloatArray, n_bins: float) -> FloatArray:
        """Return the full width at half gain of a mode at each of ``centres``."""
        if self.bandwidth is None and self.alpha is None and self.init == "peaks":
            return _RELATIVE_BANDWIDTH * centres
        width = 2 / np.sqrt(self.alpha or _USUAL_ALPHA)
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
        return Fit(centres / (2 * n_bins), work[:-2, :n_bins], *outcome)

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
