"""Noise has no peaks, a rhythm stays in its band, and steady noise has no ERD."""

import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from planted_modes import TIMES, labelled_epochs, plant, raw_with_gap, tone

from mne_emd import decompose
from mne_emd.exceptions import (
    EmptyBinsWarning,
    FixedBandsWarning,
    LineNoiseWarning,
    ResidualWarning,
)
from mne_emd.spectra import (
    compute_hht,
    compute_holospectrum,
    compute_imf_power,
    compute_marginal_spectrum,
)
from mne_emd.viz import plot_hht

FREQS = np.arange(4.0, 41)
MASKS = {"method": "mask", "mask_freqs": [40, 22, 11, 5]}


def noise(shape, sfreq, density, seed=0):
    """Return Gaussian noise whose density is a function of the frequency."""
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(shape))
    freqs = np.fft.rfftfreq(shape[-1], 1 / sfreq).clip(0.5)
    return np.fft.irfft(white * np.sqrt(density(freqs) * sfreq / 2), shape[-1])


def as_mne(data, sfreq, **options):
    info = mne.create_info(data.shape[-2], sfreq, "eeg")
    return (mne.EpochsArray if data.ndim > 2 else mne.io.RawArray)(
        data, info, **options
    )


def pink(*shape, **options):
    return as_mne(noise(shape, 250, np.reciprocal), 250, **options)


@pytest.mark.parametrize("method", ["mask", "filter_bank"])
@pytest.mark.parametrize(
    ("sfreq", "slope"), [(128, 0.5), (128, 2), (250, 1), (1000, 0.5), (1000, 2)]
)
def test_shifted_bands_give_noise_no_peaks(sfreq, slope, method):
    raw = as_mne(noise((2, 90 * sfreq), sfreq, lambda f: f**-slope), sfreq)
    found = compute_marginal_spectrum(raw, FREQS, n_shifts=4, method=method)
    error = 10 * np.log10(found.get_data().mean(axis=0) * FREQS**slope)
    assert np.ptp(error) < 1.5
    assert -2 < error.mean() < 0


@pytest.mark.parametrize(("sfreq", "slope"), [(128, 0.5), (250, 2)])
def test_a_change_in_alpha_is_not_found_in_theta(sfreq, slope):
    def bands(peak):
        def density(f):
            return (f / 10) ** -slope + peak * (abs(f - 10) < 1)

        raw = as_mne(noise((2, 90 * sfreq), sfreq, density), sfreq)
        power = compute_marginal_spectrum(raw, np.arange(4, 13), n_shifts=4).get_data()
        return np.array([power[:, :4].sum(), power[:, 4:].sum()])

    theta, alpha = 10 * np.log10(bands(2.5) / bands(10))
    assert abs(theta) < 0.3
    assert alpha == pytest.approx(10 * np.log10((5 + 5) / (5 + 20)), abs=0.5)


@pytest.mark.parametrize(
    "spectrum",
    [
        compute_hht,
        compute_marginal_spectrum,
        lambda *args, **options: compute_holospectrum(*args, [1, 2], **options),
        plot_hht,
    ],
)
@pytest.mark.parametrize("method", ["mask", "iterated_mask", "filter_bank"])
def test_one_set_of_bands_warns_and_names_the_cure(spectrum, method):
    out = decompose(pink(2, 1, 500), method=method, n_imfs=6)
    with pytest.warns(FixedBandsWarning, match="n_shifts=4") as caught:
        spectrum(out, FREQS)
    assert len(caught) == 1
    with pytest.warns(FixedBandsWarning):
        spectrum(out, FREQS, n_shifts=2)
    spectrum(out, FREQS, n_shifts=4)


def test_plain_and_decomposed_data_agree_in_any_unit_and_keep_their_control():
    def power(inst, **options):
        return compute_marginal_spectrum(inst, FREQS, **options).get_data()

    epochs = pink(3, 2, 500)
    masks, control = power(epochs, n_shifts=4), power(epochs, method="filter_bank")
    assert not np.allclose(masks, control)
    assert_allclose(power(decompose(epochs), n_shifts=4, n_jobs=2), masks)
    bank = decompose(epochs, method="filter_bank")
    assert_allclose(power(bank, n_shifts=4), control)
    assert_allclose(power(bank, method="mask"), masks)
    tesla = as_mne(epochs.get_data() * 1e-13, 250)
    assert_allclose(power(tesla, n_shifts=4) * 1e26, masks, rtol=1e-6)
    plain = compute_hht(epochs, FREQS, n_shifts=4, smooth_time=0, smooth_freq=0)
    assert_allclose(plain.data.mean(axis=-1), masks, atol=1e-7)


@pytest.mark.parametrize("top", [20, 100])  # the second is sifted upsampled
def test_shifts_pass_over_bad_spans_and_flat_segments(top):
    raw, freqs = raw_with_gap(tone(10, 2)), np.arange(5, top)
    gap = (TIMES >= 1) & (TIMES < 2)
    whole = compute_marginal_spectrum(plant(tone(10, 2), "raw"), freqs, n_shifts=4)
    for inst in (raw, plant(tone(10, 2) * ~gap, "raw")):
        found = compute_marginal_spectrum(inst, freqs, n_shifts=4)
        assert_allclose(found.get_data().sum(), whole.get_data().sum(), rtol=0.1)
    tfr = compute_hht(raw, freqs, n_shifts=4, fill_value=np.nan)
    assert (np.isnan(tfr.data[0]) == gap).all()


