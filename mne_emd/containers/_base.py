"""What IMFEpochs, IMFRaw and IMFEvoked can do beyond their MNE classes."""

import copy
import inspect
from collections.abc import Callable, Mapping
from typing import Any, Self

import mne
import numpy as np
from mne.defaults import DEFAULTS
from mne.io.constants import FIFF

from .._compat.mne_private import Inst
from .._input import Recording, read
from .._input.layout import Layout, Record, find_record, new_record
from .._input.recording import zeros
from .._input.residual import ResidualCheck
from .._signal.psd import in_band
from .._utils import log
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_band,
    check_flag,
    mode_indices,
    quote,
)
from ..exceptions import EmptyModesWarning

_ROUNDING = 1e-9  # of the largest mode


class IMFMixin:
    """Access to the modes that an MNE object carries in its misc channels."""

    info: mne.Info
    # The description holds the record too, since only that copy outlives the class.
    # This one outlives a change of the description.
    _imf_record: Record | None = None

    @property
    def n_imfs(self) -> int:
        """The number of IMFs of each channel, without the residual."""
        return self._layout().n_imfs

    @property
    def imf_ch_names(self) -> list[str]:
        """The decomposed channels, in the order of :meth:`get_imfs`."""
        return self._layout().decomposed

    @property
    def sift_options(self) -> dict[str, Any] | None:
        """The method and options of the sift, or None if their record was lost.

        Masks, edges and centres are those that were used, in Hz. Where each signal
        chose its own, they are medians, and ``"chosen_per_signal"`` has their range.
        """
        return copy.deepcopy(self._record().get("sift"))

    @log.warns_once
    def get_imfs(self, picks: Any = None, *, imfs: ImfSelection = "all") -> FloatArray:
        """Get the modes as an array.

        Parameters
        ----------
        picks : str | list | slice | None
            Decomposed channels by name, type or index into ``ch_names``. ``None``
            takes ``imf_ch_names``, with those that were marked bad since.
        imfs : int | str | list | None
            The modes, counted from 1, with ``"residual"`` for the residual.
            ``"all"`` takes every mode; ``"imfs"`` and ``None`` every IMF.

        Returns
        -------
        ndarray, shape ([n_epochs, ]n_channels, n_modes, n_times)
            A copy of the modes: by default the IMFs and, last, the residual, which
            sum to their channel.

        Raises
        ------
        ValueError
            If modes are missing, or stale because their channel has changed.
        """
        data = self._read(picks)
        indices = mode_indices(imfs, data.require_modes())
        out = zeros((data.n_epochs, len(data.names), len(indices), data.n_times))
        for row, modes in enumerate(data.each(indices, "", False)):
            out[:, row] = modes
        return out if data.is_epochs else out[0]

    def get_imf(
        self, imf: int | str, picks: Any = None, *, keep_bads: bool = False
    ) -> Inst:
        """Get one mode as plain MNE data.

        Parameters
        ----------
        imf : int | str
            The number of the IMF, from 1, or ``"residual"``.
        picks : str | list | slice | None
            Decomposed channels, as in :meth:`get_imfs`.
        keep_bads : bool
            Whether the bad channels that were not decomposed keep their place, as
            zeros and still marked bad, so that ``interpolate_bads`` can fill them.

        Returns
        -------
        mne.Epochs | mne.io.Raw | mne.Evoked
            The mode of each channel, under the channel's name, type and position.
        """
        if np.ndim(imf) or imf in ("all", "imfs"):
            raise TypeError(
                f"get_imf() takes one mode, got {imf!r}. Sum several with "
                "reconstruct(), or get them all with get_imfs()."
            )
        return self.reconstruct([imf], picks=picks, keep_bads=keep_bads)

    @log.warns_once
    def reconstruct(
        self,
        imfs: ImfSelection = None,
        *,
        exclude: ImfSelection = None,
        fmin: float | None = None,
        fmax: float | None = None,
        picks: Any = None,
        keep_others: bool = False,
        keep_bads: bool = False,
    ) -> Inst:
        """Sum modes, chosen by number or by frequency, into plain MNE data.

        Parameters
        ----------
        imfs : int | str | list | None
            Numbers of IMFs, from 1, and ``"residual"``. With neither these nor a
            band, all modes are summed; ``"imfs"`` sums all but the residual.
        exclude : int | str | list | None
            Modes to leave out of those that would be summed.
        fmin, fmax : float | None
            A band in Hz, instead of ``imfs``. Each channel of each epoch keeps the
            modes whose power-weighted mean frequency is at least ``fmin`` and below
            ``fmax``, by their cosine transform. The residual counts as a mode, and its
            offset as 0 Hz. A Raw gets one choice for each channel, from all times
            outside its BAD spans.
        picks : str | list | slice | None
            Decomposed channels, as in :meth:`get_imfs`.
        keep_others : bool
            Whether the other recorded channels (stimulus, EOG, bad ones, ...) come
            along, unchanged.
        keep_bads : bool
            Whether the bad channels that were not decomposed keep their place, as
            zeros and still marked bad, so that ``interpolate_bads`` can fill them.

        Returns
        -------
        mne.Epochs | mne.io.Raw | mne.Evoked
            The sums, under the channels' names, types and positions.
        """
        keep_others = check_flag("keep_others", keep_others)
        data = self._read(picks)
        sums, is_whole = sum_modes(data, imfs, exclude, fmin, fmax)
        if check_flag("keep_bads", keep_bads) and not keep_others:
            data, sums = self._with_bads(data, sums)
        out = data.like(sums, keep_others=keep_others)
        if not (data.is_raw or is_whole):
            out.baseline = None  # only the sum of all modes is baseline-corrected
        return out

    def to_emd(self, channel: str | int, *, imfs: ImfSelection = "all") -> FloatArray:
        """Get one channel's modes with time first, as the emd package takes them.

        Parameters
        ----------
        channel : str | int
            A decomposed channel, by name or by index into ``ch_names``.
        imfs : int | str | list | None
            The modes, as in :meth:`get_imfs`. By default the residual is the last, as
            in the result of ``emd.sift.sift``.

        Returns
        -------
        ndarray, shape (n_times, n_modes[, n_epochs])
            A copy of the modes. ``emd.spectra`` takes all epochs at once, and
            ``emd.cycles`` and ``emd.plotting`` take one: ``modes[..., 0]``.
        """
        names = self._layout().choose(channel)
        if len(names) > 1:
            raise ValueError(
                f"to_emd() takes one channel, got {quote(names)}. Name one of them."
            )
        return np.ascontiguousarray(self.get_imfs(names, imfs=imfs)[..., 0, :, :].T)

    def to_data_frame(self, *args: Any, **kwargs: Any) -> Any:
        """Export the data as a DataFrame, each mode in the unit of its channel.

        Parameters
        ----------
        *args, **kwargs
            As in :meth:`mne.Epochs.to_data_frame`. ``scalings`` of a channel type
            holds for the modes of those channels too.

        Returns
        -------
        pandas.DataFrame
            The table. Channels without a unit, and their modes, are not scaled.
        """
        parent: Inst = super()
        given = inspect.signature(parent.to_data_frame).bind(*args, **kwargs).arguments
        # MNE scales picked columns by the types of the first channels, so it gets ones.
        asked = given.pop("scalings", None) or {}
        scalings = DEFAULTS["scalings"] | asked
        table = parent.to_data_frame(**given, scalings=dict.fromkeys(scalings, 1.0))
        layout = self._layout()
        types = dict(zip(layout.rows, self.info.get_channel_types(), strict=True))
        factors = {name: scalings.get(types[name], 1.0) for name in layout.rows}
        for name in layout.decomposed:
            unit = self.info["chs"][layout.rows[name]]["unit"]
            if unit == FIFF.FIFF_UNIT_NONE and types[name] not in asked:
                factors[name] = 1.0
            factors |= dict.fromkeys(layout.modes_of(name), factors[name])
        if given.get("long_format"):
            names = table.get("channel", table.index)
            table["value"] *= [factors.get(name, 1.0) for name in names]
        else:
            columns = [name for name in factors if name in table]
            table[columns] *= [factors[name] for name in columns]
        return table

    def pick_with_imfs(self, picks: Any) -> Self:
        """Keep some recorded channels together with their modes, in place.

        MNE's ``pick`` keeps just what it is asked for, so it drops the modes.

        Parameters
        ----------
        picks : str | list | slice
            Channels by name, type or index.

        Returns
        -------
        IMFEpochs | IMFRaw | IMFEvoked
            The same object.
        """
        inst: Inst = self
        return inst.pick(self._layout().rows_with_modes(picks))

    def rename_channels(
        self,
        mapping: Mapping[str, str] | Callable[[str], str],
        *args: Any,
        **kwargs: Any,
    ) -> Self:
        """Rename channels in place; their modes follow.

        Parameters
        ----------
        mapping : dict | callable
            New names by old name, or a function of a recorded channel's name.
        *args, **kwargs
            As in :meth:`mne.io.Raw.rename_channels`.

        Returns
        -------
        IMFEpochs | IMFRaw | IMFEvoked
            The same object.
        """
        layout = self._layout()
        if callable(mapping):
            mapping = {name: mapping(name) for name in layout.recorded}
        if isinstance(mapping, Mapping):
            mapping = layout.with_modes(mapping)
        parent: Inst = super()
        return parent.rename_channels(mapping, *args, **kwargs)

    def _record(self) -> Record:
        return find_record(self) or new_record(0, None)

    def _layout(self) -> Layout:
        return Layout(self.info, self._record()["n_imfs"])

    def _read(self, picks: Any) -> Recording:
        return read(self, picks=self._layout().choose(picks), allow_empty=True)

    def _with_bads(
        self, data: Recording, sums: FloatArray
    ) -> tuple[Recording, FloatArray]:
        """Add zeros for the bad channels of the chosen types, in their places."""
        layout = self._layout()
        names = [
            name
            for name, row in layout.recorded.items()
            if name in data.names
            or (
                name in self.info["bads"]
                and name not in layout.decomposed
                and mne.channel_type(self.info, row) in data.types
            )
        ]
        padded = zeros((data.n_epochs, len(names), data.n_times))
        padded[:, [names.index(name) for name in data.names]] = sums
        return read(self, picks=names, allow_empty=True), padded


