"""Sampling weights for an engine that takes none."""

from dataclasses import replace

from fairbench.columns.weights import drawn_by_weight
from fairbench.engines.base import Distribution, Engine, Sample


class Resampling(Engine):
    """Draws the rows of each fit by their weights. Folds are made first, so no copy of a held-out row is fitted."""

    takes_weights = True

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def fit(self, sample: Sample) -> Distribution:
        drawn = sample.take(drawn_by_weight(sample.counts, along=sample.values))
        return self.engine.fit(replace(drawn, keys=sample.keys, weights=None))
