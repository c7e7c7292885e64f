"""The reductions approach (Agarwal et al., 2018), from fairlearn."""

from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from fairlearn.reductions import DemographicParity, EqualizedOdds, ExponentiatedGradient, TruePositiveRateParity
from sklearn.base import clone

from fairbench.adapt.sharing import shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.errors import require_choice
from fairbench.methods.base import Method, Weights

_CONSTRAINTS = {
    "demographic_parity": DemographicParity,
    "parity": DemographicParity,
    "counterfactual": DemographicParity,  # which it implies
    "equal_opportunity": TruePositiveRateParity,
    "equalized_odds": EqualizedOdds,
}
_WEIGHT_STEP = 0.05  # of log(1 + weight)


class Reductions(Method):
    """A random mixture of learners whose training violation is at most `epsilon`.

    It has no scores: the mixture's chance of a positive decision is not a risk.
    """

    needs_binary_outcome, takes_weights = True, False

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

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        require_choice("constraint", self.constraint, _CONSTRAINTS)
        # `difference_bound` is the constraint's ε. ExponentiatedGradient's `eps` only sets the solver's slack.
        constraint = _CONSTRAINTS[self.constraint](difference_bound=self.epsilon)
        rows = np.ascontiguousarray(features)
        oracle = _Oracle(self.estimator, rows, shared_rows(features, ("answers", self.estimator), dict))
        return ExponentiatedGradient(oracle, constraint).fit(rows, y.to_numpy(), sensitive_features=groups)

    def predict(self, X: pd.DataFrame, random_state: int | None = None) -> np.ndarray:
        return self.model_.predict(self._features(X).to_numpy(), random_state=random_state)


class _Oracle:
    """The learner, fitted once for all weights of the training `rows` that round alike.

    The solver asks again and again for nearly the same weights. Rounding them costs the learner's objective only in
    the second order, and the solver still measures each answer's error and violation exactly.
    """

    def __init__(self, estimator: Any, rows: FloatArray, answers: dict[bytes, tuple[Any, np.ndarray]]) -> None:
        self.estimator, self.rows, self.answers = estimator, rows, answers

    def __sklearn_clone__(self) -> Self:
        return copy(self)

    def fit(self, X: FloatArray, y: pd.Series, sample_weight: pd.Series) -> Self:
        labels = y.to_numpy()
        # To the middle of a step, so that no weight becomes 0 and takes a whole label with it.
        steps = np.floor(np.log1p(sample_weight.to_numpy()) / _WEIGHT_STEP) + 0.5
        key = np.where(labels == 1, steps, -steps).astype(np.float32).tobytes()
        if key not in self.answers:
            learner = clone(self.estimator).fit(X, labels, sample_weight=np.expm1(steps * _WEIGHT_STEP))
            self.answers[key] = learner, learner.predict(X).astype(np.int8)
        self.learner_, self.decisions_ = self.answers[key]
        return self

    def predict(self, X: FloatArray) -> np.ndarray:
        return self.decisions_ if X is self.rows else self.learner_.predict(X)
