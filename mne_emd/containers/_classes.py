"""The three containers: what they add to MNE's classes, and what they change."""

import importlib
import inspect
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import mne

from .._compat.mne_private import Inst, as_plain, kind_of, rebuild, samples
from .._input.fif import write_fif
from .._input.layout import Record, write_record
from .._input.loading import shift_residuals
from .._io.files import PathLike
from .._utils.checks import FloatArray
from .._utils.log import Verbose
from .._utils.public import public
from ._base import IMFMixin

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


def _as_in_mne(method: Callable[..., Any]) -> Any:
    """Run a method of MNE on plain data: its spectra go by the name of the class."""

    @wraps(method)
    def call(self: Inst, *args: Any, **kwargs: Any) -> Any:
        return method(as_plain(self), *args, **kwargs)

    return call


class _Container(IMFMixin):
    """The modes with their spectra and pictures, and a ``save`` that keeps them."""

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

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        if args and hasattr(args[0], "info"):
            raise TypeError(
                f"{type(self).__name__}() takes an array and an Info. For an MNE "
                "object, call mne_emd.decompose() or mne_emd.as_imfs()."
            )
        super().__init__(*args, **kwargs)
        self._layout().require_modes()

    def save(
        self,
        fname: PathLike,
        *,
        overwrite: bool = False,
        verbose: Verbose = None,
        **kwargs: Any,
    ) -> list[Path]:
        """Save as ordinary FIF, for :func:`~mne_emd.read_imfs` or plain MNE.

        The file is written whole or not at all, and records the sift's options.

        Parameters
        ----------
        fname : path-like
            A name that ends in ``-epo.fif``, ``_raw.fif`` or ``-ave.fif``, as MNE
            likes for this kind of data.
        overwrite : bool
            Whether to replace an existing file.
        verbose : bool | str | int | None
            Whether to say what was written. ``None`` follows MNE's log level.
        **kwargs
            Passed to MNE's ``save``, such as ``split_size``. For Epochs and Raw,
            ``fmt`` is ``"double"`` unless you ask for ``"single"``. For Raw,
            ``picks`` brings each channel's modes along.

        Returns
        -------
        list of pathlib.Path
            The files written: several if the data were split.
        """
        return write_fif(
            self, fname, self._record(), overwrite=overwrite, verbose=verbose, **kwargs
        )


class _WithBaseline(_Container):
    """A container of Epochs or an Evoked."""

    def apply_baseline(
        self, baseline: Any = (None, 0), *, verbose: Verbose = None
    ) -> Self:
        """Correct the baseline in place; the shift goes into the residuals.

        Parameters
        ----------
        baseline : tuple | None
            The interval in seconds, as in :meth:`mne.Epochs.apply_baseline`.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        IMFEpochs | IMFEvoked
            The same object.
        """
        layout = self._layout()
        parent: Inst = super()
        # For Evoked, MNE shifts misc channels too.
        rows = list(layout.modes.values()) if isinstance(self, mne.Evoked) else []
        modes = samples(self)[rows]
        parent.apply_baseline(baseline, verbose=verbose)
        samples(self)[rows] = modes
        shift_residuals(self, layout)
        return self


# MNE tells the kind of data by the direct bases, so the base classes are listed too.
@public("mne_emd")
class IMFEpochs(_WithBaseline, mne.EpochsArray, mne.BaseEpochs):
    """Epochs that carry the IMFs of their channels.

    Get them from :func:`decompose`, :func:`read_imfs` or :func:`as_imfs`. They can do
    all that :class:`mne.Epochs` can.

    Parameters
    ----------
    *args, **kwargs
        As in :class:`mne.EpochsArray`, for data that already have IMF channels.
    """


@public("mne_emd")
class IMFRaw(_Container, mne.io.RawArray, mne.io.BaseRaw):
    """A recording that carries the IMFs of its channels.

    Get it from :func:`decompose`, :func:`read_imfs` or :func:`as_imfs`. It can do all
    that :class:`mne.io.Raw` can.

    Parameters
    ----------
    *args, **kwargs
        As in :class:`mne.io.RawArray`, for data that already have IMF channels.
    """

    compute_psd = _as_in_mne(mne.io.BaseRaw.compute_psd)

    def export(
        self,
        fname: PathLike,
        fmt: str = "auto",
        physical_range: str | tuple[float, float] = "channelwise",
        *args: Any,
        **kwargs: Any,
    ) -> None:
        """Export to another format, from which :func:`as_imfs` takes the modes back.

        Parameters
        ----------
        fname : path-like
            The file.
        fmt : str
            The format; ``"auto"`` goes by the extension.
        physical_range : str | tuple
            What the integers of an EDF or BDF file span. MNE's ``"auto"`` gives all
            misc channels one range, in which a large one leaves the modes few steps.
        *args, **kwargs
            As in :meth:`mne.io.Raw.export`.
        """
        super().export(fname, fmt, physical_range, *args, **kwargs)


@public("mne_emd")
class IMFEvoked(_WithBaseline, mne.EvokedArray):
    """An evoked response that carries the IMFs of its channels.

    Get it from :func:`decompose`, :func:`read_imfs` or :func:`as_imfs`. It can do all
    that :class:`mne.Evoked` can.

    Parameters
    ----------
    *args, **kwargs
        As in :class:`mne.EvokedArray`, for data that already have IMF channels.
    """

    compute_psd = _as_in_mne(mne.Evoked.compute_psd)
    compute_tfr = _as_in_mne(mne.Evoked.compute_tfr)

    def plot(self, picks: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Draw the butterfly plot.

        Parameters
        ----------
        picks : str | list | slice | None
            The channels. ``None`` takes all but the modes.
        *args, **kwargs
            As in :meth:`mne.Evoked.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        return super().plot(self._or_recorded(picks), *args, **kwargs)

    def plot_joint(
        self, times: Any = "peaks", title: str = "", picks: Any = None, **kwargs: Any
    ) -> Any:
        """Draw the butterfly plot with topomaps.

        Parameters
        ----------
        times, title : optional
            As in :meth:`mne.Evoked.plot_joint`.
        picks : str | list | slice | None
            The channels. ``None`` takes all but the modes.
        **kwargs
            As in :meth:`mne.Evoked.plot_joint`.

        Returns
        -------
        matplotlib.figure.Figure | list
            A figure for each channel type.
        """
        return super().plot_joint(times, title, self._or_recorded(picks), **kwargs)

    def _or_recorded(self, picks: Any) -> Any:
        recorded = list(self._layout().recorded.values())
        return recorded if picks is None and recorded else picks


def wrap(like: Inst, data: FloatArray, info: mne.Info, record: Record) -> Inst:
    """Return the container that owns ``data`` and ``info``, and is otherwise alike."""
    classes = {"epochs": IMFEpochs, "raw": IMFRaw, "evoked": IMFEvoked}
    out = rebuild(like, data, info, classes[kind_of(like)])
    out._imf_record = record
    write_record(out.info, record)
    return out
