"""The sorting of power into cells of time and frequency."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._signal.psd import bin_edges
from .._utils.checks import FloatArray, check_real_array
from ._instantaneous import BLOCK, Transform
from ._kernels import add_power

Spans = list[tuple[int, int]]


class Bins:
    """Bins centred on ``freqs``, which meet half way between neighbours."""

    def __init__(self, freqs: ArrayLike, sfreq: float, name: str = "freqs") -> None:
        self.centers = centers = _check_freqs(name, freqs, sfreq)
        self.edges = bin_edges(centers)
        self.widths = np.diff(self.edges)
        self.periods = 1 / np.maximum(centers, self.widths / 2)  # finite at 0 Hz too

    def __len__(self) -> int:
        return self.centers.size

    @property
    def band(self) -> tuple[float, float]:
        """The lowest centre above 0 Hz, and the highest."""
        return float(self.centers[self.centers > 0][0]), float(self.centers[-1])


def _check_freqs(name: str, freqs: ArrayLike, sfreq: float) -> FloatArray:
    freqs = check_real_array(name, freqs).astype(np.float64)
    if freqs.ndim != 1 or freqs.size < 2:
        raise ValueError(
            f"{name} must list the centres of two bins or more, in Hz, such as "
            f"np.arange(4, 41); got an array of shape {freqs.shape}."
        )
    if not (np.isfinite(freqs).all() and freqs[0] >= 0 and (np.diff(freqs) > 0).all()):
        raise ValueError(f"{name} must be finite and rise from 0 Hz or more: {freqs}.")
    if freqs[-1] > sfreq / 2:
        raise ValueError(
            f"{name} reaches {freqs[-1]:g} Hz. Stop at {sfreq / 2:g} Hz, half the "
            "sampling rate."
        )
    return freqs


@dataclass
class Grid:
    """The bins at every ``decim``-th sample of a window, and what goes into them.

    Without bins, each of the chosen modes has a row of its own.
    """

    bins: Bins | None
    window: slice
    decim: int
    transform: Transform
    chosen: list[int]

    @property
    def n_rows(self) -> int:
        """The number of bins, or else of modes."""
        return len(self.bins or self.chosen)

    def add(self, modes: FloatArray, spans: Spans, power: FloatArray) -> None:
        """Add (n_epochs, n_modes, n_times) to (n_freqs, n_kept, n_epochs or 1).

        Each time gets the mean power of the nearest samples in its own span.
        """
        for span, used, kept in self._pieces(spans):
            centre = self.window.start + kept.start * self.decim
            lead = centre + (self.decim + 1) // 2 - span.start
            self._add(modes[..., span], used, lead, kept, power)

    def mean(self, modes: FloatArray, spans: Spans) -> FloatArray:
        """Return the mean power over the window, (n_epochs, n_rows)."""
        energy, n_samples = np.zeros((self.n_rows, 1, len(modes))), 0
        for span, used, _ in self._pieces(spans):
            mean = np.zeros(energy.shape)
            self._add(modes[..., span], used, 0, slice(0, 1), mean)
            energy += mean * (used.stop - used.start)
            n_samples += used.stop - used.start
        return energy[:, 0].T / max(n_samples, 1)

    def kept(self, spans: Spans) -> list[slice]:
        """Return the times that lie in each span."""
        return [kept for _, _, kept in self._pieces(spans)]

    def covered(self, spans: Spans) -> NDArray[np.bool_]:
        """Mark the times that lie in any span."""
        marks = np.zeros(self._n_before(self.window.stop), bool)
        for kept in self.kept(spans):
            marks[kept] = True
        return marks

    def _add(
        self, modes: FloatArray, used: slice, lead: int, kept: slice, out: FloatArray
    ) -> None:
        samples, n_times = (used.start, lead, self.decim, used.stop), modes.shape[-1]
        cells, transform = (kept.start, kept.stop), self.transform.without_phase
        if self.bins is None:
            edges = np.array([-1.0, 1.0]) * self.transform.sfreq
            for index, row in zip(self.chosen, out, strict=True):
                add_power(*transform(modes[:, index]), samples, cells, edges, row[None])
            return
        # Long modes go one by one, as views, to bound the memory.
        is_short = modes[:, 0].size * len(self.chosen) <= 2 * BLOCK
        for indices in [self.chosen] if is_short else self.chosen:
            signals = modes[:, indices].reshape(-1, n_times)
            add_power(*transform(signals), samples, cells, self.bins.edges, out)

    def _pieces(self, spans: Spans) -> Iterator[tuple[slice, slice, slice]]:
        """Yield each span, its part in the window, and the times in that part."""
        for start, stop in spans:
            first, last = max(start, self.window.start), min(stop, self.window.stop)
            kept = slice(self._n_before(first), self._n_before(last))
            if kept.start < kept.stop:
                yield slice(start, stop), slice(first - start, last - start), kept

    def _n_before(self, sample: int) -> int:
        return -((self.window.start - sample) // self.decim)
