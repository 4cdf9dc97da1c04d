"""The value that spectra, features, decoders and figures work on."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Self

import mne
import numpy as np
from numpy.typing import NDArray

from .._compat.mne_private import Inst, samples
from .._io.memory import check_fits
from .._signal.robust_scale import common_sd
from .._utils import log
from .._utils.checks import FloatArray, check_count
from ..exceptions import AnnotationWarning, TimingWarning
from ..sifting import (
    MULTIVARIATE_METHODS,
    Plan,
    make_plan,
    robust_sd,
    run_plan,
)
from .labels import Labels
from .layout import Layout
from .loading import (
    as_slice,
    copy_channels,
    make_info,
    mne_like,
    pick_info,
    stored_modes,
)
from .spans import SKIPPED, Span, unsifted_samples
from .table import Table


class Part(NamedTuple):
    """An MNE object, and which of its channels are modes."""

    inst: Inst
    layout: Layout


@dataclass(frozen=True, eq=False)
class Recording:
    """The chosen channels of any input. Raw and Evoked count as one epoch.

    The arrays that it gives may be the caller's own: never write to them.
    """

    kind: str  # "epochs", "raw", "evoked" or "array"
    names: list[str]
    types: list[str]
    sfreq: float | None
    n_epochs: int
    n_times: int
    spans: list[Span]  # the good stretches, each sifted on its own
    n_imfs: int | None = None  # None if there are no modes yet
    options: dict[str, Any] | None = None  # how the modes were sifted, if known
    has_names: bool = True
    # Where the samples are, and what to give back.
    parts: tuple[Part, ...] = ()
    is_list: bool = False
    given: Any = None
    held_signals: NDArray[Any] | None = None
    held_modes: NDArray[Any] | None = None

    @property
    def is_raw(self) -> bool:
        """Whether the input is a Raw."""
        return self.kind == "raw"

    @property
    def is_epochs(self) -> bool:
        """Whether the input is Epochs, a list of them or an array of epochs."""
        return self.kind == "epochs" or (not self.parts and np.ndim(self.given) > 2)

    @property
    def rate(self) -> float:
        """The sampling rate, for work that needs one."""
        if self.sfreq is None:
            raise ValueError("An array has no sampling rate. Pass sfreq, in Hz.")
        return self.sfreq

    @property
    def line_freq(self) -> float | None:
        """The frequency of the power line in Hz, if the data state it."""
        # Some formats write 0 for a frequency that is not known.
        freq = self.parts[0].inst.info["line_freq"] if self.parts else None
        return float(freq) if freq and freq > 0 else None

    @property
    def longest_span(self) -> Span:
        """The longest good stretch."""
        return max(self.spans, key=lambda span: span[1] - span[0])

    @property
    def method(self) -> Any:
        """The method that made the modes, if it is known."""
        return (self.options or {}).get("method")

    @cached_property
    def times(self) -> FloatArray:
        """The time of each sample in seconds."""
        if not self.parts:
            return np.arange(self.n_times, dtype=float) / self.rate
        starts = [part.inst.times[0] for part in self.parts]
        if np.ptp(starts) > 0.5 / self.rate:
            log.warn(
                f"The Epochs in the list start at {min(starts):g} to {max(starts):g} "
                "s, and all are given the times of the first. Align them with crop() "
                "or shift_time().",
                TimingWarning,
            )
        return self.parts[0].inst.times

    @property
    def info(self) -> mne.Info:
        """A new Info of the chosen channels alone."""
        if self.parts:
            return pick_info(self.parts[0].inst.info, self.names)
        return make_info(self.names, self.rate)

    @property
    def labels(self) -> Labels:
        """The events, conditions and metadata of the epochs."""
        return Labels([part.inst for part in self.parts], self.n_epochs, self.is_epochs)

    def take(self, names: Sequence[str]) -> Self:
        """Return some of the channels."""
        rows = [self.names.index(name) for name in names]
        return replace(
            self,
            names=list(names),
            types=[self.types[row] for row in rows],
            held_signals=None if (x := self.held_signals) is None else x[:, rows],
            held_modes=None if (x := self.held_modes) is None else x[:, rows],
        )

    def holding(self, data: NDArray[Any]) -> Self:
        """Return the same with these signals in memory, or modes if of four axes."""
        if data.ndim == 4:
            return replace(self, held_modes=data, n_imfs=data.shape[2] - 1)
        return replace(self, held_signals=data)

    def in_order(self) -> Self:
        """Return the channels in the data's order, which matters to MEMD."""
        rows = self.parts[0].layout.rows if self.parts else {}
        names = sorted(self.names, key=lambda name: rows.get(name, 0))
        return self if names == self.names else self.take(names)

    def one_epoch(self, index: int) -> Self:
        """Return one of the epochs of MNE data that carry their modes."""
        for inst, layout in self.parts:
            if index < len(inst.events):
                return replace(self, n_epochs=1, parts=(Part(inst[index], layout),))
            index -= len(inst.events)
        raise IndexError(index)

    def signals(self) -> FloatArray:
        """Return the channels, (n_epochs, n_channels, n_times)."""
        if self.held_signals is not None:
            return np.asarray(self.held_signals, np.float64)
        if not self.parts:
            return self.modes().sum(axis=2)
        inst, layout = self.parts[0]
        rows = as_slice([layout.rows[name] for name in self.names])
        shape = (self.n_epochs, len(self.names), self.n_times)
        if len(self.parts) == 1 and inst.preload and rows:
            return np.asarray(samples(inst)[..., rows, :], np.float64).reshape(shape)
        data = zeros(shape)
        for (inst, layout), block in self._blocks(data):
            copy_channels(inst, [layout.rows[name] for name in self.names], block)
        return data

    def modes(self) -> FloatArray:
        """Return all modes, (n_epochs, n_channels, n_imfs + 1, n_times)."""
        n_modes = self.require_modes() + 1
        if self.held_modes is not None:
            return np.asarray(self.held_modes, np.float64)
        data = zeros((self.n_epochs, len(self.names), n_modes, self.n_times))
        for row, name in enumerate(self.names):
            data[:, row] = self.channel_modes(name)
        return data

    def channel_modes(self, name: str, *, as_stored: bool = False) -> FloatArray:
        """Return one channel's modes, (n_epochs, n_imfs + 1, n_times).

        ``as_stored`` spares a copy, but the residual may be off by a constant.
        """
        shape = (-1, self.require_modes() + 1, self.n_times)
        if self.held_modes is not None:
            return np.asarray(self.held_modes[:, self.names.index(name)], np.float64)
        blocks = [
            stored_modes(*part, name, as_stored=as_stored).reshape(shape)
            for part in self.parts
        ]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def each(
        self, indices: Sequence[int], description: str, verbose: log.Verbose
    ) -> Iterator[FloatArray]:
        """Yield some modes of each channel, (n_epochs, len(indices), n_times)."""
        with log.progress_bar(len(self.names), description, verbose, unit="ch") as bar:
            for name in self.names:
                yield self.channel_modes(name)[:, indices]
                bar.update()

    def require_modes(self) -> int:
        """Return the number of IMFs; warn, once, if some samples were not sifted."""
        if self.n_imfs is None:
            raise TypeError(
                "These data carry no IMFs. Call mne_emd.decompose() on them first, or "
                "mne_emd.as_imfs() if they were exported with their IMFs."
            )
        _ = self.unsifted
        return self.n_imfs

    @cached_property
    def unsifted(self) -> NDArray[np.bool_] | None:
        """Samples within the spans that have no modes, (n_epochs, n_times), if any."""
        if self.n_imfs is None or self.held_modes is not None:
            return None
        for _, layout in self.parts:
            layout.choose(self.names)
        if self.options is not None and "skip_by_annotation" not in self.options:
            return None  # they were not sifted as a Raw
        marks, good = np.zeros((self.n_epochs, self.n_times), bool), self.good_samples()
        skipped = (self.options or {}).get("skip_by_annotation", SKIPPED)
        for part, block in self._blocks(marks):
            block[...] = unsifted_samples(*part, self.names, good, skipped)
        epochs = np.flatnonzero(marks.any(axis=1)).tolist()
        if not epochs:
            return None
        where, cure = "Some times", "Mark them BAD again"
        if self.is_epochs:
            where = f"Times in {len(epochs)} epochs (the first is {epochs[0]})"
            cure = "Cut the epochs with reject_by_annotation=True, drop those epochs"
        log.warn(
            f"{where} lay under a BAD annotation when the recording was decomposed, "
            f"so their IMFs are zero, which looks like a loss of power. {cure}, or "
            "call mne_emd.decompose() on these data.",
            AnnotationWarning,
        )
        return marks

    def sifted(
        self,
        n_imfs: int | str | None = "auto",
        method: Any = None,
        *,
        n_jobs: int | None = None,
        verbose: log.Verbose = None,
        **options: Any,
    ) -> Self:
        """Return the data with modes: the stored ones, unless a sift is asked for.

        A ``method``, an option or ``backend="emd"`` asks for one. ``n_imfs="auto"`` is
        all that are stored, or four; stored IMFs beyond ``n_imfs`` join the residual.
        """
        is_auto = isinstance(n_imfs, str) and n_imfs == "auto"
        options = without_unset(options)
        if self.n_imfs is not None and method is None and not options:
            return self._fewer(self.n_imfs if is_auto or n_imfs is None else n_imfs)
        if not self.parts and self.held_signals is None:
            asked = ["method"] * (method is not None) + list(options)
            raise ValueError(
                f"The data are sifted already, so {', '.join(asked)} cannot apply. "
                "Leave that out, or pass the signals: modes.sum(axis=2)."
            )
        if method in MULTIVARIATE_METHODS and (ordered := self.in_order()) is not self:
            options |= {"n_jobs": n_jobs, "verbose": verbose}
            return ordered.sifted(n_imfs, method, **options).take(self.names)
        arguments: dict[str, Any] = {
            "n_imfs": (self.n_imfs or 4) if is_auto else n_imfs,
            "method": "emd" if method is None else method,
            "sfreq": self.sfreq,
        } | options
        modes = self.sift(self.signals(), n_jobs=n_jobs, verbose=verbose, **arguments)
        return replace(self.holding(modes), options=arguments)

    def sift(self, signals: FloatArray, **options: Any) -> FloatArray:
        """Call :func:`mne_emd.sift` on signals that are laid out as these data are."""
        context = {name: options.pop(name, None) for name in ("n_jobs", "verbose")}
        general = {"n_imfs": 4, "method": "emd", "sfreq": self.sfreq, "rng": None}
        n_imfs, method, sfreq, rng = (options.pop(*item) for item in general.items())
        plan = make_plan(n_imfs, method, sfreq, rng, options)
        return self.run(plan, signals, **context)

    def run(
        self, plan: Plan, signals: FloatArray, out: Any = None, **context: Any
    ) -> FloatArray:
        """Sift by a plan, within these data's spans and with each type at one scale."""
        if (scales := self.type_scales(signals, plan.options)) is not None:
            residuals = None if out is None else out[..., -1, :]
            signals = np.divide(signals, scales, out=residuals)
        context["ch_names"] = self.names if self.has_names else None
        context["line_freq"] = self.line_freq
        modes = run_plan(plan, signals, spans=self.spans, out=out, **context)
        if scales is not None:
            modes *= scales[..., np.newaxis]
        return modes

    def type_scales(
        self, signals: FloatArray, options: dict[str, Any]
    ) -> FloatArray | None:
        """Return the common SD of each channel's type, ([n_epochs, ]n_channels, 1).

        It is None unless one mask amplitude would have to serve volts and tesla alike.
        """
        if options.get("mask_reference") != "channels" or len(set(self.types)) < 2:
            return None
        sds, good = np.empty(signals.shape[:-1]), self.good_samples()
        for row in range(len(self.types)):
            kept = signals[..., row, good]  # the sift names what is not finite
            sds[..., row] = robust_sd(np.where(np.isfinite(kept), kept, 0))
        for ch_type in set(self.types):
            rows = np.array(self.types) == ch_type
            sds[..., rows] = common_sd(sds[..., rows])[..., np.newaxis]
        return np.where(sds > 0, sds, 1.0)[..., np.newaxis]

    def check_finite(self, data: FloatArray) -> FloatArray:
        """Return these signals or modes, if they are finite within the spans."""
        for start, stop in self.spans:
            for number, epoch in enumerate(data[..., start:stop]):
                finite = np.isfinite(epoch).reshape(len(epoch), -1).all(axis=1)
                if not finite.all():
                    row = int(finite.argmin())
                    channel = self.names[row] if self.has_names else row
                    where = f" of epoch {number}" if self.is_epochs else ""
                    raise ValueError(
                        f"There is a NaN or an infinite value in channel {channel!r}"
                        f"{where}. Drop that epoch or channel, interpolate the gap, "
                        "or mark it BAD in a Raw."
                    )
        return data

    def window(self, tmin: float | None, tmax: float | None) -> slice:
        """Return the samples from ``tmin`` to ``tmax``, both included."""
        if tmin is None and tmax is None:
            return slice(0, self.n_times)
        for name, value in (("tmin", tmin), ("tmax", tmax)):
            if value is not None and not isinstance(value, Real):
                raise TypeError(f"{name} must be seconds or None, got {value!r}.")
        times, slack = self.times, 0.5 / self.rate
        after = times >= (-np.inf if tmin is None else tmin - slack)
        before = times < (np.inf if tmax is None else tmax + slack)
        inside = np.flatnonzero(after & before)
        if not inside.size:
            raise ValueError(
                f"No sample lies between tmin={tmin} and tmax={tmax}. The data run "
                f"from {times[0]:g} to {times[-1]:g} s."
            )
        return slice(int(inside[0]), int(inside[-1]) + 1)

    def good_samples(
        self, tmin: float | None = None, tmax: float | None = None
    ) -> NDArray[np.bool_]:
        """Mark the samples that lie in a span and between the two times."""
        good = np.zeros(self.n_times, bool)
        for start, stop in self.spans:
            good[start:stop] = True
        window = self.window(tmin, tmax)
        good[: window.start] = good[window.stop :] = False
        if not good.any():
            raise ValueError(
                f"Everything between tmin={tmin} and tmax={tmax} is marked BAD. "
                "Choose other times."
            )
        return good

    def like(self, signals: FloatArray, *, keep_others: bool = False) -> Any:
        """Give (n_epochs, n_channels, n_times) back as the kind that went in.

        MNE data come back plain, without modes; ``keep_others`` brings the recorded
        channels that were not chosen along, unchanged.
        """
        if isinstance(self.given, Table):
            return self.given.with_signals(signals[0])
        if not self.parts:
            return signals.reshape(signals.shape[max(3 - np.ndim(self.given), 0) :])
        made = [
            mne_like(*part, self.names, block, keep_others)
            for part, block in self._blocks(signals)
        ]
        return made if self.is_list else made[0]

    def _fewer(self, n_imfs: Any) -> Self:
        held = self.require_modes()
        if n_imfs == held:
            return self
        if check_count("n_imfs", n_imfs) > held:
            raise ValueError(
                f"n_imfs is {n_imfs}, but the data were sifted into {held} IMFs. Leave "
                "n_imfs out, or sift them again."
            )
        modes = self.modes()
        rest = modes[:, :, n_imfs:].sum(axis=2, keepdims=True)
        modes = np.concatenate([modes[:, :, :n_imfs], rest], axis=2)
        options = self.options and {
            name: value[:n_imfs] if name in ("mask_freqs", "edges") and value else value
            for name, value in self.options.items()
        }
        return replace(self.holding(modes), options=options)

    def _blocks(self, data: NDArray[Any]) -> Iterator[tuple[Part, NDArray[Any]]]:
        """Pair each MNE object with its share of ``data``, shaped as its own."""
        start = 0
        for part in self.parts:
            if self.kind != "epochs":
                yield part, data[0]
            else:
                yield part, data[start : (start := start + len(part.inst.events))]


def without_unset(options: Mapping[str, Any]) -> dict[str, Any]:
    """Drop ``rng`` and ``backend`` at their defaults, where they ask for no sift."""
    unset: dict[str, list[Any]] = {"rng": [None], "backend": [None, "numba"]}
    return {k: v for k, v in options.items() if v not in unset.get(k, ())}


def zeros(shape: tuple[int, ...]) -> FloatArray:
    """Return an array of zeros, if it fits in memory."""
    cure = "Take a few channels at a time with picks, or crop first."
    check_fits(8 * math.prod(shape), cure)
    return np.zeros(shape)