def sum_modes(
    data: Recording,
    imfs: ImfSelection,
    exclude: ImfSelection,
    fmin: float | None,
    fmax: float | None,
) -> tuple[FloatArray, bool]:
    """Return (n_epochs, n_channels, n_times), and whether no mode was left out."""
    n_imfs = data.require_modes()
    by_band = fmin is not None or fmax is not None
    if by_band and imfs is not None:
        raise ValueError("Choose modes either by imfs or by fmin and fmax, not both.")
    band = check_band(fmin, fmax)
    allowed = np.zeros(n_imfs + 1, bool)
    allowed[mode_indices("all" if imfs is None else imfs, n_imfs)] = True
    if exclude is not None and np.array(exclude, object).size:
        allowed[mode_indices(exclude, n_imfs)] = False
        if not allowed.any():
            raise ValueError(f"exclude={exclude!r} leaves no mode. Exclude fewer.")
    sums = zeros((data.n_epochs, len(data.names), data.n_times))
    emptied = np.zeros((len(data.names), data.n_epochs), bool)
    check = ResidualCheck(band, data.rate, data.method)
    is_whole = True
    for row, name in enumerate(data.names):
        modes, chosen = data.channel_modes(name), allowed
        if by_band:
            chosen = allowed & in_band(modes, data.rate, band, data.spans)
            sizes = np.ptp(modes[..., data.good_samples()], axis=-1)
            present = sizes > _ROUNDING * sizes.max(axis=-1, keepdims=True)
            emptied[row] = present.any(axis=-1) & ~(chosen & present).any(axis=-1)
            if len(modes) and not chosen[:, -1].all():
                check.add(modes, name, data.spans, data.unsifted)
        is_whole &= bool(chosen.all())
        sums[:, row] = modes.sum(axis=-2, where=chosen[..., np.newaxis])
    if emptied.any():
        names = [data.names[row] for row in np.flatnonzero(emptied.any(axis=1))]
        count = f"{len(names)} of {len(data.names)} channels ({quote(names)})"
        if data.n_epochs > 1:
            count += f", in {emptied.sum()} of {emptied.size} signals"
        log.warn(
            f"No mode has its mean frequency between {band[0]:g} and "
            f"{min(band[1], data.rate / 2):g} Hz in {count}, so the result is zero "
            "there. Widen the band, or give every channel a mode in it with "
            "decompose(method='mask', mask_freqs=...) or method='filter_bank'.",
            EmptyModesWarning,
        )
    check.warn()
    return sums, is_whole
