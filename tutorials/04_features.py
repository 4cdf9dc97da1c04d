"""
IMF features with mne-features and scikit-learn
===============================================

How do I turn IMFs into a table of features, and that into a classifier? The task is
to tell imagined movement from rest. The middle section needs the mne-features package.
"""

# %%
import mne
from mne.datasets import eegbci
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_emd
from mne_emd.decoding import IMFFeatures, Sifter

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8, 12], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
eegbci.standardize(raw)
raw.pick(["C3", "Cz", "C4"]).filter(4, 40)
raw.annotations.rename({"T0": "rest", "T1": "imagery", "T2": "imagery"})
epochs = mne.Epochs(
    raw, event_id=["rest", "imagery"], tmin=0.5, tmax=3.5, baseline=None, preload=True
)

# %%
# Look at a feature first. Imagery weakens the rhythms over the motor cortex.

out = mne_emd.decompose(epochs, n_imfs=3)
mne_emd.viz.plot_imf_feature(out, "imf_rms", picks=["C3", "C4"])

# %%
# A table
# -------
# The epochs above are already sifted; plain Epochs or arrays would be sifted once
# for all features. :ref:`features` lists them.

aliases = ["imf_rms", "imf_central_freq"]
table = mne_emd.extract_features(out, aliases, return_as_df=True)
table["imf_central_freq"].head().round(1)

# %%
# The features of mne-features
# ----------------------------
# Its names work too. Here is the fractal dimension of each IMF at C3, by condition.

table = mne_emd.extract_features(out, ["higuchi_fd"], metadata=True, return_as_df=True)
table["higuchi_fd"]["C3"].groupby(table["condition"]).mean().round(2)

# %%
# In a pipeline
# -------------
# As steps of a pipeline, the sift and the features can be tuned like any other.
# Each run is predicted from the other two.

model = make_pipeline(
    Sifter(n_imfs=3),
    IMFFeatures([*aliases, "imf_corr"], sfreq=epochs.info["sfreq"]),
    StandardScaler(),
    LogisticRegression(),
)
y = epochs.events[:, 2]
runs = epochs.events[:, 0] * len(files) // raw.n_times  # they are equally long
scores = cross_val_score(model, epochs, y, groups=runs, cv=LeaveOneGroupOut())
print(f"accuracy: {scores.mean():.2f}, with 0.50 by chance")
