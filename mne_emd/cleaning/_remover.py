"""Artifact removal as a scikit-learn transformer."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._compat.pickles import Versioned
from .._input import check_channels, check_rate
from .._input.mixin import SignalTransformer
from .._utils import log
from .._utils.checks import FloatArray, check_flag
from .._utils.docs import documented
from .._utils.parallel import resolve_n_jobs
from .._utils.public import public
from ._detector import Levels, Marks, check_clean_time, check_like_fit, survey
from ._log import CleaningLog, give_back
from ._pieces import Pieces
from ._remove import DOCS, check_settings
from ._repair import Model, learn, repair


@public("mne_emd.cleaning")
@documented(**DOCS)
class ArtifactRemover(Versioned, SignalTransformer):
    """Learn what clean data look like, and remove the artifacts of other data.

    Each epoch is cleaned with the statistics of ``fit`` alone, so nothing leaks
    between folds. The data for ``fit`` may hold artifacts themselves, and may be a Raw
    even if epochs are to be cleaned. See :doc:`/how_to/clean`.

    Parameters
    ----------
    sfreq : float | None
        The sampling rate of arrays, in Hz.
    $strength
    $method
    $picks
    $n_jobs
    $verbose
    $backend

    Attributes
    ----------
    sfreq_ : float
        The sampling rate.
    line_freq_ : float | None
        The frequency of the line noise, if ``info`` stated it.
    ch_names_ : list of str | None
        The channels, if the data named them.
    n_features_in_ : int
        The number of channels.
    clean_seconds_ : float
        The time without artifacts that was learned from.

    Warns
    -----
    mne_emd.exceptions.TrainingMismatchWarning
        If a channel was flat in ``fit``, is larger in all bands alike, or has under a
        third of its amplitude. In under 10 s of data, only another unit is noticed.

    See Also
    --------
    mne_emd.remove_artifacts : Learn and clean in one call.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd.cleaning import ArtifactRemover
    >>> X = np.random.default_rng(0).normal(size=(30, 2, 500))
    >>> X[25, :, 200:275] += 30 * np.hanning(75)
    >>> cleaned = ArtifactRemover(sfreq=250).fit(X[:20]).transform(X[20:])
    >>> np.flatnonzero((cleaned != X[20:]).any(axis=(1, 2)))
    array([5])
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        strength: float = 1.0,
        method: str = "mask",
        picks: Any = None,
        n_jobs: int | None = None,
        verbose: log.Verbose = False,
        backend: str = "numba",
    ) -> None:
        self.sfreq = sfreq
        self.strength = strength
        self.method = method
        self.picks = picks
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.backend = backend

    def __sklearn_tags__(self) -> Tags:
        """Tell scikit-learn that the input has epochs, channels and times."""
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    @log.warns_once
    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the usual powers, and the covariance of each mode, between artifacts.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | list | array_like
            MNE data, a list of Epochs, or shape ([n_epochs, ][n_channels, ]n_times).
        y : None
            Ignored.

        Returns
        -------
        ArtifactRemover
            This instance.
        """
        strength = check_settings(self.strength, self.method, self.backend)
        pieces = Pieces(X, self.picks, self.sfreq, "X")
        found = survey(pieces, strength)
        if not found.usable.any():
            raise ValueError("Every channel of X is flat. Fit on data that hold EEG.")
        self.clean_seconds_ = check_clean_time(pieces, found, self.verbose)
        self._learned = learn(pieces, found, self.method, self.backend).state()
        self.sfreq_, self.line_freq_ = pieces.sfreq, pieces.line_freq
        self.n_features_in_ = len(pieces.data.names)
        self.ch_names_ = pieces.data.names if pieces.data.has_names else None
        return self

    @log.warns_once
    def transform(self, X: Any) -> FloatArray:
        """Return the cleaned channels as an array.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | list | array_like
            Data with the channels, the sampling rate and the unit of ``fit``.

        Returns
        -------
        ndarray, shape ([n_epochs, ][n_channels, ]n_times)
            The picked channels, with the axes that ``X`` has.
        """
        pieces, _, cleaned = self._clean(X, "X")
        if pieces.data.is_epochs:
            return cleaned
        return cleaned[0, 0] if np.ndim(pieces.data.given) == 1 else cleaned[0]

    @log.warns_once
    @documented(**DOCS)
    def apply(
        self, inst: Any, *, annotate: bool = True, return_log: bool = False
    ) -> Any:
        """Return cleaned data of the kind that went in, which are not changed.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | array_like | DataFrame
            Data with the channels, the sampling rate and the unit of ``fit``.
        $annotate

        Returns
        -------
        $returned
        """
        check_flag("annotate", annotate)
        check_flag("return_log", return_log)
        (settings,) = self._describe_methods()
        result = give_back(*self._clean(inst, "inst"), settings, annotate, self.verbose)
        return result if return_log else result[0]

    @property
    def _model(self) -> Model:
        return Model.restore(self._learned)

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Keep the detector's threshold and the repair that 0.2 fitted."""
        if (old := state.pop("_model", None)) is not None:
            levels = Levels._make((old.scales, *old.levels.fields, old.strength, 0))
            model = Model(levels, old.roots, old.method, "numba", negligible=0)
            state |= {"_learned": model.state(), "line_freq_": None}
        return state

    def _describe_methods(self) -> list[CleaningLog]:
        check_is_fitted(self)
        levels, _, method, backend, _ = self._model
        facts = self.clean_seconds_, self.sfreq_, method, levels.strength, backend
        return [CleaningLog([], 0, {}, *facts)]

    def _clean(self, X: Any, name: str) -> tuple[Pieces, Marks, FloatArray]:
        check_is_fitted(self)
        first = X[0] if isinstance(X, list | tuple) and X else X
        picks = self.picks if hasattr(first, "info") else None  # tables have one too
        sfreq = None if hasattr(first, "ch_names") else self.sfreq_
        pieces = Pieces(X, picks, sfreq, name)
        names = pieces.data.names
        check_rate(pieces.sfreq, self.sfreq_, "fit saw", "Resample, or fit again.")
        if self.ch_names_ and pieces.data.has_names:
            check_channels(names, self.ch_names_, f"{name} differs from fit")
        if len(names) != self.n_features_in_:
            raise ValueError(
                f"{name} has {len(names)} channels, but fit saw "
                f"{self.n_features_in_}. Give the same channels in the same order."
            )
        pieces.line_freq = pieces.line_freq or self.line_freq_
        levels = self._model.levels
        found = survey(pieces, levels.strength, levels)
        check_like_fit(names, found, pieces.sfreq)
        marks = found.marks
        del found  # the detector's powers are half as large as the data
        n_jobs = resolve_n_jobs(self.n_jobs)
        return pieces, marks, repair(self._model, pieces, marks, n_jobs, self.verbose)

    def _ch_names(self) -> list[str] | None:
        return self.ch_names_
