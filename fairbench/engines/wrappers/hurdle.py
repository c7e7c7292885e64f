"""A point mass, such as zero pay, with one model for its chance and another for all other values."""

from dataclasses import replace

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.engines.base import CrossFit, Distribution, Sample, groups_of


def every_group_leaves_the_point(sample: Sample, grouped: bool) -> bool:
    """Whether each group has enough rows off the first point mass for a model of the other values."""
    return bool(np.bincount(groups_of(sample.parents, grouped), sample.values != sample.point_masses[0]).min() >= 10)


def split_at_point(sample: Sample) -> tuple[Sample, Sample]:
    """Whether a row is off the first point mass, and the rows that are."""
    at_point = sample.values == sample.point_masses[0]
    rest = replace(sample, point_masses=sample.point_masses[1:])
    chance = replace(sample, values=(~at_point).astype(float), n_levels=2, point_masses=())
    return chance, rest if at_point.all() else rest.take(~at_point)


def join_at_point(sample: Sample, chance: CrossFit, rest: CrossFit) -> CrossFit:
    return CrossFit(Hurdle(sample, chance.held_out, rest.held_out), Hurdle(sample, chance.full, rest.full))


class Hurdle(Distribution):
    """From distributions of the two parts that `split_at_point` makes of the sample."""

    def __init__(self, sample: Sample, chance: Distribution, rest: Distribution) -> None:
        self.point, self.chance, self.rest = sample.point_masses[0], chance, rest
        self.is_floor = bool(sample.values.min() == self.point < sample.values.max())
        self.is_ceiling = bool(sample.values.min() < self.point == sample.values.max())

    def _parts(self, parents: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The point's mass; the share of the rest below it; and the part of the rest's CDF that is in use."""
        mass = np.minimum(self.chance.cumulative(parents, 2)[:, 0], 1 - 1e-9)
        at_point = self.rest.cdf(parents, np.full(len(parents), self.point))[0]
        # Where the point is a bound, what the model of the rest puts beyond it is cut off.
        start = np.minimum(at_point, 1 - 1e-9) if self.is_floor else np.zeros(len(parents))
        width = np.maximum(at_point, 1e-9) if self.is_ceiling else 1 - start
        return mass, np.clip((at_point - start) / width, 0, 1), start, width

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        mass, _, start, width = self._parts(parents)
        below, at = (np.clip((side - start) / width, 0, 1) * (1 - mass) for side in self.rest.cdf(parents, values))
        return below + mass * (values > self.point), at + mass * (values >= self.point)

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        mass, share_below, start, width = self._parts(parents)
        step = share_below * (1 - mass)
        above = levels > step + mass
        rest = self.rest.quantile(parents, start + width * np.clip((levels - mass * above) / (1 - mass), 0, 1))
        below = np.where(levels <= step, np.minimum(rest, self.point), self.point)
        return np.where(above, np.maximum(rest, self.point), below)

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        mass, share_below, start, width = (part[:, None] for part in self._parts(parents))
        # Each row needs the rest at other levels. One fine grid, interpolated, saves a pass for each level.
        fine = np.linspace(0.002, 0.998, 64)
        table = self.rest.quantiles(parents, fine)
        step = share_below * (1 - mass)
        above = grid > step + mass
        position = np.interp(start + width * (grid - mass * above) / (1 - mass), fine, np.arange(64))
        left = np.minimum(position.astype(np.int64), 62)
        low, high = np.take_along_axis(table, left, axis=1), np.take_along_axis(table, left + 1, axis=1)
        return np.where(above | (grid <= step), low + (position - left) * (high - low), self.point)
