"""Replay EEG through the stream: its lag, its error and its cost.

Usage: MNE_EMD_TEST_DATA=/path/to/recordings python doc/benchmarks/streaming.py
"""

import time
import tracemalloc
from typing import Any

import mne
import numpy as np
from protocols import data_folder
from scipy.signal import resample_poly

from mne_emd.sifting import Stream, sift

CHUNK = 0.05  # seconds


def replay(label: str, recordings: list, sfreq: int, /, **options: Any) -> None:
    """Print the lag, the error over each signal's SD, and the processor's load."""
    lags, times, errors = [], [], []
    for data in recordings:
        live, parts = Stream(**options), []
        for chunk in np.array_split(data, round(data.shape[1] / sfreq / CHUNK), axis=1):
            start = time.process_time()
            parts.append(live.push(chunk))
            times.append(time.process_time() - start)
            lags.append(live.lag / sfreq)
        offline = sift(data, verbose=False, **live.options)
        error = np.abs(np.concatenate([*parts, live.flush()], axis=-1) - offline)
        errors.append((error.max(axis=1) / data.std(axis=1, keepdims=True)).ravel())
    usual, worst = np.percentile(np.concatenate(errors), [99.9, 100])
    print(
        f'   "{label}", {np.median(lags):.1f}, {max(lags):.1f}, {usual:.0e}, '
        f"{worst:.0e}, {100 * np.mean(times) / CHUNK:.1f} %, {1e3 * max(times):.0f}"
    )


def hours(data: np.ndarray) -> None:
    """Repeat a minute for four hours, the third flat; print time and memory."""
    live = Stream()
    tracemalloc.start()
    for hour in range(4):
        tracemalloc.reset_peak()
        start = time.process_time()
        for _ in range(60):
            for chunk in np.array_split(data * (hour != 2), 15, axis=1):
                live.push(chunk)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        print(f"   {hour + 1}, {seconds:.1f}, {peak / 1e6:.2f}")


def main() -> None:
    """Run all rows."""
    mne.set_log_level("ERROR")
    files = sorted((data_folder() / "motor").glob("S*R04.edf"))
    raws = [mne.io.read_raw_edf(file, preload=True).crop(0, 60) for file in files]
    plain = [raw.get_data() for raw in raws]
    filtered = [raw.filter(1, 40).get_data() for raw in raws]
    Stream().push(plain[0])  # compiles
    masks = {"method": "mask", "mask_freqs": 40, "sfreq": 160, "mask_reference": 50e-6}
    fast = resample_poly(np.vstack(filtered[:3])[:64, : 30 * 160], 25, 4, axis=1)
    noise = 1e-6 * np.random.default_rng(0).standard_normal(fast.shape)

    replay("Unfiltered", plain, 160)
    replay("1-40 Hz", filtered, 160)
    replay("1-40 Hz, ``min_lag=1600``", filtered, 160, min_lag=1600)
    replay("1-40 Hz, masks from 40 Hz", filtered[::3], 160, **masks)
    replay("64 x 1000 Hz", [fast], 1000)
    replay("64 x 1000 Hz, with 1 µV of noise", [fast + noise], 1000)
    masks |= {"sfreq": 1000}
    replay("The same, masks from 40 Hz", [fast + noise], 1000, **masks)
    hours(plain[0][:4])


if __name__ == "__main__":
    main()
