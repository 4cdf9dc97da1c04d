"""Modes that come back from EDF or BrainVision: of the wrong type, and rounded."""

import mne
import numpy as np

from .._compat.mne_private import Inst, samples
from .._input.layout import Layout
from .._utils.checks import FloatArray, quote
from .._utils.log import warn
from ..exceptions import FileWarning

_FACTORS = (1.0, 1e6)  # MNE 1.10 writes modes to EDF in volts, and labels them µV
_COARSE = 0.05


def retype_modes(info: mne.Info) -> mne.Info:
    """Return a copy in which whole sets of modes are misc channels again."""
    info = info.copy()
    for row in Layout(info).mistyped_rows():
        channel = info["chs"][row]
        channel["kind"] = mne.io.constants.FIFF.FIFFV_MISC_CH
        channel["loc"] = np.full(12, np.nan)
    return info


def absorb_rounding(inst: Inst, layout: Layout) -> None:
    """Add to the residuals what rounding to a file's integers has left over.

    A gap that the channels' steps cannot explain stays, and makes the modes stale.
    """
    data, coarse = samples(inst), []
    for name in layout.decomposed:
        if len(layout.modes_of(name)) <= layout.n_imfs:
            continue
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
        warn(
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
