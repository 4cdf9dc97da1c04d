"""
A BCI that runs live
====================

How do I get decisions while the data arrive? We train on two runs in which a person
imagines the left or the right fist. The third run then plays the amplifier.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from mne.datasets import eegbci

import mne_emd
from mne_emd.decoding import IMFDecoder
from mne_emd.evaluation import score_over_time
from mne_emd.live import LiveDecoder

mne.set_log_level("WARNING")
files = eegbci.load_data(7, [4, 8, 12], update_path=False)
runs = [mne.io.read_raw_edf(file, preload=True) for file in files]
for raw in runs:
    eegbci.standardize(raw)
    raw.pick([row + column for row in ("FC", "C", "CP") for column in "531z246"])
    raw.annotations.rename({"T1": "left", "T2": "right"})
*training, test = runs

# %%
# Train, and push
# ---------------
# The runs need no filter. The task lasts from 0.5 to 4 s after each cue. After
# training, we push chunks of 50 ms, as an amplifier would send them. Most chunks
# complete no step, or one.

live = LiveDecoder(window=2.0, step=0.1)
live.fit(training, event_id=["left", "right"], tmin=0.5, tmax=4.0)

data = test.get_data(tmax=60)
data[:, 4800:4880] = np.nan  # the link drops for half a second, at 30 s
decisions = pd.concat(live.push(chunk) for chunk in np.split(data, 1200, axis=1))

fig, ax = plt.subplots(figsize=(8, 2.8), layout="constrained")
for cue in test.annotations:
    if color := {"left": "C0", "right": "C1"}.get(cue["description"]):
        ax.axvspan(cue["onset"], cue["onset"] + cue["duration"], color=color, alpha=0.2)
ax.plot(decisions["right"], color="0.1")
ax.set(xlim=(0, 60), xlabel="Time (s)", ylabel="Probability of right")
ax.set_title("Blue: imagine left. Orange: imagine right.")

# %%
# The line follows the cues about two seconds late, which is the length of the window.
# It has a gap after 30 s: a window that holds the dropout gives NaN, not a guess.
# Between trials the line means little, because rest is not one of the classes.
#
# Score it
# --------
# ``replay`` gives the same rows for a whole run at once. The score is taken at each
# time after the cue.

scores = score_over_time(live.replay(test), test)
mne_emd.viz.plot_score_over_time(scores)

# %%
# What did EMD add?
# -----------------
# The control is the same decoder with fixed filters. We compare the mean score over the
# windows that lie wholly within the task. With 15 trials of one easy subject, the
# difference means little; :doc:`/benchmarks/live` has twelve people.

control = LiveDecoder(IMFDecoder(method="filter_bank")).fit(training, ["left", "right"])
for name, model in {"EMD": live, "Control": control}.items():
    during = score_over_time(model.replay(test), test, tmin=2.5, tmax=4.0)
    print(f"{name}: {during['accuracy'].mean():.2f}")

# %%
# :doc:`/how_to/live` shows how to connect a real amplifier.
