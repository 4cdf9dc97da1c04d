"""The memory that a method needs besides its output, estimated before any work.

Sizes are counts of float64. Ensembles and masks hold a bounded number of members, so
that no ``n_ensembles`` or ``n_phases`` is too large.
"""

from .._io.memory import check_fits
from ._ensembles import kept_samples
from ._kernels import multivariate
from ._memd import count_groups
from ._plan import Plan
from ._signals import Signals

_COPIES = 6  # of the signals in hand: read, standardized, and a method's temporaries
_SHORT = 2**14  # samples whose workspace is not worth counting
_SIFT = 16  # buffers of the univariate kernel


def check_workspace(signals: Signals, plan: Plan, n_jobs: int, in_memory: bool) -> None:
    """Refuse a sift that cannot fit, beside its output if that is ``in_memory``.

    A worker holds one signal at a time, or one set of channels.
    """
    is_joint = not callable(plan.method) and "n_directions" in plan.options
    if not is_joint and signals.group * signals.n_times < _SHORT:
        return
    n_units = signals.n_rows // signals.group * len(signals.spans)
    workers = max(1, min(n_jobs, n_units))
    by_option: dict[str, int]
    if not is_joint:
        basic, by_option = _separate(signals, plan, n_jobs // workers), {}
    else:
        basic, by_option = _joint(signals, plan, n_jobs // workers)
    if plan.n_imfs is None or signals.longest < signals.n_times:
        # The modes cannot be made in their place.
        basic += signals.group * (plan.room(signals.n_times) + 1) * signals.longest
    output = in_memory * signals.n_rows * ((plan.n_imfs or 1) + 1) * signals.n_times
    cures = [
        f"lower {name}={plan.options[name]}"
        for name, size in by_option.items()
        if size > basic / 4
    ]
    cures += [f"lower n_jobs={n_jobs}"] * (n_jobs > 1)
    cures += ["pass a number as n_imfs"] * (plan.n_imfs is None)
    cures += ["pick fewer channels"] * (signals.n_rows > 1)
    ways_out = ", ".join([*cures, "sift shorter stretches, or decimate first."])
    total = output + workers * (basic + sum(by_option.values()))
    check_fits(8 * total, ways_out.capitalize())


def _separate(signals: Signals, plan: Plan, n_threads: int) -> int:
    """Return the size for the methods that do not sift channels together."""
    buffers = _COPIES * signals.group
    if plan.n_members:
        # Each thread has a few results that wait to be added.
        n_sums = plan.room(signals.n_times) if plan.method == "eemd" else 1
        buffers += n_threads * (_SIFT + 2 * n_sums)
        if plan.method in ("ceemdan", "iceemdan"):
            kept = kept_samples(signals.longest) // signals.longest
            buffers += min(plan.n_members, kept)
    elif "stop" in plan.options:
        buffers += _SIFT
    elif "max_iterations" in plan.options:  # VMD: spectra, and a gain for each mode
        buffers += _COPIES * signals.group + plan.room(signals.n_times)
    return buffers * signals.longest


def _joint(signals: Signals, plan: Plan, n_threads: int) -> tuple[int, dict[str, int]]:
    """Return the size for MEMD's own channels, and what each option adds."""
    n_times, n_directions = signals.longest, plan.options["n_directions"]
    width = signals.group + plan.options.get("n_noise_channels", 0)
    n_memories = min(count_groups(width, n_times, n_directions), 1 + n_threads)
    alone, with_noise = (
        multivariate.columns_size(n_channels, n_times)
        + n_memories * multivariate.memory_size(n_channels, n_times)
        + n_channels * (n_times + 3 * n_channels)
        for n_channels in (signals.group, width)
    )
    by_option = {"n_directions": 5 * n_directions * width}
    if width > signals.group:
        by_option["n_noise_channels"] = with_noise - alone + 2 * width * n_times
    return alone, by_option
