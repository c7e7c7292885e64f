"""The mean that the baseline would have, if some of its variables were distributed as another group's are.

The estimator is the doubly robust one of an effect on the treated, cross-fitted (Chernozhukov et al., 2018). The errors
of its two models enter only as a product, so its influence function accounts for fitting them.
"""

from dataclasses import replace

import numpy as np
from sklearn.isotonic import IsotonicRegression

from fairbench.adapt.draws import variable_seed
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.variable import VariableModel
from fairbench.analysis.means import Mean, mean_over
from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.columns.kinds import Column

_LEVELS = (np.arange(12) + 0.5) / 12
_OWN = "\0"  # no user's column has this name


class StandIns:
    """For one set of values `y`, of which `column` tells the kind. Rows with NaN there are left out."""

    def __init__(self, fitter: Fitter, y: FloatArray, column: Column) -> None:
        self.fitter, self.y = fitter, y
        self.column = replace(column, name=_OWN)
        self.baseline = (fitter.rows.groups == fitter.schema.groups.baseline) & ~np.isnan(y)
        self._expected: dict[tuple[tuple[str, ...], bytes], FloatArray] = {}

    def mean(self, given: tuple[str, ...], others: BoolArray, complete: BoolArray) -> Mean:
        """The mean, over the rows `others`, of what baseline rows with their values of `given` have.

        Only the rows that are `complete` in `given` can be matched. What those would gain is taken to hold for all.
        """
        if not given:
            return mean_over(self.y, self.baseline)
        matched = self._matched_mean(given, self.baseline & complete, others & complete)
        return matched - (mean_over(self.y, others & complete) - mean_over(self.y, others))

    def _matched_mean(self, given: tuple[str, ...], baseline: BoolArray, others: BoolArray) -> Mean:
        if (key := (given, baseline.tobytes())) not in self._expected:
            self._expected[key] = self._baseline_means(given, baseline)
        expected, n_baseline = self._expected[key], baseline.sum()
        chances = np.clip(self._chances_of(others, baseline, given), 1e-9, 1 - 1e-9)
        ratios = chances / (1 - chances) * n_baseline / others.sum()
        # Beyond this, one baseline row would stand in for too many others.
        most = np.clip(n_baseline / 25, 50, 200)
        weights = np.where(baseline, np.minimum(ratios, most), 0)
        unmatched = np.mean(ratios[others] > most)
        # If no baseline row is like any of the others, they all count alike.
        correction = mean_over(expected - self.y, weights + 1e-12 * baseline)
        found = mean_over(expected, others) - correction
        return Mean(found.value, found.influence, correction.leverage, float(unmatched))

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

    def _baseline_means(self, given: tuple[str, ...], baseline: BoolArray) -> FloatArray:
        if np.ptp(self.y[baseline]) == 0:
            return np.full(len(self.y), self.y[baseline][0])
        model, parents, keys = self._fit(self.column, self.y, baseline, given)
        if self.column.support is not None:
            return np.diff(model.cumulative(parents, keys), axis=1, prepend=0) @ self.column.support
        return np.mean([model.values(parents, np.full(len(keys), level), keys) for level in _LEVELS], axis=0)

    def _chances_of(self, others: BoolArray, baseline: BoolArray, given: tuple[str, ...]) -> FloatArray:
        column = Column(_OWN, "discrete", support=np.arange(2.0))
        model, parents, keys = self._fit(column, others.astype(float), others | baseline, given)
        chances, used = 1 - model.cumulative(parents, keys)[:, 0], keys >= 0
        # Calibrated, or one outlier in the baseline could get an absurd weight.
        return IsotonicRegression(out_of_bounds="clip").fit(chances[used], others[used]).predict(chances)
