"""The detector: where slow or fast power dwarfs the usual power of the whole EEG.

Measured against its own band, any rhythm that comes and goes would be an artifact, and
so would the least ripple in a band that a low-pass has emptied. Nothing between 7 and
30 Hz, where alpha, spindles and beta lie, can raise a mark, nor can its weaker
harmonics. Where the usual power itself is in doubt, the detector warns.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats

from .._signal.filters import cosine_filters, edge_gain
from .._signal.hilbert import hilbert_transform
from .._signal.outliers import Mask, grow, usual_power, widen
from .._utils import log
from .._utils.checks import FloatArray, numbered_channels, quote
from ..exceptions import CalibrationWarning, TrainingMismatchWarning
from ._pieces import CONTEXT, Pieces, frame_length, local_power, smooth

_SLOW, _SLOW_END = 5.0, 1.5  # times the usual power: where a mark begins, and ends
_FAST, _FAST_END = 1.0, 0.3
_TONIC = 0.15  # usual fast power over usual EEG power that may be unbroken muscle
_LONG, _STEP = 10, 10  # seconds in which the usual power is taken, every so many frames


class Powers(NamedTuple):
    """Local power in some bands, each (n_channels, n_frames); NaN where flat."""

    slow: FloatArray  # under a long window, which dilutes an evoked response
    slow_brief: FloatArray  # under a short one, which shows where an artifact ends
    slow_upper: FloatArray  # without the slowest waves, of which EEG has large ones
    rhythms: FloatArray
    fast: FloatArray
    trough: FloatArray  # this and the next two tell muscle from a noise floor
    fast_lower: FloatArray
    fast_upper: FloatArray
    periodic: FloatArray  # of a rhythm whose harmonics may lie in the fast band


class Levels(NamedTuple):
    """What is usual in each channel, each (n_channels, 1), and what raises a mark."""

    scales: FloatArray  # (n_channels,); the powers are in units of their squares
    eeg: FloatArray
    slow: FloatArray
    rhythms: FloatArray
    fast: FloatArray
    tonic: Mask  # whether muscle is active throughout
    strength: float
    peak: float  # the brief slow power, over the usual, that a lone artifact reaches

    @property
    def units(self) -> FloatArray:
        """Each channel's usual amplitude; zero if it holds no EEG."""
        return np.nan_to_num(self.scales * np.sqrt(self.eeg[:, 0]))


class Marks(NamedTuple):
    """The frames that hold each kind of artifact."""

    slow: Mask
    muscle: Mask
    active: Mask  # (n_channels, n_frames): the channels that show muscle themselves

    @property
    def either(self) -> Mask:
        """The frames that hold any artifact."""
        return self.slow | self.muscle

    def of_kind(self, freq: float, slow: float, fast: float) -> Mask:
        """Return the slow marks below one frequency, muscle above another, or both."""
        return self.slow if freq < slow else self.muscle if freq > fast else self.either

    def take(self, frames: np.ndarray) -> "Marks":
        """Return the marks of some frames."""
        return Marks(*(marks[..., frames] for marks in self))


class Survey(NamedTuple):
    """What the detector knows of a recording, and finds in it."""

    powers: Powers
    levels: Levels
    marks: Marks

    @property
    def usable(self) -> Mask:
        """The frames in which no channel is flat or, if those are few, not all are."""
        flat = np.isnan(self.powers.slow)
        some = np.logical_or.reduce(~flat)
        every = some & ~flat[~flat.all(axis=1)].any(axis=0)
        return every if every.mean() > 0.25 else some


def survey(pieces: Pieces, strength: float, levels: Levels | None = None) -> Survey:
    """Mark the artifacts, by the levels of these data unless others are given."""
    scales = pieces.ranges() if levels is None else levels.scales
    stacked = np.empty((len(Powers._fields), len(scales), pieces.n_frames))
    for piece in pieces:
        found = measure(pieces.load(piece, scales), pieces.sfreq)
        flat = pieces.flat_frames(piece)
        found = found[..., CONTEXT : CONTEXT + flat.shape[1]]
        stacked[..., piece.frames] = np.where(flat, np.nan, found)
    powers, sensors = Powers(*stacked), pieces.slow_sensors()
    if levels is not None:  # an artifact may fill a short epoch
        sensors &= levels.units == 0
    stacked[:, _find_loose(powers, pieces.frame_rate) | sensors[:, None]] = np.nan
    stretches = [stretch.frames for stretch in pieces.stretches]
    if levels is None:
        levels = _learn_levels(powers, scales, strength, stretches, pieces.sfreq)
    return Survey(powers, levels, detect(powers, levels, stretches, pieces.sfreq))


