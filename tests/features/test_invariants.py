"""What holds for every feature: units, flat signals and untouched input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import extract_features, sift
from mne_emd.features import ALIASES

LEVELS = ["imf_mean", "imf_median", "imf_mode", "imf_max", "imf_min"]
POWERS_OF_THE_UNIT = {
    **dict.fromkeys(LEVELS, 1),
    "imf_rms": 1,
    "imf_std": 1,
    "imf_inst_amplitude": 1,
    "imf_variance": 2,
    "imf_band_power": 2,
}


@pytest.mark.parametrize("scale", [1e-13, 1e-100, 1e100])
@pytest.mark.parametrize("alias", ALIASES)
def test_features_scale_with_their_own_unit(X, alias, scale):
    X = X / X.std()
    scaled = extract_features(scale * X, alias, 250)
    scaled /= scale ** POWERS_OF_THE_UNIT.get(alias, 0)
    assert_allclose(scaled, extract_features(X, alias, 250), rtol=1e-6, atol=1e-9)


@given(arrays(np.int8, (1, 2, 3, 33), elements=st.integers(-4, 4)))
def test_digitised_samples_fall_in_the_same_bins_in_any_unit(counts):
    aliases, params = ["imf_entropy", "imf_lempel_ziv"], {"imf_entropy__n_bins": 4}
    expected = extract_features(counts, aliases, None, params)
    assert_allclose(extract_features(3e-13 * counts, aliases, None, params), expected)


@pytest.mark.parametrize("scale", [1e-310, 1e300])
def test_unit_free_features_survive_the_ends_of_the_float_range(X, scale):
    modes = sift(X / X.std())
    unit_free = [alias for alias in ALIASES if alias not in POWERS_OF_THE_UNIT]
    expected = extract_features(modes, unit_free, 250)
    assert_allclose(
        extract_features(scale * modes, unit_free, 250), expected, atol=1e-8
    )


@pytest.mark.filterwarnings("ignore:.*lies in the residual")
@given(arrays(np.int8, (1, 2, 3, 33)))
def test_every_feature_of_any_modes_is_finite(modes):
    assert np.isfinite(extract_features(modes, ALIASES, 250)).all()


@pytest.mark.parametrize("level", [0.0, 3.3e-5, -1e-13])
def test_a_flat_channel_gives_zero_but_for_its_level(level):
    flat = np.full((1, 2, 250), level)
    imfs = [1, 2, "residual"]
    row = extract_features(flat, ALIASES, 250, imfs=imfs, return_as_df=True).iloc[0]
    expected = {
        **dict.fromkeys(LEVELS, level),
        "imf_rms": abs(level),
        "imf_relative_energy": float(level != 0),
    }
    for (name, _, imf), value in row.items():
        wanted = expected.get(name, 0) if imf == "RES" else 0
        assert value == pytest.approx(wanted, abs=0, rel=1e-12), (name, imf)


@pytest.mark.parametrize("left_over", [0.0, 1e-16])
def test_an_absent_imf_gives_zero_and_leaves_the_others_alone(X, left_over):
    modes = sift(X, n_imfs=2)
    padded = np.insert(modes, 2, left_over * X, axis=2)
    unit_free = [alias for alias in ALIASES if alias not in POWERS_OF_THE_UNIT]
    assert not extract_features(padded, unit_free, 250, imfs=3).any()
    assert_allclose(extract_features(padded, ALIASES, 250, imfs=3), 0, atol=1e-20)
    assert_allclose(
        extract_features(padded, ALIASES, 250, imfs=[1, 2]),
        extract_features(modes, ALIASES, 250),
    )


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
@pytest.mark.parametrize("shape", [(2, 2, 200), (2, 2, 3, 200)])
def test_any_dtype_read_only_and_strided_is_as_float64(dtype, shape):
    data = np.random.default_rng(0).integers(-30000, 30000, shape).astype(dtype)
    data = np.asfortranarray(data)[..., ::2]
    data.flags.writeable = False
    expected = extract_features(np.array(data, float, order="C"), ALIASES, 250)
    assert_allclose(extract_features(data, ALIASES, 250), expected, rtol=1e-9)


def test_an_epochs_features_depend_on_neither_its_batch_nor_the_threads():
    modes = np.random.default_rng(0).standard_normal((40, 3, 4, 250))
    together = extract_features(modes, ALIASES, 250)
    assert_array_equal(extract_features(modes, ALIASES, 250, n_jobs=2), together)
    assert_allclose(extract_features(modes[-1:], ALIASES, 250), together[-1:])
