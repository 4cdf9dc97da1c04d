import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import sift
from mne_emd.decoding import Sifter
from mne_emd.sifting import METHODS, describe_options

X = np.random.default_rng(0).standard_normal((6, 3, 120))
SMALL = {"n_ensembles": 4, "n_directions": 8, "whiten": True}


def halves(x):
    return np.column_stack([x / 2, x / 2])


@pytest.mark.parametrize("method", [*METHODS, halves])
def test_an_epochs_modes_do_not_depend_on_its_batch(method):
    own = {} if callable(method) else describe_options(method=method)
    options = {name: value for name, value in SMALL.items() if name in own}
    sifter = Sifter(2, method=method, **options).fit(X[:3])
    together = sifter.transform(X)
    assert together.shape == (6, 3, 3, 120)
    assert_allclose(sifter.inverse_transform(together), X, atol=1e-12)
    assert_allclose(sifter.transform(X[[5, 1]]), together[[5, 1]], atol=1e-12)


def test_every_option_of_the_sift_is_a_parameter():
    records = [describe_options(method=method) for method in METHODS]
    records += [describe_options(stop=stop) for stop in ("rilling", "sd", "s_number")]
    assert set().union(*records) - set(Sifter().get_params()) == {"rng"}


def test_options_reach_the_sift():
    options = {"method": "mask", "mask_freqs": [30, 10], "sfreq": 100, "n_sifts": 3}
    found = Sifter(2, **options).fit_transform(X)
    assert_array_equal(found, sift(X, n_imfs=2, **options))


def test_an_option_of_another_method_is_refused_in_fit():
    with pytest.raises((TypeError, ValueError), match="n_ensembles"):
        Sifter(n_ensembles=5).fit(X)


def test_the_number_of_imfs_is_fixed_in_fit():
    sifter = Sifter(None).fit(X)
    assert sifter.n_imfs_ == sift(X, n_imfs=None).shape[2] - 1
    assert sifter.transform(np.ones((1, 3, 50))).shape == (1, 3, sifter.n_imfs_ + 1, 50)


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_a_seed_fixes_the_noise(seed):
    first, again, other = (
        Sifter(1, method="eemd", n_ensembles=2, random_state=seed(k)).fit_transform(X)
        for k in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert not np.allclose(first, other)
