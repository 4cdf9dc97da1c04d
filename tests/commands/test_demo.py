import re
import textwrap
from html import unescape

import pytest

from mne_emd.commands import main


@pytest.mark.parametrize("second_process", ["works", "fails"])
def test_demo_shows_each_step_with_its_code_and_result(
    tmp_path, capsys, monkeypatch, second_process
):
    if second_process == "fails":
        monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    folder = tmp_path / "new folder" / "démo"
    assert main(["demo", "--out", str(folder)]) == 0
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    scores = dict(
        re.findall(r"^    (\w[\w +]*?) +(0\.\d\d)", printed.out, re.MULTILINE)
    )
    assert list(scores) == ["CSP + LDA", "IMFDecoder", "Control"]
    assert all(float(score) > 0.65 for score in scores.values())  # chance: 0.5 ± 0.05
    (report,) = folder.iterdir()
    html = report.read_text(encoding="utf-8")
    assert str(report) in printed.out
    for text in (printed.out, html):
        assert "intrinsic mode functions" in text
        assert "These data are simulated" in text
    codes = [unescape(code) for code in re.findall("<pre><code>(.*?)<", html, re.S)]
    assert len(codes) == 6
    assert all(textwrap.indent(code, "    ") in printed.out for code in codes)
    assert "live.replay(" in codes[-1]
    assert html.count('<img class="img-fluid" alt') == 5


def test_unusable_folder_is_refused_before_any_work(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["demo", "--out", str(tmp_path / "file")]) == 1
    printed = capsys.readouterr()
    assert not printed.out
    assert re.fullmatch(r"mne-emd: error: .* is a file\. Give .*\n", printed.err)
