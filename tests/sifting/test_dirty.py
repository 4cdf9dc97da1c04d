"""Modes stay bounded, and distant samples undisturbed, however EEG is damaged."""

from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, chirp, lfilter, sosfiltfilt

from mne_emd import sift
from mne_emd.sifting import METHODS, MULTIVARIATE_METHODS, learn_options, robust_sd

SFREQ, N_TIMES, FAR = 160, 8000, 2400
SAMPLES = np.arange(N_TIMES)
OPTIONS = {name: {"n_ensembles": 20} for name in ("eemd", "ceemdan", "iceemdan")}
OPTIONS |= {name: {"n_directions": 16} for name in ("memd", "na_memd")}
OPTIONS["filter_bank"] = {"sfreq": SFREQ}
# Larger IMFs are clipped as a last resort, which these tests must not lean on.
BOUND = 0.99

# Each takes a stretch of a signal of unit SD, and returns it damaged.
FAULTS = {
    "zeros": lambda x, rng: 0 * x,
    "held": lambda x, rng: 0 * x + x[0],
    "line": lambda x, rng: np.linspace(x[0], x[-1], len(x)),
    "rail": lambda x, rng: 0 * x + rng.choice([-300, 6, 50]),
    "recovery": lambda x, rng: 100 * np.exp(-np.linspace(0, 8, len(x))),
    "pop": lambda x, rng: x + 1000 * np.exp(-(((np.arange(len(x)) - 30) / 8) ** 2)),
    "line noise": lambda x, rng: (
        x + 100 * np.sin(2 * np.pi * 47 / SFREQ * np.arange(len(x)))
    ),
}
STORAGE = [
    lambda x: x,
    lambda x: np.round(20 * x) / 20,
    lambda x: x.astype(np.float32).astype(float),
    lambda x: sosfiltfilt(butter(4, 0.7, output="sos"), x),
]


@cache
def simulated(seed=0):
    """Three channels of red noise and a 10 Hz rhythm."""
    white = np.random.default_rng(seed).standard_normal((3, N_TIMES))
    x = lfilter([1], [1, -0.9], white) + 3 * np.sin(2 * np.pi * 10 / SFREQ * SAMPLES)
    return x / x.std(axis=1, keepdims=True)


@pytest.fixture(params=["simulated", "real"])
def eeg(request):
    if request.param == "simulated":
        return simulated()
    x = request.getfixturevalue("real_raw").get_data(["C3", "Cz", "O1"], 0, N_TIMES)
    return x / x.std(axis=1, keepdims=True)


