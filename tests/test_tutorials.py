"""The tutorials that need a download, run on simulated files in the true formats.

The others run when the manual is built.
"""

import runpy
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import stand_ins

from mne_emd.datasets import bci_iv_2a, keirn_aunon

TUTORIALS = Path(__file__).parents[1] / "tutorials"

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    for module in (bci_iv_2a, keirn_aunon):
        read = partial(module.read_epochs, download=False)
        monkeypatch.setattr(module, "read_epochs", read)


def test_mental_tasks_tutorial_runs(tmp_path, monkeypatch):
    stand_ins.write_keirn_aunon(tmp_path, subjects=[1], n_trials=5, duration=4.0)
    monkeypatch.setenv("MNE_DATASETS_KEIRN_AUNON_PATH", str(tmp_path))
    names = runpy.run_path(TUTORIALS / "06_mental_tasks.py")
    assert names["X"].shape == (2 * 5 * 7, 6, 250)
    assert min(names["scores"]) > 0.5
    assert len(plt.get_fignums()) == 2


def test_four_class_tutorial_runs(tmp_path, monkeypatch):
    stand_ins.write_bci_iv_2a(tmp_path, subjects=[1], n_runs=1)
    monkeypatch.setenv("MNE_DATASETS_BCI_IV_2A_PATH", str(tmp_path))
    names = runpy.run_path(TUTORIALS / "07_four_classes.py")
    assert names["counts"].to_numpy().sum() == 4 * 12 - 20
    assert names["score"].kappa > 0
    assert len(plt.get_fignums()) == 2
