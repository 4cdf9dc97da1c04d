"""The arguments of a sift, as estimators and feature functions take them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

Method = str | Callable[..., Any]

_GENERAL = ("n_imfs", "method", "sfreq", "rng", "n_jobs", "verbose")


def check_sift_options(
    options: Mapping[str, Any] | None,
    taken: Iterable[str] = _GENERAL,
    *,
    backend: str = "numba",
) -> dict[str, Any]:
    """Return ``sift_options`` as a dict, if it names none of the ``taken``.

    A ``backend`` other than the default joins them.
    """
    if not isinstance(options, Mapping | None):
        raise TypeError(
            f"sift_options must be a dict such as {{'n_sifts': 5}}, got {options!r}."
        )
    for name in taken:
        if name in (options or {}):
            own = "rng as random_state" if name == "rng" else f"{name} by itself"
            raise ValueError(f"Pass {own}, not inside sift_options.")
    return dict(options or {}) | ({} if backend == "numba" else {"backend": backend})
