"""OxonFair (Delaney et al., 2024), from oxonfair."""

import logging
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.sharing import shared
from fairbench.columns.arrays import FloatArray
from fairbench.methods.base import Weights
from fairbench.methods.postprocessing import Constrained, counted_labels, fit_with_held_out, shared_outputs

_SURE = 2 / 3  # the library's own bound, below which a person's group counts as unknown
_MOST_STEPS, _MOST_GRID_POINTS = 30, 200_000


class OxonFair(Constrained):
    """A threshold for each group, from the library's grid search for the best accuracy at each violation."""

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        self.learner_, chances = fit_with_held_out(self.estimator, features, y.to_numpy(), groups, weights)
        given = chances, y.to_numpy(), groups, self._training_cells(features, groups, weights), self.criterion, weights
        accuracies, violations, offsets = shared(("oxonfair", *given), lambda: _frontier(*given))
        allowed = violations <= max(self.tolerance, violations.min())
        return offsets[:, np.argmax(np.where(allowed, accuracies, -1))]

    def _training_cells(self, features: pd.DataFrame, groups: np.ndarray, weights: Weights) -> np.ndarray:
        return groups

    def _decide(self, features: pd.DataFrame, cells: np.ndarray) -> np.ndarray:
        chances = shared_outputs(self.learner_, features)
        return (chances[:, 1] + self.model_[cells] > chances[:, 0]).astype(np.int64)

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:  # type: ignore[override]
        return self._decide(self._features(X), sensitive_features)


class BlindOxonFair(OxonFair):
    """The same without the group at decision time: a second learner infers it from the other columns."""

    needs_group = False

    def _training_cells(self, features: pd.DataFrame, groups: np.ndarray, weights: Weights) -> np.ndarray:
        self.n_groups_ = groups.max() + 1
        self.group_learner_, chances = fit_with_held_out(self.estimator, features, groups, groups, weights)
        return _inferred(chances)

    def predict(self, X: pd.DataFrame) -> np.ndarray:  # type: ignore[override]
        features = self._features(X)
        return self._decide(features, _inferred(shared_outputs(self.group_learner_, features, self.n_groups_)))


def _inferred(chances: FloatArray) -> np.ndarray:
    return np.where(chances.max(axis=1) < _SURE, 0, 1 + chances.argmax(axis=1))


def _frontier(
    chances: FloatArray, y: np.ndarray, groups: np.ndarray, cells: np.ndarray, criterion: str, weights: Weights
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The accuracy and the violation of each undominated rule, and a column with its offset for each cell."""
    from oxonfair import group_metrics
    from oxonfair.learners.efficient_compute import grid_search

    logging.getLogger("oxonfair").setLevel(logging.ERROR)  # it warns when some group is never inferred
    present, cells = np.unique(cells, return_inverse=True)
    violation = {
        ((0, 1),): group_metrics.pos_pred_rate.max_diff,
        ((1,),): group_metrics.recall.max_diff,
        ((1,), (0,)): group_metrics.equalized_odds_max,
    }[tuple(map(tuple, counted_labels(criterion)))]
    measures = copy(group_metrics.accuracy), copy(violation)
    if weights is not None:  # the library weighs rows for its conditional metrics, by a function of their `factor`
        for measure in measures:
            measure.cond_weights = lambda factor, groups, y: factor
    # Its FairPredictor makes this call too, but with a grid of up to 24 million points, which cannot be set.
    (accuracies, violations), found = grid_search(
        y,
        chances[:, 0] - chances[:, 1],
        measures,
        cells,
        groups,
        directions=np.array([1, -1]),
        steps=min(_MOST_STEPS, _MOST_GRID_POINTS ** (1 / len(present))),
        factor=weights,
        additional_constraints=np.ones(0),
    )
    offsets = np.zeros((groups.max() + 2, len(accuracies)))
    offsets[present] = found
    return accuracies, violations, offsets
