"""Moved to flat_segments."""

from .flat_segments import find_runs as find_runs
