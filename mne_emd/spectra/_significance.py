"""Whether an IMF is a rhythm, or what the signal's own background gives anyway."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._input import Recording, read
from .._signal.aperiodic import BINS_PER_OCTAVE, PASSBAND, LogSpectrum
from .._signal.filters import cosine_filter, cosine_freqs
from .._utils import log
from .._utils.checks import FloatArray, Seed, check_count, check_seed, quote
from .._utils.docs import documented
from ..exceptions import FlatSegmentWarning
from ..sifting import METHODS, MULTIVARIATE_METHODS

_MOST_SURROGATES = 100_000
_BATCH = 2**16  # samples of surrogates that are sifted at once
# An excess this small is within the error of the background's shape, which does not
# shrink as the recording grows, whereas the scatter of the surrogates does.
_SLACK = 0.02
_SMOOTHING = 12  # the SD of the Gaussian that gives an envelope, in independent samples


@log.warns_once
@documented()
def imf_significance(
    inst: Any,
    sfreq: float | None = None,
    rng: Seed = None,
    *,
    picks: Any = None,
    n_surrogates: int = 199,
    n_imfs: int | str | None = "auto",
    method: Any = None,
    n_jobs: int | None = None,
    verbose: log.Verbose = None,
    **options: Any,
) -> FloatArray:
    """Test whether each IMF holds a rhythm, against the signal's own background.

    Any noise has IMFs. The classic test [1]_ compares them with those of white noise,
    which EEG is not. Here each signal is compared with Gaussian noise that has its
    spectrum without the peaks, filters included, that grows and fades as its background
    does, and that is sifted in the same way. The statistic is how far the spectrum
    lies above that background where the IMF has its power.
    See :ref:`significance`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | array_like | pandas.DataFrame
        Decomposed data, or plain data to sift. An array holds signals, and has shape
        ([n_epochs, ][n_channels, ]n_times).
    sfreq : float | None
        The sampling rate of an array, in Hz.
    $rng
    $picks
    n_surrogates : int
        The number of surrogates that are sifted for each signal, at most 100,000. The
        smallest p-value is ``1 / (n_surrogates + 1)``.
    n_imfs : int | "auto" | None
        The number of IMFs to test. ``"auto"`` is those that are stored; or else four,
        and one more for each doubling of the sampling rate from 250 Hz, so that they
        hold the same rhythms. ``None`` is all.
    method : str | callable | None
        The method, as in :func:`mne_emd.sift`. ``None`` tests the stored modes, or
        else those of plain EMD.
    $n_jobs
    $verbose
    **options : dict
        The options of ``method``, and ``backend``.

    Returns
    -------
    ndarray, shape ([n_epochs, ][n_channels, ]n_imfs)
        The p-values, not corrected for their number. An IMF of zeros has 1.

    Notes
    -----
    The spectrum is binned by eighths of an octave, and a robust power law is taken
    off. The background of a bin is then the higher of the medians of the eight bins to
    either side. So peaks go, whereas knees, notches and the edges of filters stay.

    A surrogate counts against an IMF if it comes within 0.02 of its statistic, a mean
    log ratio. That keeps small errors of the background from becoming significant.

    References
    ----------
    .. [1] Z. Wu and N. E. Huang (2004). A study of the characteristics of white noise
       using the empirical mode decomposition method. Proceedings of the Royal Society
       A 460, 1597-1611. https://doi.org/10.1098/rspa.2003.1221

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.spectra import imf_significance
    >>> noise = np.random.default_rng(0).standard_normal(1000)
    >>> tone = np.sin(2 * np.pi * 17 * np.arange(1000) / 250)
    >>> p_values = imf_significance(noise + tone, sfreq=250, rng=0)
    >>> print(p_values[0] < 0.05, p_values[2])
    False 0.005
    """
    n_surrogates = check_count("n_surrogates", n_surrogates)
    if n_surrogates > _MOST_SURROGATES:
        raise ValueError(
            f"n_surrogates must be at most {_MOST_SURROGATES}, got {n_surrogates}."
        )
    generator = np.random.default_rng(check_seed(rng))
    data = read(inst, picks=picks, sfreq=sfreq)
    spectrum = LogSpectrum(data.n_times, data.spans)
    if not spectrum.is_usable:
        raise ValueError(
            "The signals, or their good segments, are too short for a spectrum. Pass "
            "at least 32 samples, with time as the last axis of an array."
        )
    data, arguments = _sifted(data, n_imfs, method, options, generator, n_jobs)
    p_values = np.ones((data.n_epochs, len(data.names), data.require_modes()))
    is_joint = arguments["method"] in MULTIVARIATE_METHODS or (
        arguments.get("mask_reference") == "channels"
    )
    rows = range(len(data.names))
    flat = []
    with log.progress_bar(p_values[..., 0].size, "Surrogates", verbose) as bar:
        for group in [list(rows)] if is_joint else [[row] for row in rows]:
            names = [data.names[row] for row in group]
            modes = np.stack([data.channel_modes(name) for name in names], axis=1)
            part = data.take(names)
            for epoch, own in enumerate(part.check_finite(modes)):
                p_values[epoch, group] = _test(
                    own, spectrum, part, arguments, n_surrogates, generator
                )
                flat += [n for n, m in zip(names, own, strict=True) if not m[:-1].any()]
                bar.update(len(group))
    if flat:
        log.warn(
            f"Channel {quote(dict.fromkeys(flat))} has no IMFs in some or all epochs, "
            "so its p-values are 1 there. It is flat: mark it bad, or drop the epoch.",
            FlatSegmentWarning,
        )
    if data.is_epochs:
        return p_values
    return p_values[0, 0] if not data.parts and np.ndim(inst) == 1 else p_values[0]


def _sifted(
    data: Recording,
    n_imfs: Any,
    method: Any,
    options: dict[str, Any],
    generator: np.random.Generator,
    n_jobs: int | None,
) -> tuple[Recording, dict[str, Any]]:
    """Return the data with their modes, and the arguments that sift others alike."""
    if data.n_imfs is None or method is not None or options:
        if data.n_imfs is None and isinstance(n_imfs, str) and n_imfs == "auto":
            n_imfs = 4 + max(round(math.log2((data.sfreq or 250) / 250)), 0)
        options = options | {"rng": int(generator.integers(2**32))}
    data = data.sifted(n_imfs, method, n_jobs=n_jobs, verbose=False, **options)
    if not data.n_imfs:
        raise ValueError("The data have no IMF, only a residual: they are flat.")
    arguments = dict(data.options or {})
    name = arguments.get("method")
    if not callable(name) and name not in METHODS:
        raise ValueError(
            "The surrogates must be sifted as these modes were, and that is not known. "
            "Pass method, and its options, to sift both anew."
        )
    arguments.pop("skip_by_annotation", None)
    return data, arguments | {
        "n_imfs": data.n_imfs,
        "sfreq": data.sfreq,
        "rng": generator,
        "n_jobs": n_jobs,
        "verbose": False,
    }


def _test(
    modes: FloatArray,
    spectrum: LogSpectrum,
    data: Recording,
    arguments: dict[str, Any],
    n_surrogates: int,
    generator: np.random.Generator,
) -> FloatArray:
    """Return the p-values of channels sifted together, (n_channels, n_imfs)."""
    modes = np.where(spectrum.taper > 0, modes, 0)
    scale = np.abs(modes).max(axis=(1, 2), keepdims=True)
    if not modes[:, :-1].any():
        return np.ones(modes[:, :-1].shape[:2])
    modes /= np.where(scale > 0, scale, 1)
    observed, background = _excess(modes, spectrum)
    uneven = {
        row: found
        for row, signal in enumerate(modes.sum(axis=1))
        if signal.any() and (found := _envelope(signal, spectrum, background[row]))
    }
    size = fft.next_fast_len(data.n_times + data.n_times // 8, real=True)
    freqs = fft.rfftfreq(size)
    gains = np.sqrt([spectrum.at(freqs, power) for power in background])
    step, as_high = max(_BATCH // modes[:, 0].size, 1), np.ones(observed.shape)
    for done in range(0, n_surrogates, step):
        shape = (min(step, n_surrogates - done), *gains.shape, 2)
        terms = generator.standard_normal(shape).view(complex)[..., 0]
        for row, (envelope, shares) in uneven.items():
            white = generator.standard_normal((len(terms), data.n_times))
            modulated = fft.rfft(white * envelope, size) * np.sqrt(2 / data.n_times)
            share = np.interp(freqs, spectrum.freqs, shares)
            terms[:, row] = (
                np.sqrt(1 - share) * terms[:, row] + np.sqrt(share) * modulated
            )
        noise = fft.irfft(terms * gains, size, norm="ortho")[..., : data.n_times]
        sifted = data.sift(noise * scale[:, 0], **arguments)
        sifted /= np.where(scale > 0, scale, 1)
        as_high += np.sum(_excess(sifted, spectrum)[0] >= observed - _SLACK, axis=0)
    return as_high / (n_surrogates + 1)


def _excess(modes: FloatArray, spectrum: LogSpectrum) -> tuple[FloatArray, FloatArray]:
    """Return each IMF's statistic, and the signal's background.

    Each surrogate's background is fitted anew, so that the error of the fit is part of
    the null distribution.
    """
    power = spectrum.binned(spectrum.periodogram(modes.sum(axis=-2)))
    background = spectrum.background(power)
    above = np.maximum(np.log(power / background), 0)[..., np.newaxis, :]
    energy = spectrum.binned(spectrum.periodogram(modes[..., :-1, :])) * spectrum.widths
    excess = np.sum(energy / energy.sum(axis=-1, keepdims=True) * above, axis=-1)
    return np.where(modes[..., :-1, :].any(axis=-1), excess, -np.inf), background


def _envelope(
    signal: FloatArray, spectrum: LogSpectrum, background: FloatArray
) -> tuple[FloatArray, FloatArray] | None:
    """Return how the background grows and fades, and each bin's share that follows it.

    That is None if it does so no more than by chance. The signal is whitened first,
    peaks and all, so that a rhythm's bursts are not taken for noise.
    """
    n_times, taper = len(signal), spectrum.taper
    per_octave = background * spectrum.freqs
    passed = per_octave > per_octave.max() / PASSBAND
    terms = spectrum.terms(signal)
    bins = np.repeat(np.arange(-1, len(passed)), [spectrum.edges[0], *spectrum.widths])
    terms *= (passed / np.sqrt(spectrum.binned(np.abs(terms) ** 2)))[bins] * (bins >= 0)
    width = _SMOOTHING * len(terms) / spectrum.widths[passed].sum()
    weights = taper**2 / (taper @ taper)

    def power(chosen: NDArray[np.bool_], width: float = width) -> FloatArray:
        squares = fft.irfft(terms * chosen, spectrum.n_fft)[:n_times] ** 2
        gain = np.exp(-((2 * np.pi * width * cosine_freqs(n_times)) ** 2) / 2)
        local, cover = cosine_filter(np.array([squares, weights]), gain)
        local = np.maximum(local, 0) / np.maximum(cover, weights.max() / 20)
        return local / max(local @ weights, np.finfo(float).tiny)

    level = power(bins >= 0)
    variance = (level - 1) ** 2 @ weights
    # Even noise gives the envelope half of this variance.
    if variance < 2 / (np.sqrt(np.pi) * _SMOOTHING) or not level.any():
        return None
    # Muscle is strong in the fast bands alone, and must not hide a slow rhythm.
    bands = (len(passed) - 1 - np.arange(len(passed))) // BINS_PER_OCTAVE
    slopes = [
        (power(bands[bins] == band) * (level - 1)) @ weights / variance
        for band in range(bands[0] + 1)
    ]
    # Blur would widen a burst and make the test lax, whereas noise makes it strict.
    return (np.sqrt(power(bins >= 0, width / 3)), np.clip(slopes, 0, 1)[bands])
