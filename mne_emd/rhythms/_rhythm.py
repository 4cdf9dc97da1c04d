"""One rhythm with its harmonics, with no band to choose."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from .._input import Recording, read
from .._input.recording import zeros
from .._utils import log
from .._utils.checks import FloatArray, check_flag, check_positive, quote
from .._utils.docs import documented
from ..exceptions import RhythmWarning
from ..sifting import MULTIVARIATE_METHODS, describe_options, sift
from ._harmonics import analytic, low_pass, rebuild
from ._hum import Spectrum, is_near, may_be_hum, remove_hum
from ._peaks import Peak, bridge, find_peak
from ._pieces import Block, cut, welch

# As shares of the rhythm's frequency: the band of the fundamental's mode, which stops
# half way to the first harmonic, and the edge below which all is drift.
_BAND = (0.62, 1.5)
_DRIFT = 0.3
_EDGE_OF_MASK = 0.67  # a mask parts the modes at this share of its own frequency
_HIGHEST_MASK = 0.45  # in cycles per sample
_FEWEST_CYCLES = 2  # in a stretch
_FEWEST_SAMPLES = 16
_PADDING = 0.02  # the share of a channel that may be flat unremarked, as EDF's ends are
_LEFT_OF_HUM = 1e-8  # of its power: peaks below this may be the notch's own

_FAULTS = {
    "flat": "Channel {} is flat, so its rhythm is zero. Mark it bad, or leave it out.",
    "dead": "Channel {} is flat for a time, and its rhythm is zero there. Mark those "
    "times BAD, or drop those epochs.",
    "pop": "Channel {} has a pop or a jump far larger than the rest, and its rhythm is "
    "zero around it. Mark that time BAD, or drop that epoch.",
    "short": "Channel {} has good stretches of less than two cycles, and its rhythm is "
    "zero in those. Use longer epochs, or cut them from the rhythm of the Raw.",
    "noise": "No rhythm stands out of the background of channel {}, so the result is "
    "filtered noise. Look at the spectrum, and choose another channel or freq. A line "
    "at a multiple of 50 or 60 Hz is taken for hum, unless freq names it. So is its "
    "alias: to keep that, notch the mains first, and pass freq.",
    "alias": "The rhythm of channel {} is a sharp line where sampling folds a multiple "
    "of 50 or 60 Hz, and may be hum. Pass the frequency of the rhythm that you want as "
    "freq, be it this one or another. Do not filter first: the line of the mains "
    "itself is needed to remove its aliases.",
}


@log.warns_once
@documented()
def extract_rhythm(
    inst: Any,
    freq: float | None = None,
    sfreq: float | None = None,
    *,
    picks: Any = None,
    method: Any = "mask",
    return_freq: bool = False,
    verbose: log.Verbose = None,
    **options: Any,
) -> Any:
    """Extract one rhythm with its harmonics, which give its cycles their shape.

    A sift finds the fundamental, which is then followed as its frequency drifts. What
    is phase-locked to it in the faster activity joins it, and changes of shape are
    kept as far as they stand above the noise. :doc:`/how_to/rhythms` has the details.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | array_like | pandas.DataFrame
        The data, best unfiltered: a low-pass filter takes harmonics away. An array has
        shape ([n_epochs, ][n_channels, ]n_times).
    freq : float | None
        Roughly the rhythm's frequency in Hz; the peak may lie a factor of 1.5 from it.
        ``None`` takes, in each channel, the peak that stands highest above the 1/f
        background, but for mains hum. The choice is logged.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    picks : str | list | slice | None
        The channels to work on and to return. ``None`` works on the good data
        channels, and returns the others, such as triggers, unchanged beside them.
    method : str | callable
        How the fundamental is first found, as in :func:`mne_emd.sift`. The masks of
        ``"mask"`` and the edges of ``"filter_bank"``, the control, are set around the
        rhythm. Of any other method, the IMF with most of the rhythm is taken.
        Multivariate methods are refused, as each channel is worked on alone.
    return_freq : bool
        Whether to return the frequencies too.
    $verbose
    **options : dict
        The options of ``method``.

    Returns
    -------
    rhythm : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray | pandas.DataFrame
        The rhythm, as the kind of data that went in. It is zero in BAD spans.
    freqs : ndarray, shape (n_channels,)
        With ``return_freq``: the frequency in Hz for each channel that was worked on,
        or NaN if no rhythm stands out in it.

    See Also
    --------
    mne_emd.rhythms.compute_cycles : The time, size and shape of each cycle.
    mne_emd.rhythms.compute_phase_aligned : The mean shape, and its figure.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.rhythms import extract_rhythm
    >>> angle = 2 * np.pi * 8 * np.arange(2500) / 250
    >>> wave = np.sin(angle) + 0.3 * np.sin(2 * angle)
    >>> noisy = wave + np.random.default_rng(0).standard_normal(2500) / 2
    >>> rhythm = extract_rhythm(noisy, sfreq=250, verbose=False)
    >>> print(np.corrcoef([wave, noisy, rhythm])[0, 1:].round(1))
    [0.8 1. ]
    """
    check_flag("return_freq", return_freq)
    data = read(inst, picks=picks, sfreq=sfreq, stored=False)
    if freq is not None and check_positive("freq", freq) >= data.rate / 2:
        raise ValueError(
            f"freq must be below half the sampling rate, {data.rate / 2:g} Hz, got "
            f"{freq:g}. Give it in Hz, and the sampling rate as sfreq."
        )
    if placed := {"n_imfs", "mask_freqs", "edges"}.intersection(options):
        raise TypeError(
            f"extract_rhythm sets {quote(placed)} itself. Pass freq instead."
        )
    if isinstance(method, str) and method in MULTIVARIATE_METHODS:
        raise ValueError(
            f"method={method!r} sifts channels together, and extract_rhythm works on "
            "each alone, at its own frequency. Leave method out, or use one for single "
            "channels, such as 'emd' or 'vmd'."
        )
    describe_options(method=method, **options)
    extractor = _Extractor(data, freq, method, options, defaultdict(list), verbose)
    rhythms = zeros((data.n_epochs, len(data.names), data.n_times))
    freqs = np.empty(len(data.names))
    with log.progress_bar(len(data.names), "Rhythm", verbose, unit="ch") as bar:
        for row, name in enumerate(data.names):
            freqs[row] = extractor.fill(name, rhythms[:, row])
            bar.update()
    for fault, where in extractor.faults.items():
        log.warn(_FAULTS[fault].format(quote(where)), RhythmWarning)
    rhythm = data.like(rhythms, keep_others=picks is None)
    return (rhythm, freqs) if return_freq else rhythm


@dataclass
class _Extractor:
    """The work on each channel, and the channels that had each of ``_FAULTS``."""

    data: Recording
    hint: float | None
    method: Any
    options: dict[str, Any]
    faults: dict[str, list[str]]
    verbose: log.Verbose

    def fill(self, name: str, out: FloatArray) -> float:
        """Write a channel's rhythm into zeros, and return its frequency in Hz."""
        sfreq, blocks = self.data.rate, self._cut(name)
        if not blocks:
            return np.nan
        pieces = [b.signals - b.signals.mean(axis=1, keepdims=True) for b in blocks]
        scale = max(np.abs(piece).max() for piece in pieces)
        pieces = [piece / scale for piece in pieces]
        peak, noise = self._survey(name, pieces)
        if not peak.is_clear:
            self.faults["noise"].append(name)
        long = [p.shape[1] * peak.freq >= _FEWEST_CYCLES for p in pieces]
        if not all(long):
            self.faults["short"].append(name)
        if not any(long):
            return np.nan
        with log.muted():  # of a sift with bands and units that the user never chose
            pieces = [_remove_drift(p, peak.freq) for p in compress(pieces, long)]
            guesses = [analytic(self._fundamental(piece, peak)) for piece in pieces]
        clearance = min(peak.freq - peak.low, peak.high - peak.freq)
        waves, numbers = rebuild(
            [analytic(piece) for piece in pieces], guesses, peak.freq, clearance, noise
        )
        for block, rows in zip(compress(blocks, long), waves, strict=True):
            for (epoch, start), wave in zip(block.places, rows, strict=True):
                out[epoch, start : start + len(wave)] = scale * wave
        what = "a rhythm" if peak.is_clear else "no clear rhythm; taking what is"
        harmonics = ", ".join(map(str, numbers[1:])) or "none"
        log.info(
            f"{name}: {what} at {peak.freq * sfreq:.3g} Hz (harmonics: {harmonics})",
            self.verbose,
        )
        return peak.freq * sfreq if peak.is_clear else np.nan

    def _cut(self, name: str) -> list[Block]:
        """Return the usable stretches of a channel, and note why others are not."""
        one, sfreq = self.data.take([name]), self.data.rate
        lengths = [stop - start for start, stop in one.spans]
        if max(lengths) < _FEWEST_SAMPLES:
            raise ValueError(
                f"A rhythm cannot be found in {max(lengths)} samples. Pass longer "
                "data, with time as the last axis of an array."
            )
        spans = [(a, b) for a, b in one.spans if b - a >= _FEWEST_SAMPLES]
        window = round(max(sfreq / min(self.hint or 4, 4), _FEWEST_SAMPLES))
        epochs = one.check_finite(one.signals())[:, 0]
        blocks, has_pop, flat = cut(epochs, spans, window, _FEWEST_SAMPLES)
        if has_pop:
            self.faults["pop"].append(name)
        if flat > _PADDING:
            self.faults["dead" if blocks or has_pop else "flat"].append(name)
        return blocks

    def _survey(
        self, name: str, pieces: list[FloatArray]
    ) -> tuple[Peak, Callable[[float], float]]:
        """Take hum out of the pieces; return their peak and their background."""
        sfreq = self.data.rate
        longest = round(max(8 * sfreq, 1024, 32 * sfreq / (self.hint or np.inf)))
        spectrum, power = welch(pieces, longest)
        cycles = np.arange(len(power)) / spectrum.n_fft
        law = spectrum.at(cycles, spectrum.power_law(spectrum.binned(power)))
        fine, least = Spectrum(sfreq, cycles * sfreq, power, law), 0.0
        hum = remove_hum(pieces, fine, self.hint)
        if hum.removed:
            least = _LEFT_OF_HUM * power.max()
            fine.power = welch(pieces, longest)[1]
        power = bridge(fine.power, fine.freqs, hum.lines)
        hint = None if self.hint is None else self.hint / sfreq
        peak = find_peak(spectrum, power + least, [analytic(p) for p in pieces], hint)
        is_unnamed = peak.is_clear and not is_near(peak.freq, hint)
        if is_unnamed and may_be_hum(peak.freq * sfreq, hum, fine):
            self.faults["alias"].append(name)
        law = spectrum.power_law(spectrum.binned(power))
        return peak, lambda freq: float(spectrum.at(np.array(freq), law))

    def _fundamental(self, pieces: FloatArray, peak: Peak) -> FloatArray:
        """Return the mode that holds the fundamental."""
        arguments = {"method": self.method, "verbose": False} | self.options
        if self.method not in ("mask", "filter_bank"):
            modes = sift(pieces[:, np.newaxis], n_imfs=None, **arguments)[:, 0]
            turn = np.exp(-2j * np.pi * peak.freq * np.arange(pieces.shape[1]))
            held = np.sum(np.abs(low_pass(modes * turn, peak.freq / 4)) ** 2, axis=-1)
            return modes[np.arange(len(modes)), held.argmax(axis=1)]
        edges = [max(_BAND[0] * peak.freq, peak.low)]
        edge = min(_BAND[1] * peak.freq, peak.high)
        while edge < _EDGE_OF_MASK * _HIGHEST_MASK:  # a mode an octave, from the top
            edges.insert(0, edge)
            edge *= 2
        if self.method == "mask":
            masks = np.minimum(np.divide(edges, _EDGE_OF_MASK), _HIGHEST_MASK)
            arguments["mask_freqs"] = masks.tolist()
        else:
            arguments["edges"] = edges
        return sift(pieces, n_imfs=len(edges), sfreq=1, **arguments)[:, -2]


def _remove_drift(pieces: FloatArray, freq: float) -> FloatArray:
    arguments: dict[str, Any] = {"sfreq": 1, "edges": [_DRIFT * freq], "verbose": False}
    return sift(pieces, n_imfs=1, method="filter_bank", **arguments)[:, 0]
