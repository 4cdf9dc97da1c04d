"""Features of many epochs at once."""

import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import Parallel, delayed

from .._input import Recording, read
from .._input.recording import without_unset
from .._utils.checks import (
    FloatArray,
    ImfSelection,
    Method,
    check_count,
    check_flag,
    mode_indices,
)
from .._utils.docs import documented
from .._utils.log import Verbose, muted, progress_bar, warn, warns_once
from .._utils.parallel import resolve_n_jobs
from ..exceptions import ModeMismatchWarning
from ._axes import Label
from ._modes import (
    BandCheck,
    Modes,
    chosen_names,
    reusable,
    same_arguments,
    sift_arguments,
)
from ._requests import Request, Selected, make_requests

if TYPE_CHECKING:
    import pandas as pd

_BATCH = 2**24  # samples of modes held at once: 128 MiB
_BLOCK = 2**16  # samples worked on at once: the temporaries stay in the cache


@documented()
@warns_once
def extract_features(
    inst: Any,
    selected_funcs: Selected | Iterable[Selected] = ("imf_rms", "imf_corr"),
    sfreq: float | None = None,
    funcs_params: Mapping[str, Any] | None = None,
    n_imfs: int | str | None = "auto",
    return_as_df: bool = False,
    *,
    imfs: ImfSelection = None,
    method: Method | None = None,
    picks: Any = None,
    ch_names: Sequence[str] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    metadata: bool | str | Sequence[str] = False,
    periodic: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **sift_options: Any,
) -> "FloatArray | pd.DataFrame":
    """Compute features of the IMFs of every epoch, from one sift.

    Parameters
    ----------
    inst : mne.Epochs | IMFEpochs | ndarray
        Epochs, a list of them, or an array of shape (n_epochs, n_channels, n_times).
        Epochs that carry modes, and modes of shape (n_epochs, n_channels, n_imfs + 1,
        n_times), are not sifted again.
    selected_funcs : list
        Some of :data:`~mne_emd.features.ALIASES`, names of mne-features such as
        ``"samp_entropy"``, and ``(alias, function)`` pairs of your own (see Notes).
    sfreq : float | None
        The sampling rate of an array in Hz, for the features that need it.
    funcs_params : dict | None
        Options as ``{"alias__option": value}``, such as ``{"imf_std__ddof": 0}``.
        The ``compute_imf_*`` functions list them. A feature can also have its own
        ``imfs``, or, at the cost of another sift, ``n_imfs``, ``method`` and
        ``sift_options``.
    n_imfs : int | "auto" | None
        The number of IMFs to sift. ``"auto"`` is four, and ``None`` as many as the
        richest signal has. With either, sifted data keep all their IMFs; if you ask
        for fewer, the others join the residual.
    return_as_df : bool
        Whether to return a DataFrame.
    $imfs
    method : str | callable | None
        The sift, as in :func:`mne_emd.sift`; ``"filter_bank"`` is the control.
        ``None`` is the stored modes, or else ``"emd"``. Any other method, or an
        option of the sift, has Epochs sifted anew, even if they carry modes.
    $picks
    ch_names : list of str | None
        The names of an array's channels; by default ``ch0``, ``ch1`` and so on.
    tmin, tmax : float | None
        The times to describe, in seconds, both included. The whole epoch is sifted, so
        the errors at its ends stay outside. An array's first sample is at 0 s.
    metadata : bool | str | list of str
        Whether to end the DataFrame with each epoch's ``condition`` and any metadata,
        or which columns of the metadata to add.
    periodic : bool
        Whether all Hilbert features join the end to the start, as SciPy's transform
        does, instead of continuing both. That distorts short epochs.
    $n_jobs
    $verbose
    **sift_options : dict
        Other arguments of :func:`mne_emd.sift`, such as ``stop`` and ``rng``.

    Returns
    -------
    ndarray | pandas.DataFrame, shape (n_epochs, n_features)
        Ordered by feature, then channel (or pair), then mode, then band. The
        DataFrame's columns have the levels ``feature``, ``channel`` and ``imf``.

    See Also
    --------
    mne_emd.features.get_feature_names : The columns' names, as plain strings.
    mne_emd.features.selected_funcs : The same features inside mne-features.

    Notes
    -----
    A function of your own follows mne-features: ``function([sfreq,] data,
    option=default)``. It is called on each mode of each epoch, with ``data`` of
    shape (n_channels, n_times), and returns one or more values for each channel,
    channel by channel. It must cope with modes that are zero or have flat segments.

    The built-in features leave out a channel's flat segments, and any 16 or more
    samples in which all its IMFs are zero, as under a BAD annotation. They do so if
    16 samples remain. A pair leaves out the gaps of the channel that has lost more.

    A mode is flat if its range is at most 1e-12 of the peak of its channel's modes.
    Its features are then 0, except those of its level and its relative energy. The
    functions of mne-features give 0 for a mode that is all zeros.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_emd
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 250))
    >>> peak = ("peak", lambda data: np.abs(data).max(axis=-1))
    >>> table = mne_emd.extract_features(
    ...     X, ["imf_rms", peak], n_imfs=3, ch_names=["C3", "C4"], return_as_df=True
    ... )
    >>> table.shape
    (10, 12)
    >>> table["imf_rms"]["C3"].columns.tolist()
    ['IMF1', 'IMF2', 'IMF3']
    """
    if isinstance(selected_funcs, Real):
        raise TypeError(
            f"selected_funcs is {selected_funcs}, but it comes before sfreq: call "
            f"extract_features(X, ['imf_rms'], sfreq={selected_funcs})."
        )
    return_as_df = check_flag("return_as_df", return_as_df)
    source = read(inst, picks=picks, sfreq=sfreq, ch_names=ch_names, epochs_only=True)
    if metadata is not False and not return_as_df:
        raise ValueError("metadata needs a table. Pass return_as_df=True.")
    labels = None if metadata is False else _epoch_labels(source, metadata)
    settings = {
        "n_imfs": n_imfs,
        "imfs": reusable(imfs),
        "method": method,
        "sift_options": sift_options,
    }
    periodic = check_flag("periodic", periodic)
    requests = make_requests(
        selected_funcs, funcs_params, settings, source.sfreq, periodic
    )
    window, n_jobs = source.window(tmin, tmax), resolve_n_jobs(n_jobs)
    groups = _group_by_sift(source, requests)
    for group in groups:
        group.rehearse(window)
    columns: dict[Request, Any] = {}
    for group in groups:
        columns |= group.compute(window, n_jobs, verbose)
    values = np.hstack([columns[request][0] for request in requests])
    if not return_as_df:
        return values
    import pandas as pd

    names = [
        (f"{request.alias}_{part}" if part else request.alias, channel, imf)
        for request in requests
        for channel, imf, part in columns[request][1]
    ]
    table = pd.DataFrame(values).rename_axis(index="epoch")
    if labels is not None:
        taken = {name[0] for name in names}
        names += [(f"{c}_metadata" if c in taken else c, "", "") for c in labels]
        table = pd.concat([table, labels.set_index(table.index)], axis=1)
    # Levels in the order of the columns keep pandas from finding them unsorted.
    parts = [pd.Index(level).factorize() for level in zip(*names, strict=True)]
    codes, levels = zip(*parts, strict=True)
    table.columns = pd.MultiIndex(levels, codes, names=["feature", "channel", "imf"])
    return table


