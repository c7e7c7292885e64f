"""Weighted means, their differences, and 95% intervals that hold with few rows or few events."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.columns.weights import effective_size

# Of rows with next to no baseline rows like them: the share that gives a warning, and that which leaves no bounds.
FEW_UNMATCHED, MOST_UNMATCHED = 0.05, 0.25
_ADDED_ROWS = 2  # of each kind, as in Agresti and Coull's interval for a rate


@dataclass(frozen=True)
class Mean:
    """An estimate, with each row's part of its error and the factor by which each row's value enters it.

    `unmatched` is the share of rows that it only guesses at, and `unseen` a variance that its rows may fail to show.
    """

    value: float
    influence: FloatArray
    leverage: FloatArray
    unmatched: float = 0.0
    unseen: float = 0.0

    def __sub__(self, other: "Mean") -> "Mean":
        return Mean(
            self.value - other.value,
            self.influence - other.influence,
            self.leverage - other.leverage,
            max(self.unmatched, other.unmatched),
            self.unseen + other.unseen,
        )


def mean_over(values: FloatArray, weights: FloatArray | BoolArray) -> Mean:
    """A heavy row pulls the mean to itself and so hides its own error. Its residual is scaled back up for that."""
    shares, values = weights / weights.sum(), np.where(weights > 0, values, 0)
    shown = (1 - shares) ** 2 + (shares @ shares - shares**2)  # of a value's variance, in its residual
    scale = np.sqrt((1 - 1 / np.count_nonzero(shares)) / np.maximum(shown, 1e-24))  # 1 for equal weights
    return Mean(mean := float(shares @ values), scale * shares * (values - mean), shares)


def mean_when_switched(switched: FloatArray, values: FloatArray, weights: FloatArray) -> Mean:
    """The mean of a model's answers with the group changed, over the rows that have a weight.

    Those may all keep their answer by chance. So if any row's changes, it allows for one more that does, as Agresti and
    Min's interval for paired rates does.
    """
    changes = (switched - values)[~np.isnan(values)]
    size = np.mean(changes[changes != 0] ** 2) * np.mean(changes == 0) if changes.any() else 0.0
    return replace(mean_over(switched, weights), unseen=float(size / effective_size(weights) ** 2))


class Intervals:
    """For means of `y` over two sides, each given as its rows' weights, with 0 for the other rows.

    A side with no events shows no variance, which is not to say that it has none. So the interval also covers the one
    that results if each side had a few more rows with a typical low and a typical high value: 0 and 1, for a rate.
    """

    def __init__(self, y: FloatArray, sides: tuple[FloatArray, FloatArray]) -> None:
        self._y, self._sides = y, [side > 0 for side in sides]
        self._sizes = [effective_size(side.astype(float)) for side in sides]
        used = self._sides[0] | self._sides[1]
        values, weights = y[used], (sides[0] + sides[1])[used]
        middle = np.average(values, weights=weights)
        self._spread, is_high = float(np.average((values - middle) ** 2, weights=weights) ** 0.5), values > middle
        self._is_rate = bool(np.isin(values, (0, 1)).all())
        if self._is_rate:
            self._ends = np.array([0.0, 1.0])
        else:
            halves = (weights * half for half in (~is_high, is_high))
            self._ends = np.array([np.average(values, weights=half) if half.any() else values[0] for half in halves])

    def of(self, mean: Mean) -> tuple[float, float, float]:
        """The estimate and its bounds. The guess for unmatched rows is allowed to be off by a standard deviation."""
        seen = np.array([mean.influence[side] @ mean.influence[side] for side in self._sides])
        shifts, unseen = np.transpose(
            [self._with_added_rows(mean.leverage[side], self._y[side]) for side in self._sides]
        )
        unseen[1] += mean.unseen
        guessed = np.inf if mean.unmatched > MOST_UNMATCHED else mean.unmatched * self._spread
        plain, wider, shift = self._margin(seen), self._margin(seen + unseen), shifts.sum()
        low, high = mean.value + min(-plain, shift - wider), mean.value + max(plain, shift + wider)
        # Two rates differ by at most 1.
        most = 1.0 if self._is_rate and np.isfinite(guessed) and abs(mean.value) < 1 else np.inf
        return mean.value, max(low - guessed, -most), min(high + guessed, most)

    def _margin(self, variances: FloatArray) -> float:
        """Welch's, from each side's part of the variance."""
        if not (total := variances.sum()):
            return 0.0
        freedom = 1 / ((variances / total) ** 2 @ [1 / max(size - 1, 1) for size in self._sizes])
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
