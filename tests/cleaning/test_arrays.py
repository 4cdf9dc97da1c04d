"""What goes, what stays, and what makes no difference."""

import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from simulated_artifacts import SFREQ, blink, bump, eeg, left, muscle, noise, sine

from mne_emd.cleaning import remove_artifacts


def clean(data, sfreq=SFREQ, **options):
    return remove_artifacts(data, sfreq, return_log=True, verbose=False, **options)


def artifacts(like, sfreq=SFREQ):
    times = np.arange(like.shape[-1]) / sfreq - 10
    pop = np.zeros_like(like)
    pop[0] = 15 * np.exp(-3 * times.clip(0)) * (times >= 0)
    return {
        "blink": blink(like, sfreq=sfreq),
        "muscle": 6 * muscle(like, sfreq) * bump(like, 10, 2, sfreq),
        "pop": pop,
        "tremor": np.ones_like(like)
        * 8
        * sine(like, 4, sfreq)
        * bump(like, 10, 3, sfreq),
    }


@pytest.mark.parametrize("method", ["mask", "filter_bank"])
@pytest.mark.parametrize("n_channels", [1, 4])
@pytest.mark.parametrize("kind", ["blink", "muscle", "pop", "tremor"])
def test_an_artifact_goes_and_all_else_stays_bit_for_bit(kind, n_channels, method):
    truth = eeg(n_channels)
    dirty = truth + (artifact := artifacts(truth)[kind])
    cleaned, log = clean(dirty, method=method)
    assert left(cleaned, truth, artifact) < 0.35
    outside = np.ones(truth.shape[1], bool)
    for _, start, stop, _ in log.spans:
        outside[start:stop] = False
    assert outside[: 7 * SFREQ].all()
    assert outside[13 * SFREQ :].all()
    assert_array_equal(cleaned[:, outside], dirty[:, outside])
    assert ("muscle" if kind == "muscle" else "slow") in {s.kind for s in log.spans}
    assert log.time_share == pytest.approx(1 - outside.mean())
    shares = (1 - cleaned.var(axis=1) / dirty.var(axis=1)).clip(0)
    assert_allclose(list(log.power_share.values()), shares, atol=1e-12)


@pytest.mark.parametrize("sfreq", [100, 128, 173.61, 500, 2048])
def test_any_sampling_rate(sfreq):
    truth = eeg(1, 16, sfreq)
    artifact = blink(truth, 4, sfreq) + artifacts(truth, sfreq)["muscle"]
    assert left(clean(truth + artifact, sfreq)[0], truth, artifact) < 0.3
    assert not clean(truth, sfreq)[1].spans


def test_a_blink_goes_at_a_rate_too_low_to_hold_muscle():
    truth = eeg(2, 30, 50)
    artifact = blink(truth, 10, 50)
    assert left(clean(truth + artifact, 50)[0], truth, artifact) < 0.35


@settings(max_examples=5, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.lists(st.integers(-200, 200), min_size=3, max_size=3), st.integers(-999, 999))
def test_each_channel_may_have_its_own_unit_and_offset(exponents, offset):
    dirty = eeg(3, 15) + blink(eeg(3, 15))
    units = 10.0 ** np.array(exponents)[:, None]
    cleaned = clean((dirty + offset) * units)[0] / units - offset
    assert_allclose(cleaned, clean(dirty)[0], atol=1e-6)


@pytest.mark.parametrize("floor", [0, 0.3])
@pytest.mark.parametrize("n_channels", [1, 4])
@pytest.mark.parametrize(
    ("freq", "seconds", "height"),
    [(8.5, 2, 8), (10, 1, 15), (13, 0.8, 8), (22, 0.4, 6)],
    ids=["slow alpha", "alpha", "spindle", "beta"],
)
def test_a_burst_of_a_rhythm_is_left_alone(freq, seconds, height, n_channels, floor):
    data = eeg(n_channels)
    data += floor * np.random.default_rng(1).normal(size=data.shape)
    data[0] += height * sine(data, freq) * bump(data, 10, seconds)
    assert_array_equal(clean(data)[0], data)


@pytest.mark.parametrize("freq", [16, 20, 25])
@pytest.mark.parametrize("seconds", [0.4, 1.5])
def test_the_harmonic_of_a_beta_burst_is_no_muscle(freq, seconds):
    data = eeg(2)
    wave = sine(data, freq) + 0.3 * sine(data, 2 * freq)
    data += 10 * wave * bump(data, 10, seconds)
    assert_array_equal(clean(data)[0], data)


def test_muscle_is_found_after_a_low_pass_at_30_hz():
    truth = eeg(1)
    burst = noise(truth.shape, SFREQ, lambda f: (f > 10) / (1 + (f / 32) ** 16), 1)
    artifact = 8 * burst * bump(truth, 10, 2)
    assert left(clean(truth + artifact)[0], truth, artifact) < 0.5


