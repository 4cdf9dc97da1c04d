"""What decompose() costs beyond the sift, and how its modes agree between runs.

Run ``python doc/benchmarks/containers.py [cost] [memory] [backend] [study]``. Each part
prints the rows of its table. ``memory`` needs Linux.
"""

import multiprocessing
import sys
import tempfile
import threading
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from protocols import data_folder
from scipy.stats import pearsonr
from timing import spread, take_turns

from mne_emd import decompose, imf_frequencies, learn_options, sift

SFREQ = 250
USUAL = (72, 22, 1000)
LONG = (64, 600 * SFREQ)


def make(shape: tuple[int, ...]) -> Any:
    """Return Epochs (three axes) or Raw (two) filled with real EEG."""
    file = next(data_folder().glob("mne_data/**/S007R04.edf"))
    eeg = mne.io.read_raw(file, preload=True).filter(1, 40).resample(SFREQ).get_data()
    info = mne.create_info(shape[-2], SFREQ, "eeg")
    container = mne.EpochsArray if len(shape) == 3 else mne.io.RawArray
    return container(np.resize(eeg, shape), info)


def cost() -> None:
    """Time decompose beside sift on the same numbers, as each axis grows tenfold."""
    shapes = [USUAL, *(tuple(USUAL * (1 + 9 * axis)) for axis in np.eye(3, dtype=int))]
    decompose(make((2, 3, 100)))
    for shape in shapes:
        epochs = make(shape)
        tasks = partial(sift, epochs.get_data(copy=False)), partial(decompose, epochs)
        alone, whole = take_turns(tasks, 15 if shape == USUAL else 3, "cpu").T
        size = " x ".join(map(str, shape))
        each = 1e9 * np.median(whole) / np.prod(shape)
        print(f"   {size}, {spread(whole / alone)}, {each:.0f}")


def _status(field: str) -> int:
    text = Path("/proc/self/status").read_text()
    return 1024 * int(text.split(f"{field}:")[1].split()[0])


def _measure(label: str, file: Path, loaded: bool, options: dict[str, Any]) -> None:
    """Print the peak memory of one call, the input's own included."""
    mne.set_log_level("error")
    decompose(make((2, 3, 100)), **options | {"preload": True})  # load the kernels
    read = mne.read_epochs if file.name.endswith("-epo.fif") else mne.io.read_raw
    before = _status("RssAnon")
    inst = read(file, preload=loaded)
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.002):
            peak = max(peak, _status("RssAnon") - before)

    threading.Thread(target=watch, daemon=True).start()
    out = decompose(inst, **options)
    done.set()
    peak = max(peak, _status("RssAnon") - before)
    per_channel = 8 * len(out.times) * (len(out) if hasattr(out, "events") else 1)
    total = per_channel * (len(inst.ch_names) + len(out.ch_names))
    print(f'   "{label}", {peak / 1e6:.0f}, {peak / total:.2f}')


def memory() -> None:
    """Measure each case in a new process."""
    with tempfile.TemporaryDirectory() as folder:
        epochs, raw = Path(folder, "usual-epo.fif"), Path(folder, "long_raw.fif")
        make((288, *USUAL[1:])).save(epochs)
        make(LONG).save(raw)
        cases: dict[str, tuple[Path, bool, dict[str, Any]]] = {
            "Epochs": (epochs, True, {}),
            "Epochs, ``n_imfs=None``": (epochs, True, {"n_imfs": None}),
            "Epochs, masks": (epochs, True, {"method": "mask"}),
            "Epochs, not loaded": (epochs, False, {}),
            "Raw": (raw, True, {}),
            "Raw, not loaded": (raw, False, {}),
            "Raw, not loaded, ``preload`` to a file": (
                raw,
                False,
                {"preload": Path(folder, "modes.dat")},
            ),
        }
        for label, case in cases.items():
            context = multiprocessing.get_context("spawn")
            process = context.Process(target=_measure, args=(label, *case))
            process.start()
            process.join()


def backend() -> None:
    """Correlate each IMF with that of the emd package; the median of 12 subjects."""
    files = sorted((data_folder() / "motor").glob("S*R04.edf"))
    plain = np.array([mne.io.read_raw(file).get_data(stop=3200)[8] for file in files])
    filtered = mne.filter.filter_data(plain, 160, 1, 40)
    masks = {"method": "mask", "mask_freqs": 40, "sfreq": 160, "mask_origin": "start"}
    for label, data, options in (
        ("EMD, 1-40 Hz", filtered, {}),
        ("EMD, unfiltered", plain, {}),
        ("Masks, 1-40 Hz", filtered, masks),
        ("Masks, unfiltered", plain, masks),
    ):
        ours, theirs = (sift(data, backend=b, **options) for b in ("numba", "emd"))
        inner = np.s_[:, :-1, 160:-160]
        medians = np.median(pearsonr(ours[inner], theirs[inner], axis=-1)[0], axis=0)
        print(f'   "{label}",', ", ".join(f"{r:.3f}" for r in medians))


def study() -> None:
    """Give the range of each IMF's frequency over the recordings of a study."""
    files = sorted((data_folder() / "arithmetic").glob("*.edf"))
    raws = [mne.io.read_raw(file).crop(0, 20).load_data() for file in files]
    for label, options in (
        ("EMD, each alone", {"fmin": 1}),
        ("EMD, learnt", learn_options(raws, fmin=1)),
        ("Masks, each alone", {"fmin": 1, "method": "mask", "shared_masks": True}),
        ("Masks, learnt", learn_options(raws, fmin=1, method="mask")),
    ):
        table = imf_frequencies(decompose(raw, **options) for raw in raws)
        counts = table.count(axis=1)
        ranges = [f"{x.min():.1f}-{x.max():.1f}" for _, x in table.iloc[:, :4].items()]
        print(f'   "{label}", {counts.min()}-{counts.max()},', ", ".join(ranges))


if __name__ == "__main__":
    mne.set_log_level("error")
    parts = {part.__name__: part for part in (cost, memory, backend, study)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"Choose from: {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
