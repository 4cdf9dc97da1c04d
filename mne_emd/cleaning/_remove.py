"""Artifact removal in one call."""

from typing import Any

from .._utils import log
from .._utils.checks import check_choice, check_flag, check_positive
from .._utils.docs import documented
from .._utils.parallel import resolve_n_jobs
from ..sifting import METHODS, describe_options
from ._detector import check_clean_time, survey
from ._log import CleaningLog, give_back
from ._pieces import Pieces
from ._repair import learn, repair, sift_options

DOCS: dict[str, str] = {
    "strength": """strength : float
    Trades cleaning against harm: the detector's thresholds are divided by it. At 0.5
    only large artifacts go; at 2 smaller ones do too, and so does more of the EEG.""",
    "method": """method : str
    How the data are split into modes: ``"mask"``, or ``"filter_bank"``, the control,
    with the same bands. The other methods of :func:`mne_emd.sift` run with their
    defaults and a fixed seed, and suit the spatial filter less.""",
    "backend": """backend : "numba" | "emd"
    Who runs the sift, as in :func:`mne_emd.sift`.""",
    "picks": """picks : str | list | slice | None
    The channels, or a table's columns, to clean together. ``None`` takes the good data
    channels.""",
    "returned": """cleaned : mne.io.Raw | mne.Epochs | ndarray | DataFrame
    New data of the kind and shape of ``inst``. Channels that were not picked, BAD
    spans and all samples outside the repaired spans are the same bit for bit. Stored
    modes are left out, since they would be stale: decompose the result.
log : CleaningLog
    What was done, if ``return_log`` is true.""",
    "annotate": """annotate : bool
    Whether a Raw gains the annotations ``"repaired/slow"``, ``"repaired/muscle"``
    and ``"repaired/spike"``. MNE rejects no data for them.
return_log : bool
    Whether to return the spans and the shares of time and power removed too.""",
}


@log.warns_once
@documented(**DOCS)
def remove_artifacts(
    inst: Any,
    sfreq: float | None = None,
    *,
    strength: float = 1.0,
    method: str = "mask",
    picks: Any = None,
    annotate: bool = True,
    return_log: bool = False,
    n_jobs: int | None = None,
    verbose: log.Verbose = None,
    backend: str = "numba",
) -> Any:
    """Remove blinks, muscle, motion and electrode pops, from as little as one channel.

    It marks the spans where slow or fast power dwarfs the usual EEG, learns each
    mode's covariance from the rest, and subtracts within the spans what that does not
    explain. It needs no reference channel. See :doc:`/how_to/clean`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | array_like | DataFrame
        The data, in any unit; they are not changed. An array has the shape
        ([n_epochs, ][n_channels, ]n_times). Epochs are learned from together.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    $strength
    $method
    $picks
    $annotate
    $n_jobs
    $verbose
    $backend

    Returns
    -------
    $returned

    Warns
    -----
    mne_emd.exceptions.CalibrationWarning
        If under 5 s, a second for every four channels, or a fifth of the time (up to a
        minute) is left to learn from. Also if what was taken for clean may be artifact,
        or what was taken for artifact may be a change of gain.

    See Also
    --------
    mne_emd.cleaning.ArtifactRemover : Learn from some data, and clean others.
    mne_emd.viz.plot_cleaning : The data before and after.

    Notes
    -----
    A channel's usual power is the 30th percentile of its local power at 1-20 Hz.

    - A *slow* span begins where 1-7 Hz has 5 times that power over 1.5 s; within 10 s
      of such a place, half as much will do. With several channels, that place must
      also reach 13 (two channels) to 26 (four or more) times the usual power over half
      a second, or a quarter of that at 2.5-7 Hz.
    - A *muscle* span begins where the power above 30 Hz exceeds three times its own
      usual level by the usual power of both bands. Where spans begin, 15 % more is
      needed for each doubling of the channels.
    - Muscle counts as active throughout if the usual power above 30 Hz is 0.3 of the
      EEG's in the average channel, and does not behave like a noise floor.
    - A *spike* is one to three samples that lie eight typical steps from the others.

    Within a span, a channel is repaired if it shows muscle itself, or as far as its
    slow artifact is as large as its EEG. Drift and line noise stay in the data. No
    repair adds to a channel's other power, nor over 2 % to its variance with them.

    A lead counts as off while it has under a twentieth of its usual amplitude. Noise
    that looks like EEG of twenty times the amplitude, for 40 % of the time, is
    therefore taken for the EEG: annotate it as BAD. A beta burst passes for muscle if
    its harmonics above 30 Hz have about 0.4 of its amplitude. A slow sensor beside the
    EEG, with next to nothing above 4 Hz, is neither used nor repaired.

    References
    ----------
    Somers, Francart and Bertrand (2018). A generic EEG artifact removal algorithm based
    on the multi-channel Wiener filter. Journal of Neural Engineering 15, 036007.
    doi:10.1088/1741-2552/aaac92

    Deering and Kaiser (2005). The use of a masking signal to improve empirical mode
    decomposition. ICASSP. doi:10.1109/ICASSP.2005.1416051

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd import remove_artifacts
    >>> times = np.arange(5000) / 250
    >>> eeg = np.random.default_rng(0).normal(size=times.size)
    >>> blink = 20 * np.exp(-(((times - 8) / 0.1) ** 2))
    >>> dirty = eeg + blink
    >>> cleaned, log = remove_artifacts(dirty, 250, return_log=True, verbose=False)
    >>> [span.kind for span in log.spans]
    ['slow']
    >>> bool(np.abs(cleaned - eeg).max() < 2)
    True
    >>> np.array_equal(cleaned[3000:], eeg[3000:])
    True
    """
    strength = check_settings(strength, method, backend)
    annotate = check_flag("annotate", annotate)
    return_log, n_jobs = check_flag("return_log", return_log), resolve_n_jobs(n_jobs)
    pieces = Pieces(inst, picks, sfreq)
    found = survey(pieces, strength)
    seconds = check_clean_time(pieces, found, verbose)
    if (marks := found.marks).either.any():
        model = learn(pieces, found, method, backend)
        del found  # the detector's powers are half as large as the data
        cleaned = repair(model, pieces, marks, n_jobs, verbose)
    else:
        cleaned = pieces.signals.copy()
    settings = CleaningLog([], 0, {}, seconds, pieces.sfreq, method, strength, backend)
    result = give_back(pieces, marks, cleaned, settings, annotate, verbose)
    return result if return_log else result[0]


def check_settings(strength: Any, method: Any, backend: Any) -> float:
    """Return the strength, if it and the sift are valid."""
    check_choice("method", method, METHODS)
    describe_options(**sift_options(50, method, backend))
    return check_positive("strength", strength)
