"""The centre frequencies of VMD: to read, and to fix for other data."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._utils.checks import FloatArray, check_choice, check_count
from ._batch import Control, standardize
from ._plan import Plan, make_plan
from ._signals import as_signals
from ._vmd import Fit, Solver


class CentreFrequencies(NamedTuple):
    """Where the modes of VMD lie, and whether they settled there.

    Attributes
    ----------
    freqs : ndarray, shape (..., n_imfs)
        The centre of each IMF in Hz, from fast to slow; NaN if it is absent.
    converged : ndarray of bool, shape (...)
        Whether the modes changed by less than ``tol`` within ``max_iterations``.
    n_iterations : ndarray of int, shape (...)
        The number of iterations.
    """

    freqs: FloatArray
    converged: NDArray[np.bool_]
    n_iterations: NDArray[np.int64]


def centre_frequencies(
    data: ArrayLike,
    *,
    n_imfs: int = 4,
    method: str = "vmd",
    sfreq: float | None = None,
    **options: Any,
) -> CentreFrequencies:
    """Find the centre frequencies that VMD gives its modes.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        The signals, as for :func:`mne_emd.sift`.
    n_imfs : int
        The number of modes.
    method : str
        ``"vmd"``, or ``"mvmd"``, for which all channels of an epoch get the same.
    sfreq : float | None
        The sampling rate in Hz. Without it, frequencies are in cycles per sample.
    **options : dict
        The options of the method.

    Returns
    -------
    CentreFrequencies
        For each signal, the centres of the modes that :func:`mne_emd.sift` gives with
        the same arguments, and whether they converged.

    Notes
    -----
    With ``init="peaks"``, the centres are found on a spectrum without flat segments,
    spikes, and stretches of over six times the usual variance. It is divided by its
    background, a running median over three octaves.

    The modes start evenly spaced over the octaves that the signal occupies: seven at
    most, with two modes to an octave or one for each peak. Given ``sfreq``, those
    octaves end at 125 Hz, or at twice the median frequency if that is higher. The
    nearest modes are moved onto the strongest peaks, wherever those lie. A mode without
    a peak stays near its start.

    References
    ----------
    Dragomiretskiy, K. and Zosso, D. (2014). Variational mode decomposition. IEEE
    Transactions on Signal Processing 62(3), 531-544. doi:10.1109/TSP.2013.2288675

    Rehman, N. and Aftab, H. (2019). Multivariate variational mode decomposition. IEEE
    Transactions on Signal Processing 67(23), 6039-6052. doi:10.1109/TSP.2019.2951223

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.sifting import centre_frequencies
    >>> times = np.arange(1000) / 250
    >>> signal = np.sin(2 * np.pi * 31 * times) + np.sin(2 * np.pi * 11 * times)
    >>> centre_frequencies(signal, n_imfs=2, sfreq=250).freqs.round()
    array([31., 11.])
    """
    check_choice("method", method, ("vmd", "mvmd"))
    plan = make_plan(check_count("n_imfs", n_imfs), method, sfreq, None, options)
    signals = as_signals(data, None, plan)
    signals.check_finite()
    freqs = np.full((signals.n_rows, n_imfs), np.nan)
    converged = np.ones(signals.n_rows, bool)
    counts = np.zeros(signals.n_rows, np.int64)
    for chunk in signals.chunks(0):
        if fit := _fit(signals.read(chunk), plan):
            freqs[chunk.rows, : len(fit.centres)] = fit.centres * (plan.sfreq or 1.0)
            converged[chunk.rows], counts[chunk.rows] = fit.converged, fit.n_iterations
    shape = signals.data.shape[:-1]
    return CentreFrequencies(
        freqs.reshape(*shape, n_imfs), converged.reshape(shape), counts.reshape(shape)
    )


def share_centres(excerpts: FloatArray, plan: Plan) -> Plan:
    """Return the plan with the centres that the rows of ``excerpts`` give together."""
    if plan.options["centre_freqs"] or not (fit := _fit(excerpts, plan)):
        return plan
    sfreq = plan.sfreq or 1.0
    freqs = sorted(set((fit.centres * sfreq).tolist()), reverse=True)
    return replace(plan, sfreq=sfreq, options=plan.options | {"centre_freqs": freqs})


def _fit(data: FloatArray, plan: Plan) -> Fit | None:
    signals, scales, tolerances = standardize(data)
    if not scales.any():
        return None
    n_modes, solver = plan.room(data.shape[1]), Solver(**plan.arguments())
    return solver.fit(
        solver.spectra(signals, tolerances, scales > 0), n_modes, Control()
    )
