import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import decompose
from mne_emd.exceptions import (
    FlatSegmentWarning,
    LineNoiseWarning,
    OutlierWarning,
    RhythmWarning,
)
from mne_emd.rhythms import compute_phase_aligned, extract_rhythm

SFREQ = 250
TIMES = np.arange(5000) / SFREQ


def angles(freq=8, sfreq=SFREQ, seconds=20, drift=0.05):
    times = np.arange(seconds * sfreq) / sfreq
    return 2 * np.pi * np.cumsum(freq * np.exp(drift * np.sin(1.3 * times))) / sfreq


def skewed(angle, skew=0.4):
    """Return a wave whose shape vector is about ``1j * skew / 4``."""
    return np.cos(angle + skew * np.cos(angle))


def pink(shape, size=0.2, seed=0):
    terms = np.fft.rfft(np.random.default_rng(seed).standard_normal(shape))
    noise = np.fft.irfft(terms / np.sqrt(np.arange(terms.shape[-1]).clip(2)))
    return size * noise / noise.std()


def error(found, wave):
    return np.std(found - wave) / np.std(wave)


def shape_of(wave, sfreq=SFREQ):
    return compute_phase_aligned(wave, sfreq)


def one_warning(match, *args, **kwargs):
    kinds = {"pop": OutlierWarning, "flat": FlatSegmentWarning, "may": LineNoiseWarning}
    with pytest.warns(
        kinds.get(match.split()[0], RhythmWarning), match=match
    ) as caught:
        result = extract_rhythm(*args, **kwargs)
    assert len(caught) == 1
    return result


@pytest.mark.parametrize(
    ("freq", "sfreq"),
    [(8, 100), (8, 250), (8, 2000), (1.5, 100), (22, 160), (75, 1000)],
)
def test_a_wave_is_found_with_its_shape_at_any_rate(freq, sfreq):
    wave = skewed(angles(freq, sfreq))
    found, freqs = extract_rhythm(
        wave + pink(wave.shape), None, sfreq, return_freq=True
    )
    assert_allclose(freqs, [freq], rtol=0.04)
    assert error(found, wave) < 0.12
    assert abs(shape_of(found, sfreq).mean_vector - 0.1j) < 0.015


@pytest.mark.parametrize("method", ["mask", "filter_bank", "emd", "iterated_mask"])
def test_a_drifting_wave_is_followed_beyond_its_first_band(method):
    wave = skewed(angles(drift=0.4))
    found = extract_rhythm(wave + pink(5000), sfreq=SFREQ, method=method)
    assert error(found, wave) < 0.15


@pytest.mark.parametrize("seed", range(3))
def test_a_sine_in_noise_stays_a_sine(seed):
    found = extract_rhythm(np.cos(angles()) + pink(5000, 0.5, seed), sfreq=SFREQ)
    assert np.abs(shape_of(found).shape_vectors).mean() < 0.02


@pytest.mark.parametrize("mean", [0.35, 0])
def test_a_shape_that_is_new_at_each_cycle_survives(mean):
    angle = angles()
    cycle = (angle / (2 * np.pi) + 0.25).astype(int)
    skews = mean + np.random.default_rng(1).uniform(-0.35, 0.35, cycle[-1] + 1)
    found = shape_of(
        extract_rhythm(skewed(angle, skews[cycle]) + pink(5000, 0.05), 8, SFREQ)
    )
    middles = (found.cycles["time"] + found.cycles["duration"] / 2) * SFREQ
    true = skews[cycle[middles.astype(int)]] / 4
    assert np.corrcoef(true, found.shape_vectors.imag)[0, 1] > 0.9
    assert np.polyfit(true, found.shape_vectors.imag, 1)[0] > 0.65


@pytest.mark.parametrize("skew", [0, 0.4])
@pytest.mark.parametrize(
    ("other", "size"), [(4.5, 2), (11.5, 1.5), (18.5, 0.5), (31, 1)]
)
def test_another_rhythm_is_left_out(other, size, skew):
    wave = skewed(angles(drift=0.02), skew)
    mixed = wave + size * np.cos(2 * np.pi * other * TIMES) + pink(5000, 0.1)
    assert error(extract_rhythm(mixed, 8.5, SFREQ), wave) < 0.15


