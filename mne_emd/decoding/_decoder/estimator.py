"""The one-line classifier of rhythms."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin

from ..._input import Recording
from ..._input.estimator import EpochsInputMixin
from ..._io.memory import check_fits
from ..._utils.checks import (
    FloatArray,
    Seed,
    check_count,
    check_positive,
    check_random_state,
    mode_names,
)
from ..._utils.docs import documented
from ..._utils.log import warns_once
from ..._utils.public import public
from ..._utils.sift_options import Method, check_sift_options
from ..._utils.training import read_classes
from ...sifting import describe_options
from .._covariance import covariances
from .._hum import learn_hum, without_new_hum
from .._mode_bands import power_bands
from .._outliers import (
    OUTLIER_DOCS,
    check_outlier_ratio,
    power_range,
    usual_epochs,
    warn_of_strangers,
)
from .._topomaps import ComponentMapsMixin
from .band_sift import BandSift
from .csp_lda import CspLda, fit_csp_lda
from .readout import Readout, fit_readout
from .released import upgrade_from_0_1
from .tangent_views import JOINT_VIEWS, View, view_covariances

_BATCH = 2**19  # samples that go through the front end at a time
_PARTS = ("_front", "_csp", "_readout")


@public("mne_emd.decoding")
@documented(**OUTLIER_DOCS)
class IMFDecoder(ComponentMapsMixin, EpochsInputMixin, ClassifierMixin, BaseEstimator):
    """Classify epochs by the spatial distribution of their rhythms' power.

    The channels are whitened and sifted with masks into IMFs that each hold one band
    in every epoch. The covariances of each IMF and of their sum are read by a
    regularised linear model, which CSP joins where it helps. The slow residual, where
    gaze and drift lie, is never used, so the data need no filtering.
    See :ref:`imf-decoder` for the steps.

    Parameters
    ----------
    sfreq : float | None
        The sampling rate of arrays in Hz. Epochs bring their own.
    fmin, fmax : float
        The band of the rhythms in Hz; the defaults span mu and beta. ``fmax`` is
        lowered to half the sampling rate if it lies above.
    n_imfs : int
        The number of IMFs that share the band.
    method : str | callable
        The sift, as in :func:`mne_emd.sift`. ``"filter_bank"``, or ``"bandpass"``,
        puts fixed filters in its place, to show what EMD adds on your data.
    sift_options : dict | None
        Options of that method, over the decoder's own.
    n_components : int
        The most principal components of the channels to keep.
    $outlier_ratio
    random_state : int | numpy.random.Generator | numpy.random.RandomState | None
        The seed of the noise-assisted methods. The default method is not random.
    n_jobs : int | None
        The number of threads of the sift, as in MNE.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The classes.
    reliance_ : pandas.DataFrame
        What the decoder relies on, with a row for each IMF and three for their sum:
        ``fmin`` and ``fmax``, between which lay 80 % of its power in Hz; ``weight``,
        its share of the model; and ``accuracy``, the balanced accuracy that it
        reached alone on left-out training epochs.
    filters_ : ndarray, shape (n_imfs, n_sources, n_channels)
        For each IMF, the spatial filters whose log power the model reads, the most
        heavily weighted first.
    patterns_ : ndarray, shape (n_imfs, n_sources, n_channels)
        The matching spatial patterns.
    mode_names_ : list of str
        ``"IMF1"`` and so on.
    $outliers_
    sfreq_ : float
        The sampling rate.
    info_ : mne.Info | None
        The channels used, if fitted on Epochs.
    n_features_in_ : int
        The number of channels.

    Notes
    -----
    Every class is taken to be equally likely, however many epochs it had. To
    apply other priors, multiply the probabilities by them and normalise.

    Epochs that are flat, or far from the size of those in training, get a warning.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface
    classification by Riemannian geometry. IEEE Trans. Biomed. Eng. 59(4), 920-928.
    https://doi.org/10.1109/TBME.2011.2172210

    Blankertz, Tomioka, Lemm, Kawanabe and Müller (2008). Optimizing spatial filters
    for robust EEG single-trial analysis. IEEE Signal Process. Mag. 25(1), 41-56.
    https://doi.org/10.1109/MSP.2008.4408441

    Examples
    --------
    >>> from mne_emd.datasets import simulate_motor_imagery
    >>> from mne_emd.decoding import IMFDecoder
    >>> epochs = simulate_motor_imagery(n_trials=15, tmin=0.5, effect=3, rng=0)
    >>> y = epochs.metadata["label"]
    >>> decoder = IMFDecoder().fit(epochs[:20], y[:20])
    >>> decoder.score(epochs[20:], y[20:]) > 0.7
    True
    >>> decoder.reliance_.index.tolist()
    ['IMF1', 'IMF2', 'IMF3', 'sum', 'sum, delayed', 'sum, CSP']
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        fmin: float = 8.0,
        fmax: float = 36.0,
        n_imfs: int = 3,
        method: Method = "mask",
        sift_options: Mapping[str, Any] | None = None,
        n_components: int = 64,
        outlier_ratio: float | None = 100.0,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.n_imfs = n_imfs
        self.method = method
        self.sift_options = sift_options
        self.n_components = n_components
        self.outlier_ratio = outlier_ratio
        self.random_state = random_state
        self.n_jobs = n_jobs

    @warns_once
    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Train the decoder.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs, in any units. IMFEpochs give their recorded channels, to be
            sifted anew.
        y : array-like, shape (n_epochs,)
            The classes, two or more, as numbers or strings.

        Returns
        -------
        IMFDecoder
            This classifier.
        """
        data = self._read_training(X)
        self.classes_, codes = read_classes(y, data.n_epochs)
        arguments = self._plan(data)
        front, n_imfs = self._front, self._n_imfs
        # Hum above the band would still leak into it at the ends of an epoch.
        self._hum = learn_hum(data.signals(), front.sfreq, up_to=1.1 * front.fmax)
        signals = self._condition(data)
        pooled = covariances(signals)
        usual = usual_epochs(pooled[:, np.newaxis], codes, self.outlier_ratio)
        self.outliers_ = np.flatnonzero(~usual)
        if len(self.outliers_):
            signals, pooled, codes = signals[usual], pooled[usual], codes[usual]
        self._power_range = power_range(np.diagonal(pooled, axis1=1, axis2=2))
        sources = front.fit(signals, pooled.mean(axis=0), self.n_components, arguments)
        covs = self._covariances(sources)
        fits = [
            View.fit(own, front.sensors if k < n_imfs else None)
            for k, own in enumerate(covs)
        ]
        self._views, features = map(list, zip(*fits, strict=True))
        # The single IMFs start with half of the weight, and their sum with the rest.
        sizes = n_imfs, len(JOINT_VIEWS)
        prior = np.repeat(0.5 / np.array(sizes), sizes)
        total = self._views[n_imfs].whiten(covs[n_imfs])
        self._csp, left_out = fit_csp_lda(total, codes)
        self._readout = fit_readout(features, prior, left_out, codes)
        self._describe(sources)
        return self

    @warns_once
    def decision_function(self, X: Any) -> FloatArray:
        """Return the evidence for each class.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs. Each is judged alone, and may differ in length from the
            training epochs.

        Returns
        -------
        ndarray, shape (n_epochs,) | (n_epochs, n_classes)
            The log odds of the second of two classes, or else the log probabilities
            up to a constant.
        """
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    @warns_once
    def predict_proba(self, X: Any) -> FloatArray:
        """Return the probability of each class.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs.

        Returns
        -------
        ndarray, shape (n_epochs, n_classes)
            The probabilities, in the order of ``classes_``.
        """
        return softmax(self._scores(X), axis=1)

    @warns_once
    def predict(self, X: Any) -> NDArray[Any]:
        """Return the most probable class.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs.

        Returns
        -------
        ndarray, shape (n_epochs,)
            The classes.
        """
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def __getstate__(self) -> dict[str, Any]:
        # The parts are saved as dicts, so that a pickle names no private class.
        state = dict(super().__getstate__())
        if "_readout" in state:
            front, csp, readout = (vars(state.pop(name)) for name in _PARTS)
            state["_parts"] = [front, [*map(vars, state.pop("_views"))], csp, readout]
        return state

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return upgrade_from_0_1(state) if "_rhythms" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if parts := self.__dict__.pop("_parts", None):
            front, views, csp, readout = parts
            self._front, self._views = BandSift(**front), [View(**v) for v in views]
            self._csp, self._readout = CspLda(**csp), Readout(**readout)

    def _plan(self, data: Recording) -> dict[str, Any]:
        """Check all options, make the front end, and return the sift's arguments."""
        check_outlier_ratio(self.outlier_ratio)
        n_imfs = check_count("n_imfs", self.n_imfs)
        describe_options(n_imfs=n_imfs)  # holds it to the sift's limit
        fmin, fmax = self._check_band()
        edges = np.geomspace(fmax, fmin, n_imfs + 1)[1:]
        self._front, self._n_imfs = BandSift(data.rate, fmin, fmax, edges), n_imfs
        n_sources = min(check_count("n_components", self.n_components), len(data.names))
        n_entries = (n_imfs + 5) * n_sources**2  # in the covariances of one epoch
        n_unknowns = min(data.n_epochs, n_entries // 2)
        n_samples = len(data.names) * data.n_times * self._front.rate / data.rate
        each = (
            3 * n_samples + 3 * len(data.names) ** 2 + 3 * n_entries + 16 * n_sources**2
        )
        check_fits(
            8 * (data.n_epochs * each + (n_imfs + 5) * n_unknowns**2),
            "Lower n_components or n_imfs, or use fewer epochs or channels.",
        )
        given = check_sift_options(self.sift_options)
        seed = check_random_state(self.random_state)
        return self._front.choose_sift(self.method, given, seed)

    def _check_band(self) -> tuple[float, float]:
        fmin = check_positive("fmin", self.fmin)
        fmax = min(check_positive("fmax", self.fmax), self._require_sfreq() / 2)
        if fmin >= fmax:
            raise ValueError(
                f"fmin ({fmin:g} Hz) must be below both fmax ({self.fmax:g} Hz) and "
                f"half of sfreq ({self.sfreq_:g} Hz)."
            )
        return fmin, fmax

    def _condition(self, data: Recording) -> FloatArray:
        front = self._front
        parts = (
            front.condition(without_new_hum(batch, front.sfreq, self._hum))
            for batch in _batches(data.signals(), _BATCH)
        )
        return np.concatenate([*parts])

    def _covariances(self, sources: FloatArray) -> list[FloatArray]:
        parts = [
            view_covariances(self._front.imfs(batch, self.n_jobs))
            for batch in _batches(sources, 4 * _BATCH // (self._n_imfs + 1))
        ]
        return [np.concatenate(view) for view in zip(*parts, strict=True)]

    def _scores(self, X: Any) -> FloatArray:
        data = self._read(X)
        signals = self._condition(data)
        powers = np.vecdot(signals, signals) / signals.shape[-1]
        warn_of_strangers(powers, self._power_range, self._ch_names() or data.names)
        covs = self._covariances(self._front.whitener @ signals)
        pairs = zip(self._views, covs, strict=True)
        features = [view.transform(own) for view, own in pairs]
        total = self._views[self._n_imfs].whiten(covs[self._n_imfs])
        scores = self._readout.scores(features, self._csp.scores(total))
        return scores * powers.any(axis=1, keepdims=True)  # a flat epoch is no evidence

    def _describe(self, sources: FloatArray) -> None:
        """Set the attributes that say what the model relies on."""
        front, readout = self._front, self._readout
        self.mode_names_ = mode_names(self._n_imfs)[:-1]
        step = 1 + sources[..., 0].size // 100  # leaves enough to show the bands
        some = front.imfs(sources[::step], self.n_jobs)
        bands = power_bands(some, front.rate)
        joint = power_bands(some.sum(axis=2, keepdims=True), front.rate)
        sums = [*JOINT_VIEWS, "sum, CSP"]
        self.reliance_ = pd.DataFrame(
            np.vstack([bands, *[joint] * len(sums)]),
            index=[*self.mode_names_, *sums],
            columns=["fmin", "fmax"],
        ).assign(weight=readout.weights, accuracy=readout.accuracies)

        filters = np.array(
            [self._views[k].filters(readout.coefs[k]) for k in range(self._n_imfs)]
        )
        self.filters_ = filters @ front.whitener
        self.patterns_ = (front.mixing @ np.linalg.inv(filters)).mT
        self._n_components = min(4, filters.shape[1])


def _batches(epochs: FloatArray, n_samples: int) -> Iterator[FloatArray]:
    size = max(1, n_samples // epochs[0].size)
    return (epochs[start : start + size] for start in range(0, len(epochs), size))
