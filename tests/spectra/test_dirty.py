"""Spectra and features of recordings that are not as the sift would like them."""

import re
from ast import literal_eval

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from planted_modes import TIMES, plant, raw_with_gap, tone
from scipy.signal import lfilter

from mne_emd import decompose, extract_features, sift
from mne_emd.features import ALIASES, compute_imf_band_power
from mne_emd.spectra import compute_hht, compute_holospectrum, compute_marginal_spectrum

FREQS = np.arange(4.0, 36)
SPECTRA = [
    compute_hht,
    compute_marginal_spectrum,
    lambda inst, freqs, **options: compute_holospectrum(inst, freqs, [1, 2], **options),
]


def alpha(sfreq, seconds=8, redness=0.0):
    """Two channels of 10 Hz in noise, in volts."""
    times = np.arange(int(seconds * sfreq)) / sfreq
    noise = np.random.default_rng(0).standard_normal((2, times.size))
    data = 4 * np.sin(2 * np.pi * 10 * times) + lfilter([1], [1, -redness], noise)
    return mne.io.RawArray(1e-6 * data, mne.create_info(2, sfreq, "eeg"))


@pytest.mark.parametrize("freqs", [np.arange(8, 13), np.arange(1, 300)])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_a_band_in_the_residual_warns_once_and_the_cure_cures(spectrum, freqs):
    raw = alpha(2048, seconds=4)
    with pytest.warns(RuntimeWarning, match=f"residual.*fmin={freqs[0]}") as caught:
        spectrum(decompose(raw), freqs)
    assert len(caught) == 1
    spectrum(decompose(raw, fmin=freqs[0]), freqs)
    spectrum(decompose(raw), freqs, imfs="all")


@pytest.mark.parametrize(
    "analyse",
    [
        lambda x: compute_marginal_spectrum(x, np.arange(8, 13)),
        lambda x: compute_hht(x, np.arange(8, 13), decim=16),
        lambda x: extract_features(x, "imf_band_power"),
        lambda x: x.reconstruct(fmin=8, fmax=30),
    ],
)
def test_the_one_channel_whose_band_lies_in_the_residual_is_named(analyse):
    imfs = np.tile([tone(f) for f in (80, 40, 20, 10)], (1, 5, 1, 1))
    imfs[0, 3, 3], residual = tone(16), np.zeros((1, 5, 1, TIMES.size))
    residual[0, 3] = tone(10) + 9
    with pytest.warns(RuntimeWarning, match=r"residual in 1 of 5 channels \('Pz'\)"):
        analyse(plant(imfs, residual=residual))


def test_theta_in_the_residual_is_not_hidden_by_the_bands_that_are_kept():
    out = plant([tone(f, 3) for f in (80, 40, 20, 10)], residual=tone(6))
    with pytest.warns(RuntimeWarning, match="from 4 to 8 Hz lies in the residual"):
        compute_marginal_spectrum(out, np.arange(4, 40))
    with pytest.warns(RuntimeWarning, match="from 4 to 8 Hz lies in the residual"):
        extract_features(out, "imf_band_power")


def test_delta_in_the_residual_warns_only_if_it_is_much_of_what_was_asked_for():
    out = plant([tone(f) for f in (40, 20, 10, 6)], residual=tone(1.5, 5))
    compute_marginal_spectrum(out, np.arange(1, 41))
    extract_features(out, "imf_band_power")
    with pytest.warns(RuntimeWarning, match="fmin=1"):
        compute_marginal_spectrum(out, np.arange(1, 7))


def test_a_band_between_the_modes_of_vmd_gets_a_cure_that_cures():
    raw, freqs = alpha(250), np.arange(8, 13)
    out = decompose(raw, method="vmd", centre_freqs=[30, 4], n_imfs=2)
    with pytest.warns(RuntimeWarning, match="between") as caught:
        compute_marginal_spectrum(out, freqs)
    message = str(caught[0].message)
    assert "fmin" not in message
    cure = {
        name: literal_eval(value)
        for name, value in re.findall(r"(\w+)=(\[.*\]|[\d.]*\d)", message)
    }
    power = compute_marginal_spectrum(decompose(raw, method="vmd", **cure), freqs)
    assert_allclose(power.get_data().sum(axis=1), 8e-12, rtol=0.1)


