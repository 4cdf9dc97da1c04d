"""How many IMFs it takes to reach down to a frequency."""

import numpy as np

from .._input import Recording, scaled_sift
from .._signal.spectral import cosine_freqs, cosine_power
from .._utils import log
from .._utils.checks import FloatArray
from ..sifting import Plan

_SAMPLES = 2**20  # of the excerpt that is sifted to find out
_CYCLES = 60  # of fmin, that an excerpt of a long signal holds at least
_LEFT = 0.1  # of the power of the octave above fmin, that may stay in the residual


def reaching(
    plan: Plan,
    fmin: float,
    signals: FloatArray,
    recording: Recording,
    n_jobs: int | None,
) -> Plan:
    """Return the plan whose residual, in every channel, lies below ``fmin``."""
    if (known := plan.reaching(fmin)) is not None:
        return known
    excerpt = _excerpt(signals, recording, fmin)
    with log.muted():
        modes = scaled_sift.sift(
            excerpt, recording.types, n_jobs=n_jobs, verbose=False, **plan.keywords()
        )
    freqs = cosine_freqs(excerpt.shape[-1], recording.rate)
    first = np.searchsorted(freqs, fmin)
    octave = slice(first, max(np.searchsorted(freqs, 2 * fmin), first + 1))

    def power(signals: FloatArray) -> FloatArray:
        return cosine_power(signals)[..., octave].sum(axis=-1)

    # What no IMF takes, as in a flat channel or under a drift, is no reason to go on.
    whole, rest = power(excerpt), modes[:, :, :-1].sum(axis=2)
    whole[whole == 0] = np.inf
    for n_imfs in range(1, modes.shape[2] - 1):
        rest = rest - modes[:, :, n_imfs - 1]
        if (power(rest) / whole).mean(axis=0).max() <= _LEFT:
            return plan.with_n_imfs(n_imfs)
    return plan.with_n_imfs(max(modes.shape[2] - 1, 1))


def _excerpt(signals: FloatArray, recording: Recording, fmin: float) -> FloatArray:
    """Return stretches of all channels from all over the data, as epochs."""
    signals = signals.reshape(recording.n_epochs, -1, recording.n_times)
    longest = max(stop - start for start, stop in recording.spans)
    size = min(longest, max(round(_CYCLES * recording.rate / fmin), 4096))
    starts = [i for a, b in recording.spans for i in range(a, b - size + 1, size)]
    total = len(signals) * len(starts)
    count = min(total, max(_SAMPLES // (size * signals.shape[1]), 1))
    places = (divmod(i * total // count, len(starts)) for i in range(count))
    excerpt = np.array([signals[e, :, starts[s] :][:, :size] for e, s in places])
    return np.where(np.isfinite(excerpt), excerpt, 0.0)  # the sift names those later
