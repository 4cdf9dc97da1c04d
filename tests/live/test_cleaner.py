"""Chunks in, the same samples out after a fixed delay, without their artifacts."""

import pickle

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from simulated_artifacts import SFREQ, as_raw, blink, bump, eeg, left, muscle, sine
from sklearn.exceptions import NotFittedError

from mne_emd import describe_methods
from mne_emd.exceptions import TrainingMismatchWarning
from mne_emd.live import LiveCleaner

MINUTE, TRUTH = eeg(4, 60, seed=5), eeg(4, 8)
BLINK = blink(TRUTH, 4)
BURST = 6 * muscle(TRUTH) * bump(TRUTH, 6, 1)
DIRTY = TRUTH + BLINK + BURST


@pytest.fixture(scope="module")
def saved():
    return pickle.dumps(LiveCleaner().fit(as_raw(MINUTE)))


@pytest.fixture
def live(saved):
    return pickle.loads(saved)


@pytest.fixture(scope="module")
def expected(saved):
    return pickle.loads(saved).push(DIRTY)


def aligned(live, data):
    return np.hstack([live.push(data), live.flush()])[:, live.n_delay_ :]


@pytest.mark.parametrize("method", ["mask", "filter_bank"])
@pytest.mark.parametrize("n_channels", [1, 4])
def test_a_blink_and_a_burst_of_muscle_go(n_channels, method):
    live = LiveCleaner(SFREQ, method=method).fit(MINUTE[:n_channels])
    cleaned = aligned(live, DIRTY[:n_channels])
    assert left(cleaned, TRUTH[:n_channels], (BLINK + BURST)[:n_channels]) < 0.35


@pytest.mark.parametrize(
    ("sfreq", "delay"), [(200, 0.5), (125, 0.5), (256, 0.2), (50, 0.1)]
)
def test_clean_data_are_only_delayed(sfreq, delay):
    live = LiveCleaner(sfreq, delay=delay).fit(eeg(2, 30, sfreq, seed=5))
    data, n_delay = eeg(2, 3, sfreq), int(delay * sfreq)
    out = live.push(data)
    assert (live.n_delay_, live.delay_) == (n_delay, n_delay / sfreq)
    assert_array_equal(out, np.pad(data, ((0, 0), (n_delay, 0)), "edge")[:, :-n_delay])
    assert_array_equal(live.flush(), data[:, -n_delay:])
    assert_array_equal(live.push(data), out)


@settings(max_examples=4, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.lists(st.integers(0, DIRTY.shape[1]), min_size=3, max_size=60))
def test_the_cuts_between_chunks_change_nothing(saved, expected, cuts):
    # An empty or a short last chunk also shows that no later sample is used.
    live, chunks = pickle.loads(saved), np.split(DIRTY, sorted(cuts), axis=1)
    assert_array_equal(np.hstack([live.push(chunk) for chunk in chunks]), expected)


def test_a_pickle_goes_on_where_it_was_and_does_not_grow(live, expected):
    live.push(DIRTY[:, :777])
    live = pickle.loads(pickle.dumps(live))
    assert_array_equal(live.push(DIRTY[:, 777:]), expected[:, 777:])
    sizes = []
    for part in np.split(MINUTE[:, :2000], 2, axis=1):
        live.push(part)
        sizes.append(len(pickle.dumps(live)))
    assert sizes[1] <= sizes[0]
    assert b"mne_emd.cleaning._" not in pickle.dumps(live)


@pytest.mark.parametrize("fill", [np.nan, np.inf, 1e300, 0])
@pytest.mark.parametrize("rows", [np.s_[:1], np.s_[:]], ids=["one", "all"])
def test_a_dropout_stays_where_it_was_and_the_cleaning_goes_on(live, rows, fill):
    offset = 0 if fill else 500
    data = TRUTH + blink(TRUTH, 6) + offset
    data[rows, 400:700] = fill
    cleaned = aligned(live, data)
    assert_array_equal(cleaned[rows, 400:700], fill)
    assert np.isfinite(np.delete(cleaned, np.s_[400:700], axis=1)).all()
    assert left(cleaned[:, 700:] - offset, TRUTH[:, 700:], BLINK) < 0.35


def test_a_stream_may_begin_with_nan(live):
    data = TRUTH + blink(TRUTH, 6)
    data[:, :300] = np.nan
    assert left(aligned(live, data)[:, 300:], TRUTH[:, 300:], BLINK) < 0.35


def test_drift_and_line_noise_stay_and_spikes_go(live):
    truth = TRUTH + 1e4 + np.linspace(0, 50, TRUTH.shape[1])
    spiky = truth.copy()
    spiky[1, 60::100] += 400
    assert np.abs(aligned(live, spiky) - truth).max() < 1.5
    truth += 10 * sine(truth, 50)
    assert left(aligned(live, truth + BLINK), truth, BLINK) < 0.35


def test_other_channels_of_the_raw_are_delayed_alike():
    types = ["stim", "eeg", "eeg", "eeg", "eeg"]
    live = LiveCleaner().fit(as_raw(np.vstack([0 * MINUTE[0], MINUTE]), types))
    marker = np.arange(DIRTY.shape[1]) % 100 == 7
    cleaned = aligned(live, np.vstack([marker, DIRTY]))
    assert_array_equal(cleaned[0], marker)
    assert_allclose(cleaned[1:], aligned(live, DIRTY))


def test_empty_chunks_are_taken_and_samples_by_channels_are_not(live):
    for _ in range(2):
        assert live.push([]).shape == live.push(np.empty((0, 4))).shape == (4, 0)
        with pytest.raises(ValueError, match=r"chunk\.T"):
            live.push(TRUTH[:, :10].T)
        live.push(TRUTH[:, :10])


@pytest.mark.parametrize("gain", [1e6, 1e-6])
def test_another_unit_warns_once(live, gain):
    with pytest.warns(TrainingMismatchWarning, match="same unit") as caught:
        [live.push(gain * part) for part in np.split(TRUTH[:, :600], 6, axis=1)]
    assert len(caught) == 1


def test_bad_settings_are_refused_and_good_ones_described(live):
    with pytest.raises(NotFittedError):
        LiveCleaner().push(TRUTH)
    with pytest.raises(ValueError, match="delay must be"):
        LiveCleaner(SFREQ, delay=2).fit(MINUTE)
    assert "delay of 0.5 s" in describe_methods(live)
