"""Frequency bands, in the three forms that mne-features accepts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.residual import ResidualCheck
from .._utils.checks import FloatArray

Bands = Mapping[str, Sequence[float]] | ArrayLike

DEFAULT_BANDS = (0.5, 4, 8, 13, 30)


def resolve_bands(freq_bands: Bands) -> dict[str, tuple[float, float]]:
    """Turn edges, (low, high) rows or a dict of them into named bands."""
    named = isinstance(freq_bands, Mapping)
    rows = list(freq_bands.values()) if isinstance(freq_bands, Mapping) else freq_bands
    try:
        limits = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        limits = np.empty(0)
    if limits.ndim == 1 and not named:
        limits = np.column_stack([limits[:-1], limits[1:]])
    if limits.ndim != 2 or limits.shape[1] != 2 or not len(limits):
        raise ValueError(
            "freq_bands must be edges such as [8, 13, 30], rows such as [(8, 13), "
            f"(18, 26)] or a dict such as {{'mu': (8, 13)}}, got {freq_bands!r}."
        )
    if not np.all((limits[:, 0] >= 0) & (limits[:, 0] < limits[:, 1])):
        raise ValueError(
            f"Each of freq_bands needs 0 <= low < high, got {freq_bands!r}."
        )
    if isinstance(freq_bands, Mapping):
        names = [str(name) for name in freq_bands]
    else:
        names = [f"{low:g}-{high:g}Hz" for low, high in limits]
    if len(set(names)) < len(names):
        raise ValueError(f"freq_bands has a band twice: {freq_bands!r}. Give it once.")
    return {
        name: (float(low), float(high))
        for name, (low, high) in zip(names, limits, strict=True)
    }


class BandCheck:
    """Warns if one of a feature's ``freq_bands`` lies in the residual."""

    def __init__(
        self, options: Mapping[str, Any], sfreq: float | None, method: object
    ) -> None:
        self._check, self._has_few = None, False
        self._is_default = options.get("freq_bands") is DEFAULT_BANDS
        if sfreq and options.get("freq_bands") is not None:
            bands = list(resolve_bands(options["freq_bands"]).values())
            self._check = ResidualCheck(bands, sfreq, method)

    def add(
        self,
        every: FloatArray,
        chosen: Sequence[int],
        names: Sequence[str],
        unsifted: NDArray[np.bool_] | None = None,
    ) -> None:
        """Look at (n_epochs, n_channels, n_imfs + 1, n_times)."""
        # If the last IMF is not the last chosen, more IMFs would change nothing.
        if self._check and max(chosen) == every.shape[2] - 2:
            self._has_few = max(chosen) < 3
            for modes, name in zip(every.swapaxes(0, 1), names, strict=True):
                self._check.add(modes, name, unsifted=unsifted)

    def warn(self) -> None:
        """Warn, with the cures."""
        if self._check:
            # Who asks for few IMFs and names no band knows that the slow ones are cut.
            self._check.warn(
                " or a larger n_imfs, or add 'residual' to imfs",
                wholly=self._is_default and self._has_few,
            )
