"""The decoder's front end: from epochs to the IMFs of their rhythms."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.fft import dct, idct

from ..._signal.spectral import cosine_freqs
from ..._utils.checks import FloatArray, check_choice
from ..._utils.sift_options import Method
from ...sifting import METHODS, SIFTING_METHODS, describe_options, learn_options, sift
from .._covariance import principal_axes
from .released import old_bandpass

_OVERSAMPLING = 160 / 36  # samples in a cycle of fmax: enough to place the extrema
_MASK_CUTOFF = 0.63  # a mask holds back what is slower than this share of its frequency
_MASK_DEFAULTS = {"mask_amplitude": 1.5, "mask_reference": "channels"}
_N_SIFTS = 4
_FILTER_ORDER = 5


@dataclass
class BandSift:
    """Band-limits, whitens and sifts epochs, each one on its own."""

    sfreq: float
    fmin: float
    fmax: float
    edges: FloatArray  # the lower edge of each IMF's band
    options: dict[str, Any] | None = None
    whitener: FloatArray = field(default_factory=partial(np.empty, 0))
    mixing: FloatArray = field(default_factory=partial(np.empty, 0))
    sensors: FloatArray = field(default_factory=partial(np.empty, 0))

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

    def fit(
        self,
        signals: FloatArray,
        pooled: FloatArray,
        n_components: int,
        arguments: dict[str, Any],
    ) -> FloatArray:
        """Learn from conditioned signals and their covariance; return the sources."""
        if not pooled.any():
            raise ValueError(
                f"X has no signal between {self.fmin:g} and {self.fmax:g} Hz: every "
                "channel is flat. Check the data."
            )
        variances, axes = principal_axes(pooled)
        self.whitener = (axes / np.sqrt(variances)[:, np.newaxis])[:n_components]
        self.mixing = pooled @ self.whitener.T
        # Each channel's direction among the sources, under symmetric whitening.
        self.sensors = (axes[:n_components] * np.sqrt(np.diag(pooled))).T
        sources = self.whitener @ signals
        self.options = learn_options(sources, **arguments)
        return sources

    def imfs(self, sources: FloatArray, n_jobs: int | None) -> FloatArray:
        """Return (n_epochs, n_sources, n_imfs, n_times); the residual is dropped."""
        if self.options is None:
            return old_bandpass(sources, self.rate, self.edges)
        return sift(sources, n_jobs=n_jobs, verbose=False, **self.options)[:, :, :-1]

    def condition(self, data: FloatArray) -> FloatArray:
        """Keep the band, level its 1/f slope and resample, in one cosine transform."""
        n_times = data.shape[-1]
        if n_times < 2 * self.sfreq / self.fmin:
            raise ValueError(
                f"Epochs of {n_times} samples at {self.sfreq:g} Hz hold less than two "
                f"cycles of fmin, {self.fmin:g} Hz. Use longer epochs, or check sfreq "
                "and that time is the last axis."
            )
        n_out = round(n_times * self.rate / self.sfreq)
        freqs = cosine_freqs(n_times, self.sfreq)[:n_out]
        corners = (self.fmin / 2, self.fmin, 0.9 * self.fmax, 1.1 * self.fmax)
        gain = np.interp(freqs, corners, (0, 1, 1, 0)) * freqs / self.fmax
        spectrum = dct(data, norm="forward")[..., :n_out] * gain
        # The transform mirrors the ends, where a slow wave then has a kink that leaks
        # into the band. Powers of time have the same kinks, so they are fitted out.
        powers = np.linspace(-1, 1, n_times) ** np.arange(1, 5)[:, np.newaxis]
        kinks = np.linalg.qr((dct(powers)[:, :n_out] * gain).T)[0]
        spectrum -= spectrum @ kinks @ kinks.T
        # What a constant or a ramp leaves is rounding, which must not be whitened.
        spectrum[np.vecdot(spectrum, spectrum) < 1e-28 * np.vecdot(data, data)] = 0.0
        return idct(spectrum, n=n_out, norm="forward")