@pytest.mark.parametrize(
    ("sfreq", "lines"), [(250, [50]), (250, [60, 120]), (160, [60])]
)
def test_line_noise_outside_the_bins_changes_nothing_and_inside_them_warns(
    sfreq, lines
):
    clean = noise((1, 20 * sfreq), sfreq, np.reciprocal)
    waves = np.cos(2 * np.pi * np.outer(lines, np.arange(20 * sfreq) / sfreq) + 1)
    raws = [
        as_mne(clean + size * clean.std() * waves.sum(0), sfreq) for size in (0, 30)
    ]
    spectra = [compute_marginal_spectrum(x, FREQS, n_shifts=4).get_data() for x in raws]
    assert_allclose(*spectra, rtol=0.15)
    with pytest.warns(LineNoiseWarning, match=f"at {lines[0]} Hz"):
        compute_marginal_spectrum(raws[1], np.arange(4, 70), n_shifts=4)


def test_frequencies_too_slow_for_the_epochs_are_named():
    with pytest.warns(ResidualWarning, match="Start freqs at 10 Hz"):
        compute_marginal_spectrum(pink(2, 1, 50), FREQS, n_shifts=4)


def test_one_sift_is_in_memory_at_a_time():
    raw, peaks = pink(1, 30_000), []
    for n_shifts in (3, 3, 9):
        tracemalloc.start()
        compute_marginal_spectrum(raw, FREQS, n_shifts=n_shifts)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_the_emd_package_can_run_the_shifted_sifts():
    raw = plant(tone(10, 2), "raw")
    found = compute_marginal_spectrum(raw, [5, 10, 15], n_shifts=3, backend="emd")
    assert found.get_data()[0, 1] * 5 == pytest.approx(2, rel=0.3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, TypeError, "n_shifts=4"),
        ({"n_shifts": 0}, ValueError, "at least 1"),
        ({"n_shifts": True}, TypeError, "integer"),
        ({"n_shifts": 10**9}, ValueError, "at most 64"),
        ({"n_shifts": 4, "imfs": 2}, ValueError, "Leave imfs out"),
        ({"method": "emd"}, ValueError, "'filter_bank'"),
        ({"method": "filter_bank", "backend": "emd"}, ValueError, "filter_bank"),
    ],
)
def test_bad_options_of_the_shifts_are_named(options, error, message):
    with pytest.raises(error, match=message):
        compute_marginal_spectrum(pink(1, 500), FREQS, **options)


@pytest.fixture(scope="module")
def steady():
    return decompose(pink(30, 2, 1500, tmin=-2), **MASKS)


def test_bins_that_an_imf_seldom_visits_warn_and_are_blank(steady):
    freqs = np.arange(6, 31)
    with pytest.warns(EmptyBinsWarning, match="Keep to [67]-1[456] Hz"):
        figure = plot_hht(
            steady, freqs, imfs=3, baseline=(-1.5, -0.2), tmin=0.5, tmax=3
        )
    image = figure.axes[0].collections[0].get_array()
    assert image.mask[freqs > 17].all()
    assert abs(image.mean(axis=1)).max() < 1.5
    compute_hht(steady, np.arange(8, 14), imfs=3, average=True)
    compute_marginal_spectrum(steady, freqs, imfs=3)


def test_power_of_each_imf_is_steady_in_steady_noise(steady):
    power = steady.compute_imf_power(average=True, decim=10)
    change = power.apply_baseline((-1.5, -0.2), "logratio").crop(0.5, 3)
    assert abs(10 * change.data.mean(axis=(0, 2))).max() < 0.5


@pytest.mark.parametrize("average", [False, True])
def test_power_of_each_imf_is_half_its_squared_amplitude(average):
    envelope = 1 + tone(1, 0.5)
    inst = labelled_epochs([[[envelope * tone(30), tone(5, 4)]]] * 20)
    power = compute_imf_power(inst, average=average)
    assert power.freqs.tolist() == [1, 2]
    assert_allclose(power.data[..., 0, :] / envelope**2, 0.5)
    assert_allclose(power.data[..., 1, :], 8)
    assert compute_imf_power(inst, imfs=["residual", 2]).freqs.tolist() == [2, 3]
    assert len(compute_imf_power(inst)["left"]) == 10


def test_power_of_each_imf_passes_over_a_bad_span():
    power = compute_imf_power(raw_with_gap(tone(10, 2)), fill_value=np.nan)
    gap = (TIMES >= 1) & (TIMES < 2)
    assert_allclose(power.data[0, 0], np.where(gap, np.nan, 2), rtol=1e-6)


@pytest.mark.parametrize("imfs", [None, 3])
def test_mne_averages_and_plots_the_power_of_each_imf(real_epochs, imfs):
    out = decompose(real_epochs, picks=["C3", "C4", "Fz", "Pz"])
    hands = [out[hand].compute_imf_power(imfs=imfs).average() for hand in out.event_id]
    mean = mne.grand_average(hands)
    assert_allclose(mean.data - hands[1].data, (hands[0] - hands[1]).data / 2, 1e-6)
    assert mean.plot("C3", show=False)
    assert mean.plot_topomap(fmin=3, fmax=3, show=False)
    ax = plot_hht(mean).axes[0]
    assert ax.get_ylabel() == "IMF"
    assert "3" in [label.get_text() for label in ax.get_yticklabels()]
