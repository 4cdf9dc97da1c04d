"""The modes that a spectrum is made of, in blocks that fit the cache."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input import Recording, read
from .._input.residual import ResidualCheck
from .._signal.flat_segments import find_flat_segments, find_runs
from .._utils.checks import FloatArray, ImfSelection, check_choice, mode_indices
from .._utils.docs import documented
from .._utils.log import Verbose, progress_bar, warn
from ..exceptions import FixedBandsWarning
from ._grid import Bins, Spans
from ._instantaneous import BLOCK, TRANSFORMS, Transform
from ._shifts import SHIFTED, shifted_masks, sift_shifted

Blocks = list[tuple[slice, Spans]]

spectrum_docs = documented(
    inst="""inst : mne.Epochs | mne.io.Raw | mne.Evoked
    The result of :func:`mne_emd.decompose`, or what MNE has made of it, such as
    Epochs cut from a decomposed Raw. With ``n_shifts``, plain data will do.""",
    transform="""n_shifts : int | None
    Sift the channels this many times, with masks an octave apart that cover
    ``freqs``, and average the spectra. Each set of masks lies ``1 / n_shifts`` of an
    octave above the last. Use 4 to compare conditions. Line noise outside ``freqs``
    is removed first, and a frequency needs two cycles in an epoch. ``None`` uses the
    stored IMFs, and warns if several of them come from one set of masks or filters.
method : {"hilbert", "normalized", "mask", "filter_bank"}
    The first two are the transforms of :func:`instantaneous`. ``"filter_bank"`` is
    the control, which shifts fixed filters in place of masks, and ``"mask"`` shifts
    masks. Both use the Hilbert transform, and four shifts by default. Otherwise
    ``n_shifts`` shifts masks, unless a filter bank decomposed the data.
periodic : bool
    Whether the transform joins each end to its start. See :func:`instantaneous`.""",
    leak="""Under plain EMD, a change in one rhythm shows at other frequencies too: a
simulated fall of 3.9 dB at 9-11 Hz lowers theta by 1.3 dB. One set of masks gives
noise false peaks of 11 dB instead. With ``n_shifts=4`` theta moves by 0.2 dB, and
the spectrum of noise is smooth, about 1 dB below Welch's (the control's, 2 dB). See
:doc:`/how_to/compare_conditions`.""",
    sift="""backend : str | None
    What runs the sifts of ``n_shifts``, as in :func:`mne_emd.sift`.
