import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from mne_emd.evaluation import confusion_matrix, kappa

# Diez et al., Fig. 4, in percent of each row; the kappas are from their Table 2.
SUBJECT_1 = [
    [88.06, 9.44, 0.56, 0.28, 1.67],
    [16.94, 42.22, 0.28, 1.67, 38.89],
    [0.56, 0.56, 97.5, 0, 1.39],
    [1.39, 1.11, 0, 97.5, 0],
    [2.78, 29.44, 0.83, 0.56, 66.39],
]
SUBJECT_6 = [
    [70.83, 12.22, 10, 4.17, 2.78],
    [12.22, 67.78, 1.11, 2.5, 16.39],
    [6.67, 5.56, 76.67, 5.56, 5.56],
    [0.28, 7.50, 6.67, 80.83, 4.72],
    [5.56, 6.67, 0, 2.78, 85],
]


@pytest.mark.parametrize(
    ("percent", "published"), [(SUBJECT_1, (0.729, 0.051)), (SUBJECT_6, (0.703, 0.05))]
)
def test_diez_published_kappa_and_error(percent, published):
    assert kappa(percent, n_trials=450, method="diez") == pytest.approx(
        published, abs=5e-4
    )
    counts = np.round(np.array(percent) * 3.6)  # 90 segments a task, four repeats
    assert kappa(counts, n_trials=450, method="diez") == pytest.approx(
        published, abs=5e-4
    )


def test_the_error_follows_the_sum_of_the_counts():
    counts = np.array([[45, 5], [15, 35]])
    assert kappa(4 * counts).standard_error == kappa(counts).standard_error / 2
    assert kappa(4 * counts, n_trials=100) == kappa(counts)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=40))
def test_kappa_and_confusion_match_scikit_learn(trials):
    true, predicted = np.array([(0, 0), (1, 2), *trials]).T
    table = confusion_matrix(true, predicted)
    np.testing.assert_array_equal(table, metrics.confusion_matrix(true, predicted))
    expected = pytest.approx(metrics.cohen_kappa_score(true, predicted))
    assert kappa(table).kappa == expected
    assert kappa(pd.crosstab(true, predicted)).kappa == expected


def test_the_delta_error_is_the_spread_of_resampled_kappas():
    counts = np.array([[300, 40, 10], [90, 150, 60], [5, 25, 120]])
    draws = np.random.default_rng(0).multinomial(800, counts.ravel() / 800, 3000)
    spread = np.std([kappa(draw.reshape(3, 3)).kappa for draw in draws])
    assert kappa(counts, method="delta").standard_error == pytest.approx(spread, 0.04)


def test_far_below_chance_only_the_delta_error_is_defined():
    counts = [[1, 9], [9, 1]]
    assert kappa(counts).kappa == pytest.approx(-0.8)
    assert np.isnan(kappa(counts, method="diez").standard_error)
    binomial = 2 * np.sqrt(0.1 * 0.9 / 20)
    assert kappa(counts, method="delta").standard_error == pytest.approx(binomial)


@pytest.mark.parametrize(
    ("confusion", "message"),
    [
        (SUBJECT_1, "Pass n_trials"),
        (pd.crosstab(np.arange(2), np.arange(2), margins=True), "margins=False"),
        ([0, 1, 1], "square matrix"),
        ([[1, -1], [0, 2]], "none negative"),
        ([[0, 0], [0, 0]], "not all zero"),
        ([[5, 0], [0, 0]], "one class"),
        ([[5, np.nan], [0, 1]], r"missing or infinite value at \[0, 1\]"),
    ],
)
def test_a_bad_matrix_is_refused(confusion, message):
    with pytest.raises(ValueError, match=message):
        kappa(confusion)


def test_perfect_agreement_has_no_sampling_error():
    assert kappa([[20, 0], [0, 15]]) == pytest.approx((1, 0))
