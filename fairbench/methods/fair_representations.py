"""Learned fair representations (Zemel, Wu, Swersky, Pitassi and Dwork, 2013), with aif360's model and loss.

The library minimises that loss by finite differences, and its budget runs out after a few steps on a table of this
width. Here the gradient is exact.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import softmax

from fairbench.columns.arrays import FloatArray
from fairbench.columns.features import FeatureEncoder
from fairbench.methods.base import import_aif360
from fairbench.methods.representation import Represented
from fairbench.spec import Spec

_MOST_ROWS, _ITERATIONS = 5_000, 150


class FairRepresentations(Represented):
    """Rows as soft memberships of `k` prototypes, which the baseline and the rest hold equally often.

    `fairness` weighs that against the label's loss. The learner decides from the memberships; without `uses_learner`
    the prototypes' own chances do, as in the paper.
    """

    needs_binary_outcome, needs_group = True, False

    def __init__(
        self,
        estimator: Any,
        k: int = 10,
        fairness: float = 5.0,
        reconstruction: float = 0.01,
        uses_learner: bool = False,
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.k = k
        self.fairness = fairness
        self.reconstruction = reconstruction
        self.uses_learner = uses_learner
        self.random_state = random_state

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec) -> None:
        self.encoder_ = FeatureEncoder(scale=True).fit(X[self._columns(X, spec)])
        rng = np.random.default_rng(self.random_state)
        rows = rng.permutation(len(X))[:_MOST_ROWS]
        features = self.encoder_.transform(X.iloc[rows]).to_numpy()
        start = np.r_[rng.uniform(0.2, 0.8, self.k), rng.uniform(size=self.k * features.shape[1])]
        found = minimize(
            loss_and_gradient,
            start,
            (features, y.to_numpy()[rows], groups[rows] == 0, self.reconstruction, self.fairness),
            "L-BFGS-B",
            jac=True,
            bounds=[(0, 1)] * self.k + [(None, None)] * (len(start) - self.k),
            options={"maxiter": _ITERATIONS},
        ).x
        self.chances_, self.prototypes_ = found[: self.k], found[self.k :].reshape(self.k, -1)

    def transform(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        represent = import_aif360("algorithms.preprocessing.lfr_helpers.helpers").get_xhat_y_hat
        memberships = represent(self.prototypes_, self.chances_, self.encoder_.transform(X).to_numpy())[0]
        return pd.DataFrame(memberships).add_prefix("prototype ")

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        return super()._train(features, y, groups) if self.uses_learner else _Vote(self.chances_)


class _Vote:
    def __init__(self, chances: FloatArray) -> None:
        self.chances = chances

    def predict_proba(self, memberships: pd.DataFrame) -> FloatArray:
        chances = np.clip(memberships.to_numpy() @ self.chances, 0, 1)
        return np.column_stack([1 - chances, chances])

    def predict(self, memberships: pd.DataFrame) -> np.ndarray:
        return self.predict_proba(memberships).argmax(axis=1)


def loss_and_gradient(
    parameters: FloatArray, X: FloatArray, y: np.ndarray, inside: np.ndarray, reconstruction: float, fairness: float
) -> tuple[float, FloatArray]:
    """The parameters are the prototypes' chances, then their places. `inside` marks one of the two sides."""
    k = len(parameters) // (1 + X.shape[1])
    chances, prototypes = parameters[:k], parameters[k:].reshape(k, -1)
    distances = np.maximum(cdist(X, prototypes), 1e-12)
    memberships = softmax(-distances, axis=1)
    within_side = np.where(inside, 1 / max(inside.sum(), 1), 1 / max((~inside).sum(), 1))
    contrast = np.where(inside, within_side, -within_side)
    misses, gaps = memberships @ prototypes - X, contrast @ memberships
    scores = np.clip(memberships @ chances, 1e-9, 1 - 1e-9)
    loss = -np.mean(np.log(np.where(y == 1, scores, 1 - scores))) + fairness * np.abs(gaps).mean()
    loss += reconstruction * within_side @ (misses**2).mean(axis=1)

    by_score = (scores - y) / (scores * (1 - scores) * len(y))
    by_miss = misses * (2 * reconstruction / X.shape[1] * within_side)[:, None]
    by_membership = np.outer(by_score, chances) + np.outer(contrast, fairness / k * np.sign(gaps))
    by_membership += by_miss @ prototypes.T
    by_logit = memberships * (by_membership - (by_membership * memberships).sum(axis=1, keepdims=True))
    pull = by_logit / distances
    by_prototype = memberships.T @ by_miss + pull.T @ X - pull.sum(axis=0)[:, None] * prototypes
    return float(loss), np.r_[by_score @ memberships, by_prototype.ravel()]
