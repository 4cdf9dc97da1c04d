"""The axes of a feature's values: channels or pairs of them, modes, and bands."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, product
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import check_choice

Pairs = str | Iterable[Sequence[int | str]] | None
Bands = Mapping[str, Sequence[float]] | ArrayLike
Label = tuple[str, str, str]  # of a column: "C3" or "C3-C4", "IMF1", and a band or ""

DEFAULT_BANDS = (0.5, 4, 8, 13, 30)
# A 10-20 name such as "C3", "FC5", "FFC3h", "EEG C3" or "C3-A2"; odd is left.
_SITE = re.compile(r"(?:eeg[ _-]?)?([a-z]{1,3})([1-9]|10)(h?)(?:[ ._-].*)?")


def column_labels(
    options: Mapping[str, Any],
    shown: Sequence[str],
    ch_names: Sequence[str] | None,
    modes: Sequence[str],
) -> list[Label]:
    """Label a built-in feature, whose ``pairs`` and ``freq_bands`` set its shape.

    ``shown`` is what to call the channels; ``ch_names`` is what ``pairs`` calls them.
    """
    rows = list(shown)
    if "pairs" in options:
        pairs = resolve_pairs(options["pairs"], len(shown), ch_names)
        rows = [f"{shown[first]}-{shown[second]}" for first, second in pairs]
    bands = options.get("freq_bands")
    parts = [""] if bands is None else list(resolve_bands(bands))
    return list(product(rows, modes, parts))


def resolve_bands(freq_bands: Bands) -> dict[str, list[float]]:
    """Turn edges, (low, high) rows or a dict of them into named bands."""
    names, rows = [], freq_bands
    if isinstance(freq_bands, Mapping):
        names, rows = list(map(str, freq_bands)), list(freq_bands.values())
    try:
        limits = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        limits = np.empty(0)
    if limits.ndim == 1 and not names:
        limits = np.column_stack([limits[:-1], limits[1:]])
    if limits.ndim != 2 or limits.shape[1] != 2 or not len(limits):
        raise ValueError(
            "freq_bands must be edges such as [8, 13, 30], rows such as [(8, 13), "
            f"(18, 26)] or a dict such as {{'mu': (8, 13)}}, got {freq_bands!r}."
        )
    if not np.all((limits[:, 0] >= 0) & (limits[:, 0] < limits[:, 1])):
        raise ValueError(f"Each of freq_bands needs 0 <= low < high: {freq_bands!r}.")
    names = names or [f"{low:g}-{high:g}Hz" for low, high in limits]
    if len(set(names)) < len(names):
        raise ValueError(f"freq_bands has a band twice: {freq_bands!r}. Give it once.")
    return dict(zip(names, limits.tolist(), strict=True))


def resolve_pairs(
    pairs: Pairs, n_channels: int, ch_names: Sequence[str] | None
) -> list[tuple[int, int]]:
    """Tell which channels the ``pairs`` option of a feature compares.

    Parameters
    ----------
    pairs : list of tuple | str | None
        As in :func:`compute_imf_corr`.
    n_channels : int
        The number of channels.
    ch_names : list of str | None
        Their names, if they have any.

    Returns
    -------
    list of tuple
        The indices of each pair, in the order of the feature's values.
    """
    if pairs is None:
        if n_channels < 2:
            raise ValueError(
                "A between-channel feature needs at least two channels, got "
                f"{n_channels}. Pick more channels, or leave the feature out."
            )
        return list(combinations(range(n_channels), 2))
    if isinstance(pairs, str):
        check_choice("pairs", pairs, ["left-right", "homologous"])
        return _across_hemispheres(pairs, ch_names)
    listed = pairs if isinstance(pairs, Iterable) else [pairs]
    found = [_resolve_pair(pair, n_channels, ch_names) for pair in listed]
    if not found:
        raise ValueError("pairs is empty. Give a list such as [(0, 1)], or None.")
    if len(set(found)) < len(found):
        raise ValueError(f"pairs names a pair twice: {pairs!r}. Name each once.")
    return found


def _resolve_pair(
    pair: Sequence[int | str], n_channels: int, ch_names: Sequence[str] | None
) -> tuple[int, int]:
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise ValueError(
            f"Each pair must hold two channels, got {pair!r}. Give a list of pairs "
            "such as [(0, 1)] or [('C3', 'C4')]."
        )
    first, second = (_index(channel, n_channels, ch_names) for channel in pair)
    if first == second:
        raise ValueError(f"The pair {pair!r} names one channel twice. Name two.")
    return first, second


def _index(channel: int | str, n_channels: int, ch_names: Sequence[str] | None) -> int:
    if isinstance(channel, str):
        names = _require_names(f"The channel {channel!r} in pairs", ch_names)
        return names.index(check_choice("A name in pairs", channel, names))
    is_index = isinstance(channel, Integral) and not isinstance(channel, bool)
    if not is_index or not 0 <= channel < n_channels:
        raise ValueError(
            f"pairs has no channel {channel!r}. Give a name, or an index from 0 to "
            f"{n_channels - 1}."
        )
    return int(channel)


def _require_names(what: str, ch_names: Sequence[str] | None) -> Sequence[str]:
    if ch_names is None:
        raise ValueError(
            f"{what} needs channel names. Pass ch_names to extract_features or "
            "selected_funcs, or give pairs of indices such as [(0, 1)]."
        )
    return ch_names


def _across_hemispheres(
    rule: str, ch_names: Sequence[str] | None
) -> list[tuple[int, int]]:
    names = _require_names(f"pairs={rule!r}", ch_names)
    left: dict[int, tuple[str, int, str]] = {}
    right: dict[int, tuple[str, int, str]] = {}
    for index, name in enumerate(names):
        site = _SITE.fullmatch(name.lower())
        if site and site[1] not in ("ch", "eeg", "e", "meg", "eog", "emg", "ecg"):
            number = int(site[2])
            side = left if number % 2 else right
            side[index] = (site[1], (number + 1) // 2, site[3])
    found = [
        (i, j)
        for i, j in product(left, right)
        if rule == "left-right" or left[i] == right[j]
    ]
    if not found:
        raise ValueError(
            f"pairs={rule!r} finds no pair among {', '.join(names)}. It reads 10-20 "
            "names such as C3 and C4; list the pairs of other channels yourself."
        )
    return found
