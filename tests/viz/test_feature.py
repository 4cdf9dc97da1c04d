import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from planted_modes import labelled_epochs, plant, tone

from mne_emd import extract_features
from mne_emd.features import ALIASES
from mne_emd.viz import plot_imf_feature


@pytest.fixture
def epochs():
    imfs = np.array([[tone(20)], [tone(12)]])
    return labelled_epochs([size * 1e-6 * imfs for size in (1, 2, 3, 4)])


def dots(ax):
    return [np.asarray(points.get_offsets()[:, 1]) for points in ax.collections]


def test_dots_are_each_classs_rms_in_microvolts(epochs):
    axes = plot_imf_feature(epochs).axes
    assert [ax.get_title() for ax in axes] == ["C3", "C4"]
    assert axes[0].get_ylabel() == "RMS (µV)"
    assert_allclose(dots(axes[0]), np.array([[1, 3], [2, 4]]) / np.sqrt(2))
    legend = [text.get_text() for text in axes[-1].get_legend().texts]
    assert legend == ["left (n = 2)", "right (n = 2)"]


def test_classes_may_be_given(epochs):
    ax = plot_imf_feature(epochs, "imf_inst_amplitude", y=[10, 10, 9, 9]).axes[0]
    assert_allclose(dots(ax), [[3, 4], [1, 2]])


def test_pairs_bands_and_own_functions_get_panels(epochs):
    assert plot_imf_feature(epochs, "imf_corr").axes[0].get_title() == "C3-C4"
    params = {"imf_band_power__freq_bands": {"mu": (8, 15), "beta": (15, 30)}}
    axes = plot_imf_feature(
        epochs, "imf_band_power", picks="C3", funcs_params=params
    ).axes
    assert [ax.get_title() for ax in axes] == ["C3, mu", "C3, beta"]
    assert_allclose(dots(axes[1]), [[0.5, 4.5], [2, 8]], rtol=0.01)
    ax = plot_imf_feature(epochs, ("peak", lambda data: data.max(axis=-1))).axes[0]
    assert_allclose(dots(ax), [[1e-6, 3e-6], [2e-6, 4e-6]])


@pytest.mark.filterwarnings("ignore::mne_emd.exceptions.ResidualWarning")
def test_every_feature_has_a_label_in_words(epochs):
    _, ax = plt.subplots()
    for alias in ALIASES:
        table = extract_features(epochs, alias, return_as_df=True)
        panels = {column[:2] for column in table.columns}
        plot_imf_feature(epochs, alias, axes=[ax] * len(panels))
        assert "_" not in ax.get_ylabel()


def test_ticks_name_the_modes_that_the_features_own_options_choose(epochs):
    params = {"imf_rms__imfs": ["residual", 1]}
    ax = plot_imf_feature(epochs, funcs_params=params).axes[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Residual", "IMF 1"]


def test_bad_input_is_named(epochs):
    with pytest.raises(ValueError, match="each of the 4 epochs"):
        plot_imf_feature(epochs, y=[0, 1])
    with pytest.raises(TypeError, match="one feature"):
        plot_imf_feature(epochs, ["imf_rms", "imf_std"])
    with pytest.raises(TypeError, match="IMFEpochs"):
        plot_imf_feature(plant(tone(10), "raw"))
