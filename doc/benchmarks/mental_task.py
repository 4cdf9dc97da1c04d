"""Score ``mental_task_pipeline`` on the arithmetic protocol, and take it apart.

python doc/benchmarks/mental_task.py
"""

from collections.abc import Callable, Iterator

import mne
import numpy as np
import protocols
from protocols import ARITHMETIC_SFREQ, Problem
from scipy import fft
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mne_emd import sift
from mne_emd.studies import mental_task_pipeline

Transform = Callable[[np.ndarray], np.ndarray]

SIFTER = mental_task_pipeline(ARITHMETIC_SFREQ)["sift"]
N_IMFS = SIFTER.n_imfs
ALL_MODES = (*range(1, N_IMFS + 1), "residual")


def masked_sift(X: np.ndarray) -> np.ndarray:
    """Return the pipeline's modes. Nothing is learnt, so once serves every fold."""
    return SIFTER.fit_transform(X)


def filter_bank(X: np.ndarray) -> np.ndarray:
    """Split at the same frequencies with fixed filters, in place of the sift."""
    control = mental_task_pipeline(ARITHMETIC_SFREQ, method="filter_bank")
    return control["sift"].fit_transform(X)


def log_mode_power(X: np.ndarray) -> np.ndarray:
    """Return log variances. The last IMF, which a few frames lack, joins the rest."""
    modes = np.add.reduceat(masked_sift(X), range(N_IMFS), axis=2)
    return np.log(modes.var(axis=-1)).reshape(len(X), -1)


def rhythms_only(X: np.ndarray) -> np.ndarray:
    """Keep 4 to 30 Hz of each frame, by zeroing its other cosine coefficients."""
    freqs = np.arange(X.shape[-1]) * ARITHMETIC_SFREQ / (2 * X.shape[-1])
    return fft.idct(fft.dct(X) * ((freqs >= 4) & (freqs <= 30)))


def after_sift(*imfs: int | str) -> Pipeline:
    """Return the rest of the pipeline, reading these modes."""
    return mental_task_pipeline(ARITHMETIC_SFREQ)[1:].set_params(tangent__imfs=imfs)


def variants() -> Iterator[tuple[str, Transform, BaseEstimator]]:
    """Yield a name, what is done to each frame alone, and what is fitted."""
    svm, whole = make_pipeline(StandardScaler(), SVC()), after_sift(*ALL_MODES)
    yield "mental_task_pipeline", masked_sift, whole
    yield "log band power + SVM", protocols.log_band_power, svm
    yield "filter_bank for the sift", filter_bank, whole
    yield "plain EMD for the masked sift", lambda X: sift(X, n_imfs=N_IMFS), whole
    yield "no decomposition", lambda X: X[:, :, None], after_sift(1)
    yield "log power of each mode + LDA", log_mode_power, whole[-1]
    for mode in (1, 3, "residual"):
        yield f"only mode {mode}", masked_sift, after_sift(mode)
    yield "4-30 Hz: pipeline", lambda X: masked_sift(rhythms_only(X)), whole
    yield "4-30 Hz: filter_bank", lambda X: filter_bank(rhythms_only(X)), whole


def halves_of_one_recording(problem: Problem) -> Problem:
    """Set the first 30 s of rest against the last, between which no task differs."""
    X, _, blocks = (column[problem.y == 0] for column in problem)
    return Problem(X, blocks // 3, blocks % 3)


def report(name: str, scores: np.ndarray, reference: np.ndarray) -> None:
    """Print a row."""
    means = (f"{s.mean():.3f}" for s in (scores, scores[::2], scores[1::2]))
    gap = protocols.paired_interval(scores, reference)
    print(f"{name:34}", *means, "{:+.3f} ({:+.3f} to {:+.3f})".format(*gap))


def main() -> None:
    """Print the table."""
    mne.set_log_level("ERROR")
    problems = protocols.arithmetic()
    print(f"{'':34} all   devel held  difference from the first row (95 %)")
    reference, last, prepared = None, None, problems
    for name, transform, model in variants():
        if transform is not last:
            prepared, last = [p._replace(X=transform(p.X)) for p in problems], transform
        scores = protocols.score(model, prepared)
        reference = scores if reference is None else reference
        report(name, scores, reference)

    pipeline = mental_task_pipeline(ARITHMETIC_SFREQ)
    control = protocols.score(pipeline, map(halves_of_one_recording, problems))
    print(f"early against late rest: {control.mean():.3f}")


if __name__ == "__main__":
    main()
