"""The sift of single signals (Huang et al. 1998), with noise or masks added."""

from typing import NamedTuple

import numpy as np

from ..._numba.compile import inline, kernel, step
from ..._numba.pointers import (
    SLACK,
    Flags,
    Pointer,
    advance,
    align,
    as_bytes,
    as_int32,
    is_set,
    pointer,
    prefetch,
)
from ..._numba.simd import load8, store
from ..._utils.checks import FloatArray
from .counting import count_crossings
from .envelopes import (
    TILE_SIZE,
    Envelopes,
    fit_envelopes,
    subtract_envelopes,
    tame_envelopes,
)
from .gaps import next_gap
from .kinks import subtract_splines
from .knots import MIN_EXTREMA, MIRRORED, Knots, find_knots
from .overshoots import mark_overshoots
from .scaling import extent
from .stopping import (
    RILLING,
    S_NUMBER,
    SD,
    Rule,
    Test,
    extend_streak,
    rilling_holds,
)

ABSENT, FOUND, CAPPED = range(3)
_N_BUFFERS = 16
_AHEAD = 2**12  # samples of output that are fetched while their IMF is sifted


class Workspace(NamedTuple):
    """The memory of one thread."""

    fit: Envelopes
    rest: Pointer
    front: Pointer
    back: Pointer
    zeros: Pointer
    mean: Pointer
    amplitude: Pointer
    marks: Pointer  # 1 where envelopes must not overshoot; else 0, as between IMFs
    bounds: Pointer  # a stack of the stretches still to sift: start, stop, start, ...
    cancel: Pointer


def allocate(n_times: int) -> FloatArray:
    """Return the memory for a workspace; pages that are not used cost nothing."""
    return np.zeros(_N_BUFFERS * (n_times + 3 * SLACK) + TILE_SIZE)


