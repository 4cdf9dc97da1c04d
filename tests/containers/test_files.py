"""save and read_imfs."""

import itertools
import json
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd import as_imfs, decompose, read_imfs

VERSION_1 = Path(__file__).parent / "data"


def _read_with_mne(path):
    if path.name.endswith("-ave.fif"):
        return mne.read_evokeds(path, 0)
    read = mne.read_epochs if path.name.endswith("-epo.fif") else mne.io.read_raw
    return read(path, preload=True)


def test_a_saved_file_reads_back(inst, out, fname, assert_sums):
    assert out.save(fname) == [fname]
    back = read_imfs(fname)
    assert (type(back), back.ch_names) == (type(out), out.ch_names)
    assert back.sift_options == out.sift_options
    assert back.info["description"] == out.info["description"]
    # MNE saves Evoked in single precision only.
    rtol = 1e-6 if isinstance(inst, mne.Evoked) else 1e-12
    assert_sums(back, inst, rtol)
    assert_allclose(back.get_imfs(), out.get_imfs(), 0, rtol * 1e-4)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # MNE under pandas 3.1
def test_plain_mne_opens_it_and_finds_the_description_first(out, fname):
    out.save(fname)
    plain = _read_with_mne(fname)
    description, line = plain.info["description"].split("\n")
    record = json.loads(line.removeprefix("[mne-emd] "))
    assert (description, record["format"], record["n_imfs"]) == ("Pilot, day 2", 1, 2)
    assert record["sift"]["method"] == "emd"
    assert_array_equal(as_imfs(plain).get_imfs(), read_imfs(fname).get_imfs())


@pytest.mark.parametrize("text", [None, "new", "Größe, 脳波", "[mne-emd] {not JSON"])
def test_a_changed_description_is_saved_beside_the_options(out, fname, text):
    out.info["description"] = text
    out.save(fname)
    assert out.info["description"] == text
    back = read_imfs(fname)
    assert back.sift_options["method"] == "emd"
    assert back.get_imf(1).info["description"] == text


def test_text_added_after_the_record_is_the_users(out):
    out.info["description"] += "; cleaned"
    assert as_imfs(out).get_imf(1).info["description"] == "Pilot, day 2; cleaned"


def test_long_and_non_ascii_names_come_back(inst, fname, assert_sums):
    long = "a rather long channel name"
    inst.rename_channels(
        {"C3": "Cé 左", "Cz": f"{long} 1", "C4": f"{long} 2", "Fz": "ß"}
    )
    out = decompose(inst.set_eeg_reference(projection=True))
    names = list(out.ch_names)
    out.save(fname)
    back = read_imfs(fname)
    assert back.ch_names == out.ch_names == names
    assert back.info["bads"] == ["ß"]
    assert back.info["projs"][0]["data"]["col_names"][0] == "Cé 左"
    assert not back.info["projs"][0]["active"]
    assert_sums(back, inst, 1e-6)


@pytest.mark.parametrize("inst", ["raw", "epochs"], indirect=True)
def test_single_precision_still_sums_exactly(inst, out, fname, assert_sums):
    out.save(fname, fmt="single")
    assert_sums(read_imfs(fname), inst, 1e-6)
    assert_sums(read_imfs(fname))
    with pytest.raises(ValueError, match="fmt must be one of 'double', 'single'"):
        out.save(fname, fmt="short", overwrite=True)


@pytest.mark.parametrize("inst", ["raw", "epochs"], indirect=True)
def test_calibration_costs_no_precision_and_saving_changes_nothing(inst, fname):
    for channel in inst.info["chs"]:
        channel.update(cal=0.1e-6, range=0.3)
    out = decompose(inst)
    before = out.get_data()
    out.save(fname)
    assert_array_equal(out.get_data(), before)
    assert_allclose(read_imfs(fname).get_data(), before, rtol=1e-14)


def test_an_applied_projector_is_not_applied_again(inst, fname, assert_sums):
    inst.set_eeg_reference(projection=True).apply_proj().drop_channels(["Pz"])
    decompose(inst).save(fname)
    assert_sums(read_imfs(fname), inst, 1e-6)


def test_picked_channels_are_saved_with_their_modes(raw, tmp_path, assert_sums):
    decompose(raw).save(tmp_path / "x_raw.fif", picks=["C4", "STI"], tmax=5)
    back = read_imfs(tmp_path / "x_raw.fif")
    assert (back.ch_names[:2], back.imf_ch_names) == (["C4", "STI"], ["C4"])
    assert_sums(back, raw.crop(0, 5))


