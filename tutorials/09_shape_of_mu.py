"""
The shape of the mu rhythm
==========================

Is mu a sine? Over the motor cortex it is known for its arches, sharp on one side and
round on the other. A band-pass filter around 10 Hz would remove them, because the shape
lies in the harmonics.
"""

# %%
# Do not low-pass the data, and leave the line noise in. Re-reference C3 to its
# neighbours, which separates mu from occipital alpha.

import matplotlib.pyplot as plt
import mne
from mne.datasets import eegbci

import mne_emd
from mne_emd.rhythms import compute_phase_aligned
from mne_emd.spectra import imf_significance

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8, 12], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
eegbci.standardize(raw)
raw.annotations.rename({"T0": "rest", "T1": "left", "T2": "right"})
raw.set_eeg_reference(["FC3", "C5", "C1", "CP3"]).pick("C3")

mu = mne_emd.extract_rhythm(raw, verbose=True)

# %%
# No band was given. The log names the peak that was taken, and the harmonics that are
# locked to it. The extracted wave has the sharp troughs of the recording.

narrow = raw.copy().filter(9, 15)
fig, axes = plt.subplots(
    3, figsize=(9, 4.5), sharex=True, sharey=True, layout="constrained"
)
signals = {"Recorded": raw, "extract_rhythm": mu, "Band-pass, 9-15 Hz": narrow}
for ax, (name, inst) in zip(axes, signals.items(), strict=True):
    data, times = inst.get_data(tmin=125, tmax=127, units="uV", return_times=True)
    ax.plot(times, data[0] - data.mean(), linewidth=1)
    ax.set_title(name, loc="left", fontsize="medium")
axes[1].set_ylabel("C3 (µV)")
axes[2].set_xlabel("Time (s)")

# %%
# Is it a rhythm at all?
# ----------------------
# Any noise has IMFs. Compare those of the first half minute with the IMFs of noise that
# has the same background. The sift, unlike the extraction, needs the line noise gone.

sifted = mne_emd.decompose(raw.copy().crop(0, 30).filter(1, 45), n_imfs=5)
p_values = imf_significance(sifted, rng=0)[0]
freqs = sifted.compute_cycles().groupby("imf")["freq"].median()
print(freqs.to_frame().assign(p=p_values).round({"freq": 1}))

# %%
# The IMF that holds mu stands out, and so does the faster one with its harmonic. The
# slower IMFs are what the background gives anyway.
#
# The mean cycle
# --------------
# Mu comes in bursts, and between them there is no shape to measure. Keep the larger
# half of the cycles.

aligned = compute_phase_aligned(mu)["amplitude > amplitude.median()"]
aligned.plot()

# %%
# The crest is round and slow, and the trough sharp and fast.
#
# The shape vector is 0 for a sine. Its real part is positive for a wide crest and a
# narrow trough, and its imaginary part for a fast rise.

control = mne_emd.extract_rhythm(raw, method="filter_bank")
for name, inst in {"mu": mu, "control": control, "band-pass": narrow}.items():
    large = compute_phase_aligned(inst)["amplitude > amplitude.median()"]
    print(f"{name:10} {large.mean_vector:.3f}")

# %%
# The band-pass leaves a sine. The control, which finds the fundamental with fixed
# filters, gives the same shape as the sift (see :doc:`/when`).
#
# Rest against imagery
# --------------------
# Extract from the continuous data, then cut epochs: each cycle now has a condition.

epochs = mne.Epochs(mu, event_id=["rest", "right"], tmin=0.5, tmax=4, baseline=None)
by_epoch = compute_phase_aligned(epochs)
by_epoch.plot(by="condition")
table = by_epoch.cycles.assign(microvolts=1e6 * by_epoch.cycles["amplitude"])
print(
    table.groupby("condition")[["microvolts", "freq", "peak_fraction"]]
    .median()
    .round(2)
)

# %%
# Imagining a movement of the right hand lowers mu over the left cortex. The cycles also
# look a little more like a sine, but so do those of any weak rhythm in the same noise.
# Compare shapes at equal amplitude. Test over epochs or subjects, not over cycles.
