"""
Which sift?
===========

Plain EMD has four faults: it mixes modes, errs at the ends, does not line up channels,
and cannot separate close rhythms. Which method cures which? The signals here are
simulated, so that the right answer is known. :ref:`methods` has the formulas.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import mne_emd

sfreq = 250
times = np.arange(3 * sfreq) / sfreq


def tone(freq, phase=0.0):
    return np.sin(2 * np.pi * freq * times + phase)


def closest(modes, source):
    """Return the index of the IMF that is most like a source."""
    return np.linalg.norm(modes[..., :-1, :] - source, axis=-1).argmin(axis=-1)


# %%
# Mode mixing: ensembles and masks
# --------------------------------
# Take a steady 4 Hz rhythm and bursts at 40 Hz. IMF 1 of plain EMD is whatever is
# fastest at each moment, so between the bursts it takes the slow rhythm. An ensemble
# fills those gaps with noise, and a mask with a sine.

slow = tone(4)
bursts = 0.4 * tone(40) * np.clip(3 * tone(1) - 1.5, 0, 1)
sifts = {
    "emd": {},
    "iceemdan": {"rng": 0},
    "mask": {"mask_freqs": [40, 4], "sfreq": sfreq},
    "iterated_mask": {},
}

fig, axes = plt.subplots(4, 2, figsize=(8, 6), sharex=True, layout="constrained")
for row, (method, options) in zip(axes, sifts.items(), strict=True):
    modes = mne_emd.sift(slow + bursts, n_imfs=6, method=method, **options)
    for ax, source in zip(row, (bursts, slow), strict=True):
        k = 0 if method == "emd" and source is bursts else closest(modes, source)
        ax.plot(times, source, color="0.75", linewidth=3, label="source")
        ax.plot(times, modes[k], linewidth=1, label="IMF")
        ax.set_title(f"{method}: IMF {k + 1}", fontsize="medium")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2)
fig.supxlabel("Time (s)", fontsize="medium")

# %%
# The ensemble's IMFs are too small because it shares each rhythm between neighbours.
# Masks cost a few plain sifts, and an ensemble a hundred or more. If you know your
# bands, use masks: IMF *k* is then the same band in every channel and epoch.
#
# End effects: sift first, cut afterwards
# ---------------------------------------
# An envelope has to be guessed past the last extremum, in every sift. Compare
# sifting the middle second alone with cutting it from a longer sift. For recordings,
# that means calling :func:`~mne_emd.decompose` on the Raw.

signal, middle = tone(20) + tone(3), slice(sfreq, 2 * sfreq)
first_imfs = {
    "cut, then sifted": mne_emd.sift(signal[middle])[0],
    "sifted, then cut": mne_emd.sift(signal)[0, middle],
}

fig, ax = plt.subplots(figsize=(8, 2.5), layout="constrained")
for label, imf in first_imfs.items():
    ax.plot(times[middle], imf - tone(20)[middle], label=label)
ax.set(xlabel="Time (s)", ylabel="Error of IMF 1")
ax.legend()

# %%
# Channels out of step: MEMD
# --------------------------
# Three channels share a 12 Hz rhythm, but only some have a faster one too. Sifted
# one by one, they put the shared rhythm in different IMFs. Multivariate EMD sifts
# them together.

shared = tone(12)
channels = shared + np.array([tone(50), tone(3), tone(50, 1) + tone(3, 1)])
for method in ("emd", "memd"):
    numbers = closest(mne_emd.sift(channels, method=method), shared) + 1
    print(f"{method:>4}: the 12 Hz rhythm is in IMFs {numbers}")

# %%
# Rhythms close together: VMD
# ---------------------------
# A sift takes two rhythms as close as 20 and 26 Hz for one that beats.
# Variational mode decomposition (VMD) puts a narrow band on each peak of the spectrum,
# and ``"mvmd"`` does so for all channels at once.
#
# The last row is the control, a bank of fixed filters. Given edges between the rhythms
# it does as well, and the gain of VMD is that it finds them. Try
# ``method="filter_bank"`` on any result before you credit it to a sift; see
# :doc:`/when`.

sources = np.array([tone(26), tone(20, 1), tone(15, 2)])
sifts = {
    "emd": {},
    "vmd": {},
    "filter_bank": {"edges": [23, 17.5, 10], "filter_order": 16},
}

fig, axes = plt.subplots(
    3, 3, figsize=(8, 4.5), sharex=True, sharey=True, layout="constrained"
)
for row, (method, options) in zip(axes, sifts.items(), strict=True):
    modes = mne_emd.sift(
        sources.sum(0), n_imfs=3, method=method, sfreq=sfreq, **options
    )
    for k, ax in enumerate(row):
        match = np.corrcoef(modes[k], sources[k])[0, 1]
        ax.plot(times, sources[k], color="0.75", linewidth=3)
        ax.plot(times, modes[k], linewidth=1)
        ax.set_title(f"{method}: IMF {k + 1}, r = {match:.2f}", fontsize="medium")
ax.set_xlim(1, 1.5)
fig.supxlabel("Time (s)", fontsize="medium")

found = mne_emd.sifting.centre_frequencies(sources.sum(0), n_imfs=3, sfreq=sfreq)
print(f"VMD's centres: {found.freqs.round(1)} Hz; converged: {found.converged}")
