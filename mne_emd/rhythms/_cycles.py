"""The whole cycles of IMFs or of plain signals, found a block at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._input import read
from .._numba.compile import kernel, step
from .._signal.hilbert import hilbert_transform
from .._signal.outliers import batches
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

Metadata = bool | str | Sequence[str]
Columns = dict[str, NDArray[Any]]

_FAULTS = {
    "mixed": "Channel {} is no single wave about zero: it is flat, has an offset or "
    "mixes rhythms, so its cycles say little. Call mne_emd.extract_rhythm() or "
    "mne_emd.decompose() first.",
    "offset": "Channel {} has an offset, which passes for a wide crest or trough. "
    "Subtract its mean, or call mne_emd.extract_rhythm() first. Cut epochs from a "
    "rhythm with baseline=None.",
}

DOCS: dict[str, str] = {
    "data": """inst : mne.io.Raw | mne.Epochs | mne.Evoked | array_like
    Decomposed data, or plain data that hold one wave about zero, such as the result
    of :func:`mne_emd.extract_rhythm`; these count as their own IMF 1. An array has
    shape ([n_epochs, ][n_channels, ]n_times), or (n_epochs, n_channels, n_imfs + 1,
    n_times) for modes.
sfreq : float | None
    The sampling rate of an array, in Hz.""",
    "options": """imfs : int | list of int | None
    The IMFs, counted from 1. ``None`` takes all.
method : {"hilbert", "normalized"}
    See :func:`mne_emd.spectra.instantaneous`.
periodic : bool
    See :func:`mne_emd.spectra.instantaneous`.
metadata : bool | str | list of str
    The columns of the Epochs' metadata to add to the table; True adds all.""",
}


@log.warns_once
@documented(**DOCS)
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
    return waves.table([cycles.columns for cycles in waves.cycles(verbose)])


class Cycles(NamedTuple):
    """The cycles of a block of signals, and the block's samples in flat arrays.

    ``sine`` and ``cosine`` are the analytic signal, rotated so that its angle is 0 at
    the rise through zero.
    """

    columns: Columns  # of the table; channels are still numbers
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
        self.indices = np.array(mode_indices(imfs, data.n_imfs or 1))
        if (data.n_imfs or 1) in self.indices:
            raise ValueError(
                "The residual has no single cycles. Choose IMFs by number."
            )

    def cycles(self, verbose: log.Verbose) -> Iterator[Cycles]:
        """Yield the cycles of each channel, epoch, IMF and span, in that order."""
        data, is_plain, faults = self.data, self.data.n_imfs is None, defaultdict(list)
        with log.progress_bar(len(data.names), "Cycles", verbose, unit="ch") as bar:
            for channel, name in enumerate(data.names):
                one, tally = data.take([name]), np.zeros(5)
                if is_plain:
                    signals = one.signals()
                else:
                    signals = data.channel_modes(name)[:, self.indices]
                rows = one.check_finite(signals[:, np.newaxis]).reshape(-1, one.n_times)
                for block in self._blocks(rows):
                    yield (cycles := self._find(rows[block], channel, *block))
                    tally += _tally(cycles) if is_plain else 0
                if is_plain and (fault := _fault(rows[:, data.good_samples()], tally)):
                    faults[fault].append(name)
                    self.faulty.add(channel)
                bar.update()
        for fault, names in faults.items():
            log.warn(_FAULTS[fault].format(quote(names)), RhythmWarning)

    def table(self, blocks: list[Columns]) -> pd.DataFrame:
        """Join the columns of all blocks, and label the rows."""
        columns: dict[str, Any] = {
            key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]
        }
        columns["channel"] = pd.Index(self.data.names).array.take(columns["channel"])
        if not self.data.is_epochs:  # dropping it later would cost as much as all else
            del columns["epoch"]
            return pd.DataFrame(columns, copy=False)
        return self.data.labels.add_to(pd.DataFrame(columns, copy=False), self.metadata)

    def _blocks(self, rows: FloatArray) -> Iterable[tuple[slice, slice]]:
        """Cut the rows into batches or, to keep the order of time, each into spans."""
        spans = [slice(*span) for span in self.data.spans]
        singly = (slice(row, row + 1) for row in range(len(rows)))
        return product(batches(rows) if len(spans) == 1 else singly, spans)

    def _find(self, wave: FloatArray, channel: int, rows: slice, span: slice) -> Cycles:
        """Describe the cycles in a block of a channel's rows: each epoch's IMFs."""
        scales = np.maximum(wave.max(axis=1), -wave.min(axis=1))
        wave = wave / np.where(scales > 0, scales, 1)[:, np.newaxis]
        if self.method == "hilbert":
            sine, cosine = wave, -hilbert_transform(wave, periodic=self.periodic)
            amplitude = np.sqrt(sine * sine + cosine * cosine)
        else:
            amplitude, phase, _ = instantaneous(
                wave, 1, method=self.method, periodic=self.periodic
            )
            sine, cosine = np.cos(phase), -np.sin(phase)
        flat = [np.ravel(array) for array in (wave, sine, cosine, amplitude)]
        rises, places = _find_rises(sine, cosine, self.full_circle)
        row = rises // wave.shape[1]
        whole = np.flatnonzero(row[1:] == row[:-1])
        row, firsts, stops = row[whole], rises[whole], rises[whole + 1]
        _describe(*flat, firsts, stops, found := np.empty((5, len(whole))))

        size, peak, fall, trough, advances = found
        begin, end = places[whole], places[whole + 1]
        in_order = (begin < peak) & (peak < fall) & (fall < trough) & (trough < end)
        epoch, imf = np.divmod(rows.start + row, len(self.indices))
        tmin, offset = self.data.times[0], span.start - row * wave.shape[1]
        columns = {
            "channel": np.full(len(row), channel),
            "epoch": epoch,
            "imf": self.indices[imf] + 1,
            "time": tmin + (begin + offset) / self.sfreq,
            "duration": (end - begin) / self.sfreq,
            "freq": self.sfreq / (end - begin),
            "amplitude": size * scales[row],
            "peak_time": tmin + (peak + offset) / self.sfreq,
            "trough_time": tmin + (trough + offset) / self.sfreq,
            "ascent_fraction": 1 - (trough - peak) / (end - begin),
            "peak_fraction": (fall - begin) / (end - begin),
            "is_good": in_order & (advances > 0),
        }
        return Cycles(columns, firsts, stops, *flat)


