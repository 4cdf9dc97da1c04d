"""The sorting of power into cells of time and frequency."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._numba.compile import inline, kernel
from .._signal.psd import bin_edges
from .._utils.checks import FloatArray, check_real_array
from ._instantaneous import BLOCK, Transform

Spans = list[tuple[int, int]]
_U = np.uint64  # as an index it spares the test for counting from the end


class Bins:
    """Bins centred on ``freqs``, which meet half way between neighbours."""

    def __init__(self, freqs: ArrayLike, sfreq: float, name: str = "freqs") -> None:
        freqs = check_real_array(name, freqs).astype(np.float64)
        if freqs.ndim != 1 or freqs.size < 2:
            raise ValueError(
                f"{name} must list the centres of two bins or more, in Hz, such as "
                f"np.arange(4, 41); got an array of shape {freqs.shape}."
            )
        if not (np.isfinite(freqs).all() and freqs[0] >= 0 and min(np.diff(freqs)) > 0):
            raise ValueError(f"{name} must be finite and rise from 0 Hz up: {freqs}.")
        if freqs[-1] > sfreq / 2:
            raise ValueError(
                f"{name} reaches {freqs[-1]:g} Hz. Stop at {sfreq / 2:g} Hz, half the "
                "sampling rate."
            )
        self.centers, self.edges = freqs, bin_edges(freqs)
        self.widths = np.diff(self.edges)
        self.periods = 1 / np.maximum(freqs, self.widths / 2)  # finite at 0 Hz too

    def __len__(self) -> int:
        return self.centers.size

    @property
    def band(self) -> tuple[float, float]:
        """The lowest centre above 0 Hz, and the highest."""
        return float(self.centers[self.centers > 0][0]), float(self.centers[-1])


@dataclass
class Grid:
    """The bins at every ``decim``-th sample of a window, and what goes into them.

    Without bins, each of the chosen modes has a row of its own.
    """

    bins: Bins | None
    transform: Transform
    chosen: list[int]
    window: slice
    decim: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        """The number of bins, or else of modes, and the number of times."""
        return len(self.bins or self.chosen), self._n_before(self.window.stop)

    def add(self, modes: FloatArray, spans: Spans, power: FloatArray) -> None:
        """Add (n_epochs, n_modes, n_times) to (n_epochs or 1, *shape).

        Each time gets the mean power of the nearest samples in its own span.
        """
        for span, used, kept in self._pieces(spans):
            centre = self.window.start + kept.start * self.decim
            lead = centre + (self.decim + 1) // 2 - span.start
            self._add(modes[..., span], used, lead, power[..., kept])

    def mean(self, modes: FloatArray, spans: Spans) -> FloatArray:
        """Return the mean power over the window, (n_epochs, n_rows)."""
        energy, n_samples = np.zeros((len(modes), self.shape[0], 1)), 0
        for span, used, _ in self._pieces(spans):
            self._add(modes[..., span], used, 0, mean := np.zeros(energy.shape))
            energy += mean * len(used)
            n_samples += len(used)
        return energy[..., 0] / max(n_samples, 1)

    def kept(self, spans: Spans) -> list[slice]:
        """Return the times that lie in each span."""
        return [kept for _, _, kept in self._pieces(spans)]

    def covered(self, spans: Spans) -> NDArray[np.bool_]:
        """Mark the times that lie in any span."""
        marks = np.zeros(self.shape[1], bool)
        for kept in self.kept(spans):
            marks[kept] = True
        return marks

    def _add(self, modes: FloatArray, used: range, lead: int, out: FloatArray) -> None:
        samples = used.start, lead, self.decim, used.stop
        edges = self.bins.edges if self.bins else np.r_[-1, 1] * self.transform.sfreq
        n_times = modes.shape[-1]
        step = max(BLOCK // n_times, 1)
        # Short modes go together, to make fewer calls; long ones alone, as views.
        is_short = self.bins and modes[:, 0].size * len(self.chosen) <= BLOCK
        groups: list[Any] = [self.chosen] if is_short else self.chosen
        for row, chosen in enumerate(groups):
            rows = out if self.bins else out[:, row : row + 1]
            for first in range(0, len(modes), step):
                signals = modes[first : first + step, chosen].reshape(-1, n_times)
                power = rows[first : first + step] if len(out) > 1 else rows
                _add_power(*self.transform(signals), samples, edges, power)

    def _pieces(self, spans: Spans) -> Iterator[tuple[slice, range, slice]]:
        """Yield each span, its part in the window, and the times in that part."""
        for start, stop in spans:
            first, last = max(start, self.window.start), min(stop, self.window.stop)
            kept = slice(self._n_before(first), self._n_before(last))
            if kept.start < kept.stop:
                yield slice(start, stop), range(first - start, last - start), kept

    def _n_before(self, sample: int) -> int:
        return -((self.window.start - sample) // self.decim)


@kernel
def _add_power(
    amplitude: FloatArray,
    frequency: FloatArray,
    samples: tuple[int, int, int, int],
    edges: FloatArray,
    power: FloatArray,
) -> None:
    """Add (n_epochs * n_modes, n_times) to (n_epochs or 1, n_bins, n_cells).

    ``samples`` is the first, the end of the first cell, the length of the next cells,
    and the end of the last. A cell gets the mean power of its samples.
    """
    (first, lead, decim, last), low, high = samples, edges[0], edges[-1]
    per_hertz, n_cells = (len(edges) - 1) / (high - low), power.shape[2]
    for signal in range(len(amplitude)):
        start, stop, sizes, rates = first, lead, amplitude[signal], frequency[signal]
        out = power[signal * len(power) // len(amplitude)]
        for cell in range(n_cells):
            stop = last if cell == n_cells - 1 else stop
            weight = 0.5 / (stop - start)
            for t in range(_U(start), _U(stop)):
                if low <= rates[t] < high:
                    row = _find_bin(edges, rates[t], per_hertz)
                    out[row, cell] += weight * sizes[t] ** 2
            start, stop = stop, stop + decim


@inline
def _find_bin(edges: FloatArray, value: float, per_hertz: float) -> np.uint64:
    """Try where evenly spaced bins would have ``value``, and else bisect."""
    low = _U(min((value - edges[0]) * per_hertz, len(edges) - 2.0))
    if edges[low] <= value < edges[low + _U(1)]:
        return low
    low, size = _U(0), _U(len(edges) - 1)
    while size > _U(1):
        half = size >> _U(1)
        low = low + half if edges[low + half] <= value else low
        size -= half
    return low
