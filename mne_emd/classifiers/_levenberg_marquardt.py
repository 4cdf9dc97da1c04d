"""A small neural network trained by the Levenberg-Marquardt method."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import blas, lapack
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from .._compat.pickles import Versioned
from .._io.memory import check_fits
from .._utils.checks import FloatArray, check_count, check_positive
from .._utils.public import public
from .._utils.training import Codes, ScoreClassifier, encode_classes

# One (n_inputs + 1, n_outputs) matrix a layer; its last row holds the biases.
Layers = list[FloatArray]
Single = NDArray[np.float32]
#: The lower triangle of a symmetric system, its right side, and what turns its
#: solution into the changes of the weights.
System = tuple[Single, Single, Callable[[FloatArray], Layers]]


@public("mne_emd.classifiers")
class LevenbergMarquardtClassifier(Versioned, ScoreClassifier):
    r"""A multilayer perceptron, trained by Levenberg-Marquardt with early stopping.

    The hidden units are tanh; one linear output a class is fitted to 1 for its class
    and 0 for the others. A step is :math:`(J^T J + \mu I)^{-1} J^T e`, where
    :math:`e` holds the errors and :math:`J` the outputs' derivatives. The damping
    :math:`\mu` rises tenfold until the squared error falls, and then falls tenfold.
    Features are standardised first.

    A step solves for the lesser of the number of weights and
    ``n_samples * n_classes`` unknowns, so keep one of them to a few thousand.

    Parameters
    ----------
    hidden_layer_sizes : sequence of int
        The number of units in each hidden layer.
    validation_fraction : float
        The share of each class that is held out to decide when to stop. With 0,
        training goes on until ``max_iter`` or until no step helps.
    patience : int
        Stop after this many steps without a new least validation error. The
        weights that had the least are kept.
    max_iter : int
        The most steps.
    random_state : int | numpy.random.RandomState | None
        Seeds the first weights and the choice of validation samples.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The classes.
    weights_ : list of ndarray, shape (n_inputs + 1, n_outputs)
        The weights of each layer, with the biases in the last row.
    loss_curve_ : list of float
        The mean squared training error after each step.
    validation_curve_ : list of float
        The same for the validation samples; empty without them.
    n_iter_ : int
        The number of steps taken.
    n_features_in_ : int
        The number of features seen in ``fit``.

    References
    ----------
    Diez, Mut, Laciar, Torres and Avila Perona (2013). Features extraction method for
    brain-machine communication based on the empirical mode decomposition.

    Examples
    --------
    >>> from mne_emd.classifiers import LevenbergMarquardtClassifier
    >>> X = [[0, 0], [0, 1], [1, 0], [1, 1]]
    >>> network = LevenbergMarquardtClassifier(validation_fraction=0, random_state=0)
    >>> network.fit(X, [0, 1, 1, 0]).predict(X)
    array([0, 1, 1, 0])
    """

    def __init__(
        self,
        hidden_layer_sizes: Sequence[int] = (20, 10),
        *,
        validation_fraction: float = 0.15,
        patience: int = 6,
        max_iter: int = 100,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.hidden_layer_sizes = hidden_layer_sizes
        self.validation_fraction = validation_fraction
        self.patience = patience
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train the network.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features, in any units.
        y : array-like, shape (n_samples,)
            The classes.

        Returns
        -------
        LevenbergMarquardtClassifier
            This classifier.
        """
        patience = check_count("patience", self.patience)
        max_iter = check_count("max_iter", self.max_iter)
        share = self.validation_fraction
        if check_positive("validation_fraction", share, or_zero=True) >= 1:
            raise ValueError(f"validation_fraction must be below 1, got {share}.")
        sizes = np.atleast_1d(self.hidden_layer_sizes).tolist()
        hidden = [check_count("hidden_layer_sizes", size) for size in sizes]
        features, y = validate_data(self, X, y, dtype=np.float64)
        self.classes_, codes = encode_classes(y)
        self._mean = features.mean(axis=0)
        self._sd = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), np.inf)
        targets = np.eye(len(self.classes_))[codes]
        shapes = list(pairwise([features.shape[1], *hidden, targets.shape[1]]))
        n_weights = sum((n_in + 1) * n_out for n_in, n_out in shapes)
        n_columns = 12 * min(targets.size, n_weights) + 16 * sum(hidden)
        check_fits(
            n_columns * targets.size + 32 * n_weights,
            "Lower hidden_layer_sizes, use fewer samples, or take "
            "sklearn.neural_network.MLPClassifier.",
        )
        rng = check_random_state(self.random_state)
        self.weights_ = [
            rng.uniform(-1, 1, (n_in + 1, n_out)) * np.sqrt(3 / (n_in + n_out))
            for n_in, n_out in shapes
        ]
        held_out = _hold_out(codes, share, rng)
        scaled = (features - self._mean) / self._sd
        self.loss_curve_: list[float] = []
        self.validation_curve_: list[float] = []
        steps = _descend(self.weights_, scaled[~held_out], targets[~held_out])
        for layers, loss in islice(steps, max_iter):
            self.loss_curve_.append(loss)
            waited = 0
            if held_out.any():
                curve = self.validation_curve_
                curve.append(_loss(layers, scaled[held_out], targets[held_out]))
                waited = int(np.argmin(curve[::-1]))
            if not waited:
                self.weights_ = layers
            if waited >= patience:
                break
        self.n_iter_ = len(self.loss_curve_)
        return self

    def _scores(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float64, reset=False)
        return _forward(self.weights_, (features - self._mean) / self._sd)[1]


