"""Moved to ``checks``."""

from .checks import Method, check_sift_options

__all__ = ["Method", "check_sift_options"]
