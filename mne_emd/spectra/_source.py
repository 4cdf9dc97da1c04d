"""The modes that a spectrum is made of, in blocks that fit the cache."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input import Recording, read
from .._input.residual import Reach
from .._signal.flat_segments import dead_samples
from .._signal.runs import find_runs
from .._utils.checks import FloatArray, ImfSelection, mode_indices
from .._utils.docs import documented
from .._utils.log import Verbose, progress_bar
from ._bins import Bins
from ._instantaneous import BLOCK

Spans = list[tuple[int, int]]
Blocks = list[tuple[slice, Spans]]

spectrum_docs = documented(
    inst="""inst : mne.Epochs | mne.io.Raw | mne.Evoked
    Data that carry modes: the result of :func:`mne_emd.decompose`, or what MNE
    has made of it, such as Epochs cut from a decomposed Raw.""",
    transform="""method : {"hilbert", "normalized"}
    See :func:`instantaneous`.
periodic : bool
    Whether the transform joins each end to its start. See :func:`instantaneous`.""",
)


def read_modes(
    inst: Any, picks: Any, imfs: ImfSelection
) -> tuple[Recording, list[int]]:
    """Return MNE data that carry modes, and the indices of those chosen."""
    data = read(inst, picks=picks)
    if data.kind == "array":
        raise TypeError(
            f"inst must be MNE data that carry modes, got {type(inst).__name__}. Call "
            "mne_emd.decompose(data, sfreq=...) on the signals first."
        )
    return data, mode_indices(imfs, data.require_modes())


def each_channel(
    data: Recording,
    chosen: list[int],
    bins: Bins,
    size: int,
    description: str,
    verbose: Verbose,
) -> Iterator[tuple[FloatArray, Blocks]]:
    """Yield each channel's modes, and blocks of up to ``size`` epochs.

    Then warn if the bins lay in the residual.
    """
    reach, last = Reach(bins.band, data.rate, data.method), data.require_modes()
    usual = _epoch_blocks(data, size, data.unsifted)
    with progress_bar(len(data.names), description, verbose, unit="ch") as bar:
        for name in data.names:
            modes = data.channel_modes(name, as_stored=last not in chosen)
            # The residual of a BAD span may be NaN, also in epochs cut across it.
            for index in () if np.isfinite(modes).all() else chosen:
                data.take([name]).check_finite(modes[:, index : index + 1])
            if max(chosen) == last - 1:  # otherwise more IMFs would change nothing
                reach.add(modes, name, data.spans, data.unsifted)
            dead = dead_samples(modes)
            if dead is not None and data.unsifted is not None:
                dead |= data.unsifted
            yield modes, usual if dead is None else _epoch_blocks(data, size, dead)
            del modes  # before the next are read
            bar.update()
    reach.warn_if_short()


def _epoch_blocks(data: Recording, size: int, gaps: NDArray[np.bool_] | None) -> Blocks:
    """Group neighbouring epochs with the same spans between their gaps."""
    size = max(min(size, BLOCK // data.n_times), 1)
    spans = [data.spans] * data.n_epochs
    if gaps is not None:
        for epoch in np.flatnonzero(gaps.any(axis=1)):
            spans[epoch] = [
                (start + first, start + last)
                for start, stop in data.spans
                for first, last in find_runs(~gaps[epoch, start:stop])
            ]
    blocks, stop = [], 0
    for shared, run in groupby(spans):
        start, stop = stop, stop + len(list(run))
        blocks += [
            (slice(i, min(i + size, stop)), shared) for i in range(start, stop, size)
        ]
    return blocks
