"""Containers from files, and from MNE objects that have lost the class."""

from functools import partial
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from .._compat.mne_private import Inst, samples
from .._input import kind_of, read
from .._input.fif import open_fif, reading, restore_text
from .._input.layout import Layout, find_record, new_record, write_record
from .._input.loading import (
    Preload,
    copy_channels,
    data_shape,
    shift_residuals,
    usable_data,
    work_in,
)
from .._io.files import PathLike
from .._utils import log
from .._utils.checks import FloatArray, quote
from ..exceptions import FileWarning
from ._classes import IMFEpochs, IMFEvoked, IMFRaw, wrap

_FACTORS = (1.0, 1e6)  # MNE 1.10 writes modes to EDF in volts, and labels them µV
_COARSE = 0.05


def read_imfs(
    fname: PathLike,
    *,
    condition: int | str | None = None,
    preload: Preload = True,
    verbose: log.Verbose = None,
) -> IMFEpochs | IMFRaw | IMFEvoked:
    """Read IMFs from a FIF file.

    Parameters
    ----------
    fname : path-like
        The file, or the first part of a split one.
    condition : int | str | None
        The index or comment of the Evoked to read, if the file has several.
    preload : True | "auto" | path-like
        Where to keep the data, as in :func:`decompose`.
    verbose : bool | str | int | None
        Whether to say what was read. ``None`` follows MNE's log level.

    Returns
    -------
    IMFEpochs | IMFRaw | IMFEvoked
        Whichever the file holds. Projectors that were not applied stay so.
    """
    path = Path(fname).expanduser()
    with reading(path):
        inst = open_fif(path, condition)
    out = as_imfs(inst, preload=preload)
    log.info(f"Read {out.n_imfs} IMFs a channel from {path}", verbose)
    return out


@log.warns_once
def as_imfs(
    inst: mne.BaseEpochs | mne.io.BaseRaw | mne.Evoked, *, preload: Preload = True
) -> IMFEpochs | IMFRaw | IMFEvoked:
    """Turn an MNE object that has IMF channels back into an IMF container.

    MNE returns its own classes from :class:`mne.Epochs`,
    :func:`mne.concatenate_epochs`, ``average(picks="all")`` and its readers.
    Modes that were exported to EDF or BrainVision regain their type, and what the
    file's rounding left over goes into the residuals.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw | mne.Evoked
        Data that came from :func:`decompose`, loaded or not. They are not changed.
    preload : True | "auto" | path-like
        Where to keep the result, as in :func:`decompose`.

    Returns
    -------
    IMFEpochs | IMFRaw | IMFEvoked
        A copy of the data.

    Examples
    --------
    Sift a recording before it is cut, so that the epochs have no end effects:

    >>> import mne
    >>> import numpy as np
    >>> from mne_emd import as_imfs, decompose
    >>> data = np.random.default_rng(0).normal(size=(2, 1000))
    >>> info = mne.create_info(["C3", "C4"], 100, "eeg")
    >>> raw = decompose(mne.io.RawArray(data, info, verbose=False), verbose=False)
    >>> epochs = mne.make_fixed_length_epochs(raw, duration=2, verbose=False)
    >>> as_imfs(epochs).get_imfs().shape
    (5, 2, 5, 200)
    """
    if kind_of(inst) == "array":
        raise TypeError(
            f"inst must be MNE Epochs, Raw or Evoked, got {type(inst).__name__}. Pass "
            "one at a time. Read a file with mne_emd.read_imfs(), and sift an array "
            "with mne_emd.decompose(data, sfreq=...)."
        )
    info = inst.info.copy()
    for row in Layout(info).mistyped_rows():
        info["chs"][row].update(kind=FIFF.FIFFV_MISC_CH, loc=np.full(12, np.nan))
    Layout(info).require_modes()
    known = find_record(inst)
    record = known or new_record(Layout(info).n_imfs, None)  # the names tell the rest
    inst = usable_data(inst)
    fill = partial(copy_channels, inst, range(info["nchan"]))
    data = work_in(data_shape(inst, info["nchan"]), preload, fill)
    out = wrap(inst, data, info, record)
    out._imf_record = restore_text(out, record)
    write_record(out.info, out._imf_record)
    layout = Layout(out.info, record["n_imfs"])
    if known is None:
        _absorb_rounding(out, layout)
    if getattr(out, "baseline", None) is not None:
        shift_residuals(out, layout)
    if isinstance(out, IMFEpochs) and layout.is_whole():
        read(out, picks=layout.decomposed).require_modes()  # warns of unsifted times
    return out


def _absorb_rounding(inst: Inst, layout: Layout) -> None:
    """Add to the residuals what rounding to a file's integers has left over.

    A gap that the channels' steps cannot explain stays, and makes the modes stale.
    """
    data, coarse = samples(inst), []
    for name in layout.complete():
        rows = [layout.recorded[name], *layout.mode_rows(name)]
        signals = np.moveaxis(data[..., rows, :], -2, 0)
        if not np.isfinite(signals).all():
            continue
        own_step, *steps = (_step(signal) for signal in signals)
        for factor in _FACTORS:
            gap = signals[0] - factor * signals[1:].sum(axis=0)
            # Some writers truncate, which errs by a whole step, and a mode that is
            # constant shows none of its own.
            step = max(own_step, factor * max(steps))
            if np.ptp(gap, axis=-1).max() <= 2 * len(rows) * step:
                data[..., rows[1:], :] *= factor
                data[..., rows[-1], :] += gap
                if size := np.ptp(signals[0]):  # squares of any unit must not overflow
                    error, sd = (np.std(x / size) for x in (gap, signals[0]))
                    coarse += [name] * bool(error > _COARSE * sd)
                break
    if coarse:
        log.warn(
            f"The file has rounded the modes of {quote(coarse)} by over {_COARSE:.0%} "
            "of the signal's SD, which spoils the weak ones. Export with "
            "physical_range='channelwise', or call mne_emd.decompose() again.",
            FileWarning,
        )


def _step(signal: FloatArray) -> float:
    """Return the spacing of the grid that the samples lie on, or 0 if on none."""
    jumps = np.abs(np.diff(signal, axis=-1)).ravel()
    if not (jumps := jumps[jumps > 0][: 2**16]).size:
        return 0.0
    step = np.diff(np.unique(np.r_[0, jumps]))
    step = step[step > 1e-6 * jumps.max()].min()
    multiples = jumps / step
    return float(step) if np.abs(multiples - multiples.round()).max() < 0.1 else 0.0
