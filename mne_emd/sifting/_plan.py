"""A checked request for a sift, and the record of it that is kept with the modes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._utils.checks import (
    FloatArray,
    Method,
    Seed,
    check_choice,
    check_positive,
    check_seed,
)
from .._utils.log import warn
from ..exceptions import EmptyModesWarning
from ._backends import BACKENDS, call, fit_to_emd, run_emd
from ._batch import Batch
from ._filter_bank import FIRST_EDGE, octaves_from
from ._options import (
    FREQUENCY_LISTS,
    MULTIVARIATE_METHODS,
    OPTIONS,
    TABLE,
    check_option,
    check_options,
    make_rule,
)
from ._vmd import USUAL_SFREQ

_MASK_EDGE = 2 / 3  # an IMF extends down to this share of its mask's frequency


@dataclass(frozen=True)
class Plan:
    """What to compute, whatever the data and however the work is shared."""

    method: Method
    n_imfs: int | None
    sfreq: float | None
    seed: int | None
    options: dict[str, Any]  # all of a built-in method; none of a callable
    backend: str = "numba"
    fmin: float | None = None  # stands for n_imfs, until that is fixed
    passed: dict[str, Any] = field(default_factory=dict)  # to a callable, unchecked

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
    def listed(self) -> tuple[str, list[float]]:
        """The option with a frequency for each IMF, if any, and those given."""
        for name in FREQUENCY_LISTS:
            if name in self.options:
                return name, self.options[name] or []
        return "", []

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
        return math.prod([self.options.get(name, 1) for name in factors])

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
        return general | {"rng": self.seed} | self.options | self.passed

    def with_n_imfs(self, n_imfs: int) -> "Plan":
        """Return the plan for exactly ``n_imfs`` IMFs."""
        name, freqs = self.listed
        options = self.options | {name: freqs[:n_imfs]} if freqs else self.options
        return replace(self, n_imfs=n_imfs, options=options, fmin=None)

    def down_to_fmin(self) -> "Plan":
        """Return the plan with IMFs down to ``fmin``, unless only a sift can tell.

        VMD goes where the rhythms are, and gets a mode for each octave above ``fmin``.
        """
        if not self.sfreq or not (fmin := self.fmin):
            return self
        name, freqs = self.listed
        if name == "centre_freqs":
            highest = min(self.sfreq, USUAL_SFREQ) / 2  # where its modes start
            n_octaves = max(1, math.ceil(math.log2(highest / fmin)))
            return self.with_n_imfs(len(freqs) or n_octaves)
        if name == "edges":
            edges, given = freqs or [FIRST_EDGE * self.sfreq], len(freqs)
        elif self.method == "mask" and freqs:
            edges, given = [_MASK_EDGE * freq for freq in freqs], 0
        else:
            return self
        # Half of what lies at an edge stays behind, so one of our choice must be lower.
        lower = octaves_from(edges, int(OPTIONS["n_imfs"].most) - 1)
        limits = np.where(np.arange(len(lower)) < given, fmin, 0.75 * fmin)
        return self.with_n_imfs(int(np.sum(lower > limits)) + 1)

    def record_freqs(self, record: dict[str, Any], found: list[FloatArray]) -> None:
        """Put the masks, edges or centres that were used into ``record``, in Hz.

        ``found`` holds those of each signal, in cycles per sample. Where signals
        choose their own, the median stands for them, beside a summary.
        """
        name, freqs = self.listed
        if not (name and self.sfreq and self.n_imfs):
            return
        if name == "edges" or (freqs and name == "mask_freqs"):
            freqs = octaves_from(
                freqs or [FIRST_EDGE * self.sfreq], self.n_imfs
            ).tolist()
        if freqs and record["method"] != "iterated_mask":
            record[name] = freqs
            return
        table = np.array([freqs])
        if found and not (freqs and self.method == "mask"):
            table = np.vstack(found) * self.sfreq
        if (table := table[:, ~np.isnan(table).all(axis=0)]).size:
            low, median, high = np.nanquantile(table, [0, 0.5, 1], axis=0).tolist()
            given = record[name] and record[name][: self.n_imfs]
            summary = {"given": given, "min": low, "median": median, "max": high}
            record |= {name: median[:], "chosen_per_signal": {"option": name} | summary}

    def warn_if_too_slow(self, n_times: int) -> None:
        """Say if given frequencies look like fractions of the rate, or fit no cycle."""
        (name, freqs), sfreq = self.listed, self.sfreq or 1.0
        if not freqs:
            return
        # At a rate of one, hertz are fractions. One low edge is a usual high-pass.
        is_plain = sfreq == 1 or (name == "edges" and len(freqs) == 1)
        if freqs[0] < min(0.5, sfreq / 50) and not is_plain:
            in_hz = [float(f"{freq * sfreq:.4g}") for freq in freqs]
            warn(
                f"{name}={freqs} are in Hz, and so slow for data at {sfreq:g} Hz that "
                "IMFs will be empty or hold nearly all. If they are fractions of the "
                f"sampling rate, pass {name}={in_hz}; if not, resample the data to a "
                "lower rate.",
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
        options, (name, freqs) = dict(self.options), self.listed
        if "stop" in options:
            options["rule"] = make_rule(options)
        options.pop("shared_masks", None)
        if freqs:
            options[name] = np.array([freqs]) / self.sfreq
        if "mask_origin" in options:
            options["mask_origin"] = 0 if options["mask_origin"] == "start" else None
        if "bandwidth" in options:
            options["sfreq"] = self.sfreq
        if self.seed is not None:
            options["seed"] = self.seed
        return options

    def bind(self) -> Callable[[Batch], int]:
        """Return the method as a function of a batch alone."""
        if callable(self.method):
            return partial(call, function=partial(self.method, **self.passed))
        if self.backend == "emd":
            arguments = self.options | self.arguments()
            return partial(run_emd, method=self.method, **arguments)
        return partial(TABLE[self.method].function, **self.arguments())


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
    if isinstance(n_imfs, str) and n_imfs == "auto":
        n_imfs = 4 if fmin is None else None
    if fmin is not None:
        _check_fmin(fmin, n_imfs, sfreq)
    n_imfs = check_option("n_imfs", n_imfs)
    if hasattr(method, "get_func"):  # an emd.sift.SiftConfig
        method = method.get_func()
    given = as_asked(given)
    backend = check_choice("backend", given.pop("backend", None) or "numba", BACKENDS)
    options = {} if callable(method) else check_options(method, given, n_imfs, sfreq)
    if backend == "emd":
        fit_to_emd(method, options, given)
    if callable(method):
        return Plan(method, n_imfs, sfreq, None, options, backend, fmin, given)
    seed = check_seed(rng) if TABLE[method].seeded else None
    return Plan(method, n_imfs, sfreq, seed, options, backend, fmin)


def _check_fmin(fmin: float, n_imfs: int | None, sfreq: float | None) -> None:
    if n_imfs is not None:
        raise ValueError("fmin sets the number of IMFs. Give n_imfs or fmin, not both.")
    if sfreq is None:
        raise ValueError("fmin is in Hz, so pass the sampling rate as sfreq.")
    if check_positive("fmin", fmin) >= sfreq / 2:
        raise ValueError(f"fmin must be below half of sfreq, {sfreq / 2:g} Hz.")


def describe_options(
    *,
    n_imfs: int | None = 4,
    method: Method = "emd",
    sfreq: float | None = None,
    rng: Seed = None,
    **options: Any,
) -> dict[str, Any]:
    """Check a sift's arguments and return all of them, defaults included.

    Parameters
    ----------
    n_imfs : int | None
        The number of IMFs.
    method : str | callable
        The method, as in :func:`mne_emd.sift`. A callable is recorded by name.
    sfreq : float | None
        The sampling rate in Hz.
    rng : int | numpy.random.Generator | None
        The seed of the noise. It is recorded if it is an integer.
    **options : dict
        The options of the method and the stop rule.

    Returns
    -------
    dict
        The arguments, as values that JSON can hold.

    Examples
    --------
    >>> from mne_emd.sifting import describe_options
    >>> describe_options(stop="sd")["sd_threshold"]
    0.2
    """
    seed = rng if isinstance(rng, int | np.integer) else None  # draw from no generator
    keywords = make_plan(n_imfs, method, sfreq, seed, options).keywords()
    if seed is None:
        keywords["rng"] = None
    return {name: _plain(value) for name, value in keywords.items()}


def as_asked(options: dict[str, Any]) -> dict[str, Any]:
    """Return recorded options without the summary of what each signal chose."""
    options = dict(options)
    chosen = options.pop("chosen_per_signal", None)
    if chosen and np.array_equal(options.get(chosen["option"], []), chosen["median"]):
        options[chosen["option"]] = chosen["given"]
    return options


def _plain(value: Any) -> Any:
    while isinstance(value, partial):
        value = value.func
    if callable(value):
        named = value if hasattr(value, "__qualname__") else type(value)
        return f"{named.__module__}.{named.__qualname__}"
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else repr(value)
