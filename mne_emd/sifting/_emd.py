"""Plain EMD (Huang et al. 1998).

References
----------
Huang et al. (1998), Proc. R. Soc. A 454, 903-995. doi:10.1098/rspa.1998.0193
"""

import numpy as np

from .._numba.pointers import Flags
from .._utils.checks import FloatArray
from ._batch import Batch
from ._kernels import univariate
from ._kernels.stopping import FIXED, Rule

_NO_PROBE = np.zeros((1, 1, 1))


def emd(batch: Batch, *, rule: Rule) -> int:
    """Sift each signal on its own."""
    return add_imfs(
        batch.signals,
        batch.tolerances,
        rule,
        batch.modes,
        batch.capped,
        batch.control.cancel,
        n_imfs=batch.n_imfs,
        as_kinks=False,
    )


def add_imfs(
    signals: FloatArray,
    tolerances: FloatArray,
    rule: Rule,
    totals: FloatArray,
    capped: Flags,
    cancel: Flags,
    *,
    n_imfs: int = 1,
    probes: FloatArray = _NO_PROBE,
    gains: FloatArray | None = None,
    as_kinks: bool = True,
) -> int:
    """Call the univariate kernel; without probes that is plain EMD."""
    if gains is None:
        gains = np.zeros((len(signals), 1))
    if as_kinks and not rule.pchip:
        rule = rule._replace(as_kinks=True)
    test = None if rule.stop == FIXED else rule.stop
    inputs = signals, probes, gains, tolerances, rule, test, n_imfs
    memory = univariate.allocate(signals.shape[1])
    return univariate.add_imfs(*inputs, totals, capped, memory, cancel)
