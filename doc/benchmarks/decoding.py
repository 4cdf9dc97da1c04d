"""Score IMFDecoder beside CSP, filter-bank CSP and the tangent space.

usage: decoding.py [table] [checks] [faults] [speed] [growth] [svm]

Needs pyRiemann, and the recordings that MNE_EMD_TEST_DATA names. Prints the tables of
decoding.rst.
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import mne
import numpy as np
import protocols
from protocols import Problem, paired_interval, score, show
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from timing import spread, take_turns

from mne_emd.classifiers import GridSearchSVC
from mne_emd.datasets import simulate_motor_imagery
from mne_emd.decoding import IMFCSP, IMFDecoder, Sifter
from mne_emd.exceptions import ModeMismatchWarning

Split = tuple[np.ndarray, ...]  # the epochs to train on, and those to test on

WIDE, NARROW = (4, 40), (8, 30)
CSP, OURS, ABLATION = "CSP + LDA", "IMFDecoder (mask)", "IMFDecoder (filter_bank)"
LAYOUTS = {21: (protocols.MOTOR_CHANNELS, 160.0), 3: (("C3", "Cz", "C4"), 250.0)}


@cache
def motor(n_channels: int, band: tuple[float, float] | None) -> list[Problem]:
    """Return the motor problems in one layout."""
    channels, sfreq = LAYOUTS[n_channels]
    return protocols.motor(band=band, channels=channels, sfreq=sfreq)


def plain_csp() -> BaseEstimator:
    """Return the baseline, for data filtered to 8-30 Hz."""
    return make_pipeline(mne.decoding.CSP(4), LinearDiscriminantAnalysis())


def models(sfreq: float) -> Iterator[tuple[str, BaseEstimator, tuple[float, float]]]:
    """Yield each row's name, its classifier and the band of its input."""
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    # IMFs 2 to 8 are seven 4 Hz bands from 36 down to 8 Hz.
    bank = Sifter(8, method="filter_bank", sfreq=sfreq, edges=range(8, 37, 4))
    bands = IMFCSP(imfs=range(2, 9))
    tangent = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
    memd = Sifter(3, method="memd", n_directions=16, whiten=True)
    yield CSP, plain_csp(), NARROW
    yield "Filter-bank CSP", make_pipeline(bank, bands, SelectKBest(k=8), lda), WIDE
    yield "Tangent space + LR", tangent, NARROW
    yield "Sifter (emd) + IMFCSP", make_pipeline(Sifter(3), IMFCSP(), lda), WIDE
    yield "Sifter (memd) + IMFCSP", make_pipeline(memd, IMFCSP(), lda), WIDE
    yield OURS, IMFDecoder(sfreq), WIDE
    yield "IMFDecoder (emd)", IMFDecoder(sfreq, method="emd"), WIDE
    yield ABLATION, IMFDecoder(sfreq, method="filter_bank"), WIDE


def interval(scores: np.ndarray, reference: np.ndarray) -> str:
    """Return the paired difference in points, with its 95 % interval."""
    points = 100 * np.array(paired_interval(scores, reference, per_subject=2))
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(*points)


def table() -> None:
    """Print the comparison, then the ablation and the two halves of the subjects."""
    scores: dict[int, dict[str, np.ndarray]] = {count: {} for count in LAYOUTS}
    for count, (_, sfreq) in LAYOUTS.items():
        for name, model, band in models(sfreq):
            scores[count][name] = score(model, motor(count, band))
    rows = []
    for name in scores[21]:
        row = [name]
        for own in scores.values():
            gain = "" if name == CSP else interval(own[name], own[CSP])
            row += [f"{own[name].mean():.3f}", gain]
        rows.append(row)
    show(["Method", "21 channels", "Over CSP", "3 channels", "Over CSP"], rows)

    first = np.arange(len(scores[21][CSP])) // 2 % 2 == 0
    comparisons = {
        "Over fixed filters": (ABLATION, slice(None)),
        "Over the tangent space": ("Tangent space + LR", slice(None)),
        "Over CSP, development subjects": (CSP, first),
        "Over CSP, confirmation subjects": (CSP, ~first),
    }
    rows = [
        [label, *(interval(s[OURS][part], s[other][part]) for s in scores.values())]
        for label, (other, part) in comparisons.items()
    ]
    show(["IMFDecoder's gain", "21 channels", "3 channels"], rows)


