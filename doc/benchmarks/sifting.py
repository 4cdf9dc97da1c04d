"""Time the sift beside emd, PyEMD, pyemd-rs and PySDKit, on real EEG.

It prints the tables of sifting.rst. ``--rows`` keeps the rows whose name holds one of
some words.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from peer import import_emd
from protocols import data_folder
from timing import spread, take_turns

from mne_emd import decompose, sift

N_IMFS, N_SIFTS, N_MEMBERS, N_DIRECTIONS = 4, 10, 100, 64
Row = dict[str, Any]
Case = tuple[str, Callable[[], Row]]  # a row's name, and the call that measures it
PEERS = ("emd", "PyEMD", "pyemd-rs", "PySDKit")

# Whole processes, each at its library's defaults but for the number of IMFs.
LOAD = "import numpy; x = numpy.load('x.npy'); "
DEMO = "from mne_emd.commands import main; main(['demo'])"
PROCESSES = {
    "emd": LOAD + "import emd; [emd.sift.sift(row, max_imfs=4) for row in x]",
    "pyemd-rs": LOAD + "import pyemd_rs; [pyemd_rs.emd(row, max_imf=4) for row in x]",
    "sift": LOAD + "import mne_emd; mne_emd.sift(x)",
    "demo": DEMO,
    "one core": "import os; os.environ['LOKY_MAX_CPU_COUNT'] = '1'; " + DEMO,
}


def load_runs() -> list[mne.io.BaseRaw]:
    """Return three runs of 64 channels of unfiltered EEG."""
    files = sorted(data_folder().glob("mne_data/**/S007R*.edf"))
    return [mne.io.read_raw_edf(file, preload=True) for file in files]


def load_eeg() -> np.ndarray:
    """Return the runs as one array in microvolts, which the peers need."""
    return np.hstack([raw.get_data(units="uV")[:, :19000] for raw in load_runs()])


def load_epochs() -> mne.BaseEpochs:
    """Return 41 epochs of 4 s."""
    raw = mne.concatenate_raws(load_runs())
    options = {"tmin": 0, "tmax": 4, "baseline": None, "preload": True}
    return mne.Epochs(raw, event_id=["T1", "T2"], **options)[:41]


def cut(eeg: np.ndarray, n_signals: int, n_times: int) -> np.ndarray:
    """Return stretches from all over the recording; long ones join channels."""
    flat = eeg.ravel()
    starts = np.random.default_rng(0).integers(len(flat) - n_times, size=n_signals)
    return np.array([flat[start : start + n_times] for start in starts])


class Entry(NamedTuple):
    """A call to time, and the number of signals that it stands for."""

    call: Callable[[], Any]
    share: float = 1


def per_signal(entries: Iterable[Entry], rounds: int) -> np.ndarray:
    """Return the seconds per signal, shape (rounds, n_entries)."""
    calls, shares = zip(*entries, strict=True)
    calls[0]()  # ours may have to compile
    return take_turns(calls, rounds) / shares


def each(peer: Callable[[np.ndarray], Any], signals: np.ndarray) -> Entry:
    """Give a peer one signal at a time."""
    return Entry(lambda: [peer(x.copy()) for x in signals], len(signals))


def ours(signals: np.ndarray, **options: Any) -> Entry:
    """Give the sift a batch."""
    return Entry(partial(sift, signals, **options), len(signals))


def case(
    work: str, own: Entry, passes: int | None, peers: dict[str, Entry], rounds: int = 7
) -> Case:
    """Time us beside the peers; ``passes`` counts samples times sifts."""

    def measure() -> Row:
        times = per_signal([own, *peers.values()], rounds)
        seconds = np.median(times[:, 0])
        speed = "" if passes is None else f"{1e9 * seconds / passes:.1f}"
        ratios = dict(zip(peers, map(spread, times.T[1:] / times[:, 0]), strict=True))
        return {"ms": f"{1e3 * seconds:.3g}", "ns": speed} | {
            name: ratios.get(name, "") for name in PEERS
        }

    return work, measure


def time_plain(eeg: np.ndarray) -> Iterator[Case]:
    """Plain EMD: at equal work, and at each library's defaults."""
    import PyEMD
    import pyemd_rs

    emd = import_emd()
    fixed = {"stop_method": "fixed", "max_iters": N_SIFTS}
    # pyemd-rs has no fixed stop. With thresholds that cannot be met it sifts up to
    # its iteration limit, one less than max_iteration.
    never = dict.fromkeys(("svar_thresh", "energy_ratio_thresh", "std_thresh"), 0.0)
    equal = {
        "emd": partial(emd.sift.sift, max_imfs=N_IMFS, imf_opts=fixed),
        "PyEMD": partial(PyEMD.EMD(FIXE=N_SIFTS).emd, max_imf=N_IMFS),
        "pyemd-rs": partial(
            pyemd_rs.emd, max_imf=N_IMFS, max_iteration=N_SIFTS + 1, **never
        ),
    }
    for n_times, n_signals, n_slow in (
        (250, 2000, 20),
        (1000, 500, 10),
        (100_000, 1, 1),
    ):
        signals = cut(eeg, n_signals, n_times)
        peers = {name: each(peer, signals[:n_slow]) for name, peer in equal.items()}
        yield case(
            f"EMD, {n_times} samples", ours(signals), n_times * N_IMFS * N_SIFTS, peers
        )
    signals = cut(eeg, 500, 1000)
    peers = {
        "emd": each(emd.sift.sift, signals[:10]),
        "PyEMD": each(PyEMD.EMD().emd, signals[:10]),
        "pyemd-rs": each(pyemd_rs.emd, signals[:200]),
    }
    yield case("EMD, 1000 samples, defaults †", ours(signals), None, peers)
    yield case(
        "EMD, the same, ours with ``n_imfs=None`` †",
        ours(signals, n_imfs=None),
        None,
        peers,
    )


