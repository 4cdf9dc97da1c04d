"""Trad et al. (2011): band power of signals rebuilt from their mu and beta IMFs.

See :doc:`/studies/trad` for the steps that the paper leaves open.
"""

import io
import json
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from .._signal.psd import welch
from .._utils.checks import FloatArray, check_choice, check_flag, mode_names
from .._utils.log import warn
from ..classifiers import HMMClassifier
from ..decoding import Sifter
from ..evaluation import confusion_matrix
from ..exceptions import IncompleteDataWarning
from ._protocols import Trials, pick, split
from ._runner import Arrays, Name, Parts, Runner, experiment
from ._score_table import (
    PAPER,
    Analysis,
    Plot,
    check_table,
    describe,
    make_table,
    scores,
)
from ._steps import BandPass, BandPowerFrames, FrameLDA, RhythmModes, frame_spans

__all__ = ["accuracy_over_time", "make_pipeline", "run"]

_REACTION = 0.5  # seconds from the cue to the imagery
#: Table I, for the paper's two subjects.
_PUBLISHED = {
    "BP, LDA": (0.6976, 0.7829),
    "EMD + BP, LDA": (0.731, 0.8312),
    "BP, HMM": (0.877, 0.625),
    "EMD + BP, HMM": (0.9125, 0.7625),
}


def make_pipeline(
    sfreq: float, *, classifier: str = "LDA", emd: bool = True
) -> Pipeline:
    """Make the paper's classifier, for epochs of a few seconds of imagery.

    It uses every channel that it is given; the paper gives it C3 and C4.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    classifier : str
        ``"LDA"``, which averages the scores of one LDA a frame, or ``"HMM"``, which
        needs ``hmmlearn``.
    emd : bool
        Whether to rebuild the signals from their IMFs first. ``False`` gives the
        paper's baseline.

    Returns
    -------
    sklearn.pipeline.Pipeline
        A classifier of Epochs or of ``(n_epochs, n_channels, n_times)``, with the
        steps ``filter``, ``sift``, ``rebuild``, ``features`` and ``classify``. Once
        fitted, ``pipeline["rebuild"].imfs_`` holds the IMFs chosen.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.studies import trad
    >>> X = np.random.default_rng(0).standard_normal((4, 2, 750))
    >>> trad.make_pipeline(250)[:-1].fit_transform(X).shape  # 2 bands, 9 frames
    (4, 4, 9)
    """
    linear = check_choice("classifier", classifier, ("LDA", "HMM")) == "LDA"
    emd = check_flag("emd", emd)
    return Pipeline(
        [
            ("filter", BandPass(0.5, 30.0, order=4, sfreq=sfreq)),
            ("sift", Sifter(6) if emd else "passthrough"),
            ("rebuild", RhythmModes(sfreq) if emd else "passthrough"),
            ("features", BandPowerFrames(sfreq)),
            ("classify", FrameLDA() if linear else HMMClassifier()),
        ]
    )


@experiment("bci-iv-2a", range(1, 10))
def run(subjects: dict[Name, Parts], runner: Runner) -> pd.DataFrame:
    """Run Table I of the paper on left against right hand in BCI IV-2a.

    The paper's own data are private. Without ``hmmlearn`` this warns and leaves out
    the hidden Markov models.

    Parameters
    ----------
    $run

    Returns
    -------
    pandas.DataFrame
        The :ref:`table <studies-table>` of accuracies, from session T to session E,
        of two classifiers with and without EMD. ``attrs`` holds the first subject's
        IMFs and their spectra as CSV text, for Figures 4 and 5.

    See Also
    --------
    accuracy_over_time : Figure 6, from this table.
    """
    classifiers = ["LDA", "HMM"]
    try:
        import hmmlearn  # noqa: F401
    except ImportError:
        warn(
            "Only LDA is scored. For the hidden Markov models: pip install hmmlearn",
            IncompleteDataWarning,
        )
        classifiers.remove("HMM")
    rows, attrs = [], None
    for name, parts in subjects.items():
        hands = split(name, parts, ["left_hand", "right_hand"])
        trials = pick(name, hands, ["C3", "C4"])
        attrs = attrs or _show_modes(name, trials)
        step = partial(_score, trials, classifiers)
        steps = {emd: partial(step, emd) for emd in (False, True)}
        results = runner.map(steps, f"subject {name}")
        for classifier, (emd, result) in product(classifiers, results.items()):
            method = f"{'EMD + ' * emd}BP, {classifier}"
            row = describe(method, name, trials.labels, trials.protocol)
            row["imfs"] = result["imfs"].tolist()
            row |= scores(PAPER, result[classifier], int((~trials.train).sum()))
            further = "over_time" if classifier == "LDA" else "n_states"
            rows.append(row | {further: result[further].tolist()})
    paper = pd.DataFrame(_PUBLISHED).melt(var_name="method", value_name="published")
    table = make_table(rows, paper.assign(n_classes=2), same_data=False)
    table.attrs = attrs
    return table


