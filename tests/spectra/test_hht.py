import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import AverageTFR, EpochsTFR, RawTFR
from numpy.testing import assert_allclose, assert_array_equal
from peer import import_emd
from planted_modes import SFREQ, TIMES, labelled_epochs, plant, raw_with_gap, tone
from scipy.fft import dct, idct

from mne_emd import decompose
from mne_emd.exceptions import EmptyBinsWarning
from mne_emd.spectra import compute_hht, instantaneous

FREQS = np.arange(2.0, 41)
SPARSE = {"smooth_time": 0, "smooth_freq": 0}


def test_tones_put_half_their_squared_amplitude_in_their_bins():
    inst = plant([tone(20, 2), tone(5, 4)], residual=9)
    expected = np.where(FREQS == 20, 2, 0) + np.where(FREQS == 5, 8, 0)
    power = compute_hht(inst, FREQS, **SPARSE).data[0, 0]
    assert_allclose(power, np.tile(expected[:, None], TIMES.size))
    with pytest.warns(EmptyBinsWarning):
        second = compute_hht(inst, FREQS, imfs=2, **SPARSE).data[0, 0, :, 0]
    assert_allclose(second, np.where(FREQS == 5, 8, 0))


@pytest.mark.parametrize("options", [SPARSE, {}, {"method": "normalized"}])
def test_ridge_follows_a_chirp(options):
    chirp = np.cos(2 * np.pi * (10 * TIMES + 2.5 * TIMES**2))
    power = compute_hht(plant(chirp), FREQS, **options).data[0, 0]
    ridge = FREQS[power.argmax(axis=0)]
    assert_allclose(ridge[100:-100], (10 + 5 * TIMES)[100:-100], atol=0.7)


def test_modulated_tone_has_no_side_bands():
    envelope = 1 + tone(3, 0.5)
    power = compute_hht(plant(envelope * tone(20)), FREQS, **SPARSE).data[0, 0]
    assert_allclose(power[FREQS == 20][0], envelope**2 / 2)
    assert not power[FREQS != 20].any()


@given(
    smooth_time=st.sampled_from([0, "auto", 0.001, 0.3, 50]),
    smooth_freq=st.sampled_from([0, "auto", 0.01, 3, 500]),
    exponent=st.integers(-15, 15),
)
def test_energy_is_conserved(smooth_time, smooth_freq, exponent):
    imfs = np.array([(1 + tone(1, 0.8)) * tone(31), tone(7, 3)]) * 10.0**exponent
    freqs = np.geomspace(4, 40, 17)
    middles = (freqs[1:] + freqs[:-1]) / 2
    widths = np.diff([2 * freqs[0] - middles[0], *middles, 2 * freqs[-1] - middles[-1]])
    power = compute_hht(
        plant(imfs), freqs, smooth_time=smooth_time, smooth_freq=smooth_freq
    ).data[0, 0]
    assert power.min() >= 0
    assert_allclose(widths @ power.sum(axis=-1), np.sum(imfs**2), rtol=1e-9)


def test_smoothing_widths_are_full_widths_at_half_maximum():
    fwhm = np.sqrt(8 * np.log(2))
    burst = np.exp(-(((TIMES - 2) / 0.1) ** 2) / 4) * tone(20)  # its power: SD 0.1 s
    freqs = np.arange(10, 30, 0.25)
    tfr = compute_hht(plant(burst), freqs, smooth_time=0.5, smooth_freq=3)
    power = tfr.data[0, 0] / tfr.data.sum()
    assert_allclose(power.sum(0) @ (TIMES - 2) ** 2, 0.01 + (0.5 / fwhm) ** 2, 1e-3)
    assert_allclose(power.sum(1) @ (freqs - 20) ** 2, (3 / fwhm) ** 2, 1e-2)


@given(n_times=st.integers(2, 700), exponent=st.floats(-1, 3))
def test_smoothing_in_time_is_the_mirrored_discrete_gaussian(n_times, exponent):
    inst = plant(np.random.default_rng(0).normal(size=(2, 1, 1, n_times)))
    freqs, sigma = [30, 90], 10**exponent
    plain = compute_hht(inst, freqs, **SPARSE).data
    seconds = sigma * np.sqrt(8 * np.log(2)) / SFREQ
    gain = np.exp(sigma**2 * (np.cos(np.pi * np.arange(n_times) / n_times) - 1))
    floor = 1e-6 * plain.mean(axis=(2, 3), keepdims=True)
    found = compute_hht(inst, freqs, smooth_time=seconds, smooth_freq=0).data
    expected = (1 - 1e-6) * idct(dct(plain) * gain) + floor
    assert_allclose(found, expected, rtol=1e-10, atol=1e-13 * plain.max())