def test_mnes_warnings_name_the_users_file(out, tmp_path):
    with pytest.warns(RuntimeWarning, match="does not conform") as caught:
        out.save(tmp_path / "x.fif")
    assert f"({tmp_path / 'x.fif'})" in str(caught[0].message)
    assert read_imfs(tmp_path / "x.fif").n_imfs == 2


def test_epochs_come_back_with_their_bookkeeping(epochs, tmp_path):
    out = decompose(epochs)
    out.save(tmp_path / "é x-epo.fif.gz")
    back = read_imfs(str(tmp_path / "é x-epo.fif.gz"), preload=tmp_path / "map")
    assert (back.drop_log, back.event_id) == (out.drop_log, out.event_id)
    assert back.metadata["trial"].tolist() == list("abce")
    assert_allclose(back.baseline, out.baseline)
    assert_array_equal(np.fromfile(tmp_path / "map"), back.get_data().ravel())


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
@pytest.mark.parametrize("name", ["x_eeg.fif", "x_epo.fif"])
def test_split_files_read_back(tmp_path, name, naming):
    data = np.random.default_rng(0).normal(size=(2, 20000))
    inst = mne.io.RawArray(data, mne.create_info(2, 1000, "eeg"))
    if "epo" in name:
        inst = mne.make_fixed_length_epochs(inst)
    out = decompose(inst)
    parts = out.save(tmp_path / name, split_size="2MB", split_naming=naming)
    assert len(parts) > 1
    assert sorted(parts) == sorted(tmp_path.iterdir())
    assert_array_equal(read_imfs(parts[0]).get_imfs(), out.get_imfs())
    parts[-1].unlink()
    with pytest.raises((ValueError, FileNotFoundError), match=parts[-1].name):
        read_imfs(parts[0])


def _noise(n_times, name="raw", seed=0):
    data = np.random.default_rng(seed).normal(size=(2, n_times))
    raw = mne.io.RawArray(data, mne.create_info(2, 1000, "eeg"))
    return decompose(mne.make_fixed_length_epochs(raw) if "epo" in name else raw)


@pytest.mark.parametrize("n_times", [2000, 20000])
@pytest.mark.parametrize("naming", ["neuromag", "bids"])
@pytest.mark.parametrize("name", ["x_eeg.fif", "x_epo.fif"])
def test_no_part_of_a_longer_file_is_left(tmp_path, name, naming, n_times):
    options = {"split_size": "2MB", "split_naming": naming, "overwrite": True}
    old = _noise(40000, name).save(tmp_path / name, **options)
    new = _noise(n_times, name, seed=1)
    parts = new.save(tmp_path / name, **options)
    assert len(parts) < len(old)
    assert sorted(parts) == sorted(tmp_path.iterdir())
    assert_array_equal(read_imfs(parts[0]).get_imfs(), new.get_imfs())


def test_an_interrupted_split_save_reads_back_as_the_old_data(tmp_path, monkeypatch):
    old, path = _noise(20000), tmp_path / "x_raw.fif"
    parts = old.save(path, split_size="2MB")
    replace = Path.replace

    def interrupt(source, target):
        if source.parent.name == "new" and target == path:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        _noise(20000, seed=1).save(path, split_size="2MB", overwrite=True)
    assert sorted(parts) == sorted(tmp_path.iterdir())
    assert_array_equal(read_imfs(path).get_imfs(), old.get_imfs())


def test_a_save_that_was_killed_can_be_repeated(tmp_path, monkeypatch):
    path, new = tmp_path / "x_raw.fif", _noise(20000, seed=1)
    _noise(20000).save(path, split_size="2MB")

    replace, renames = Path.replace, itertools.count()

    def kill(source, target):
        """Die with two old parts moved aside, and so put none back either."""
        if next(renames) > 2:
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", kill)
        with pytest.raises(KeyboardInterrupt):
            new.save(path, split_size="2MB", overwrite=True)
    assert not path.exists()
    assert new.save(path, overwrite=True) == list(tmp_path.iterdir())
    assert_array_equal(read_imfs(path).get_imfs(), new.get_imfs())