def damage(x, kind, seed):
    """Return the data whole and damaged, stored alike, and the distant samples."""
    rng, damaged = np.random.default_rng(seed), x.copy()
    length = rng.integers(64, 1200)
    start = rng.choice([0, rng.integers(1600), N_TIMES - length])
    for channel in damaged[: rng.choice([1, len(x)])]:
        if kind == "step":
            channel[start + length // 2 :] += 500
        else:
            part = channel[start : start + length]
            part[:] = FAULTS[kind](part, rng)
    store = STORAGE[rng.integers(len(STORAGE))]
    return (
        store(x),
        store(damaged),
        (start - FAR > SAMPLES) | (start + length + FAR < SAMPLES),
    )


def run(x, method, **options):
    return sift(x, method=method, rng=0, **OPTIONS.get(method, {}) | options)


def largest(modes, x):
    return (np.abs(modes[:, :-1]).max(axis=(1, 2)) / np.ptp(x, axis=1)).max()


def power_change(modes, expected):
    """Return how far any IMF's power has moved, as a share of all the IMFs' power."""
    new, old = (m[:, :-1].var(axis=-1) for m in (modes, expected))
    return (np.abs(new - old).max(axis=1) / old.sum(axis=1)).max()


@pytest.mark.parametrize("method", METHODS)
def test_random_damage_is_bounded_and_stays_local(eeg, method):
    eeg = eeg[: 2 if method in MULTIVARIATE_METHODS else 1]
    for number, kind in enumerate([*FAULTS, "step"]):
        whole, damaged, far = damage(eeg, kind, [number, METHODS.index(method)])
        modes, expected = run(damaged, method), run(whole, method)
        assert largest(modes, damaged) < BOUND, kind
        modes, expected = modes[..., far], expected[..., far]
        if method in ("emd", "filter_bank"):
            assert_allclose(modes[:, :-1], expected[:, :-1], atol=1e-3, err_msg=kind)
        else:  # the others take noise, masks, weights or centres from all the data
            assert power_change(modes, expected) < 0.15, kind


@pytest.mark.parametrize("method", METHODS)
def test_drift_leaves_the_imfs_their_power(eeg, method):
    eeg = eeg[: 2 if method in MULTIVARIATE_METHODS else 1]
    drift = 100 * (SAMPLES / N_TIMES - 0.3) ** 2
    assert power_change(run(eeg + drift, method), run(eeg, method)) < 0.1


@pytest.mark.filterwarnings("ignore:.*reached max_sifts")
@pytest.mark.parametrize("envelope", ["cubic", "pchip"])
@pytest.mark.parametrize("stop", ["fixed", "rilling", "sd", "s_number"])
def test_every_stop_rule_and_envelope_bounds_the_slow_imfs_too(stop, envelope):
    options = {"stop": stop, "envelope": envelope, "n_imfs": 8}
    options |= {} if stop == "fixed" else {"max_sifts": 30}
    for seed, kind in enumerate(FAULTS):
        _, x, _ = damage(simulated()[:1], kind, seed)
        assert largest(sift(x, **options), x) < BOUND, kind


@pytest.mark.parametrize("fill", [0.0, 300.0, np.linspace(-1, 2, 3000)], ids=range(3))
@pytest.mark.parametrize("start", [0, 2500, 5000])
def test_a_flat_segment_is_all_residual_and_no_imf_sees_its_level(fill, start):
    x = simulated()[0].copy()
    x[start : start + 3000] = fill
    imfs = sift(x)[:-1]
    assert not imfs[:, start + 1 : start + 2999].any()
    assert np.abs(imfs).max() < np.abs(simulated()[0]).max()


def test_the_two_sides_of_a_flat_segment_are_independent():
    x = simulated()[:2].copy()
    x[:, 3000:5000], x[1, :3000] = 0, x[0, :3000]
    first, second = sift(x)[:, :-1, :4000]
    assert_allclose(first, second, atol=1e-9)


def test_the_zeros_that_end_some_physionet_files_do_no_harm(real_raw):
    x = real_raw.get_data()[::8, -3000:]
    x[:, -128:] = 0
    assert largest(sift(x, n_imfs=None), x) < BOUND


@pytest.mark.parametrize("method", ["emd", "mask", "iterated_mask"])
def test_unit_sign_and_time_reversal_carry_over_to_damaged_data(method):
    for seed, kind in enumerate([*FAULTS, "step"]):
        _, x, _ = damage(simulated()[:1], kind, seed)
        mirrored = sift(-1e-7 * x[:, ::-1], method=method)[..., ::-1] / -1e-7
        assert_allclose(mirrored, sift(x, method=method), atol=1e-6, err_msg=kind)


@pytest.mark.parametrize("kind", [*FAULTS, "step"])
def test_robust_sd_is_that_of_the_undamaged_signal(kind):
    for seed in range(5):
        whole, damaged, _ = damage(simulated(), kind, seed)
        assert_allclose(robust_sd(damaged), whole.std(axis=1), rtol=0.06)


@pytest.mark.parametrize("n_times", [40, 160, 1000, N_TIMES])
def test_robust_sd_is_the_plain_sd_of_clean_signals(eeg, n_times):
    walk = np.random.default_rng(0).standard_normal((1, N_TIMES)).cumsum(axis=1)
    x = np.vstack([eeg, walk]).reshape(-1, n_times)
    assert_allclose(robust_sd(x), x.std(axis=1), rtol=1e-12)


@pytest.mark.parametrize("n_times", [100, 200, 1000])
def test_random_walks_keep_their_plain_sd(n_times):
    walks = np.random.default_rng(1).standard_normal((3000, n_times)).cumsum(axis=1)
    assert_allclose(robust_sd(walks), walks.std(axis=1), rtol=1e-12)


@pytest.mark.parametrize("n_times", [500, N_TIMES])
@pytest.mark.parametrize("kind", ["drift", "bump"])
def test_robust_sd_does_not_jump_as_an_artifact_grows(kind, n_times):
    x, times = simulated()[0, :n_times], np.linspace(-1, 1, n_times)
    shape = times / 5 if kind == "drift" else np.exp(-((40 * (times - 0.3)) ** 2))
    sds = robust_sd(x + np.geomspace(1, 300, 600)[:, None] * shape)
    assert np.abs(np.diff(np.log(sds))).max() < 0.1
    assert_allclose(sds[-1], x.std(), rtol=0.1)


def low_passed(x):
    x = sosfiltfilt(butter(6, 0.2, output="sos"), x)
    return x / x.std(axis=-1, keepdims=True)


def muscle(size, share):
    white = np.random.default_rng(1).standard_normal(N_TIMES)
    return size * white * (share * N_TIMES > SAMPLES)


# None of these stands out by its size alone.
SUBTLE = {
    "weak muscle": lambda x: x + muscle(5, 0.15),
    "long muscle": lambda x: x + muscle(50, 0.4),
    "small pop": lambda x: x + 20 * np.exp(-abs(SAMPLES - 900) / 99) * (SAMPLES > 900),
    "arch": lambda x: np.where(SAMPLES < 1000, 4 * np.sin(SAMPLES / 320), x),
    "spline": lambda x: np.where(SAMPLES < 2000, 4 * np.sin(SAMPLES / 130), x),
}


@pytest.mark.parametrize("kind", SUBTLE)
@pytest.mark.parametrize("method", ["mask", "iceemdan"])
def test_muscle_and_smooth_stretches_leave_each_distant_imf_its_power(kind, method):
    x = low_passed(simulated()[0]) + 0.1 * simulated()[1]
    damaged = SUBTLE[kind](x)
    assert damaged.std() > 1.3 * x.std()
    assert_allclose(robust_sd(damaged), x.std(), rtol=0.05)
    options = {} if method == "mask" else {"n_ensembles": 100}
    found, expected = (
        run(z, method, **options)[:-1, 5000:].var(axis=1) for z in (damaged, x)
    )
    assert_allclose(found, expected, rtol=0.15)


# These hardly change the SD, but hold most of a low-passed signal's high frequencies.
EARLY = (SAMPLES > 300) & (SAMPLES < 900)
MILD = {
    "spike": 20.0 * (SAMPLES == 500),
    "spikes": 10.0 * np.isin(SAMPLES, [0, 700, 2047, 2900]),
    "step": 3.0 * (SAMPLES > 500),
    "muscle": muscle(1, 1) * EARLY,
    "faint muscle": muscle(0.1, 1) * EARLY,
    "line noise": np.sin(2 * np.pi * 50 / SFREQ * SAMPLES) * EARLY,
}


def smooth_noise():
    return low_passed(np.random.default_rng(0).standard_normal((2, N_TIMES)))


@pytest.mark.parametrize("kind", MILD)
@pytest.mark.parametrize("method", ["mask", "iterated_mask", "vmd", "mvmd"])
def test_a_mild_transient_leaves_distant_imfs_their_power(kind, method):
    x = smooth_noise()
    damaged = np.array([x[0], x[1] + MILD[kind]])
    # The fourth IMF has too few cycles to hold so still.
    found, expected = (run(z, method)[:, :3, 5000:].var(-1) for z in (damaged, x))
    assert_allclose(found, expected, rtol=0.25)


@pytest.mark.parametrize("n_epochs", [1, 20])
@pytest.mark.parametrize("method", ["mask", "iterated_mask"])
def test_mild_muscle_does_not_choose_shared_masks(method, n_epochs):
    x = smooth_noise()[0]
    found, expected = (
        learn_options(z.reshape(n_epochs, -1), method=method)["mask_freqs"]
        for z in (x + muscle(1, 0.1), x)
    )
    assert_allclose(found, expected, rtol=0.05)


@pytest.mark.parametrize(
    ("method", "size"), [("mask", 1), ("iterated_mask", 0.3), ("vmd", 0.3)]
)
def test_a_rare_burst_of_a_fast_rhythm_is_signal_and_gets_an_imf(method, size):
    samples = np.arange(2000)
    burst = size * np.cos(samples / 2) * (abs(samples - 900) < 100)
    imfs = run(np.sin(samples / 20) + burst, method)[:-1]
    assert max(np.corrcoef(imf, burst)[0, 1] for imf in imfs if imf.any()) > 0.9


def test_the_fast_end_of_a_chirp_counts_toward_its_mask():
    x = chirp(np.arange(1250) / 250, 1, 5, 60, "logarithmic")
    # With f growing exponentially, sum(f**2) / sum(f) is the mean of its ends.
    found = learn_options(x, method="mask", sfreq=250)["mask_freqs"][0]
    assert_allclose(found, 30.5, rtol=0.1)


def test_a_spike_that_does_not_draw_the_masks_is_not_left_out():
    x = smooth_noise()[0] + 4.0 * (SAMPLES == 500)
    steps = np.diff(sift(x, n_imfs=1)[0])
    whole = np.arcsin(abs(np.diff(steps)).sum() / abs(steps).sum() / 2) / np.pi
    found = learn_options(x, method="mask")["mask_freqs"][0]
    assert_allclose(found, whole, rtol=0.006)  # masks are rounded to 1 %


@pytest.mark.parametrize("level", [1e-2, 1e-3])
def test_a_signal_that_is_mostly_amplifier_noise_is_no_burst(level):
    x = low_passed(simulated()[0])
    mostly_off = np.where(SAMPLES < 0.6 * N_TIMES, muscle(level, 1), x)
    assert_allclose(robust_sd(mostly_off), 1, rtol=0.05)


def test_blinks_chirps_and_faint_bursts_keep_the_plain_sd():
    blinks = 8 * np.exp(-(((SAMPLES % 2000 - 1000) / 20) ** 2))
    tone = np.sin(SAMPLES / 10)
    x = np.array(
        [
            simulated()[0] + blinks,
            np.sin(SAMPLES / 50 + (SAMPLES / 150) ** 2),
            tone + 0.5 * np.sin(SAMPLES) * (SAMPLES % 2000 < 300),
        ]
    )
    assert_allclose(robust_sd(x), x.std(axis=1), rtol=1e-12)


@pytest.mark.parametrize("method", ["mask", "iterated_mask"])
def test_an_epoch_of_muscle_does_not_choose_shared_masks(method):
    epochs = (low_passed(simulated()[0]) + muscle(50, 1 / 8)).reshape(8, 1, -1)
    found, expected = (
        learn_options(x, method=method, sfreq=SFREQ)["mask_freqs"]
        for x in (epochs, epochs[1:])
    )
    assert_allclose(found, expected)


def test_robust_sd_refuses_nan_and_gives_zero_for_a_flat_signal():
    assert_array_equal(robust_sd(np.ones((2, 500))), [0, 0])
    with pytest.raises(ValueError, match="must be finite"):
        robust_sd([1.0, np.nan])


@pytest.mark.parametrize(
    "outlier", [SAMPLES == 500, SAMPLES >= 0], ids=["pop", "channel"]
)
def test_one_channel_does_not_size_the_masks_of_the_others(outlier):
    x = simulated()
    damaged = x.copy()
    damaged[0, outlier] *= 1e4
    options = {"mask_freqs": [30], "sfreq": SFREQ, "mask_reference": "channels"}
    modes, expected = (sift(z, method="mask", **options)[1:] for z in (damaged, x))
    assert (modes - expected).std() < 0.005


@pytest.mark.parametrize(
    "options",
    [{"method": "mask"}, {"method": "iterated_mask", "max_mask_iterations": 3}],
    ids=str,
)
def test_an_artifact_does_not_choose_the_masks(options):
    learn = partial(learn_options, sfreq=SFREQ, **options)
    x = simulated()
    popped = x + 1000 * np.exp(-(((SAMPLES - 1000) / 20) ** 2))
    assert_allclose(learn(popped)["mask_freqs"], learn(x)["mask_freqs"], rtol=0.03)


def test_an_outlier_epoch_does_not_set_a_learnt_whitener():
    epochs = simulated().reshape(3, 20, 400).swapaxes(0, 1)
    outlier = epochs * np.r_[1000, np.ones(19)][:, None, None]
    found, expected = (
        learn_options(x, method="memd", whiten=True)["whiten"]
        for x in (outlier, epochs)
    )
    assert_allclose(found, expected, atol=0.05)


@pytest.mark.parametrize("shared", [False, True])
def test_iterated_masks_end_without_stray_imfs(shared):
    for x in np.random.default_rng(0).standard_normal((6, 1000)):
        imfs = sift(x, method="iterated_mask", n_imfs=None, shared_masks=shared)[:-1]
        assert (np.diff(np.diff(imfs > 0).sum(axis=1)) <= 0).all()
