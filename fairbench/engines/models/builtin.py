"""What the built-in engines share: the choice of model by kind of variable, and point masses."""

from abc import abstractmethod

import numpy as np

from fairbench.engines.base import CrossFit, Distribution, Engine, Sample
from fairbench.engines.models.marginal import Frequencies, Marginal
from fairbench.engines.wrappers.hurdle import Hurdle, join_at_point, split_at_point

_FEWEST_ROWS = 8


class BuiltInEngine(Engine):
    """Leaves a subclass the two plain cases: codes, and a continuous variable without point masses."""

    def fit(self, sample: Sample) -> Distribution:
        if sample.point_masses:
            return Hurdle(sample, *map(self.fit, split_at_point(sample)))
        if not self._can_regress(sample):
            values, weights = sample.values, sample.weights
            return Frequencies(values, sample.n_levels, weights) if sample.n_levels else Marginal(values, weights)
        return self._fit_discrete(sample) if sample.n_levels else self._fit_continuous(sample)

    def _cross_fit(self, sample: Sample) -> CrossFit:
        if sample.point_masses:
            return join_at_point(sample, *map(self._cross_fit, split_at_point(sample)))
        return self._cross_fit_plain(sample) if self._can_regress(sample) else super()._cross_fit(sample)

    @abstractmethod
    def _cross_fit_plain(self, sample: Sample) -> CrossFit: ...

    @staticmethod
    def _can_regress(sample: Sample) -> bool:
        enough = len(sample.values) >= _FEWEST_ROWS
        return bool(enough and np.ptp(sample.values) > 0 and (sample.parents != sample.parents[0]).any())

    @abstractmethod
    def _fit_discrete(self, sample: Sample) -> Distribution: ...

    @abstractmethod
    def _fit_continuous(self, sample: Sample) -> Distribution: ...
