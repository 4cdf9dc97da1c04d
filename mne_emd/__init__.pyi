from . import (
    classifiers,
    cleaning,
    containers,
    datasets,
    decoding,
    evaluation,
    exceptions,
    features,
    rhythms,
    sifting,
    spectra,
    studies,
    viz,
)
from .cleaning import remove_artifacts
from .containers import (
    IMFEpochs,
    IMFEvoked,
    IMFRaw,
    as_imfs,
    decompose,
    decompose_sources,
    read_imfs,
)
from .features import extract_features
from .rhythms import extract_rhythm
from .sifting import sift

__version__: str

__all__ = [
    "IMFEpochs",
    "IMFEvoked",
    "IMFRaw",
    "as_imfs",
    "classifiers",
    "cleaning",
    "containers",
    "datasets",
    "decoding",
    "decompose",
    "decompose_sources",
    "evaluation",
    "exceptions",
    "extract_features",
    "extract_rhythm",
    "features",
    "read_imfs",
    "remove_artifacts",
    "rhythms",
    "sift",
    "sifting",
    "spectra",
    "studies",
    "viz",
]
