"""What the methods share that only change a learner's scores."""

from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.sharing import shared_rows
from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.errors import require_choice
from fairbench.estimators import learners
from fairbench.estimators.learners import fit_learner, fit_without_folds, folds_within
from fairbench.methods.base import Method, Weights

# For each rate that a criterion holds equal, the labels of the rows that it counts. Counterfactual fairness implies
# parity, and thresholds can aim at no more than that.
_COUNTED_LABELS = {
    "parity": [[0, 1]],
    "counterfactual": [[0, 1]],
    "equal_opportunity": [[1]],
    "equalized_odds": [[1], [0]],
}
_MANY_ROWS, _MANY_SHARE = 30, 0.01


def counted_labels(criterion: str) -> list[list[int]]:
    require_choice("criterion", criterion, _COUNTED_LABELS)
    return _COUNTED_LABELS[criterion]


def outputs(learner: Any, features: pd.DataFrame, n_classes: int = 2) -> FloatArray:
    """A column for each class's probability, or one for a regressor's prediction."""
    return learners.outputs(learner, features, range(n_classes) if hasattr(learner, "classes_") else None)


def shared_outputs(learner: Any, features: pd.DataFrame, n_classes: int = 2) -> FloatArray:
    """The same, computed once for all the tolerances of a search."""
    # The learner is kept alive, so that no other gets its id.
    return shared_rows(features, (id(learner), n_classes), lambda: (outputs(learner, features, n_classes), learner))[0]


def fit_with_held_out(
    estimator: Any, features: pd.DataFrame, labels: np.ndarray, groups: np.ndarray, weights: Weights = None
) -> tuple[Any, FloatArray]:
    """A learner fitted to all rows, and each row's outputs as they would be for a new row.

    A flexible learner's scores for its own training rows are too sure, and cuts made on them would miss. So they come
    from learners that have not seen the row. But a score that many rows share stays: no one row sways it, new rows will
    have exactly that score, and a cut between the other learners' versions of it would miss by all those rows.
    """

    def cross_fit() -> tuple[Any, FloatArray]:
        folds, n_classes = folds_within(groups), max(int(labels.max()) + 1, 2)
        learner = fit_learner(estimator, features, labels, weights)
        own = outputs(learner, features, n_classes)
        held_out = np.empty_like(own)
        for fold, other in enumerate(fit_without_folds(estimator, features, labels, folds, weights)):
            held_out[folds == fold] = outputs(other, features[folds == fold], n_classes)
        return learner, np.where(_is_shared(own, labels)[:, None], own, held_out)

    return shared_rows(features, ("held out", estimator, labels, groups, weights), cross_fit)


def _is_shared(scores: FloatArray, labels: np.ndarray) -> BoolArray:
    # Rows that all have one label may only share a score because the learner has learned them by heart.
    alike = pd.Series(labels).groupby(list(scores.T), sort=False)
    many = max(_MANY_ROWS, _MANY_SHARE * len(labels))
    return ((alike.transform("size") >= many) & (alike.transform("nunique") > 1)).to_numpy()


def counts_above(scores: FloatArray, y: np.ndarray, weights: FloatArray, cuts: FloatArray) -> FloatArray:
    """The weight of the rows that score above each cut: first of those with the label 0, then of those with 1."""
    order = np.argsort(-scores)
    running = np.cumsum(weights[order] * (y[order] == np.array([[0], [1]])), axis=1)
    return np.pad(running, ((0, 0), (1, 0)))[:, np.searchsorted(-scores[order], -cuts)]


def or_ones(weights: Weights, n_rows: int) -> FloatArray:
    return np.ones(n_rows) if weights is None else weights


class Constrained(Method):
    """Decisions from the learner's scores, whose violation of `criterion` is at most `tolerance` on held-out ones."""

    needs_binary_outcome = True

    def __init__(self, estimator: Any, criterion: str = "parity", tolerance: float = 0.01) -> None:
        self.estimator = estimator
        self.criterion = criterion
        self.tolerance = tolerance
