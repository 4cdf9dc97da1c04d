"""Moved to _main.py."""

from ._main import add_reading_arguments, path

__all__ = ["add_reading_arguments", "path"]
