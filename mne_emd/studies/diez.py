"""Diez et al. (2013): six features of five modes, Wilks' lambda, LDA or a network.

See :doc:`/studies/diez` for the steps that the paper leaves open.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .._io.files import PathLike
from .._utils.checks import FloatArray, check_choice
from .._utils.docs import documented
from .._utils.log import Verbose
from ..classifiers import LevenbergMarquardtClassifier, WilksLambdaSelector
from ..decoding import IMFFeatures, Sifter
from ._crossval import k_fold
from ._docs import RUN
from ._filters import BandPass
from ._runner import Arrays, Runner, Step
from ._subjects import Data, Source, Subjects, Trials
from ._windowed import Design, Experiment, choose_tasks, run_windowed

__all__ = ["make_pipeline", "run"]

_FEATURES = {
    "RMS": "imf_rms",
    "Var": "imf_variance",
    "Ent": "imf_entropy",
    "Fc": "imf_central_freq",
    "Fmax": "imf_max_freq",
    "LZ": "imf_lempel_ziv",
}
_NETWORKS = {"NN 10-5": (10, 5), "NN 20-10": (20, 10), "NN 40-20": (40, 20)}
_FOR_PAIRS = ("LDA", "NN 20-10", "NN 10-5")
_FOR_ALL = ("LDA", "NN 40-20", "NN 20-10")
_TABLE_3 = (
    *_FEATURES,
    *("RMS-Ent", "RMS-Fmax", "Var-Ent-LZ", "RMS-LZ", "RMS-Ent-Fc-Fmax-LZ"),
    *("Var-Ent-Fc-Fmax-LZ", "RMS-Var-Ent-Fmax-LZ", "RMS-Var-Ent-Fc-Fmax-LZ"),
)
_FILTER = partial(BandPass, 6.0, 40.0, order=5)


def make_pipeline(
    sfreq: float,
    *,
    classifier: str = "LDA",
    features: Sequence[str] | None = None,
    random_state: int | None = 0,
) -> Pipeline:
    """Make the paper's classifier, for epochs of about a second.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    classifier : str
        ``"LDA"``, or a network named by its hidden layers: ``"NN 10-5"``,
        ``"NN 20-10"`` or ``"NN 40-20"``.
    features : sequence of str | None
        Some of ``"RMS"``, ``"Var"``, ``"Ent"``, ``"Fc"``, ``"Fmax"`` and ``"LZ"``.
        ``None`` takes all six, which makes 30 features a channel.
    random_state : int | None
        The seed of a network.

    Returns
    -------
    sklearn.pipeline.Pipeline
        A classifier of Epochs or of ``(n_epochs, n_channels, n_times)``, with the
        steps ``filter``, ``sift``, ``features``, ``scale``, ``select`` and
        ``classify``.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.studies import diez
    >>> X = np.random.default_rng(0).standard_normal((4, 6, 250))
    >>> diez.make_pipeline(250)[:3].fit_transform(X).shape
    (4, 180)
    """
    names = [features] if isinstance(features, str) else features
    aliases = [
        _FEATURES[check_choice("features", name, _FEATURES)]
        for name in (_FEATURES if names is None else names)
    ]
    describe = IMFFeatures(
        aliases,
        sfreq=sfreq,
        funcs_params={"imf_entropy__normalize": True}
        if "imf_entropy" in aliases
        else {},
        imfs=[1, 2, 3, 4, "residual"],
    )
    return Pipeline(
        [
            ("filter", _FILTER(sfreq=sfreq)),
            ("sift", Sifter(4, stop="rilling")),
            ("features", describe),
            ("scale", StandardScaler()),
            ("select", WilksLambdaSelector()),
            ("classify", _classifier(classifier, random_state)),
        ]
    )


@documented(run=RUN)
def run(
    data: Data = None,
    *,
    subjects: Subjects = None,
    quick: bool = False,
    path: PathLike | None = None,
    download: bool = True,
    cache: PathLike | None = None,
    rng: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Run Tables 1 to 3 of the paper on the seven subjects of Keirn and Aunon.

    Parameters
    ----------
    $run

    Returns
    -------
    pandas.DataFrame
        The :ref:`table <studies-table>` of accuracies, by 10-fold cross-validation
        repeated 4 times: three classifiers on each pair of tasks and on all tasks,
        and LDA on 14 subsets of the features.
    """
    design = Design(range(1, 8), _FILTER, 1.0, 0.0, 0.5, _feature_steps, _experiments)
    source = Source(data, subjects, path, download, verbose)
    return run_windowed(
        design, source, Runner("diez", quick, cache, rng, n_jobs, verbose)
    )


def _classifier(name: str, random_state: int | None) -> Any:
    if check_choice("classifier", name, ["LDA", *_NETWORKS]) == "LDA":
        # The defaults fail if the class means coincide, and ignore a direction that
        # separates the classes exactly.
        return LinearDiscriminantAnalysis("lsqr", shrinkage=1e-6)
    return LevenbergMarquardtClassifier(_NETWORKS[name], random_state=random_state)


def _feature_steps(windows: Trials, runner: Runner) -> list[Step]:
    return [partial(_features, windows.data, windows.sfreq)]


def _features(data: FloatArray, sfreq: float) -> Arrays:
    columns = make_pipeline(sfreq)[1:3].fit_transform(data)
    return dict(zip(_FEATURES, np.hsplit(columns, len(_FEATURES)), strict=True))


def _experiments(
    features: Arrays, classes: Sequence[str], runner: Runner
) -> Iterator[Experiment]:
    n_folds, n_repeats = (3, 1) if runner.quick else (10, 4)

    def experiment(
        classifiers: Sequence[str], tasks: Sequence[str], subset: str | None = None
    ) -> Experiment:
        scorer = partial(
            k_fold,
            selector=WilksLambdaSelector(),
            classifiers=[_classifier(name, None) for name in classifiers],
            n_folds=n_folds,
            n_repeats=n_repeats,
            seed=runner.seed,
        )
        kinds = subset.split("-") if subset else _FEATURES
        return Experiment(
            [f"{name} on {subset}" if subset else name for name in classifiers],
            np.hstack([features[kind] for kind in kinds]),
            tuple(tasks),
            scorer,
            f"{n_folds}-fold x {n_repeats}",
        )

    for pair in choose_tasks(classes, 2, runner.quick):
        yield experiment(_FOR_PAIRS, pair)
    if len(classes) > 2:
        yield experiment(_FOR_ALL, classes)
    for subset in _TABLE_3:
        yield experiment(["LDA"], classes, subset)
