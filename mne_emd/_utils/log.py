"""Messages, warnings and progress bars that obey MNE's ``verbose``."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from ..exceptions import MNEEMDWarning
from .checks import check_choice

Verbose = bool | str | int | None

_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL")
_LOGGER = logging.getLogger("mne")
_PACKAGE = str(Path(__file__).parents[1])
_HELD: ContextVar[dict[str, type[Warning]] | None] = ContextVar("held", default=None)
_VERBOSE: ContextVar[Verbose] = ContextVar("verbose", default=None)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _level(verbose: Verbose) -> int:
    """Return the logging level that ``verbose`` means in MNE."""
    if verbose is None:
        return _LOGGER.level
    if isinstance(verbose, bool):
        return logging.INFO if verbose else logging.WARNING
    if isinstance(verbose, int):
        return verbose
    return getattr(logging, check_choice("verbose", str(verbose).upper(), _LEVELS))


def is_verbose(verbose: Verbose) -> bool:
    """Tell whether to show information; ``None`` follows MNE's log level."""
    return _level(verbose) <= logging.INFO


def info(message: str, verbose: Verbose = None) -> None:
    """Send a message wherever MNE's go; ``None`` follows the user's call."""
    if not is_verbose(_VERBOSE.get() if verbose is None else verbose):
        return
    if _LOGGER.hasHandlers():
        # handle() skips the logger's level, which verbose=True overrides.
        record = _LOGGER.makeRecord("mne", logging.INFO, "", 0, message, (), None)
        _LOGGER.handle(record)
    else:  # work on arrays does not import MNE
        print(message, file=sys.stderr)


def warn(message: str, category: type[Warning] = MNEEMDWarning) -> None:
    """Warn at the line of the user's code that called into the package."""
    if (held := _HELD.get()) is not None:
        held.setdefault(message, category)
    elif _level(None) <= logging.WARNING:
        _raise_warning(message, category)


def _raise_warning(message: str, category: type[Warning]) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def muted() -> Iterator[dict[str, type[Warning]]]:
    """Keep what is passed to :func:`warn` from the user, and yield it instead."""
    held: dict[str, type[Warning]] = {}
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def warns_once(
    function: Callable[_Arguments, _Result],
) -> Callable[_Arguments, _Result]:
    """Raise one warning for each class that a call passes to :func:`warn`, at its end.

    ``verbose="error"``, of the call or of its estimator, silences them.
    """

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        if _HELD.get() is not None:
            return function(*args, **kwargs)
        held: dict[str, type[Warning]] = {}
        verbose = _verbose_of(args, kwargs)
        outer_held, outer_verbose = _HELD.set(held), _VERBOSE.set(verbose)
        try:
            result = function(*args, **kwargs)
        finally:
            _HELD.reset(outer_held)
            _VERBOSE.reset(outer_verbose)
        if held and _level(verbose) <= logging.WARNING:
            for cause in dict.fromkeys(held.values()):
                messages = [text for text, kind in held.items() if kind is cause]
                _raise_warning("\n".join(messages), cause)
        return result

    return call


def _verbose_of(args: tuple[Any, ...], kwargs: dict[str, Any]) -> Verbose:
    verbose = kwargs.get("verbose")
    if verbose is None and args and hasattr(args[0], "get_params"):
        # False is the default of estimators, which then follow MNE's log level.
        return getattr(args[0], "verbose", None) or None
    return verbose


def progress_bar(
    total: float | None, description: str, verbose: Verbose, **options: Any
) -> Any:
    """Return a tqdm bar that appears once the work has lasted a second."""
    from tqdm import tqdm

    options = {"delay": 1.0, **options}
    is_off = not is_verbose(verbose) or _bars_are_off()
    return tqdm(total=total, desc=description, disable=is_off, **options)


def _bars_are_off() -> bool:
    """Follow ``MNE_TQDM=off``, without importing MNE for work on arrays."""
    mne = sys.modules.get("mne")
    return (mne.get_config if mne else os.getenv)("MNE_TQDM") == "off"
