"""What classifiers need: classes as integer codes, balanced folds, and z-scores."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import assert_all_finite, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from .checks import FloatArray

Codes = NDArray[np.intp]


class ScoreClassifier(ClassifierMixin, BaseEstimator):
    """A classifier whose ``_scores``, (n_samples, n_classes), decide the class."""

    classes_: NDArray[Any]
    _scores: Callable[..., FloatArray]

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Return the score of each class.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features. A classifier of sequences takes a third axis, of time.

        Returns
        -------
        ndarray, shape (n_samples, n_classes) or (n_samples,)
            With two classes, the second score minus the first.
        """
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the class with the best score.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features. A classifier of sequences takes a third axis, of time.

        Returns
        -------
        ndarray, shape (n_samples,)
            The classes.
        """
        winners = self._scores(X).argmax(axis=1)
        return self.classes_[winners]


def encode_classes(y: ArrayLike) -> tuple[NDArray[Any], Codes]:
    """Return the sorted classes, and each sample's index among them."""
    check_classification_targets(y)
    classes, codes = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(
            f"y holds only one class, {classes.tolist()[0]!r}. Give two or more."
        )
    return classes, codes


def read_classes(y: Any, n_epochs: int) -> tuple[NDArray[Any], Codes]:
    """Return the sorted classes, and each epoch's index among them."""
    if y is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None. Give "
            "the class of each epoch, such as epochs.events[:, 2]."
        )
    y = column_or_1d(y, warn=True)
    assert_all_finite(y, input_name="y")
    if len(y) != n_epochs:
        raise ValueError(
            f"X has {n_epochs} epochs but y has {len(y)} labels. If epochs were "
            "dropped, take y from epochs.events after epochs.drop_bad()."
        )
    return encode_classes(y)


def deal_folds(
    codes: Codes,
    n_folds: int,
    groups: ArrayLike | None = None,
    rng: np.random.Generator | None = None,
) -> Codes:
    """Return each sample's fold: whole groups, and a share of every class in each.

    There are fewer folds if the rarest class has fewer groups. Without ``rng`` a fold
    holds neighbours, so that windows which overlap mostly stay together.
    """
    if groups is None:
        groups = np.arange(len(codes))
    _, first, members = np.unique(groups, return_index=True, return_inverse=True)
    by_class = [np.flatnonzero(codes[first] == k) for k in np.unique(codes[first])]
    n_folds = min(n_folds, *map(len, by_class))
    folds = np.empty(len(first), dtype=np.intp)
    for own in by_class:
        order = own if rng is None else rng.permutation(own)
        folds[order] = np.arange(len(own)) * n_folds // len(own)
    return folds[members]


def z_scores(features: FloatArray, training: FloatArray) -> FloatArray:
    """Do as StandardScaler does, whose checks would cost as much as a small SVM."""
    mean, sd = training.mean(axis=0), training.std(axis=0)
    return (features - mean) / np.where(sd > 1e-12 * np.abs(mean), sd, 1.0)
