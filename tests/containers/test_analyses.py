import inspect

import pytest

from mne_emd import IMFEpochs, decompose, rhythms, spectra, viz

NAMES = sorted({*spectra.__all__, *rhythms.__all__, *viz.__all__} & set(dir(IMFEpochs)))


def _home(name):
    if name in rhythms.__all__:
        return rhythms
    return viz if name.startswith("plot") else spectra


def _parameters(function):
    parameters = list(inspect.signature(function).parameters.values())[1:]
    return [
        (p.name, p.kind == p.VAR_KEYWORD, p.default)
        for p in parameters
        if p.name != "sfreq"
    ]


@pytest.mark.parametrize("name", NAMES)
def test_a_method_takes_and_passes_on_all_that_its_function_takes(
    epochs, name, monkeypatch
):
    function = getattr(_home(name), name)
    assert _parameters(getattr(IMFEpochs, name)) == _parameters(function)
    monkeypatch.setattr(_home(name), name, inspect.signature(function).bind)
    given = {p: object() for p, is_rest, _ in _parameters(function) if not is_rest}
    out = decompose(epochs, n_imfs=1)
    received = dict(getattr(out, name)(**given).arguments)
    assert received.pop("inst") is out
    assert received == given


@pytest.mark.parametrize("name", NAMES)
def test_a_method_has_the_documentation_of_its_function(name):
    text = getattr(IMFEpochs, name).__doc__
    assert text.splitlines()[0] == getattr(_home(name), name).__doc__.splitlines()[0]
    assert "\npicks : " in text
    assert "\ninst : " not in text
