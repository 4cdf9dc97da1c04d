"""The arguments that subcommands share."""

import argparse
import ast
from pathlib import Path
from typing import Any


class UsageError(Exception):
    """The arguments do not go together."""


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what is read, and where it is written."""
    parser.usage = (
        "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    )
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        type=path,
        metavar="IN OUT",
        help="a recording and the file for its result, which ends in .fif, .csv or "
        ".edf; with --out-dir, any number of recordings",
    )
    add(
        "--out-dir",
        type=path,
        metavar="DIR",
        help="save the results here as FIF, and skip those that are finished",
    )
    add("--overwrite", action="store_true", help="replace earlier results and reports")
    add(
        "--report",
        nargs="?",
        const=True,
        type=path,
        metavar="FILE.html",
        help="also write an HTML report, by default beside each result",
    )
    add("--single", action="store_true", help="save FIF as float32, at half the size")
    add("--notch", type=float, metavar="HZ", help="first remove this line noise")
    add(
        "--backend",
        default="numba",
        metavar="NAME",
        help="who runs the sift: numba (default), or emd for the emd package",
    )
    add("--n-jobs", type=int, metavar="N", help="the number of threads; -1 for all")
    add("--quiet", action="store_true", help="print only warnings and errors")
    add = add_reading_arguments(parser).add_argument
    add("--reader", metavar="NAME", help="read IN with mne.io.read_raw_NAME")
    add("--condition", metavar="NAME", help="one of several Evoked, by name or index")


def add_reading_arguments(parser: argparse.ArgumentParser) -> Any:
    """Declare the options of ``read_recording``, and return their group."""
    group = parser.add_argument_group("reading a recording")
    group.add_argument(
        "--picks",
        nargs="+",
        metavar="NAME",
        help="the channels, by name or type (default: the good data channels)",
    )
    group.add_argument(
        "--sfreq", type=float, metavar="HZ", help="the rate of a file without a clock"
    )
    group.add_argument(
        "--unit", help="the unit of a text or XDF file, if misread: V, mV, uV or nV"
    )
    return group


def path(text: str) -> Path:
    """Read a path, which may start with ``~``."""
    return Path(text).expanduser()


def option(text: str) -> tuple[str, Any]:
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
