"""Train a live decoder on recorded runs, and save it for 'mne-emd live'."""

import argparse
import pickle
from typing import Any

from ._main import add_reading_arguments, path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("runs", nargs="+", type=path, metavar="RUN", help="the unfiltered recordings")
    add(
        "--events",
        nargs="+",
        required=True,
        metavar="NAME",
        help="the annotations or markers that cue each class",
    )
    add("--out", type=path, required=True, metavar="MODEL", help="the file to write")
    add("--overwrite", action="store_true", help="replace an earlier model")
    for flag, default, text in (
        ("--tmin", 0.5, "when the task starts after a cue"),
        ("--tmax", 4.0, "when the task ends after a cue"),
        ("--window", 2.0, "the data behind each decision"),
        ("--step", 0.1, "the time between decisions"),
    ):
        text += " (default: %(default)s s)"
        add(flag, type=float, default=default, metavar="S", help=text)
    add("--adapt", action="store_true", help="follow the drift of the signal when live")
    add("--method", default="mask", help="the sift; filter_bank is the control")
    add("--backend", default="numba", help="who runs the sift: numba or emd")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Train, score and save."""
    import mne

    from .. import read_recording
    from .._io.files import check_target, staged
    from .._utils import log
    from ..live import LiveDecoder, default_estimator

    if any(run.resolve() == args.out.resolve() for run in args.runs):
        raise ValueError(f"--out is one of the runs, {args.out}. Choose another name.")
    if len({run.resolve() for run in args.runs}) < len(args.runs):
        raise ValueError("A run is named twice, so it would be scored on itself.")
    target = check_target(args.out, overwrite=args.overwrite)
    with mne.use_log_level("warning"):
        raws = [read_recording(p, args.sfreq, args.picks, args.unit) for p in args.runs]
        estimator = default_estimator(args.method, args.backend)
        live = LiveDecoder(estimator, args.window, args.step, args.adapt)
        live.fit(raws, args.events, args.tmin, args.tmax)
        with staged(target, overwrite=args.overwrite) as scratch:
            scratch.write_bytes(pickle.dumps(live))
        print(f"Wrote {target}: {len(live.ch_names_)} channels at {live.sfreq_:g} Hz.")
        try:
            with log.muted():  # the fit on all runs has said it
                print(_score_left_out(live, raws, args))
        except ValueError as error:
            print(f"There is no score, as a run could not be left out. {error}")


def _score_left_out(live: Any, raws: list[Any], args: argparse.Namespace) -> str:
    import pandas as pd
    from scipy.stats import binom
    from sklearn.base import clone

    from ..evaluation import score_over_time

    parts = "runs"
    if len(raws) == 1:
        middle, parts = raws[0].times[len(raws[0].times) // 2], "halves of the run"
        raws = [raws[0].copy().crop(0, middle), raws[0].copy().crop(middle)]
    task, tables = {"tmin": args.tmin + args.window, "tmax": args.tmax}, []
    for test in raws:
        others = [raw for raw in raws if raw is not test]
        model = clone(live).set_params(picks=live.ch_names_)
        model.fit(others, args.events, args.tmin, args.tmax)
        tables.append(score_over_time(model.replay(test), test, **task))
    scores, chance = pd.concat(tables), 1 / len(live.classes_)
    weights = scores["n_trials"]
    accuracy = (scores["accuracy"] * weights).sum() / weights.sum()
    count = sum(table["n_trials"].max() for table in tables)
    by_luck = binom.isf(0.05, count, chance) / count
    return (
        f"Accuracy on left-out {parts}: {accuracy:.2f} ({count} trials). Chance is "
        f"{chance:.2f}, and guessing stays within {by_luck:.2f} 19 times in 20."
    )
