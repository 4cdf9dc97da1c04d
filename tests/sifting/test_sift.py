"""Arguments, errors, outputs and how the work is run."""

import _thread
import json
import re
import signal
import sys
import threading
import traceback
import tracemalloc
import warnings
from functools import partial

import joblib
import numpy as np
import pytest
import tqdm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_emd import sift
from mne_emd.sifting import METHODS, SIFTING_METHODS, describe_options, learn_options


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_sift": 3}, TypeError, "no option 'n_sift'. Did you mean 'n_sifts'"),
        ({"random_state": 0}, TypeError, "Did you mean 'rng'"),
        ({"noise_std": 0.1}, TypeError, "noise_std is not an option of method='emd'"),
        ({"stop": "sd", "n_sifts": 3}, TypeError, "set stop to 'fixed'"),
        ({"method": "EEMD"}, ValueError, "Did you mean 'eemd'"),
        ({"stop": "riling"}, ValueError, "Did you mean 'rilling'"),
        ({"envelope": "linear"}, ValueError, "envelope must be one of"),
        ({"n_imfs": 0}, ValueError, "n_imfs must be at least 1"),
        ({"n_imfs": 2.0}, TypeError, "n_imfs must be an integer"),
        ({"n_jobs": 0}, ValueError, "n_jobs cannot be 0"),
        ({"verbose": "loud"}, ValueError, "verbose must be one of"),
        ({"stop": "rilling", "rilling_thresholds": 1}, ValueError, "ceiling"),
        ({"method": "eemd", "rng": -1}, TypeError, "rng must be"),
        ({"method": "eemd", "noise_std": np.nan}, ValueError, "must be finite"),
        ({"method": "mask", "mask_freqs": 20}, ValueError, "sfreq"),
        ({"method": "mask", "mask_freqs": 60, "sfreq": 100}, ValueError, "Nyquist"),
        ({"method": "mask", "mask_freqs": [1] * 5, "sfreq": 9}, ValueError, "n_imfs=5"),
        ({"method": "mask", "mask_freqs": [1, 2], "sfreq": 9}, ValueError, "to slow"),
        ({"method": "mask", "n_phases": 3}, ValueError, "must be even"),
        ({"method": "memd"}, ValueError, "several channels"),
        ({"method": lambda x: x[None]}, ValueError, r"\(n_times, n_modes\)"),
        ({"method": lambda x: x[:, None] * np.nan}, ValueError, "returned NaN"),
        ({"method": lambda x: x, "stop": "sd"}, TypeError, "'stop'"),
        ({"spans": [(0, 50), (40, 60)]}, ValueError, "without overlap"),
        ({"out": np.empty((4, 500))}, ValueError, r"shape \(5, 500\)"),
    ],
)
def test_a_bad_argument_is_named(noisy_tone, options, error, message):
    with pytest.raises(error, match=message):
        sift(noisy_tone, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (1.0, "time on its last axis"),
        ([], "time on its last axis"),
        ([1j, 2j], "complex"),
        (["a", "b"], "real numbers"),
        ([[1, 2], [1]], "same length"),
        (np.ma.masked_equal([1, 2, 3], 2), "masked"),
    ],
)
def test_bad_data_are_named(data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sift(data)


def test_a_column_of_samples_is_pointed_out(noisy_tone):
    with pytest.warns(RuntimeWarning, match="pass data.T"):
        sift(noisy_tone[:, None])


@pytest.fixture(params=["mixed", "independent"])
def recording(request):
    """25 channels of red noise."""
    rng = np.random.default_rng(0)
    sources = lfilter([1], [1, -0.9], rng.standard_normal((25, 1600)))
    return (
        rng.standard_normal((25, 25)) @ sources if request.param == "mixed" else sources
    )


def test_samples_by_channels_are_pointed_out(recording):
    with pytest.warns(RuntimeWarning, match="1600 samples of 25 channels.*data.T"):
        sift(recording.T)
    with pytest.warns(RuntimeWarning, match="swapaxes"):
        sift(recording.reshape(25, 4, 400).transpose(1, 2, 0))


@pytest.mark.parametrize("n_times", [16, 25, 50])
def test_many_short_epochs_are_not_taken_for_samples(recording, n_times):
    epochs = recording.reshape(25, -1, n_times)
    windows = np.lib.stride_tricks.sliding_window_view(recording[0], n_times)
    with warnings.catch_warnings(action="error"):
        for x in (np.vstack(epochs), np.vstack(epochs.swapaxes(0, 1)), windows):
            sift(x)


def test_the_cap_warns_once_with_the_count(noisy_tones):
    noisy_tones[0] = 0
    with pytest.warns(
        RuntimeWarning, match="9 of 12 signals reached max_sifts=2"
    ) as seen:
        modes = sift(noisy_tones, stop="s_number", max_sifts=2, n_jobs=2)
    assert [warning.filename for warning in seen] == [__file__]
    assert_array_equal(modes, sift(noisy_tones, n_sifts=2))


def test_a_request_beyond_memory_is_refused_with_its_size():
    data = np.broadcast_to(0.0, (10**4, 10**3, 10**5))
    with pytest.raises(MemoryError, match=r"40\.0 TB.*memory-mapped"):
        sift(data)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2, 10**6), {"method": "na_memd", "n_noise_channels": 100}),
        ((4000, 1000), {"method": "memd", "n_directions": 10**4}),
    ],
)
def test_a_workspace_beyond_memory_is_refused_with_its_option(
    shape, options, limit_memory
):
    limit_memory(10**9)
    with pytest.raises(MemoryError, match=f"Lower {list(options)[-1]}="):
        sift(np.broadcast_to(0.0, shape), **options)


