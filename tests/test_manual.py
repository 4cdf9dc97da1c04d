"""Every code block of the manual runs, page by page, in an empty folder."""

import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from peer import import_emd

DOC = Path(__file__).parents[1] / "doc"
BLOCK = re.compile(
    r"^(?P<indent> *)\.\. (?:code-block:: (?P<language>\w+)|plot::)\n"
    r"(?:(?P=indent) +:.*\n)*(?P<code>(?:(?:(?P=indent) +.*)?\n)+)",
    re.MULTILINE,
)
# These install, download or measure. The release check and the benchmarks run them.
NOT_RUN = ("pip ", "python ", "sphinx-build ", "mne-emd fetch", "mne-emd reproduce")


def blocks(page):
    for found in BLOCK.finditer(page.read_text(encoding="utf-8")):
        yield found["language"] or "python", textwrap.dedent(found["code"])


PAGES = [
    page.relative_to(DOC).as_posix()
    for page in sorted(DOC.rglob("*.rst"))
    if not {"auto_tutorials", "generated", "_templates"} & set(page.parts)
    and any(language in ("python", "sh") for language, _ in blocks(page))
]


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and not line.startswith(NOT_RUN):
            assert words[0] == "mne-emd"
            command = [sys.executable, "-m", "mne_emd", *words[1:]]
            done = subprocess.run(command, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("page", PAGES)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for language, code in blocks(DOC / page):
        if "import emd" in code:
            import_emd()  # a plain import would disable the loggers of later tests
        if language == "python":
            exec(compile(code, page, "exec"), names)
        elif language == "sh":
            run_commands(code)
