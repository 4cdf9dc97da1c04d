"""The sift as a scikit-learn transformer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._input import Recording
from .._input.mixin import EpochsInputMixin, SignalTransformer
from .._io.memory import check_fits
from .._signal.new_line_noise import learn_lines, without_new_lines
from .._utils.checks import (
    SIFT_ARGUMENTS,
    FloatArray,
    Method,
    Seed,
    check_choice,
    check_random_state,
    check_real_array,
    check_sift_options,
)
from .._utils.docs import documented
from .._utils.log import Verbose, warns_once
from .._utils.public import public
from ..sifting import describe_options, learn_options
from ._spatial_transformer import note_method

SIFT_DOCS = {
    "n_imfs": """n_imfs : int | None
    The number of IMFs. ``None`` is as many as the richest training signal has.""",
    "backend": """backend : "numba" | "emd"
    Who runs the sift, as in :func:`mne_emd.sift`.""",
    "fitted": """options_ : dict
    The arguments of :func:`mne_emd.sift`, with all that was learnt.
sfreq_ : float | None
    The sampling rate, if known.
info_ : mne.Info | None
    The channels used, if fitted on Epochs.
n_features_in_ : int
    The number of channels.""",
}


class SiftTransformer(EpochsInputMixin, SignalTransformer):
    """Learns a sift and applies it."""

    n_imfs: int | None
    method: Any
    backend: str
    random_state: Seed
    n_jobs: int | None

    @warns_once
    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the options, and learn all that comes from the data.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs. IMFEpochs give their recorded channels, to be sifted anew.
        y : None
            Ignored.

        Returns
        -------
        object
            This transformer.
        """
        self._fit(self._read_training(X))
        return self

    def _fit(self, data: Recording) -> FloatArray | None:
        """Fit, and return the modes if that took a sift."""
        raise NotImplementedError

    def _describe_methods(self) -> list[str | dict[str, Any]]:
        check_is_fitted(self)
        return [self.options_]

    def _learn_sift(self, data: Recording, options: dict[str, Any]) -> None:
        seed = check_random_state(self.random_state)
        options = options | {"n_imfs": self.n_imfs, "method": self.method, "rng": seed}
        options |= check_sift_options(None, backend=self.backend)
        n_imfs = describe_options(sfreq=data.sfreq, **options)["n_imfs"] or 1
        signals = data.signals()
        check_fits(signals.nbytes * (n_imfs + 1), "Lower n_imfs, or use fewer epochs.")
        self.options_ = learn_options(data, **options)
        self._types: list[str] | None = data.types
        sfreq = data.sfreq
        self._lines = learn_lines(signals, sfreq, data.line_freq) if sfreq else {}

    def _without_new_lines(self, signals: FloatArray) -> FloatArray:
        return without_new_lines(signals, self.sfreq_ or 1.0, self._lines)

    def _sift(self, data: Recording, verbose: Verbose = None) -> FloatArray:
        # An array has the types of the Epochs that were fitted, and the reverse.
        data = replace(data, types=self._types or ["misc"] * len(data.names))
        return data.sifted(n_jobs=self.n_jobs, verbose=verbose, **self.options_).modes()


