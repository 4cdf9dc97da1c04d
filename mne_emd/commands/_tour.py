"""The steps of the demo. The code that each one shows is the code that it runs."""

from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from mne.decoding import CSP
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from ..datasets import simulate_motor_imagery, simulate_motor_run
from ..evaluation import paired_interval

N_SUBJECTS = 12
_SFREQ = 128.0
_MOTOR_STRIP = ["FC3", "FCz", "FC4", "C5", "C3", "Cz", "C4", "C6", "CP3", "CPz", "CP4"]


class Step(NamedTuple):
    """A heading, what to see, and code whose last line gives a figure or a table."""

    title: str
    text: str
    code: str


ANALYSIS = (
    Step(
        "1. A dirty recording and its modes",
        "The top row is a frontal channel with a burst of muscle, a blink and a second "
        "of lost signal. Below it are its IMFs: the muscle goes to the fastest, the "
        "blink to the slowest, and the lost second disturbs none.",
        "modes = mne_emd.decompose(raw, fmin=2)\n"
        'modes.plot_imfs("Fp1", tmin=10, tmax=20, same_scale=False)',
    ),
    Step(
        "2. Cleaned",
        "Four channels are too few for ICA. The cleaner finds the artifacts, and takes "
        "from each mode what the clean stretches do not explain. Every sample outside "
        "the shaded times stays as it was.",
        "cleaned = mne_emd.remove_artifacts(raw)\n"
        "mne_emd.viz.plot_cleaning(raw, cleaned, tmin=10, tmax=20)",
    ),
    Step(
        "3. One rhythm and its shape",
        "The mu rhythm at C3 was simulated with narrow peaks and wide troughs. A "
        "band-pass filter around 11 Hz would make a sine of it. Here it is found "
        "without a band, together with the harmonics that give it its shape.",
        'mu = mne_emd.extract_rhythm(cleaned, picks="C3")\n'
        "mne_emd.rhythms.compute_phase_aligned(mu).plot()",
    ),
    Step(
        "4. An ERD map",
        "Imagining a movement of the right hand weakens mu and beta (blue), most over "
        "the left hemisphere, at C3: event-related desynchronisation. The Hilbert "
        "spectrum puts each IMF's power at its frequency of the moment.",
        'mne_emd.viz.plot_hht(epochs["right_hand"], range(6, 33), n_shifts=4,\n'
        '    picks=["C3", "C4"], baseline=(-1.8, 0), tmin=-1.5, tmax=4,\n'
        "    smooth_time=0.6, smooth_freq=3)",
    ),
)
DECODING = (
    Step(
        "5. Decoding, with the control",
        f"Left against right hand in {N_SUBJECTS} subjects, trained on the first half "
        "of each one's trials and tested on the second; chance is 0.50. The control "
        "is the same decoder with fixed filters in place of the sift. Only what the "
        "decoder gains over the control is due to EMD.",
        'compare(subjects, {"CSP + LDA": csp_lda,\n'
        '    "IMFDecoder": mne_emd.decoding.IMFDecoder(sfreq),\n'
        '    "Control": mne_emd.decoding.IMFDecoder(sfreq, method="filter_bank")})',
    ),
    Step(
        "6. A BCI, replayed",
        "A live decoder is trained on one run. Another run is then replayed, as an "
        "amplifier would send it, with ten decisions a second. The score rises after "
        "the cue, as the window of 2 s fills with the task.",
        'cues = ["left_hand", "right_hand"]\n'
        "live = mne_emd.live.LiveDecoder().fit(first_run, cues)\n"
        "scores = mne_emd.evaluation.score_over_time(live.replay(next_run), next_run)\n"
        "mne_emd.viz.plot_score_over_time(scores)",
    ),
)


def simulate_recordings() -> dict[str, Any]:
    """Return the names that ``ANALYSIS`` uses."""
    epochs = simulate_motor_imagery(
        n_trials=80, tmin=-2, sfreq=_SFREQ, ch_names=_MOTOR_STRIP, rng=0
    )
    return {"raw": _dirty_recording(), "epochs": epochs}


def simulate_subjects() -> dict[str, Any]:
    """Return the names that ``DECODING`` uses. The seeds count up from 0."""
    options: dict[str, Any] = {"sfreq": _SFREQ, "ch_names": _MOTOR_STRIP}
    subjects = [
        simulate_motor_imagery(tmin=0.5, tmax=3.5, rng=seed, **options)
        for seed in range(N_SUBJECTS)
    ]
    run = simulate_motor_run(n_trials=25, effect=2, rng=0, **options)
    return {
        "first_run": run.copy().crop(0, 180),
        "next_run": run.crop(180),
        "subjects": [(_filter(s.get_data(), 4, 40), s.events[:, 2]) for s in subjects],
        "sfreq": _SFREQ,
        "compare": _compare,
        "csp_lda": make_pipeline(
            FunctionTransformer(_filter), CSP(4), LinearDiscriminantAnalysis()
        ),
    }


def _filter(data: Any, low: float = 8, high: float = 30, sfreq: float = _SFREQ) -> Any:
    sections = signal.butter(4, (low, high), "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, data)


def _dirty_recording() -> mne.io.RawArray:
    """Return a minute of four channels, with an arched mu rhythm and artifacts."""
    trial = simulate_motor_imagery(
        n_trials=1,
        n_runs=1,
        ch_names=["Fp1", "Fp2", "C3", "C4"],
        tmin=0,
        tmax=60,
        rng=0,
    )
    data, times, rng = trial.get_data()[0], trial.times, np.random.default_rng(0)

    def bump(at: float, seconds: float) -> Any:
        return np.exp(-(((times - at) / seconds) ** 2))

    angle = 2 * np.pi * 11 * times + 2 * np.sin(1.3 * times)
    data[2] += 25e-6 * np.cos(angle + 0.5 * np.sin(angle))
    blinks = sum(bump(at, 0.1) for at in (4, 15, 27, 33, 48, 55))
    data += np.outer([150e-6, 140e-6, 25e-6, 25e-6], blinks)
    muscle = _filter(rng.standard_normal(data.shape), 30, 110, trial.info["sfreq"])
    data += 45e-6 * muscle * (bump(12, 0.4) + bump(40, 0.6))
    data[0, (times > 17.5) & (times < 18.5)] = 0
    return mne.io.RawArray(data, trial.info)


def _compare(subjects: list[Any], decoders: dict[str, Any]) -> pd.DataFrame:
    """Return each decoder's mean accuracy, and its gain over the first one."""
    scores = np.empty((len(decoders), len(subjects)))
    for column, (data, labels) in enumerate(subjects):
        half = len(labels) // 2
        for row, decoder in enumerate(decoders.values()):
            decoder.fit(data[:half], labels[:half])
            scores[row, column] = decoder.score(data[half:], labels[half:])
    gains = [""]
    for row in scores[1:]:
        gain, low, high, _ = paired_interval(row, scores[0])
        gains.append(f"{gain:+.2f} ({low:+.2f} to {high:+.2f})")
    return pd.DataFrame(
        {
            "Accuracy": [f"{mean:.2f}" for mean in scores.mean(axis=1)],
            f"Gain over {next(iter(decoders))} (95 % interval)": gains,
        },
        index=list(decoders),
    )
