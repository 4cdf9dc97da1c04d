"""Print the tables of rhythms.rst.

    python rhythms.py [shape] [speed] [significance]

The two recordings are read from ``lfp`` in the folder that MNE_EMD_TEST_DATA names.
"""

import os
import sys
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import shape_protocol as protocol
from scipy import signal
from timing import spread, take_turns

import mne_emd
from mne_emd.rhythms import compute_cycles, extract_rhythm
from mne_emd.spectra import imf_significance

WIDE_BANDS = list(product((2, 3, 4, 5, 6), (18, 22, 28, 35)))
NARROW_BANDS = ((6, 10), (5.5, 11), (4.5, 12), (4, 14))


def print_table(rows: list[list[str]]) -> None:
    """Print a header and its rows as a table of reStructuredText."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["=" * width for width in widths]
    for row in (rule, rows[0], rule, *rows[1:], rule):
        print(" ".join(map(str.ljust, row, widths)).rstrip())


def richest_imfs(
    trace: np.ndarray, sfreq: float, *, count: int, method: str
) -> np.ndarray:
    """Return the IMF with most power at 6-10 Hz, with ``count - 1`` faster ones."""
    imfs = mne_emd.sift(trace, n_imfs=6, method=method)[:-1]
    last = protocol.band_pass(imfs, sfreq, (6, 10)).var(axis=1).argmax()
    return imfs[max(last + 1 - count, 0) : last + 1].sum(axis=0)


def rhythm(trace: np.ndarray, sfreq: float, **options: str) -> np.ndarray:
    """Call extract_rhythm with no hint."""
    return extract_rhythm(trace, sfreq=sfreq, **options)


# Each contender is a list of settings, of which the best on the tuning data is scored.
CONTENDERS = {
    "``extract_rhythm``": [rhythm],
    'with ``"filter_bank"``': [partial(rhythm, method="filter_bank")],
    "Plain EMD, 2 IMFs": [partial(richest_imfs, count=2, method="emd")],
    "Iterated mask, 1 IMF": [partial(richest_imfs, count=1, method="iterated_mask")],
    "Band-pass 6-10 Hz": [partial(protocol.band_pass, band=(6, 10))],
    "Wide band-pass, tuned": [partial(protocol.band_pass, band=b) for b in WIDE_BANDS],
    "Locked harmonics, tuned": [
        partial(protocol.locked_harmonics, band=band, seconds=seconds)
        for band, seconds in product(NARROW_BANDS, (0.025, 0.05, 0.1, 0.15))
    ],
}


def shape() -> None:
    """Print each contender's score in each case, and on the recordings."""
    folder = Path(os.environ.get("MNE_EMD_TEST_DATA", ""), "lfp")
    table, scores = {}, {}
    for (name, settings), (label, case) in product(
        CONTENDERS.items(), protocol.CASES.items()
    ):
        tuning = partial(protocol.score, case=case, seeds=protocol.TUNING_SEEDS)
        best = max(
            settings, key=lambda f: tuning(f)[:, 0].mean() if settings[1:] else 0
        )
        scores[name, label] = protocol.score(best, case)
        table.setdefault(name, {})[label] = scores[name, label][:, 0].mean()
    if folder.is_dir():
        for (name, settings), label in product(CONTENDERS.items(), protocol.RECORDINGS):
            halves = [protocol.score_recording(e, folder, label) for e in settings]
            table[name][label] = max(halves)[1]
    rows = [[name, *(f"{x:.2f}" for x in row.values())] for name, row in table.items()]
    print_table([["Method", *next(iter(table.values()))], *rows])
    ours, control = list(CONTENDERS)[:2]
    for label in protocol.CASES:
        own = scores[ours, label]
        gain = pd.Series(own[:, 0] - scores[control, label][:, 0])
        print(
            f"{label}: SEM {pd.Series(own[:, 0]).sem():.3f}, mean asymmetry kept "
            f"{own[:, 1].mean():.2f}, over the control {gain.mean():+.3f} "
            f"± {gain.sem():.3f}"
        )


