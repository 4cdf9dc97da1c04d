"""
Hilbert-Huang ERD maps, beside Morlet wavelets
==============================================

Does the Hilbert-Huang spectrum show the event-related desynchronisation (ERD) of motor
imagery as wavelets do? Imagining a hand movement lowers the mu and beta rhythms, most
over the opposite hemisphere.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

import mne_emd

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8, 12], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
eegbci.standardize(raw)
raw.drop_channels(["T9", "T10"]).set_montage("easycap-M1")
raw.annotations.rename({"T1": "left", "T2": "right"})
raw.filter(2, 45).set_eeg_reference("average")

# %%
# Cut the trials with a margin, as both transforms are least sure at the ends.

epochs = mne.Epochs(
    raw, event_id=["left", "right"], tmin=-2.5, tmax=4, baseline=None, preload=True
)

# %%
# Both transforms return MNE's time-frequency objects. Average first, then take the
# baseline. ``n_shifts=4`` sifts four times with shifted masks, and averages the
# spectra. One set of masks would gather the power in stripes, and plain EMD would
# spread a change in mu to other bands (:doc:`/how_to/compare_conditions`).

freqs = np.arange(6, 31)
erd = {}
for hand in ("left", "right"):
    erd["Hilbert-Huang", hand] = mne_emd.spectra.compute_hht(
        epochs[hand], freqs, n_shifts=4, decim=4, average=True
    )
    erd["Morlet", hand] = epochs[hand].compute_tfr(
        "morlet", freqs, n_cycles=freqs / 2, picks="eeg", decim=4, average=True
    )
for tfr in erd.values():
    tfr.apply_baseline((-2, -0.2), mode="logratio").crop(-2, 3.5)

fig, axes = plt.subplots(2, 2, figsize=(9, 5.5), layout="constrained")
for ax, ((name, hand), tfr) in zip(axes.flat, erd.items(), strict=True):
    channel = "C4" if hand == "left" else "C3"
    tfr.plot(channel, vlim=(-0.8, 0.8), axes=ax, colorbar=False, show=False)
    ax.set_title(f"{name}: {hand} hand, {channel}")
fig.colorbar(ax.images[0], ax=axes, label="log₁₀ (power / baseline)")

# %%
# Where on the head?
# ------------------
# The mu band, from 0.5 to 3.5 s after the cue.

window = {"tmin": 0.5, "tmax": 3.5, "fmin": 10, "fmax": 14, "vlim": (-0.6, 0.6)}
fig, axes = plt.subplots(1, 4, figsize=(9, 2.6), layout="constrained")
for ax, ((name, hand), tfr) in zip(axes, erd.items(), strict=True):
    tfr.plot_topomap(**window, cmap="RdBu_r", axes=ax, colorbar=False, show=False)
    ax.set_title(f"{name}\n{hand} hand")
fig.colorbar(ax.images[0], ax=axes, label="log₁₀ (power / baseline)")

# %%
# The two agree on where and when. At each moment an IMF puts all its power at one
# frequency, so the Hilbert-Huang spectrum is sparse and has been smoothed.
# ``smooth_time`` and ``smooth_freq`` set by how much, each on its own, whereas a
# wavelet ties one to the other.