def _epoch_labels(source: Recording, metadata: Any) -> "pd.DataFrame":
    """Return each epoch's condition, and the metadata that were asked for."""
    import pandas as pd

    insts = source.labels.insts
    if metadata is True and insts and all(inst.metadata is None for inst in insts):
        metadata = False
    epochs = pd.DataFrame({"epoch": range(source.n_epochs)})
    return source.labels.add_to(epochs, metadata).drop(columns="epoch")


def get_feature_names(inst: Any, *args: Any, **kwargs: Any) -> list[str]:
    """Name the columns that :func:`mne_emd.extract_features` returns.

    Parameters
    ----------
    inst : mne.Epochs | IMFEpochs | ndarray
        The data. Only the first epoch is used, unless ``n_imfs=None``.
    *args : tuple
        The other arguments of :func:`mne_emd.extract_features`.
    **kwargs : dict
        The other arguments of :func:`mne_emd.extract_features`, by name.

    Returns
    -------
    list of str
        ``"<channel>__<imf>__<feature>"`` for each column.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.features import get_feature_names
    >>> modes = np.zeros((10, 2, 3, 250))
    >>> get_feature_names(modes, ["imf_corr"], ch_names=["C3", "C4"])
    ['C3-C4__IMF1__imf_corr', 'C3-C4__IMF2__imf_corr']
    """
    given = inspect.signature(extract_features).bind(inst, *args, **kwargs).arguments
    given.update(given.pop("sift_options", {}))
    reading = {name: given.pop(name, None) for name in ("picks", "sfreq", "ch_names")}
    source = read(inst, epochs_only=True, **reading)
    given.update(return_as_df=True, metadata=False)
    # Only a sift of them all tells how many IMFs the richest signal has.
    if given.get("n_imfs", "auto") is not None or source.held_modes is not None:
        first = source.parts[0].inst if source.parts else np.asarray(inst)
        given["inst"] = first[:1]
    with muted():  # the warnings are about the values
        table: Any = extract_features(**given, **reading)
    return [f"{channel}__{imf}__{feature}" for feature, channel, imf in table.columns]


