"""Features of signals with stretches that are dead, or were not sifted."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_opening

from .._signal.flat_segments import dead_samples
from .._utils.checks import FloatArray
from ._modes import Modes
from ._pairs import resolve_pairs

_SHORTEST = 16  # samples, of a gap and of what it leaves


def over_live_samples(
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
            values[epoch, rows] = kernel(modes.with_data(cut), **options)[0, rows]
    return values


def _find_gaps(modes: Modes) -> dict[int, NDArray[np.bool_]]:
    """Mark where a channel is dead or has no IMFs, (n_channels, n_times), by epoch."""
    imfs, found = modes.every[:, :, :-1], {}
    if not imfs.size:
        return {}
    dead = dead_samples(modes.every)
    suspects = np.count_nonzero(imfs[:, :, 0] == 0, axis=-1) >= _SHORTEST
    if dead is not None:
        suspects |= dead.any(axis=-1)
    for epoch in np.flatnonzero(suspects.any(axis=1)).tolist():
        gaps = binary_opening(~imfs[epoch].any(axis=1), np.ones((1, _SHORTEST)))
        if dead is not None:
            gaps |= dead[epoch]
        gaps[(~gaps).sum(axis=-1) < _SHORTEST] = False
        if gaps.any():
            found[epoch] = gaps
    return found