def bands(
    data: FloatArray, sfreq: float, edges: Iterable[tuple[float, float]]
) -> Iterator[FloatArray]:
    """Yield what lies between each pair of frequencies in Hz."""
    gains = (_band_gain(data.shape[1], sfreq, *pair) for pair in edges)
    return cosine_filters(data, gains)


@lru_cache(maxsize=32)
def _band_gain(n_times: int, sfreq: float, low: float, high: float) -> FloatArray:
    # A steep edge at 1 Hz would ring for seconds around a blink.
    above = edge_gain(n_times, low / sfreq, 0.4 if low > 2 else 1.5)
    return above - edge_gain(n_times, high / sfreq, 0.4)


def measure(data: FloatArray, sfreq: float) -> FloatArray:
    """Return the :class:`Powers` of whole frames, (n_powers, n_channels, n_frames)."""
    split, hop = _split(sfreq), frame_length(sfreq)
    table = {  # Hz and seconds, in the order of Powers
        (1, 7): (1.5, 0.5),
        (2.5, 7): (1.5,),
        (7, 20): (1.5,),
        (30, 250): (0.4,),
        (13, 20): (0.25,),
        (split / 2, split): (0.25,),
        (1.25 * split, 250): (0.25,),
    }
    filtered = bands(data, sfreq, [*table, (7, 30)])
    powers = [
        local_power(band, sfreq, seconds)
        for windows, band in zip(table.values(), filtered, strict=False)
        for seconds in windows
    ]
    # The frame before predicts nearly all of a rhythm's power, and little of noise's.
    band, width = next(filtered), 0.4 * sfreq / hop
    frames = band + 1j * hilbert_transform(band, periodic=True)
    frames = frames.reshape(len(data), -1, hop)
    products = np.vecdot(np.roll(frames, 1, axis=1), frames) / (2 * hop)
    shared = smooth(products.real, width) ** 2 + smooth(products.imag, width) ** 2
    power = local_power(band, sfreq, 0.4)
    return np.array([*powers, shared / np.where(power > 0, power, np.inf)])


def detect(
    powers: Powers, levels: Levels, stretches: list[slice], sfreq: float
) -> Marks:
    """Mark the frames in which any channel has an artifact."""
    rate, n_channels = sfreq / frame_length(sfreq), np.isfinite(levels.eeg).sum()
    # More channels give chance more tries.
    bar = (1 + 0.15 * np.log2(max(n_channels, 1))) / levels.strength
    # EEG that is mostly delta has few cycles in a window, and swings further by chance.
    # High-passed data have no EEG below 20 Hz to compare with.
    unit = np.max([levels.eeg, 1.3 * levels.slow, levels.fast / 10], axis=0)
    # A large rhythm leaks into the slow band, but is stronger in its own.
    slow = powers.slow / unit * (powers.slow > powers.rhythms / 3)
    fast = np.where(
        levels.tonic,
        powers.fast / (_TONIC * levels.eeg),
        (powers.fast - 3 * levels.fast) / (levels.eeg + levels.fast),
    )
    # A rhythm's harmonics reach the fast band, but are weaker than it is. The flanks of
    # a burst look less periodic than its middle, which therefore stands for them.
    periodic = ndimage.maximum_filter1d(np.nan_to_num(powers.periodic), 5)
    broad = (3 * powers.fast > periodic) | levels.tonic
    none = np.zeros(slow.shape[1], bool)
    marks = Marks(none, none.copy(), fast > _FAST_END)
    peak = levels.peak / levels.strength
    for frames in stretches:
        score, brief = slow[:, frames], powers.slow_brief[:, frames] / unit
        sharp = np.fmax(brief, 4 * powers.slow_upper[:, frames] / unit)
        sure = (score > _SLOW * bar) & (sharp > peak)
        if (sure := sure.any(axis=0)).any():
            # Artifacts come in runs: near a sure one, less power will do.
            near = widen(sure, round(10 * rate))
            raised = brief > _SLOW_END
            found = grow((score > _SLOW * bar / 2) & near & raised, raised)
            marks.slow[frames] = widen(found.max(axis=0), round(0.5 * rate))
        if (seeds := (fast[:, frames] > _FAST * bar) & broad[:, frames]).any():
            found, margin = grow(seeds, marks.active[:, frames]), round(0.15 * rate)
            marks.muscle[frames] = widen(found.max(axis=0), margin)
            marks.active[:, frames] = widen(marks.active[:, frames], margin)
    return marks


