"""Masked EMD (Deering and Kaiser 2005) and its iterated form (Fabus et al. 2021).

Frequencies here are in cycles per sample, with one row for all signals or one row
for each.

References
----------
Deering and Kaiser (2005), Proc. IEEE ICASSP 4, 485-488. doi:10.1109/ICASSP.2005.1416051
Fabus et al. (2021), J. Neurophysiol. 126, 1670-1684. doi:10.1152/jn.00315.2021
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._numba.pointers import SLACK
from .._signal.outliers import Mask, find_transients
from .._signal.robust_scale import (
    RobustScale,
    common_sd,
    find_artifacts,
    outlying_signals,
    robust_shares,
)
from .._utils.checks import FloatArray
from ._batch import Batch
from ._emd import add_imfs
from ._filter_bank import octaves_from
from ._kernels.masks import fill_masks, sum_differences
from ._kernels.scaling import silence_residuals
from ._kernels.stopping import Rule

_STEPS_PER_OCTAVE = 64
_USUAL_IMFS = 4  # so few keep the places of their masks, however weak they are
_WEAK = 0.1  # of the power of the IMF before
_DOMINANT = 0.5  # of the second differences' energy, in transients that may set masks
_DRAWN = 1.1  # they did, if they raise the first mask by this factor
_SIGNS = np.array([1.0, -1.0])
_HIGHEST = 0.45  # a mask at the Nyquist frequency has phases that are all zeros


def mask(batch: Batch, **options: Any) -> int:
    """Take each IMF with a sine added that holds slower rhythms out of it."""
    if options["mask_freqs"] is not None:
        return _record(batch, *sift_masked(batch, pooled=False, **options))
    return _record(batch, *choose_masks(sift_masked, batch, pooled=False, **options))


def iterated_mask(batch: Batch, **options: Any) -> int:
    """Move each signal's masks to the frequencies of the IMFs that they give."""
    return _record(batch, *choose_masks(iterate, batch, pooled=False, **options))


def _record(batch: Batch, n_found: int, freqs: FloatArray) -> int:
    """Note the mask of each IMF that was found."""
    np.copyto(batch.freqs, freqs, where=batch.modes[:, :-1].any(axis=2))
    return n_found


def choose_masks(
    method: Callable[..., tuple[int, FloatArray]],
    batch: Batch,
    *,
    pooled: bool,
    **options: Any,
) -> tuple[int, FloatArray]:
    """Sift; and where a few transients set the masks, take those without them."""
    n_found, freqs = method(batch, pooled=pooled, **options)
    transients = find_transients(batch.signals, share=_DOMINANT, pooled=pooled)
    if not transients:
        return n_found, freqs
    kept = np.ones(batch.signals.shape, bool)
    for row, samples in transients.items():
        kept[row] = ~samples
    rows = _with_channels(batch, np.asarray(~kept.all(axis=1))) | pooled
    part = _take(batch, rows)
    _, cleaner = method(part, pooled=pooled, kept=kept[rows], **options)
    freqs, cleaner = _for_each(batch, freqs), _for_each(part, cleaner)
    drawn = freqs[rows, 0] > _DRAWN * cleaner[:, 0]
    rows[np.flatnonzero(rows)] = drawn
    freqs[rows] = cleaner[drawn]
    batch.modes[rows], batch.capped[rows] = part.modes[drawn], part.capped[drawn]
    return _n_found(batch), freqs


def sift_masked(
    batch: Batch,
    *,
    pooled: bool,
    rule: Rule,
    mask_freqs: FloatArray | None,
    mask_amplitude: float,
    mask_reference: str | float,
    n_phases: int,
    mask_origin: float | None = None,
    kept: Mask | None = None,
) -> tuple[int, FloatArray]:
    """Sift once; return the number of IMFs and the masks that were used.

    Without ``mask_freqs``, each mask is chosen from what is left of each signal, or
    of all together if ``pooled``, at the ``kept`` samples. ``mask_origin`` is the
    sample of phase zero; None is the centre.
    """
    highest = np.full((1 if pooled else len(batch.signals), 1), _HIGHEST)
    freqs = octaves_from(highest if mask_freqs is None else mask_freqs, batch.n_imfs)
    adapts = mask_freqs is None or isinstance(mask_reference, str)
    artifacts = find_artifacts(batch.signals) if adapts else {}
    shares = robust_shares(batch.signals, artifacts)
    origin = (batch.n_times - 1) / 2 if mask_origin is None else mask_origin
    residuals, capped, cancel = batch.signals.copy(), batch.capped, batch.control.cancel
    for k in range(batch.n_imfs):
        if mask_freqs is None:
            fastest = _fastest(residuals, batch, artifacts, rule, pooled, kept)
            first = np.minimum(fastest, freqs[:, k, None])
            freqs[:, k:] = octaves_from(first, batch.n_imfs - k)
        # A mask of less than one cycle is no oscillation, and ends the decomposition.
        if (is_slow := freqs[:, k, None] * batch.n_times < 1).any():
            residuals *= ~is_slow
        if not (n_left := silence_residuals(residuals, batch.tolerances)):
            return k, freqs
        imfs = np.zeros(residuals.shape)
        if k == 0 or artifacts:  # only drift makes them depend on the mask
            sds = _above_drift(shares, artifacts, freqs[:, k])
            amplitudes = mask_amplitude * _reference(batch, sds, mask_reference)
            tolerances = batch.tolerances * (1 + amplitudes)
        gains = amplitudes[:, None] * _SIGNS
        if n_left < len(residuals):
            gains[~residuals.any(axis=1)] = 0.0
        for masks in _masks(freqs[:, k], n_phases, batch.n_times, origin):
            add_imfs(
                residuals,
                tolerances,
                rule,
                imfs[:, None],
                capped,
                cancel,
                probes=masks,
                gains=gains,
            )
            batch.control.check()
        # Each mask went in with both signs, so the masks cancel in the mean.
        residuals -= np.multiply(imfs, 1 / n_phases, out=batch.modes[:, k])
    return batch.n_imfs, freqs


