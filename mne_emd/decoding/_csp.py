"""Common spatial patterns on each IMF."""

from numbers import Real
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh
from sklearn.covariance import ledoit_wolf, oas, shrunk_covariance
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._utils.checks import (
    FloatArray,
    ImfSelection,
    check_choice,
    check_count,
    check_flag,
    check_real_array,
)
from .._utils.docs import documented
from .._utils.log import warns_once
from .._utils.public import public
from .._utils.training import Codes, read_classes
from ._covariance import covariances, map_eigenvalues, principal_whitener
from ._spatial_transformer import SPATIAL_DOCS, SpatialTransformer, source_projector
from ._topomaps import ComponentMapsMixin


@public("mne_emd.decoding")
@documented(**SPATIAL_DOCS)
class IMFCSP(ComponentMapsMixin, SpatialTransformer):
    """Common spatial patterns (CSP) on each chosen IMF.

    Each mode gets the filters that :class:`mne.decoding.CSP` would give it, and
    their powers are joined. CSP needs modes that match across channels: use a
    multivariate or masked sift, as plain EMD of each channel decodes poorly, and
    gets a warning.

    Parameters
    ----------
    n_components : int
        The components of each mode; at most the number of channels are used.
    $imfs
    reg : float | "ledoit_wolf" | "oas" | None
        How far, from 0 to 1, each class's covariance is shrunk towards a multiple
        of the identity, or the rule that decides. Shrinking needs channels of
        one unit.
    log : bool
        Whether the features are log powers, or else standardised powers.
    norm_trace : bool
        Whether each class's covariance is divided by its trace.
    component_order : "mutual_info" | "alternate"
        Components come most informative first or, for two classes, in turn from the
        two ends of the eigenvalues.
    $outlier_ratio

    Attributes
    ----------
    filters_ : ndarray, shape (n_chosen, n_channels, n_channels)
        For each mode, the spatial filters in rows, best first. Rows beyond the
        rank of the data are zeros.
    patterns_ : ndarray, shape (n_chosen, n_channels, n_channels)
        The matching spatial patterns, in rows.
    evals_ : ndarray, shape (n_chosen, n_channels)
        The share of each component's power that the first of two classes has, or
        the strongest of more.
    $outliers_
    classes_ : ndarray, shape (n_classes,)
        The classes.
    $fitted

    Notes
    -----
    An epoch that lacks a mode (it is all zeros) gets the training mean for that
    mode's features, and a mode that no training epoch has gives zeros.

    References
    ----------
    Blankertz, Tomioka, Lemm, Kawanabe and Müller (2008). Optimizing spatial filters
    for robust EEG single-trial analysis. IEEE Signal Process. Mag. 25(1), 41-56.
    https://doi.org/10.1109/MSP.2008.4408441

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from mne_emd.decoding import IMFCSP, Sifter
    >>> X = np.random.default_rng(0).standard_normal((10, 4, 200))
    >>> pipeline = make_pipeline(Sifter(n_imfs=3, method="memd"), IMFCSP(2))
    >>> pipeline.fit_transform(X, [0, 1] * 5).shape
    (10, 6)
    """

    def __init__(
        self,
        n_components: int = 4,
        *,
        imfs: ImfSelection = None,
        reg: float | str | None = None,
        log: bool = True,
        norm_trace: bool = False,
        component_order: str = "mutual_info",
        outlier_ratio: float | None = 10.0,
    ) -> None:
        self.n_components = n_components
        self.imfs = imfs
        self.reg = reg
        self.log = log
        self.norm_trace = norm_trace
        self.component_order = component_order
        self.outlier_ratio = outlier_ratio

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    @warns_once
    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Find the spatial filters of each mode.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).
        y : array-like, shape (n_epochs,)
            The classes, two or more.

        Returns
        -------
        IMFCSP
            This transformer.
        """
        self._fit(X, y)
        return self

    @warns_once
    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> FloatArray:
        """Fit, and describe the same epochs for the next step to train on.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).
        y : array-like, shape (n_epochs,)
            The classes.

        Returns
        -------
        ndarray, shape (n_epochs, n_features)
            As from :meth:`transform`, but the ``outliers_`` get the training mean, so
            that they mislead no classifier either.
        """
        return self._features(self._fit(X, y))

    @warns_once
    def transform(self, X: Any) -> FloatArray:
        """Compute the power of each component.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).

        Returns
        -------
        ndarray, shape (n_epochs, n_chosen * n_components)
            The first mode's components, then the second's, and so on.
        """
        return self._features(self._power(self._read_modes(X)))

    def inverse_transform(self, X: ArrayLike) -> FloatArray:
        """Weight each component's pattern, as :func:`mne.decoding.get_coef` needs.

        Parameters
        ----------
        X : ndarray, shape (n_rows, n_features)
            Features, or a linear model's weights for them.

        Returns
        -------
        ndarray, shape (n_rows, n_channels, n_imfs + 1, n_features)
            Each feature's value times its pattern, in the mode that it came from.
        """
        check_is_fitted(self)
        weights, n_features = check_real_array("X", X), len(self._mean)
        if weights.ndim != 2 or weights.shape[1] != n_features:
            raise ValueError(
                f"X must have shape (n_rows, {n_features}), got {weights.shape}."
            )
        maps = np.zeros((self.n_features_in_, *self._mode_axis, n_features))
        owners = np.repeat(self._chosen, self._n_components)
        patterns = self.patterns_[:, : self._n_components].reshape(n_features, -1)
        maps[:, owners, np.arange(n_features)] = patterns.T
        return weights[:, np.newaxis, np.newaxis] * maps

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Name the columns.

        Parameters
        ----------
        input_features : None
            Ignored.

        Returns
        -------
        ndarray of str, shape (n_features,)
            ``"IMF1__CSP0"`` and so on; components count from 0, as in MNE.
        """
        check_is_fitted(self)
        components = range(self._n_components)
        names = [f"{mode}__CSP{k}" for mode in self.mode_names_ for k in components]
        return np.array(names, dtype=object)

    def _describe_methods(self) -> list[str]:
        check_is_fitted(self)
        return [
            f"The features were the {'log ' * self.log}powers of {self._n_components} "
            "common spatial patterns (Blankertz et al., 2008) of each of "
            f"{', '.join(self.mode_names_)}."
        ]

    def _fit(self, X: Any, y: ArrayLike | None) -> np.ma.MaskedArray:
        """Fit, and return the training epochs' power."""
        data = self._read_training(X)
        self.classes_, codes = read_classes(y, data.n_epochs)
        options = self._check_parameters()
        self._choose_modes(data)
        modes = data.modes()
        covs = np.stack([covariances(modes[:, :, k]) for k in self._chosen], axis=1)
        usual = self._choose_epochs(modes, covs, codes)
        inside, codes = source_projector(modes, usual), codes[usual]
        fits = [
            common_spatial_patterns(inside @ modes[usual, :, index], codes, **options)
            for index in self._chosen
        ]
        filters, self.patterns_, self.evals_ = map(np.array, zip(*fits, strict=True))
        self.filters_ = filters @ inside
        self._n_components = min(self.n_components, modes.shape[1])
        power = self._power(modes)
        power[~usual] = np.ma.masked
        self._mean = power.mean(axis=0).filled(0.0)
        sd = power.std(axis=0).filled(0.0)
        self._sd = np.where(sd > 0, sd, 1.0)
        return power

    def _features(self, power: np.ma.MaskedArray) -> FloatArray:
        features = np.where(np.ma.getmaskarray(power), self._mean, power.data)
        return features if self.log else (features - self._mean) / self._sd

    def _check_parameters(self) -> dict[str, Any]:
        """Return the options of one mode's CSP."""
        check_count("n_components", self.n_components)
        check_flag("log", self.log)
        order = check_choice(
            "component_order", self.component_order, ("mutual_info", "alternate")
        )
        if order == "alternate" and len(self.classes_) > 2:
            raise ValueError(
                f"component_order='alternate' needs two classes, got "
                f"{len(self.classes_)}. Use 'mutual_info'."
            )
        reg: Any = self.reg
        if isinstance(reg, bool) or not isinstance(reg, Real):
            check_choice("reg, unless a number,", reg, (None, "ledoit_wolf", "oas"))
        elif not 0 <= float(reg) <= 1:
            raise ValueError(f"reg must lie between 0 and 1, got {reg}.")
        return {
            "reg": reg,
            "norm_trace": check_flag("norm_trace", self.norm_trace),
            "alternate": order == "alternate",
        }

    def _power(self, modes: FloatArray) -> np.ma.MaskedArray:
        """Return the components' power or its log, masked where there is none."""
        filters = self.filters_[:, : self._n_components]
        pairs = zip(filters, self._chosen, strict=True)
        power = np.hstack([((own @ modes[:, :, k]) ** 2).mean(-1) for own, k in pairs])
        return np.ma.log(power) if self.log else np.ma.masked_equal(power, 0.0)


