"""Diez et al. (2013): six features of five modes, Wilks' lambda, LDA or a network.

See :doc:`/studies/diez` for the steps that the paper leaves open.
"""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .._utils.checks import FloatArray, check_choice
from ..classifiers import LevenbergMarquardtClassifier, WilksLambdaSelector
from ..decoding import IMFFeatures, Sifter
from ..evaluation import bits_per_trial
from ._protocols import Experiment, choose_tasks, cross_validate, cut, ten_fold
from ._runner import Arrays, Name, Parts, Runner, experiment
from ._score_table import (
    GROUPED,
    PAPER,
    SAME_DATA,
    Analysis,
    Plot,
    Row,
    long_scores,
    make_table,
    read_published,
)
from ._steps import BandPass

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
_TABLE_3 = (
    *_FEATURES,
    *("RMS-Ent", "RMS-Fmax", "Var-Ent-LZ", "RMS-LZ", "RMS-Ent-Fc-Fmax-LZ"),
    *("Var-Ent-Fc-Fmax-LZ", "RMS-Var-Ent-Fmax-LZ", "RMS-Var-Ent-Fc-Fmax-LZ"),
)
_FILTER = partial(BandPass, 6.0, 40.0, order=5)
#: The shares of these features among those that the paper selected for five tasks.
_SELECTED = (0.31, 0.18, 0.12, 0.11, 0.12, 0.16)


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
    options = {"imf_entropy__normalize": True} if "imf_entropy" in aliases else {}
    return Pipeline(
        [
            ("filter", _FILTER(sfreq=sfreq)),
            ("sift", PaddedSifter(5, stop="rilling")),
            ("features", IMFFeatures(aliases, sfreq=sfreq, funcs_params=options)),
            ("scale", StandardScaler()),
            ("select", WilksLambdaSelector()),
            ("classify", _classifier(classifier, random_state)),
        ]
    )


@experiment("keirn-aunon", range(1, 8))
def run(subjects: dict[Name, Parts], runner: Runner) -> pd.DataFrame:
    """Run Tables 1 to 3 of the paper on the seven subjects of Keirn and Aunon.

    Parameters
    ----------
    $run

    Returns
    -------
    pandas.DataFrame
        The :ref:`table <studies-table>` of accuracies, by 10-fold cross-validation
        repeated 4 times: three classifiers on each pair of tasks and on all tasks,
        and LDA on 14 subsets of the features. For the rows that choose among all
        features, ``selected`` gives the share of the folds that kept each one, and
        ``modes`` how often each of the five modes is an IMF, the residual or zeros.
        Both hold JSON.
    """
    rows = []
    for name, parts in subjects.items():
        windows = cut(name, parts, 1.0, trim=0.5, trial_filter=_FILTER)
        step = partial(_features, windows.data, windows.sfreq, windows.ch_names)
        features = runner.map({0: step}, f"subject {name}, sifting", share=0.05)[0]
        experiments = _experiments(features, windows.classes, runner)
        rows += cross_validate(runner, name, windows, experiments, "diez")
    return make_table(rows, read_published("diez"), runner.is_public)


class PaddedSifter(Sifter):
    """Puts the zeros of missing IMFs after the residual, as the paper does."""

    def transform(self, X: Any) -> FloatArray:
        """Return each signal's IMFs, then its residual, then zeros."""
        modes = super().transform(X)
        order = np.argsort(~modes.any(axis=-1, keepdims=True), axis=2, kind="stable")
        return np.take_along_axis(modes, order, axis=2)


def analyses(table: pd.DataFrame) -> Iterator[Analysis]:
    """Yield the paper's scores by subject, its selected features, and its modes."""
    table = table[table["method"].isin(["LDA", *_NETWORKS])]
    long = long_scores(table, {name: name for name in ("LDA", *_NETWORKS)})
    yield Analysis(
        "pairs",
        "Accuracy on the pairs of tasks (Figure 3)",
        long[long["n_classes"] == 2],
        Plot("box", "subject", "accuracy", "label", "scores"),
    )
    title = "Bits per trial and kappa by subject (Tables 1 and 2)"
    yield Analysis("by-subject", title, _by_subject(table))
    rows = table[table["method"] == "LDA"]
    if rows.empty or "selected" not in rows:  # as in a table of an earlier release
        return
    yield Analysis(
        "selected",
        "Shares of the selected features",
        _shares_of_selected(rows),
        Plot("bar", "name", "share", "problem", columns="by"),
    )
    modes = [
        (row.subject, mode, content, share)
        for row in rows.drop_duplicates("subject").itertuples()
        for content, shares in json.loads(row.modes).items()
        for mode, share in enumerate(shares, start=1)
    ]
    yield Analysis(
        "modes",
        "How often each of the five modes is an IMF, the residual or zeros",
        pd.DataFrame(modes, columns=["subject", "mode", "content", "share"]),
        Plot("bar", "mode", "share", "content"),
    )


