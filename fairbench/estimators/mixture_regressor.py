"""A regressor that predicts for a person the mean of their twins in every group."""

import pandas as pd
from sklearn.base import RegressorMixin

from fairbench.columns.arrays import FloatArray
from fairbench.estimators.mixture import TwinMixture


class TwinMixtureRegressor(RegressorMixin, TwinMixture):
    """`TwinMixtureClassifier` for a continuous outcome, with the same parameters and attributes."""

    def predict(self, X: pd.DataFrame) -> FloatArray:
        """The mean of the estimator's predictions for each row's twins."""
        return self._scores(X)[:, 0]
