"""Take a short tour on simulated EEG, and write it as an HTML report."""

import argparse
import ast
import gc
import io
import json
import os
import sys
import textwrap
from base64 import b64encode
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from html import escape
from itertools import chain
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

_REPORT = "mne-emd-demo.html"
_INTRODUCTION = (
    "Empirical mode decomposition (EMD) splits a signal into a few waves, from fast to "
    "slow, that sum to it: the intrinsic mode functions (IMFs). No band is chosen "
    "beforehand. An IMF follows whatever oscillates in the data, so it keeps the shape "
    "of a rhythm's cycles and has an amplitude and a frequency at every sample."
)
_SIMULATED = (
    "These data are simulated. They show how the library is used, not how well it "
    "does on real EEG; the manual's page 'When to use EMD' does that."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("mne-emd-demo"),
        help=f"the folder for {_REPORT}, which is replaced (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    """Run the demonstration."""
    from .._io.files import check_target, make_folder, staged

    target = check_target(make_folder(args.out.expanduser()) / _REPORT, overwrite=True)
    opening = [_INTRODUCTION, _SIMULATED, "The first run also compiles the sift."]
    print(*map(textwrap.fill, opening), sep="\n\n", flush=True)
    with _decoding_meanwhile() as later, _quietly():
        import mne

        from ._tour import ANALYSIS, DECODING, simulate_recordings

        report = mne.Report(title="mne-emd: a tour on simulated EEG")
        html = f"<p>{_INTRODUCTION}</p><p><strong>{_SIMULATED}</strong></p>"
        report.add_html(html, "What is an IMF?", tags="tour")
        results = chain(_take(ANALYSIS, simulate_recordings()), later)
        for step, (table, html) in zip(ANALYSIS + DECODING, results, strict=True):
            for heading, text in ((f"\n{step.title}", step.code), ("", table)):
                if text:
                    print(heading, textwrap.indent(text, "    "), sep="\n", flush=True)
            code = f"<pre><code>{escape(step.code)}</code></pre>"
            report.add_html(f"<p>{step.text}</p>{code}{html}", step.title, tags="tour")
        with staged(target) as scratch:
            report.save(scratch, open_browser=False)
    print(f"\nWrote {target}; open it in a browser.")


@contextmanager
def _quietly() -> Iterator[None]:
    """Keep figures and MNE's log off the screen, and pause the garbage collector.

    The imports and the figures make millions of objects for it to search.
    """
    with ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        import matplotlib.pyplot as plt
        import mne

        stack.callback(plt.switch_backend, plt.get_backend())
        plt.switch_backend("agg")
        with mne.use_log_level("warning"):
            yield


@contextmanager
def _decoding_meanwhile() -> Iterator[Iterator[tuple[str, str]]]:
    """Yield the results of the last steps, from another process if a core is free."""
    from .._utils.parallel import resolve_n_jobs

    if resolve_n_jobs(-1) == 1:
        yield _decode()
        return
    with Popen(
        [sys.executable, "-P", "-m", __name__],
        stdout=PIPE,
        stderr=DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    ) as process:

        def results() -> Iterator[tuple[str, str]]:
            line = process.stdout.readline() if process.stdout else b""
            try:
                found = json.loads(line)
            except ValueError:  # it failed, and the same steps will say why here
                found = _decode()
            yield from found

        try:
            yield results()
        finally:
            process.kill()


def _decode() -> Iterator[tuple[str, str]]:
    from ._tour import DECODING, simulate_subjects

    yield from _take(DECODING, simulate_subjects())


def _take(steps: Any, names: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Run each step's code; yield its table as text, if any, and its result as HTML."""
    import matplotlib.pyplot as plt

    from ..viz import html_table

    for step in steps:
        *setup, last = map(ast.unparse, ast.parse(step.code).body)
        exec("\n".join(["import mne_emd", *setup]), names)
        result = eval(last, names)
        if hasattr(result, "to_html"):
            yield result.to_string(), html_table(result)
            continue
        result.set_dpi(110)
        result.canvas.print_png(picture := io.BytesIO())  # savefig would draw twice
        plt.close(result)
        source = f"data:image/png;base64,{b64encode(picture.getvalue()).decode()}"
        yield "", f'<img class="img-fluid" alt="{step.title}" src="{source}">'


if __name__ == "__main__":
    with _quietly():
        print(json.dumps(list(_decode())), flush=True)