def test_a_decomposed_recording_is_not_taken_for_a_part(tmp_path):
    other = _noise(500, seed=1)
    with pytest.warns(RuntimeWarning, match="naming conventions"):
        other.save(tmp_path / "x_raw-1.fif")
    with pytest.raises(FileExistsError, match="another recording"):
        _noise(20000).save(tmp_path / "x_raw.fif", split_size="2MB", overwrite=True)
    assert_array_equal(read_imfs(tmp_path / "x_raw-1.fif").get_imfs(), other.get_imfs())


def test_parts_that_have_lost_their_first_are_replaced(tmp_path):
    first, *_ = _noise(20000).save(tmp_path / "x_raw.fif", split_size="2MB")
    first.unlink()
    new = _noise(20000, seed=1)
    new.save(first, split_size="2MB", overwrite=True)
    assert_array_equal(read_imfs(first).get_imfs(), new.get_imfs())


def test_other_recordings_are_not_taken_for_parts(raw, tmp_path):
    out = _noise(20000)
    first, *later = out.save(tmp_path / "x_raw.fif", split_size="2MB")
    (tmp_path / "copy_raw.fif").write_bytes(first.read_bytes())
    raw.save(tmp_path / "copy_raw-1.fif", verbose="error")
    out.save(tmp_path / "copy_raw.fif", overwrite=True)
    with pytest.raises(FileExistsError, match="another recording"):
        out.save(tmp_path / "copy_raw.fif", split_size="2MB", overwrite=True)
    assert all(part.exists() for part in later)
    kept = mne.io.read_raw(tmp_path / "copy_raw-1.fif", verbose="error")
    assert kept.ch_names == raw.ch_names


def test_a_file_is_replaced_only_if_asked(out, fname):
    fname.write_text("precious")
    with pytest.raises(FileExistsError):
        out.save(fname)
    assert fname.read_text() == "precious"
    out.save(fname, overwrite=True)
    read_imfs(fname).save(fname, overwrite=True)
    assert read_imfs(fname).n_imfs == 2
    with pytest.raises(ValueError, match=r"must end in \.fif"):
        out.save(fname.with_suffix(".edf"))


@pytest.mark.parametrize("share", [0, 0.001, 0.05, 0.5, 0.9, 0.999])
def test_a_file_cut_short_is_refused(out, fname, share):
    out.save(fname)
    content = fname.read_bytes()
    fname.write_bytes(content[: int(len(content) * share)])
    with pytest.raises(ValueError, match="cut short"):
        read_imfs(fname, verbose="error")


def test_other_files_are_explained(inst, fname, tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read_imfs(fname)
    inst.save(fname)
    with pytest.raises(ValueError, match=r"IMFs are missing.*decompose"):
        read_imfs(fname)
    mne.io.write_info(tmp_path / "x-info.fif", inst.info)
    with pytest.raises(ValueError, match="no Raw, Epochs or Evoked"):
        read_imfs(tmp_path / "x-info.fif")


def test_one_of_several_evoked_is_chosen_by_condition(epochs, tmp_path):
    path = tmp_path / "x-ave.fif"
    mne.write_evokeds(path, decompose(epochs).average("all", by_event_type=True))
    with pytest.raises(ValueError, match="several Evoked: 'left', 'right'"):
        read_imfs(path)
    assert read_imfs(path, condition="right").nave == 1


def test_a_newer_format_is_refused(raw, tmp_path):
    path = tmp_path / "x_raw.fif"
    decompose(raw).save(path)
    path.write_bytes(path.read_bytes().replace(b'"format":1', b'"format":2'))
    with pytest.raises(ValueError, match=r"format version 2.*Upgrade mne-emd"):
        read_imfs(path)


@pytest.mark.parametrize("name", ["v1_raw.fif", "v1-epo.fif", "v1-ave.fif"])
def test_version_1_files_stay_readable(name):
    """The files hold a 25 Hz cosine as IMF 1, over a ramp. Never write them anew."""
    back = read_imfs(VERSION_1 / name)
    assert back.ch_names[:3] == ["C3", "Cé", "STI"]
    assert (back.imf_ch_names, back.n_imfs) == (["C3", "Cé"], 1)
    assert back.sift_options["n_imfs"] == 1
    assert back.get_imf(1).info["description"] == "Version 1, 脳波"
    expected = [np.cos(np.pi * np.arange(16) / 2), np.arange(16) / 16]
    for modes in back.get_imfs().reshape(-1, 2, 16):
        assert_allclose(modes * 1e5, expected, atol=1e-6)
