import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_emd import decompose
from mne_emd.decoding import IMFReconstructor
from mne_emd.exceptions import EmptyModesWarning

TIMES = np.arange(1000) / 500
FAST, MU, SLOW = np.sin(2 * np.pi * np.outer([60, 12, 2], TIMES))
X = (FAST + MU + SLOW)[None, None]
INNER = slice(200, -200)


@pytest.mark.parametrize(
    ("choice", "imfs", "expected"),
    [
        ({"imfs": 1}, [1], FAST),
        ({"imfs": [2, "residual"]}, [2, "residual"], MU + SLOW),
        ({}, [1, 2], FAST + MU),
        ({"fmin": 8, "fmax": 30}, [2], MU),
        ({"fmax": 5}, ["residual"], SLOW),
    ],
)
def test_the_chosen_tones_are_rebuilt(choice, imfs, expected):
    model = IMFReconstructor(n_imfs=2, sfreq=500, **choice)
    rebuilt = model.fit_transform(X)
    assert model.imfs_ == imfs
    assert_allclose(rebuilt[0, 0, INNER], expected[INNER], atol=0.06)
    assert_allclose(model.transform(X), rebuilt)


def test_per_signal_follows_a_rhythm_that_changes_its_imf():
    signals = np.array([[FAST + MU + SLOW, MU + SLOW]])
    model = IMFReconstructor(fmin=8, fmax=30, per_signal=True, sfreq=500, n_imfs=2)
    rebuilt = model.fit_transform(signals)
    assert_allclose(rebuilt[0, :, INNER], [MU[INNER]] * 2, atol=0.06)


def test_per_signal_is_what_the_containers_do(imagery):
    expected = decompose(imagery).reconstruct(fmin=8, fmax=30).get_data()
    found = IMFReconstructor(fmin=8, fmax=30, per_signal=True).fit_transform(imagery)
    assert_allclose(found, expected, atol=1e-15)


def test_it_stands_before_pyriemann(imagery):
    model = make_pipeline(IMFReconstructor([1, 2]), Covariances(), MDM())
    assert cross_val_score(model, imagery, imagery.events[:, 2], cv=2).mean() > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"imfs": 1, "fmin": 8}, "not both"),
        ({"imfs": 0}, "count from 1"),
        ({"fmin": 8, "sfreq": None}, "sfreq"),
        ({"fmin": 30, "fmax": 8}, "below fmax"),
        ({"fmin": 300}, "half of sfreq"),
        ({"fmin": 100}, "No mode falls"),
        ({"per_signal": True}, "needs a band"),
        ({"sift_options": {"rng": 0}}, "random_state"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        IMFReconstructor(**{"sfreq": 500} | options).fit(X)


def test_plain_emd_of_many_channels_warns():
    with pytest.warns(RuntimeWarning, match="do not match across these 8"):
        IMFReconstructor(1).fit(X.repeat(8, axis=1))
    IMFReconstructor(1, method="filter_bank").fit(X.repeat(8, axis=1))


def test_a_band_that_lies_in_the_dropped_residual_warns():
    noise = np.random.default_rng(0).standard_normal((2, 2, 2000)).cumsum(axis=-1)
    options = {"method": "filter_bank", "sift_options": {"edges": [40, 20]}}
    model = IMFReconstructor(fmin=8, fmax=30, sfreq=500, n_imfs=2, **options)
    with pytest.warns(RuntimeWarning, match="lies in the residual.*raise n_imfs"):
        model.fit(noise)
    model.set_params(n_imfs=4).fit(noise)


def test_signals_without_a_mode_in_the_band_are_warned_of_as_by_reconstruct(imagery):
    band = {"fmin": 55, "fmax": 60}
    with pytest.warns(EmptyModesWarning) as expected:
        decompose(imagery, n_imfs=2).reconstruct(**band)
    with pytest.warns(EmptyModesWarning) as found:
        IMFReconstructor(per_signal=True, n_imfs=2, **band).fit_transform(imagery)
    assert [str(w.message) for w in found] == [str(w.message) for w in expected]
