"""The built-in features, made ready for mne-features."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input import check_ch_names
from .._utils.checks import FloatArray, ImfSelection, Method, check_positive
from .._utils.docs import documented
from .._utils.log import warns_once
from ..sifting import describe_options, sift
from ._modes import (
    check_epoch,
    check_n_imfs,
    chosen_names,
    defaults_of,
    epoch_names,
    reusable,
    same_arguments,
    sift_arguments,
    sift_epoch,
)
from ._table import ALIASES, look_up


class LastSift:
    """The modes of the latest epoch, which mne-features hands to each feature anew."""

    def __init__(self) -> None:
        # One tuple, replaced whole, so that threads never see half an entry.
        self._entry: tuple[Any, Mapping[str, Any], FloatArray, set[str]] | None = None

    def sift(self, alias: str, data: FloatArray, **arguments: Any) -> FloatArray:
        """Sift, unless another feature has just asked for the same."""
        entry = self._entry
        if (
            entry is None
            or alias in entry[3]  # a new pass, which draws new noise if unseeded
            or not np.array_equal(data, entry[0])
            or not same_arguments(arguments, entry[1])
        ):
            modes = sift(data, **arguments)
            entry = self._entry = (data.copy(), arguments, modes, set())
        entry[3].add(alias)
        return entry[2]

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return LastSift, ()  # workers and cache keys have no use for the modes

    def __deepcopy__(self, memo: dict[int, Any]) -> "LastSift":
        return self  # scikit-learn clones the features one by one


class BoundFeature:
    """A feature function with its sampling rate and its own defaults.

    mne-features reads a function's options from ``__code__`` and ``__defaults__``,
    and would not see, in the column names, keywords bound by ``functools.partial``.
    """

    def __init__(
        self,
        alias: str,
        sfreq: float,
        settings: Mapping[str, Any],
        ch_names: Sequence[str] | None,
        last_sift: LastSift,
    ) -> None:
        self.alias = alias
        self.sfreq, self.settings, self.ch_names = sfreq, settings, ch_names
        self.__name__ = look_up(alias).__name__
        self._last_sift = last_sift

    # These are not stored, so that a pickle gains the options of later releases.
    @property
    def _options(self) -> dict[str, Any]:
        return {**defaults_of(look_up(self.alias)), **self.settings}

    @property
    def __defaults__(self) -> tuple[Any, ...]:
        return tuple(self._options.values())

    @property
    def __code__(self) -> CodeType:
        return look_up(self.alias).__code__

    def __repr__(self) -> str:
        return f"<{self.__name__} at {self.sfreq:g} Hz>"

    def get_feature_names(self, data: ArrayLike, **options: Any) -> list[str]:
        """Return the column names, in the form that mne-features wants."""
        return epoch_names(self._options, self.ch_names, data, **options)

    @warns_once
    def __call__(self, data: ArrayLike, **options: Any) -> FloatArray:
        """Compute the feature of one epoch."""
        data = check_epoch(data)
        names = self.ch_names
        names = None if names is None else check_ch_names(names, len(data))
        arguments = {k: reusable(v) for k, v in (self._options | options).items()}
        shared = partial(self._last_sift.sift, self.alias)
        modes = sift_epoch(data, arguments, self.sfreq, names, shared)
        if "sfreq" in self.__code__.co_varnames:
            arguments["sfreq"] = self.sfreq
        return look_up(self.alias)(data=modes, **arguments)


@documented()
def selected_funcs(
    aliases: str | Iterable[str],
    sfreq: float,
    *,
    n_imfs: int | str = "auto",
    imfs: ImfSelection = None,
    method: Method = "emd",
    ch_names: Sequence[str] | None = None,
    **sift_options: Any,
) -> list[tuple[str, Any]]:
    """Prepare IMF features for the ``selected_funcs`` argument of mne-features.

    The functions of one call share one sift of each epoch. Add mne-features' own
    aliases to the returned list to compute them alongside. It passes one epoch at a
    time, so ``shared_masks=True`` shares masks only within an epoch.

    Parameters
    ----------
    aliases : str | list of str
        Some of :data:`ALIASES`, such as ``["imf_rms", "imf_corr"]``.
    sfreq : float
        The sampling rate in Hz, which mne-features does not pass on.
    n_imfs : int | "auto"
        The number of IMFs to sift. ``"auto"`` is four, or what the call of
        :func:`mne_emd.extract_features` says, if the functions are passed there.
    $imfs
    method : str | callable
        The sift, as in :func:`mne_emd.sift`.
    ch_names : list of str | None
        The channels' names, needed only to choose ``pairs`` by name or hemisphere.
    **sift_options : dict
        Other arguments of :func:`mne_emd.sift`, such as ``stop`` and ``rng``.

    Returns
    -------
    list of tuple
        An ``(alias, function)`` pair for each alias. ``funcs_params`` sets the
        options of each, and overrides the ones given here.

    See Also
    --------
    mne_emd.extract_features : The same numbers, for all epochs at once.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_features.feature_extraction import extract_features
    >>> from mne_emd.features import selected_funcs
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 250))
    >>> funcs = ["std", *selected_funcs(["imf_rms", "imf_max_freq"], 250, n_imfs=3)]
    >>> extract_features(X, 250, funcs, separator="_").shape
    (10, 14)
    """
    sfreq = check_positive("sfreq", sfreq)
    names = [aliases] if isinstance(aliases, str) else list(aliases)
    if not names:
        raise ValueError(f"aliases is empty. Choose from {', '.join(ALIASES)}.")
    settings: dict[str, Any] = {}  # only what was asked for, to leave the rest open
    if n_imfs != "auto":
        settings["n_imfs"] = n_imfs
    if imfs is not None:
        settings["imfs"] = reusable(imfs)
    if method != "emd":
        settings["method"] = method
    if sift_options:
        settings["sift_options"] = sift_options
    # Meet mistakes here, not in one of mne-features' workers.
    asked = defaults_of(look_up(names[0])) | settings
    chosen_names(asked["imfs"], check_n_imfs(asked["n_imfs"]))
    describe_options(**sift_arguments(asked, sfreq))
    last_sift = LastSift()
    return [
        (alias, BoundFeature(alias, sfreq, settings, ch_names, last_sift))
        for alias in names
    ]
