import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from planted_modes import TIMES, labelled_epochs, plant, tone

from mne_emd import decompose
from mne_emd.viz import plot_hht

FREQS = np.arange(5, 31)


def image(figure):
    return figure.axes[0].collections[0].get_array()


def test_shows_one_epoch_or_the_mean_in_microvolts():
    inst = labelled_epochs([[[tone(10, 2e-6)]], [[tone(10, 4e-6)]]])
    mean = plot_hht(inst, FREQS, dB=False)
    assert_allclose(image(mean).sum(axis=0), 5)
    assert mean.axes[1].get_ylabel() == "Power (µV²/Hz)"
    assert_allclose(mean.axes[0].get_ylim(), [4.5, 30.5])
    second = plot_hht(inst, FREQS, epoch=1, smooth_freq=0)
    assert_allclose(image(second)[5], 10 * np.log10(8), rtol=1e-4)


@pytest.mark.parametrize(("dB", "change"), [(False, -75), (True, -6.02)])
def test_halved_amplitude_is_the_change_from_baseline(dB, change):
    signal = np.where(TIMES < 1.5, 1, 0.5) * tone(20)
    inst = labelled_epochs([[[signal]]] * 2)
    figure = plot_hht(inst, FREQS, baseline=(-0.7, 0), tmin=1, tmax=2, dB=dB)
    assert_allclose(image(figure)[FREQS == 20], change, rtol=0.02)
    assert sum(figure.axes[0].collections[0].get_clim()) == 0


def test_raw_baseline_may_lie_outside_the_times_shown():
    raw = plant(np.r_[tone(20), np.tile(tone(20, 2), 5)], "raw")
    figure = plot_hht(raw, FREQS, baseline=(1, 3), tmin=10, dB=False)
    assert_allclose(figure.axes[0].get_xlim(), [10, 20], atol=0.01)
    assert_allclose(image(figure)[FREQS == 20], 300, rtol=0.01)


@pytest.mark.parametrize("freq", [2, 60])
def test_default_frequencies_hold_the_imfs_with_room_to_spare(freq):
    top = plot_hht(plant(tone(freq))).axes[0].get_ylim()[1]
    assert 1.1 * freq < top < 2 * freq


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"baseline": True}, TypeError, "pair"),
        ({"baseline": (-2, -1)}, ValueError, "No sample"),
        ({"freqs": "C3"}, TypeError, "picks='C3'"),
        ({"vlim": (3, 1)}, ValueError, "must rise"),
        ({"smoth_time": 1}, TypeError, "Did you mean 'smooth_time'"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        plot_hht(plant(tone(10)), **options)


def greyed(ax):
    return [(p.get_x(), p.get_x() + p.get_width()) for p in ax.patches]


def raw_with_flat_c3():
    alive = (TIMES < 1) | (TIMES >= 2)
    return plant([[tone(20) * alive], [tone(20)]], "raw")


def test_flat_segment_is_grey_and_outside_the_baseline_and_the_colour_range():
    picks = ["C4", "C3"]
    figure = plot_hht(raw_with_flat_c3(), [15, 20, 25], picks=picks, baseline=(0, 3))
    sound, flat = figure.axes[:2]
    assert not greyed(sound)
    assert_allclose(greyed(flat), [(1, 2)], atol=0.02)
    values = flat.collections[0].get_array()
    assert values.mask[:, (TIMES > 1.02) & (TIMES < 1.98)].all()
    assert_allclose(values[1, (TIMES > 2.5) & (TIMES < 3.5)], 0, atol=0.2)
    assert sound.collections[0].get_clim()[1] < 10


def test_baseline_within_a_flat_segment_is_named():
    with pytest.warns(RuntimeWarning, match="'C3' is flat throughout the baseline"):
        figure = plot_hht(raw_with_flat_c3(), FREQS, baseline=(1.2, 1.8))
    assert image(figure).mask.all()


def test_default_frequencies_warn_of_a_rhythm_in_the_residual():
    raw = plant(tone(40), "raw", residual=tone(6, 3))
    with pytest.warns(RuntimeWarning, match="from 4 to 8 Hz lies in the residual"):
        plot_hht(raw)
    plot_hht(raw, imfs="all")
    plot_hht(plant(tone(40), "raw", residual=tone(1, 3)))


def test_default_frequencies_resolve_theta_under_faint_fast_noise():
    noise = np.random.default_rng(0).normal(size=5000)
    signal = np.sin(2 * np.pi * 8 * np.arange(5000) / 1250) + 0.05 * noise
    mesh = plot_hht(decompose(signal, sfreq=1250, fmin=2)).axes[0].collections[0]
    edges = mesh.get_coordinates()[:, 0, 1]
    assert 30 < edges[-1] < 60
    peak = (10 ** (mesh.get_array() / 10)).mean(axis=1).argmax()
    assert_allclose(edges[peak : peak + 2], 8, atol=1)


def test_residual_is_judged_over_all_picks_and_names_the_channel():
    def raw(kept):
        shares = np.array([[1.0], [kept], [1.0]])
        slow = tone(6) * shares
        imfs = np.stack([tone(20) + 0 * slow, slow], axis=1)
        return plant(imfs, "raw", residual=(tone(6) - slow)[:, None])

    plot_hht(raw(0.65), FREQS, picks="eeg")  # 42 % of the power, in one of three
    with pytest.warns(RuntimeWarning, match=r"1 of 3 channels \('C4'\)"):
        plot_hht(raw(0.1), FREQS, picks="eeg")


def test_grand_average_shows_its_change_whoever_takes_the_baseline():
    signal = np.where(TIMES < 1.5, 1, 0.5) * tone(20)
    subjects = [labelled_epochs([[[size * signal]]] * 2) for size in (1, 3)]
    mean = mne.grand_average([x.compute_hht(FREQS, average=True) for x in subjects])
    before, window = mean.data.copy(), {"tmin": 1, "tmax": 2}
    figure = plot_hht(mean, baseline=(-0.7, 0), **window)
    assert_allclose(image(figure)[FREQS == 20], -6.02, rtol=0.02)
    assert (mean.data == before).all()
    for tfr in (mean, subjects[0].compute_hht(FREQS)):
        figure = plot_hht(tfr.apply_baseline((-0.7, 0), "ratio"), **window)
        assert_allclose(image(figure)[FREQS == 20], 0.25, rtol=0.02)
        with pytest.raises(ValueError, match="Leave baseline out"):
            plot_hht(tfr, baseline=(None, 0))
    with pytest.raises(TypeError, match="crop"):
        plot_hht(mean, FREQS)


def test_computed_spectrum_looks_as_that_of_its_data():
    inst = labelled_epochs([[[tone(10, 2e-6)]], [[tone(10, 4e-6)]]])
    found = plot_hht(inst.compute_hht(FREQS), picks="C3", epoch=1, dB=False)
    assert_allclose(image(found).sum(axis=0), 8)
    plain = plot_hht(inst.reconstruct(), FREQS, n_shifts=4)
    assert FREQS[image(plain)[:, 500].argmax()] == 10