@public("mne_emd.decoding")
@documented(**SIFT_DOCS)
class Sifter(SiftTransformer):
    """Decompose each epoch into IMFs and a residual.

    Whatever a method learns from data (masks, whitening, the number of IMFs) is
    learnt in :meth:`fit`, so an epoch's modes never depend on the epochs that are
    transformed with it. An option left at ``None`` has the default of
    :func:`mne_emd.sift`, which describes them all; one of another method is an error.

    Parameters
    ----------
    $n_imfs
    method : str | callable
        The sift. Before spatial filters choose one whose modes match across
        channels: ``"memd"``, ``"na_memd"``, or ``"mask"`` with shared masks.
    sfreq : float | None
        The sampling rate of arrays in Hz, which ``mask_freqs`` needs.
    stop : str | None
        The rule that ends the sifting of an IMF.
    n_sifts : int | None
        The sifts for each IMF under ``stop="fixed"``.
    rilling_thresholds : tuple of float | None
        The thresholds of ``stop="rilling"``.
    sd_threshold : float | None
        The threshold of ``stop="sd"``.
    s_number : int | None
        The count of ``stop="s_number"``.
    max_sifts : int | None
        The most sifts for one IMF.
    envelope : str | None
        The interpolation between extrema.
    n_ensembles : int | None
        The members of an ensemble.
    noise_std : float | None
        The added noise, relative to the signal's SD.
    paired : bool | None
        Whether an ensemble adds each noise with both signs.
    mask_freqs : float | sequence of float | None
        The masks' frequencies in Hz.
    mask_amplitude : float | None
        The masks' amplitude, relative to the SD.
    n_phases : int | None
        The phases of each mask.
    mask_reference : str | float | None
        Whether that SD is each signal's or that of all an epoch's channels, or else
        the SD itself.
    shared_masks : bool | None
        Has no effect here: one set of frequencies is always learnt for all signals.
    max_mask_iterations : int | None
        The most updates of iterated masks.
    mask_tolerance : float | None
        The relative change at which iterated masks have settled.
    n_directions : int | None
        The projections of a multivariate sift.
    directions : ndarray | None
        Those projections themselves.
    whiten : bool | ndarray | None
        Whether, or with which matrix, the channels are whitened for projecting.
    n_noise_channels : int | None
        The noise channels of ``"na_memd"``.
    mask_origin : str | None
        Whether the masks' phase counts from an epoch's centre or its start.
    edges : sequence of float | None
        The lower edge of each band of ``"filter_bank"``, in Hz.
    filter_order : int | None
        The order of its filters.
    bandwidth : float | None
        The width of a mode of ``"vmd"`` and ``"mvmd"``, in Hz.
    alpha : float | None
        The paper's penalty, instead of ``bandwidth``.
    tau : float | None
        The step of the dual ascent.
    tol : float | None
        The relative change at which the modes have settled.
    max_iterations : int | None
        The most updates of the modes.
    init : str | None
        Where the centre frequencies start.
    centre_freqs : sequence of float | None
        Fixed centres in Hz, instead of learnt ones.
    new_hum : "residual" | "drop" | "sift"
        What becomes of line noise with twice the power of any in the training epochs,
        which would push the rhythms into other IMFs: the excess joins the residual
        unsifted, is dropped, or is sifted with the rest. Finding it takes a sampling
        rate; Epochs may state its frequency in ``info["line_freq"]``.
    random_state : int | numpy.random.Generator | numpy.random.RandomState | None
        The seed of the noise. ``None`` draws one in each :meth:`fit`.
    $n_jobs
    $verbose
    $backend

    Attributes
    ----------
    n_imfs_ : int
        The number of IMFs.
    $fitted

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for
    nonlinear and non-stationary time series analysis. Proc. R. Soc. A 454, 903-995.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.decoding import Sifter
    >>> X = np.random.default_rng(0).standard_normal((10, 3, 200))
    >>> Sifter(n_imfs=2).fit_transform(X).shape
    (10, 3, 3, 200)
    """

    def __init__(
        self,
        n_imfs: int | None = 4,
        *,
        method: Method = "emd",
        sfreq: float | None = None,
        stop: str | None = None,
        n_sifts: int | None = None,
        rilling_thresholds: Sequence[float] | None = None,
        sd_threshold: float | None = None,
        s_number: int | None = None,
        max_sifts: int | None = None,
        envelope: str | None = None,
        n_ensembles: int | None = None,
        noise_std: float | None = None,
        paired: bool | None = None,
        mask_freqs: float | Sequence[float] | None = None,
        mask_amplitude: float | None = None,
        n_phases: int | None = None,
        mask_reference: str | float | None = None,
        shared_masks: bool | None = None,
        max_mask_iterations: int | None = None,
        mask_tolerance: float | None = None,
        n_directions: int | None = None,
        directions: ArrayLike | None = None,
        whiten: bool | ArrayLike | None = None,
        n_noise_channels: int | None = None,
        mask_origin: str | None = None,
        edges: Sequence[float] | None = None,
        filter_order: int | None = None,
        bandwidth: float | None = None,
        alpha: float | None = None,
        tau: float | None = None,
        tol: float | None = None,
        max_iterations: int | None = None,
        init: str | None = None,
        centre_freqs: Sequence[float] | None = None,
        new_hum: str = "residual",
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: Verbose = None,
        backend: str = "numba",
    ) -> None:
        self.n_imfs = n_imfs
        self.method = method
        self.sfreq = sfreq
        self.stop = stop
        self.n_sifts = n_sifts
        self.rilling_thresholds = rilling_thresholds
        self.sd_threshold = sd_threshold
        self.s_number = s_number
        self.max_sifts = max_sifts
        self.envelope = envelope
        self.n_ensembles = n_ensembles
        self.noise_std = noise_std
        self.paired = paired
        self.mask_freqs = mask_freqs
        self.mask_amplitude = mask_amplitude
        self.n_phases = n_phases
        self.mask_reference = mask_reference
        self.shared_masks = shared_masks
        self.max_mask_iterations = max_mask_iterations
        self.mask_tolerance = mask_tolerance
        self.n_directions = n_directions
        self.directions = directions
        self.whiten = whiten
        self.n_noise_channels = n_noise_channels
        self.mask_origin = mask_origin
        self.edges = edges
        self.filter_order = filter_order
        self.bandwidth = bandwidth
        self.alpha = alpha
        self.tau = tau
        self.tol = tol
        self.max_iterations = max_iterations
        self.init = init
        self.centre_freqs = centre_freqs
        self.new_hum = new_hum
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.backend = backend

    @warns_once
    def fit_transform(self, X: Any, y: Any = None) -> FloatArray:
        """Fit, and sift the same epochs.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs.
        y : None
            Ignored.

        Returns
        -------
        ndarray, shape (n_epochs, n_channels, n_imfs + 1, n_times)
            The IMFs and, last, the residual.
        """
        return self.fit(X, y).transform(X)

    @warns_once
    def transform(self, X: Any) -> FloatArray:
        """Sift the epochs.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs, of any length.

        Returns
        -------
        ndarray, shape (n_epochs, n_channels, n_imfs + 1, n_times)
            The IMFs and, last, the residual.
        """
        data = self._read(X)
        signals = data.signals()
        kept = signals if self.new_hum == "sift" else self._without_new_lines(signals)
        modes = self._sift(data.holding(kept), self.verbose)
        if self.new_hum == "residual" and kept is not signals:
            modes[:, :, -1] += signals - kept
        return note_method(modes, self.method)

    def inverse_transform(self, X: ArrayLike) -> FloatArray:
        """Sum the modes.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_imfs + 1, n_times)
            The modes.

        Returns
        -------
        ndarray, shape (n_epochs, n_channels, n_times)
            The signals.
        """
        modes = check_real_array("X", X)
        if modes.ndim != 4:
            raise ValueError(
                "X must have shape (n_epochs, n_channels, n_imfs + 1, n_times), got "
                f"{modes.shape}. Pass what transform() returned."
            )
        return modes.sum(axis=2, dtype=np.float64)

    def _fit(self, data: Recording) -> None:
        check_choice("new_hum", self.new_hum, ("residual", "drop", "sift"))
        others = (*SIFT_ARGUMENTS, "new_hum", "random_state", "backend")
        given = self.get_params(deep=False).items()
        options = {k: v for k, v in given if k not in others and v is not None}
        self._learn_sift(data, options)
        self.n_imfs_ = self.options_["n_imfs"]
