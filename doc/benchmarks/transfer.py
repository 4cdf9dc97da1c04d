"""Score IMFDecoder on another day and another person, beside recentred rivals.

usage: python doc/benchmarks/transfer.py [days] [people]

Needs pyRiemann, and the recordings that MNE_EMD_TEST_DATA names. Prints the tables of
transfer.rst.
"""

import sys
from collections.abc import Iterator
from typing import Any, Self

import mne
import numpy as np
import protocols
from protocols import Problem, paired_interval, show
from pyriemann.estimation import Covariances
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from mne_emd.decoding import IMFDecoder

# The training trials, and visits: trials and classes to calibrate on, then to score.
Task = tuple[Problem, list[tuple[np.ndarray, ...]]]


def days(_: tuple[float, float]) -> Iterator[Task]:
    """Train on days 1-3; on days 4 and 5, calibrate on 20 trials and score 100."""
    for path in sorted((protocols.data_folder() / "days").glob("*.npz")):
        saved, blocks = np.load(path), np.arange(120) // 20
        X, y = saved["X"][..., 125:875] * 1e-8, saved["y"]
        train = Problem(np.vstack(X[:3]), y[:3].ravel(), np.arange(360) // 120)
        yield train, [visit(X[d], y[d], blocks == b) for d in (3, 4) for b in (0, 2, 4)]


def people(band: tuple[float, float]) -> Iterator[Task]:
    """Train on the other subjects; calibrate on one run and score the other two."""
    problems = protocols.motor(band=band)
    for index, (X, y, runs) in enumerate(problems):
        others = [
            (other.X, other.y, np.full(len(other.y), k))
            for k, other in enumerate(problems)
            if k != index and k % 2 == index % 2
        ]
        train = Problem(*map(np.concatenate, zip(*others, strict=True)))
        yield train, [visit(X, y, runs == run) for run in np.unique(runs)]


def visit(X: np.ndarray, y: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, ...]:
    """Split a day or a person into the calibration and the rest."""
    return X[first], y[first], X[~first], y[~first]


def whitener(X: np.ndarray) -> np.ndarray:
    """Return the inverse root of the Riemannian mean covariance."""
    return invsqrtm(mean_riemann(Covariances().transform(X * 1e6))) * 1e6


class Recentred:
    """A rival, with each group whitened (Zanini et al. 2018); labels join the pool."""

    def __init__(self, model: Any, matrix: np.ndarray | None = None) -> None:
        self.model, self.matrix = model, matrix

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Self:
        """Whiten each group, and fit."""
        self.X, self.y = X.copy(), y
        for own in np.unique(groups)[:, None] == groups:
            self.X[own] = whitener(X[own]) @ X[own]
        self.model.fit(self.X, y)
        return self

    def adapt(self, X: np.ndarray, y: np.ndarray | None) -> "Recentred":
        """Return the model for the group of this calibration."""
        matrix, model = whitener(X), self.model
        if y is not None:
            model = clone(model).fit(np.vstack([self.X, matrix @ X]), np.r_[self.y, y])
        return Recentred(model, matrix)

    def score(self, X: np.ndarray, y: np.ndarray) -> float:
        """Return the accuracy."""
        return self.model.score(self.matrix @ X, y)


def score(model: Any, tasks: Iterator[Task]) -> np.ndarray:
    """Return each task's accuracy without and with labels, shape (2, n_tasks)."""
    found = []
    for train, visits in tasks:
        model.fit(*train)
        scores = [
            [model.adapt(A, labels).score(X, y) for labels in (None, a)]
            for A, a, X, y in visits
        ]
        found.append(np.mean(scores, axis=0))
    return np.transpose(found)


def table(name: str) -> None:
    """Print the accuracies of one protocol, and the decoder's gain over each."""
    tasks, sfreq, each = {"days": (days, 250, 1), "people": (people, 160, 2)}[name]
    csp = make_pipeline(mne.decoding.CSP(4), LinearDiscriminantAnalysis())
    tangent = make_pipeline(Covariances(), TangentSpace(), LogisticRegression(C=0.1))
    models = {
        "IMFDecoder": (IMFDecoder(sfreq), (4, 40)),
        "IMFDecoder (filter_bank)": (IMFDecoder(sfreq, method="filter_bank"), (4, 40)),
        "Recentred CSP + LDA": (Recentred(csp), (8, 30)),
        "Recentred tangent space + LR": (Recentred(tangent), (8, 30)),
    }
    scores = {key: score(model, tasks(band)) for key, (model, band) in models.items()}
    rows = []
    for key, both in scores.items():
        rows.append([key])
        for ours, own in zip(scores["IMFDecoder"], both, strict=True):
            gain = ""
            if key != "IMFDecoder":
                points = 100 * np.array(paired_interval(ours, own, per_subject=each))
                gain = "{:+.1f} ({:+.1f} to {:+.1f})".format(*points)
            rows[-1] += [f"{own.mean():.3f}", gain]
    show(["Method", "Unlabelled", "IMFDecoder's gain", "Labelled", "Its gain"], rows)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    if not set(sys.argv[1:]) <= {"days", "people"}:
        sys.exit(__doc__)
    for part in sys.argv[1:] or ("days", "people"):
        table(part)