def test_the_highest_peak_over_the_background_is_taken_and_named():
    noise = np.cumsum(np.random.default_rng(0).standard_normal(5000))
    mixed = noise + 4 * np.cos(angles(3)) + 2 * np.cos(angles(21, drift=0.01))
    with mne.utils.catch_logging() as log:
        extract_rhythm(mixed, sfreq=SFREQ, verbose=True)
    assert "ch0: a rhythm at 21 Hz" in log.getvalue()
    assert_allclose(extract_rhythm(mixed, 4, SFREQ, return_freq=True)[1], 3, rtol=0.05)


def test_a_harmonic_that_stands_higher_is_not_taken_for_the_rhythm():
    angle = angles(6, drift=0.01)
    wave = np.cos(angle) + 0.8 * np.cos(2 * angle + 1)
    noise = np.cumsum(pink(5000, 0.05))
    assert error(extract_rhythm(wave + noise, sfreq=SFREQ), wave) < 0.2


@pytest.mark.parametrize("freq", [5, 10, 12.5])
def test_a_wave_without_noise_comes_back_with_its_many_harmonics(freq):
    wave = sum(np.sin(2 * np.pi * k * freq * TIMES) / k**1.5 for k in range(1, 8))
    assert error(extract_rhythm(wave, sfreq=SFREQ), wave) < 0.03


@pytest.mark.parametrize("scale", [1e-200, 1e-13, -1e6])
def test_unit_and_offset_do_not_matter(scale):
    noisy = skewed(angles()) + pink(5000)
    found = extract_rhythm(scale * (noisy + 300 + TIMES), sfreq=SFREQ)
    assert error(found / scale, extract_rhythm(noisy, sfreq=SFREQ)) < 0.01


@pytest.mark.parametrize("line_freq", [50, 60])
def test_line_noise_is_neither_the_rhythm_nor_a_harmonic(line_freq):
    wave = skewed(angles(10, drift=0))
    line = 20 * np.sin(2 * np.pi * line_freq * TIMES) + 3 * np.sin(
        4 * np.pi * line_freq * TIMES
    )
    assert error(extract_rhythm(wave + line + pink(5000), sfreq=SFREQ), wave) < 0.1
    assert error(extract_rhythm(wave + line, line_freq, SFREQ), line) < 0.2
    one_warning("taken for line noise", line, sfreq=SFREQ)


@pytest.mark.parametrize(
    "pop",
    [
        5000 * np.exp(-(((TIMES - 4) / 0.08) ** 2)),
        300 * (TIMES == 4),
        100 * (TIMES > 4),
        200 * (TIMES > 4) * np.exp((4 - TIMES) / 0.3),
    ],
    ids=["bump", "spike", "step", "decay"],
)
def test_a_pop_is_cut_out(pop):
    wave = skewed(angles())
    found = one_warning("pop", wave + pink(5000) + pop, sfreq=SFREQ)
    far = (TIMES < 3) | (TIMES > 6)
    assert error(found[far], wave[far]) < 0.12
    assert np.abs(found).max() < 3


def test_a_large_burst_is_no_pop():
    wave = skewed(angles()) * np.exp(-(((TIMES - 9) / 0.8) ** 2))
    assert error(extract_rhythm(wave + pink(5000, 0.01), sfreq=SFREQ), wave) < 0.05


def test_each_cause_has_its_warning_and_spares_the_good_channel():
    good = skewed(angles()) + pink(5000)
    data = np.array([good, 0 * good + 2, pink(5000), good * (TIMES < 12)])
    with (
        pytest.warns(
            FlatSegmentWarning, match="(?s)'ch1' is flat.*'ch3' is flat for a"
        ),
        pytest.warns(RhythmWarning, match="No rhythm.*'ch2'"),
    ):
        found, freqs = extract_rhythm(data, sfreq=SFREQ, return_freq=True)
    assert_array_equal(found[0], extract_rhythm(good, sfreq=SFREQ))
    assert_allclose(freqs, [8, np.nan, np.nan, 8], rtol=0.03)
    assert not found[1].any()
    assert not found[3, TIMES > 12.3].any()


@pytest.mark.parametrize("band", [(None, None), (1, 40), (8, 30)])
@pytest.mark.parametrize("hint", [None, 10])
def test_noise_has_no_rhythm_however_it_was_filtered(band, hint):
    noise = mne.filter.filter_data(pink((4, 15000)), SFREQ, *band)
    freqs = one_warning("No rhythm", noise, hint, SFREQ, return_freq=True)[1]
    assert np.isnan(freqs).all()


