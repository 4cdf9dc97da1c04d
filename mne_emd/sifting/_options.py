"""The tables of stop rules, options and methods, and the check of a user's options."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import (
    SIFT_ARGUMENTS,
    FloatArray,
    check_choice,
    check_count,
    check_flag,
    check_positive,
    check_real_array,
    suggest,
)
from ._emd import emd
from ._ensembles import ceemdan, eemd
from ._filter_bank import filter_bank
from ._kernels import stopping
from ._mask import iterated_mask, mask
from ._memd import memd
from ._vmd import vmd


class Option(NamedTuple):
    """A default, a check that takes the option's name and value, and a limit.

    A limit lies far above real use: more is a slip, which would exhaust memory or never
    end. An option whose default is None may be None.
    """

    default: Any
    check: Callable[[str, Any], Any]
    most: float = math.inf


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
    numbers: list[Any] = [float(parameter) for parameter in parameters]
    return stopping.Rule(stop.code, limit, pchip, *numbers)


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


def _check_freqs(name: str, value: Any) -> list[float]:
    freqs = check_real_array(name, value)
    if freqs.ndim > 1 or not freqs.size:
        raise ValueError(
            f"{name} must be a frequency or a list of them, got {value!r}."
        )
    return [check_positive(name, freq) for freq in freqs.ravel().tolist()]


def _check_bands(name: str, value: Any) -> list[float]:
    """Return distinct frequencies from fast to slow, in whatever order they came."""
    freqs = _check_freqs(name, value)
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


def _check_matrix(name: str, value: Any) -> FloatArray:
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


def _one_of(*choices: str) -> Option:
    return Option(choices[0], partial(check_choice, choices=choices))


OPTIONS = {
    "n_imfs": Option(None, check_count, 1000),
    "stop": _one_of(*STOPS),
    "envelope": _one_of("cubic", "pchip"),
    "n_sifts": Option(10, _check_steps),
    "max_sifts": Option(1000, _check_steps),
    "rilling_thresholds": Option((0.05, 0.5, 0.05), _check_rilling),
    "sd_threshold": Option(0.2, check_positive),
    "s_number": Option(4, _check_steps),
    "n_ensembles": Option(100, check_count, 100_000),
    "noise_std": Option(0.2, partial(check_positive, or_zero=True)),
    "paired": Option(True, check_flag),
    "mask_freqs": Option(None, _check_freqs),
    "mask_amplitude": Option(2.0, check_positive),
    "mask_reference": Option("signal", _check_reference),
    "mask_origin": _one_of("centre", "start"),
    "n_phases": Option(4, _check_phases, 256),
    "shared_masks": Option(False, check_flag),
    "max_mask_iterations": Option(15, check_count),
    "mask_tolerance": Option(0.1, check_positive),
    "n_directions": Option(64, check_count, 16_384),
    "directions": Option(None, _check_matrix),
    "whiten": Option(False, _check_whiten),
    "n_noise_channels": Option(4, check_count, 1024),
    "edges": Option(None, _check_bands),
    "filter_order": Option(4, check_count, 32),
    "bandwidth": Option(None, check_positive),
    "alpha": Option(None, check_positive, 1e20),
    # Not far above 2, the multiplier diverges.
    "tau": Option(0.0, partial(check_positive, or_zero=True), 2),
    "tol": Option(1e-7, partial(check_positive, or_zero=True)),
    "max_iterations": Option(2000, _check_steps),
    "init": _one_of("peaks", "uniform", "zero"),
    "centre_freqs": Option(None, _check_bands),
}

# The options that hold a frequency in Hz for each IMF. No method has two.
FREQUENCY_LISTS = ("mask_freqs", "edges", "centre_freqs")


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

_CURES = {
    "random_state": "rng",
    "seed": "rng",
    "max_imfs": "n_imfs",
    "max_imf": "n_imfs",
    "trials": "n_ensembles",
    "nprocesses": "n_jobs",
    "sample_rate": "sfreq",
    "fs": "sfreq",
    "K": "n_imfs",
    "max_iter": "max_iterations",
}
_ELSEWHERE = {
    "channel": "Choose channels with picks, or by indexing an array.",
    "channels": "Choose channels with picks, or by indexing an array.",
    "fmin": "Raise n_imfs, or pass on the result of mne_emd.decompose(..., fmin=...).",
    "out": "To write to a file, use preload='path'.",
    "spans": "Mark what to skip with BAD annotations.",
}


def check_option(name: str, value: Any) -> Any:
    """Return the value of one of the ``OPTIONS``, before anything is made of it."""
    default, check, most = OPTIONS[name]
    if value is None and default is None:
        return None
    value = check(name, value)
    if most < math.inf and value > most:
        raise ValueError(
            f"{name} must be at most {most:,}, got {value:,}. Lower it, or leave it "
            "out."
        )
    return value


def check_options(
    method: str, given: dict[str, Any], n_imfs: int | None, sfreq: float | None
) -> dict[str, Any]:
    """Return all options of a method: those that were given, and the defaults."""
    check_choice("method", method, METHODS)
    stop = check_option("stop", given.get("stop", OPTIONS["stop"].default))
    names = TABLE[method].options
    if TABLE[method].sifts:
        names = ("stop", *STOPS[stop].options, "envelope", *names)
    options = {name: OPTIONS[name].default for name in names}
    for name, value in given.items():
        if name not in names:
            raise TypeError(_explain(name, method, stop, names))
        options[name] = check_option(name, value)
        if name in FREQUENCY_LISTS and options[name]:
            _check_one_for_each_imf(name, options[name], n_imfs, sfreq)
    if (directions := options.get("directions")) is not None:
        options["n_directions"] = check_option("n_directions", len(directions))
    if "bandwidth" in options:
        _check_vmd(options, n_imfs, sfreq)
    return options


def _explain(name: str, method: str, stop: str, names: tuple[str, ...]) -> str:
    of_sifts = {"stop", "envelope"}.union(*(row.options for row in STOPS.values()))
    if name in of_sifts and not TABLE[method].sifts:
        return (
            f"{name} is not an option of method={method!r}, which has no envelopes "
            f"and no stop rule. Leave it out: it takes {', '.join(names)}."
        )
    for argument, value, table in (("method", method, TABLE), ("stop", stop, STOPS)):
        if owners := [repr(key) for key, row in table.items() if name in row.options]:
            return (
                f"{name} is not an option of {argument}={value!r}. Leave it out, or "
                f"set {argument} to {' or '.join(owners)}."
            )
    if name in _ELSEWHERE:
        return f"There is no option {name!r} here. {_ELSEWHERE[name]}"
    hint = suggest(_CURES.get(name, name), (*OPTIONS, *SIFT_ARGUMENTS, "backend"))
    return (
        f"There is no option {name!r}.{hint} method={method!r} takes "
        f"{', '.join(names)}."
    )


def _check_one_for_each_imf(
    name: str, freqs: list[float], n_imfs: int | None, sfreq: float | None
) -> None:
    if sfreq is None:
        raise ValueError(f"{name} are in Hz, so pass the sampling rate as sfreq.")
    if max(freqs) >= sfreq / 2:
        raise ValueError(
            f"{name} must be below the Nyquist frequency, {sfreq / 2:g} Hz, got "
            f"{max(freqs):g} Hz."
        )
    if freqs != sorted(freqs, reverse=True):
        raise ValueError(
            f"{name} must run from fast to slow, as IMFs do. Pass "
            f"{sorted(freqs, reverse=True)}."
        )
    if n_imfs is not None and len(freqs) > n_imfs:
        raise ValueError(
            f"{name} has {len(freqs)} frequencies for n_imfs={n_imfs}. Pass "
            f"n_imfs={len(freqs)}, or fewer frequencies."
        )


def _check_vmd(
    options: dict[str, Any], n_imfs: int | None, sfreq: float | None
) -> None:
    if bandwidth := options["bandwidth"]:
        if options["alpha"]:
            raise ValueError(
                "bandwidth and alpha both set the width of a mode. Pass one of them."
            )
        if sfreq is None:
            raise ValueError("bandwidth is in Hz, so pass the sampling rate as sfreq.")
        if not 1e-10 * sfreq <= bandwidth <= sfreq:
            raise ValueError(
                f"bandwidth is in Hz and must lie between {1e-10 * sfreq:g} and the "
                f"sampling rate, {sfreq:g}, got {bandwidth:g}. The penalty of the "
                "paper is the option alpha."
            )
    if n_imfs is None and options["init"] != "peaks" and not options["centre_freqs"]:
        raise ValueError(
            f"init={options['init']!r} cannot find the number of modes. Pass n_imfs, "
            "or leave init out."
        )
