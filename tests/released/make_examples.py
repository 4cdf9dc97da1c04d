"""Pickle a fitted example of every public estimator, with what it gave.

usage: python make_examples.py FOLDER

Run it once with each release installed, and keep the archives of earlier releases.
"""

import lzma
import pickle
import sys
from copy import deepcopy
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import mne_emd
from mne_emd import decoding, studies
from mne_emd.datasets import simulate_motor_imagery, simulate_motor_run

PEERS = ("mne", "scikit-learn", "pandas", "hmmlearn")
SFREQ = 128
MASKS = {"method": "mask", "mask_freqs": [35, 18], "mask_reference": "channels"}


def of_signals():
    yield "decoder", decoding.IMFDecoder(SFREQ)
    yield "decoder, bandpass", decoding.IMFDecoder(SFREQ, method="bandpass")
    yield "decoder, emd", decoding.IMFDecoder(SFREQ, method="emd", n_components=2)
    for method in mne_emd.sifting.METHODS:
        small = {"n_ensembles": 4} if "eemd" in method else {}
        small |= {"n_directions": 8, "whiten": True} if "memd" in method else {}
        sifter = decoding.Sifter(2, method=method, random_state=0, **small)
        yield f"sifter, {method}", sifter
    yield "reconstructor", decoding.IMFReconstructor([1, 2])
    for each in (False, True):
        band = {"fmin": 8, "fmax": 30, "sfreq": SFREQ, "per_signal": each}
        yield f"reconstructor, per_signal={each}", decoding.IMFReconstructor(**band)
    steps = decoding.Sifter(2, sfreq=SFREQ, **MASKS), decoding.IMFCSP(2)
    yield "sifter and csp", make_pipeline(*steps, LinearDiscriminantAnalysis())
    yield "mental tasks", studies.mental_task_pipeline(SFREQ)
    yield "diez", studies.diez.make_pipeline(SFREQ)
    yield "diez, network", studies.diez.make_pipeline(SFREQ, classifier="NN 10-5")
    yield "gupta", studies.gupta.make_pipeline(SFREQ, n_ensembles=4)
    yield "rahman", studies.rahman.make_pipeline(SFREQ)
    yield "rahman, PAR4", studies.rahman.make_pipeline(SFREQ, features="PAR4")
    yield "trad", studies.trad.make_pipeline(SFREQ)
    yield "trad, HMM", studies.trad.make_pipeline(SFREQ, classifier="HMM", emd=False)
    yield "elkafrawy", studies.elkafrawy.make_pipeline(SFREQ, n_components=2)


def of_modes():
    yield "csp", decoding.IMFCSP(2)
    yield "csp, powers", decoding.IMFCSP(2, imfs=[2, "residual"], log=False, reg="oas")
    yield "tangent space", decoding.IMFTangentSpace()
    yield "features", decoding.IMFFeatures()


def of_tables():
    yield "svc", decoding.GridSearchSVC()
    yield "hmm", decoding.HMMClassifier()
    yield "network", decoding.LevenbergMarquardtClassifier((3,), random_state=0)
    yield "selector", decoding.WilksLambdaSelector()


def examples():
    """Yield a name, an object, a method of it, and that method's arguments."""
    epochs = simulate_motor_imagery(
        n_trials=12, ch_names=["C3", "Cz", "C4"], sfreq=SFREQ, tmin=0.5, tmax=2, rng=0
    )
    X, y = epochs.get_data(), epochs.events[:, 2]
    imfs = mne_emd.decompose(epochs, n_imfs=2, **MASKS)
    table = np.log(imfs.get_imfs().var(axis=-1)).reshape(len(X), -1)
    groups = [
        ("", of_signals(), X),
        ("", of_modes(), imfs.get_imfs()),
        ("", of_tables(), table),
        (", one mode", of_modes(), X[:, :, None]),
        (", IMFEpochs", of_modes(), imfs),
        (", Epochs", [*of_signals()][:4], epochs),
    ]
    for suffix, models, data in groups:
        for name, model in models:
            if name + suffix == "csp, powers, one mode":
                continue
            methods = ("predict_proba", "decision_function", "transform")
            method = next(one for one in methods if hasattr(model, one))
            yield name + suffix, model.fit(data[2:], y[2:]), method, (data[:2],)
    raw = mne.io.RawArray(X[0], epochs.info)
    for inst in (epochs[:2], raw, epochs.average()):
        container = mne_emd.decompose(inst, n_imfs=2)
        yield type(container).__name__, container, "get_imfs", ()
    yield from examples_of_0_2()
    yield from examples_of_0_3()


