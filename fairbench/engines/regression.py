"""The engines that model a variable's location by regression."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from fairbench.columns.arrays import distinct_rows
from fairbench.engines.additive import main_effects
from fairbench.engines.base import CrossFit, Distribution, Engine, Sample
from fairbench.engines.builtin import BuiltInEngine
from fairbench.engines.forests import BinnedForestEngine
from fairbench.engines.location_scale import LocationScale, Rounded, Standardiser
from fairbench.engines.marginal import Marginal
from fairbench.engines.ordinal import Ordinal
from fairbench.engines.terms import Term


class _Regression(BuiltInEngine):
    _smooth: bool
    _terms: list[Term] | None = None
    _standardisers: dict[Any, Standardiser] | None = None

    def _fit_discrete(self, sample: Sample) -> Distribution:
        return Ordinal(sample, self._terms or self._main_effects(sample), self._smooth)

    def _main_effects(self, sample: Sample) -> list[Term]:
        return main_effects(distinct_rows(sample.parents)[0], sample.nominal, self._smooth)

    def _cross_fit(self, sample: Sample) -> CrossFit:
        if not sample.n_levels:
            return super()._cross_fit(sample)
        # Terms depend on the parents alone, so the folds can share them and still not see their own values.
        engine = copy(self)
        engine._terms = self._main_effects(sample)
        return Engine._cross_fit(engine, sample)

    def _fit_continuous(self, sample: Sample) -> Distribution:
        fitted = {} if self._standardisers is None else self._standardisers
        key = sample.parents.shape, sample.keys.tobytes()
        if key not in fitted:
            fitted[key] = Standardiser(sample, self._smooth)
        return LocationScale(fitted[key], self._fit_noise(replace(sample, values=fitted[key].residuals)))

    def _sharing_fits_with(self, other: "_Regression") -> Self:
        """For two candidates for one variable, which would fit the same location and scale to the same rows."""
        self._standardisers = other._standardisers = {}
        return self

    def _fit_noise(self, residuals: Sample) -> Distribution:
        return Marginal(residuals.values)


class LinearEngine(_Regression):
    """A robust linear location with empirical residual quantiles; proportional odds for discrete variables."""

    _smooth = False


class SmoothEngine(_Regression):
    """Splines, interactions and steps for location and scale, with empirical residual quantiles.

    Discrete variables get a cumulative logit model with splines and interactions.
    """

    _smooth = True


class SmoothForestEngine(SmoothEngine):
    """The smooth engine with a forest on its residuals, for noise whose shape changes with the parents."""

    def _fit_noise(self, residuals: Sample) -> Distribution:
        # Location and scale are gone, and what is left needs large leaves to stand out from noise.
        least_leaf = max(10, int(1.5 * np.sqrt(len(residuals.values))))
        return BinnedForestEngine(min_samples_leaf=least_leaf, min_gain=3.0).fit(residuals)


class RoundedEngine(SmoothEngine):
    """The smooth location-scale model for a discrete variable with many levels, such as an age or a test score."""

    def _fit_discrete(self, sample: Sample) -> Distribution:
        return Rounded(sample)
