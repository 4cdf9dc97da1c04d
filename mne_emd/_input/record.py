"""Import from layout instead."""

from .layout import write_record as write_record
