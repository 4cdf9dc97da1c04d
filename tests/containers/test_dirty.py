"""Jumps, NaN, BAD spans, bad channels and high sampling rates."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_emd import as_imfs, decompose, sift
from mne_emd.exceptions import EmptyModesWarning, MNEEMDWarning, ResidualWarning


def red(*shape):
    return lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(shape))


def tone(freq, n_times, sfreq=100):
    return np.sin(2 * np.pi * freq * np.arange(n_times) / sfreq)


def as_raw(data, *annotation, sfreq=100, first_samp=0):
    data = np.atleast_2d(data)
    info = mne.create_info(len(data), sfreq, "eeg")
    raw = mne.io.RawArray(data, info, first_samp=first_samp)
    return raw.set_annotations(mne.Annotations(*annotation)) if annotation else raw


@pytest.mark.parametrize("cut", [500, 501])
@pytest.mark.parametrize(
    ("label", "early", "duration"),
    [("boundary", 0, 0), ("boundary", 0.5, 3), ("New Segment/", 0, 0.01)],
)
def test_a_jump_in_time_cuts_and_covers_nothing(cut, label, early, duration):
    data = red(1000) + 3000 * (np.arange(1000) >= cut)
    out = decompose(as_raw(data, (cut - early) / 100, duration, label, first_samp=7))
    expected = np.hstack([sift(data[:cut]), sift(data[cut:])])
    assert_array_equal(out.get_imfs()[0], expected)


def test_an_event_that_only_starts_with_boundary_is_no_jump():
    out = decompose(as_raw(red(1000), 2, 3, "boundary crossed"))
    assert_array_equal(out.get_imfs()[0], sift(red(1000)))


@pytest.mark.parametrize("gap", [(993, 1000), (999, 1000), (0, 5), (400, 401)])
@pytest.mark.parametrize("preload", [True, False])
def test_annotated_nan_is_skipped_to_the_last_sample(gap, preload, tmp_path):
    data = red(1000)
    data[slice(*gap)] = np.nan
    raw = as_raw(data)
    raw.set_annotations(mne.preprocessing.annotate_nan(raw))
    raw.save(tmp_path / "x_raw.fif", fmt="double")
    out = decompose(mne.io.read_raw(tmp_path / "x_raw.fif", preload=preload))
    spans = [(a, b) for a, b in [(0, gap[0]), (gap[1], 1000)] if a < b]
    assert_allclose(out.get_imfs()[0], sift(data, spans=spans), atol=1e-12)
    assert np.isfinite(out.compute_marginal_spectrum([10, 20]).get_data()).all()


@pytest.mark.parametrize("mark_first", [True, False])
def test_a_bad_span_has_no_say_in_reconstruct(mark_first):
    slow = 15 * tone(0.5, 6000)
    burst = 300 * tone(20, 6000) * (np.abs(np.arange(6000) - 2100) < 90)
    marks = mne.Annotations(20, 2, "BAD_muscle")
    raw = as_raw(20 * tone(10, 6000) + slow + burst)
    out = decompose(raw.set_annotations(marks if mark_first else None), n_imfs=1)
    found = out.set_annotations(marks).reconstruct(fmax=4).get_data()[0]
    assert_allclose(found[100:1500], slow[100:1500], atol=1)


@pytest.mark.parametrize("join", [False, True])
def test_epochs_across_a_bad_span_are_pointed_out(join):
    out = decompose(as_raw(red(2, 1000), 4.5, 0.5, "BAD"))
    epochs = mne.make_fixed_length_epochs(out, 2, reject_by_annotation=False)
    if join:  # which loses the annotations
        epochs = mne.concatenate_epochs([epochs], verbose="error")
    with pytest.warns(RuntimeWarning, match=r"1 epochs \(the first is 2\)"):
        cut = as_imfs(epochs)
    with pytest.warns(RuntimeWarning, match="reject_by_annotation") as caught:
        cut.compute_hht([10, 20, 30])
    assert len(caught) == 1
    assert cut.drop(2).get_imfs().shape == (4, 2, 5, 200)


def test_reconstruct_counts_the_channels_that_a_band_leaves_flat():
    out = decompose(as_raw([tone(20, 1000), tone(5, 1000), 0 * tone(5, 1000)]))
    with pytest.warns(RuntimeWarning, match=r"1 of 3 channels \('1'\).*mask"):
        found = out.reconstruct(fmin=13, fmax=30).get_data()
    assert_allclose(found.std(axis=1), [0.5**0.5, 0, 0], atol=0.02)


@pytest.fixture
def fast_raw():
    noise = 5 * np.random.default_rng(0).standard_normal((2, 20480))
    return as_raw(noise + 20 * tone(10, 20480, 2048), sfreq=2048)


def test_reconstruct_says_when_its_band_lies_in_the_residual(fast_raw):
    drifting = fast_raw.apply_function(lambda x: x + 1000)
    with pytest.warns(MNEEMDWarning) as caught:
        decompose(drifting).reconstruct(fmin=8, fmax=13)
    assert [one.category for one in caught] == [EmptyModesWarning, ResidualWarning]
    assert "fmin=8" in str(caught[1].message)


@pytest.mark.parametrize("method", ["emd", "mask", "memd", "filter_bank", "vmd"])
def test_fmin_sifts_down_to_the_rhythm(fast_raw, method):
    out = decompose(fast_raw, fmin=4, method=method)
    assert 4 < out.n_imfs < 12
    assert out.sift_options["n_imfs"] == out.n_imfs
    residual = out.get_imfs(imfs="residual")[:, 0]
    left = np.abs(np.fft.rfft(residual)[:, 100]) / (20480 / 2)
    assert left.max() < 0.1 * 20


@pytest.mark.parametrize("method", ["emd", "mask"])
def test_a_constant_channel_has_no_say_in_the_number_of_imfs(method):
    data = red(2, 3001)
    expected = decompose(as_raw(data), fmin=4, method=method).n_imfs
    data = np.vstack([data, np.full(3001, 1e-3)])
    assert decompose(as_raw(data), fmin=4, method=method).n_imfs == expected


def test_a_lower_fmin_takes_more_imfs(epochs, raw):
    counts = [decompose(raw, fmin=fmin).n_imfs for fmin in (16, 4, 1)]
    assert counts == sorted(set(counts))
    assert decompose(epochs, fmin=0.01).n_imfs <= decompose(epochs, n_imfs=None).n_imfs


def test_modes_can_be_chosen_and_excluded(out):
    modes = out.get_imfs()
    assert_array_equal(out.get_imfs(imfs=["residual", 1]), modes[..., [2, 0], :])
    assert_array_equal(out.get_imfs(imfs="imfs"), modes[..., :2, :])
    assert_allclose(out.reconstruct(exclude=[1]).get_data(), modes[..., 1:, :].sum(-2))
    assert_allclose(out.reconstruct([1, 2], exclude=2).get_data(), modes[..., 0, :])
    with pytest.raises(ValueError, match="leaves no mode"):
        out.reconstruct(1, exclude=1)


def test_a_bad_channel_can_keep_its_place_to_be_interpolated(out):
    mode = out.get_imf(1, keep_bads=True)
    assert mode.ch_names == ["C3", "Cz", "C4", "Fz", "Pz"]
    assert mode.info["bads"] == ["Fz"]
    assert_array_equal(mode.get_data(out.imf_ch_names), out.get_imf(1).get_data())
    assert not mode.get_data("Fz").any()
    assert mode.interpolate_bads(origin=(0, 0, 0)).get_data("Fz").any()


def test_a_dead_stretch_is_not_taken_for_a_bad_span():
    data = red(2, 2000)
    data[:, 1500:] = 0
    out = decompose(as_raw(data, 4.5, 0.5, "BAD"))
    assert not out.get_imfs()[:, 0, 1600:].any()
    epochs = mne.make_fixed_length_epochs(out, 2, reject_by_annotation=False)
    with pytest.warns(RuntimeWarning, match="Times in 1 epochs"):
        as_imfs(epochs)
