"""Tests that compare methods or conditions, and the adjustment of their p-values."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .._utils.checks import (
    FloatArray,
    check_choice,
    check_count,
    check_flag,
    check_positive,
)
from .._utils.public import public
from ._scores import check_fractions, check_numbers

_FAMILY_WISE = ("bonferroni", "holm", "hochberg", "hommel")
# Equal accuracies, summed in another order, differ by less than this fraction.
_TIE = 1e-12


def adjust_p_values(p_values: ArrayLike, method: str = "holm") -> Any:
    """Adjust a family of p-values for multiple comparisons.

    Parameters
    ----------
    p_values : array-like
        The unadjusted p-values, all of which form one family.
    method : str
        ``"bonferroni"`` and ``"holm"`` hold under any dependence. ``"hochberg"`` and
        ``"hommel"`` are more powerful, and need tests that are independent or
        positively dependent. So does ``"fdr_bh"``, with which Benjamini and Hochberg
        limit the share of false findings, and not the chance of any.

    Returns
    -------
    ndarray | pandas.Series | pandas.DataFrame
        The adjusted p-values, in the order and shape given, and with their labels.

    Examples
    --------
    >>> from mne_emd.evaluation import adjust_p_values
    >>> adjust_p_values([0.04, 0.01, 0.03], "holm")
    array([0.06, 0.03, 0.06])
    """
    check_choice("method", method, (*_FAMILY_WISE, "fdr_bh"))
    p = check_fractions("p_values", p_values)
    order = np.argsort(p, axis=None)
    adjusted = np.empty(p.size)
    adjusted[order] = np.minimum(_adjust(p.ravel()[order], method), 1)
    if isinstance(p_values, pd.Series):
        return pd.Series(adjusted, p_values.index, name=p_values.name)
    if isinstance(p_values, pd.DataFrame):
        return pd.DataFrame(adjusted.reshape(p.shape), *p_values.axes)
    return adjusted.reshape(p.shape)


def _adjust(p: FloatArray, method: str) -> FloatArray:
    """Adjust p-values that are in rising order."""
    if method == "bonferroni":
        return p * len(p)
    if method == "holm":
        return np.maximum.accumulate(p * np.arange(len(p), 0, -1))
    if method == "hochberg":
        return np.minimum.accumulate(p[::-1] * np.arange(1, len(p) + 1))[::-1]
    if method == "fdr_bh":
        return stats.false_discovery_control(p)
    # Hommel's is the largest Simes p-value of any set that holds the hypothesis. Among
    # the sets of one size, the worst adds the largest of the other p-values.
    adjusted = p
    for size in range(2, len(p) + 1):
        simes = np.min(size * p[-size:] / np.arange(1, size + 1))
        adjusted = np.maximum(adjusted, np.minimum(size * p, simes))
    return adjusted


@public("mne_emd.evaluation")
class PairedInterval(NamedTuple):
    """The result of :func:`paired_interval`.

    Attributes
    ----------
    difference : float
        The mean of the scores less that of the baseline.
    low : float
        The lower end of the confidence interval.
    high : float
        The upper end of the confidence interval.
    p_value : float
        The two-sided p-value of the paired t-test.
    """

    difference: float
    low: float
    high: float
    p_value: float


def paired_interval(scores: Any, baseline: Any, *, confidence: float = 0.95) -> Any:
    """Compute the mean gain over a baseline, with Student's confidence interval.

    The problems must be independent, as subjects are. The folds of one
    cross-validation are not, and would give too narrow an interval.

    Parameters
    ----------
    scores : array-like, shape (n_problems[, n_tests])
        One method's score on each problem. A table gives a test for each column.
    baseline : array-like, shape (n_problems[, n_tests])
        The other's scores on the same problems. Two pandas objects are matched by
        their labels.
    confidence : float
        The interval's coverage, between 0 and 1.

    Returns
    -------
    PairedInterval | pandas.DataFrame
        ``difference``, ``low``, ``high`` and ``p_value``. Tables give these as
        columns, with a row for each test. The p-values are not adjusted.

    Examples
    --------
    >>> from mne_emd.evaluation import paired_interval
    >>> gain = paired_interval([0.82, 0.71, 0.93, 0.66], [0.80, 0.65, 0.90, 0.61])
    >>> print(f"{gain.difference:.3f} ({gain.low:.3f} to {gain.high:.3f})")
    0.040 (0.011 to 0.069)
    """
    if check_positive("confidence", confidence) >= 1:
        raise ValueError(f"confidence must be below 1, such as 0.95, got {confidence}.")
    if isinstance(scores, pd.Series | pd.DataFrame) and type(baseline) is type(scores):
        for axis, labels in enumerate(scores.axes):
            baseline = _align(baseline, labels, axis)
    ours, theirs = check_numbers("scores", scores), check_numbers("baseline", baseline)
    if ours.ndim not in (1, 2) or ours.shape != theirs.shape or len(ours) < 2:
        raise ValueError(
            "scores and baseline must each hold one score for each of at least two "
            f"problems, got shapes {ours.shape} and {theirs.shape}."
        )
    if ours.ndim == 1:
        return _test_gains(ours - theirs, confidence)
    tests = [_test_gains(gains, confidence) for gains in (ours - theirs).T]
    return pd.DataFrame(tests, getattr(scores, "columns", None), PairedInterval._fields)


def _test_gains(gains: FloatArray, confidence: float) -> PairedInterval:
    mean = float(gains.mean())
    if np.ptp(gains) <= 1e-14 * abs(mean):  # SciPy has no test of equal values
        return PairedInterval(mean, mean, mean, float(mean == 0))
    test = stats.ttest_1samp(gains, 0)
    low, high = test.confidence_interval(confidence)
    return PairedInterval(mean, float(low), float(high), float(test.pvalue))


def _align(baseline: Any, labels: pd.Index, axis: int) -> Any:
    own = baseline.axes[axis]
    if own.equals(labels):
        return baseline
    if not (labels.is_unique and own.is_unique) or set(labels) != set(own):
        which = ("indexes", "columns")[axis], ("problems", "tests")[axis]
        raise ValueError(
            f"The {which[0]} of scores and baseline do not name the same {which[1]}, "
            "once each. Label both alike, or pass arrays to pair them by position."
        )
    return baseline.reindex(labels, axis=axis)


@public("mne_emd.evaluation")
class Friedman(NamedTuple):
    """The result of :func:`friedman`.

    Attributes
    ----------
    ranks : pandas.Series
        The mean rank of each method, where 1 is best.
    statistic : float
        The chi-squared statistic, corrected for ties.
    p_value : float
        The chance of ranks this unequal if the methods were alike.
    n_problems : int
        The number of problems that were ranked.
    """

    ranks: pd.Series
    statistic: float
    p_value: float
    n_problems: int


def friedman(scores: Any, *, higher_is_better: bool = True) -> Friedman:
    """Rank methods within each problem, and test whether their mean ranks differ.

    Parameters
    ----------
    scores : pandas.DataFrame | dict | array-like, shape (n_problems, n_methods)
        A column for each method, and a row for each independent problem.
    higher_is_better : bool
        Whether the highest score gets rank 1. Pass False for errors or times.

    Returns
    -------
    Friedman
        ``ranks``, ``statistic``, ``p_value`` and ``n_problems``. Tied methods share
        their ranks. The p-value is the chi-squared approximation, which is rough
        below about ten problems.

    See Also
    --------
    compare_ranks : Which methods differ from the best.

    Examples
    --------
    >>> from mne_emd.evaluation import friedman
    >>> friedman({"emd": [0.7, 0.8], "eemd": [0.9, 0.9]}).ranks.to_dict()
    {'emd': 2.0, 'eemd': 1.0}
    """
    if isinstance(scores, Mapping):
        scores = pd.DataFrame(scores)
    values = check_numbers("scores", scores)
    if values.ndim != 2 or values.shape[0] < 1 or values.shape[1] < 2:
        raise ValueError(
            "scores must have a row for each problem and a column for each of at "
            f"least two methods, got shape {values.shape}."
        )
    n_problems, n_methods = values.shape
    sign = -1 if check_flag("higher_is_better", higher_is_better) else 1
    ranks = _rank_rows(sign * values)
    centred = ranks - (n_methods + 1) / 2
    between, within = np.sum(centred.sum(axis=0) ** 2), np.sum(centred**2)
    statistic = float((n_methods - 1) * between / within) if within else 0.0
    methods = scores.columns if isinstance(scores, pd.DataFrame) else None
    return Friedman(
        pd.Series(ranks.mean(axis=0), methods, name="rank"),
        statistic,
        float(stats.chi2.sf(statistic, n_methods - 1)),
        n_problems,
    )


def _rank_rows(values: FloatArray) -> FloatArray:
    """Rank each row from its lowest value, with shared ranks for ties."""
    mine, other = values[:, :, None], values[:, None, :]
    tied = np.abs(mine - other) <= _TIE * np.maximum(np.abs(mine), np.abs(other))
    wins = np.where(tied, 0, np.sign(mine - other)).sum(axis=-1)
    return (values.shape[1] + 1 + wins) / 2


def compare_ranks(
    ranks: ArrayLike | Mapping[Any, float],
    n_problems: int,
    *,
    control: Hashable | None = None,
) -> pd.DataFrame:
    """Test each method's mean Friedman rank against that of a control.

    For k methods, z is the difference of the ranks over
    ``sqrt(k * (k + 1) / (6 * n_problems))``.

    Parameters
    ----------
    ranks : pandas.Series | dict | array-like, shape (n_methods,)
        The mean rank of every method, as from :func:`friedman`.
    n_problems : int
        The number of problems over which the ranks were averaged.
    control : str | int | None
        The method to compare with. ``None`` takes the best.

    Returns
    -------
    pandas.DataFrame
        A row for each other method, with its ``rank``, ``z`` (positive if worse than
        the control), the two-sided ``p``, and the adjusted p-values ``bonferroni``,
        ``holm``, ``hochberg`` and ``hommel``.

    Examples
    --------
    >>> from mne_emd.evaluation import compare_ranks
    >>> table = compare_ranks({"emd": 3.00, "eemd": 1.03, "ceemdan": 1.97}, 100)
    >>> print(f"{table.loc['ceemdan', 'p']:.3g}")
    3e-11
    """
    means = _check_ranks(ranks)
    n_methods = len(means)
    if control is None:
        control = means.idxmin()
    check_choice("control", control, means.index)
    variance = n_methods * (n_methods + 1) / (6 * check_count("n_problems", n_problems))
    table = means.drop([control]).rename_axis("method").to_frame("rank")
    table["z"] = (table["rank"] - means.loc[control]) / np.sqrt(variance)
    table["p"] = 2 * stats.norm.sf(table["z"].abs())
    for method in _FAMILY_WISE:
        table[method] = adjust_p_values(table["p"], method)
    return table


def _check_ranks(ranks: Any) -> pd.Series:
    if isinstance(ranks, Friedman):
        raise TypeError("Pass result.ranks and result.n_problems, not the result.")
    if isinstance(ranks, Mapping):
        ranks = pd.Series(ranks)
    values = check_numbers("ranks", ranks)
    size = values.size
    # The slack admits ranks that were printed with one decimal.
    if values.ndim != 1 or size < 2 or abs(values.mean() - (size + 1) / 2) > 0.051:
        raise ValueError(
            "ranks must be the mean ranks of all k methods, at least two, which add "
            f"up to k (k + 1) / 2, got {values.tolist()}. Get them from friedman()."
        )
    means = pd.Series(values, ranks.index if isinstance(ranks, pd.Series) else None)
    if means.index.has_duplicates:
        raise ValueError("ranks names a method twice. Give each its own name.")
    return means
