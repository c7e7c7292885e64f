"""A variable with hundreds of levels as a few classes of neighbouring levels, and each level's share of its class."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, invert_table
from fairbench.engines.base import N_FOLDS, CrossFit, Distribution, Sample, groups_of
from fairbench.engines.models.forests import cut_points

_MOST_LEVELS, _CLASSES = 128, 48


class Coarsener:
    """`sample` has the classes as its values. Shares within a class follow the group, and no other parent.

    With `on_evidence`, they do so only in the classes whose counts show it.
    """

    def __init__(self, sample: Sample, grouped: bool, most: int | None = None, on_evidence: bool = False) -> None:
        self.sample, self.by_group = sample, False
        self._class_of: IntArray | None = None
        if (n_levels := sample.n_levels or 0) <= (most or _MOST_LEVELS):
            return
        self._class_of = np.searchsorted(cut_points(sample.values, most or _CLASSES), np.arange(n_levels))
        codes, groups = sample.values.astype(np.int64), groups_of(sample.parents, grouped)
        counts = np.zeros((N_FOLDS + 1, groups.max() + 1, n_levels))
        np.add.at(counts, (sample.keys % N_FOLDS, groups, codes), sample.counts)
        # By fold left out, and last with none. All rows' counts decide in a class that the group lacks.
        self._weights, self.by_group = counts.sum(axis=0) - counts + 1e-6 * (counts.sum(axis=(0, 1)) + 1e-3), grouped
        if on_evidence:
            # A level that heavy rows fill varies more than its count says.
            inflation = np.maximum(np.bincount(codes, sample.counts**2, n_levels) / (counts.sum(axis=(0, 1)) + 1e-9), 1)
            differs = _classes_that_differ(counts.sum(axis=0) / inflation, self._class_of)[self._class_of]
            pooled, self.by_group = self._weights.sum(axis=1, keepdims=True), bool(differs.any())
            self._weights = np.where(differs, self._weights, pooled)
        self.sample = replace(sample, values=self._class_of[codes].astype(float), n_levels=int(self._class_of[-1]) + 1)

    def wrap(self, fit: CrossFit) -> CrossFit:
        """A fit to the classes as one to the levels."""
        if self._class_of is None:
            return fit
        how = self._class_of, self._weights, self.by_group
        return CrossFit(_Refined(fit.held_out, *how, takes_keys=True), _Refined(fit.full, *how, takes_keys=False))


def _classes_that_differ(counts: FloatArray, class_of: IntArray) -> BoolArray:
    """By chi-squared tests of groups against levels: a lenient one for each class, if one or all pass a strict one."""
    same = class_of[:, None] == np.arange(class_of[-1] + 1)
    in_class = counts @ same
    expected = counts.sum(axis=0) * (in_class / in_class.sum(axis=0))[:, class_of]
    # A count of one or two where next to none was expected is no evidence.
    statistics = ((counts - expected) ** 2 / np.maximum(expected, 1)).sum(axis=0) @ same
    freedom = np.maximum((np.count_nonzero(in_class, axis=0) - 1) * ((counts.sum(axis=0) > 0) @ (1 * same) - 1), 1e-9)
    p_values = np.where(freedom < 1, 1, chdtrc(freedom, statistics))
    return (p_values < 0.3) & (min(p_values.min() * len(p_values), chdtrc(freedom.sum(), statistics.sum())) < 0.005)


class _Refined(Distribution):
    def __init__(
        self, classes: Distribution, class_of: IntArray, weights: FloatArray, grouped: bool, takes_keys: bool
    ) -> None:
        self.classes, self.class_of, self.grouped, self.takes_keys = classes, class_of, grouped, takes_keys
        self.n_groups, weights = weights.shape[1], weights.reshape(-1, len(class_of))
        totals = np.add.reduceat(weights, np.unique(class_of, return_index=True)[1], axis=1)
        # For each fold and group: a level's class plus the share of that class up to it, after a leading 0.
        self.edges = np.cumsum(np.column_stack([np.zeros(len(weights)), weights / totals[:, class_of]]), axis=1)

    def _tables(self, parents: FloatArray) -> IntArray:
        folds = parents[:, -1].astype(np.int64) % N_FOLDS if self.takes_keys else np.full(len(parents), N_FOLDS)
        return folds * self.n_groups + groups_of(parents, self.grouped)

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        codes, tables = values.astype(np.int64), self._tables(parents)
        start, end = self.classes.cdf(parents, self.class_of[codes].astype(float))
        below, at = (np.clip(self.edges[tables, codes + side] - self.class_of[codes], 0, 1) for side in (0, 1))
        return start + below * (end - start), start + at * (end - start)

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        table = self.classes.cumulative(parents, int(self.class_of[-1]) + 1)
        rows, classes = np.arange(len(levels)), invert_table(table, levels)
        start = np.where(classes > 0, table[rows, classes - 1], 0)
        places = classes + np.clip((levels - start) / np.maximum(table[rows, classes] - start, 1e-300), 1e-9, 1 - 1e-9)
        codes, tables = np.empty(len(levels)), self._tables(parents)
        for index in np.unique(tables):
            codes[tables == index] = np.searchsorted(self.edges[index, 1:-1], places[tables == index])
        return codes

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        table = self.classes.cumulative(parents, int(self.class_of[-1]) + 1)
        start = np.column_stack([np.zeros(len(table)), table[:, :-1]])[:, self.class_of]
        return start + np.clip(self.edges[self._tables(parents), 1:] - self.class_of, 0, 1) * (
            table[:, self.class_of] - start
        )
