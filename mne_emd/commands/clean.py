"""Remove artifacts from a recording, or from many, and save each as FIF."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ..exceptions import FileWarning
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
        help="0.5 is gentle, 2 is thorough (default: 1)",
    )
    add(
        "--method",
        default="mask",
        metavar="NAME",
        help="mask (default), another sift, or filter_bank as a control",
    )
    add("--no-annotate", action="store_true", help="do not mark the repairs in a Raw")


def run(args: argparse.Namespace) -> int:
    """Read, clean and save."""
    import mne

    from ..cleaning import remove_artifacts
    from ._batch import Result, Task, run_task

    options = {name: getattr(args, name) for name in ("strength", "method", "picks")}
    options["annotate"] = not args.no_annotate

    def make(inst: Any, room: Path | None) -> Result:
        cleaned, log = remove_artifacts(
            inst, return_log=True, n_jobs=args.n_jobs, verbose=not args.quiet, **options
        )

        def report() -> mne.Report:
            from ..viz import add_cleaning_to_report

            report = mne.Report(title="Artifact removal")
            add_cleaning_to_report(report, inst, cleaned, log)
            return report

        summary = f"{len(cleaned.ch_names)} channels"  # the log has been printed
        return Result(cleaned, summary, partial(_save, cleaned), report)

    return run_task(Task("clean", "remove_artifacts", "clean", options, make), args)


def _save(cleaned: Any, path: Path, **options: Any) -> list[Path]:
    """Save as plain FIF, which holds only ASCII names and Latin-1 text."""
    from .._input.fif import escape_description, escape_names, write_fif
    from .._utils.checks import quote
    from .._utils.log import warn

    if renames := escape_names(cleaned.ch_names):
        # A copy, because the report looks for the channels by name.
        cleaned = cleaned.copy().rename_channels(renames)
        warn(
            f"FIF cannot hold the channel names {quote(renames)}, so they are saved as "
            f"{', '.join(renames.values())}. Call rename_channels() after reading the "
            "file.",
            FileWarning,
        )
    cleaned.info["description"] = escape_description(cleaned.info["description"])
    return write_fif(cleaned, path, **options)
