"""
.. _whole-study:

A whole study: BIDS, group statistics, connectivity, sources, MOABB
===================================================================

How do IMFs fit into the rest of my analysis? Each section stands for one step of a
study. The eight subjects are simulated, so that the page needs no download. It uses
``mne-bids``, ``mne-connectivity`` and ``moabb``.
"""

# %%
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from mne_bids import BIDSPath, find_matching_paths, read_raw_bids, write_raw_bids
from mne_connectivity import envelope_correlation, spectral_connectivity_epochs

import mne_emd
from mne_emd.evaluation import adjust_p_values, paired_interval

mne.set_log_level("ERROR")


def simulate_subject(seed, effect=1.0):
    """Return a recording in which imagery weakens mu and beta, and leaves theta."""
    trials = mne_emd.datasets.simulate_motor_imagery(
        n_trials=12, sfreq=128, tmin=-2, effect=effect, rng=seed
    )
    raw = mne.io.RawArray(np.hstack(list(trials.get_data())), trials.info)
    cues = (np.arange(len(trials)) * len(trials.times) + 2 * 128) / 128
    return raw.set_annotations(mne.Annotations(cues, 0, trials.metadata["label"]))


folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
root = Path(folder.name) / "bids"
for subject in range(8):
    raw = simulate_subject(subject)
    path = BIDSPath(f"{subject + 1:02}", task="imagery", datatype="eeg", root=root)
    write_raw_bids(raw, path, allow_preload=True, format="BrainVision")

# %%
# BIDS in, derivatives out
# ------------------------
# ``save`` and ``read_imfs`` take a ``BIDSPath``. Fixed masks put the same band into
# the same IMF in every channel and subject, which plain EMD does not: IMF 1 is above
# beta, IMF 2 is beta and IMF 3 is mu. To choose masks from the data, see
# :doc:`/how_to/same_sift`. From a shell, ``mne-emd decompose IN... --out-dir DIR``
# does the same for many files (:doc:`/reference/command`).

masks = {"method": "mask", "mask_freqs": [48, 24, 12, 6]}
derivatives = []
for path in sorted(find_matching_paths(root, extensions=".vhdr"), key=str):
    modes = mne_emd.decompose(read_raw_bids(path), **masks)
    target = path.copy().update(
        root=root / "derivatives" / "mne-emd", description="imfs", extension=".fif"
    )
    modes.save(target.mkdir())
    derivatives.append(target)
print(derivatives[0].fpath.relative_to(root))


def cut_trials(raw):
    """Cut a recording into its trials."""
    return mne.Epochs(raw, tmin=-1.5, tmax=3.5, baseline=None, preload=True)


subjects = [mne_emd.as_imfs(cut_trials(mne_emd.read_imfs(p))) for p in derivatives]

# %%
# Which bands differ between the hands?
# -------------------------------------
# One set of masks puts false peaks into a spectrum, and plain EMD reports a change in
# one band in its neighbours too. So compare conditions with ``n_shifts=4``, which
# averages over shifted masks (:doc:`/how_to/compare_conditions`). The test finds the
# simulated effect, in mu and beta, and none in theta.


def compare_bands(subjects, method="mask"):
    """Test right against left hand at C3, in dB, with a row for each band."""
    bands = {"theta": (4, 7), "mu": (9, 13), "beta": (18, 26)}
    levels = {hand: pd.DataFrame(columns=list(bands)) for hand in subjects[0].event_id}
    for number, epochs in enumerate(subjects):
        spectrum = mne_emd.spectra.compute_marginal_spectrum(
            epochs, range(4, 31), picks="C3", tmin=0.5, n_shifts=4, method=method
        )
        for hand, table in levels.items():
            table.loc[number] = [
                10 * np.log10(spectrum[hand].get_data(fmin=low, fmax=high).mean())
                for low, high in bands.values()
            ]
    tests = paired_interval(levels["right_hand"], levels["left_hand"])
    return tests.assign(p_value=adjust_p_values(tests["p_value"], "fdr_bh"))


print(compare_bands(subjects).round(3))

# %%
# The control shifts fixed filters in place of masks. It finds the same, so this result
# owes nothing to the sift.

print(compare_bands(subjects, method="filter_bank").round(3))

# %%
# When do they differ?
# --------------------
# ``compute_hht`` gives MNE's own time-frequency objects, so grand averages and cluster
# tests apply as they are.


