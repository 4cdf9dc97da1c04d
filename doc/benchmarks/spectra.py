"""Measure the Hilbert spectrum: its speed, its memory, and the error at its ends."""

import argparse
import tracemalloc
from functools import partial

import mne
import numpy as np
from protocols import data_folder
from scipy.signal import hilbert
from timing import spread, take_turns

import mne_emd
from mne_emd.spectra import compute_hht, instantaneous

FREQS = np.arange(4.0, 36)


def recording(sfreq: float) -> mne.io.BaseRaw:
    """Return two minutes of 25 EEG channels, 1-45 Hz."""
    raw = mne.io.read_raw_edf(data_folder() / "motor" / "S001R04.edf", preload=True)
    return raw.crop(0, 120).filter(1, 45).resample(sfreq)


def table(header: str) -> None:
    """Start a table of the page."""
    print(f"\n.. csv-table::\n   :header: {header}\n")


def speed(rounds: int) -> None:
    """Time both transforms on the same epochs, and ours with its sift as well."""
    table("Samples of an epoch, Spectrum alone, Sift and spectrum, Four shifts")
    for sfreq, n_times in ((160, 641), (250, 250), (250, 1000)):
        raw = recording(sfreq)
        data = raw.get_data()[:16, : 24 * n_times].reshape(16, 24, n_times)
        info = mne.pick_info(raw.info, range(16))
        epochs = mne.EpochsArray(data.swapaxes(0, 1), info)
        tasks = [
            partial(
                epochs.compute_tfr, "morlet", FREQS, n_cycles=FREQS / 2, use_fft=True
            ),
            partial(compute_hht, mne_emd.decompose(epochs, fmin=4), FREQS),
            lambda x=epochs: compute_hht(mne_emd.decompose(x, fmin=4), FREQS),
            partial(compute_hht, epochs, FREQS, n_shifts=4),
        ]
        morlet, *ours = take_turns(tasks, rounds + 1, "cpu")[1:].T
        print(
            f"   {n_times} at {sfreq} Hz", *(spread(morlet / x) for x in ours), sep=", "
        )


def memory() -> None:
    """Trace the peak on one channel: the recording's channels, end to end."""
    signal = recording(250).get_data().reshape(1, -1)
    raw = mne.io.RawArray(signal, mne.create_info(1, 250, "eeg"))
    out = mne_emd.decompose(raw)
    table("Options, Peak over the result, Bytes a sample beside it")
    for label, options in {
        "none": {},
        '``method="normalized"``': {"method": "normalized"},
        "``decim=4``": {"decim": 4},
        "four frequencies": {"freqs": [8, 16, 24, 32]},
        "``n_shifts=4``": {"n_shifts": 4},
    }.items():
        transform = partial(compute_hht, **{"freqs": FREQS} | options)
        transform(out.copy().crop(0, 10))  # compile
        tracemalloc.start()
        size = transform(out).data.nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"   {label}, {peak / size:.2f}, {(peak - size) / signal.size:.0f}")


def ends() -> None:
    """Compare the amplitude of 1 s cuts with that of the uncut signal."""
    rng, times = np.random.default_rng(0), np.arange(250) / 250
    freqs = np.geomspace(0.25, 124.75, 2000)[:, None]
    tones = np.cos(2 * np.pi * (freqs * times + rng.random(freqs.shape)))
    imfs = mne_emd.sift(recording(250).get_data()[:, :30000])[:, :-1]
    cuts, whole = (
        x.reshape(25, 4, -1, 250)[:, :, 2:-2] for x in (imfs, abs(hilbert(imfs)))
    )
    table("Ends, Tones, IMF 1, IMF 2, IMF 3, IMF 4")
    for periodic in (False, True):
        worst = abs(instantaneous(tones, 250, periodic=periodic).amplitude - 1).max()
        error = instantaneous(cuts, 250, periodic=periodic).amplitude - whole
        shares = np.sqrt((error**2).sum((0, 2, 3)) / (whole**2).sum((0, 2, 3)))
        cells = [f"{worst:.2%}", *(f"{share:.1%}" for share in shares)]
        print(f"   ``{periodic=}``", *cells, sep=", ")


def main() -> None:
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    mne.set_log_level("WARNING")
    speed(parser.parse_args().rounds)
    memory()
    ends()


if __name__ == "__main__":
    main()
