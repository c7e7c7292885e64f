"""The reductions approach (Agarwal et al., 2018), from fairlearn."""

from typing import Any

import numpy as np
import pandas as pd
from fairlearn.reductions import DemographicParity, EqualizedOdds, ExponentiatedGradient, TruePositiveRateParity
from sklearn.base import clone

from fairbench.errors import require_choice
from fairbench.methods.base import Method

_CONSTRAINTS = {
    "demographic_parity": DemographicParity,
    "parity": DemographicParity,
    "counterfactual": DemographicParity,  # which it implies
    "equal_opportunity": TruePositiveRateParity,
    "equalized_odds": EqualizedOdds,
}


class Reductions(Method):
    """A random mixture of learners whose training violation is at most `epsilon`.

    It has no scores: the mixture's chance of a positive decision is not a risk.
    """

    needs_binary_outcome = True

    def __init__(
        self,
        estimator: Any,
        epsilon: float = 0.01,
        constraint: str = "demographic_parity",
        sees_protected: bool = True,
    ) -> None:
        self.estimator = estimator
        self.epsilon = epsilon
        self.constraint = constraint
        self.sees_protected = sees_protected

    @property
    def needs_group(self) -> bool:  # type: ignore[override]
        return self.sees_protected

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        require_choice("constraint", self.constraint, _CONSTRAINTS)
        # `difference_bound` is the constraint's ε. ExponentiatedGradient's `eps` only sets the solver's slack.
        constraint = _CONSTRAINTS[self.constraint](difference_bound=self.epsilon)
        model = ExponentiatedGradient(clone(self.estimator), constraint)
        return model.fit(features.to_numpy(), y.to_numpy(), sensitive_features=groups)

    def predict(self, X: pd.DataFrame, random_state: int | None = None) -> np.ndarray:
        return self.model_.predict(self.encoder_.transform(X).to_numpy(), random_state=random_state)
