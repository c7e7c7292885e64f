"""The scale on which a variable is a sum of effects: its own, or the logarithm for a long-tailed amount or count."""

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.engines.base import Sample


class PlainScale:
    """Values and parents as they are."""

    def parents(self, parents: FloatArray) -> FloatArray:
        return parents

    def forward(self, values: FloatArray) -> FloatArray:
        return values

    def inverse(self, values: FloatArray) -> FloatArray:
        return values

    def log_slope(self, values: FloatArray) -> float:
        """The mean log of `forward`'s derivative, which makes likelihoods on two scales comparable."""
        return 0.0


class LogScale(PlainScale):
    """The logarithm, continued by its tangent above the training values, so that nothing explodes when it is undone.

    Long-tailed parents are logged too, which makes a power of one a line.
    """

    def __init__(self, sample: Sample, shift: float) -> None:
        self.shift, self.top = shift, sample.values.max() + shift
        self.offsets = {
            j: max(float(np.quantile(column[column > 0], 0.05)), 1e-300) if column.min() == 0 else 0.0
            for j, column in enumerate(sample.parents.T)
            if not sample.nominal[j] and column.min() >= 0 and _has_long_tail(column) and len(np.unique(column)) > 2
        }
        self.floors = {j: (sample.parents[:, j].min() + offset) / 2 for j, offset in self.offsets.items()}

    def parents(self, parents: FloatArray) -> FloatArray:
        parents = parents.copy() if self.offsets else parents
        for j, offset in self.offsets.items():
            parents[:, j] = np.log(np.maximum(parents[:, j] + offset, self.floors[j]))
        return parents

    def forward(self, values: FloatArray) -> FloatArray:
        ratio = np.maximum(values + self.shift, 1e-300) / self.top
        return np.where(ratio > 1, ratio - 1, np.log(np.maximum(ratio, 1e-300)))

    def inverse(self, values: FloatArray) -> FloatArray:
        return self.top * np.where(values > 0, 1 + values, np.exp(np.minimum(values, 0))) - self.shift

    def log_slope(self, values: FloatArray) -> float:
        return -float(np.log(values + self.shift).mean())


def log_scale_for(sample: Sample) -> LogScale | None:
    """The logarithm, if it is worth trying."""
    lowest = sample.values.min()
    if lowest > 0:
        return LogScale(sample, 0.0) if sample.values.max() >= 2 * lowest else None
    # A count of 0 stands for its cell, from -0.5 to 0.5.
    is_count = lowest >= -0.5 and _has_long_tail(sample.values) and np.quantile(sample.values, 0.98) > 4
    return LogScale(sample, 1.0) if is_count else None


def _has_long_tail(values: FloatArray) -> bool:
    lowest, median, top = np.quantile(values, [0, 0.5, 0.98])
    return bool(top - median > 2 * (median - lowest))
