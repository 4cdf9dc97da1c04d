"""Arrays, tables, source estimates and exported files."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import (
    IMFEpochs,
    IMFRaw,
    as_imfs,
    decompose,
    decompose_sources,
    extract_features,
    sift,
)
from mne_emd.exceptions import LineNoiseWarning


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("shape", [(400,), (3, 400), (2, 3, 400)])
def test_an_array_gives_a_container_with_the_modes_of_sift(shape):
    data = noise(*shape)
    out = decompose(data, sfreq=100)
    assert isinstance(out, IMFEpochs if len(shape) == 3 else IMFRaw)
    assert_array_equal(out.get_imfs().squeeze(), sift(data))
    assert_array_equal(data, noise(*shape))
    assert not np.shares_memory(out.get_data(), data)


def test_an_array_has_spectra_and_figures_in_its_own_unit():
    tone = 3 * np.sin(2 * np.pi * 10 * np.arange(1000) / 100)
    out = decompose(tone, sfreq=100)
    power = out.compute_marginal_spectrum(np.arange(5, 16)).get_data()
    assert_allclose(power.sum(), 3**2 / 2, rtol=0.02)
    top = out.plot_imfs(show=False).axes[0]
    assert "AU" in top.get_ylabel()
    assert_allclose(top.lines[0].get_ydata(), tone, atol=1e-12)
    assert_allclose(out.to_data_frame()["ch0"], tone)


def test_an_array_takes_names_and_types():
    out = decompose(noise(2, 300), sfreq=100, ch_names=["a", "b"], ch_types="mag")
    assert out.imf_ch_names == ["a", "b"]
    assert out.get_imf(1).get_channel_types() == ["mag", "mag"]


def test_a_data_frame_has_a_column_for_each_channel():
    data = noise(2, 300)
    table = pd.DataFrame({"time": np.arange(300) / 100, "C3": data[0], 7: data[1]})
    out = decompose(table, sfreq=100)
    assert out.imf_ch_names == ["C3", "7"]
    assert_array_equal(out.get_imfs(), sift(data))
    assert decompose(table["C3"], sfreq=100).imf_ch_names == ["C3"]
    renamed = table.rename(columns={"time": "Time (s)"}).assign(Sample=range(300))
    assert decompose(renamed, sfreq=100).imf_ch_names == ["C3", "7"]
    with pytest.warns(RuntimeWarning, match="Check sfreq"):
        decompose(table, sfreq=250)
    assert decompose(table.assign(label="x")).imf_ch_names == ["C3", "7"]


def test_a_table_of_epochs_is_not_joined_into_a_recording(epochs):
    table = epochs.to_data_frame().select_dtypes("number")
    indexed = table.set_index(["epoch", "time"])
    for form in (table, indexed, table.rename(columns={"epoch": "Trial"})):
        with pytest.raises(ValueError, match="Pass the Epochs"):
            decompose(form, sfreq=100)


@pytest.mark.parametrize("long_format", [False, True])
@pytest.mark.parametrize("picks", [["C4-IMF1"], ["STI", "C4-IMF1", "EOG", "C4"]])
def test_picked_columns_have_the_unit_of_their_own_channel(out, picks, long_format):
    table = out.to_data_frame(picks, long_format=long_format)
    for name in picks:
        column = (
            table["value"][table["channel"] == name] if long_format else table[name]
        )
        assert_allclose(
            column, out.get_data(name).ravel() * (1 if name == "STI" else 1e6)
        )


def test_many_sources_or_channels_of_few_samples_are_in_order():
    data = noise(60, 1200).cumsum(axis=1).T
    modes = decompose_sources(mne.VolSourceEstimate(data, [np.arange(1200)], 0, 0.01))
    evoked = mne.EvokedArray(data, mne.create_info(1200, 100, "eeg"))
    assert_array_equal(decompose(evoked).get_imfs()[:, 0], modes[0].data)


def test_samples_by_channels_is_pointed_out():
    data = noise(25, 1601).cumsum(axis=1)
    with pytest.warns(RuntimeWarning, match=r"\.T") as caught:
        decompose(data.T[:400], sfreq=160, n_imfs=1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("cls", "shape", "vertices"),
    [
        (mne.SourceEstimate, (3, 200), [[0, 1], [4]]),
        (mne.VectorSourceEstimate, (3, 3, 200), [[0, 1], [4]]),
        (mne.VolSourceEstimate, (3, 200), [[0, 1, 4]]),
    ],
)
def test_source_estimates_give_one_of_their_kind_for_each_mode(cls, shape, vertices):
    stc = cls(1e-9 * noise(*shape), vertices, tmin=-0.1, tstep=0.01, subject="s")
    options = {"n_imfs": 2, "method": "mask", "mask_freqs": [30, 12]}
    modes = decompose_sources(stc, **options)
    assert {(type(m), m.tmin, m.tstep, m.subject) for m in modes} == {
        (cls, -0.1, 0.01, "s")
    }
    found = np.stack([mode.data for mode in modes], axis=-2)
    assert_array_equal(found, sift(stc.data, sfreq=100, **options))
    with pytest.raises(TypeError, match="decompose_sources"):
        decompose(stc)


@pytest.mark.parametrize("long_format", [False, True])
@pytest.mark.parametrize(("scalings", "factor"), [(None, 1e6), ({"eeg": 1e3}, 1e3)])
def test_a_table_has_modes_in_the_unit_of_their_channel(
    out, long_format, scalings, factor
):
    table = out.to_data_frame(scalings=scalings, long_format=long_format)
    for name in ("C3", "C3-IMF1", "C3-RES"):
        found = table["value"][table["channel"] == name] if long_format else table[name]
        assert_allclose(found, out.get_data(name).ravel() * factor)


def export(raw, path):
    raw.export(path, verbose="error")
    return mne.io.read_raw(path, verbose="error")


@pytest.mark.parametrize("name", ["x.edf", "x.vhdr"])
def test_exported_modes_come_back(raw, tmp_path, name, assert_sums):
    out = decompose(raw.pick("eeg"), n_imfs=3)
    back = as_imfs(export(out, tmp_path / name))
    assert back.imf_ch_names == out.imf_ch_names
    assert back.get_channel_types() == out.get_channel_types()
    modes = out.get_imfs()
    assert_allclose(back.get_imfs(), modes, rtol=0, atol=1e-3 * np.ptp(modes))
    assert_sums(back)


def test_exported_modes_that_were_labelled_microvolts_come_back(raw, tmp_path):
    out = decompose(raw.pick("eeg"), n_imfs=3)
    back = export(out, tmp_path / "x.edf").load_data()
    names = back.ch_names[len(raw.ch_names) :]
    if back.get_data(names).std() > 1e-3 * out.get_data(names).std():  # a later MNE
        back.apply_function(lambda x: x / 1e6, picks=names)
    modes = out.get_imfs()
    assert_allclose(as_imfs(back).get_imfs(), modes, rtol=0, atol=1e-3 * np.ptp(modes))


def test_a_large_misc_channel_does_not_spoil_exported_modes(raw, tmp_path):
    raw.set_channel_types({"EOG": "misc"}, on_unit_change="ignore")
    raw.apply_function(lambda x: x / np.ptp(x), picks="EOG")
    out = decompose(raw.drop_channels("STI"), n_imfs=3)
    out.export(tmp_path / "x.edf", verbose="error")
    modes = out.get_imfs()
    back = as_imfs(mne.io.read_raw(tmp_path / "x.edf"))
    assert_allclose(back.get_imfs(), modes, rtol=0, atol=1e-3 * np.ptp(modes))
    out.export(tmp_path / "y.edf", physical_range="auto", verbose="error")
    with pytest.warns(RuntimeWarning, match="rounded the modes"):
        as_imfs(mne.io.read_raw(tmp_path / "y.edf"))


def test_exported_modes_that_were_stale_stay_so(raw, tmp_path):
    out = decompose(raw.pick("eeg"), n_imfs=3).set_eeg_reference()
    with pytest.raises(ValueError, match="stale"):
        as_imfs(export(out, tmp_path / "x.edf")).get_imfs()


def test_exported_modes_are_not_taken_for_channels_in_silence(raw, tmp_path):
    back = export(decompose(raw.pick("eeg"), n_imfs=1), tmp_path / "x.edf")
    with pytest.warns(RuntimeWarning, match="as_imfs"):
        extract_features(mne.make_fixed_length_epochs(back, 4), ["imf_rms"])


def test_preload_auto_names_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = noise(2, 300)
    assert_array_equal(
        decompose(data, sfreq=100, preload="auto").get_imfs(), sift(data)
    )
    assert not list(tmp_path.iterdir())


def test_a_reader_may_leave_the_original_units_unset():
    raw = mne.io.RawArray(noise(2, 300), mne.create_info(2, 100, "eeg"))
    raw._orig_units = None
    assert decompose(raw).n_imfs == 4


def test_the_stated_line_frequency_is_believed():
    data = noise(1, 3000) + 30 * noise(1, 3000).std() * np.sin(
        0.88 * np.pi * np.arange(3000)
    )
    raw = mne.io.RawArray(data, mne.create_info(1, 100, "eeg"))
    raw.info["line_freq"] = 44
    with pytest.warns(LineNoiseWarning, match="44 Hz"):
        decompose(raw)