def _find_rises(
    sine: FloatArray, cosine: FloatArray, full_circle: bool
) -> tuple[NDArray[np.intp], FloatArray]:
    """Return the flat indices at which the phase has passed 0, and where it did so."""
    y, x, n_times = sine.ravel(), cosine.ravel(), sine.shape[1]
    at = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0)) + 1
    at = at[(at % n_times > 0) & (x[at - 1] * y[at] > y[at - 1] * x[at])]
    if full_circle:  # leave out those that only make up for a step back through 0
        phase = np.arctan2(sine, cosine)
        laps = np.rint((np.unwrap(phase) - phase) / (2 * np.pi)).ravel()[at]
        is_first = np.diff(at // n_times, prepend=-1) > 0
        at = at[is_first | (np.diff(laps, prepend=0) > 0)]
    before, after = np.arctan2(y[at - 1], x[at - 1]), np.abs(np.arctan2(y[at], x[at]))
    return at, at - after / (after - before)


@kernel
def _describe(
    wave: FloatArray,
    sine: FloatArray,
    cosine: FloatArray,
    amplitude: FloatArray,
    firsts: NDArray[np.intp],
    stops: NDArray[np.intp],
    out: FloatArray,
) -> None:
    """Write rows: amplitude, peak, fall, trough and whether the phase only advances."""
    for cycle in range(len(firsts)):
        first, stop = firsts[cycle], stops[cycle]
        total, advances = 0.0, stop - first > 2
        for t in range(first, stop):
            total += amplitude[t]
            ahead = cosine[t - 1] * sine[t] > sine[t - 1] * cosine[t]
            # A leap from the first half of the circle to the second counts as forwards.
            advances &= ahead | ((sine[t - 1] >= 0) & (sine[t] < 0))
        out[0, cycle] = total / (stop - first)
        out[1, cycle] = _extreme(wave, first, stop, 1.0)
        out[2, cycle] = _fall(wave, first, stop)
        out[3, cycle] = _extreme(wave, first, stop, -1.0)
        out[4, cycle] = advances


@step
def _extreme(wave: FloatArray, first: int, stop: int, sign: float) -> float:
    """Return the place of the highest crest, by a parabola through three samples."""
    place, highest = math.nan, -math.inf
    for t in range(first, stop):
        up, down = sign * (wave[t] - wave[t - 1]), sign * (wave[t] - wave[t + 1])
        if (up > 0) & (down >= 0):
            shift = (up - down) / (2 * (up + down))
            height = sign * wave[t] + (up - down) * shift / 4
            if height > highest:
                place, highest = t + shift, height
    return place


@step
def _fall(wave: FloatArray, first: int, stop: int) -> float:
    """Return the place of the first fall through zero."""
    for t in range(first, stop - 1):
        if (wave[t] > 0) & (wave[t + 1] <= 0):
            share = wave[t] / (wave[t] - wave[t + 1])
            return t + math.floor(share * 999 + 0.5) / 999  # on the grid that emd uses
    return math.nan


def _tally(cycles: Cycles) -> FloatArray:
    """Return what :func:`_fault` needs, as sums over the cycles of a block."""
    lengths, freqs = cycles.stops - cycles.firsts, cycles.columns["freq"]
    # Two back, since a strong harmonic may split each cycle into a long and a short.
    is_steady = np.abs(freqs[:-2] / freqs[2:] - 1) < 0.15
    good, steady = lengths @ cycles.columns["is_good"], lengths[2:] @ is_steady
    total, size = cycles.sums(cycles.wave).sum(), cycles.sums(cycles.amplitude).sum()
    return np.array([good, steady, total, size, len(lengths)])


def _fault(samples: FloatArray, tally: FloatArray) -> str | None:
    """Return which of ``_FAULTS`` plain signals have, if any."""
    good, steady, total, size, n_cycles = tally
    count = int(np.count_nonzero(samples))
    above = np.count_nonzero(samples > 0) / max(count, 1)
    if not (0.15 < above < 0.85 and (good >= 0.3 * count or steady >= 0.5 * count)):
        return "mixed"
    # An offset adds half its share of the amplitude to the shape vector. But any cycle
    # has a mean of its own, and over a few these do not cancel.
    limit = 0.05 + 0.5 / max(n_cycles, 1)
    return "offset" if abs(total) > limit * size else None
