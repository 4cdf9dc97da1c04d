"""What cannot fit is refused by the option's name, before any work."""

import os

import numpy as np
import pytest

from mne_emd.classifiers import HMMClassifier, LevenbergMarquardtClassifier
from mne_emd.decoding import (
    IMFCSP,
    IMFDecoder,
    IMFReconstructor,
    IMFTangentSpace,
    Sifter,
)

HUGE = 10**9
SMALL, LONG, WIDE = (8, 3, 200), (8, 8, 5000), (8, 4000, 50)


@pytest.mark.parametrize(
    ("model", "shape", "name"),
    [
        (IMFDecoder(160, n_imfs=HUGE), SMALL, "n_imfs"),
        (IMFDecoder(160, n_components=HUGE), WIDE, "n_components"),
        (
            IMFDecoder(160, method="eemd", sift_options={"n_ensembles": HUGE}),
            SMALL,
            "n_ensembles",
        ),
        (Sifter(HUGE), SMALL, "n_imfs"),
        (Sifter(900), LONG, "n_imfs"),
        (Sifter(method="memd", n_directions=HUGE), SMALL, "n_directions"),
        (IMFReconstructor(n_imfs=900), LONG, "n_imfs"),
        (IMFCSP(), (8, 4000, 2, 10), "imfs, or fewer than 4000 channels"),
        (IMFTangentSpace(), (8, 4000, 2, 10), "imfs, or fewer than 4000 channels"),
        (LevenbergMarquardtClassifier((HUGE, HUGE)), (8, 3), "hidden_layer_sizes"),
        (HMMClassifier(range(1, HUGE)), SMALL, "n_states"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_cannot_fit_is_refused_by_name(model, shape, name, monkeypatch):
    machine = {"SC_PAGE_SIZE": 1, "SC_PHYS_PAGES": 2**30}
    monkeypatch.setattr(os, "sysconf", machine.get, raising=False)
    X = np.random.default_rng(0).standard_normal(shape)
    with pytest.raises((MemoryError, ValueError), match=name):
        model.fit(X, np.arange(8) % 2)
