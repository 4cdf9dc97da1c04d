"""Functions of mne-features and of users, applied to one mode at a time."""

import inspect
import re
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from .._utils.checks import FloatArray, check_real_array
from ._epoch import Label, defaults_of
from ._modes import Modes
from ._table import FEATURES, look_up

# What one value describes: a channel, a pair or none, and which of their values it is.
_Key = tuple[tuple[int, ...], str]


def find_function(alias: str) -> Callable[..., Any]:
    """Return the function that has this name here or in mne-features."""
    others = "for those of mne-features, run: pip install mne-features"
    if alias not in FEATURES and find_spec("mne_features"):
        others = "the names of mne-features work too"
        for kind in ("univariate", "bivariate"):
            module = import_module(f"mne_features.{kind}")
            if function := getattr(module, f"compute_{alias}", None):
                return function
    return look_up(alias, others).compute


class CustomFunction:
    """A function ``([sfreq,] data, option=default)``, as mne-features defines one.

    ``by_name`` tells that it was selected by its name in mne-features. A channel's
    values are then named as they are there, and otherwise numbered.
    """

    def __init__(self, alias: str, func: Callable[..., Any], by_name: bool) -> None:
        self.alias, self.func, self._by_name = alias, func, by_name
        try:
            parameters = list(inspect.signature(func).parameters.values())
        except ValueError:  # some compiled functions have no signature
            parameters = []
        names = ["**" if p.kind is p.VAR_KEYWORD else p.name for p in parameters]
        self.needs_sfreq = names[:1] == ["sfreq"]
        self.option_names = names[1 + self.needs_sfreq :]
        self._core = getattr(func, "func", func)
        self._module = str(getattr(self._core, "__module__", ""))
        self._keys: list[_Key] = []

    def kernel(self, modes: Modes, **options: Any) -> FloatArray:
        """Return shape (n_epochs, n_columns), in the order of ``labels``."""
        leading = (modes.sfreq,) if self.needs_sfreq else ()
        is_theirs = self._module.startswith("mne_features.")
        apply = self._apply_theirs if is_theirs else self._apply
        by_mode = modes.data.swapaxes(1, 2)
        values = np.array([[apply(leading, m, options) for m in e] for e in by_mode])
        return values[:, *np.transpose(self._columns(by_mode.shape[1]))]

    def labels(self, shown: Sequence[str], modes: Sequence[str]) -> list[Label]:
        """Name the columns; values that the channels do not share out go to "all"."""
        labels = []
        for mode, index in self._columns(len(modes)):
            channels, part = self._keys[index]
            if part and channels and not self._by_name:
                parts = [own for row, own in self._keys if row == channels]
                part = str(parts.index(part)) if len(parts) > 1 else ""
            name = "-".join(shown[channel] for channel in channels) or "all"
            labels.append(Label(name, modes[mode], part))
        return labels

    def _columns(self, n_modes: int) -> list[tuple[int, int]]:
        """Order the values of all modes by channel or pair, then by mode."""
        rows: dict[tuple[int, ...], list[int]] = {}
        for index, (channels, _) in enumerate(self._keys):
            rows.setdefault(channels, []).append(index)
        return [(m, i) for row in rows.values() for m in range(n_modes) for i in row]

    def _call(self, leading: tuple, mode: FloatArray, options: dict) -> FloatArray:
        # The copy keeps a function that works in place from harming others.
        result = self.func(*leading, mode.copy(), **options)
        values = check_real_array(f"The result of {self.alias}", result)
        return values.astype(np.float64).ravel()

    def _apply(self, leading: tuple, mode: FloatArray, options: dict) -> FloatArray:
        values = self._call(leading, mode, options)
        if not self._keys:
            rows = [()] if values.size % len(mode) else list(np.ndindex(len(mode)))
            n_parts = values.size // len(rows)
            parts = [""] if n_parts == 1 else list(map(str, range(n_parts)))
            self._keys = [(row, part) for row in rows for part in parts]
        if not values.size or values.size != len(self._keys):
            raise ValueError(
                f"{self.alias} must return the same number of values, at least one, "
                f"for every mode. It returned {len(self._keys)}, then {values.size}."
            )
        return values

    def _apply_theirs(self, leading: tuple, mode: FloatArray, options: dict) -> Any:
        """Give an IMF of zeros the value 0, where mne-features would fail."""
        if not self._keys:
            self._keys = self._their_keys(mode, range(len(mode)), options)
        present = np.flatnonzero(mode.any(axis=1)).tolist()
        found = {}
        if len(present) > self._module.endswith("bivariate"):
            values = self._call(leading, mode[present], options)
            keys = self._their_keys(mode[present], present, options)
            found = dict(zip(keys, values, strict=True))
        return [found.get(key, 0.0) for key in self._keys]

    def _their_keys(
        self, mode: FloatArray, channels: Sequence[int], options: dict
    ) -> list[_Key]:
        options = defaults_of(self.func) | options
        is_bivariate = self._module.endswith("bivariate")
        if is_bivariate and len(channels) < 2:
            raise ValueError(f"{self.alias} compares channels. Pick at least two.")
        if hasattr(self._core, "get_feature_names"):  # "ch0__band1", "ch0-ch1", "eig0"
            keys = []
            for name in self._core.get_feature_names(mode, **options):
                start = name.partition("_")[0]
                row = tuple(channels[int(n)] for n in re.findall(r"ch(\d+)", start))
                keys.append((row, name[len(start) :].lstrip("_") if row else name))
            return keys
        with_self = options.get("include_diag")
        pairs = combinations_with_replacement if with_self else combinations
        return [(row, "") for row in pairs(channels, 1 + is_bivariate)]
