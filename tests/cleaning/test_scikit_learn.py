"""scikit-learn's checks feed tables, whose rows the cleaner takes for short channels.

So they run twice: as they are, and with each row made an epoch on its way in.
"""

import functools

import numpy as np
import pytest
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from mne_emd.cleaning import ArtifactRemover

pytestmark = pytest.mark.filterwarnings("ignore::mne_emd.exceptions.MNEEMDWarning")

EXPECTED_FAILURES = {
    "check_complex_data": "refused as a TypeError",
    "check_dtype_object": "refused, and not converted",
    "check_estimators_empty_data_messages": "refused in other words",
    "check_fit1d": "one axis is one signal, and can be cleaned",
    "check_fit2d_predict1d": "a row of a table is refused as too short a signal",
    "check_n_features_in_after_fitting": "refused in the words of channels",
}
NOISE = np.random.default_rng(0).standard_normal((10, 10))


@pytest.fixture
def remover(monkeypatch):
    """Set the tag without which scikit-learn skips every check."""
    tags = get_tags(remover := ArtifactRemover(50))
    tags.input_tags.two_d_array = True
    monkeypatch.setattr(ArtifactRemover, "__sklearn_tags__", lambda _: tags)
    return remover


def test_other_checks_fail_only_because_their_tables_are_too_short(remover):
    results = check_estimator(
        remover, expected_failed_checks=EXPECTED_FAILURES, on_skip=None, on_fail=None
    )
    for error in (r["exception"] for r in results if r["status"] == "failed"):
        assert "cleaning needs 0.2 s" in str(error.__cause__ or error)
    assert sum(result["status"] == "passed" for result in results) > 15


def on_epochs(method):
    """Turn each number of a table into a channel of noise, larger for more."""

    @functools.wraps(method)
    def call(self, X, *args, **kwargs):
        if (table := np.asarray(X)).ndim == 2 and table.dtype.kind in "biuf":
            sizes = np.where(np.isfinite(table), np.exp(np.arctan(table)), np.nan)
            X = sizes[..., np.newaxis] * NOISE[: table.shape[1]]
        return method(self, X, *args, **kwargs)

    return call


def test_other_checks_pass_on_tables_that_are_made_epochs(remover, monkeypatch):
    for name in ("fit", "transform"):
        method = on_epochs(getattr(ArtifactRemover, name))
        monkeypatch.setattr(ArtifactRemover, name, method)
    results = check_estimator(
        remover, expected_failed_checks=EXPECTED_FAILURES, on_skip=None
    )
    assert sum(result["status"] == "passed" for result in results) > 35
