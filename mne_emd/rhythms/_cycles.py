"""The whole cycles of IMFs or of plain signals, found a block at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._input import read
from .._signal.hilbert import hilbert_transform
from .._utils import log
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_choice,
    check_flag,
    mode_indices,
    quote,
)
from .._utils.docs import documented
from ..exceptions import RhythmWarning
from ..spectra import instantaneous
from ._cycle_kernels import (
    AMPLITUDE,
    BEGIN,
    END,
    FALL,
    IS_GOOD,
    PEAK,
    TROUGH,
    describe_cycles,
    find_rises,
)

_BLOCK = 2**16  # samples worked on at once: the temporaries stay in the cache

_FAULTS = {
    "mixed": "Channel {} is no single wave about zero: it is flat, has an offset or "
    "mixes rhythms, so its cycles say little. Call mne_emd.extract_rhythm() or "
    "mne_emd.decompose() first.",
    "offset": "Channel {} has an offset, which passes for a wide crest or trough. "
    "Subtract its mean, or call mne_emd.extract_rhythm() first. Cut epochs from a "
    "rhythm with baseline=None.",
}

Metadata = bool | str | Sequence[str]

PARAMETERS = """inst : mne.io.Raw | mne.Epochs | mne.Evoked | array_like
    Decomposed data, or plain data that hold one wave about zero, such as the result
    of :func:`mne_emd.extract_rhythm`; these count as their own IMF 1. An array has
    shape ([n_epochs, ][n_channels, ]n_times), or (n_epochs, n_channels, n_imfs + 1,
    n_times) for modes.
sfreq : float | None
    The sampling rate of an array, in Hz."""
OPTIONS = """imfs : int | list of int | None
    The IMFs, counted from 1. ``None`` takes all.
method : {"hilbert", "normalized"}
    See :func:`mne_emd.spectra.instantaneous`.
periodic : bool
    See :func:`mne_emd.spectra.instantaneous`.
metadata : bool | str | list of str
    The columns of the Epochs' metadata to add to the table; True adds all."""


@log.warns_once
@documented(data=PARAMETERS, options=OPTIONS)
def compute_cycles(
    inst: Any,
    sfreq: float | None = None,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    method: str = "hilbert",
    periodic: bool = False,
    metadata: Metadata = False,
    verbose: log.Verbose = None,
) -> pd.DataFrame:
    """Describe each cycle of each IMF, or of a rhythm: its time, size and shape.

    A cycle runs from one rise through zero to the next. Cycles cut short by the end
    of an epoch or by a BAD span are left out.

    Parameters
    ----------
    $data
    $picks
    $options
    $verbose

    Returns
    -------
    pandas.DataFrame
        One row a cycle, labelled by ``channel``, ``epoch`` and ``condition`` (of
        epochs only; ``inst[epoch]`` is that epoch), ``imf`` and ``time``.
        :ref:`cycles` lists the other columns.

    See Also
    --------
    compute_phase_aligned : The course of the frequency within each cycle.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.rhythms import compute_cycles
    >>> angle = 2 * np.pi * 10 * np.arange(500) / 250 + 1
    >>> cycles = compute_cycles(np.sin(angle) + 0.2 * np.sin(2 * angle), sfreq=250)
    >>> print(len(cycles), cycles["ascent_fraction"].mean().round(1))
    19 0.4
    """
    waves = Waves(inst, sfreq, picks, imfs, method, periodic, metadata)
    return waves.table([waves.columns(cycles) for cycles in waves.cycles(verbose)])