def test_a_floor_of_white_noise_under_a_low_pass_is_no_rhythm():
    white = np.random.default_rng(0).standard_normal((2, 40000))
    noise = mne.filter.filter_data(white[0].cumsum() + 8 * white[1], SFREQ, 1, 40)
    one_warning("No rhythm", noise, sfreq=SFREQ)


def test_what_a_bad_span_holds_changes_nothing():
    wave = 1e-5 * skewed(angles())
    data = np.array([wave + pink(5000, 2e-6), TIMES // 1])
    info = mne.create_info(["C3", "STI"], SFREQ, ["eeg", "stim"])
    results = []
    for filler in (np.nan, 1.0):
        data[0, 1000:1500] = filler
        raw = mne.io.RawArray(data.copy(), info, first_samp=70)
        raw.set_annotations(mne.Annotations(4, 2, "BAD_move"))
        results.append(extract_rhythm(raw))
        assert_array_equal(raw.get_data(), data)
    found = results[0].get_data()[0]
    assert_array_equal(results[1].get_data(), [found, data[1]])
    assert results[0].annotations == raw.annotations
    assert not found[1000:1500].any()
    assert error(found[1500:], wave[1500:]) < 0.1
    assert extract_rhythm(decompose(raw), picks="C3").ch_names == ["C3"]


def test_short_epochs_keep_the_shape_of_their_own_condition():
    skews = np.tile([0.5, -0.2], 20)[:, None]
    waves = skewed(angles(10, seconds=1) + np.arange(40)[:, None], skews)
    data = (waves + pink(10000).reshape(40, -1))[:, None]
    found = extract_rhythm(mne.EpochsArray(data, mne.create_info(1, SFREQ, "mag")))
    assert error(found.get_data()[:, 0], waves) < 0.17
    aligned = compute_phase_aligned(found)
    means = [aligned[f"epoch % 2 == {odd}"].mean_vector for odd in (0, 1)]
    assert_allclose(means, [0.5j / 4, -0.2j / 4], atol=0.015)


def test_a_slow_change_of_shape_keeps_its_size_in_noise():
    skews = np.repeat([0.2, 0.5] * 3, 5000)
    wave = skewed(angles(seconds=120), skews)
    found = shape_of(extract_rhythm(wave + pink(30000, 0.4), sfreq=SFREQ))
    low, high = (found[f"time // 20 % 2 == {odd}"].mean_vector for odd in (0, 1))
    assert_allclose(high - low, 0.3j / 4, atol=0.012)


def test_activity_at_the_harmonic_makes_no_cycles_between_bursts():
    size = np.where(TIMES % 4 < 2, 1, 0.15)
    beta = mne.filter.filter_data(pink(5000, 1, seed=1), SFREQ, 17, 23)
    noisy = size * skewed(angles(10, drift=0.02)) + 0.5 * beta + pink(5000, 0.05)
    cycles = shape_of(extract_rhythm(noisy, 10, SFREQ)).cycles
    assert np.mean(cycles["freq"] > 14) < 0.03


def test_bad_arguments_are_named():
    wave = skewed(angles())
    for kind, match, arguments in [
        (ValueError, "sfreq", {"sfreq": None}),
        (ValueError, "half the sampling rate", {"freq": 200}),
        (TypeError, "freq must be a number", {"freq": (8, 12)}),
        (ValueError, "Did you mean 'mask'", {"method": "masks"}),
        (TypeError, "Pass freq", {"mask_freqs": [10]}),
        (ValueError, "last axis", {"inst": wave.reshape(-1, 2)}),
        (ValueError, "NaN", {"inst": np.where(TIMES == 1, np.nan, wave)}),
    ]:
        with pytest.raises(kind, match=match):
            extract_rhythm(**{"inst": wave, "sfreq": SFREQ} | arguments)
    assert not one_warning("two cycles", wave[:40], 8, SFREQ).any()


@pytest.mark.parametrize(
    ("name", "sfreq", "freq"), [("ca1", 1250, 8), ("hc2", 1000, 6.7)]
)
def test_hippocampal_theta_is_found_and_is_no_sine(data_dir, name, sfreq, freq):
    if not (path := data_dir / "lfp" / f"{name}.npy").exists():
        pytest.skip(f"{path} is missing")
    found, freqs = extract_rhythm(
        np.load(path)[: 30 * sfreq], None, sfreq, return_freq=True
    )
    assert_allclose(freqs, freq, rtol=0.1)
    assert abs(shape_of(found, sfreq).mean_vector) > 0.04


def with_line_noise(sfreq, line_freq, sizes=(3, 0.4, 0.6)):
    """Return a 10 Hz rhythm in noise, and line that was sampled without a low-pass."""
    wave = 0.5 * np.cos(angles(10, sfreq, 40))
    angle = angles(line_freq + 0.01, sfreq, 40, drift=0.0002)
    line = sum(size * np.sin(k * angle + k) for k, size in enumerate(sizes, 1))
    return wave + pink(wave.shape, 0.5), line


@pytest.mark.parametrize(
    ("sfreq", "line_freq"),
    [(250, 60), (256, 50), (160, 60), (128, 50), (100, 60), (160, 50)],
)
def test_aliased_line_noise_is_removed_even_from_the_rhythms_own_frequency(
    sfreq, line_freq
):
    clean, line = with_line_noise(sfreq, line_freq)
    found, expected = (extract_rhythm(x, sfreq=sfreq) for x in (clean + line, clean))
    assert error(found, expected) < 0.15


def test_an_alias_without_its_fundamental_is_doubted_and_freq_cures():
    clean, line = with_line_noise(160, 60, (3, 0, 1))
    filtered = mne.filter.filter_data(clean + line, 160, None, 40)
    one_warning("may be line noise", filtered, sfreq=160)
    one_warning(
        "may be line noise", mne.filter.notch_filter(clean + line, 160, 60), sfreq=160
    )
    for freq in (10, 20):
        found = extract_rhythm(filtered, freq, 160, return_freq=True)[1]
        assert_allclose(found, freq, rtol=0.03)


@pytest.mark.parametrize(("drift", "size"), [(0.05, 3), (0, 0)])
def test_a_rhythm_where_line_noise_could_fold_to_is_kept(drift, size):
    wave = np.cos(angles(20, 160, 40, drift))
    noisy = wave + with_line_noise(160, 60, [size])[1] + pink(wave.shape)
    assert error(extract_rhythm(noisy, sfreq=160), wave) < 0.15


@pytest.mark.parametrize(("offset", "step"), [(0, 1e-9), (100, 1e-9), (0, 0.1)])
def test_short_dropouts_are_zero_with_a_warning(offset, step):
    wave, lost = skewed(angles()), (TIMES - 0.03) % 2 < 0.2
    data = np.where(lost, 0, np.round((wave + pink(5000) + offset) / step))
    found = one_warning("flat for a time", data, sfreq=SFREQ)
    assert not found[lost].any()
    assert error(step * found[~lost], wave[~lost]) < 0.2


@pytest.mark.parametrize("sfreq", [250, 2000])
def test_a_coarse_converter_and_clipping_are_no_dropouts(sfreq):
    wave = np.cos(angles(sfreq=sfreq)) + pink(20 * sfreq, 0.05)
    for data in (np.round(2 * wave), wave.clip(-0.6, 0.6)):
        assert extract_rhythm(data, sfreq=sfreq).all()


@pytest.mark.parametrize("method", ["memd", "mvmd"])
def test_multivariate_methods_are_refused(method):
    with pytest.raises(ValueError, match="sifts channels together"):
        extract_rhythm(pink((2, 500)), sfreq=SFREQ, method=method)


@pytest.mark.parametrize("kind", ["swells", "jumps", "clipped", "railway"])
def test_unsteady_line_noise_is_not_the_rhythm(kind):
    wave, angle = skewed(angles(10, drift=0.02)), 2 * np.pi * 50 * TIMES
    jumps = np.repeat(np.random.default_rng(1).uniform(0, 7, 20), SFREQ)
    line = {
        "swells": (1 + 0.9 * np.sin(2 * np.pi * 0.4 * TIMES)) * np.sin(angle),
        "jumps": np.sin(angle + jumps),
        "clipped": np.sin(1.2 * angle).clip(-0.7, 0.7),
        "railway": np.sin(2 * np.pi * 16.7 * TIMES),
    }[kind]
    raw = mne.io.RawArray(
        [wave + pink(5000) + 10 * line], mne.create_info(1, SFREQ, "eeg")
    )
    raw.info["line_freq"] = 16.7 if kind == "railway" else None
    found, freqs = extract_rhythm(raw, return_freq=True)
    assert_allclose(freqs, 10, rtol=0.02)
    assert error(found.get_data()[0], wave) < 0.15
