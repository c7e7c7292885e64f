"""Engines estimate a variable's distribution given its parents. Subclass `Engine` to bring your own."""

from fairbench.engines.base import DiscreteDistribution, Distribution, Engine, Sample
from fairbench.engines.models.forests import BinnedForestEngine, ForestEngine
from fairbench.engines.models.regression import LinearEngine, RoundedEngine, SmoothEngine, SmoothForestEngine

__all__ = [
    "BinnedForestEngine",
    "DiscreteDistribution",
    "Distribution",
    "Engine",
    "ForestEngine",
    "LinearEngine",
    "RoundedEngine",
    "Sample",
    "SmoothEngine",
    "SmoothForestEngine",
]
