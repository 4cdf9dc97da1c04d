"""What a sift takes from the data: masks, centres, whitening, the number of IMFs."""

from collections.abc import (
    Callable,
    Generator,
    Iterable,
    Iterator,
    Sequence,
    ValuesView,
)
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._signal.filters import cosine_freqs
from .._signal.psd import cosine_power
from .._signal.robust_scale import find_artifacts
from .._utils.checks import FloatArray, Method, Seed, check_choice, check_count
from .._utils.log import Verbose, warns_once
from .._utils.parallel import resolve_n_jobs
from ._batch import Control, make_batch, standardize
from ._mask import choose_masks, iterate, sift_masked
from ._memd import whitening
from ._plan import Plan, make_plan
from ._run import Result, Runner, check_workspace
from ._signals import Chunk, Signals, Span, as_signals
from ._vmd import Fit, Solver

_SAMPLE = 2**19  # samples that shared masks are chosen from
_EXCERPT = 2**13  # the longest stretch taken from one signal
_CYCLES = 60  # of fmin, that an excerpt of a long signal holds at least
_LEFT = 0.1  # of the power of the octave above fmin, that may stay in the residual


@warns_once
def learn_options(
    data: Any,
    *,
    n_imfs: int | str | None = "auto",
    fmin: float | None = None,
    method: Method = "emd",
    picks: Any = None,
    sfreq: float | None = None,
    rng: Seed = None,
    **options: Any,
) -> dict[str, Any]:
    """Fix all that a sift would take from the data, to sift other data alike.

    Masks and the centres of VMD become one set for all signals, ``whiten=True`` one
    matrix, ``fmin`` or ``n_imfs=None`` a number of IMFs, and ``rng`` an integer.

    Parameters
    ----------
    data : mne.Epochs | mne.io.Raw | mne.Evoked | list | array_like
        MNE data, loaded or not, or a list or dict of recordings with one sampling rate.
        Their lengths and channels may differ, and BAD spans are left out. An array
        has shape (..., n_times).
    n_imfs : int | "auto" | None
        The number of IMFs, or None for as many as the richest signal has. ``"auto"``
        is four, or what ``fmin`` asks for.
    fmin : float | None
        The lowest frequency of interest in Hz, instead of ``n_imfs``. There will be
        enough IMFs for the recording that needs the most.
    method : str | callable
        The method, as in :func:`mne_emd.sift`. ``"iterated_mask"`` becomes ``"mask"``,
        with the masks that the iteration settled on.
    picks : str | list | slice | None
        The channels of MNE data to learn from. None takes the good data channels.
    sfreq : float | None
        The sampling rate of an array in Hz. Without it, masks are for a rate of 1.
    rng : int | numpy.random.Generator | None
        The seed of the noise.
    **options : dict
        The other arguments of :func:`mne_emd.sift`, such as ``backend``. Shared masks
        are chosen by mne-emd, whichever back end then sifts with them.

    Returns
    -------
    dict
        Keyword arguments for :func:`mne_emd.decompose` and :func:`mne_emd.sift`.

    See Also
    --------
    mne_emd.imf_frequencies : See whether the IMFs of recordings line up.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd import learn_options, sift
    >>> train, test = np.random.default_rng(0).standard_normal((2, 8, 500))
    >>> options = learn_options(train, method="mask", sfreq=250)
    >>> sift(test, **options).shape
    (8, 5, 500)
    """
    sources: list[Callable[[], tuple[Any, Any]]] = [lambda: (data, None)]
    data = data.values() if isinstance(data, dict) else data
    data = list(data) if isinstance(data, Generator | map | ValuesView) else data
    items = data if isinstance(data, list | tuple) else [data]
    # MNE data, or what the package has read of them. Only the reader knows MNE.
    if picks is not None or any(
        hasattr(x, "ch_names") or hasattr(x, "spans") for x in items
    ):
        from .._input.reader import read_study

        sfreq, sources = read_study(items, picks, sfreq, options)
    plan = make_plan(n_imfs, method, sfreq, rng, options, fmin).down_to_fmin()

    def each() -> Iterator[Signals]:
        for source in sources:
            signals = as_signals(*source(), plan)
            signals.check_finite()
            if not signals.n_rows:
                raise ValueError(
                    f"data holds no signal to learn from: {signals.data.shape}."
                )
            yield signals

    signals = next(each()) if len(sources) == 1 else _pool(each(), len(sources))
    if "mask_freqs" in plan.options:
        plan = share_masks(signals, plan)
    if "centre_freqs" in plan.options:
        plan = _share_centres(signals, plan)
    if plan.options.get("whiten") is True:
        plan = replace(plan, options=plan.options | {"whiten": _whitener(signals)})
    if plan.n_imfs is None:
        plans = (
            fix_n_imfs(plan, one.data, spans=one.spans, n_jobs=1, verbose=False)
            for one in each()
        )
        plan = max(plans, key=lambda fixed: fixed.n_imfs or 0)
    return plan.keywords()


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
        if fit := _fit_centres(signals.read(chunk), plan):
            freqs[chunk.rows, : len(fit.centres)] = fit.centres * (plan.sfreq or 1.0)
            converged[chunk.rows], counts[chunk.rows] = fit.converged, fit.n_iterations
    shape = signals.data.shape[:-1]
    return CentreFrequencies(
        freqs.reshape(*shape, n_imfs), converged.reshape(shape), counts.reshape(shape)
    )


