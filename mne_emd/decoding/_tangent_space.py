"""Each mode's covariance matrix, as a vector that linear models can use."""

from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from .._utils.checks import FloatArray, ImfSelection, check_positive, numbered_channels
from .._utils.docs import documented
from .._utils.log import warns_once
from .._utils.public import public
from .._utils.training import Codes
from ._alignment import whitener_towards
from ._covariance import map_eigenvalues, mode_covariances, pack
from ._spatial_transformer import SPATIAL_DOCS, SpatialTransformer, source_projector


@public("mne_emd.decoding")
@documented(**SPATIAL_DOCS)
class IMFTangentSpace(SpatialTransformer):
    """Describe each epoch by the logarithm of each mode's covariance matrix.

    The matrices are whitened by a geometric mean of the training epochs', so the
    features extend log power to every combination of channels, and have no unit.
    The modes must match across channels: sift with fixed masks or with MEMD.

    Parameters
    ----------
    $imfs
    reg : float
        The fraction of the mean training covariance that is added to each epoch's.
        It keeps the logarithm finite for short epochs and absent modes.
    $outlier_ratio

    Attributes
    ----------
    $outliers_
    $fitted

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface
    classification by Riemannian geometry. IEEE Trans. Biomed. Eng. 59(4), 920-928.
    https://doi.org/10.1109/TBME.2011.2172210

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from mne_emd.decoding import IMFTangentSpace, Sifter
    >>> X = np.random.default_rng(0).standard_normal((10, 3, 200))
    >>> sifter = Sifter(n_imfs=2, method="mask", sfreq=100, mask_freqs=32)
    >>> make_pipeline(sifter, IMFTangentSpace()).fit_transform(X).shape
    (10, 12)
    """

    def __init__(
        self,
        imfs: ImfSelection = None,
        *,
        reg: float = 0.01,
        outlier_ratio: float | None = 10.0,
    ) -> None:
        self.imfs = imfs
        self.reg = reg
        self.outlier_ratio = outlier_ratio

    @warns_once
    def fit(self, X: Any, y: Any = None) -> Self:
        """Find each mode's mean covariance.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).
        y : array-like, shape (n_epochs,) | None
            The classes. They only keep a large, rare class from counting as outliers.

        Returns
        -------
        IMFTangentSpace
            This transformer.
        """
        self._fit(X, y)
        return self

    @warns_once
    def fit_transform(self, X: Any, y: Any = None) -> FloatArray:
        """Fit, and describe the same epochs for the next step to train on.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).
        y : array-like, shape (n_epochs,) | None
            The classes.

        Returns
        -------
        ndarray, shape (n_epochs, n_features)
            As from :meth:`transform`. But if ``y`` holds classes, the ``outliers_`` get
            the training mean, so that they mislead no classifier either.
        """
        features = self._features(self._fit(X, y))
        # Without classes, the large epochs may be the very ones that are sought.
        if _classes(y, len(features)).any():
            features[self.outliers_] = 0.0
        return features

    @warns_once
    def transform(self, X: Any) -> FloatArray:
        """Map the covariances to the tangent space at their training mean.

        Parameters
        ----------
        X : ndarray | IMFEpochs | list
            Modes, of shape (n_epochs, n_channels, n_imfs + 1, n_times).

        Returns
        -------
        ndarray, shape (n_epochs, n_chosen * n_channels * (n_channels + 1) / 2)
            The upper triangle for each mode in turn, weighted so that its length is
            the Riemannian distance from the mean.
        """
        return self._features(mode_covariances(self._read_modes(X), self._chosen))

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
            ``"<channel>-<channel>__<imf>__tangent"`` for each column. Whitening
            mixes some of the other channels into each.
        """
        check_is_fitted(self)
        channels = self._ch_names() or numbered_channels(self.n_features_in_)
        pairs = list(combinations_with_replacement(channels, 2))
        names = [f"{a}-{b}__{m}__tangent" for m in self.mode_names_ for a, b in pairs]
        return np.array(names, dtype=object)

    def _describe_methods(self) -> list[str]:
        check_is_fitted(self)
        return [
            f"The covariance matrices of {', '.join(self.mode_names_)} were mapped to "
            "the tangent space at their training mean (Barachant et al., 2012)."
        ]

    def _fit(self, X: Any, y: Any) -> FloatArray:
        """Fit, and return the training epochs' covariances."""
        reg, data = check_positive("reg", self.reg), self._read_training(X)
        self._choose_modes(data)
        self._floor = reg * np.eye(self.n_features_in_)
        covs = mode_covariances(data.modes(), self._chosen)
        usual = self._choose_epochs(data.modes(), covs, _classes(y, len(covs)))
        inside = source_projector(data.modes(), usual)
        means = inside @ covs[usual].mean(axis=0) @ inside.T
        self._whiteners = (
            np.array([whitener_towards(mean, mean) for mean in means]) @ inside
        )
        logs = map_eigenvalues(self._whiten(covs[usual]), np.log)
        # From the arithmetic mean, one step comes close to the Riemannian mean.
        self._centring = map_eigenvalues(logs.mean(axis=0), lambda v: np.exp(-v / 2))
        return covs

    def _features(self, covs: FloatArray) -> FloatArray:
        matrices = self._centring @ self._whiten(covs) @ self._centring
        logs = map_eigenvalues(matrices, _log)
        return pack(logs).reshape(len(covs), -1)

    def _whiten(self, matrices: FloatArray) -> FloatArray:
        return self._whiteners @ matrices @ self._whiteners.mT + self._floor


def _classes(y: Any, n_epochs: int) -> Codes:
    """Return the class codes, or a single class if ``y`` is of another kind."""
    y = np.asarray(y)
    is_measure = y.dtype.kind == "f" and not np.array_equal(y, y.round())
    if y.shape[:1] != (n_epochs,) or is_measure:
        return np.zeros(n_epochs, np.intp)
    rows = y.astype(str).reshape(n_epochs, -1)  # a column, or one for each class
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _log(values: FloatArray) -> FloatArray:
    # In an epoch of another unit, rounding makes the smallest values negative.
    return np.log(np.maximum(values, 1e-16 * values[..., -1:]))
