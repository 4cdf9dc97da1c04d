"""The SD that sizes masks and the noise of ensembles."""

import numpy as np
from numpy.typing import ArrayLike

from .._signal.robust_scale import find_artifacts, robust_shares
from .._utils.checks import FloatArray, check_real_array
from ._batch import standardize


def robust_sd(data: ArrayLike) -> FloatArray:
    """Compute each signal's SD without its large artifacts, steps and drift.

    This is the SD that sizes masks and the noise of ensembles; see :ref:`dirty`.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        Finite signals in any unit.

    Returns
    -------
    ndarray, shape (...)
        The plain SD of a signal that has no such artifact and no flat segment, and zero
        for one that does not oscillate.

    Notes
    -----
    The signal is cut into blocks of a sixteenth of its length, from 16 to 256 samples.
    These are left out, with their neighbours:

    - outliers, with 10 times the SD of the upper quartile of the blocks;
    - muscle and pops, with twice the SD and 7 times the second differences of the
      median block;
    - flat blocks, with a fortieth of the upper quartile's SD or second differences.

    A signal drifts if its SD is 3 times that about parabolas through 512 samples,
    unless it is a random walk. Its SD is then taken about the drift.

    The result moves gradually from the plain SD, at a limit, to the robust one, at 1.3
    times that limit. Under 4096 samples the limits for large blocks are 1.6 times as
    high, and that for drift 2.6 times. Under 64 samples the SD is always the plain one.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.sifting import robust_sd
    >>> signal = np.random.default_rng(0).standard_normal(5000)
    >>> signal[100] = 1e4
    >>> float(robust_sd(signal).round(1))
    1.0
    """
    array = np.asarray(check_real_array("data", data), float)
    if not array.ndim or not array.shape[-1] or not np.isfinite(array).all():
        raise ValueError(
            "data must be finite, with at least one sample on its last axis. Cut the "
            "BAD spans out first."
        )
    rows = np.array(array.reshape(-1, array.shape[-1]), order="C")
    signals, scales, _ = standardize(rows)
    sds = scales * robust_shares(signals, find_artifacts(signals))
    return sds.reshape(array.shape[:-1])