n_jobs : int | None
    The number of threads for those sifts; -1 uses every core.""",
)


class Source:
    """The stored modes of MNE data, or the modes of several shifted sifts.

    Without ``freqs`` there are no bins, and the modes stay apart. ``options`` are
    those of the sifts.
    """

    def __init__(
        self,
        inst: Any,
        freqs: ArrayLike | None,
        picks: Any,
        imfs: ImfSelection,
        method: str,
        periodic: bool,
        n_shifts: int | None = None,
        **options: Any,
    ) -> None:
        self.data = data = read(inst, picks=picks)
        if data.kind == "array":
            raise TypeError(
                f"inst must be MNE data, got {type(inst).__name__}. Call "
                "mne_emd.decompose(data, sfreq=...) on the signals first."
            )
        self._bins = None if freqs is None else Bins(freqs, data.rate)
        self._options = {k: v for k, v in options.items() if v is not None}
        self._method = "filter_bank" if data.method == "filter_bank" else "mask"
        if (
            self._bins
            and check_choice("method", method, [*TRANSFORMS, *SHIFTED]) in SHIFTED
        ):
            self._method, method = method, "hilbert"
            n_shifts = 4 if n_shifts is None else n_shifts
        self.transform = Transform(data.rate, method, periodic)
        self._masks, self.n_sifts = None, 1
        if n_shifts is None:
            self.chosen = self._choose_stored(imfs)
        elif imfs is not None:
            raise ValueError(
                "imfs cannot go with n_shifts, as an IMF's number means another band "
                "in each sift. Leave imfs out, and choose the band with freqs."
            )
        else:
            self._masks = shifted_masks(self.bins.band, data.rate, n_shifts)
            self.n_sifts, self.chosen = n_shifts, list(range(self._masks.shape[1]))

    @property
    def bins(self) -> Bins:
        """The bins of ``freqs``."""
        return self._bins or Bins([], self.data.rate)  # raises if there are none

    @property
    def is_partial(self) -> bool:
        """Whether some stored IMFs are left out."""
        n_imfs = self.data.n_imfs or 0
        return self._masks is None and not set(range(n_imfs)) <= set(self.chosen)

    def each(
        self, size: int, description: str, verbose: Verbose
    ) -> Iterator[tuple[int, FloatArray, Blocks]]:
        """Yield a channel's index, its modes, and blocks of up to ``size`` epochs.

        Each channel comes ``n_sifts`` times.
        """
        data = self.data
        if self._masks is None:
            unsifted, sifts = data.unsifted, self._stored()
        else:
            unsifted = None
            sifts = sift_shifted(
                data, self.bins, self._masks, self._method, self._options
            )
        self._warn_of_fixed_bands()
        usual = _epoch_blocks(data, size, unsifted)
        with progress_bar(len(data.names) * self.n_sifts, description, verbose) as bar:
            for channel, modes in sifts:
                flat = find_flat_segments(modes.sum(axis=1))
                if flat is not None and unsifted is not None:
                    flat |= unsifted
                blocks = usual if flat is None else _epoch_blocks(data, size, flat)
                yield channel, modes, blocks
                del modes  # before the next are read
                bar.update()

    def _choose_stored(self, imfs: ImfSelection) -> list[int]:
        if self._bins and self.data.n_imfs is None:
            raise TypeError(
                "These data carry no IMFs. Pass n_shifts=4 to sift them here, or call "
                "mne_emd.decompose() on them first (mne_emd.as_imfs() if they were "
                "exported with their IMFs)."
            )
        if "backend" in self._options:
            raise ValueError(
                "Nothing is sifted here without n_shifts, so backend cannot apply. "
                "Pass it to mne_emd.decompose(), or add n_shifts=4."
            )
        return mode_indices(imfs, self.data.require_modes())

    def _stored(self) -> Iterator[tuple[int, FloatArray]]:
        """Yield each channel's stored modes; then warn of bins in the residual."""
        data, last = self.data, self.data.require_modes()
        # Unless the last IMF is the last mode chosen, more IMFs would change nothing.
        check = None
        if self._bins and max(self.chosen) == last - 1:
            check = ResidualCheck(self.bins.band, data.rate, data.method)
        for channel, name in enumerate(data.names):
            modes = data.channel_modes(name, as_stored=last not in self.chosen)
            # The residual of a BAD span may be NaN, also in epochs cut across it.
            for index in () if np.isfinite(modes).all() else self.chosen:
                data.take([name]).check_finite(modes[:, index : index + 1])
            if check:
                check.add(modes, name, data.spans, data.unsifted)
            yield channel, modes
            del modes
        if check:
            check.warn()

    def _warn_of_fixed_bands(self) -> None:
        is_fixed = self.n_sifts < 3
        if self._masks is None:
            n_bands = len(set(self.chosen) - {self.data.n_imfs})
            is_fixed = self.data.method in (*SHIFTED, "iterated_mask") and n_bands > 1
        if self._bins and is_fixed:
            warn(
                "Fixed masks or filters gather the power of each band at its centre, "
                "so this spectrum has peaks and holes that the data may lack. Pass "
                "n_shifts=4 to average over shifted bands, or take the power of each "
                "IMF with compute_imf_power().",
                FixedBandsWarning,
            )


def _epoch_blocks(data: Recording, size: int, gaps: NDArray[np.bool_] | None) -> Blocks:
    """Group neighbouring epochs with the same spans between their gaps."""
    size = max(min(size, BLOCK // data.n_times), 1)
    spans = [data.spans] * data.n_epochs
    if gaps is not None:
        for epoch in np.flatnonzero(gaps.any(axis=1)):
            spans[epoch] = [
                (start + first, start + last)
                for start, stop in data.spans
                for first, last in find_runs(~gaps[epoch, start:stop])
            ]
    blocks, stop = [], 0
    for shared, run in groupby(spans):
        start, stop = stop, stop + len(list(run))
        blocks += [
            (slice(i, min(i + size, stop)), shared) for i in range(start, stop, size)
        ]
    return blocks