class Cycles(NamedTuple):
    """The cycles of some signals. Indices point into the flat arrays of samples."""

    labels: NDArray[np.intp]  # (3, n_cycles): channel, epoch and IMF
    values: FloatArray  # (7, n_cycles), as the kernels name its rows
    offsets: NDArray[np.intp]  # from a flat index to the sample of the recording
    firsts: NDArray[np.intp]
    stops: NDArray[np.intp]
    wave: FloatArray  # each row over its scale, as are the next three
    sine: FloatArray
    cosine: FloatArray
    amplitude: FloatArray

    def sums(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Return the sum of a flat array over each cycle."""
        edges = np.column_stack([self.firsts, self.stops]).ravel()
        return np.add.reduceat(samples, edges)[::2]


class Waves:
    """The signals that the arguments of :func:`compute_cycles` choose.

    With ``full_circle``, a cycle ends only once its phase has gone all the way round.
    """

    def __init__(
        self,
        inst: Any,
        sfreq: float | None,
        picks: Any,
        imfs: ImfSelection,
        method: str,
        periodic: bool,
        metadata: Metadata,
        *,
        full_circle: bool = False,
    ) -> None:
        self.full_circle = full_circle
        self.faulty: set[int] = set()  # the channels that have been warned of
        self.method = check_choice("method", method, ("hilbert", "normalized"))
        self.periodic = check_flag("periodic", periodic)
        self.data = data = read(inst, picks=picks, sfreq=sfreq)
        self.sfreq, self.metadata = data.rate, metadata
        if metadata is not False:
            data.labels.metadata(metadata)
        if data.n_imfs is None and imfs not in (None, 1, [1], (1,)):
            raise ValueError(
                f"imfs={imfs!r} needs IMFs, and these data carry none. Call "
                "mne_emd.decompose() on them first, or leave imfs out."
            )
        if data.n_imfs == 0:
            raise ValueError("The data have no IMF, only a residual: they are flat.")
        self.indices = mode_indices(imfs, data.n_imfs or 1)
        if (data.n_imfs or 1) in self.indices:
            raise ValueError(
                "The residual has no single cycles. Choose IMFs by number."
            )

    def cycles(self, verbose: log.Verbose) -> Iterator[Cycles]:
        """Yield the cycles of each channel, epoch, IMF and span, in that order."""
        data, faults = self.data, defaultdict(list)
        with log.progress_bar(len(data.names), "Cycles", verbose, unit="ch") as bar:
            for channel, name in enumerate(data.names):
                signals, tallies = self._signals(name), []
                for cycles in self._walk(signals, channel):
                    yield cycles
                    if data.n_imfs is None:
                        tallies.append(_tally(cycles))
                if tallies and (
                    fault := _fault(signals, data.spans, np.sum(tallies, axis=0))
                ):
                    faults[fault].append(name)
                    self.faulty.add(channel)
                bar.update()
        for fault, names in faults.items():
            log.warn(_FAULTS[fault].format(quote(names)), RhythmWarning)

    def columns(self, cycles: Cycles) -> list[NDArray[Any]]:
        """Return what :meth:`table` needs of a block, without its samples."""
        values, tmin = cycles.values, self.data.times[0]
        length = values[END] - values[BEGIN]
        time, peak, trough = (
            tmin + (values[row] + cycles.offsets) / self.sfreq
            for row in (BEGIN, PEAK, TROUGH)
        )
        numbers = [time, length / self.sfreq, self.sfreq / length, values[AMPLITUDE]]
        numbers += [peak, trough, 1 - (values[TROUGH] - values[PEAK]) / length]
        numbers += [(values[FALL] - values[BEGIN]) / length]
        return [*cycles.labels, *numbers, values[IS_GOOD] > 0]

    def table(self, blocks: list[list[NDArray[Any]]]) -> pd.DataFrame:
        """Join the columns of all blocks, and label the rows."""
        names = (
            *("channel", "epoch", "imf", "time", "duration", "freq", "amplitude"),
            *(
                "peak_time",
                "trough_time",
                "ascent_fraction",
                "peak_fraction",
                "is_good",
            ),
        )
        joined = map(np.concatenate, zip(*blocks, strict=True))
        columns: dict[str, Any] = dict(zip(names, joined, strict=True))
        columns["channel"] = pd.Index(self.data.names).array.take(columns["channel"])
        if not self.data.is_epochs:  # dropping it later would cost as much as all else
            del columns["epoch"]
            return pd.DataFrame(columns, copy=False)
        return self.data.labels.add_to(pd.DataFrame(columns, copy=False), self.metadata)

    def _signals(self, name: str) -> FloatArray:
        """Return a channel's waves, (n_epochs, n_chosen, n_times)."""
        one = self.data.take([name])
        if self.data.n_imfs is None:
            signals = one.signals()
        else:
            signals = self.data.channel_modes(name)[:, self.indices]
        one.check_finite(signals[:, np.newaxis])
        return signals

    def _walk(self, signals: FloatArray, channel: int) -> Iterator[Cycles]:
        rows = signals.reshape(-1, signals.shape[-1])
        spans, numbers = self.data.spans, np.add(self.indices, 1)
        step = max(_BLOCK // rows.shape[1], 1) if len(spans) == 1 else 1
        for top in range(0, len(rows), step):
            for start, stop in spans:
                found = self._find(rows[top : top + step, start:stop])
                within = found[1] // (stop - start)
                epochs, imfs = np.divmod(top + within, len(numbers))
                labels = np.array([np.full(len(imfs), channel), epochs, numbers[imfs]])
                offsets = start - within * (stop - start)
                yield Cycles(labels, found[0], offsets, *found[1:])

    def _find(self, waves: FloatArray) -> tuple[Any, ...]:
        """Return the fields of ``Cycles`` that do not depend on where the rows lie."""
        scales = np.maximum(waves.max(axis=1), -waves.min(axis=1))
        waves = waves / np.where(scales > 0, scales, 1)[:, np.newaxis]
        if self.method == "hilbert":
            sine, cosine = waves, -hilbert_transform(waves, periodic=self.periodic)
            amplitude = np.sqrt(sine * sine + cosine * cosine)
        else:
            amplitude, phase, _ = instantaneous(
                waves, 1, method=self.method, periodic=self.periodic
            )
            sine, cosine = np.cos(phase), -np.sin(phase)
        sine, cosine = np.ascontiguousarray(sine), np.ascontiguousarray(cosine)
        rises = np.empty(sine.size // 2 + 1, np.intp)
        rises = rises[: find_rises(sine, cosine, rises)]
        if self.full_circle:
            rises = _first_rises(sine, cosine, rises)
        flat = [np.ravel(array) for array in (waves, sine, cosine, amplitude)]
        before, after = (
            np.arctan2(flat[1][at], flat[2][at]) for at in (rises - 1, rises)
        )
        places, rows = (
            rises - np.abs(after) / (np.abs(after) - before),
            rises // sine.shape[1],
        )
        whole = np.flatnonzero(rows[1:] == rows[:-1])
        firsts, stops = rises[whole], rises[whole + 1]
        values = np.empty((IS_GOOD + 1, len(whole)))
        values[BEGIN], values[END] = places[whole], places[whole + 1]
        describe_cycles(*flat, firsts, stops, values)
        values[AMPLITUDE] *= scales[rows[whole]]
        return values, firsts, stops, *flat


def _first_rises(
    sine: FloatArray, cosine: FloatArray, rises: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Return the rises, but for those that only make up for a step back through 0."""
    phase = np.arctan2(sine, cosine)
    laps = np.rint((np.unwrap(phase) - phase) / (2 * np.pi)).ravel()[rises]
    rows = rises // sine.shape[1]
    return rises[(np.diff(laps, prepend=0) > 0) | (np.diff(rows, prepend=-1) > 0)]


def _tally(cycles: Cycles) -> FloatArray:
    """Return what :func:`_fault` needs, as sums over the cycles of a block."""
    lengths = cycles.values[END] - cycles.values[BEGIN]
    # Two back, since a strong harmonic may split each cycle into a long and a short.
    is_steady = np.abs(lengths[2:] / lengths[:-2] - 1) < 0.15
    return np.array(
        [
            lengths @ cycles.values[IS_GOOD],
            lengths[2:] @ is_steady,
            cycles.sums(cycles.wave).sum(),
            cycles.sums(cycles.amplitude).sum(),
            len(lengths),
        ]
    )


def _fault(
    signals: FloatArray, spans: Sequence[tuple[int, int]], tally: FloatArray
) -> str | None:
    """Return which of ``_FAULTS`` plain signals have, if any."""
    good, steady, total, size, n_cycles = tally
    samples = np.concatenate([signals[..., a:b] for a, b in spans], axis=-1)
    count = int(np.count_nonzero(samples))
    above = np.count_nonzero(samples > 0) / max(count, 1)
    if not (0.15 < above < 0.85 and (good >= 0.3 * count or steady >= 0.5 * count)):
        return "mixed"
    # An offset adds half its share of the amplitude to the shape vector. But any cycle
    # has a mean of its own, and over a few these do not cancel.
    limit = 0.05 + 0.5 / max(n_cycles, 1)
    return "offset" if abs(total) > limit * size else None
