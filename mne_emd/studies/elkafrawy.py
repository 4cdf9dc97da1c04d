"""Elkafrawy, Hegazy and Fadel: CSP over the features of two IMFs, and an SVM.

See :doc:`/studies/elkafrawy` for the steps that the paper leaves open.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from mne.decoding import CSP
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from .._compat.pickles import Versioned
from .._utils.checks import FloatArray, check_count, mode_names
from .._utils.training import read_classes
from ..decoding import IMFDecoder, IMFFeatures, Sifter
from ..evaluation import confusion_matrix
from ._protocols import Trials, earlier_half, pick, split
from ._runner import Arrays, Name, Parts, Runner, experiment
from ._score_table import PAPER, Analysis, Plot, describe, make_table, scores
from ._steps import BandPass

__all__ = ["make_pipeline", "run"]

_N_IMFS = 2
_FEATURES = (
    *("imf_rms", "imf_variance", "imf_entropy", "imf_lempel_ziv"),
    *("imf_central_freq", "imf_max_freq"),
)
_CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
_IMAGERY = (0.5, 3.5)  # seconds from the cue
_PUBLISHED = 0.44
_PROPOSED = "EMD features + CSP + SVM"
_RIVALS = ("IMFDecoder", "CSP + LDA", "IMFDecoder on a filter bank")
_N_CALIBRATION = 20
#: The entries to the competition that the paper quotes, and the winner by subject.
_COMPETITION = {"K. K. Ang": 0.57, "L. Guangquan": 0.52, "D. Coyle": 0.30}
_WINNER = (0.68, 0.42, 0.75, 0.48, 0.40, 0.27, 0.77, 0.75, 0.61)


def make_pipeline(sfreq: float, *, n_components: int = 4) -> Pipeline:
    """Make the paper's classifier, for epochs of a few seconds of imagery.

    It uses every channel that it is given; the paper gives it eight.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    n_components : int
        The number of spatial filters, each of which leaves 12 features. With no
        more channels than that, the channels stay as they are.

    Returns
    -------
    sklearn.pipeline.Pipeline
        A classifier of Epochs or of ``(n_epochs, n_channels, n_times)``, with the
        steps ``sift``, ``features``, ``csp`` and ``classify``.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.studies import elkafrawy
    >>> X = np.random.default_rng(0).standard_normal((4, 8, 750))
    >>> elkafrawy.make_pipeline(250)[:2].fit_transform(X).shape
    (4, 96)
    """
    options = {"imf_entropy__normalize": True}
    return Pipeline(
        [
            ("sift", Sifter(_N_IMFS, sfreq=sfreq)),
            ("features", IMFFeatures(_FEATURES, sfreq=sfreq, funcs_params=options)),
            ("csp", FeatureCSP(n_components)),
            ("classify", SVC()),
        ]
    )


@experiment("bci-iv-2a", range(1, 10))
def run(subjects: dict[Name, Parts], runner: Runner) -> pd.DataFrame:
    """Run the paper's method on the four classes of BCI IV-2a, beside others.

    Parameters
    ----------
    $run

    Returns
    -------
    pandas.DataFrame
        The :ref:`table <studies-table>` of kappas, from session T to session E, of
        the paper's method, :class:`~mne_emd.decoding.IMFDecoder` and plain CSP. The
        decoder also runs on a filter bank. In the rows "adapted" it first gets 20
        trials of session E without their labels, and is scored on the rest.
    """
    rows = []
    for name, parts in subjects.items():
        trials = split(name, parts)
        inputs = {_PROPOSED: pick(name, trials, _CHANNELS)}
        inputs |= dict.fromkeys(_RIVALS, trials)
        steps = {key: partial(_score, key, own) for key, own in inputs.items()}
        results = runner.map(steps, f"subject {name}")
        for ending, key in product(["", ", adapted"], inputs):
            if (confusion := results[key].get(key + ending)) is not None:
                row = describe(key + ending, name, trials.labels, trials.protocol)
                row["n_channels"] = len(inputs[key].ch_names)
                row["n_test"] = int(confusion.sum())
                row |= scores(PAPER, confusion, row["n_test"])
                row[f"{PAPER}_accuracy"] = row[PAPER]
                rows.append(row | {"metric": "kappa", PAPER: row[f"{PAPER}_kappa"]})
    paper = pd.DataFrame({"method": [_PROPOSED], "published": _PUBLISHED})
    table = make_table(rows, paper, same_data=False)
    if runner.is_public:
        table["competition_winner"] = [_WINNER[n - 1] for n in table["subject"]]
    return table


def analyses(table: pd.DataFrame) -> Iterator[Analysis]:
    """Yield our kappas beside those of the paper and of the competition."""
    ours = table.groupby("method", sort=False)[PAPER].mean()
    paper = pd.Series({"Elkafrawy et al.": _PUBLISHED} | _COMPETITION)
    sources = {"ours": ours, "published for BCI IV-2a, as in the paper": paper}
    yield Analysis(
        "competition",
        "Mean kappa, beside the competition's (Section 4.3)",
        pd.concat(sources, names=["source", "method"]).reset_index(name="kappa"),
        Plot("bar", "method", "kappa", "source"),
    )
    long = table[["subject", "method"]].assign(kappa=table[PAPER])
    if "competition_winner" in table:
        winner = long.assign(
            method="published: the winner", kappa=table["competition_winner"]
        )
        long = pd.concat([long, winner.drop_duplicates()])
    plot = Plot("bar", "subject", "kappa", "method")
    yield Analysis("by-subject", "Kappa by subject", long, plot)


class FeatureCSP(Versioned, TransformerMixin, BaseEstimator):
    """Filter the channels by CSP, with a channel's 12 features in place of time."""

    def __init__(self, n_components: int) -> None:
        self.n_components = n_components

    def fit(self, X: FloatArray, y: Any) -> Self:
        """Learn each feature's scale, then the filters."""
        n_components = check_count("n_components", self.n_components)
        features, codes = _by_channel(X), read_classes(y, len(X))[1]
        # Centring would give two classes the same second moments, and CSP nothing.
        mean = features.mean(axis=0)
        self.scale_ = np.where(mean > 0, mean, np.inf)
        self.filters_ = np.eye(features.shape[1])
        if features.shape[1] > n_components:
            with mne.use_log_level("error"):
                csp = CSP(n_components, reg=0.1, rank="full")
                self.filters_ = csp.fit(features / self.scale_, codes).filters_
        return self

    def transform(self, X: FloatArray) -> FloatArray:
        """Return the filtered features."""
        check_is_fitted(self)
        filtered = self.filters_[: self.n_components] @ (_by_channel(X) / self.scale_)
        return filtered.reshape(len(X), -1)

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Name the columns, such as ``"csp0__IMF1__imf_rms"``."""
        check_is_fitted(self)
        filters = range(len(self.filters_[: self.n_components]))
        columns = product(filters, _FEATURES, mode_names(_N_IMFS)[:-1])
        return np.array([f"csp{k}__{imf}__{name}" for k, name, imf in columns], object)


_FeatureCSP = FeatureCSP  # its name in pickles of version 0.1


def _by_channel(X: FloatArray) -> FloatArray:
    blocks = np.asarray(X).reshape(len(X), len(_FEATURES), -1, _N_IMFS).swapaxes(1, 2)
    return blocks.reshape(*blocks.shape[:2], -1)


def _score(method: str, trials: Trials) -> Arrays:
    """Return the confusions of a method and, if it can adapt, also of that."""
    data, labels, train, sfreq = trials.data, trials.labels, trials.train, trials.sfreq
    if method == _PROPOSED:
        model = make_pipeline(sfreq)
    elif method == "CSP + LDA":  # filtered whole, so that the edges are cut off below
        data = BandPass(8.0, 30.0, order=4, sfreq=sfreq).fit_transform(data)
        csp = CSP(min(2 * len(set(labels)), len(trials.ch_names)))
        model = Pipeline([("csp", csp), ("lda", LinearDiscriminantAnalysis())])
    elif method == "IMFDecoder":
        model = IMFDecoder(sfreq)
    else:
        model = IMFDecoder(sfreq, method="filter_bank")
    imagery = (trials.times >= _IMAGERY[0]) & (trials.times < _IMAGERY[1])
    if imagery.sum() >= sfreq / 2:
        data = data[..., imagery]
    model.fit(data[train], labels[train])
    data, labels = data[~train], labels[~train]
    found = {method: confusion_matrix(labels, model.predict(data)).to_numpy()}
    # In a short session, or one that is sorted by class, each class keeps test trials.
    first = earlier_half(labels)
    first &= first.cumsum() <= _N_CALIBRATION
    if isinstance(model, IMFDecoder) and first.any():
        guesses = model.adapt(data[first]).predict(data[~first])
        confusion = confusion_matrix(labels[~first], guesses)
        found[f"{method}, adapted"] = confusion.to_numpy()
    return found
