"""The repair: modes an octave apart, and a Wiener filter on each.

Data have shape (n_channels, n_times), in units of each channel's usual amplitude.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage

from .._signal.outliers import Mask
from .._utils import log
from .._utils.checks import FloatArray
from ..sifting import sift
from ._detector import Levels, Marks, Survey, bands
from ._pieces import (
    CONTEXT,
    Piece,
    Pieces,
    frame_length,
    hann,
    interpolate_frames,
    local_power,
    smooth,
)

_FADE = 3  # frames over which a repair fades in, and one piece into the next


class Model(NamedTuple):
    """What clean data look like."""

    levels: Levels
    roots: FloatArray  # Cholesky factors, (n_modes, n_channels, n_channels)
    method: str
    backend: str
    negligible: float = 0.6  # of the usual power: where half an estimate is subtracted

    def state(self) -> dict[str, Any]:
        """Return arrays and plain values, for a pickle."""
        return self._asdict() | {"levels": self.levels._asdict()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Model":
        """Return the model that gave :meth:`state`."""
        return cls(**state)._replace(levels=Levels(**state["levels"]))

    def estimate(
        self,
        data: FloatArray,
        recorded: FloatArray,
        sfreq: float,
        marks: Marks,
        weights: FloatArray,
    ) -> FloatArray:
        """Return the artifact in whole frames of data, in the unit of ``recorded``.

        It is zero outside the marks, and is multiplied by ``weights``, (n_times,).
        """
        hop, artifact = frame_length(sfreq), np.zeros_like(data)
        marked = marks.either.repeat(hop)
        inside = ndimage.uniform_filter1d(marked.astype(float), 2 * _FADE * hop + 1)
        weights = weights * np.clip(2 * inside - 1, 0, 1) * marked
        modes = _split(_without_rhythm(data, sfreq), sfreq, self.method, self.backend)
        for mode, root, freq in zip(modes, self.roots, _mode_freqs(sfreq), strict=True):
            suspect = marks.of_kind(freq, 8, 16).repeat(hop)
            artifact += _wiener(mode, root, freq, sfreq, weights > 0, suspect)
        # A channel's EEG resembles another's artifact by chance, or shares its noise.
        # So it is repaired only for a large slow artifact, or for muscle of its own.
        power = local_power(artifact, sfreq, 3) * smooth(marks.slow.astype(float), 5)
        gains = 1 / (1 + (self.negligible / power.clip(1e-30)) ** 3)
        gains = np.maximum(gains, smooth(marks.active.astype(float), 5))
        artifact *= weights * interpolate_frames(gains, hop, len(weights))
        return _confine(artifact, data, recorded, self.levels.units)


def learn(pieces: Pieces, found: Survey, method: str, backend: str) -> Model:
    """Learn each mode's covariance from the frames that hold no artifact."""
    units = found.levels.units
    freqs, n_channels = _mode_freqs(pieces.sfreq), len(units)
    clean = np.array([_clean_frames(found, freq) for freq in freqs])
    covariances = np.zeros((len(freqs), n_channels, n_channels))
    counts = np.zeros(len(freqs))
    for piece in _sample(pieces, clean):
        modes = _split(pieces.load(piece, units), pieces.sfreq, method, backend)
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
    todo = [p for p in pieces if either[p.frames_around(_FADE, _FADE)].any()]
    pool = Parallel(n_jobs, require="sharedmem", return_as="generator")
    artifacts = pool(delayed(_estimate)(model, pieces, p, marks) for p in todo)
    with log.progress_bar(len(todo), "Cleaning", verbose, unit="piece") as bar:
        for artifact, piece in zip(artifacts, todo, strict=True):
            part = signals[piece.samples(_FADE)]
            np.subtract(part, artifact, out=part, where=artifact != 0)
            bar.update()
    # Each piece loses power, drift aside. But a repair may happen to add to the drift.
    for at in (s.samples() for s in pieces.stretches if either[s.frames].any()):
        rows = zip(pieces.signals[at], signals[at], model.levels.units, strict=True)
        for old, new, unit in rows:
            if unit and (new / unit).var() > 1.02 * (old / unit).var():
                new[:] = old
    return signals


