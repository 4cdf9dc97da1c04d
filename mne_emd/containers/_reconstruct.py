"""Sums of modes, chosen by number or by frequency."""

import numpy as np
from numpy.typing import NDArray

from .._input import Recording
from .._input.recording import zeros
from .._input.residual import Reach
from .._signal.spectral import in_band
from .._utils import log
from .._utils.checks import FloatArray, ImfSelection, check_band, mode_indices, quote
from ..exceptions import EmptyModesWarning

_ROUNDING = 1e-9  # of the largest mode


def sum_modes(
    data: Recording,
    imfs: ImfSelection,
    exclude: ImfSelection,
    fmin: float | None,
    fmax: float | None,
) -> tuple[FloatArray, bool]:
    """Return (n_epochs, n_channels, n_times), and whether no mode was left out."""
    n_imfs = data.require_modes()
    by_band = fmin is not None or fmax is not None
    if by_band and imfs is not None:
        raise ValueError("Choose modes either by imfs or by fmin and fmax, not both.")
    band = check_band(fmin, fmax)
    allowed = np.zeros(n_imfs + 1, bool)
    allowed[mode_indices("all" if imfs is None else imfs, n_imfs)] = True
    if exclude is not None and np.array(exclude, object).size:
        allowed[mode_indices(exclude, n_imfs)] = False
        if not allowed.any():
            raise ValueError(f"exclude={exclude!r} leaves no mode. Exclude fewer.")
    sums = zeros((data.n_epochs, len(data.names), data.n_times))
    emptied = np.zeros((len(data.names), data.n_epochs), bool)
    reach = Reach(band, data.rate, data.method)
    is_whole = True
    for row, name in enumerate(data.names):
        modes, chosen = data.channel_modes(name), allowed
        if by_band:
            chosen = allowed & in_band(modes, data.rate, band, data.spans)
            sizes = np.ptp(modes[..., data.good_samples()], axis=-1)
            present = sizes > _ROUNDING * sizes.max(axis=-1, keepdims=True)
            emptied[row] = present.any(axis=-1) & ~(chosen & present).any(axis=-1)
            if len(modes) and not chosen[:, -1].all():
                reach.add(modes, name, data.spans, data.unsifted)
        is_whole &= bool(chosen.all())
        sums[:, row] = modes.sum(axis=-2, where=chosen[..., np.newaxis])
    if emptied.any():
        _warn_of_flat(data, emptied, band)
    reach.warn_if_short()
    return sums, is_whole


def _warn_of_flat(
    data: Recording, emptied: NDArray[np.bool_], band: tuple[float, float]
) -> None:
    names = [data.names[row] for row in np.flatnonzero(emptied.any(axis=1))]
    count = f"{len(names)} of {len(data.names)} channels ({quote(names)})"
    if data.n_epochs > 1:
        count += f", in {emptied.sum()} of {emptied.size} signals"
    log.warn(
        f"No mode has its mean frequency between {band[0]:g} and "
        f"{min(band[1], data.rate / 2):g} Hz in {count}, so the result is zero there. "
        "Widen the band, or give every channel a mode in it with "
        "decompose(method='mask', mask_freqs=...) or method='filter_bank'.",
        EmptyModesWarning,
    )
