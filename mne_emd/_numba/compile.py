"""Compilation with numba: no GIL, and a disk cache that may fail without harm."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn

import numba

from .kernel_cache import attach_cache

_njit: Any = numba.njit  # its annotations lack some options

# Without numba's runtime a function cannot allocate, and counts no references.
_BARE = {"_nrt": False, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    dispatcher = _njit(nogil=True, error_model="numpy")(function)
    attach_cache(dispatcher, is_bare=False)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls and that allocates nothing."""
    dispatcher = _njit(nogil=True, **_BARE)(function)
    if dispatcher is function:
        return wraps(function)(lambda *args, **kwargs: _refuse_to_interpret())
    attach_cache(dispatcher, is_bare=True)
    return dispatcher


def _refuse_to_interpret() -> NoReturn:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, but the sift works on pointers and vectors that "
        "only compiled code has. Unset it, or set it to 0, and start Python again."
    )


def step(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel; it is cached with the kernels that call it."""
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_BARE)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel that is too small to be worth a call."""
    return _njit(
        no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_BARE
    )(function)


def pasted(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel only within its caller.

    Any other part is optimized anew, with all that it calls, at each level above it.
    """
    return _njit(inline="always", **_BARE)(function)
