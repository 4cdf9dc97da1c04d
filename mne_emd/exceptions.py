"""The warnings of mne-emd: one class for each cause, raised at most once a call.

:doc:`/reference/warnings` says what to do about each, and how to silence it.
"""

__all__ = [
    "AnnotationWarning",
    "CalibrationWarning",
    "EmptyBinsWarning",
    "EmptyModesWarning",
    "FileWarning",
    "FixedBandsWarning",
    "FlatSegmentWarning",
    "IncompleteDataWarning",
    "LineNoiseWarning",
    "MNEEMDWarning",
    "ModeMismatchWarning",
    "OutlierWarning",
    "ResidualWarning",
    "RhythmWarning",
    "SiftConvergenceWarning",
    "TimingWarning",
    "TrainingMismatchWarning",
    "TransposedDataWarning",
]


class MNEEMDWarning(RuntimeWarning):
    """The base class of all warnings of mne-emd."""


class AnnotationWarning(MNEEMDWarning):
    """The data include times that an annotation kept from being sifted."""


class CalibrationWarning(MNEEMDWarning):
    """There are too few clean data to learn from."""


class EmptyBinsWarning(MNEEMDWarning):
    """The chosen IMFs seldom visit some of the frequencies that were asked for."""


class EmptyModesWarning(MNEEMDWarning):
    """No mode lies at the frequencies that were asked for, so the result is zero."""


class FileWarning(MNEEMDWarning):
    """A file holds the data otherwise than expected, or has another name."""


class FixedBandsWarning(MNEEMDWarning):
    """One fixed set of bands puts peaks into a spectrum that the data lack."""


class FlatSegmentWarning(MNEEMDWarning):
    """A channel, an epoch or a segment is flat, and holds no signal."""


class IncompleteDataWarning(MNEEMDWarning):
    """Trials, channels or a package that an analysis expects are missing."""


class LineNoiseWarning(MNEEMDWarning):
    """Line noise, or an alias of it, changes the result."""


class ModeMismatchWarning(MNEEMDWarning):
    """An IMF's number means different things in signals that are used together."""


class OutlierWarning(MNEEMDWarning):
    """An epoch or a segment is far larger than the rest."""


class ResidualWarning(MNEEMDWarning):
    """Much of a band lies in the residual, and so is missing from the IMFs."""


class RhythmWarning(MNEEMDWarning):
    """The data hold no single clear rhythm, so its cycles say little."""


class SiftConvergenceWarning(MNEEMDWarning):
    """A sift reached its limit before its modes had settled."""


class TimingWarning(MNEEMDWarning):
    """The times or the sampling rate of the data disagree with what was stated."""


class TrainingMismatchWarning(MNEEMDWarning):
    """The data differ from those that the estimator was fitted on."""


class TransposedDataWarning(MNEEMDWarning):
    """The data look like samples by channels, but time must be the last axis."""
