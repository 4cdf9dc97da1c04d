from ._learn import CentreFrequencies, centre_frequencies, learn_options
from ._learn import fix_n_imfs as fix_n_imfs
from ._mask import common_sd as common_sd  # 0.2 had it here
from ._options import METHODS, MULTIVARIATE_METHODS, SIFTING_METHODS
from ._plan import Plan as Plan
from ._plan import as_asked as as_asked
from ._plan import describe_options
from ._plan import make_plan as make_plan
from ._quality import (
    IMFConditions,
    imf_conditions,
    mode_mixing,
    orthogonality_index,
    robust_sd,
)
from ._sift import run_plan as run_plan
from ._sift import sift
from ._signals import check_chunk as check_chunk
from ._signals import warn_if_transposed as warn_if_transposed
from ._signals import watch_chunks as watch_chunks
from ._stream import Stream

__all__ = [
    "METHODS",
    "MULTIVARIATE_METHODS",
    "SIFTING_METHODS",
    "CentreFrequencies",
    "IMFConditions",
    "Stream",
    "centre_frequencies",
    "describe_options",
    "imf_conditions",
    "learn_options",
    "mode_mixing",
    "orthogonality_index",
    "robust_sd",
    "sift",
]
