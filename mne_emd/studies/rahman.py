"""Rahman and Fattah (2017): correlations between the IMFs of different channels.

See :doc:`/studies/rahman` for the steps that the paper leaves open.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from .._io.files import PathLike
from .._utils.checks import FloatArray, check_choice, check_positive
from .._utils.docs import documented
from .._utils.log import Verbose
from ..decoding import IMFFeatures, Sifter
from ..features import resolve_pairs
from ._crossval import k_fold, leave_one_out
from ._docs import RUN
from ._filters import Notch
from ._runner import Arrays, Runner, Step
from ._subjects import Data, Source, Subjects, Trials
from ._windowed import Design, Experiment, choose_tasks, run_windowed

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
_COST = 1.0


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
        The mains frequency to remove, in Hz.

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
    if features.startswith("PAR"):  # the whole signal is the only mode
        sifter = FunctionTransformer(np.expand_dims, kw_args={"axis": 2})
    return Pipeline(
        [
            ("filter", Notch(line_freq, sfreq=sfreq)),
            ("sift", sifter),
            ("features", describe),
            ("scale", StandardScaler()),
            ("classify", _svm(_DEGREES[check_choice("kernel", kernel, _DEGREES)])),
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
    """Run Tables 1 to 4 and Figures 5 and 6 on four subjects of Keirn and Aunon.

    Parameters
    ----------
    $run

    Returns
    -------
    pandas.DataFrame
        The :ref:`table <studies-table>` of leave-one-out accuracies on each pair of
        tasks: the paper's features under three kernels and its five baselines, and
        on the first pair its four smaller sets of channel pairs.
    """
    notch = partial(Notch, 60.0)
    design = Design((1, 3, 5, 6), notch, 1.0, 0.5, 0, _feature_steps, _experiments)
    source = Source(data, subjects, path, download, verbose)
    return run_windowed(
        design, source, Runner("rahman", quick, cache, rng, n_jobs, verbose)
    )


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
    return SVC(C=_COST, kernel="poly", degree=degree, gamma="auto", coef0=1)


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


def _feature_steps(windows: Trials, runner: Runner) -> list[Step]:
    return [partial(_features, windows.data, windows.sfreq, windows.ch_names)]


def _features(data: FloatArray, sfreq: float, ch_names: list[str]) -> Arrays:
    modes = Sifter(4).fit_transform(data)  # the first three IMFs serve inter-IMFCC
    found = {
        name: _describe(name, sfreq, None, ch_names).fit_transform(
            data[:, :, None] if name.startswith("PAR") else modes
        )
        for name in _FEATURES
    }
    for name, pairs in _pair_sets(ch_names).items():
        describe = _describe(_PROPOSED, sfreq, pairs, ch_names)
        found[f"{_PROPOSED}, {name} pairs"] = describe.fit_transform(modes)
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
        return leave_one_out(features, codes, degree=degree, cost=_COST)
    return k_fold(
        features,
        codes,
        trials,
        classifiers=[_svm(degree)],
        n_folds=len(codes),
        n_repeats=1,
        seed=seed,
    )


def _experiments(
    features: Arrays, classes: Sequence[str], runner: Runner
) -> Iterator[Experiment]:
    variants = {
        _PROPOSED: (_PROPOSED, 3),
        f"{_PROPOSED}, quadratic": (_PROPOSED, 2),
        f"{_PROPOSED}, linear": (_PROPOSED, 1),
    } | {name: (name, 3) for name in features}
    pairs = choose_tasks(classes, 2, runner.quick)
    for tasks, (method, (name, degree)) in product(pairs, variants.items()):
        if name in _FEATURES or tasks == pairs[0]:
            scorer = partial(_score, degree, runner.seed)
            yield Experiment([method], features[name], tasks, scorer, "leave-one-out")
