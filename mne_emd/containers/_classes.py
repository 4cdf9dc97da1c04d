"""The three containers, and how they are saved as ordinary FIF."""

from pathlib import Path
from typing import Any, Self

import mne
import numpy as np

from .._compat.mne_private import Inst, as_plain, rebuild, samples
from .._input.fif import check_fif_name, escape_description, escape_names, write_fif
from .._input.layout import Layout, Record, split_description, write_record
from .._input.loading import shift_residuals
from .._io.files import PathLike
from .._utils.checks import FloatArray, check_choice
from .._utils.log import Verbose
from .._utils.public import public
from ._analyses import AnalysisMixin
from ._base import IMFMixin

_ALWAYS_SPLIT = 2**32  # bytes: twice the largest FIF file


class _Container(IMFMixin, AnalysisMixin):
    """The mixin, with the parts of MNE's interface that all three change."""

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
        check_fif_name(fname)
        options, plain = _writer_options(self, kwargs), _stand_in(self)
        write_record(plain.info, self._record() | _escape_text(plain))
        return write_fif(plain, fname, overwrite=overwrite, verbose=verbose, **options)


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

    def compute_psd(self, method: str = "welch", *args: Any, **kwargs: Any) -> Any:
        """Estimate the power spectrum.

        Parameters
        ----------
        method : str
            ``"welch"`` or ``"multitaper"``.
        *args, **kwargs
            As in :meth:`mne.io.Raw.compute_psd`.

        Returns
        -------
        mne.time_frequency.Spectrum
            The spectrum.
        """
        # MNE resolves "auto" by the name of the class.
        method = "welch" if method == "auto" else method
        return super().compute_psd(method, *args, **kwargs)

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

    # MNE's spectra refuse any subclass of Evoked but its own.
    def compute_psd(self, *args: Any, **kwargs: Any) -> Any:
        """Estimate the power spectrum.

        Parameters
        ----------
        *args, **kwargs
            As in :meth:`mne.Evoked.compute_psd`.

        Returns
        -------
        mne.time_frequency.Spectrum
            The spectrum.
        """
        return as_plain(self).compute_psd(*args, **kwargs)

    def compute_tfr(self, *args: Any, **kwargs: Any) -> Any:
        """Compute a time-frequency representation.

        Parameters
        ----------
        *args, **kwargs
            As in :meth:`mne.Evoked.compute_tfr`.

        Returns
        -------
        mne.time_frequency.AverageTFR
            The representation.
        """
        return as_plain(self).compute_tfr(*args, **kwargs)


def container_class(inst: Inst) -> type:
    """Return the container for this kind of data."""
    if isinstance(inst, mne.BaseEpochs):
        return IMFEpochs
    if isinstance(inst, mne.io.BaseRaw):
        return IMFRaw
    if isinstance(inst, mne.Evoked):
        return IMFEvoked
    if isinstance(inst, np.ndarray):
        cure = " For an array, call mne_emd.decompose(data, sfreq=...)."
    elif isinstance(inst, str | Path):
        cure = " Read the file first, with MNE or mne_emd.read_imfs()."
    else:
        cure = " Pass one at a time." if isinstance(inst, list | tuple) else ""
    raise TypeError(
        f"inst must be MNE Epochs, Raw or Evoked, got {type(inst).__name__}.{cure}"
    )


def wrap(like: Inst, data: FloatArray, info: mne.Info, record: Record) -> Inst:
    """Return the container that owns ``data`` and ``info``, and is otherwise alike."""
    out = rebuild(like, data, info, container_class(like))
    set_record(out, record)
    return out


def set_record(container: IMFMixin, record: Record) -> None:
    """Keep the record both on the container and in its description."""
    container._imf_record = record
    write_record(container.info, record)


def _writer_options(inst: Inst, options: dict[str, Any]) -> dict[str, Any]:
    if isinstance(inst, mne.Evoked):
        if options.get("fmt", "single") != "single":
            raise ValueError("MNE saves Evoked in single precision only: omit fmt.")
        return {name: value for name, value in options.items() if name != "fmt"}
    options = {"fmt": "double"} | options
    check_choice("fmt", options["fmt"], ("double", "single"))
    if options.get("picks") is not None:
        options["picks"] = Layout(inst.info).rows_with_modes(options["picks"])
    return options


def _stand_in(inst: Inst) -> Inst:
    """Return a plain object that MNE's writer may change."""
    # MNE calibrates Epochs in place while it writes them, unless it splits the file.
    is_touched = (
        isinstance(inst, mne.BaseEpochs)
        and any(channel["cal"] != 1 for channel in inst.info["chs"])
        and samples(inst).nbytes <= _ALWAYS_SPLIT
    )
    return as_plain(inst, share_data=not is_touched)


def _escape_text(inst: Inst) -> Record:
    """Make names and description ASCII for FIF; return what undoes it."""
    undo: Record = {}
    layout = Layout(inst.info)
    if renames := escape_names([*layout.recorded, *layout.owners.values()]):
        _rename_with_modes(inst, renames)
        undo["ch_names"] = {new: old for old, new in renames.items()}
    text, _ = split_description(inst.info)
    if text and not text.isascii():
        inst.info["description"] = escape_description(text)
        undo["description"] = {inst.info["description"]: text}
    return undo


def restore_text(inst: Inst, record: Record) -> Record:
    """Undo the escapes of a saved file; return the record without them."""
    record = dict(record)
    if renames := record.pop("ch_names", None):
        _rename_with_modes(inst, renames)
    if texts := record.pop("description", None):
        text, _ = split_description(inst.info)
        inst.info["description"] = texts.get(text, text)
    return record


def _rename_with_modes(inst: Inst, renames: dict[str, str]) -> None:
    """Rename those of the channels that are there, and their modes."""
    renames = Layout(inst.info).with_modes(renames)
    present = {old: new for old, new in renames.items() if old in inst.ch_names}
    inst.rename_channels(present)
