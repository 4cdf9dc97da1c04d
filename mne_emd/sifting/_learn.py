"""Options that are fixed from data, and options as a record."""

from collections.abc import Callable, Generator, Iterable, Iterator, ValuesView
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._signal.filters import cosine_freqs
from .._signal.psd import cosine_power
from .._signal.robust_scale import find_artifacts
from .._utils.checks import FloatArray, Seed
from .._utils.log import Verbose, warns_once
from ._batch import Control, make_batch, standardize
from ._centres import share_centres
from ._mask import choose_masks, iterate, sift_masked
from ._memd import whitening
from ._plan import MethodLike, Plan, make_plan
from ._run import Result, Runner
from ._signals import Chunk, Signals, as_signals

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
    method: MethodLike = "emd",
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
    if not callable(plan.method):
        if "mask_freqs" in plan.options:
            plan = share_masks(signals, plan)
        if "centre_freqs" in plan.options:
            plan = share_centres(_excerpts(signals), plan)
        if plan.options.get("whiten") is True:
            plan = replace(plan, options=plan.options | {"whiten": _whitener(signals)})
    if plan.n_imfs is None:
        plans = (count_imfs(signals, plan, 1, False) for signals in each())
        plan = max(plans, key=lambda fixed: fixed.n_imfs or 0)
    return plan.keywords()


def describe_options(
    *,
    n_imfs: int | None = 4,
    method: MethodLike = "emd",
    sfreq: float | None = None,
    rng: Seed = None,
    **options: Any,
) -> dict[str, Any]:
    """Check a sift's arguments and return all of them, defaults included.

    Parameters
    ----------
    n_imfs : int | None
        The number of IMFs.
    method : str | callable
        The method, as in :func:`mne_emd.sift`. A callable is recorded by name.
    sfreq : float | None
        The sampling rate in Hz.
    rng : int | numpy.random.Generator | None
        The seed of the noise. It is recorded if it is an integer.
    **options : dict
        The options of the method and the stop rule.

    Returns
    -------
    dict
        The arguments, as values that JSON can hold.

    Examples
    --------
    >>> from mne_emd.sifting import describe_options
    >>> describe_options(stop="sd")["sd_threshold"]
    0.2
    """
    seed = rng if isinstance(rng, int | np.integer) else None  # draw from no generator
    keywords = make_plan(n_imfs, method, sfreq, seed, options).keywords()
    if seed is None:
        keywords["rng"] = None
    return {name: _plain(value) for name, value in keywords.items()}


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


def count_imfs(signals: Signals, plan: Plan, n_jobs: int, verbose: Verbose) -> Plan:
    """Return the plan with IMFs down to ``fmin``, or those of the richest signal."""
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
    return np.divide(root, scales, out=np.zeros_like(root), where=scales > 0)


def _plain(value: Any) -> Any:
    while isinstance(value, partial):
        value = value.func
    if callable(value):
        named = value if hasattr(value, "__qualname__") else type(value)
        return f"{named.__module__}.{named.__qualname__}"
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else repr(value)
