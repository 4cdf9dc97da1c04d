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
from mne_bids import BIDSPath, find_matching_paths, read_raw_bids, write_raw_bids
from mne_connectivity import envelope_correlation, spectral_connectivity_epochs

import mne_emd

mne.set_log_level("ERROR")
folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
root = Path(folder.name) / "bids"
for subject in range(8):
    trials = mne_emd.datasets.simulate_motor_imagery(
        n_trials=12, sfreq=128, tmin=-2, rng=subject
    )
    raw = mne.io.RawArray(np.hstack(list(trials.get_data())), trials.info)
    cues = (np.arange(len(trials)) * len(trials.times) + 2 * 128) / 128
    raw.set_annotations(mne.Annotations(cues, 0, trials.metadata["label"]))
    path = BIDSPath(f"{subject + 1:02}", task="imagery", datatype="eeg", root=root)
    write_raw_bids(raw, path, allow_preload=True, format="BrainVision")

# %%
# BIDS in, derivatives out
# ------------------------
# ``save`` and ``read_imfs`` take a ``BIDSPath``. Fixed masks put the same band into
# the same IMF in every channel and subject, which plain EMD does not: IMF 1 is above
# beta, IMF 2 is beta and IMF 3 is mu. From a shell, ``mne-emd decompose IN...
# --out-dir DIR`` does the same for many files (:doc:`/reference/command`).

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


def read_epochs(path):
    """Cut a decomposed recording into its right-hand trials."""
    modes = mne_emd.read_imfs(path)
    cut = mne.Epochs(modes, event_id="right_hand", tmin=-1.5, tmax=3.5, baseline=None)
    return mne_emd.as_imfs(cut)


# %%
# A group test on Hilbert spectra
# -------------------------------
# ``compute_hht`` gives MNE's own time-frequency objects, so baselines, grand averages
# and cluster tests apply as they are.

spectra = [
    read_epochs(path)
    .compute_hht(np.arange(6, 31), picks="C3", average=True, decim=8, smooth_freq=2)
    .apply_baseline((-1.3, 0), "logratio")
    for path in derivatives
]
changes = np.array([spectrum.data[0] for spectrum in spectra])
_, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
    changes, out_type="mask", seed=0
)
significant = np.zeros(changes.shape[1:], bool)
for cluster, p in zip(clusters, p_values, strict=True):
    significant |= cluster & (p < 0.05)
mne.grand_average(spectra).plot(
    mask=significant,
    mask_style="contour",
    title="C3: log change, clusters with p < 0.05",
)

# %%
# Inter-trial coherence of one mode
# ---------------------------------
# ``get_imf`` gives plain Epochs. The simulated mu rhythm is not locked to the cue, so
# its coherence scatters about the level that chance gives these few trials.

epochs = read_epochs(derivatives[0])
mu = epochs.get_imf(3)
phase = mne_emd.spectra.instantaneous(mu.get_data("C3")[:, 0], 128).phase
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
