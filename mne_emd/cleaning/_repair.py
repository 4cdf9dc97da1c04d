"""Learning a model from the clean pieces of a recording, and repairing the others."""

import numpy as np
from joblib import Parallel, delayed
from scipy import linalg

from .._signal.outliers import Mask
from .._utils import log
from .._utils.checks import FloatArray
from ._detector import Marks, Survey
from ._pieces import CONTEXT, Piece, Pieces
from ._wiener import FADE, Model, mode_freqs, split


def learn(pieces: Pieces, found: Survey, method: str, backend: str) -> Model:
    """Learn each mode's covariance from the frames that hold no artifact."""
    units = found.levels.units
    freqs, n_channels = mode_freqs(pieces.sfreq), len(units)
    clean = np.array([_clean_frames(found, freq) for freq in freqs])
    covariances = np.zeros((len(freqs), n_channels, n_channels))
    counts = np.zeros(len(freqs))
    for piece in _sample(pieces, clean):
        modes = split(pieces.load(piece, units), pieces.sfreq, method, backend)
        for k, mode in enumerate(modes):
            frames = CONTEXT + np.flatnonzero(clean[k, piece.frames])
            part = mode.reshape(n_channels, -1, pieces.hop)[:, frames]
            part = part.reshape(n_channels, -1)
            covariances[k] += part @ part.T
            counts[k] += part.shape[1]
    for covariance, count, freq in zip(covariances, counts.clip(1), freqs, strict=True):
        # Few cycles for many channels leave directions that only seem to be empty.
        loading = 0.01 + min(0.1 * n_channels / (freq * count / pieces.sfreq), 1)
        covariance += np.diag(loading * np.diag(covariance) + 1e-6 * count)
        covariance /= count
    # Restless eyes and tonic muscle leave no moment clean, so the shape of the EEG's
    # spectrum stands in: it rises by 1/f**2 at most, and falls fast above 16 Hz.
    for k in np.flatnonzero(freqs < 4).tolist():
        covariances[k] = _at_most(covariances[k], 2 * covariances[k - 1])
    if (tonic := found.levels.tonic[:, 0]).any():
        for k in np.flatnonzero(freqs > 16).tolist()[::-1]:
            ceiling = 0.35 * covariances[k + 1] + np.diag(1e3 * ~tonic)
            covariances[k] = _at_most(covariances[k], ceiling)
    roots = np.asarray(np.linalg.cholesky(covariances), np.float64)
    return Model(found.levels, roots, method, backend)


def repair(
    model: Model, pieces: Pieces, marks: Marks, n_jobs: int, verbose: log.Verbose
) -> FloatArray:
    """Return a copy of the signals, changed in the marked frames alone."""
    signals, either = pieces.signals.copy(), marks.either
    todo = [p for p in pieces if either[_frames(p, FADE, p.last + FADE)].any()]
    pool = Parallel(n_jobs, require="sharedmem", return_as="generator")
    artifacts = pool(delayed(_estimate)(model, pieces, p, marks) for p in todo)
    with log.progress_bar(len(todo), "Cleaning", verbose, unit="piece") as bar:
        for artifact, piece in zip(artifacts, todo, strict=True):
            part = signals[piece.stretch.epoch, :, pieces.samples(piece, FADE)]
            np.subtract(part, artifact, out=part, where=artifact != 0)
            bar.update()
    # Each piece loses power, drift aside. But a repair may happen to add to the drift.
    for epoch, start, stop in {piece.stretch[:3] for piece in todo}:
        old, new = (x[epoch, :, start:stop] for x in (pieces.signals, signals))
        for row, unit in enumerate(model.levels.units):
            if unit and (new[row] / unit).var() > 1.02 * (old[row] / unit).var():
                new[row] = old[row]
    return signals


def _estimate(model: Model, pieces: Pieces, piece: Piece, marks: Marks) -> FloatArray:
    """Return the artifact in a piece and ``FADE`` frames on each side."""
    data, hop = pieces.load(piece, model.levels.units), pieces.hop
    marks = marks.take(
        _frames(piece, CONTEXT, piece.first - CONTEXT + data.shape[1] // hop)
    )
    recorded = pieces.signals[piece.stretch.epoch, :, pieces.samples(piece, CONTEXT)]
    samples = pieces.samples(piece, FADE)
    start = (CONTEXT - min(piece.first, FADE)) * hop
    own = slice(start, start + samples.stop - samples.start)
    # The weights sum to one with those of the piece's neighbours.
    frames = (np.arange(own.start, own.stop) + 0.5) / hop - CONTEXT + piece.first
    rise = frames - piece.first if piece.first else np.inf
    is_last = piece.frames.stop == piece.stretch.frames.stop
    fall = np.inf if is_last else piece.last - frames
    weights = np.zeros(data.shape[1])
    weights[own] = np.clip(0.5 + np.minimum(rise, fall) / (2 * FADE), 0, 1)
    return model.estimate(data, recorded, pieces.sfreq, marks, weights)[:, own]


def _frames(piece: Piece, before: int, stop: int) -> np.ndarray:
    """Return frames from ``before`` a piece to ``stop``, held at its stretch's ends."""
    own = piece.stretch.frames
    frames = own.start + np.arange(piece.first - before, stop)
    return frames.clip(own.start, own.stop - 1)


def _clean_frames(found: Survey, freq: float) -> Mask:
    """Return the frames to learn a mode from: the unmarked, or else the quietest."""
    usable = found.usable
    clean = usable & ~found.marks.of_kind(freq, 4, 32)
    if clean.sum() >= 0.15 * usable.sum():
        return clean
    powers = found.powers
    power = powers.slow if freq < 4 else powers.fast + powers.slow * (freq < 32)
    size = np.nansum(power / found.levels.eeg, axis=0)
    return usable & (size <= np.quantile(size[usable], 0.3))


def _sample(pieces: Pieces, clean: Mask) -> list[Piece]:
    """Return pieces from all over the data, with two clean minutes for each mode."""
    every = list(pieces)
    counts = np.array([clean[:, piece.frames].sum(axis=1) for piece in every])
    chosen = np.zeros(len(every), bool)
    for column in counts.T:
        stride = max(int(column.sum() / pieces.frame_rate / 120), 1)
        stride = 2 ** int(np.log2(stride))  # so that the modes choose the same pieces
        chosen[np.flatnonzero(column)[::stride]] = True
    return [every[index] for index in np.flatnonzero(chosen)]


def _at_most(covariance: FloatArray, ceiling: FloatArray) -> FloatArray:
    """Lower a covariance in the directions where it exceeds another."""
    ratios, filters = linalg.eigh(covariance, ceiling)
    patterns = ceiling @ filters
    return (patterns * ratios.clip(1e-9, 1)) @ patterns.T
