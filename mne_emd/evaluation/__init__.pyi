from ._adjust import adjust_p_values
from ._bit_rate import bits_per_trial
from ._confusion import confusion_matrix
from ._groups import cross_group_score
from ._kappa import Kappa, kappa
from ._paired import PairedInterval, paired_interval
from ._ranks import Friedman, compare_ranks, friedman
from ._tasks import task_combinations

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
    "task_combinations",
]
