"""Reject-option classification (Kamiran, Karim and Zhang, 2012), from aif360."""

from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.arrays import FloatArray
from fairbench.methods.base import import_aif360
from fairbench.methods.postprocessing import Constrained, counted_labels, counts_above, fit_with_held_out, outputs


class RejectOption(Constrained):
    """Within a margin of the threshold, the side decides: groups that score above the mean get 0, the others 1.

    The threshold and the margin are the most accurate pair within the tolerance, on a finer grid than the library's.
    """

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        self.learner_, held_out = fit_with_held_out(self.estimator, features, y.to_numpy(), groups)
        scores = held_out[:, 1]
        means = np.bincount(groups, scores) / np.bincount(groups)
        self.favoured_ = means > scores.mean()
        self.favoured_[np.argsort(means)[[0, -1]]] = False, True  # the library needs both sides
        threshold, margin = self._best_band(scores, y.to_numpy(), groups)
        model = import_aif360("sklearn.postprocessing").RejectOptionClassifier("favoured", threshold, margin)
        self.band_ = model.fit(self._by_side(held_out, groups), y.to_numpy(), labels=[0, 1])
        return None  # the flipped scores are no risks

    def _best_band(self, scores: FloatArray, y: np.ndarray, groups: np.ndarray) -> tuple[float, float]:
        thresholds, margins = (grid.ravel() for grid in np.meshgrid(np.arange(1, 100) / 100, np.arange(101) / 200))
        valid = margins <= np.minimum(thresholds, 1 - thresholds)
        thresholds, margins = thresholds[valid], margins[valid]
        positives, totals = [], []
        for group, favoured in enumerate(self.favoured_):
            rows = groups == group
            positives.append(counts_above(scores[rows], y[rows], thresholds + (margins if favoured else -margins)))
            totals.append(np.bincount(y[rows].astype(np.int64), minlength=2))
        violations = np.zeros(len(margins))
        for labels in counted_labels(self.criterion):
            pairs = zip(positives, totals, strict=True)
            rates = [own[labels].sum(axis=0) / total[labels].sum() for own, total in pairs if total[labels].any()]
            violations = np.maximum(violations, np.ptp(rates, axis=0))
        wrong, right = np.sum(positives, axis=0)
        best = np.argmax(np.where(violations <= max(self.tolerance, violations.min()), right - wrong, -np.inf))
        return thresholds[best], margins[best]

    def _by_side(self, chances: FloatArray, groups: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(chances, pd.Index(self.favoured_[groups].astype(np.int64), name="favoured"))

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:  # type: ignore[override]
        chances = outputs(self.learner_, self.encoder_.transform(X))
        return self.band_.predict(self._by_side(chances, sensitive_features))
