"""Rahman and Fattah (2017): correlations between the IMFs of different channels.

See :doc:`/studies/rahman` for the steps that the paper leaves open.
"""

import re
import time
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.metrics import confusion_matrix
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from .._utils.checks import FloatArray, check_choice, check_positive
from ..classifiers import leave_one_out_svc
from ..decoding import IMFFeatures, Sifter
from ..features import resolve_pairs
from ._protocols import Experiment, choose_tasks, cross_validate, cut, k_fold
from ._runner import Arrays, Name, Parts, Runner, experiment
from ._score_table import Analysis, Plot, long_scores, make_table, read_published
from ._steps import Notch, OneMode

__all__ = ["make_pipeline", "run"]

_PROPOSED = "inter-IMFCC"
_EF3 = ("imf_rms", "imf_variance", "imf_entropy")
_FEATURES = {
    _PROPOSED: ("imf_corr", "imf_rms", "imf_std", "imf_entropy"),
    "EF3": _EF3,
    "EF8": (
        *_EF3,
        *("imf_lempel_ziv", "imf_central_freq", "imf_max_freq"),
        *("imf_skewness", "imf_kurtosis"),
    ),
    **dict.fromkeys(["PAR4", "PAR5", "PAR6"], ("imf_band_power", "imf_asymmetry")),
}
_BETWEEN_CHANNELS = ("imf_corr", "imf_asymmetry")
# The paper's bands include their upper edges, so each ends one 1 Hz bin later.
_BANDS = ((0, 4), (4, 8), (8, 14), (14, 21), (23, 38), (40, 101))
_DEGREES = {"linear": 1, "quadratic": 2, "polynomial": 3}
_REGIONS = {"parietal": "P", "central": "C", "occipital": "O"}
_STATISTICS = (
    *("mean", "median", "mode", "max", "min"),
    *("std", "rms", "entropy", "skewness", "kurtosis"),
)
# The methods of Figures 3 to 6, each with its label there.
_N_IMFS = {
    f"{_PROPOSED}, 1 IMF": "1 IMF",
    f"{_PROPOSED}, 2 IMFs": "2 IMFs",
    _PROPOSED: "3 IMFs",
    f"{_PROPOSED}, 4 IMFs": "4 IMFs",
}
_ONE_STATISTIC = {
    f"{name} {label}": label
    for name in _STATISTICS
    for label in ("alone", "with correlations")
}
_KERNELS = {
    f"{_PROPOSED}, linear": "linear",
    f"{_PROPOSED}, quadratic": "quadratic",
    _PROPOSED: "polynomial",
}
_PAIRS = {f"{_PROPOSED}, {name} pairs": name for name in ("left-right", *_REGIONS)}


def make_pipeline(
    sfreq: float,
    *,
    features: str = "inter-IMFCC",
    kernel: str = "polynomial",
    pairs: str | Sequence[Sequence[int | str]] | None = None,
    ch_names: Sequence[str] | None = None,
    line_freq: float | None = 60.0,
) -> Pipeline:
    """Make the paper's classifier, for epochs of about a second.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    features : str
        ``"inter-IMFCC"``, the paper's own, or one of its baselines: ``"PAR4"``,
        ``"PAR5"``, ``"PAR6"``, ``"EF3"`` or ``"EF8"``.
    kernel : str
        ``"linear"``, ``"quadratic"`` or ``"polynomial"``, which is cubic.
    pairs : str | list of tuple | None
        The channels to compare, as in :func:`mne_emd.features.compute_imf_corr`.
        ``None`` takes all pairs or, for PAR features of channels whose ``ch_names``
        tell their sides, each left one with each right one.
    ch_names : sequence of str | None
        The names of the channels.
    line_freq : float | None
        The frequency of the line noise to remove, in Hz.

    Returns
    -------
    sklearn.pipeline.Pipeline
        A classifier of Epochs or of ``(n_epochs, n_channels, n_times)``, with the
        steps ``filter``, ``sift``, ``features``, ``scale`` and ``classify``.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.studies import rahman
    >>> X = np.random.default_rng(0).standard_normal((4, 6, 250))
    >>> rahman.make_pipeline(250)[:3].fit_transform(X).shape
    (4, 99)
    """
    describe = _describe(features, sfreq, pairs, ch_names)
    sifter: Any = Sifter(3 if features == _PROPOSED else 4)
    if features.startswith("PAR"):
        sifter = OneMode()
    return Pipeline(
        [
            ("filter", Notch(line_freq, sfreq=sfreq)),
            ("sift", sifter),
            ("features", describe),
            ("scale", StandardScaler()),
            ("classify", _svm(_DEGREES[check_choice("kernel", kernel, _DEGREES)])),
        ]
    )


