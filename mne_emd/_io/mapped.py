"""Moved to memory.py."""

from .memory import work_in_file

__all__ = ["work_in_file"]
