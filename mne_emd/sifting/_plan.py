"""A checked request: the method, and every option with its value."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._utils.checks import (
    FloatArray,
    Seed,
    check_choice,
    check_count,
    check_positive,
    check_seed,
    suggest,
)
from .._utils.log import warn
from ..exceptions import EmptyModesWarning
from ._backends import BACKENDS, call, fit_to_emd, run_emd
from ._batch import Batch
from ._filter_bank import FIRST_EDGE, octaves_from
from ._options import (
    FREQUENCY_LISTS,
    LIMITS,
    METHODS,
    MULTIVARIATE_METHODS,
    OPTIONS,
    STOPS,
    TABLE,
    check_limits,
    make_rule,
)
from ._vmd import _USUAL_SFREQ

MethodLike = str | Callable[..., Any]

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
_MASK_EDGE = 2 / 3  # an IMF extends down to this share of its mask's frequency


@dataclass(frozen=True)
class Plan:
    """What to compute, whatever the data and however the work is shared."""

    method: MethodLike
    n_imfs: int | None
    sfreq: float | None
    seed: int | None
    options: dict[str, Any]
    backend: str = "numba"
    fmin: float | None = None  # stands for n_imfs, until that is fixed

    @property
    def is_external(self) -> bool:
        """Whether another library sifts, one signal at a time."""
        return callable(self.method) or self.backend == "emd"

    @property
    def joins_channels(self) -> bool:
        """Whether a channel's modes depend on the other channels of its epoch."""
        return (
            self.method in MULTIVARIATE_METHODS
            or self.options.get("mask_reference") == "channels"
        )

    @property
    def shares_masks(self) -> bool:
        """Whether one set of masks is to be chosen from all the data."""
        return not callable(self.method) and self.options.get("shared_masks", False)

    @property
    def n_members(self) -> int:
        """The size of the ensemble, or 0 if the method has none."""
        return 0 if self.is_external else self.options.get("n_ensembles", 0)

    @property
    def effort(self) -> int:
        """Roughly, the most passes over a sample that one IMF can take."""
        if self.is_external:
            return 1000
        if "max_iterations" in self.options:  # few are needed, and each is cheap
            return 10 + self.options["max_iterations"] // 10
        if self.method == "filter_bank":
            return 5
        factors = ("n_sifts", "max_sifts", "n_ensembles", "n_phases", "n_directions")
        return math.prod(self.options.get(name, 1) for name in factors)

    def room(self, n_times: int) -> int:
        """Return the number of IMFs to make room for.

        Each IMF has about half the extrema of the one before, or somewhat more under
        strict stop rules.
        """
        return self.n_imfs or 2 * n_times.bit_length()

    def keywords(self) -> dict[str, Any]:
        """Return the keyword arguments of ``sift`` that give this plan."""
        general = {"n_imfs": self.n_imfs, "method": self.method, "sfreq": self.sfreq}
        if self.backend == "emd":
            general["backend"] = self.backend
        return general | {"rng": self.seed} | self.options

    def with_n_imfs(self, n_imfs: int) -> "Plan":
        """Return the plan for exactly ``n_imfs`` IMFs."""
        options = dict(self.options)
        for name in self._frequency_lists():
            options[name] = options[name][:n_imfs]
        return replace(self, n_imfs=n_imfs, options=options, fmin=None)

    def down_to_fmin(self) -> "Plan":
        """Return the plan with IMFs down to ``fmin``, unless only a sift can tell.

        VMD goes where the rhythms are, and gets a mode for each octave above ``fmin``.
        """
        if callable(self.method) or not self.sfreq or not (fmin := self.fmin):
            return self
        most, options = int(LIMITS["n_imfs"]), self.options
        if options.get("centre_freqs"):
            return self.with_n_imfs(len(options["centre_freqs"]))
        if "centre_freqs" in options:
            highest = min(self.sfreq, _USUAL_SFREQ) / 2  # where its modes start
            return self.with_n_imfs(max(1, math.ceil(math.log2(highest / fmin))))
        if self.method == "filter_bank":
            edges = options["edges"] or [FIRST_EDGE * self.sfreq]
        elif self.method == "mask" and options["mask_freqs"]:
            edges = [_MASK_EDGE * freq for freq in options["mask_freqs"]]
        else:
            return self
        # Half of what lies at an edge stays behind, so one of our choice must be lower.
        given = len(options.get("edges") or ())
        above = sum(
            edge > (fmin if k < given else 0.75 * fmin)
            for k, edge in enumerate(octaves_from(edges, most - 1))
        )
        return self.with_n_imfs(above + 1)

    def record_freqs(self, record: dict[str, Any], found: list[FloatArray]) -> None:
        """Put the masks, edges or centres that were used into ``record``, in Hz.

        ``found`` holds those of each signal, in cycles per sample. Where signals
        choose their own, the median stands for them, beside a summary.
        """
        names = [name for name in FREQUENCY_LISTS if name in self.options]
        if callable(self.method) or not (names and self.sfreq and self.n_imfs):
            return
        name, freqs = names[0], self.options[names[0]]
        if name == "edges" or (freqs and name == "mask_freqs"):
            freqs = octaves_from(freqs or [FIRST_EDGE * self.sfreq], self.n_imfs)
        if freqs and record["method"] != "iterated_mask":
            record[name] = freqs
            return
        table = np.array([freqs or []])
        if found and not (freqs and self.method == "mask"):
            table = np.vstack(found) * self.sfreq
        if (table := table[:, ~np.isnan(table).all(axis=0)]).size:
            low, median, high = np.nanquantile(table, [0, 0.5, 1], axis=0).tolist()
            given = record[name] and record[name][: self.n_imfs]
            summary = {"given": given, "min": low, "median": median, "max": high}
            record |= {name: median[:], "chosen_per_signal": {"option": name} | summary}

    def warn_if_too_slow(self, n_times: int) -> None:
        """Say if given frequencies look like fractions of the rate, or fit no cycle."""
        for name in self._frequency_lists():
            freqs, sfreq = self.options[name], self.sfreq or 1.0
            # At a rate of one, hertz are fractions. One low edge is a usual high-pass.
            is_plain = sfreq == 1 or (name == "edges" and len(freqs) == 1)
            if freqs[0] < min(0.5, sfreq / 50) and not is_plain:
                in_hz = [float(f"{freq * sfreq:.4g}") for freq in freqs]
                warn(
                    f"{name}={freqs} are in Hz, and so slow for data at {sfreq:g} Hz "
                    "that IMFs will be empty or hold nearly all. If they are fractions "
                    f"of the sampling rate, pass {name}={in_hz}; if not, resample the "
                    "data to a lower rate.",
                    EmptyModesWarning,
                )
            elif freqs[0] * n_times < sfreq and n_times > 4:
                warn(
                    f"None of {name}={freqs} Hz has a whole cycle in signals of "
                    f"{n_times / sfreq:.3g} s, so IMFs will be empty. Pass higher "
                    "frequencies or longer signals, and check sfreq.",
                    EmptyModesWarning,
                )

    def explain_capped(self, count: int, total: int) -> str:
        """Return the warning for ``count`` signals that ran into the limit of steps."""
        options, start = self.options, f"{count} of {total} signals reached"
        if self.backend == "emd":
            return (
                f"The emd package failed on {count} of {total} signals, whose IMFs are "
                "zero or far too large. It fails on flat segments, on flat peaks, and "
                "where its stop rule is never met. Crop those, or leave backend out."
            )
        if "max_iterations" in options:
            return (
                f"{start} max_iterations={options['max_iterations']} before VMD "
                f"converged to tol={options['tol']:g}; their modes are those of the "
                "last iteration. Raise max_iterations or tol."
            )
        return (
            f"{start} max_sifts={options['max_sifts']} before stop={options['stop']!r} "
            "was met; their modes are those of the last sift. Raise max_sifts, loosen "
            "the rule or use stop='fixed'."
        )

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments of the method's function."""
        options = dict(self.options)
        if callable(self.method):
            return {"function": partial(self.method, **options)}
        if "stop" in options:
            options["rule"] = make_rule(options)
        options.pop("shared_masks", None)
        for name in self._frequency_lists():
            options[name] = np.array([options[name]]) / self.sfreq
        if "mask_origin" in options:
            options["mask_origin"] = 0 if options["mask_origin"] == "start" else None
        if "bandwidth" in options:
            options["sfreq"] = self.sfreq
        if self.seed is not None:
            options["seed"] = self.seed
        return options

    def bind(self) -> Callable[[Batch], int]:
        """Return the method as a function of a batch alone."""
        if self.backend == "emd":
            arguments = self.options | self.arguments()
            return partial(run_emd, method=str(self.method), **arguments)
        function = call if callable(self.method) else TABLE[self.method].function
        return partial(function, **self.arguments())

    def _frequency_lists(self) -> list[str]:
        own = {} if callable(self.method) else self.options
        return [name for name in FREQUENCY_LISTS if own.get(name)]


