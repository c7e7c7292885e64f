"""Distributions that ignore the parents."""

import numpy as np
from scipy.special import expit, logit

from fairbench.adapt.arrays import FloatArray
from fairbench.adapt.engines.base import DiscreteDistribution, Distribution

# Past this logit the tails turn from exponential to polynomial, so that far outliers keep distinct levels.
FAR_TAIL = 18.0


class Frequencies(DiscreteDistribution):
    """The observed share of each code."""

    def __init__(self, codes: FloatArray, n_levels: int) -> None:
        self.n_levels = n_levels
        self.table = np.cumsum(np.bincount(codes.astype(np.int64), minlength=n_levels)) / len(codes)

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        return np.broadcast_to(self.table, (len(parents), n_levels))


class Marginal(Distribution):
    """A strictly increasing CDF: empirical quantiles, joined linearly in logit(level), with fitted tails.

    The few most extreme rows set only the slope of each tail, as single order statistics there are mostly noise.
    """

    def __init__(self, values: FloatArray) -> None:
        ordered = np.sort(values)
        n = len(ordered)
        n_tail = int(min(max(6, np.sqrt(n) / 2), max(1, n // 4)))
        edge = float(logit(1 - (n_tail + 0.5) / n)) if n > 3 else 0.5
        logits = np.linspace(-edge, edge, 2 + int(edge * np.sqrt(n)))
        knots = np.interp(expit(logits), (np.arange(n) + 0.5) / n, ordered)
        self.knots, ties = np.unique(knots, return_inverse=True)
        self.logits = np.bincount(ties, logits) / np.bincount(ties)
        least = max((ordered[-1] - ordered[0]) * 1e-6, abs(ordered[0]) * 1e-12, 1e-300)
        self.low_slope = max(self.knots[0] - ordered[:n_tail].mean(), least)
        self.high_slope = max(ordered[-n_tail:].mean() - self.knots[-1], least)

    def level(self, values: FloatArray) -> FloatArray:
        """The CDF, for an array of any shape."""
        logits = np.interp(values, self.knots, self.logits)
        with np.errstate(over="ignore"):
            logits += np.minimum(values - self.knots[0], 0) / self.low_slope
            logits += np.maximum(values - self.knots[-1], 0) / self.high_slope
        size = np.abs(logits)
        return expit(np.sign(logits) * (np.minimum(size, FAR_TAIL) + np.log1p(np.maximum(size - FAR_TAIL, 0))))

    def value(self, levels: FloatArray) -> FloatArray:
        """The quantile function, for an array of any shape."""
        logits = logit(np.clip(levels, 1e-15, 1 - 1e-15))
        size = np.abs(logits)
        logits = np.sign(logits) * (np.minimum(size, FAR_TAIL) + np.expm1(np.maximum(size - FAR_TAIL, 0)))
        return (
            np.interp(logits, self.logits, self.knots)
            + np.minimum(logits - self.logits[0], 0) * self.low_slope
            + np.maximum(logits - self.logits[-1], 0) * self.high_slope
        )

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        levels = self.level(values)
        return levels, levels

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        return self.value(levels)

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        return np.broadcast_to(self.value(grid), (len(parents), len(grid)))
