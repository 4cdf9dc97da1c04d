"""The sift of data that are still arriving."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._compat.pickles import Versioned
from .._numba.pointers import Flags
from .._signal.outliers import batches
from .._utils.checks import FloatArray, check_count
from .._utils.log import warn, warns_once
from .._utils.public import public
from ..exceptions import SiftConvergenceWarning
from ._batch import Control
from ._kernels.counting import count_back
from ._options import METHODS
from ._plan import Plan, make_plan
from ._run import sift_block
from ._signals import check_chunk, watch_chunks

# The window is sifted anew when the lag has grown by one such part. A long lag is that
# of a high sampling rate, where the work counts for more, and may grow by a quarter.
_LAG_PARTS, _SHORT_LAG = 7, 640
_ROOM = 80  # half cycles of the slowest mask within max_lag: twice the usual wait

# The wait is _MOST extrema of the slowest IMF, as usually spaced. To keep it within
# _SAMPLES * 2**n_imfs samples, up to _TRADED times as many are taken off it, which
# never leaves less than _FEWEST extrema.
_MOST, _FEWEST = 40, 23
_SAMPLES, _TRADED = 50, 0.74
_LOCAL = 14  # extrema that must have passed in fact, however the spacing has changed
_MEMORY = 200  # extrema over which the spacing is averaged
_SILENT = 1e-10  # of a window's range
_STRAIGHT = 1e-5  # of a window's range: above the rounding of float32


@public("mne_emd.sifting")
class Stream(Versioned):
    """Sift signals as they arrive, into the modes that the offline sift would give.

    Parameters
    ----------
    n_imfs : int
        The number of IMFs. Each one more about doubles the lag.
    method : str
        ``"emd"``, or ``"mask"`` with ``mask_freqs`` and with the signals' usual SD, in
        their unit, as ``mask_reference``.
    sfreq : float | None
        The sampling rate in Hz, which only ``mask_freqs`` needs.
    min_lag : int
        The fewest samples to hold back, for closer agreement than the stream chooses.
    max_lag : int | None
        The most samples to hold back; None is ``512 * 2**n_imfs`` or 40 cycles of the
        slowest mask, up to a million, and at least twice ``min_lag``. A signal too
        slow to settle by then is given out as it is, with one warning.
    **options : dict
        Options of the method, as in :func:`mne_emd.sift`. The stop rule is ``"fixed"``.

    See Also
    --------
    mne_emd.sift : The same for data that are all there.

    Notes
    -----
    With a fixed number of sifts, a sample's modes depend only on the samples near it.
    The stream waits for 40 extrema of the slowest IMF of the slowest channel, or for as
    few as 23 if that keeps the wait within ``50 * 2**n_imfs`` samples. It waits longer
    where the extrema thin out. :doc:`/benchmarks/streaming` gives the lag, the cost,
    and how closely the modes agree.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.sifting import Stream, sift
    >>> data = np.random.default_rng(0).standard_normal((2, 3000))
    >>> live = Stream(n_imfs=3)
    >>> parts = [live.push(chunk) for chunk in np.split(data, 60, axis=-1)]
    >>> modes = np.concatenate([*parts, live.flush()], axis=-1)
    >>> np.allclose(modes, sift(data, **live.options), atol=1e-3)
    True
    """

    _state_version = 2

    def __init__(
        self,
        n_imfs: int = 4,
        *,
        method: str = "emd",
        sfreq: float | None = None,
        min_lag: int = 0,
        max_lag: int | None = None,
        **options: Any,
    ) -> None:
        self._n_imfs = check_count("n_imfs", n_imfs)
        self._plan = _local_plan(n_imfs, method, sfreq, options)
        self._min_lag = check_count("min_lag", min_lag, minimum=0)
        if max_lag is None:
            room = max(512 * 2.0**self._n_imfs, _ROOM * _first_spacing(self._plan))
            max_lag = max(round(min(room, 2**20)), 2 * self._min_lag)
        self._max_lag = check_count("max_lag", max_lag, minimum=self._min_lag + 1)
        self._shape: tuple[int, ...] | None = None
        self._first_chunks: list[FloatArray] | None = []
        self._restart(0)

    def __getstate__(self) -> dict[str, Any]:
        """Return the state as arrays and plain values."""
        parts = {"_plan": self.options, "_wait": dict(vars(self._wait))}
        return super().__getstate__() | parts | {"_parts": [self._window()]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take up the stream where it was saved."""
        super().__setstate__(state)
        options = dict(vars(self)["_plan"])
        n_imfs, method, sfreq, rng = map(
            options.pop, ("n_imfs", "method", "sfreq", "rng")
        )
        self._plan = make_plan(n_imfs, method, sfreq, rng, options)
        self._wait = _Lag(**vars(self)["_wait"])

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if version == 0:
            plan, state["_wait"] = state["_plan"], vars(state.pop("_horizon"))
            state["_plan"] = replace(plan, passed={}).keywords()
            state["_first_chunks"] = None
        wait = {k[1:].replace("_lived", "_imf"): v for k, v in state["_wait"].items()}
        state.pop("_memory", None)
        window = state.pop("_data")[:, : state["_size"]]
        return state | {"_wait": wait, "_parts": [window]}

    def __repr__(self) -> str:
        """Name the method, and say how far the stream has got."""
        return (
            f"<Stream | {self._plan.method}, {self._n_imfs} IMFs, {self.n_finished} "
            f"samples finished, {self.lag} held back>"
        )

    @property
    def lag(self) -> int:
        """The number of samples that were pushed and are not finished yet."""
        return self._size - self._done

    @property
    def n_finished(self) -> int:
        """The number of samples given out so far, and so the index of the next."""
        return self._offset + self._done

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments with which :func:`mne_emd.sift` gives these modes."""
        return self._plan.keywords()

    @warns_once
    def push(self, chunk: ArrayLike) -> FloatArray:
        """Take the next samples, and return the modes that are finished with them.

        Parameters
        ----------
        chunk : array_like, shape (..., n_times)
            Any number of samples of the same signals as before, or an empty list. It
            is copied. A chunk that raises an error is not taken.

        Returns
        -------
        ndarray, shape (..., n_imfs + 1, n_samples)
            The IMFs and the residual, from where the last call ended. They come in
            bursts, so ``n_samples`` is often 0.
        """
        self._append(chunk)
        if self.lag < self._due:
            return self._nothing()
        modes = self._sift_window()
        stop = self._find_finished(modes)
        finished = self._cut(modes, stop)
        self._move_on(modes, stop)
        return finished

    def provisional(self) -> FloatArray:
        """Return the modes of the samples that are held back, up to the newest.

        Returns
        -------
        ndarray, shape (..., n_imfs + 1, lag)
            What :meth:`flush` would give now. The last cycles of each IMF will change
            as more data come. The stream goes on as if this had not been called.
        """
        if not self.lag:
            return self._nothing()
        return self._cut(self._sift_window(), self._size)

    def flush(self) -> FloatArray:
        """End the signals here; the next chunk starts new ones, as after a gap.

        Returns
        -------
        ndarray, shape (..., n_imfs + 1, lag)
            The modes of all samples that were held back.
        """
        modes = self.provisional()
        self._restart(len(self._parts[0]))
        return modes

    def _restart(self, n_rows: int) -> None:
        # The window is the _size samples in _parts. It starts at sample _offset of the
        # stream, and its first _done are finished, and kept as the past of the others.
        self._parts = [np.empty((n_rows, 0))]
        self._offset = self._done = self._size = self._n_new = 0
        self._due = 1  # the lag at which to sift again
        spacing, is_masked = _first_spacing(self._plan), self._plan.method == "mask"
        self._wait = _Lag(
            spacings=np.full(n_rows, spacing),
            seen=np.zeros(n_rows),
            has_imf=np.full(n_rows, is_masked),
            tolerances=np.zeros(n_rows),
            least_spacing=spacing * is_masked,
        )
        self._has_warned = False

    def _append(self, chunk: ArrayLike) -> None:
        array = check_chunk(chunk, self._shape)
        if not array.size and (array.ndim == 1 or 0 in array.shape[:-1]):
            return  # it does not even tell the number of channels
        if not np.isfinite(array).all():
            raise ValueError(
                f"chunk must be finite, but has NaN or infinity at index "
                f"{tuple(np.argwhere(~np.isfinite(array))[0].tolist())}, and was not "
                "taken. Fill the gap with the last good value, or call flush() and go "
                "on after it."
            )
        n_rows, n_times = math.prod(array.shape[:-1]), array.shape[-1]
        if self._shape is None:
            self._shape = array.shape[:-1]
            self._restart(n_rows)
        self._first_chunks = watch_chunks(self._first_chunks, array)
        if n_times:  # an amplifier that has stalled may send empty chunks for hours
            self._parts.append(np.array(array.reshape(n_rows, n_times), float))
        self._size += n_times
        self._n_new += n_times

    def _window(self) -> FloatArray:
        if len(self._parts) > 1:
            self._parts = [np.hstack(self._parts)]
        return self._parts[0]

    def _sift_window(self) -> FloatArray:
        window = self._window()
        modes = np.empty((len(window), self._n_imfs + 1, self._size))
        method: Callable[..., int] = self._plan.bind()
        if self._plan.method == "mask":
            method = partial(method, mask_origin=-self._offset)
        for rows in batches(modes):
            data = window[rows].copy()
            sift_block(method, data, self._n_imfs, 1, Control(), modes[rows])
        return modes

    def _find_finished(self, modes: FloatArray) -> int:
        """Return the end of what later samples can no longer change."""
        wait = max(self._wait.ahead(self._window(), modes, self._n_new), self._min_lag)
        if min(wait, self.lag) < self._max_lag:
            return max(self._size - wait, self._done)
        if not self._has_warned:
            self._has_warned = True
            warn(
                f"An IMF is too slow to settle within max_lag={self._max_lag} samples, "
                "so the modes given out may differ from the offline sift's. Ask for "
                "fewer IMFs, leave out slow channels, or raise max_lag.",
                SiftConvergenceWarning,
            )
        return self._size - self._max_lag * _LAG_PARTS // (_LAG_PARTS + 1)

    def _move_on(self, modes: FloatArray, stop: int) -> None:
        """Finish the samples before ``stop``, and drop those that no longer matter."""
        past = max(self._wait.behind(modes, stop), self._min_lag)
        past = min(past, 2 * self._max_lag, stop)
        self._parts = [self._window()[:, stop - past :].copy()]
        self._offset += stop - past
        self._size -= stop - past
        self._done, self._n_new = past, 0
        growth = max(self.lag // _LAG_PARTS, (self.lag - _SHORT_LAG) // 2)
        self._due = min(self.lag + min(growth, self.lag // 4) + 1, self._max_lag)

    def _cut(self, modes: FloatArray, stop: int) -> FloatArray:
        """Return the modes from the first unfinished sample, in the user's shape."""
        shape = (*(self._shape or ()), self._n_imfs + 1, stop - self._done)
        return modes[..., self._done : stop].reshape(shape).copy()

    def _nothing(self) -> FloatArray:
        return np.empty((*(self._shape or ()), self._n_imfs + 1, 0))


