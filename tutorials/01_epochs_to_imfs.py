"""
From Epochs to IMFs and back
============================

How do I get the intrinsic mode functions (IMFs) of my epochs, and what can I do with
them? The data are one person imagining movements of the left or right fist.
"""

# %%
import tempfile
import textwrap
from pathlib import Path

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
raw.filter(1, 45)
epochs = mne.Epochs(raw, event_id=["left", "right"], tmin=0, tmax=3, baseline=None)

# %%
# Decompose
# ---------
# Each channel of each epoch is split into oscillations from fast to slow, and a
# residual that holds all the rest.

out = mne_emd.decompose(epochs, n_imfs=4)
out.plot_imfs("C3", epoch=0)

# %%
# The result is still Epochs, with the modes as extra channels. They always sum to
# the recording.

print(out.ch_names[60:68])
modes = out["left"].get_imfs()
print("epochs, channels, modes, times:", modes.shape)
error = np.abs(modes.sum(axis=2) - epochs["left"].get_data()).max()
print(f"largest error of the sum: {error:.0e} V")

# %%
# What is in each IMF?
# --------------------
# No band was chosen, so look before you interpret. Each IMF is about an octave
# below the one before.

out.plot_imf_psd(["C3", "C4"])

# %%

out.plot_imf_topomap()

# %%
# Back to plain Epochs
# --------------------
# ``get_imf`` and ``reconstruct`` give Epochs with the original names and positions,
# for anything in MNE. Here the slow modes are left out.

fast = out.reconstruct(imfs=[1, 2])
fast.compute_psd(fmax=45).plot(amplitude=False)

# %%
# Clean first, decompose last
# ---------------------------
# A new reference changes the channels but not their modes. You then get an error,
# and must decompose again.

try:
    out.copy().set_eeg_reference("average").get_imfs()
except ValueError as stale:
    print(stale)

# %%
# Save and read
# -------------
# The file is ordinary FIF, and remembers how it was sifted. From that record,
# :func:`~mne_emd.describe_methods` writes a paragraph for your paper.

with tempfile.TemporaryDirectory() as folder:
    out.save(Path(folder) / "imagery-epo.fif")
    saved = mne_emd.read_imfs(Path(folder) / "imagery-epo.fif")

for line in mne_emd.describe_methods(saved).splitlines():
    print(textwrap.fill(line, 80))
