"""Artifact removal in one call."""

from typing import Any

from .._utils import log
from .._utils.checks import check_flag
from .._utils.docs import documented
from .._utils.parallel import resolve_n_jobs
from ._model import learn, survey
from ._steps import DOCS, check_clean_time, check_settings, give_back, read_pieces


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

    Returns
    -------
    $returned

    Warns
    -----
    RuntimeWarning
        If too little clean data is left to learn from, or long stretches that are just
        louder than the rest were taken for artifact.

    See Also
    --------
    mne_emd.cleaning.ArtifactRemover : Learn from some data, and clean others.
    mne_emd.viz.plot_cleaning : The data before and after.

    Notes
    -----
    A lone, large wave below 7 Hz is an artifact to this function, even if it is a
    K-complex, a slow wave of sleep or an epileptic discharge.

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
    strength, method = check_settings(strength, method)
    annotate = check_flag("annotate", annotate)
    return_log, n_jobs = check_flag("return_log", return_log), resolve_n_jobs(n_jobs)
    recording, pieces = read_pieces(inst, picks, sfreq)
    found = survey(pieces, strength)
    clean_seconds = check_clean_time(recording, pieces, found, verbose)
    if (marks := found.marks).either.any():
        model = learn(pieces, found, method, strength)
        del found  # the detector's powers are half as large as the data
        cleaned = model.repair(pieces, marks, n_jobs, verbose)
    else:
        cleaned = pieces.signals.copy()
    result = give_back(
        recording,
        pieces,
        marks,
        cleaned,
        annotate=annotate,
        verbose=verbose,
        clean_seconds=clean_seconds,
        method=method,
        strength=strength,
    )
    return result if return_log else result[0]