def _lasting(powers: Powers, frame_rate: float) -> list[FloatArray]:
    """Return the usual slow, rhythmic and fast power around every _STEP-th frame."""
    width = round(_LONG * frame_rate / _STEP) | 1
    return [
        ndimage.percentile_filter(np.nan_to_num(power[:, ::_STEP]), 30, (1, width))
        for power in (powers.slow, powers.rhythms, powers.fast)
    ]


def _find_loose(powers: Powers, frame_rate: float) -> Mask:
    """Mark where a lead is off. It holds no EEG, and counts as flat, as sensors do.

    A lead is off at a twentieth of its EEG's amplitude. That EEG has to fill 40 % of
    the time, and must not look like an artifact: otherwise the quiet part may be EEG.
    """
    slow, rhythms, fast = (usual_power(p, 0.7) for p in _lasting(powers, frame_rate))
    silent = (powers.slow < slow / 400) & (powers.rhythms < rhythms / 400)
    return silent & (slow < 20 * rhythms) & (np.nan_to_num(fast) < slow + rhythms)


def _learn_levels(
    powers: Powers,
    scales: FloatArray,
    strength: float,
    stretches: list[slice],
    sfreq: float,
) -> Levels:
    """Find the usual powers, then again without the artifacts that they reveal."""
    total, quiet = powers.slow + powers.rhythms, np.ones(powers.slow.shape[1], bool)
    fast = np.nan_to_num(usual_power(powers.fast))  # the lowest rates have none
    tonic = np.zeros(fast.shape, bool)
    for _ in range(3):
        eeg, slow, rhythms = (
            usual_power(power[:, quiet])
            for power in (total, powers.slow, powers.rhythms)
        )
        levels = Levels(scales, eeg, slow, rhythms, fast, tonic, strength, 0)
        marks = detect(powers, levels, stretches, sfreq)
        if not 0 < marks.slow.mean() < 0.9:
            break
        quiet = ~marks.slow
    # Repairing all of the time is worth its harm only if muscle weighs on the whole.
    shares = np.nan_to_num(fast / eeg) * strength
    tonic = (shares > _TONIC) & (shares.sum() > 2 * _TONIC * np.count_nonzero(shares))
    # A few bursts say nothing of the time between them. Many are the muscle itself.
    quiet = ~marks.either | (marks.muscle.mean() > 0.3)
    for row in np.flatnonzero(tonic):
        frames = quiet & np.isfinite(powers.fast[row])
        tonic[row] = _is_muscle(Powers(*(p[row, frames] for p in powers)), sfreq)
    # The EEG of several sites has large slow waves of its own at one or the other.
    peak = 13 * np.log2(np.clip(np.isfinite(eeg).sum(), 1, 4))
    return levels._replace(tonic=tonic, peak=float(peak))


def _split(sfreq: float) -> float:
    """Return the frequency that parts the lower from the upper band of muscle."""
    return min(45, sfreq / 3)


def _is_muscle(powers: Powers, sfreq: float) -> bool:
    """Tell unbroken muscle from a noise floor, in some frames of one channel.

    EEG over a noise floor has a spectrum that never rises past 20 Hz, and bands that
    wax and wane independently. Muscle breaks one rule or the other.
    """
    if len(powers.slow) < 40:
        return False
    density = powers.fast_lower.mean() / (_split(sfreq) / 2)
    if powers.slow.mean() / 6 < density / 30:  # high-passed: there is no EEG to go by
        return False
    margin = 3.5 * np.sqrt(3 / len(powers.slow))  # three frames share a window
    together = stats.spearmanr(powers.fast_lower, powers.fast_upper).statistic
    rise = density / (powers.trough.mean() / 7) - 1
    return bool(max(together, rise) > max(0.2, margin))


