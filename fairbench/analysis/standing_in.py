"""The mean that the baseline would have, if some of its variables were distributed as another group's are.

The estimator is the doubly robust one of an effect on the treated, cross-fitted (Chernozhukov et al., 2018). The errors
of its two models enter only as a product, so its influence function accounts for fitting them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from fairbench.adapt.draws import variable_seed
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.variable import VariableModel
from fairbench.analysis.means import Mean, mean_over
from fairbench.analysis.odds import by_side, calibrated_ratios, weights_variance
from fairbench.analysis.strengths import strengths
from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.columns.kinds import Column
from fairbench.columns.weights import effective_size, for_fitting, normalised

_LEVELS = (np.arange(12) + 0.5) / 12
_OWN = "\0"  # no user's column has this name


class StandIns:
    """For one set of values `y`, of which `column` tells the kind. Rows with NaN there are left out."""

    def __init__(self, fitter: Fitter, y: FloatArray, column: Column) -> None:
        self.fitter, self.y = fitter, y
        self.column = replace(column, name=_OWN)
        self.baseline = (fitter.rows.groups == fitter.schema.groups.baseline) & ~np.isnan(y)
        self.weights = np.ones(len(y)) if fitter.rows.weights is None else fitter.rows.weights
        self._predictions: dict[tuple[object, ...], FloatArray] = {}

    def plain_mean(self, rows: BoolArray) -> Mean:
        return mean_over(self.y, self.weights * rows)

    def mean(self, given: tuple[str, ...], others: BoolArray, complete: BoolArray) -> Mean:
        """The mean, over the rows `others`, of what baseline rows with their values of `given` have.

        Only the rows that are `complete` in `given` can be matched. What those would gain is taken to hold for all.
        """
        if not given:
            return self.plain_mean(self.baseline)
        matched = self._matched_mean(given, self.baseline & complete, others & complete)
        return matched - (self.plain_mean(others & complete) - self.plain_mean(others))

    def bias_scale(self, given: tuple[str, ...], others: BoolArray, complete: BoolArray) -> float:
        """σν of that mean less the others' own: the spread that `given` leaves in y, times the factors' size."""
        baseline, others = self.baseline & complete, others & complete
        expected = np.where(baseline, self._expected(given, baseline), self._expected(given, others))
        left = mean_over((self.y - expected) ** 2, self.weights * (baseline | others)).value
        chances = self._chances(given, baseline, others) if given else np.zeros(len(others))
        return float(np.sqrt(left * weights_variance(chances, baseline, others, self.weights)))

    def strengths(self, given: tuple[str, ...], others: BoolArray, complete: BoolArray) -> pd.DataFrame:
        return strengths(self.fitter, given, self.y, self.baseline & complete, others & complete)

    def _matched_mean(self, given: tuple[str, ...], baseline: BoolArray, others: BoolArray) -> Mean:
        expected, own, theirs = self._expected(given, baseline), self.weights * baseline, self.weights * others
        ratios = calibrated_ratios(self._chances(given, baseline, others), baseline, others, self.weights)
        # Beyond this, one baseline row would stand in for too many others.
        most = np.clip(effective_size(own) / 25, 50, 200)
        # If no baseline row is like any of the others, they all count alike.
        correction = mean_over(expected - self.y, own * (np.minimum(ratios, most) + 1e-12))
        found = mean_over(expected, theirs) - correction
        return Mean(found.value, found.influence, correction.leverage, float(np.average(ratios > most, weights=theirs)))

    def _fit(
        self, column: Column, values: FloatArray, weights: FloatArray, given: tuple[str, ...]
    ) -> tuple[VariableModel, FloatArray, np.ndarray]:
        """To the rows that have a weight."""
        fitter, used = self.fitter, weights > 0
        data, keys = fitter.rows.data | {_OWN: values}, np.where(used, fitter.rows.keys, -1)
        parents = [fitter.schema.columns[name] for name in given]
        engine = fitter.engine if isinstance(fitter.engine, str) else "auto"
        seed = variable_seed(fitter.seed, given[-1], "gap")
        uneven = None if normalised(weights[used]) is None else for_fitting(weights)
        model = VariableModel(column, [], parents, data, keys, engine, seed, uneven)
        return model, model.parents(data, np.arange(len(values))), keys

    def _expected(self, given: tuple[str, ...], side: BoolArray) -> FloatArray:
        """For every row, the mean of y among the rows of this side that are like it."""
        if np.ptp(self.y[side]) == 0:
            return np.full(len(self.y), self.y[side][0])
        if not given:
            return np.full(len(self.y), self.plain_mean(side).value)
        if (key := (given, side.tobytes())) not in self._predictions:
            model, parents, keys = self._fit(self.column, self.y, self.weights * side, given)
            if self.column.support is not None:
                means = np.diff(model.cumulative(parents, keys), axis=1, prepend=0) @ self.column.support
            else:
                means = np.mean([model.values(parents, np.full(len(keys), level), keys) for level in _LEVELS], axis=0)
            self._predictions[key] = means
        return self._predictions[key]

    def _chances(self, given: tuple[str, ...], baseline: BoolArray, others: BoolArray) -> FloatArray:
        """For every row, the chance that one like it is among the others, before calibration."""
        if (key := (given, baseline.tobytes(), others.tobytes())) not in self._predictions:
            column, weights = Column(_OWN, "discrete", support=np.arange(2.0)), by_side(self.weights, baseline, others)
            model, parents, keys = self._fit(column, others.astype(float), weights, given)
            self._predictions[key] = 1 - model.cumulative(parents, keys)[:, 0]
        return self._predictions[key]
