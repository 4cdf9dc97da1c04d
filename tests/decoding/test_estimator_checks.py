"""scikit-learn's checks feed tables, which estimators of epochs refuse.

So they run twice: on the estimators as they are, and with each number of a table turned
into an oscillation on its way in.
"""

import functools

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from mne_emd.decoding import (
    IMFCSP,
    Aligner,
    IMFDecoder,
    IMFFeatures,
    IMFReconstructor,
    IMFTangentSpace,
    Sifter,
)

ESTIMATORS = [
    Sifter(2),
    Aligner(),
    IMFCSP(),
    IMFTangentSpace(),
    IMFFeatures(["imf_rms"]),
    IMFReconstructor(n_imfs=2),
    IMFDecoder(160, n_imfs=2),
]
TIMES = np.arange(48) / 160
WORDED_FOR_TABLES = dict.fromkeys(
    [
        "check_complex_data",
        "check_dtype_object",
        "check_estimators_empty_data_messages",
        "check_n_features_in_after_fitting",
    ],
    "refused in the words of epochs and channels; see test_inputs.py",
)
WEIGHTS = {
    "check_sample_weight_equivalence_on_dense_data": (
        "an epoch is left out whole, whereas its copies would stay in training"
    )
}
DATA_METHODS = (
    "fit",
    "fit_transform",
    "transform",
    "predict",
    "predict_proba",
    "decision_function",
)


def offer_tables(estimator, monkeypatch):
    """Set the tag without which scikit-learn skips every check."""
    tags = get_tags(estimator)
    tags.input_tags.two_d_array = True
    monkeypatch.setattr(type(estimator), "__sklearn_tags__", lambda _: tags)


def is_refusal(error):
    words = ("must have shape", "must hold epochs", "dense array", "real", "Reshape")
    found = error is not None and any(word in str(error) for word in words)
    return found or (
        error is not None and is_refusal(error.__cause__ or error.__context__)
    )


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_the_real_estimators_fail_only_by_refusing_a_table(estimator, monkeypatch):
    offer_tables(estimator, monkeypatch)
    results = check_estimator(clone(estimator), on_skip=None, on_fail=None)
    failed = [result for result in results if result["status"] == "failed"]
    assert [r["check_name"] for r in failed if not is_refusal(r["exception"])] == []
    assert sum(result["status"] == "passed" for result in results) > 10


def lift(X, modes):
    """Turn column k into a channel with its own frequency, larger for more."""
    table = np.asarray(X)
    if table.ndim != 2 or table.dtype.kind not in "biuf":
        return X
    waves = np.sin(2 * np.pi * np.outer(11 + 4.3 * np.arange(table.shape[1]), TIMES))
    sizes = np.where(np.isfinite(table), np.exp(np.arcsinh(table * 1.0) / 2), np.nan)
    signals = sizes[..., None] * waves
    return np.stack([signals, 0 * signals], axis=2) if modes else signals


def lifting(method, modes):
    @functools.wraps(method)
    def call(self, X, *args, **kwargs):
        return method(self, lift(X, modes), *args, **kwargs)

    return call


# The checks' numbers have a wide range, and their tables up to ten columns.
@pytest.mark.filterwarnings("ignore::mne_emd.exceptions.MNEEMDWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_all_checks_pass_on_tables_that_are_made_epochs(estimator, monkeypatch):
    cls, modes = type(estimator), not get_tags(estimator).input_tags.three_d_array
    for name in DATA_METHODS:
        if hasattr(cls, name):
            monkeypatch.setattr(cls, name, lifting(getattr(cls, name), modes))
    offer_tables(estimator, monkeypatch)
    expected = WORDED_FOR_TABLES | WEIGHTS
    results = check_estimator(estimator, expected_failed_checks=expected, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30
