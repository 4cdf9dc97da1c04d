"""The samples of MNE objects, loaded or not."""

import math
from collections.abc import Sequence

import mne

from .._compat.mne_private import Inst, is_complex, read_raw_into, samples
from .._utils.checks import FloatArray

_N_BATCHES = 16


def data_shape(inst: Inst, n_channels: int) -> tuple[int, ...]:
    """Return the shape of the data of ``inst``, had it that many channels."""
    if isinstance(inst, mne.BaseEpochs):
        return len(inst.events), n_channels, len(inst.times)
    if isinstance(inst, mne.io.BaseRaw):
        return n_channels, int(inst.n_times)
    return n_channels, len(inst.times)


def usable_data(inst: Inst) -> Inst:
    """Return real data that are not empty; unloaded Epochs as a copy, less bad ones."""
    if isinstance(inst, mne.BaseEpochs):
        if not inst.preload and len(inst.events):
            inst = inst.copy()
            inst.drop_bad(verbose="error")
        if not len(inst.events):
            raise ValueError(
                "The Epochs are empty. Their drop_log says why each epoch was dropped."
            )
    if is_complex(inst):
        raise TypeError(
            "The data are complex, as after apply_hilbert(), but IMFs are real. Use "
            "the real signal."
        )
    return inst


def copy_channels(inst: Inst, rows: Sequence[int], out: FloatArray) -> None:
    """Copy channels into the zeros of ``out``, with no second copy on the way."""
    if inst.preload:
        data = samples(inst)
        for position, row in enumerate(rows):
            out[..., position, :] = data[..., row, :]
    elif isinstance(inst, mne.io.BaseRaw):
        read_raw_into(inst, rows, out)
    else:
        step = math.ceil(len(out) / _N_BATCHES)
        for start in range(0, len(out), step):
            batch = slice(start, start + step)
            data = inst.get_data(item=batch, verbose="error")
            for position, row in enumerate(rows):
                out[batch, position] = data[:, row]
