"""A table of single cycles."""

from typing import Any

import pandas as pd

from .._utils.checks import ImfSelection
from .._utils.docs import documented
from .._utils.log import Verbose, warns_once
from ._waves import OPTIONS, PARAMETERS, Metadata, Waves


@warns_once
@documented(data=PARAMETERS, options=OPTIONS)
def compute_cycles(
    inst: Any,
    sfreq: float | None = None,
    *,
    picks: Any = None,
    imfs: ImfSelection = None,
    method: str = "hilbert",
    periodic: bool = False,
    metadata: Metadata = False,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Describe each cycle of each IMF, or of a rhythm: its time, size and shape.

    A cycle runs from one rise through zero to the next. Cycles cut short by the end
    of an epoch or by a BAD span are left out.

    Parameters
    ----------
    $data
    $picks
    $options
    $verbose

    Returns
    -------
    pandas.DataFrame
        One row a cycle, labelled by ``channel``, ``epoch`` and ``condition`` (of
        epochs only; ``inst[epoch]`` is that epoch), ``imf`` and ``time``.
        :ref:`cycles` lists the other columns.

    See Also
    --------
    compute_phase_aligned : The course of the frequency within each cycle.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.rhythms import compute_cycles
    >>> angle = 2 * np.pi * 10 * np.arange(500) / 250 + 1
    >>> cycles = compute_cycles(np.sin(angle) + 0.2 * np.sin(2 * angle), sfreq=250)
    >>> print(len(cycles), cycles["ascent_fraction"].mean().round(1))
    19 0.4
    """
    waves = Waves(inst, sfreq, picks, imfs, method, periodic, metadata)
    return waves.table([waves.columns(cycles) for cycles in waves.cycles(verbose)])
