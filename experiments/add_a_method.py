"""A new method in ten lines: select the same share of every group, by a logistic model's scores.

From this folder:

    python add_a_method.py
    fairbench run experiment=compare dataset=compas +methods.shares._target_=add_a_method.EqualShares
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import fairbench


class EqualShares:
    def fit(self, X: pd.DataFrame, y: pd.Series, sensitive_features: np.ndarray) -> "EqualShares":
        self.model = LogisticRegression(max_iter=1000).fit(X, y)
        scores = pd.Series(self.model.decision_function(X))
        self.cuts = scores.groupby(sensitive_features).quantile(1 - y.mean())
        return self

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:
        return self.model.decision_function(X) > self.cuts[sensitive_features].to_numpy()


if __name__ == "__main__":
    results = fairbench.compare({"shares": EqualShares()}, "compas", against=["plain", "fairadapt_auto"], repeats=3)
    print(results.groupby("method")[["accuracy", "parity_gap", "auc"]].mean().round(3))
