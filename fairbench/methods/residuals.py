"""The third level of counterfactual fairness in Kusner, Loftus, Russell and Silva (2017)."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from fairbench.adapt.sharing import shared, shared_rows
from fairbench.columns.features import FeatureEncoder
from fairbench.estimators.learners import fit_learner
from fairbench.methods.base import Weights, linear_learner
from fairbench.methods.encoding import fingerprint
from fairbench.methods.representation import Represented
from fairbench.spec import Spec


class Residuals(Represented):
    """The learner on the non-descendants, and on what a linear model of its parents leaves of each descendant.

    Without `uses_learner` a linear model decides, as in the paper.
    """

    def __init__(self, estimator: Any, uses_learner: bool = True) -> None:
        self.estimator = estimator
        self.uses_learner = uses_learner

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec, weights: Weights) -> None:
        self.equations_ = shared((_Equations, fingerprint(X), spec, weights), lambda: _Equations(X, spec, weights))

    def transform(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        return shared_rows(self.equations_, fingerprint(X), lambda: self.equations_.features(X))

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        if self.uses_learner:
            return super()._train(features, y, groups, weights)
        return fit_learner(linear_learner(y), features, y.to_numpy(), weights)


class _Equations:
    def __init__(self, X: pd.DataFrame, spec: Spec, weights: Weights) -> None:
        # As categories, so that three groups coded 0, 1, 2 are not taken for a number.
        X = X.astype(dict.fromkeys(spec.protected_columns, "category"))
        descendants = [name for name in spec.graph.descendants(spec.protected) if name in X.columns]
        self.kept = FeatureEncoder(scale=True).fit(X.drop(columns=[*spec.protected_columns, *descendants]))
        self.lines = []
        for name in descendants:
            # New rows have no outcome, so a child of the outcome is regressed on the group in its place.
            parents = {*spec.graph.parents(name)}
            parents |= {*spec.protected_columns} if spec.outcome in parents else set()
            causes = FeatureEncoder(scale=True).fit(X[[column for column in X.columns if column in parents]])
            effect = FeatureEncoder(scale=True).fit(X[[name]])
            line = LinearRegression().fit(causes.transform(X), effect.transform(X), sample_weight=weights)
            self.lines.append((causes, effect, line))

    def features(self, X: pd.DataFrame) -> pd.DataFrame:
        left = [effect.transform(X) - line.predict(causes.transform(X)) for causes, effect, line in self.lines]
        return pd.DataFrame(np.hstack([self.kept.transform(X), *left])).add_prefix("feature ")
