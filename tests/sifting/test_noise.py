"""The noise of ensembles: whose it is, and that tasks and memory do not change it."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd import sift


@pytest.mark.parametrize("n_times", [1000, 10_000, 40_000])
@pytest.mark.parametrize("paired", [True, False])
def test_members_are_independent_at_any_length(n_times, paired):
    # What noise leaves in the mean of n independent members has 1 / n of its power.
    x = np.sin(np.arange(n_times) / 40)
    run = partial(sift, x, method="eemd", n_imfs=1, n_sifts=1, paired=paired, rng=0)
    few, many = (np.diff(run(n_ensembles=n)[0]).var() for n in (6, 24))
    assert_allclose(few / many, 4, rtol=0.35)


@pytest.mark.parametrize("n_times", [100, 1500, 40_000])
@pytest.mark.parametrize("n_ensembles", [1, 2, 23])
def test_eemd_and_ceemdan_take_their_first_imf_from_the_same_noise(
    n_times, n_ensembles
):
    x = np.sin(np.arange(n_times))
    run = partial(sift, x, n_imfs=1, n_sifts=2, n_ensembles=n_ensembles, rng=0)
    assert_allclose(run(method="ceemdan"), run(method="eemd"), atol=1e-9)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_draws_too_many_to_keep_give_the_same_modes(n_jobs, fix_noise):
    x, noise = np.random.default_rng(0).standard_normal((2, 6000))
    fix_noise(noise)  # so that any number of pairs has the mean of one
    run = partial(sift, x, method="iceemdan", n_sifts=2, rng=0)
    assert_allclose(run(n_ensembles=240, n_jobs=n_jobs), run(n_ensembles=2), atol=1e-9)
