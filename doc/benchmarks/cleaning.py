"""Score artifact removal against ASR and its filter-bank control, and time it."""

import argparse
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial

import mne
import numpy as np
from artifacts import KINDS, SFREQ, Case, Cleaner, cases, clean_eeg, error
from scipy import signal, stats
from timing import spread, take_turns

import mne_emd
from mne_emd.cleaning import remove_artifacts
from mne_emd.live import LiveCleaner

CUTOFFS = (3, 5, 10, 20, 40, 80)
LIVE_STEP = 4  # streaming is slow, so it gets every fourth segment
_CALIBRATIONS: dict[bytes, tuple] = {}


def ours(**options: object) -> Cleaner:
    """Return ``remove_artifacts`` with some options."""
    return partial(remove_artifacts, verbose=False, **options)


def asr(data: np.ndarray, sfreq: float, cutoff: float) -> np.ndarray:
    """Clean with meegkit's ASR, calibrated on the clean windows that it finds itself.

    Its ``transform`` is causal, and so late for every artifact. Here each step of 0.1 s
    gets the covariance of the half second around it.
    """
    from meegkit.asr import ASR, asr_calibrate, asr_process

    data = data * 1e6
    if (key := data.tobytes()) not in _CALIBRATIONS:
        model = ASR(sfreq=sfreq, cutoff=0)
        windows, _ = model.fit(data)
        # The thresholds are linear in the cutoff, so two calibrations give them all.
        _, at_one = asr_calibrate(windows, sfreq=sfreq, cutoff=1, method="euclid")
        _CALIBRATIONS[key] = model.ab_, model.state_["M"], model.state_["T"], at_one
    (a, b), mixing, at_zero, at_one = _CALIBRATIONS[key]
    state = {"M": mixing, "T": at_zero + cutoff * (at_one - at_zero), "R": None}
    shaped, step, reach = (
        signal.lfilter(b, a, data),
        round(sfreq / 10),
        round(sfreq / 4),
    )
    blocks = []
    for stop in range(step, data.shape[1] + step, step):
        near = shaped[:, max(stop - reach, 0) : stop + reach]
        block, state = asr_process(
            data[:, stop - step : stop],
            near,
            state,
            cov=near @ near.T / near.shape[1],
            method="euclid",
        )
        blocks.append(block)
    return np.hstack(blocks) / 1e6


def tuned_asr(n_channels: int) -> dict[str, Cleaner]:
    """Return ASR with the cutoff that is best for each kind on the dev half."""
    cleaners, rivals = {}, {c: partial(asr, cutoff=c) for c in CUTOFFS}
    for kind in KINDS:
        some = cases("dev", kind, n_channels)[::3]
        best = min(CUTOFFS, key=lambda c: error(rivals[c], some).mean())
        cleaners[kind] = rivals[best]
    return cleaners


def live(data: np.ndarray, sfreq: float, method: str = "mask") -> np.ndarray:
    """Fit on the segment, stream it, and take the delay back."""
    cleaner = LiveCleaner(sfreq, method=method).fit(data)
    return np.hstack([cleaner.push(data), cleaner.flush()])[:, cleaner.n_delay_ :]


def print_row(
    name: str,
    cleaner: Cleaner | dict[str, Cleaner],
    half: str,
    n_channels: int,
    *,
    step: int = 1,
    floor: float = 0,
) -> np.ndarray:
    """Print the mean error of each kind, their mean and the harm; return all errors."""
    rng = np.random.default_rng(0)

    def some(kind: str | None) -> Iterator[Case]:
        for dirty, truth, subject in cases(half, kind, n_channels)[::step]:
            noise = floor * truth.std() * rng.normal(size=truth.shape)
            yield Case(dirty + noise, truth + noise, subject)

    cleaners = cleaner if isinstance(cleaner, dict) else dict.fromkeys(KINDS, cleaner)
    errors = np.array([error(cleaners[kind], some(kind)) for kind in KINDS])
    harms = {one: error(one, some(None)).mean() for one in set(cleaners.values())}
    harm = np.mean([harms[one] for one in cleaners.values()])
    figures = [f"{mean:.2f}" for mean in errors.mean(axis=1)]
    print(f"   {name}", *figures, f"{errors.mean():.3f}", f"{harm:.3f}", sep=", ")
    return errors


