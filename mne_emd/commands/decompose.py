"""Decompose a recording, or many, into intrinsic mode functions (IMFs)."""

import argparse
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._arguments import add_file_arguments, option

if TYPE_CHECKING:
    from ._batch_job import Result

# Options of the sift that have a flag: the type, the placeholder and the help.
_SIFT_FLAGS = {
    "stop": (str, "RULE", "when a sift ends: fixed (default), rilling, sd or s_number"),
    "n_sifts": (int, "N", "the number of sifts for each IMF, with --stop fixed"),
    "envelope": (str, "KIND", "the spline of the envelopes: cubic (default) or pchip"),
    "n_ensembles": (int, "N", "the number of members of an ensemble, as in eemd"),
    "noise_std": (float, "X", "the size of the added noise, as a share of the signal"),
    "mask_freqs": (list, "HZ", "a mask for each IMF, or the first of masks that halve"),
    "edges": (list, "HZ", "the edges of the bands of filter_bank (default: octaves)"),
    "filter_order": (int, "N", "the order of the filters of filter_bank"),
    "bandwidth": (float, "HZ", "the width of each mode of vmd or mvmd"),
    "alpha": (float, "X", "that width as the penalty of the VMD paper"),
    "max_iterations": (int, "N", "the most iterations that vmd or mvmd may take"),
    "centre_freqs": (list, "HZ", "fixed centres for the modes of vmd or mvmd"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_file_arguments(parser)
    parser.add_argument(
        "--skip-by-annotation",
        nargs="*",
        metavar="PREFIX",
        help="skip times under annotations that start so (default: edge bad boundary)",
    )
    parser.add_argument(
        "--on-disk", action="store_true", help="work in a file, to save memory"
    )
    add = parser.add_argument_group("the sift").add_argument
    add(
        "--n-imfs",
        type=_count_or_all,
        default=argparse.SUPPRESS,
        metavar="N",
        help="the number of IMFs for each channel, or 'all' (default: 4)",
    )
    add("--fmin", type=float, metavar="HZ", help="take IMFs down to this frequency")
    add(
        "--method",
        default="emd",
        metavar="NAME",
        help="emd (default), eemd, ceemdan, iceemdan, mask, iterated_mask, memd, "
        "na_memd, vmd, mvmd, or filter_bank as a control",
    )
    add("--seed", type=int, metavar="N", help="the seed for methods that add noise")
    for name, (kind, metavar, text) in _SIFT_FLAGS.items():
        values: Any = {"type": float, "nargs": "+"} if kind is list else {"type": kind}
        add(f"--{name.replace('_', '-')}", metavar=metavar, help=text, **values)
    add(
        "--option",
        type=option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="another option of mne_emd.sift, such as n_directions=32; may be repeated",
    )


def _count_or_all(text: str) -> int | None:
    if text != "all" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a number or 'all', got {text!r}")
    return None if text == "all" else int(text)


def run(args: argparse.Namespace) -> int:
    """Read, decompose and save."""
    from ..containers import decompose, read_imfs
    from ._batch_job import Task, run_task

    options = _options(args)

    def make(inst: Any, picks: Any, room: Path | None) -> "Result":
        how = {"n_jobs": args.n_jobs, "verbose": not args.quiet} | options
        how |= {"picks": picks} if picks else {}
        try:
            return _result(decompose(inst, preload=room or True, **how))
        except MemoryError as error:
            raise MemoryError(_in_flags(str(error), args.on_disk)) from error

    def reopen(path: Path, room: Path | None) -> "Result":
        return _result(read_imfs(path, preload=room or True))

    settings = partial(_without_defaults, options)
    task = Task("decompose", "imfs", settings, make, reopen, args.on_disk)
    return run_task(task, args)


def _options(args: argparse.Namespace) -> dict[str, Any]:
    names = (*_SIFT_FLAGS, "method", "backend", "fmin", "picks", "skip_by_annotation")
    given = {name: getattr(args, name) for name in names} | {"rng": args.seed}
    options = {name: value for name, value in given.items() if value is not None}
    if len(options.get("mask_freqs", ())) == 1:
        options["mask_freqs"] = options["mask_freqs"][0]
    if "n_imfs" in args:
        options["n_imfs"] = args.n_imfs
    return options | dict(args.option)


def _without_defaults(
    options: dict[str, Any], inst: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options that differ from their defaults, and the other defaults."""
    from .._input.spans import SKIPPED
    from ..sifting import describe_options

    def described(given: dict[str, Any]) -> dict[str, Any]:
        others = {"skip_by_annotation": list(SKIPPED), "backend": "numba"}
        names = given.keys() - {"fmin", "picks", "skip_by_annotation"}
        sift = {"sfreq": inst.info["sfreq"]} | {name: given[name] for name in names}
        return others | given | describe_options(**sift)

    def is_default(name: str) -> bool:
        try:
            return described({k: v for k, v in options.items() if k != name}) == whole
        except (TypeError, ValueError):  # other options depend on it
            return False

    whole = described(options)
    chosen = {k: v for k, v in options.items() if k == "method" or not is_default(k)}
    defaults = {k: v for k, v in whole.items() if k not in (*chosen, "sfreq", "rng")}
    return chosen, defaults


def _in_flags(message: str, on_disk: bool) -> str:
    """Turn the advice to pass ``preload`` into one that works here."""
    advice = "Ask for less" if on_disk else "Pass --on-disk, or ask for less"
    return re.sub(r"Pass preload=.*?ask for less", advice, message)


def _result(out: Any) -> "Result":
    import mne

    from ._batch_job import Result

    def report() -> mne.Report:
        from ..viz import add_to_report

        return add_to_report(mne.Report(title="Empirical mode decomposition"), out)

    summary = f"{out.n_imfs} IMFs and a residual for {len(out.imf_ch_names)} channels"
    return Result(out, summary, report)