@experiment("keirn-aunon", (1, 3, 5, 6))
def run(subjects: dict[Name, Parts], runner: Runner) -> pd.DataFrame:
    """Run Tables 1 to 5 and Figures 3 to 6 on four subjects of Keirn and Aunon.

    Parameters
    ----------
    $run

    Returns
    -------
    pandas.DataFrame
        The :ref:`table <studies-table>` of leave-one-out accuracies on each pair of
        tasks: the paper's features under three kernels and from one to four IMFs,
        its five baselines, and ten statistics with and without the correlations. Its
        four smaller sets of channel pairs are scored on the first pair of tasks.
        ``attrs["milliseconds"]`` has the time that a frame's features take.
    """
    rows, times = [], []
    for name, parts in subjects.items():
        frames = cut(name, parts, 1.0, overlap=0.5, trial_filter=partial(Notch, 60.0))
        steps = {
            "features": partial(_features, frames.data, frames.sfreq, frames.ch_names),
            "times": partial(_time, frames.data[:10], frames.sfreq, frames.ch_names),
        }
        found = runner.map(steps, f"subject {name}, sifting", share=0.05)
        times.append(found["times"])
        experiments = _experiments(found["features"], frames.classes, runner)
        rows += cross_validate(runner, name, frames, experiments)
    table = make_table(rows, read_published("rahman"), runner.is_public)
    # Not a column, so that the same data and seed always give the same table.
    table.attrs["milliseconds"] = pd.DataFrame(times, dtype=float).mean().to_dict()
    return table


def analyses(table: pd.DataFrame) -> Iterator[Analysis]:
    """Yield the paper's Figures 3 to 6, and its Table 5."""
    title = "Accuracy on the pairs of tasks, by the number of IMFs (Figure 3)"
    plot = Plot("box", "subject", "accuracy", "label", "scores")
    if table["method"].isin(_N_IMFS.keys() - {_PROPOSED}).any():
        yield Analysis("n-imfs", title, long_scores(table, _N_IMFS), plot)
    long = long_scores(table, _ONE_STATISTIC)
    yield Analysis(
        "statistics",
        "Mean accuracy of each statistic (Figure 4)",
        long.assign(statistic=[method.split()[0] for method in long["method"]]),
        plot._replace(kind="bar", x="statistic"),
        list(_ONE_STATISTIC),
    )
    title, long = "Mean accuracy by kernel (Figure 5)", long_scores(table, _KERNELS)
    yield Analysis("kernels", title, long, plot._replace(kind="bar", x="tasks"))
    tasks = table["tasks"][table["method"].isin(_PAIRS)]
    long = long_scores(table[table["tasks"].isin(tasks)], _PAIRS | {_PROPOSED: "all"})
    title = "Accuracy by the pairs of channels (Figure 6)"
    yield Analysis("channel-pairs", title, long, plot._replace(kind="bar"))
    cost = read_published("rahman-cost").set_index("method").add_prefix("published_")
    cost.insert(0, "n_features", table.groupby("method")["n_features"].mean())
    cost.insert(1, "milliseconds", pd.Series(table.attrs.get("milliseconds", {})))
    title = "Features, and the time for one frame, here and in the paper (Table 5)"
    yield Analysis("cost", title, cost)


class ChannelFeatures(IMFFeatures):
    """Leaves out what compares channels when there is only one."""

    def _arguments(self, modes: FloatArray) -> dict[str, Any]:
        arguments = super()._arguments(modes)
        if modes.shape[1] == 1:
            arguments["selected_funcs"] = [
                alias for alias in self.selected_funcs if alias not in _BETWEEN_CHANNELS
            ]
            arguments["funcs_params"] = {
                name: value
                for name, value in arguments["funcs_params"].items()
                if not name.startswith(_BETWEEN_CHANNELS)
            }
        return arguments


_Features = ChannelFeatures  # its name in pickles of version 0.1


