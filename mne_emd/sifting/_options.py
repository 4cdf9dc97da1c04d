"""The tables of stop rules, options and methods."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import (
    FloatArray,
    check_choice,
    check_count,
    check_flag,
    check_positive,
    check_real_array,
)
from ._emd import emd
from ._ensembles import ceemdan, eemd
from ._filter_bank import filter_bank
from ._kernels import stopping
from ._mask import iterated_mask, mask
from ._memd import memd
from ._vmd import vmd


class Option(NamedTuple):
    """A default, and a check that takes the option's name and value."""

    default: Any
    check: Callable[[str, Any], Any]


class Stop(NamedTuple):
    """A stop rule's number in the kernels, and its options."""

    code: int
    options: tuple[str, ...]  # the limit on sifts, then the rule's parameter if any


STOPS = {
    "fixed": Stop(stopping.FIXED, ("n_sifts",)),
    "rilling": Stop(stopping.RILLING, ("max_sifts", "rilling_thresholds")),
    "sd": Stop(stopping.SD, ("max_sifts", "sd_threshold")),
    "s_number": Stop(stopping.S_NUMBER, ("max_sifts", "s_number")),
}


def make_rule(options: dict[str, Any]) -> stopping.Rule:
    """Take the options of the stop rule and the envelope out of ``options``."""
    stop = STOPS[options.pop("stop")]
    limit, *parameters = (options.pop(name) for name in stop.options)
    pchip = options.pop("envelope") == "pchip"
    if stop.code == stopping.RILLING:
        (parameters,) = parameters
    return stopping.Rule(stop.code, limit, pchip, *map(float, parameters))


def _check_rilling(name: str, value: Any) -> tuple[float, ...]:
    if np.shape(value) != (3,):
        raise ValueError(
            f"{name} must be (threshold, ceiling, fraction), such as "
            f"(0.05, 0.5, 0.05), got {value!r}."
        )
    low, high, fraction = (check_positive(name, item, or_zero=True) for item in value)
    if not 0 < low <= high or fraction > 1:
        raise ValueError(
            f"{name} needs 0 < threshold <= ceiling and fraction <= 1, got {value!r}."
        )
    return low, high, fraction


def _check_freqs(name: str, value: Any) -> list[float] | None:
    if value is None:
        return None
    freqs = check_real_array(name, value)
    if freqs.ndim > 1 or not freqs.size:
        raise ValueError(
            f"{name} must be a frequency or a list of them, got {value!r}."
        )
    return [check_positive(name, freq) for freq in freqs.ravel().tolist()]


def _check_bands(name: str, value: Any) -> list[float] | None:
    """Return distinct frequencies from fast to slow, in whatever order they came."""
    if (freqs := _check_freqs(name, value)) is None:
        return None
    if len(set(freqs)) < len(freqs):
        raise ValueError(f"{name} has a frequency twice: {freqs}. Give each once.")
    return sorted(freqs, reverse=True)


def _check_steps(name: str, value: Any) -> int:
    """Return a number of steps that the kernels can count to; more mean "no end"."""
    return min(check_count(name, value), 2**62)


def _check_phases(name: str, value: Any) -> int:
    if check_count(name, value, minimum=2) % 2:
        raise ValueError(f"{name} must be even, so that masks cancel, got {value}.")
    return int(value)


def _check_matrix(name: str, value: Any) -> FloatArray | None:
    if value is None:
        return None
    matrix = np.array(check_real_array(name, value), float)
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise ValueError(
            f"{name} must be a finite matrix with a column for each channel, got "
            f"shape {matrix.shape}."
        )
    return matrix


def _check_whiten(name: str, value: Any) -> Any:
    return _check_matrix(name, value) if np.ndim(value) else check_flag(name, value)


def _check_reference(name: str, value: Any) -> str | float:
    if isinstance(value, str):
        return check_choice(name, value, ("signal", "channels"))
    return check_positive(name, value)


def _check_optional(name: str, value: Any) -> float | None:
    return None if value is None else check_positive(name, value)


def _one_of(*choices: str) -> Option:
    return Option(choices[0], partial(check_choice, choices=choices))


