"""Mains line noise at few samples a cycle."""

import warnings

import mne
import numpy as np
import pytest
from scipy.signal import lfilter, welch

from mne_emd import sift
from mne_emd.exceptions import LineNoiseWarning


def background(*shape):
    noise = np.random.default_rng(0).standard_normal(shape)
    return lfilter([1], [1, -0.9], noise)


def line(freq, sfreq, n_times, amplitude=60):
    return amplitude * np.sin(2 * np.pi * (freq + 0.02) * np.arange(n_times) / sfreq)


@pytest.mark.parametrize(
    ("sfreq", "freq", "shown", "alias"),
    [
        (160, 60, 60, 20),
        (128, 50, 50, 22),
        (160, 50, 50, 10),
        (200, 60, 60, 20),
        (100, 60, 40, 20),
        (250, 100, 100, 50),
    ],
)
def test_the_warning_names_the_line_noise_and_its_alias(sfreq, freq, shown, alias):
    x = background(20 * sfreq) + line(freq, sfreq, 20 * sfreq)
    message = rf"line noise at {shown} Hz.*around {alias} Hz.*notch_filter\({shown}\)"
    with pytest.warns(LineNoiseWarning, match=message) as seen:
        modes = sift(x * 1e-6, sfreq=sfreq)
    assert len(seen) == 1
    _, power = welch(modes * 1e6, sfreq, nperseg=sfreq)
    assert power[:, alias].sum() > 10 * welch(x, sfreq, nperseg=sfreq)[1][alias]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "eemd", "n_ensembles": 4},
        {"method": "mask"},
        {"method": "memd", "n_directions": 8},
        {"n_imfs": None},
        {"spans": [(100, 700)]},
    ],
)
def test_every_kind_of_sift_warns(options):
    with pytest.warns(LineNoiseWarning, match="line noise at 60 Hz"):
        sift(background(2, 800) + line(60, 160, 800), sfreq=160, **options)


def test_line_noise_near_the_nyquist_frequency_must_be_far_stronger_to_do_harm():
    with warnings.catch_warnings(action="error"):
        sift(background(2000) + line(60, 128, 2000, 10), sfreq=128)
    with pytest.warns(LineNoiseWarning, match="line noise at 60 Hz.*around 28 Hz"):
        sift(background(2000) + line(60, 128, 2000, 300), sfreq=128)


def test_line_noise_is_found_in_one_epoch_of_one_channel_or_late_in_a_recording():
    epochs, raw = background(20, 8, 160), background(4, 40000)
    epochs[13, 5] += line(60, 160, 160)
    raw[2, -1600:] += line(60, 160, 1600)
    for x in (epochs, raw):
        with pytest.warns(LineNoiseWarning, match="line noise at 60 Hz"):
            sift(x, sfreq=160)


@pytest.mark.parametrize(
    ("sfreq", "amplitude", "method"),
    [(160, 0, "emd"), (160, 1, "emd"), (500, 60, "emd"), (160, 60, "filter_bank")],
    ids=["none", "weak", "well sampled", "linear"],
)
def test_line_noise_that_does_no_harm_raises_no_warning(sfreq, amplitude, method):
    x = background(50, 1600) + line(60, sfreq, 1600, amplitude)
    with warnings.catch_warnings(action="error"):
        sift(x, sfreq=sfreq, method=method)


@pytest.mark.parametrize(("sfreq", "freq"), [(64, 12), (64, 14), (80, 20), (128, 28)])
def test_a_brain_rhythm_is_not_taken_for_aliased_line_noise(sfreq, freq):
    with warnings.catch_warnings(action="error"):
        sift(background(20 * sfreq) + line(freq, sfreq, 20 * sfreq), sfreq=sfreq)


def test_a_line_and_its_harmonic_beat_in_the_alpha_band():
    x = background(5000) + line(60, 250, 5000, 150) + line(120.02, 250, 5000, 45)
    message = r"around 10 Hz.*notch_filter\(\[60, 120\]\)"
    with pytest.warns(LineNoiseWarning, match=message):
        sift(x, sfreq=250, n_imfs=6)


