"""Each cause has a class of its own, which can be filtered or silenced."""

import warnings
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_emd
from mne_emd import exceptions

ROOT = Path(__file__).parents[1]


def causes(**options):
    """Sift data with strong line noise, and stop before the rule is met."""
    times = np.arange(3200) / 160
    data = np.random.default_rng(0).standard_normal(3200)
    data += 50 * np.sin(2 * np.pi * 60.02 * times)
    raw = mne.io.RawArray(1e-6 * data[None], mne.create_info(1, 160, "eeg"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in options.pop("ignored", ()):
            warnings.simplefilter("ignore", category)
        mne_emd.decompose(raw, stop="sd", sd_threshold=1e-12, max_sifts=2, **options)
    assert {warning.filename for warning in caught} <= {__file__}
    return sorted(warning.category.__name__ for warning in caught)


def test_two_causes_give_one_warning_each_and_a_filter_hides_only_its_own():
    assert causes() == ["LineNoiseWarning", "SiftConvergenceWarning"]
    assert causes(ignored=[exceptions.LineNoiseWarning]) == ["SiftConvergenceWarning"]


def test_the_level_error_silences_them_as_in_mne():
    assert causes(verbose="error") == []
    with mne.use_log_level("error"):
        assert causes() == []
        assert len(causes(verbose=False)) == 2


@pytest.mark.parametrize("name", exceptions.__all__)
def test_every_class_is_a_runtime_warning_that_is_used_and_in_the_manual(name):
    assert issubclass(getattr(exceptions, name), RuntimeWarning)
    assert (
        f".. exception:: {name}\n" in (ROOT / "doc/reference/warnings.rst").read_text()
    )
    sources = (p for p in ROOT.glob("mne_emd/*/**/*.py"))
    assert any(name in path.read_text(encoding="utf-8") for path in sources)
