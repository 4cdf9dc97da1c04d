import json
import sys

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
import stand_ins
from matplotlib.figure import Figure
from scipy.signal import welch
from scipy.stats import entropy
from sklearn.metrics import cohen_kappa_score

from mne_emd import __version__, decompose
from mne_emd.classifiers import GridSearchSVC
from mne_emd.datasets import cut_windows, simulate_motor_imagery
from mne_emd.decoding import HMMClassifier, IMFDecoder
from mne_emd.evaluation import kappa
from mne_emd.studies import (
    diez,
    elkafrawy,
    format_results,
    gupta,
    rahman,
    save_results,
    summarize,
    trad,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("stand-ins")
    stand_ins.write_keirn_aunon(root, subjects=[1], n_trials=2, duration=3.0)
    stand_ins.write_bci_iv_2a(root, subjects=[1], n_runs=1, n_trials=4)
    return {"path": root, "download": False, "quick": True}


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Return a function that saves a table, and reads back its further analyses."""

    def report(study, table):
        if study != "trad":  # the tests of the command draw the others
            monkeypatch.setattr(Figure, "savefig", lambda *args, **kwargs: None)
        files = save_results(study, table, tmp_path / "x")
        return {f.stem[2:]: pd.read_csv(f) for f in files if f.suffix == ".csv"}

    return report


@pytest.fixture(scope="module")
def diez_table(folder):
    return diez.run(**folder)


def test_diez_gives_its_three_tables(diez_table):
    table = diez_table.set_index(["method", "tasks"])
    assert len(table) == 2 * 3 + 3 + 14
    assert table.loc[("LDA", "BC"), "published"] == 0.8486
    assert table.loc[("NN 40-20", "BCLMR"), "published"] == 0.7833
    assert table.loc[("LDA on Var-Ent-LZ", "BCLMR"), "n_features"] == 90
    assert set(table["published_for"]) == {"this row"}
    row = table.loc["LDA", "BCLMR"]
    expected = kappa(row["paper_protocol_confusion"], method="diez").standard_error
    assert row["paper_protocol_kappa_se"] == pytest.approx(expected)


def test_diez_reports_bits_kappas_and_selected_features(diez_table, report):
    found = report("diez", diez_table)
    lda = diez_table.query("method == 'LDA'")
    pairs, five = (
        row for _, row in found["by-subject"].query("method == 'LDA'").iterrows()
    )
    p = lda["paper_protocol"].iloc[:2].mean()
    assert pairs["paper_protocol_bits"] == pytest.approx(
        1 - entropy([p, 1 - p], base=2)
    )
    assert five["paper_protocol_kappa"] == pytest.approx(
        (lda["paper_protocol"].iloc[2] - 0.2) / 0.8
    )
    assert (pairs["published_bits"], five["published_kappa"]) == (0.71, 0.66)

    selected = pd.Series(json.loads(lda["selected"].iloc[2]))
    assert selected.sum() == pytest.approx(lda["n_features_used"].iloc[2], abs=0.01)
    shares = found["selected"].set_index(["problem", "by", "name"])["share"]
    for key, pattern in [(("channel", "P3"), "^P3_"), (("feature", "RMS"), "rms$")]:
        expected = selected.filter(regex=pattern).sum() / selected.sum()
        assert shares.get(("ours, 5 tasks", *key), 0) == pytest.approx(expected)
    assert shares["published, 5 tasks", "feature", "RMS"] == 0.31
    np.testing.assert_allclose(shares.groupby(["problem", "by"]).sum(), 1)


def test_diez_finds_the_only_channel_that_tells_and_the_zeros_of_a_flat_one(report):
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 2, 100))
    X[:, 0] *= 1 + 3 * y[:, None]
    X[:, 1] = 0
    events = np.column_stack([np.arange(40), 0 * y, y])
    epochs = mne.EpochsArray(X, mne.create_info(["a__1", "b"], 100.0, "eeg"), events)
    found = report("diez", diez.run(epochs, quick=True, verbose="error"))
    channels = found["selected"].query("by == 'channel'")
    assert channels[["name", "share"]].to_numpy().tolist() == [
        ["a__1", pytest.approx(1)]
    ]
    modes = found["modes"].pivot_table("share", "mode", "content")
    assert modes.loc[1].to_dict() == {"IMF": 0.5, "residual": 0, "zeros": 0.5}
    np.testing.assert_allclose(modes.sum(axis=1), 1)
    assert not any(name.startswith("published") for name in found["by-subject"])


def test_a_table_of_an_earlier_release_is_still_reported(diez_table):
    text = format_results("diez", diez_table.drop(columns=["selected", "modes"]))
    assert "kappa by subject" in text


def test_rahman_gives_its_figures_and_tables(folder, report):
    whole = rahman.run(**folder)
    table = whole.query("tasks == 'BC'").set_index("method")
    statistics = [
        "mean",
        "median",
        "mode",
        "max",
        "min",
        "std",
        "rms",
        "entropy",
        "skewness",
        "kurtosis",
    ]
    assert table["n_features"].to_dict() == {
        **{f"inter-IMFCC{kernel}": 99 for kernel in ("", ", quadratic", ", linear")},
        "EF3": 72,
        "EF8": 192,
        "PAR4": 60,
        "PAR5": 75,
        "PAR6": 90,
        "inter-IMFCC, left-right pairs": 3 * (9 + 18),
        "inter-IMFCC, parietal pairs": 3 * (8 + 18),
        "inter-IMFCC, central pairs": 3 * (8 + 18),
        "inter-IMFCC, occipital pairs": 3 * (8 + 18),
        "inter-IMFCC, 1 IMF": 1 * (15 + 18),
        "inter-IMFCC, 2 IMFs": 2 * (15 + 18),
        "inter-IMFCC, 4 IMFs": 4 * (15 + 18),
        **{f"{name} alone": 6 * 3 for name in statistics},
        **{f"{name} with correlations": (15 + 6) * 3 for name in statistics},
    }
    assert table.loc["inter-IMFCC", "published"] == 0.9895
    assert np.isnan(table.loc["inter-IMFCC, linear", "published"])
    found = report("rahman", whole)
    by_imfs = found["n-imfs"].query("scores == 'paper_protocol' and tasks == 'BC'")
    assert by_imfs["label"].tolist() == ["1 IMF", "2 IMFs", "3 IMFs", "4 IMFs"]
    np.testing.assert_allclose(
        by_imfs["accuracy"], table.loc[by_imfs["method"], "paper_protocol"]
    )
    assert found["statistics"]["statistic"].unique().tolist() == statistics
    assert set(found["channel-pairs"]["tasks"]) == {"BC"}
    cost = found["cost"].set_index("method")
    assert cost["n_features"].tolist() == cost["published_n_features"].tolist()
    assert cost["milliseconds"].notna().all()
    assert cost.loc["EF8", "published_milliseconds"] == 2749.3


def test_gupta_gives_three_sifts_for_two_to_five_classes(folder, report):
    summary = summarize(table := gupta.run(**folder))
    methods = ["EMD", "EEMD", "CEEMDAN"]
    assert list(summary.index) == [(n, one) for n in range(2, 6) for one in methods]
    assert summary.loc[5, "published"].tolist() == [0.596, 0.6523, 0.6385]
    assert summary.notna().all(axis=None)
    means = report("gupta", table)["by-subject"].set_index(
        ["scores", "problem", "method"]
    )
    for scores in ("paper_protocol", "trial_grouped", "published"):
        found = means["accuracy"][scores, "3 classes", "EEMD"]
        assert found == pytest.approx(summary.loc[(3, "EEMD"), scores])


def test_elkafrawy_gives_kappas_from_t_to_e(folder, report):
    table = elkafrawy.run(**folder)
    decoder, control = "IMFDecoder", "IMFDecoder on a filter bank"
    assert table["method"].tolist()[1:] == [
        *(decoder, "CSP + LDA", control),
        *(f"{decoder}, adapted", f"{control}, adapted"),
    ]
    assert table["n_channels"].tolist() == [8] + [22] * 5
    assert set(table["protocol"]) == {"session T to E"}
    np.testing.assert_array_equal(table["published"], [0.44] + [np.nan] * 5)
    found = report("elkafrawy", table)
    paper = found["competition"].query("source != 'ours'")
    assert paper["kappa"].tolist() == [0.44, 0.57, 0.52, 0.3]
    assert paper["source"].str.startswith("published").all()
    assert found["by-subject"].iloc[-1].tolist() == [1, "published: the winner", 0.68]
    for row in table.itertuples():
        counts = np.ravel(row.paper_protocol_confusion)
        truth, guess = np.divmod(np.repeat(np.arange(16), counts), 4)
        assert len(truth) == row.n_test == (8 if "adapted" in row.method else 16)
        assert row.paper_protocol == pytest.approx(cohen_kappa_score(truth, guess))


def test_elkafrawy_adapts_on_twenty_unlabelled_trials_and_scores_the_rest():
    epochs = simulate_motor_imagery(
        n_trials=40, ch_names=["C3", "Cz", "C4"], sfreq=100, tmin=0.5, tmax=1.99, rng=0
    )
    epochs.metadata = pd.DataFrame({"session": ["T"] * 20 + ["E"] * 60})
    table = elkafrawy.run(epochs, verbose="error").set_index("method")
    X, y = epochs.get_data(), epochs.events[:, 2]
    for name, options in [("", {}), (" on a filter bank", {"method": "filter_bank"})]:
        today = IMFDecoder(100, **options).fit(X[:20], y[:20]).adapt(X[20:40])
        expected = cohen_kappa_score(y[40:], today.predict(X[40:]))
        found = table.loc[f"IMFDecoder{name}, adapted", "paper_protocol"]
        assert found == pytest.approx(expected)


def test_trad_shows_the_imfs_of_a_trial_and_their_spectra(imagery, report, monkeypatch):
    monkeypatch.setitem(sys.modules, "hmmlearn", None)
    imagery.metadata = pd.DataFrame({"subject": "$x^$", "session": ["T", "E"] * 20})
    found = report("trad", trad.run(imagery, verbose="error"))
    X = imagery.get_data(["C3", "C4"])[::2]
    modes = trad.make_pipeline(128)[:2].fit_transform(X)[:, 1]
    traces = found["imfs"].query("channel == 'C4'").groupby("mode")["amplitude"]
    np.testing.assert_allclose(traces.get_group("IMF2"), modes[0, 1], atol=1e-15)
    np.testing.assert_allclose(traces.get_group("signal"), modes[0].sum(0), atol=1e-15)
    freqs, density = welch(modes[:, 1], 128, nperseg=128)
    spectrum = found["spectra"].query("channel == 'C4' and mode == 'IMF2'")
    np.testing.assert_allclose(spectrum["frequency"], freqs)
    np.testing.assert_allclose(spectrum["decibels"], 10 * np.log10(density.mean(0)))


def test_trad_takes_the_hands_and_does_without_hmmlearn(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "hmmlearn", None)
    with pytest.warns(RuntimeWarning, match="Only LDA .* pip install hmmlearn"):
        table = trad.run(**folder)
    assert table["method"].tolist() == ["BP, LDA", "EMD + BP, LDA"]
    assert set(table["tasks"]) == {"left_hand vs right_hand"}
    assert table["published"][1] == pytest.approx((0.731 + 0.8312) / 2)


def test_trads_accuracy_rises_after_the_cue_and_is_averaged_there(imagery):
    table = trad.run(imagery)
    assert table["paper_protocol"].min() > 0.65
    curve = trad.accuracy_over_time(table).query("method == 'EMD + BP, LDA'")
    assert curve["accuracy"][curve["time"] <= 0].mean() < 0.65
    during = curve["accuracy"][curve["time"] >= 1.5].mean()
    assert table["paper_protocol"][1] == pytest.approx(during)


@pytest.mark.parametrize(("study", "n_windows"), [(diez, 9), (rahman, 19), (gupta, 20)])
def test_ten_seconds_give_the_papers_windows(study, n_windows, fingerprints):
    data = np.tile(fingerprints.get_data()[:4, :1], 2)
    trials = mne.EpochsArray(
        data, mne.create_info(1, 100.0, "eeg"), fingerprints.events[:4]
    )
    assert set(study.run(trials, quick=True)["n_windows"]) == {4 * n_windows}


def test_only_the_papers_protocol_mistakes_trials_for_tasks(fingerprints):
    row = rahman.run(fingerprints, quick=True).iloc[0]
    assert row["paper_protocol"] > 0.8
    assert row["trial_grouped"] < 0.62
    assert row["published"] == pytest.approx(0.9534, abs=1e-4)
    assert row["published_for"] == "the paper's own subjects"


def test_windows_that_know_their_trial_are_grouped_by_it(tasks):
    before = tasks.get_data()
    whole, cut = (
        gupta.run(one, quick=True) for one in (tasks, cut_windows(tasks, 0.5))
    )
    pd.testing.assert_frame_equal(whole, cut)
    assert whole["trial_grouped"].min() > 0.8
    np.testing.assert_array_equal(tasks.get_data(), before)


def test_one_trial_of_a_task_has_no_grouped_score(tasks):
    with pytest.warns(RuntimeWarning, match="one trial of 'rotation'"):
        table = gupta.run(tasks[:4], quick=True)
    assert table["trial_grouped"].isna().all()
    assert table["paper_protocol"].notna().all()


def test_an_interrupted_run_resumes_and_repeats_no_step(tasks, tmp_path, monkeypatch):
    expected = gupta.run(tasks, quick=True)
    n_fits, limit, fit = 0, 2 * 3, GridSearchSVC.fit  # a step of scoring has 3 folds

    def counted(self, X, y, groups=None):
        nonlocal n_fits
        if n_fits == limit:
            raise KeyboardInterrupt
        n_fits += 1
        return fit(self, X, y, groups)

    def run():
        return gupta.run(tasks, quick=True, cache=tmp_path)

    def saved():
        return {file: file.stat().st_mtime_ns for file in tmp_path.glob("*.npz")}

    monkeypatch.setattr(GridSearchSVC, "fit", counted)
    with pytest.raises(KeyboardInterrupt):
        run()
    limit, early = None, saved()
    pd.testing.assert_frame_equal(run(), expected)
    assert (len(early), n_fits) == (3 + 2, 3 * 2 * 3)  # sifts, then protocols
    assert early.items() < (whole := saved()).items()

    damaged = next(iter(early))
    damaged.write_bytes(damaged.read_bytes()[:100])
    pd.testing.assert_frame_equal(run(), expected)
    assert [file for file, _ in saved().items() - whole.items()] == [damaged]

    tasks.apply_function(lambda x: x[::-1])
    run()
    assert len(saved()) == 18


def test_another_versions_steps_are_kept_and_not_reused(tasks, tmp_path, capsys):
    expected = gupta.run(tasks, quick=True, cache=tmp_path)
    for file in list(tmp_path.iterdir()):
        np.savez(tmp_path / file.name.replace(__version__, "0.2.0"), n_used=1)
        file.unlink()
    table = gupta.run(tasks, quick=True, cache=tmp_path, verbose=True)
    pd.testing.assert_frame_equal(table, expected)
    assert "9 steps in" in (out := capsys.readouterr().out)
    assert "from another version" in out
    assert len(list(tmp_path.glob("*.npz"))) == 18


def test_each_window_is_sifted_once(tasks, monkeypatch):
    sifted, transform = [], rahman.Sifter.transform

    def counted(self, X):
        sifted.append(len(X))
        return transform(self, X)

    monkeypatch.setattr(rahman.Sifter, "transform", counted)
    rahman.run(tasks)
    assert [n for n in sifted if n > 1] == [6 * 7]  # single frames are timed


def test_threads_give_the_same_table(tasks):
    with joblib.parallel_config(backend="threading"):
        table = gupta.run(tasks, quick=True, n_jobs=2)
    pd.testing.assert_frame_equal(table, gupta.run(tasks, quick=True))


def test_metadata_split_subjects_and_join_sessions(imagery, monkeypatch):
    monkeypatch.setattr(trad, "HMMClassifier", lambda: HMMClassifier(1))
    imagery.metadata = pd.DataFrame(
        {"subject": ["a", "b"] * 20, "session": np.repeat(["T", "E"], 20)}
    )
    table = trad.run([imagery[20:], imagery[:20]], subjects="b")
    assert set(table["subject"]) == {"b"}
    assert set(table["protocol"]) == {"session T to E"}
    assert np.sum(table["paper_protocol_confusion"][2]) == 10


def test_items_that_claim_the_same_sessions_stay_apart(tasks):
    table = gupta.run([tasks, tasks], quick=True, subjects=[1, 2])
    assert table["subject"].tolist() == ["1"] * 3 + ["2"] * 3


def test_files_may_come_from_any_iterator(tasks, tmp_path):
    tasks.save(tmp_path / "ann-epo.fif")
    table = gupta.run(map(str, tmp_path.glob("*.fif")), quick=True)
    assert table["subject"].nunique() == 1


def test_without_the_papers_channels_all_are_used(imagery):
    with pytest.warns(RuntimeWarning, match=r"no good channel FC3, .* all 3 channels"):
        table = elkafrawy.run(imagery)
    assert set(table["protocol"]) == {"first half to second"}
    assert table["paper_protocol"].min() > 0.5


def test_imfs_bad_channels_and_other_kinds_are_left_out(tasks):
    expected = gupta.run(tasks.copy().pick(["C4", "P4"]), quick=True)
    tasks.pick(["C3", "C4", "P3", "P4"]).info["bads"] = ["C3"]
    tasks.set_channel_types({"P3": "eog"})
    table = gupta.run(decompose(tasks, n_imfs=2), quick=True)
    pd.testing.assert_frame_equal(table, expected)


def test_mistakes_are_named(tasks, imagery):
    with pytest.raises(TypeError, match=r"mne\.EpochsArray"):
        diez.run(tasks.get_data())
    with pytest.raises(ValueError, match="two kinds of event"):
        diez.run(tasks["baseline"])
    with pytest.raises(ValueError, match=r"subjects must be one of '1', .* got '8'"):
        diez.run(subjects=8, download=False)
    with pytest.raises(ValueError, match=r"Subject 1: .* NaN .* 'P3' of epoch 0"):
        gupta.run(tasks.copy().apply_function(lambda x: x * np.nan, "P3"))
    with pytest.raises(ValueError, match="only 3 windows"):
        diez.run(tasks.crop(0, 1))
    with pytest.raises(ValueError, match=r"training and .* test trials"):
        trad.run(imagery[:6])
    with pytest.raises(ValueError, match="no column 'over_time'"):
        trad.accuracy_over_time(pd.DataFrame({"method": [], "subject": []}))
