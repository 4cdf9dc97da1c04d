"""Score and time the live decoder, beside CSP + LDA on the same windows."""

import argparse
import time
from collections.abc import Iterator

import mne
import numpy as np
from mne.decoding import CSP
from protocols import EXECUTED_RUNS, IMAGINED_RUNS, MOTOR_CHANNELS, data_folder
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from mne_emd.decoding import IMFDecoder
from mne_emd.evaluation import paired_interval
from mne_emd.live import LiveDecoder

EVENTS = ["T1", "T2"]
MODELS = {
    "CSP + LDA": {"estimator": make_pipeline(CSP(4), LinearDiscriminantAnalysis())},
    "IMFDecoder": {},
    "Filter-bank control": {"estimator": IMFDecoder(method="filter_bank")},
    "IMFDecoder, adapting": {"adapt": True},
    "Control, adapting": {"estimator": IMFDecoder(method="filter_bank"), "adapt": True},
}


def read(file: object) -> mne.io.BaseRaw:
    """Read a run, with the usual names of its channels."""
    raw = mne.io.read_raw_edf(file, preload=True)
    mne.datasets.eegbci.standardize(raw)
    return raw


def problems() -> Iterator[list[mne.io.BaseRaw]]:
    """Yield the three runs of each subject and task."""
    for first in sorted(data_folder().glob("motor/S*R03.edf")):
        for runs in (IMAGINED_RUNS, EXECUTED_RUNS):
            files = [first.with_name(f"{first.name[:4]}R{run:02}.edf") for run in runs]
            yield [read(file).pick(list(MOTOR_CHANNELS)) for file in files]


def score(options: dict, raws: list[mne.io.BaseRaw]) -> float:
    """Leave out each run. A window without a decision counts as wrong."""
    found = []
    for test in raws:
        live = LiveDecoder(step=0.5, **options)
        live.fit([raw for raw in raws if raw is not test], EVENTS)
        right = [rows[name] > 0.5 for name, rows in task_decisions(live, test)]
        found.append(np.concatenate(right).mean())
    return float(np.mean(found))


def task_decisions(live: LiveDecoder, raw: mne.io.BaseRaw) -> Iterator[tuple]:
    """Yield each cue's class, and the decisions from 2.5 to 4 s after it."""
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    whole = live.replay(raw) if live.adapt else None
    for cue in raw.annotations:
        onset, name = cue["onset"], cue["description"]
        if name not in EVENTS:
            continue
        if whole is None:  # each window stands alone, so the others can be left out
            first, last = round((onset + 0.5) * sfreq), round((onset + 4) * sfreq)
            yield name, live.replay(data[:, first:last])
        else:
            yield name, whole.loc[onset + 2.499 : onset + 4.001]


def accuracy(names: list[str]) -> None:
    """Print each model's mean, and its gain over the first, by subject."""
    scores = [[score(MODELS[name], raws) for name in names] for raws in problems()]
    by_subject = np.reshape(scores, (-1, 2, len(names))).mean(axis=1).T
    for name, own in zip(names, by_subject, strict=True):
        gain, low, high, _ = 100 * np.array(paired_interval(own, by_subject[0]))
        print(f'   "{name}", {own.mean():.3f}, {gain:+.1f} ({low:+.1f} to {high:+.1f})')


def speed() -> None:
    """Print the CPU time of a push of 0.1 s, with the models taking turns."""
    raws = [read(f) for f in sorted(data_folder().glob("mne_data/**/S007R*.edf"))]
    names = ["CSP + LDA", "IMFDecoder", "IMFDecoder, adapting"]
    for picks in (list(MOTOR_CHANNELS), raws[0].ch_names):
        models = [
            LiveDecoder(picks=picks, **MODELS[n]).fit(raws[:2], EVENTS) for n in names
        ]
        data, times = raws[2].get_data(picks, stop=19200), []
        for chunk in np.split(data, 1200, axis=1):
            for live in models:
                start = time.process_time()
                live.push(chunk)
                times.append(1e3 * (time.process_time() - start))
        table = np.reshape(times, (-1, len(names)))[20:].T
        for name, own in zip(names, table, strict=True):
            median, high = np.percentile(own, [50, 99])
            print(
                f'   {len(picks)}, "{name}", {median:.1f}, {high:.1f}, '
                f"{own.max():.0f}, {median / np.median(table[0]):.1f}, "
                f"{100 / own.mean():.0f}"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["accuracy", "speed"])
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    accuracy(args.models) if args.table == "accuracy" else speed()
