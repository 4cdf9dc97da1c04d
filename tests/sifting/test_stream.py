"""The stream, against the offline sift."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter, sosfilt

from mne_emd import sift
from mne_emd.exceptions import TransposedDataWarning
from mne_emd.sifting import METHODS, Stream

MASKS = {"method": "mask", "sfreq": 160, "mask_freqs": [40, 17], "mask_reference": 2.0}
BOTH = pytest.mark.parametrize("options", [{}, MASKS], ids=["emd", "mask"])


def red_noise(*shape, seed=0):
    return lfilter([1], [1, -0.9], np.random.default_rng(seed).standard_normal(shape))


def replay(live, data, cuts):
    """Return all modes, and the lag after each chunk."""
    parts, lags = [], []
    for chunk in np.split(data, cuts, axis=-1):
        parts.append(live.push(chunk))
        lags.append(live.lag)
    return np.concatenate([*parts, live.flush()], axis=-1), np.array(lags)


def assert_offline(modes, data, live, tolerance=1e-3):
    atol = tolerance * data.std()
    assert_allclose(modes, sift(data, **live.options), rtol=0, atol=atol)
    assert_allclose(modes.sum(axis=-2), data, rtol=0, atol=1e-12 * np.abs(data).max())


@BOTH
@given(seed=st.integers(0, 999), cuts=st.lists(st.integers(0, 3000), max_size=60))
def test_any_chunks_give_the_offline_modes(options, seed, cuts):
    data, live = red_noise(2, 3000, seed=seed), Stream(3, **options)
    assert_offline(replay(live, data, sorted(cuts))[0], data, live)


@pytest.mark.parametrize("unit", [1e-13, 1e6])
def test_one_sample_at_a_time_in_any_unit(unit):
    data, live = unit * (red_noise(1500) + 100), Stream(2, envelope="pchip", n_sifts=4)
    modes, lags = replay(live, data, 1500)
    assert_offline(modes, data, live)
    assert lags.max() < 300


def test_real_eeg_settles_within_six_seconds(real_raw):
    data, live = real_raw.get_data(stop=8000)[::4], Stream()
    modes, lags = replay(live, data, 1000)
    assert_allclose(modes, sift(data), rtol=0, atol=1e-3 * data.std())
    assert lags.max() < 6 * 160


@BOTH
@pytest.mark.parametrize("start", [0, 2000])
@pytest.mark.parametrize("fill", [0.0, 12.0, np.linspace(-2, 3, 9000)])
def test_a_dead_stretch_holds_nothing_up(options, start, fill):
    data, live = red_noise(2, 13000), Stream(3, **options)
    data[0, start : start + 9000] = fill
    modes, lags = replay(live, data, 260)
    assert_offline(modes, data, live, 2e-3)
    assert lags.max() < 600


@pytest.mark.parametrize("alive", [0, 1])
def test_memory_stays_constant(alive):
    live, sizes = Stream(3), []
    live.push(red_noise(1000))
    for seed in range(300):
        live.push(alive * red_noise(200, seed=seed))
        sizes.append(len(pickle.dumps(live)))
    assert max(sizes[150:]) < 1.5 * max(sizes[:50])


def test_provisional_modes_reach_the_newest_sample_and_change_nothing():
    data, live, other = red_noise(2, 2, 3000), Stream(), Stream()
    finished = live.push(data[..., :2000])
    assert live.n_finished == finished.shape[-1] == 2000 - live.lag > 0
    so_far = np.concatenate([finished, live.provisional()], axis=-1)
    assert_offline(so_far, data[..., :2000], live)
    other.push(data[..., :2000])
    assert_array_equal(live.push(data[..., 2000:]), other.push(data[..., 2000:]))


def test_a_flush_starts_new_signals():
    data, live = red_noise(2000), Stream(**MASKS)
    assert live.flush().shape == (5, 0)
    assert_array_equal(replay(live, data, 20)[0], replay(live, data, 20)[0])


def test_a_longer_lag_gives_closer_modes():
    data, live = red_noise(6000), Stream(3, min_lag=1000)
    assert_offline(replay(live, data, 60)[0], data, live, 1e-10)


def test_a_signal_that_cannot_settle_is_given_out_with_one_warning():
    data, live = np.sin(np.arange(4000) / 300), Stream(1, max_lag=500)
    with pytest.warns(RuntimeWarning, match="max_lag=500") as caught:
        modes, lags = replay(live, data, 100)
    assert len(caught) == 1
    assert lags.max() <= 500
    assert_allclose(modes.sum(axis=0), data, atol=1e-12)


def test_a_bad_chunk_is_not_taken_and_a_good_one_is_copied():
    data, live = red_noise(2, 600), Stream()
    buffer = data[:, :300].copy()
    first = live.push(buffer)
    buffer[1, 7] = np.nan
    with pytest.raises(ValueError, match=r"index \(1, 7\)"):
        live.push(buffer)
    with pytest.raises(ValueError, match=r"shape \(2, n_times\)"):
        live.push(data.T)
    modes = np.concatenate([first, live.push(data[:, 300:]), live.flush()], axis=-1)
    assert_offline(modes, data, live)


def test_a_mask_far_slower_than_its_imf_sets_the_wait():
    data = sosfilt(butter(4, [5, 40], "band", fs=500, output="sos"), red_noise(12000))
    live = Stream(1, method="mask", sfreq=500, mask_freqs=[8], mask_reference=3.0)
    modes, _ = replay(live, data, range(25, 12000, 25))
    assert_offline(modes, data, live)


@pytest.mark.parametrize("method", [*sorted(set(METHODS) - {"emd", "mask"}), np.sin])
def test_other_methods_are_refused_with_the_reason(method):
    with pytest.raises(ValueError, match="cannot be streamed: it "):
        Stream(method=method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stop": "sd"}, "judges the whole signal"),
        ({"method": "mask", "mask_reference": 1.0}, "Pass mask_freqs"),
        (MASKS | {"mask_reference": "signal"}, "usual SD"),
        (MASKS | {"mask_origin": "centre"}, "no known centre"),
    ],
)
def test_options_that_need_the_whole_signal_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Stream(**options)


def walks(n_channels, n_times=2048):
    steps = np.random.default_rng(0).standard_normal((n_channels, n_times))
    return lfilter([1], [1, -0.9], steps)


@pytest.mark.parametrize("empty", [[], np.empty((0, 3)), np.empty((3, 0))])
def test_an_empty_chunk_changes_nothing_at_any_time(empty):
    data, plain, live = walks(3), Stream(2), Stream(2)
    for chunk in np.split(data, 4, axis=-1):
        assert live.push(empty).shape[-2:] == (3, 0)
        np.testing.assert_array_equal(live.push(chunk), plain.push(chunk))


@pytest.mark.parametrize("size", [8, 32, 512])
def test_chunks_of_samples_by_channels_are_noticed(size):
    live, chunks = Stream(2), np.split(walks(8).T, 2048 // size)
    with pytest.warns(TransposedDataWarning, match=r"\.T"):
        list(map(live.push, chunks[:40]))
    with pytest.raises(ValueError, match=r"chunk\.T"):
        live.push(chunks[0][:5])


@pytest.mark.parametrize(("n_channels", "size"), [(306, 1), (128, 8), (8, 8), (2, 32)])
def test_short_chunks_of_many_channels_raise_no_warning(n_channels, size):
    for data in (walks(n_channels, 256), np.diff(walks(n_channels, 257))):
        data[-1] = 0
        list(map(Stream(1).push, np.split(data, 256 // size, axis=-1)))
