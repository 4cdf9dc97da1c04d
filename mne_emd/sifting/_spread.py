"""Moved to _signal.robust_scale."""

from .._signal import robust_scale as new
from .._signal.robust_scale import common_sd as common_sd
from ._robust_sd import robust_sd as robust_sd

Calm, calm_shares = new.RobustScale, new.robust_shares
find_faults, wild_rows = new.find_artifacts, new.outlying_signals
