from ._cycles import compute_cycles
from ._phase_aligned import PhaseAligned, compute_phase_aligned
from ._rhythm import extract_rhythm

__all__ = ["PhaseAligned", "compute_cycles", "compute_phase_aligned", "extract_rhythm"]
