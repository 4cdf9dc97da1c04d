"""Compilation with numba: no GIL, a disk cache, and one log line while it lasts."""

import gc
from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn

import numba
from numba.core import event

from .._compat.numba_private import attach_cache, bare_options
from .._utils.log import info

_njit: Any = numba.njit  # its annotations lack some options

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_BARE = _OPTIONS | bare_options()
_ENTRIES: set[Any] = set()


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    return _entry(function, _OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls and that allocates nothing.

    This takes much less time than ``compiled``, above all if it has many parts.
    """
    if (dispatcher := _entry(function, _BARE)) is function:
        return wraps(function)(lambda *args, **kwargs: _refuse_to_interpret())
    return dispatcher


def step(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel that stays a call; it is cached with its callers."""
    return _njit(no_cpython_wrapper=True, forceinline=False, **_BARE)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel that is too small to be worth a call."""
    return _njit(no_cpython_wrapper=True, forceinline=True, **_BARE)(function)


def _entry(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = _njit(nogil=True, **options)(function)
    attach_cache(dispatcher)
    _ENTRIES.add(dispatcher)
    return dispatcher


def _refuse_to_interpret() -> NoReturn:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, but the sift works on pointers and vectors that "
        "only compiled code has. Unset it, or set it to 0, and start Python again."
    )


class _WhileCompiling(event.Listener):
    """Says once that we compile, and pauses the garbage collector meanwhile.

    numba makes millions of objects, and searching them takes a tenth of its time.
    """

    def __init__(self) -> None:
        self._has_spoken = False
        self._was_collecting: list[bool] = []

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"] in _ENTRIES:
            if not self._has_spoken:
                self._has_spoken = True
                info("Compiling mne-emd for this computer. Later runs skip this step.")
            self._was_collecting.append(gc.isenabled())
            gc.disable()

    def on_end(self, event: Any) -> None:
        if event.data["dispatcher"] in _ENTRIES and self._was_collecting.pop():
            gc.enable()


event.register("numba:compile", _WhileCompiling())
