"""Regain the class that MNE dropped."""

from functools import partial

import mne

from .._input import read
from .._input.layout import Layout
from .._input.loading import copy_channels, data_shape, usable_data
from .._input.record import find_record, new_record
from .._input.stored import shift_residuals
from .._utils.log import warns_once
from ._classes import IMFEpochs, IMFEvoked, IMFRaw, container_class, set_record, wrap
from ._exported import absorb_rounding, retype_modes
from ._save import restore_text
from ._storage import Preload, allocate_filled

_WAYS_OUT = "Pass preload='a/new/file.dat' to keep the data on disk."


@warns_once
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
    container_class(inst)
    info = retype_modes(inst.info)
    Layout(info).require_modes()
    known = find_record(inst)
    record = known or new_record(Layout(info).n_imfs, None)  # the names tell the rest
    inst = usable_data(inst)
    fill = partial(copy_channels, inst, range(info["nchan"]))
    data = allocate_filled(data_shape(inst, info["nchan"]), preload, _WAYS_OUT, fill)
    out = wrap(inst, data, info, record)
    set_record(out, restore_text(out, record))
    layout = Layout(out.info, record["n_imfs"])
    if known is None:
        absorb_rounding(out, layout)
    if getattr(out, "baseline", None) is not None:
        shift_residuals(out, layout)
    if isinstance(out, IMFEpochs) and layout.is_whole():
        read(out, picks=layout.decomposed).require_modes()  # warns of unsifted times
    return out
