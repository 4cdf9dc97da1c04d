"""One rhythm with its harmonics, with no band to choose."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len

from .._input import Recording, read
from .._input.recording import zeros
from .._signal.filters import high_passes, low_pass, resample
from .._signal.flat_segments import find_dropouts, find_runs
from .._signal.hilbert import analytic_signal
from .._signal.outliers import Segment, without_pops
from .._utils import log
from .._utils.checks import FloatArray, check_flag, check_positive, quote
from .._utils.docs import documented
from ..exceptions import (
    FlatSegmentWarning,
    LineNoiseWarning,
    OutlierWarning,
    RhythmWarning,
)
from ..sifting import MULTIVARIATE_METHODS, describe_options, sift
from ._frequency import Peak, find_rhythm
from ._harmonics import rebuild, track

Faults = dict[str, list[str]]  # the channels that had each of _WARNINGS

# As shares of the rhythm's frequency: the edge below which all is drift, and the band
# of the fundamental's mode, which stops half way to the first harmonic.
_DRIFT, _LOW, _HIGH = 0.3, 0.62, 1.5
_EDGE_OF_MASK = 0.67  # a mask parts the modes at this share of its own frequency
_HIGHEST_MASK = 0.45  # in cycles per sample
_SAMPLES_PER_CYCLE = 8  # enough to sift the fundamental
_FEWEST_SAMPLES = 16

_WARNINGS = {
    "flat": (
        "Channel {} is flat, so its rhythm is zero. Mark it bad, or leave it out.",
        FlatSegmentWarning,
    ),
    "flat segment": (
        "Channel {} is flat for a time, and its rhythm is zero there. Mark those times "
        "BAD, or drop those epochs.",
        FlatSegmentWarning,
    ),
    "pop": (
        "Channel {} has a pop or a jump far larger than the rest, and its rhythm is "
        "zero around it. Mark that time BAD, or drop that epoch.",
        OutlierWarning,
    ),
    "short": (
        "Channel {} has good segments of less than two cycles, and its rhythm is zero "
        "in those. Use longer epochs, or cut them from the rhythm of the Raw.",
        RhythmWarning,
    ),
    "noise": (
        "No rhythm stands out of the background of channel {}, so the result is "
        "filtered noise. Look at the spectrum, and choose another channel or freq. A "
        "peak at a multiple of the line frequency is taken for line noise, unless freq "
        "names it.",
        RhythmWarning,
    ),
    "alias": (
        "The rhythm of channel {} may be line noise, which sampling has folded down to "
        "that frequency. Pass the frequency of the rhythm that you want as freq. Do "
        "not filter first, because the line itself is needed to remove its aliases.",
        LineNoiseWarning,
    ),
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
    kept as far as they stand above the noise. See :doc:`/how_to/rhythms`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | array_like | pandas.DataFrame
        The data, best unfiltered: a low-pass filter takes harmonics away. An array has
        shape ([n_epochs, ][n_channels, ]n_times).
    freq : float | None
        Roughly the rhythm's frequency in Hz; the peak may lie a factor of 1.5 from it.
        ``None`` takes, in each channel, the peak that stands highest above the 1/f
        background, but for line noise at ``info["line_freq"]``, or else at 50 or 60 Hz.
        The choice is logged.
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
        The options of ``method``, and ``backend``.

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

    Notes
    -----
    1. The peak is chosen. Without ``freq``, a harmonic gives way to its fundamental.
    2. A sift gives one IMF from 0.62 to 1.5 times the peak, or half way to a strong
       neighbour. Its phase is refined six times, so the rhythm may leave that band.
    3. A harmonic joins if its phase against the fundamental is steadier than chance.
       The search ends after two misses in a row, or at the twelfth.
    4. Each harmonic keeps its mean. Its changes pass a Wiener filter that is fitted to
       them: wide if the shape is new at each cycle or the data are clean.

    Line noise is removed first, up to its sixth harmonic, unless ``freq`` is within
    10 % of it. A pop spans 8 times the typical range or step of a quarter second.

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
    if (longest := max(stop - start for start, stop in data.spans)) < _FEWEST_SAMPLES:
        raise ValueError(
            f"A rhythm cannot be found in {longest} samples. Pass longer data, with "
            "time as the last axis of an array."
        )
    options = {"method": method, "verbose": False} | options
    rhythms = zeros((data.n_epochs, len(data.names), data.n_times))
    freqs = np.empty(len(data.names))
    faults: Faults = defaultdict(list)
    with log.progress_bar(len(data.names), "Rhythm", verbose, unit="ch") as bar:
        for row, name in enumerate(data.names):
            one = data.take([name])
            freqs[row] = _extract(one, freq, options, rhythms[:, row], faults, verbose)
            bar.update()
    for fault, where in faults.items():
        message, category = _WARNINGS[fault]
        log.warn(message.format(quote(where)), category)
    rhythm = data.like(rhythms, keep_others=picks is None)
    return (rhythm, freqs) if return_freq else rhythm


def _extract(
    one: Recording,
    hint: float | None,
    options: dict[str, Any],
    out: FloatArray,
    faults: Faults,
    verbose: log.Verbose,
) -> float:
    """Write a channel's rhythm into zeros, and return its frequency in Hz."""
    epochs, sfreq, (name,) = one.check_finite(one.signals())[:, 0], one.rate, one.names
    window = round(max(sfreq / min(hint or 4, 4), _FEWEST_SAMPLES))
    by_length = defaultdict(list)  # segments of one length are worked on together
    for epoch, start, stop in _good_segments(one, epochs, window, faults):
        by_length[stop - start].append(np.s_[epoch, start:stop])
    if not by_length:
        return np.nan
    pieces = [np.array([epochs[at] for at in group]) for group in by_length.values()]
    pieces = [piece - piece.mean(axis=1, keepdims=True) for piece in pieces]
    scale = max(np.abs(piece).max() for piece in pieces)
    pieces = [piece / scale for piece in pieces]
    pieces, peak, noise = find_rhythm(pieces, sfreq, one.line_freq, hint)
    if peak.may_be_alias or not peak.is_clear:
        faults["alias" if peak.is_clear else "noise"].append(name)
    pieces = [piece for piece in pieces if piece.shape[1] * peak.freq >= 2]
    if len(pieces) < len(by_length):
        faults["short"].append(name)
    if not pieces:
        return np.nan
    pieces = [next(high_passes(piece, [_DRIFT * peak.freq], 4)) for piece in pieces]
    carriers = [_carrier(piece, peak, options) for piece in pieces]
    signals = [analytic_signal(piece) for piece in pieces]
    waves, numbers = rebuild(signals, carriers, peak.freq, peak.clearance, noise)
    for rows in waves:
        for at, wave in zip(by_length[rows.shape[1]], rows, strict=True):
            out[at] = scale * wave
    what = "a rhythm" if peak.is_clear else "no clear rhythm; taking what is"
    freq, harmonics = peak.freq * sfreq, ", ".join(map(str, numbers[1:])) or "none"
    log.info(f"{name}: {what} at {freq:.3g} Hz (harmonics: {harmonics})", verbose)
    return freq if peak.is_clear else np.nan


