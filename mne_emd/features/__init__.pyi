from ._axes import resolve_pairs
from ._complexity import compute_imf_entropy, compute_imf_hurst, compute_imf_lempel_ziv
from ._connectivity import compute_imf_asymmetry, compute_imf_corr, compute_imf_plv
from ._extract import extract_features, get_feature_names
from ._selected_funcs import selected_funcs
from ._spectral import (
    compute_imf_am_bandwidth,
    compute_imf_band_power,
    compute_imf_central_freq,
    compute_imf_fm_bandwidth,
    compute_imf_inst_amplitude,
    compute_imf_inst_freq,
    compute_imf_max_freq,
)
from ._statistics import (
    compute_imf_kurtosis,
    compute_imf_max,
    compute_imf_mean,
    compute_imf_median,
    compute_imf_min,
    compute_imf_mode,
    compute_imf_relative_energy,
    compute_imf_rms,
    compute_imf_skewness,
    compute_imf_std,
    compute_imf_variance,
)
from ._table import ALIASES
from ._table import FEATURES as FEATURES

__all__ = [
    "ALIASES",
    "compute_imf_am_bandwidth",
    "compute_imf_asymmetry",
    "compute_imf_band_power",
    "compute_imf_central_freq",
    "compute_imf_corr",
    "compute_imf_entropy",
    "compute_imf_fm_bandwidth",
    "compute_imf_hurst",
    "compute_imf_inst_amplitude",
    "compute_imf_inst_freq",
    "compute_imf_kurtosis",
    "compute_imf_lempel_ziv",
    "compute_imf_max",
    "compute_imf_max_freq",
    "compute_imf_mean",
    "compute_imf_median",
    "compute_imf_min",
    "compute_imf_mode",
    "compute_imf_plv",
    "compute_imf_relative_energy",
    "compute_imf_rms",
    "compute_imf_skewness",
    "compute_imf_std",
    "compute_imf_variance",
    "extract_features",
    "get_feature_names",
    "resolve_pairs",
    "selected_funcs",
]