def time_ensembles(eeg: np.ndarray) -> Iterator[Case]:
    """EEMD and CEEMDAN of 1000 samples."""
    import PyEMD
    import pyemd_rs

    emd, signals = import_emd(), cut(eeg, 20, 1000)
    theirs = {
        "nensembles": N_MEMBERS,
        "max_imfs": N_IMFS,
        "imf_opts": {"stop_method": "fixed", "max_iters": N_SIFTS},
    }
    options = {
        "trials": N_MEMBERS,
        "ext_EMD": PyEMD.EMD(FIXE=N_SIFTS),
        "parallel": False,
    }
    peers: dict[str, dict[str, Any]] = {
        "eemd": {
            "emd": partial(emd.sift.ensemble_sift, **theirs),
            "PyEMD": partial(PyEMD.EEMD(**options).eemd, max_imf=N_IMFS),
        },
        "ceemdan": {
            "emd": partial(emd.sift.complete_ensemble_sift, **theirs),
            "PyEMD": partial(PyEMD.CEEMDAN(**options).ceemdan, max_imf=N_IMFS),
            "pyemd-rs": partial(
                pyemd_rs.ceemdan, trials=N_MEMBERS, max_imf=N_IMFS, parallel=False
            ),
        },
    }
    for method, functions in peers.items():
        others = {name: each(peer, signals[:1]) for name, peer in functions.items()}
        # Unpaired, as the peers are. CEEMDAN also sifts three IMFs of each noise.
        own = ours(signals, method=method, rng=0, paired=False)
        imfs = N_IMFS if method == "eemd" else 2 * N_IMFS - 1
        work = f"{method.upper()}, 1000 samples, 100 members" + " †" * (imfs > N_IMFS)
        yield case(work, own, 1000 * N_MEMBERS * imfs * N_SIFTS, others, 3)