def test_an_alpha_burst_outlives_the_blink_that_it_meets():
    truth = eeg(1)
    burst = 6 * sine(truth, 10) * bump(truth, 10.2, 2)
    cleaned, _ = clean(truth + burst + blink(truth))
    assert (cleaned - truth)[0] @ burst / (burst @ burst) > 0.85
    assert left(cleaned, truth + burst, blink(truth)) < 0.45


@pytest.mark.parametrize("n_channels", [1, 4])
def test_an_evoked_response_is_left_alone(n_channels):
    epochs = eeg(n_channels, 100).reshape(n_channels, 100, -1).swapaxes(0, 1)
    response = 2 * bump(epochs, 0.5, 0.3) - 1.5 * bump(epochs, 0.3, 0.1)
    cleaned, log = clean(epochs + response)
    assert log.time_share <= 0.02
    kept = (cleaned - epochs).mean(axis=(0, 1)) @ response / (response @ response)
    assert kept > 0.97


@pytest.mark.parametrize("floor", [0.1, 0.5, 1, 100])
@pytest.mark.parametrize("sfreq", [100, 250, 1000])
def test_a_white_noise_floor_is_left_alone(floor, sfreq):
    data = eeg(2, 60, sfreq)
    data += floor * np.random.default_rng(1).normal(size=data.shape)
    assert_array_equal(clean(data, sfreq)[0], data)


def test_muscle_is_found_above_a_white_noise_floor_which_stays():
    truth = eeg() + 0.5 * np.random.default_rng(2).normal(size=eeg().shape)
    cleaned, log = clean(truth + (artifact := artifacts(truth)["muscle"]))
    assert left(cleaned, truth, artifact) < 0.3
    assert log.time_share < 0.1


@pytest.mark.parametrize("band", [(0.5, 4), (8, 30), (30, 80)])
def test_band_passed_noise_is_left_alone(band):
    data = noise((2, 6000), SFREQ, lambda f: (f > band[0]) & (f < band[1]), 0)
    assert_array_equal(clean(data)[0], data)


def test_eeg_that_is_mostly_delta_is_left_alone():
    assert clean(eeg(2, 120, exponent=2))[1].time_share < 0.02


def test_unbroken_muscle_is_lessened_with_a_warning():
    truth = eeg(2)
    with pytest.warns(RuntimeWarning, match="Too little clean.*throughout in 'ch0'"):
        cleaned, _ = clean(truth + (artifact := 2 * muscle(truth)))
    assert left(cleaned, truth, artifact) < 0.35


@pytest.mark.parametrize("kind", ["blink", "muscle"])
@pytest.mark.parametrize("background", ["drift", "line noise"])
def test_drift_and_line_noise_neither_hide_an_artifact_nor_go_with_it(background, kind):
    truth = eeg(2)
    if background == "drift":
        truth += 1e4 + np.linspace(0, 200, truth.shape[1]) + 5 * sine(truth, 0.03)
    else:
        truth += [[20], [5]] * sine(truth, 50.04)
    assert not clean(truth)[1].spans
    artifact = artifacts(truth)[kind]
    assert left(clean(truth + artifact)[0], truth, artifact) < 0.35


@pytest.mark.parametrize("wander", [0, 0.15])
@pytest.mark.parametrize("seconds", [1, 60])
def test_strong_line_noise_raises_no_mark_as_it_wanders_or_at_the_ends(wander, seconds):
    data = eeg(2, 60, 500)
    times = np.arange(data.shape[1]) / 500
    phase = 2 * np.pi * 50 * times + wander / 0.02 * np.sin(2 * np.pi * 0.02 * times)
    data += 100 * np.sin(phase) + 10 * np.sin(3 * phase)
    epochs = data.reshape(2, -1, seconds * 500).swapaxes(0, 1)
    assert not clean(epochs, 500)[1].spans


def test_flat_duplicate_and_average_referenced_channels_stay_so():
    truth, artifact = (x - x.mean(axis=0) for x in (eeg(), blink(eeg())))
    dirty = np.vstack([truth + artifact, (truth + artifact)[0], np.full(6000, 3.0)])
    cleaned, log = clean(dirty)
    assert left(cleaned[:4], truth, artifact) < 0.35
    assert_allclose(cleaned[:4].sum(axis=0), 0, atol=1e-9)
    assert_allclose(cleaned[4], cleaned[0], atol=1e-9)
    assert_array_equal(cleaned[5], 3)
    assert log.power_share["ch5"] == 0


def test_a_long_dropout_is_not_taken_for_the_clean_level():
    truth = eeg(2, 60)
    truth[0, 30 * SFREQ :] = 0
    cleaned, log = clean(truth + blink(truth))
    assert left(cleaned, truth, blink(truth)) < 0.35
    assert log.time_share < 0.06


