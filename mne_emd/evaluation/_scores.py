"""Scores of one classifier, and the problems to score it on."""

import math
from collections.abc import Hashable, Iterable
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import rel_entr

from .._utils.checks import (
    FloatArray,
    check_choice,
    check_count,
    check_flag,
    check_real_array,
)
from .._utils.public import public

_Task = TypeVar("_Task", bound=Hashable)


def check_numbers(name: str, value: ArrayLike) -> FloatArray:
    """Return a float copy of ``value`` if all of it is finite."""
    if isinstance(value, pd.DataFrame | pd.Series):
        try:
            value = value.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"{name} must hold numbers only. Move any labels to its index."
            ) from error
    array = check_real_array(name, value).astype(np.float64)
    finite = np.isfinite(array)
    if not finite.all():
        where = np.argwhere(~finite)[0].tolist() if array.ndim else []
        raise ValueError(
            f"{name} has a missing or infinite value{f' at {where}' if where else ''}. "
            "Leave that case out, or compute it."
        )
    return array


def check_fractions(name: str, value: ArrayLike) -> FloatArray:
    """Return ``value`` as floats from 0 to 1."""
    array = check_numbers(name, value)
    outside = array[(array < 0) | (array > 1)]
    if outside.size:
        raise ValueError(
            f"{name} must be from 0 to 1, got {outside[0]:g}. Divide a percentage by "
            "100."
        )
    return array


def confusion_matrix(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    labels: Iterable[Hashable] | None = None,
    normalize: bool = False,
) -> pd.DataFrame:
    """Count how often each class was taken for each other.

    Parameters
    ----------
    y_true : array-like, shape (n_trials,)
        The true classes.
    y_pred : array-like, shape (n_trials,)
        The predicted classes.
    labels : list | None
        Every class, in the order wanted. ``None`` sorts those that occur.
    normalize : bool
        Whether to give fractions of each true class. A class with no trials keeps a
        row of zeros.

    Returns
    -------
    pandas.DataFrame, shape (n_classes, n_classes)
        True classes in rows, predicted ones in columns.

    Examples
    --------
    >>> from mne_emd.evaluation import confusion_matrix
    >>> table = confusion_matrix(["rest", "rest", "math"], ["rest", "math", "math"])
    >>> int(table.loc["rest", "math"])
    1
    """
    true, predicted = _check_classes("y_true", y_true), _check_classes("y_pred", y_pred)
    if len(true) != len(predicted):
        raise ValueError(
            f"y_true has {len(true)} trials and y_pred {len(predicted)}. Give one "
            "prediction for each trial."
        )
    classes = _list_classes({*true, *predicted}, labels)
    counts = np.zeros((len(classes), len(classes)), dtype=np.int64)
    np.add.at(counts, (classes.get_indexer(true), classes.get_indexer(predicted)), 1)
    if check_flag("normalize", normalize):
        counts = counts / counts.sum(axis=1, keepdims=True).clip(min=1)
    return pd.DataFrame(counts, classes.rename("true"), classes.rename("predicted"))


def _check_classes(name: str, value: ArrayLike) -> list[Hashable]:
    classes = np.asarray(value, dtype=object)
    if classes.ndim != 1 or not classes.size:
        raise ValueError(
            f"{name} must hold one class for each trial, got shape {classes.shape}."
        )
    if pd.isna(classes).any():
        raise ValueError(f"{name} has a missing class. Leave those trials out.")
    return list(classes)


def _list_classes(found: set, labels: Iterable[Hashable] | None) -> pd.Index:
    if labels is None:
        try:
            return pd.Index(sorted(found))
        except TypeError as error:
            raise TypeError(
                "y_true and y_pred mix names and numbers. Use one kind for both."
            ) from error
    classes = pd.Index(list(labels))
    if classes.has_duplicates:
        raise ValueError(f"labels names a class twice: {list(classes)}.")
    if missing := found - set(classes):
        raise ValueError(
            f"labels lacks {', '.join(sorted(map(repr, missing)))}. List every class, "
            "so that no trial goes uncounted."
        )
    return classes


@public("mne_emd.evaluation")
class Kappa(NamedTuple):
    """Cohen's kappa and its standard error, as :func:`kappa` returns them.

    Attributes
    ----------
    kappa : float
        1 for perfect agreement, 0 for chance.
    standard_error : float
        Its standard error, for independent trials.
    """

    kappa: float
    standard_error: float


