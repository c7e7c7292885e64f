"""The mean that the baseline would have, if some of its variables were distributed as another group's are.

The estimator is the doubly robust one of an effect on the treated, cross-fitted (Chernozhukov et al., 2018). The errors
of its two models enter only as a product, so its influence function accounts for fitting them.
"""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.isotonic import IsotonicRegression

from fairbench.adapt.draws import variable_seed
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.variable import VariableModel
from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.columns.kinds import Column

_LEVELS = (np.arange(12) + 0.5) / 12
# Of rows with next to no baseline rows like them: the share that gives a warning, and that which leaves no bounds.
FEW_UNMATCHED, MOST_UNMATCHED = 0.05, 0.25
_OWN = "\0"  # no user's column has this name


@dataclass(frozen=True)
class Mean:
    """An estimate, and each row's part of its error. `unmatched` is the share of rows that it only guesses at."""

    value: float
    influence: FloatArray
    unmatched: float = 0.0

    def __sub__(self, other: "Mean") -> "Mean":
        return Mean(self.value - other.value, self.influence - other.influence, max(self.unmatched, other.unmatched))

    def interval(self, spread: float) -> tuple[float, float, float]:
        """The guess for unmatched rows is allowed to be off by `spread`."""
        margin = 1.96 * float(np.sqrt(self.influence @ self.influence))
        margin += np.inf if self.unmatched > MOST_UNMATCHED else self.unmatched * spread
        return self.value, self.value - margin, self.value + margin


def mean_over(values: FloatArray, weights: FloatArray | BoolArray) -> Mean:
    shares, values = weights / weights.sum(), np.where(weights > 0, values, 0)
    return Mean(mean := float(shares @ values), shares * (values - mean))


class StandIns:
    """For one set of values `y`, of which `column` tells the kind. Rows with NaN there are left out."""

    def __init__(self, fitter: Fitter, y: FloatArray, column: Column) -> None:
        self.fitter, self.y = fitter, y
        self.column = replace(column, name=_OWN)
        self.baseline = (fitter.rows.groups == fitter.schema.groups.baseline) & ~np.isnan(y)
        self._expected: dict[tuple[str, ...], FloatArray] = {}

    def mean(self, given: tuple[str, ...], others: BoolArray) -> Mean:
        """The mean, over the rows `others`, of what baseline rows with their values of `given` have."""
        if not given:
            return mean_over(self.y, self.baseline)
        if given not in self._expected:
            self._expected[given] = self._baseline_means(given)
        expected, n_baseline = self._expected[given], self.baseline.sum()
        chances = np.clip(self._chances_of(others, given), 1e-9, 1 - 1e-9)
        ratios = chances / (1 - chances) * n_baseline / others.sum()
        # Beyond this, one baseline row would stand in for too many others.
        most = np.clip(n_baseline / 25, 50, 200)
        weights = np.where(self.baseline, np.minimum(ratios, most), 0)
        unmatched = np.mean(ratios[others] > most)
        # If no baseline row is like any of the others, they all count alike.
        found = mean_over(expected, others) - mean_over(expected - self.y, weights + 1e-12 * self.baseline)
        return Mean(found.value, found.influence, float(unmatched))

    def _fit(
        self, column: Column, values: FloatArray, used: BoolArray, given: tuple[str, ...]
    ) -> tuple[VariableModel, FloatArray, np.ndarray]:
        fitter = self.fitter
        data, keys = fitter.rows.data | {_OWN: values}, np.where(used, fitter.rows.keys, -1)
        parents = [fitter.schema.columns[name] for name in given]
        engine = fitter.engine if isinstance(fitter.engine, str) else "auto"
        seed = variable_seed(fitter.seed, given[-1], "gap")
        model = VariableModel(column, [], parents, data, keys, engine, seed)
        return model, model.parents(data, np.arange(len(values))), keys

    def _baseline_means(self, given: tuple[str, ...]) -> FloatArray:
        if np.ptp(self.y[self.baseline]) == 0:
            return np.full(len(self.y), self.y[self.baseline][0])
        model, parents, keys = self._fit(self.column, self.y, self.baseline, given)
        if self.column.support is not None:
            return np.diff(model.cumulative(parents, keys), axis=1, prepend=0) @ self.column.support
        return np.mean([model.values(parents, np.full(len(keys), level), keys) for level in _LEVELS], axis=0)

    def _chances_of(self, others: BoolArray, given: tuple[str, ...]) -> FloatArray:
        column = Column(_OWN, "discrete", support=np.arange(2.0))
        model, parents, keys = self._fit(column, others.astype(float), others | self.baseline, given)
        chances, used = 1 - model.cumulative(parents, keys)[:, 0], keys >= 0
        # Calibrated, or one outlier in the baseline could get an absurd weight.
        return IsotonicRegression(out_of_bounds="clip").fit(chances[used], others[used]).predict(chances)
