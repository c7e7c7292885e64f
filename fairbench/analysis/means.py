"""Weighted means, their differences, and 95% intervals that hold with few rows or few events."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from fairbench.columns.arrays import BoolArray, FloatArray

# Of rows with next to no baseline rows like them: the share that gives a warning, and that which leaves no bounds.
FEW_UNMATCHED, MOST_UNMATCHED = 0.05, 0.25
_ADDED_ROWS = 2  # of each kind, as in Agresti and Coull's interval for a rate


@dataclass(frozen=True)
class Mean:
    """An estimate, with each row's part of its error and the factor by which each row's value enters it.

    `unmatched` is the share of rows that it only guesses at.
    """

    value: float
    influence: FloatArray
    leverage: FloatArray
    unmatched: float = 0.0

    def __sub__(self, other: "Mean") -> "Mean":
        unmatched = max(self.unmatched, other.unmatched)
        return Mean(
            self.value - other.value, self.influence - other.influence, self.leverage - other.leverage, unmatched
        )


def mean_over(values: FloatArray, weights: FloatArray | BoolArray) -> Mean:
    shares, values = weights / weights.sum(), np.where(weights > 0, values, 0)
    return Mean(mean := float(shares @ values), shares * (values - mean), shares)


class Intervals:
    """For means of `y` over two sides.

    A side with no events shows no variance, which is not to say that it has none. So the interval also covers the one
    that results if each side had a few more rows with a typical low and a typical high value: 0 and 1, for a rate.
    """

    def __init__(self, y: FloatArray, sides: tuple[BoolArray, BoolArray]) -> None:
        self._y, self._sides = y, sides
        values = y[sides[0] | sides[1]]
        self._spread, is_high = float(values.std()), values > values.mean()
        if np.isin(values, (0, 1)).all():
            self._ends = np.array([0.0, 1.0])
        else:
            self._ends = np.array([values[half].mean() if half.any() else values[0] for half in (~is_high, is_high)])

    def of(self, mean: Mean) -> tuple[float, float, float]:
        """The estimate and its bounds. The guess for unmatched rows is allowed to be off by a standard deviation."""
        seen = np.array([mean.influence[side] @ mean.influence[side] for side in self._sides])
        shifts, unseen = np.transpose(
            [self._with_added_rows(mean.leverage[side], self._y[side]) for side in self._sides]
        )
        guessed = np.inf if mean.unmatched > MOST_UNMATCHED else mean.unmatched * self._spread
        plain, wider, shift = self._margin(seen), self._margin(seen + unseen), shifts.sum()
        return (
            mean.value,
            mean.value + min(-plain, shift - wider) - guessed,
            mean.value + max(plain, shift + wider) + guessed,
        )

    def _margin(self, variances: FloatArray) -> float:
        """Welch's, from each side's part of the variance."""
        if not (total := variances.sum()):
            return 0.0
        freedom = 1 / ((variances / total) ** 2 @ [1 / max(side.sum() - 1, 1) for side in self._sides])
        return float(stdtrit(freedom, 0.975) * np.sqrt(total))

    def _with_added_rows(self, leverage: FloatArray, y: FloatArray) -> tuple[float, float]:
        """How far they would move an estimate, and how much they would add to its variance."""
        if not (squares := leverage @ leverage):
            return 0.0, 0.0
        counts = np.abs(leverage) * np.abs(leverage).sum() / squares  # they add up to the effective number of rows
        all_values, all_counts = np.r_[y, self._ends], np.r_[counts, _ADDED_ROWS, _ADDED_ROWS]
        before, after = np.average(y, weights=counts), np.average(all_values, weights=all_counts)
        rise = np.average((all_values - after) ** 2, weights=all_counts) - np.average((y - before) ** 2, weights=counts)
        return float(leverage.sum() * (after - before)), float(squares * max(rise, 0))
