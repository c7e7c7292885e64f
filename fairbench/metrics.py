"""Metrics, as pure functions of labels, scores and groups.

Labels are any two values. `positive` names the positive one where that is unclear, as it is for 1 and 2. Scores are
that label's probability, both columns of `predict_proba`, or decisions; a probability of at least 0.5 is a positive
decision. `groups` is one column or several, and `baseline` is the baseline's value in each. Rows with no group or label
are left out, with a warning. A metric that the rows do not define is NaN.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import ks_2samp
from sklearn.metrics import roc_auc_score

from fairbench.columns.scored_rows import ScoredRows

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


def accuracy(labels: ArrayLike, scores: ArrayLike, *, positive: Any = None) -> float:
    """The share of right decisions."""
    rows = ScoredRows(positive, labels=labels, scores=scores)
    return float(np.mean(rows.decisions(symmetric=True) == rows.labels(symmetric=True)))


def auc(labels: ArrayLike, scores: ArrayLike, *, positive: Any = None) -> float:
    """The area under the ROC curve. Scores may be any numbers."""
    rows = ScoredRows(positive, labels=labels, scores=scores)
    truth = rows.ranked_labels()
    return float(roc_auc_score(truth, rows.numbers(symmetric=True))) if 0 < truth.sum() < len(truth) else np.nan


def brier_score(labels: ArrayLike, scores: ArrayLike, *, positive: Any = None) -> float:
    """The mean squared error of the probabilities."""
    rows = ScoredRows(positive, labels=labels, scores=scores)
    return float(np.mean((rows.probabilities(symmetric=True) - rows.labels(symmetric=True, soft=True)) ** 2))


def mean_gap(values: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None) -> float:
    """The baseline's mean minus that of all other rows. Labels of -1 and 1 count as 0 and 1."""
    rows = ScoredRows(positive, values=values, groups=groups)
    return _gap(rows.numbers("values"), rows.is_baseline(baseline))


def parity_gap(scores: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None) -> float:
    """The baseline's rate of positive decisions minus that of all other rows."""
    rows = ScoredRows(positive, scores=scores, groups=groups)
    return _gap(rows.decisions(), rows.is_baseline(baseline))


def largest_parity_gap(scores: ArrayLike, groups: ArrayLike, *, positive: Any = None) -> float:
    """The highest group's rate of positive decisions minus the lowest's."""
    rows = ScoredRows(positive, scores=scores, groups=groups)
    return float(np.ptp(_group_means(rows.decisions(symmetric=True), rows.group_codes())))


def selection_rate_ratio(scores: ArrayLike, groups: ArrayLike, *, positive: Any = None) -> float:
    """The lowest group's rate of positive decisions over the highest's."""
    rows = ScoredRows(positive, scores=scores, groups=groups)
    rates = _group_means(rows.decisions(), rows.group_codes())
    return float(rates.min() / rates.max()) if rates.max() else np.nan


def equal_opportunity_gap(labels: ArrayLike, scores: ArrayLike, groups: ArrayLike, *, positive: Any = None) -> float:
    """The range of the true positive rate, over the groups that have positive rows."""
    rows = ScoredRows(positive, labels=labels, scores=scores, groups=groups)
    return _rate_range(rows.labels() == 1, rows.decisions(), rows.group_codes())


def equalized_odds_gap(labels: ArrayLike, scores: ArrayLike, groups: ArrayLike, *, positive: Any = None) -> float:
    """The larger of the ranges, over groups, of the true and the false positive rate."""
    rows = ScoredRows(positive, labels=labels, scores=scores, groups=groups)
    truth, decisions, codes = rows.labels(symmetric=True), rows.decisions(symmetric=True), rows.group_codes()
    return float(np.max([_rate_range(truth == label, decisions, codes) for label in (0, 1)]))


