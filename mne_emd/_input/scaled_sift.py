"""The sift of channels of several types, each type on its own scale."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import sifting
from .._signal.robust_scale import common_sd
from .._utils.checks import FloatArray, Seed
from .spans import Span

_CONTEXT = ("line_freq", "spans", "ch_names", "n_jobs", "verbose")


def sift(
    signals: FloatArray,
    types: Sequence[str],
    *,
    n_imfs: int | None = 4,
    method: Any = "emd",
    sfreq: float | None = None,
    rng: Seed = None,
    **options: Any,
) -> FloatArray:
    """Do as :func:`mne_emd.sift` does, on ([n_epochs, ]n_channels, n_times)."""
    context = {name: options.pop(name, None) for name in _CONTEXT}
    plan = sifting.make_plan(n_imfs, method, sfreq, rng, options)
    if not mixes_units(options, types):
        return sifting.run_plan(plan, signals, **context)
    scales = type_scales(signals, types, context["spans"])
    modes = sifting.run_plan(plan, signals / scales, **context)
    modes *= scales[..., np.newaxis]
    return modes


def mixes_units(options: Mapping[str, Any], types: Sequence[str]) -> bool:
    """Tell whether one mask amplitude would have to serve volts and tesla alike."""
    return options.get("mask_reference") == "channels" and len(set(types)) > 1


def type_scales(
    signals: FloatArray, types: Sequence[str], spans: Sequence[Span] | None = None
) -> FloatArray:
    """Return the common SD of each channel's type, ([n_epochs, ]n_channels, 1)."""
    sds = np.empty(signals.shape[:-1])
    spans = spans or [(0, signals.shape[-1])]
    for row in range(len(types)):
        good = np.concatenate([signals[..., row, a:b] for a, b in spans], axis=-1)
        good[~np.isfinite(good)] = 0  # the sift names those
        sds[..., row] = sifting.robust_sd(good)
    for ch_type in set(types):
        rows = np.array(types) == ch_type
        sds[..., rows] = common_sd(sds[..., rows])[..., np.newaxis]
    return np.where(sds > 0, sds, 1.0)[..., np.newaxis]
