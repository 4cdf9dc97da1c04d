"""Signals rebuilt from some of their IMFs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._input import Recording
from .._input.residual import ResidualCheck
from .._signal.psd import mean_frequency
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    Method,
    Seed,
    check_band,
    check_flag,
    check_sift_options,
    mode_indices,
)
from .._utils.docs import documented
from .._utils.log import warns_once
from .._utils.public import public
from ..containers import sum_modes
from ._sifter import SIFT_DOCS, SiftTransformer
from ._spatial_transformer import warn_if_unmatched


@public("mne_emd.decoding")
@documented(**SIFT_DOCS)
class IMFReconstructor(SiftTransformer):
    """Sift each epoch and sum the chosen modes.

    Three axes go in and come out, so it can stand before any estimator of MNE or
    pyRiemann, as a filter would. Line noise well above any in the training epochs is
    dropped before the sift, if the sampling rate is known. On many channels plain EMD
    gets a warning, since a spatial filter after it decodes poorly.

    Parameters
    ----------
    imfs : int | str | list | None
        The modes to keep, counted from 1, with ``"residual"`` for the residual.
        With neither these nor a band, every IMF is kept and the residual dropped.
    fmin, fmax : float | None
        A band in Hz, instead of ``imfs``. It keeps the modes whose power-weighted
        mean frequency is at least ``fmin`` and below ``fmax``.
    per_signal : bool
        Whether each channel of each epoch chooses its own modes by the band, as
        :meth:`mne_emd.IMFEpochs.reconstruct` does. By default :meth:`fit` chooses
        once for all, which keeps channels and epochs comparable.
    sfreq : float | None
        The sampling rate of arrays in Hz, which a band needs.
    $n_imfs
    method : str | callable
        The sift, as in :func:`mne_emd.sift`.
    sift_options : dict | None
        Options of that method.
    random_state : int | numpy.random.Generator | numpy.random.RandomState | None
        The seed of the noise-assisted methods.
    $n_jobs
    $backend

    Attributes
    ----------
    imfs_ : list | None
        The modes kept, or ``None`` if each signal chooses.
    $fitted

    References
    ----------
    Trad, Al-ani, Monacelli, Delaplace and Jemni (2011). Nonlinear and nonstationary
    framework for feature extraction and classification of motor imagery.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.decoding import IMFReconstructor
    >>> t = np.arange(500) / 250
    >>> X = (np.sin(2 * np.pi * 50 * t) + np.sin(2 * np.pi * 10 * t))[None, None]
    >>> IMFReconstructor(fmin=8, fmax=30, sfreq=250, n_imfs=2).fit(X).imfs_
    [2]
    """

    def __init__(
        self,
        imfs: ImfSelection = None,
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        per_signal: bool = False,
        sfreq: float | None = None,
        n_imfs: int | None = 4,
        method: Method = "emd",
        sift_options: Mapping[str, Any] | None = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        backend: str = "numba",
    ) -> None:
        self.imfs = imfs
        self.fmin = fmin
        self.fmax = fmax
        self.per_signal = per_signal
        self.sfreq = sfreq
        self.n_imfs = n_imfs
        self.method = method
        self.sift_options = sift_options
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.backend = backend

    @warns_once
    def fit_transform(self, X: Any, y: Any = None) -> FloatArray:
        """Fit and rebuild, with one sift.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs.
        y : None
            Ignored.

        Returns
        -------
        ndarray, shape (n_epochs, n_channels, n_times)
            The sums of the chosen modes.
        """
        data = self._read_training(X)
        modes = self._fit(data)
        return self._rebuild(data, self._sift(data) if modes is None else modes)

    @warns_once
    def transform(self, X: Any) -> FloatArray:
        """Rebuild the epochs from the chosen modes.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs, of any length.

        Returns
        -------
        ndarray, shape (n_epochs, n_channels, n_times)
            The sums of the chosen modes.
        """
        data = self._read(X)
        data = data.holding(self._without_new_lines(data.signals()))
        return self._rebuild(data, self._sift(data))

    def _describe_methods(self) -> list[str | dict[str, Any]]:
        steps = super()._describe_methods()
        kept = ", ".join(
            map(str, self.imfs_ or ["in the band, chosen for each signal"])
        )
        return [*steps, f"The signals were rebuilt from these modes: {kept}."]

    def _fit(self, data: Recording) -> FloatArray | None:
        self._band = self._check_band()
        self._learn_sift(data, check_sift_options(self.sift_options))
        warn_if_unmatched(data, self.method)
        n_imfs, modes = self.options_["n_imfs"], None
        if self._band is None:
            indices = mode_indices(self.imfs, n_imfs)
        elif self.per_signal:
            indices = []
        else:
            modes, sfreq = self._sift(data), self._require_sfreq()
            indices = _modes_in_band(modes, sfreq, self._band)
            if n_imfs not in indices and self._band[0] > 0:
                check = ResidualCheck(self._band, sfreq, self.method)
                for own, name in zip(modes.swapaxes(0, 1), data.names, strict=True):
                    check.add(own, name)
                check.warn(", or raise n_imfs here")
        self.imfs_ = [i + 1 if i < n_imfs else "residual" for i in indices] or None
        return modes

    def _check_band(self) -> tuple[float, float] | None:
        per_signal = check_flag("per_signal", self.per_signal)
        if self.fmin is None and self.fmax is None:
            if per_signal:
                raise ValueError("per_signal needs a band. Set fmin or fmax.")
            return None
        if self.imfs is not None:
            raise ValueError("Set either imfs, or fmin and fmax, but not both.")
        band, nyquist = check_band(self.fmin, self.fmax), self._require_sfreq() / 2
        if band[0] >= nyquist:
            raise ValueError(f"fmin must be below half of sfreq, {nyquist:g} Hz.")
        return band

    def _rebuild(self, data: Recording, modes: FloatArray) -> FloatArray:
        if self._band is not None and self.imfs_ is None:
            data = replace(data, sfreq=self.sfreq_, options=self.options_)
            return sum_modes(data.holding(modes), None, None, *self._band)[0]
        return modes[:, :, mode_indices(self.imfs_, modes.shape[2] - 1)].sum(axis=2)


def _modes_in_band(
    modes: FloatArray, sfreq: float, band: tuple[float, float]
) -> list[int]:
    """Choose by the mean over the signals that have a mode, whatever their size."""
    each = np.array([mean_frequency(epoch, sfreq) for epoch in modes])
    counts = modes.any(axis=-1).sum(axis=(0, 1))
    freqs = each.sum(axis=(0, 1)) / np.where(counts, counts, np.nan)
    indices = np.flatnonzero((band[0] <= freqs) & (freqs < band[1])).tolist()
    if not indices:
        found = ", ".join(f"{freq:.3g}" for freq in freqs[~np.isnan(freqs)])
        raise ValueError(
            f"No mode falls between {band[0]:g} and {band[1]:g} Hz: their mean "
            f"frequencies are [{found}] Hz. Widen the band, or raise n_imfs."
        )
    return indices
