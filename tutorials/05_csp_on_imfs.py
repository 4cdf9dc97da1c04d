"""
CSP on IMFs, beside plain CSP
=============================

How do I decode with common spatial patterns (CSP) on IMFs, and why does the obvious
way fail? This is one easy subject with 45 trials, so small differences here are noise:
:doc:`/benchmarks/decoding` compares the decoders on twelve.
"""

# %%
import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci
from mne.decoding import CSP, SlidingEstimator, cross_val_multiscore
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

import mne_emd
from mne_emd.decoding import IMFCSP, IMFDecoder, Sifter
from mne_emd.exceptions import ModeMismatchWarning

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8, 12], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
eegbci.standardize(raw)
raw.drop_channels(["T9", "T10"]).set_montage("easycap-M1")
raw.annotations.rename({"T1": "left", "T2": "right"})
raw.pick([row + column for row in ("FC", "C", "CP") for column in "531z246"])

# %%
# The cue stands left or right on the screen, so the eyes give the class away. A
# high-pass filter and the central channels keep them out of the score.

epochs = mne.Epochs(
    raw.filter(7, 35),
    event_id=["left", "right"],
    tmin=0.5,
    tmax=3.5,
    baseline=None,
    preload=True,
)
X, y, sfreq = epochs.get_data(), epochs.events[:, 2], epochs.info["sfreq"]
runs = epochs.events[:, 0] * len(files) // raw.n_times  # they are equally long
by_run = {"groups": runs, "cv": LeaveOneGroupOut()}

lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
masks = {"mask_freqs": [24, 12], "mask_reference": "channels", "sfreq": sfreq}
models = {
    "CSP": make_pipeline(CSP(4), lda),
    "CSP on plain EMD": make_pipeline(Sifter(2), IMFCSP(4), lda),
    "CSP on masked EMD": make_pipeline(
        Sifter(2, method="mask", **masks), IMFCSP(4), lda
    ),
    "IMFDecoder": IMFDecoder(sfreq),
}
# IMFCSP warns of the second model, for the reason that follows.
with warnings.catch_warnings(action="ignore", category=ModeMismatchWarning):
    scores = [cross_val_score(m, X, y, **by_run).mean() for m in models.values()]

fig, ax = plt.subplots(figsize=(6, 2.4), layout="constrained")
ax.bar_label(ax.barh(list(models), scores), fmt="%.2f", padding=3)
ax.axvline(0.5, color="k", linestyle=":")
ax.set(xlabel="Accuracy, each run from the other two", xlim=(0, 1.1))
ax.invert_yaxis()

# %%
# Why sifting each channel alone fails
# ------------------------------------
# CSP takes weighted differences of channels, in which the activity that they share
# cancels and a weak source remains. That works only if every channel went through
# the same linear filter. Plain EMD is another, nonlinear, filter for each channel.
# Test it on a channel that is exactly the mean of two others: is its IMF 1 the mean
# of theirs?

pair = epochs.get_data(["C3", "C4"])
trio = np.concatenate([pair, pair.mean(axis=1, keepdims=True)], axis=1)
for method, options in {"emd": {}, "mask": masks, "memd": {}}.items():
    imf = mne_emd.sift(trio, n_imfs=2, method=method, **options)[:, :, 0]
    error = np.std(imf[:, 2] - imf[:, :2].mean(axis=1)) / np.std(imf[:, 2])
    print(f"{method:>4}: {error:.0%} of the IMF fails to cancel")

# %%
# What did the decoder use?
# -------------------------
# Each map shows how power differs between the hands. Below it are its weight in the
# model and its accuracy on left-out trials. Imagining the right hand weakens the
# rhythms on the left side of the head, and the reverse.

labels = np.where(y == epochs.event_id["left"], "left", "right")
IMFDecoder().fit(epochs, labels).plot_patterns()

# %%
# One score for each IMF
# ----------------------
# With the modes on the last axis, MNE's ``SlidingEstimator`` slides over them. These
# masks are fixed and learn nothing, so the sift may stand outside the folds.

imfs = mne_emd.sift(X, n_imfs=2, method="mask", **masks)[:, :, :-1]
sliding = SlidingEstimator(make_pipeline(CSP(4), lda), scoring="accuracy")
per_imf = cross_val_multiscore(sliding, np.moveaxis(imfs, 2, -1), y, **by_run)
print("IMF 1 (beta) and IMF 2 (mu):", per_imf.mean(axis=0).round(2))