def scores(half: str) -> None:
    """Print the defaults and the control, and their difference over the subjects."""
    for n_channels in (1, 4):
        print(f"{n_channels} channel(s)")
        gaps = print_row("Defaults", ours(), half, n_channels)
        gaps -= print_row("Filter bank", ours(method="filter_bank"), half, n_channels)
        subjects = np.array([subject for subject, _ in clean_eeg(half)])
        means = [gaps[:, subjects == subject].mean() for subject in set(subjects)]
        print(
            f"difference {np.mean(means):+.4f}, standard error {stats.sem(means):.4f}"
        )


def options(half: str) -> None:
    """Print what ``strength`` trades, and the scores with white noise in the truth."""
    for strength in (0.5, 2):
        print_row(f"``strength={strength}``", ours(strength=strength), half, 4)
    print_row("Over white noise", ours(), half, 4, floor=0.3)


def rival(half: str) -> None:
    """Print ASR on all segments, and on those of the live table."""
    cleaners = tuned_asr(4)
    for step in (1, LIVE_STEP):
        print_row("Tuned ASR", cleaners, half, 4, step=step)


def running(half: str) -> None:
    """Print the live cleaner beside the offline one."""
    print_row("Offline", ours(), half, 4, step=LIVE_STEP)
    print_row("Live", live, half, 4, step=LIVE_STEP)
    control = partial(live, method="filter_bank")
    print_row("Live filter bank", control, half, 4, step=LIVE_STEP)


def cap(n_channels: int) -> np.ndarray:
    """Simulate a minute at 250 Hz: correlated red noise, and a blink every 6 s."""
    rng = np.random.default_rng(0)
    noise = signal.lfilter([1], [1, -0.9], rng.normal(size=(n_channels + 1, 15000)))
    blinks = np.tile(np.pad(np.hanning(100), 700), 10)
    return noise[1:] + noise[0] + np.outer(np.linspace(60, 0, n_channels), blinks)


def speed(_: str) -> None:
    """Print the rows of the table of speed and memory."""
    parts = [cases("dev", kind, 8)[:8] for kind in KINDS if kind != "tonic"]
    data = np.hstack([case.dirty for part in parts for case in part])
    data = signal.resample_poly(data, 250, SFREQ, axis=1)
    raw = mne.io.RawArray(data, mne.create_info(8, 250, "eeg"), verbose=False)
    tasks = (
        partial(mne_emd.decompose, verbose=False),
        ours(),
        ours(method="filter_bank"),
    )
    for task in tasks:
        task(raw.copy().crop(0, 60))
    times = take_turns([partial(task, raw) for task in tasks], 3, "cpu")
    ratios = (spread(times[:, k] / times[:, 0]) for k in (1, 2))
    print('   "Time over that of ``decompose``, 8 channels"', *ratios, sep=", ")

    caps, peaks, growths, loads = (cap(30), cap(300)), [], [], []
    for method in ("mask", "filter_bank"):
        tracemalloc.start()
        ours(method=method)(raw)
        peaks.append(f"{tracemalloc.get_traced_memory()[1] / data.nbytes:.1f}")
        tracemalloc.stop()
        tasks = [partial(ours(method=method), x, 250) for x in caps]
        times = take_turns(tasks, 3, "cpu")
        growths.append(spread(times[:, 1] / times[:, 0]))
        cleaners = {n: LiveCleaner(250, method=method).fit(cap(n)) for n in (4, 64)}
        tasks = [partial(one.push, cap(n)[:, :3000]) for n, one in cleaners.items()]
        loads.append([f"{t / 12:.0%}" for t in take_turns(tasks, 1, "cpu")[0]])
    print('   "Peak memory over the data\'s size, 8 channels"', *peaks, sep=", ")
    print("   Time for 300 channels over that for 30", *growths, sep=", ")
    for n_channels, row in zip(cleaners, zip(*loads, strict=True), strict=True):
        print(f'   "Live: share of a core, {n_channels} channels"', *row, sep=", ")


def main() -> None:
    """Run the parts that are asked for."""
    parts = {"scores": scores, "options": options, "asr": rival, "live": running}
    parts["speed"] = speed
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=[*parts])
    parser.add_argument("--half", choices=["dev", "test"], default="test")
    args = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # many cases have little clean data
    for part in args.parts:
        parts[part](args.half)


if __name__ == "__main__":
    main()
