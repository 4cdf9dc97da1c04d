"""MNE's ``picks``, with errors that say which channel was meant."""

from typing import Any

import mne
import numpy as np

from .._compat.mne_private import pick_indices
from .._utils.checks import quote, suggest


def resolve_picks(info: mne.Info, picks: Any, *, with_bads: bool = False) -> list[int]:
    """Return the channel indices that ``picks`` means in MNE; never none or repeats."""
    if isinstance(picks, set | frozenset):
        picks = sorted(picks)
    _check_names(picks, info["ch_names"])
    indices = pick_indices(info, picks, with_bads=with_bads)
    if not indices:
        what = "good data channel" if picks is None else "channel"
        word = picks[0] if isinstance(picks, list | tuple) and picks else picks
        hint = _suggest_channel(word, info["ch_names"]) if isinstance(word, str) else ""
        raise ValueError(
            f"picks={picks!r} matches no {what}.{hint} Give channel types, such as "
            f"{info.get_channel_types()[0]!r}, or names: {quote(info['ch_names'])}."
        )
    if len(set(indices)) < len(indices):
        raise ValueError(f"picks={picks!r} names a channel twice. Name each once.")
    return indices


def _check_names(picks: Any, ch_names: list[str]) -> None:
    """Refuse a list that names some channels, and others that are not there."""
    if not isinstance(picks, list | tuple | np.ndarray) or not np.iterable(picks):
        return
    names, known = [str(pick) for pick in picks if isinstance(pick, str)], set(ch_names)
    unknown = [name for name in names if name not in known]
    if 0 < len(unknown) < len(names):
        raise ValueError(
            f"There is no channel {quote(unknown)} for picks."
            f"{_suggest_channel(unknown[0], ch_names)} Give channel types alone, or "
            f"names alone: {quote(ch_names)}."
        )


def _suggest_channel(word: str, ch_names: list[str]) -> str:
    """Prefer a name that differs only by case and padding, as "C3.." does from "c3"."""
    padded = [name for name in ch_names if name.strip(". ").lower() == word.lower()]
    return f" Did you mean {padded[0]!r}?" if padded else suggest(word, ch_names)