def _describe(
    features: str, sfreq: float, pairs: Any, ch_names: Sequence[str] | None
) -> IMFFeatures:
    aliases = _FEATURES[check_choice("features", features, _FEATURES)]
    options: dict[str, Any] = {}
    imfs = None
    if features == _PROPOSED:
        options, imfs = {"imf_corr__pairs": pairs, "imf_std__ddof": 0}, [1, 2, 3]
    elif features.startswith("PAR"):
        nyquist = check_positive("sfreq", sfreq) / 2
        bands = [band for band in _BANDS[: int(features[-1])] if band[0] < nyquist]
        options = {f"{alias}__freq_bands": bands for alias in aliases}
        options["imf_asymmetry__pairs"] = _across(ch_names) if pairs is None else pairs
    elif pairs is not None:
        raise ValueError(f"{features} compares no channels. Leave pairs out.")
    return ChannelFeatures(
        aliases, sfreq=sfreq, funcs_params=options, imfs=imfs, ch_names=ch_names
    )


def _svm(degree: int) -> SVC:
    return SVC(kernel="poly", degree=degree, gamma="auto", coef0=1)


def _across(ch_names: Sequence[str] | None) -> list[tuple[int, int]] | None:
    """Return each left channel with each right one, if the names tell the sides."""
    try:
        return resolve_pairs("left-right", len(ch_names or ()), ch_names)
    except ValueError:
        return None


def _pair_sets(ch_names: Sequence[str]) -> dict[str, list[tuple[int, int]]]:
    """Return the channel pairs of the paper's Experiments 1 and 2, where they exist."""
    sets = {"left-right": _across(ch_names)}
    for region, letter in _REGIONS.items():
        site = re.compile(rf"(eeg[ _-]?)?{letter}(\d+|z)\b", re.IGNORECASE)
        inside = [k for k, name in enumerate(ch_names) if site.match(name)]
        outside = [k for k in range(len(ch_names)) if k not in inside]
        sets[region] = list(product(inside, outside))
    return {name: pairs for name, pairs in sets.items() if pairs}


def _features(data: FloatArray, sfreq: float, ch_names: list[str]) -> Arrays:
    """Return the features of each method that is scored with the usual kernel."""
    steps = {name: _describe(name, sfreq, None, ch_names) for name in _FEATURES}
    for name, pairs in _pair_sets(ch_names).items():
        steps[f"{_PROPOSED}, {name} pairs"] = _describe(
            _PROPOSED, sfreq, pairs, ch_names
        )
    for n_imfs, name in enumerate(_N_IMFS, start=1):
        steps[name] = clone(steps[_PROPOSED]).set_params(imfs=[*range(1, n_imfs + 1)])
    for name, label in _ONE_STATISTIC.items():
        aliases = ["imf_corr"] * (label != "alone") + [f"imf_{name.split()[0]}"]
        steps[name] = ChannelFeatures(aliases, funcs_params={}, imfs=[1, 2, 3])
    modes = Sifter(4).fit_transform(data)  # the first three IMFs serve inter-IMFCC
    return {
        name: step.fit_transform(data[:, :, None] if name.startswith("PAR") else modes)
        for name, step in steps.items()
    }


def _time(frames: FloatArray, sfreq: float, ch_names: list[str]) -> Arrays:
    """Return the median milliseconds for the sift and the features of one frame."""
    found = {}
    for name in _FEATURES:
        steps = make_pipeline(sfreq, features=name, ch_names=ch_names)[1:3]
        steps.fit(frames[:1])
        clock = [time.perf_counter()]
        for frame in frames:
            steps.transform(frame[np.newaxis])
            clock.append(time.perf_counter())
        found[name] = np.array(1e3 * np.median(np.diff(clock)))
    return found


def _score(
    degree: int,
    seed: int,
    features: FloatArray,
    codes: NDArray[Any],
    trials: NDArray[Any] | None,
) -> Arrays:
    """Leave out one frame or, given the trials, one trial of each task."""
    if trials is None:
        guesses = leave_one_out_svc(features, codes, degree=degree)
        confusions = confusion_matrix(codes, guesses)[np.newaxis]
        return {"confusions": confusions, "selected": np.ones(features.shape[1])}
    folds = {"n_folds": len(codes), "n_repeats": 1, "seed": seed}
    return k_fold(features, codes, trials, classifiers=[_svm(degree)], **folds)


def _experiments(
    features: Arrays, classes: Sequence[str], runner: Runner
) -> Iterator[Experiment]:
    pairs = choose_tasks(classes, 2, runner.quick)
    methods = dict.fromkeys([*reversed(_KERNELS), *features])
    for tasks, method in product(pairs, methods):
        if method not in _PAIRS or tasks == pairs[0]:
            degree = _DEGREES[_KERNELS.get(method, "polynomial")]
            own = features.get(method, features[_PROPOSED])
            scorer = partial(_score, degree, runner.seed)
            yield Experiment([method], own, tasks, scorer, "leave-one-out")