def parity_distance(scores: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None) -> float:
    """The largest parity gap at any threshold: the Kolmogorov-Smirnov distance between the baseline and the rest."""
    rows = ScoredRows(positive, scores=scores, groups=groups)
    values, inside = rows.numbers(symmetric=True), rows.is_baseline(baseline)
    return np.nan if inside.all() else float(ks_2samp(values[inside], values[~inside], method="asymp").statistic)


def noise_gap(values: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None) -> float:
    """The expected size of `mean_gap` on this many rows if the true gap were zero. Pass decisions for parity."""
    rows = ScoredRows(positive, values=values, groups=groups)
    spread, inside = rows.numbers("values", symmetric=True).std(), rows.is_baseline(baseline)
    return np.nan if inside.all() else float(spread * np.sqrt(2 / np.pi * (1 / inside.sum() + 1 / (~inside).sum())))


def calibration_score(
    labels: ArrayLike, scores: ArrayLike, groups: ArrayLike, baseline: Any = 0, k: int = 10, *, positive: Any = None
) -> float:
    """The paper's k-level score: how far the baseline's outcome rate is from the rest's, within bins of the score.

    The paper leaves two cases open. Here the last bin includes 1, and the mean is over bins that hold both sides.
    """
    rows = ScoredRows(positive, labels=labels, scores=scores, groups=groups)
    truth, inside = rows.labels(symmetric=True, soft=True), rows.is_baseline(baseline)
    bins = np.searchsorted(np.arange(1, k) / k, rows.probabilities(symmetric=True), side="right")
    rates = []
    for side in (inside, ~inside):
        counts = np.bincount(bins[side], minlength=k)
        rates.append(np.bincount(bins[side], truth[side], k) / np.where(counts > 0, counts, np.nan))
    gaps = np.abs(rates[0] - rates[1])
    return np.nan if np.isnan(gaps).all() else float(np.nanmean(gaps))


def resolver_induced_gap(
    adapted_labels: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None
) -> float:
    """The gap in the outcome that the resolvers alone explain, from the labels that `fit_adapt` returns.

    This is E[Y(baseline) - Y(baseline, R(other))], the paper's bound on the `mean_gap` of a predictor's scores.
    """
    return mean_gap(adapted_labels, groups, baseline, positive=positive)


def natural_direct_effect(
    scores: ArrayLike, twin_scores: ArrayLike, groups: ArrayLike, baseline: Any = 0, *, positive: Any = None
) -> float:
    """E[score(baseline, R(other)) - score(other)]: what other rows gain as their twins, with the resolvers held."""
    rows = ScoredRows(positive, scores=scores, twin_scores=twin_scores, groups=groups)
    gains = (rows.numbers("twin_scores") - rows.numbers())[~rows.is_baseline(baseline)]
    return float(gains.mean()) if len(gains) else np.nan


def counterfactual_flips(scores: ArrayLike, twin_scores: ArrayLike, *, positive: Any = None) -> float:
    """The share of decisions that differ between rows and their true twins."""
    rows = ScoredRows(positive, scores=scores, twin_scores=twin_scores)
    return float(np.mean(rows.decisions(symmetric=True) != rows.decisions("twin_scores", symmetric=True)))


def counterfactual_change(scores: ArrayLike, twin_scores: ArrayLike, *, positive: Any = None) -> float:
    """The mean size of the change in score between rows and their true twins."""
    rows = ScoredRows(positive, scores=scores, twin_scores=twin_scores)
    return float(np.mean(np.abs(rows.numbers(symmetric=True) - rows.numbers("twin_scores", symmetric=True))))


def _gap(values: np.ndarray, inside: np.ndarray) -> float:
    return np.nan if inside.all() else float(values[inside].mean() - values[~inside].mean())


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    codes = np.unique(groups, return_inverse=True)[1]
    return np.bincount(codes, values) / np.bincount(codes)


def _rate_range(rows: np.ndarray, decisions: np.ndarray, groups: np.ndarray) -> float:
    rates = _group_means(decisions[rows], groups[rows])
    return float(np.ptp(rates)) if len(rates) > 1 else np.nan
