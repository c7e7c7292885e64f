"""Linear decorrelation, from fairlearn."""

from typing import Any

import numpy as np
import pandas as pd
from fairlearn.preprocessing import CorrelationRemover
from sklearn.pipeline import make_pipeline

from fairbench.methods.base import Method, Weights, learner_for, linear_learner
from fairbench.methods.encoding import encoder_of
from fairbench.spec import Spec


class Decorrelated(Method):
    """The learner on features whose linear dependence on the protected columns is removed, to the degree `alpha`.

    Without `uses_learner` a linear model decides, as the library advises.
    """

    takes_weights = False

    def __init__(self, estimator: Any, alpha: float = 1.0, uses_learner: bool = True) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.uses_learner = uses_learner

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec, weights: Weights) -> None:
        # As categories, so that three groups coded 0, 1, 2 are not taken for a number.
        X = X.astype(dict.fromkeys(spec.protected_columns, "category"))
        self._protected = list(encoder_of(X[spec.protected_columns]).transform(X.head(1)))
        super()._learn(X, y, groups, spec, weights)

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        remover = CorrelationRemover(sensitive_feature_ids=self._protected, alpha=self.alpha)
        learner = learner_for(self.estimator, y) if self.uses_learner else linear_learner(y)
        return make_pipeline(remover, learner).fit(features, y)
