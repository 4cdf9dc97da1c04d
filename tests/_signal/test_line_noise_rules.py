"""The one detector and the one remover of line noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, lfilter, sosfiltfilt

from mne_emd._signal.line_noise import (
    find_line_noise,
    fit_line_noise,
    possible_lines,
    remove_line_noise,
    subtract_lines,
)


def eeg(*shape):
    return lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(shape))


def angle(freq, sfreq, n_times):
    return 2 * np.pi * freq * np.arange(n_times) / sfreq + 1


def error(found, clean):
    return np.std(found - clean) / np.std(clean)


LINES = {
    "steady": lambda a, t: np.sin(a),
    "off": lambda a, t: np.sin(1.005 * a) + 0.2 * np.sin(2.01 * a),
    "swells": lambda a, t: (1 + 0.5 * np.sin(2 * np.pi * 1.5 * t)) * np.sin(a),
    "jumps": lambda a, t: np.sin(a + 2 * np.floor(t / 1.27) ** 2),
    "starts": lambda a, t: np.sin(a) * (t > 0.7),
    "clipped": lambda a, t: np.sin(a).clip(-0.7, 0.7),
}


@pytest.mark.parametrize("shape", [(7500,), (10, 3, 500)], ids=["long", "epochs"])
@pytest.mark.parametrize("kind", LINES)
def test_a_line_fifty_times_the_eeg_is_removed(kind, shape):
    clean, times = eeg(*shape), np.arange(shape[-1]) / 250
    line = 50 * clean.std() * LINES[kind](angle(50, 250, shape[-1]), times)
    assert error(remove_line_noise(clean + line, 250), clean) < 0.15


@pytest.mark.parametrize("sfreq", [100, 128, 160, 250, 1000])
@pytest.mark.parametrize("seconds", [0.1, 0.5, 2, 20])
def test_clean_and_low_passed_data_come_back_as_they_are(sfreq, seconds):
    clean = eeg(32, 20 * sfreq)
    for x in (clean, sosfiltfilt(butter(8, 45, fs=sfreq, output="sos"), clean)):
        x = x[:, : round(seconds * sfreq)]
        assert remove_line_noise(x, sfreq) is x


def test_the_stated_frequency_is_believed():
    x = (
        eeg(5000)
        + 9 * np.sin(angle(50 / 3, 250, 5000))
        + 9 * np.sin(angle(60, 250, 5000))
    )
    found = {
        f: [line.freq for line in find_line_noise(x, 250, f)] for f in (None, 16.7, 50)
    }
    assert found == {None: [60], 16.7: [16.7], 50: []}


def test_an_alias_goes_only_as_far_as_it_is_locked_to_its_line():
    a = angle(50.02, 160, 6400)
    alpha = 3 * np.sin(angle(10, 160, 6400) + 3 * np.sin(angle(0.3, 160, 6400)))
    clean = eeg(6400) + alpha
    noisy = clean + 30 * np.sin(a) + 6 * np.sin(3 * a)  # 150 Hz shows at 10 Hz
    assert error(remove_line_noise(noisy, 160), clean) < 0.1


def test_aliases_go_even_if_another_harmonic_lies_near_the_line():
    a, clean = angle(50.02, 128, 2560), eeg(2560)
    # These show at 50, 28, 22 and 56 Hz.
    line = sum(size * np.sin(k * a + k) for k, size in enumerate([9, 5, 5, 3], 1))
    assert error(remove_line_noise(clean + line, 128), clean) < 0.15


def test_the_verdict_holds_for_every_length():
    x = eeg(30000) + 0.7 * np.sin(angle(60, 250, 30000))
    for n_times in range(5000, 30000, 777):
        assert [line.freq for line in find_line_noise(x[:n_times], 250)] == [60]


@pytest.mark.parametrize("scale", [1e-13, 1, -1e6])
def test_the_fit_keeps_unit_and_reference_and_epochs_apart(scale):
    x = eeg(4, 5, 500) + np.arange(5)[:, None] * np.sin(angle(50, 250, 500))
    x -= x.mean(axis=1, keepdims=True)
    lines = possible_lines(250, 50)[:1]
    noise = fit_line_noise(scale * x, 250, lines) / scale
    assert_allclose(noise.sum(axis=1), 0, atol=1e-9)
    assert_allclose(noise[2], fit_line_noise(x[2], 250, lines), atol=1e-9)


def test_tiny_and_flat_parts_do_no_harm():
    parts = [np.ones((2, n_times)) for n_times in (1, 2, 9, 500)]
    cleaned = subtract_lines(parts, 160, possible_lines(160, 50)[:1])
    assert_allclose(np.hstack(cleaned), 1)
