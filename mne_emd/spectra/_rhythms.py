"""The names of :mod:`mne_emd.rhythms`, which this package offers too."""

from ..rhythms import (
    PhaseAligned,
    compute_cycles,
    compute_phase_aligned,
    extract_rhythm,
)

__all__ = ["PhaseAligned", "compute_cycles", "compute_phase_aligned", "extract_rhythm"]
