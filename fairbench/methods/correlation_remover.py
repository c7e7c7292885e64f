"""Linear decorrelation, from fairlearn."""

from typing import Any, Self

import numpy as np
import pandas as pd
from fairlearn.preprocessing import CorrelationRemover
from sklearn.pipeline import make_pipeline

from fairbench.columns.features import FeatureEncoder
from fairbench.methods.base import Method, learner_for
from fairbench.spec import Spec


class Decorrelated(Method):
    """The learner on features whose linear dependence on the protected columns is removed, to the degree `alpha`."""

    def __init__(self, estimator: Any, alpha: float = 1.0) -> None:
        self.estimator = estimator
        self.alpha = alpha

    def fit(self, X: pd.DataFrame, y: pd.Series, sensitive_features: np.ndarray, spec: Spec) -> Self:
        # As categories, so that three groups coded 0, 1, 2 are not taken for a number.
        X = X.astype(dict.fromkeys(spec.protected_columns, "category"))
        self._protected = list(FeatureEncoder(scale=True).fit(X[spec.protected_columns]).transform(X.head(1)))
        return super().fit(X, y, sensitive_features, spec)

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        remover = CorrelationRemover(sensitive_feature_ids=self._protected, alpha=self.alpha)
        return make_pipeline(remover, learner_for(self.estimator, y)).fit(features, y)