@pytest.mark.parametrize("seconds", [21, 33])
@pytest.mark.parametrize("gain", [0, 0.01])
def test_a_lead_plugged_in_late_is_not_taken_for_the_clean_level(seconds, gain):
    truth = eeg(4, 60)
    late = truth[0, : seconds * SFREQ]
    late[:] = gain * late + 0.01 * np.random.default_rng(1).normal(size=late.shape)
    artifact = blink(truth, 45)
    cleaned, log = clean(truth + artifact)
    assert left(cleaned, truth, artifact) < 0.35
    assert log.time_share < 0.06


@pytest.mark.parametrize(("seconds", "gain"), [(25, 0.3), (25, 0.1), (48, 0.01)])
def test_a_change_of_gain_warns_and_the_parts_are_clean_apart(seconds, gain):
    data = eeg(2, 60)
    data[1, : seconds * SFREQ] *= gain
    with pytest.warns(RuntimeWarning, match="of 'ch1' are larger") as caught:
        clean(data)
    assert len(caught) == 1
    for part in np.split(data, [seconds * SFREQ], axis=1):
        assert not clean(part)[1].spans


@pytest.mark.parametrize("kind", ["tremor", "white noise"])
def test_eeg_beside_a_long_huge_artifact_is_no_loose_lead(kind):
    truth = eeg(1, 60)
    white = np.random.default_rng(1).normal(size=truth.shape)
    artifact = 300 * (sine(truth, 3)[None] if kind == "tremor" else white)
    artifact[:, : 33 * SFREQ] = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Long stretches")
        assert left(clean(truth + artifact)[0], truth, artifact) < 0.35


def test_flat_data_come_back_as_they_are():
    assert_array_equal(clean(np.ones((2, 3000)))[0], 1)


@pytest.mark.parametrize("at", [0.1, 30, 59.9])
def test_a_blink_at_an_end_or_between_two_pieces(at):
    truth = eeg(2, 60.01)
    artifact = blink(truth, at)
    assert left(clean(truth + artifact)[0], truth, artifact) < 0.35


@pytest.mark.parametrize(("seconds", "bound"), [(0.5, 0.7), (1, 0.4), (4, 0.35)])
def test_short_epochs_are_learned_from_together(seconds, bound):
    # A blink that fills its epoch cannot be told from an offset, so some of it stays.
    truth = eeg(2, 40).reshape(2, -1, round(seconds * SFREQ)).swapaxes(0, 1)
    artifact = np.zeros_like(truth)
    artifact[[3, 7]] = blink(truth[0], seconds / 2)
    cleaned, log = clean(truth + artifact)
    assert {span.epoch for span in log.spans} == {3, 7}
    assert left(cleaned, truth, artifact) < bound


def test_a_dense_cap():
    truth = eeg(40)
    artifact = np.outer(np.linspace(20, 0, 40), bump(truth, 10, 0.4))
    assert left(clean(truth + artifact)[0], truth, artifact) < 0.2


def test_strength_orders_what_is_removed():
    truth = eeg(1, 90)
    dirty = truth + sum(
        blink(truth, at, height=h) for at, h in [(5, 4), (45, 8), (85, 20)]
    )
    shares = [clean(dirty, strength=s)[1].time_share for s in (0.25, 1, 2.5)]
    assert 0 < shares[0] < shares[1] < shares[2]


def test_threads_and_the_input_s_type_change_nothing():
    dirty = np.round(100 * (eeg(2, 70) + blink(eeg(2, 70)) + blink(eeg(2, 70), 50)))
    counts = np.asfortranarray(dirty, np.int16)
    counts.flags.writeable = False
    expected = clean(dirty)[0]
    assert_array_equal(clean(dirty, n_jobs=2)[0], expected)
    assert_allclose(clean(counts)[0], expected, atol=1e-9)


def test_plain_emd_can_split_the_modes():
    truth = eeg(1)
    assert left(clean(truth + blink(truth), method="emd")[0], truth, blink(truth)) < 0.7


def test_a_short_recording_warns_once():
    data = eeg(2, 4)
    with pytest.warns(RuntimeWarning, match="Too little clean data") as caught:
        clean(data + blink(data, 2))
    assert len(caught) == 1


def test_a_recording_that_is_nearly_all_artifact_warns():
    data = eeg(1)
    data[:, 4 * SFREQ :] += 10 * sine(data, 3)[4 * SFREQ :]
    with pytest.warns(RuntimeWarning, match="too little clean data"):
        clean(data)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (eeg(), {"sfreq": None}, "Pass sfreq"),
        (eeg(), {"sfreq": 0.004}, "50 Hz or more"),
        (eeg(), {"strength": 0}, "strength must be"),
        (eeg(), {"method": "filterbank"}, "Did you mean 'filter_bank'"),
        (eeg().T, {}, "Time must be the last axis"),
        (eeg()[None, None], {}, "Pass the signals"),
        (eeg() * [[1], [np.nan], [1], [1]], {}, "NaN.*channel 1"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        clean(data, **options)
