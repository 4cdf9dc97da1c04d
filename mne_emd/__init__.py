"""Empirical mode decomposition for MNE-Python."""

from importlib import import_module

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def new_instance(package: str, name: str, *fields: object) -> object:
    """Make an object of a public class for pickle. Saved files name this function."""
    cls = getattr(import_module(package), name)
    return cls.__new__(cls, *fields)
