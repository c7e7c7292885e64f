"""Distributions that ignore the parents."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logit

from fairbench.columns.arrays import FloatArray
from fairbench.columns.weights import evened
from fairbench.engines.base import DiscreteDistribution, Distribution

# Past this logit the tails turn from exponential to polynomial, so that far outliers keep distinct levels.
FAR_TAIL = 18.0
_SMOOTHING_WIDTHS = (0.8, 0.5, 0.3, 0.15)  # in logits


class Frequencies(DiscreteDistribution):
    """The observed share of each code."""

    def __init__(self, codes: FloatArray, n_levels: int, weights: FloatArray | None = None) -> None:
        self.n_levels = n_levels
        counts = np.cumsum(np.bincount(codes.astype(np.int64), weights, n_levels))
        self.table = counts / counts[-1]

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        return np.broadcast_to(self.table, (len(parents), n_levels))


class Marginal(Distribution):
    """A strictly increasing CDF: smoothed empirical quantiles, joined linearly in logit(level), with fitted tails.

    The few most extreme rows set only the slope of each tail, as single order statistics there are mostly noise.
    """

    def __init__(self, values: FloatArray, weights: FloatArray | None = None) -> None:
        ordered = evened(values, weights)
        n = len(ordered)
        n_tail = int(min(max(6, np.sqrt(n) / 2), max(1, n // 4)))
        edge = float(logit(1 - (n_tail + 0.5) / n)) if n > 3 else 0.5
        logits = np.linspace(-edge, edge, 2 + int(edge * np.sqrt(n)))
        knots = np.interp(expit(logits), (np.arange(n) + 0.5) / n, ordered)
        self.knots, ties = np.unique(knots, return_inverse=True)
        self.logits = np.bincount(ties, logits) / np.bincount(ties)
        if len(self.knots) == len(logits):
            self.knots = _smoothed(self.knots, logits, n)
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


def fences(values: FloatArray, point_masses: tuple[float, ...]) -> tuple[float, float]:
    """The range of the values, without those far beyond where their tail leads."""
    distinct = np.unique(values)
    n_tail = min(max(6, int(np.sqrt(len(distinct)) / 2)), len(distinct) - 1)

    def top(rising: FloatArray) -> float:
        start = rising[-n_tail - 1]
        slope = (np.median(rising[-n_tail:]) - start) / np.log(2)
        return float(min(start + slope * (np.log(n_tail + 1) + 4), rising[-1]))

    return min([-top(-distinct[::-1]), *point_masses]), max([top(distinct), *point_masses])


def _smoothed(knots: FloatArray, logits: FloatArray, n: int) -> FloatArray:
    """The smoothest quantile curve that stays within sampling noise of the empirical one.

    Raw quantiles give twins a bumpy density that reveals the group. Real gaps and spikes fail the test and stay.
    """
    levels, last = expit(logits), len(knots) - 1
    mirrored = np.r_[2 * knots[0] - knots[:0:-1], knots, 2 * knots[-1] - knots[-2::-1]]
    for width in _SMOOTHING_WIDTHS:
        in_knots = width / (logits[1] - logits[0])
        once = gaussian_filter1d(mirrored, in_knots)
        # Adding back the smoothed residual removes most of the bias from curvature.
        curve = (once + gaussian_filter1d(mirrored - once, in_knots))[last : 2 * last + 1]
        noise = np.sqrt(0.2 * width * levels * (1 - levels) / n)
        if (np.diff(curve) > 0).all() and (np.abs(np.interp(curve, knots, levels) - levels) < 4 * noise).all():
            return curve
    return knots
