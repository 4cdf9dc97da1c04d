import numpy as np
import pytest
from numpy.testing import assert_allclose
from planted_modes import SFREQ, labelled_epochs, raw_with_gap, tone
from scipy.special import j1

from mne_emd.spectra import compute_phase_aligned


@pytest.mark.parametrize(("sfreq", "scale"), [(100, 1), (2000, 1e-13)])
def test_a_sine_has_one_frequency_and_no_shape(sfreq, scale):
    wave = scale * np.cos(2 * np.pi * 11 * np.arange(4 * sfreq) / sfreq + 0.1)
    aligned = compute_phase_aligned(wave, sfreq)
    assert aligned.frequency.shape == (43, 48)
    assert_allclose(aligned.frequency, 11, rtol=1e-4)
    assert_allclose(aligned.waveform - np.cos(aligned.phase), 0, atol=1e-4)
    assert abs(aligned.mean_vector) < 1e-5


@pytest.mark.parametrize(
    ("fastest", "direction"),
    [(-np.pi / 2, 1j), (np.pi / 2, -1j), (np.pi, 1), (0, -1)],
    ids=["fast rise", "fast fall", "narrow trough", "narrow crest"],
)
def test_shape_vector_points_away_from_the_fastest_phase(fastest, direction):
    angle = 2 * np.pi * 5 * np.arange(4000) / 1000 + 1
    # The exponent has no negative frequency, so its imaginary part is the phase.
    wave = np.exp(1j * angle + 0.2 * np.exp(1j * (angle - fastest))).real
    aligned = compute_phase_aligned(wave, 1000, n_phases=90)
    assert_allclose(aligned.shape_vectors, direction * j1(0.2), atol=0.003)
    grid = np.linspace(-2 * np.pi, 2 * np.pi, 1000)
    phase = grid + 0.2 * np.sin(grid - fastest)
    expected = np.interp(aligned.phase, phase, 5 + np.cos(grid - fastest))
    assert_allclose(aligned.frequency.mean(axis=0), expected, rtol=0.015)


def test_bins_add_up_to_the_duration_of_each_good_cycle():
    aligned = compute_phase_aligned(raw_with_gap(tone(10) + tone(13, 0.9)))
    assert aligned.cycles["is_good"].all()
    assert_allclose(np.mean(1 / aligned.frequency, axis=1), aligned.cycles["duration"])


def test_cycles_are_chosen_by_mask_or_query():
    inst = labelled_epochs(tone(np.array([5, 9])[:, None, None, None]))
    aligned = compute_phase_aligned(inst)
    limit = 7  # noqa: F841
    for item in ("condition == 'right'", "freq > @limit", aligned.cycles["epoch"] == 1):
        assert len(aligned[item]) == 35
        assert_allclose(aligned[item].frequency, 9, rtol=1e-4)
    assert np.isnan(aligned["freq > 100"].mean_vector)
    with pytest.raises(ValueError, match="n_phases"):
        compute_phase_aligned(tone(5), SFREQ, n_phases=2)
    with pytest.raises(ValueError, match="n_phases must be at most"):
        compute_phase_aligned(tone(5), SFREQ, n_phases=10**9)


def test_an_offset_that_passes_for_a_shape_warns():
    with pytest.warns(RuntimeWarning, match="offset.*Subtract its mean"):
        compute_phase_aligned(tone(10) + 0.3, SFREQ)
    assert abs(compute_phase_aligned(tone(10) + 0.02, SFREQ).mean_vector) < 0.015


@pytest.mark.parametrize("size", [0.6, -0.8])
def test_dropping_the_cycles_of_a_strong_harmonic_warns_and_keeping_cures(size):
    angle = 2 * np.pi * 5 * np.arange(8000) / 1000 + 1
    wave = np.sin(angle) + size * np.sin(2 * angle)
    with pytest.warns(RuntimeWarning, match="good_only=False") as caught:
        aligned = compute_phase_aligned(wave, 1000)
    assert "extract_rhythm" not in str(caught[0].message)
    assert aligned.dropped > 0.4
    assert f"{aligned.dropped:.0%} dropped" in repr(aligned)
    aligned = compute_phase_aligned(wave, 1000, good_only=False)
    analytic = -1j * (np.exp(1j * angle) + size * np.exp(2j * angle))
    assert aligned.dropped == 0
    assert_allclose(aligned.cycles["freq"], 5, rtol=1e-3)
    assert_allclose(aligned.shape_vectors, np.mean(analytic / abs(analytic)), atol=0.01)
    with pytest.raises(ValueError, match="needs method='hilbert'"):
        compute_phase_aligned(wave, 1000, good_only=False, method="normalized")


def test_a_rhythm_near_the_harmonic_biases_the_good_cycles_and_warns():
    angle = 2 * np.pi * 10 * np.arange(10000) / SFREQ
    wave = np.sin(angle) + 0.25 * np.sin(2 * angle) + 0.4 * np.sin(2.03 * angle)
    with pytest.warns(RuntimeWarning, match="dropped as not good"):
        compute_phase_aligned(wave, SFREQ)
    found = compute_phase_aligned(wave, SFREQ, good_only=False).mean_vector
    assert abs(found - 0.25j / 2) < 0.03


def test_no_cycle_spans_a_gap_of_zeros():
    wave = tone(10)
    wave[300:600] = 0
    aligned = compute_phase_aligned(wave, SFREQ, good_only=False)
    assert aligned.cycles["duration"].max() < 0.2
