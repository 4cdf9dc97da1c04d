"""IMFDecoder and its parts.

``model`` leads an epoch through ``band_sift``, ``views`` and ``readout``, which joins
the scores of ``ridge`` and of ``csp_lda``.
"""

from .estimator import IMFDecoder

__all__ = ["IMFDecoder"]
