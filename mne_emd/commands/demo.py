"""Take a short tour on simulated EEG, and write it as an HTML report."""

import argparse
import ast
import base64
import io
import textwrap
from html import escape
from pathlib import Path
from typing import Any

_REPORT = "mne-emd-demo.html"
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
    target = _prepare(args.out.expanduser())

    import matplotlib.pyplot as plt
    import mne

    import mne_emd

    from .._io.files import staged
    from ._tour import INTRODUCTION, STEPS, simulate

    opening = [INTRODUCTION, _SIMULATED, "The first run also compiles the sift."]
    print(*map(textwrap.fill, opening), sep="\n\n", flush=True)
    backend = plt.get_backend()
    plt.switch_backend("agg")  # the figures go to the report, not to the screen
    try:
        with mne.use_log_level("warning"):
            report = mne.Report(title="mne-emd: a tour on simulated EEG")
            html = f"<p>{INTRODUCTION}</p><p><strong>{_SIMULATED}</strong></p>"
            report.add_html(html, "What is an IMF?", tags="tour")
            names = simulate() | {"mne_emd": mne_emd}
            for step in STEPS:
                _take(step, names, report)
            with staged(target) as scratch:
                report.save(scratch, open_browser=False)
    finally:
        plt.switch_backend(backend)
    print(f"\nWrote {target}; open it in a browser.")


def _prepare(folder: Path) -> Path:
    """Return the report's path, once it is sure that it can be written."""
    from .._io.files import check_target, make_folder

    return check_target(make_folder(folder) / _REPORT, overwrite=True)


def _take(step: Any, names: dict[str, Any], report: Any) -> None:
    """Show a step's code, run it, and add it to the report with its result."""
    import matplotlib.pyplot as plt

    from ..viz import html_table

    print(f"\n{step.title}\n{textwrap.indent(step.code, '    ')}", flush=True)
    *setup, last = map(ast.unparse, ast.parse(step.code).body)
    exec("\n".join(setup), names)
    result = eval(last, names)
    html = f"<p>{step.text}</p><pre><code>{escape(step.code)}</code></pre>"
    if hasattr(result, "to_html"):
        print("\n" + textwrap.indent(result.to_string(), "    "))
        html += html_table(result)
    else:
        picture = io.BytesIO()
        result.savefig(picture, format="png", dpi=110)
        plt.close(result)
        source = (
            "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        )
        html += f'<img class="img-fluid" alt="{step.title}" src="{source}">'
    report.add_html(html, step.title, tags="tour")
