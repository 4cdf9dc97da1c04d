"""Whether the IMFs hold a band, or have left it in the residual."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from .._signal.filters import detrend
from .._signal.psd import periodogram
from .._utils.checks import FloatArray, quote
from .._utils.log import warn
from ..exceptions import ResidualWarning

_KEPT = 1 / 2  # an octave is lost if the IMFs have less than this share of its power
_KEPT_ALONE = 1 / 3  # the same in one channel of many, where chance has more room
_ENOUGH = 3.0  # seconds, to judge a channel alone
_THETA = 4.0  # Hz; four IMFs usually leave what is slower behind,
_SLOW_PART = 1 / 3  # so that counts only as so much of the range that is asked for
_MATTERS = 0.01  # of the power in all the octaves
_ALPHA = 8.0  # Hz; in a wider range, an octave below matters only if it has
_ABOVE_NOISE = 5.0  # times the median density, which white noise seldom has
_FEW_EXTREMA = 4  # in a segment, that are no wave
_VARIATIONAL = ("vmd", "mvmd")


class MissingBands(NamedTuple):
    """What the IMFs miss, in words but for the indices of the bands."""

    bands: list[int]
    span: str
    channels: str
    advice: str  # the cause and the cure, without a full stop
    needs_more_imfs: bool


class ResidualCheck:
    """Compare the spectra of signals and of their IMFs, by channel and by octave.

    ``bands`` is one (low, high) or several; ``method`` made the modes, if known.
    """

    def __init__(self, bands: ArrayLike, sfreq: float, method: object = None) -> None:
        limits = np.minimum(np.reshape(bands, (-1, 2)), sfreq / 2)
        self.sfreq, self._method = sfreq, method
        self._high = float(limits.max())
        self._low = float(limits.min()) or min(1.0, self._high / 2)
        is_slow = _THETA - self._low > _SLOW_PART * (self._high - self._low)
        starts = np.maximum(limits[:, 0], self._low if is_slow else _THETA)
        self._octaves = [
            (band, low * 2**k, min(low * 2 ** (k + 1), high))
            for band, (low, high) in enumerate(zip(starts, limits[:, 1], strict=True))
            if low < high
            for k in range(math.ceil(math.log2(high / low)))
        ]
        # By channel: the power of the signal, of the IMFs, and that is negligible; and
        # the seconds that were seen, and that drifted.
        self._power: dict[str, FloatArray] = {}
        self._seconds: dict[str, FloatArray] = {}

    def add(
        self,
        modes: FloatArray,
        name: str = "",
        spans: Sequence[tuple[int, int]] | None = None,
        unsifted: NDArray[np.bool_] | None = None,
    ) -> None:
        """Look at a sample of one channel's (n_signals, n_imfs + 1, n_times)."""
        if not self._octaves:
            return
        segments = self._sample(modes, spans or [(0, modes.shape[-1])], unsifted)
        if not len(segments) or (length := segments.shape[-1]) <= _FEW_EXTREMA:
            return
        signal, imfs = segments.sum(axis=1, keepdims=True), segments[:, :-1]
        if self._method not in _VARIATIONAL:  # whose modes each get a fraction
            imfs = imfs.sum(axis=1, keepdims=True)
        waves = detrend(np.concatenate([signal, imfs], axis=1))
        # Each segment counts alike, whatever its unit, unless it had no more to sift.
        size, rounding = np.ptp(waves[:, 0], axis=-1), 1e-12 * abs(signal).max((1, 2))
        drifts = _hides_waves(segments[:, -1])
        has_run_out = np.ptp(segments[:, -2], axis=-1) <= rounding
        used = (size > rounding) & (drifts | ~has_run_out)
        waves = waves[used] / size[used, None, None]
        n_fft = fft.next_fast_len(length, real=True)
        spectra = periodogram(waves, n_fft).sum(axis=0)
        freqs = fft.rfftfreq(n_fft, 1 / self.sfreq)
        _, lows, highs = np.transpose(self._octaves)
        inside = (freqs[:, None] >= lows) & (freqs[:, None] < highs)
        noise = _ABOVE_NOISE * np.median(spectra[0]) * inside.sum(axis=0)
        noise *= (highs <= _ALPHA) & (self._high > _ALPHA)
        floor = noise + 1e-9 * spectra[0].sum()  # the last is leakage
        power = np.array([spectra[0] @ inside, spectra[1:].sum(axis=0) @ inside, floor])
        seconds = np.array([used.sum(), (used & drifts).sum()]) * length / self.sfreq
        self._power[name] = self._power.get(name, 0) + power
        self._seconds[name] = self._seconds.get(name, 0) + seconds

    def missing(self, *, wholly: bool = False) -> MissingBands | None:
        """Describe the octaves that are lost, if any are, or ``wholly`` if all are."""
        if not self._power:
            return None
        power = np.array(list(self._power.values()))
        seen, drifting = np.transpose(list(self._seconds.values()))
        alone = _lost(power, _KEPT_ALONE)[seen >= _ENOUGH]
        lost = _lost(pooled := power.sum(axis=0), _KEPT) | alone.any(axis=0)
        if not lost.any() or (wholly and not lost[_matters(pooled)].all()):
            return None
        bands, lows, highs = np.array(self._octaves)[lost].T
        rows = np.flatnonzero((_lost(power, _KEPT) & lost).any(axis=1))
        names, channels = np.array(list(self._power))[rows].tolist(), ""
        if len(power) > 1 and len(rows) and seen.max() >= _ENOUGH:
            channels = f" in {len(rows)} of {len(power)} channels ({quote(names)})"
        drifts = self._method != "filter_bank" and (2 * drifting > seen)[rows].any()
        if self._method in _VARIATIONAL:
            advice = self._place_modes(math.sqrt(lows[0] * highs[0]))
        elif drifts:
            advice = (
                "A steep drift hides those waves from the sift. Remove it first, with "
                f"a high-pass such as filter({min(self._low / 2, 1):g}, None), and "
                f"then sift down to {self._low:g} Hz"
            )
        else:
            advice = (
                "The IMFs end above it. Sift further down with "
                f"mne_emd.decompose(..., fmin={self._low:g})"
            )
        span = " and ".join(f"from {a:g} to {b:g} Hz" for a, b in _joined(lows, highs))
        is_short = not drifts and self._method not in _VARIATIONAL
        return MissingBands(
            sorted(set(map(int, bands))), span, channels, advice, is_short
        )

    def warn(self, cure: str = "", *, wholly: bool = False) -> None:
        """Warn of missing bands. ``cure`` names the caller's own ways to more IMFs."""
        if missing := self.missing(wholly=wholly):
            warn(
                f"Much of the band {missing.span} lies in the residual"
                f"{missing.channels}, so its power is missing here. {missing.advice}"
                f"{cure * missing.needs_more_imfs}.",
                ResidualWarning,
            )

    def _sample(
        self,
        modes: FloatArray,
        spans: Sequence[tuple[int, int]],
        unsifted: NDArray[np.bool_] | None,
    ) -> FloatArray:
        """Return eight segments of 4 s or more from all over the data, or as much."""
        wanted = round(max(4, 2 / self._low) * self.sfreq)
        length = min(max(stop - start for start, stop in spans), wanted)
        starts = [i for a, b in spans for i in range(a, b - length + 1, length)]
        total = len(modes) * len(starts)
        count = min(total, 8 * wanted // length)
        places = (
            divmod((2 * i + 1) * total // (2 * count), len(starts))
            for i in range(count)
        )
        cuts = [(row, slice(starts[i], starts[i] + length)) for row, i in places]
        if unsifted is not None:
            cuts = [cut for cut in cuts if not unsifted[cut].any()]
        segments = np.array([modes[row, :, times] for row, times in cuts], float)
        return np.where(np.isfinite(segments), segments, 0.0)

    def _place_modes(self, centre: float) -> str:
        """Advise VMD modes an octave apart, one of them at ``centre``."""
        count = math.floor(math.log2(min(2 * self._high, 0.45 * self.sfreq) / centre))
        steps = range(max(count, 0), -2, -1)
        centres = [float(f"{centre * 2.0**k:.2g}") for k in steps]
        return (
            "VMD's modes are narrow, and it falls between or beside them. Put one "
            f"there: sift with centre_freqs={centres}, n_imfs={len(centres)}, tau=0.1"
        )


def _joined(lows: FloatArray, highs: FloatArray) -> list[list[float]]:
    """Return the ends of each run of octaves that touch or overlap, rising."""
    runs: list[list[float]] = []
    for low, high in sorted(zip(lows, highs, strict=True)):
        if runs and low <= runs[-1][1]:
            runs[-1][1] = max(runs[-1][1], high)
        else:
            runs.append([low, high])
    return runs


def _lost(power: FloatArray, share: float) -> NDArray[np.bool_]:
    """Mark the octaves of (..., 3, n_octaves) that matter, and are not kept."""
    return _matters(power) & (power[..., 1, :] < share * power[..., 0, :])


def _matters(power: FloatArray) -> NDArray[np.bool_]:
    signal, _, floor = np.moveaxis(power, -2, 0)
    return signal > np.maximum(_MATTERS * signal.sum(axis=-1, keepdims=True), floor)


def _hides_waves(residuals: FloatArray) -> NDArray[np.bool_]:
    """Tell in which rows the slope takes away most extrema, which a sift needs."""
    steps = np.diff(residuals)
    level = steps - steps.mean(axis=-1, keepdims=True)
    shown, there = (np.diff(each > 0).sum(axis=-1) for each in (steps, level))
    return there > _FEW_EXTREMA * np.maximum(shown, 1)
