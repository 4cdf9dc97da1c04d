"""Choose the subcommand, and show each error and warning as one line."""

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
from ._arguments import UsageError, path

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
    try:
        args = _parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with warnings_as_lines(), _interrupt_on_termination():
            return args.run(args) or 0
    except KeyboardInterrupt:
        say("error", "interrupted")
        return 130
    except UsageError as error:
        say("error", f"{error}. See '{args.prog} --help'.")
        return 2
    except Exception as error:
        if args.traceback:
            raise
        say("error", error)
        return 1


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _make_parser()
    args, rest = parser.parse_known_args(argv)
    # argparse leaves over the files that follow an option, as in IN --quiet OUT.
    if "paths" in args and not any(word.startswith("-") for word in rest):
        args.paths += map(path, rest)
    elif rest:
        parser.prog = args.prog
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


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
        command.set_defaults(run=module.run, prog=command.prog)
    return parser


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
