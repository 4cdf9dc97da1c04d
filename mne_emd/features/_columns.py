"""Sift once, and compute the requested features a block of epochs at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from .._input.recording import Recording, without_unset
from .._utils.checks import FloatArray, check_count
from .._utils.log import Verbose, progress_bar, warn
from ..exceptions import ModeMismatchWarning
from ._bands import BandCheck
from ._epoch import chosen_modes, same_arguments, sift_arguments
from ._modes import Modes
from ._requests import Request

_BATCH = 2**24  # samples of modes held at once: 128 MiB
_BLOCK = 2**16  # samples worked on at once: the temporaries stay in the cache


def compute_columns(
    source: Recording,
    requests: Sequence[Request],
    window: slice,
    n_jobs: int,
    verbose: Verbose,
) -> tuple[FloatArray, list[tuple[str, str, str]]]:
    """Return (n_epochs, n_columns), and each column's feature, channel and mode."""
    given_names = source.names if source.has_names else None
    groups = _group_by_sift(requests)
    for arguments, group in groups:
        # Meet any fault in the options before the long sift, on one silent epoch.
        if not _uses_stored(source, arguments) and arguments["n_imfs"] is not None:
            shape = (1, len(source.names), _n_imfs(source, arguments) + 1)
            silence = np.zeros((*shape, window.stop - window.start))
            _compute_block([r for r in group if r.is_built_in], given_names, silence)
    values, names = {}, {}
    for arguments, group in groups:
        rows, is_stored = [], _uses_stored(source, arguments)
        method = source.method if is_stored else arguments["method"]
        unsifted = source.unsifted if is_stored else None
        checks = [
            (request, BandCheck(request.options, request.sfreq, method))
            for request in group
            if request.is_built_in
        ]
        for modes in _batches_of_modes(source, arguments, n_jobs, verbose):
            rows += _compute_blocks(modes[..., window], group, given_names, n_jobs)
            n_imfs = modes.shape[2] - 1
            for request, check in checks:
                chosen = list(chosen_modes(request.settings["imfs"], n_imfs))
                check.add(modes, chosen, source.names, unsifted)
        for _, check in checks:
            check.warn()
        for request, parts in zip(group, zip(*rows, strict=True), strict=True):
            values[request.alias] = np.vstack(parts)
            names[request.alias] = request.names(source.names, given_names, n_imfs)
    return (
        np.hstack([values[request.alias] for request in requests]),
        [name for request in requests for name in names[request.alias]],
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


def _n_imfs(source: Recording, arguments: Mapping[str, Any]) -> int:
    if arguments["n_imfs"] == "auto":
        return source.n_imfs or 4
    return check_count("n_imfs", arguments["n_imfs"])


def _uses_stored(source: Recording, arguments: Mapping[str, Any]) -> bool:
    """Tell whether the data's own modes serve; an array of modes is never resifted."""
    if source.n_imfs is None:
        return False
    asked = {k: v for k, v in without_unset(arguments).items() if v is not None}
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
    signals = source.check_finite(source.signals())
    step = _batch_size(source, arguments)
    is_whole = step >= len(signals)
    options = {"n_jobs": n_jobs, "verbose": verbose if is_whole else False, **arguments}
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
