"""The private names of numba: if one is gone or fails, that only costs time.

They give code without reference counts, a shorter compilation, and a disk cache.
numba's own cache trusts an index, which can point at old code, and runs whatever bytes
it finds. Here each function and signature has one file, which starts with a checksum
of both its content and the source that it came from.
"""

import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from .. import __version__

# The short pipeline relies on layouts that could change with no error. Raise this
# once tests/_numba and tests/sifting pass with a newer numba.
_NEWEST_TESTED = (0, 68)
_VERSIONS = (__version__, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_SIZE = hashlib.sha256().digest_size
# These shape the kernels of any folder.
_SHARED = [
    *sorted(Path(__file__).parents[1].glob("_numba/*.py")),
    *sorted(Path(__file__).parent.glob("numba_*.py")),
]


def bare_options() -> dict[str, Any]:
    """Return the options of ``njit`` for code that allocates nothing.

    Without numba's runtime it counts no references, and can take the short pipeline.
    """
    options: dict[str, Any] = {}
    with suppress(Exception):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            options["_nrt"] = False
        if options and numba.version_info.short <= _NEWEST_TESTED:
            from .numba_pipeline import ShortPipeline

            options["pipeline_class"] = ShortPipeline
    return options


def attach_cache(dispatcher: Any) -> None:
    """Keep what ``dispatcher`` compiles, if a folder can be written."""
    with suppress(Exception):
        dispatcher._cache = _Cache(dispatcher)


class _Cache:
    """What a dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, dispatcher: Any) -> None:
        from numba.core.caching import CompileResultCacheImpl

        self._null_cache = dispatcher._cache
        self._is_bare = "_nrt" in dispatcher.targetoptions
        self._function = function = dispatcher.py_func
        self._codec = CompileResultCacheImpl(function)
        self.cache_path = self._codec.locator.get_cache_path()
        # A kernel inlines its neighbours. If they changed after the first of them was
        # imported, this process holds a mixture, which then matches no other's stamp.
        folder = Path(inspect.getfile(function)).parent
        sources = _first_fingerprint(folder), _fingerprint(folder)
        options = sorted(dispatcher.targetoptions.items())
        self._stamp = repr(
            (_VERSIONS, sources, function.__code__.co_firstlineno, options)
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._null_cache, name)

    def load_overload(self, *args: Any, **kwargs: Any) -> Any:
        with suppress(Exception):
            return self._load(*args, **kwargs)
        return None

    def save_overload(self, *args: Any, **kwargs: Any) -> None:
        with suppress(Exception):
            self._save(*args, **kwargs)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.runtime import rtsys

        path = self._path(signature, context.codegen())
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        if checksum != self._checksum(path, content):
            return None
        if self._is_bare:
            # A refresh imports every function that numba knows, which takes longer
            # than the rest of the first call. Bare code calls none of them.
            rtsys.initialize(context)
        else:
            context.refresh()
        compiled_for, code = pickle.loads(content)
        return self._codec.rebuild(context, code) if compiled_for == signature else None

    def _save(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if not self._codec.check_cachable(result):
            return
        path = self._path(signature, result.codegen)
        content = dumps((signature, self._codec.reduce(result)))
        scratch = path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            scratch.write_bytes(self._checksum(path, content) + content)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Name a file for all but the source, so that new code replaces the old."""
        function = self._function
        python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
        variant = repr(
            (function.__qualname__, signature, codegen.magic_tuple(), python)
        )
        digest = hashlib.sha256(variant.encode() + _closure(function)).hexdigest()
        module = function.__module__.rpartition(".")[2]
        return Path(self.cache_path, f"{module}.{function.__name__}-{digest[:16]}.nbc")

    def _checksum(self, path: Path, content: bytes) -> bytes:
        return hashlib.sha256((self._stamp + path.name).encode() + content).digest()


def _closure(function: Callable[..., Any]) -> bytes:
    from numba.core.serialize import dumps

    return dumps([cell.cell_contents for cell in function.__closure__ or ()])


def _fingerprint(folder: Path) -> str:
    paths = [*sorted(folder.rglob("*.py")), *_SHARED]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


_first_fingerprint = cache(_fingerprint)
