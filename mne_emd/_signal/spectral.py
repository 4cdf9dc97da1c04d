"""Moved to psd, filters and line_noise."""

from .filters import cosine_freqs as cosine_freqs
from .line_noise import alias
from .psd import bin_edges as bin_edges
from .psd import cosine_power as cosine_power
from .psd import in_band as in_band
from .psd import mean_frequency as mean_frequency

fold = alias
