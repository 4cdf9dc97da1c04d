"""The sift of a multichannel signal (Rehman and Mandic 2010).

A sift has two halves. ``sum_envelopes`` adds up the envelopes of some directions, and
several threads can do so at once. ``take_mean`` subtracts their mean or ends the IMF.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._numba.compile import inline, kernel, step
from ..._numba.pointers import SLACK, Flags, Pointer, advance, align, is_set, pointer
from ..._numba.simd import like, load8, store, total
from ..._utils.checks import FloatArray
from .channel_envelopes import (
    LANES,
    Fit,
    add_kinks,
    draw,
    factor,
    find_openers,
    fit_pchips,
    fit_splines,
    integrate,
    lay_out_fit,
    tame,
)
from .counting import count_crossings
from .cubics import RUN
from .knots import MIRRORED, find_knots
from .stopping import FIXED, RILLING, S_NUMBER, SD, Rule, extend_streak, rilling_holds
from .univariate import ABSENT, CAPPED, FOUND

GOING = -1  # the outcome of a sift that is not the last
_SCRATCH = 8 + 3 * LANES  # numbers for each sample, whatever the number of channels

Tally = tuple[int, int, int]  # directions that oscillate; their extrema and crossings


class Task(NamedTuple):
    """What to sift: ``modes[:, -1, start:stop]``, in place."""

    modes: FloatArray  # (n_channels, n_modes, n_times)
    columns: FloatArray  # room for a copy of that, with channels up to a multiple of 8
    start: int
    stop: int
    tolerance: float
    marked: NDArray[np.int32]  # how many of the samples up to each must be tamed
    cancel: Flags


class Channels(NamedTuple):
    """The signal being sifted: ``number`` rows of ``n`` samples, ``stride`` apart."""

    data: Pointer
    number: int
    n: int
    stride: int
    columns: Pointer  # the same, as (n_blocks, n) vectors of eight channels


class Workspace(NamedTuple):
    """The memory of one thread. The first two are its result."""

    amplitude: Pointer
    sums: Pointer  # (n_blocks, n_times) vectors: the envelopes of all directions
    cubics: Pointer  # (n_blocks, n_runs, 4) vectors
    projection: Pointer
    distance: Pointer
    gap: Pointer
    squares: Pointer
    fit: Fit


def columns_size(n_channels: int, n_times: int) -> int:
    """Return the length of a task's ``columns``."""
    return (n_channels + -n_channels % LANES) * n_times + SLACK


