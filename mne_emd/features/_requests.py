"""From ``selected_funcs`` and ``funcs_params`` to a checked list of things to do."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from .._utils.checks import FloatArray, check_positive, check_real_array, suggest
from ._axes import Label, column_labels
from ._modes import Kernel, Modes, defaults_of, reusable
from ._selected_funcs import BoundFeature
from ._table import ALIASES, FEATURES, look_up

Selected = str | Callable[..., Any] | tuple[str, Callable[..., Any]]
# What one value describes: a channel, a pair or none, and which of their values it is.
_Key = tuple[tuple[int, ...], str]


class Request:
    """A built-in feature, with its own options and the settings that all have."""

    is_built_in = True

    def __init__(
        self, alias: str, func: Kernel, settings: Mapping[str, Any], sfreq: float | None
    ) -> None:
        self.alias, self.func, self.sfreq = alias, func, sfreq
        self.settings = dict(settings)
        try:
            parameters = list(inspect.signature(func).parameters.values())
        except ValueError:  # some compiled functions have no signature
            parameters = []
        names = ["**" if p.kind is p.VAR_KEYWORD else p.name for p in parameters]
        self._leading = [sfreq] if names[:1] == ["sfreq"] else []
        if None in self._leading:
            raise ValueError(
                f"{alias} needs the sampling rate. Pass sfreq in Hz, or pass Epochs."
            )
        self._own = names[len(self._leading) + 1 :]
        self.options: dict[str, Any] = {}
        if self.is_built_in:
            defaults = {p.name: p.default for p in parameters}
            self._own = [name for name in self._own if name not in settings]
            self.options = {name: defaults[name] for name in self._own}

    def set_option(self, option: str, value: Any) -> None:
        """Set one of the function's own options, or else a setting."""
        if option in self.settings and option not in self._own:
            self.settings[option] = reusable(value)
        elif option in self._own or "**" in self._own:
            self.options[option] = reusable(value)
        else:
            known = [*self._own, *self.settings]
            raise ValueError(
                f"{self.alias} has no option {option!r}. Its options are "
                f"{', '.join(known)}." + suggest(option, known)
            )

    def values(self, modes: Modes) -> FloatArray:
        """Return the feature of a block of epochs, shape (n_epochs, n_columns)."""
        values = self.func(*self._leading, modes, **self.options)
        return values.reshape(len(modes.data), -1)

    def labels(self, shown: list[str], is_named: bool, modes: list[str]) -> list[Label]:
        """Name the columns that ``values`` gave."""
        return column_labels(self.options, shown, shown if is_named else None, modes)


class CustomRequest(Request):
    """A function of mne-features or of a user, applied to one mode at a time.

    ``by_name`` tells that it was selected by its name in mne-features. A channel's
    values are then named as they are there, and otherwise numbered.
    """

    is_built_in = False

    def __init__(self, *arguments: Any, by_name: bool) -> None:
        super().__init__(*arguments)
        self._by_name, self._core = by_name, getattr(self.func, "func", self.func)
        self._module = str(getattr(self._core, "__module__", ""))
        self._keys: list[_Key] = []

    def values(self, modes: Modes) -> FloatArray:
        """Return shape (n_epochs, n_columns), in the order of ``labels``."""
        is_theirs = self._module.startswith("mne_features.")
        apply = self._apply_theirs if is_theirs else self._apply
        by_mode = modes.data.swapaxes(1, 2)
        values = np.array([[apply(mode) for mode in epoch] for epoch in by_mode])
        return values[:, *np.transpose(self._columns(by_mode.shape[1]))]

    def labels(self, shown: list[str], is_named: bool, modes: list[str]) -> list[Label]:
        """Name the columns; values that the channels do not share out go to "all"."""
        labels = []
        for mode, index in self._columns(len(modes)):
            channels, part = self._keys[index]
            if part and channels and not self._by_name:
                parts = [own for row, own in self._keys if row == channels]
                part = str(parts.index(part)) if len(parts) > 1 else ""
            name = "-".join(shown[channel] for channel in channels) or "all"
            labels.append((name, modes[mode], part))
        return labels

    def _columns(self, n_modes: int) -> list[tuple[int, int]]:
        """Order the values of all modes by channel or pair, then by mode."""
        rows: dict[tuple[int, ...], list[int]] = {}
        for index, (channels, _) in enumerate(self._keys):
            rows.setdefault(channels, []).append(index)
        return [(m, i) for row in rows.values() for m in range(n_modes) for i in row]

    def _call(self, mode: FloatArray) -> FloatArray:
        # The copy keeps a function that works in place from harming others.
        result = self.func(*self._leading, mode.copy(), **self.options)
        values = check_real_array(f"The result of {self.alias}", result)
        return values.astype(np.float64).ravel()

    def _apply(self, mode: FloatArray) -> FloatArray:
        values = self._call(mode)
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

    def _apply_theirs(self, mode: FloatArray) -> Any:
        """Give an IMF of zeros the value 0, where mne-features would fail."""
        if not self._keys:
            self._keys = self._their_keys(mode, range(len(mode)))
        present = np.flatnonzero(mode.any(axis=1)).tolist()
        found = {}
        if len(present) > self._module.endswith("bivariate"):
            values = self._call(mode[present])
            keys = self._their_keys(mode[present], present)
            found = dict(zip(keys, values, strict=True))
        return [found.get(key, 0.0) for key in self._keys]

    def _their_keys(self, mode: FloatArray, channels: Sequence[int]) -> list[_Key]:
        options = defaults_of(self.func) | self.options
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


