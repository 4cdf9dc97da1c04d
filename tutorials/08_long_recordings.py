"""
Long recordings: Raw, memory maps, threads and Dask
===================================================

The modes take five times the memory of the recording. How do I decompose one that is
hours long? The six minutes here stand in for it; the calls are the same.
"""

# %%
import tempfile
from pathlib import Path

import joblib
import mne
import numpy as np
from dask.distributed import Client
from mne.datasets import eegbci

import mne_emd

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8, 12], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
eegbci.standardize(raw)
raw.notch_filter(60)  # strong line noise would leak into slower IMFs
raw.annotations.append(onset=23, duration=1.5, description="BAD_example")

folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
raw.save(Path(folder.name) / "long_raw.fif")
raw = mne.io.read_raw(Path(folder.name) / "long_raw.fif")  # not loaded

# %%
# To disk, on all cores
# ---------------------
# A path as ``preload`` maps the result to a file, so that it need not fit in memory.
# ``n_jobs=-1`` uses a thread for each core. The recording is sifted piece by piece
# between BAD and edge annotations; under a BAD one, everything goes to the residual.

scratch = Path(folder.name) / "modes.dat"
sifted = mne_emd.decompose(raw, preload=scratch, n_jobs=-1)
print(f"{scratch.stat().st_size / 1e6:.0f} MB on disk")
sifted.plot_imfs("C3", tmin=20, tmax=28)

# %%
# Take what you need
# ------------------
# Epochs cut from the result have no end effects, and only they come into memory.
# The mapped file is scratch space: keep the result with ``sifted.save``.

epochs = mne.Epochs(sifted, event_id=["T1", "T2"], tmin=0, tmax=3, baseline=None)
print(mne_emd.as_imfs(epochs).get_imfs(["C3", "C4"]).shape)
part = raw.copy().pick(["C3", "Cz", "C4", "Pz"]).crop(0, 20).load_data()
del sifted, epochs
folder.cleanup()

# %%
# On a cluster
# ------------
# Ensembles cost a hundred times as much, and can be worth many machines. Inside
# joblib's Dask backend the same call goes to the cluster, and gives the same modes.
# This one lives in our own process: give ``Client`` your scheduler's address instead.
# Each worker needs mne-emd, with its ``dask`` extra.

here = mne_emd.decompose(part, method="iceemdan", rng=0)

local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
with Client(processes=False, **local), joblib.parallel_config(backend="dask"):
    there = mne_emd.decompose(part, method="iceemdan", rng=0)

print("identical:", np.array_equal(here.get_imfs(), there.get_imfs()))
