"""How many times as common a row's kind is among the others as in the baseline."""

import numpy as np
from sklearn.isotonic import IsotonicRegression

from fairbench.columns.arrays import BoolArray, FloatArray

_TAIL_ROWS = 10


def by_side(weights: FloatArray, baseline: BoolArray, others: BoolArray) -> FloatArray:
    """The weights with mean 1 on each side, and 0 elsewhere. How heavily a whole side was sampled says nothing."""
    return weights * (baseline / weights[baseline].mean() + others / weights[others].mean())


def calibrated_ratios(scores: FloatArray, baseline: BoolArray, others: BoolArray, weights: FloatArray) -> FloatArray:
    """From scores that rise with the ratio. Uncalibrated, one outlier in the baseline could get an absurd one."""
    used, counts = baseline | others, by_side(weights, baseline, others)
    chances = IsotonicRegression(out_of_bounds="clip").fit(scores[used], others[used], counts[used]).predict(scores)
    chances = np.clip(chances, 1e-9, 1 - 1e-9)
    return np.asarray(chances / (1 - chances) * baseline.sum() / others.sum())


def weights_variance(scores: FloatArray, baseline: BoolArray, others: BoolArray, weights: FloatArray) -> float:
    """ν², the mean square of the factors by which the rows enter a matched difference between the two sides."""
    # The highest ratios would rest on one or two baseline rows, so the last few are pooled.
    edge = np.sort(scores[baseline])[-np.clip(baseline.sum() // 20, 1, _TAIL_ROWS)]
    ratios = calibrated_ratios(np.minimum(scores, edge), baseline, others, weights)
    share = weights @ others / (weights @ (baseline | others))
    return float(1 / share + np.average(ratios, weights=weights * others) / (1 - share))
