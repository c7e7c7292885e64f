"""Conditional distributions read from the leaves of grown trees (Meinshausen, 2006)."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from fairbench.columns.arrays import FloatArray, IntArray, distinct_rows, invert_table
from fairbench.engines.base import DiscreteDistribution, Distribution, Sample
from fairbench.engines.models.forest_kernels import average_leaves, find_leaves, interpolate_rows, tally_leaves
from fairbench.engines.models.marginal import FAR_TAIL, Marginal

# The marginal's share in a continuous forest's CDF keeps it strictly increasing where leaves hold nothing. Leaves
# of about a hundred rows cannot vouch for levels much below this, and smaller shares fling twins into the far tail.
_MARGINAL_SHARE = 0.01


class Tree(NamedTuple):
    """One entry for each node; `feature` is negative at leaves, and rows above the threshold go right."""

    feature: IntArray
    threshold: FloatArray
    left: IntArray
    right: IntArray


class LeafFrequencies(DiscreteDistribution):
    """The mean over trees of the codes' shares in a row's leaf. `in_bag` counts each row in each tree."""

    def __init__(self, sample: Sample, trees: list[Tree], in_bag: np.ndarray) -> None:
        assert sample.n_levels
        self.n_levels = sample.n_levels
        sizes = [len(tree.feature) for tree in trees]
        self.roots = np.cumsum([0, *sizes[:-1]])
        feature, self.thresholds, left, right = (np.concatenate(part) for part in zip(*trees, strict=True))
        offset, is_leaf = np.repeat(self.roots, sizes), feature < 0
        children = [np.where(is_leaf, np.arange(len(feature)), side + offset) for side in (left, right)]
        self.nodes = np.column_stack([np.maximum(feature, 0), *children, np.cumsum(is_leaf) - 1]).astype(np.uint32)
        self.tables = np.zeros((is_leaf.sum(), self.n_levels), dtype=np.float32)
        counts = in_bag if sample.weights is None else in_bag * sample.weights.astype(np.float32)[:, None]
        tally_leaves(*self._leaves(sample.parents), sample.values.astype(np.int64), counts, self.tables)
        # One bit for each key and tree. The last row stands for keys that the sample lacks.
        self.drawn = np.zeros((sample.keys.max() + 2, (len(trees) + 7) // 8), dtype=np.uint8)
        self.drawn[sample.keys] = np.packbits(in_bag > 0, axis=1)
        self.takes_keys = False

    def out_of_bag(self) -> Self:
        """A view that takes each row's key as a last column and skips the trees that drew that row."""
        view = copy(self)
        view.takes_keys = True
        return view

    def _leaves(self, parents: FloatArray) -> tuple[np.ndarray, IntArray]:
        X, rows = distinct_rows(parents)
        return find_leaves(np.ascontiguousarray(X), self.roots, self.nodes, self.thresholds), rows

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        if self.takes_keys:
            keys = np.minimum(parents[:, -1].astype(np.int64), len(self.drawn) - 1)
            excluded = np.unpackbits(self.drawn[keys], axis=1).view(bool)
            return average_leaves(*self._leaves(parents[:, :-1]), self.tables, excluded)
        leaves, rows = self._leaves(parents)
        return average_leaves(leaves, np.arange(len(leaves)), self.tables, np.zeros(leaves.shape, bool))[rows]


class RankBins:
    """Cuts a continuous variable into bins of its marginal distribution, finer in the tails."""

    def __init__(self, values: FloatArray, weights: FloatArray | None = None) -> None:
        self.marginal = Marginal(values, weights)
        reach = np.log(max(len(values) / 10, 2))
        n_edges = int(np.clip(2 * np.sqrt(len(values)), 4, 127))
        # Between equal steps in level and in logit: the tails hold few rows but much of the range.
        steps = np.linspace(-1, 1, n_edges)
        self.edges = np.r_[0, expit(reach * np.sinh(2 * steps) / np.sinh(2)), 1]
        self.n_bins = len(self.edges) - 1

    def locate(self, values: FloatArray) -> tuple[IntArray, FloatArray]:
        """Each value's bin, and how far through the bin it lies."""
        ranks = self.marginal.level(values)
        codes = np.searchsorted(self.edges[1:-1], ranks)
        return codes, (ranks - self.edges[codes]) / np.diff(self.edges)[codes]


class Interpolated(Distribution):
    """A continuous distribution from one over rank bins: inside a bin, it has the marginal's shape."""

    def __init__(self, bins: RankBins, binned: Distribution) -> None:
        self.bins, self.binned = bins, binned

    def _table(self, parents: FloatArray) -> FloatArray:
        table = np.zeros((len(parents), self.bins.n_bins + 1))
        table[:, 1:] = self.binned.cumulative(parents, self.bins.n_bins)
        table += _MARGINAL_SHARE * (self.bins.edges - table)
        return table

    def _bend_tails(self, table: FloatArray, codes: IntArray, through: FloatArray, inverse: bool) -> FloatArray:
        """In the two end bins, thin each row's tail until, far out, it is the marginal's share alone.

        Leaves know nothing of values beyond the data. Rows that differed there would multiply an outlier's distance.
        """
        rows = np.flatnonzero((codes == 0) | (codes == self.bins.n_bins - 1))
        is_top, width = codes[rows] > 0, self.bins.edges[1]
        excess = np.maximum(np.where(is_top, 1 - table[rows, -2], table[rows, 1]) / (_MARGINAL_SHARE * width), 1)
        power = 1 + np.log(excess) / (FAR_TAIL + np.log(width))
        inward = np.clip(np.where(is_top, 1 - through[rows], through[rows]), 0, 1)
        bent = (
            np.minimum(inward ** (1 / power), inward * excess)
            if inverse
            else np.maximum(inward**power, inward / excess)
        )
        through[rows] = np.where(is_top, 1 - bent, bent)
        return through

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        table = self._table(parents)
        rows, codes, edges = np.arange(len(table)), invert_table(table[:, 1:], levels), self.bins.edges
        through = (levels - table[rows, codes]) / (table[rows, codes + 1] - table[rows, codes])
        through = self._bend_tails(table, codes, through, inverse=True)
        return self.bins.marginal.value(edges[codes] + through * np.diff(edges)[codes])

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        table, rows = self._table(parents), np.arange(len(values))
        codes, through = self.bins.locate(values)
        through = self._bend_tails(table, codes, through, inverse=False)
        levels = table[rows, codes] + through * (table[rows, codes + 1] - table[rows, codes])
        return levels, levels

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        return self.bins.marginal.value(interpolate_rows(self._table(parents), self.bins.edges, grid))
