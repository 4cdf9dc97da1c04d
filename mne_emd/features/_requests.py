"""From ``selected_funcs`` and ``funcs_params`` to a checked list of things to do."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._utils.checks import FloatArray, check_positive, suggest
from ._custom import CustomFunction, find_function
from ._epoch import chosen_modes, column_labels, defaults_of, reusable
from ._modes import Modes, without_gaps
from ._selected_funcs import BoundFeature
from ._table import FEATURES, Feature

Selected = str | Callable[..., Any] | tuple[str, Callable[..., Any]]


@dataclass
class Request:
    """One selected feature, with all its options settled."""

    alias: str
    feature: Feature | CustomFunction
    options: dict[str, Any]  # the feature's own
    settings: dict[str, Any]  # n_imfs, imfs, method and sift_options
    sfreq: float | None

    @property
    def is_built_in(self) -> bool:
        """Whether the feature is one of ours."""
        return isinstance(self.feature, Feature)

    def values(self, modes: Modes) -> FloatArray:
        """Return the feature of a block of epochs, shape (n_epochs, n_columns)."""
        if not self.is_built_in:
            return self.feature.kernel(modes, **self.options)
        values = without_gaps(self.feature.kernel, modes, self.options)
        return values.reshape(len(modes.data), -1)

    def names(
        self, shown: Sequence[str], ch_names: Sequence[str] | None, n_imfs: int
    ) -> list[tuple[str, str, str]]:
        """Return the feature, channel and mode of the columns that ``values`` gave."""
        modes = list(chosen_modes(self.settings["imfs"], n_imfs).values())
        if isinstance(self.feature, CustomFunction):
            labels = self.feature.labels(shown, modes)
        else:
            labels = column_labels(self.options, shown, ch_names, modes)
        return [
            (f"{self.alias}_{part}" if part else self.alias, channel, imf)
            for channel, imf, part in labels
        ]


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
        _set_option(requests[alias], option, value)
    return list(requests.values())


def _as_list(selected: Any) -> list[Selected]:
    is_pair = isinstance(selected, tuple) and len(selected) == 2
    is_pair = is_pair and isinstance(selected[0], str) and callable(selected[1])
    if is_pair or isinstance(selected, str) or callable(selected):
        return [selected]
    if not isinstance(selected, Iterable):
        raise TypeError(
            "selected_funcs must be a list such as ['imf_rms', 'imf_corr'], got "
            f"{selected!r}."
        )
    entries = list(selected)
    if not entries:
        raise ValueError(f"selected_funcs is empty. Choose from {', '.join(FEATURES)}.")
    return entries


def _alias_and_function(entry: Any) -> tuple[str, Callable[..., Any]]:
    if isinstance(entry, str):
        return str(entry), find_function(entry)
    if callable(entry):
        name = getattr(getattr(entry, "func", entry), "__name__", "custom")
        return name.removeprefix("compute_"), entry
    match entry:
        case (str(alias), func) if alias and callable(func):
            return alias, func
    raise TypeError(
        "Each of selected_funcs must be an alias such as 'imf_rms', or a pair "
        f"('my_alias', function), got {entry!r}."
    )


def _make_request(
    entry: Selected, settings: Mapping[str, Any], sfreq: float | None
) -> Request:
    alias, func = _alias_and_function(entry)
    core, bound, bound_sfreq = _unwrap(func)
    built_in = next((row for row in FEATURES.values() if row.compute is core), None)
    if built_in is None:
        custom = CustomFunction(alias, func, by_name=isinstance(entry, str))
        request = Request(alias, custom, {}, {**settings}, sfreq)
    else:
        own = {k: v for k, v in defaults_of(core).items() if k not in settings}
        if None not in (sfreq, bound_sfreq) and sfreq != bound_sfreq:
            raise ValueError(
                f"{alias} is bound to sfreq={bound_sfreq}, but the data are at "
                f"{sfreq:g} Hz. Select it by its alias alone."
            )
        rate = sfreq if bound_sfreq is None else check_positive("sfreq", bound_sfreq)
        request = Request(alias, built_in, own, {**settings}, rate)
        for option, value in bound.items():
            _set_option(request, option, value)
    if request.feature.needs_sfreq and request.sfreq is None:
        raise ValueError(
            f"{alias} needs the sampling rate. Pass sfreq in Hz, or pass Epochs."
        )
    return request


def _unwrap(func: Any) -> tuple[Callable[..., Any], Mapping[str, Any], Any]:
    """Return the plain function, and the options and sampling rate bound to it."""
    if isinstance(func, BoundFeature):
        return func.feature.compute, func.settings, func.sfreq
    if isinstance(func, partial):
        options = dict(func.keywords)
        sfreq = func.args[0] if func.args else options.pop("sfreq", None)
        return func.func, options, sfreq
    return func, {}, None


def _set_option(request: Request, option: str, value: Any) -> None:
    feature, value = request.feature, reusable(value)
    own = request.options if isinstance(feature, Feature) else feature.option_names
    if option in request.settings and option not in own:
        request.settings[option] = value
    elif option in own or "**" in own:
        request.options[option] = value
    else:
        known = [*own, *request.settings]
        raise ValueError(
            f"{request.alias} has no option {option!r}. Its options are "
            f"{', '.join(known)}." + suggest(option, known)
        )
