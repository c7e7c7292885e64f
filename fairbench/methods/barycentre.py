"""The score barycentre (Chzhen, Denis, Hebiri, Oneto and Pontil, 2020)."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.metaestimators import available_if

from fairbench.adapt.sharing import shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.estimators.parity_map import ParityMap
from fairbench.methods.base import Method, learner_for
from fairbench.methods.postprocessing import fit_with_held_out, shared_outputs


class Barycentre(Method):
    """Each group's scores, moved by `strength` of the way to the mean of all groups' scores at their quantile."""

    def __init__(self, estimator: Any, strength: float = 1.0) -> None:
        self.estimator = estimator
        self.strength = strength

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        learner, held_out = fit_with_held_out(learner_for(self.estimator, y), features, y.to_numpy(), groups)
        shares = np.bincount(groups) / len(groups)
        self.map_ = shared_rows(
            held_out, "barycentre", lambda: ParityMap(held_out[:, -1], groups, shares, shrink=False)
        )
        return learner

    def _scores(self, X: pd.DataFrame, groups: np.ndarray) -> FloatArray:
        scores = shared_outputs(self.model_, self._features(X))[:, -1]
        return scores + self.strength * (self.map_(scores, groups) - scores)

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:  # type: ignore[override]
        scores = self._scores(X, sensitive_features)
        return (scores > 0.5).astype(np.int64) if hasattr(self.model_, "classes_") else scores

    @available_if(lambda self: hasattr(self.model_, "classes_"))
    def predict_proba(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:
        chances = np.clip(self._scores(X, sensitive_features), 0, 1)
        return np.column_stack([1 - chances, chances])
