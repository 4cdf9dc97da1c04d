"""The modes that a spectrum is made of: those stored, or those of shifted sifts.

One set of masks gathers the power of each band at its centre. In the mean over sets
a fraction of an octave apart, every frequency lies at a centre as often as at an edge.
"""

import math
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import map_coordinates

from .._input import Recording, read
from .._input.residual import ResidualCheck
from .._signal.flat_segments import find_flat_segments, find_runs
from .._signal.line_noise import find_line_noise, fit_line_noise, subtract_lines
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_choice,
    check_count,
    mode_indices,
)
from .._utils.docs import documented
from .._utils.log import Verbose, muted, progress_bar, warn
from .._utils.parallel import resolve_n_jobs
from ..exceptions import FixedBandsWarning, LineNoiseWarning, ResidualWarning
from ..sifting import sift
from ._grid import Bins, Spans
from ._instantaneous import TRANSFORMS, Transform

# The option that places a method's bands, and its value over the mask's frequency.
_SHIFTED = {"mask": ("mask_freqs", 1.0), "filter_bank": ("edges", 2 / 3)}
_HIGHEST = 0.45  # mask, over the sampling rate

_Function = TypeVar("_Function", bound=Callable[..., Any])

spectrum_docs: Callable[[_Function], _Function] = documented(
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
    """The arguments that all spectra share, checked, and the modes that they ask for.

    Without ``freqs`` there are no bins, and the modes stay apart.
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
        backend: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.data = data = read(inst, picks=picks)
        if data.kind == "array":
            raise TypeError(
                f"inst must be MNE data, got {type(inst).__name__}. Call "
                "mne_emd.decompose(data, sfreq=...) on the signals first."
            )
        self._bins = None if freqs is None else Bins(freqs, data.rate)
        self._backend, self._n_jobs = backend, n_jobs
        self._method = "filter_bank" if data.method == "filter_bank" else "mask"
        methods = [*TRANSFORMS, *_SHIFTED] if self._bins else TRANSFORMS
        if check_choice("method", method, methods) in _SHIFTED:
            self._method, method = method, "hilbert"
            n_shifts = 4 if n_shifts is None else n_shifts
        self.transform = Transform(data.rate, method, periodic)
        self._masks, self.n_sifts = None, n_shifts or 1
        if n_shifts is None:
            self.chosen = self._choose_stored(imfs)
        elif imfs is not None:
            raise ValueError(
                "imfs cannot go with n_shifts, as an IMF's number means another band "
                "in each sift. Leave imfs out, and choose the band with freqs."
            )
        else:
            self._masks = _shifted_masks(self.bins.band, data.rate, n_shifts)
            self.chosen = list(range(self._masks.shape[1]))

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
        self, description: str, verbose: Verbose
    ) -> Iterator[tuple[int, FloatArray, list[tuple[slice, Spans]]]]:
        """Yield a channel's index, its modes, and its runs of epochs with their spans.

        Each channel comes ``n_sifts`` times.
        """
        data = self.data
        if self._masks is None:
            unsifted, sifts = data.unsifted, self._stored()
            n_bands = len(set(self.chosen) - {data.n_imfs})
            is_fixed = data.method in (*_SHIFTED, "iterated_mask") and n_bands > 1
        else:
            unsifted, sifts = None, self._shifted(self._masks)
            is_fixed = self.n_sifts < 3
        if self._bins and is_fixed:
            warn(
                "Fixed masks or filters gather the power of each band at its centre, "
                "so this spectrum has peaks and holes that the data may lack. Pass "
                "n_shifts=4 to average over shifted bands, or take the power of each "
                "IMF with compute_imf_power().",
                FixedBandsWarning,
            )
        with progress_bar(len(data.names) * self.n_sifts, description, verbose) as bar:
            for channel, modes in sifts:
                flat = find_flat_segments(modes.sum(axis=1))
                if flat is not None and unsifted is not None:
                    flat |= unsifted
                yield channel, modes, _runs(data, unsifted if flat is None else flat)
                del modes  # before the next are read
                bar.update()

    def _choose_stored(self, imfs: ImfSelection) -> list[int]:
        if self._bins and self.data.n_imfs is None:
            raise TypeError(
                "These data carry no IMFs. Pass n_shifts=4 to sift them here, or call "
                "mne_emd.decompose() on them first (mne_emd.as_imfs() if they were "
                "exported with their IMFs)."
            )
        if self._backend is not None:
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

    def _shifted(self, masks: FloatArray) -> Iterator[tuple[int, FloatArray]]:
        """Yield each channel's index and modes, once for each set of masks."""
        data, bins = self.data, self.bins
        seconds = max(stop - start for start, stop in data.spans) / data.rate
        if bins.band[0] * seconds < 1:
            warn(
                f"Signals of {seconds:.3g} s hold no cycle of {bins.band[0]:g} Hz, so "
                "the slowest power stays in the residual and is missing here. Start "
                f"freqs at {2 / seconds:.2g} Hz, or pass longer signals.",
                ResidualWarning,
            )
        # Upsample until the masks lie below the Nyquist frequency.
        factor = math.ceil(masks.max() / (_HIGHEST * data.rate))
        spans = [(a * factor, (b - 1) * factor + 1) for a, b in data.spans]
        option, scale = _SHIFTED[self._method]
        n_jobs = resolve_n_jobs(self._n_jobs)
        size = max(2**18 // (data.n_epochs * data.n_times * factor), n_jobs)
        options: dict[str, Any] = {"n_jobs": n_jobs, "verbose": False}
        options |= {} if self._backend is None else {"backend": self._backend}
        causes: dict[type[Warning], str] = {}
        for first in range(0, len(data.names), size):
            part = data.take(data.names[first : first + size])
            signals = _upsample(_without_line_noise(part, bins), spans, factor)
            for freqs in masks:
                with muted() as held:
                    modes = sift(
                        signals,
                        n_imfs=len(freqs),
                        method=self._method,
                        sfreq=data.rate * factor,
                        spans=spans,
                        ch_names=part.names,
                        **{option: scale * freqs} | options,
                    )
                causes = {cause: text for text, cause in held.items()} | causes
                for row in range(len(part.names)):
                    yield first + row, modes[:, row, :, ::factor]
                del modes  # before the next sift
        for cause, text in causes.items():
            warn(text, cause)


def _runs(data: Recording, gaps: NDArray[np.bool_] | None) -> list[tuple[slice, Spans]]:
    """Group neighbouring epochs with the same spans between their gaps."""
    spans = [data.spans] * data.n_epochs
    if gaps is not None:
        for epoch in np.flatnonzero(gaps.any(axis=1)):
            spans[epoch] = [
                (start + first, start + last)
                for start, stop in data.spans
                for first, last in find_runs(~gaps[epoch, start:stop])
            ]
    runs, stop = [], 0
    for shared, run in groupby(spans):
        start, stop = stop, stop + len(list(run))
        runs.append((slice(start, stop), shared))
    return runs


def _shifted_masks(
    band: tuple[float, float], sfreq: float, n_shifts: int
) -> FloatArray:
    """Return sets of masks in Hz, (n_shifts, n_imfs), that each cover the band.

    They start at the top of the spectrum, as a mask holds slower rhythms out of its
    IMF only once the faster ones are gone. All lie on one grid, whatever the rate.
    """
    if check_count("n_shifts", n_shifts) > 64:
        raise ValueError(f"n_shifts must be at most 64, got {n_shifts}. Four will do.")
    # The first band is no octave, and must lie above the bins; upsampling gives room.
    factor = math.ceil(2.75 * band[1] / (_HIGHEST * sfreq))
    top = math.floor(n_shifts * math.log2(_HIGHEST * sfreq * factor))
    tops = 2 ** ((top - np.arange(n_shifts)) / n_shifts)
    return tops[:, None] / 2 ** np.arange(math.ceil(math.log2(tops[0] / band[0])) + 1)


def _without_line_noise(data: Recording, bins: Bins) -> FloatArray:
    """Return the signals less the lines outside the bins, which beat with the masks."""
    signals = data.check_finite(data.signals()).copy()
    for start, stop in data.spans:
        piece = signals[..., start:stop]
        lines = find_line_noise(piece, data.rate, data.line_freq)
        inside = [x for x in lines if bins.edges[0] <= x.freq < bins.edges[-1]]
        if outside := [x for x in lines if x not in inside]:
            piece[...] = subtract_lines([piece], data.rate, outside)[0]
        if inside:
            noise = fit_line_noise(piece, data.rate, inside).var(axis=-1)
            if (2 * noise > piece.var(axis=-1)).any():
                warn(
                    f"Line noise at {inside[0].freq:g} Hz is stronger than the rest of "
                    "the signal, and gives false power at other frequencies. Remove "
                    "it with notch_filter(), or end freqs below it.",
                    LineNoiseWarning,
                )
    return signals


def _upsample(signals: FloatArray, spans: Spans, factor: int) -> FloatArray:
    """Interpolate with a spline, which keeps the samples, and flat segments flat."""
    if factor == 1:
        return signals
    fine = np.zeros((*signals.shape[:2], (signals.shape[2] - 1) * factor + 1))
    for start, stop in spans:
        times = [np.arange(stop - start) / factor]
        for row in np.ndindex(signals.shape[:2]):
            piece = signals[row][start // factor : (stop - 1) // factor + 1]
            map_coordinates(piece, times, fine[row][start:stop], 5, "mirror")
    return fine
