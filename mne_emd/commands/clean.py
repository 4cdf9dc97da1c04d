"""Remove artifacts from one recording, or from many."""

import argparse

from ._main import add_file_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_file_arguments(parser)
    add = parser.add_argument_group("the cleaning").add_argument
    add(
        "--strength",
        type=float,
        default=1.0,
        metavar="X",
        help="how much to remove: 0.5 is gentle, 2 is thorough (default: 1)",
    )
    add(
        "--method",
        default="mask",
        metavar="NAME",
        help="how to split the signals: mask (default), another sift, or filter_bank",
    )
    add("--no-annotate", action="store_true", help="do not mark the repairs in a Raw")


def run(args: argparse.Namespace) -> int:
    """Read, clean and save."""
    from ._batch_job import Cleaning, run_jobs

    options = {name: getattr(args, name) for name in ("strength", "method", "picks")}
    options["annotate"] = not args.no_annotate
    if args.backend != "numba":
        options["backend"] = args.backend
    return run_jobs(Cleaning, options, args)