def _local_plan(
    n_imfs: int, method: Any, sfreq: float | None, options: dict[str, Any]
) -> Plan:
    """Check that a sample's modes depend on nothing but the samples near it."""
    if callable(method) or method in set(METHODS) - {"emd", "mask"}:
        raise ValueError(
            f"method={method!r} cannot be streamed: it needs the whole signal. Use "
            "'emd' or 'mask', or call sift() on each window."
        )
    if method == "mask":
        options = {"mask_origin": "start"} | options
    plan = make_plan(n_imfs, method, sfreq, None, options)
    if plan.is_external:
        raise ValueError("The emd package cannot sift a stream. Leave backend out.")
    if plan.options["stop"] != "fixed":
        raise ValueError(
            f"stop={plan.options['stop']!r} cannot be streamed: it judges the whole "
            "signal. Leave it out, and set n_sifts."
        )
    if method != "mask":
        return plan
    options = plan.options
    if not options["mask_freqs"] or isinstance(options["mask_reference"], str):
        raise ValueError(
            "A stream cannot take its masks from the whole signal. Pass mask_freqs in "
            "Hz, and as mask_reference the signal's usual SD in its unit, such as "
            "20e-6 for EEG in volts."
        )
    if options["mask_origin"] != "start":
        raise ValueError("A stream has no known centre. Leave mask_origin out.")
    plan.warn_if_too_slow(2**62)
    return plan


