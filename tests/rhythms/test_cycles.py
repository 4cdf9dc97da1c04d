from itertools import pairwise

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from peer import import_emd
from planted_modes import SFREQ, TIMES, labelled_epochs, plant, raw_with_gap, tone

from mne_emd import decompose, sift
from mne_emd.spectra import compute_cycles, instantaneous


@pytest.mark.parametrize("freq", [3, 11, 41])
@pytest.mark.parametrize("scale", [1, 1e-13])
def test_cycles_of_a_cosine(freq, scale):
    cycles = compute_cycles(plant(tone(freq, scale, 0.1), tmin=-1))
    period = 1 / freq
    starts = -1 + (np.arange(4 * freq - 1) + 0.75 - 0.1 / 2 / np.pi) * period
    assert cycles["is_good"].all()
    assert_allclose(cycles["time"], starts, atol=1e-9)
    assert_allclose(
        cycles[["duration", "freq", "amplitude"]] / [period, freq, scale], 1
    )
    assert_allclose(cycles["peak_time"], starts + period / 4, atol=period / 100)
    assert_allclose(cycles["trough_time"], starts + period * 0.75, atol=period / 100)
    assert_allclose(cycles[["ascent_fraction", "peak_fraction"]], 0.5, atol=0.02)


def test_shape_of_a_wave_that_rises_fast():
    angle = 2 * np.pi * 5 * TIMES + 1
    wave = np.sin(angle) + 0.2 * np.sin(2 * angle)
    crest = np.arccos((np.sqrt(1 + 32 * 0.2**2) - 1) / (8 * 0.2))  # of zero slope
    cycles = compute_cycles(plant(wave))
    assert_allclose(cycles["ascent_fraction"], crest / np.pi, atol=0.005)
    assert_allclose(cycles["peak_fraction"], 0.5, atol=0.005)


def test_rows_are_labelled():
    freqs = np.array([[[20, 5], [22, 6]], [[24, 7], [26, 8]]])
    inst = labelled_epochs(tone(freqs[..., None]))
    labels = ["condition", "epoch", "channel", "imf"]
    assert_allclose(compute_cycles(inst).groupby(labels)["freq"].mean(), freqs.ravel())
    assert set(compute_cycles(inst, imfs=2, picks="C4")["imf"]) == {2}


def test_no_cycle_touches_a_bad_span():
    cycles = compute_cycles(raw_with_gap(tone(10)))
    assert len(cycles) == 9 + 19
    assert ((cycles["time"] + cycles["duration"] < 1) | (cycles["time"] > 2)).all()


@pytest.mark.parametrize("signal", [0 * TIMES, TIMES, [1, -1]])
def test_no_cycles_give_an_empty_table_with_columns(signal):
    cycles = compute_cycles(plant(signal))
    assert cycles.empty
    assert {"channel", "epoch", "condition", "time", "is_good"} < set(cycles)


def test_real_cycles_are_as_many_as_the_rises_through_zero(real_epochs):
    out = decompose(real_epochs[:3], picks="C3")
    imf = out.get_imfs()[:, 0, 1]
    rises = np.sum((imf[:, :-1] < 0) & (imf[:, 1:] >= 0))
    good = compute_cycles(out, imfs=2).query("is_good")
    assert 0.9 * rises < len(good) < rises
    assert good.notna().all(axis=None)


def test_residual_is_refused():
    with pytest.raises(ValueError, match="residual"):
        compute_cycles(plant(tone(10)), imfs="residual")


def _cycles_by_emd(imf, method):
    """Yield time, amplitude, peak, trough, fall (in samples) and whether it is good."""
    cycles = import_emd().cycles
    amplitude, phase, _ = instantaneous(imf, 1, method=method)
    phase = (phase + np.pi / 2) % (2 * np.pi)
    labels = cycles.get_cycle_vector(phase, return_good=False, phase_step=np.pi).ravel()
    starts = [t + 1 for t in np.flatnonzero(np.diff(labels))]
    for a, b in pairwise(t for t in starts if phase[t - 1] - phase[t] > np.pi):
        begin, end = (
            np.interp(0, [phase[t - 1] - 2 * np.pi, phase[t]], [t - 1, t])
            for t in (a, b)
        )
        points = [
            cycles.cf_peak_sample(imf[a - 1 : b + 1], interp=True),
            cycles.cf_trough_sample(imf[a - 1 : b + 1], interp=True),
            cycles.cf_descending_zero_sample(imf[a:b], interp=True),
        ]
        peak, trough, fall = np.array(points, float) + np.array([a - 1, a - 1, a])
        good = cycles.is_good(phase[a:b], phase_edge=np.pi)
        good = good and begin < peak < fall < trough < end
        yield begin, amplitude[a:b].mean(), peak, trough, fall, good


