"""Simulated EEG, made of dipoles, 1/f noise and bursting rhythms."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy.fft import irfft, next_fast_len, rfftfreq
from scipy.special import expit

from .._utils.checks import FloatArray, check_count, check_positive, suggest
from .._utils.docs import documented
from ._trials import (
    MOTOR_CHANNELS,
    MOTOR_CLASSES,
    TASK_CHANNELS,
    TASKS,
    check_several,
    check_times,
    make_epochs,
    make_info,
    standard_montage,
    task_metadata,
)

Rng = int | np.random.Generator | None

_CENTRE = np.array([0.0, -0.018, 0.005])  # of the montage's head, in metres
_BACKGROUND = 8e-6  # SD at a typical electrode, in volts
_SENSOR_NOISE = 1e-6
_N_BACKGROUND_SOURCES = 40


class Rhythm(NamedTuple):
    """An oscillating source."""

    site: str  # the electrode that it lies under
    frequency: float  # Hz
    amplitude: float  # SD at that electrode, in volts


_TASK_RHYTHMS = [
    Rhythm("Fz", 6.0, 8e-6),
    Rhythm("P3", 10.0, 7e-6),
    Rhythm("P4", 10.0, 7e-6),
    Rhythm("Oz", 10.0, 9e-6),
    Rhythm("C3", 20.0, 3e-6),
    Rhythm("C4", 20.0, 3e-6),
]
# The change in log amplitude of each rhythm.
_TASK_RESPONSES = {
    "baseline": (0.0, 0.2, 0.2, 0.3, 0.0, 0.0),
    "multiplication": (0.6, -0.7, -0.1, -0.3, 0.4, 0.0),
    "letter-composing": (0.0, -0.4, 0.3, 0.1, 0.6, -0.3),
    "rotation": (0.2, -0.1, -0.7, -0.6, 0.0, 0.6),
    "counting": (0.3, 0.1, 0.0, -0.7, -0.4, -0.3),
}
_AREAS = ("C3", "C4", "Cz", "C5", "C6")
_MOTOR_RHYTHMS = [
    *(Rhythm(site, 11.0, 5e-6) for site in _AREAS),
    *(Rhythm(site, 22.0, 2.5e-6) for site in _AREAS),
    Rhythm("POz", 9.5, 8e-6),  # visual alpha, which tells nothing of the class
]
# The change in log amplitude of mu and beta in each area.
_MOTOR_RESPONSES = {
    "left_hand": (-0.12, -0.5, 0.0, 0.0, 0.0),
    "right_hand": (-0.5, -0.12, 0.0, 0.0, 0.0),
    "feet": (0.05, 0.05, -0.45, 0.0, 0.0),
    "tongue": (0.1, 0.1, 0.0, -0.3, -0.3),
}
_MOTOR = """\
n_trials : int
    The number of trials of each class.
classes : sequence of str
    Any of ``"left_hand"``, ``"right_hand"``, ``"feet"`` and ``"tongue"``,
    whose event codes are 1 to 4.
ch_names : sequence of str | None
    Electrodes of the 10-05 system. ``None`` gives the 22 of BCI IV-2a.
sfreq : float
    The sampling rate in Hz, at least 60."""
_EFFECT = """\
effect : float
    Scales the difference between classes; at 0 there is none.