@inline
def _lay_out(memory: FloatArray, cancel: Flags) -> Workspace:
    base, size = align(pointer(memory)), (memory.size - TILE_SIZE) // _N_BUFFERS
    size = (size - 1) & ~7  # whole cache lines, within what aligning has left
    fit = Envelopes(
        base,
        as_int32(advance(base, size)),
        as_bytes(advance(base, size + size // 2)),
        advance(base, 2 * size),
        advance(base, 3 * size),
        advance(base, 4 * size),
        advance(base, 5 * size),
        advance(base, 6 * size),
        advance(base, 7 * size),
        advance(base, 12 * size),  # the minors are spent before ``mean`` is drawn
        advance(base, _N_BUFFERS * size),
    )
    return Workspace(
        fit,
        advance(base, 8 * size),
        advance(base, 9 * size),
        advance(base, 10 * size),
        advance(base, 11 * size),
        advance(base, 12 * size),
        advance(base, 13 * size),
        advance(base, 14 * size),
        as_int32(advance(base, 15 * size)),
        pointer(cancel),
    )


@step
def _is_balanced(n: int, count: int, rule: Rule, work: Workspace) -> bool:
    subtract_envelopes(work.zeros, n, count, 1.0, work.fit, work.mean)
    subtract_envelopes(work.zeros, n, count, -1.0, work.fit, work.amplitude)
    return rilling_holds(work.mean, work.amplitude, n, rule)


@step
def _has_settled(before: Pointer, after: Pointer, n: int, rule: Rule) -> bool:
    change = energy = 0.0
    for i in range(n):
        change += (before[i] - after[i]) * (before[i] - after[i])
        energy += before[i] * before[i]
    return change < rule.threshold * energy


@inline
def _knots(signal: Pointer, n: int, tolerance: float, fit: Envelopes) -> Knots:
    return find_knots(signal, n, tolerance, fit.times, fit.sources, fit.extrema)


@step
def _sift(
    knots: Knots, n: int, tamed: bool, rule: Rule, test: Test, work: Workspace
) -> tuple[Pointer, int]:
    """Sift a signal down to its fastest oscillation; return that and the outcome."""
    signal, tolerance = knots.signal, knots.tolerance
    fit, spare, streak = work.fit, work.front, (0, 0, 0)
    for done in range(rule.max_sifts + (test is not None)):
        if done:
            knots = _knots(signal, n, tolerance, fit)
        count = knots.size
        if count == 0 or is_set(work.cancel):
            break
        if test is not None and test == S_NUMBER and done:
            extrema = count - 2 * MIRRORED
            crossings = count_crossings(signal, n, tolerance)
            is_imf = -1 <= extrema - crossings <= 1
            streak = extend_streak(streak, extrema, crossings, is_imf)
            if streak[0] >= rule.threshold:
                break
        fit_envelopes(signal, count, rule.pchip, fit)
        if tamed:
            tame_envelopes(work.marks, count, fit)
        if test is not None and test == RILLING and _is_balanced(n, count, rule, work):
            break
        if done == rule.max_sifts:
            return signal, CAPPED
        if rule.as_kinks and not (tamed or knots.has_plateaus):
            subtract_splines(signal, n, count, fit, work.zeros, spare)
        else:
            subtract_envelopes(signal, n, count, 1.0, fit, spare)
        if test is not None and test == SD and _has_settled(signal, spare, n, rule):
            return spare, FOUND
        signal, spare = spare, work.front if done & 1 else work.back
    return signal, FOUND


@step
def _add_scaled(
    signal: Pointer, probe: Pointer, gain: float, n: int, out: Pointer
) -> None:
    # Written with vectors because the compiler will not when ``out`` is ``signal``.
    for i in range(0, n - 7, 8):
        store(out, i, load8(signal, i) + gain * load8(probe, i))
    for i in range(n & ~7, n):
        out[i] = signal[i] + gain * probe[i]


@step
def _split(knots: Knots, start: int, stop: int, top: int, bounds: Pointer) -> int:
    """Push the stretches between gaps, if there is a gap; return the stack's top."""
    gap, place = 0, top
    while True:
        gap, first, last = next_gap(knots, gap)
        if not gap:
            break
        bounds[place + 1], bounds[place + 2] = start + first, start + last
        place += 2
    bounds[top], bounds[place + 1] = start, stop
    return place + 2 if place > top else top


@inline
def _extract_imf(
    knots: Knots, n: int, limit: float, rule: Rule, test: Test, work: Workspace
) -> tuple[Pointer, int]:
    """Sift a stretch without gaps, and anew for as long as that finds overshoots."""
    signal, tolerance, tamed = knots.signal, knots.tolerance, False
    while True:
        imf, outcome = _sift(knots, n, tamed, rule, test, work)
        if rule.pchip or is_set(work.cancel):
            break
        peaks = _knots(imf, n, tolerance, work.fit)
        if not mark_overshoots(peaks, signal, n, limit, work.marks):
            break
        knots, tamed = _knots(signal, n, tolerance, work.fit), True
    for i in range(n if tamed else 0):
        work.marks[i] = 0.0
    return imf, outcome


@inline
def _move_imf(
    n: int,
    tolerance: float,
    limit: float,
    rule: Rule,
    test: Test,
    total: Pointer,
    work: Workspace,
) -> int:
    """Move an IMF from ``work.rest`` to ``total``, stretch by stretch."""
    work.bounds[0], work.bounds[1], top, result = 0, n, 2, ABSENT
    while top:
        place = top = top - 2
        start, stop = work.bounds[top], work.bounds[top + 1]
        rest, out, size = advance(work.rest, start), advance(total, start), stop - start
        if size <= MIN_EXTREMA:
            continue
        knots = _knots(rest, size, tolerance, work.fit)
        top = _split(knots, start, stop, top, work.bounds)
        if knots.size and top == place:
            for i in range(0, min(size, _AHEAD), 8):
                prefetch(out, i)
            imf, outcome = _extract_imf(knots, size, limit, rule, test, work)
            _add_scaled(out, imf, 1.0, size, out)
            _add_scaled(rest, imf, -1.0, size, rest)
            result = max(result, outcome)
    return result


@kernel
def add_imfs(
    signals: FloatArray,
    probes: FloatArray,
    gains: FloatArray,
    tolerances: FloatArray,
    rule: Rule,
    test: Test,
    n_imfs: int,
    totals: FloatArray,
    capped: Flags,
    memory: FloatArray,
    cancel: Flags,
) -> int:
    """Sift each signal with each probe added at each gain, and add up the IMFs.

    Plain EMD, ensembles and masks differ only in their probes. The arrays are
    ``signals`` (n_signals, n_times), ``probes`` (1 or n_signals, n_probes, n_times),
    ``gains`` (n_signals, n_gains) and ``totals`` (n_signals, >= n_imfs, n_times).
    A gain of zero reads no probe. Returns the most IMFs that any sift gave.
    """
    (n_signals, n), (n_sets, n_probes, _) = signals.shape, probes.shape
    n_gains, n_modes = gains.shape[1], totals.shape[1]
    work, most = _lay_out(memory, cancel), 0
    for row in range(n_signals):
        signal, tolerance = advance(pointer(signals), row * n), tolerances[row]
        own_probes = advance(pointer(probes), row * n_probes * n if n_sets > 1 else 0)
        for member in range(n_probes * n_gains):
            gain = pointer(gains)[row * n_gains + member % n_gains]
            probe = advance(own_probes, member // n_gains * n) if gain else signal
            _add_scaled(signal, probe, gain, n, work.rest)
            low, high = extent(work.rest, n)
            for k in range(n_imfs):
                total = advance(pointer(totals), (row * n_modes + k) * n)
                outcome = _move_imf(n, tolerance, high - low, rule, test, total, work)
                if outcome == ABSENT or is_set(work.cancel):
                    break
                pointer(capped)[row] |= outcome == CAPPED
                most = max(most, k + 1)
    return most