def iterate(
    batch: Batch,
    *,
    pooled: bool,
    mask_freqs: FloatArray | None,
    max_mask_iterations: int,
    mask_tolerance: float,
    kept: Mask | None = None,
    **options: Any,
) -> tuple[int, FloatArray]:
    """Sift until the masks settle; return the number of IMFs and the last masks."""
    _, first = sift_masked(
        batch, pooled=pooled, mask_freqs=mask_freqs, kept=kept, **options
    )
    freqs = _for_each(batch, first)
    artifacts = find_artifacts(batch.signals)
    for _ in range(max_mask_iterations - 1):
        centres, _ = _centroids(batch, artifacts, pooled, kept)
        new = np.minimum(_on_grid(np.where(centres > 0, centres, freqs)), _HIGHEST)
        moving = (np.abs(new - freqs) / freqs).max(axis=1) > mask_tolerance
        if not moving.any():
            break
        freqs[moving] = new[moving]
        rows = _with_channels(batch, moving)
        part, masks = _take(batch, rows), freqs[:1] if pooled else freqs[rows]
        sift_masked(part, pooled=pooled, mask_freqs=masks, **options)
        batch.modes[rows], batch.capped[rows] = part.modes, part.capped
    if batch.n_imfs > _USUAL_IMFS:
        _drop_strays(batch, freqs, *_centroids(batch, artifacts, pooled, kept))
    return _n_found(batch), freqs


def _for_each(batch: Batch, freqs: FloatArray) -> FloatArray:
    return np.array(np.broadcast_to(freqs, (len(batch.signals), batch.n_imfs)))


def _n_found(batch: Batch) -> int:
    return int(batch.modes[:, :-1].any(axis=(0, 2)).sum())


def _with_channels(batch: Batch, rows: Mask) -> Mask:
    """Add the channels that share an amplitude with the rows, and so go with them."""
    return rows.reshape(-1, batch.n_channels).any(axis=1).repeat(batch.n_channels)


def _drop_strays(
    batch: Batch, freqs: FloatArray, centres: FloatArray, powers: FloatArray
) -> None:
    """Remove the weak IMFs that are faster than one before them, and their masks.

    A mask that finds no rhythm left gives only its own faint harmonics, and then
    chases those upward.
    """
    unordered = (np.diff(centres) >= 0) & (powers[:, 1:] > 0)
    for row in np.flatnonzero(unordered.any(axis=1)):
        kept: list[int] = []
        for k in np.flatnonzero(powers[row]).tolist():
            if not (
                kept
                and centres[row, k] >= centres[row, kept[-1]]
                and powers[row, k] < _WEAK * powers[row, kept[-1]]
            ):
                kept.append(k)
        rows = slice(row, row + 1) if len(centres) > 1 else slice(None)
        batch.modes[rows, : len(kept)] = batch.modes[rows, kept]
        batch.modes[rows, len(kept) : -1] = 0
        freqs[rows] = octaves_from(freqs[rows, kept], batch.n_imfs)


