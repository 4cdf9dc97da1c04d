"""The table of features."""

from importlib import import_module
from importlib.util import find_spec
from typing import NamedTuple

from .._utils.checks import suggest
from . import _complexity, _connectivity, _spectral, _statistics
from ._modes import Kernel


class Feature(NamedTuple):
    """A public function, and what a figure calls its values."""

    compute: Kernel
    label: str
    unit: int | str = ""  # a power of the channel's unit, or a fixed one


def _rows() -> list[Feature]:
    """List the features, in a function so that mypy knows their types by then."""
    return [
        Feature(_statistics.compute_imf_mean, "Mean", 1),
        Feature(_statistics.compute_imf_rms, "RMS", 1),
        Feature(_statistics.compute_imf_variance, "Variance", 2),
        Feature(_statistics.compute_imf_std, "Standard deviation", 1),
        Feature(_statistics.compute_imf_skewness, "Skewness"),
        Feature(_statistics.compute_imf_kurtosis, "Kurtosis"),
        Feature(_complexity.compute_imf_entropy, "Entropy"),
        Feature(_complexity.compute_imf_lempel_ziv, "Lempel-Ziv complexity"),
        Feature(_complexity.compute_imf_hurst, "Hurst exponent"),
        Feature(_spectral.compute_imf_central_freq, "Central frequency", "Hz"),
        Feature(_spectral.compute_imf_max_freq, "Maximum frequency", "Hz"),
        Feature(_spectral.compute_imf_band_power, "Band power", 2),
        Feature(_statistics.compute_imf_relative_energy, "Relative energy"),
        Feature(_spectral.compute_imf_inst_amplitude, "Mean amplitude", 1),
        Feature(_spectral.compute_imf_inst_freq, "Mean frequency", "Hz"),
        Feature(_spectral.compute_imf_am_bandwidth, "AM bandwidth", "Hz"),
        Feature(_spectral.compute_imf_fm_bandwidth, "FM bandwidth", "Hz"),
        Feature(_connectivity.compute_imf_corr, "Correlation"),
        Feature(_connectivity.compute_imf_plv, "Phase locking"),
        Feature(_connectivity.compute_imf_asymmetry, "Asymmetry"),
        Feature(_statistics.compute_imf_median, "Median", 1),
        Feature(_statistics.compute_imf_mode, "Mode", 1),
        Feature(_statistics.compute_imf_max, "Maximum", 1),
        Feature(_statistics.compute_imf_min, "Minimum", 1),
    ]


FEATURES = {row.compute.__name__.removeprefix("compute_"): row for row in _rows()}

#: The alias of every built-in feature.
ALIASES = tuple(FEATURES)


def look_up(alias: str, *, or_theirs: bool = False) -> Kernel:
    """Return the function that has this name here or, if allowed, in mne-features."""
    if isinstance(alias, str) and alias in FEATURES:
        return FEATURES[alias].compute
    others = "mne_emd.extract_features also takes those of mne-features"
    if or_theirs and not find_spec("mne_features"):
        others = "for those of mne-features, run: pip install mne-features"
    elif or_theirs:
        for kind in ("univariate", "bivariate"):
            module = import_module(f"mne_features.{kind}")
            if function := getattr(module, f"compute_{alias}", None):
                return function
    stems = [name.removeprefix("imf_") for name in FEATURES]
    stem = str(alias).removeprefix("compute_").removeprefix("imf_")
    hint = suggest(stem, stems).replace(" '", " 'imf_")
    raise ValueError(
        f"There is no feature {alias!r}.{hint} Ours are {', '.join(ALIASES)}; {others}."
    )