def memory_size(n_channels: int, n_times: int) -> int:
    """Return the length of a workspace; pages that are not used cost nothing."""
    lanes = n_channels + -n_channels % LANES
    return (1 + lanes + lanes * 4 // RUN + _SCRATCH) * (n_times + 3 * SLACK)


@inline
def _channels(task: Task) -> Channels:
    n_channels, n_modes, n_times = task.modes.shape
    data = advance(pointer(task.modes), (n_modes - 1) * n_times + task.start)
    return Channels(
        data,
        n_channels,
        task.stop - task.start,
        n_modes * n_times,
        align(pointer(task.columns)),
    )


@inline
def _lanes(signal: Channels) -> int:
    return (signal.number + LANES - 1) & -LANES


@inline
def _lay_out(memory: FloatArray, signal: Channels) -> Workspace:
    base, size = align(pointer(memory)), (signal.n + 3 * SLACK - 1) & ~7
    cubics = advance(base, (1 + _lanes(signal)) * size)
    scratch = advance(cubics, _lanes(signal) * 4 // RUN * size)
    return Workspace(
        base,
        advance(base, size),
        cubics,
        scratch,
        advance(scratch, size),
        advance(scratch, 2 * size),
        advance(scratch, (2 + LANES) * size),
        lay_out_fit(advance(scratch, (2 + 2 * LANES) * size), size),
    )


@step
def _clear(buffer: Pointer, size: int) -> None:
    for i in range(size):
        buffer[i] = 0.0


@step
def _project(signal: Channels, direction: Pointer, out: Pointer) -> None:
    # Nothing may be read past a row's end, so the last round overlaps the one before.
    covered = signal.n if signal.n >= 16 else 0
    for start in range(0, covered, 16):
        i = min(start, signal.n - 16)
        early = late = like(load8(out, 0), 0.0)
        for channel in range(signal.number):
            row = advance(signal.data, channel * signal.stride + i)
            early = early + direction[channel] * load8(row, 0)
            late = late + direction[channel] * load8(row, 8)
        store(out, i, early)
        store(out, i + 8, late)
    for i in range(covered, signal.n):
        value = 0.0
        for channel in range(signal.number):
            value += direction[channel] * signal.data[channel * signal.stride + i]
        out[i] = value


@step
def _add_squares(source: Pointer, n: int, out: Pointer) -> None:
    for i in range(0, n * LANES, LANES):
        store(out, i, load8(out, i) + load8(source, i) * load8(source, i))


@step
def _add_norms(squares: Pointer, n: int, out: Pointer) -> None:
    """Add the root of each vector's sum to ``out``, and clear ``squares``."""
    for i in range(n):
        out[i] += math.sqrt(total(load8(squares, i * LANES)))
    _clear(squares, n * LANES)


@inline
def _cubics(signal: Channels, first: int, work: Workspace) -> Pointer:
    return advance(work.cubics, first * 4 * ((signal.n + RUN - 1) // RUN))


@step
def _tame_marked(
    marked: Pointer, n: int, count: int, columns: Pointer, fit: Fit
) -> None:
    """Tame the knots whose pieces of envelope touch a marked sample."""
    for j in range(2, count - 2):
        first, last = int(max(fit.times[j - 2], 0)), int(min(fit.times[j + 2], n - 1))
        if marked[last + 1] > marked[first]:
            tame(j, columns, fit)


@inline
def _add_direction(
    signal: Channels,
    count: int,
    as_kinks: bool,
    marked: Pointer,
    rule: Rule,
    work: Workspace,
) -> None:
    """Add up the two envelopes through the knots of one direction."""
    n, fit = signal.n, work.fit
    factor(count, fit)
    for first in range(0, signal.number, LANES):
        columns = advance(signal.columns, first * n)
        if rule.pchip:
            fit_pchips(count, columns, fit)
        else:
            fit_splines(count, columns, fit)
        sums = advance(work.sums, first * n)
        if as_kinks:
            add_kinks(n, count, columns, fit, sums, _cubics(signal, first, work))
        else:
            if marked[n] > marked[0]:
                _tame_marked(marked, n, count, columns, fit)
            draw(n, count, 1.0, columns, fit, sums)
        if rule.stop == RILLING:
            _clear(work.gap, n * LANES)
            draw(n, count, -1.0, columns, fit, work.gap)
            _add_squares(work.gap, n, work.squares)
    if rule.stop == RILLING:
        _add_norms(work.squares, n, work.amplitude)


@step
def _integrate(signal: Channels, work: Workspace) -> None:
    for first in range(0, signal.number, LANES):
        sums = advance(work.sums, first * signal.n)
        integrate(signal.n, sums, _cubics(signal, first, work))


@kernel
def sum_envelopes(
    task: Task, directions: FloatArray, rule: Rule, memory: FloatArray
) -> Tally:
    """Sum the envelopes of ``directions`` (n_directions, n_channels) in ``memory``."""
    signal, marked = _channels(task), advance(pointer(task.marked), task.start)
    n, work, tolerance = signal.n, _lay_out(memory, signal), task.tolerance
    _clear(work.sums, _lanes(signal) * n)
    _clear(work.cubics, _lanes(signal) * 4 * ((n + RUN - 1) // RUN))
    _clear(work.amplitude, n)
    _clear(work.squares, n * LANES if rule.stop == RILLING else 0)
    # Kinks serve for splines with knots on samples, up to the first direction without.
    as_kinks = not rule.pchip and marked[n] == marked[0]
    used = extrema = crossings = 0
    fit = work.fit
    for index in range(directions.shape[0]):
        if is_set(pointer(task.cancel)):
            return 0, 0, 0
        direction = advance(pointer(directions), index * signal.number)
        _project(signal, direction, work.projection)
        knots = find_knots(work.projection, n, tolerance, fit.times, fit.sources)
        count = knots.size
        if count == 0:
            continue
        if as_kinks and knots.has_plateaus:
            _integrate(signal, work)
            as_kinks = False
        if as_kinks:
            find_openers(n, count, fit)
        _add_direction(signal, count, as_kinks, marked, rule, work)
        used, extrema = used + 1, extrema + count - 2 * MIRRORED
        if rule.stop == S_NUMBER:
            crossings += count_crossings(work.projection, n, tolerance)
    if as_kinks:
        _integrate(signal, work)
    return used, extrema, crossings


@kernel
def add_sums(task: Task, memory: FloatArray, totals: FloatArray) -> None:
    """Add what ``sum_envelopes`` has left in one workspace to another."""
    signal = _channels(task)
    part, whole = _lay_out(memory, signal), _lay_out(totals, signal)
    for i in range(signal.n):
        whole.amplitude[i] += part.amplitude[i]
    for i in range(0, _lanes(signal) * signal.n, LANES):
        store(whole.sums, i, load8(whole.sums, i) + load8(part.sums, i))


@step
def _is_balanced(signal: Channels, rule: Rule, work: Workspace) -> bool:
    for first in range(0, signal.number, LANES):
        _add_squares(advance(work.sums, first * signal.n), signal.n, work.squares)
    _clear(work.distance, signal.n)
    _add_norms(work.squares, signal.n, work.distance)
    return rilling_holds(work.distance, work.amplitude, signal.n, rule)


@step
def _subtract_mean(signal: Channels, used: int, work: Workspace) -> float:
    """Subtract the mean envelope, and return its share of the signal's energy."""
    change = energy = like(load8(work.sums, 0), 0.0)
    for first in range(0, signal.number, LANES):
        columns = advance(signal.columns, first * signal.n)
        sums = advance(work.sums, first * signal.n)
        rows = advance(signal.data, first * signal.stride)
        for i in range(signal.n):
            mean, value = (
                load8(sums, i * LANES) * (0.5 / used),
                load8(columns, i * LANES),
            )
            change, energy = change + mean * mean, energy + value * value
            store(columns, i * LANES, value - mean)
            for lane in range(min(LANES, signal.number - first)):
                rows[lane * signal.stride + i] = columns[i * LANES + lane]
    return total(change) / total(energy)


@kernel
def load(task: Task, rest: FloatArray) -> None:
    """Begin a task with its stretch of ``rest`` (n_channels, n_times)."""
    signal = _channels(task)
    _clear(signal.columns, _lanes(signal) * signal.n)
    for channel in range(signal.number):
        row, lane = advance(signal.data, channel * signal.stride), channel % LANES
        column = advance(signal.columns, (channel - lane) * signal.n + lane)
        for i in range(signal.n):
            row[i] = column[i * LANES] = rest[channel, task.start + i]


@kernel
def take_mean(
    task: Task, tally: Tally, done: int, streak: Tally, rule: Rule, memory: FloatArray
) -> tuple[int, Tally]:
    """Finish the sift after ``done`` others; return its outcome and the new streak."""
    signal, (used, extrema, crossings) = _channels(task), tally
    work = _lay_out(memory, signal)
    if used == 0:
        return FOUND if done else ABSENT, streak
    if rule.stop == S_NUMBER and done:
        # No projection need have as many extrema as zero crossings.
        streak = extend_streak(streak, extrema // used, crossings // used, True)
        if streak[0] >= rule.threshold:
            return FOUND, streak
    if rule.stop == RILLING and _is_balanced(signal, rule, work):
        return FOUND, streak
    if done == rule.max_sifts:
        return CAPPED, streak
    change = _subtract_mean(signal, used, work)
    if rule.stop == FIXED:
        return FOUND if done + 1 == rule.max_sifts else GOING, streak
    return FOUND if rule.stop == SD and change < rule.threshold else GOING, streak


# As parts, so that they get no machine code of their own unless threads call them.
_sum_envelopes = step(sum_envelopes.__wrapped__)
_take_mean = step(take_mean.__wrapped__)


@kernel
def extract_imf(
    task: Task, directions: FloatArray, rule: Rule, memory: FloatArray
) -> int:
    """Sift down to the fastest oscillation in one thread, and return the outcome."""
    outcome, done, streak = GOING, 0, (0, 0, 0)
    while outcome == GOING:
        tally = _sum_envelopes(task, directions, rule, memory)
        outcome, streak = _take_mean(task, tally, done, streak, rule, memory)
        done += 1
    return outcome
