from ._alignment import Aligner
from ._classifiers import (
    GridSearchSVC,
    HMMClassifier,
    LevenbergMarquardtClassifier,
    WilksLambdaSelector,
)
from ._csp import IMFCSP
from ._decoder import IMFDecoder
from ._features import IMFFeatures
from ._reconstructor import IMFReconstructor
from ._sifter import Sifter
from ._tangent_space import IMFTangentSpace

__all__ = [
    "IMFCSP",
    "Aligner",
    "GridSearchSVC",
    "HMMClassifier",
    "IMFDecoder",
    "IMFFeatures",
    "IMFReconstructor",
    "IMFTangentSpace",
    "LevenbergMarquardtClassifier",
    "Sifter",
    "WilksLambdaSelector",
]
