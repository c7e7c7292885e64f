"""Group thresholds (Hardt, Price and Srebro, 2016), from fairlearn."""

from typing import Any, Self

import numpy as np
import pandas as pd
from fairlearn.postprocessing import ThresholdOptimizer
from sklearn.base import BaseEstimator
from sklearn.calibration import CalibratedClassifierCV

from fairbench.columns.arrays import FloatArray
from fairbench.methods.base import Method, Weights
from fairbench.methods.postprocessing import fit_with_held_out, shared_outputs


class Thresholds(Method):
    """The plain learner's scores, cut for each group where held-out accuracy is best under the constraint."""

    needs_binary_outcome, takes_weights = True, False

    def __init__(self, estimator: Any, constraint: str = "demographic_parity") -> None:
        self.estimator = estimator
        self.constraint = constraint

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        estimator = self.estimator
        if not hasattr(estimator, "predict_proba"):
            estimator = CalibratedClassifierCV(estimator, ensemble=False)  # which keeps the order of its margins
        self.learner_, held_out = fit_with_held_out(estimator, features, y.to_numpy(), groups)
        model = ThresholdOptimizer(estimator=_AsGiven(), constraints=self.constraint)
        return model.fit(held_out, y.to_numpy(), sensitive_features=groups)

    def predict(  # type: ignore[override]
        self, X: pd.DataFrame, sensitive_features: np.ndarray, random_state: int | None = None
    ) -> np.ndarray:
        chances = shared_outputs(self.learner_, self._features(X))
        return self.model_.predict(chances, sensitive_features=sensitive_features, random_state=random_state)


class _AsGiven(BaseEstimator):
    """Hands the library chances that are already known."""

    def fit(self, chances: FloatArray, y: np.ndarray) -> Self:
        self.is_fitted_ = True
        return self

    def predict_proba(self, chances: FloatArray) -> FloatArray:
        return chances
