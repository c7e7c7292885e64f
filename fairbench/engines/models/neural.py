"""The journal version's third engine. Its networks are in `fairbench.neural.quantiles`."""

from fairbench.engines.base import CrossFit, Distribution, Sample
from fairbench.engines.models.builtin import BuiltInEngine
from fairbench.extras import require_extra


class NeuralEngine(BuiltInEngine):
    """Neural quantile regression, with quantiles that cannot cross; for a discrete variable, a network's CDF.

    A network has one layer of `units`, and is trained for as many of the `steps` as held-out rows favour. It needs
    the extra `[neural]`, also to apply a fit.
    """

    needs_extra = "neural"

    def __init__(self, units: int = 16, steps: int = 200) -> None:
        self.units = units
        self.steps = steps

    def _fit_discrete(self, sample: Sample) -> Distribution:
        return self._cross_fit_plain(sample).full

    _fit_continuous = _fit_discrete

    def _cross_fit_plain(self, sample: Sample) -> CrossFit:
        require_extra(self.needs_extra, "engine=neural")
        from fairbench.neural.quantiles import cross_fit

        return cross_fit(sample, self.units, self.steps)
