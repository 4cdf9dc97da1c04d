"""Moved to mixin.py."""

from .mixin import SignalTransformer

__all__ = ["SignalTransformer"]
