"""The public sift, and where its modes go: a new array, the caller's, or a file."""

import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._io.files import PathLike, check_target, staged
from .._io.memory import check_fits, check_fits_on_disk, check_mappable, work_in_file
from .._utils.checks import FloatArray, Method, Seed, check_positive, check_real_array
from .._utils.log import Verbose, warns_once
from .._utils.parallel import resolve_n_jobs
from ._learn import share_masks
from ._line_noise import find_suspects, warn_of_line_noise
from ._plan import Plan, make_plan
from ._run import Result, Runner, check_workspace, place
from ._signals import Chunk, Signals, Span, as_signals, warn_if_transposed

# With n_imfs=None the output's shape is known only at the end. Results up to this
# size wait for it; larger ones are computed twice rather than held twice.
_HELD_BYTES = 2**28

_WAYS_OUT = (
    "Ask for fewer IMFs, sift fewer channels or epochs at a time, decimate first, or "
    "write to a memory-mapped file with out='modes.npy'."
)


@warns_once
def sift(
    data: ArrayLike,
    *,
    n_imfs: int | None = 4,
    method: Method = "emd",
    backend: str = "numba",
    sfreq: float | None = None,
    line_freq: float | None = None,
    rng: Seed = None,
    spans: Sequence[tuple[int, int]] | None = None,
    out: FloatArray | PathLike | None = None,
    ch_names: Sequence[str] | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> FloatArray:
    """Decompose signals into intrinsic mode functions (IMFs) and a residual.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        Real signals in any unit. The multivariate methods take the axis before time
        as channels.
    n_imfs : int | None
        The number of IMFs; those that a signal lacks are zeros. None gives as many
        as the richest signal has.
    method : str | callable
        ``"emd"``, ``"eemd"``, ``"ceemdan"``, ``"iceemdan"``, ``"mask"``,
        ``"iterated_mask"``, ``"memd"``, ``"na_memd"``, ``"filter_bank"``, ``"vmd"`` or
        ``"mvmd"``; or a function that takes one signal and returns shape
        (n_times, n_modes), such as ``emd.sift.sift``.
    backend : "numba" | "emd"
        Who runs the method: the compiled code of mne-emd, or the emd package, which
        is far slower. See :doc:`/how_to/emd_package`.
    sfreq : float | None
        The sampling rate in Hz. Options in Hz need it, and so does the warning of
        line noise that gives the modes false power.
    line_freq : float | None
        The frequency of the power line in Hz, for that warning. None tries 50 and 60.
    rng : int | numpy.random.Generator | None
        The seed of the methods that add noise. None gives new noise at each call.
    spans : list of tuple | None
        Pairs of first and past-the-last sample. Each stretch is sifted alone, and
        all else, NaN included, goes to the residual. None sifts the whole.
    out : ndarray | path-like | None
        A float64 array to fill, or a new ``.npy`` file to map into memory.
    ch_names : list of str | None
        Names for the axis before time, to use in error messages.
    n_jobs : int | None
        The number of threads; -1 is one for each core. None is one, unless
        ``joblib.parallel_config`` sets it or a backend. It never changes the result.
    verbose : bool | str | int | None
        Whether long work shows a progress bar. None follows MNE's log level.
    **options : dict
        The options in the Notes, or those of a callable ``method``. An option that
        the method or stop rule does not take is an error.

    Returns
    -------
    ndarray, shape (..., n_imfs + 1, n_times)
        The IMFs from fast to slow, then the residual. They sum to ``data``.

    See Also
    --------
    mne_emd.decompose : The same for Epochs, Raw and Evoked.

    Notes
    -----
    The options and their defaults follow; :ref:`methods` explains them.

    The methods that sift (all but the last three)
        ``envelope="cubic"`` or ``"pchip"``, and a stop rule.
    ``stop="fixed"`` (the default)
        ``n_sifts=10``.
    ``stop="rilling"``
        ``rilling_thresholds=(0.05, 0.5, 0.05)``, ``max_sifts=1000``.
    ``stop="sd"``
        ``sd_threshold=0.2``, ``max_sifts=1000``.
    ``stop="s_number"``
        ``s_number=4``, ``max_sifts=1000``.
    ``"eemd"``, ``"ceemdan"``, ``"iceemdan"``
        ``n_ensembles=100``, ``noise_std=0.2`` (times the signal's SD),
        ``paired=True``.
    ``"mask"``
        ``mask_freqs=None`` (chosen from the data; or in Hz, halved after the last),
        ``shared_masks=False``, ``mask_amplitude=2.0`` (times the SD),
        ``mask_reference="signal"``, ``"channels"`` or an SD in the unit of the data,
        ``n_phases=4``, ``mask_origin="centre"`` or ``"start"``.
    ``"iterated_mask"``
        Those of ``"mask"``, ``max_mask_iterations=15``, ``mask_tolerance=0.1``.
    ``"memd"``
        ``n_directions=64``, ``directions=None``, ``whiten=False``.
    ``"na_memd"``
        Those of ``"memd"``, ``n_noise_channels=4``, ``noise_std=0.2``.
    ``"filter_bank"``
        ``edges=None`` (the octaves of EMD on white noise; or each IMF's lower edge in
        Hz, halved after the last), ``filter_order=4``.
    ``"vmd"``, ``"mvmd"``
        ``bandwidth=None`` (half a mode's centre frequency; or in Hz) or ``alpha``,
        ``centre_freqs=None`` (found; or fixed, in Hz), ``init="peaks"``,
        ``"uniform"`` or ``"zero"``, ``tau=0.0``, ``tol=1e-7``, ``max_iterations=2000``.
        With ``sfreq``, the modes start where they would at 250 Hz. Above 125 Hz, only
        a spectral peak or most of the signal's power gets a mode.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd import sift
    >>> times = np.arange(500) / 250
    >>> signal = np.sin(2 * np.pi * 20 * times) + np.sin(2 * np.pi * 3 * times)
    >>> modes = sift(signal, n_imfs=2)
    >>> modes.shape
    (3, 500)
    >>> np.allclose(modes.sum(axis=0), signal)
    True
    """
    plan = make_plan(n_imfs, method, sfreq, rng, options | {"backend": backend})
    array = check_real_array("data", data)
    warn_if_transposed(array)
    return run_plan(
        plan,
        array,
        line_freq=line_freq,
        spans=spans,
        out=out,
        ch_names=ch_names,
        n_jobs=n_jobs,
        verbose=verbose,
    )


@warns_once
def run_plan(
    plan: Plan,
    data: ArrayLike,
    *,
    line_freq: float | None = None,
    spans: Sequence[Span] | None = None,
    out: FloatArray | PathLike | None = None,
    ch_names: Sequence[str] | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    record: dict[str, Any] | None = None,
) -> FloatArray:
    """Do the work of :func:`sift`, for arguments that ``make_plan`` has checked.

    ``record``, from ``describe_options``, gets the frequencies that were used.
    """
    signals, n_jobs = as_signals(data, spans, plan), resolve_n_jobs(n_jobs)
    if plan.n_imfs is None and isinstance(out, np.ndarray):
        raise ValueError("An array as out fixes the number of IMFs: pass n_imfs too.")
    if line_freq is not None:
        line_freq = check_positive("line_freq", line_freq)
    _check_output(out, signals, plan.n_imfs or 1)
    check_workspace(signals, plan, n_jobs, in_memory=out is None)
    signals.check_finite(ch_names)
    if plan.options.get("shared_masks"):
        plan = share_masks(signals, plan)
    plan.warn_if_too_slow(signals.longest)
    suspects = []  # found now, as out may overwrite the data
    if plan.sfreq and plan.method != "filter_bank":  # filters make no false power
        suspects = find_suspects(signals, plan.sfreq, line_freq)
    runner = Runner(signals, plan, n_jobs, verbose)
    if plan.n_imfs is None:
        modes = _sift_all_imfs(runner, out, verbose)
    else:
        modes = _write_output(out, signals, runner.room, runner.fill)
    runner.warn_if_capped()
    if record is not None:
        plan.record_freqs(record, runner.freqs)
    warn_of_line_noise(modes, suspects, plan.sfreq, line_freq)
    return modes


def _sift_all_imfs(runner: Runner, out: Any, verbose: Verbose) -> FloatArray:
    """Hold the chunks' modes until the richest signal is known, or else sift again."""
    signals, n_imfs, n_bytes = runner.signals, 0, 0
    held: list[tuple[Chunk, FloatArray]] = []

    def keep(chunk: Chunk, result: Result) -> None:
        nonlocal n_imfs, n_bytes
        assert result.modes is not None
        held.append((chunk, result.modes[:, [*range(result.n_found), -1]]))
        n_imfs, n_bytes = max(n_imfs, result.n_found), n_bytes + held[-1][1].nbytes
        if n_bytes > _HELD_BYTES:
            held.clear()

    def fill(modes: FloatArray) -> None:
        if not n_imfs:
            modes[..., -1, :] = signals.data
        elif not held:
            plan = runner.plan.with_n_imfs(n_imfs)
            Runner(signals, plan, runner.n_jobs, verbose).fill(modes)
        while held:
            chunk, part = held.pop()
            absent = n_imfs + 1 - part.shape[1]
            modes[place(modes, chunk)] = np.insert(part, [-1] * absent, 0, axis=1)

    runner.run(keep)
    _check_output(out, signals, n_imfs)
    return _write_output(out, signals, n_imfs, fill)


def _check_output(out: Any, signals: Signals, n_imfs: int) -> None:
    """Refuse, before any work, an output that cannot take the modes."""
    shape = signals.modes_shape(n_imfs)
    n_bytes = 8 * math.prod(shape)
    if out is None:
        check_mappable(n_bytes)
        check_fits(n_bytes, _WAYS_OUT)
    elif isinstance(out, str | os.PathLike):
        check_fits_on_disk(n_bytes, check_target(out, overwrite=False).parent)
    elif not (
        isinstance(out, np.ndarray)
        and (out.shape, out.dtype, out.flags.writeable) == (shape, np.float64, True)
    ):
        raise ValueError(
            f"out must be a path, or a writable float64 array of shape {shape}."
        )
    elif np.shares_memory(out, signals.data) and not _is_residual(signals.data, out):
        raise ValueError("out overlaps data, which would be lost. Pass another array.")


def _write_output(
    out: Any, signals: Signals, n_imfs: int, fill: Callable[[FloatArray], None]
) -> FloatArray:
    """Have ``fill`` write the modes, and return them.

    It gets an array with all that is not sifted already in the residual, and must not
    keep it: a file is closed before it takes its name, and then mapped anew.
    """
    shape = signals.modes_shape(n_imfs)

    def fill_all(modes: FloatArray) -> None:
        for gap in signals.gaps():
            modes[..., :-1, gap] = 0
            modes[..., -1, gap] = signals.data[..., gap]
        fill(modes)

    if out is None or isinstance(out, np.ndarray):
        fill_all(modes := np.empty(shape) if out is None else out)
        return modes
    with staged(out, overwrite=False) as scratch:
        with scratch.open("wb") as file:
            header = {"descr": np.dtype(float).str, "fortran_order": False}
            np.lib.format.write_array_header_1_0(
                file, header | {"shape": tuple(map(int, shape))}
            )
        work_in_file(scratch, shape, fill_all)
    return np.load(Path(out).expanduser(), mmap_mode="r+")


def _is_residual(data: FloatArray, out: FloatArray) -> bool:
    residual = out[..., -1, :]
    same_start = data.ctypes.data == residual.ctypes.data and data.dtype == out.dtype
    return same_start and data.squeeze().strides == residual.squeeze().strides
