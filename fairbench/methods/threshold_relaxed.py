"""Group thresholds with a tolerance (Cruz and Hardt, arXiv:2306.07261)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, QhullError

from fairbench.adapt.sharing import shared
from fairbench.columns.arrays import FloatArray
from fairbench.errors import FairbenchError
from fairbench.methods.base import Weights
from fairbench.methods.postprocessing import (
    Constrained,
    counted_labels,
    counts_above,
    fit_with_held_out,
    or_ones,
    shared_outputs,
)


class RelaxedThresholds(Constrained):
    """For each group the mixture of cuts that is most accurate within the tolerance. It draws between them."""

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        self.learner_, held_out = fit_with_held_out(self.estimator, features, y.to_numpy(), groups, weights)
        return best_cuts(held_out[:, 1], y.to_numpy(), groups, self.criterion, self.tolerance, weights)

    def predict(  # type: ignore[override]
        self, X: pd.DataFrame, sensitive_features: np.ndarray, random_state: int | None = None
    ) -> np.ndarray:
        chances = self.model_.chances(shared_outputs(self.learner_, self._features(X))[:, 1], sensitive_features)
        return (np.random.default_rng(random_state).random(len(X)) < chances).astype(np.int64)


@dataclass(frozen=True)
class Cuts:
    """Cut i applies to the group `groups[i]` with the chance `weights[i]`."""

    groups: np.ndarray
    cuts: FloatArray
    weights: FloatArray

    def chances(self, scores: FloatArray, groups: np.ndarray) -> FloatArray:
        return ((scores[:, None] > self.cuts) & (groups[:, None] == self.groups)) @ self.weights


def best_cuts(
    scores: FloatArray, y: np.ndarray, groups: np.ndarray, criterion: str, tolerance: float, weights: Weights = None
) -> Cuts:
    """A linear program over the corners of each group's ROC hull, with one more unknown for each rate's floor."""
    sizes = or_ones(weights, len(y))
    members = [groups == group for group in np.unique(groups)]
    corners = shared(
        ("hulls", scores, y, groups, weights),
        lambda: [_corners(scores[rows], y[rows], sizes[rows]) for rows in members],
    )
    owners = np.repeat(np.unique(groups), [len(cuts) for cuts, _ in corners])
    cuts, positives = (np.concatenate(parts, axis=-1) for parts in zip(*corners, strict=True))
    owned, rates = owners == np.unique(groups)[:, None], counted_labels(criterion)
    above_floor = np.array(
        [
            np.r_[own * positives[labels].sum(axis=0) / total, -floor]
            for labels, floor in zip(rates, np.eye(len(rates)), strict=True)
            for own, rows in zip(owned, members, strict=True)
            if (total := sizes[rows] @ np.isin(y[rows], labels))
        ]
    )
    solution = linprog(
        np.r_[positives[0] - positives[1], np.zeros(len(rates))] / len(y),
        A_ub=np.vstack([above_floor, -above_floor]),
        b_ub=np.repeat([tolerance, 0], len(above_floor)),
        A_eq=np.hstack([owned, np.zeros((len(owned), len(rates)))]),
        b_eq=np.ones(len(owned)),
    )
    if not solution.success:
        raise FairbenchError(f"No thresholds have a violation of at most {tolerance}. The tolerance must be 0 or more.")
    used = np.flatnonzero(solution.x[: len(cuts)] > 1e-12)
    return Cuts(owners[used], cuts[used], solution.x[used])


def _corners(scores: FloatArray, y: np.ndarray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    distinct = np.unique(scores)
    cuts = np.r_[-np.inf, (distinct[1:] + distinct[:-1]) / 2, np.inf]
    positives = counts_above(scores, y, weights, cuts)
    try:
        corners = ConvexHull(positives.T).vertices
    except QhullError:  # all on one line
        corners = np.array([0, len(cuts) - 1])
    return cuts[corners], positives[:, corners]
