"""The score barycentre (Chzhen, Denis, Hebiri, Oneto and Pontil, 2020)."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.metaestimators import available_if

from fairbench.adapt.draws import uniform_draws
from fairbench.adapt.sharing import shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.columns.identities import row_identities
from fairbench.estimators.decisions import rule_of
from fairbench.estimators.parity_map import ParityMap
from fairbench.methods.base import Method, Weights, learner_for
from fairbench.methods.postprocessing import fit_with_held_out, shared_outputs

_JITTER = 1e-9  # of the largest score


class Barycentre(Method):
    """Each group's scores, moved by `strength` of the way to the mean of all groups' scores at their quantile.

    As in the paper, a little noise puts equal scores in an order. It follows from a row's label in the index.
    Decisions keep the learner's own threshold.
    """

    def __init__(self, estimator: Any, strength: float = 1.0, random_state: int | None = None) -> None:
        self.estimator = estimator
        self.strength = strength
        self.random_state = random_state

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        learner, held_out = fit_with_held_out(learner_for(self.estimator, y), features, y.to_numpy(), groups, weights)
        self.seed_ = int(np.random.default_rng(self.random_state).integers(2**32))
        self.jitter_ = _JITTER * (np.abs(held_out[:, -1]).max() or 1.0)
        shares = np.bincount(groups, weights) / len(groups)
        self.map_ = ParityMap(self._untied(held_out[:, -1], features), groups, shares, shrink=False, weights=weights)
        if hasattr(learner, "classes_"):
            self.rule_ = shared_rows(learner, "rule", lambda: rule_of(learner, features, range(2)))
        return learner

    def _untied(self, scores: FloatArray, rows: pd.DataFrame) -> FloatArray:
        return scores + self.jitter_ * (uniform_draws(row_identities(rows.index), self.seed_) - 0.5)

    def _scores(self, X: pd.DataFrame, groups: np.ndarray) -> FloatArray:
        scores = shared_outputs(self.model_, self._features(X))[:, -1]
        return scores + self.strength * (self.map_(self._untied(scores, X), groups) - scores)

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:  # type: ignore[override]
        if hasattr(self.model_, "classes_"):
            return self.rule_(self.predict_proba(X, sensitive_features))
        return self._scores(X, sensitive_features)

    @available_if(lambda self: hasattr(self.model_, "classes_"))
    def predict_proba(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:
        chances = np.clip(self._scores(X, sensitive_features), 0, 1)
        return np.column_stack([1 - chances, chances])
