"""Leave-one-out predictions of a polynomial SVM, without starting each fit anew."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_X_y

from .._io.memory import check_fits
from .._utils.checks import FloatArray, check_count, check_positive
from .._utils.training import encode_classes, z_scores


def leave_one_out_svc(
    X: ArrayLike, y: ArrayLike, *, degree: int = 3, C: float = 1.0
) -> NDArray[Any]:
    """Predict each sample by a standardised polynomial SVM of all the others.

    This equals fitting ``StandardScaler`` and ``SVC(kernel="poly", gamma="auto",
    coef0=1)`` anew without each sample. It is fast because each fit starts from the
    solution for all samples, which the problem's convexity makes harmless.

    Parameters
    ----------
    X : array-like, shape (n_samples, n_features)
        The features, in any units.
    y : array-like, shape (n_samples,)
        Two classes, of at least two samples each.
    degree : int
        The degree of the kernel.
    C : float
        The cost of a margin violation.

    Returns
    -------
    ndarray, shape (n_samples,)
        The predicted classes.

    Examples
    --------
    >>> from mne_emd.classifiers import leave_one_out_svc
    >>> leave_one_out_svc([[0], [1], [2], [7], [8], [9]], [0, 0, 0, 1, 1, 1])
    array([0, 0, 0, 1, 1, 1])
    """
    from ._smo import solve

    degree, cost = check_count("degree", degree), check_positive("C", C)
    features, y = check_X_y(X, y, dtype=np.float64)
    classes, codes = encode_classes(y)
    if len(classes) > 2 or np.bincount(codes).min() < 2:
        raise ValueError(
            "y must hold two classes of at least two samples each. For others, use "
            "sklearn.model_selection.cross_val_predict."
        )
    check_fits(16 * len(codes) ** 2, "Use fewer samples.")
    labels = 2.0 * codes - 1
    kernel = np.empty((len(codes), len(codes)))
    _fill_kernel(kernel, features, features, degree)
    start = np.zeros(len(codes))
    solve(kernel, labels, cost, 1e-3, start, labels.copy())
    guesses = np.empty_like(codes)
    for left_out, code in enumerate(codes):
        _fill_kernel(kernel, features, np.delete(features, left_out, axis=0), degree)
        known, weights = labels.copy(), start.copy()
        known[left_out] = weights[left_out] = 0
        # The other class gives up as much weight, so that the weights sum to zero.
        rivals = codes != code
        weights[rivals] *= max(0, 1 + start[left_out] / start[rivals].sum())
        residuals = known - kernel @ weights
        intercept = solve(kernel, known, cost, 1e-3, weights, residuals)
        guesses[left_out] = intercept > residuals[left_out]
    return classes[guesses]


def _fill_kernel(
    kernel: FloatArray, features: FloatArray, training: FloatArray, degree: int
) -> None:
    """Write (1 + z.z' / n_features) ** degree, for z-scores by ``training``."""
    scaled = np.ones((len(features), features.shape[1] + 1))
    scaled[:, 1:] = z_scores(features, training) / np.sqrt(features.shape[1])
    np.matmul(scaled, scaled.T, out=kernel)
    if degree > 1:
        kernel *= kernel ** (degree - 1)
