from ._comparisons import (
    Friedman,
    PairedInterval,
    adjust_p_values,
    compare_ranks,
    friedman,
    paired_interval,
)
from ._decoders import cross_group_score, score_over_time
from ._decoders import find_cues as find_cues
from ._scores import Kappa, bits_per_trial, confusion_matrix, kappa, task_combinations

__all__ = [
    "Friedman",
    "Kappa",
    "PairedInterval",
    "adjust_p_values",
    "bits_per_trial",
    "compare_ranks",
    "confusion_matrix",
    "cross_group_score",
    "friedman",
    "kappa",
    "paired_interval",
    "score_over_time",
    "task_combinations",
]