def _hold_out(
    codes: Codes, fraction: float, rng: np.random.RandomState
) -> NDArray[np.bool_]:
    held_out = np.zeros(len(codes), dtype=bool)
    for k in range(codes.max() + 1):
        own = rng.permutation(np.flatnonzero(codes == k))
        held_out[own[: min(round(fraction * len(own)), len(own) - 1)]] = True
    return held_out


def _forward(layers: Layers, X: FloatArray) -> tuple[list[FloatArray], FloatArray]:
    """Return each layer's input, with a column of ones, and the network's output."""
    inputs: list[FloatArray] = []
    for layer in layers:
        padded = np.ones((len(X), len(layer)))
        padded[:, :-1] = np.tanh(X) if inputs else X
        inputs.append(padded)
        X = padded @ layer
    return inputs, X


def _loss(layers: Layers, X: FloatArray, targets: FloatArray) -> float:
    return float(np.mean((targets - _forward(layers, X)[1]) ** 2))


def _descend(
    layers: Layers, X: FloatArray, targets: FloatArray
) -> Iterator[tuple[Layers, float]]:
    """Yield the weights and the loss after each step, until no step helps."""
    damping = 1.0
    while True:
        inputs, outputs = _forward(layers, X)
        errors = targets - outputs
        gram, right, as_changes = _linearise(layers, inputs, errors)
        while True:
            damped = gram.copy(order="F")
            damped[np.diag_indices_from(damped)] += damping
            _, solution, failed = lapack.sposv(damped, right, lower=1, overwrite_a=1)
            if not failed:  # a system that is near singular needs more damping
                changes = as_changes(solution.astype(np.float64))
                moved = [old + new for old, new in zip(layers, changes, strict=True)]
                if (loss := _loss(moved, X, targets)) < np.mean(errors**2):
                    break
            damping *= 10
            if damping > 1e10:
                return
        layers, damping = moved, max(damping / 10, 1e-6)
        yield layers, loss


def _slopes(layers: Layers, inputs: list[FloatArray]) -> list[FloatArray]:
    """Return each layer's d output / d unit's sum: (n_outputs, n_samples, n_units)."""
    n_outputs = layers[-1].shape[1]
    slopes = [np.eye(n_outputs)[:, None].repeat(len(inputs[0]), axis=1)]
    for layer, below in zip(layers[:0:-1], inputs[:0:-1], strict=True):
        slopes.insert(0, (slopes[0] @ layer[:-1].T) * (1 - below[:, :-1] ** 2))
    return slopes


def _linearise(layers: Layers, inputs: list[FloatArray], errors: FloatArray) -> System:
    """Return the smaller of two systems that give the step, before the damping.

    Single precision is twice as fast, and enough for a step that is then tested.
    """
    factors = [
        (below.astype(np.float32), slope.astype(np.float32))
        for below, slope in zip(inputs, _slopes(layers, inputs), strict=True)
    ]
    few_errors = errors.size <= sum(layer.size for layer in layers)
    system = _over_errors if few_errors else _over_weights
    return system(factors, errors.T.ravel().astype(np.float32))


def _over_weights(factors: list[tuple[Single, Single]], errors: Single) -> System:
    """Solve (J'J + damping) step = J'e."""
    blocks = [below[:, :, None] * slope[:, :, None] for below, slope in factors]
    jacobian = np.hstack([block.reshape(len(errors), -1) for block in blocks])
    shapes = [block.shape[2:] for block in blocks]
    ends = np.cumsum([rows * columns for rows, columns in shapes])

    def as_changes(solution: FloatArray) -> Layers:
        return list(map(np.reshape, np.split(solution, ends[:-1]), shapes))

    return blas.ssyrk(1, jacobian.T, lower=True), errors @ jacobian, as_changes


def _over_errors(factors: list[tuple[Single, Single]], errors: Single) -> System:
    """Solve step = J'(JJ' + damping)^-1 e, which is the same step.

    A layer's part of a row of J is an outer product of inputs and slopes, so its
    part of JJ' is an elementwise product of two cheap matrices, and J is not formed.
    """
    n_outputs, n_samples, _ = factors[0][1].shape
    gram = np.zeros((n_outputs, n_samples, n_outputs, n_samples), dtype=np.float32)
    for below, slope in factors:
        likeness = below @ below.T
        for k in range(n_outputs):  # one triangle of blocks is enough
            block = slope[k] @ slope[k:].reshape(-1, slope.shape[-1]).T
            gram[k, :, k:] += (
                block.reshape(n_samples, -1, n_samples) * likeness[:, None]
            )

    def as_changes(solution: FloatArray) -> Layers:
        shares = solution.reshape(n_outputs, n_samples, 1)
        return [below.T @ (shares * slope).sum(axis=0) for below, slope in factors]

    return gram.reshape(len(errors), -1).T, errors, as_changes