def kappa(
    confusion: ArrayLike, *, n_trials: int | None = None, method: str = "delta"
) -> Kappa:
    """Compute Cohen's kappa, with its standard error, from a confusion matrix.

    Parameters
    ----------
    confusion : array-like, shape (n_classes, n_classes)
        Counts, as from :func:`confusion_matrix`.
    n_trials : int | None
        The number of distinct trials, if that is not the matrix's sum: for counts
        summed over repeats of a cross-validation, or for fractions or percentages.
        Percentages of each row stand for classes of equal size.
    method : str
        The standard error. ``"delta"`` is the large-sample error of the multinomial
        counts. ``"diez"`` is equation B.4 of Diez et al., which does not shrink as the
        accuracy nears 1, and is NaN far below chance.

    Returns
    -------
    Kappa
        ``kappa`` and ``standard_error``.

    Notes
    -----
    With accuracy p0 over N trials, and the shares r and c of the rows and columns,
    chance agreement is ``pe = sum(r * c)`` and kappa is ``(p0 - pe) / (1 - pe)``. The
    error of Diez et al. is
    ``sqrt((p0 + pe**2 - sum(r * c * (r + c))) / N) / (1 - pe)``.

    Examples
    --------
    >>> from mne_emd.evaluation import kappa
    >>> result = kappa([[45, 5], [15, 35]])
    >>> print(f"{result.kappa:.2f} +/- {result.standard_error:.2f}")
    0.60 +/- 0.08
    """
    check_choice("method", method, ("diez", "delta"))
    counts = _check_confusion(confusion)
    if n_trials is None:
        if np.any(counts % 1):
            raise ValueError(
                "confusion holds fractions, not counts. Pass n_trials, on which the "
                "standard error depends."
            )
        n_trials = int(counts.sum())
    shares = counts / counts.sum()
    predicted, true = shares.sum(axis=0), shares.sum(axis=1)
    observed, chance = np.trace(shares), predicted @ true
    if chance == 1:
        raise ValueError(
            "Kappa is undefined when all trials and predictions are of one class. "
            "Score trials of at least two classes."
        )
    if method == "diez":
        margins = (predicted * true) @ (predicted + true)
        variance = (observed + chance**2 - margins) / (1 - chance) ** 2
    else:  # the variance, over the cells, of kappa's derivative by each share
        chance_slope = predicted[:, None] + true
        slope = np.eye(len(shares)) * (1 - chance) - chance_slope * (1 - observed)
        slope /= (1 - chance) ** 2
        variance = np.sum(shares * (slope - np.sum(shares * slope)) ** 2)
    variance /= check_count("n_trials", n_trials)
    error = math.sqrt(variance) if variance >= 0 else math.nan
    return Kappa(float((observed - chance) / (1 - chance)), error)


def _check_confusion(confusion: ArrayLike) -> FloatArray:
    if isinstance(confusion, pd.DataFrame):
        rows, columns = confusion.index, confusion.columns
        if "All" in rows and "All" in columns:
            raise ValueError("confusion has totals, named 'All'. Pass margins=False.")
        # pandas.crosstab leaves out a class that was never predicted.
        if rows.isin(columns).any() and not rows.equals(columns):
            both = rows.union(columns, sort=False)
            confusion = confusion.reindex(index=both, columns=both, fill_value=0)
    counts = check_numbers("confusion", confusion)
    if counts.ndim != 2 or counts.shape[0] != counts.shape[1]:
        raise ValueError(
            f"confusion must be a square matrix, got shape {counts.shape}. Make one "
            "with confusion_matrix(y_true, y_pred)."
        )
    if np.any(counts < 0) or not counts.any():
        raise ValueError("confusion must hold counts: none negative, and not all zero.")
    return counts


def bits_per_trial(accuracy: ArrayLike, n_classes: int) -> float | FloatArray:
    """Compute the bit rate of a classifier from its accuracy.

    For K classes it is ``log2(K) + p * log2(p) + (1 - p) * log2((1 - p) / (K - 1))``,
    equation 11 of Diez et al. It takes the classes as equally likely, and the errors
    as evenly spread.

    Parameters
    ----------
    accuracy : float | array-like
        The fraction of trials classified correctly.
    n_classes : int
        The number of classes.

    Returns
    -------
    float | ndarray
        From 0 to ``log2(n_classes)``. Below chance the formula would rise again;
        the result there is 0.

    Examples
    --------
    >>> from mne_emd.evaluation import bits_per_trial
    >>> round(bits_per_trial(0.95, 2), 2)
    0.71
    """
    chance = 1 / check_count("n_classes", n_classes, minimum=2)
    right = np.maximum(check_fractions("accuracy", accuracy), chance)
    nats = rel_entr(right, chance) + rel_entr(1 - right, 1 - chance)
    bits = np.maximum(nats, 0) / np.log(2)
    return bits if bits.ndim else float(bits)


def task_combinations(
    tasks: Iterable[_Task], sizes: int | Iterable[int] | None = None
) -> list[tuple[_Task, ...]]:
    """List every way to choose some of the tasks.

    Parameters
    ----------
    tasks : iterable
        The tasks, such as ``epochs.event_id`` or the class of each trial. Repeats
        count once, and the order of first appearance is kept.
    sizes : int | list of int | None
        The numbers of tasks to combine. ``None`` takes from two to all.

    Returns
    -------
    list of tuple
        The combinations, size by size.

    Examples
    --------
    >>> from mne_emd.evaluation import task_combinations
    >>> task_combinations(["rest", "math", "count"], 2)
    [('rest', 'math'), ('rest', 'count'), ('math', 'count')]
    >>> len(task_combinations("BCLMR"))
    26
    """
    # tolist() turns NumPy's scalars into ones that print plainly.
    distinct = list(
        dict.fromkeys(tasks.tolist() if hasattr(tasks, "tolist") else tasks)
    )
    if len(distinct) < 2:
        raise ValueError(f"tasks must hold at least two tasks, got {distinct}.")
    if sizes is None:
        sizes = range(2, len(distinct) + 1)
    given = sizes if isinstance(sizes, Iterable) else [sizes]
    wanted = dict.fromkeys(check_count("sizes", size, minimum=2) for size in given)
    if not wanted or max(wanted) > len(distinct):
        raise ValueError(
            f"sizes must be from 2 to {len(distinct)}, the number of tasks, got "
            f"{sizes!r}."
        )
    return [chosen for size in wanted for chosen in combinations(distinct, size)]
