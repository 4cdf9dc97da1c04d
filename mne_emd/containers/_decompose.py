"""Sift MNE data, an array or a table into a container, or a source estimate."""

from collections.abc import Callable, Sequence
from typing import Any

import mne
import numpy as np

from .._compat.mne_private import Inst, append_misc_channels, samples, unchecked
from .._input import Recording, check_rate, kind_of, read
from .._input.layout import Layout, find_record, mode_channel_names, new_record
from .._input.loading import (
    Preload,
    as_slice,
    check_room,
    copy_channels,
    copy_rows,
    data_shape,
    make_info,
    work_in,
)
from .._input.spans import SKIPPED, check_prefixes
from .._input.table import is_table
from .._utils import log
from .._utils.checks import FloatArray, quote
from .._utils.docs import documented
from ..sifting import Plan, describe_options, fix_n_imfs, make_plan, run_plan
from ._classes import IMFEpochs, IMFEvoked, IMFRaw, wrap


@log.warns_once
@documented()
def decompose(
    inst: Any,
    *,
    n_imfs: int | str | None = "auto",
    fmin: float | None = None,
    method: str | Callable[..., Any] = "emd",
    backend: str = "numba",
    picks: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    ch_types: str | Sequence[str] | None = None,
    skip_by_annotation: str | Sequence[str] = SKIPPED,
    preload: Preload = True,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: log.Verbose = None,
    **options: Any,
) -> IMFEpochs | IMFRaw | IMFEvoked:
    """Decompose each channel into intrinsic mode functions and a residual.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw | mne.Evoked | array_like | pandas.DataFrame
        The data, loaded or not. They are not changed. If they already carry IMFs,
        the result has new ones in their place. A list of Epochs is joined. An array
        has shape ([n_epochs, ][n_channels, ]n_times), and a DataFrame the columns
        that :func:`read_recording` understands.
    n_imfs : int | "auto" | None
        The number of IMFs. Those that a signal lacks are zeros. ``"auto"`` is four,
        or what ``fmin`` asks for. ``None`` gives as many as the richest signal has,
        at least one, and sifts twice to find out.
    fmin : float | None
        The lowest frequency of interest in Hz, instead of ``n_imfs``: there will be
        as many IMFs as it takes to leave only slower activity in the residual. If the
        bands are not fixed, excerpts are sifted to find the fewest IMFs that leave, in
        every channel, at most a tenth of the octave above ``fmin`` to further IMFs.
    method : str | callable
        One of ``mne_emd.sifting.METHODS`` or a function, as in :func:`mne_emd.sift`.
        ``"filter_bank"`` is the control: fixed, linear bands.
    backend : "numba" | "emd"
        Who runs the method: the compiled code of mne-emd, or the emd package, which
        is far slower. See :doc:`/how_to/emd_package`.
    picks : str | list | slice | None
        The channels to decompose, by type, name or index. ``None`` takes the good
        data channels. The others pass through.
    sfreq : float | None
        The sampling rate of an array in Hz. A DataFrame's clock column can give it.
    ch_names : list of str | None
        The names of an array's channels; by default ``ch0``, ``ch1`` and so on.
    ch_types : str | list of str | None
        The types of an array's channels, which are then taken to be in SI units.
        ``None`` makes them EEG channels without a unit.
    skip_by_annotation : str | list of str
        For Raw: annotations that start with one of these, in any case, cut the
        recording into pieces that are sifted one by one. Under them the IMFs are
        zero and the residual is the data, which may hold NaN. ``"boundary"`` stands
        for EEGLAB's and BrainVision's marks of a jump in time, which only cut.
    preload : True | "auto" | path-like
        ``True`` and ``"auto"`` keep the result in memory. The path of a new file keeps
        it there, memory-mapped. That file is scratch space: keep the result with
        ``save``, and delete the file when you are done.
    $rng
    $n_jobs
    $verbose
    **options
        Options of the method, as in :func:`mne_emd.sift`.

    Returns
    -------
    IMFEpochs | IMFRaw | IMFEvoked
        The channels of ``inst``, followed by the misc channels ``"C3-IMF1"``, ...,
        ``"C3-RES"`` for each picked channel. An array of epochs gives IMFEpochs, and
        other arrays and DataFrames give IMFRaw.

    See Also
    --------
    mne_emd.sift : The modes as a bare array.
    mne_emd.decompose_sources : The same for source estimates.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from mne_emd import decompose
    >>> data = np.random.default_rng(0).normal(size=(5, 2, 250))
    >>> info = mne.create_info(["C3", "C4"], 250, "eeg")
    >>> epochs = mne.EpochsArray(data, info, verbose=False)
    >>> out = decompose(epochs, n_imfs=2, verbose=False)
    >>> out.ch_names[:5]
    ['C3', 'C4', 'C3-IMF1', 'C3-IMF2', 'C3-RES']
    >>> out.get_imfs().shape
    (5, 2, 3, 250)
    """
    options["backend"] = backend
    prefixes = check_prefixes(skip_by_annotation)
    inst = _as_mne(inst, sfreq, ch_names, ch_types)
    plan = make_plan(n_imfs, method, inst.info["sfreq"], rng, options, fmin)
    kept, names = _choose_channels(inst, picks, verbose)
    if not (inst.preload or getattr(inst, "reject", 0) or getattr(inst, "flat", 0)):
        # Refuse before unloaded epochs are read to see which of them are good.
        n_rows = len(kept) + len(names) * ((plan.n_imfs or 1) + 1)
        check_room(data_shape(inst, n_rows), preload)
    recording = read(inst, picks=names, skip_by_annotation=prefixes, stored=False)
    inst = recording.parts[0].inst
    context: dict[str, Any] = {"n_jobs": n_jobs, "verbose": verbose}
    described = describe_options(**plan.keywords())
    if (plan := plan.down_to_fmin()).n_imfs is None:
        plan = _count_imfs(recording, plan, preload, context)
    assert plan.n_imfs is not None
    if fmin is not None:
        described["n_imfs"] = plan.n_imfs
    with unchecked(info := inst.info.copy()):
        mne.pick_info(info, kept, copy=False, verbose="error")
    picked = [info["ch_names"].index(name) for name in names]
    _add_mode_channels(info, picked, plan.n_imfs)

    def fill(data: FloatArray) -> None:
        recorded, modes = np.split(data, [len(kept)], axis=-2)
        source, rows = recorded, picked
        if inst.preload:
            source, rows = samples(inst), [kept[row] for row in picked]
        else:
            copy_channels(inst, kept, recorded)
        modes = modes.reshape(*data.shape[:-2], len(rows), -1, data.shape[-1])  # a view
        if view := as_slice(rows):
            signals = source[..., view, :]
        else:
            signals = copy_rows(source, rows, modes[..., -1, :])
        recording.run(plan, signals, modes, record=described, **context)
        if inst.preload:  # only now, so that the threads share the cost of new memory
            copy_channels(inst, kept, recorded)

    data = work_in(data_shape(inst, info["nchan"]), preload, fill)
    if recording.is_raw:
        described["skip_by_annotation"] = list(prefixes)
    return wrap(inst, data, info, new_record(plan.n_imfs, described))


