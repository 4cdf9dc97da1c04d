"""Score the sift, its filter-bank control and the best rival at six jobs.

usage: when.py [decoding] [shape] [cleaning] [tracking] [bursts] [coupling]

Prints the table of when.rst, and on stderr every contender's settings and score.
Decoding and cleaning need the recordings that MNE_EMD_TEST_DATA names.
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import artifacts
import contenders
import decoding
import mne
import numpy as np
import oscillations
import pandas as pd
import protocols
import rhythms
import shape_protocol
from contenders import Way
from oscillations import Trial
from shape_protocol import TEST_SEEDS, TUNING_SEEDS

from mne_emd import remove_artifacts
from mne_emd.evaluation import paired_interval

SIFTS, CONTROL = ("plain EMD", "EEMD", "iterated mask", "masks"), "filter bank"
DECODING_RIVALS = (decoding.CSP, "Filter-bank CSP", "Tangent space + LR")
SHAPE_RIVALS = ("Wide band-pass, tuned", "Locked harmonics, tuned")
HEADER = "Job, Plain EMD, Sift, Filter bank, Best rival, Sift - bank, Sift - rival"


class Row(NamedTuple):
    """A line of the table. Each score has a value for each independent unit."""

    job: str
    digits: int
    plain: np.ndarray
    sift: np.ndarray
    control: np.ndarray
    rival: np.ndarray
    rival_name: str

    def __str__(self) -> str:
        """Return the line of a csv-table."""
        plain, sift, control, rival = (
            f"{scores.mean():.{self.digits}f}"
            for scores in (self.plain, self.sift, self.control, self.rival)
        )
        cells = [f'"{self.job}"', plain, sift, control, f"{rival} {self.rival_name}"]
        for other in (self.control, self.rival):
            gap, low, high, _ = paired_interval(self.sift, other)
            cells.append(f"{gap:+.{self.digits}f} ± {(high - low) / 2:.{self.digits}f}")
        return "   " + ", ".join(cells)


def tune(
    way: Way, trials: Sequence[Trial], loss: Callable
) -> tuple[float, Callable, Callable]:
    """Return a way's lowest mean loss on some trials, with its split and reading."""
    traces, truths = zip(*trials, strict=True)
    tried = []
    for split in way.splits:
        parts = [split(trace) for trace in traces]
        tried += [
            (loss([read(part) for part in parts], truths).mean(), split, read)
            for read in way.readings
        ]
    return min(tried, key=lambda entry: entry[0])


def describe(step: Callable) -> str:
    """Return a step's name and the settings that are bound to it."""
    if not isinstance(step, partial):
        return step.__name__
    return step.func.__name__ + str(
        {name: value for name, value in step.keywords.items() if np.size(value) < 3}
    )


def contest(
    job: str,
    digits: int,
    ways: dict[str, Way],
    simulate: Callable[[int], Trial],
    score: Callable,
    *,
    seeds: tuple[range, range] = (TUNING_SEEDS, TEST_SEEDS),
    sign: int = 1,
) -> Row:
    """Choose settings, sift and rival on the first seeds, and score on the second.

    ``sign`` is 1 if a low score is good, and -1 if a high one is.
    """
    tuning, test = ([simulate(seed) for seed in some] for some in seeds)
    losses, scores = {}, {}
    for name, way in ways.items():
        losses[name], split, read = tune(way, tuning, lambda *a: sign * score(*a))
        found = [read(split(trial.trace)) for trial in test]
        scores[name] = score(found, [trial.truth for trial in test])
        note(job, name, scores[name], describe(split), describe(read))
    sift = min(SIFTS, key=losses.get)
    rival = min(ways.keys() - {*SIFTS, CONTROL}, key=losses.get)
    note(job, f"the sift is {sift}", scores[sift])
    shown = [scores[name] for name in (SIFTS[0], sift, CONTROL, rival)]
    return Row(job, digits, *shown, rival)


def note(job: str, name: str, scores: np.ndarray, *settings: str) -> None:
    """Tell of one contender, apart from the table."""
    print(f"{job}: {name} {scores.mean():.3f}", *settings, file=sys.stderr)


