"""The metrics' arithmetic, on arrays that are already checked. `metrics` is its door for users.

Labels and decisions are 0 or 1, `inside` marks the baseline, groups are whole numbers from 0, and weights are None or
not negative. A measure that the rows do not define is NaN.
"""

import numpy as np
from sklearn.metrics import roc_auc_score

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray
from fairbench.columns.weights import taken

Weights = FloatArray | None


def mean(values: np.ndarray, weights: Weights) -> float:
    if weights is None:
        return float(values.mean()) if len(values) else np.nan
    return float(values @ weights / weights.sum()) if weights.any() else np.nan


def spread(values: np.ndarray, weights: Weights) -> float:
    """The standard deviation."""
    return float(np.sqrt(mean((values - mean(values, weights)) ** 2, weights)))


def group_means(values: np.ndarray, groups: IntArray, weights: Weights) -> FloatArray:
    """Of the groups that have any weight."""
    totals = np.bincount(groups, weights)
    return np.bincount(groups, values if weights is None else values * weights)[totals > 0] / totals[totals > 0]


def gap(values: np.ndarray, inside: BoolArray, weights: Weights) -> float:
    return mean(values[inside], taken(weights, inside)) - mean(values[~inside], taken(weights, ~inside))


def widest_gap(values: np.ndarray, groups: IntArray, weights: Weights) -> float:
    means = group_means(values, groups, weights)
    return float(np.ptp(means)) if len(means) else np.nan


def rate_ratio(decisions: np.ndarray, groups: IntArray, weights: Weights) -> float:
    rates = group_means(decisions, groups, weights)
    return float(rates.min() / rates.max()) if rates.any() else np.nan


def rate_range(decisions: np.ndarray, counted: BoolArray, groups: IntArray, weights: Weights) -> float:
    """Over the groups that have counted rows."""
    rates = group_means(decisions[counted], groups[counted], taken(weights, counted))
    return float(np.ptp(rates)) if len(rates) > 1 else np.nan


def odds_gap(labels: np.ndarray, decisions: np.ndarray, groups: IntArray, weights: Weights) -> float:
    return float(np.max([rate_range(decisions, labels == label, groups, weights) for label in (0, 1)]))


def auc(labels: np.ndarray, scores: FloatArray, weights: Weights) -> float:
    return float(roc_auc_score(labels, scores, sample_weight=weights)) if 0 < mean(labels, weights) < 1 else np.nan


def distance(values: FloatArray, inside: BoolArray, weights: Weights) -> float:
    """The largest difference between the two sides' distribution functions."""
    places = np.unique(values, return_inverse=True)[1]
    masses = [np.bincount(places[side], taken(weights, side), len(values)) for side in (inside, ~inside)]
    if not all(mass.any() for mass in masses):
        return np.nan
    return float(np.abs(masses[0].cumsum() / masses[0].sum() - masses[1].cumsum() / masses[1].sum()).max())


def noise_gap(values: np.ndarray, inside: BoolArray, weights: Weights) -> float:
    """Uneven weights count as the fewer rows that they are worth."""
    shares = [np.ones(side.sum()) if weights is None else weights[side] for side in (inside, ~inside)]
    if not all(each.any() for each in shares):
        return np.nan
    variance = sum((each**2).sum() / each.sum() ** 2 for each in shares)
    return float(spread(values, weights) * np.sqrt(2 / np.pi * variance))


def calibration(labels: np.ndarray, chances: FloatArray, inside: BoolArray, weights: Weights, k: int = 10) -> float:
    bins, rates = np.searchsorted(np.arange(1, k) / k, chances, side="right"), []
    events = labels if weights is None else labels * weights
    for side in (inside, ~inside):
        totals = np.bincount(bins[side], taken(weights, side), k)
        rates.append(np.bincount(bins[side], events[side], k) / np.where(totals > 0, totals, np.nan))
    gaps = np.abs(rates[0] - rates[1])
    return np.nan if np.isnan(gaps).all() else float(np.nanmean(gaps))