def make_plan(
    n_imfs: Any,
    method: Any,
    sfreq: float | None,
    rng: Seed,
    given: dict,
    fmin: float | None = None,
) -> Plan:
    """Check the arguments of ``sift`` and fill in the defaults."""
    sfreq = None if sfreq is None else check_positive("sfreq", sfreq)
    n_imfs = _check_n_imfs(n_imfs, fmin, sfreq)
    if hasattr(method, "get_func"):  # an emd.sift.SiftConfig
        method = method.get_func()
    given = as_asked(given)
    backend = check_choice("backend", given.pop("backend", None) or "numba", BACKENDS)
    options = given if callable(method) else _fill_in(method, given)
    if backend == "emd":
        fit_to_emd(method, options, given)
    if callable(method):
        return Plan(method, n_imfs, sfreq, None, given, fmin=fmin)
    for name in FREQUENCY_LISTS:
        if options.get(name):
            _check_in_hz(name, options[name], n_imfs, sfreq)
    if options.get("directions") is not None:
        options["n_directions"] = len(options["directions"])
    check_limits(options)
    if "bandwidth" in options:
        _check_vmd(options, n_imfs, sfreq)
    seed = check_seed(rng) if TABLE[method].seeded else None
    return Plan(method, n_imfs, sfreq, seed, options, backend, fmin)


