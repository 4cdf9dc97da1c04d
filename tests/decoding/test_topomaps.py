import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd.decoding import IMFCSP, IMFDecoder


@pytest.mark.parametrize("method", ["plot_patterns", "plot_filters"])
def test_no_colour_is_stronger_than_at_the_sensors(method):
    names = [row + place for row in ("FC", "C", "CP") for place in "31z24"]
    info = mne.create_info(names, 128, "eeg").set_montage("biosemi64")
    modes = np.random.default_rng(0).normal(size=(20, len(names), 2, 128))
    csp = IMFCSP(4).fit(modes, np.arange(20) % 2)
    for ax in getattr(csp, method)(info).axes:
        assert 0.8 < np.abs(ax.images[0].get_array()).max() < 1 + 1e-6


def maps_of(figure):
    return [ax.images[0].get_array() for ax in figure.axes if ax.images]


def test_the_decoder_shows_each_view_with_its_direction_and_accuracy(imagery):
    decoder = IMFDecoder().fit(imagery, imagery.metadata["label"])
    figure = decoder.plot_patterns()
    *axes, bar = figure.axes
    assert "dB" in bar.get_ylabel()
    assert axes[0].get_ylabel() == "right_hand \N{MINUS SIGN} left_hand"
    for ax, (name, view) in zip(axes, decoder.reliance_.iterrows(), strict=True):
        assert ax.get_title().startswith(f"{name}\n{view['fmin']:.0f}")
        assert (
            f"{view['weight']:.0%}\naccuracy {view['accuracy']:.2f}" in ax.get_xlabel()
        )
    left, right = np.array_split(maps_of(figure)[2], 2, axis=1)
    assert left.mean() < 0 < right.mean()  # the right hand weakens the left side's mu
    assert len(maps_of(decoder.plot_patterns(imfs=[1, 3]))) == 2


def test_the_changes_of_power_are_in_decibels():
    y = np.arange(60) % 2
    X = np.random.default_rng(0).standard_normal((60, 3, 480))
    X[y == 1, 0] *= 2
    first, second = IMFDecoder(160).fit(X, y).power_changes_.swapaxes(0, 1)
    assert_allclose(second - first, [[20 * np.log10(2), 0, 0]] * 6, atol=1)


def test_shuffled_labels_seldom_show_a_map(imagery):
    rng, n_shown = np.random.default_rng(0), 0
    for _ in range(12):
        decoder = IMFDecoder().fit(imagery, rng.permutation(imagery.events[:, 2]))
        figure = decoder.plot_patterns()
        for ax, image in zip(figure.axes, maps_of(figure), strict=False):
            assert image.any() != ("not above chance" in ax.get_xlabel())
        n_shown += any(image.any() for image in maps_of(figure))
        plt.close(figure)
    assert n_shown <= 2  # at the 5 % level, three have a chance of 2 %


def test_components_or_their_axes_give_the_patterns_of_each_imf(imagery):
    decoder = IMFDecoder().fit(imagery, imagery.events[:, 2])
    assert len(decoder.plot_patterns(components=[0, 1]).axes) == 6
    assert len(maps_of(decoder.plot_patterns(axes=plt.subplots(3, 4)[1]))) == 12
