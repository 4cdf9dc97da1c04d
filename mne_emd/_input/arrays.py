"""Moved to reader.py."""

from .reader import check_ch_names

__all__ = ["check_ch_names"]
