"""Remove artifacts from one recording, or from many."""

import argparse
from pathlib import Path
from typing import Any

from ._arguments import add_file_arguments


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
    import mne

    from ..cleaning import remove_artifacts
    from ._batch_job import Result, Task, run_task

    options = {name: getattr(args, name) for name in ("strength", "method", "picks")}
    options["annotate"] = not args.no_annotate
    if args.backend != "numba":
        options["backend"] = args.backend

    def make(inst: Any, picks: Any, room: Path | None) -> Result:
        how = {"picks": picks, "n_jobs": args.n_jobs, "verbose": not args.quiet}
        cleaned, log = remove_artifacts(inst, return_log=True, **options | how)

        def report() -> mne.Report:
            from ..viz import add_cleaning_to_report

            report = mne.Report(title="Artifact removal")
            add_cleaning_to_report(report, inst, cleaned, log)
            return report

        # The log has been printed.
        return Result(cleaned, f"{len(cleaned.ch_names)} channels", report)

    return run_task(Task("clean", "clean", lambda _: (options, {}), make), args)
