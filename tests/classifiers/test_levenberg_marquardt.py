import numpy as np
import pytest
from scipy.stats import zscore
from sklearn.datasets import make_circles
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import check_estimator

from mne_emd.classifiers import LevenbergMarquardtClassifier


@pytest.mark.parametrize("n_samples", [5, 60], ids=["few errors", "few weights"])
def test_a_step_is_damped_gauss_newton_on_numerical_derivatives(n_samples):
    X = zscore(np.random.default_rng(0).normal(size=(n_samples, 3)))
    y = np.arange(n_samples) % 3
    model = LevenbergMarquardtClassifier((4, 2), validation_fraction=0, random_state=0)
    first, second = (
        np.concatenate(model.set_params(max_iter=n).fit(X, y).weights_, axis=None)
        for n in (1, 2)
    )

    def unpack(w):
        return [w[:16].reshape(4, 4), w[16:26].reshape(5, 2), w[26:].reshape(3, 3)]

    def network(w):
        a, b, c = unpack(w)
        hidden = np.tanh(np.tanh(X @ a[:-1] + a[-1]) @ b[:-1] + b[-1])
        return (hidden @ c[:-1] + c[-1]).ravel()

    J = np.transpose([network(first + 1e-20j * e).imag * 1e20 for e in np.eye(35)])
    gradient = J.T @ (np.eye(3)[y].ravel() - network(first))
    steps = [
        np.linalg.solve(J.T @ J + mu * np.eye(35), gradient) for mu in (0.1, 1, 10)
    ]
    assert min(abs(second - first - step).max() for step in steps) < 1e-3


def test_without_hidden_layers_it_reaches_least_squares():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(50, 4)), np.arange(50) % 3
    network = LevenbergMarquardtClassifier((), validation_fraction=0, random_state=0)
    expected = LinearRegression().fit(X, np.eye(3)[y]).predict(X)
    np.testing.assert_allclose(network.fit(X, y).decision_function(X), expected, 1e-5)


@pytest.mark.parametrize("unit", [1, 1e-13])
def test_it_tells_a_ring_from_its_centre_in_any_unit(unit):
    X, y = make_circles(300, noise=0.05, factor=0.5, random_state=0)
    network = LevenbergMarquardtClassifier((10, 5), max_iter=30, random_state=0)
    assert network.fit(unit * X[:200], y[:200]).score(unit * X[200:], y[200:]) > 0.97
    assert (np.diff(network.loss_curve_) < 0).all()


def test_on_noise_it_stops_early_and_keeps_the_best_weights():
    X, y = np.random.default_rng(0).normal(size=(100, 5)), np.arange(100) % 2
    network = LevenbergMarquardtClassifier(patience=3, random_state=0).fit(X, y)
    best = int(np.argmin(network.validation_curve_)) + 1
    assert network.n_iter_ == best + 3
    short = LevenbergMarquardtClassifier(max_iter=best, random_state=0).fit(X, y)
    np.testing.assert_array_equal(
        short.decision_function(X), network.decision_function(X)
    )


@pytest.mark.parametrize(
    "options", [{"validation_fraction": 1}, {"hidden_layer_sizes": (4, 0)}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        LevenbergMarquardtClassifier(**options).fit(np.eye(4), [0, 1, 0, 1])


def test_scikit_learn_checks():
    check_estimator(LevenbergMarquardtClassifier((4, 3), max_iter=20), on_skip=None)
