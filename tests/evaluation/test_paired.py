import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mne_emd.evaluation import adjust_p_values, paired_interval


def test_students_sleep_data_give_the_textbook_interval():
    first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
    second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
    expected = (1.58, 0.7001, 2.4599, 0.002833)
    assert paired_interval(second, first) == pytest.approx(expected, rel=2e-4)
    narrow = paired_interval(second, first, confidence=0.8)
    assert narrow.high == pytest.approx(1.58 + 1.383 * 0.389, abs=1e-3)


def test_series_are_paired_by_their_index():
    ours = pd.Series({"S1": 1.0, "S2": 2.0, "S3": 4.0})
    assert paired_interval(ours, ours[::-1] - 1) == (1, 1, 1, 0)
    with pytest.raises(ValueError, match="same problems"):
        paired_interval(ours, ours.rename({"S3": "S4"}))


def test_equal_scores_show_no_gain():
    assert paired_interval([0.6, 0.9], [0.6, 0.9]) == (0, 0, 0, 1)


@pytest.mark.parametrize(
    ("ours", "theirs", "confidence", "message"),
    [
        ([1], [2], 0.95, "at least two"),
        ([1, 2], [1, 2, 3], 0.95, r"\(2,\) and \(3,\)"),
        ([1, np.nan], [1, 2], 0.95, "missing"),
        ([1, 2], [2, 1], 95, "such as 0.95"),
    ],
)
def test_bad_scores_are_refused(ours, theirs, confidence, message):
    with pytest.raises(ValueError, match=message):
        paired_interval(ours, theirs, confidence=confidence)


def test_tables_give_a_test_for_each_column_matched_by_label():
    values = np.random.default_rng(0).standard_normal((2, 8, 3))
    task, rest = (pd.DataFrame(v, columns=["theta", "alpha", "beta"]) for v in values)
    table = paired_interval(task, rest.iloc[::-1, ::-1])
    assert table.index.tolist() == ["theta", "alpha", "beta"]
    assert table["p_value"].tolist() == pytest.approx(stats.ttest_rel(*values).pvalue)
    assert table.to_numpy() == pytest.approx(paired_interval(*values).to_numpy())
    with pytest.raises(ValueError, match="columns of scores and baseline"):
        paired_interval(task, rest.rename(columns={"beta": "gamma"}))


def test_false_discovery_rate_keeps_the_labels():
    p = pd.Series({"theta": 0.04, "alpha": 0.01, "beta": 0.03, "gamma": 0.5})
    expected = {"theta": 0.16 / 3, "alpha": 0.04, "beta": 0.16 / 3, "gamma": 0.5}
    assert adjust_p_values(p, "fdr_bh").to_dict() == pytest.approx(expected)
