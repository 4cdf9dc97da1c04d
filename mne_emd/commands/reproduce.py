"""Run a paper's experiment, and save its tables and figures."""

import argparse
import importlib
from pathlib import Path

from .fetch import add_source_arguments

_STUDIES = ("diez", "rahman", "gupta", "trad", "elkafrawy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    parser.add_argument(
        "study",
        type=str.lower,
        choices=_STUDIES,
        metavar="STUDY",
        help=", ".join(_STUDIES),
    )
    parser.add_argument(
        "--data",
        nargs="+",
        action="extend",
        type=Path,
        metavar="FILE",
        help="your own files of Epochs, one a subject, in place of the public data set",
    )
    parser.add_argument(
        "--subjects", nargs="+", metavar="S", help="default: all that the study used"
    )
    parser.add_argument(
        "--quick", action="store_true", help="a small part, on one subject"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("mne-emd-results"),
        metavar="DIR",
        help="the folder for the results, and for the finished steps from which an "
        "interrupted run resumes (default: %(default)s)",
    )
    add_source_arguments(parser)
    parser.add_argument(
        "--seed", type=int, default=0, help="of all that is random (default: 0)"
    )
    parser.add_argument(
        "--n-jobs",
        type=int,
        default=-1,
        metavar="N",
        help="the number of processes (default: one a core)",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> None:
    """Run the study, print its table and save its files."""
    from ..studies import format_results, save_results

    study = importlib.import_module(f"..studies.{args.study}", __package__)
    out = args.out.expanduser()
    table = study.run(
        args.data,
        subjects=args.subjects,
        quick=args.quick,
        path=args.path,
        download=not args.no_download,
        base_url=args.base_url,
        cache=out / "cache",
        rng=args.seed,
        n_jobs=args.n_jobs,
        verbose=not args.quiet,
    )
    print(format_results(args.study, table), end="\n\n")
    # A quick look must not replace the results of a full run.
    stem = out / (f"{args.study}-quick" if args.quick else args.study)
    for file in save_results(args.study, table, stem):
        print(f"Saved {file}")