def _as_mne(inst: Any, sfreq: float | None, ch_names: Any, ch_types: Any) -> Inst:
    """Return MNE data as they are, and anything else as Epochs or a Raw."""
    if kind_of(inst) != "array":
        if ch_names is not None or ch_types is not None:
            raise TypeError(
                "decompose() takes no ch_names or ch_types with MNE data: choose "
                "channels with picks."
            )
        check_rate(inst.info["sfreq"], sfreq)
        return inst
    recording = read(inst, sfreq=sfreq, ch_names=ch_names, stored=False)
    if recording.parts:
        if np.ptp([item.tmin for item in inst]) > 0.5 / recording.rate:
            raise ValueError(
                "The Epochs in inst start at different times. Align them with crop() "
                "or shift_time(), or decompose one at a time."
            )
        return mne.concatenate_epochs(list(inst), verbose="error")
    if recording.n_imfs is not None:
        raise ValueError(
            f"inst must have shape ([n_epochs, ][n_channels, ]n_times), got "
            f"{np.shape(inst)}. Reshape it, or call mne_emd.sift(), which takes any."
        )
    info = make_info(recording.names, recording.rate, ch_types)
    if recording.is_epochs:
        return mne.EpochsArray(recording.signals(), info, verbose="error")
    raw = mne.io.RawArray(recording.signals()[0], info, verbose="error")
    return recording.given.complete(raw) if is_table(inst) else raw


