"""
Four-class motor imagery, session to session
============================================

Does a decoder that was trained on one day work on another? BCI Competition IV data set
2a (Brunner et al. 2008; Tangermann et al. 2012) has two sessions of imagined movements
of the left hand, right hand, feet and tongue. The first call downloads 87 MB.
"""

# %%
import matplotlib.pyplot as plt
import mne
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import ConfusionMatrixDisplay
from sklearn.pipeline import make_pipeline

from mne_emd.datasets import bci_iv_2a
from mne_emd.decoding import IMFDecoder
from mne_emd.evaluation import bits_per_trial, confusion_matrix, kappa

mne.set_log_level("WARNING")

# %%
# Time zero is the cue. The competition forbids the use of the EOG channels. Plain CSP
# needs a band-pass filter, so cut the trials wide, filter, and then crop them.


def read(session):
    epochs = bci_iv_2a.read_epochs(1, session, tmin=-0.5, tmax=4).pick("eeg")
    epochs.filter(8, 30, method="iir").crop(0.5, 3)
    return epochs.get_data(), epochs.metadata["label"].to_numpy(), epochs.info


X_train, y_train, info = read("T")
X_test, y_test, _ = read("E")

# %%
# Train on session T. The electrodes sit a little differently on the second day, so
# ``adapt`` gets its first 20 trials, without their labels. All three decoders are
# tested on the other trials. Kappa is 0 at chance and 1 without errors.

first_trials, X_test, y_test = X_test[:20], X_test[20:], y_test[20:]
decoder = IMFDecoder(info["sfreq"]).fit(X_train, y_train)
models = {
    "CSP": make_pipeline(CSP(8), LinearDiscriminantAnalysis()).fit(X_train, y_train),
    "IMFDecoder": decoder,
    "IMFDecoder, adapted": decoder.adapt(first_trials),
}
fig, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    predicted = model.predict(X_test)
    counts = confusion_matrix(y_test, predicted)
    score, bits = kappa(counts), bits_per_trial((predicted == y_test).mean(), 4)
    display = ConfusionMatrixDisplay(counts.to_numpy(), display_labels=counts.index)
    display.plot(ax=ax, cmap="Blues", colorbar=False)
    ax.set_title(
        f"{name}\nkappa {score.kappa:.2f} ± {score.standard_error:.2f}, {bits:.2f} bits"
    )

# %%
# The patterns show where on the scalp the decoder finds its signal. Trust a map only if
# it also predicts left-out epochs. A frontal map suggests that the decoder reads the
# eyes.

decoder.plot_patterns(info, components=[0, 1, 2])

# %%
# These kappas are for one fixed window. The competition took the best moment of each
# subject's time course, so its figures are not comparable. ``mne-emd reproduce
# elkafrawy`` runs all nine subjects.