def _estimate(model: Model, pieces: Pieces, piece: Piece, marks: Marks) -> FloatArray:
    """Return the artifact in a piece and ``_FADE`` frames on each side."""
    data, length = pieces.load(piece, model.levels.units), piece.last - piece.first
    after = data.shape[1] // piece.hop - CONTEXT - length
    marks = marks.take(piece.frames_around(CONTEXT, after))
    start = (CONTEXT - min(piece.first, _FADE)) * piece.hop
    own = np.arange(pieces.signals[piece.samples(_FADE)].shape[1]) + start
    # The weights sum to one with those of the piece's neighbours.
    frames, weights = (own + 0.5) / piece.hop - CONTEXT, np.zeros(data.shape[1])
    rise = frames if piece.first else np.inf
    fall = length - frames if piece.samples()[2].stop < piece.stop else np.inf
    weights[own] = np.clip(0.5 + np.minimum(rise, fall) / (2 * _FADE), 0, 1)
    recorded = pieces.signals[piece.samples(CONTEXT)]
    artifact = model.estimate(data, recorded, pieces.sfreq, marks, weights)
    return artifact[:, start : start + len(own)]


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


def _mode_freqs(sfreq: float) -> FloatArray:
    """Return the centre of each mode in Hz, the residual's last."""
    masks = _mask_freqs(sfreq)
    return np.append(masks, masks[-1] / 2) / np.sqrt(2)


def _mask_freqs(sfreq: float) -> FloatArray:
    """Return the masks in Hz, which halve down to 1 Hz; each cuts at half of itself."""
    return np.exp2(np.arange(int(np.log2(0.45 * min(sfreq, 1000))), -1, -1))


def sift_options(sfreq: float, method: str, backend: str) -> dict[str, Any]:
    """Return the arguments of the sift that gives the modes."""
    masks = _mask_freqs(sfreq)
    options: dict[str, Any] = {"rng": 0}
    if method == "filter_bank":  # the control has the same edges and slopes
        options = {"edges": masks / 2, "filter_order": 2}
    elif method == "mask":
        # One sift under a large mask that the channels share is nearly linear, which a
        # spatial filter needs. PCHIP gives gentle slopes, under which a blink is short.
        options = {"mask_freqs": masks, "n_phases": 4, "envelope": "pchip"}
        options |= {"n_sifts": 1, "mask_amplitude": 8.0, "mask_reference": "channels"}
    return dict(options, n_imfs=len(masks), method=method, backend=backend, sfreq=sfreq)


@log.muted()  # what a sift says of a mirrored piece is no news of the data
def _split(
    data: FloatArray, sfreq: float, method: str, backend: str
) -> list[FloatArray]:
    """Return the modes, each with the shape of the data."""
    # Frequencies go in as cycles a sample, so that the sift looks for no line noise.
    options: dict[str, Any] = sift_options(sfreq, method, backend) | {"sfreq": 1}
    options |= {k: options[k] / sfreq for k in ("edges", "mask_freqs") if k in options}
    run: Any = partial(sift, n_jobs=1, verbose=False, **options)
    if method != "mask":
        return list(run(data).swapaxes(0, 1))
    # With few phases, what is much faster than a mask folds into the slow modes. After
    # the first mask nothing is.
    masks = options["mask_freqs"]
    first = run(data, n_imfs=1, mask_freqs=masks[:1], n_phases=16)
    rest = run(first[:, 1], n_imfs=len(masks) - 1, mask_freqs=masks[1:])
    return [first[:, 0], *rest.swapaxes(0, 1)]


def _without_rhythm(data: FloatArray, sfreq: float) -> FloatArray:
    """Subtract as much of 8-16 Hz as rises above the bands on both sides.

    An artifact is broad there or peaks elsewhere, so this saves an alpha burst or a
    spindle that coincides with one.
    """
    rhythm, *sides = bands(data, sfreq, [(8, 16), (4, 7), (18, 28)])
    density, below, above = (local_power(band, sfreq, 0.6) for band in (rhythm, *sides))
    density, broad = density / 8, 1.5 * np.maximum(below / 3, above / 10)
    share = np.divide(broad, density, out=np.ones_like(broad), where=density > broad)
    gains = interpolate_frames(1 - share, frame_length(sfreq), data.shape[1])
    return data - gains * rhythm


