"""The decoder's front end: from epochs to the IMFs of their rhythms."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct, idct

from ..._signal.filters import cosine_freqs
from ..._signal.line_noise import alias
from ..._signal.new_line_noise import KnownLines, without_new_lines
from ..._signal.psd import cosine_power
from ..._utils.checks import FloatArray, Method, check_choice
from ...sifting import METHODS, SIFTING_METHODS, describe_options, sift
from .._alignment import whitener_towards
from .._covariance import map_eigenvalues, principal_axes
from .released import old_bandpass

_OVERSAMPLING = 160 / 36  # samples in a cycle of fmax: enough to place the extrema
_MASK_CUTOFF = 0.63  # a mask holds back what is slower than this share of its frequency
# Further phases smooth a wave's shape, which its covariance does not read.
_MASK_DEFAULTS = {"mask_amplitude": 1.5, "mask_reference": "channels", "n_phases": 2}
_N_SIFTS = 4
_FAINT = 0.001  # of the power in the band
_FILTER_ORDER = 5


@dataclass
class BandSift:
    """Band-limits, aligns, whitens and sifts epochs, each one on its own."""

    sfreq: float
    fmin: float
    fmax: float
    edges: FloatArray  # the lower edge of each IMF's band
    options: dict[str, Any] | None = None
    whitener: FloatArray = field(default_factory=partial(np.empty, 0))
    mixing: FloatArray = field(default_factory=partial(np.empty, 0))
    sensors: FloatArray = field(default_factory=partial(np.empty, 0))
    reference: FloatArray = field(default_factory=partial(np.empty, 0))

    @property
    def rate(self) -> float:
        """The sampling rate of all later steps."""
        return _OVERSAMPLING * self.fmax

    def choose_sift(
        self, method: Method, given: dict[str, Any], seed: int
    ) -> dict[str, Any]:
        """Return the checked arguments of a sift that gives each IMF its band."""
        defaults: dict[str, Any] = {}
        if not callable(method):
            if check_choice("method", method, (*METHODS, "bandpass")) == "bandpass":
                if given:
                    raise ValueError(
                        "method='bandpass' takes no sift_options. Use 'filter_bank'."
                    )
                method = "filter_bank"
            if method == "filter_bank":
                defaults = {"edges": self.edges, "filter_order": _FILTER_ORDER}
            if method in ("mask", "iterated_mask"):
                defaults = _MASK_DEFAULTS | {"mask_freqs": self.edges / _MASK_CUTOFF}
            if method in SIFTING_METHODS and given.get("stop", "fixed") == "fixed":
                defaults["n_sifts"] = _N_SIFTS
        general = {"n_imfs": len(self.edges), "method": method, "sfreq": self.rate}
        arguments: dict[str, Any] = general | defaults | given | {"rng": seed}
        describe_options(**arguments)
        return arguments

    def fit(self, reference: FloatArray, n_components: int) -> None:
        """Learn the sources from the mean covariance of conditioned signals."""
        if not reference.any():
            raise ValueError(
                f"X has no signal between {self.fmin:g} and {self.fmax:g} Hz: every "
                "channel is flat. Check the data."
            )
        variances, axes = principal_axes(reference)
        self.whitener = (axes / np.sqrt(variances)[:, np.newaxis])[:n_components]
        self.reference, self.mixing = reference, reference @ self.whitener.T
        # Each channel's direction among the sources, under symmetric whitening.
        self.sensors = (axes[:n_components] * np.sqrt(np.diag(reference))).T

    def aligned(self, mean: FloatArray) -> Self:
        """Return the front end that finds the same sources at another mean covariance.

        A channel that ``mean`` lacks is estimated from the others, as they predict it
        in the reference.
        """
        present = np.diag(mean) > 0
        target = whitener_towards(
            self.reference * np.outer(present, present), self.reference
        )
        whitener = (target @ self.mixing).T @ whitener_towards(mean, self.reference)
        return replace(self, whitener=whitener)

    def missing(self, mean: FloatArray) -> FloatArray:
        """Return the projector on the sources that signals of this covariance lack."""
        shortfall = np.eye(len(self.whitener)) - self.whitener @ mean @ self.whitener.T
        return map_eigenvalues(shortfall, lambda values: values * (values > 1e-6))

    def imfs(self, sources: FloatArray, n_jobs: int | None) -> FloatArray:
        """Return (n_epochs, n_sources, n_imfs + 1, n_times); the last is their sum."""
        if self.options is None:
            modes = old_bandpass(sources, self.rate, self.edges)
        else:
            modes = sift(sources, n_jobs=n_jobs, verbose=False, **self.options)
        np.subtract(sources, modes[:, :, -1], out=modes[:, :, -1])
        return modes

    def bands(self, sources: FloatArray, n_jobs: int | None) -> FloatArray:
        """Return the frequencies below which lie 10 % and 90 % of each of ``imfs``.

        Every signal counts the same. An IMF that is absent everywhere gives NaN.
        """
        step = 1 + sources[..., 0].size // 100  # leaves enough to show the bands
        power = cosine_power(self.imfs(sources[::step], n_jobs))
        total = power.sum(axis=-1, keepdims=True)
        power /= np.where(total > 0, total, 1.0)
        below = power.sum(axis=(0, 1)).cumsum(axis=1)
        places = [own.searchsorted(own[-1] * np.array([0.1, 0.9])) for own in below]
        bands = cosine_freqs(power.shape[-1], self.rate)[np.array(places)]
        return np.where(below[:, -1:] > 0, bands, np.nan)

    def _may_leak(
        self, cosines: FloatArray, lines: Iterable[float]
    ) -> NDArray[np.bool_]:
        """Tell in which epochs these line frequencies hold enough power to matter."""
        lowest = min((alias(line, self.sfreq) for line in lines), default=np.inf)
        freqs, power = cosine_freqs(cosines.shape[-1], self.sfreq), cosines**2
        band = power @ ((freqs >= self.fmin) & (freqs < self.fmax))
        is_felt = power @ (freqs > 0.95 * lowest) > _FAINT * band
        return np.asarray(is_felt.any(axis=1))

    def condition(self, data: FloatArray, lines: KnownLines | None) -> FloatArray:
        """Keep the band, level its 1/f slope and resample, in one cosine transform.

        Line noise that is stronger than the known ``lines`` is removed first.
        """
        n_times = data.shape[-1]
        if n_times < 2 * self.sfreq / self.fmin:
            raise ValueError(
                f"Epochs of {n_times} samples at {self.sfreq:g} Hz hold less than two "
                f"cycles of fmin, {self.fmin:g} Hz. Use longer epochs, or check sfreq "
                "and that time is the last axis."
            )
        cosines = dct(data, norm="forward")
        if lines and (rows := self._may_leak(cosines, lines)).any():
            suspects = data[rows]
            cleaned = without_new_lines(suspects, self.sfreq, lines)
            if cleaned is not suspects:
                cosines[rows] = dct(cleaned, norm="forward")
        gain, kinks = _band(n_times, self.sfreq, self.fmin, self.fmax, self.rate)
        spectrum = cosines[..., : len(gain)] * gain
        spectrum -= spectrum @ kinks @ kinks.T
        # What a constant or a ramp leaves is rounding, which must not be whitened.
        spectrum[np.vecdot(spectrum, spectrum) < 1e-28 * np.vecdot(data, data)] = 0.0
        n_out = round(n_times * self.rate / self.sfreq)
        return idct(spectrum, n=n_out, norm="forward", overwrite_x=True)


@lru_cache(maxsize=8)
def _band(
    n_times: int, sfreq: float, fmin: float, fmax: float, rate: float
) -> tuple[FloatArray, FloatArray]:
    """Return the gain of each cosine, and the spectra to fit out, in columns.

    The transform mirrors the ends, where a slow wave then has a kink that leaks into
    the band. Powers of time have the same kinks.
    """
    freqs = cosine_freqs(n_times, sfreq)[: round(n_times * rate / sfreq)]
    corners = (fmin / 2, fmin, 0.9 * fmax, 1.1 * fmax)
    gain = np.interp(freqs, corners, (0, 1, 1, 0)) * freqs / fmax
    powers = np.linspace(-1, 1, n_times) ** np.arange(1, 5)[:, np.newaxis]
    return gain, np.linalg.qr((dct(powers)[:, : len(gain)] * gain).T)[0]
