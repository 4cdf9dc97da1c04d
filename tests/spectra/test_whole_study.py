"""The study of tutorial 12 finds a simulated effect, and nothing where none is."""

import ast
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_emd
from mne_emd.evaluation import adjust_p_values, paired_interval

TUTORIAL = Path(__file__).parents[2] / "tutorials" / "12_whole_study.py"


def run_study(effect):
    """Run the tutorial's own functions on eight subjects that it does not show."""
    tree = ast.parse(TUTORIAL.read_text(encoding="utf-8"))
    tree.body = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    study = {"mne": mne, "np": np, "pd": pd, "mne_emd": mne_emd}
    study |= {"adjust_p_values": adjust_p_values, "paired_interval": paired_interval}
    exec(compile(tree, TUTORIAL.name, "exec"), study)
    raws = [study["simulate_subject"](seed, effect) for seed in range(100, 108)]
    subjects = [study["cut_trials"](raw) for raw in raws]
    return subjects, study["compare_bands"](subjects), *study["find_clusters"](subjects)


def test_the_study_finds_mu_and_beta_after_the_cue_and_no_theta():
    subjects, bands, contrast, significant = run_study(effect=1)
    assert (bands["p_value"] < 0.05).to_dict() == {
        "theta": False,
        "mu": True,
        "beta": True,
    }

    def welch(epochs):
        spectrum = epochs.compute_psd("welch", 8.5, 13.5, 0.5, picks="C3")
        return 10 * np.log10(spectrum.get_data().mean())

    mu = np.mean([welch(x["right_hand"]) - welch(x["left_hand"]) for x in subjects])
    assert bands["difference"]["mu"] == pytest.approx(mu, abs=0.5)
    during = (contrast.times > 1) & (contrast.times < 3)
    assert significant[contrast.freqs == 11][:, during].mean() > 0.8
    assert not significant[contrast.freqs < 7].any()
    assert not significant[:, contrast.times < -0.2].any()


def test_the_study_finds_nothing_where_there_is_no_effect():
    _, bands, _, significant = run_study(effect=0)
    assert (bands["p_value"] > 0.05).all()
    assert not significant.any()
