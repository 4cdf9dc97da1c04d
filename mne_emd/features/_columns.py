"""Sift once, and compute the requested features a block of epochs at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from .._input import Recording
from .._utils.checks import FloatArray, check_count
from .._utils.log import Verbose, progress_bar, warn
from ..exceptions import ModeMismatchWarning
from ._bands import BandCheck
from ._custom import CustomFunction
from ._epoch import chosen_modes, same_arguments, sift_arguments
from ._modes import Modes
from ._requests import Request

_BATCH = 2**24  # samples of modes held at once: 128 MiB
_BLOCK = 2**16  # samples worked on at once: the temporaries stay in the cache


class Columns(NamedTuple):
    """Values, shape (n_epochs, n_columns), and each (feature, channel, imf)."""

    values: FloatArray
    names: list[tuple[str, str, str]]


def compute_columns(
    source: Recording,
    requests: Sequence[Request],
    window: slice,
    n_jobs: int,
    verbose: Verbose,
) -> Columns:
    """Return the features in the order of the requests."""
    groups = _group_by_sift(requests)
    for arguments, group in groups:
        _rehearse(source, group, arguments, window.stop - window.start)
    done: dict[str, Columns] = {}
    for arguments, group in groups:
        rows, is_stored = [], _uses_stored(source, arguments)
        method = source.method if is_stored else arguments["method"]
        unsifted = source.unsifted if is_stored else None
        checks = [
            (request, BandCheck(request.options, request.sfreq, method))
            for request in group
            if not isinstance(request.feature, CustomFunction)
        ]
        for modes in _batches_of_modes(source, arguments, n_jobs, verbose):
            rows += _compute_blocks(
                modes[..., window], group, _given_names(source), n_jobs
            )
            n_imfs = modes.shape[2] - 1
            for request, check in checks:
                chosen = list(chosen_modes(request.settings["imfs"], n_imfs))
                check.add(modes, chosen, source.names, unsifted)
        for _, check in checks:
            check.warn()
        for request, parts in zip(group, zip(*rows, strict=True), strict=True):
            names = _names(request, source, n_imfs)
            done[request.alias] = Columns(np.vstack(parts), names)
    ordered = [done[request.alias] for request in requests]
    return Columns(
        np.hstack([columns.values for columns in ordered]),
        [name for columns in ordered for name in columns.names],
    )


def _group_by_sift(
    requests: Sequence[Request],
) -> list[tuple[dict[str, Any], list[Request]]]:
    """Gather the features that share a sift: all, unless funcs_params parts them."""
    sfreq = next((request.sfreq for request in requests if request.sfreq), None)
    groups: list[tuple[dict[str, Any], list[Request]]] = []
    for request in requests:
        settings = request.settings
        arguments = sift_arguments(
            settings["n_imfs"], settings["method"], settings["sift_options"], sfreq
        )
        group = next((g for a, g in groups if same_arguments(a, arguments)), None)
        if group is None:
            groups.append((arguments, [request]))
        else:
            group.append(request)
    return groups


def _rehearse(
    source: Recording,
    group: Sequence[Request],
    arguments: Mapping[str, Any],
    n_times: int,
) -> None:
    """Meet any fault in the options before the long sift, on one silent epoch."""
    if not _uses_stored(source, arguments) and arguments["n_imfs"] is not None:
        n_modes = _n_imfs(source, arguments) + 1
        built_in = [r for r in group if not isinstance(r.feature, CustomFunction)]
        silence = np.zeros((1, len(source.names), n_modes, n_times))
        _compute_block(built_in, _given_names(source), silence)


def _given_names(source: Recording) -> list[str] | None:
    return source.names if source.has_names else None


def _n_imfs(source: Recording, arguments: Mapping[str, Any]) -> int:
    if arguments["n_imfs"] == "auto":
        return source.n_imfs or 4
    return check_count("n_imfs", arguments["n_imfs"])


def _uses_stored(source: Recording, arguments: Mapping[str, Any]) -> bool:
    """Tell whether the data's own modes serve; an array of modes is never resifted."""
    if source.n_imfs is None:
        return False
    asked = {k: v for k, v in arguments.items() if v is not None}
    asked = {k: v for k, v in asked.items() if k not in ("n_imfs", "sfreq")}
    # Programs spell out "emd" as the default, and then expect the stored modes.
    if list(asked) == ["method"] and asked["method"] == "emd":
        if (made_by := (source.options or asked).get("method")) != "emd":
            warn(
                f"The stored modes are used, but they were made by {made_by!r} and not "
                "by method='emd'. Leave method out, or add stop='fixed' to sift anew.",
                ModeMismatchWarning,
            )
        return True
    if asked and source.kind == "array":
        raise ValueError(
            f"The data are sifted already, so {', '.join(asked)} cannot apply. Leave "
            "that out, or pass the signals. Options of features go in funcs_params."
        )
    return not asked