@pytest.mark.parametrize("method", ["hilbert", "normalized"])
def test_values_are_those_of_emd(method):
    noise = np.random.default_rng(0).standard_normal(1500)
    # The last is no IMF: it has cycles with several crests, and phase that slips.
    imfs = np.vstack([sift(noise)[:-1], noise + np.roll(noise, 1) + np.roll(noise, 2)])
    table = compute_cycles(plant(imfs), method=method)
    expected = np.array([row for imf in imfs for row in _cycles_by_emd(imf, method)])
    fall = table["time"] + table["peak_fraction"] * table["duration"]
    times = np.c_[table[["time", "peak_time", "trough_time"]], fall] * SFREQ
    assert_allclose(times, expected[:, [0, 2, 3, 4]], atol=1e-8)
    assert_allclose(table["amplitude"], expected[:, 1])
    assert_array_equal(table["is_good"], expected[:, 5])
    assert 0 < (~table["is_good"]).sum() < len(table) / 2


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_plain_data_are_their_own_first_imf(scale):
    wave = tone(7, scale, 0.3) + tone(14, scale / 5)
    expected = compute_cycles(plant(wave, "raw"))
    raw = mne.io.RawArray(wave[None], mne.create_info(["C3"], SFREQ, "eeg"))
    pd.testing.assert_frame_equal(compute_cycles(raw), expected)
    from_array = compute_cycles(wave, SFREQ).assign(channel="C3")
    pd.testing.assert_frame_equal(from_array, expected)
    assert len(expected) == 27


def test_samples_at_zero_and_equal_neighbours_spoil_no_cycle():
    counts = np.round(100 * np.sin(2 * np.pi * np.arange(-2, 200) / 10)).astype(
        np.int16
    )
    cycles = compute_cycles(counts, 100)
    assert cycles["is_good"].all()
    assert_allclose(cycles["peak_time"], 0.045 + np.arange(19) / 10)
    assert_allclose(cycles["peak_fraction"], 0.5, atol=0.01)


def test_long_epochs_and_many_spans_keep_their_order_and_times():
    times = np.arange(40_000) / SFREQ
    waves = np.sin(2 * np.pi * np.array([[[5]], [[6]], [[7]]]) * (times - 0.01))
    for epoch, rows in compute_cycles(waves, SFREQ).groupby("epoch"):
        assert_allclose(
            rows["time"], 0.01 + np.arange(len(rows)) / (5 + epoch), atol=1e-4
        )
    table = compute_cycles(raw_with_gap([tone(20), tone(5)]))
    assert table.equals(table.sort_values(["imf", "time"]))


def test_metadata_are_offered():
    inst = labelled_epochs(tone(np.array([5, 6, 7])[:, None, None, None]))
    inst.metadata = pd.DataFrame({"rate": [5, 6, 7], "time": ["a", "b", "c"]})
    assert "rate" not in compute_cycles(inst)
    table = compute_cycles(inst[1:], metadata=True)
    assert_allclose(table["freq"], table["rate"])
    assert set(table["time_metadata"]) == {"b", "c"}
    assert "time_metadata" not in compute_cycles(inst, metadata="rate")


@pytest.mark.parametrize("signal", [0 * TIMES, tone(10) + 3, tone(1, 5) + tone(13)])
def test_plain_data_that_are_no_wave_give_one_warning(signal):
    with pytest.warns(RuntimeWarning, match="extract_rhythm") as caught:
        compute_cycles(np.array([signal, tone(10), signal]), SFREQ)
    assert len(caught) == 1
    assert "'ch0', 'ch2'" in str(caught[0].message)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="sfreq"):
        compute_cycles(tone(10))
    with pytest.raises(ValueError, match="decompose"):
        compute_cycles(tone(10), SFREQ, imfs=2)
    with pytest.raises(ValueError, match="NaN"):
        compute_cycles(np.where(TIMES == 1, np.nan, tone(10)), SFREQ)
