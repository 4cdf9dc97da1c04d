"""Score the five papers' pipelines on real EEG.

python doc/benchmarks/studies.py arithmetic
python doc/benchmarks/studies.py motor
"""

import argparse
from collections.abc import Sequence

import mne
import numpy as np
import protocols
from mne.decoding import CSP
from protocols import Problem
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from mne_emd.studies import diez, elkafrawy, gupta, rahman, trad


def prepare(front: Pipeline, problems: Sequence[Problem]) -> list[Problem]:
    """Apply, once for all folds, steps that learn nothing from the data."""
    return [one._replace(X=front.fit_transform(one.X)) for one in problems]


def report(
    name: str, scores: np.ndarray, baseline: np.ndarray, per_subject: int, *more: float
) -> None:
    """Print a row: the mean score, and its paired difference from the baseline."""
    gain = protocols.paired_interval(scores, baseline, per_subject=per_subject)
    text = "" if scores is baseline else "{:+.3f} ({:+.3f} to {:+.3f})".format(*gain)
    cells = [name, f"{scores.mean():.3f}", text, *(f"{value:.3f}" for value in more)]
    print("  ", ", ".join(cells).rstrip(), flush=True)


def arithmetic() -> None:
    """Score the mental-task pipelines by block, and with the frames shuffled."""
    sfreq, problems = protocols.ARITHMETIC_SFREQ, protocols.arithmetic()
    band_power = FunctionTransformer(protocols.log_band_power)
    sided = {"ch_names": protocols.ARITHMETIC_CHANNELS}
    models = {
        "Log band power and RBF SVM": make_pipeline(
            band_power, StandardScaler(), SVC()
        ),
        "``diez``: LDA": diez.make_pipeline(sfreq),
        "``rahman``: inter-IMFCC": rahman.make_pipeline(sfreq),
        "``rahman``: PAR6 (no EMD)": rahman.make_pipeline(
            sfreq, features="PAR6", **sided
        ),
        "``gupta``: EMD": gupta.make_pipeline(sfreq, method="emd"),
        "``gupta``: EEMD": gupta.make_pipeline(sfreq),
    }
    shuffled, baseline = StratifiedKFold(6, shuffle=True, random_state=0), None
    for name, model in models.items():
        scaler = [type(step) for _, step in model.steps].index(StandardScaler)
        ready, learnt = prepare(model[:scaler], problems), model[scaler:]
        scores = protocols.score(learnt, ready)
        leaky = [cross_val_score(learnt, X, y, cv=shuffled) for X, y, _ in ready]
        baseline = scores if baseline is None else baseline
        report(name, scores, baseline, 1, np.mean(leaky))


def motor() -> None:
    """Score the motor-imagery pipelines, on the papers' channels and on all."""
    sfreq, narrow = protocols.MOTOR_SFREQ, protocols.motor(band=(8, 30))
    csp = make_pipeline(CSP(4), LinearDiscriminantAnalysis())
    baseline = protocols.score(csp, narrow)
    report("CSP and LDA, 21", baseline, baseline, 2)
    every, two = protocols.motor(), ["C3", "C4"]
    eight = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"]
    models = [
        ("``elkafrawy``", elkafrawy.make_pipeline(sfreq), eight),
        ("``trad``: LDA", trad.make_pipeline(sfreq), two),
        ("``trad``: LDA without EMD", trad.make_pipeline(sfreq, emd=False), two),
        ("``trad``: LDA", trad.make_pipeline(sfreq), protocols.MOTOR_CHANNELS),
    ]
    for name, model, channels in models:
        rows = [protocols.MOTOR_CHANNELS.index(channel) for channel in channels]
        ready = prepare(model[:2], [one._replace(X=one.X[:, rows]) for one in every])
        report(f"{name}, {len(rows)}", protocols.score(model[2:], ready), baseline, 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("what", choices=["arithmetic", "motor"])
    mne.set_log_level("ERROR")
    {"arithmetic": arithmetic, "motor": motor}[parser.parse_args().what]()