rng : int | numpy.random.Generator | None
    The seed."""


@documented(motor=_MOTOR, effect=_EFFECT)
def simulate_motor_imagery(
    *,
    n_trials: int = 40,
    classes: Sequence[str] = ("left_hand", "right_hand"),
    ch_names: Sequence[str] | None = None,
    sfreq: float = 250.0,
    tmin: float = -1.0,
    tmax: float = 4.0,
    n_runs: int = 4,
    effect: float = 1.0,
    rng: Rng = None,
) -> mne.EpochsArray:
    """Simulate EEG of imagined movements.

    Mu (11 Hz) and beta (22 Hz) rhythms come in bursts from five sensorimotor
    dipoles, and weaken over the imagined limb's area from about 0.4 s to 4 s after
    the cue. They are mixed with visual alpha, a 1/f background and sensor noise.

    Parameters
    ----------
    $motor
    tmin, tmax : float
        The first and last time of an epoch, in seconds from the cue.
    n_runs : int
        The number of runs that the trials are spread over, evenly for each class.
    $effect

    Returns
    -------
    mne.EpochsArray
        ``n_trials * len(classes)`` epochs in volts, with a montage, shuffled within
        each run. The metadata has the columns ``subject``, ``session``, ``run``,
        ``trial``, ``label`` and ``artifact``.

    Examples
    --------
    >>> from mne_emd.datasets import simulate_motor_imagery
    >>> simulate_motor_imagery(n_trials=5, rng=0).get_data().shape
    (10, 22, 1251)
    """
    n_trials = check_count("n_trials", n_trials)
    n_runs = min(check_count("n_runs", n_runs), n_trials)
    classes = check_several("classes", classes, MOTOR_CLASSES)
    info = _make_info(MOTOR_CHANNELS if ch_names is None else ch_names, sfreq)
    check_times(tmin, tmax)
    times = np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1) / sfreq
    rng = np.random.default_rng(rng)

    runs = np.repeat(np.arange(n_trials) * n_runs // n_trials + 1, len(classes))
    labels = np.tile(classes, n_trials)[np.lexsort((rng.random(len(runs)), runs))]
    log_gains = _motor_gains(labels, effect, rng)[..., np.newaxis] * _imagery(times)
    data = _simulate_trials(info, _MOTOR_RHYTHMS, log_gains, rng)

    metadata = pd.DataFrame({"subject": 1, "session": 1, "run": runs}).assign(
        trial=np.arange(len(runs)) + 1, label=labels, artifact=False
    )
    return make_epochs(data, info, metadata, MOTOR_CLASSES, times[0])


@documented(motor=_MOTOR, effect=_EFFECT)
def simulate_motor_run(
    *,
    n_trials: int = 10,
    classes: Sequence[str] = ("left_hand", "right_hand"),
    ch_names: Sequence[str] | None = None,
    sfreq: float = 250.0,
    effect: float = 1.0,
    rng: Rng = None,
) -> mne.io.RawArray:
    """Simulate a continuous recording of imagined movements.

    The EEG is that of :func:`simulate_motor_imagery`. Each seed gives another
    person, so crop one recording to get several runs of the same.

    Parameters
    ----------
    $motor
    $effect

    Returns
    -------
    mne.io.RawArray
        The recording in volts, with a montage. A cue comes at 2 s and then every 6 s,
        and the 4 s after it are annotated with the class. The classes are shuffled
        within rounds of one trial each.

    Examples
    --------
    >>> from mne_emd.datasets import simulate_motor_run
    >>> simulate_motor_run(n_trials=2, rng=0).annotations.onset.tolist()
    [2.0, 8.0, 14.0, 20.0]
    """
    n_trials = check_count("n_trials", n_trials)
    classes = check_several("classes", classes, MOTOR_CLASSES)
    info = _make_info(MOTOR_CHANNELS if ch_names is None else ch_names, sfreq)
    rng = np.random.default_rng(rng)

    labels = rng.permuted(np.tile(classes, (n_trials, 1)), axis=1).ravel()
    cues = 2.0 + 6 * np.arange(len(labels))
    times = np.arange(round((cues[-1] + 6) * sfreq)) / sfreq
    trials = np.clip((times - 1) // 6, 0, len(cues) - 1).astype(int)
    log_gains = _motor_gains(labels, effect, rng)[trials].T * _imagery(
        times - cues[trials]
    )
    (data,) = _simulate_trials(info, _MOTOR_RHYTHMS, log_gains[np.newaxis], rng)
    raw = mne.io.RawArray(data, info, verbose="error")
    return raw.set_annotations(mne.Annotations(cues, 4.0, labels))


@documented(effect=_EFFECT)
def simulate_mental_tasks(
    *,
    n_trials: int = 10,
    classes: Sequence[str] | None = None,
    ch_names: Sequence[str] | None = None,
    sfreq: float = 250.0,
    duration: float = 10.0,
    effect: float = 1.0,
    rng: Rng = None,
) -> mne.EpochsArray:
    """Simulate EEG of sustained mental tasks, laid out as Keirn and Aunon's.

    Each task sets the strength of bursting frontal theta, parietal and occipital
    alpha, and central beta, over a 1/f background. The strengths also vary from
    trial to trial, so windows of one trial resemble each other, as real ones do.
    The patterns are invented, and are no model of the tasks that they are named for.

    Parameters
    ----------
    n_trials : int
        The number of trials of each task. Five make a session.
    classes : sequence of str | None
        Any of ``"baseline"``, ``"multiplication"``, ``"letter-composing"``,
        ``"rotation"`` and ``"counting"``, whose event codes are 1 to 5. ``None``
        gives all.
    ch_names : sequence of str | None
        Electrodes of the 10-05 system. ``None`` gives C3, C4, P3, P4, O1 and O2.
    sfreq : float
        The sampling rate in Hz, at least 60.
    duration : float
        The length of a trial in seconds.
    $effect

    Returns
    -------
    mne.EpochsArray
        ``n_trials * len(classes)`` epochs in volts, with a montage, task by task.
        The metadata has the columns ``subject``, ``session``, ``run``, ``trial``
        (counted within each task), ``label`` and ``artifact``.

    See Also
    --------
    cut_windows : Cut the trials into short windows.

    Examples
    --------
    >>> from mne_emd.datasets import simulate_mental_tasks
    >>> simulate_mental_tasks(n_trials=2, rng=0).get_data().shape
    (10, 6, 2500)
    """
    n_trials = check_count("n_trials", n_trials)
    classes = check_several("classes", classes, TASKS)
    effect = check_positive("effect", effect, or_zero=True)
    info = _make_info(TASK_CHANNELS if ch_names is None else ch_names, sfreq)
    n_times = round(check_positive("duration", duration) * sfreq)
    if not n_times:
        raise ValueError(f"duration ({duration} s) is less than a sample. Raise it.")
    rng = np.random.default_rng(rng)

    # Task by task: if they took turns, GroupKFold would hold out whole tasks.
    labels = [name for name in classes for _ in range(n_trials)]
    metadata = task_metadata(1, np.tile(np.arange(n_trials) + 1, len(classes)), labels)
    log_gains = effect * np.array([_TASK_RESPONSES[name] for name in labels])
    log_gains += rng.normal(0, 0.2, log_gains.shape)
    log_gains = np.broadcast_to(log_gains[..., None], (*log_gains.shape, n_times))
    data = _simulate_trials(info, _TASK_RHYTHMS, log_gains, rng)
    return make_epochs(data, info, metadata, TASKS)


def _motor_gains(
    labels: Iterable[str], effect: float, rng: np.random.Generator
) -> FloatArray:
    """Draw the change in log amplitude of each rhythm, (trials, rhythms)."""
    responses = np.array([[*_MOTOR_RESPONSES[name] * 2, 0.0] for name in labels])
    log_gains = check_positive("effect", effect, or_zero=True) * responses
    log_gains *= rng.gamma(4, 1 / 4, (len(log_gains), 1))  # attention comes and goes
    return log_gains + rng.normal(0, 0.15, log_gains.shape)


def _imagery(times: FloatArray) -> FloatArray:
    """Return the strength of the imagery at these seconds from the cue."""
    return expit((times - 0.4) / 0.1) * expit((4.3 - times) / 0.15)


def _make_info(ch_names: Iterable[str], sfreq: float) -> mne.Info:
    """Check the user's electrodes and sampling rate."""
    if check_positive("sfreq", sfreq) < 60:
        raise ValueError(f"sfreq must be at least 60 Hz to hold beta, got {sfreq}.")
    names = [ch_names] if isinstance(ch_names, str) else list(ch_names)
    known = standard_montage().ch_names
    for name in names:
        if name not in known:
            raise ValueError(
                f"{name!r} is not an electrode of the 10-05 system."
                + suggest(name, known)
            )
    if not names or len(set(names)) < len(names):
        raise ValueError(f"ch_names must name electrodes, each once; got {names}.")
    info = make_info(names, sfreq)
    info["description"] = "Simulated by mne-emd"
    return info


