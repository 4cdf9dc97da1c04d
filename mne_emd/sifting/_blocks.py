"""Moved to _signal.outliers."""

from .._signal.outliers import Mask as Mask