def time_memd(eeg: np.ndarray) -> Iterator[Case]:
    """MEMD of 6 channels by 250 samples, with PySDKit's directions."""
    import pysdkit

    class FixedWork(pysdkit.MEMD):
        """Stops after four IMFs, and counts its mean envelopes."""

        n_imfs = n_means = 0

        def stop_emd(self, **arguments: Any) -> bool:
            self.n_imfs += 1
            return self.n_imfs > N_IMFS

        def stop(self, *args: Any, **kwargs: Any) -> tuple[bool, np.ndarray]:
            self.n_means += 1
            return False, super().stop(*args, **kwargs)[1]

    epochs = eeg[::11, : 40 * 250].reshape(6, 40, 250).swapaxes(0, 1).copy()
    make_peer = partial(FixedWork, max_iter=N_SIFTS, n_dir=N_DIRECTIONS)
    peer = make_peer()
    peer.fit_transform(epochs[0])
    share = peer.n_means / (N_IMFS * N_SIFTS)
    others = {"PySDKit": Entry(lambda: make_peer().fit_transform(epochs[0]), share)}
    own = ours(epochs, method="memd", directions=peer.direction_vectors(6))
    yield case(
        "MEMD, 6 channels, 250 samples, 64 directions",
        own,
        6 * 250 * N_DIRECTIONS * N_IMFS * N_SIFTS,
        others,
    )


def peers(eeg: np.ndarray) -> Iterator[Case]:
    """One thread: our time per signal, and how many times longer each peer takes."""
    for part in (time_plain, time_ensembles, time_memd):
        yield from part(eeg)


def threads(eeg: np.ndarray) -> Iterator[Case]:
    """Two threads against one, beside what two separate calls gain by them."""

    def twice(call: Callable[[], Any]) -> None:
        with ThreadPoolExecutor(1) as pool:
            pool.submit(call)
            call()

    def measure(data: Any, method: str, rounds: int) -> Row:
        function = sift if isinstance(data, np.ndarray) else decompose
        call = partial(function, data, method=method, rng=0, verbose=False)
        alone, shared = (partial(call, n_jobs=n) for n in (1, 2))
        entries = Entry(alone), Entry(shared), Entry(partial(twice, alone), 2)
        one, two, apart = per_signal(entries, rounds).T
        return {
            "ms on one thread": f"{1e3 * np.median(one):.0f}",
            "Gain on two threads": spread(one / two),
            "Of two calls at once": spread(one / apart),
        }

    for method, rounds in (("emd", 41), ("mask", 5)):
        work = f"``{method}``, 41 epochs of 64 channels"
        yield work, partial(measure, load_epochs(), method, rounds)
    for n_times, rounds in ((1000, 21), (20_000, 5)):
        for method in ("eemd", "iceemdan"):
            work = f"``{method}``, one signal of {n_times} samples"
            yield work, partial(measure, cut(eeg, 1, n_times), method, rounds)
    work = "``memd``, 8 channels of 19000 samples"
    yield work, partial(measure, eeg[::8, :19000], "memd", 5)


def methods(eeg: np.ndarray) -> Iterator[Case]:
    """Each method at its defaults, against plain EMD and against a peer."""
    import vmdpy

    epochs, emd = load_epochs(), import_emd()
    signals = epochs.get_data(units="uV")[0, ::16, :640]
    n_signals = len(epochs) * len(epochs.ch_names)

    def measure(options: dict[str, Any], name: str = "", peer: Any = None) -> Row:
        entries = [
            Entry(partial(decompose, epochs, **chosen), n_signals)
            for chosen in (options, {})
        ]
        own, plain, *other = per_signal(
            entries + [each(peer, signals)] * bool(peer), 9
        ).T
        return {
            "ms": f"{1e3 * np.median(own):.2f}",
            "Over plain EMD": spread(own / plain),
            "Peer": name,
            "Peer / ours": spread(other[0] / own) if peer else "",
        }

    masks = np.array([40, 20, 10, 5])
    theirs = partial(emd.sift.mask_sift, max_imfs=N_IMFS)
    yield "``mask``", partial(measure, {"method": "mask"}, "emd", theirs)
    given = {"method": "mask", "mask_freqs": masks}
    theirs = partial(theirs, mask_freqs=masks / epochs.info["sfreq"])
    yield "``mask`` with ``mask_freqs``", partial(measure, given, "emd", theirs)
    theirs = partial(vmdpy.VMD, alpha=2000, tau=0, K=N_IMFS, DC=0, init=1, tol=1e-7)
    yield "``vmd``", partial(measure, {"method": "vmd"}, "vmdpy", theirs)
    for method in ("mvmd", "filter_bank"):
        yield f"``{method}``", partial(measure, {"method": method})


