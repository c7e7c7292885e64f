"""The twin mixture as a competitor."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.metaestimators import available_if

from fairbench.estimators.mixture import central_twins
from fairbench.estimators.mixture_classifier import TwinMixtureClassifier, classify
from fairbench.estimators.mixture_regressor import TwinMixtureRegressor
from fairbench.methods.base import is_continuous, learner_for
from fairbench.spec import Spec


class Mixture(BaseEstimator):
    """The plain learner's scores for a person's twins in every group, averaged."""

    uses_resolvers = uses_twins = needs_group = True

    def __init__(
        self,
        estimator: Any,
        engine: Any = "auto",
        parity: bool | str = "auto",
        random_state: int | None = None,
        strength: float = 1.0,
    ) -> None:
        self.estimator = estimator
        self.engine = engine
        self.parity = parity
        self.random_state = random_state
        self.strength = strength

    def fit(self, X: pd.DataFrame, y: pd.Series, spec: Spec, sample_weight: Any = None) -> Self:
        mixture = TwinMixtureRegressor if is_continuous(y) else TwinMixtureClassifier
        adapter = spec.adapter(engine=self.engine, random_state=self.random_state)
        self.model_ = mixture(adapter, learner_for(self.estimator, y), self.strength, parity=self.parity)
        self.model_.fit(X, y, sample_weight)
        return self

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Each row's twin in the baseline group. Where discrete values allow several, each column is their median."""
        return central_twins(self.model_, X)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict(X)

    @available_if(lambda self: hasattr(self.model_, "predict_proba"))
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict_proba(X)

    @available_if(lambda self: hasattr(self.model_, "predict_proba"))
    def predict_with_proba(self, X: pd.DataFrame) -> dict[str, np.ndarray]:
        probabilities = self.model_.predict_proba(X)
        return {"predict": classify(self.model_, X, probabilities), "predict_proba": probabilities}
