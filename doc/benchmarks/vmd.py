"""Time VMD beside vmdpy and MVMD beside PySDKit, and test the default start.

Usage: MNE_EMD_TEST_DATA=/path/to/recordings python doc/benchmarks/vmd.py [TABLE...]
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import mne
import numpy as np
import pysdkit
import vmdpy
from protocols import data_folder
from timing import spread, take_turns

from mne_emd import sift
from mne_emd.sifting import centre_frequencies

N_MODES, ALPHA, SFREQ = 4, 2000, 160
PUBLISHED = {"n_imfs": N_MODES, "alpha": ALPHA, "init": "uniform"}


def read(subject: int) -> np.ndarray:
    """Return two minutes of unfiltered EEG, each channel at zero mean and unit SD."""
    file = data_folder() / "motor" / f"S{subject:03}R04.edf"
    data = mne.io.read_raw_edf(file, verbose="error").get_data(stop=120 * SFREQ)
    return (data - data.mean(axis=1, keepdims=True)) / data.std(axis=1, keepdims=True)


def table(header: str) -> None:
    """Begin a table."""
    print(f"\n.. csv-table::\n   :header: {header}\n")


def peak_megabytes(task: Callable[[], object]) -> float:
    """Return the most memory that a call holds."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(label: str, x: np.ndarray, theirs: Callable, count: int) -> None:
    """Print the times and memory of one call each, at ``count`` iterations."""
    method = "mvmd" if x.ndim == 2 else "vmd"
    ours = partial(sift, x, method=method, tol=0, max_iterations=count, **PUBLISHED)
    default = partial(sift, x, method=method, n_imfs=N_MODES)
    default()
    # PySDKit's loops are too slow to trace.
    peer_memory = f"{peak_megabytes(theirs):.0f}" if method == "vmd" else ""
    memory = f"{peak_megabytes(ours):.2g}, {peer_memory}"
    times = take_turns([ours, theirs, default], 7 if method == "vmd" else 3, "cpu")
    ms = 1e3 * np.median(times, axis=0)
    ratio = spread(times[:, 1] / times[:, 0])
    print(f'   "{label}", {count}, {ms[0]:.2g}, {ratio}, {memory}, {ms[2]:.2g}')


def speed() -> None:
    """Time equal numbers of iterations."""
    data = read(1)
    table("Work, Iterations, ms, Peer / ours, MB, Peer's MB, ms at the defaults")
    for n_times in (250, 1000, 4000):
        x = data[0, :n_times]
        theirs = partial(vmdpy.VMD, x, ALPHA, 0, N_MODES, 0, 1, -1)
        compare(f"VMD, {n_times} samples", x, theirs, len(theirs()[2]))
    for n_channels in (2, 8):
        x = data[:n_channels, :1000]
        peer = pysdkit.MVMD(ALPHA, N_MODES, 0, init="uniform", tol=-1, max_iter=11)
        count = len(peer.fit_transform(x, return_all=True)[2])
        compare(f"MVMD, {n_channels} x 1000", x, partial(peer.fit_transform, x), count)


def tones() -> None:
    """Print the worst correlation with three tones, over 20 draws of their phases."""
    table("Signal, Defaults, Published algorithm")
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (20, 3, 1))
    for sfreq, seconds in ((250, 1), (250, 4), (1000, 4)):
        cycles = np.outer([31, 19, 11], np.arange(sfreq * seconds) / sfreq)
        sources, worst = np.sin(2 * np.pi * cycles + phases), []
        for options in ({}, PUBLISHED):
            modes = sift(
                sources.sum(axis=1),
                method="vmd",
                sfreq=sfreq,
                **options | {"n_imfs": 3},
            )
            pairs = zip(np.vstack(modes[:, :3]), np.vstack(sources), strict=True)
            worst.append(min(np.corrcoef(*pair)[0, 1] for pair in pairs))
        print(f'   "{seconds} s at {sfreq} Hz", {worst[0]:.3f}, {worst[1]:.3f}')


def damage() -> None:
    """Print how far damage moves the centres of real EEG."""
    clean = np.vstack([read(subject)[::12] for subject in range(1, 24, 2)])
    times = np.arange(clean.shape[1]) / SFREQ
    kinds = {
        "A pop of 1000 SD": clean + 1000 * np.exp(-(((times - 20) / 0.1) ** 2)),
        "A step of 100 SD": clean + 100 * (times > 20),
        "10 s at a rail": np.where(abs(times - 20) < 5, 10, clean),
        "A spike of 20 SD": clean + 20 * (times == 20),
        "A drift of 100 SD": clean + 100 * np.sin(times / 30),
    }
    table("Fault, Defaults, Published algorithm")
    find = partial(centre_frequencies, sfreq=SFREQ)
    before = [find(clean, **options).freqs for options in ({}, PUBLISHED)]
    for kind, dirty in kinds.items():
        after = [find(dirty, **options).freqs for options in ({}, PUBLISHED)]
        cells = [
            f"{100 * np.median(moves):.1f} % ({100 * np.mean(moves > 0.2):.0f} %)"
            for moves in np.abs(np.divide(after, before) - 1).max(axis=2)
        ]
        print(f'   "{kind}", {", ".join(cells)}')


def rates() -> None:
    """Print the median centres of 20 draws of 1/f noise with an alpha rhythm."""
    table("Sampling rate, VMD's centres (Hz), MVMD's centres (Hz)")
    for sfreq in (250, 500, 1000, 2000):
        freqs = np.fft.rfftfreq(4 * sfreq, 1 / sfreq)[1:, None, None]
        # Drawn from the lowest frequency up, so that all rates share the slow waves.
        terms = np.random.default_rng(0).standard_normal((len(freqs), 20, 64, 2))
        terms = np.insert(terms @ [1, 1j] / np.sqrt(freqs), 0, 0, axis=0)
        data = np.fft.irfft(terms.transpose(1, 2, 0), norm="forward") / 10
        data[:, :8] += np.sin(2 * np.pi * 10 * np.arange(4 * sfreq) / sfreq)
        found = (
            centre_frequencies(data[:, 0], sfreq=sfreq).freqs,
            centre_frequencies(data, method="mvmd", sfreq=sfreq).freqs[:, 0],
        )
        cells = [", ".join(f"{f:.1f}" for f in np.median(part, 0)) for part in found]
        print(f'   {sfreq} Hz, "{cells[0]}", "{cells[1]}"')


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*before VMD converged")  # tol=0 never does
    for function in (speed, tones, rates, damage):
        if function.__name__ in sys.argv or len(sys.argv) == 1:
            function()
