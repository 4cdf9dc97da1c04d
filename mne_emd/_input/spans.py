"""The stretches of a Raw that are sifted, and the times that were passed over."""

from collections.abc import Sequence

import mne
import numpy as np
from numpy.typing import NDArray

from .._compat.mne_private import Inst, samples
from .._utils.checks import FloatArray
from .layout import Layout

Span = tuple[int, int]

SKIPPED: tuple[str, ...] = ("edge", "bad", "boundary")

# How EEGLAB and BrainVision mark a jump in time. EEGLAB's duration is that of the
# data that were cut out, so it covers good samples.
_JUMPS = ("boundary", "comment/boundary", "new segment/")
_SLACK = 2  # samples by which an annotation may miss the NaN that it marks

Mask = NDArray[np.bool_]

_FEW_EXTREMA = 3  # in so many, the sift would have found no IMF either
_FAINT = 0.1  # of the mean size of a channel's largest IMF: a filter's ringing
_STEP_RATIO = 4.0  # times: the squared steps of a residual that holds the whole signal


def check_prefixes(prefixes: str | Sequence[str]) -> tuple[str, ...]:
    """Return the starts of the annotations to skip, in lower case."""
    listed = [prefixes] if isinstance(prefixes, str) else prefixes
    if not isinstance(listed, list | tuple) or not all(
        isinstance(prefix, str) for prefix in listed
    ):
        raise TypeError(
            "skip_by_annotation must be a string or a list of strings, got "
            f"{prefixes!r}. Pass [] to skip nothing."
        )
    return tuple(prefix.lower() for prefix in listed)


def good_spans(
    raw: mne.io.BaseRaw, prefixes: tuple[str, ...], rows: Sequence[int]
) -> list[Span]:
    """Return (start, stop) samples between annotations; one of no length cuts too.

    NaN in ``rows`` that an annotation just misses counts as lying under it.
    """
    spans, start, n_times = [], 0, int(raw.n_times)
    gaps = _gaps(raw, prefixes)
    for gap_start, gap_stop in sorted(_widen(raw, rows, *gap) for gap in gaps):
        if gap_start > start:
            spans.append((start, gap_start))
        start = max(start, gap_stop)
    if start < n_times:
        spans.append((start, n_times))
    if not spans:
        raise ValueError(
            f"Annotations that start with {' or '.join(map(repr, prefixes))} cover "
            "the whole recording: all of it is marked BAD. Remove some, or pass "
            "skip_by_annotation=[] to decompose()."
        )
    return spans


def _gaps(raw: mne.io.BaseRaw, prefixes: tuple[str, ...]) -> list[list[int]]:
    annotations, sfreq = raw.annotations, raw.info["sfreq"]
    texts = [text.lower() for text in annotations.description]
    starts = tuple(prefix for prefix in prefixes if prefix != "boundary")
    jumps = np.array([text in _JUMPS for text in texts], bool)
    jumps &= "boundary" in prefixes
    skipped = np.array([text.startswith(starts) for text in texts], bool)
    onsets = annotations.onset - raw.first_time
    gaps = np.round(np.column_stack([onsets, onsets + annotations.duration]) * sfreq)
    # EEGLAB's lie halfway between two samples, and the later one begins the next piece.
    gaps[jumps] = np.floor(onsets[jumps, np.newaxis] * sfreq + 0.6)
    return gaps[skipped | jumps].clip(0, raw.n_times).astype(int).tolist()


def _widen(raw: mne.io.BaseRaw, rows: Sequence[int], start: int, stop: int) -> Span:
    if not raw.preload and raw.orig_format in ("short", "int"):
        return start, stop

    def is_broken(sample: int) -> bool:
        if not 0 <= sample < raw.n_times:
            return False
        if raw.preload:
            return not np.isfinite(samples(raw)[rows, sample]).all()
        column = raw.get_data(rows, sample, sample + 1, verbose="error")
        return not np.isfinite(column).all()

    first, last = start, stop
    while start - first < _SLACK and is_broken(first - 1):
        first -= 1
    while last - stop < _SLACK and is_broken(last):
        last += 1
    return first, last


def unsifted_samples(
    inst: Inst,
    layout: Layout,
    ch_names: Sequence[str],
    good: Mask,
    skipped: str | Sequence[str],
) -> Mask:
    """Mark the runs of ``good`` samples without IMFs in which a channel oscillates.

    The result has shape ([n_epochs, ]n_times). Annotations can be edited or lost, and
    a filter smears the IMFs into such runs. So IMFs that are zero, annotated or faint
    are all examined.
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
        if not (marks[..., : -_FEW_EXTREMA - 1] & marks[..., _FEW_EXTREMA + 1 :]).any():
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

    Unless they are sure, its steps must also be larger than elsewhere: IMFs may be
    faint beside a slow rhythm merely because the fast activity has paused.
    """
    inner = marks[..., :-2] & marks[..., 1:-1] & marks[..., 2:]
    if not inner.any():
        return np.zeros_like(marks)
    starts = marks & ~np.pad(marks[..., :-1], [(0, 0)] * (marks.ndim - 1) + [(1, 0)])
    runs = starts.cumsum().reshape(marks.shape) * marks  # numbered from 1
    numbers, size = runs[..., 1:-1][inner], runs.max() + 1
    lengths = np.bincount(numbers, minlength=size)
    if lengths.max() <= _FEW_EXTREMA:
        return np.zeros_like(marks)
    votes = np.zeros(size, int)
    for channel, rows in channels:
        with np.errstate(invalid="ignore"):  # NaN counts as an extremum
            steps, slow = (np.diff(data[..., row, :]) for row in (channel, rows[-1]))
            signs = np.sign(steps[..., 1:][inner]) * np.sign(steps[..., :-1][inner])
            fast, slow = (
                np.nan_to_num(x[..., 1:], posinf=0.0, neginf=0.0) ** 2
                for x in (steps - slow, slow)
            )
        oscillates = np.bincount(numbers[~(signs >= 0)], minlength=size) > _FEW_EXTREMA
        in_imfs, in_rest = (np.bincount(numbers, x[inner], size) for x in (fast, slow))
        agrees = in_rest >= _STEP_RATIO * in_imfs
        if not is_sure:
            elsewhere = slow.sum(where=~inner) / max(np.count_nonzero(~inner), 1)
            agrees &= in_rest > _STEP_RATIO * elsewhere * lengths
        votes += oscillates * np.where(agrees, 1, -1)
    return (votes > 0)[runs]
