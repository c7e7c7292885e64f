"""A regressor that sees only twins."""

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin

from fairbench.columns.arrays import FloatArray
from fairbench.estimators.predictor import FairPredictor


class FairAdaptRegressor(RegressorMixin, FairPredictor):
    """Train any regressor so that it predicts from each row's twin.

    The parameters are those of `FairAdaptClassifier`. For training="cv" the score is R², and the gap is the
    difference of mean predictions in standard deviations of the outcome.
    """

    def predict(self, X: pd.DataFrame) -> FloatArray:
        """The prediction for each row's twin."""
        return self._outputs(self._features(X))["prediction"]

    def _as_number(self, predictions: np.ndarray, y: pd.Series) -> FloatArray:
        return predictions / (float(y.std()) or 1.0)

    def _outputs(self, features: pd.DataFrame) -> dict[str, np.ndarray]:
        return {"prediction": np.mean([estimator.predict(features) for estimator in self.estimators_], axis=0)}
