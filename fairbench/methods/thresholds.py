"""Group thresholds (Hardt, Price and Srebro, 2016), from fairlearn."""

from typing import Any

import numpy as np
import pandas as pd
from fairlearn.postprocessing import ThresholdOptimizer

from fairbench.methods.base import Method


class Thresholds(Method):
    """The plain learner's scores, cut for each group where accuracy is best under the constraint."""

    needs_binary_outcome = True

    def __init__(self, estimator: Any, constraint: str = "demographic_parity") -> None:
        self.estimator = estimator
        self.constraint = constraint

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        model = ThresholdOptimizer(
            estimator=super()._train(features, y, groups), constraints=self.constraint, prefit=True
        )
        return model.fit(features, y.to_numpy(), sensitive_features=groups)

    def predict(  # type: ignore[override]
        self, X: pd.DataFrame, sensitive_features: np.ndarray, random_state: int | None = None
    ) -> np.ndarray:
        features = self.encoder_.transform(X)
        return self.model_.predict(features, sensitive_features=sensitive_features, random_state=random_state)
