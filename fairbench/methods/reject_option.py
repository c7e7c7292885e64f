"""Reject-option classification (Kamiran, Karim and Zhang, 2012), from aif360."""

from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.sharing import shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.methods.base import Weights, import_aif360
from fairbench.methods.postprocessing import (
    Constrained,
    counted_labels,
    counts_above,
    fit_with_held_out,
    or_ones,
    shared_outputs,
)


class RejectOption(Constrained):
    """Within a margin of the threshold, the side decides: the favoured groups get 0, the others 1.

    The sides are the groups that score above and below the mean. Which is favoured, the threshold and the margin are
    the most accurate choice within the tolerance, on a finer grid than the library's.
    """

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        self.learner_, held_out = fit_with_held_out(self.estimator, features, y.to_numpy(), groups, weights)
        scores, labels, sizes = held_out[:, 1], y.to_numpy(), or_ones(weights, len(y))
        means = np.bincount(groups, sizes * scores) / np.bincount(groups, sizes)
        above = means > np.average(scores, weights=sizes)
        above[np.argsort(means)[[0, -1]]] = False, True  # the library needs both sides
        bands, gains, violations = shared_rows(
            held_out, ("bands", self.criterion), lambda: self._bands(scores, labels, groups, sizes, above)
        )
        allowed = violations <= max(self.tolerance, violations.min())
        threshold, margin = bands[np.argmax(np.where(allowed, gains, -np.inf))]
        self.favoured_ = above if margin >= 0 else ~above
        model = import_aif360("sklearn.postprocessing").RejectOptionClassifier("favoured", threshold, abs(margin))
        self.band_ = model.fit(self._by_side(held_out, groups), labels, labels=[0, 1])
        return None  # the flipped scores are no risks

    def _bands(
        self, scores: FloatArray, y: np.ndarray, groups: np.ndarray, weights: FloatArray, above: np.ndarray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Pairs of a threshold and a margin, with each one's gain over refusing everyone and its violation.

        A negative margin swaps the sides: the group with the higher scores need not have the higher rates.
        """
        widths = np.r_[0:101, -1:-101:-1] / 200
        thresholds, margins = (grid.ravel() for grid in np.meshgrid(np.arange(1, 100) / 100, widths))
        valid = abs(margins) <= np.minimum(thresholds, 1 - thresholds)
        thresholds, margins = thresholds[valid], margins[valid]
        positives, totals = [], []
        for group, is_above in enumerate(above):
            rows, cuts = groups == group, thresholds + (margins if is_above else -margins)
            positives.append(counts_above(scores[rows], y[rows], weights[rows], cuts))
            totals.append(np.bincount(y[rows].astype(np.int64), weights[rows], minlength=2))
        violations = np.zeros(len(margins))
        for labels in counted_labels(self.criterion):
            pairs = zip(positives, totals, strict=True)
            rates = [own[labels].sum(axis=0) / total[labels].sum() for own, total in pairs if total[labels].any()]
            violations = np.maximum(violations, np.ptp(rates, axis=0))
        wrong, right = np.sum(positives, axis=0)
        return np.column_stack([thresholds, margins]), right - wrong, violations

    def _by_side(self, chances: FloatArray, groups: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(chances, pd.Index(self.favoured_[groups].astype(np.int64), name="favoured"))

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:  # type: ignore[override]
        return self.band_.predict(self._by_side(shared_outputs(self.learner_, self._features(X)), sensitive_features))
