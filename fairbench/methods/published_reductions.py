"""The reductions approach as Plečko and Meinshausen's scripts run it."""

from typing import Any

import numpy as np
import pandas as pd
from fairlearn.reductions import DemographicParity, ExponentiatedGradient
from sklearn.base import clone

from fairbench.methods.base import Weights
from fairbench.methods.unaware import Unaware


class PublishedReductions(Unaware):
    """It does not see the protected columns, and `epsilon` sets the solver's slack as well as the constraint.

    Its score is the mixture's chance of a positive decision, and it decides where that reaches 0.5, not at random.
    That breaks the mixture's guarantee of parity, and is much of why it does so poorly.
    """

    needs_binary_outcome, takes_weights = True, False

    def __init__(self, estimator: Any, epsilon: float = 0.01) -> None:
        self.estimator = estimator
        self.epsilon = epsilon

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        constraint = DemographicParity(difference_bound=self.epsilon)
        model = ExponentiatedGradient(clone(self.estimator), constraint, eps=self.epsilon)
        return model.fit(features.to_numpy(), y.to_numpy(), sensitive_features=groups)

    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        features, weights = self.encoder_.transform(X).to_numpy(), self.model_.weights_
        votes = [weight * self.model_.predictors_[i].predict(features) for i, weight in weights.items() if weight]
        chance = np.clip(np.sum(votes, axis=0), 0, 1)
        return np.column_stack([1 - chance, chance])

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return (self.predict_proba(X)[:, 1] >= 0.5).astype(int)
