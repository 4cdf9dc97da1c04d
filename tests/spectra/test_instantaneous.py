import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from planted_modes import SFREQ, TIMES, plant, raw_with_gap, tone
from scipy.signal import hilbert

from mne_emd import sift
from mne_emd.spectra import instantaneous

INNER = slice(100, -100)
both_methods = pytest.mark.parametrize("method", ["hilbert", "normalized"])


@both_methods
@pytest.mark.parametrize("freq", [3, 10, 62.5, 80])
def test_tone_has_its_amplitude_phase_and_frequency(method, freq):
    angle = 2 * np.pi * freq * TIMES + 0.4
    found = instantaneous(3 * np.cos(angle), SFREQ, method=method)
    assert_allclose(found.amplitude, 3, rtol=1e-8)
    assert_allclose(np.exp(1j * found.phase), np.exp(1j * angle), atol=1e-8)
    assert_allclose(found.frequency, freq, rtol=1e-7)


@both_methods
@given(
    n_times=st.integers(20, 3000),
    position=st.floats(0, 1),
    phase=st.floats(0, 2 * np.pi),
)
def test_cut_tone_keeps_its_amplitude_to_the_ends(method, n_times, position, phase):
    fastest = n_times / 2 - 0.25 if method == "hilbert" else n_times / 3
    cycles = 0.25 * (fastest / 0.25) ** position
    angle = 2 * np.pi * cycles * np.arange(n_times) / n_times + phase
    found = instantaneous(3 * np.cos(angle), n_times, method=method)
    assert_allclose(found.amplitude, 3, rtol=0.01)
    assert_allclose(np.exp(1j * found.phase), np.exp(1j * angle), atol=0.01)


def test_cut_real_imfs_err_less_than_with_the_periodic_transform(real_raw):
    imfs = sift(real_raw.filter(1, 45).get_data(["C3", "Oz"]))[:, :-1, :16000]
    seconds = (2, 4, 100, 160)
    whole = np.abs(hilbert(imfs)).reshape(seconds)
    extended, periodic = (
        instantaneous(imfs.reshape(seconds), 160, periodic=flag).amplitude - whole
        for flag in (False, True)
    )
    assert (extended.std(axis=(0, 2, 3)) < 0.7 * periodic.std(axis=(0, 2, 3))).all()


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_trend_is_not_continued_without_bound(power):
    trend = (TIMES - 1) ** power
    assert instantaneous(trend, SFREQ).amplitude.max() < 4 * trend.max()


@both_methods
def test_chirp_frequency_rises_in_a_line(method):
    chirp = np.cos(2 * np.pi * (10 * TIMES + 2.5 * TIMES**2))
    found = instantaneous(chirp, SFREQ, method=method)
    assert_allclose(found.frequency[INNER], (10 + 5 * TIMES)[INNER], atol=0.1)


@both_methods
def test_modulated_amplitude_leaves_the_frequency_alone(method):
    envelope = 1 + 0.5 * np.cos(2 * np.pi * TIMES)
    signal = envelope * np.cos(2 * np.pi * 20 * TIMES)
    found = instantaneous(signal, SFREQ, method=method)
    assert_allclose(found.amplitude[INNER], envelope[INNER], rtol=0.01)
    assert_allclose(found.frequency[INNER], 20, atol=0.1)


def test_normalizing_mends_the_frequency_of_a_damped_tone():
    signal = np.exp(-1.5 * TIMES) * np.cos(2 * np.pi * 5 * TIMES)
    plain, normalized = (
        instantaneous(signal, SFREQ, method=method, periodic=True).frequency[INNER]
        for method in ("hilbert", "normalized")
    )
    assert np.abs(normalized - 5).max() < 0.1
    assert np.abs(plain - 5).max() > 1


def test_noise_at_slow_zero_crossings_does_not_blow_up_the_envelope():
    noise = 0.01 * np.random.default_rng(0).normal(size=(20, 5000))
    signals = np.cos(2 * np.pi * 6.5 * np.arange(5000) / 5000) + noise
    amplitude = instantaneous(signals, 5000, method="normalized").amplitude
    assert amplitude.max() <= 2 * np.abs(signals).max()


@pytest.mark.parametrize("n_times", [100, 101, 40000])
def test_periodic_transform_agrees_with_scipy(n_times):
    modes = np.random.default_rng(0).normal(size=(2, 3, n_times))
    analytic = hilbert(modes)
    found = instantaneous(modes, SFREQ, periodic=True)
    assert_allclose(found.amplitude * np.exp(1j * found.phase), analytic, atol=1e-10)
    slope = np.gradient(np.unwrap(np.angle(analytic)), axis=-1)
    assert_allclose(found.frequency, slope * SFREQ / 2 / np.pi, atol=1e-6)


@both_methods
@pytest.mark.parametrize("n_times", [1, 2, 50])
@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_absent_mode_gives_zeros(method, n_times, zero):
    found = instantaneous(np.full((2, n_times), zero), SFREQ, method=method)
    assert_array_equal(found, np.zeros((3, 2, n_times)))


@both_methods
@given(exponent=st.integers(-15, 15))
def test_only_the_amplitude_depends_on_the_unit(method, exponent):
    signal = np.random.default_rng(1).normal(size=200)
    plain = instantaneous(signal, SFREQ, method=method)
    scaled = instantaneous(signal * 10.0**exponent, SFREQ, method=method)
    assert_allclose(scaled.amplitude, plain.amplitude * 10.0**exponent, rtol=1e-8)
    assert_allclose(scaled.frequency, plain.frequency, atol=1e-6)


@both_methods
@given(signal=arrays(np.int16, st.integers(1, 40)))
def test_any_integer_signal_gives_finite_values(method, signal):
    signal.flags.writeable = False
    found = instantaneous(signal, SFREQ, method=method)
    assert np.isfinite(found).all()
    assert (found.amplitude >= 0).all()
    assert (np.abs(found.frequency) <= SFREQ / 2).all()


@pytest.mark.parametrize(
    ("modes", "options", "message"),
    [
        ([[0, 1], [2, np.nan]], {}, r"nan at index \(1, 1\)"),
        (1.0, {}, "time as its last axis"),
        ([0, 1], {"sfreq": 0}, "sfreq must be finite and above zero"),
        ([0, 1], {"method": "normalised"}, "Did you mean 'normalized'"),
    ],
)
def test_bad_input_is_named(modes, options, message):
    with pytest.raises(ValueError, match=message):
        instantaneous(modes, **{"sfreq": SFREQ, **options})


@pytest.mark.parametrize("kind", ["epochs", "raw", "evoked"])
def test_mne_data_give_their_modes_or_else_their_channels(kind):
    out = plant([[tone(20, 2), tone(5, 3)]] * 2, kind)
    found = instantaneous(out)
    assert found.phase.shape == out.get_imfs().shape
    assert_allclose(found.frequency[..., :2, 100].ravel(), [20, 5] * 2)
    amplitude = instantaneous(out.get_imf(2), picks="C4").amplitude
    assert amplitude.shape == out.get_data("C4").shape
    assert_allclose(amplitude, 3)
    with pytest.raises(ValueError, match="250 Hz"):
        instantaneous(out, 2 * SFREQ)


def test_bad_span_of_a_raw_is_passed_over():
    amplitude = instantaneous(raw_with_gap(tone(10, 2))).amplitude[0, 0]
    assert_allclose(amplitude, np.where((TIMES >= 1) & (TIMES < 2), 0, 2), atol=1e-6)


def test_an_array_needs_its_sampling_rate():
    with pytest.raises(TypeError, match="Pass sfreq"):
        instantaneous(tone(10))