@pytest.mark.parametrize(("sfreq", "freq"), [(512, 60), (128, 16.7)])
def test_a_very_large_line_warns_even_if_it_is_well_sampled(sfreq, freq):
    x = background(20 * sfreq) + line(freq, sfreq, 20 * sfreq, 300)
    x += line(3 * freq + 0.04, sfreq, 20 * sfreq, 90)
    with pytest.warns(LineNoiseWarning, match=f"line noise at {freq} Hz"):
        sift(x, sfreq=sfreq, line_freq=freq)


@pytest.mark.parametrize(
    ("sfreq", "freq", "amplitude"),
    [(500, 60, 300), (2000, 50, 25), (500, 16.7, 25), (1000, 16.7, 60)],
)
def test_false_power_warns_at_any_sampling_rate(sfreq, freq, amplitude):
    x = background(20 * sfreq) + line(freq, sfreq, 20 * sfreq, amplitude)
    with pytest.warns(LineNoiseWarning, match=f"line noise at {freq} Hz"):
        modes = sift(x, sfreq=sfreq, line_freq=freq, n_imfs=8)
    _, power = welch(np.vstack([x, modes]), sfreq, nperseg=sfreq)
    band = power[:, 4 : min(int(freq) - 4, 30)].sum(axis=1)
    assert band[1:].sum() > 2 * band[0]


@pytest.mark.parametrize(
    ("sfreq", "freq", "method"),
    [(250, 50, "emd"), (250, 50, "mask"), (500, 50, "emd"), (100, 60, "emd")],
)
def test_harmonics_that_falsify_the_hilbert_spectrum_warn(sfreq, freq, method):
    angle = 2 * np.pi * freq * np.arange(20 * sfreq) / sfreq
    noise = np.sin(angle + 0.3) + 0.3 * np.sin(2 * angle + 1)
    x = background(20 * sfreq) + 70 * (noise + 0.2 * np.sin(3 * angle + 2))
    with pytest.warns(LineNoiseWarning, match="strong line noise"):
        sift(x, sfreq=sfreq, method=method)


def with_harmonics(freq, sfreq, sizes):
    angle = 2 * np.pi * (freq + 0.02) * np.arange(20 * sfreq) / sfreq
    return sum(size * np.sin(k * angle + k) for k, size in enumerate(sizes, 1))


def test_harmonics_warn_even_if_none_outweighs_the_others():
    x = background(20 * 256) + with_harmonics(50, 256, [100, 60, 60, 30, 30])
    with pytest.warns(LineNoiseWarning, match="line noise at 50 Hz"):
        sift(x, sfreq=256)


@pytest.mark.parametrize("method", ["emd", "mask"])
def test_a_harmonic_that_folds_onto_alpha_warns_and_the_cure_names_it(method):
    x = background(20 * 160) + with_harmonics(50, 160, [10, 0, 4])
    with pytest.warns(LineNoiseWarning, match=r"notch_filter\(\[10, 50\]\)\."):
        sift(x, sfreq=160, method=method)


@pytest.mark.parametrize(("seconds", "drift"), [(20, 3), (2, 0)])
def test_alpha_where_a_harmonic_could_fold_to_is_not_to_be_notched(seconds, drift):
    times = np.arange(20 * 160) / 160
    alpha = 6 * np.sin(2 * np.pi * 10.06 * times + drift * np.sin(2 * times))
    x = background(20 * 160) + alpha + with_harmonics(50, 160, [100])
    with pytest.warns(LineNoiseWarning, match=r"notch_filter\(50\), or with a low"):
        sift(x.reshape(-1, seconds * 160), sfreq=160)


def test_filters_make_no_false_power_of_tones_that_could_be_a_line_and_its_alias():
    x = background(20 * 160) + with_harmonics(50, 160, [30, 0, 10])
    with warnings.catch_warnings(action="error"):
        sift(x, sfreq=160, method="filter_bank")


def test_the_verdict_does_not_flicker_with_the_length(data_dir):
    x = mne.io.read_raw(data_dir / "motor" / "S017R07.edf").get_data()
    with warnings.catch_warnings(action="error"):
        for seconds in (110, 118, 120, 121):
            sift(x[:, : 160 * seconds], sfreq=160)
