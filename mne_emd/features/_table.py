"""The table of features."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from .._utils.checks import FloatArray, suggest
from . import _between, _complexity, _hilbert, _spectral, _statistics
from ._epoch import Kernel


class Feature(NamedTuple):
    """A public function of one epoch, and the kernel that works on many.

    The kernel takes a ``Modes`` and the function's own options, and returns
    (n_epochs, n_channels or n_pairs, n_modes[, n_bands]).
    """

    compute: Callable[..., FloatArray]
    kernel: Kernel

    @property
    def needs_sfreq(self) -> bool:
        """Whether the function takes the sampling rate."""
        return "sfreq" in inspect.signature(self.compute).parameters


def _rows() -> list[Feature]:
    """List the features, in a function so that mypy knows their types by then."""
    return [
        Feature(_statistics.compute_imf_mean, _statistics.mean),
        Feature(_statistics.compute_imf_rms, _statistics.rms),
        Feature(_statistics.compute_imf_variance, _statistics.variance),
        Feature(_statistics.compute_imf_std, _statistics.std),
        Feature(_statistics.compute_imf_skewness, _statistics.skewness),
        Feature(_statistics.compute_imf_kurtosis, _statistics.kurtosis),
        Feature(_complexity.compute_imf_entropy, _complexity.entropy),
        Feature(_complexity.compute_imf_lempel_ziv, _complexity.lempel_ziv),
        Feature(_complexity.compute_imf_hurst, _complexity.hurst),
        Feature(_spectral.compute_imf_central_freq, _spectral.central_freq),
        Feature(_spectral.compute_imf_max_freq, _spectral.max_freq),
        Feature(_spectral.compute_imf_band_power, _spectral.band_power),
        Feature(_statistics.compute_imf_relative_energy, _statistics.relative_energy),
        Feature(_hilbert.compute_imf_inst_amplitude, _hilbert.inst_amplitude),
        Feature(_hilbert.compute_imf_inst_freq, _hilbert.inst_freq),
        Feature(_hilbert.compute_imf_am_bandwidth, _hilbert.am_bandwidth),
        Feature(_hilbert.compute_imf_fm_bandwidth, _hilbert.fm_bandwidth),
        Feature(_between.compute_imf_corr, _between.corr),
        Feature(_between.compute_imf_plv, _between.plv),
        Feature(_between.compute_imf_asymmetry, _between.asymmetry),
        Feature(_statistics.compute_imf_median, _statistics.median),
        Feature(_statistics.compute_imf_mode, _statistics.mode),
        Feature(_statistics.compute_imf_max, _statistics.maximum),
        Feature(_statistics.compute_imf_min, _statistics.minimum),
    ]


FEATURES = {row.compute.__name__.removeprefix("compute_"): row for row in _rows()}

#: The alias of every built-in feature.
ALIASES = tuple(FEATURES)


def look_up(alias: str, others: str = "") -> Feature:
    """Return the row of a built-in feature; ``others`` says what else may be named."""
    if not isinstance(alias, str) or alias not in FEATURES:
        stems = [name.removeprefix("imf_") for name in FEATURES]
        stem = str(alias).removeprefix("compute_").removeprefix("imf_")
        hint = suggest(stem, stems).replace(" '", " 'imf_")
        others = others or "mne_emd.extract_features also takes those of mne-features"
        raise ValueError(
            f"There is no feature {alias!r}.{hint} Ours are {', '.join(FEATURES)}; "
            f"{others}."
        )
    return FEATURES[alias]
