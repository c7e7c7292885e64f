"""Fair data adaptation as a competitor."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.metaestimators import available_if

from fairbench.adapt.settings import Settings
from fairbench.estimators.classifier import FairAdaptClassifier, predict_with_proba
from fairbench.estimators.regressor import FairAdaptRegressor
from fairbench.methods.base import is_continuous, learner_for
from fairbench.spec import Spec


class FairAdapt(BaseEstimator):
    """The learner on twins, with the graph and the resolvers of the problem at hand."""

    uses_resolvers = uses_twins = needs_group = True

    def __init__(
        self,
        estimator: Any,
        engine: Any = "auto",
        training: str = "adapted",
        worlds: str = "baseline",
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.engine = engine
        self.training = training
        self.worlds = worlds
        self.random_state = random_state

    def inapplicable(self, spec: Spec, y: pd.Series) -> str | None:
        """Why the method cannot run on this problem, if it cannot."""
        if self.training == "original_labels" and Settings.of(spec).plan().keeps_some_effect:
            return "original labels would break the bound on the resolver-induced gap"
        return None

    def fit(self, X: pd.DataFrame, y: pd.Series, spec: Spec, sample_weight: Any = None) -> Self:
        predictor = FairAdaptRegressor if is_continuous(y) else FairAdaptClassifier
        adapter = spec.adapter(engine=self.engine, random_state=self.random_state)
        self.model_ = predictor(adapter, learner_for(self.estimator, y), self.training, worlds=self.worlds)
        self.model_.fit(X, y, sample_weight)
        return self

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Each row's twin in the baseline group."""
        return self.model_.adapter_.transform(X)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict(X)

    @available_if(lambda self: hasattr(self.model_, "predict_proba"))
    def predict_with_proba(self, X: pd.DataFrame) -> dict[str, np.ndarray]:
        return predict_with_proba(self.model_, X)

    @available_if(lambda self: hasattr(self.model_, "predict_proba"))
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict_proba(X)
