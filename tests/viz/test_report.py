import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from planted_modes import plant, raw_with_gap, tone

from mne_emd import decompose
from mne_emd.viz import add_to_report


def html_of(inst, **options):
    report = mne.Report(image_format="png", img_max_width=200)
    assert add_to_report(report, inst, **options) is report
    assert not plt.get_fignums()
    return "".join(report.html)


def test_real_epochs_get_every_figure(real_epochs):
    html = html_of(decompose(real_epochs), picks="C3")
    for title in ("Modes of C3", "Power of each IMF: EEG", "by class", "n_sifts=10"):
        assert title in html
    assert html.count("<img") == 5
    assert "Huang et al., 1998" in html
    assert "Left out" not in html


def test_each_type_gets_its_figures_and_its_unit(mixed):
    html = html_of(mixed)
    assert html.count("<img") == 3 + 1 + 2 + 1
    assert "Left out" not in html
    assert "Modes of MEG 001" not in html  # the outlier
    for unit in ("fT", "fT/cm", "µV"):
        assert f"Standard deviation ({unit})" in html


def test_summary_measures_the_good_data_and_names_stay_text():
    raw = raw_with_gap(tone(10, np.sqrt(2) * 7e-6)).rename_channels({"C3": "<i>x"})
    html = html_of(raw, title="<u>y")
    cells = "".join(html.split())
    assert "<th>IMF1</th><td>10</td><td>7</td><td>100</td>" in cells
    assert "25.0% is marked BAD" in html
    assert "No maps" in html
    assert "<i>x" not in html
    assert "<u>y" not in html


def test_figures_that_the_data_do_not_allow_are_explained():
    html = html_of(plant([1.0, -1.0], "evoked"))
    assert "Left out: Spectrum of each mode. Fewer than two frequencies" in html


def test_stale_modes_leave_the_report_as_it_was():
    report, raw = mne.Report(), plant(tone(10), "raw").filter(20, None)
    with pytest.raises(ValueError, match="stale"):
        add_to_report(report, raw)
    assert not len(report)
    with pytest.raises(TypeError, match="report comes first"):
        add_to_report(raw, report)


def test_rhythm_in_the_residual_is_a_note_and_no_warning():
    html = html_of(plant(tone(40), "raw", residual=tone(6, 3)))
    assert "Much of theta (4-8 Hz) lies in the residual" in html
