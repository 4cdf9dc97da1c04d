from ._base import sum_modes as sum_modes
from ._classes import IMFEpochs, IMFEvoked, IMFRaw
from ._decompose import decompose, decompose_sources
from ._describe import describe_methods, imf_frequencies
from ._read import as_imfs, read_imfs

__all__ = [
    "IMFEpochs",
    "IMFEvoked",
    "IMFRaw",
    "as_imfs",
    "decompose",
    "decompose_sources",
    "describe_methods",
    "imf_frequencies",
    "read_imfs",
]
