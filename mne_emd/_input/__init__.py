"""The one way in: every function that takes data calls :func:`read`."""

from .._compat.mne_private import kind_of
from .reader import check_ch_names, check_channels, check_rate, read
from .recording import Recording

__all__ = [
    "Recording",
    "check_ch_names",
    "check_channels",
    "check_rate",
    "kind_of",
    "read",
]