class _Group:
    """The features that share a sift: all, unless ``funcs_params`` parts them."""

    def __init__(self, source: Recording, arguments: dict[str, Any]) -> None:
        self.source, self.arguments = source, arguments
        self.requests: list[Request] = []
        self.is_stored = _uses_stored(source, arguments)
        self.n_imfs = arguments["n_imfs"]  # None if only the sift can tell
        if self.n_imfs == "auto":
            self.n_imfs = source.n_imfs or 4
        elif self.n_imfs is not None and not self.is_stored:
            check_count("n_imfs", self.n_imfs)

    def rehearse(self, window: slice) -> None:
        """Meet any fault in the options before the long sift, on one silent epoch."""
        if not self.is_stored and self.n_imfs:
            shape = len(self.source.names), self.n_imfs + 1, window.stop - window.start
            built_in = [request for request in self.requests if request.is_built_in]
            self._describe(built_in, np.zeros((1, *shape)))

    def compute(
        self, window: slice, n_jobs: int, verbose: Verbose
    ) -> dict[Request, tuple[FloatArray, list[Label]]]:
        """Return each request's values, (n_epochs, n_columns), and their labels."""
        source, requests, rows = self.source, self.requests, []
        method = source.method if self.is_stored else self.arguments["method"]
        unsifted = source.unsifted if self.is_stored else None
        checks = [
            BandCheck(request.settings | request.options, request.sfreq, method)
            for request in requests
            if request.is_built_in
        ]
        for modes in self._batches(n_jobs, verbose):
            step = max(_BLOCK // modes[0, ..., window].size, 1)
            blocks = np.split(modes[..., window], range(step, len(modes), step))
            pool = Parallel(min(n_jobs, len(blocks)), require="sharedmem")
            rows += pool(delayed(self._describe)(requests, block) for block in blocks)
            for check in checks:
                check.add(modes, source.names, unsifted)
        for check in checks:
            check.warn()
        columns = {}
        for request, parts in zip(requests, zip(*rows, strict=True), strict=True):
            chosen = chosen_names(request.settings["imfs"], modes.shape[2] - 1)
            labels = request.labels(source.names, source.has_names, chosen)
            columns[request] = np.vstack(parts), labels
        return columns

    def _describe(self, requests: list[Request], block: FloatArray) -> list[FloatArray]:
        """Return each request's values; those that choose alike share their modes."""
        names = self.source.names if self.source.has_names else None
        prepare = cache(lambda chosen, sfreq: Modes(block, chosen, sfreq, names))
        values = []
        for request in requests:
            chosen = mode_indices(request.settings["imfs"], block.shape[2] - 1)
            values.append(request.values(prepare(tuple(chosen), request.sfreq)))
        return values

    def _batches(self, n_jobs: int, verbose: Verbose) -> Iterator[FloatArray]:
        """Yield the modes of all the epochs, without holding all at once if many."""
        source, arguments = self.source, self.arguments
        if self.is_stored:
            modes = source.check_finite(source.sifted(arguments["n_imfs"]).modes())
            if source.unsifted is not None:  # a copy; clear what a filter has smeared
                epochs, times = np.nonzero(source.unsifted)
                modes[epochs, :, -1, times] = modes[epochs, :, :, times].sum(axis=-1)
                modes[epochs, :, :-1, times] = 0.0
            yield modes
            return
        signals = source.check_finite(source.signals())
        step = len(signals)  # all together, if the modes depend on that
        is_seeded_alike = isinstance(arguments.get("rng"), Integral | None)
        if self.n_imfs and is_seeded_alike and not arguments.get("shared_masks"):
            step = max(_BATCH // (signals[0].size * (self.n_imfs + 1)), 1)
        is_whole = step >= len(signals)
        options = {"n_jobs": n_jobs, "verbose": is_whole and verbose, **arguments}
        verbose = not is_whole and verbose
        with progress_bar(len(signals), "Features", verbose, unit="epoch") as bar:
            for batch in np.split(signals, range(step, len(signals), step)):
                part = replace(source, n_epochs=len(batch), held_signals=batch)
                yield part.sifted(**options).modes()
                bar.update(len(batch))


def _group_by_sift(source: Recording, requests: list[Request]) -> list[_Group]:
    sfreq = next((request.sfreq for request in requests if request.sfreq), None)
    groups: list[_Group] = []
    for request in requests:
        asked = sift_arguments(request.settings, sfreq)
        group = next((g for g in groups if same_arguments(g.arguments, asked)), None)
        if group is None:
            groups.append(group := _Group(source, asked))
        group.requests.append(request)
    return groups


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
