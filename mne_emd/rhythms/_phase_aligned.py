"""Frequency against phase within each cycle (Quinn et al. 2021)."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._io.memory import check_fits
from .._numba.compile import kernel
from .._utils import log
from .._utils.checks import FloatArray, ImfSelection, check_count, check_flag, quote
from .._utils.docs import documented
from ..exceptions import RhythmWarning
from ._cycles import DOCS, Cycles, Metadata, Waves
from ._harmonics import unit


@dataclass(frozen=True, eq=False, repr=False)
class PhaseAligned:
    """Cycles on a common axis of phase.

    Choose some with a mask, as in ``aligned[aligned.cycles["freq"] > 9]``, or with a
    query of the table, as in ``aligned["freq > 9"]``.

    Parameters
    ----------
    phase : ndarray, shape (n_phases,)
        The middles of the bins, in radians. They run from the rise through zero at
        -pi/2, by the crest at 0 and the trough at pi, to the next rise.
    frequency : ndarray, shape (n_cycles, n_phases)
        The speed at which each cycle passes each bin, in Hz.
    waveform : ndarray, shape (n_cycles, n_phases)
        Each cycle over its amplitude, at the middles of equal steps of its duration.
    cycles : pandas.DataFrame
        The cycles' rows of :func:`compute_cycles`.
    dropped : float
        The share of all cycles that was left out as not good. Choosing cycles
        afterwards does not change it.
    """

    phase: FloatArray
    frequency: FloatArray
    waveform: FloatArray
    cycles: pd.DataFrame
    dropped: float = 0.0

    @property
    def shape_vectors(self) -> NDArray[np.complex128]:
        """The mean of ``exp(i phase)`` over the time of each cycle, (n_cycles,).

        It is 0 for a sine. Its real part is positive for a wide crest and a narrow
        trough, and its imaginary part for a fast rise and a slow fall.
        """
        spent = 1 / self.frequency
        return spent @ np.exp(1j * self.phase) / spent.sum(axis=1)

    @property
    def mean_vector(self) -> complex:
        """The mean of :attr:`shape_vectors` over all cycles; NaN if there is none."""
        return complex(self.shape_vectors.mean() if len(self) else np.nan)

    def plot(
        self, *, by: str | None = None, axes: Any = None, show: bool = True
    ) -> Any:
        """Plot the mean cycle beside a sine, and its frequency against phase.

        Parameters
        ----------
        by : str | None
            A column of ``cycles``, such as ``"condition"``, to draw a line for each
            value of. Channels and IMFs always have their own.
        axes : list of matplotlib.axes.Axes | None
            Two axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure of :func:`mne_emd.viz.plot_mean_cycle`.
        """
        from .. import viz

        return viz.plot_mean_cycle(self, by=by, axes=axes, show=show)

    def __len__(self) -> int:
        return len(self.cycles)

    def __getitem__(self, item: Any) -> Self:
        if isinstance(item, str):
            item = self.cycles.eval(item, level=1)
        rows = np.atleast_1d(np.arange(len(self))[item])
        return replace(
            self,
            frequency=self.frequency[rows],
            waveform=self.waveform[rows],
            cycles=self.cycles.iloc[rows].reset_index(drop=True),
        )

    def __repr__(self) -> str:
        return (
            f"<PhaseAligned | {len(self)} cycles ({self.dropped:.0%} dropped), "
            f"{len(self.phase)} phases, mean vector {self.mean_vector:.3f}>"
        )


@log.warns_once
@documented(**DOCS)
def compute_phase_aligned(
    inst: Any,
    sfreq: float | None = None,
    *,
    n_phases: int = 48,
    good_only: bool = True,
    picks: Any = None,
    imfs: ImfSelection = None,
    method: str = "hilbert",
    periodic: bool = False,
    metadata: Metadata = False,
    verbose: log.Verbose = None,
) -> PhaseAligned:
    """Compute the frequency at each phase of each good cycle.

    A sine passes all phases at one speed. Any other shape is fast at some and slow at
    others, and on an axis of phase, cycles of any length can be compared [1]_.

    Parameters
    ----------
    $data
    n_phases : int
        The number of equal bins of phase, from 4 to 1024.
    good_only : bool
        Whether to keep only the cycles that :func:`compute_cycles` calls good. False
        also takes those whose phase steps back, as it does with strong harmonics; each
        bin then counts all the time that is spent in it. It needs ``"hilbert"``.
    $picks
    $options
    $verbose

    Returns
    -------
    PhaseAligned
        The frequencies, of shape (n_cycles, n_phases), with the table, the waveforms
        and the shape vectors of the cycles that were kept, and the share that was not.

    Notes
    -----
    It warns if over a quarter of the cycles are dropped and that moves the mean shape
    vector by about 0.05, or if nine in ten are. Plain data also warn of an offset of
    about 5 % of their amplitude.

    References
    ----------
    .. [1] A. J. Quinn et al. (2021). Within-cycle instantaneous frequency profiles
       report oscillatory waveform dynamics. Journal of Neurophysiology 126(4),
       1190-1208. https://doi.org/10.1152/jn.00201.2021

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.rhythms import compute_phase_aligned
    >>> angle = 2 * np.pi * 10 * np.arange(500) / 250 + 1
    >>> aligned = compute_phase_aligned(np.sin(angle) + 0.2 * np.sin(2 * angle), 250)
    >>> print(aligned.frequency.shape, round(aligned.mean_vector.imag, 2))
    (19, 48) 0.1
    """
    if (n_phases := check_count("n_phases", n_phases, minimum=4)) > 1024:
        raise ValueError(f"n_phases must be at most 1024, got {n_phases}.")
    keep_all = not check_flag("good_only", good_only)
    if keep_all and method == "normalized":
        raise ValueError(
            "good_only=False needs method='hilbert': normalizing makes a cycle of "
            "every ripple that a harmonic leaves on the wave."
        )
    waves = Waves(
        inst, sfreq, picks, imfs, method, periodic, metadata, full_circle=keep_all
    )
    blocks, frequency, waveform, count = [], [], [], 0
    # For each channel and IMF: the cycles, their samples and their sum of exp(i phase).
    tallies = np.zeros((len(waves.data.names), max(waves.indices) + 2, 2, 3), complex)
    for cycles in waves.cycles(verbose):
        is_zero = cycles.wave == 0
        in_gap = cycles.sums(is_zero & np.roll(is_zero, 1)) > 0
        kept = cycles.columns["is_good"] | (keep_all & ~in_gap)
        count += kept.sum()
        check_fits(16 * n_phases * count, "Choose fewer channels or IMFs.")
        passes, shapes = _align(cycles, kept, n_phases)
        blocks.append({name: column[kept] for name, column in cycles.columns.items()})
        frequency.append(waves.sfreq / n_phases / np.diff(passes))
        waveform.append(shapes)
        pointers = cycles.sums(unit(cycles.cosine + 1j * cycles.sine))
        rows = np.array([np.ones(len(kept)), cycles.stops - cycles.firsts, pointers]).T
        where = (cycles.columns["channel"], cycles.columns["imf"], kept.astype(int))
        np.add.at(tallies, where, rows * (kept | ~in_gap)[:, np.newaxis])
    if biased := [
        name
        for channel, name in enumerate(waves.data.names)
        if channel not in waves.faulty and any(map(_is_biased, tallies[channel]))
    ]:
        log.warn(
            f"Many cycles of channel {quote(biased)} were dropped as not good, and the "
            "rest cannot stand for the shape of all. A strong harmonic, or another "
            "rhythm near one, makes the phase step back. Pass good_only=False, "
            "with the default method.",
            RhythmWarning,
        )
    phase = 2 * np.pi * (np.arange(n_phases) + 0.5) / n_phases - np.pi / 2
    n_dropped = tallies[..., 0, 0].real.sum()
    return PhaseAligned(
        phase,
        np.concatenate(frequency),
        np.concatenate(waveform),
        waves.table(blocks),
        float(n_dropped / max(n_dropped + count, 1)),
    )


def _is_biased(tally: NDArray[np.complex128]) -> bool:
    """Tell whether the kept cycles, in the second row, differ in shape from all."""
    (n_dropped, n_kept), samples, pointers = tally[:, 0].real, tally[:, 1], tally[:, 2]
    total = n_dropped + n_kept
    # With under five samples in a cycle, sampling decides which ones are good.
    if n_dropped < max(10, total / 4) or samples.real.sum() < 5 * total:
        return False
    if n_kept < total / 10:  # those that are left are exceptions
        return True
    # A usual harmonic gives a vector of 0.1, and single cycles scatter by as much.
    bias = abs(pointers[1] / samples[1] - pointers.sum() / samples.sum())
    return bool(bias > 0.04 + 0.2 / np.sqrt(n_kept))


def _align(
    cycles: Cycles, chosen: NDArray[np.bool_], n_phases: int
) -> tuple[FloatArray, FloatArray]:
    """Return where some cycles pass the edges of the bins, and their waveforms."""
    firsts, stops = cycles.firsts[chosen], cycles.stops[chosen]
    passes, shapes = (np.empty((len(firsts), n)) for n in (n_phases + 1, n_phases))
    phase = np.abs(np.arctan2(cycles.sine, cycles.cosine))
    phase = np.where(cycles.sine < 0, 2 * np.pi - phase, phase)
    room = np.empty((stops - firsts).max(initial=0) + 2)
    _fill_aligned(phase, cycles.amplitude, firsts, stops, room, passes, shapes)
    sums = cycles.sums(cycles.amplitude)[chosen]
    return passes, shapes * ((stops - firsts) / sums)[:, np.newaxis]


@kernel
def _fill_aligned(
    phase: FloatArray,
    amplitude: FloatArray,
    firsts: NDArray[np.intp],
    stops: NDArray[np.intp],
    angles: FloatArray,
    passes: FloatArray,
    waves: FloatArray,
) -> None:
    """Fill in where each cycle passes even steps of phase, and its wave at even times.

    ``phase`` runs from 0 to 2 pi. Where it steps back, it is put in order, which
    keeps the time that the cycle spends in each step. ``angles`` is room for the
    longest cycle and two more samples.
    """
    n_phases = waves.shape[1]
    for cycle in range(len(firsts)):
        first, stop = firsts[cycle], stops[cycle]
        for i in range(stop - first + 2):  # an insertion sort: few are out of order
            lap = int(i > stop - first) - int(i == 0)
            angle, t = phase[first - 1 + i] + math.tau * lap, i
            while t and angles[t - 1] > angle:
                angles[t] = angles[t - 1]
                t -= 1
            angles[t] = angle
        t = 0
        for edge in range(n_phases + 1):
            angle = math.tau * edge / n_phases
            while t < stop - first and angles[t + 1] < angle:
                t += 1
            low, high = angles[t], angles[t + 1]
            passes[cycle, edge] = first - 1 + t + (angle - low) / (high - low)
        begin, length = passes[cycle, 0], passes[cycle, n_phases] - passes[cycle, 0]
        for point in range(n_phases):
            # Amplitude and phase change slowly, so that few samples a cycle are enough.
            place = begin + length * (point + 0.5) / n_phases
            t = int(place)
            gain = (phase[t + 1] - phase[t] + math.pi) % math.tau - math.pi
            size = amplitude[t] + (place - t) * (amplitude[t + 1] - amplitude[t])
            waves[cycle, point] = size * math.sin(phase[t] + (place - t) * gain)