def _noise(spectra: FloatArray, draws: FloatArray) -> FloatArray:
    """Return Gaussian noise of unit expected variance with these amplitude spectra.

    ``draws`` holds the real parts and the imaginary parts.
    """
    gains = (
        spectra * (spectra.shape[-1] - 1) / np.linalg.norm(spectra, axis=-1)[..., None]
    )
    return irfft((draws[0] + 1j * draws[1]) * gains)


def _lead_field(sources: FloatArray, electrodes: FloatArray) -> FloatArray:
    """Potentials (electrodes, sources) of radial dipoles in a uniform conductor."""
    offsets = electrodes[:, np.newaxis] - sources
    outward = sources / np.linalg.norm(sources, axis=-1, keepdims=True)
    return np.sum(offsets * outward, axis=-1) / np.linalg.norm(offsets, axis=-1) ** 3


def _mixing(
    ch_names: list[str], rhythms: list[Rhythm], rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Return the scalp patterns of the rhythms and of the background, in volts."""
    positions = standard_montage().get_positions()["ch_pos"]
    scalp = np.array(list(positions.values())) - _CENTRE
    electrodes = np.array([positions[name] for name in ch_names]) - _CENTRE
    sites = np.array([positions[rhythm.site] for rhythm in rhythms]) - _CENTRE
    sources = 0.6 * sites + rng.normal(0, 0.003, sites.shape)
    gains = [rhythm.amplitude for rhythm in rhythms] / np.diag(
        _lead_field(sources, sites)
    )
    others = 0.5 * rng.choice(scalp, _N_BACKGROUND_SOURCES, replace=False)
    typical = np.median(np.linalg.norm(_lead_field(others, scalp), axis=1))
    return (
        _lead_field(sources, electrodes) * gains,
        _lead_field(others, electrodes) * _BACKGROUND / typical,
    )


def _simulate_trials(
    info: mne.Info,
    rhythms: list[Rhythm],
    log_gains: FloatArray,
    rng: np.random.Generator,
) -> FloatArray:
    """Mix rhythms, background and sensor noise into (trials, channels, times).

    ``exp(log_gains)``, of shape (trials, rhythms, times), scales the rhythms.
    """
    n_times, sfreq = log_gains.shape[-1], info["sfreq"]
    # The spare second keeps a trial from being one period of a periodic signal.
    freqs = rfftfreq(2 * next_fast_len(int(n_times + sfreq) // 2 + 1), 1 / sfreq)
    pink = freqs / (freqs + 0.5) ** 1.7  # power falls as 1 / f**1.4 above 1 Hz
    slow = np.exp(-0.5 * (freqs / 1.0) ** 2)
    peaks = np.array([[rhythm.frequency] for rhythm in rhythms])
    bands = np.exp(-0.5 * ((freqs - peaks) / (0.1 * peaks)) ** 2)
    patterns, background = _mixing(info["ch_names"], rhythms, rng)

    data = np.empty((len(log_gains), info["nchan"], n_times))
    draw, n_rhythms, n_freqs = rng.standard_normal, len(rhythms), len(freqs)
    for trial, log_gain in zip(data, log_gains, strict=True):
        carriers = _noise(bands, draw((n_rhythms, 2, n_freqs)).swapaxes(0, 1))
        # A log-normal envelope of unit mean square makes the rhythms come in bursts.
        bursts = 0.45 * _noise(slow, draw((2, n_rhythms, n_freqs))) - 0.45**2
        sources = carriers[:, :n_times] * np.exp(bursts[:, :n_times] + log_gain)
        noise = _noise(pink, background @ draw((2, _N_BACKGROUND_SOURCES, n_freqs)))
        trial[:] = patterns @ sources + noise[:, :n_times]
        trial += rng.normal(0, _SENSOR_NOISE, trial.shape)
    return data