def first(eeg: np.ndarray) -> Iterator[Case]:
    """Time new processes against one where emd sifts 64 channels of 20,000 samples."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "x.npy"), eeg[:, :20_000])

        def run(name: str, *, cached: bool = False) -> None:
            with tempfile.TemporaryDirectory() as empty:
                cache = {"NUMBA_CACHE_DIR": folder if cached else empty}
                subprocess.run(
                    [sys.executable, "-c", PROCESSES[name]],
                    cwd=folder,
                    env=os.environ | cache,
                    capture_output=True,
                    check=True,
                )

        def measure(name: str, rounds: int, *, cached: bool = False) -> Row:
            if cached:
                run(name, cached=True)
            tasks = partial(run, name, cached=cached), partial(run, "emd")
            own, theirs = take_turns(tasks, rounds).T
            return {"s": f"{np.median(own):.1f}", "Over emd": spread(own / theirs)}

        yield "The first sift, with nothing cached", partial(measure, "sift", 5)
        yield "Any later sift", partial(measure, "sift", 3, cached=True)
        yield "pyemd-rs, which comes compiled", partial(measure, "pyemd-rs", 3)
        yield "The first ``mne-emd demo``", partial(measure, "demo", 5)
        yield "That demo on one core", partial(measure, "one core", 3)


def scale(eeg: np.ndarray) -> Iterator[Case]:
    """Time per sample and peak memory, with each axis ten times as long."""

    def measure(shape: tuple[int, int, int]) -> Row:
        data = cut(eeg, shape[0] * shape[1], shape[2]).reshape(shape)
        sift(data[0])
        seconds = take_turns([partial(sift, data)], 3, "cpu").min()
        seconds /= data.size * N_IMFS * N_SIFTS
        tracemalloc.start()
        n_bytes = data.nbytes + sift(data).nbytes
        peak = data.nbytes + tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return {"ns": f"{1e9 * seconds:.1f}", "Peak memory": f"{peak / n_bytes:.2f}"}

    for shape in (40, 22, 1000), (400, 22, 1000), (40, 220, 1000), (40, 22, 10_000):
        yield " x ".join(map(str, shape)), partial(measure, shape)


def print_table(cases: Iterable[Case], words: list[str]) -> None:
    """Measure the rows that are asked for, and print them as RST."""
    chosen = (item for item in cases if any(word in item[0] for word in words))
    for number, (work, measure) in enumerate(chosen):
        row = measure()
        if not number:
            print(f".. csv-table::\n   :header: Work, {', '.join(row)}\n")
        print(f'   "{work}", {", ".join(row.values())}'.rstrip(), flush=True)
    print()


def main() -> None:
    """Print the tables that were asked for."""
    tables = {f.__name__: f for f in (first, peers, methods, threads, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tables", nargs="*", help=f"of {', '.join(tables)}; default all"
    )
    parser.add_argument("--rows", nargs="+", default=[""], metavar="WORD")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"Choose from {list(tables)}; got {unknown}.")
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")
    eeg = load_eeg()
    for name in arguments.tables or tables:
        print(f".. {name}\n")
        print_table(tables[name](eeg), arguments.rows)


if __name__ == "__main__":
    main()
