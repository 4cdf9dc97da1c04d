import copy
import zipfile

import mne
import numpy as np
import pytest
import stand_ins
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd.datasets import bci_iv_2a

GDF_STEP = 1600e-6 / 32767


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "MNE-bci-iv-2a-data"
    folder.mkdir()
    return folder


@pytest.fixture
def runs(sessions):
    """Three calibration runs and two of imagery, with trials 2 and 16 marked."""
    runs = copy.deepcopy(sessions["E"])
    for run, marked in zip(runs[3:], (1, 7), strict=True):
        run["artifacts"][:, 0] = np.arange(8) == marked
    return runs


def write(folder, runs, kind):
    if kind == "mat":
        (folder / "A01E.mat").write_bytes(stand_ins.bci_iv_2a_mat(runs))
    else:
        content = stand_ins.bci_iv_2a_gdf(runs, hide_labels=kind == "unlabelled")
        (folder / "A01E.gdf").write_bytes(content)


def read_epochs(path, **options):
    return bci_iv_2a.read_epochs(1, "E", path=path, download=False, **options)


def read_raw(path):
    return bci_iv_2a.read_raw(1, "E", path=path, download=False)


def labels(runs):
    return np.concatenate([run["y"].ravel() for run in runs])


@pytest.mark.parametrize("kind", ["mat", "gdf"])
def test_time_zero_is_the_cue(folder, runs, kind):
    write(folder, runs, kind)
    epochs = read_epochs(folder.parent, tmin=-1)
    cues = range(750, 16000, 2000)
    expected = [run["X"][cue - 250 : cue + 1001].T for run in runs[3:] for cue in cues]
    assert_allclose(epochs.get_data(), np.array(expected) * 1e-6, atol=GDF_STEP * 0.51)
    assert_array_equal(epochs.events[:, 2], labels(runs))
    assert epochs.event_id == {"left_hand": 1, "right_hand": 2, "feet": 3, "tongue": 4}
    assert epochs.get_channel_types() == ["eeg"] * 22 + ["eog"] * 3
    assert epochs.ch_names[7:12] == ["C3", "C1", "Cz", "C2", "C4"]
    assert len(epochs.get_montage().ch_names) == 22
    assert epochs.metadata.to_dict("list") == {
        "subject": [1] * 16,
        "session": ["E"] * 16,
        "run": [1] * 8 + [2] * 8,
        "trial": list(range(1, 17)),
        "label": [stand_ins.CLASSES[code - 1] for code in labels(runs)],
        "artifact": [trial in (2, 16) for trial in range(1, 17)],
    }


@pytest.mark.parametrize("kind", ["mat", "gdf"])
@pytest.mark.parametrize("n_calibrations", [1, 3])
def test_raw_is_the_imagery_runs_with_edges_between(folder, runs, kind, n_calibrations):
    runs[4]["X"] += 500  # a step, which would ring if it were filtered
    write(folder, runs[3 - n_calibrations :], kind)
    raw = read_raw(folder)
    expected = np.vstack([run["X"] for run in runs[3:]]).T * 1e-6
    assert_allclose(raw.get_data(), expected, atol=GDF_STEP * 0.51)
    events, _ = mne.events_from_annotations(raw, {"artifact": 9})
    assert_array_equal(events[:, 0], [2750, len(runs[3]["X"]) + 14750])
    assert abs(raw.filter(1, None, picks="C3").get_data("C3")).max() < 100e-6


def test_narrow_integers_do_not_overflow(folder, runs):
    run = {field: runs[3][field][:1] for field in ("y", "artifacts")}
    write(folder, [{**runs[3], **run, "trial": np.uint8([[251]])}], "mat")
    assert read_epochs(folder).events[0, 0] == 750


@pytest.mark.parametrize("kind", ["mat", "gdf"])
def test_nan_costs_only_its_own_trial(folder, runs, kind):
    runs[3]["X"][3000:3020] = np.nan
    write(folder, runs, kind)
    with pytest.warns(RuntimeWarning, match="Dropped 1 of 16"):
        epochs = read_epochs(folder)
    assert 2 not in epochs.metadata["trial"].to_numpy()
    filtered = read_raw(folder).filter(8, 30, picks="C3").get_data("C3")
    assert np.isnan(filtered).sum() == 20


