"""The stretches of a Raw that are sifted, each on its own."""

from collections.abc import Sequence

import mne
import numpy as np

from .._compat.mne_private import samples

Span = tuple[int, int]

SKIPPED = ("edge", "bad", "boundary")

# How EEGLAB and BrainVision mark a jump in time. EEGLAB's duration is that of the
# data that were cut out, so it covers good samples.
_JUMPS = ("boundary", "comment/boundary", "new segment/")
_SLACK = 2  # samples by which an annotation may miss the NaN that it marks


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