def accuracy_over_time(table: pd.DataFrame) -> pd.DataFrame:
    """Give the accuracy of the LDAs in each frame.

    Parameters
    ----------
    table : pandas.DataFrame
        What :func:`run` returned, or its CSV file read back.

    Returns
    -------
    pandas.DataFrame
        The columns ``method``, ``subject``, ``time`` (the end of the frame, in
        seconds from the cue) and ``accuracy``.
    """
    check_table(table, ["method", "subject", "over_time"])
    points = [
        (row.method, row.subject, *point)
        for row in table.dropna(subset="over_time").itertuples()
        for point in json.loads(str(row.over_time))
    ]
    return pd.DataFrame(points, columns=["method", "subject", "time", "accuracy"])


def analyses(table: pd.DataFrame) -> Iterator[Analysis]:
    """Yield the paper's Figures 4 to 6."""
    if "imfs" in table.attrs:
        read = partial(pd.read_csv, converters={"subject": str, "channel": str})
        imfs, spectra = (read(io.StringIO(table.attrs[k])) for k in ("imfs", "spectra"))
        subject = imfs["subject"][0]
        title = f"The first trial of subject {subject} (Figure 4)"
        plot = Plot(
            "line", "time", "amplitude", "subject", "mode", "channel", "Time (s)"
        )
        yield Analysis("imfs", title, imfs, plot)
        title = f"Mean spectra of the training trials of subject {subject} (Figure 5)"
        labels = "Frequency (Hz)", "Power spectral density (dB)"
        plot = Plot("line", "frequency", "decibels", "mode", None, "channel", *labels)
        yield Analysis("spectra", title, spectra, plot)
    time = "End of the frame (s from the cue)"
    plot = Plot("line", "time", "accuracy", "method", x_label=time)
    title = "Mean accuracy through the trial (Figure 6)"
    yield Analysis("over-time", title, accuracy_over_time(table), plot)


def _show_modes(name: Name, trials: Trials) -> dict[str, str]:
    """Return, for two channels, the first trial's modes and the IMFs' mean spectra."""
    modes = make_pipeline(trials.sfreq)[:2].fit_transform(trials.data[trials.train, :2])
    traces = np.concatenate([modes[0].sum(axis=1, keepdims=True), modes[0]], axis=1)
    n_per_seg, names = round(trials.sfreq), mode_names(modes.shape[2] - 1)
    density = welch(modes[:, :, :-1], n_per_seg).mean(axis=0) * n_per_seg / trials.sfreq
    decibels = 10 * np.log10(np.where(density > 0, density, np.nan))
    freqs = np.fft.rfftfreq(n_per_seg, 1 / trials.sfreq)

    def as_text(values: FloatArray, names: list[str], axis: Any, *columns: str) -> str:
        levels = [[name], trials.ch_names[:2], names, axis]
        index = pd.MultiIndex.from_product(
            levels, names=["subject", "channel", "mode", columns[0]]
        )
        return pd.Series(values.ravel(), index, name=columns[1]).to_csv()

    return {
        "imfs": as_text(traces, ["signal", *names], trials.times, "time", "amplitude"),
        "spectra": as_text(decibels, names[:-1], freqs, "frequency", "decibels"),
    }


def _score(trials: Trials, classifiers: list[str], emd: bool) -> Arrays:
    data, labels, train, sfreq = trials.data, trials.labels, trials.train, trials.sfreq
    spans = frame_spans(len(trials.times), sfreq)
    starts, ends = np.round(trials.times[0] + spans / sfreq, 6)
    imagery = starts >= min(_REACTION - 1 / sfreq, starts[-1])
    front = make_pipeline(sfreq, emd=emd)[:-1]
    known, new = front.fit_transform(data[train]), front.transform(data[~train])
    truth = labels[~train]
    lda = FrameLDA().fit(known, labels[train])
    guesses = lda.classes_[lda.frame_scores(new).argmax(axis=-1)]
    result = {
        "imfs": front["rebuild"].imfs_ if emd else np.empty(0, dtype=int),
        "over_time": np.column_stack([ends, (guesses == truth).mean(axis=1)]),
        # The paper averages the accuracies of the frames, not their scores.
        "LDA": confusion_matrix(
            np.tile(truth, imagery.sum()), guesses[imagery].ravel()
        ).to_numpy(),
    }
    if "HMM" in classifiers:
        hmm = HMMClassifier().fit(known[..., imagery], labels[train])
        guesses = hmm.predict(new[..., imagery])
        result["HMM"] = confusion_matrix(truth, guesses).to_numpy()
        result["n_states"] = hmm.n_states_
    return result
