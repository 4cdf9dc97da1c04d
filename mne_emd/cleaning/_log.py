"""The record of what a cleaning did."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._signal.flat_segments import find_runs
from .._utils import log
from .._utils.checks import FloatArray
from .._utils.public import public
from ..sifting import describe_options
from ._detector import Marks
from ._pieces import Pieces
from ._repair import sift_options

if TYPE_CHECKING:
    import pandas as pd


@public("mne_emd.cleaning")
class Span(NamedTuple):
    """Samples that were repaired, up to but without ``stop``."""

    epoch: int
    start: int
    stop: int
    kind: str


@public("mne_emd.cleaning")
@dataclass(frozen=True, repr=False)
class CleaningLog:
    """What :func:`~mne_emd.remove_artifacts` did.

    Parameters
    ----------
    spans : list of tuple
        The repaired spans as ``(epoch, start, stop, kind)``, in samples from the first
        of the Raw or of the epoch. All other samples are unchanged. The kind is
        ``"slow"`` (eyes, motion, electrode pops), ``"muscle"`` or ``"spike"`` (one to
        three corrupt samples). Spans of different kinds may overlap.
    time_share : float
        The share of the good time that lies in a span, from 0 to 1.
    power_share : dict
        For each cleaned channel, the share of its variance that was removed.
    clean_seconds : float
        The time without artifacts in the data that were learned from.
    sfreq : float
        The sampling rate in Hz.
    method : str
        How the data were split into modes.
    strength : float
        The strength that was asked for.
    backend : str
        Who ran the sift.
    """

    spans: list[Span]
    time_share: float
    power_share: dict[str, float]
    clean_seconds: float
    sfreq: float
    method: str
    strength: float
    backend: str = "numba"

    def __str__(self) -> str:
        """Sum the cleaning up in a line."""
        if not self.spans:
            return "Found no artifact; the data are unchanged."
        most = max(self.power_share, key=self.power_share.__getitem__)
        return (
            f"Repaired {len(self.spans)} span(s), {self.time_share:.1%} of the time, "
            f"and removed {np.mean(list(self.power_share.values())):.1%} of the power "
            f"of the average channel (most in {most}: {self.power_share[most]:.1%})."
        )

    def __repr__(self) -> str:
        """Sum the cleaning up, as MNE's objects do."""
        return f"<CleaningLog | {self}>"

    def to_data_frame(self) -> "pd.DataFrame":
        """Return the spans as a table.

        Returns
        -------
        pandas.DataFrame
            The columns ``epoch``, ``onset``, ``duration`` and ``kind``. Times are in
            seconds from the first sample of the Raw or of the epoch.
        """
        import pandas as pd

        rows = [
            (epoch, start / self.sfreq, (stop - start) / self.sfreq, kind)
            for epoch, start, stop, kind in self.spans
        ]
        return pd.DataFrame(rows, columns=["epoch", "onset", "duration", "kind"])

    def _describe_methods(self) -> list[str | dict[str, Any]]:
        return [
            "Any corrupt samples were interpolated. Artifacts were marked where the "
            "power at 1-7 Hz or above 30 Hz far exceeded the channel's usual power "
            f"(strength {self.strength:g}).",
            describe_options(**sift_options(self.sfreq, self.method, self.backend)),
            "The first mask alone had 16 phases instead. "
            * (self.method == "mask")
            + "Within the marks, a multichannel Wiener filter (Somers et al., 2018) "
            "removed from each mode what its covariance in the unmarked data "
            f"({self.clean_seconds:.0f} s) did not explain.",
        ]


def give_back(
    pieces: Pieces,
    marks: Marks,
    cleaned: FloatArray,
    settings: CleaningLog,
    annotate: bool,
    verbose: log.Verbose,
) -> tuple[Any, CleaningLog]:
    """Return the cleaned data as the kind that went in, and the log filled in."""
    spans, covered = _find_spans(pieces, marks), np.zeros(pieces.spikes.shape, bool)
    for epoch, start, stop, _ in spans:
        covered[epoch, start:stop] = True
    shares = _shares_of_power(pieces, cleaned) if spans else np.zeros(cleaned.shape[1])
    done = replace(
        settings,
        spans=spans,
        time_share=float(covered[:, pieces.data.good_samples()].mean()),
        power_share=dict(zip(pieces.data.names, shares.tolist(), strict=True)),
        sfreq=pieces.sfreq,
    )
    out = pieces.data.like(cleaned, keep_others=True)
    if annotate and pieces.data.is_raw and spans:
        # The names do not start with BAD, so MNE keeps the data.
        _, starts, stops, kinds = map(np.array, zip(*spans, strict=True))
        out.annotations.append(
            out.first_time + starts / pieces.sfreq,
            (stops - starts) / pieces.sfreq,
            [f"repaired/{kind}" for kind in kinds],
        )
    log.info(str(done), verbose)
    return out, done


def _find_spans(pieces: Pieces, marks: Marks) -> list[Span]:
    """Return the spikes and the marked frames as spans, in the order of time."""
    spans = [
        Span(epoch, *run, "spike")
        for epoch, spikes in enumerate(pieces.spikes)
        for run in find_runs(spikes)
    ]
    for whole in pieces.stretches:
        for kind in ("slow", "muscle"):
            for run in find_runs(getattr(marks, kind)[whole.frames]):
                at = whole._replace(first=run[0], last=run[1]).samples()[2]
                spans.append(Span(whole.epoch, at.start, at.stop, kind))
    return sorted(spans)


def _shares_of_power(pieces: Pieces, cleaned: FloatArray) -> FloatArray:
    """Return the share of each channel's variance in the stretches that is gone."""
    energy = np.zeros((2, cleaned.shape[1]))
    for k, scale in enumerate(pieces.ranges()):
        for start, stop in pieces.spans:
            parts = (
                x[:, k, start:stop] / (scale or 1) for x in (pieces.recorded, cleaned)
            )
            energy[:, k] += [part.var(axis=1).sum() * (stop - start) for part in parts]
    return (energy[0] - energy[1]).clip(0) / np.where(energy[0] > 0, energy[0], 1)
