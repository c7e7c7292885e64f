"""A new method in ten lines: a logistic model whose scores are centred within each group.

From this folder:

    python add_a_method.py
    fairbench run experiment=compare dataset=compas +methods.centred._target_=add_a_method.GroupCentred
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import fairbench


class GroupCentred:
    def fit(self, X: pd.DataFrame, y: pd.Series, sensitive_features: np.ndarray) -> "GroupCentred":
        self.model = LogisticRegression(max_iter=1000).fit(X, y)
        margins = pd.Series(self.model.decision_function(X))
        self.shifts = margins.mean() - margins.groupby(sensitive_features).mean()
        return self

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:
        return self.model.decision_function(X) + self.shifts[sensitive_features].to_numpy() > 0


if __name__ == "__main__":
    results = fairbench.compare({"centred": GroupCentred()}, "compas", against=["plain", "fairadapt_auto"], repeats=3)
    print(results.groupby("method")[["accuracy", "parity_gap", "auc"]].mean().round(3))