def _wiener(
    mode: FloatArray,
    root: FloatArray,
    freq: float,
    sfreq: float,
    wanted: Mask,
    suspect: Mask,
) -> FloatArray:
    """Return the part of a mode that its clean covariance does not explain.

    The mode is centred on ``freq``, and has the clean covariance ``root @ root.T``.
    The estimate is made for the ``wanted`` samples alone; those that are ``suspect``
    hold an artifact of this mode's kind.
    """
    n_channels, n_times = mode.shape
    seconds = max(0.6 if freq < 8 else 0.3, 2 / freq)
    step = max(round(seconds * sfreq / 4), 1)  # four filters in the length of a window
    padding = (0, 0), (2 * step, 3 * step)
    # This is inv(root) @ mode, at half the cost and with time still contiguous.
    white = linalg.blas.dtrsm(1.0, root, mode.T, side=1, lower=1, trans_a=1).T
    white = np.pad(white, padding, "symmetric")
    steps = np.logical_or.reduceat(wanted, np.arange(0, n_times, step))
    centres = np.flatnonzero(np.convolve(steps, [1, 1]))
    windows = sliding_window_view(white, 4 * step + 1, axis=1).swapaxes(0, 1)

    # A window holds few cycles, and so spans few directions. With more channels than
    # that, the small matrix of samples by samples has the same eigenvalues.
    stride = max(int(sfreq / freq / 4), 1)
    is_dense = n_channels > 4 * step // stride + 1
    taper = hann(4 * step + 1)[:: stride if is_dense else 1]
    samples = windows[centres * step, :, :: stride if is_dense else 1]
    samples *= np.sqrt(taper / taper.sum())
    local = samples.mT @ samples if is_dense else samples @ samples.mT

    # Clean data have a power of one in each direction, but with few cycles in a window
    # the strongest of many directions has more by chance. A mode that raised no mark
    # must stand out twice as far.
    chance = 1.5 + (n_channels - 1) / (seconds * freq)
    limits = chance * (2 - suspect[np.minimum(centres * step, n_times - 1)])
    large = np.linalg.norm(local, axis=(1, 2)) > limits  # the norm bounds every power
    centres, limits = centres[large], limits[large, None]
    powers, directions = np.linalg.eigh(local[large])
    powers = np.maximum(powers, limits)
    if is_dense:
        directions = samples[large] @ (directions / np.sqrt(powers[:, None]))

    # Each filter fades into the next.
    near = windows[centres * step, :, step : 3 * step]
    patterns = root @ (directions * (1 - limits / powers)[:, None])
    parts = patterns @ (directions.mT @ near)
    parts *= 1 - np.abs(np.arange(-step, step)) / step
    blocks = np.zeros((n_channels, n_times // step + 3, step))
    blocks[:, centres] += parts[..., :step].swapaxes(0, 1)
    blocks[:, centres + 1] += parts[..., step:].swapaxes(0, 1)
    return blocks.reshape(n_channels, -1)[:, step : step + n_times]


def _confine(
    artifact: FloatArray, data: FloatArray, recorded: FloatArray, units: FloatArray
) -> FloatArray:
    """Return the artifact in the recorded unit, and such that it can do no harm.

    Subtracting it adds power to no channel. It lies in the space that the recorded
    channels span, so an average reference stays one, and a flat channel stays flat.
    """
    varies = (units > 0) & (np.ptp(recorded, axis=1) > 0)
    spanned = recorded[varies] / units[varies, None]
    spanned -= spanned.mean(axis=1, keepdims=True)
    sizes = spanned.std(axis=1, keepdims=True)
    spanned /= sizes
    powers, directions = np.linalg.eigh(spanned @ spanned.T / spanned.shape[1])
    empty = directions[:, powers < 1e-6]
    part, confined = artifact[varies] / sizes, np.zeros_like(artifact)
    data = data[varies] / sizes
    for _ in range(5 if empty.size else 1):  # each step may undo a little of the other
        # |x - g a| <= |x| as long as g <= 2 x.a / a.a
        most = 2 * np.vecdot(data, part) / np.vecdot(part, part).clip(1e-300)
        part *= most.clip(0, 1)[:, None]
        part -= empty @ (empty.T @ part)
    confined[varies] = part * sizes * units[varies, None]
    return confined
