"""Stepwise selection of features by Wilks' lambda."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import blas
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._compat.pickles import Versioned
from .._utils.checks import FloatArray, check_count, check_positive
from .._utils.public import public
from .._utils.training import encode_classes

# Shares of a feature's own sum of squares, below which it counts as explained.
_REDUNDANT = 1e-6
_SEPARATED = 1e-10


@public("mne_emd.classifiers")
class WilksLambdaSelector(Versioned, SelectorMixin, BaseEstimator):
    r"""Select features step by step, as stepwise discriminant analysis does.

    Wilks' lambda of a set of features is :math:`\Lambda = |W| / |W + B|`, from the
    scatter matrices within and between classes. With :math:`n` samples, :math:`g`
    classes and :math:`s` features chosen, one more is worth

    .. math:: F = \frac{n - g - s}{g - 1}
                  \left(\frac{\Lambda_s}{\Lambda_{s+1}} - 1\right).

    Each step drops the weakest chosen feature if its :math:`F` has fallen below
    ``f_leave``, and otherwise adds the strongest other one if it exceeds ``f_enter``.

    Parameters
    ----------
    f_enter : float
        The F that a feature must exceed to enter.
    f_leave : float
        The F below which a feature leaves; less than ``f_enter``.
    max_features : int | None
        The most features to keep. ``None`` sets no limit.

    Attributes
    ----------
    selected_ : ndarray, shape (n_selected,)
        The columns kept, in their order of entry.
    wilks_lambda_ : float
        Wilks' lambda of those columns.
    steps_ : list of tuple
        Each step as ``("enter" or "leave", column, F)``.
    n_features_in_ : int
        The number of features seen in ``fit``.

    Notes
    -----
    The best single feature is kept whatever its F, so that a classifier always has
    an input. Constant features, and linear combinations of chosen ones, never enter.

    References
    ----------
    Diez, Mut, Laciar, Torres and Avila Perona (2013). Features extraction method for
    brain-machine communication based on the empirical mode decomposition, Appendix A.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from mne_emd.classifiers import WilksLambdaSelector
    >>> WilksLambdaSelector().fit(*load_iris(return_X_y=True)).selected_
    array([2, 1, 3, 0])
    """

    def __init__(
        self,
        f_enter: float = 3.84,
        f_leave: float = 2.71,
        *,
        max_features: int | None = None,
    ) -> None:
        self.f_enter = f_enter
        self.f_leave = f_leave
        self.max_features = max_features

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Choose the features.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features, in any units.
        y : array-like, shape (n_samples,)
            The classes.

        Returns
        -------
        WilksLambdaSelector
            This selector.
        """
        f_leave = check_positive("f_leave", self.f_leave, or_zero=True)
        if f_leave >= check_positive("f_enter", self.f_enter):
            raise ValueError(
                f"f_leave ({self.f_leave}) must be less than f_enter ({self.f_enter}), "
                "or a feature could enter and leave for ever."
            )
        if self.max_features is not None:
            check_count("max_features", self.max_features)
        features, y = validate_data(self, X, y, dtype=np.float64)
        classes, codes = encode_classes(y)
        centred = features - features.mean(axis=0)
        norms = np.linalg.norm(centred, axis=0)
        centred /= np.where(np.ptp(features, axis=0) > 0, norms, np.inf)
        means = np.array([centred[codes == k].mean(0) for k in range(len(classes))])
        within = centred - means[codes]
        scatter = np.array([within.T @ within, centred.T @ centred])
        self._search(scatter, len(codes) - len(classes), len(classes) - 1)
        return self

    def _search(self, scatter: FloatArray, df_within: int, df_between: int) -> None:
        """Sweep the within-class and the total scatter matrix on the chosen columns.

        The diagonal of a swept matrix holds what is left of each other column after
        regression on the chosen ones, and minus the inverse of that for a chosen one.
        Their ratios are the ratios of lambdas, so no determinant is needed.
        """
        within, total = scatter.diagonal(axis1=1, axis2=2)  # views, which follow sweeps
        self.steps_: list[tuple[str, int, float]] = []
        self.wilks_lambda_ = 1.0
        chosen: list[int] = []
        seen = set()
        while True:
            df = df_within - len(chosen)
            to_stay = (within[chosen] / total[chosen] - 1) * (df + 1) / df_between
            gain = np.where(total > _REDUNDANT, total / within.clip(_SEPARATED) - 1, 0)
            leaves = len(chosen) > 1 and to_stay.min() < self.f_leave
            if leaves:
                column, f = chosen[to_stay.argmin()], to_stay.min()
                after = [other for other in chosen if other != column]
            else:
                column, f = int(gain.argmax()), gain.max() * df / df_between
                after = [*chosen, column]
                if chosen and (f <= self.f_enter or len(chosen) == self.max_features):
                    break
            # Only rounding leads back to a set, once wide data are fitted exactly.
            if frozenset(after) in seen:
                break
            seen.add(frozenset(after))
            chosen = after
            self.steps_.append(("leave" if leaves else "enter", column, float(f)))
            if not leaves and within[column] <= _SEPARATED:  # no scatter in classes
                if total[column] > _REDUNDANT:  # and the column is not constant
                    self.wilks_lambda_ = 0.0
                break
            self.wilks_lambda_ *= float(within[column] / total[column])
            for matrix in scatter:
                _sweep(matrix, column, back=leaves)
        self.selected_ = np.array(chosen, dtype=np.intp)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.selected_)

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn that ``fit`` needs the classes."""
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _sweep(matrix: FloatArray, column: int, *, back: bool) -> None:
    pivot = matrix[column, column]
    slopes = matrix[column] / pivot
    blas.dger(-pivot, slopes, slopes, a=matrix.T, overwrite_a=True)
    matrix[column] = matrix[:, column] = -slopes if back else slopes
    matrix[column, column] = -1 / pivot
