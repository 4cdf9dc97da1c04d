"""What lets a transformer of signals stand in a pipeline that returns tables."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._utils.checks import numbered_channels


class SignalTransformer(TransformerMixin, BaseEstimator):
    """A transformer whose output keeps its channel and time axes."""

    n_features_in_: int
    _ch_names: Callable[[], list[str] | None]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(auto_wrap_output_keys=None, **options)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing: signals stay arrays in a pipeline that returns tables.

        Parameters
        ----------
        transform : str | None
            Ignored.

        Returns
        -------
        object
            This transformer.
        """
        return self

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Name the channels.

        Parameters
        ----------
        input_features : array_like of str | None
            The names to use if the data of ``fit`` had none.

        Returns
        -------
        ndarray of str, shape (n_channels,)
            The names in the Epochs; for arrays, those given or ``"ch0"`` and so on.
        """
        check_is_fitted(self)
        if input_features is None:
            input_features = numbered_channels(self.n_features_in_)
        return np.array(self._ch_names() or input_features, dtype=object)
