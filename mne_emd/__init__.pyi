from . import (
    classifiers,
    cleaning,
    containers,
    datasets,
    decoding,
    evaluation,
    exceptions,
    features,
    live,
    rhythms,
    sifting,
    spectra,
    studies,
    viz,
)
from ._input.formats import read_recording
from .cleaning import remove_artifacts
from .containers import (
    IMFEpochs,
    IMFEvoked,
    IMFRaw,
    as_imfs,
    decompose,
    decompose_sources,
    describe_methods,
    imf_frequencies,
    read_imfs,
)
from .features import extract_features
from .rhythms import extract_rhythm
from .sifting import learn_options, sift

__version__: str

def new_instance(package: str, name: str, *fields: object) -> object: ...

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
    "describe_methods",
    "evaluation",
    "exceptions",
    "extract_features",
    "extract_rhythm",
    "features",
    "imf_frequencies",
    "learn_options",
    "live",
    "read_imfs",
    "read_recording",
    "remove_artifacts",
    "rhythms",
    "sift",
    "sifting",
    "spectra",
    "studies",
    "viz",
]