def _fastest(
    signals: FloatArray,
    batch: Batch,
    artifacts: dict[int, RobustScale],
    rule: Rule,
    pooled: bool,
    kept: Mask | None,
) -> FloatArray:
    """Return the energy-weighted frequency of plain EMD's first IMF, as a column.

    With amplitude a and frequency f, that is ``sum(a f**2) / sum(a f)``. The first
    and second differences of an oscillation measure those two sums.
    """
    imfs, ignored = np.zeros(signals.shape), np.zeros(len(signals), np.uint8)
    signals = signals.copy() if artifacts else signals
    for row, robust in artifacts.items():
        signals[row] = robust.level(signals[row])
    add_imfs(
        signals, batch.tolerances, rule, imfs[:, None], ignored, batch.control.cancel
    )
    weights = np.ones((len(imfs) if artifacts else 1, batch.n_times))
    for row, robust in artifacts.items():
        weights[row] = _weights(imfs[row], batch.signals[row], robust)
    sums = np.empty((2, len(imfs)))
    sum_differences(imfs, weights if kept is None else weights * kept, sums)
    if pooled:
        sums = sums[:, _voters(batch, artifacts)].sum(axis=1, keepdims=True)
    slope, bend = sums[..., np.newaxis]
    sine = np.divide(bend, 2 * slope, out=np.ones(bend.shape), where=bend > 0)
    return _on_grid(np.arcsin(np.minimum(sine, 1)) / np.pi)


def _on_grid(freqs: FloatArray) -> FloatArray:
    """Round frequencies to about 1 %.

    A mask's phase far from the centre magnifies any error in its frequency, so that
    rounding errors would grow with each IMF and each iteration.
    """
    return 2 ** (np.rint(_STEPS_PER_OCTAVE * np.log2(freqs)) / _STEPS_PER_OCTAVE)


def _above_drift(
    shares: FloatArray, artifacts: dict[int, RobustScale], freqs: FloatArray
) -> FloatArray:
    """Raise the SDs until masks are steeper than drift, which else enters the IMF."""
    if not artifacts:
        return shares
    slopes = np.zeros(len(shares))
    for row, robust in artifacts.items():
        slopes[row] = robust.slope
    return np.maximum(shares, np.minimum(slopes / (np.pi * freqs), 1))


def _reference(
    batch: Batch, shares: FloatArray, mask_reference: str | float
) -> FloatArray:
    """Return the SD that masks are scaled by, in units of each signal's plain SD."""
    scales = batch.scales
    if mask_reference == "signal":
        return shares
    common: Any = mask_reference
    if mask_reference == "channels":
        sds = (shares * scales).reshape(-1, batch.n_channels)
        common = common_sd(sds).repeat(batch.n_channels)
    return np.divide(common, scales, out=np.zeros_like(scales), where=scales > 0)


def _weights(imf: FloatArray, signal: FloatArray, robust: RobustScale) -> FloatArray:
    """Return factors that make an IMF count as it would without its artifacts."""
    return robust.around(imf).kept / robust.sd(signal)


def _voters(batch: Batch, artifacts: dict[int, RobustScale]) -> Mask:
    """Return the rows that have a say in shared masks."""
    return ~outlying_signals(
        batch.signals, batch.scales * robust_shares(batch.signals, artifacts)
    )


def _masks(
    freqs: FloatArray, n_phases: int, n_times: int, origin: float
) -> Iterator[FloatArray]:
    """Yield cosines over half a cycle of phase, as (len(freqs), 1 or 2, n_times)."""
    freqs = np.ascontiguousarray(freqs)
    for first in range(0, n_phases // 2, 2):
        phases = np.arange(first, min(first + 2, n_phases // 2)) * 2 * np.pi / n_phases
        masks = np.empty(len(freqs) * len(phases) * n_times + SLACK)[:-SLACK]
        masks = masks.reshape(len(freqs), len(phases), n_times)
        fill_masks(freqs, phases, float(origin), masks)
        yield masks


def _take(batch: Batch, rows: Any) -> Batch:
    return replace(
        batch,
        signals=batch.signals[rows],
        scales=batch.scales[rows],
        tolerances=batch.tolerances[rows],
        modes=np.zeros((rows.sum(), *batch.modes.shape[1:])),
        capped=np.zeros(rows.sum(), np.uint8),
    )


def _centroids(
    batch: Batch, artifacts: dict[int, RobustScale], pooled: bool, kept: Mask | None
) -> tuple[FloatArray, FloatArray]:
    """Return each IMF's power-weighted mean instantaneous frequency, and its power.

    That mean equals the centroid of the power spectrum. It is 0 for an absent IMF.
    """
    imfs = batch.modes[:, :-1].copy() if artifacts else batch.modes[:, :-1]
    for row, robust in artifacts.items():
        for imf in imfs[row]:
            imf *= _weights(imf, batch.signals[row], robust)
    power = np.abs(np.fft.rfft(imfs if kept is None else imfs * kept[:, None])) ** 2
    if pooled:
        power = power[_voters(batch, artifacts)].sum(axis=0, keepdims=True)
    weight = power.sum(axis=-1)
    moment = (power * np.fft.rfftfreq(imfs.shape[-1])).sum(axis=-1)
    return moment / np.where(weight > 0, weight, np.inf), weight