def share_masks(signals: Signals, plan: Plan) -> Plan:
    """Return a plan of the ``mask`` method with one set of masks for all signals."""
    if (plan.method == "mask" and plan.options["mask_freqs"]) or not signals.n_rows:
        return plan
    data = _excerpts(signals)
    modes = np.empty((len(data), plan.room(data.shape[1]) + 1, data.shape[1]))
    batch = make_batch(data, modes, signals.group, Control())
    method = sift_masked if plan.method == "mask" else iterate
    choose = partial(choose_masks, method, batch, pooled=True, **plan.arguments())
    _, freqs = batch.control.wait_for(choose)
    sfreq = plan.sfreq or 1.0
    options = {
        name: value
        for name, value in plan.options.items()
        if name not in ("max_mask_iterations", "mask_tolerance")
    }
    options["mask_freqs"] = sorted((freqs[0] * sfreq).tolist(), reverse=True)
    return replace(plan, method="mask", sfreq=sfreq, options=options)


def _share_centres(signals: Signals, plan: Plan) -> Plan:
    """Return a plan of VMD with one set of centres for all signals."""
    if plan.options["centre_freqs"]:
        return plan
    if not (fit := _fit_centres(_excerpts(signals), plan)):
        return plan
    sfreq = plan.sfreq or 1.0
    freqs = sorted(set((fit.centres * sfreq).tolist()), reverse=True)
    return replace(plan, sfreq=sfreq, options=plan.options | {"centre_freqs": freqs})


def _fit_centres(data: FloatArray, plan: Plan) -> Fit | None:
    signals, scales, tolerances = standardize(data)
    if not scales.any():
        return None
    solver = Solver(**plan.arguments())
    spectra = solver.spectra(signals, tolerances, scales > 0)
    return solver.fit(spectra, plan.room(data.shape[1]), Control().cancel)