def make_requests(
    selected: Selected | Iterable[Selected],
    funcs_params: Mapping[str, Any] | None,
    settings: Mapping[str, Any],
    sfreq: float | None,
    periodic: bool,
) -> list[Request]:
    """Check the selection, and give each feature its options."""
    requests: dict[str, Request] = {}
    for entry in _as_list(selected):
        request = _make_request(entry, settings, sfreq)
        if request.alias in requests:
            raise ValueError(
                f"selected_funcs has {request.alias!r} twice. To use a function "
                "again, give it another alias: ('my_alias', function)."
            )
        if periodic and "periodic" in request.options:
            request.options["periodic"] = True
        requests[request.alias] = request
    if not isinstance(funcs_params, Mapping | None):
        raise TypeError(
            "funcs_params must be a dict such as {'imf_std__ddof': 0}, got "
            f"{funcs_params!r}. Pass n_imfs and the other arguments by name."
        )
    for key, value in (funcs_params or {}).items():
        alias, _, option = str(key).rpartition("__")
        if alias not in requests:
            raise ValueError(
                f"The key {key!r} of funcs_params must be 'alias__option', with one "
                f"of the selected aliases: {', '.join(requests)}."
                + suggest(alias, requests)
            )
        requests[alias].set_option(option, value)
    return list(requests.values())


def _as_list(selected: Any) -> list[Selected]:
    is_pair = isinstance(selected, tuple) and len(selected) == 2
    is_pair = is_pair and isinstance(selected[0], str) and callable(selected[1])
    is_one = is_pair or isinstance(selected, str) or not isinstance(selected, Iterable)
    entries = [selected] if is_one else list(selected)
    if not entries:
        raise ValueError(f"selected_funcs is empty. Choose from {', '.join(ALIASES)}.")
    return entries


def _make_request(
    entry: Any, settings: Mapping[str, Any], sfreq: float | None
) -> Request:
    match entry:
        case str():
            alias, func = str(entry), look_up(entry, or_theirs=True)
        case _ if callable(entry):
            name = getattr(getattr(entry, "func", entry), "__name__", "custom")
            alias, func = name.removeprefix("compute_"), entry
        case (str(alias), func) if alias and callable(func):
            pass
        case _:
            raise TypeError(
                "Each of selected_funcs must be an alias such as 'imf_rms', or a pair "
                f"('my_alias', function), got {entry!r}."
            )
    core, bound, rate = _unwrap(func)
    if not any(core is row.compute for row in FEATURES.values()):
        by_name = isinstance(entry, str)
        return CustomRequest(alias, func, settings, sfreq, by_name=by_name)
    if None not in (sfreq, rate) and sfreq != rate:
        raise ValueError(
            f"{alias} is bound to sfreq={rate}, but the data are at {sfreq:g} Hz. "
            "Select it by its alias alone."
        )
    sfreq = sfreq if rate is None else check_positive("sfreq", rate)
    request = Request(alias, core, settings, sfreq)
    for option, value in bound.items():
        request.set_option(option, value)
    return request


def _unwrap(func: Any) -> tuple[Callable[..., Any], Mapping[str, Any], Any]:
    """Return the plain function, and the options and sampling rate bound to it."""
    if isinstance(func, BoundFeature):
        return look_up(func.alias), func.settings, func.sfreq
    if isinstance(func, partial):
        options = dict(func.keywords)
        sfreq = func.args[0] if func.args else options.pop("sfreq", None)
        return func.func, options, sfreq
    return func, {}, None
