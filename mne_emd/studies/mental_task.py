"""The library's own classifier of sustained mental states."""

from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import Pipeline

from .._utils.checks import FloatArray, check_positive
from ..decoding import IMFTangentSpace, Sifter

__all__ = ["mental_task_pipeline"]

_LOWEST_MASK = 4.0  # Hz; leaves two cycles in a window of 0.5 s
_HIGHEST_MASK = 0.4  # of the sampling rate
_CROSSOVER = 2 / 3  # of its mask: where an IMF of white noise gives way to the next
# LDA's cost is cubic in the features, whose number is quadratic in the channels.
_MAX_FEATURES = 512


def mental_task_pipeline(
    sfreq: float, *, method: str = "mask", backend: str = "numba"
) -> Pipeline:
    """Make the library's best classifier of short windows of mental tasks.

    A masked sift, with masks at 4, 8, 16, ... Hz up to 40 % of the sampling rate,
    gives modes that match across channels and windows. The covariances of all the
    modes, the residual too, go in tangent space to a shrinkage LDA. With more than
    about 12 channels, the LDA gets the 512 features that a ridge classifier weights
    most.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    method : str
        The sift, as in :func:`mne_emd.sift`. ``"filter_bank"`` splits where the masks
        do, to show what EMD adds on your data.
    backend : "numba" | "emd"
        Who runs the sift, as in :func:`mne_emd.sift`.

    Returns
    -------
    sklearn.pipeline.Pipeline
        A classifier of Epochs, or of arrays of shape (n_epochs, n_channels, n_times)
        in any unit, for two or more classes. Its steps are ``"sift"``, ``"tangent"``,
        ``"select"`` and ``"lda"``.

    Notes
    -----
    It uses the whole spectrum, so it will also use muscle activity and drift where
    they differ between the classes. Filter first to exclude them. Line noise that the
    training epochs lacked is dropped. For scores, see
    :doc:`/benchmarks/mental_task`.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface
    classification by Riemannian geometry. IEEE Trans. Biomed. Eng. 59(4), 920-928.
    https://doi.org/10.1109/TBME.2011.2172210

    Examples
    --------
    >>> from sklearn.model_selection import GroupKFold, cross_val_score
    >>> from mne_emd.datasets import cut_windows, simulate_mental_tasks
    >>> from mne_emd.studies import mental_task_pipeline
    >>> trials = simulate_mental_tasks(classes=["baseline", "rotation"], rng=0)
    >>> windows = cut_windows(trials, 2.0)
    >>> scores = cross_val_score(
    ...     mental_task_pipeline(250),
    ...     windows.get_data(),
    ...     windows.events[:, 2],
    ...     groups=windows.metadata["trial_index"],
    ...     cv=GroupKFold(5),
    ... )
    >>> bool(scores.mean() > 0.7)
    True
    """
    octaves = np.log2(_HIGHEST_MASK * check_positive("sfreq", sfreq) / _LOWEST_MASK)
    if octaves < 0:
        raise ValueError(
            f"sfreq must be at least {_LOWEST_MASK / _HIGHEST_MASK:g} Hz, got {sfreq}. "
            "Give the sampling rate, not the interval between samples."
        )
    masks = [_LOWEST_MASK * 2**octave for octave in range(int(octaves), -1, -1)]
    options: dict[str, Any] = {}
    if method in ("mask", "iterated_mask"):
        options = {"mask_freqs": masks, "mask_amplitude": 2.0}
    elif method == "filter_bank":
        options = {"edges": [_CROSSOVER * mask for mask in masks]}
    sifter = Sifter(
        len(masks),
        method=method,
        sfreq=sfreq,
        new_hum="drop",
        random_state=0,
        backend=backend,
        **options,
    )
    select = SelectFromModel(
        RidgeClassifier(), threshold=-np.inf, max_features=feature_budget
    )
    return Pipeline(
        [
            ("sift", sifter),
            ("tangent", IMFTangentSpace([*range(1, len(masks) + 1), "residual"])),
            ("select", select),
            ("lda", LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")),
        ]
    )


def feature_budget(features: FloatArray) -> int:
    """Return how many of these features the LDA gets."""
    return min(features.shape[1], _MAX_FEATURES)
