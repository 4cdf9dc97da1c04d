"""Versioned state for pickles, and what keeps those of earlier releases loading."""

import inspect
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

# The private modules that released pickles name, and where their names are now. A name
# that is not found there was a private class, and loads as an OldPart.
_MOVED = {
    "cleaning._detect": "cleaning",
    "cleaning._log": "cleaning",
    "cleaning._model": "cleaning",
    "cleaning._transformer": "cleaning",
    "decoding._few_sources": "decoding",
    "decoding._grid_svc": "classifiers",
    "decoding._hmm": "classifiers",
    "decoding._levenberg_marquardt": "classifiers",
    "decoding._readout": "decoding",
    "decoding._rhythms": "decoding",
    "decoding._views": "decoding",
    "decoding._wilks": "classifiers",
    "evaluation._kappa": "evaluation",
    "evaluation._paired": "evaluation",
    "evaluation._ranks": "evaluation",
    "features._band_power": "features",
    "features._between": "features",
    "features._edge_freq": "features",
    "features._entropy": "features",
    "features._hilbert": "features",
    "features._hurst": "features",
    "features._lempel_ziv": "features",
    "features._moments": "features",
    "features._relative_energy": "features",
    "features._table": "features",
    "sifting._centres": "sifting",
    "sifting._horizon": "sifting",
    "sifting._plan": "sifting",
    "sifting._quality": "sifting",
    "sifting._robust_sd": "sifting",
    "sifting._stream": "sifting",
    "spectra._instantaneous": "spectra",
    "spectra._phase_aligned": "rhythms",
    "studies._filters": "studies._steps",
    "studies._mental_task": "studies.mental_task",
    "studies._trad_steps": "studies._steps",
}
_RENAMED = {"_budget": "feature_budget"}
# What fit has learnt since 0.1, with the values that switch it off.
_LEARNT: dict[str, Any] = {"_hum": {}, "_types": None, "_power_range": None}


class Versioned:
    """Saves a version with the state, and brings an older state up to date.

    A state holds only arrays, plain values and public classes. A class that changes
    its state raises ``_state_version``, and converts older ones in ``_upgrade``.
    """

    _state_version: ClassVar[int] = 1  # those of 0.1 and 0.2 have none, and count as 0

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return {**(state or {}), "_state_version": self._state_version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_state_version", 0)
        if version > self._state_version:
            raise ValueError(
                f"This {type(self).__name__} was saved by a later release of mne-emd. "
                "Upgrade mne-emd to load it."
            )
        if version < self._state_version:
            if hasattr(self, "get_params"):
                state = _complete(type(self), state, version)
            state = self._upgrade(state, version)
        getattr(super(), "__setstate__", vars(self).update)(state)

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return state


class OldPart:
    """Takes the attributes of an old private object; those of a tuple as ``fields``."""

    fields: tuple[Any, ...]

    def __new__(cls, *fields: Any) -> "OldPart":
        part = super().__new__(cls)
        if fields:
            part.fields = fields
        return part


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        module = import_module("mne_emd." + _MOVED[self.__name__.partition(".")[2]])
        return getattr(module, _RENAMED.get(name, name), OldPart)


def keep_old_paths(package: str) -> None:
    """Let pickle import the modules that ``package`` once had."""
    for old in _MOVED:
        name = f"mne_emd.{old}"
        path = Path(__file__).parents[1].joinpath(*old.split(".")).with_suffix(".py")
        if name.startswith(package) and not path.exists():
            sys.modules[name] = _OldModule(name)


def _complete(cls: type, state: dict[str, Any], version: int) -> dict[str, Any]:
    """Add to an estimator's state the parameters that it was saved without."""
    parameters = inspect.signature(cls).parameters.values()
    added = {p.name: p.default for p in parameters if p.default is not p.empty}
    if "periodic" in added and "n_features_in_" in state:
        added["periodic"] = True  # the steps after it were fitted on such features
    if (
        not version
        and "info_" in state
        and ("options_" in state or "mode_names_" in state)
    ):
        added |= _LEARNT
    return added | state
