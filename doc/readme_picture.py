"""Draw the README's picture: ``python doc/readme_picture.py``, with the real EEG."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_emd

file = Path(os.environ["MNE_EMD_TEST_DATA"], "motor", "S007R04.edf")
raw = (
    mne.io.read_raw(file, preload=True, verbose="error")
    .notch_filter(60)
    .filter(1, None)
)
mne.datasets.eegbci.standardize(raw)
raw.pick(["Fp1", "Fp2", "C3", "C4"])
cleaned = mne_emd.remove_artifacts(raw)

figure = plt.figure(figsize=(13, 4.6), layout="constrained")
left, middle, right = figure.subfigures(1, 3)
modes = mne_emd.decompose(raw, method="mask", mask_freqs=[48, 24, 12, 6])
modes.plot_imfs("C3", tmin=20, tmax=23, axes=left.subplots(6), show=False)
modes.plot_hht(
    range(4, 36),
    picks="C3",
    tmin=20,
    tmax=23,
    n_shifts=4,
    axes=middle.subplots(),
    show=False,
)
mne_emd.viz.plot_cleaning(
    raw, cleaned, picks=["Fp1", "C3"], axes=right.subplots(2), show=False
)
for panel, title in zip(
    (left, middle, right),
    ("decompose", "plot_hht", "remove_artifacts"),
    strict=True,
):
    panel.suptitle(title, family="monospace", weight="bold")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
