"""The third level of counterfactual fairness in Kusner, Loftus, Russell and Silva (2017)."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from fairbench.columns.features import FeatureEncoder
from fairbench.methods.representation import Represented
from fairbench.spec import Spec


class Residuals(Represented):
    """The learner on the non-descendants, and on what a linear model of its parents leaves of each descendant."""

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec) -> None:
        # As categories, so that three groups coded 0, 1, 2 are not taken for a number.
        X = X.astype(dict.fromkeys(spec.protected_columns, "category"))
        descendants = [name for name in spec.graph.descendants(spec.protected) if name in X.columns]
        self.kept_ = FeatureEncoder(scale=True).fit(X.drop(columns=[*spec.protected_columns, *descendants]))
        self.equations_ = []
        for name in descendants:
            # New rows have no outcome, so a child of the outcome is regressed on the group in its place.
            parents = {*spec.graph.parents(name)}
            parents |= {*spec.protected_columns} if spec.outcome in parents else set()
            causes = FeatureEncoder(scale=True).fit(X[[column for column in X.columns if column in parents]])
            effect = FeatureEncoder(scale=True).fit(X[[name]])
            self.equations_.append((causes, effect, LinearRegression().fit(causes.transform(X), effect.transform(X))))

    def transform(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        left = [effect.transform(X) - line.predict(causes.transform(X)) for causes, effect, line in self.equations_]
        return pd.DataFrame(np.hstack([self.kept_.transform(X), *left])).add_prefix("feature ")
