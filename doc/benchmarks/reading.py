"""Time and memory of read_recording, beside pandas, on an hour of simulated EEG."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import spread, take_turns

from mne_emd import read_recording

SFREQ, N_CHANNELS, N_ROWS, PACKET = 250, 16, 900_000, 10


def write(path: Path, as_dates: bool) -> None:
    """Write a clock that arrives in packets, a counter, the EEG and markers."""
    rng, rows = np.random.default_rng(0), np.arange(N_ROWS)
    late = np.repeat(rng.uniform(0, PACKET / SFREQ, N_ROWS // PACKET), PACKET)
    clock = (1.7e9 + rows // PACKET * PACKET / SFREQ + late).round(3)
    if as_dates:
        clock = np.datetime_as_string((1000 * clock).astype("datetime64[ms]"))
    # One minute of text is repeated, since formatting takes longer than reading.
    eeg = rng.normal(0, 20, (60 * SFREQ, N_CHANNELS))
    cells = [",".join(f"{value:.3f}" for value in row) for row in eeg.tolist()]
    names = ",".join(f"EEG {number}" for number in range(N_CHANNELS))
    with path.open("w") as file:
        file.write(f"timestamp,counter,{names},marker\n")
        for row, time in enumerate(clock.tolist()):
            marker = int(row % 1000 == 0)
            file.write(f"{time},{row % 256},{cells[row % len(cells)]},{marker}\n")


def main() -> None:
    """Print the rows of the table."""
    with tempfile.TemporaryDirectory() as folder:
        for label, as_dates in (("Seconds", False), ("Dates", True)):
            write(path := Path(folder, "hour.csv"), as_dates)
            ours = partial(read_recording, path, verbose=False)
            tracemalloc.start()
            raw = ours()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert (raw.info["sfreq"], raw.n_times) == (SFREQ, N_ROWS)
            memory = peak / (8 * raw.info["nchan"] * raw.n_times)
            times = take_turns([ours, partial(pd.read_csv, path)], 5, "cpu")
            ratio = spread(times[:, 0] / times[:, 1])
            print(f'   "{label}", {np.median(times[:, 0]):.1f}, {ratio}, {memory:.1f}')


if __name__ == "__main__":
    main()