def noise(
    exponent: float, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Return Gaussian noise of unit SD, whose power falls as 1 / f**exponent."""
    n_times = shape[-1]
    terms = np.fft.rfft(rng.standard_normal((*shape[:-1], 4 * n_times)))
    terms[..., 1:] /= np.arange(1, terms.shape[-1]) ** (exponent / 2)
    cut = np.fft.irfft(terms)[..., :n_times]  # so that it is not periodic
    return cut / cut.std(axis=-1, keepdims=True)


def speed() -> None:
    """Print the cost of the rhythm and of the cycles, over that of other tasks."""
    from bycycle.features import compute_shape_features

    rng, case = np.random.default_rng(0), protocol.CASES["10 dB"]
    trials = np.array([protocol.simulate(case, seed)[0] for seed in range(480)])
    short, trace = trials[:48].reshape(8, -1), trials[:3].ravel()
    noisy = short + 3 * np.sin(2 * np.pi * 60 / 250 * np.arange(short.shape[1]))
    info = mne.create_info(16, 250.0, "eeg")
    epochs = mne.EpochsArray(noise(1, (40, 16, 1000), rng), info)
    raw = mne.io.RawArray(noise(1, (16, 75000), rng), info)
    extract = partial(rhythm, short, 250)
    bycycle = partial(compute_shape_features, trace, 250, (6, 10))
    pairs = {
        ("``extract_rhythm``, 8 channels of 2 min", "plain EMD"): [
            extract,
            partial(mne_emd.sift, short),
        ],
        ("The same, under line noise", "plain EMD"): [
            partial(rhythm, noisy, 250),
            partial(mne_emd.sift, noisy),
        ],
        ("``extract_rhythm``, 8 channels of 20 min", "2 min"): [
            partial(rhythm, trials.reshape(8, -1), 250),
            extract,
        ],
        **{
            (f"``compute_cycles``, 16 channels, {label}", "plain EMD"): [
                partial(compute_cycles, mne_emd.decompose(inst)),
                partial(mne_emd.sift, inst.get_data()),
            ]
            for label, inst in {"40 epochs of 4 s": epochs, "5 min": raw}.items()
        },
        ("``compute_cycles``, one rhythm of 60 s", "bycycle"): [
            partial(compute_cycles, rhythm(trace, 250), 250),
            bycycle,
        ],
        ("The same, with ``extract_rhythm``", "bycycle"): [
            lambda: compute_cycles(rhythm(trace, 250), 250),
            bycycle,
        ],
    }
    rows = [["Task", "Compared with", "Ratio of times"]]
    for labels, tasks in pairs.items():
        ours, other = take_turns(tasks, 4, clock="cpu")[1:].T
        rows.append([*labels, spread(ours / other)])
    print_table(rows)


def significance(n_signals: int = 120) -> None:
    """Print the false alarms at p < 0.05, and how often a tone is found."""
    rng = np.random.default_rng(100)
    sections = signal.butter(4, (8, 30), btype="bandpass", fs=250, output="sos")
    fir = partial(mne.filter.filter_data, sfreq=250, l_freq=1, h_freq=40)
    settings = {  # exponent, sampling rate, seconds, filter[, gain in the middle]
        "White": (0, 250, 4, None),
        "Pink": (1, 250, 4, None),
        "Red": (2, 250, 4, None),
        "Pink, 1 s": (1, 250, 1, None),
        "Pink, 1000 Hz": (1, 1000, 4, None),
        "Pink, FIR 1-40 Hz": (1, 250, 4, fir),
        "Pink, IIR 8-30 Hz": (1, 250, 4, partial(signal.sosfiltfilt, sections)),
        "Pink, FIR 1-40 Hz, 60 s": (1, 250, 60, fir),
        "White, a burst of 3": (0, 250, 4, None, 3),
        "White, a burst of 5": (0, 250, 4, None, 5),
        "White, 60 % flat": (0, 250, 4, None, 0),
        "Pink, FIR, a burst of 5": (1, 250, 4, fir, 5),
    }
    rows = [["Noise", "Signals", "False alarms", "The worst IMF", "Tone found"]]
    for label, (exponent, sfreq, seconds, apply, *gains) in settings.items():
        n_times = sfreq * seconds
        count = min(n_signals, n_signals * 2000 // n_times)
        background = noise(exponent, (count, n_times), rng)
        freqs = rng.uniform(9, 29, (count // 3, 1))
        angles = (
            2 * np.pi * (freqs * np.arange(n_times) / sfreq + rng.random(freqs.shape))
        )
        signals = np.vstack([background, noise(exponent, angles.shape, rng)])
        middle = np.abs(np.arange(n_times) / sfreq - seconds / 2)
        for gain in gains:
            signals[:, middle < 0.2] *= gain
        signals[count:] += 0.7 * np.sin(angles)
        if gains == [0]:
            signals[:, middle < 0.3 * seconds] = 0
        signals = signals if apply is None else apply(signals)
        p_values = imf_significance(signals, sfreq, rng, n_surrogates=99)
        imfs = mne_emd.sift(signals[count:], n_imfs=p_values.shape[1])[:, :-1]
        holder = np.einsum("skt,st->sk", imfs, np.sin(angles)).argmax(axis=1)
        alarms = 100 * np.mean(p_values[:count] < 0.05, axis=0)
        found = 100 * np.mean(p_values[count:][np.arange(len(imfs)), holder] < 0.05)
        rates = f"{alarms.mean():.1f} %", f"{alarms.max():.1f} %", f"{found:.0f} %"
        rows.append([label, str(count), *rates])
    print_table(rows)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore", FutureWarning)
    parts = {"shape": shape, "speed": speed, "significance": significance}
    for part in sys.argv[1:] or parts:
        parts[part]()
