"""Forwards to :mod:`.formats`."""

from .formats import read_recording

__all__ = ["read_recording"]
