from ._instantaneous import Instantaneous, instantaneous
from ._marginal import compute_holospectrum, compute_marginal_spectrum
from ._rhythms import (
    PhaseAligned,
    compute_cycles,
    compute_phase_aligned,
    extract_rhythm,
)
from ._significance import imf_significance
from ._time_frequency import compute_hht, compute_imf_power
from ._time_frequency import find_empty_bins as find_empty_bins

__all__ = [
    "Instantaneous",
    "PhaseAligned",
    "compute_cycles",
    "compute_hht",
    "compute_holospectrum",
    "compute_imf_power",
    "compute_marginal_spectrum",
    "compute_phase_aligned",
    "extract_rhythm",
    "imf_significance",
    "instantaneous",
]
