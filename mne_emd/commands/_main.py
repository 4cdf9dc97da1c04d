"""The command line: its arguments, and each error and warning as one line."""

import argparse
import importlib
import pkgutil
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__

PROGRAM = "mne-emd"

# An argument with its value, as messages advise it, but not within a call.
_ARGUMENT = re.compile(
    r"(?<![(\w/-])(n_imfs|fmin|method|stop|n_sifts|n_ensembles|noise_std|strength|backend)"
    r"=('?)(\w+(?:\.\d+)?)\2(?![^(]*\))"
)
_NOTCH = re.compile(
    r"raw\.notch_filter\(\[?([\d.]+)[^)]*\)(.*?)(?: Add skip_by_annotation.*?BAD\.|$)"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say("error", f"{message}. See '{self.prog} --help'.")
        self.exit(2)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``mne-emd`` command.

    Parameters
    ----------
    argv : sequence of str | None
        The arguments, without the program's name. ``None`` reads :data:`sys.argv`.

    Returns
    -------
    int
        The exit status: 0 on success, 1 on an error, 2 on wrong usage and 130 when
        interrupted.
    """
    args = argparse.Namespace(traceback=False)
    try:
        _, rest = _make_parser().parse_known_args(argv, args)
        # argparse leaves over the files that follow an option, as in IN --quiet OUT.
        if "paths" in args and not any(word.startswith("-") for word in rest):
            args.paths += map(path, rest)
        elif rest:
            args.wrong_usage(f"unrecognized arguments: {' '.join(rest)}")
        with warnings_as_lines(), _interrupt_on_termination():
            return args.run(args) or 0
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        say("error", "interrupted")
        return 130
    except Exception as error:
        if args.traceback:
            raise
        say("error", error)
        return 1


def _make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM, description="Empirical mode decomposition of EEG and MEG."
    )
    parser.add_argument(
        "--version", action="version", version=f"{PROGRAM} {__version__}"
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if found.name.startswith("_"):
            continue
        module = importlib.import_module(f".{found.name}", __package__)
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(
            found.name, help=summary, description=summary, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument(
            "--traceback", action="store_true", help="show where an error came from"
        )
        command.set_defaults(run=module.run, wrong_usage=command.error)
    return parser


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


@contextmanager
def _interrupt_on_termination() -> Iterator[None]:
    """Treat a scheduler's SIGTERM as Ctrl-C, so that scratch files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def say(kind: str, message: object, about: object = "") -> None:
    """Print one line on standard error, and name ``about`` unless the message does."""
    text = re.sub(r"\s*[\r\n]\s*", " ", str(message).strip()) or type(message).__name__
    text = _ARGUMENT.sub(_as_flag, text)
    text = _NOTCH.sub(r"--notch \1\2", text)
    subject = "" if str(about) in text else f"{about}: "
    print(f"{PROGRAM}: {kind}: {subject}{text}", file=sys.stderr)


def _as_flag(argument: re.Match[str]) -> str:
    name, _, value = argument.groups()
    if value == "None":
        return "--n-imfs all" if name == "n_imfs" else argument[0]
    return f"--{name.replace('_', '-')} {value}"


@contextmanager
def warnings_as_lines(about: object = "") -> Iterator[None]:
    """Show warnings with :func:`say`, each once in each such block."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say("warning", message, about)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield
