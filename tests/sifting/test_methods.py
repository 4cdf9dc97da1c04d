"""Each method does what it exists for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import periodogram

from mne_emd import sift
from mne_emd.sifting import learn_options, mode_mixing

ENSEMBLES = ["eemd", "ceemdan", "iceemdan"]
SFREQ = 250
TIMES = np.arange(1000) / SFREQ


def tone(freq, phase=0.0):
    return np.sin(2 * np.pi * freq * TIMES + phase)


def white(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def matches(modes, source):
    """Return each mode's correlation with a source, away from the ends."""
    modes, source = modes[..., 50:-50], source[50:-50]
    return (
        modes
        @ source
        / np.linalg.norm(modes, axis=-1).clip(1e-30)
        / np.linalg.norm(source)
    )


def mean_freqs(modes):
    freqs, power = periodogram(modes[..., :-1, :], SFREQ)
    return (power * freqs).sum(axis=-1) / power.sum(axis=-1)


SLOW = tone(4)
BURSTS = 0.4 * tone(40) * np.clip(3 * tone(1) - 1.5, 0, 1)


def test_two_tones_separate_with_a_small_error_at_the_ends():
    error = np.abs(sift((tone(20) + tone(3))[:500])[0] - tone(20)[:500])
    assert error.max() < 0.25
    assert error[25:-25].max() < 0.04


def test_plain_emd_mixes_bursts_with_the_tone():
    modes = sift(SLOW + BURSTS)
    assert matches(modes, SLOW).max() < 0.85
    assert matches(modes, BURSTS).max() < 0.4


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ENSEMBLES),
        {"method": "mask"},
        {"method": "mask", "mask_freqs": [40, 4], "sfreq": SFREQ},
        {"method": "iterated_mask"},
        {"method": "na_memd"},
    ],
    ids=str,
)
def test_ensembles_and_masks_separate_bursts_from_the_tone(options):
    modes = sift([SLOW + BURSTS], n_imfs=7, rng=0, **options)[0]
    slow, fast = matches(modes, SLOW), matches(modes, BURSTS)
    assert slow.max() > 0.95
    assert fast.max() > 0.8
    assert fast.argmax() < slow.argmax()


@pytest.mark.parametrize("method", ["emd", "eemd", "iceemdan", "mask"])
def test_white_noise_gives_a_dyadic_filter_bank(method):
    options = {"n_ensembles": 10} if method in ENSEMBLES else {}
    freqs = mean_freqs(sift(white(8, 2000), n_imfs=5, method=method, rng=0, **options))
    assert_allclose((freqs[:, :-1] / freqs[:, 1:]).mean(axis=0), 2, atol=0.35)


@pytest.mark.parametrize("method", ENSEMBLES)
@pytest.mark.parametrize(("paired", "n_ensembles"), [(1, 20), (1, 21), (0, 20)])
def test_the_residual_is_the_trend_and_holds_no_noise(method, paired, n_ensembles):
    options = {"paired": bool(paired), "n_ensembles": n_ensembles, "rng": 0}
    residual = sift(tone(20) + TIMES, n_imfs=6, method=method, **options)[-1]
    assert np.abs(residual - TIMES)[250:-250].max() < 0.2
    assert np.diff(residual, 2).std() < 1e-3


@pytest.mark.parametrize("method", ENSEMBLES)
def test_noise_is_not_shared_between_signals(method):
    # IMF 1 of a slow tone is nothing but what the noise left.
    phases = np.linspace(0, 6, 12).reshape(4, 3, 1)
    modes = sift(tone(2, phases), n_imfs=1, method=method, n_ensembles=4, rng=0)
    correlations = np.corrcoef(modes[:, :, 0].reshape(12, -1))
    assert np.abs(correlations[np.triu_indices(12, 1)]).max() < 0.25


@pytest.mark.parametrize("method", ENSEMBLES)
def test_members_are_independent_so_the_error_falls_with_their_number(method):
    def spread(n_ensembles):
        options = {"method": method, "n_ensembles": n_ensembles, "n_imfs": 1}
        return np.std(sift(SLOW, rng=1, **options) - sift(SLOW, rng=2, **options))

    assert spread(10) / spread(160) == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("method", ENSEMBLES)
def test_an_ensemble_without_noise_is_plain_emd(noisy_tone, method):
    modes = sift(noisy_tone, method=method, noise_std=0, n_ensembles=2)
    assert_allclose(modes, sift(noisy_tone), atol=1e-9)


@pytest.mark.parametrize("method", ENSEMBLES)
def test_one_signal_over_threads_gives_the_same_modes(noisy_tone, method):
    modes = sift(noisy_tone, method=method, rng=0, n_jobs=2)
    assert_array_equal(modes, sift(noisy_tone, method=method, rng=0))


@pytest.mark.parametrize("method", ENSEMBLES)
def test_ensembles_follow_their_formulas(noisy_tone, method, fix_noise):
    noise = white(2, 500)
    fix_noise(noise)
    noise_modes = sift(np.r_[noise, -noise], n_imfs=3).swapaxes(0, 1)
    members, rest, expected = np.r_[noise, -noise], noisy_tone, []
    for k in range(3):
        if method == "eemd":
            noisy = noisy_tone + 0.2 * noisy_tone.std() * members
            imf = sift(noisy)[:, k].mean(axis=0)
        else:
            added = [members, *noise_modes][k + (method == "iceemdan")]
            if (k == 0) == (method == "iceemdan"):
                added = added / added.std(axis=1, keepdims=True)
            first, local_mean = sift(rest + 0.2 * rest.std() * added, n_imfs=1).mean(0)
            imf = first if method == "ceemdan" else rest - local_mean
        expected.append(imf)
        rest = rest - imf
    modes = sift(noisy_tone, n_imfs=3, method=method, n_ensembles=4, rng=0)
    assert_allclose(modes[:-1], expected, atol=1e-9)


@pytest.mark.parametrize("n_phases", [4, 10])
def test_masks_follow_their_formula_with_one_amplitude_for_all_channels(n_phases):
    x = white(3, 1000) * [[1], [2], [5]]
    phases = 2 * np.pi / n_phases * np.arange(n_phases)[:, None, None]
    masks = np.cos(2 * np.pi * 30 * (TIMES - TIMES.mean()) + phases)
    masks = masks * 2 * np.sqrt(x.var(axis=1).mean())
    expected = (sift(x + masks, n_imfs=1)[..., 0, :] - masks).mean(axis=0)
    options = {"mask_freqs": 30, "mask_amplitude": 2, "mask_reference": "channels"}
    modes = sift(x, method="mask", sfreq=SFREQ, n_phases=n_phases, **options)
    assert_allclose(modes[:, 0], expected, atol=1e-9)


@pytest.mark.parametrize("method", ["mask", "iterated_mask"])
def test_shared_masks_keep_a_rhythm_in_one_imf_everywhere(method):
    x = np.array([tone(40) + tone(9), tone(40, 1) + tone(9), tone(9)])
    alone = matches(sift(x, method=method), tone(9)).argmax(axis=1)
    shared = matches(sift(x, method=method, shared_masks=True), tone(9)).argmax(axis=1)
    assert len(set(alone)) > 1
    assert len(set(shared)) == 1


@pytest.mark.parametrize("method", ["mask", "iterated_mask"])
def test_masks_from_the_data_skip_empty_octaves(method):
    modes = sift(tone(40) + tone(3), n_imfs=2, method=method)
    assert matches(modes, tone(40))[0] > 0.99
    assert matches(modes, tone(3))[1] > 0.99


def test_iterated_masks_move_to_the_rhythms():
    x, options = (
        tone(30) + tone(6),
        {"n_imfs": 2, "sfreq": SFREQ, "mask_freqs": [36, 9]},
    )
    learnt = learn_options(x, method="iterated_mask", **options)
    assert_allclose(learnt["mask_freqs"], [30, 6], rtol=0.1)
    modes = sift(x, method="iterated_mask", **options)
    assert_allclose(modes, sift(x, **learnt), atol=1e-9)
    assert mode_mixing(modes) < mode_mixing(sift(x, method="mask", **options))


@pytest.mark.parametrize("method", ["memd", "na_memd"])
@pytest.mark.parametrize("whiten", [False, True])
def test_memd_aligns_a_shared_rhythm_whatever_the_units(method, whiten):
    x = np.array(
        [tone(12) + tone(50), tone(12) + tone(3), tone(12) + tone(3, 1) + tone(50, 1)]
    )
    x *= [[1e-5], [1e-13], [1e3]]
    assert len(set(matches(sift(x), tone(12)).argmax(axis=1))) > 1
    found = matches(sift(x, method=method, whiten=whiten, rng=0, n_imfs=6), tone(12))
    assert len(set(found.argmax(axis=1))) == 1
    assert found.max(axis=1).min() > 0.9


@pytest.mark.parametrize("whiten", [False, True])
def test_memd_keeps_linear_relations_of_rank_deficient_data(whiten):
    x = white(6, 300)
    x -= x.mean(axis=0)
    modes = sift(x, method="memd", whiten=whiten)
    assert_allclose(modes.sum(axis=0), 0, atol=1e-9)
    rounded = sift(x.astype(np.float32), method="memd", whiten=whiten)
    assert np.corrcoef(rounded[:, 0].ravel(), modes[:, 0].ravel())[0, 1] > 0.999


def test_memd_gives_306_channels_one_filter_bank():
    units = np.tile([1e-11, 1e-11, 1e-13], 102)[:, None]
    freqs = mean_freqs(sift(white(306, 250) * units, method="memd", n_imfs=3))
    assert (freqs.min(axis=0)[:-1] > freqs.max(axis=0)[1:]).all()
