"""Learned fair representations (Zemel, Wu, Swersky, Pitassi and Dwork, 2013), with aif360's model and loss.

The library minimises that loss by finite differences, and its budget runs out after a few steps on a table of this
width. Here the gradient is exact. The loss also has a kink wherever the groups hold a prototype equally often, where
a line search stalls, and a constant lies on all these kinks at once. So the search starts from prototypes that only
predict, and the kinks begin rounded and are sharpened in stages.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from fairbench.columns.arrays import FloatArray
from fairbench.methods.base import Weights, import_aif360
from fairbench.methods.encoding import encoder_of
from fairbench.methods.representation import Represented
from fairbench.spec import Spec

_MOST_ROWS, _ITERATIONS = 10_000, 40  # in each stage
_ROUNDINGS = (0.1, 0.01, 0.001, 0.0001)  # times fairness / k, so that a stage is as stiff at any fairness


class FairRepresentations(Represented):
    """Rows as soft memberships of `k` prototypes, which every group holds as often as the baseline.

    `fairness` weighs that against the label's loss. The learner decides from the memberships; without `uses_learner`
    the prototypes' own chances do, as in the paper.
    """

    needs_binary_outcome, needs_group, takes_weights = True, False, False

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

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec, weights: Weights) -> None:
        self.encoder_ = encoder_of(X[self._columns(X, spec)])
        rng = np.random.default_rng(self.random_state)
        rows = rng.permutation(len(X))[:_MOST_ROWS]
        features, labels = self._features(X).to_numpy()[rows], y.to_numpy()[rows]
        loss = Loss(features, labels, groups[rows], self.reconstruction)
        found = _start(features, labels, self.k, rng)
        bounds = [(0.001, 0.999)] * self.k + [(None, None)] * (len(found) - self.k)
        stages = [(0.0, 0.0)] + [(self.fairness, rounding * self.fairness / self.k) for rounding in _ROUNDINGS]
        for stage in stages:
            found = minimize(loss, found, stage, "L-BFGS-B", True, bounds=bounds, options={"maxiter": _ITERATIONS}).x
        self.chances_, self.prototypes_ = found[: self.k], found[self.k :].reshape(self.k, -1)

    def transform(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        represent = import_aif360("algorithms.preprocessing.lfr_helpers.helpers").get_xhat_y_hat
        memberships = represent(self.prototypes_, self.chances_, self._features(X).to_numpy())[0]
        return pd.DataFrame(memberships).add_prefix("prototype ")

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        return super()._train(features, y, groups, weights) if self.uses_learner else _Vote(self.chances_)


class _Vote:
    def __init__(self, chances: FloatArray) -> None:
        self.chances = chances

    def predict_proba(self, memberships: pd.DataFrame) -> FloatArray:
        chances = np.clip(memberships.to_numpy() @ self.chances, 0, 1)
        return np.column_stack([1 - chances, chances])

    def predict(self, memberships: pd.DataFrame) -> np.ndarray:
        return self.predict_proba(memberships).argmax(axis=1)


def _start(X: FloatArray, y: np.ndarray, k: int, rng: np.random.Generator) -> FloatArray:
    """Prototypes for the two labels in turn, each halfway between the label's mean and one of its rows."""
    labels = np.resize(np.unique(y), k)
    places = [(X[y == label].mean(axis=0) + rng.choice(X[y == label])) / 2 for label in labels]
    return np.r_[(labels + y.mean()) / 2, np.ravel(places)]


class Loss:
    """The library's loss on these rows. With more than two groups, it is the mean over their gaps to the first."""

    def __init__(self, X: FloatArray, y: np.ndarray, groups: np.ndarray, reconstruction: float) -> None:
        self.X, self.y, self.lengths = X, y, (X**2).sum(axis=1)
        members = groups == np.unique(groups)[:, None]
        means = members / members.sum(axis=1, keepdims=True)
        self.contrasts = means[1:] - means[0]
        self.miss_weights = 2 * reconstruction / X.shape[1] * means.mean(axis=0)

    def __call__(self, parameters: FloatArray, fairness: float, rounding: float) -> tuple[float, FloatArray]:
        """The value and the gradient at the prototypes' chances and places. A gap counts as √(gap² + rounding²)."""
        X, y = self.X, self.y
        k = len(parameters) // (1 + X.shape[1])
        chances, prototypes = parameters[:k], parameters[k:].reshape(k, -1)
        # Everything follows from these products, so no array as large as X is made. A column is a row of X.
        with_rows, with_others = prototypes @ X.T, prototypes @ prototypes.T
        distances = np.sqrt(np.maximum(self.lengths - 2 * with_rows + np.diag(with_others)[:, None], 1e-12))
        memberships = np.exp(distances.min(axis=0) - distances)
        memberships /= memberships.sum(axis=0)
        with_misses = with_others @ memberships - with_rows
        gaps = memberships @ self.contrasts.T
        sizes, gap_weight = np.hypot(gaps, rounding), fairness / max(gaps.size, 1)
        scores = np.clip(chances @ memberships, 1e-9, 1 - 1e-9)
        loss = -np.mean(np.log(np.where(y == 1, scores, 1 - scores))) + gap_weight * (sizes - rounding).sum()
        loss += self.miss_weights @ ((memberships * (with_misses - with_rows)).sum(axis=0) + self.lengths)

        by_score = (scores - y) / (scores * (1 - scores) * len(y))
        by_membership = np.outer(chances, by_score) + 2 * self.miss_weights * with_misses
        by_membership += (gap_weight * gaps / np.maximum(sizes, 1e-300)) @ self.contrasts
        pull = memberships * (by_membership - (by_membership * memberships).sum(axis=0)) / distances
        weighted = 2 * self.miss_weights * memberships
        by_prototype = (pull - weighted) @ X + (weighted @ memberships.T - np.diag(pull.sum(axis=1))) @ prototypes
        return float(loss), np.r_[memberships @ by_score, by_prototype.ravel()]
