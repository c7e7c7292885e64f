"""A variable with hundreds of levels as a few classes of neighbouring levels, and each level's share of its class."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from fairbench.columns.arrays import FloatArray, IntArray, invert_table
from fairbench.engines.base import N_FOLDS, CrossFit, Distribution, Sample, groups_of
from fairbench.engines.models.forests import cut_points

_MOST_LEVELS, _CLASSES = 128, 48
_PRIOR_ROWS, _ODDS = 4.0 ** np.arange(7), 10


class Coarsener:
    """`sample` has the classes as its values. Shares within a class follow the group, and no other parent.

    With `on_evidence`, they leave those of all rows only as far as the counts show that they differ.
    """

    def __init__(self, sample: Sample, grouped: bool, most: int | None = None, on_evidence: bool = False) -> None:
        self.sample, self.by_group = sample, False
        self._class_of: IntArray | None = None
        if (n_levels := sample.n_levels or 0) <= (most or _MOST_LEVELS):
            return
        self._class_of = np.searchsorted(cut_points(sample.values, most or _CLASSES), np.arange(n_levels))
        codes, groups = sample.values.astype(np.int64), groups_of(sample.parents, grouped)
        counts = np.zeros((N_FOLDS + 1, groups.max() + 1, n_levels))
        np.add.at(counts, (sample.keys % N_FOLDS, groups, codes), 1)
        # By fold left out, and last with none. All rows' counts decide in a class that the group lacks.
        self._weights, self.by_group = counts.sum(axis=0) - counts + 1e-6 * (counts.sum(axis=(0, 1)) + 1e-3), grouped
        if on_evidence:
            self._shrink(counts.sum(axis=0), self._class_of)
        self.sample = replace(sample, values=self._class_of[codes].astype(float), n_levels=int(self._class_of[-1]) + 1)

    def _shrink(self, counts: FloatArray, class_of: IntArray) -> None:
        """Each group's shares get a Dirichlet prior around those of the others, as strong as fits the counts best."""
        same = class_of[:, None] == np.arange(class_of[-1] + 1)
        others = counts.sum(axis=0) - counts + 0.5
        shares, known = others / (others @ same)[:, class_of], others @ same
        # The others' shares are estimates, so even equal groups have a prior no stronger than their counts.
        strengths = [*(1 / (1 / known + 1 / rows) for rows in _PRIOR_ROWS), known]
        fits = np.zeros(len(strengths))
        for i, strength in enumerate(strengths):
            prior = shares * strength[:, class_of]
            fits[i] = (gammaln(counts + prior) - gammaln(prior)).sum()
            fits[i] -= (gammaln(counts @ same + strength) - gammaln(strength)).sum()
        # Each difference is seen from both of its sides.
        self.by_group = len(counts) > 1 and bool((fits.max() - fits[-1]) / 2 > np.log(_ODDS))
        pooled = self._weights.sum(axis=1, keepdims=True)
        rows = _PRIOR_ROWS[fits[:-1].argmax()]
        self._weights = self._weights + rows * pooled / (pooled @ same)[..., class_of] if self.by_group else pooled

    def wrap(self, fit: CrossFit) -> CrossFit:
        """A fit to the classes as one to the levels."""
        if self._class_of is None:
            return fit
        how = self._class_of, self._weights, self.by_group
        return CrossFit(_Refined(fit.held_out, *how, takes_keys=True), _Refined(fit.full, *how, takes_keys=False))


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
