"""The record of what a cleaning did."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import mne
import numpy as np

from .._signal.runs import find_runs
from .._utils.checks import FloatArray
from ._detect import Marks
from ._pieces import Pieces

if TYPE_CHECKING:
    import pandas as pd


class Span(NamedTuple):
    """Samples that were repaired, up to but without ``stop``."""

    epoch: int
    start: int
    stop: int
    kind: str


@dataclass(frozen=True, repr=False)
class CleaningLog:
    """What :func:`~mne_emd.remove_artifacts` did.

    Parameters
    ----------
    spans : list of tuple
        The repaired spans as ``(epoch, start, stop, kind)``, in samples from the first
        of the Raw or of the epoch. All other samples are unchanged. The kind is
        ``"slow"`` (eyes, motion, electrode pops) or ``"muscle"``; the two may overlap.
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
    """

    spans: list[Span]
    time_share: float
    power_share: dict[str, float]
    clean_seconds: float
    sfreq: float
    method: str
    strength: float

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


def annotate_spans(raw: mne.io.BaseRaw, log: CleaningLog) -> None:
    """Add the spans under names that do not start with BAD, so that MNE keeps them."""
    if log.spans:
        _, starts, stops, kinds = map(np.array, zip(*log.spans, strict=True))
        raw.annotations.append(
            raw.first_time + starts / log.sfreq,
            (stops - starts) / log.sfreq,
            [f"repaired/{kind}" for kind in kinds],
        )


def find_spans(pieces: Pieces, marks: Marks) -> list[Span]:
    """Turn marked frames into spans of samples, in the order of time."""
    spans = []
    for epoch, start, stop, frames in pieces.stretches:
        for kind, marked in marks._asdict().items():
            for run in find_runs(marked[frames]):
                first, last = (min(start + edge * pieces.hop, stop) for edge in run)
                spans.append(Span(epoch, first, last, kind))
    return sorted(spans)


def share_of_time(pieces: Pieces, spans: list[Span]) -> float:
    """Return the share of the good samples that lie in a span."""
    covered = np.zeros(pieces.signals.shape[::2], bool)
    for epoch, start, stop, _ in spans:
        covered[epoch, start:stop] = True
    return float(covered.sum() / sum(s.stop - s.start for s in pieces.stretches))


def shares_of_power(pieces: Pieces, cleaned: FloatArray) -> list[float]:
    """Return the share of each channel's variance in the stretches that is gone."""

    def energy(signals: FloatArray, scale: float) -> float:
        return sum(
            (signals[:, start:stop] / scale).var(axis=1).sum() * (stop - start)
            for start, stop in pieces.spans
        )

    return [
        float(
            max(
                1 - energy(cleaned[:, k], scale) / energy(pieces.signals[:, k], scale),
                0,
            )
        )
        if scale
        else 0.0
        for k, scale in enumerate(pieces.ranges())
    ]
