"""Measure false peaks, false findings and power of each spectrum, on simulated EEG.

Prints the two tables of false_findings.rst, in about two minutes.
"""

from functools import partial

import mne
import numpy as np
from mne.io import BaseRaw as Raw
from scipy.stats import ttest_1samp

import mne_emd
from mne_emd.spectra import compute_marginal_spectrum

FREQS = np.arange(4.0, 41)
BANDS = [FREQS <= 7, (FREQS >= 8) & (FREQS <= 12)]  # theta and alpha
PEAK, LARGE, SMALL = 10, 0.25, 0.88  # over the background at 10 Hz; what is left of it
N_SUBJECTS, STUDY_SIZE, N_STUDIES = 120, 12, 2000
MASKS = np.array([56, 28, 14, 7, 3.5])


def simulate(
    peak: float,
    seed: int,
    n_subjects: int = N_SUBJECTS,
    sfreq: int = 128,
    slope: float = 1.0,
    seconds: int = 60,
) -> Raw:
    """Return a channel for each subject: 1/f noise, and alpha at 9-11 Hz."""
    n_times = seconds * sfreq
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq).clip(0.5)
    density = (freqs / 10) ** -slope + peak * (abs(freqs - 10) < 1)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=(n_subjects, n_times)))
    data = np.fft.irfft(white * np.sqrt(density * sfreq / 2), n_times)
    return mne.io.RawArray(data, mne.create_info(n_subjects, sfreq, "eeg"))


def welch(raw: Raw) -> np.ndarray:
    """Return the density in bins of 1 Hz."""
    n_fft = 4 * round(raw.info["sfreq"])
    spectrum = raw.compute_psd(n_fft=n_fft, n_overlap=n_fft * 3 // 4, window="hann")
    inside = np.clip(2.5 - 4 * abs(spectrum.freqs[:, None] - FREQS), 0, 1)
    return spectrum.get_data() @ inside / 4


def morlet(raw: Raw) -> np.ndarray:
    """Return the mean power of wavelets of seven cycles."""
    return raw.compute_tfr("morlet", FREQS, decim=8, use_fft=True).data.mean(axis=-1)


def one_sift(raw: Raw, **options: object) -> np.ndarray:
    """Return the marginal spectrum of one decomposition."""
    modes = mne_emd.decompose(raw, **{"n_imfs": 5} | options)
    return modes.compute_marginal_spectrum(FREQS).get_data()


def shifted(raw: Raw, method: str) -> np.ndarray:
    """Return the mean marginal spectrum of four shifted sets of bands."""
    return compute_marginal_spectrum(raw, FREQS, n_shifts=4, method=method).get_data()


METHODS = {
    "Welch": welch,
    "Morlet": morlet,
    "Plain EMD": one_sift,
    "EEMD of 10": partial(one_sift, method="eemd", n_ensembles=10, rng=0),
    "VMD": partial(one_sift, method="vmd"),
    "Iterated masks": partial(one_sift, method="iterated_mask"),
    "One set of masks": partial(one_sift, method="mask", mask_freqs=MASKS),
    "One filter bank": partial(one_sift, method="filter_bank", edges=MASKS * 2 / 3),
    "Four shifted masks": partial(shifted, method="mask"),
    "Four shifted banks": partial(shifted, method="filter_bank"),
}


def ripple(power: np.ndarray, slope: float = 1.0) -> float:
    """Return the highest peak over the deepest hole of the mean spectrum, in dB."""
    return np.ptp(10 * np.log10(power.mean(axis=0) * FREQS**slope))


def band_levels(power: np.ndarray) -> np.ndarray:
    """Return theta and alpha in dB, (2, n_subjects)."""
    return 10 * np.log10([power[:, band].sum(axis=1) for band in BANDS])


def per_cent_found(changes: np.ndarray) -> float:
    """Return how many studies, drawn from the subjects, have p < 0.05."""
    studies = np.random.default_rng(0).choice(changes, (N_STUDIES, STUDY_SIZE))
    return 100 * np.mean(ttest_1samp(studies, 0, axis=1).pvalue < 0.05)


def compare_methods() -> None:
    """Print a row for each method."""
    noise = simulate(0, 0, n_subjects=20)
    conditions = [simulate(PEAK * x, seed) for seed, x in enumerate((1, LARGE, SMALL))]
    for name, method in METHODS.items():
        rest, large, small = (band_levels(method(raw)) for raw in conditions)
        theta, alpha = large - rest
        print(
            f"   {name}, {ripple(method(noise)):.1f}, {theta.mean():+.1f}, "
            f"{alpha.mean():+.1f}, {per_cent_found(theta):.0f}, "
            f"{per_cent_found((small - rest)[1]):.0f}",
            flush=True,
        )


def vary_the_data() -> None:
    """Print the worst ripple and theta of shifted bands over three slopes."""
    for sfreq in (128, 250, 500, 1000):
        cells = []
        for method in ("mask", "filter_bank"):
            found = []
            for slope in (0.5, 1, 2):
                noise, rest, task = (
                    shifted(simulate(peak, 0, 2, sfreq, slope, seconds=100), method)
                    for peak in (0, PEAK, PEAK * LARGE)
                )
                theta = (band_levels(task) - band_levels(rest))[0].mean()
                found.append([ripple(noise, slope), abs(theta)])
            cells += [f"{worst:.2f}" for worst in np.max(found, axis=0)]
        print(f"   {sfreq} Hz,", ", ".join(cells), flush=True)


if __name__ == "__main__":
    mne.set_log_level("ERROR")  # one set of bands warns
    compare_methods()
    print()
    vary_the_data()
