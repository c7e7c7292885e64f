"""Metrics, as pure functions of labels, scores and groups.

Labels are 0 or 1. A score of at least 0.5 is a positive decision, so decisions can be passed as scores.
`baseline` is the baseline's value in `groups`. A metric that the rows do not define is NaN.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import ks_2samp
from sklearn.metrics import roc_auc_score

from fairbench.errors import FairbenchError, nearest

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


def accuracy(labels: ArrayLike, scores: ArrayLike) -> float:
    """The share of right decisions."""
    return float(np.mean(_decisions(scores) == _numbers(labels)))


def auc(labels: ArrayLike, scores: ArrayLike) -> float:
    """The area under the ROC curve."""
    return float(roc_auc_score(labels, scores)) if np.ptp(_numbers(labels)) else np.nan


def brier_score(labels: ArrayLike, scores: ArrayLike) -> float:
    """The mean squared error of the probabilities."""
    return float(np.mean((_numbers(scores) - _numbers(labels)) ** 2))


def mean_gap(values: ArrayLike, groups: ArrayLike, baseline: Any = 0) -> float:
    """The baseline's mean minus that of all other rows."""
    inside, outside = _sides(values, groups, baseline)
    return float(inside.mean() - outside.mean()) if len(outside) else np.nan


def parity_gap(scores: ArrayLike, groups: ArrayLike, baseline: Any = 0) -> float:
    """The baseline's rate of positive decisions minus that of all other rows."""
    return mean_gap(_decisions(scores), groups, baseline)


def largest_parity_gap(scores: ArrayLike, groups: ArrayLike) -> float:
    """The highest group's rate of positive decisions minus the lowest's."""
    return float(np.ptp(_group_means(_decisions(scores), groups)))


def selection_rate_ratio(scores: ArrayLike, groups: ArrayLike) -> float:
    """The lowest group's rate of positive decisions over the highest's."""
    rates = _group_means(_decisions(scores), groups)
    return float(rates.min() / rates.max()) if rates.max() else np.nan


def equal_opportunity_gap(labels: ArrayLike, scores: ArrayLike, groups: ArrayLike) -> float:
    """The range of the true positive rate, over the groups that have positive rows."""
    return _rate_range(_numbers(labels) == 1, scores, groups)


def equalized_odds_gap(labels: ArrayLike, scores: ArrayLike, groups: ArrayLike) -> float:
    """The larger of the ranges, over groups, of the true and the false positive rate."""
    return float(np.max([_rate_range(_numbers(labels) == label, scores, groups) for label in (0, 1)]))


def parity_distance(scores: ArrayLike, groups: ArrayLike, baseline: Any = 0) -> float:
    """The largest parity gap at any threshold: the Kolmogorov-Smirnov distance between the baseline and the rest."""
    inside, outside = _sides(scores, groups, baseline)
    return float(ks_2samp(inside, outside, method="asymp").statistic) if len(outside) else np.nan


def noise_gap(values: ArrayLike, groups: ArrayLike, baseline: Any = 0) -> float:
    """The expected size of `mean_gap` on this many rows if the true gap were zero. Pass decisions for parity."""
    inside, outside = _sides(values, groups, baseline)
    if not len(outside):
        return np.nan
    return float(_numbers(values).std() * np.sqrt(2 / np.pi * (1 / len(inside) + 1 / len(outside))))


def calibration_score(labels: ArrayLike, scores: ArrayLike, groups: ArrayLike, baseline: Any = 0, k: int = 10) -> float:
    """The paper's k-level score: how far the baseline's outcome rate is from the rest's, within bins of the score.

    The paper leaves two cases open. Here the last bin includes 1, and the mean is over bins that hold both sides.
    """
    bins = np.searchsorted(np.arange(1, k) / k, _numbers(scores), side="right")
    rates = []
    for side_bins, side_labels in zip(_sides(bins, groups, baseline), _sides(labels, groups, baseline), strict=True):
        counts = np.bincount(side_bins.astype(int), minlength=k)
        rates.append(np.bincount(side_bins.astype(int), side_labels, k) / np.where(counts > 0, counts, np.nan))
    gaps = np.abs(rates[0] - rates[1])
    return np.nan if np.isnan(gaps).all() else float(np.nanmean(gaps))


def resolver_induced_gap(adapted_labels: ArrayLike, groups: ArrayLike, baseline: Any = 0) -> float:
    """The gap in the outcome that the resolvers alone explain, from the labels that `fit_adapt` returns.

    This is E[Y(baseline) - Y(baseline, R(other))], the paper's bound on the `mean_gap` of a predictor's scores.
    """
    return mean_gap(adapted_labels, groups, baseline)


def natural_direct_effect(scores: ArrayLike, twin_scores: ArrayLike, groups: ArrayLike, baseline: Any = 0) -> float:
    """E[score(baseline, R(other)) - score(other)]: what other rows gain as their twins, with the resolvers held."""
    gains = _sides(_numbers(twin_scores) - _numbers(scores), groups, baseline)[1]
    return float(gains.mean()) if len(gains) else np.nan


def counterfactual_flips(scores: ArrayLike, twin_scores: ArrayLike) -> float:
    """The share of decisions that differ between rows and their true twins."""
    return float(np.mean(_decisions(scores) != _decisions(twin_scores)))


def counterfactual_change(scores: ArrayLike, twin_scores: ArrayLike) -> float:
    """The mean size of the change in score between rows and their true twins."""
    return float(np.mean(np.abs(_numbers(scores) - _numbers(twin_scores))))


def _numbers(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, dtype=float)


def _decisions(scores: ArrayLike) -> np.ndarray:
    return (_numbers(scores) >= 0.5).astype(float)


def _sides(values: ArrayLike, groups: ArrayLike, baseline: Any) -> tuple[np.ndarray, np.ndarray]:
    is_baseline = np.asarray(groups) == baseline
    if not is_baseline.any():
        raise FairbenchError(
            f"No row is in the baseline {baseline!r}. {nearest(baseline, np.unique(groups), 'Groups')}"
        )
    return _numbers(values)[is_baseline], _numbers(values)[~is_baseline]


def _group_means(values: np.ndarray, groups: ArrayLike) -> np.ndarray:
    codes = np.unique(groups, return_inverse=True)[1]
    return np.bincount(codes, values) / np.bincount(codes)


def _rate_range(rows: np.ndarray, scores: ArrayLike, groups: ArrayLike) -> float:
    rates = _group_means(_decisions(scores)[rows], np.asarray(groups)[rows])
    return float(np.ptp(rates)) if len(rates) > 1 else np.nan
