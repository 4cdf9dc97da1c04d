"""
Removing blinks from a single channel
=====================================

Can blinks be removed where ICA has nothing to work with? Here the whole recording is
one electrode on the forehead, as on a headband, and the blinks are real.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

import mne_emd
from mne_emd.cleaning import ArtifactRemover
from mne_emd.live import LiveCleaner

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8], update_path=False)
raw, later = (mne.io.read_raw_edf(file, preload=True) for file in files)
for run in (raw, later):
    eegbci.standardize(run)
    run.pick("Fp1").filter(0.5, 45)

cleaned, log = mne_emd.remove_artifacts(raw, return_log=True)
mne_emd.viz.plot_cleaning(raw, cleaned, tmin=0, tmax=15)

# %%
# What was done?
# --------------
# Every sample outside the shaded spans is unchanged. The spans are also annotations
# of the cleaned Raw. Their names do not start with ``BAD``, so MNE keeps the data.

print(log)
print(log.to_data_frame().head())

# %%
# Blinks are slow, so the spectrum changes little from the alpha band upwards.

fig, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
for label, inst, color in (("Before", raw, "#D55E00"), ("After", cleaned, "0.1")):
    power, freqs = inst.compute_psd(fmin=0.5, fmax=40, n_fft=512).get_data(
        return_freqs=True
    )
    ax.semilogy(freqs, 1e12 * power[0], color=color, label=label)
ax.set(xlabel="Frequency (Hz)", ylabel="Power at Fp1 (µV²/Hz)")
ax.legend()

# %%
# Does the sift matter?
# ---------------------
# Hardly. The control splits the signal with a :term:`filter bank` in place of
# :term:`EMD`, and gives nearly the same result. Nobody knows the EEG under a real
# blink. The scores in :doc:`/benchmarks/cleaning` therefore come from artifacts that
# were added to clean EEG.

control = mne_emd.remove_artifacts(raw, method="filter_bank")
gap = (control.get_data() - cleaned.get_data()).std()
removed = (raw.get_data() - cleaned.get_data()).std()
print(f"The two differ by {gap / removed:.1%} of what was removed.")

# %%
# Learn once, clean later
# -----------------------
# :class:`~mne_emd.cleaning.ArtifactRemover` carries what it learned to another run.

remover = ArtifactRemover().fit(raw)
later_cleaned, later_log = remover.apply(later, return_log=True)
mne_emd.viz.plot_cleaning(later, later_cleaned)

# %%
# Clean while recording
# ---------------------
# :class:`~mne_emd.live.LiveCleaner` takes the data in chunks, as an amplifier sends
# them. Its output is half a second late. We take that delay back to draw it.

live = LiveCleaner().fit(raw)
stream = later.get_data(tmax=15)
chunks = [live.push(chunk) for chunk in np.array_split(stream, 150, axis=1)]
streamed = np.hstack([*chunks, live.flush()])[:, live.n_delay_ :]
pair = (mne.io.RawArray(data, later.info) for data in (stream, streamed))
mne_emd.viz.plot_cleaning(*pair, tmin=0, tmax=15)

# %%
# Write a report
# --------------
# The figure, the spans and a paragraph of methods make a section of a report.
# ``report.save("cleaning.html")`` would write it.
#
# The data are subject 7 of the EEG Motor Movement/Imagery data set (Schalk et al. 2004,
# PhysioNet).

report = mne_emd.viz.add_cleaning_to_report(
    mne.Report(), later, later_cleaned, later_log
)
