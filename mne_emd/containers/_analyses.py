"""The functions of spectra and viz, as methods of the containers."""

import importlib
import inspect
import re
from functools import wraps
from typing import TYPE_CHECKING, Any

_INST_PARAMETER = re.compile(r"^(?:inst|sfreq) : .*\n(?: +.*\n|\n(?= ))*", re.MULTILINE)


class _Method:
    """Becomes the function of its name, with its signature and documentation.

    That happens at first use, so that containers import neither Matplotlib nor pandas.
    """

    def __init__(self, package: str) -> None:
        self._package = f"mne_emd.{package}"

    def __set_name__(self, owner: type, name: str) -> None:
        self._owner, self._name = owner, name

    def __get__(self, inst: Any, owner: type | None = None) -> Any:
        package, name = importlib.import_module(self._package), self._name
        function = getattr(package, name)

        @wraps(function, assigned=("__name__",), updated=())
        def method(self: Any, *args: Any, **kwargs: Any) -> Any:
            return getattr(package, name)(self, *args, **kwargs)

        signature = inspect.signature(function)
        first, *others = signature.parameters.values()
        # A container knows its sampling rate; what follows that goes by keyword.
        names = [parameter.name for parameter in others]
        at = names.index("sfreq") if "sfreq" in names else len(names)
        later = [p.replace(kind=max(p.kind, p.KEYWORD_ONLY)) for p in others[at + 1 :]]
        parameters = [first.replace(name="self"), *others[:at], *later]
        vars(method)["__signature__"] = signature.replace(parameters=parameters)
        method.__qualname__ = f"{self._owner.__name__}.{name}"
        text = _INST_PARAMETER.sub("", inspect.getdoc(function) or "")
        # What follows the results refers to the function's own module.
        text = re.split(r"\n(?:See Also|References|Examples)\n---", text)[0]
        text = re.sub(r" \[\d+\]_", "", text)
        method.__doc__ = re.sub(r":func:`(\w+)`", rf":func:`~{self._package}.\1`", text)
        setattr(self._owner, name, method)
        return method.__get__(inst, owner)


class AnalysisMixin:
    """The spectra and pictures of the modes."""

    if TYPE_CHECKING:
        from ..rhythms import compute_cycles, compute_phase_aligned  # type: ignore[misc]
        from ..spectra import (  # type: ignore[misc]
            compute_hht,
            compute_holospectrum,
            compute_imf_power,
            compute_marginal_spectrum,
            imf_significance,
        )
        from ..viz import (  # type: ignore[misc]
            plot_hht,
            plot_imf_psd,
            plot_imf_topomap,
            plot_imfs,
        )
    else:
        compute_hht = _Method("spectra")
        compute_marginal_spectrum = _Method("spectra")
        compute_imf_power = _Method("spectra")
        compute_holospectrum = _Method("spectra")
        compute_cycles = _Method("rhythms")
        compute_phase_aligned = _Method("rhythms")
        imf_significance = _Method("spectra")
        plot_imfs = _Method("viz")
        plot_imf_psd = _Method("viz")
        plot_imf_topomap = _Method("viz")
        plot_hht = _Method("viz")
