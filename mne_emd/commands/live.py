"""Run a trained decoder on an LSL stream, or on a recording."""

import argparse
import csv
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._main import path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add(
        "model",
        type=path,
        metavar="MODEL",
        help="a file of 'mne-emd train'; it can run any code, so it must be trusted",
    )
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("--stream", metavar="NAME", help="the amplifier's LSL stream")
    source("--replay", type=path, metavar="FILE", help="a recording, run at full speed")
    add("--out", type=path, metavar="CSV", help="save the decisions, also at Ctrl-C")
    add("--overwrite", action="store_true", help="replace an earlier --out")
    add(
        "--publish",
        default="mne-emd",
        metavar="NAME",
        help="the LSL stream that carries the decisions (default: %(default)s)",
    )
    add("--duration", type=float, metavar="S", help="stop after S seconds of data")
    add(
        "--timeout",
        type=float,
        default=5.0,
        metavar="S",
        help="how long to look for the stream at the start (default: %(default)s s)",
    )
    add("--sfreq", type=float, metavar="HZ", help="the rate of a file without a clock")
    add("--unit", help="the unit of the data, if misread: V, mV, uV or nV")
    add("--quiet", action="store_true", help="do not show the decisions")


def run(args: argparse.Namespace) -> None:
    """Decide until the data end, or until Ctrl-C."""
    from .._io.files import check_target
    from .._utils.checks import check_positive

    if args.out:
        inputs = [name.resolve() for name in (args.model, args.replay) if name]
        if args.out.resolve() in inputs:
            raise ValueError(f"--out is an input, {args.out}. Choose another name.")
        check_target(args.out, overwrite=args.overwrite)
    duration = float("inf")
    if args.duration is not None:
        duration = check_positive("--duration", args.duration)
    live = _load(args.model)
    chunks, publish = _replay(live, args) if args.replay else _listen(live, args)
    n_left = duration * live.sfreq_
    with _saving(args.out, live.classes_.tolist()) as save:
        for chunk in chunks:
            decisions = live.push(chunk[:, : round(min(n_left, chunk.shape[1]))])
            save(decisions)
            publish(decisions)
            if not args.quiet:
                _show(decisions)
            if (n_left := n_left - chunk.shape[1]) <= 0:
                break


def _load(file: Path) -> Any:
    from ..live import LiveDecoder

    fault = f"{file} holds no trained LiveDecoder. Make one with 'mne-emd train'."
    try:
        live = pickle.loads(file.read_bytes())
    except (pickle.UnpicklingError, EOFError, IndexError, KeyError) as error:
        raise ValueError(fault) from error
    if not isinstance(live, LiveDecoder) or not hasattr(live, "estimator_"):
        raise ValueError(fault)
    return live.reset()


def _replay(live: Any, args: argparse.Namespace) -> tuple[Iterator[Any], Any]:
    from .. import read_recording
    from ..live import read_channels

    raw = read_recording(
        args.replay, args.sfreq, unit=args.unit, verbose=not args.quiet
    )
    data, size = read_channels(raw, live.ch_names_, live.sfreq_), round(5 * live.sfreq_)
    chunks = (data[:, start : start + size] for start in range(0, data.shape[1], size))
    return chunks, lambda decisions: None


def _listen(live: Any, args: argparse.Namespace) -> tuple[Iterator[Any], Any]:
    from .._utils.checks import check_positive
    from ..live import Inlet, Outlet

    timeout = check_positive("--timeout", args.timeout)
    inlet = Inlet(args.stream, live.ch_names_, live.sfreq_, args.unit, timeout)
    outlet = Outlet(args.publish, live.classes_.tolist(), live.step)
    print(
        f"Decoding {args.stream!r} into the stream {args.publish!r}. Ctrl-C stops.",
        flush=True,
    )
    return inlet.chunks(), outlet.push


@contextmanager
def _saving(target: Path | None, classes: list[str]) -> Iterator[Callable[[Any], Any]]:
    """Write rows as they come, and put the file in place however the run ends."""
    from .._io.files import staged
    from .._utils.checks import csv_text

    if target is None:
        yield lambda decisions: None
        return
    stop = None
    with (
        staged(target) as scratch,
        scratch.open("w", newline="", encoding="utf-8") as file,
    ):
        csv.writer(file, lineterminator="\n").writerow(
            ["time", *map(csv_text, classes)]
        )
        try:  # one write a chunk, so that Ctrl-C cuts no row
            yield lambda rows: file.write(
                rows.to_csv(header=False, lineterminator="\n")
            )
        except (KeyboardInterrupt, Exception) as error:
            stop = error
    print(f"\nWrote {target}." if sys.stdout.isatty() else f"Wrote {target}.")
    if stop:
        raise stop


def _show(decisions: Any) -> None:
    """Print a line for each decision; on a terminal, each replaces the last."""
    for time, row in zip(decisions.index, decisions.to_numpy(), strict=True):
        best = row.argmax()
        text = "no decision"
        if row[best] >= 0:  # not NaN
            bar = "#" * int(20 * row[best])
            text = f"{decisions.columns[best]} {row[best]:.2f} {bar}"
        line = f"{time:9.1f} s  {text}"
        if sys.stdout.isatty():
            print(f"{line:60}", end="\r", flush=True)
        else:
            print(line, flush=True)
