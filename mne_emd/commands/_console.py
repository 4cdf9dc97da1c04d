"""Errors and warnings as single lines."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

PROGRAM = "mne-emd"

# An argument with its value, as messages advise it, but not within a call.
_ARGUMENT = re.compile(
    r"(?<![(\w/-])(n_imfs|fmin|method|stop|n_sifts|n_ensembles|noise_std|strength|backend)"
    r"=('?)(\w+(?:\.\d+)?)\2(?![^(]*\))"
)
_NOTCH = re.compile(
    r"raw\.notch_filter\(\[?([\d.]+)[^)]*\)(.*?)(?: Add skip_by_annotation.*?BAD\.|$)"
)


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