def decoding_rows() -> Iterator[Row]:
    """Tell the left fist from the right; a subject is a unit."""
    models = {name: rest for name, *rest in decoding.models(protocols.MOTOR_SFREQ)}

    def accuracy(name: str) -> np.ndarray:
        model, band = models[name]
        scores = 100 * protocols.score(model, decoding.motor(21, band))
        note("Decoding", name, scores)
        return scores.reshape(-1, 2).mean(axis=1)

    rivals = {name: accuracy(name) for name in DECODING_RIVALS}
    best = max(rivals, key=lambda name: rivals[name].mean())
    own = map(accuracy, ("IMFDecoder (emd)", decoding.OURS, decoding.ABLATION))
    yield Row("Decoding: % right", 1, *own, rivals[best], best)


def shape_rows() -> Iterator[Row]:
    """Follow each cycle's asymmetry, in a steady rhythm and a drifting one."""

    def correlations(case: shape_protocol.Case, name: str) -> tuple[float, np.ndarray]:
        score = partial(shape_protocol.score, case=case)
        tuning = {
            e: score(e, seeds=TUNING_SEEDS)[:, 0].mean()
            for e in rhythms.CONTENDERS[name]
        }
        best = max(tuning, key=tuning.get)
        scores = score(best)[:, 0]
        note("Shape", name, scores, describe(best))
        return tuning[best], scores

    for label, case in (("steady", "10 dB"), ("drifting", "drifting")):
        run = partial(correlations, shape_protocol.CASES[case])
        rivals = {name: run(name) for name in SHAPE_RIVALS}
        best = max(rivals, key=lambda name: rivals[name][0])
        names = ("Plain EMD, 2 IMFs", "``extract_rhythm``", 'with ``"filter_bank"``')
        own = [run(name)[1] for name in names]
        yield Row(f"Shape, {label}: r", 3, *own, rivals[best][1], best.split(",")[0])


def cleaning_rows() -> Iterator[Row]:
    """Take seven kinds of artifact out of four channels; a subject is a unit."""
    subjects = [subject for subject, _ in artifacts.clean_eeg("test")]
    errors = []
    for kind in artifacts.KINDS:
        dev, test = (artifacts.cases(half, kind, 4) for half in artifacts.HALVES)
        rival = min(
            contenders.wiener_filters(),
            key=lambda cleaner: artifacts.error(cleaner, dev[::3]).mean(),
        )
        own = [
            partial(remove_artifacts, method=m) for m in ("emd", "mask", "filter_bank")
        ]
        errors.append([artifacts.error(cleaner, test) for cleaner in (*own, rival)])
        note(f"Cleaning, {kind}", "Wiener filter", errors[-1][-1], describe(rival))
    means = pd.DataFrame(np.mean(errors, axis=0).T).groupby(np.array(subjects)).mean()
    yield Row("Cleaning: error", 3, *means.to_numpy().T, "Wiener filter")


def tracking_rows() -> Iterator[Row]:
    """Follow a slow glide in strong noise, and a fast one in weak noise."""
    for label, snr_db, seconds in (("slow", 0, 1.0), ("fast", 10, 0.05)):
        yield contest(
            f"Tracking, {label}: error in %",
            1,
            contenders.trackers(),
            partial(oscillations.gliding_rhythm, snr_db=snr_db, seconds=seconds),
            oscillations.tracking_errors,
        )


def burst_rows() -> Iterator[Row]:
    """Time weak bursts."""
    for label, weights in (("onset", (1, 0)), ("duration", (-1, 1))):
        yield contest(
            f"Bursts, {label}: error in ms",
            1,
            contenders.burst_finders(),
            partial(oscillations.burst_train, height=1.5),
            partial(oscillations.burst_errors, weights=weights),
        )


def coupling_rows() -> Iterator[Row]:
    """Tell modulated gamma from the harmonics of a sharp wave."""
    yield contest(
        "Coupling: AUC",
        3,
        contenders.gamma_finders(),
        oscillations.theta_and_gamma,
        oscillations.coupling_auc,
        seeds=(range(40), range(100, 220)),
        sign=-1,
    )


JOBS = {
    "decoding": decoding_rows,
    "shape": shape_rows,
    "cleaning": cleaning_rows,
    "tracking": tracking_rows,
    "bursts": burst_rows,
    "coupling": coupling_rows,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(JOBS):
        sys.exit(__doc__)
    mne.set_log_level("ERROR")
    # Poor settings are tried too, and many cleaning cases have little clean data.
    warnings.simplefilter("ignore", RuntimeWarning)
    print(f".. csv-table::\n   :header: {HEADER}\n")
    for job in sys.argv[1:] or JOBS:
        for row in JOBS[job]():
            print(row, flush=True)
