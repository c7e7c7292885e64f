"""Metrics, as pure functions of labels, scores and groups.

Labels are any two values. `positive` names the positive one where that is unclear, as it is for 1 and 2. Scores are
that label's probability, both columns of `predict_proba`, or decisions; a probability of at least 0.5 is a positive
decision. `groups` is one column or several, and `baseline` is the baseline's value in each. Rows with no group or label
are left out, with a warning. A metric that the rows do not define is NaN. `sample_weight` holds sampling weights:
only their ratios count.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairbench import measures
from fairbench.columns.scored_rows import ScoredRows
from fairbench.columns.weights import taken

__all__ = [
    "accuracy",
    "auc",
    "brier_score",
    "calibration_score",
    "counterfactual_change",
    "counterfactual_flips",
    "equal_opportunity_gap",
    "equalized_odds_gap",
    "largest_parity_gap",
    "mean_gap",
    "natural_direct_effect",
    "noise_gap",
    "parity_distance",
    "parity_gap",
    "resolver_induced_gap",
    "selection_rate_ratio",
]


def accuracy(labels: ArrayLike, scores: ArrayLike, *, positive: Any = None, sample_weight: Any = None) -> float:
    """The share of right decisions."""
    rows = ScoredRows(positive, sample_weight, labels=labels, scores=scores)
    return measures.mean(rows.decisions(symmetric=True) == rows.labels(symmetric=True), rows.weights)


def auc(labels: ArrayLike, scores: ArrayLike, *, positive: Any = None, sample_weight: Any = None) -> float:
    """The area under the ROC curve. Scores may be any numbers."""
    rows = ScoredRows(positive, sample_weight, labels=labels, scores=scores)
    truth = rows.ranked_labels()
    return measures.auc(truth, rows.numbers(symmetric=True), rows.weights) if 0 < truth.sum() < len(truth) else np.nan


def brier_score(labels: ArrayLike, scores: ArrayLike, *, positive: Any = None, sample_weight: Any = None) -> float:
    """The mean squared error of the probabilities."""
    rows = ScoredRows(positive, sample_weight, labels=labels, scores=scores)
    misses = rows.probabilities(symmetric=True) - rows.labels(symmetric=True, soft=True)
    return measures.mean(misses**2, rows.weights)


def mean_gap(
    values: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The baseline's mean minus that of all other rows. Labels of -1 and 1 count as 0 and 1."""
    rows = ScoredRows(positive, sample_weight, values=values, groups=groups)
    return measures.gap(rows.numbers("values"), rows.is_baseline(baseline), rows.weights)


def parity_gap(
    scores: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The baseline's rate of positive decisions minus that of all other rows."""
    rows = ScoredRows(positive, sample_weight, scores=scores, groups=groups)
    return measures.gap(rows.decisions(), rows.is_baseline(baseline), rows.weights)


def largest_parity_gap(
    scores: ArrayLike, groups: ArrayLike, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The highest group's rate of positive decisions minus the lowest's."""
    rows = ScoredRows(positive, sample_weight, scores=scores, groups=groups)
    return measures.widest_gap(rows.decisions(symmetric=True), rows.group_codes(), rows.weights)


def selection_rate_ratio(
    scores: ArrayLike, groups: ArrayLike, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The lowest group's rate of positive decisions over the highest's."""
    rows = ScoredRows(positive, sample_weight, scores=scores, groups=groups)
    return measures.rate_ratio(rows.decisions(), rows.group_codes(), rows.weights)


def equal_opportunity_gap(
    labels: ArrayLike, scores: ArrayLike, groups: ArrayLike, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The range of the true positive rate, over the groups that have positive rows."""
    rows = ScoredRows(positive, sample_weight, labels=labels, scores=scores, groups=groups)
    counted = rows.labels() == 1
    return measures.rate_range(rows.decisions(), counted, rows.group_codes(), rows.weights)


def equalized_odds_gap(
    labels: ArrayLike, scores: ArrayLike, groups: ArrayLike, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The larger of the ranges, over groups, of the true and the false positive rate."""
    rows = ScoredRows(positive, sample_weight, labels=labels, scores=scores, groups=groups)
    truth, decisions, codes = rows.labels(symmetric=True), rows.decisions(symmetric=True), rows.group_codes()
    return measures.odds_gap(truth, decisions, codes, rows.weights)


def parity_distance(
    scores: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The largest parity gap at any threshold: the Kolmogorov-Smirnov distance between the baseline and the rest."""
    rows = ScoredRows(positive, sample_weight, scores=scores, groups=groups)
    return measures.distance(rows.numbers(symmetric=True), rows.is_baseline(baseline), rows.weights)


def noise_gap(
    values: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The expected size of `mean_gap` on this many rows if the true gap were zero. Pass decisions for parity."""
    rows = ScoredRows(positive, sample_weight, values=values, groups=groups)
    return measures.noise_gap(rows.numbers("values", symmetric=True), rows.is_baseline(baseline), rows.weights)


def calibration_score(
    labels: ArrayLike,
    scores: ArrayLike,
    groups: ArrayLike,
    baseline: Any = 0,
    k: int = 10,
    *,
    positive: Any = None,
    sample_weight: Any = None,
) -> float:
    """The paper's k-level score: how far the baseline's outcome rate is from the rest's, within bins of the score.

    The paper leaves two cases open. Here the last bin includes 1, and the mean is over bins that hold both sides.
    """
    rows = ScoredRows(positive, sample_weight, labels=labels, scores=scores, groups=groups)
    truth, inside = rows.labels(symmetric=True, soft=True), rows.is_baseline(baseline)
    return measures.calibration(truth, rows.probabilities(symmetric=True), inside, rows.weights, k)


def resolver_induced_gap(
    adapted_labels: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The gap in the outcome that the resolvers alone explain, from the labels that `fit_adapt` returns.

    This is E[Y(baseline) - Y(baseline, R(other))], the paper's bound on the `mean_gap` of a predictor's scores.
    """
    return mean_gap(adapted_labels, groups, baseline, positive=positive, sample_weight=sample_weight)


def natural_direct_effect(
    scores: ArrayLike,
    twin_scores: ArrayLike,
    groups: ArrayLike,
    baseline: Any = 0,
    *,
    positive: Any = None,
    sample_weight: Any = None,
) -> float:
    """E[score(baseline, R(other)) - score(other)]: what other rows gain as their twins, with the resolvers held."""
    rows = ScoredRows(positive, sample_weight, scores=scores, twin_scores=twin_scores, groups=groups)
    gains, others = rows.numbers("twin_scores") - rows.numbers(), ~rows.is_baseline(baseline)
    return measures.mean(gains[others], taken(rows.weights, others))


def counterfactual_flips(
    scores: ArrayLike, twin_scores: ArrayLike, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The share of decisions that differ between rows and their true twins."""
    rows = ScoredRows(positive, sample_weight, scores=scores, twin_scores=twin_scores)
    flips = rows.decisions(symmetric=True) != rows.decisions("twin_scores", symmetric=True)
    return measures.mean(flips, rows.weights)


def counterfactual_change(
    scores: ArrayLike, twin_scores: ArrayLike, *, positive: Any = None, sample_weight: Any = None
) -> float:
    """The mean size of the change in score between rows and their true twins."""
    rows = ScoredRows(positive, sample_weight, scores=scores, twin_scores=twin_scores)
    changes = np.abs(rows.numbers(symmetric=True) - rows.numbers("twin_scores", symmetric=True))
    return measures.mean(changes, rows.weights)