@pytest.mark.parametrize("count", [{"fmin": 4}, {"n_imfs": 8}])
def test_a_drift_that_hides_a_band_from_the_sift_is_named(count):
    raw, freqs = alpha(500, seconds=16), np.arange(4, 8)
    raw.apply_function(lambda x: x + 2e-6 * np.sin(2 * np.pi * 5 * raw.times))
    expected = compute_marginal_spectrum(decompose(raw, **count), freqs).data.sum()
    raw.apply_function(lambda x: x + 3e-4 * raw.times)
    with pytest.warns(RuntimeWarning, match=r"drift.*filter\(1, None\)") as caught:
        compute_marginal_spectrum(decompose(raw, **count), freqs)
    assert "fmin" not in str(caught[0].message)
    power = compute_marginal_spectrum(decompose(raw.filter(1, None), **count), freqs)
    assert_allclose(power.data.sum(), expected, rtol=0.25)


def test_band_features_in_the_residual_warn_once():
    data = alpha(2048).get_data()
    names = ["imf_band_power", "imf_asymmetry", "imf_rms"]
    params = {"imf_asymmetry__freq_bands": [8, 13]}
    with pytest.warns(RuntimeWarning, match="residual.*larger n_imfs") as caught:
        extract_features(data[None], names, 2048, params)
    assert len(caught) == 1
    with pytest.warns(RuntimeWarning, match="residual"):
        compute_imf_band_power(2048, data)
    power = extract_features(data[None, :1], names[0], 2048, n_imfs=10)
    assert power.reshape(10, 4)[:, 2].sum() > 4e-12  # of 8e-12, shared among IMFs


@pytest.mark.parametrize("redness", [0, 0.95])
@pytest.mark.parametrize("sfreq", [128, 160, 256])
def test_usual_bands_at_usual_rates_raise_no_warning(sfreq, redness):
    epochs = mne.make_fixed_length_epochs(alpha(sfreq, 20, redness), 2, preload=True)
    out = decompose(epochs)
    for freqs in (np.arange(1, 41), FREQS, np.arange(8, 14)):
        power = compute_marginal_spectrum(out, freqs).get_data().mean(axis=(0, 1))
        assert freqs[power[freqs > 6].argmax() + (freqs <= 6).sum()] == 10
    assert extract_features(out, "imf_band_power").any()


def test_short_recording_has_no_empty_bin_and_plots_without_a_flat_channel():
    out = decompose(alpha(250, seconds=1))
    spectrum = compute_marginal_spectrum(out, np.arange(4, 120, 0.5))
    assert spectrum.get_data().min() > 0
    assert spectrum.plot(show=False, spatial_colors=False).axes
    assert not compute_marginal_spectrum(plant(0 * TIMES), FREQS).get_data().any()


@pytest.fixture
def across_bad():
    """Plain Epochs of a steady 10 Hz tone; the second is cut across a BAD span."""
    times = np.arange(3000) / 250
    info = mne.create_info(1, 250, "eeg")
    raw = mne.io.RawArray(2 * np.cos(2 * np.pi * 10 * times)[None], info)
    out = decompose(raw.set_annotations(mne.Annotations(5, 2, "BAD_x")), n_imfs=1)
    events = mne.make_fixed_length_events(out, duration=4)
    return mne.Epochs(out, events, None, 0, 3.996, None, reject_by_annotation=False)


@pytest.mark.parametrize(
    "power",
    [
        lambda x: compute_hht(x, FREQS, average=True).data.sum(axis=1),
        lambda x: np.nanmean(compute_hht(x, FREQS, fill_value=np.nan).data.sum(2), 0),
        lambda x: compute_marginal_spectrum(x, FREQS).get_data().sum(axis=-1),
        lambda x: extract_features(x, "imf_variance"),
        lambda x: extract_features(x, "imf_inst_amplitude"),
    ],
)
def test_epochs_cut_across_a_bad_span_show_no_loss_of_power(across_bad, power):
    with pytest.warns(RuntimeWarning, match="BAD") as caught:
        assert_allclose(power(across_bad), 2, rtol=0.03)
    assert len(caught) == 1


