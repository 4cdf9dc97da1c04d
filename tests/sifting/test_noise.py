"""The noise of ensembles: whose it is, and that tasks and memory do not change it."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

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


@pytest.mark.parametrize(("n_jobs", "n_kept"), [(1, 0), (1, 7), (2, 7)])
def test_keeping_only_the_first_draws_gives_the_same_modes(n_jobs, n_kept, monkeypatch):
    x = np.random.default_rng(0).standard_normal(300)
    run = partial(sift, x, method="iceemdan", n_ensembles=21, rng=0)
    all_kept = run()
    monkeypatch.setattr("mne_emd.sifting._ensembles.kept_samples", lambda n: n_kept * n)
    assert_array_equal(run(n_jobs=n_jobs), all_kept)
