"""Moved to _signal.outliers."""

from .._signal.outliers import find_transients

find_rough = find_transients
