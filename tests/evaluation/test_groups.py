import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from mne_emd.decoding import Aligner, IMFDecoder
from mne_emd.evaluation import cross_group_score

Y = np.arange(90) % 2
DAYS = np.repeat(["Wed", "Mon", "Tue"], 30)


@pytest.fixture(scope="module")
def X():
    """The class doubles the first channel, whose gain grows fivefold each day."""
    X = np.random.default_rng(0).standard_normal((90, 2, 160))
    X[:, 0] *= ((1 + Y) * np.repeat([1, 5, 25], 30))[:, None]
    return X


def test_no_scored_trial_is_seen_before():
    calls = []

    class Spy(ClassifierMixin, BaseEstimator):
        def fit(self, X, y, groups):
            calls.append((X.tolist(), len(set(groups))))
            return self

        def adapt(self, X, y):
            calls.append((X.tolist(), y))
            return self

        def predict(self, X):
            return X % 2 * (X < 9)

    table = cross_group_score(
        Spy(), np.arange(12), np.arange(12) % 2, np.arange(12) % 3, 1
    )
    assert calls[:2] == [([1, 2, 4, 5, 7, 8, 10, 11], 2), ([0], None)]
    assert_allclose(table["accuracy"], [2 / 3, 1, 2 / 3])
    assert_allclose(table[["chance", "n_test"]], [[2 / 3, 3]] * 3)


@pytest.mark.parametrize("labelled", [False, True])
def test_adapting_undoes_the_gain_of_a_day(X, labelled):
    power = FunctionTransformer(lambda X: np.log(X.var(axis=-1)))
    pipeline = make_pipeline(Aligner(), power, LinearDiscriminantAnalysis())
    epochs = mne.EpochsArray(X, mne.create_info(2, 160, "eeg"))
    for model, data in ((pipeline, X), (IMFDecoder(), epochs)):
        table = cross_group_score(model, data, Y, DAYS, 10, labelled)
        assert table.index.tolist() == ["Wed", "Mon", "Tue"]
        assert table["accuracy"].min() > 0.9
        assert table["unadapted"].mean() < 0.75


def test_a_classifier_that_cannot_adapt_is_fitted_again_with_the_labels(X):
    powers, model = np.log(X.var(axis=-1)), KNeighborsClassifier(1)
    table = cross_group_score(model, powers, Y, DAYS)
    assert_allclose(table["accuracy"], table["unadapted"])
    assert (
        cross_group_score(model, powers, Y, DAYS, labelled=True)["accuracy"].min() == 1
    )


@pytest.mark.parametrize(
    ("groups", "count", "message"),
    [
        (DAYS, 30, "'Wed' has 30 trials"),
        (0 * Y, 5, "two or more"),
        (DAYS[1:], 5, "90 trials"),
    ],
)
def test_groups_that_cannot_be_scored_are_refused(X, groups, count, message):
    with pytest.raises(ValueError, match=message):
        cross_group_score(IMFDecoder(160), X, Y, groups, count)