def _batches_of_modes(
    source: Recording, arguments: Mapping[str, Any], n_jobs: int, verbose: Verbose
) -> Iterator[FloatArray]:
    """Yield the modes of all the epochs, without holding all at once if many."""
    if _uses_stored(source, arguments):
        modes = source.check_finite(source.sifted(arguments["n_imfs"]).modes())
        if source.unsifted is not None:  # a copy; clear what a filter has smeared there
            epochs, times = np.nonzero(source.unsifted)
            modes[epochs, :, -1, times] = modes[epochs, :, :, times].sum(axis=-1)
            modes[epochs, :, :-1, times] = 0.0
        yield modes
        return
    signals, step = (
        source.check_finite(source.signals()),
        _batch_size(source, arguments),
    )
    options: dict[str, Any] = {"n_jobs": n_jobs, "verbose": verbose, **arguments}
    options["method"] = "emd" if options["method"] is None else options["method"]
    is_whole = step >= len(signals)
    if not is_whole:
        options["verbose"] = False
    with progress_bar(
        len(signals), "Features", not is_whole and verbose, unit="epoch"
    ) as bar:
        for start in range(0, len(signals), step):
            batch = signals[start : start + step]
            part = replace(source, n_epochs=len(batch), held_signals=batch)
            yield part.sifted(**options).modes()
            bar.update(len(batch))


def _batch_size(source: Recording, arguments: Mapping[str, Any]) -> int:
    """Return how many epochs to sift together: all, if the modes depend on that."""
    if (
        arguments["n_imfs"] is None
        or arguments.get("shared_masks")
        or not isinstance(arguments.get("rng"), Integral | None)
    ):
        return source.n_epochs
    size = len(source.names) * source.n_times * (_n_imfs(source, arguments) + 1)
    return max(_BATCH // size, 1)


def _compute_blocks(
    modes: FloatArray,
    group: Sequence[Request],
    ch_names: Sequence[str] | None,
    n_jobs: int,
) -> list[list[FloatArray]]:
    """Return, for each block of epochs, the values of each request."""
    step = max(_BLOCK // modes[0].size, 1)
    blocks = [modes[start : start + step] for start in range(0, len(modes), step)]
    compute = partial(_compute_block, group, ch_names)
    if n_jobs == 1 or len(blocks) == 1:
        return list(map(compute, blocks))
    return Parallel(n_jobs, require="sharedmem")(map(delayed(compute), blocks))


def _compute_block(
    group: Sequence[Request], ch_names: Sequence[str] | None, block: FloatArray
) -> list[FloatArray]:
    prepared: dict[Any, Modes] = {}
    values = []
    for request in group:
        chosen = tuple(chosen_modes(request.settings["imfs"], block.shape[2] - 1))
        key = (chosen, request.sfreq)
        if key not in prepared:
            prepared[key] = Modes(block, chosen, request.sfreq, ch_names)
        values.append(request.values(prepared[key]))
    return values


def _names(
    request: Request, source: Recording, n_imfs: int
) -> list[tuple[str, str, str]]:
    chosen = chosen_modes(request.settings["imfs"], n_imfs)
    return [
        (f"{request.alias}_{part}" if part else request.alias, channel, imf)
        for channel, imf, part in request.labels(
            source.names, _given_names(source), list(chosen.values())
        )
    ]