def test_epochs_never_span_two_runs(folder, runs):
    write(folder, runs, "mat")
    with pytest.warns(RuntimeWarning, match="Dropped 2 of 16"):
        assert len(read_epochs(folder, tmin=-3.5)) == 14
    with pytest.raises(ValueError, match="seconds from the cue"):
        read_epochs(folder, tmax=100)


def test_classes_keep_their_codes_and_trial_numbers(folder, runs):
    write(folder, runs, "mat")
    epochs = read_epochs(folder, classes=["feet", "left_hand"])
    assert epochs.event_id == {"feet": 3, "left_hand": 1}
    assert_array_equal(epochs.metadata["trial"] - 1, np.flatnonzero(labels(runs) % 2))


@pytest.mark.parametrize(
    "place", ["A01E.mat", "true_labels/A01E.mat", "true_labels.zip"]
)
def test_gdf_labels_come_from_the_label_files(folder, runs, place):
    write(folder, runs, "unlabelled")
    with pytest.raises(FileNotFoundError, match=r"true_labels\.zip"):
        read_epochs(folder)
    file, content = folder / place, stand_ins.bci_iv_2a_labels(runs)
    file.parent.mkdir(exist_ok=True)
    if file.suffix == ".zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("labels/A01E.mat", content)
    else:
        file.write_bytes(content)
    assert_array_equal(read_epochs(folder).events[:, 2], labels(runs))


def test_too_few_labels_are_refused(folder, runs):
    write(folder, runs, "unlabelled")
    (folder / "A01E.mat").write_bytes(stand_ins.bci_iv_2a_labels(runs[:4]))
    with pytest.raises(ValueError, match=r"8 labels, but .* 16 cues"):
        read_epochs(folder / "A01E.gdf")
    with pytest.raises(ValueError, match="only labels"):
        read_epochs(folder / "A01E.mat")


@pytest.mark.parametrize("kind", ["mat", "gdf"])
@pytest.mark.parametrize("kept", [0, 1000, 500_000, -10])
def test_a_truncated_file_is_named(folder, runs, kind, kept):
    write(folder, runs, kind)
    file = folder / f"A01E.{kind}"
    file.write_bytes(file.read_bytes()[:kept])
    with pytest.raises(ValueError, match=file.name):
        read_raw(file)


def test_an_mne_too_old_for_numpy_is_not_blamed_on_the_file(folder, runs, monkeypatch):
    def fail(*args, **kwargs):
        raise ValueError("The binary mode of fromstring is removed")

    write(folder, runs, "gdf")
    monkeypatch.setattr(mne.io, "read_raw_gdf", fail)
    with pytest.raises(ImportError, match="Upgrade MNE"):
        read_raw(folder)


def test_a_file_of_another_session_or_set_is_refused(folder, runs):
    write(folder, [{**runs[3], "X": runs[3]["X"][:, :6]}], "mat")
    with pytest.raises(ValueError, match="is not subject 1, session T"):
        bci_iv_2a.read_raw(1, "T", path=folder / "A01E.mat")
    with pytest.raises(ValueError, match="6 channels"):
        read_raw(folder)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # MNE's use of pandas
def test_compressed_files_and_fif_round_trips_keep_the_trials(folder, runs):
    (folder / "A01E.mat").write_bytes(stand_ins.bci_iv_2a_mat(runs[2:4], compress=True))
    epochs = read_epochs(folder)
    epochs.save(folder / "x-epo.fif")
    saved = mne.read_epochs(folder / "x-epo.fif")
    assert saved.metadata.to_dict("list") == epochs.metadata.to_dict("list")
    assert_array_equal(saved.events[:, 2], labels(runs[:4]))


@pytest.mark.parametrize("gdf", [False, True])
def test_written_sessions_are_found_and_differ(tmp_path, gdf):
    files = stand_ins.write_bci_iv_2a(
        tmp_path, subjects=[4], n_runs=1, n_trials=1, gdf=gdf
    )
    assert bci_iv_2a.load_data(4, path=tmp_path, download=False) == files
    train, test = (
        bci_iv_2a.read_raw(4, s, path=tmp_path, download=False).get_data("C3")
        for s in "TE"
    )
    assert abs(np.corrcoef(train, test)[0, 1]) < 0.3
