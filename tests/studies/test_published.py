"""The papers' cells, checked against the averages that the papers print."""

from importlib.resources import files

import pandas as pd
import pytest

from mne_emd.studies import gupta


def read_published(study):
    wide = pd.read_csv(files("mne_emd.studies") / "published" / f"{study}.csv")
    long = wide.melt(["method", "tasks"], var_name="subject", value_name="published")
    return long.assign(n_classes=long["tasks"].str.len())


@pytest.mark.parametrize(
    ("study", "method", "n_classes", "mean"),
    [
        ("diez", "LDA", 2, 91.17),
        ("diez", "NN 10-5", 2, 87.35),
        ("diez", "LDA", 5, 68.35),
        ("diez", "NN 40-20", 5, 63.91),
        ("diez", "NN 20-10", 5, 66.13),
        ("diez", "LDA on RMS", 5, 46.37),
        ("diez", "LDA on LZ", 5, 47.78),
        ("diez", "LDA on RMS-LZ", 5, 63.23),
        ("gupta", "EMD", 2, 82.77),
        ("gupta", "EEMD", 3, 76.81),
        ("gupta", "CEEMDAN", 4, 65.89),
        ("gupta", "EEMD", 5, 62.78),
        ("rahman", "inter-IMFCC", 2, (96.68 + 93.63 + 94.63 + 96.42) / 4),
        ("rahman", "PAR4", 2, (77.87 + 71.79 + 72.60 + 84.66) / 4),
    ],
)
def test_cells_average_to_the_printed_mean(study, method, n_classes, mean):
    cells = read_published(study).groupby(["method", "n_classes"])["published"]
    assert cells.mean()[method, n_classes] == pytest.approx(mean, abs=0.02)


def test_guptas_methods_are_ranked_within_each_subject_and_set_of_tasks():
    table = read_published("gupta").assign(paper_protocol=lambda t: t["published"])
    ranks = gupta.rank_methods(table).loc["paper_protocol"]
    assert ranks["n_problems"].tolist() == [60] * 6 + [30] * 3 + [6] * 3
    # By eye from Table 10: EEMD wins for four subjects, and is second for two.
    assert ranks.loc[5, "rank"].tolist() == pytest.approx([17 / 6, 8 / 6, 11 / 6])
    assert ranks.loc[5, "z"].isna().tolist() == [False, True, False]
