"""Argument checks whose errors name the cause and the cure."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
ImfSelection = int | str | Iterable[int | str] | None
Method = str | Callable[..., Any]
Seed = int | np.random.Generator | np.random.RandomState | None

# The arguments of a sift that are no options of its method.
SIFT_ARGUMENTS = ("n_imfs", "method", "sfreq", "rng", "n_jobs", "verbose")


def suggest(word: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" if a known name is close to ``word``, else ""."""
    names = {str(name).lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    return f" Did you mean {names[close[0]]!r}?" if close else ""


def quote(names: Iterable[str], limit: int = 4) -> str:
    """Return the first few names, for a message."""
    names = list(names)
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(repr, names[:limit])) + rest


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> Any:
    """Return ``value`` if it is one of ``choices``."""
    choices = list(choices)
    if isinstance(value, np.ndarray) or value not in choices:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}."
            + suggest(value, choices)
        )
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def check_count(name: str, value: Any, *, minimum: int = 1) -> int:
    """Return ``value`` as an int of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    return int(value)


def check_positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return ``value`` as a finite float above zero, or at zero if allowed."""
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    number = float(value)
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        bound = "zero or more" if or_zero else "above zero"
        raise ValueError(f"{name} must be finite and {bound}, got {value}.")
    return number


def check_real_array(name: str, value: ArrayLike) -> NDArray[Any]:
    """Return ``value`` as an array of real numbers, without a copy if possible."""
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values. Fill them or cut them out first.")
    try:
        array = np.asarray(value)
    except ValueError as error:
        if hasattr(value, "get_data"):
            raise ValueError(
                f"{name} must be an array, got {type(value).__name__}. Pass its "
                "get_data(), or call mne_emd.decompose() on it."
            ) from error
        raise ValueError(
            f"{name} must be a regular array: give every signal the same length."
        ) from error
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex. Pass a real signal, such as {name}.real.")
    if array.dtype.kind not in "biuf":
        raise TypeError(
            f"{name} must be an array of real numbers, got {type(value).__name__} "
            f"with dtype {array.dtype}."
        )
    return array


def check_band(fmin: float | None, fmax: float | None) -> tuple[float, float]:
    """Return the band's edges in Hz; None leaves an edge open."""
    low = 0.0 if fmin is None else check_positive("fmin", fmin, or_zero=True)
    high = np.inf if fmax in (None, np.inf) else check_positive("fmax", fmax)
    if low >= high:
        raise ValueError(f"fmin must be below fmax, got {fmin} and {fmax} Hz.")
    return low, high


def check_seed(rng: Seed, name: str = "rng") -> int:
    """Return an integer seed: ``rng`` itself, or one drawn from it."""
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**62, dtype=np.int64))
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**53))
    if isinstance(rng, Integral) and not isinstance(rng, bool) and 0 <= rng < 2**256:
        return int(rng)
    raise TypeError(
        f"{name} must be None, an integer from 0 up or a NumPy Generator, got {rng!r}."
    )


def check_random_state(random_state: Seed) -> int:
    """Return the integer seed for an estimator's ``random_state``."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))  # as scikit-learn draws one
    return check_seed(random_state, "random_state")


def check_sift_options(
    options: Mapping[str, Any] | None,
    taken: Iterable[str] = SIFT_ARGUMENTS,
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


def mode_indices(imfs: ImfSelection, n_imfs: int) -> list[int]:
    """Turn IMF numbers (from 1) and "residual" into indices along the mode axis.

    ``None`` and "imfs" choose every IMF, and "all" the residual too. A lone mode
    (``n_imfs=0``) is the whole signal: all of these choose it, and so does 1.
    """
    if imfs is None or (isinstance(imfs, str) and imfs in ("imfs", "all")):
        return list(range(max(n_imfs + (imfs == "all"), 1)))
    chosen = [imfs] if isinstance(imfs, str) or not isinstance(imfs, Iterable) else imfs
    indices = []
    for imf in chosen:
        if isinstance(imf, str) and imf == "residual":
            indices.append(n_imfs)
        elif (
            isinstance(imf, Integral)
            and not isinstance(imf, bool)
            and 1 <= int(imf) <= max(n_imfs, 1)
        ):
            indices.append(int(imf) - 1)
        else:
            raise ValueError(
                f"There is no IMF {imf!r}. IMFs count from 1: choose from 1 to "
                f"{max(n_imfs, 1)}, or 'residual'."
            )
    if not indices:
        raise ValueError(f"imfs is empty. Choose from 1 to {n_imfs}, or 'residual'.")
    if len(set(indices)) < len(indices):
        raise ValueError(f"imfs names a mode twice: {imfs!r}. Name each once.")
    return indices


def numbered_channels(n_channels: int) -> list[str]:
    """Return the names that mne-features gives to nameless channels."""
    return [f"ch{index}" for index in range(n_channels)]


def mode_names(n_imfs: int) -> list[str]:
    """Return "IMF1", ..., "RES": the labels of the mode axis."""
    return [*(f"IMF{number}" for number in range(1, n_imfs + 1)), "RES"]


def csv_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell
