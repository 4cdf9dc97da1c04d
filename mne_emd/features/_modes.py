"""A block of modes, and the intermediate results that its features share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import binary_opening

from .._signal.flat_segments import find_flat_segments
from .._utils.checks import FloatArray
from ._pairs import resolve_pairs

_Result = TypeVar("_Result")

# Variation below this fraction of the channel's peak is rounding error.
_ROUNDING = 1e-12


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> FloatArray:
    """Divide, with zero where the denominator is zero."""
    denominator = np.asarray(denominator)
    return np.divide(numerator, np.where(denominator == 0, np.inf, denominator))


def mean_product(first: FloatArray, second: FloatArray) -> FloatArray:
    """Average the product of two arrays over time, without storing it."""
    return np.einsum("...t,...t->...", first, second) / first.shape[-1]


class Modes:
    """The chosen modes of some epochs, standardised once for all features.

    Features are computed from ``z``, whose size does not depend on the unit, so
    that nothing overflows and no threshold is absolute.

    Attributes
    ----------
    every : ndarray, shape (n_epochs, n_channels, n_imfs + 1, n_times)
        All the modes, chosen or not.
    peak : ndarray, shape (n_epochs, n_channels, 1)
        The largest magnitude in any mode of the channel.
    data, z : ndarray, shape (n_epochs, n_channels, n_chosen, n_times)
        The chosen modes, and their z-scores (zeros for a flat mode).
    mean, sd, flat : ndarray, shape (n_epochs, n_channels, n_chosen)
        The mean, the SD (over N), and whether the mode is constant.
    """

    def __init__(
        self,
        every: FloatArray,
        chosen: Sequence[int],
        sfreq: float | None,
        ch_names: Sequence[str] | None,
    ) -> None:
        self.every = np.asarray(every, dtype=np.float64)
        self.chosen = list(chosen)
        self.ch_names = ch_names
        self.n_channels, self.n_times = every.shape[1], every.shape[-1]
        self.sfreq = sfreq or 1.0  # features that need the rate are refused without
        self._results: dict[Hashable, Any] = {}

        low, high = self.every.min(axis=-1), self.every.max(axis=-1)
        self.peak = np.maximum(high, -low).max(axis=-1, keepdims=True)
        self.every_flat = high - low <= _ROUNDING * self.peak
        self.flat = self.every_flat[..., self.chosen]
        self.data = self.every.take(self.chosen, axis=2)
        self.mean = self.data.mean(axis=-1)

        span = np.where(self.flat, 0.0, (high - low)[..., self.chosen])
        self.z = ratio(self.data - self.mean[..., None], span[..., None])
        sd = np.sqrt(mean_product(self.z, self.z))
        self.z *= ratio(1.0, sd)[..., None]
        self.sd = sd * span

    def shared(self, func: Callable[..., _Result], *args: Hashable) -> _Result:
        """Return ``func(self, *args)``, computed once for all who ask."""
        if (func, args) not in self._results:
            self._results[func, args] = func(self, *args)
        return self._results[func, args]


_SHORTEST = 16  # samples, of a gap and of what it leaves


def without_gaps(
    kernel: Callable[..., FloatArray], modes: Modes, options: Mapping[str, Any]
) -> FloatArray:
    """Compute a built-in feature as if each signal's gaps had been cut out.

    They would pass for low power, high kurtosis and perfect phase locking. A
    pair of channels leaves out the gaps of the one that has lost more.
    """
    values = kernel(modes, **options)
    if not (found := modes.shared(_find_gaps)):
        return values
    values, sides = values.copy(), np.arange(modes.n_channels)[:, None]
    if "pairs" in options:
        sides = np.array(resolve_pairs(options["pairs"], len(sides), modes.ch_names))
    for epoch, gaps in found.items():
        worse = sides[np.arange(len(sides)), gaps.sum(axis=-1)[sides].argmax(axis=1)]
        for gap in {gap.tobytes(): gap for gap in gaps if gap.any()}.values():
            rows, live = (gaps == gap).all(axis=-1)[worse], ~gap
            cut = modes.every[epoch : epoch + 1].compress(live, axis=-1)
            shorter = Modes(cut, modes.chosen, modes.sfreq, modes.ch_names)
            values[epoch, rows] = kernel(shorter, **options)[0, rows]
    return values


def _find_gaps(modes: Modes) -> dict[int, NDArray[np.bool_]]:
    """Mark where a channel is flat or has no IMFs, (n_channels, n_times), by epoch."""
    imfs, found = modes.every[:, :, :-1], {}
    if not imfs.size:
        return {}
    flat = find_flat_segments(modes.every.sum(axis=-2))
    suspects = np.count_nonzero(imfs[:, :, 0] == 0, axis=-1) >= _SHORTEST
    if flat is not None:
        suspects |= flat.any(axis=-1)
    for epoch in np.flatnonzero(suspects.any(axis=1)).tolist():
        gaps = binary_opening(~imfs[epoch].any(axis=1), np.ones((1, _SHORTEST)))
        if flat is not None:
            gaps |= flat[epoch]
        gaps[(~gaps).sum(axis=-1) < _SHORTEST] = False
        if gaps.any():
            found[epoch] = gaps
    return found
