"""
Will it work tomorrow?
======================

You have trained a decoder today. Will it still work tomorrow, when the cap sits a
little differently? This tutorial shows how it fails, and how a short calibration
repairs it.

The recording has three runs of one person. They were made on one day, so we simulate
other days by changing the gain of each channel. :doc:`/benchmarks/transfer` has scores
on real days and on other people.
"""

# %%
import warnings

import mne
import numpy as np
from mne.datasets import eegbci

from mne_emd.decoding import IMFDecoder
from mne_emd.evaluation import cross_group_score

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8, 12], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
eegbci.standardize(raw)
raw.pick([row + column for row in ("FC", "C", "CP") for column in "531z246"])
raw.set_montage("easycap-M1").annotations.rename({"T1": "left", "T2": "right"})
epochs = mne.Epochs(
    raw, event_id=["left", "right"], tmin=0.5, tmax=3.5, baseline=None, preload=True
)
y = np.where(epochs.events[:, 2] == epochs.event_id["left"], "left", "right")
day = 1 + epochs.events[:, 0] * len(files) // raw.n_times  # the runs are equally long

gains = np.random.default_rng(0).normal(1, 0.15, (len(files), len(epochs.ch_names), 1))
epochs.apply_function(lambda data: data * gains[day - 1], channel_wise=False)

# %%
# Score each day from the others
# ------------------------------
# :func:`~mne_emd.evaluation.cross_group_score` trains on two days. It adapts on the
# first six trials of the third day, without their labels, and scores the rest.
# Only nine trials a day are left here, so each bar is uncertain.

table = cross_group_score(IMFDecoder(), epochs, y, day, n_calibration=6)
ax = table[["unadapted", "accuracy"]].plot.bar(
    rot=0, figsize=(6, 3), color=["0.7", "C0"]
)
ax.legend(["As trained", "Adapted"], loc="upper center", ncols=2, frameon=False)
ax.axhline(0.5, color="k", linestyle=":")
ax.set(xlabel="Day that was left out", ylabel="Accuracy", ylim=(0, 1.2))
ax.figure.tight_layout()

# %%
# Do it yourself
# --------------
# Train on the first two days, and say which trial belongs to which day. The maps show
# what the decoder learnt. Their accuracies are those on a day that was left out.

decoder = IMFDecoder().fit(epochs[day < 3], y[day < 3], groups=day[day < 3])
decoder.plot_patterns()

# %%
# On the third day, adapt on the first trials. ``adapt`` returns a new decoder, and the
# old one stays as it is. With real data, use about 20 trials.

first, later = np.split(np.flatnonzero(day == 3), [6])
today = decoder.adapt(epochs[first])
print(f"Adapted: {today.score(epochs[later], y[later]):.2f}")

# %%
# When an electrode fails
# -----------------------
# Mark it bad before you adapt. The decoder warns you, and does without that channel.

epochs.info["bads"] = ["FC1"]
with warnings.catch_warnings(record=True, action="always") as caught:
    today = decoder.adapt(epochs[first])
print(caught[0].message)
print(f"Without FC1: {today.score(epochs[later], y[later]):.2f}")

# %%
# Is the sift needed?
# -------------------
# Replace it with fixed filters to find out. The repair comes from the alignment, so
# expect about the same accuracy.

epochs.info["bads"] = []
control = cross_group_score(IMFDecoder(method="filter_bank"), epochs, y, day, 6)
print(f"Masked sift: {table['accuracy'].mean():.2f}")
print(f"Filter bank: {control['accuracy'].mean():.2f}")