def simulated(classes: Sequence[str], band: tuple[float, float]) -> list[Problem]:
    """Return six simulated subjects: 22 channels, 40 trials a class, four runs."""
    problems = []
    for seed in range(100, 106):
        epochs = simulate_motor_imagery(classes=classes, sfreq=160, rng=seed)
        data = epochs.filter(*band).get_data(tmin=0.5, tmax=3.5)
        problems.append(Problem(data, epochs.events[:, 2], epochs.metadata["run"]))
    return problems


def shuffled(band: tuple[float, float]) -> list[Problem]:
    """Return the motor problems with their labels in a random order."""
    rng = np.random.default_rng(0)
    return [Problem(X, rng.permutation(y), runs) for X, y, runs in motor(21, band)]


def checks() -> None:
    """Print scores on other data."""
    files = sorted(protocols.data_folder().glob("mne_data/**/S007R*.edf"))
    hands = ("left_hand", "right_hand")
    cases = {
        "Subject 7, imagined, 64 channels": lambda band: [
            protocols.fist_problem(files, band=band, channels=None)
        ],
        "Motor, decoder's input unfiltered": lambda band: motor(
            21, None if band == WIDE else band
        ),
        "Motor, labels shuffled": shuffled,
        "Simulated, two classes": lambda band: simulated(hands, band),
        "Simulated, four classes": lambda band: simulated(
            (*hands, "feet", "tongue"), band
        ),
    }
    pair = ((plain_csp(), NARROW), (IMFDecoder(160), WIDE))
    rows = [
        [name, *(f"{score(model, load(band)).mean():.3f}" for model, band in pair)]
        for name, load in cases.items()
    ]
    show(["Data", CSP, "IMFDecoder"], rows)


def outlier(train: np.ndarray, test: np.ndarray, channels: slice) -> Split:
    """Make one training epoch a thousand times too large."""
    train = train.copy()
    train[3, channels] *= 1000
    return train, test


def after_ica(train: np.ndarray, test: np.ndarray, decimals: int) -> Split:
    """Take a slightly different component out of each part, and round to decimals."""
    first, change = np.random.default_rng(0).standard_normal((2, train.shape[1]))
    parts = (
        X - v[:, None] * (v @ X)[:, None] / (v @ v)
        for X, v in ((train, first), (test, first + 0.05 * change))
    )
    return tuple(part.round(decimals) for part in parts)


def line_noise(
    train: np.ndarray, test: np.ndarray, cycles: float, volts: float
) -> Split:
    """Add a line of so many cycles a sample to the test epochs."""
    rng, (n_epochs, n_channels, n_times) = np.random.default_rng(0), test.shape
    phases = rng.uniform(0, 7, (n_epochs, 1, 1)) + rng.random((n_channels, 1))
    waves = np.sin(2 * np.pi * cycles * np.arange(n_times) + phases)
    return train, test + volts * rng.uniform(0.3, 1, (n_channels, 1)) * waves


def spoilt_score(
    model: BaseEstimator, problems: Sequence[Problem], fault: Callable[..., Split]
) -> float:
    """Return the mean accuracy on each problem's last group, after the fault."""
    scores = []
    for X, y, groups in problems:
        train, test = list(LeaveOneGroupOut().split(X, y, groups))[-1]
        known, new = fault(X[train], X[test])
        scores.append(clone(model).fit(known, y[train]).score(new, y[test]))
    return float(np.mean(scores))


