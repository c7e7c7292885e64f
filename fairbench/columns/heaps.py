"""Values that many rows share, such as round salaries, spread out into a smooth variable and gathered again."""

import numpy as np
from scipy.special import expit, logit

from fairbench.columns.arrays import FloatArray, IntArray

_ANCHOR_SPACING = 0.35  # in logits of the rank: wider than a heap in the bulk, and ever finer in the tails


class Heaps:
    """Each shared value gets a cell as wide as its share of the rows, so one model serves any number of heaps.

    Twins fall on a heap as often as real values do, and so do not stand out among them. `fixed` keeps its place.
    """

    def __init__(self, distinct: FloatArray, counts: IntArray, fixed: float | None) -> None:
        edges = np.r_[0, np.cumsum(counts)] / counts.sum()
        middles = (edges[:-1] + edges[1:]) / 2
        ends = logit(middles[[0, -1]])
        ranks = expit(np.linspace(ends[0], ends[1], 2 + int(np.ptp(ends) / _ANCHOR_SPACING)))
        anchors = np.interp(ranks, middles, distinct)
        # The end cells reach beyond the data at the pace of their neighbours, but not past 0 or the fixed value.
        bottom = anchors[0] - ranks[0] * (anchors[1] - anchors[0]) / (ranks[1] - ranks[0])
        top = anchors[-1] + (1 - ranks[-1]) * (anchors[-1] - anchors[-2]) / (ranks[-1] - ranks[-2])
        for bound in (0.0,) if fixed is None else (0.0, fixed):
            bottom = max(bottom, (bound + distinct[0]) / 2) if bound < distinct[0] else bottom
            top = min(top, (bound + distinct[-1]) / 2) if bound > distinct[-1] else top
        ranks, anchors = np.r_[0, ranks, 1], np.r_[bottom, anchors, top]
        if fixed is not None and distinct[0] < fixed < distinct[-1]:
            rank = edges[np.searchsorted(distinct, fixed)]
            below, above = (ranks < rank) & (anchors < fixed), (ranks > rank) & (anchors > fixed)
            ranks, anchors = np.r_[ranks[below], rank, ranks[above]], np.r_[anchors[below], fixed, anchors[above]]
        is_shared = counts > 1
        lows, highs = (
            np.interp(np.where(is_shared, side, middles), ranks, anchors) for side in (edges[:-1], edges[1:])
        )
        self._values, self._spread, self._fixed = np.repeat(distinct, 2), np.column_stack([lows, highs]).ravel(), fixed

    def cells(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The two ends of each value's cell. A value that training lacks has a place, with no width."""
        at = np.minimum(np.searchsorted(self._values, values), len(self._values) - 2)
        place, is_known = self._map(values, self._values, self._spread), self._values[at] == values
        return np.where(is_known, self._spread[at], place), np.where(is_known, self._spread[at + 1], place)

    def gather(self, spread: FloatArray) -> FloatArray:
        """The values whose cells these are in."""
        return self._map(spread, self._spread, self._values)

    def _map(self, values: FloatArray, source: FloatArray, target: FloatArray) -> FloatArray:
        mapped = np.interp(values, source, target) + (values - np.clip(values, source[0], source[-1]))
        if self._fixed is None:
            return mapped
        sided = np.where(values > self._fixed, np.maximum(mapped, self._fixed), np.minimum(mapped, self._fixed))
        return np.where(values == self._fixed, values, sided)
