"""Keep bounds by truncation: a twin has the person's quantile among the values that the bounds allow.

No twin is pushed onto a bound, and a bound that is far away changes nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fairbench.adapt.variable import Encoded, VariableModel
from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.rules.quantity import Quantity

_NUDGE = 1e-6  # more than single precision loses


@dataclass(frozen=True)
class Limit:
    """A weighted sum of other columns, which a column stays above if `sign` is 1, and below if -1."""

    sign: int
    weights: Mapping[str, float]
    constant: float
    is_strict: bool

    def values(self, data: Encoded, step: float) -> FloatArray:
        """The last value allowed on a grid of this step; endless where a term is blank."""
        edge = self.sign * (self.constant + sum(weight * data[name] for name, weight in self.weights.items()))
        if step:
            steps = np.floor(edge / step + _NUDGE) + 1 if self.is_strict else np.ceil(edge / step - _NUDGE)
            edge = np.round(steps * step, 9)
        elif self.is_strict:
            edge = edge + _NUDGE * np.abs(edge) + 1e-300
        return self.sign * np.where(np.isnan(edge), -np.inf, edge) + 0.0


@dataclass(frozen=True)
class Room:
    """For some rows, the lowest and highest value allowed to the person, and to their twin."""

    own: FloatArray
    twins: FloatArray
    quantity: Quantity

    def take(self, rows: IntArray) -> "Room":
        return Room(self.own[:, rows], self.twins[:, rows], self.quantity)

    def of_people(self, values: FloatArray) -> "Room":
        """Nothing bounds a person without a value. One who is out of bounds has a twin without bounds too."""
        is_out = (values < self.own[0]) | (values > self.own[1])
        endless = np.array([[-np.inf], [np.inf]])
        own = np.where(is_out | np.isnan(values), endless, self.own)
        return Room(own, np.where(is_out, endless, self.twins), self.quantity)

    def ends(self, model: VariableModel, source: FloatArray, target: FloatArray, keys: IntArray) -> list[FloatArray]:
        """The person's bounds and the twin's, as quantiles."""
        return [_ends(model, source, self.own, keys), _ends(model, target, self.twins, keys)]

    def rescale(
        self, model: VariableModel, source: FloatArray, target: FloatArray, keys: IntArray, *levels: FloatArray
    ) -> list[FloatArray]:
        """Quantiles under the person's parents as those under the twin's."""
        (low, high), (new_low, new_high) = self.ends(model, source, target, keys)
        is_alike = (low == new_low) & (high == new_high)
        shares = (np.clip((each - low) / np.maximum(high - low, 1e-12), 0, 1) for each in levels)
        return [
            np.where(is_alike, before, new_low + share * (new_high - new_low))
            for before, share in zip(levels, shares, strict=True)
        ]

    def mend(self, twins: FloatArray, values: FloatArray) -> FloatArray:
        """Where a model has next to nothing inside the bounds, the twin keeps the person's distance from them."""
        (low, high), (new_low, new_high) = self.own, self.twins
        with np.errstate(all="ignore"):
            above_low = new_low + values - low
            below_high = np.where((values >= 0) & (high > 0), values / high * new_high, new_high + values - high)
        below_high = np.where(np.isfinite(below_high) & np.isfinite(high), below_high, new_high)
        mended = np.where(twins < new_low, np.where(np.isfinite(above_low), above_low, new_low), below_high)
        is_outside = (twins < new_low) | (twins > new_high)
        mended = self.quantity.encoded(np.where(is_outside, mended, 0))
        return np.where(is_outside, np.clip(mended, new_low, new_high), twins)


def _ends(model: VariableModel, parents: FloatArray, limits: FloatArray, keys: IntArray) -> FloatArray:
    """The quantiles of the lowest and the highest value allowed."""
    ends = np.array([np.zeros(len(keys)), np.ones(len(keys))])
    for side, values in enumerate(limits):
        rows = np.flatnonzero(np.isfinite(values))
        ends[side, rows] = model.steps(parents[rows], values[rows], np.full(len(rows), float(side)), keys[rows])[side]
    return ends