@pytest.mark.parametrize("is_annotated", [True, False])
@pytest.mark.parametrize(
    "change", [lambda x: x.resample(100), lambda x: x.filter(None, 30, picks="all")]
)
def test_a_bad_span_outlasts_resampling_and_filters(across_bad, change, is_annotated):
    epochs = change(across_bad.load_data())
    if not is_annotated:
        epochs.set_annotations(None)
    with pytest.warns(RuntimeWarning, match="BAD"):
        tfr = compute_hht(epochs, FREQS, average=True, tmin=1.5, tmax=2.5)
    assert_allclose(tfr.data.sum(axis=1), 2, rtol=0.05)
    with pytest.warns(RuntimeWarning, match="BAD"):
        assert_allclose(extract_features(epochs, "imf_variance"), 2, rtol=0.1)


def test_times_that_were_marked_bad_after_the_sift_keep_their_modes():
    out = decompose(alpha(250)).set_annotations(mne.Annotations(2.5, 1, "BAD_x"))
    epochs = mne.make_fixed_length_epochs(out, 2, True, reject_by_annotation=False)
    assert np.isfinite(compute_hht(epochs, FREQS, fill_value=np.nan).data).all()


def test_bad_span_of_a_raw_can_be_left_blank():
    tfr = compute_hht(raw_with_gap(tone(10, 2)), FREQS, fill_value=np.nan)
    gap = (tfr.times >= 1) & (tfr.times < 2)
    assert_allclose(tfr.data[0].sum(axis=0), np.where(gap, np.nan, 2), 1e-5)


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_a_nan_in_the_modes_is_named(spectrum):
    with pytest.raises(ValueError, match=r"NaN.*'C3'"):
        spectrum(plant(np.where(TIMES == 1, np.nan, tone(10))), FREQS)


@pytest.mark.parametrize("at", [0, 100, 250])
def test_a_flat_segment_changes_no_feature(at):
    modes = sift(np.random.default_rng(0).standard_normal((2, 3, 250)))
    flat = np.insert(modes, [at] * 200, 0, axis=-1)
    expected = extract_features(modes, ALIASES, 250)
    assert_allclose(extract_features(flat, ALIASES, 250), expected, atol=1e-12)


@pytest.mark.filterwarnings("ignore::mne_emd.exceptions.FixedBandsWarning")
@pytest.mark.parametrize("slope", [0, 1e-9])
@pytest.mark.parametrize("method", ["emd", "mask", "filter_bank", "vmd", "eemd"])
def test_a_flat_half_is_no_loss_of_power_under_any_method(method, slope):
    live = alpha(128).get_data()[None]
    line = live[..., -1:] + slope * np.arange(live.shape[-1])
    options = {"n_ensembles": 8, "rng": 0} if method == "eemd" else {}
    found = []
    for data in (live, np.concatenate([live, line], axis=-1)):
        out = decompose(data, sfreq=128, method=method, **options)
        variance = extract_features(out, "imf_variance").sum()
        found.append([variance, compute_marginal_spectrum(out, [8, 12]).data.sum()])
    assert_allclose(found[1], found[0], rtol=0.2)  # it would be half


def test_the_steps_of_a_coarsely_rounded_wave_are_not_flat():
    stairs = np.round(tone(0.5, 4)) + 0.5
    modes = np.array([[[stairs, 0 * stairs]]])
    assert_allclose(extract_features(modes, "imf_mean"), stairs.mean())


def test_a_flat_segment_in_one_channel_leaves_the_others_alone():
    modes = sift(np.random.default_rng(0).standard_normal((1, 3, 500)))
    flat = modes.copy()
    flat[:, 2, :, 250:] = 0
    whole, half, found = (
        extract_features(x, ["imf_rms", "imf_plv"], return_as_df=True).iloc[0]
        for x in (modes, modes[..., :250], flat)
    )
    touched = found.index.get_level_values("channel").str.contains("ch2")
    assert_allclose(found, np.where(touched, half, whole))


@pytest.mark.parametrize("spectrum", SPECTRA[:2])
def test_stored_modes_serve_without_their_class_and_bad_channels_stay_out(spectrum):
    out = decompose(alpha(250))
    out.info["bads"] = ["0"]
    plain = mne.io.RawArray(out.get_data(), out.info)
    assert spectrum(plain, FREQS).ch_names == ["1"]
    assert_allclose(spectrum(plain, FREQS).data, spectrum(out, FREQS, picks="1").data)
    assert spectrum(plain, FREQS, picks=["0"]).ch_names == ["0"]