def fix_n_imfs(
    plan: Plan,
    data: ArrayLike,
    *,
    spans: Sequence[Span] | None = None,
    ch_names: Sequence[str] | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Plan:
    """Return the plan with IMFs down to its ``fmin``, or those of the richest signal.

    The modes are counted and let go, for callers that must make room for them first.
    """
    signals, n_jobs = as_signals(data, spans, plan), resolve_n_jobs(n_jobs)
    if plan.fmin is None:
        check_workspace(signals, plan, n_jobs, in_memory=False)
    signals.check_finite(ch_names)
    if plan.options.get("shared_masks"):
        plan = share_masks(signals, plan)
    if (plan := plan.down_to_fmin()).n_imfs:
        return plan
    if plan.fmin and plan.sfreq:
        count = _count_above(plan.fmin / plan.sfreq, signals, plan, n_jobs)
        return plan.with_n_imfs(count)
    counts = [1]
    runner = Runner(signals, plan, n_jobs, verbose)
    runner.run(lambda chunk, result: counts.append(result.n_found))
    return plan.with_n_imfs(max(counts))


def _count_above(fmin: float, signals: Signals, plan: Plan, n_jobs: int) -> int:
    """Return how many IMFs leave every channel's residual below ``fmin`` per sample."""
    n_channels = signals.data.shape[-2] if signals.data.ndim > 1 else 1
    length = min(signals.longest, max(round(_CYCLES / fmin), _EXCERPT // 2))
    excerpts = _excerpts(replace(signals, group=n_channels), length, 2 * _SAMPLE)
    sample = as_signals(excerpts.reshape(-1, n_channels, length), None, plan)
    runner = Runner(sample, plan, n_jobs, False)
    first, last = np.searchsorted(cosine_freqs(length), [fmin, 2 * fmin])
    left = np.zeros((sample.n_rows, runner.room + 1))  # after 0, 1, 2, ... IMFs

    def power(x: FloatArray) -> FloatArray:
        return cosine_power(x)[..., first : max(last, first + 1)].sum(axis=-1)

    def keep(chunk: Chunk, result: Result) -> None:
        assert result.modes is not None
        # What no IMF takes, as under a drift, is no reason to go on.
        later = result.modes[:, : result.n_found][:, ::-1].cumsum(axis=1)[:, ::-1]
        whole = power(sample.read(chunk))[:, np.newaxis]
        whole[whole == 0] = np.inf
        left[chunk.rows, : result.n_found] = power(later) / whole

    runner.run(keep)
    worst = left.reshape(-1, n_channels, runner.room + 1).mean(axis=0).max(axis=0)
    return 1 + int(np.argmax(worst[1:] <= _LEFT))


def _pool(recordings: Iterable[Signals], count: int) -> Signals:
    """Return excerpts of recordings, which are read one at a time, as epochs."""
    parts = [(_excerpts(one, size=_SAMPLE // count), one.group) for one in recordings]
    length = min(rows.shape[1] for rows, _ in parts)
    group = parts[0][1] if len({group for _, group in parts}) == 1 else 1
    data = np.vstack([rows[:, :length] for rows, _ in parts])
    return Signals(data.reshape(-1, group, length), [(0, length)], group)


def _excerpts(
    signals: Signals, length: int = _EXCERPT, size: int = _SAMPLE
) -> FloatArray:
    """Return ``size`` samples in stretches of equal length, from all over the data."""
    spans = signals.spans or [(0, 1)]
    length = min(length, signals.longest or 1)
    starts = [i for a, b in spans for i in range(a, b - length + 1, length)]
    n_groups = signals.n_rows // signals.group
    total = n_groups * len(starts)
    wanted = min(total, max(1, size // (length * signals.group)))
    # At random, since every n-th row could be the same channel each time.
    chosen = np.sort(np.random.default_rng(0).choice(total, wanted, replace=False))
    blocks = []
    for first, start in zip(chosen % n_groups, chosen // n_groups, strict=True):
        rows = slice(first * signals.group, (first + 1) * signals.group)
        times = slice(starts[start], starts[start] + length)
        blocks.append(signals.read(Chunk(rows, times)))
    return np.vstack(blocks)


def _whitener(signals: Signals) -> FloatArray:
    """Return the matrix that whitens the channels of all epochs together."""
    data = signals.data.reshape(-1, *signals.data.shape[-2:])
    pieces = (epoch[:, start:stop] for epoch in data for start, stop in signals.spans)
    centred = [x - x.mean(axis=-1, keepdims=True, dtype=float) for x in pieces]
    channels, scales, _ = standardize(np.ascontiguousarray(np.hstack(centred)))
    root = whitening(channels, find_artifacts(channels))
    return root / np.where(scales > 0, scales, np.inf)