def find_clusters(subjects):
    """Return the mean of right over left hand in dB, and where it is significant."""
    contrasts = []
    for epochs in subjects:
        tfr = mne_emd.spectra.compute_hht(
            epochs, range(4, 31), picks="C3", n_shifts=4, decim=8
        )
        contrast, left = tfr["right_hand"].average(), tfr["left_hand"].average()
        contrast.data = 10 * np.log10(contrast.data / left.data)
        contrasts.append(contrast)
    _, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        np.array([contrast.data[0] for contrast in contrasts]), out_type="mask", seed=0
    )
    significant = np.zeros(contrasts[0].shape[1:], bool)
    for cluster, p in zip(clusters, p_values, strict=True):
        significant |= cluster & (p < 0.05)
    return mne.grand_average(contrasts), significant


contrast, significant = find_clusters(subjects)
contrast.plot(
    mask=significant,
    mask_style="contour",
    title="C3: right over left hand (dB), clusters with p < 0.05",
)

# %%
# The power of each IMF
# ---------------------
# The stored IMFs have the same masks in all subjects, so their power can be averaged.

powers = [epochs["right_hand"].compute_imf_power(average=True) for epochs in subjects]
mne_emd.viz.plot_hht(mne.grand_average(powers), picks="C3", baseline=(-1.3, 0))

# %%
# Inter-trial coherence of one mode
# ---------------------------------
# ``get_imf`` gives plain Epochs. The simulated mu rhythm is not locked to the cue, so
# its coherence scatters about the level that chance gives these few trials.

epochs = subjects[0]["right_hand"]
mu = epochs.get_imf(3)
phase = mne_emd.spectra.instantaneous(mu, picks="C3").phase[:, 0]
coherence = np.abs(np.exp(1j * phase).mean(axis=0))
_, ax = plt.subplots(figsize=(6, 2.5), layout="constrained")
ax.plot(mu.times, coherence)
ax.axhline(np.sqrt(np.pi / 4 / len(mu)), color="0.5", ls="--", label="chance")
ax.set(xlabel="Time (s)", ylabel="Coherence of IMF 3", ylim=(0, 1))
ax.legend(frameon=False)

# %%
# Connectivity of one mode
# ------------------------
# Pass ``get_imf`` or ``reconstruct`` to mne-connectivity, **not the container**. It
# takes every channel for a node, and the container's modes are channels too.

print(
    "nodes in the container:",
    len(epochs.ch_names),
    "and in one mode:",
    len(mu.ch_names),
)
locking = spectral_connectivity_epochs(
    mu, method="wpli", fmin=8, fmax=13, faverage=True
)
envelopes = envelope_correlation(mu.get_data(), names=mu.ch_names).combine()
print(locking.get_data("dense").shape, envelopes.get_data("dense").shape)

# %%
# Source space
# ------------
# Sifting is not linear, so the modes of the sensors are not quite a mixture of the
# modes of the sources. Go to the sources first, and sift there. A spherical head stands
# in for an MRI; ``pick_ori="vector"`` keeps the signs.

recorded = epochs.reconstruct().set_eeg_reference(projection=True)
sphere = mne.make_sphere_model("auto", "auto", recorded.info)
space = mne.setup_volume_source_space(pos=25.0, sphere=sphere)
forward = mne.make_forward_solution(recorded.info, None, space, sphere)
inverse = mne.minimum_norm.make_inverse_operator(
    recorded.info, forward, mne.make_ad_hoc_cov(recorded.info)
)
(stc,) = mne.minimum_norm.apply_inverse_epochs(
    recorded[0], inverse, lambda2=1 / 9, pick_ori="vector"
)
source_modes = mne_emd.decompose_sources(stc, **masks)
print(len(source_modes), "estimates like", source_modes[2])

# %%
# MOABB
# -----
# MOABB hands over arrays, so give the decoder the sampling rate, and widen the
# paradigm's band: the decoder chooses its own. Put the control beside it. MOABB's fake
# data set is noise, so both score at chance, which is 0.5.

from moabb.datasets.fake import FakeDataset
from moabb.evaluations import CrossSessionEvaluation
from moabb.paradigms import LeftRightImagery
from sklearn.pipeline import make_pipeline

from mne_emd.decoding import IMFDecoder

evaluation = CrossSessionEvaluation(
    LeftRightImagery(fmin=4, fmax=40, resample=128),
    [FakeDataset(["left_hand", "right_hand"], n_subjects=2, n_runs=1, seed=0)],
    hdf5_path=folder.name,
)
pipelines = {
    "sift": make_pipeline(IMFDecoder(sfreq=128)),
    "control": make_pipeline(IMFDecoder(sfreq=128, method="filter_bank")),
}
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", module="moabb")  # its own use of h5py
    results = evaluation.process(pipelines)
print(results.groupby("pipeline")["score"].mean())
folder.cleanup()
