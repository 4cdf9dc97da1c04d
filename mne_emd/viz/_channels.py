"""The old name of _selection."""

from ._selection import skip_references, unit_of

__all__ = ["skip_references", "unit_of"]