def _good_segments(
    one: Recording, epochs: FloatArray, window: int, faults: Faults
) -> list[Segment]:
    """Return what lies between a channel's dropouts and pops."""
    good, total = np.zeros(epochs.shape, bool), 0
    for start, stop in one.spans:
        if stop - start >= _FEWEST_SAMPLES:
            good[:, start:stop] = ~find_dropouts(epochs[:, start:stop], window)
            total += len(epochs) * (stop - start)
    segments = [
        (epoch, start, stop)
        for epoch, marks in enumerate(good)
        for start, stop in find_runs(marks)
        if stop - start >= _FEWEST_SAMPLES
    ]
    kept = without_pops(epochs, segments, window) if segments else []
    if kept != segments:
        faults["pop"] += one.names
    # An EDF file may end in 2 % of padding.
    if sum(stop - start for _, start, stop in segments) < 0.98 * total:
        faults["flat segment" if segments else "flat"] += one.names
    return kept


@log.muted()  # of a sift with bands and units that the user never chose
def _carrier(pieces: FloatArray, peak: Peak, options: dict[str, Any]) -> NDArray:
    """Sift and follow the fundamental, at no higher a rate than it needs."""
    n_times, method = pieces.shape[1], options["method"]
    n_out = 2 * next_fast_len(int(_SAMPLES_PER_CYCLE / 2 * peak.freq * n_times) + 1)
    coarse = resample(pieces, n_out) if n_out < n_times else pieces
    freq, low, high = n_times / coarse.shape[1] * np.r_[peak.freq, peak.low, peak.high]
    if method in ("mask", "filter_bank"):
        edges, edge = [max(_LOW * freq, low)], min(_HIGH * freq, high)
        while edge < _EDGE_OF_MASK * _HIGHEST_MASK:  # a mode an octave, from the top
            edges.insert(0, edge)
            edge *= 2
        masks = np.minimum(np.divide(edges, _EDGE_OF_MASK), _HIGHEST_MASK).tolist()
        bands = {"mask_freqs": masks} if method == "mask" else {"edges": edges}
        guess = sift(coarse, n_imfs=len(edges), sfreq=1, **options | bands)[:, -2]
    else:  # the mode that holds most of the fundamental
        modes = sift(coarse[:, np.newaxis], n_imfs=None, **options)[:, 0]
        shifted = modes * np.exp(-2j * np.pi * freq * np.arange(coarse.shape[1]))
        held = np.sum(np.abs(low_pass(shifted, freq / 4)) ** 2, axis=-1)
        guess = modes[np.arange(len(modes)), held.argmax(axis=1)]
    return track(coarse, guess, peak.freq, peak.clearance, n_times)
