"""Instantaneous amplitude, phase and frequency, and the spectra built on them."""

import lazy_loader

from .._compat.pickles import keep_old_paths

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
keep_old_paths(__name__)
