"""Whatever one channel or one sample holds, the others do not pay for it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import resample
from simulated_artifacts import SFREQ, as_raw, blink, bump, eeg, left, muscle, sine

from mne_emd import remove_artifacts
from mne_emd.cleaning import ArtifactRemover

TRUTH = eeg(3, 40)
RNG = np.random.default_rng(0)
WALK = RNG.normal(size=40).cumsum()
OTHERS = {
    "slow sensor": resample(300 * WALK.round() + 2e4 * (np.arange(40) == 20), 8000),
    "held sensor": WALK.repeat(SFREQ),
    "counter": np.arange(8000) % 256.0,
    "markers": 1.0 * (np.arange(8000) % 700 < 30),
    "heavy tails": RNG.standard_cauchy(8000).cumsum(),
    "tense muscle": eeg(1, 40, seed=7)[0] + 3 * muscle(TRUTH)[0],
    "loose electrode": eeg(1, 40, seed=7)[0]
    + 30 * eeg(1, 40, seed=8)[0] * sum(bump(TRUTH, at, 3) for at in range(2, 40, 5)),
}


def clean(data, **options):
    return remove_artifacts(data, SFREQ, verbose="error", **options)


@pytest.mark.parametrize("other", OTHERS)
def test_a_bad_channel_costs_the_good_ones_little_and_their_blink_still_goes(other):
    cleaned = clean(np.vstack([TRUTH, OTHERS[other]]))
    assert left(cleaned[:3], TRUTH, TRUTH) < 0.15
    dirty = np.vstack([TRUTH + blink(TRUTH), OTHERS[other]])
    cleaned = clean(dirty)
    assert (cleaned[:3].var(axis=1) <= dirty[:3].var(axis=1)).all()
    assert left(cleaned[0], TRUTH[0], blink(TRUTH)[0]) < 0.45


def test_a_slow_sensor_is_left_as_it_is():
    dirty = np.vstack([TRUTH + blink(TRUTH), OTHERS["slow sensor"]])
    cleaned = clean(dirty)
    assert_array_equal(cleaned[3], dirty[3])
    assert left(cleaned[:3], TRUTH, blink(TRUTH)) < 0.35


@pytest.mark.parametrize("n_epochs", [1, 10])
@pytest.mark.parametrize("rate", [1, 4, 10])
def test_sensors_of_any_low_rate_stay_and_hide_no_blink(rate, n_epochs):
    walks = np.random.default_rng(rate).normal(size=(3, 40 * rate)).cumsum(axis=1)
    dirty = np.vstack([TRUTH + blink(TRUTH), resample(walks, 8000, axis=1)])
    cleaned = np.hstack(clean(np.array(np.hsplit(dirty, n_epochs))))
    assert_array_equal(cleaned[3:], dirty[3:])
    assert left(cleaned[:3], TRUTH, blink(TRUTH)) < 0.45


def test_tense_muscle_in_one_channel_spares_those_that_share_its_noise():
    data = TRUTH + 0.7 * np.random.default_rng(1).normal(size=8000)
    data[2] += (artifact := 3 * muscle(TRUTH)[0])
    cleaned = clean(data)
    assert left(cleaned[:2], data[:2], data[:2]) < 0.05
    assert left(cleaned[2], TRUTH[2], artifact) < 0.35


@pytest.mark.parametrize("size", [1e2, 1e5, 1e9])
@pytest.mark.parametrize("method", ["mask", "filter_bank", "emd"])
def test_no_channel_gains_power_beside_a_huge_artifact(method, size):
    dirty = TRUTH[:, :4000].copy()
    dirty[2] += size * sine(dirty, 3) * bump(dirty, 10, 4)
    assert (clean(dirty, method=method).var(axis=1) <= dirty.var(axis=1)).all()


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("height", [-15, 400, 1e8])
def test_corrupt_samples_are_mended_and_no_other_changes(height, width):
    corrupt = np.zeros(TRUTH.shape, bool)
    corrupt[0] = np.arange(8000) % 100 // width == 10
    corrupt[1, [0, -1]] = True
    cleaned, log = clean(TRUTH + height * corrupt, return_log=True)
    assert_array_equal(cleaned[~corrupt], TRUTH[~corrupt])
    assert np.abs(cleaned - TRUTH).max() < 3
    assert {span.kind for span in log.spans} == {"spike"}
    assert log.time_share == pytest.approx(corrupt.any(axis=0).mean())


def test_spikes_hide_no_blink_and_are_annotated():
    dirty = TRUTH + blink(TRUTH)
    dirty[0, 60::100] += 400
    cleaned = remove_artifacts(as_raw(dirty))
    assert left(cleaned.get_data(), TRUTH, blink(TRUTH)) < 0.35
    assert cleaned.annotations.count() == {"repaired/slow": 1, "repaired/spike": 80}


def test_a_repair_that_would_add_to_the_drift_is_left_out():
    remover = ArtifactRemover(SFREQ).fit(TRUTH[:1])
    epoch = TRUTH[:1, :600] + np.linspace(0, 40, 600) + blink(TRUTH[:1, :600], 0.4)
    assert remover.transform(epoch).var() <= 1.02 * epoch.var()


def test_a_railed_channel_with_a_stray_sample_counts_as_flat():
    dirty = np.vstack([TRUTH + blink(TRUTH), np.full(8000, -187500.0)])
    expected = clean(dirty)[:3]
    dirty[3, 0] = 0
    cleaned = remove_artifacts(dirty, SFREQ)
    assert_array_equal(cleaned[:3], expected)
    assert_array_equal(cleaned[3, 1:], dirty[3, 1:])
