"""What a release pickled still loads and gives the same; new pickles are public."""

import copy
import inspect
import lzma
import pickle
import pickletools
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from packaging.version import Version
from scipy.signal import hilbert
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import InconsistentVersionWarning

import mne_emd
from mne_emd import classifiers, decoding

VERSIONS, SAVED = {}, {}
for path in sorted(Path(__file__).parent.glob("*.pickle.xz")):
    release = path.name.removesuffix(".pickle.xz")
    with lzma.open(path) as file:
        VERSIONS[release], examples = pickle.load(file)
    SAVED |= {f"{release} {name}": data for name, data in examples.items()}
CLASSES = {
    getattr(module, name)
    for module in (mne_emd.containers, decoding, classifiers)
    for name in module.__all__
    if inspect.isclass(getattr(module, name))
}


def names_in(data):
    return {text for _, text, _ in pickletools.genops(data) if isinstance(text, str)}


def load(name):
    """Skip only an example with objects of a library that is older here."""
    modules = {text.partition(".")[0] for text in names_in(SAVED[name])}
    for package, saved in VERSIONS[name.split()[0]].items():
        is_named = package.replace("scikit-learn", "sklearn") in modules
        if is_named and Version(version(package)) < Version(saved):
            pytest.skip(f"{package} does not read what its later {saved} pickled")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        return pickle.loads(SAVED[name])


@pytest.mark.parametrize("name", SAVED)
def test_an_old_pickle_gives_what_it_gave_and_is_saved_again_publicly(name):
    old, method, arguments, expected = load(name)
    again = pickle.dumps(old)
    for model in (old, pickle.loads(again)):
        found = getattr(model, method)(*arguments)
        size = np.nanmax(abs(expected))
        assert_allclose(found, expected, rtol=1e-6, atol=1e-9 * size)
    assert private_names(again) == []


def test_old_fitted_features_keep_the_periodic_hilbert_transform():
    old, _, (modes,), _ = load("0.1.0 features")
    found = old.set_params(selected_funcs=["imf_inst_amplitude"]).transform(modes)
    expected = np.abs(hilbert(modes[:, :, :-1])).mean(axis=-1)
    assert_allclose(found, expected.reshape(len(modes), -1), rtol=1e-6)
    new = pickle.loads(pickle.dumps(decoding.IMFFeatures().fit(modes)))
    assert not new.periodic


def private_names(data):
    names = names_in(data)
    modules = [text for text in names if text.startswith("mne_emd.") and "._" in text]
    return modules + [text for text in names if text[:1] == "_" and text[1:2].isupper()]


@pytest.mark.parametrize(
    "name", [n for n in SAVED if not n.split()[1].startswith(("IMF", "stream", "live"))]
)
def test_an_old_estimator_can_be_fitted_anew_and_then_names_no_private_path(name):
    old, _, (X,), _ = load(name)
    X = [X] * 6 if hasattr(X, "info") else X.repeat(6, axis=0)
    if not isinstance(X, list):
        X = X * (1 + 0.1 * np.random.default_rng(0).standard_normal(X.shape))
    model = clone(old).fit(X, np.arange(12) // 6)
    assert private_names(pickle.dumps(model)) == []


def test_every_public_estimator_has_an_old_example():
    saved = set().union(*map(names_in, SAVED.values()))
    estimators = {c.__name__ for c in CLASSES if issubclass(c, BaseEstimator)}
    assert estimators <= saved


@pytest.mark.parametrize("cls", sorted(CLASSES, key=str))
def test_the_source_of_a_public_class_can_be_shown(cls):
    assert f"class {cls.__name__}(" in inspect.getsource(cls)


class Subclass(decoding.IMFDecoder):
    pass


def test_copies_and_subclasses_keep_their_class():
    for model in (decoding.IMFDecoder(100), Subclass(100)):
        for again in (copy.copy(model), copy.deepcopy(model)):
            assert type(again) is type(model)
            assert again.sfreq == 100
    score = mne_emd.evaluation.kappa([[5, 1], [1, 5]])
    assert pickle.loads(pickle.dumps(score, 0)) == score


def test_a_state_of_a_later_release_is_refused():
    state = decoding.IMFDecoder().__getstate__() | {"_state_version": 99}
    with pytest.raises(ValueError, match="Upgrade mne-emd"):
        decoding.IMFDecoder().__setstate__(state)
