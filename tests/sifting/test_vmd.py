"""VMD and MVMD, against vmdpy and against signals whose modes are known."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_emd import sift
from mne_emd.sifting import centre_frequencies, learn_options

vmd = partial(sift, method="vmd")
FREQS = np.array([31, 19, 11])


def tones(sfreq=250, n_times=500, phases=0.0):
    times = np.arange(n_times) / sfreq
    return np.sin(2 * np.pi * FREQS[:, None] * times + np.reshape(phases, (-1, 1)))


def eeg(seed=0, n_times=15000):
    """Red noise and a 10 Hz rhythm, at 250 Hz."""
    noise = np.random.default_rng(seed).standard_normal(n_times)
    return lfilter([1], [1, -0.95], noise) + 2 * np.sin(
        np.arange(n_times) * np.pi / 12.5
    )


def correlations(modes, sources):
    return np.corrcoef(modes[: len(sources)], sources).diagonal(len(sources))


@pytest.mark.parametrize(("sfreq", "n_times"), [(250, 251), (160, 640), (2048, 9001)])
@pytest.mark.parametrize("sizes", [(1, 1, 1), (0.1, 0.4, 1)])
@pytest.mark.parametrize("n_imfs", [3, 4])
def test_close_tones_come_apart_at_the_defaults(sfreq, n_times, sizes, n_imfs):
    sources = tones(sfreq, n_times, (0, 1, 2)) * np.array(sizes)[:, None]
    modes = vmd(sources.sum(axis=0), n_imfs=n_imfs)
    assert correlations(modes, sources).min() > 0.98
    found = centre_frequencies(sources.sum(axis=0), n_imfs=n_imfs, sfreq=sfreq)
    assert_allclose(found.freqs[:3], FREQS, rtol=0.015)
    assert found.converged


@pytest.mark.parametrize(("init", "code"), [("zero", 0), ("uniform", 1)])
@pytest.mark.parametrize("tau", [0.0, 0.3])
def test_the_published_algorithm_agrees_with_vmdpy(init, code, tau):
    vmdpy = pytest.importorskip("vmdpy")
    x = tones().sum(axis=0) + 0.02 * np.random.default_rng(0).standard_normal(500)
    x -= x.mean()
    theirs, _, centres = vmdpy.VMD(x, 2000, tau, 3, 0, code, 0)
    options = {"n_imfs": 3, "alpha": 2000, "tau": tau, "init": init, "tol": 0}
    options["max_iterations"] = len(centres) - 1
    with pytest.warns(RuntimeWarning, match="before VMD converged"):
        ours = vmd(x, **options)
    order = np.argsort(-centres[-1])
    # vmdpy puts a copy of the last bin at the Nyquist frequency, where we put none.
    assert_allclose(ours[:3], theirs[order], atol=1e-3 if tau else 1e-5)
    assert_allclose(centre_frequencies(x, **options).freqs, centres[-1, order], 1e-6)


def test_mvmd_is_the_iteration_of_its_paper():
    x = np.random.default_rng(0).standard_normal((3, 3)) @ tones(n_times=201)
    x = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    spectra = np.fft.rfft(np.hstack([x, x[:, ::-1]]))
    freqs, centres = np.fft.rfftfreq(402), np.arange(3) / 6
    modes = np.zeros((3, *spectra.shape), complex)
    for _ in range(7):
        for k in range(3):
            rest = spectra - modes.sum(axis=0) + modes[k]
            modes[k] = rest / (1 + 500 * (freqs - centres[k]) ** 2)
            centres[k] = np.average(freqs, weights=(abs(modes[k]) ** 2).sum(axis=0))
    expected = np.fft.irfft(modes[np.argsort(-centres)])[..., :201].swapaxes(0, 1)
    options = {"alpha": 500, "init": "uniform", "max_iterations": 7}
    with pytest.warns(RuntimeWarning, match="3 of 3 signals reached max_iterations=7"):
        ours = sift(x, method="mvmd", n_imfs=3, **options)
    assert_allclose(ours[:, :3], expected, atol=1e-10)
    found = centre_frequencies(x, method="mvmd", n_imfs=3, **options)
    assert not found.converged.any()
    assert_array_equal(found.n_iterations, 7)


def test_mvmd_lines_channels_up_and_keeps_their_linear_relations():
    sources = tones(n_times=1000)
    mixing = np.array([[1, 1, 0], [0, 1, 1], [-1, -2, -1]])
    modes = sift(mixing @ sources * [[1e-5], [1e-13], [1]], method="mvmd", n_imfs=3)
    modes /= np.reshape([1e-5, 1e-13, 1], (3, 1, 1))
    assert_allclose(modes[:, :3], mixing[:, :, None] * sources, atol=0.15)
    assert_allclose(modes.sum(axis=0), 0, atol=1e-12)


@pytest.mark.parametrize("sfreq", [200, 1000])
def test_the_bandwidth_is_the_width_in_hz_at_half_gain(sfreq):
    tone = np.cos(2 * np.pi * 43 * np.arange(10 * sfreq) / sfreq)
    options = {"n_imfs": 1, "sfreq": sfreq, "centre_freqs": 40, "init": "uniform"}
    mode = vmd(tone, bandwidth=6, **options)[0]
    assert_allclose(mode[2 * sfreq : -2 * sfreq].std() / tone.std(), 0.5, rtol=1e-3)
    assert_allclose(vmd(tone, alpha=(sfreq / 3) ** 2, **options)[0], mode, atol=1e-12)


def test_modes_of_red_noise_find_the_rhythm_and_do_not_crowd():
    x = eeg() + np.random.default_rng(1).standard_normal(15000).cumsum()
    freqs = centre_frequencies(x, sfreq=250).freqs
    assert np.abs(freqs - 10).min() < 0.2
    assert freqs[0] > 30
    assert (freqs[:-1] > 1.5 * freqs[1:]).all()


SAMPLES = np.arange(15000)
DAMAGE = {
    "pop": lambda x: x + 5000 * np.exp(-(((SAMPLES - 1000) / 20) ** 2)),
    "step": lambda x: x + 3000 * (SAMPLES > 2000),
    "rail": lambda x: np.where(abs(SAMPLES - 2000) < 1200, 40, x),
    "dead start": lambda x: x * (SAMPLES > 3000),
    "burst": lambda x: x + 90 * np.sin(SAMPLES) * (abs(SAMPLES - 900) < 300),
    "drift": lambda x: x + 500 * np.sin(SAMPLES / 4000),
}


@pytest.mark.parametrize("kind", DAMAGE)
@pytest.mark.parametrize("method", ["vmd", "mvmd"])
def test_damage_moves_neither_the_centres_nor_distant_modes(method, kind):
    clean = np.array([eeg(0), eeg(1)])
    dirty = np.array([DAMAGE[kind](clean[0]), clean[1]])
    before, after = (centre_frequencies(x, method=method).freqs for x in (clean, dirty))
    assert_allclose(after, before, rtol=0.06)
    before, after = (sift(x, method=method)[:, :-1] for x in (clean, dirty))
    assert np.abs(after[0]).max() < np.ptp(dirty[0])
    assert_allclose(after[..., 6000:].var(-1), before[..., 6000:].var(-1), rtol=0.15)


def test_real_eeg_converges_without_a_warning(real_epochs):
    found = centre_frequencies(real_epochs.get_data()[:4], sfreq=160)
    assert found.converged.all()
    assert np.isfinite(found.freqs).all()
    assert (np.diff(found.freqs) < 0).all()


def test_learnt_centres_make_one_linear_filter_bank():
    train = np.array([tones(phases=phase).sum(axis=0) for phase in range(4)])
    options = learn_options(train, method="vmd", n_imfs=3, sfreq=250)
    assert_allclose(options["centre_freqs"], FREQS, rtol=0.03)
    x, y = eeg(0, 400), eeg(1, 400)
    assert_allclose(
        sift(x + 2 * y, **options),
        sift(x, **options) + 2 * sift(y, **options),
        atol=1e-9,
    )


def test_a_flat_signal_has_no_centres():
    found = centre_frequencies([np.ones(500), tones().sum(axis=0)], n_imfs=3)
    assert_array_equal(np.isnan(found.freqs), [[True] * 3, [False] * 3])


def pink(shape, sfreq, exponent=1, seed=0):
    """Noise whose low frequencies are the same at every rate."""
    *leading, n_times = shape
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)[1:]
    terms = np.random.default_rng(seed).standard_normal((len(freqs), *leading, 2))
    terms = np.moveaxis(terms @ [1, 1j], 0, -1) * freqs ** (-exponent / 2)
    return np.fft.irfft(np.insert(terms, 0, 0, axis=-1), n_times) * n_times / 10


@pytest.mark.parametrize("sfreq", [128, 500, 2000, 5000])
@pytest.mark.parametrize("seed", range(3))
def test_one_second_of_close_tones_is_found_at_any_rate(sfreq, seed):
    freqs, times = np.array([[6], [10], [22]]), np.arange(sfreq) / sfreq
    x = np.sin(2 * np.pi * freqs * times + freqs * seed).sum(axis=0)
    found = centre_frequencies(x + 0.02 * pink((sfreq,), sfreq, seed=seed), sfreq=sfreq)
    assert np.abs(found.freqs - freqs).min(axis=1).max() < 0.6


@pytest.mark.parametrize("sfreq", [500, 1000, 2048, 5000])
def test_the_centres_of_eeg_do_not_depend_on_the_rate(sfreq):
    def centres(rate):
        alpha = np.sin(2 * np.pi * 10 * np.arange(4 * rate) / rate)
        return centre_frequencies(alpha + pink(alpha.shape, rate), sfreq=rate).freqs

    assert_allclose(centres(sfreq), centres(250), rtol=0.1)


@pytest.mark.parametrize("slow", [0, 3])
def test_a_fast_rhythm_still_gets_a_mode_at_a_high_rate(slow):
    times = np.arange(8000) / 2000
    x = np.sin(2 * np.pi * 300 * times) + slow * np.sin(2 * np.pi * 8 * times)
    found = centre_frequencies(x + pink(x.shape, 2000), sfreq=2000).freqs
    assert np.abs(found / 300 - 1).min() < 0.01


@pytest.mark.parametrize("sfreq", [160, 1000])
@pytest.mark.parametrize("exponent", [0, 1, 2])
@pytest.mark.parametrize("amplitude", [1.5, 20])
def test_mvmd_finds_a_rhythm_that_few_channels_hold(sfreq, exponent, amplitude):
    x = pink((64, 4 * sfreq), sfreq, exponent)
    x[:8] += amplitude * x.std() * np.sin(2 * np.pi * 10 * np.arange(4 * sfreq) / sfreq)
    found = centre_frequencies(x, method="mvmd", sfreq=sfreq).freqs[0]
    assert np.abs(found - 10).min() < 0.3