def examples_of_0_2():
    """Yield those of the classes that came with 0.2."""
    epochs = simulate_motor_imagery(
        n_trials=20, ch_names=["C3", "Cz", "C4"], sfreq=SFREQ, tmin=0, tmax=2, rng=1
    )
    signals = np.hstack(epochs.get_data())
    blinks = signals[:, :1024].copy()
    blinks[:, 500:540] += np.outer([4e-4, 3e-4, 1e-4], np.hanning(40))
    for method in ("mask", "filter_bank"):
        remover = mne_emd.cleaning.ArtifactRemover(SFREQ, method=method).fit(signals)
        yield f"remover, {method}", remover, "transform", (blinks,)
    masks = {"sfreq": SFREQ, "mask_freqs": [35, 18], "mask_reference": signals.std()}
    for method, options in (("emd", {}), ("mask", masks)):
        stream = mne_emd.sifting.Stream(2, method=method, **options)
        stream.push(signals[:, :700])
        yield f"stream, {method}", stream, "push", (signals[:, 700:1200],)
    X, y = epochs.get_data(), epochs.events[:, 2]
    line = 2e-5 * np.sin(2 * np.pi * 50 * epochs.times + np.arange(40)[:, None, None])
    for name, model in [*of_signals()][:4]:
        method = "predict_proba" if "decoder" in name else "transform"
        yield f"{name}, line noise", model.fit(X + line, y), method, (X[:2] + line[:2],)


def examples_of_0_3():
    """Yield those of transfer and of live use, and a decoder of many channels."""
    names = mne.channels.make_standard_montage("biosemi64").ch_names[:34]
    options = {"sfreq": SFREQ, "tmin": 0.5, "tmax": 2, "rng": 2}
    epochs = simulate_motor_imagery(n_trials=15, ch_names=names, **options)
    X, y, days = epochs.get_data(), epochs.events[:, 2], np.arange(30) // 15
    decoder = decoding.IMFDecoder(SFREQ, n_imfs=1).fit(X, y)
    yield "decoder, 34 channels", decoder, "predict_proba", (X[:2],)
    X = X[:, 11:14]
    decoder = decoding.IMFDecoder(SFREQ).fit(X, y, groups=days)
    yield "decoder, groups", decoder, "predict_proba", (X[:2],)
    yield "decoder, adapted", decoder.adapt(2 * X, y), "predict_proba", (2 * X[:2],)
    yield "aligner", decoding.Aligner().fit(X), "transform", (X[:2],)
    raw = simulate_motor_run(
        n_trials=4, ch_names=["C3", "Cz", "C4"], sfreq=SFREQ, rng=0
    )
    signals = raw.get_data(stop=1024)
    signals[:, 700:740] += np.outer([4e-4, 3e-4, 1e-4], np.hanning(40))
    decoder = mne_emd.live.LiveDecoder().fit(raw, ["left_hand", "right_hand"])
    for name, live in (
        ("decoder", decoder),
        ("cleaner", mne_emd.live.LiveCleaner().fit(raw)),
    ):
        live.push(signals[:, :600])
        yield f"live {name}", live, "push", (signals[:, 600:],)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    saved = {
        name: pickle.dumps(
            (model, method, given, getattr(deepcopy(model), method)(*given))
        )
        for name, model, method, given in examples()
    }
    path = Path(sys.argv[1]) / f"{mne_emd.__version__}.pickle.xz"
    with lzma.open(path, "xb") as file:
        pickle.dump(({name: version(name) for name in PEERS}, saved), file)