@pytest.mark.parametrize("options", [SPARSE, {}])
def test_power_outside_the_bins_is_left_out(options):
    inst = plant([tone(20.75), tone(20.25, 2), tone(9.25)])
    power = compute_hht(inst, np.arange(10, 21), **options).data[0, 0]
    assert_allclose(power.sum(axis=0), 2)


def test_agrees_with_emd_on_real_eeg(real_epochs):
    emd = import_emd()
    out = decompose(real_epochs[0], picks="C3")
    imfs = out.get_imfs()[0, 0, :-1]
    ours = compute_hht(out, FREQS, periodic=True, **SPARSE).data[0, 0]
    edges = np.arange(1.5, 41)

    amplitude, _, frequency = instantaneous(imfs, 160, periodic=True)
    binned = emd.spectra.hilberthuang(frequency.T, amplitude.T, edges, sum_time=False)
    assert_allclose(ours, binned[1] / 2, rtol=1e-9)  # emd's is the squared amplitude

    _, freq, amp = emd.spectra.frequency_transform(imfs.T, 160, "hilbert")
    assert_allclose(amplitude, amp.T, rtol=1e-6)
    assert np.median(np.abs(frequency - freq.T)) < 0.2  # emd smooths the phase


def test_epochs_keep_their_labels():
    inst = labelled_epochs([[[tone(10, size)]] for size in (1, 2, 3, 4)])
    inst.metadata = pd.DataFrame({"size": [1, 2, 3, 4]})
    inst.drop(0)
    tfr = compute_hht(inst, FREQS)
    assert isinstance(tfr, EpochsTFR)
    assert tfr.ch_names == ["C3"]
    assert_array_equal(tfr.times, inst.times)
    assert_array_equal(tfr.selection, [1, 2, 3])
    assert_allclose(tfr["right"].data.sum(axis=2).mean(axis=(1, 2)), [2, 8])
    assert_allclose(tfr["size == 3"].data.sum(axis=2), 4.5)
    tfr.events[:] = 0
    assert inst.events.any()
    assert inst.times[0] == -1


def test_average_equals_the_average_of_the_epochs():
    inst = plant(np.random.default_rng(0).normal(size=(3, 2, 2, 200)))
    average = compute_hht(inst, FREQS, average=True, decim=3)
    assert isinstance(average, AverageTFR)
    assert average.nave == 3
    assert_allclose(average.data, compute_hht(inst, FREQS, decim=3).data.mean(0), 1e-4)


def test_evoked_gives_an_average():
    tfr = compute_hht(plant(tone(10), "evoked", nave=7, comment="left"), FREQS)
    assert (tfr.nave, tfr.comment, tfr.shape) == (7, "left", (1, 39, 1000))


def test_decimating_and_cropping_keep_times_and_power_aligned():
    envelope = 1 + tone(0.5, 0.5)
    inst = plant(envelope * tone(20))
    tfr = compute_hht(inst, FREQS, tmin=0.5, tmax=3.5, decim=5, **SPARSE)
    assert tfr.sfreq == SFREQ / 5
    assert_allclose(tfr.times, TIMES[125:876:5])
    expected = envelope[125:876:5] ** 2 / 2
    assert_allclose(tfr.data[0, 0].sum(axis=0)[1:-1], expected[1:-1], rtol=1e-3)


@pytest.mark.parametrize("decim", [1, 7])
def test_bad_span_neither_holds_nor_takes_power(decim):
    tfr = compute_hht(raw_with_gap(tone(10, 2)), FREQS, decim=decim)
    assert isinstance(tfr, RawTFR)
    gap = (tfr.times >= 1) & (tfr.times < 2)
    assert_allclose(tfr.data[0].sum(axis=0), np.where(gap, 0, 2), atol=1e-5)
    assert len(tfr.to_data_frame()) == tfr.data.size


def test_baseline_ratio_of_single_epochs_is_finite():
    tfr = compute_hht(labelled_epochs([[[tone(10, 1e-13)]]] * 2), FREQS)
    assert np.isfinite(tfr.apply_baseline((None, 0), "logratio").data).all()