def as_asked(options: dict[str, Any]) -> dict[str, Any]:
    """Return recorded options without the summary of what each signal chose."""
    options = dict(options)
    chosen = options.pop("chosen_per_signal", None)
    if chosen and np.array_equal(options.get(chosen["option"], []), chosen["median"]):
        options[chosen["option"]] = chosen["given"]
    return options


def _check_n_imfs(n_imfs: Any, fmin: float | None, sfreq: float | None) -> int | None:
    if isinstance(n_imfs, str) and n_imfs == "auto":
        n_imfs = 4 if fmin is None else None
    if fmin is not None:
        if n_imfs is not None:
            raise ValueError(
                "fmin sets the number of IMFs. Give n_imfs or fmin, not both."
            )
        if sfreq is None:
            raise ValueError("fmin is in Hz, so pass the sampling rate as sfreq.")
        if check_positive("fmin", fmin) >= sfreq / 2:
            raise ValueError(f"fmin must be below half of sfreq, {sfreq / 2:g} Hz.")
    if n_imfs is not None:
        check_limits({"n_imfs": (n_imfs := check_count("n_imfs", n_imfs))})
    return n_imfs


def _fill_in(method: str, given: dict[str, Any]) -> dict[str, Any]:
    check_choice("method", method, METHODS)
    stop = check_choice("stop", given.get("stop", OPTIONS["stop"].default), STOPS)
    names = TABLE[method].options
    if TABLE[method].sifts:
        names = ("stop", *STOPS[stop].options, "envelope", *names)
    for name in given:
        if name not in names:
            raise TypeError(_explain(name, method, stop, names))
    return {
        name: OPTIONS[name].check(name, given.get(name, OPTIONS[name].default))
        for name in names
    }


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
    general = ("n_imfs", "method", "backend", "sfreq", "rng", "n_jobs", "verbose")
    hint = suggest(_CURES.get(name, name), (*OPTIONS, *general))
    return (
        f"There is no option {name!r}.{hint} method={method!r} takes "
        f"{', '.join(names)}."
    )


def _check_in_hz(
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