@pytest.mark.parametrize("n_imfs", [3, None])
@pytest.mark.parametrize(
    ("n_channels", "options"),
    [
        (1, {}),
        (1, {"method": "filter_bank"}),
        (3, {"method": "mvmd"}),
        (1, {"method": "mask", "n_phases": 60, "n_sifts": 1}),
        (1, {"method": "iceemdan", "n_ensembles": 2, "n_sifts": 1}),
        (12, {"method": "memd", "n_directions": 16, "n_sifts": 1}),
        (2, {"method": "na_memd", "n_noise_channels": 20, "n_directions": 2}),
    ],
)
def test_the_estimate_of_memory_is_near_the_peak(
    n_channels, options, n_imfs, limit_memory
):
    x = np.random.default_rng(0).standard_normal((n_channels, 10**6))
    sift(x[:, :200], **options)
    limit_memory(1)
    # Only a large request is refused with its size. A smaller one finds the NaN.
    for n_times in np.geomspace(20_000, 10**6, 20).astype(int):
        with pytest.raises((MemoryError, ValueError)) as refusal:
            sift(x[:, :n_times] * np.nan, n_imfs=n_imfs, **options)
        if refusal.type is MemoryError:
            break
    asked = 1e6 * float(re.search(r"needs (\S+) MB", str(refusal.value))[1])
    limit_memory(10**10)
    x = x[:, :n_times].copy()
    tracemalloc.start()
    sift(x, n_imfs=n_imfs, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.6 < asked / peak < 2.5


@pytest.mark.parametrize("n_imfs", [4, None])
def test_modes_can_go_to_a_file_that_is_never_overwritten(
    noisy_tones, tmp_path, n_imfs
):
    path = tmp_path / "modes.npy"
    modes = sift(noisy_tones, n_imfs=n_imfs, out=path)
    assert isinstance(modes, np.memmap)
    with pytest.raises(FileExistsError):
        sift(2 * noisy_tones, out=path)
    assert_array_equal(np.load(path), sift(noisy_tones, n_imfs=n_imfs))


def test_a_failed_sift_leaves_no_file(noisy_tone, tmp_path):
    with pytest.raises(ZeroDivisionError):
        sift(noisy_tone, method=lambda x: 1 / 0, out=tmp_path / "modes.npy")
    assert not list(tmp_path.iterdir())


def test_out_may_not_cover_the_data():
    out = np.ones((5, 100))
    with pytest.raises(ValueError, match="overlaps"):
        sift(out[0], out=out)


def test_results_too_large_to_hold_are_computed_again(noisy_tone):
    one = sift(noisy_tone, n_imfs=None, n_sifts=1)
    copies = np.broadcast_to(noisy_tone, (280 * 10**6 // one.nbytes, len(noisy_tone)))
    tracemalloc.start()
    modes = sift(copies, n_imfs=None, n_sifts=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * modes.nbytes
    assert (modes == one).all()


@pytest.mark.parametrize("method", ["eemd", "ceemdan"])
def test_members_are_never_all_held(method):
    x, members = np.random.default_rng(0).standard_normal(5000), 400
    sift(x[:50], method=method)
    tracemalloc.start()
    sift(x, method=method, n_ensembles=members, n_imfs=2, n_sifts=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < members * x.nbytes / 4


@pytest.fixture
def ctrl_c():
    """A timer that interrupts, also in a background job, which ignores SIGINT."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield threading.Timer(0.1, _thread.interrupt_main)
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("method", ["emd", "eemd", "mask", "memd"])
def test_ctrl_c_ends_a_sift_that_would_take_days(noisy_tones, ctrl_c, method, n_jobs):
    sift(noisy_tones[0], method=method, n_sifts=1)
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        sift(noisy_tones[0], method=method, n_sifts=10**9, n_jobs=n_jobs)
    stacks = map(traceback.extract_stack, sys._current_frames().values())
    assert "sift_block" not in [frame.name for stack in stacks for frame in stack]


def test_ctrl_c_ends_the_choice_of_shared_masks(noisy_tones, ctrl_c):
    options = {"method": "mask", "shared_masks": True}
    sift(noisy_tones, n_sifts=1, **options)
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        sift(noisy_tones, n_sifts=10**9, **options)


def test_ctrl_c_ends_threads_that_share_directions(noisy_tones, ctrl_c):
    run = partial(sift, noisy_tones[0], method="memd", n_imfs=1, n_directions=10_000)
    modes = run(n_sifts=1)
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        run(n_sifts=10**9, n_jobs=2)
    assert_array_equal(run(n_sifts=1, n_jobs=2), modes)


@pytest.mark.parametrize(
    ("method", "n_times"), [("emd", 300_000), ("ceemdan", 3000), ("memd", 5000)]
)
def test_one_bar_runs_to_the_end_if_verbose(method, n_times, monkeypatch, capsys):
    x, bars = np.random.default_rng(0).standard_normal((3, n_times)), []

    def bar_at_once(bar=tqdm.tqdm, **options):
        bars.append(bar(**options | {"delay": 0}))
        return bars[-1]

    monkeypatch.setattr(tqdm, "tqdm", bar_at_once)
    sift(x, method=method, verbose=False)
    sift(x, method=method)  # the tests set MNE's level to WARNING
    assert capsys.readouterr().err == ""
    sift(x, method=method, verbose=True)
    assert [bar.n for bar in bars] == [x.size]
    assert "100%" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_identical_modes(noisy_tones):
    distributed = pytest.importorskip("distributed")
    calls = [(noisy_tones, method) for method in ("emd", "mask", "na_memd")]
    calls.append((noisy_tones[0, 0], "ceemdan"))
    expected = [sift(x, method=method, rng=0) for x, method in calls]
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, distributed.Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            for (x, method), modes in zip(calls, expected, strict=True):
                assert_array_equal(sift(x, method=method, rng=0), modes)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(executed.values()) > 0


@pytest.mark.parametrize("method", METHODS)
def test_learnt_options_repeat_and_need_no_other_epoch(noisy_tones, method):
    extra = {"whiten": True, "n_directions": 8} if "memd" in method else {}
    options = learn_options(noisy_tones[:2], n_imfs=None, method=method, **extra)
    modes = sift(noisy_tones[2:], **options)
    assert modes.shape[2] == options["n_imfs"] + 1
    assert_array_equal(sift(noisy_tones[3], **options), modes[1])


def test_the_learnt_matrix_whitens_the_training_data(noisy_tones):
    x = noisy_tones * [[1e-5], [1e-13], [1]]
    whitener = learn_options(x, method="memd", whiten=True)["whiten"]
    white = np.hstack(whitener @ (x - x.mean(axis=-1, keepdims=True)))
    assert_allclose(np.cov(white, bias=True), np.eye(3), atol=1e-9)


@pytest.mark.parametrize("method", SIFTING_METHODS)
def test_a_record_in_json_repeats_the_sift(noisy_tones, method):
    options = {"method": method, "n_imfs": np.int64(2), "rng": 3, "n_sifts": 2}
    record = json.loads(json.dumps(describe_options(**options)))
    assert record["envelope"] == "cubic"
    assert_array_equal(sift(noisy_tones[0], **record), sift(noisy_tones[0], **options))