def _by_subject(table: pd.DataFrame) -> pd.DataFrame:
    """Return the bits of the mean accuracy, as the paper has them, and mean kappas."""
    keys = ["n_classes", "method", "subject"]
    means, columns = table.groupby(keys, sort=False).mean(numeric_only=True), {}
    for name in (PAPER, GROUPED):
        if f"{name}_kappa" in means:
            columns[f"{name}_bits"] = [
                bits_per_trial(accuracy, key[0]) if accuracy >= 0 else np.nan
                for key, accuracy in means[name].items()
            ]
            columns |= means[[f"{name}_kappa", f"{name}_kappa_se"]]
    found = pd.DataFrame(columns, means.index)
    if (table["published_for"] == SAME_DATA).all():
        paper = read_published("diez-by-subject")
        paper = paper.pivot_table("published", keys, "measure")
        found = found.join(paper.add_prefix("published_"))
    return found.sort_index(level=keys[:2], sort_remaining=False)


def _shares_of_selected(rows: pd.DataFrame) -> pd.DataFrame:
    short = {alias: name for name, alias in _FEATURES.items()}
    counts = pd.DataFrame(
        (f"ours, {row.n_classes} tasks", short[alias], mode[3:], channel, share)
        for row in rows.itertuples()
        for name, share in json.loads(row.selected).items()
        for channel, mode, alias in [name.rsplit("__", 2)]
    ).set_axis(["problem", "feature", "mode", "channel", "share"], axis=1)
    counts["share"] /= counts.groupby("problem")["share"].transform("sum")
    long = counts.melt(["problem", "share"], var_name="by", value_name="name")
    ours = long.groupby(["by", "name", "problem"], as_index=False).sum()
    paper = {"by": "feature", "name": list(_FEATURES), "problem": "published, 5 tasks"}
    return pd.concat([ours, pd.DataFrame(paper).assign(share=_SELECTED)])


def _classifier(name: str, random_state: int | None) -> Any:
    if check_choice("classifier", name, ["LDA", *_NETWORKS]) == "LDA":
        # The defaults fail if the class means coincide, and ignore a direction that
        # separates the classes exactly.
        return LinearDiscriminantAnalysis("lsqr", shrinkage=1e-6)
    return LevenbergMarquardtClassifier(_NETWORKS[name], random_state=random_state)


def _features(data: FloatArray, sfreq: float, ch_names: list[str]) -> Arrays:
    pipeline = make_pipeline(sfreq).set_params(features__ch_names=ch_names)
    modes = pipeline["sift"].fit_transform(data)
    columns = pipeline["features"].fit_transform(modes)
    filled = modes.any(axis=-1).mean(axis=(0, 1))  # a mode is an IMF if another follows
    return dict(zip(_FEATURES, np.hsplit(columns, len(_FEATURES)), strict=True)) | {
        "names": pipeline["features"].get_feature_names_out().astype(str),
        "modes": np.array([filled[1:], filled[:-1] - filled[1:], 1 - filled[:-1]]),
    }


def _further_columns(features: Arrays, result: Arrays) -> Row:
    selected = zip(features["names"], result["selected"].round(4), strict=True)
    modes = zip(["IMF", "residual", "zeros"], features["modes"].tolist(), strict=True)
    return {
        "selected": json.dumps({name: share for name, share in selected if share}),
        "modes": json.dumps(dict(modes)),
    }


def _experiments(
    features: Arrays, classes: Sequence[str], runner: Runner
) -> Iterator[Experiment]:
    def scored(
        classifiers: Sequence[str], tasks: Sequence[str], subset: str | None = None
    ) -> Experiment:
        models = [_classifier(name, None) for name in classifiers]
        kinds = subset.split("-") if subset else _FEATURES
        return Experiment(
            [f"{name} on {subset}" if subset else name for name in classifiers],
            np.hstack([features[kind] for kind in kinds]),
            tuple(tasks),
            *ten_fold(runner, 4, selector=WilksLambdaSelector(), classifiers=models),
            None if subset else partial(_further_columns, features),
        )

    for pair in choose_tasks(classes, 2, runner.quick):
        yield scored(["LDA", "NN 20-10", "NN 10-5"], pair)
    if len(classes) > 2:
        yield scored(["LDA", "NN 40-20", "NN 20-10"], classes)
    for subset in _TABLE_3:
        yield scored(["LDA"], classes, subset)
