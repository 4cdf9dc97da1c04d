"""One Gaussian hidden Markov model a class."""

import logging
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.utils.validation import check_is_fitted, validate_data

from .._compat.pickles import Versioned
from .._io.memory import check_fits
from .._utils.checks import FloatArray, check_choice, check_count, check_positive
from .._utils.public import public
from .._utils.training import ScoreClassifier, encode_classes

# Weak priors, in observations, keep a state or a move that EM starves well defined.
_PRIOR = 1e-2


@public("mne_emd.classifiers")
class HMMClassifier(Versioned, ScoreClassifier):
    """Classify sequences with one Gaussian hidden Markov model a class.

    Each class gets a model for every number of states on offer, trained by
    Baum-Welch, and keeps that with the least Bayesian information criterion (BIC).
    Training starts from equal slices of the sorted observations, so nothing is
    random. It needs ``hmmlearn``, the ``hmm`` extra.

    Parameters
    ----------
    n_states : int | sequence of int
        The number of states, or the numbers to choose from. A number that makes more
        parameters than the class has values is passed over.
    covariance_type : "full" | "diag"
        The form of each state's covariance. Use ``"diag"`` for many features.
    max_iter : int
        The most Baum-Welch iterations.
    tol : float
        Stop when the log-likelihood gains less than this for each observation.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The classes.
    models_ : list of hmmlearn.hmm.GaussianHMM
        The model of each class, for standardised features.
    n_states_ : ndarray, shape (n_classes,)
        The number of states that each has.
    bic_ : list of dict
        For each class, the BIC of each number of states tried.
    n_iter_ : ndarray, shape (n_classes,)
        The iterations that each model took.
    n_features_in_ : int
        The number of features seen in ``fit``.

    References
    ----------
    Rabiner (1989). A tutorial on hidden Markov models and selected applications in
    speech recognition. Proceedings of the IEEE 77(2).

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.classifiers import HMMClassifier
    >>> y = np.arange(20) % 2
    >>> rise = np.repeat([-1, 1], 5)
    >>> X = np.random.default_rng(0).normal(0, 0.2, (20, 1, 10))
    >>> X[:, 0] += np.where(y[:, None], rise, -rise)
    >>> model = HMMClassifier().fit(X, y)
    >>> model.n_states_, model.score(X, y)
    (array([2, 2]), 1.0)
    """

    def __init__(
        self,
        n_states: int | Sequence[int] = (1, 2, 3, 4, 5),
        *,
        covariance_type: str = "full",
        max_iter: int = 30,
        tol: float = 1e-3,
    ) -> None:
        self.n_states = n_states
        self.covariance_type = covariance_type
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train the models.

        Parameters
        ----------
        X : array-like, shape (n_sequences, n_features, n_times)
            The sequences, in any units. Two axes mean one time step.
        y : array-like, shape (n_sequences,)
            The classes.

        Returns
        -------
        HMMClassifier
            This classifier.
        """
        check_choice("covariance_type", self.covariance_type, ("full", "diag"))
        check_count("max_iter", self.max_iter)
        check_positive("tol", self.tol)
        counts = _check_counts(self.n_states)
        sequences, y = validate_data(self, X, y, dtype=np.float64, allow_nd=True)
        self.classes_, codes = encode_classes(y)
        sequences = _time_first(sequences)
        self._mean = sequences.mean(axis=(0, 1))
        varies = np.ptp(sequences, axis=(0, 1)) > 0
        self._sd = np.where(varies, sequences.std(axis=(0, 1)), np.inf)
        self._log_priors = np.log(np.bincount(codes) / len(codes))
        self.models_, self.bic_ = [], []
        for k in range(len(self.classes_)):
            own = (sequences[codes == k] - self._mean) / self._sd
            size = own.shape[-1]
            allowed = [n for n in counts if self._n_free(n, size) <= own.size] or [1]
            check_fits(
                8 * 4 * allowed[-1] * (len(own) * own.shape[1] + size**2),
                "Lower n_states, or use fewer features.",
            )
            models = {n: self._train(own, n) for n in allowed}
            bic = {n: float(model.bic(*_stacked(own))) for n, model in models.items()}
            self.models_.append(models[min(bic, key=bic.__getitem__)])
            self.bic_.append(bic)
        self.n_states_ = np.array([model.n_components for model in self.models_])
        self.n_iter_ = np.array([model.monitor_.iter for model in self.models_])
        return self

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        for model in state.get("models_", ()):
            from hmmlearn.base import ConvergenceMonitor

            if not isinstance(old := model.monitor_, ConvergenceMonitor):  # of 0.1
                model.monitor_ = ConvergenceMonitor(old.tol, model.n_iter, False)
                model.monitor_.iter = old.iter
        return state

    def _n_free(self, n_states: int, n_features: int) -> int:
        full = self.covariance_type == "full"
        n_cov = n_features * (n_features + 1) // 2 if full else n_features
        return n_states**2 - 1 + n_states * (n_features + n_cov)

    def _train(self, sequences: FloatArray, n_states: int) -> Any:
        try:
            from hmmlearn import hmm
        except ImportError as error:
            raise ImportError(
                "Hidden Markov models need hmmlearn, the 'hmm' extra of mne-emd. "
                "Install it with: pip install hmmlearn"
            ) from error
        observations, lengths = _stacked(sequences)
        n_features = observations.shape[1]
        full = self.covariance_type == "full"
        unit = np.eye(n_features) if full else np.ones(n_features)
        model = hmm.GaussianHMM(
            n_states,
            covariance_type=self.covariance_type,
            startprob_prior=1 + _PRIOR,
            transmat_prior=1 + _PRIOR,
            means_weight=_PRIOR,
            covars_prior=_PRIOR * unit,
            covars_weight=_PRIOR + (n_features if full else 1),
            n_iter=self.max_iter,
            tol=self.tol * len(observations),
            init_params="",
        )
        model.startprob_ = np.full(n_states, 1 / n_states)
        model.transmat_ = (np.eye(n_states) + 1 / n_states) / 2
        model.means_ = _first_means(observations, n_states)
        model.covars_ = np.array([unit] * n_states)
        # hmmlearn logs that it does not converge whenever the priors cost likelihood.
        logger = logging.getLogger("hmmlearn.base")
        logger.addFilter(drop := lambda record: False)
        try:
            return model.fit(observations, lengths)
        finally:
            logger.removeFilter(drop)

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Return the posterior probability of each class.

        Parameters
        ----------
        X : array-like, shape (n_sequences, n_features, n_times)
            The sequences; they need not be as long as those in ``fit``.

        Returns
        -------
        ndarray, shape (n_sequences, n_classes)
            The probabilities, with the training shares of the classes as priors.
        """
        return softmax(self._scores(X), axis=1)

    def _scores(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self)
        sequences = validate_data(self, X, dtype=np.float64, allow_nd=True, reset=False)
        sequences = (_time_first(sequences) - self._mean) / self._sd
        scores = [[model.score(one) for model in self.models_] for one in sequences]
        return scores + self._log_priors

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn that the input may have three axes."""
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _check_counts(n_states: Any) -> list[int]:
    counts: Any = n_states if np.iterable(n_states) else [n_states]
    if not 1 <= len(counts) <= 1000:
        raise ValueError(
            f"n_states offers {len(counts)} numbers, and each takes a training. Give "
            "at least one, and at most 1000."
        )
    return sorted(check_count("n_states", count) for count in counts)


def _time_first(X: FloatArray) -> FloatArray:
    if X.ndim > 3 or not X.size:
        raise ValueError(
            f"X must have shape (n_sequences, n_features, n_times), got {X.shape}."
        )
    return np.atleast_3d(X).transpose(0, 2, 1)


def _stacked(sequences: FloatArray) -> tuple[FloatArray, list[int]]:
    n_sequences, n_times, n_features = sequences.shape
    return sequences.reshape(-1, n_features), [n_times] * n_sequences


def _first_means(observations: FloatArray, n_states: int) -> FloatArray:
    """Return the means of equal slices along the first principal component."""
    centred = observations - observations.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    slices = np.array_split(observations[np.argsort(centred @ axis)], n_states)
    return np.array([part.mean(axis=0) for part in slices])
