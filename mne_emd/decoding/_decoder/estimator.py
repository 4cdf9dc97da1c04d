"""The one-line classifier of rhythms."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ..._input import Recording
from ..._input.mixin import EpochsInputMixin
from ..._io.memory import check_fits
from ..._signal.new_line_noise import learn_lines
from ..._signal.outliers import batches
from ..._utils.checks import (
    FloatArray,
    Method,
    Seed,
    check_count,
    check_positive,
    check_random_state,
    check_sift_options,
    mode_names,
)
from ..._utils.docs import documented
from ..._utils.log import warns_once
from ..._utils.public import public
from ..._utils.training import read_classes
from ...sifting import describe_options
from .._alignment import (
    ALIGNMENT_DOCS,
    calibration_group,
    common_reference,
    group_mean,
    read_calibration_classes,
    read_groups,
    read_weights,
    split_groups,
    usable_part,
    usual_in_groups,
)
from .._covariance import covariances, principal_whitener
from .._mismatch import (
    OUTLIER_DOCS,
    check_outlier_ratio,
    power_range,
    warn_of_other_mixture,
    warn_of_other_sizes,
)
from .._topomaps import ComponentMapsMixin
from .band_sift import BandSift
from .model import Model, align_sources, fit_model
from .released import upgrade, without_lines_as_0_2
from .views import JOINT_VIEWS


@public("mne_emd.decoding")
@documented(**OUTLIER_DOCS, **ALIGNMENT_DOCS)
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
    backend : "numba" | "emd"
        Who runs the sift, as in :func:`mne_emd.sift`.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The classes.
    reliance_ : pandas.DataFrame
        What the decoder relies on, with a row for each IMF and three for their sum:
        ``fmin`` and ``fmax``, between which lay 80 % of its power in Hz; ``weight``,
        its share of the model; and ``accuracy``, the balanced accuracy that it
        reached alone on left-out training epochs, or on left-out ``groups``.
    filters_ : ndarray, shape (n_imfs, n_sources, n_channels)
        For each IMF, the spatial filters whose log power the model reads, the most
        heavily weighted first.
    patterns_ : ndarray, shape (n_imfs, n_sources, n_channels)
        The matching spatial patterns.
    power_changes_ : ndarray, shape (n_imfs + 3, n_classes, n_channels)
        For each row of ``reliance_``, how each class changes each channel's power in
        dB, from the mean of the classes.
    mode_names_ : list of str
        ``"IMF1"`` and so on.
    bads_ : list of str
        The channels that :meth:`adapt` left out.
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

    There is a warning for an epoch that is flat, whose median channel has 30 times
    more or less power than in any training epoch, or in which one channel has 1000
    times. So there is if a mixture of the channels has 30 times less than its share in
    training, or 10 times more in most epochs, as after a change of reference.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface
    classification by Riemannian geometry. IEEE Trans. Biomed. Eng. 59(4), 920-928.
    https://doi.org/10.1109/TBME.2011.2172210

    Blankertz, Tomioka, Lemm, Kawanabe and Müller (2008). Optimizing spatial filters
    for robust EEG single-trial analysis. IEEE Signal Process. Mag. 25(1), 41-56.
    https://doi.org/10.1109/MSP.2008.4408441

    $zanini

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

    # The groups that a cross-validation splits by are not meant for fit unless asked.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}
    _state_version = 3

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
        backend: str = "numba",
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
        self.backend = backend

    @warns_once
    def fit(
        self,
        X: Any,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Train the decoder.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times) | mne.Epochs | list
            The epochs, in any units. IMFEpochs give their recorded channels, to be
            sifted anew.
        y : array-like, shape (n_epochs,)
            The classes, two or more, as numbers or strings.
        groups : array-like, shape (n_epochs,) | None
            The day or the person of each epoch. The groups are aligned before they are
            pooled, and the model is made for a new one: call :meth:`adapt` next. With
            metadata routing, ask for them by ``set_fit_request(groups=True)``.
        sample_weight : array-like, shape (n_epochs,) | None
            How much each epoch counts within its class. Zero leaves it out.

        Returns
        -------
        IMFDecoder
            This classifier.
        """
        data = self._read_training(X)
        self.classes_, codes = read_classes(y, data.n_epochs)
        numbers = read_groups(groups, data.n_epochs)
        weights = read_weights(sample_weight, codes)
        front, arguments = self._plan(data)
        # Line noise above the band would still leak into it at the ends of an epoch.
        self._lines = learn_lines(
            _held(data), front.sfreq, data.line_freq, 1.1 * front.fmax
        )
        self._n_times, self._is_released = data.n_times, False
        self._is_adapted, self.bads_ = False, []
        signals = self._condition(data, front)
        covs = covariances(signals)
        usual = usual_in_groups(
            covs[:, None], codes, numbers, weights, self.outlier_ratio
        )
        self.outliers_ = np.flatnonzero(~usual & (weights > 0))
        if not usual.all():
            signals, covs = signals[usual], covs[usual]
        codes, weights = codes[usual], weights[usual] / weights[usual].mean()
        parts = split_groups(numbers[usual], codes, weights)
        means = [group_mean(covs, part, geometric=len(parts) > 1) for part in parts]
        self._power_range = power_range(np.diagonal(covs, axis1=1, axis2=2))
        del covs
        front.fit(common_reference(np.array(means)), self.n_components)
        self._usual_whitener = front.whitener
        if len(means) > 1:
            means = [
                usable_part(mean, front.reference, data.names)[0] for mean in means
            ]
        sources, missing = align_sources(front, signals, parts, means)
        members = np.eye(len(self.classes_))[codes] * weights[:, np.newaxis]
        self._model, self.power_changes_ = fit_model(
            front, sources, members, parts, missing, arguments, self.n_jobs
        )
        self._class_sizes = members.sum(axis=0) ** 2 / (members**2).sum(axis=0)
        note = (
            f"The {len(parts)} groups in training were aligned (Zanini et al., 2018)."
        )
        self._notes = {"groups": note} if len(parts) > 1 else {}
        self._set_reliance(sources)
        self._set_filters()
        return self

    @warns_once
    def adapt(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Return a decoder for another day or person, from a short calibration.

        The calibration's mean covariance is brought to that of training, before the
        sift and again in each IMF. This decoder stays as it is.

        Parameters
        ----------
        X : ndarray | mne.Epochs | mne.io.Raw
            About 20 trials of all classes, or a minute or two of continuous data, which
            as an array have the shape (n_channels, n_times). Filter and reference them
            as the data that are to be decoded. Channels that are flat or marked bad
            are left out, with a warning.
        y : array-like, shape (n_epochs,) | None
            The classes, if they are known. The weights are then refitted to these
            trials, with the old ones as their prior.

        Returns
        -------
        IMFDecoder
            A new fitted decoder. Its ``reliance_`` and ``power_changes_`` still
            describe the training.
        """
        data, new = self._read_calibration(X), copy.copy(self)
        codes = read_calibration_classes(y, data, self.classes_)
        front, names = self._model.front, self._ch_names() or data.names
        signals = self._condition(data, front)
        covs = covariances(signals)
        usual, group = calibration_group(covs[:, np.newaxis], codes, self.outlier_ratio)
        signals, covs = signals[usual], covs[usual]
        mean, new.bads_ = usable_part(group_mean(covs, group), front.reference, names)
        members = None if codes is None else np.eye(len(self.classes_))[codes[usual]]
        new._model = self._model.adapted(signals, group, mean, members, self.n_jobs)
        powers = np.diagonal(covs, axis1=1, axis2=2)
        new._power_range = power_range(powers * mean.any(axis=0))
        new._usual_whitener = principal_whitener(mean)[: len(front.whitener)]
        new._is_adapted = True
        new._set_filters()
        new._notes = self._notes | {
            "adapt": f"The model was aligned with {len(signals)} epochs of the new day "
            "or person (Zanini et al., 2018)."
        }
        if codes is not None:
            new._notes["labels"] = "Its weights were refitted to labelled trials."
        return new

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

    def _describe_methods(self) -> list[str | dict[str, Any]]:
        check_is_fitted(self)
        front, n_copies = self._model.front, self._model.views[-1].n_copies
        steps: list[str | dict[str, Any]] = [
            f"The epochs were limited to {front.fmin:g}-{front.fmax:g} Hz, resampled "
            f"to {front.rate:g} Hz and whitened into {len(front.whitener)} components.",
            front.options or "They were split into bands by fixed filters.",
            f"The covariance matrices of each mode, of their sum and of {n_copies} "
            "delayed copies of the sum were mapped to the tangent space (Barachant et "
            "al., 2012), and classified by ridge regression.",
        ]
        if self._model.readout.second_gain:
            steps.append(
                "The decision also used common spatial patterns with linear "
                "discriminant analysis (Blankertz et al., 2008)."
            )
        return [*steps, *self._notes.values()]

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" in state:
            state["_parts"] = state.pop("_model").to_state()
        return state

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return upgrade(super()._upgrade(state, version), version)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if parts := self.__dict__.pop("_parts", None):
            self._model = Model.from_state(parts)

    def _plan(self, data: Recording) -> tuple[BandSift, dict[str, Any]]:
        """Check all options, and return the front end and the sift's arguments."""
        check_outlier_ratio(self.outlier_ratio)
        self._n_imfs = n_imfs = check_count("n_imfs", self.n_imfs)
        describe_options(n_imfs=n_imfs)  # holds it to the sift's limit
        fmin, fmax = self._check_band()
        front = BandSift(
            data.rate, fmin, fmax, np.geomspace(fmax, fmin, n_imfs + 1)[1:]
        )
        n_channels = len(data.names)
        n_sources = min(check_count("n_components", self.n_components), n_channels)
        n_samples = n_channels * data.n_times * front.rate / data.rate
        each = 2 * n_samples + 2 * n_channels**2 + (n_imfs + 7) * n_sources**2 / 2
        check_fits(
            8 * (data.n_epochs * each + 10 * (n_imfs + 5) * n_sources**2),
            "Lower n_components or n_imfs, or use fewer epochs or channels.",
        )
        given = check_sift_options(self.sift_options, backend=self.backend)
        seed = check_random_state(self.random_state)
        return front, front.choose_sift(self.method, given, seed)

    def _check_band(self) -> tuple[float, float]:
        fmin = check_positive("fmin", self.fmin)
        fmax = min(check_positive("fmax", self.fmax), self._require_sfreq() / 2)
        if fmin >= fmax:
            raise ValueError(
                f"fmin ({fmin:g} Hz) must be below both fmax ({self.fmax:g} Hz) and "
                f"half of sfreq ({self.sfreq_:g} Hz)."
            )
        return fmin, fmax

    def _condition(self, data: Recording, front: BandSift) -> FloatArray:
        held, n_out = _held(data), round(data.n_times * front.rate / front.sfreq)
        signals, sfreq = np.empty((*held.shape[:2], n_out)), front.sfreq
        lines = None if self._is_released else self._lines
        for rows in batches(held):
            batch = np.asarray(held[rows], float)
            if self._is_released:
                batch = without_lines_as_0_2(batch, sfreq, self._lines)
            signals[rows] = front.condition(batch, lines)
        return signals

    def _scores(self, X: Any) -> FloatArray:
        data, front = self._read(X), self._model.front
        signals = self._condition(data, front)
        powers = np.vecdot(signals, signals) / signals.shape[-1]
        names = self._ch_names() or data.names
        if not warn_of_other_sizes(powers, self._power_range, names):
            some = self._usual_whitener @ signals[:: 1 + len(signals) // 100]
            n_samples = signals.shape[-1] * (front.fmax - front.fmin) / front.rate
            warn_of_other_mixture(covariances(some), n_samples)
        parts = [
            self._model.scores(signals[rows], self.n_jobs) for rows in batches(signals)
        ]
        # A flat epoch is no evidence.
        return np.concatenate(parts) * powers.any(axis=1, keepdims=True)

    def _set_reliance(self, sources: FloatArray) -> None:
        front, readout = self._model.front, self._model.readout
        self.mode_names_ = mode_names(self._n_imfs)[:-1]
        *bands, joint = front.bands(sources, self.n_jobs)
        sums = [*JOINT_VIEWS, "sum, CSP"]
        self.reliance_ = pd.DataFrame(
            bands + [joint] * len(sums),
            index=[*self.mode_names_, *sums],
            columns=["fmin", "fmax"],
        ).assign(weight=readout.weights, accuracy=readout.accuracies)

    def _set_filters(self) -> None:
        model = self._model
        pairs = zip(model.views[: self._n_imfs], model.weights, strict=False)
        filters = np.array([view.filters(weights) for view, weights in pairs])
        self.filters_ = filters @ model.front.whitener
        self.patterns_ = (model.front.mixing @ np.linalg.inv(filters)).mT
        self._n_components = min(4, filters.shape[1])


def _held(data: Recording) -> NDArray[Any]:
    """Return the signals in the precision in which they came."""
    assert data.held_signals is not None
    return data.held_signals
