"""What the methods share that only change a learner's scores."""

from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.sharing import shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.errors import require_choice
from fairbench.estimators import learners
from fairbench.estimators.learners import fit_learner, fit_without_folds, folds_within
from fairbench.methods.base import Method

# For each rate that a criterion holds equal, the labels of the rows that it counts. Counterfactual fairness implies
# parity, and thresholds can aim at no more than that.
_COUNTED_LABELS = {
    "parity": [[0, 1]],
    "counterfactual": [[0, 1]],
    "equal_opportunity": [[1]],
    "equalized_odds": [[1], [0]],
}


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
    estimator: Any, features: pd.DataFrame, labels: np.ndarray, groups: np.ndarray, n_classes: int = 2
) -> tuple[Any, FloatArray]:
    """A learner fitted to all rows, and each row's outputs from one that has not seen it.

    A flexible learner's scores for its own training rows are too sure, and cuts made on them would miss.
    """
    given = estimator, features, labels, groups, n_classes
    return shared_rows(features, ("held out", estimator, labels, groups, n_classes), lambda: _cross_fit(*given))


def _cross_fit(
    estimator: Any, features: pd.DataFrame, labels: np.ndarray, groups: np.ndarray, n_classes: int
) -> tuple[Any, FloatArray]:
    folds = folds_within(groups)
    fitted = fit_without_folds(estimator, features, labels, folds)
    parts = [outputs(learner, features[folds == fold], n_classes) for fold, learner in enumerate(fitted)]
    return fit_learner(estimator, features, labels), np.vstack(parts)[np.argsort(np.argsort(folds, kind="stable"))]


def counts_above(scores: FloatArray, y: np.ndarray, cuts: FloatArray) -> FloatArray:
    """How many rows score above each cut: first those with the label 0, then those with 1."""
    by_label = (np.sort(scores[y == label]) for label in (0, 1))
    return np.array([len(own) - np.searchsorted(own, cuts, side="right") for own in by_label], dtype=float)


class Constrained(Method):
    """Decisions from the learner's scores, whose violation of `criterion` is at most `tolerance` on held-out ones."""

    needs_binary_outcome = True

    def __init__(self, estimator: Any, criterion: str = "parity", tolerance: float = 0.01) -> None:
        self.estimator = estimator
        self.criterion = criterion
        self.tolerance = tolerance