def check_clean_time(pieces: Pieces, found: Survey, verbose: log.Verbose) -> float:
    """Return the seconds of clean data, and warn if they are too few to learn from."""
    names, n_channels, usable = pieces.data.names, len(pieces.data.names), found.usable
    if n_channels > 32:
        log.info(
            f"With {n_channels} channels, consider mne.preprocessing.ICA, which can "
            "also remove the heartbeat and artifacts too small to be marked.",
            verbose,
        )
    seconds = float((usable & ~found.marks.either).sum() / pieces.frame_rate)
    total = usable.sum() / pieces.frame_rate
    needed = max(5, n_channels / 4, min(total / 5, 60))
    if total and seconds < needed:
        message = (
            f"Too little clean data to learn from: {seconds:.1f} s of {total:.1f} s, "
            f"where {needed:.0f} s are needed. "
        )
        if tonic := _name(names, found.levels.tonic[:, 0]):
            message += (
                f"Muscle is active throughout in {tonic}, where some of the EEG above "
                "16 Hz goes with it. To keep that EEG, leave those channels out."
            )
        else:
            message += (
                "Artifacts may stay, and EEG may go. Pass a longer recording, or fit "
                "an ArtifactRemover on a cleaner one."
            )
    elif larger := _name(names, _find_larger(found, pieces.frame_rate)):
        message = (
            f"Long stretches of {larger} are larger than the rest in all bands alike, "
            "and were taken for artifact. They may be EEG after a change of gain or "
            "contact. If so, clean the parts apart, or annotate the small ones as BAD."
        )
    elif doubtful := _name(names, _find_doubtful(found)):
        message = (
            f"There may be too little clean data to learn from in {doubtful}. Most of "
            "the time has ten times the power of the quietest part, and was taken for "
            "clean. If it is artifact, fit an ArtifactRemover on a cleaner recording."
        )
    else:
        return seconds
    log.warn(message, CalibrationWarning)
    return seconds


def check_like_fit(names: list[str] | None, found: Survey, sfreq: float) -> None:
    """Warn of channels that the levels of other data do not describe."""
    # At an eighth of the power, an ordinary blink raises no mark.
    rate = sfreq / frame_length(sfreq)
    fall = 8 if len(found.marks.slow) >= _LONG * rate else 100**2
    for flags, size, harm in (
        (_find_larger(found, rate), "larger", "EEG is removed"),
        (_gains(found).max(axis=1) < 1 / fall, "smaller", "artifacts stay"),
    ):
        if flags.any():
            log.warn(
                f"The amplitude of {_name(names, flags)} is {size} than in fit in "
                f"all bands alike, so {harm}. Give the data in the same unit, or fit "
                "again on data like these.",
                TrainingMismatchWarning,
            )
    woken = np.isnan(found.levels.eeg[:, 0]) & np.isfinite(found.powers.slow).any(1)
    if woken.any():
        log.warn(
            f"Artifacts stay in {_name(names, woken)}, which fit saw flat. Fit "
            "again on data in which every channel records.",
            TrainingMismatchWarning,
        )


def _find_doubtful(found: Survey) -> Mask:
    """Mark channels whose quietest moments show that their usual power is artifact."""
    powers, levels, _ = found
    slow = levels.slow > 10 * usual_power(powers.slow, 0.03)
    fast = levels.fast > 10 * usual_power(powers.fast, 0.03)
    slow &= levels.slow > levels.eeg / 2
    return (slow | fast & (levels.fast > levels.eeg) & ~levels.tonic).ravel()


def _find_larger(found: Survey, frame_rate: float) -> Mask:
    """Mark the channels in which much of the marked time is just larger than usual.

    An artifact raises slow or fast power far more than that of the rhythms between
    them, and seldom for long. A change of gain or contact moves all bands, and lasts.
    """
    levels, marked = found.levels, found.marks.either
    if len(marked) < _LONG * frame_rate:  # another unit, if no artifact is so large
        return _gains(found).min(axis=1) > 300**2
    slow, rhythms, fast = _lasting(found.powers, frame_rate)
    gain = rhythms / levels.rhythms
    # Alike, in decibels: within half of the rhythms' rise. A noise floor need not rise.
    larger = (gain > 2) & (slow / levels.slow > gain**0.5)
    larger &= (slow <= levels.slow * gain**1.5) & (fast <= levels.fast * gain**1.5)
    seconds = (larger & marked[::_STEP]).sum(axis=1) * _STEP / frame_rate
    return seconds > np.clip(0.1 * len(marked) / frame_rate, _LONG / 2, 60)


def _gains(found: Survey) -> FloatArray:
    """Return the usual slow and rhythmic power over the levels, (n_channels, 2)."""
    powers, levels, _ = found
    slow, rhythms = usual_power(powers.slow), usual_power(powers.rhythms)
    return np.c_[slow / levels.slow, rhythms / levels.rhythms]


def _name(names: list[str] | None, flags: Mask) -> str:
    """Quote the flagged channels; nothing if there are none."""
    chosen = np.array(names or numbered_channels(len(flags)))[flags].tolist()
    return quote(chosen) if chosen else ""
