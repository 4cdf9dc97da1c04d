"""Trad et al. (2011): band power of signals rebuilt from their mu and beta IMFs.

See :doc:`/studies/trad` for the steps that the paper leaves open.
"""

import io
import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from .._signal.psd import welch
from .._utils.checks import FloatArray, check_choice, check_flag, mode_names
from .._utils.log import warn
from ..classifiers import HMMClassifier
from ..decoding import Sifter
from ..evaluation import confusion_matrix
from ..exceptions import IncompleteDataWarning
from ._runner import Arrays, Runner, experiment
from ._score_table import (
    PAPER,
    Analysis,
    Plot,
    Row,
    add_published,
    check_table,
    describe,
    make_table,
    scores,
)
from ._steps import BandPass, BandPowerFrames, FrameLDA, RhythmModes, frame_spans
from ._subjects import Name, Source, Trials, pick, split

__all__ = ["accuracy_over_time", "make_pipeline", "run"]

_HANDS = ["left_hand", "right_hand"]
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


@experiment
def run(source: Source, runner: Runner) -> pd.DataFrame:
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
    attrs: dict[str, str] = {}
    score = partial(_score_subject, runner, classifiers, attrs)
    rows = runner.score_subjects(source.motor_imagery(), score)
    paper = pd.DataFrame(_PUBLISHED).melt(var_name="method", value_name="published")
    add_published(rows, paper.assign(n_classes=2), same_data=False)
    table = make_table(rows)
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


def _show_modes(name: Name, trials: Trials, train: NDArray[np.bool_]) -> dict[str, str]:
    """Return, for two channels, the first trial's modes and the IMFs' mean spectra."""
    modes = make_pipeline(trials.sfreq)[:2].fit_transform(trials.data[train, :2])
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


def _score_subject(
    runner: Runner, classifiers: list[str], attrs: Row, name: Name, parts: list[Any]
) -> list[Row]:
    """Return a subject's rows. The first subject also fills ``attrs``."""
    if all(set(_HANDS) <= set(part.event_id) for part in parts):
        parts = [part[_HANDS] for part in parts]
    trials, train, protocol = split(name, parts)
    trials = pick(name, trials, ["C3", "C4"])
    if not attrs:
        attrs.update(_show_modes(name, trials, train))
    spans = frame_spans(len(trials.times), trials.sfreq)
    starts, ends = np.round(trials.times[0] + spans / trials.sfreq, 6)
    imagery = starts >= min(_REACTION - 1 / trials.sfreq, starts[-1])
    step = partial(_score, trials.data, trials.labels, train, trials.sfreq, imagery)
    steps = {emd: partial(step, classifiers, emd) for emd in (False, True)}
    results = runner.map(steps, f"subject {name}")
    rows = []
    for classifier in classifiers:
        for emd, result in results.items():
            method = f"{'EMD + ' * emd}BP, {classifier}"
            row = describe(method, name, np.unique(trials.labels).tolist(), False)
            row |= {"protocol": protocol, "imfs": result["imfs"].tolist()}
            row |= scores(PAPER, result[classifier], int((~train).sum()), "delta")
            if classifier == "LDA":
                row["over_time"] = np.column_stack([ends, result["curve"]]).tolist()
            else:
                row["n_states"] = result["n_states"].tolist()
            rows.append(row)
    return rows


def _score(
    data: FloatArray,
    labels: NDArray[Any],
    train: NDArray[np.bool_],
    sfreq: float,
    imagery: NDArray[np.bool_],
    classifiers: list[str],
    emd: bool,
) -> Arrays:
    front = make_pipeline(sfreq, emd=emd)[:-1]
    known, new = front.fit_transform(data[train]), front.transform(data[~train])
    truth = labels[~train]
    lda = FrameLDA().fit(known, labels[train])
    guesses = lda.classes_[lda.frame_scores(new).argmax(axis=-1)]
    result = {
        "imfs": front["rebuild"].imfs_ if emd else np.empty(0, dtype=int),
        "curve": (guesses == truth).mean(axis=1),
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
