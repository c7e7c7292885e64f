"""The engines that model a variable's location by regression."""

from dataclasses import replace
from typing import Any

import numpy as np

from fairbench.engines.base import N_FOLDS, CrossFit, Distribution, Routed, Sample
from fairbench.engines.models.builtin import BuiltInEngine
from fairbench.engines.models.forests import BinnedForestEngine
from fairbench.engines.models.location_scale import FoldStandardisers, LocationScale, Rounded, Standardiser
from fairbench.engines.models.ordinal import Ordinal


class _Regression(BuiltInEngine):
    takes_weights = True
    _smooth: bool

    def _fit_discrete(self, sample: Sample) -> Distribution:
        return self._fit_like(sample, None)

    _fit_continuous = _fit_discrete

    def _fit_like(self, sample: Sample, like: Any) -> Distribution:
        """`like` is an earlier result for the same variable, whose terms are taken without a new search."""
        if sample.n_levels:
            return Ordinal(sample, self._smooth, like)
        standardiser = Standardiser(sample, self._smooth, None if like is None else like.standardiser)
        return LocationScale(standardiser, standardiser.noise)

    def _cross_fit_plain(self, sample: Sample) -> CrossFit:
        # The search for terms is most of the cost. It is made once, and each fold estimates its own coefficients.
        full = self._fit_like(sample, None)
        parts = [sample.take(sample.keys % N_FOLDS != fold) for fold in range(N_FOLDS)]
        by_fold = {
            fold: self._fit_like(part, full) if self._can_regress(part) else self.fit(part)
            for fold, part in enumerate(parts)
        }
        return CrossFit(Routed(by_fold, column=-1, modulus=N_FOLDS), full)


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

    def _fit_continuous(self, sample: Sample) -> Distribution:
        return self._cross_fit_plain(sample).full

    def _cross_fit_plain(self, sample: Sample) -> CrossFit:
        smooth = SmoothEngine()._cross_fit_plain(sample)
        full, folds = smooth.full, getattr(smooth.held_out, "parts", {}).values()
        if not isinstance(full, LocationScale) or not all(isinstance(part, LocationScale) for part in folds):
            return smooth
        assert isinstance(full.standardiser, Standardiser)
        # Location and scale are gone, and what is left needs large leaves to stand out from noise.
        forest = BinnedForestEngine(min_samples_leaf=max(10, int(1.5 * np.sqrt(len(sample.values)))))
        noise = forest._cross_fit(replace(sample, values=full.standardiser.residuals(sample)))
        return CrossFit(
            LocationScale(FoldStandardisers([part.standardiser for part in folds]), noise.held_out),
            LocationScale(full.standardiser, noise.full),
        )


class RoundedEngine(SmoothEngine):
    """The smooth location-scale model for a discrete variable with many levels, such as an age or a test score."""

    def _fit_like(self, sample: Sample, like: Any) -> Distribution:
        return Rounded(sample, like) if sample.n_levels else super()._fit_like(sample, like)