def _choose_channels(
    inst: Inst, picks: Any, verbose: log.Verbose
) -> tuple[list[int], list[str]]:
    """Return the rows of all but earlier modes, and the picked names in their order."""
    layout = Layout(inst.info)
    if layout.modes:
        if not (find_record(inst) or (layout.n_imfs and layout.is_whole())):
            raise _name_clash(list(layout.modes))
        log.info("The data are already decomposed; replacing their IMFs.", verbose)
    if not layout.recorded:
        layout.require_modes()
    picked = set(layout.good_channels(picks, stored=False))
    if not (names := [name for name in layout.recorded if name in picked]):
        raise ValueError(
            f"picks={picks!r} holds only modes. To decompose a mode further, take it "
            "out first: decompose(inst.get_imf(1))."
        )
    return list(layout.recorded.values()), names


def _name_clash(names: list[str]) -> ValueError:
    return ValueError(
        f"The channels {quote(names)} are already named like IMFs, and would be taken "
        "for them. If they are IMFs, as after an export, call mne_emd.as_imfs(). "
        "Else rename them with rename_channels(), or drop them."
    )


def _add_mode_channels(info: mne.Info, picked: list[int], n_imfs: int) -> None:
    sources = {
        name: row
        for row in picked
        for name in mode_channel_names(info["ch_names"][row], n_imfs)
    }
    if taken := [name for name in info["ch_names"] if name in sources]:
        raise _name_clash(taken)
    append_misc_channels(info, sources)


def _count_imfs(
    recording: Recording, plan: Plan, preload: Preload, context: dict[str, Any]
) -> Plan:
    """Fix the number of IMFs. Holding the trial's modes would double the memory."""
    inst, layout = recording.parts[0]
    rows = [layout.rows[name] for name in recording.names]
    context = context | {"spans": recording.spans, "ch_names": recording.names}

    def count(signals: FloatArray) -> Plan:
        copy_channels(inst, rows, signals)
        if (scales := recording.type_scales(signals, plan.options)) is not None:
            signals /= scales
        return fix_n_imfs(plan, signals, **context)

    return work_in(data_shape(inst, len(rows)), preload, count, keep=False)


@log.warns_once
@documented()
def decompose_sources(
    stc: Any,
    *,
    n_imfs: int | None = 4,
    method: str | Callable[..., Any] = "emd",
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: log.Verbose = None,
    **options: Any,
) -> list[Any]:
    """Decompose each source's time course into IMFs and a residual.

    Parameters
    ----------
    stc : mne.SourceEstimate
        A surface, volume or mixed estimate, scalar or vector. It is not changed.
    n_imfs : int | None
        The number of IMFs. ``None`` gives as many as the richest source has.
    method : str | callable
        The sift, as in :func:`mne_emd.sift`. Those that join channels take all
        sources of a scalar estimate together, and the three orientations of each
        source of a vector one.
    $rng
    $n_jobs
    $verbose
    **options
        Options of the method, as in :func:`mne_emd.sift`.

    Returns
    -------
    list of mne.SourceEstimate
        ``n_imfs + 1`` estimates of the class and shape of ``stc``: the IMFs and,
        last, the residual. They sum to ``stc``.

    Notes
    -----
    Sift signed time courses (``pick_ori="normal"`` or ``"vector"``). The magnitude
    that MNE gives by default oscillates at twice the source's frequency.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from mne_emd import decompose_sources
    >>> data = np.random.default_rng(0).normal(size=(3, 200))
    >>> stc = mne.SourceEstimate(data, [[0, 1], [4]], tmin=0, tstep=0.01)
    >>> [mode.shape for mode in decompose_sources(stc, n_imfs=2)]
    [(3, 200), (3, 200), (3, 200)]
    """
    if not (hasattr(stc, "vertices") and hasattr(stc, "tstep")):
        raise TypeError(
            f"stc must be one source estimate, got {type(stc).__name__}. Pass a list's "
            "items one at a time, and sensor data or arrays to mne_emd.decompose()."
        )
    check_rate(1 / stc.tstep, options.pop("sfreq", None))
    plan = make_plan(n_imfs, method, 1 / stc.tstep, rng, options)
    modes = run_plan(plan, stc.data, n_jobs=n_jobs, verbose=verbose)
    return [
        type(stc)(
            mode, [v.copy() for v in stc.vertices], stc.tmin, stc.tstep, stc.subject
        )
        for mode in np.moveaxis(modes, -2, 0)
    ]
