"""The engines that model a variable's location: linear, smooth, and smooth with a forest on its residuals."""

import numpy as np

from fairbench.adapt.engines.base import Distribution, Sample
from fairbench.adapt.engines.builtin import BuiltInEngine
from fairbench.adapt.engines.forests import BinnedForestEngine
from fairbench.adapt.engines.location_scale import LocationScale
from fairbench.adapt.engines.marginal import Marginal
from fairbench.adapt.engines.ordinal import Ordinal


class _Regression(BuiltInEngine):
    _smooth: bool

    def _fit_discrete(self, sample: Sample) -> Distribution:
        return Ordinal(sample, self._smooth)

    def _fit_continuous(self, sample: Sample) -> Distribution:
        return LocationScale(sample, self._smooth, self._fit_noise)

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