def common_spatial_patterns(
    signals: FloatArray,
    codes: Codes,
    *,
    reg: float | str | None,
    norm_trace: bool,
    alternate: bool,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the filters, patterns and eigenvalues of (n_epochs, n_channels, n_times).

    Components are rows, best first, and zeros beyond the rank. Silent epochs do not
    count.
    """
    n_channels = signals.shape[1]
    filters, patterns = np.zeros((2, n_channels, n_channels))
    present = signals.any(axis=(1, 2))
    if not present.any():
        return filters, patterns, np.zeros(n_channels)
    members = [present & (codes == code) for code in range(codes.max() + 1)]
    # A class without this mode is taken to be like the rest: nothing is known of it.
    plain, shrunk = np.stack(
        [_class_covariance(signals[m if m.any() else present], reg) for m in members],
        axis=1,
    )
    if norm_trace:
        shrunk /= np.trace(shrunk, axis1=1, axis2=2)[:, np.newaxis, np.newaxis]
    pooled = plain.mean(axis=0)
    whitener = principal_whitener(pooled)
    whitened = whitener @ shrunk @ whitener.T
    if len(members) == 2:
        evals, rotation = _two_classes(whitened, alternate)
    else:
        evals, rotation = _many_classes(whitened)
    rank = len(whitener)
    filters[:rank] = rotation @ whitener
    patterns[:rank] = np.linalg.solve(rotation.T, whitener @ pooled)
    return filters, patterns, np.pad(evals, (0, n_channels - rank))


def _class_covariance(signals: FloatArray, reg: float | str | None) -> FloatArray:
    """Return the covariance of the joined epochs, plain and shrunk."""
    samples = np.hstack(list(signals))
    plain = samples @ samples.T / max(samples.shape[1] - 1, 1)
    if isinstance(reg, str):
        rule = oas if reg == "oas" else ledoit_wolf
        reg = rule(samples.T / np.abs(samples).max(), assume_centered=True)[1]
    return np.stack([plain, shrunk_covariance(plain, reg or 0.0)])


def _two_classes(covs: FloatArray, alternate: bool) -> tuple[FloatArray, FloatArray]:
    """Return the first class's share of each component's power, and the filters."""
    evals, vectors = eigh(covs[0], covs.sum(axis=0))
    if alternate:
        rising = np.arange(len(evals))
        order = np.column_stack([rising[::-1], rising]).ravel()[: len(evals)]
    else:
        order = np.argsort(-np.abs(evals - 0.5), kind="stable")
    return evals[order], vectors.T[order]


def _many_classes(covs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the largest class's share of each component's power, and the filters."""
    n_classes, rank, _ = covs.shape
    filters = np.eye(1) / np.sqrt(covs.mean())
    if rank > 1:
        # MNE diagonalises jointly only from signals, so each class becomes one epoch
        # that has its covariance, made definite.
        roots = map_eigenvalues(covs, lambda v: np.sqrt(np.maximum(v, 1e-9 * v.max())))
        epochs = np.concatenate([roots, -roots], axis=-1) * np.sqrt(rank - 0.5)
        with mne.use_log_level("error"):
            csp = mne.decoding.CSP(rank, rank="full")
            filters = csp.fit(epochs, np.arange(n_classes)).filters_
    power = ((filters @ covs) * filters).sum(axis=-1)
    return power.max(axis=0) / power.sum(axis=0), filters
