"""Times at which a decomposed Raw was passed over, found in its modes.

The data say it more surely than annotations do, which can be edited, and which joined
Epochs lose. But a filter or resampling smears the IMFs into those times, so three
signs are followed, and the modes must bear each out.
"""

from collections.abc import Sequence

import mne
import numpy as np
from numpy.typing import NDArray

from .._compat.mne_private import Inst, samples
from .._utils.checks import FloatArray
from .layout import Layout
from .spans import check_prefixes

Mask = NDArray[np.bool_]

_FEW_TURNS = 3  # in so many, the sift would have found no IMF either
_FAINT = 0.1  # of the mean size of a channel's largest IMF: a filter's ringing
_ROUGHER = 4.0  # times: the squared steps of a residual that holds the whole signal


def unsifted_samples(
    inst: Inst,
    layout: Layout,
    ch_names: Sequence[str],
    good: Mask,
    skipped: str | Sequence[str],
) -> Mask:
    """Mark the runs of ``good`` samples without IMFs in which a channel oscillates.

    The result has shape ([n_epochs, ]n_times).
    """
    data = samples(inst)
    channels = [(layout.recorded[name], layout.mode_rows(name)) for name in ch_names]
    faint = _below(data, channels, good, _FAINT)
    zero = _below(data, channels, faint, 0.0)
    marked = _annotated(inst, check_prefixes(skipped), faint.shape)
    return (
        _passed_over(data, channels, zero, is_sure=True)
        | _passed_over(data, channels, marked, is_sure=True)
        | _passed_over(data, channels, faint, is_sure=False)
    )


def _below(
    data: FloatArray, channels: list[tuple[int, list[int]]], among: Mask, share: float
) -> Mask:
    """Mark where all IMFs are within a share of their size; nothing if never long."""
    marks = np.broadcast_to(among, data[..., 0, :].shape).copy()
    for _, rows in channels:
        if not (marks[..., : -_FEW_TURNS - 1] & marks[..., _FEW_TURNS + 1 :]).any():
            return np.zeros_like(marks)
        sizes = np.zeros(marks.shape)
        for row in rows[:-1]:
            np.maximum(sizes, np.abs(data[..., row, :]), out=sizes)
        marks &= sizes <= (share and share * sizes.mean())
    return marks


def _annotated(inst: Inst, prefixes: tuple[str, ...], shape: tuple[int, ...]) -> Mask:
    """Mark what lies under such annotations in Epochs. Those of a Raw cut its spans."""
    marks = np.zeros(shape, bool)
    if not isinstance(inst, mne.BaseEpochs) or not inst.annotations:
        return marks
    if any(text.lower().startswith(prefixes) for text in inst.annotations.description):
        for epoch, annotations in enumerate(inst.get_annotations_per_epoch()):
            for onset, duration, text, *_ in annotations:
                if text.lower().startswith(prefixes):
                    times = inst.times + 0.5 / inst.info["sfreq"] - onset
                    marks[epoch] |= (times >= 0) & (times < duration)
    return marks


def _passed_over(
    data: FloatArray,
    channels: list[tuple[int, list[int]]],
    marks: Mask,
    *,
    is_sure: bool,
) -> Mask:
    """Keep the runs of ``marks`` in which the residual oscillates, and not the IMFs.

    Unless they are sure, it must also be rougher than at other times: IMFs may be
    faint beside a slow rhythm merely because the fast activity has paused.
    """
    inner = marks[..., :-2] & marks[..., 1:-1] & marks[..., 2:]
    if not inner.any():
        return np.zeros_like(marks)
    starts = marks & ~np.pad(marks[..., :-1], [(0, 0)] * (marks.ndim - 1) + [(1, 0)])
    runs = starts.cumsum().reshape(marks.shape) * marks  # numbered from 1
    numbers, size = runs[..., 1:-1][inner], runs.max() + 1
    lengths = np.bincount(numbers, minlength=size)
    if lengths.max() <= _FEW_TURNS:
        return np.zeros_like(marks)
    votes = np.zeros(size, int)
    for channel, rows in channels:
        with np.errstate(invalid="ignore"):  # NaN counts as a turn
            steps, slow = (np.diff(data[..., row, :]) for row in (channel, rows[-1]))
            signs = np.sign(steps[..., 1:][inner]) * np.sign(steps[..., :-1][inner])
            fast, slow = (
                np.nan_to_num(x[..., 1:], posinf=0.0, neginf=0.0) ** 2
                for x in (steps - slow, slow)
            )
        turns = np.bincount(numbers[~(signs >= 0)], minlength=size) > _FEW_TURNS
        in_imfs, in_rest = (np.bincount(numbers, x[inner], size) for x in (fast, slow))
        agrees = in_rest >= _ROUGHER * in_imfs
        if not is_sure:
            elsewhere = slow.sum(where=~inner) / max(np.count_nonzero(~inner), 1)
            agrees &= in_rest > _ROUGHER * elsewhere * lengths
        votes += turns * np.where(agrees, 1, -1)
    return (votes > 0)[runs]
