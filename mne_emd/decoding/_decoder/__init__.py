"""IMFDecoder and its parts.

``model`` leads an epoch through ``band_sift``, ``views`` and ``readout``.
"""

from .estimator import IMFDecoder

__all__ = ["IMFDecoder"]