def _first_spacing(plan: Plan) -> float:
    """Return the samples to expect between the slowest IMF's extrema."""
    assert plan.n_imfs is not None
    if plan.method == "mask":
        masks = plan.arguments()["mask_freqs"][0]
        return 2.0 ** (plan.n_imfs - len(masks)) / (2 * masks[-1])
    return 2.0**plan.n_imfs


@dataclass
class _Lag:
    """Follows the spacing of each slowest IMF's extrema, which sets the lag."""

    spacings: FloatArray  # samples between extrema, for each signal
    seen: FloatArray  # extrema that those are the mean of
    has_imf: NDArray[np.bool_]
    tolerances: FloatArray
    least_spacing: float  # a steep mask sets the knots, however fast the IMF is

    def ahead(self, data: FloatArray, modes: FloatArray, n_new: int) -> int:
        """Return the number of samples at the end of a window that may yet change."""
        self.tolerances = _SILENT * np.ptp(data, axis=1)
        lengths, live = self._count_back(modes, data.shape[1], _LOCAL)
        spacings, rows = lengths[live > 0] / _LOCAL, live > 0
        fresh = np.minimum(n_new / spacings, _LOCAL)
        self.seen[rows] = np.minimum(self.seen[rows] + fresh, _MEMORY)
        change = spacings - self.spacings[rows]
        self.spacings[rows] += change * fresh / self.seen[rows]
        for row in np.flatnonzero(~self.has_imf):
            self.has_imf[row] = modes[row, 0].any()
            if not self.has_imf[row] and not _is_straight(data[row]):
                return data.shape[1]  # not flat, but slow and in its first cycle
        usual = self._usual(modes.shape[1] - 1)
        slowest = lengths.max(initial=usual)
        if slowest > usual:  # the spacing is uneven, so its mean says little
            more, _ = self._count_back(modes, data.shape[1], _FEWEST)
            slowest = min(more.max(), usual + 3 * (slowest - usual))
        return math.ceil(slowest)

    def behind(self, modes: FloatArray, stop: int) -> int:
        """Return the number of samples before ``stop`` that later ones depend on."""
        lengths, _ = self._count_back(modes, stop, _FEWEST)
        return math.ceil(lengths.max(initial=1.25 * self._usual(modes.shape[1] - 1)))

    def _usual(self, n_imfs: int) -> float:
        # A signal that has been flat all along has no extrema, and holds up no other.
        known = self.spacings[self.seen > 0]
        spacing = (known if len(known) else self.spacings).max(initial=0)
        spacing = max(spacing, self.least_spacing)
        full, wanted = _MOST * spacing, _SAMPLES * 2.0**n_imfs
        return np.clip(wanted, full - _TRADED * wanted, full)

    def _count_back(
        self, modes: FloatArray, stop: int, count: float
    ) -> tuple[FloatArray, Flags]:
        found = np.empty(len(modes)), np.empty(len(modes), np.uint8)
        count_back(modes, stop, float(count), self.spacings, self.tolerances, *found)
        return found


def _is_straight(signal: FloatArray) -> bool:
    line = np.linspace(signal[0], signal[-1], len(signal))
    return bool(np.abs(signal - line).max() <= _STRAIGHT * np.ptp(signal))
