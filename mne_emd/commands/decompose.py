"""Decompose a recording, or many, into intrinsic mode functions (IMFs)."""

import argparse
import ast
from typing import Any

from ._main import add_file_arguments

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
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="another option of mne_emd.sift, such as n_directions=32; may be repeated",
    )


def _count_or_all(text: str) -> int | None:
    if text != "all" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a number or 'all', got {text!r}")
    return None if text == "all" else int(text)


def _option(text: str) -> tuple[str, Any]:
    """Read ``NAME=VALUE``, where the value is a Python literal or else text."""
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    name = name.replace("-", "_")
    if name in ("inst", "preload", "verbose"):
        raise argparse.ArgumentTypeError(f"{name} is not an option of the sift")
    if value.lower() in ("true", "false", "none"):
        value = value.capitalize()
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def run(args: argparse.Namespace) -> int:
    """Read, decompose and save."""
    from ._batch_job import Decomposing, run_jobs

    names = (*_SIFT_FLAGS, "method", "backend", "fmin", "picks", "skip_by_annotation")
    given = {name: getattr(args, name) for name in names} | {"rng": args.seed}
    options = {name: value for name, value in given.items() if value is not None}
    if len(options.get("mask_freqs", ())) == 1:
        options["mask_freqs"] = options["mask_freqs"][0]
    if "n_imfs" in args:
        options["n_imfs"] = args.n_imfs
    return run_jobs(Decomposing, options | dict(args.option), args)