def faults() -> None:
    """Print the points that each fault costs on the real recordings."""
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    masks = Sifter(2, method="mask", sfreq=160, mask_freqs=[24, 12])
    masks.set_params(mask_reference="channels")
    fists = motor(21, WIDE)
    cases = {
        "IMFDecoder": (IMFDecoder(160), fists, 160),
        "Masks + IMFCSP": (make_pipeline(masks, IMFCSP(), lda), fists, 160),
    }
    rows = []
    for name, (model, problems, sfreq) in cases.items():
        run = partial(spoilt_score, model, problems)
        clean = run(lambda *parts: parts)
        lost = [
            clean - run(partial(outlier, channels=slice(None))),
            clean - run(partial(outlier, channels=slice(1))),
            run(partial(after_ica, decimals=20)) - run(partial(after_ica, decimals=7)),
            clean - run(partial(line_noise, cycles=50 / sfreq, volts=300e-6)),
            clean - run(partial(line_noise, cycles=60.2 / sfreq, volts=10e-6)),
        ]
        rows.append([name, f"{clean:.3f}", *(f"{100 * one:.1f}" for one in lost)])
    kinds = ["Large epoch", "Large channel", "Rounding", "Strong line", "Weak line"]
    show(["Model", "Clean", *kinds], rows)


def speed() -> None:
    """Print the time of a fit to 41 trials of 64 channels, over that of CSP + LDA."""
    files = sorted(protocols.data_folder().glob("mne_data/**/S007R*.edf"))
    rows = []
    for name, band in (("4-40 Hz", WIDE), ("unfiltered", None)):
        X, y, _ = protocols.fist_problem(files, band=band, channels=None)
        pair = [model.fit(X[:41], y[:41]) for model in (IMFDecoder(160), plain_csp())]
        fits = take_turns([partial(m.fit, X[:41], y[:41]) for m in pair], 7, "cpu")
        rows.append([name, spread(fits[:, 0] / fits[:, 1])])
    show(["Input", "IMFDecoder.fit over CSP + LDA"], rows)


def growth(
    sizes: Sequence[tuple[int, int]] = ((8, 2500), (8, 20000), (64, 300), (64, 3000)),
) -> None:
    """Print the time for each epoch of a fit, and its memory over that of the data."""
    rows, first = [], {}
    for n_channels, n_epochs in sizes:
        rng, y = np.random.default_rng(0), np.arange(n_epochs) % 4
        X = rng.standard_normal((n_epochs, n_channels, 500))
        X[np.arange(n_epochs), y] *= 0.95
        decoder = IMFDecoder(250).fit(X[:8], y[:8])  # so that no compilation is timed
        tracemalloc.start()
        each = take_turns([partial(decoder.fit, X, y)], 1, "cpu").item() / n_epochs
        memory = tracemalloc.get_traced_memory()[1] / X.nbytes
        tracemalloc.stop()
        ratio = each / first.setdefault(n_channels, each)
        rows.append([str(n_channels), str(n_epochs), f"{ratio:.2f}", f"{memory:.1f}"])
    show(["Channels", "Epochs", "Time for each epoch", "Memory over the data's"], rows)


def svm() -> None:
    """Print GridSearchSVC beside scikit-learn's search of the same grid and folds."""
    problems = protocols.arithmetic()
    tables = [
        StandardScaler().fit_transform(protocols.log_band_power(p.X)) for p in problems
    ]
    gammas = np.array(GridSearchSVC().gammas) / tables[0].shape[1]
    grid = {"C": GridSearchSVC().Cs, "gamma": gammas}
    pair = GridSearchSVC(), GridSearchCV(SVC(), grid, cv=StratifiedKFold(3))
    rows = []
    for n_subjects in (1, 8):
        X = np.vstack(tables[:n_subjects])
        y = np.concatenate([p.y for p in problems[:n_subjects]])
        train = np.concatenate([p.groups < 4 for p in problems[:n_subjects]])
        scores = [m.fit(X[train], y[train]).score(X[~train], y[~train]) for m in pair]
        fits = [partial(model.fit, X[train], y[train]) for model in pair]
        ours, theirs = take_turns(fits, 5, "cpu").T
        rows.append(
            [str(train.sum()), spread(theirs / ours), *(f"{s:.3f}" for s in scores)]
        )
    show(["Samples", "Times as fast", "Accuracy", "GridSearchCV's"], rows)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    warnings.filterwarnings("ignore", category=ModeMismatchWarning)  # a row shows it
    parts = {
        part.__name__: part for part in (table, checks, faults, speed, growth, svm)
    }
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        parts[part]()