OPTIONS = {
    "stop": _one_of(*STOPS),
    "envelope": _one_of("cubic", "pchip"),
    "n_sifts": Option(10, _check_steps),
    "max_sifts": Option(1000, _check_steps),
    "rilling_thresholds": Option((0.05, 0.5, 0.05), _check_rilling),
    "sd_threshold": Option(0.2, check_positive),
    "s_number": Option(4, _check_steps),
    "n_ensembles": Option(100, check_count),
    "noise_std": Option(0.2, partial(check_positive, or_zero=True)),
    "paired": Option(True, check_flag),
    "mask_freqs": Option(None, _check_freqs),
    "mask_amplitude": Option(2.0, check_positive),
    "mask_reference": Option("signal", _check_reference),
    "mask_origin": _one_of("centre", "start"),
    "n_phases": Option(4, _check_phases),
    "shared_masks": Option(False, check_flag),
    "max_mask_iterations": Option(15, check_count),
    "mask_tolerance": Option(0.1, check_positive),
    "n_directions": Option(64, check_count),
    "directions": Option(None, _check_matrix),
    "whiten": Option(False, _check_whiten),
    "n_noise_channels": Option(4, check_count),
    "edges": Option(None, _check_bands),
    "filter_order": Option(4, check_count),
    "bandwidth": Option(None, _check_optional),
    "alpha": Option(None, _check_optional),
    "tau": Option(0.0, partial(check_positive, or_zero=True)),
    "tol": Option(1e-7, partial(check_positive, or_zero=True)),
    "max_iterations": Option(2000, _check_steps),
    "init": _one_of("peaks", "uniform", "zero"),
    "centre_freqs": Option(None, _check_bands),
}

# Far above real use: more is a slip, which would exhaust memory or never end.
LIMITS = {
    "n_imfs": 1000,
    "n_ensembles": 100_000,
    "n_directions": 16_384,
    "n_phases": 256,
    "n_noise_channels": 1024,
    "filter_order": 32,
    "alpha": 1e20,
    "tau": 2,  # not far above it, the multiplier diverges
}

# Lists of frequencies in Hz, one for each IMF.
FREQUENCY_LISTS = ("mask_freqs", "edges", "centre_freqs")


def check_limits(options: dict[str, Any]) -> None:
    """Refuse values above their limit, before anything is made of that size."""
    for name, value in options.items():
        if name in LIMITS and value is not None and value > LIMITS[name]:
            raise ValueError(
                f"{name} must be at most {LIMITS[name]:,}, got {value:,}. Lower it, or "
                "leave it out."
            )


class Method(NamedTuple):
    """A function that fills a batch, and what it takes besides a stop rule."""

    function: Callable[..., int]
    options: tuple[str, ...] = ()
    seeded: bool = False
    multivariate: bool = False
    sifts: bool = True  # whether it has envelopes and a stop rule


_ENSEMBLE = ("n_ensembles", "noise_std", "paired")
_MASK = (
    "mask_freqs",
    "mask_amplitude",
    "mask_reference",
    "mask_origin",
    "n_phases",
    "shared_masks",
)
_ITERATED = (*_MASK, "max_mask_iterations", "mask_tolerance")
_MEMD = ("n_directions", "directions", "whiten")
_NA_MEMD = (*_MEMD, "n_noise_channels", "noise_std")
_VMD = ("bandwidth", "alpha", "tau", "tol", "max_iterations", "init", "centre_freqs")

TABLE = {
    "emd": Method(emd),
    "eemd": Method(eemd, _ENSEMBLE, seeded=True),
    "ceemdan": Method(ceemdan, _ENSEMBLE, seeded=True),
    "iceemdan": Method(partial(ceemdan, improved=True), _ENSEMBLE, seeded=True),
    "mask": Method(mask, _MASK),
    "iterated_mask": Method(iterated_mask, _ITERATED),
    "memd": Method(memd, _MEMD, multivariate=True),
    "na_memd": Method(memd, _NA_MEMD, seeded=True, multivariate=True),
    "filter_bank": Method(filter_bank, ("edges", "filter_order"), sifts=False),
    "vmd": Method(vmd, _VMD, sifts=False),
    "mvmd": Method(vmd, _VMD, multivariate=True, sifts=False),
}

METHODS = tuple(TABLE)
SIFTING_METHODS = tuple(name for name in TABLE if TABLE[name].sifts)
MULTIVARIATE_METHODS = tuple(name for name in TABLE if TABLE[name].multivariate)