def test_flat_channel_has_no_power():
    assert not compute_hht(plant(0 * TIMES), FREQS).data.any()


def test_real_imagery_weakens_mu_opposite_the_hand(real_raw):
    events, _ = mne.events_from_annotations(real_raw, {"T1": 1, "T2": 2})
    real_raw.set_eeg_reference().filter(2, 45).pick(["C3", "C4", "Cz", "Fz", "Pz"])
    epochs = mne.Epochs(real_raw, events, {"left": 1, "right": 2}, -2, 4, None)
    tfr = compute_hht(decompose(epochs), np.arange(4, 36), decim=4)
    mu = {}
    for hand in epochs.event_id:
        erd = tfr[hand].average().apply_baseline((-1.5, 0), "logratio")
        assert np.isfinite(erd.data).all()
        window = {"fmin": 9, "fmax": 14, "tmin": 0.5, "tmax": 3.5}
        mu[hand] = erd.get_data(["C3", "C4"], **window).mean(axis=(1, 2))
    assert mu["left"][1] < min(mu["left"][0], -0.1)
    assert mu["right"][0] < min(mu["right"][1], -0.1)
    assert erd.plot("C3", show=False)[0].axes[0].get_ylabel() == "Frequency (Hz)"
    assert erd.plot_topomap(**window, show=False).axes[0].images


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"freqs": 10}, ValueError, "two bins or more"),
        ({"freqs": [10, 5]}, ValueError, "rise"),
        ({"freqs": [10, 200]}, ValueError, "Stop at 125 Hz"),
        ({"imfs": 0}, ValueError, "count from 1"),
        ({"picks": "c3"}, ValueError, "C3"),
        ({"smooth_time": -1}, ValueError, "zero or more"),
        ({"smooth_time": None}, TypeError, "0 for none"),
        ({"smooth_freq": [1, 2]}, ValueError, "each of the 39"),
        ({"decim": 0}, ValueError, "at least 1"),
        ({"tmin": 9}, ValueError, "run from 0 to 3.996 s"),
        ({"average": True}, ValueError, "needs IMFEpochs"),
        ({"inst": TIMES}, TypeError, "decompose"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        compute_hht(**{"inst": plant(tone(10), "raw"), "freqs": FREQS, **options})


def test_result_too_large_for_memory_is_refused():
    inst = plant(np.zeros(2_000_000), "raw")
    with pytest.raises(MemoryError, match="Raise decim"):
        compute_hht(inst, np.linspace(1, 100, 2_000_000))


def test_workspace_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("mne_emd._io.memory.available_memory", lambda: 1e8)
    with pytest.raises(MemoryError):
        compute_hht(plant(np.zeros(1_000_000), "raw"), FREQS, decim=1000)


@pytest.mark.parametrize(
    ("freqs", "decim", "precision"),
    [(FREQS, 1, "f8"), (FREQS[:32], 4, "f4"), (np.arange(20, 101, 20), 1, "f8")],
)
def test_one_long_channel_needs_little_memory_beside_the_result(
    freqs, decim, precision
):
    inst = plant(np.random.default_rng(0).normal(size=(4, 100_003)), "raw")
    inst._data[:] = inst._data.astype(precision)  # as a file rounds them
    compute_hht(inst.copy().crop(0, 4), freqs)  # compile
    tracemalloc.start()
    try:
        size = compute_hht(inst, freqs, decim=decim).data.nbytes
        assert tracemalloc.get_traced_memory()[1] < 1.5 * size
    finally:
        tracemalloc.stop()


def test_many_short_epochs_give_what_each_gives_alone():
    imfs = np.random.default_rng(0).normal(size=(70, 4, 2, 100))
    inst = plant(imfs)
    together = compute_hht(inst, FREQS).data
    assert_array_equal(inst.get_data(), plant(imfs).get_data())  # it is read as a view
    for index in (0, 34, 69):
        alone = compute_hht(inst[index], FREQS).data[0]
        assert_allclose(together[index], alone, rtol=1e-9)


def test_every_width_of_filter_keeps_a_steady_tone_steady():
    inst = plant(tone(10, 2))
    seconds = np.linspace(0.01, 10, 201) * np.sqrt(8 * np.log(2)) / SFREQ
    freqs = np.linspace(9, 11, 201)
    power = compute_hht(inst, freqs, smooth_time=seconds, smooth_freq=2).data[0, 0]
    assert_allclose(power, power[:, [500] * TIMES.size], rtol=1e-6)
